import asyncio
import contextlib
import functools
import os
import subprocess
import sys
import threading
import uuid
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import numpy as np
import pytest

import epicore as ec
from epicore._base._threads import Cancelled, interruptibly, stop_if_cancelled
from epicore.ui.outbreak import LiveCurves
from epicore.ui.state import Store, _limits, _outcome, _turns
from epicore.ui.state._cache import MISSING, Cache, Key
from epicore.ui.state._work import Workers


def on_a_loop(test):
    """Run on a thread of its own: a browser session elsewhere in the suite keeps a loop on the main one."""

    @functools.wraps(test)
    def run(**fixtures):
        faults = []

        def target():
            try:
                asyncio.run(asyncio.wait_for(test(**fixtures), 120))
            except BaseException as fault:
                faults.append(fault)

        (thread := threading.Thread(target=target)).start()
        thread.join()
        if faults:
            raise faults[0]

    return run


def worker(heavy=False, seconds=100, report=pytest.fail):
    """Of a visitor of its own."""
    return Workers(report, seconds).new(heavy=heavy)


async def until(condition):
    while not condition():
        await asyncio.sleep(0.002)


def held(release, value):
    def work():
        while not release.wait(0.002):
            stop_if_cancelled()
        return value

    return work


@on_a_loop
async def test_only_the_last_request_arrives():
    one, release, arrived = worker(), threading.Event(), []
    for edit in range(16):
        one.start(held(release, edit), arrived.append)
        await asyncio.sleep(0)
    release.set()
    await until(lambda: not one.busy)
    assert arrived == [15]


@on_a_loop
async def test_equal_requests_share_one_job_even_if_its_first_asker_leaves():
    release, started, arrived, key = threading.Event(), [], [], uuid.uuid4()

    def work():
        started.append(1)
        return held(release, "result")()

    first, second, third = worker(), worker(), worker()
    first.start(work, pytest.fail, key=key)
    second.start(work, arrived.append, key=key)
    first.close()
    release.set()
    await until(lambda: arrived)
    third.start(work, arrived.append, key=key)
    assert (started, arrived) == ([1], ["result", "result"])


@on_a_loop
async def test_cancelled_work_leaves_no_partial_result_in_the_cache():
    release, arrived, key, one = threading.Event(), [], uuid.uuid4(), worker()

    def work():
        yield "part"
        with contextlib.suppress(Cancelled):  # Work that ends quietly when stopped must not count as finished.
            yield held(release, "whole")()

    one.start(work, arrived.append, key=key)
    await until(lambda: arrived)
    ended = one._job.ended
    one.cancel()
    await until(ended.done)
    release.set()
    one.start(work, arrived.append, key=key)
    await until(lambda: not one.busy)
    assert arrived[-1] == "whole"


@on_a_loop
async def test_endless_heavy_work_delays_neither_light_work_nor_other_heavy_work():
    def endless():
        while True:
            yield threading.Event().wait(0.002)

    crowd, arrived = [worker(heavy=True) for _ in range(40)], []
    for one in crowd:
        one.start(endless, lambda _: None)
    for heavy in (False, True):
        worker(heavy).start(lambda heavy=heavy: heavy, arrived.append)
    await until(lambda: len(arrived) == 2)
    assert all(one.busy for one in crowd)
    for one in crowd:
        one.close()


def like_a_kernel(begun, release):
    """Work that neither yields nor looks for a cancellation."""

    def work():
        begun.append(threading.get_native_id())
        release.wait()

    return work


@pytest.mark.parametrize("admitted", [True, False], ids=["called heavy", "called light"])
@on_a_loop
async def test_long_kernels_keep_nobody_else_waiting(admitted):
    release, begun, arrived = threading.Event(), [], []
    crowd = [worker(heavy=admitted) for _ in range(2 * _turns._N_SEATS + 1)]
    try:
        for one in crowd:
            one.start(like_a_kernel(begun, release), lambda _: None)
        await until(lambda: len(begun) == len(crowd))
        for heavy in (False, True):
            worker(heavy).start(lambda heavy=heavy: heavy, arrived.append)
        await until(lambda: len(arrived) == 2)
        assert all(one.busy for one in crowd)
        if sys.platform == "linux":
            usual = os.getpriority(os.PRIO_PROCESS, 0)
            await until(lambda: all(os.getpriority(os.PRIO_PROCESS, id) >= min(usual + 1, 19) for id in begun))
    finally:
        release.set()


@on_a_loop
async def test_light_work_needs_no_seat(monkeypatch):
    monkeypatch.setattr(_turns, "_SEAT_SECONDS", None)  # No seat is ever taken back.
    release, begun, arrived = threading.Event(), [], []
    try:
        for _ in range(_turns._N_SEATS + 1):
            worker(heavy=True).start(like_a_kernel(begun, release), lambda _: None)
        await until(lambda: len(begun) == _turns._N_SEATS)
        worker().start(lambda: "quick", arrived.append)
        await until(lambda: arrived)
        assert len(begun) == _turns._N_SEATS
    finally:
        release.set()


def test_turns_go_round_the_visitors_and_not_round_their_jobs(monkeypatch):
    monkeypatch.setattr(_turns, "_SEAT_SECONDS", None)
    seats, asked = ThreadPoolExecutor(1), []
    monkeypatch.setattr(_turns, "_SEATS", SimpleNamespace(submit=lambda call: asked.append(seats.submit(call))))

    @on_a_loop
    async def check():
        release, order = threading.Event(), []
        worker(heavy=True).start(like_a_kernel([], release), lambda _: None)
        await until(lambda: len(asked) == 1)
        greedy = Workers(pytest.fail, 100)
        for _ in range(10):
            greedy.new(heavy=True).start(lambda: order.append("greedy"), lambda _: None)
        await until(lambda: len(asked) >= 2)
        before = len(asked)
        worker(heavy=True).start(lambda: order.append("modest"), lambda _: None)
        await until(lambda: len(asked) > before)
        release.set()
        await until(lambda: len(order) == 11)
        assert order.index("modest") == 1

    with seats:
        check()


