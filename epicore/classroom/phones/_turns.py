"""`Turns`: phones wait here for their class to move on. It asks the register, as another server may have moved it."""

import asyncio
import contextlib

from epicore.classroom.register import Register

_LOOK_SECONDS = 0.1
_WAIT_SECONDS = 25  # Proxies and mobile networks drop a request that is silent for much longer.


class Turns:
    def __init__(self, register: Register) -> None:
        self._register = register
        self._awaited: dict[tuple[str, int], asyncio.Event] = {}

    async def after(self, code: str, turn: int) -> None:
        """Until the class is past this turn, or has ended; or for a while."""
        if not self._awaited:
            asyncio.get_running_loop().call_later(_LOOK_SECONDS, self._look)
        with contextlib.suppress(TimeoutError):
            await asyncio.wait_for(self._awaited.setdefault((code, turn), asyncio.Event()).wait(), _WAIT_SECONDS)

    def _look(self) -> None:
        try:
            present = set(map(tuple, self._register.read("SELECT code, turn FROM classes")))
            for passed in self._awaited.keys() - present:
                self._awaited.pop(passed).set()
        finally:
            if self._awaited:
                asyncio.get_running_loop().call_later(_LOOK_SECONDS, self._look)
