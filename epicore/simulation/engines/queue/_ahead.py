"""The kernel for outbreaks in which nothing can interrupt a case's course, and nobody is infected twice.

The whole course is drawn at infection, and with it the first contact along each edge that would infect. So only
infections wait in the heap, and a run costs what its cases do, however large the network is. Edges are laid end to end
as in `_contacts`, each as long as its cumulative hazard over all the infectious stays.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from epicore._base import Floats, Ints, Words, bare_kernel, inlined, int64, part
from epicore.simulation.engines.common import (
    Observer,
    Shared,
    below,
    exponential,
    open_stream,
    prefetch,
    stream_in,
    uniform,
)
from ._course import WAITS, Arrows, arrows_from, draw_flow, draw_next
from ._heap import Heap, clear, pop, push
from ._kernel import AT_REST, NO_ROOM, STOPPED
from ._links import Side
from ._moves import NOBODY, count_move
from ._world import NEVER, InitialState, bit, report_of

# An infectious stay. Its hazard is per unit of weight, and its exposure is that times its length.
STAY = np.dtype([(name, "f8") for name in ("begins", "ends", "hazard", "exposure")])
_TAKEN = -1.0  # In `due`: no longer susceptible.


class Ahead(NamedTuple):
    """It shares with a `World` the names that `count_move` reads."""

    initial: InitialState
    course: Arrows
    rows: Side
    hazards: Floats  # With which each state infects, per unit of weight.
    heap: Heap
    observer: Observer
    discrete: bool
    reports: float
    first_states: Words
    run_states: Words
    cause_states: Words  # (run, 4)
    random: Words
    due: Floats  # When each node will be infected, as far as is known yet. Between runs all are NEVER.
    touched: Ints  # The nodes for which it is not.
    causes: Ints  # (node, 2), kept only for a log: how many contacts would infect it then, and the one that does.
    stays: np.ndarray  # Of the case in hand.
    flows: Ints
    run: int = 0
    first_lane: int = 0
    n_closed: int = 0
    n_touched: int = 0
    residual: float = 0.0
    overran: bool = False
    overflowed: bool = False


@inlined
def _set_due(w: Shared, node: Any, time: float) -> None:
    w.touched[np.uint64(w.n_touched)] = node
    w.n_touched += w.due[node] == NEVER
    w.due[node] = time


@part
def _note_cause(w: Shared, target: Any, source: int, is_earliest: bool) -> None:
    """Of one step's causes each is as likely to be the infector. The run's own stream is left alone."""
    w.causes[target, 0] = 1 if is_earliest else w.causes[target, 0] + 1
    if is_earliest or below(stream_in(w.cause_states[w.run]), int64(w.causes[target, 0])) == 0:
        w.causes[target, 1] = source


@inlined
def _hit(w: Shared, source: int, place: int, exposure: float, n_stays: int) -> None:
    """Plan the infection that comes along this edge after so much `exposure`, unless another comes sooner."""
    target, at = np.uint64(w.rows.indices[np.uint64(place)]), np.uint64(0)
    if w.due[target] == _TAKEN:
        return
    while int64(at) + 1 < n_stays and exposure >= w.stays[at].exposure:
        exposure, at = exposure - w.stays[at].exposure, at + np.uint64(1)
    stay = w.stays[at]
    wait = max(exposure, 0.0) / stay.hazard
    time = min(stay.begins + (np.floor(wait) + 1 if w.discrete else wait), stay.ends)
    if len(w.causes) and time <= w.due[target]:
        _note_cause(w, target, source, time < w.due[target])
    if time < w.due[target]:
        _set_due(w, target, time)
        prefetch(np.uint32(0), w.rows.indices, int64(w.rows.indptr[target]))
        key = np.uint64(int64(time)) if w.discrete else np.float64(time).view(np.uint64)
        if not push(w.heap, key, int64(0), int64(target), int64(0), int64(0)):
            w.overflowed = True


@inlined
def _scan(w: Shared, stream: Any, node: int, exposure: float, n_stays: int) -> None:
    weights, residual = w.rows.weights, w.residual
    place, end = int64(w.rows.indptr[np.uint64(node)]), int64(w.rows.indptr[np.uint64(node + 1)])
    while True:
        if len(weights):
            while place < end and residual >= exposure * weights[np.uint64(place)]:
                residual, place = residual - exposure * weights[np.uint64(place)], place + 1
        else:
            passed = int64(min(residual / exposure, float(end - place)))
            residual, place = max(residual - passed * exposure, 0.0), place + passed
        if place == end:
            break
        _hit(w, node, place, residual / weights[np.uint64(place)] if len(weights) else residual, n_stays)
        residual, place = exponential(stream), place + 1
    w.residual = residual


@part
def _follow(w: Shared, node: int, flow: int, infector: int, time: float) -> None:
    """Move the node along `flow` at `time`, count all its later moves, and plan the infections that it causes."""
    course, stream, n_stays, exposure = w.course, stream_in(w.random), int64(0), 0.0
    if len(w.rows.weights):
        prefetch(0.0, w.rows.weights, int64(w.rows.indptr[np.uint64(node)]))
    _set_due(w, np.uint64(node), _TAKEN)
    while flow >= 0:
        count_move(w, time, node, flow, infector, NOBODY)
        entering, state = flow, course.enters[np.uint64(flow)]
        wait, flow, infector = math.inf, NOBODY, NOBODY
        if course.traits[np.uint64(state)] & WAITS:
            wait, flow, _ = draw_next(course, stream, node, state, w.discrete)
        skipped = course.same_step and time > 0 and course.is_case[np.uint64(entering)] > 0
        stay, ends = w.stays[np.uint64(n_stays)], min(time + wait - skipped, NEVER)
        stay.begins, stay.ends, stay.hazard = time, ends, w.hazards[np.uint64(state)]
        stay.exposure = stay.hazard * (ends - time)
        exposure, n_stays = exposure + stay.exposure, n_stays + (stay.exposure > 0)
        time = ends
    if n_stays:
        _scan(w, stream, node, exposure, n_stays)


@part
def _start(w: Shared) -> None:
    stream, initial = open_stream(np.uint64(0), w.first_states, w.run), w.initial
    for place in range(initial.chosen.shape[1]):
        if initial.chosen[1, place] >= 0:
            _follow(w, initial.chosen[0, place], initial.chosen[1, place], NOBODY, 0.0)
    for place in range(initial.drawn.shape[1]):
        for _ in range(initial.drawn[0, place] if initial.drawn[1, place] >= 0 else 0):
            node = int64(initial.pool[below(stream, initial.drawn[2, place])])
            while w.due[node] == _TAKEN:
                node = int64(initial.pool[below(stream, initial.drawn[2, place])])
            _follow(w, node, initial.drawn[1, place], NOBODY, 0.0)
    for node in initial.vaccinated:
        if w.course.take == 1 or uniform(stream) < w.course.take:
            _follow(w, int64(node), w.course.dose_flows[0], NOBODY, 0.0)


@part
def _run(w: Shared, stop: Ints) -> bool:
    """Returns whether it came to rest by the last report."""
    while w.heap.levels and not (stop[0] or w.overflowed):
        node = pop(w.heap)[1]
        time = w.due[np.uint64(node)]
        if time == _TAKEN:  # By an earlier contact.
            continue
        if report_of(w, time) >= w.flows.shape[2]:
            return False
        flow = draw_flow(w.course, stream_in(w.random), arrows_from(w.course, node, int64(0))[0])
        _follow(w, node, flow, int64(w.causes[node, 1]) if len(w.causes) else NOBODY, time)
    return not w.overran


@bare_kernel
def run_ahead(w: Shared, to_the_end: bool, stop: Ints) -> int:
    """Fill `flows`, and say how it ended."""
    outcome = AT_REST
    for run in range(w.flows.shape[1]):
        if len(w.observer.wanted) and not w.observer.wanted[0] & bit(run):
            continue
        for word in range(len(w.random)):
            w.random[word] = w.run_states[len(w.random) * run + word]
        clear(w.heap)
        w.run, w.n_touched, w.overran, w.residual = run, 0, False, exponential(stream_in(w.random))
        _start(w)
        at_rest = _run(w, stop)
        for at in range(np.uint64(w.n_touched)):
            w.due[np.uint64(w.touched[at])] = NEVER
        if w.overflowed:
            return NO_ROOM
        outcome = outcome if at_rest else STOPPED
        if stop[0] or (to_the_end and not at_rest):
            break
    return outcome