@on_a_loop
async def test_a_long_loop_gives_up_its_seat_where_it_looks_for_a_cancellation(monkeypatch):
    monkeypatch.setattr(_turns, "_SEAT_SECONDS", None)
    release, arrived = threading.Event(), []
    try:
        for _ in range(_turns._N_SEATS + 1):
            worker(heavy=True).start(held(release, None), lambda _: None)
        worker(heavy=True).start(lambda: "download", arrived.append)
        await until(lambda: arrived)
    finally:
        release.set()


def threads_in_kernels():
    return sum(frame.f_code is interruptibly.__code__ for frame in sys._current_frames().values())


@pytest.mark.slow
def test_tabs_that_each_run_one_long_outbreak_leave_another_its_result():
    endless = ec.Scenario(model="SIS", time="continuous", transmission=50, recovery=50, nodes=20_000, steps=5000)
    ec.run(endless.replace(nodes=20, steps=1))  # Compiles.

    @on_a_loop
    async def check():
        tabs = [Store(endless.replace(seed=seed, runs=1, initial=100)) for seed in range(_turns._N_SEATS + 1)]
        try:
            await until(lambda: threads_in_kernels() == len(tabs))
            other = Store(ec.Scenario(nodes=123))
            await until(lambda: other.done)
            assert [tab.error for tab in tabs if not tab.simulating.busy] == []
        finally:
            for tab in tabs:
                tab.close()

    check()


@pytest.mark.parametrize("keys", [{"transmission": 0.0611}, {"model": "covid", "r0": 2.11}], ids=["SIR", "COVID"])
def test_a_glimpse_comes_first_and_says_so_and_leaves_no_mark_on_the_result(keys, monkeypatch):
    monkeypatch.setattr(_limits, "_UNNOTICED_EFFORT", 0)
    scenario = ec.Scenario(nodes=300, runs=64, initial=5, seed=3, **keys)
    expected, seen, is_drawn = ec.run(scenario), [], threading.Event()
    monkeypatch.setattr(_outcome, "run_in_batches", lambda *given, **more: is_drawn.wait(60) and run(*given, **more))
    run = ec.simulation.run_in_batches

    @on_a_loop
    async def check():
        curves = LiveCurves(store := Store(scenario))
        await until(lambda: store.runs is not None)
        seen.append((store.runs.n_runs, store.done, curves.sent["state"]["provisional"]))
        is_drawn.set()
        await until(lambda: store.done)
        seen.append((store.runs.n_runs, store.done, curves.sent["state"]["provisional"]))
        np.testing.assert_array_equal(store.runs.infectious, expected.infectious)
        np.testing.assert_array_equal(store.trace.time, expected.trace(store.run_index).time)
        assert store.predictions["degree_based"].steps >= expected.steps

    check()
    assert seen == [(8, False, "Provisional: 8 of 64 runs"), (64, True, "")]


@pytest.mark.slow
def test_a_process_ends_though_work_goes_on():
    program = """
import asyncio, itertools, time
from epicore.ui.state._work import Workers

async def main():
    for heavy in (False, True):
        Workers(print, 1e6).new(heavy=heavy).start(lambda: (time.sleep(0.01) for _ in itertools.count()), id)

asyncio.run(main())
"""
    ended = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert (ended.returncode, ended.stderr) == (0, "")


@on_a_loop
async def test_work_is_stopped_at_the_time_limit():
    errors = []
    worker(seconds=0.05, report=errors.append).start(held(threading.Event(), None), pytest.fail)
    await until(lambda: errors)
    assert "EPICORE_MAX_SECONDS" in errors[0]


@pytest.mark.parametrize(
    ("fault", "message"), [(ValueError("the cause"), "the cause"), (KeyError("/secret"), "KeyError")]
)
def test_an_error_is_reported_after_what_came_before_it(fault, message):
    def work():
        yield 1
        raise fault

    seen = []
    worker(report=seen.append).start(work, seen.append)
    assert seen[0] == 1
    assert message in seen[1]
    assert "secret" not in seen[1]


def test_the_cache_forgets_the_least_recently_used_and_a_visitor_who_left():
    cache = Cache(3.5e6)
    keys = [Key(None, 0), Key(None, 1), Key("visitor", 2), Key(None, 3)]
    for key in keys:
        cache.put(key, {"counts": [np.zeros(10**6, np.uint8)]})
        cache.get(keys[0])
    cache.put("too large", np.zeros(10**6))
    assert [cache.get(key) is not MISSING for key in [*keys, "too large"]] == [True, False, True, True, False]
    cache.forget("visitor")
    assert cache.get(keys[2]) is MISSING
    assert 2e6 < cache.n_bytes < 2.1e6


@on_a_loop
async def test_light_work_that_is_waited_for_is_never_said_to_be_going_on():
    one, got, said, go_on = worker(), [], [], threading.Event()
    one.param.watch(lambda event: said.append(event.new), "busy")
    with one.lingering(60):
        one.start(lambda: "quick", got.append)
    assert (got, said) == (["quick"], [])
    with one.lingering(0):
        one.start(lambda: go_on.wait(60) and "slow", got.append)
    assert (got, said) == (["quick"], [True])
    go_on.set()
    await until(lambda: not one.busy)
    assert got == ["quick", "slow"]
