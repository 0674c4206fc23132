"""The dashboard on Panel's server, set up for a class."""

import asyncio
import contextlib
import logging
import os
import re
import secrets
import signal
import sys
import traceback
from collections.abc import Callable
from typing import Any
from urllib.parse import urlsplit

from panel.auth import BasicAuthProvider, BasicLoginHandler
from panel.io.application import build_single_handler_application
from panel.io.liveness import LivenessHandler
from panel.io.server import DocHandler, get_server
from tornado.ioloop import PeriodicCallback
from tornado.iostream import StreamClosedError
from tornado.template import Template
from tornado.web import RedirectHandler
from tornado.websocket import WebSocketClosedError

from epicore._base import APP, ASSETS
from epicore.classroom import Register, phone_routes
from ._spares import SparePages
from ._static import static_routes

_SWEEP_MILLISECONDS = 60_000


def make_server(
    *,
    address: str,
    port: int,
    prefix: str,
    password: str | None,
    origins: list[str],
    websocket_mb: int,
    session_seconds: int,
    classes: Register,
    spare_pages: int = 0,
) -> Any:
    """A server that holds its port and has not started. `prefix` is "" or like "/epidemics".

    A websocket is accepted from the host that it was asked of, and from `origins`.
    """
    asyncio.set_event_loop(asyncio.new_event_loop())
    login = {"auth_provider": _ClassPassword(password), "cookie_secret": secrets.token_hex()} if password else {}
    server = get_server(
        {"/": build_single_handler_application(APP)},
        address=address,
        port=port,
        prefix=prefix,
        cookie_path=prefix or "/",
        use_xheaders=True,
        websocket_origin=origins,
        websocket_max_message_size=websocket_mb * 2**20,
        unused_session_lifetime_milliseconds=session_seconds * 1000,
        session_token_expiration=max(session_seconds, 3600),
        check_unused_sessions_milliseconds=1000,
        **login,
    )
    spares = SparePages(server._tornado, spare_pages, session_seconds)
    page = {"application_context": spares.context, "bokeh_websocket_path": f"{prefix}/ws"}
    under = re.escape(prefix)
    # /app is where `panel serve app` has the page, so links made there work here.
    elsewhere = f"(?:{under}/app/?|{under}|/)" if prefix else "/app/?"
    routes = [
        (f"(?:{under})?/health", LivenessHandler, {"applications": {}}),
        (elsewhere, RedirectHandler, {"url": f"{prefix}/", "permanent": False}),
        (f"{under}/", _Arrival, page | {"spares": spares}),
        *static_routes(under),
        *phone_routes(classes, prefix),
    ]
    server._tornado.add_handlers(".*", routes)
    _end_sessions_with_their_tabs(server._tornado)
    _send_without_delay(server._tornado)
    classes.delete_expired()
    PeriodicCallback(classes.delete_expired, _SWEEP_MILLISECONDS).start()
    return server


def run_server(server: Any, start: Callable[[], None]) -> None:
    """Call `start`, and serve until told to stop."""
    (console := logging.StreamHandler()).addFilter(_is_news)
    logging.basicConfig(level=logging.WARNING, format="%(asctime)s %(levelname)s %(message)s", handlers=[console])
    # Whatever the server keeps is on the disk at once, so it need not wait for visitors' work.
    # A container's first process has no default
    # way to end, and must be given one.
    for stop in (signal.SIGINT, signal.SIGTERM):
        signal.signal(stop, lambda *_: os._exit(0))
    start()
    server.io_loop.start()


def _is_news(record: logging.LogRecord) -> bool:
    """Bokeh and Tornado log a fault whenever a tab closes in the middle of a message, which in a class is all day."""
    _, error, trace = record.exc_info or sys.exc_info()  # A plain warning is logged while its cause is being handled.
    asked_for_a_lost_session = isinstance(error, AssertionError) and traceback.extract_tb(trace)[-1].name == "session"
    return not (isinstance(error, StreamClosedError | WebSocketClosedError) or asked_for_a_lost_session)


def _end_sessions_with_their_tabs(application: Any) -> None:
    """Bokeh has one lifetime for a page that is still loading and for one that was closed. Only the first needs it."""
    client_lost = application.client_lost

    def on_client_lost(connection: Any) -> None:
        if connection._socket.close_code is not None:  # The browser said goodbye; a dropped network says nothing.
            connection.session.request_expiration()
        client_lost(connection)

    application.client_lost = on_client_lost


def _send_without_delay(application: Any) -> None:
    """A message is three frames, and TCP would keep the last two until the first is acknowledged, up to 40 ms later."""
    new_connection = application.new_connection

    def connect(protocol: Any, socket: Any, *others: Any) -> Any:
        if socket.ws_connection is not None:  # Or it has closed already.
            with contextlib.suppress(OSError):
                socket.set_nodelay(True)
        return new_connection(protocol, socket, *others)

    application.new_connection = connect


class _Arrival(DocHandler):
    """Panel's page, from a session that is built already if there is one."""

    def initialize(self, spares: SparePages, **others: Any) -> None:
        super().initialize(**others)
        self._spares = spares

    async def get_session(self) -> Any:
        arguments = self.request.arguments
        names_its_session = any(key.startswith("bokeh-") for key in arguments)
        return (not names_its_session and await self._spares.take(arguments)) or await super().get_session()


class _Login(BasicLoginHandler):
    """Panel's login with one field, no outside host, and a link that survives a mistyped password."""

    password: str

    def get(self, wrong: bool = False) -> None:
        self.write(Template((ASSETS / "login.html").read_bytes()).generate(wrong=wrong))

    def post(self) -> None:
        if not secrets.compare_digest(self.get_argument("password", "").encode(), self.password.strip().encode()):
            self.get(wrong=True)
            return
        self.set_current_user("student")
        query = urlsplit(self.get_query_argument("next", "")).query
        self.redirect(f"./?{query}" if query else "./", status=303)


class _ClassPassword(BasicAuthProvider):
    logout_url = logout_handler = None  # Panel's logout page asks an outside host, and the page has no use for one.

    def __init__(self, password: str) -> None:
        self._password = password
        super().__init__()

    @property
    def login_handler(self) -> type:
        return type("Login", (_Login,), {"password": self._password})
