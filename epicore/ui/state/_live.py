"""`LiveClass`: the class that this visitor teaches, if any, kept up to date from the register."""

import asyncio
import contextlib
from collections.abc import Sequence
from typing import Any, ClassVar

import param

from epicore.classroom import Lectern, Register
from epicore.teaching import Lesson
from ._limits import Limits
from ._work import event_loop_schedule

_LOOK_SECONDS = 0.25


class LiveClass(param.Parameterized):
    register: ClassVar[Register | None] = None  # Set by a server that answers phones,
    addresses: ClassVar[Sequence[str]] = ()  # with those of its own that other computers can reach.

    roll = param.Parameter(doc="The class as it is now; None if there is none.")

    def __init__(self, limits: Limits) -> None:
        super().__init__()
        self._limits, self._schedule = limits, event_loop_schedule()
        self.lectern: Lectern | None = None
        self._open: tuple[Lesson, int, bool] | None = None
        self._timer: asyncio.TimerHandle | None = None

    def start(self) -> None:
        if self.register is not None and self.roll is None:
            limits = self._limits
            sizes = {"hours": limits.class_hours, "places": limits.students, "most_classes": limits.classes}
            self._take(Lectern.of_new_class(self.register, **sizes))
            self.ask()

    def resume(self, key: Any) -> None:
        """With the key that her browser has kept. The phones go on showing what they did."""
        if self.register is not None and self.roll is None and isinstance(key, str):
            with contextlib.suppress(ValueError):  # A faulty register is reported when a class is started.
                self._take(Lectern(self.register, key))

    def _take(self, lectern: Lectern) -> None:
        self.close()
        self.lectern = lectern
        self.refresh()
        self._look()

    def follow(self, opened: tuple[Lesson, int, bool] | None) -> None:
        """Told of the lesson that is open, its page, and whether that shows its result."""
        if opened != self._open:
            self._open = opened
            self.ask()

    def ask(self) -> None:
        """Put the open lesson's question on the phones, or take it off them if there is none."""
        if self.lectern is None or self.lectern.revision() is None:
            return
        if self._open is None:
            self.lectern.put_question_away()
        else:
            self.lectern.ask(*self._open[:2], revealed=self._open[2])
        self.refresh()

    def refresh(self) -> None:
        if self._is_stale():
            self.roll = self.lectern and self.lectern.roll()

    def _is_stale(self) -> bool:
        return (self.lectern and self.lectern.revision()) != (self.roll and self.roll.revision)

    def _look(self) -> None:
        """Phones write to the register through any of the servers, so it is the one place to hear of them."""
        if self._schedule is not None and self.roll is not None:
            self._timer = asyncio.get_running_loop().call_later(_LOOK_SECONDS, self._look)
            if self._is_stale():
                self._schedule(self.refresh)

    def close(self) -> None:
        if self._timer is not None:
            self._timer.cancel()
