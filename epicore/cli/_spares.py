"""Pages that are built before anyone asks. That is most of what a visitor costs, and a class comes at once."""

import time
from collections.abc import Callable, Mapping
from typing import Any

from bokeh.util.token import generate_jwt_token, generate_session_id
from tornado.httputil import HTTPHeaders, HTTPServerRequest, RequestStartLine
from tornado.ioloop import PeriodicCallback

_LOOK_SECONDS = 0.2
_IDLE_SHARE = 0.1  # Of a core.
_IDLE_SECONDS = 3  # A page takes the event loop for a tenth of a second, which nobody in mid-edit should wait for.

Arguments = Mapping[str, list[bytes]]


class _EarlyRequest(HTTPServerRequest):
    """Made for a visitor who has yet to come. The page leaves in `on_arrival` what to call with their arguments."""

    def __init__(self, path: str) -> None:
        super().__init__(start_line=RequestStartLine("GET", path, "HTTP/1.0"), headers=HTTPHeaders())
        self.on_arrival: list[Callable[[Arguments], None]] = []


class _Taken:
    """A session with its visitor's own token. If it ends before their browser connects, that brings back their link."""

    def __init__(self, session: Any, token: str) -> None:
        self._session, self.token = session, token

    def __getattr__(self, name: str) -> Any:
        return getattr(self._session, name)


class SparePages:
    """Up to `size` sessions that wait for a link. One that is taken is kept for `seconds`, for its browser to come."""

    def __init__(self, application: Any, size: int, seconds: float) -> None:
        self.context = application.applications["/"]
        self._application, self._size, self._seconds = application, size, seconds
        self._signing = {"secret_key": application.secret_key, "signed": application.sign_sessions}
        self._ready: list[tuple[Any, _EarlyRequest]] = []
        self._taken: dict[Any, float] = {}
        self._busy_at = self._looked_at = time.monotonic()
        self._cpu = time.process_time()
        if size:
            PeriodicCallback(self._look, 1000 * _LOOK_SECONDS).start()

    async def take(self, arguments: Arguments) -> Any:
        """A session that nobody else has seen, opened at the link with these arguments; or None."""
        if not self._ready:
            return None
        self._busy_at = time.monotonic()
        session, request = self._ready.pop()
        self._taken[session] = self._busy_at + self._seconds
        for call in request.on_arrival:
            await session.with_document_locked(call, arguments)
        terms = {"expiration": self._application.session_token_expiration, "extra_payload": {"arguments": arguments}}
        return _Taken(session, generate_jwt_token(session.id, **terms, **self._signing))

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
        name, request = generate_session_id(**self._signing), _EarlyRequest(f"{self._application.prefix}/")
        session = await self.context.create_session_if_needed(name, request, generate_jwt_token(name, **self._signing))
        session.block_expiration()
        self._ready.append((session, request))
