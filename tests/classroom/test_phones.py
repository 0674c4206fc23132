"""The phones' requests, to a server in this process."""

import asyncio
import contextlib
import time

import pytest
from tornado.httpclient import AsyncHTTPClient, HTTPClientError
from tornado.httpserver import HTTPServer
from tornado.netutil import bind_sockets
from tornado.web import Application

from epicore.classroom import phone_routes
from epicore.classroom.phones._handlers import ALL_GUESSES_A_MINUTE, GUESSES_A_MINUTE, MESSAGES_A_MINUTE
from epicore.teaching import load_lessons
from tests.classroom.phoning import Phone


@pytest.fixture
def run(register, lectern):
    """Runs a coroutine function with the server's address and the class's code."""

    async def served(visit):
        server = HTTPServer(Application(phone_routes(register, "/epi")), xheaders=True)
        server.add_sockets(sockets := bind_sockets(0, "127.0.0.1"))
        try:
            await visit(f"http://127.0.0.1:{sockets[0].getsockname()[1]}/epi/", lectern.roll().code)
        finally:
            server.stop()
            await server.close_all_connections()

    return lambda visit: asyncio.run(served(visit))


def test_the_page_is_small_and_whole_however_its_address_is_typed(run):
    async def visit(address, code):
        for typed in (f"{address}join", f"{address}Join/", address.replace("epi/", "join")):
            page = await AsyncHTTPClient().fetch(f"{typed}?code={code}")
            assert page.effective_url == f"{address}join?code={code}"
        assert len(page.body) < 12_000
        assert b"://" not in page.body

    run(visit)


def test_a_phone_waits_for_its_class_and_returns_as_the_same_person(run, lectern):
    async def visit(address, code):
        phone = Phone(address, f" {code[:3].lower()}-{code[3:]}")
        assert await phone.send("wait") is None
        await phone.send("enter", nickname="Ana")
        assert all(part in phone.cookie for part in ("HttpOnly", "Path=/epi/join", "SameSite=Lax"))
        assert (await phone.send("enter", nickname="Somebody else"))["nickname"] == "Ana"
        waiting = asyncio.ensure_future(phone.next_screen())
        await Phone(address, code).send("enter", nickname="Ben")
        await asyncio.sleep(0.25)
        assert not waiting.done()
        lectern.ask(load_lessons()["threshold"], 0, revealed=False)
        assert (await waiting)["title"] == "The threshold"
        await phone.choose(2)
        assert lectern.roll().tally.counts == [0, 1, 0]
        waiting = asyncio.ensure_future(phone.next_screen())
        await asyncio.sleep(0.05)
        lectern.end()
        assert await waiting is None

    run(visit)


@pytest.mark.parametrize("addresses", [1, 250])
def test_guessing_is_slowed_but_locks_out_neither_the_qr_code_nor_a_member(run, lectern, monkeypatch, addresses):
    async def visit(address, code):
        member, late = Phone(address, code), Phone(address, code, {"X-Real-IP": "192.0.2.0"})
        await member.send("enter", nickname="Ana")
        for guess in range(GUESSES_A_MINUTE if addresses == 1 else ALL_GUESSES_A_MINUTE):
            guesser = Phone(address, f"A{guess}", {"X-Real-IP": f"192.0.2.{guess % addresses}"})
            await guesser.send("enter", nickname="x")
            assert guesser.problem.startswith("No class")
        assert await late.send("enter", nickname="Ben", invitation="guess") is None
        assert late.problem.startswith("Too many")
        assert await late.send("enter", nickname="Ben", invitation=lectern.roll().invitation)
        assert await member.send("enter", nickname="Ana")
        monotonic = time.monotonic
        monkeypatch.setattr(time, "monotonic", lambda: monotonic() + 60)
        assert await Phone(address, code, {"X-Real-IP": "192.0.2.0"}).send("enter", nickname="Cy")

    run(visit)


def test_a_message_that_is_too_long_malformed_or_one_too_many_is_refused(run):
    async def status(address, body, kind="application/json"):
        with contextlib.suppress(OSError, HTTPClientError):
            options = {"body": body, "headers": {"Content-Type": kind}, "raise_error": False}
            return (await AsyncHTTPClient().fetch(f"{address}join/enter", method="POST", **options)).code
        return 400  # The server hung up before all was sent.

    async def visit(address, code):
        good = f'{{"code": "{code}", "nickname": "Ana"}}'
        for body in (good + " " * 1024, "[]", "{", '{"code": 1}', "[" * 1000, b"\xff"):
            assert await status(address, body) == 400
        assert await status(address, good, "text/plain") == 415
        phone = Phone(address, code)
        assert await phone.send("enter", nickname="Ana")
        for _ in range(MESSAGES_A_MINUTE):
            await phone.send("wait")
        with pytest.raises(HTTPClientError, match="429"):
            await phone.send("wait")

    run(visit)
