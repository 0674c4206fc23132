"""How visitors share the processor.

Each job has a thread of its own, so light work waits for nobody. Heavy work takes turns on a few seats, visitor by
visitor, and waits for its next turn wherever it looks for a cancellation. A kernel cannot stop there, so one that
outlasts its turn loses the seat and goes on without it; it does not hold Python's lock, and the system shares out the
cores.
"""

import contextlib
import os
import sys
import threading
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor

from epicore._base import CORES, Cancel

_LIGHT_SECONDS = 0.5  # Work that has taken more of a core than this is heavy, whatever it promised.
_TURN_SECONDS = 0.1
_SEAT_SECONDS = 1.0  # Longer than a turn, since each step that is left without a seat takes memory of its own.
_HEAVY_NICENESS = 4
_N_SEATS = max(CORES, 3)
_SEATS = ThreadPoolExecutor(_N_SEATS, thread_name_prefix="epicore-seat")


class SeatQueue:
    """One visitor's heavy jobs. They ask for seats one at a time, so having many earns no more turns."""

    def __init__(self) -> None:
        self._asking = threading.Lock()

    def wait_for_seat(self) -> threading.Event:
        """Returns the event with which to give the seat back."""
        seated, left = threading.Event(), threading.Event()

        def keep_seat() -> None:
            seated.set()
            left.wait(_SEAT_SECONDS)

        with self._asking:
            _SEATS.submit(keep_seat)
            seated.wait()
        return left


class Allowance(Cancel):
    """One job's turns, and its `seconds` in all, after which it is cancelled. With no `queue`, it takes no turns."""

    def __init__(self, queue: SeatQueue | None, heavy: bool, seconds: float) -> None:
        super().__init__()
        self.heavy, self.seconds, self._queue = heavy, seconds, queue
        self._thread: int | None = None
        self._left_seat = threading.Event()
        self._made, self._turn_ends, self._is_waiting = time.monotonic(), 0.0, False

    @contextlib.contextmanager
    def in_use(self) -> Iterator[None]:
        """Around the whole job, on the thread that does it."""
        self._thread, ended = threading.get_native_id(), threading.Event()
        threading.Thread(target=self._watch, args=[ended], name="epicore-clock", daemon=True).start()
        try:
            yield
        finally:
            ended.set()
            self._left_seat.set()

    def check(self) -> None:
        super().check()
        if self._queue is None or threading.current_thread().native_id != self._thread:  # A helper on the pool.
            return
        # Asking the system for the thread's time lets it switch threads while this one holds Python's lock.
        if not self.heavy and time.monotonic() - self._made > _LIGHT_SECONDS:
            self.heavy = time.thread_time() > _LIGHT_SECONDS
        if self.heavy and time.monotonic() > self._turn_ends:
            self._take_next_turn(self._queue)
            super().check()

    def _take_next_turn(self, queue: SeatQueue) -> None:
        self._give_way()
        self._left_seat.set()
        self._is_waiting = True
        try:
            self._left_seat = queue.wait_for_seat()
        except RuntimeError:  # The process is ending.
            self.set()
        self._turn_ends, self._is_waiting = time.monotonic() + _TURN_SECONDS, False

    def _watch(self, ended: threading.Event) -> None:
        """From another thread, since the job's own may be inside a kernel. Waiting for a turn is not counted."""
        spent, before = 0.0, time.monotonic()
        while not ended.wait(_TURN_SECONDS):
            now = time.monotonic()
            if not self._is_waiting:
                spent += now - before
            before = now
            if spent > _LIGHT_SECONDS and self._queue is not None:
                self._give_way()
            if spent > self.seconds or not threading.main_thread().is_alive():
                self.set()

    def _give_way(self) -> None:
        if sys.platform == "linux" and self._thread:  # Elsewhere a priority belongs to the whole process.
            with contextlib.suppress(OSError):
                usual = os.getpriority(os.PRIO_PROCESS, os.getpid())
                os.setpriority(os.PRIO_PROCESS, self._thread, usual + _HEAVY_NICENESS)
