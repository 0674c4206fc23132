"""The one pool on which kernels run, how work is shared out on it, and how that work is stopped."""

import contextvars
import math
import os
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

import numpy as np
import param

from ._cgroups import core_limits
from ._parameters import check, declare

_Result = TypeVar("_Result")
_BRIEF_WORK = 2 * 10**8  # Simple operations that take well under a second.


def usable_cores() -> int:
    """The cores that this process may run on, or fewer if its container has the time of fewer."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return math.ceil(min([cores, *core_limits()]))


CORES = usable_cores()

# Only tasks that wait for no other task belong here; anything else could deadlock it.
_POOL_SETTINGS = (max(CORES, 4), "epicore")
POOL = ThreadPoolExecutor(*_POOL_SETTINGS)

# A forked process, as `multiprocessing` makes, has none of the pool's threads, and would wait for them for ever.
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=lambda: ThreadPoolExecutor.__init__(POOL, *_POOL_SETTINGS))


class Cancelled(Exception):
    """The work was stopped on request, and has no result."""


class Cancel:
    """A request to stop, which any thread may make. It reaches all work that `run` starts, within a step."""

    def __init__(self) -> None:
        self.flag = np.zeros(1, np.uint8)

    def set(self) -> None:
        self.flag[0] = 1

    def is_set(self) -> bool:
        return bool(self.flag[0])

    def check(self) -> None:
        if self.is_set():
            raise Cancelled

    def run(self, function: Callable[..., _Result], /, *arguments: Any, **options: Any) -> _Result:
        token = _CURRENT.set(self)
        try:
            return function(*arguments, **options)
        finally:
            _CURRENT.reset(token)


_CURRENT: contextvars.ContextVar[Cancel | None] = contextvars.ContextVar("cancel", default=None)


def stop_if_cancelled() -> None:
    """Long loops call this now and then."""
    if (cancel := _CURRENT.get()) is not None:
        cancel.check()


def interruptibly(work: float, function: Callable[..., _Result], *arguments: Any) -> _Result:
    """Call a kernel that does at most about `work` operations. Its last argument is the flag at which it must stop.

    Python sees Ctrl-C only between its own instructions, so the main thread waits for long work instead of doing it.
    """
    stop_if_cancelled()
    cancel = _CURRENT.get() or Cancel()
    if work <= _BRIEF_WORK or threading.current_thread() is not threading.main_thread():
        result = function(*arguments, cancel.flag)
    else:
        try:
            result = POOL.submit(function, *arguments, cancel.flag).result()
        except BaseException:
            cancel.set()
            raise
    stop_if_cancelled()
    return result


_WORKERS = declare(param.Integer, None, "Workers", "Threads.", noun="a number of threads", bounds=(1, None))


def checked_workers(workers: int | None) -> int:
    return CORES if workers is None else check("workers", _WORKERS, workers)


def map_blocks(run: Callable[[int], _Result], blocks: Sequence[int], workers: int) -> list[_Result]:
    """The caller works too, and never waits for a helper that has not started, so this is safe on the pool itself."""
    if workers == 1 or len(blocks) == 1:
        return [run(block) for block in blocks]
    results: dict[int, _Result] = {}
    remaining, failed, cancel = iter(blocks), threading.Event(), _CURRENT.get() or Cancel()

    def work() -> None:
        try:
            while not failed.is_set() and (block := next(remaining, None)) is not None:
                results[block] = run(block)
        except BaseException:
            failed.set()
            raise

    helpers = [POOL.submit(cancel.run, work) for _ in range(min(workers, len(blocks)) - 1)]
    try:
        cancel.run(work)
        for helper in helpers:
            if not helper.cancel():
                helper.result()
    except KeyboardInterrupt:
        cancel.set()
        raise
    return [results[block] for block in blocks]


_SECONDS_PER_CALL = 0.05


def in_turns(count: int) -> Iterator[slice]:
    """Slices that cover 0..count−1, sized as they go so that Ctrl-C and a `Cancel` are seen soon.

    The sizes follow the clock, so the work done on them must not depend on where they fall.
    """
    start, width = 0, 1
    while start < count:
        stop_if_cancelled()
        began = time.perf_counter()
        yield slice(start, min(start + width, count))
        start += width
        width = min(2 * width, 2**16) if time.perf_counter() - began < _SECONDS_PER_CALL else max(1, width // 2)
