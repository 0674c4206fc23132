"""The kernel for continuous time with exponential waits, by uniformisation (Jensen 1953).

Every node and every directed edge has a clock that ticks at the highest rate that it can have. A tick moves a node with
the chance that its true rate is of that highest one. Nothing is planned, so nothing need be planned again; but the
clocks tick also where nothing happens, so this pays only where much does, as when a disease is endemic.
"""

from typing import NamedTuple

import numpy as np

from epicore._base import Bools, Floats, Ints, Words, bare_kernel, inlined, int64, part
from epicore.simulation.engines.common import (
    Observer,
    Shared,
    either,
    exponential,
    open_stream,
    save_stream,
    stream_in,
    uniform,
)
from ._course import Arrows, arrows_from, draw_flow, row_of
from ._kernel import AT_REST, STOPPED
from ._moves import NOBODY, count_move
from ._placing import place
from ._world import InitialState, is_wanted, report_of, turn_to

# It moves the `target` if the rate at which the `source` moves it is above `needed`.
TICK = np.dtype([("time", "f8"), ("needed", "f8"), ("source", "u4"), ("target", "u4")])


class Clocks(NamedTuple):
    """A node's own clock is as an edge from one more node, which is in one more state."""

    ends: Ints  # (clock, 2): its source and its target. The edges come first.
    weights: Floats  # Of each, as a share of the heaviest edge's; empty if all are 1.
    n_edges: int
    total_rate: float  # Of all the clocks,
    of_edges: float  # and the edges' share of it.
    rates: Floats  # (arrow, the source's state), as a share of the clock's.
    totals: Floats  # (the target's group × states + its state, the source's state): their sums.


class Ticking(NamedTuple):
    """It shares with a `World` the names that `count_move` reads."""

    initial: InitialState
    course: Arrows
    clocks: Clocks
    observer: Observer
    reports: float
    first_states: Words
    run_states: Words
    states: Ints
    ticks: np.ndarray  # The next few. Drawn together, their edges come from memory together.
    placed: Ints
    is_placed: Bools
    flows: Ints
    random: Words
    run: int = 0
    first_lane: int = 0
    n_closed: int = 0
    overran: bool = False


@part
def _draw_ticks(w: Shared, now: float) -> None:
    ends, weights, ticks, n_edges = w.clocks.ends, w.clocks.weights, w.ticks, w.clocks.n_edges
    stream, gap, of_edges = open_stream(np.uint64(0), w.random, 0), 1 / w.clocks.total_rate, w.clocks.of_edges
    per_edge, per_node = n_edges / max(of_edges, 1e-200), (len(ends) - n_edges) / max(1 - of_edges, 1e-18)
    offset = 0 if of_edges else n_edges
    for at in range(np.uint64(len(ticks))):
        now += gap * exponential(stream)
        point, needed, tick = uniform(stream), uniform(stream), ticks[at]
        along = min(point, of_edges) * per_edge + max(point - of_edges, 0.0) * per_node
        clock = np.uint64(min(int64(along + offset), len(ends) - 1))
        tick.time, tick.needed = now, needed / weights[clock] if len(weights) else needed
        tick.source, tick.target = ends[clock, 0], ends[clock, 1]
    save_stream(stream, w.random, 0)


@inlined
def _enter(w: Shared, time: float, node: int, flow: int, source: int) -> None:
    w.states[np.uint64(node)] = w.course.enters[np.uint64(flow)]
    count_move(w, time, node, flow, source, NOBODY)


@inlined
def _move(w: Shared, time: float, source: int, target: int, needed: float) -> None:
    """Along the arrow in whose part of the rate the tick has fallen."""
    state = w.states[np.uint64(source)]
    arrow, end = arrows_from(w.course, target, w.states[np.uint64(target)])
    total = w.clocks.rates[np.uint64(arrow), state]
    while total <= needed and arrow + 1 < end:
        arrow += 1
        total += w.clocks.rates[np.uint64(arrow), state]
    flow = draw_flow(w.course, stream_in(w.random), arrow)
    _enter(w, time, target, flow, either(source + 1 < len(w.states), source, NOBODY))


@inlined
def _rate(w: Shared, source: int, target: int) -> float:
    return w.clocks.totals[row_of(w.course, target, w.states[np.uint64(target)]), w.states[np.uint64(source)]]


@part
def _may_change(w: Shared) -> bool:
    ends, weights = w.clocks.ends, w.clocks.weights
    for clock in range(len(ends) - 1, -1, -1):
        if _rate(w, int64(ends[clock, 0]), int64(ends[clock, 1])) > 0 and (not len(weights) or weights[clock] > 0):
            return True
    return False


@part
def _run(w: Shared, stop: Ints) -> bool:
    """Returns whether it came to rest by the last report."""
    now, ticks, unchanged = 0.0, w.ticks, len(w.clocks.ends)
    while not stop[0]:
        if unchanged >= len(w.clocks.ends):  # So looking at every clock takes no longer than the ticks have.
            if not _may_change(w):
                return True
            unchanged = 0
        _draw_ticks(w, now)
        now, count, unchanged = ticks[len(ticks) - 1].time, len(ticks), unchanged + len(ticks)
        while count and report_of(w, ticks[count - 1].time) >= w.flows.shape[2]:
            count -= 1
        for at in range(np.uint64(count)):
            tick = ticks[at]
            if _rate(w, int64(tick.source), int64(tick.target)) > tick.needed:
                _move(w, tick.time, int64(tick.source), int64(tick.target), tick.needed)
                unchanged = 0
        if count < len(ticks):
            break
    return not _may_change(w)


@bare_kernel
def run_ticks(w: Shared, to_the_end: bool, stop: Ints) -> int:
    """Fill `flows`, and say how it ended."""
    outcome = AT_REST
    for run in range(w.flows.shape[1]):
        if not is_wanted(w, run):
            continue
        turn_to(w, run)
        for node in range(np.uint64(len(w.states) - 1)):
            w.states[node] = 0
        for at in range(place(w)):
            _enter(w, 0.0, w.placed[at, 0], w.placed[at, 1], NOBODY)
        at_rest = _run(w, stop)
        outcome = outcome if at_rest else STOPPED
        if stop[0] or (to_the_end and not at_rest):
            break
    return outcome
