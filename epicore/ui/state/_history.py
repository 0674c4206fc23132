"""`History`: undo and redo."""

import contextlib
from collections.abc import Callable, Iterator
from typing import Any

import param

_MOST_STEPS = 200


class History(param.Parameterized):
    """Keeps each different moment that `capture()` gives when `record` is called.

    It hands one to `restore`, with whether that is a step back.
    """

    can_undo = param.Boolean()
    can_redo = param.Boolean()

    def __init__(self, capture: Callable[[], Any], restore: Callable[[Any, bool], None]) -> None:
        super().__init__()
        self._capture, self._restore = capture, restore
        self._moments, self._place, self._paused = [capture()], 0, False
        self._before_drag: Any = None

    def record(self, *_: Any) -> None:
        if not self._paused and (moment := self._capture()) != self._moments[self._place]:
            self._moments = [*self._moments[: self._place + 1], moment][-_MOST_STEPS:]
            self._move_to(len(self._moments) - 1)

    @contextlib.contextmanager
    def one_step(self, *, amending: bool = False) -> Iterator[None]:
        """All changes made inside are undone together; if `amending`, with the step before."""
        paused, self._paused = self._paused, True
        try:
            yield
        finally:
            self._paused = paused
        if amending and not paused:
            place = self._place
            self._moments[place] = self._capture()
            if place and self._moments[place] == self._moments[place - 1]:
                del self._moments[place]
                self._move_to(place - 1)
        self.record()

    @contextlib.contextmanager
    def dragging(self, *, ends: bool) -> Iterator[None]:
        """All changes made inside are undone together with those of earlier calls, up to the one that `ends`."""
        now = self._moments[self._place]
        before = now if self._before_drag is None else self._before_drag
        self._before_drag = None if ends else before
        with self.one_step(amending=now != before):
            yield

    def undo(self) -> None:
        self._go(-1)

    def redo(self) -> None:
        self._go(1)

    def clear(self) -> None:
        self._moments = [self._capture()]
        self._move_to(0)

    def _go(self, steps: int) -> None:
        self._before_drag = None
        if 0 <= self._place + steps < len(self._moments):
            self._move_to(self._place + steps)
            with self.one_step(amending=True):
                self._restore(self._moments[self._place], steps < 0)

    def _move_to(self, place: int) -> None:
        self._place = place
        self.param.update(can_undo=place > 0, can_redo=place + 1 < len(self._moments))
