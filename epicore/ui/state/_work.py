"""Work off the event loop: the latest request wins, and equal requests share one job."""

import asyncio
import contextlib
import inspect
import logging
import threading
import time
from collections.abc import Callable, Hashable, Iterator
from concurrent.futures import Future
from typing import Any, NamedTuple

import panel as pn
import param
from panel.io.state import set_curdoc

from epicore._base import Cancelled
from ._cache import CACHE, MISSING
from ._turns import Allowance, SeatQueue

Work = Callable[[], Any]
Scheduler = Callable[[Callable[[], None]], Any]

_HEAD_START_SECONDS = 0.003
_LOCK = threading.RLock()
_IN_FLIGHT: dict[Hashable, "Job"] = {}


def event_loop_schedule() -> Scheduler | None:
    """How another thread gets a call made on this visitor's event loop; None in a plain script."""
    try:
        loop = asyncio.get_running_loop()
    except RuntimeError:
        return None
    document = pn.state.curdoc
    if document is None or document.session_context is None:
        return loop.call_soon_threadsafe

    def on_session(call: Callable[[], None]) -> None:
        def held() -> None:
            with set_curdoc(document), pn.io.hold(document):
                call()

        if document.session_context is not None:
            document.add_next_tick_callback(held)

    # Asked directly from another thread, a document that is holding its events can lose the request.
    return lambda call: loop.call_soon_threadsafe(on_session, call)


class Progress(NamedTuple):
    value: Any = MISSING
    finished: bool = False
    error: str = ""


class Job:
    """One piece of work and those who wait for it."""

    def __init__(self, work: Work, key: Hashable, allowance: Allowance) -> None:
        self.progress = Progress()
        self.followers: set[Callable[[], None]] = set()
        self.allowance = allowance
        self.ended: Future[None] = Future()
        self.answered = threading.Event()  # By its first value, or its end.
        self._key = key
        self._values = self._values_of(work)

    def begin(self, *_: Any) -> None:
        with contextlib.suppress(RuntimeError):  # The process is ending.
            threading.Thread(target=self.run, name="epicore-job", daemon=False).start()

    def run(self) -> None:
        try:
            with self.allowance.in_use():
                while not self.progress.finished:
                    self._advance()
        finally:
            self.ended.set_result(None)

    def leave(self, follower: Callable[[], None]) -> None:
        with _LOCK:
            self.followers.discard(follower)
            if not self.followers:
                self.allowance.set()
                self._retire()

    def _advance(self) -> None:
        """Work up to the next value, and tell the followers."""
        progress = self._next_progress()
        with _LOCK:
            self.progress, followers = progress, list(self.followers)
            if progress.finished:
                self._values.close()
                if self._key is not None and followers and not progress.error:
                    CACHE.put(self._key, progress.value)
                self._retire()
        self.answered.set()
        for follower in followers:
            follower()

    def _values_of(self, work: Work) -> Any:
        result = work()
        if not inspect.isgenerator(result):
            return result
        last = yield from result
        return self.progress.value if last is None else last

    def _next_progress(self) -> Progress:
        try:
            self.allowance.check()
            return Progress(self.allowance.run(next, self._values))
        except StopIteration as stop:
            if not self.allowance.is_set():
                return Progress(stop.value, finished=True)
            error = self._too_slow()
        except Cancelled:
            error = self._too_slow()
        except (ValueError, MemoryError) as refusal:
            error = str(refusal) or "there is not enough memory for this; ask for less"
        except Exception as fault:
            logging.getLogger("epicore").exception("work for the page failed")
            error = f"this failed unexpectedly ({type(fault).__name__}); the server's log has the details"
        return Progress(self.progress.value, finished=True, error=error)

    def _too_slow(self) -> str:
        seconds = self.allowance.seconds
        return f"this took more than the {seconds:,g} seconds allowed here (EPICORE_MAX_SECONDS); ask for less"

    def _retire(self) -> None:
        if _IN_FLIGHT.get(self._key) is self:
            del _IN_FLIGHT[self._key]


