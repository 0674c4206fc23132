"""The kernel for outbreaks in which nothing can interrupt a case's course, and nobody is infected twice.

Neither the course nor the delay until a case would infect each neighbour depends on when it was infected. So the times
of infection are the shortest paths through these delays (Kenah and Robins 2007), and need not be found in order. Each
round draws all the cases that are due within a window, and passes on the times that have improved, as Δ-stepping does
(Meyer and Sanders 2003). The window's width affects only the speed.

A run costs what its cases do, however large the network is. Each loop does one thing to many cases, and hardly branches
on chance: guessing such branches wrongly is what takes a processor longest in a queue of events.
"""

from typing import Any, NamedTuple

import numpy as np

from epicore._base import Bools, Floats, Ints, Words, bare_kernel, inlined, int64, part
from epicore.simulation.engines.common import Observer, Shared, below, either, stream_in
from ._cases import BATCH, draw_cases, infect, set_case
from ._course import Arrows
from ._kernel import AT_REST, STOPPED
from ._links import Side
from ._moves import NOBODY, observe
from ._placing import place
from ._world import NEVER, InitialState, is_wanted, report_of, turn_to

# The earliest contact that is certain to reach a node, how many come then, and whose is drawn to be the one.
CAUSE = np.dtype([("time", "f8"), ("count", "i4"), ("infector", "i4")])
_FEW_DELAYS, _FEW_MOVES = 64, 8192


class Ahead(NamedTuple):
    """It shares with a `World` the names that `observe` reads."""

    initial: InitialState
    course: Arrows
    rows: Side  # Each has its heaviest edges first. One more weight follows the last.
    hazards: Floats  # With which each state infects, per unit of weight.
    observer: Observer
    discrete: bool
    reports: float
    first_states: Words
    run_states: Words
    cause_states: Words  # (run, 4)
    random: Words
    due: Floats  # When each node will be infected, as far as is known yet. Between runs all are NEVER.
    waiting: Ints  # The nodes that are due and not yet drawn,
    drawn: Ints  # and those that are.
    delays: np.ndarray  # Those that may yet bring an infection forward.
    moves: np.ndarray  # Those that are not yet counted.
    ready: np.ndarray  # Room for a few, each with its report in place of `after`.
    cases: np.ndarray  # Of the batch in hand,
    stays: np.ndarray  # like these.
    causes: np.ndarray  # Of each node, kept only for a log.
    placed: Ints
    is_placed: Bools
    flows: Ints
    run: int = 0
    first_lane: int = 0
    n_waiting: int = 0
    n_drawn: int = 0
    n_delays: int = 0
    n_moves: int = 0
    n_cases: int = 0
    settled: float = 0.0  # No infection up to this time can still be brought forward.
    overran: bool = False


@inlined
def _bits(time: float) -> Any:
    """They are in the same order as times, and a processor can choose among them without a branch."""
    return np.float64(time).view(np.uint64)


@inlined
def _unless(wanted: bool) -> Any:
    """All ones, which are later than any time."""
    return np.uint64(wanted) - np.uint64(1)


@inlined
def _arrival(since: float, delay: float) -> float:
    """However short the delay, a case comes after its infector."""
    return since + max(delay, since * 2.0**-52)


@part
def _start(w: Shared) -> None:
    w.n_drawn = place(w)
    for at in range(w.n_drawn):
        w.drawn[at] = node = w.placed[at, 0]
        w.due[node] = 0.0
        set_case(w, np.uint64(at % BATCH), node, w.placed[at, 1])
        if (at + 1) % BATCH == 0 or at + 1 == w.n_drawn:
            draw_cases(w, at % BATCH + 1, np.bool_(True))


@part
def _take_those_due(w: Shared, by: float) -> float:
    """Move them from `waiting` to `drawn`. Returns when the first of the others is due."""
    waiting, drawn, due, later = w.waiting, w.drawn, w.due, _bits(by) + np.uint64(1)
    n_left, n_drawn, least = np.uint64(0), np.uint64(w.n_drawn), _bits(NEVER) - later
    for at in range(np.uint64(w.n_waiting)):
        node = waiting[at]
        beyond = _bits(due[node]) - later  # For those that are due, this wraps round to a huge number.
        waiting[n_left] = drawn[n_drawn + at - n_left] = node
        n_left, least = n_left + np.uint64(1) - (beyond >> np.uint64(63)), either(beyond < least, beyond, least)
    w.n_waiting, w.n_drawn = n_left, w.n_drawn + w.n_waiting - int64(n_left)
    return np.uint64(least + later).view(np.float64) if n_left else NEVER


@part
def _note_causes(w: Shared) -> None:
    """Of one step's causes each is as likely to be the infector. The run's own stream is left alone."""
    for at in range(w.n_delays):
        delay = w.delays[at]
        cause, time = w.causes[delay.target], _arrival(w.due[delay.source], delay.length)
        if w.due[delay.source] <= w.settled and time <= cause.time and w.due[delay.target] > 0:
            cause.time, cause.count = time, 1 if time < cause.time else cause.count + 1
            if below(stream_in(w.cause_states[w.run]), int64(cause.count)) == 0:
                cause.infector = delay.source


