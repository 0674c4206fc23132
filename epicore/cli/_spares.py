"""Opening pages that are built before anyone asks. That is most of what a visitor costs, and a class comes at once."""

import time
from typing import Any

from bokeh.util.token import generate_jwt_token, generate_session_id
from tornado.httputil import HTTPHeaders, HTTPServerRequest, RequestStartLine
from tornado.ioloop import PeriodicCallback

_LOOK_SECONDS = 0.2
_IDLE_SHARE = 0.1  # Of a core.
_IDLE_SECONDS = 3  # A page takes the event loop for a tenth of a second, which nobody in mid-edit should wait for.
_TOKEN_SECONDS = 10**9  # A page may wait for weeks. Its session, and not its token, ends soon after it is taken.


class SparePages:
    """Up to `size` sessions of the plain address. One that is taken is kept for `seconds`, for its browser to come."""

    def __init__(self, application: Any, size: int, seconds: float) -> None:
        self.context = application.applications["/"]
        self._application, self._size, self._seconds = application, size, seconds
        self._ready: list[Any] = []
        self._taken: dict[Any, float] = {}
        self._busy_at = self._looked_at = time.monotonic()
        self._cpu = time.process_time()
        if size:
            PeriodicCallback(self._look, 1000 * _LOOK_SECONDS).start()

    def take(self) -> Any:
        """A session that nobody else has seen, or None."""
        if not self._ready:
            return None
        self._busy_at = time.monotonic()
        self._taken[session := self._ready.pop()] = self._busy_at + self._seconds
        return session

    async def _look(self) -> None:
        now = time.monotonic()
        for session, until in list(self._taken.items()):
            if session.connection_count or session.expiration_requested or now > until:
                del self._taken[session]
                session.unblock_expiration()
        if time.process_time() - self._cpu > _IDLE_SHARE * max(now - self._looked_at, _LOOK_SECONDS):
            self._busy_at = now
        if len(self._ready) < self._size and now - self._busy_at > _IDLE_SECONDS:
            await self._build()
        self._cpu, self._looked_at = time.process_time(), time.monotonic()

    async def _build(self) -> None:
        signing = {"secret_key": self._application.secret_key, "signed": self._application.sign_sessions}
        name = generate_session_id(**signing)
        line = RequestStartLine("GET", f"{self._application.prefix}/", "HTTP/1.0")
        request = HTTPServerRequest(start_line=line, headers=HTTPHeaders())
        session = await self.context.create_session_if_needed(
            name, request, generate_jwt_token(name, expiration=_TOKEN_SECONDS, **signing)
        )
        session.block_expiration()
        self._ready.append(session)