class Worker(param.Parameterized):
    """Runs one view's work, one request at a time. `Workers.new` makes them."""

    busy = param.Boolean(doc="Whether a request is still being worked on.")

    def __init__(
        self,
        schedule: Scheduler | None,
        report: Callable[[str], None],
        queue: SeatQueue | None,
        heavy: bool,
        seconds: float,
    ) -> None:
        super().__init__()
        self._schedule, self._report, self._queue, self._heavy, self._seconds = schedule, report, queue, heavy, seconds
        self._job: Job | None = None
        self._handlers: tuple[Callable[[Any], Any], Callable[[str], Any]] | None = None
        self._delivered = MISSING
        self._waking = self._closed = self._lingers = False

    def start(
        self,
        work: Work,
        on_result: Callable[[Any], Any],
        on_error: Callable[[str], Any] | None = None,
        *,
        key: Hashable = None,
        heavy: bool | None = None,
    ) -> None:
        """Run `work()` on a thread, in place of any earlier request, and hand its result to `on_result`.

        If `work` is a generator, `on_result` gets what it yields or returns, skipping to the newest. Requests with an
        equal `key` share one job, and its last value afterwards.
        """
        if self._closed:
            return
        with _LOCK:
            earlier = self._job
            cached = MISSING if key is None else CACHE.get(key)
            job = _IN_FLIGHT.get(key) if self._schedule and cached is MISSING else None
            fresh = job is None
            if job is None:
                job = Job(work, key, Allowance(self._queue, self._heavy if heavy is None else heavy, self._seconds))
            if earlier is not None and earlier is not job:
                earlier.leave(self._wake)
            if cached is not MISSING:
                job.progress = Progress(cached, finished=True)
            elif key is not None and self._schedule:
                _IN_FLIGHT[key] = job
            job.followers.add(self._wake)
        self._job, self._handlers, self._delivered = job, (on_result, on_error or self._report), MISSING
        if not self._lingers:
            self.busy = True
        if fresh and cached is MISSING:
            self._begin(job, earlier)
            if self._lingers:  # Once it is in its kernel, this thread can go on beside it.
                job.answered.wait(_HEAD_START_SECONDS)
        if not self._lingers:
            self.deliver()

    @contextlib.contextmanager
    def lingering(self, seconds: float) -> Iterator[None]:
        """Afterwards, wait this long at most for the first value of light work that was started inside.

        The event loop waits too. But to say that the work has begun, and then that it has ended, would cost the server
        and the browser more than most such work does; and a class's edits are answered in turn, not all at the end.
        """
        before, lingered = self._job, self._lingers
        self._lingers = self._waking = True
        try:
            yield
        finally:
            self._lingers, self._waking = lingered, False
            if (job := self._job) is not None:
                is_its_own = job is not before and len(job.followers) == 1
                if is_its_own and not (job.progress.finished or job.allowance.heavy):
                    self._waking = True
                    job.answered.wait(seconds)
                if not job.progress.finished:
                    self.busy = True
                self.deliver()

    def _begin(self, job: Job, earlier: Job | None) -> None:
        if self._schedule is None:
            job.run()
        elif job.allowance.heavy and earlier is not None and earlier.allowance.heavy and earlier.allowance.is_set():
            # Some steps cannot be interrupted, and quick edits must not pile them up.
            earlier.ended.add_done_callback(job.begin)
        else:
            job.begin()

    def cancel(self) -> None:
        """Stop; nothing more arrives from the present request."""
        job, self._job, self._handlers, self._delivered = self._job, None, None, MISSING
        if job is not None:
            job.leave(self._wake)
        if not self._closed:
            self.busy = False

    def close(self) -> None:
        self._closed = True
        self.cancel()

    def _wake(self) -> None:
        if self._schedule is None:
            self.deliver()
        elif not self._waking:
            self._waking = True
            with contextlib.suppress(RuntimeError):  # The loop has ended.
                self._schedule(self.deliver)

    def deliver(self) -> None:
        """Hand over whatever is new, on the event loop's thread."""
        self._waking = False
        if (job := self._job) is None or self._handlers is None:
            return
        (on_result, on_error), progress = self._handlers, job.progress
        try:
            if progress.value is not MISSING and progress.value is not self._delivered:
                self._delivered = progress.value
                on_result(progress.value)
        finally:
            if finished := progress.finished and self._job is job:
                self.cancel()
        if finished and progress.error:
            on_error(progress.error)


class Workers(param.Parameterized):
    """All of one visitor's workers."""

    busy = param.Boolean()

    def __init__(self, report: Callable[[str], None], seconds: float) -> None:
        super().__init__()
        self._schedule, self._report, self._seconds = event_loop_schedule(), report, seconds
        self.in_background = self._schedule is not None  # A plain script does its work on its own thread.
        self._queue = SeatQueue() if self.in_background else None
        self._all: list[Worker] = []

    def new(self, *, heavy: bool = False) -> Worker:
        self._all.append(worker := Worker(self._schedule, self._report, self._queue, heavy, self._seconds))
        worker.param.watch(lambda _: self.param.update(busy=any(each.busy for each in self._all)), "busy")
        return worker

    def wait(self) -> None:
        """Block until all work has arrived, as a notebook's cell must to use the result."""
        while busy := [worker for worker in self._all if worker.busy]:
            time.sleep(0.005)
            for worker in busy:
                worker.deliver()

    def close(self) -> None:
        for worker in self._all:
            worker.close()