@part
def _pass_on(w: Shared) -> float:
    """Bring infections forward along the delays. Returns the earliest time that has changed."""
    delays, due, waiting, settled, earliest = w.delays, w.due, w.waiting, w.settled, _bits(NEVER)
    n_kept, n_waiting = np.uint64(0), np.uint64(w.n_waiting)
    for at in range(np.uint64(w.n_delays)):
        source, target, length = delays[at].source, delays[at].target, delays[at].length
        since, before = due[source], due[target]
        time = _arrival(since, length)
        due[target], waiting[n_waiting] = min(time, before), target
        n_waiting += np.uint64((before == NEVER) & (time < NEVER))
        earliest = min(earliest, _bits(time) | _unless(time < before))
        kept = delays[n_kept]
        kept.source, kept.target, kept.length = source, target, length
        n_kept += np.uint64((since > settled) & (settled + length <= before))
    w.n_delays, w.n_waiting = n_kept, n_waiting
    return np.uint64(earliest).view(np.float64)


@part
def _observe_settled(w: Shared) -> None:
    for at in range(w.n_moves):
        move, infector = w.moves[at], NOBODY
        time = w.due[move.node] + move.after
        if w.due[move.node] <= w.settled and report_of(w, time) < w.flows.shape[2]:
            if len(w.causes):
                infector, w.causes[move.node].infector = int64(w.causes[move.node].infector), NOBODY
            observe(w, time, int64(report_of(w, time)), int64(move.node), int64(move.flow), infector, NOBODY)


@part
def _count_settled(w: Shared) -> None:
    """Count the moves of the cases whose time of infection is certain.

    In one loop, each addition would wait until the processor knew where the earlier ones go.
    """
    if len(w.observer.wanted):
        _observe_settled(w)
    moves, due, settled, flows, run, n_kept = w.moves, w.due, w.settled, w.flows, np.uint64(w.run), np.uint64(0)
    ready, n_reports = w.ready, flows.shape[2]
    for low in range(0, w.n_moves, BATCH):
        n_ready = np.uint64(0)
        for at in range(np.uint64(low), np.uint64(min(low + BATCH, w.n_moves))):
            node, flow, after = moves[at].node, moves[at].flow, moves[at].after
            since, kept = due[node], moves[n_kept]
            kept.node, kept.flow, kept.after = node, flow, after
            ready[n_ready].flow, ready[n_ready].after = flow, report_of(w, since + after)
            n_kept, n_ready = n_kept + np.uint64(since > settled), n_ready + np.uint64(since <= settled)
        for at in range(n_ready):
            if ready[at].after < n_reports:
                flows[ready[at].flow, run, np.uint64(int64(ready[at].after))] += 1
            else:
                w.overran = True
    w.n_moves = n_kept


@part
def _run(w: Shared, stop: Ints) -> bool:
    """Returns whether it came to rest by the last report."""
    window, count_at = 0.0, _FEW_MOVES
    while not stop[0]:
        first, is_over = w.n_drawn, w.settled == NEVER or report_of(w, w.settled) >= w.flows.shape[2]
        earliest = NEVER if is_over else _take_those_due(w, w.settled + window)
        for low in range(first, w.n_drawn, BATCH):
            if not stop[0]:
                infect(w, low, min(low + BATCH, w.n_drawn))
        n_left = w.n_waiting
        if len(w.causes):
            _note_causes(w)
        if is_over:
            _count_settled(w)
            break
        earliest = min(earliest, _pass_on(w))
        if w.n_moves > count_at:
            _count_settled(w)
            count_at = 2 * w.n_moves + _FEW_MOVES
        # A wide window keeps many delays to go over again, and a narrow one many nodes waiting.
        if w.n_delays > n_left + _FEW_DELAYS:
            window *= 0.7
        elif n_left:
            window = 1.1 * window + 0.1 * (earliest - w.settled)
        w.settled = earliest
    return w.settled == NEVER and not w.overran


@inlined
def _forget(w: Shared, nodes: Any, count: int) -> None:
    due = w.due
    for at in range(np.uint64(count)):
        due[nodes[at]] = NEVER
    for at in range(count if len(w.causes) else 0):
        w.causes[nodes[at]].time, w.causes[nodes[at]].infector = NEVER, NOBODY


@bare_kernel
def run_ahead(w: Shared, to_the_end: bool, stop: Ints) -> int:
    """Fill `flows`, and say how it ended."""
    outcome = AT_REST
    for run in range(w.flows.shape[1]):
        if not is_wanted(w, run):
            continue
        turn_to(w, run)
        w.settled, w.overran = 0.0, False
        w.n_waiting = w.n_delays = w.n_moves = 0
        _start(w)
        at_rest = _run(w, stop)
        _forget(w, w.waiting, w.n_waiting)
        _forget(w, w.drawn, w.n_drawn)
        outcome = outcome if at_rest else STOPPED
        if stop[0] or (to_the_end and not at_rest):
            break
    return outcome
