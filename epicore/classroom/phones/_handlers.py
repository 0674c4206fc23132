"""The requests of a phone. The class's code lets it in, and not the server's password; after that, a cookie does."""

import base64
import functools
import hashlib
import json
import re
import time
from pathlib import Path
from typing import Any

from tornado.web import HTTPError, RedirectHandler, RequestHandler, stream_request_body

from epicore._base import ASSETS
from epicore.classroom.register import Register
from ._quota import Quota
from ._students import NoSuchClass, choose, enter, member_of, screen_of
from ._turns import Turns

MOST_BYTES = 1024
MESSAGES_A_MINUTE = 240  # From one student.
# A class may share one address, and a guesser may pretend to many.
GUESSES_A_MINUTE, ALL_GUESSES_A_MINUTE = 30, 300


@functools.cache
def _page() -> tuple[str, str]:
    """The whole page, and a policy under which no other script runs in it."""
    page, script, style = (
        Path(__file__).with_name(f"phone.{kind}").read_text("utf-8") for kind in ("html", "js", "css")
    )
    colours = (ASSETS / "styles" / "page.css").read_text("utf-8")
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    policy = f"default-src 'none'; script-src 'sha256-{digest}'; style-src 'unsafe-inline'; "
    policy += "connect-src 'self'; img-src data:"
    return page.replace("/* style */", colours + style).replace("/* script */", script), policy


class _PhonePage(RequestHandler):
    def get(self) -> None:
        page, policy = _page()
        self.set_header("Content-Security-Policy", policy)
        self.finish(page)


class _Door:
    """What one server's requests share."""

    def __init__(self, register: Register, prefix: str) -> None:
        self.register, self.path, self.turns = register, f"{prefix}/join", Turns(register)
        self.messages, self.guesses, self.all_guesses = map(
            Quota, (MESSAGES_A_MINUTE, GUESSES_A_MINUTE, ALL_GUESSES_A_MINUTE)
        )


@stream_request_body
class _Message(RequestHandler):
    """Its answer has the phone's `screen`, or None for a stranger; and perhaps a `problem` to show beside it."""

    def initialize(self, door: _Door) -> None:
        self._door, self._body = door, b""

    def prepare(self) -> None:
        self.request.connection.set_max_body_size(MOST_BYTES)  # type: ignore[union-attr]
        if self.request.headers.get("Content-Type") != "application/json":  # Which no other site's page can send.
            raise HTTPError(415)

    def data_received(self, chunk: bytes) -> None:
        self._body += chunk

    async def post(self, action: str) -> None:
        try:
            sent = json.loads(self._body)
            code = re.sub(r"[^A-Z0-9]", "", sent["code"].upper())
        except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
            raise HTTPError(400) from None
        door, token, problem = self._door, self.get_cookie(f"epicore_{code}") or "", None
        if member := member_of(door.register, code, token):
            if door.messages.is_spent(member["id"]):
                raise HTTPError(429)
            door.messages.use(member["id"])
        try:
            if member is None and action == "enter":
                token = self._enter(code, str(sent.get("nickname", "")), sent.get("invitation"))
            elif member and action == "choose":
                choose(door.register, code, token, sent.get("topic"), sent.get("choice"))
            elif member and action == "wait" and sent.get("turn") == member["turn"]:
                await door.turns.after(code, member["turn"])
        except ValueError as refusal:
            problem = str(refusal)
        member = member_of(door.register, code, token)
        self.set_header("Cache-Control", "no-store")
        self.finish({"code": code, "screen": member and screen_of(door.register, member), "problem": problem})

    def _enter(self, code: str, nickname: str, invitation: Any) -> str:
        door, address = self._door, self.request.remote_ip
        row = door.register.first("SELECT invitation FROM classes WHERE code = ?", code)
        invited = row is not None and row["invitation"] == invitation
        # Right codes wait too, or the wait would tell them from wrong ones.
        if not invited and (door.guesses.is_spent(address) or door.all_guesses.is_spent(None)):
            raise ValueError("Too many wrong codes have been tried. Scan the QR code, or wait a minute.")
        try:
            token, expires = enter(door.register, code, nickname)
        except NoSuchClass:
            door.guesses.use(address)
            door.all_guesses.use(None)
            raise
        seconds, secure = int(expires - time.time()) + 1, self.request.protocol == "https"
        self.set_cookie(
            f"epicore_{code}", token, path=door.path, max_age=seconds, httponly=True, secure=secure, samesite="Lax"
        )
        return token


def phone_routes(register: Register, prefix: str) -> list[tuple[Any, ...]]:
    """`prefix` is "" or like "/epidemics"."""
    under = re.escape(prefix)
    return [
        (f"{under}/join", _PhonePage),
        (f"{under}/join/(enter|choose|wait)", _Message, {"door": _Door(register, prefix)}),
        (f"(?:{under})?/(?i:join)/?", RedirectHandler, {"url": f"{prefix}/join", "permanent": False}),
    ]
