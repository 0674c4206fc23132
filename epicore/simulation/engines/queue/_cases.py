"""Draws a batch of cases: each one's moves, and the delay until it would infect each neighbour that it can.

Times here count from the case's own infection. Its *exposure* is its cumulative hazard on an edge of weight 1, and an
edge transmits when that, times its weight, has passed an exponential draw.
"""

from typing import Any

import numpy as np

from epicore._base import inlined, int64, part
from epicore.simulation.engines.common import Shared, either, exponential, open_stream, prefetch, save_stream
from ._course import CAUSES, WAITS, arrows_from, draw_flow, draw_next
from ._heap import ONE
from ._world import NEVER

BATCH = 128
MOVE = np.dtype([("after", "f8"), ("node", "u4"), ("flow", "u4")])
DELAY = np.dtype([("length", "f8"), ("source", "u4"), ("target", "u4")])
# Its `last` infectious stay, and the `end` of its row of edges.
CASE = np.dtype([("exposure", "f8"), *((name, "u4") for name in ("node", "last", "end"))], align=True)
# `before` is the exposure of the case's earlier stays, of which `previous` is the last that is infectious. It was
# `entered` along one flow, and `leaves` along another, or never (−1).
STAY = np.dtype(
    [
        *((name, "f8") for name in ("begins", "ends", "before")),
        *((name, "u4") for name in ("case", "node", "state", "entered", "previous")),
        ("leaves", "i4"),
    ]
)
_HIGHEST = 1e300


@inlined
def set_case(w: Shared, at: Any, node: Any, flow: int) -> None:
    """The one at this place in the batch."""
    case, stay, move = w.cases[at], w.stays[at], w.moves[np.uint64(w.n_moves) + at]
    state = w.course.enters[np.uint64(flow)]
    case.node, case.exposure, case.last = node, 0.0, at
    stay.case, stay.node, stay.begins, stay.state, stay.entered = at, node, 0.0, state, flow
    move.node, move.flow, move.after = node, flow, 0.0


@part
def _draw_endings(w: Shared, first: int, end: int) -> None:
    """For now, a stay `ends` after its wait alone."""
    course, stays, stream = w.course, w.stays, open_stream(np.uint64(0), w.random, 0)
    for at in range(np.uint64(first), np.uint64(end)):
        stay = stays[at]
        stay.ends, stay.leaves, _ = draw_next(course, stream, int64(stay.node), int64(stay.state), w.discrete)
    save_stream(stream, w.random, 0)


@part
def _follow_stays(w: Shared, first: int, end: int) -> int:
    """Add the move that ends each of these, and the next stay if anything happens in it. Returns where those end."""
    cases, stays, moves, hazards = w.cases, w.stays, w.moves, w.hazards
    enters, traits, n_stays, n_moves = w.course.enters, w.course.traits, np.uint64(end), np.uint64(w.n_moves)
    for at in range(np.uint64(first), np.uint64(end)):
        stay = stays[at]
        index, node, begins, flow, hazard = stay.case, stay.node, stay.begins, stay.leaves, hazards[stay.state]
        case, ends = cases[index], min(begins + stay.ends, NEVER)
        before, previous, exposure = case.exposure, case.last, hazard * (ends - begins)
        stay.ends, stay.before, stay.previous = ends, before, previous
        case.exposure, case.last = before + exposure, either(exposure > 0, np.uint32(at), previous)
        if flow >= 0:
            move, following, state = moves[n_moves], stays[n_stays], enters[np.uint64(flow)]
            move.node, move.flow, move.after = node, flow, ends
            following.case, following.node, following.begins = index, node, ends
            following.state, following.entered = state, flow
            n_moves, n_stays = n_moves + ONE, n_stays + np.uint64(traits[np.uint64(state)] & (WAITS | CAUSES) != 0)
    w.n_moves = n_moves
    return int64(n_stays)


@part
def _draw_courses(w: Shared, at_start: Any) -> None:
    """Every case's first stay, then every second one, and so on."""
    first, end = int64(0), w.n_cases
    while first < end:
        _draw_endings(w, first, end)
        for at in range(first, end if w.course.same_step else first):
            stay = w.stays[at]
            stay.ends -= w.course.is_case[stay.entered] and (stay.begins > 0 or not at_start)
        first, end = end, _follow_stays(w, first, end)


@part
def _find_hits(w: Shared) -> int:
    """Search along each case's edges, in the room after the delays. Returns where the searches end.

    A search passes over edges as if each were as heavy as the first, until an exponential draw ends in one. That *hit*
    is put last, with its case as `source`, the place after the edge as `target`, and what is left of the draw as
    `length`. It is also the next search.
    """
    indptr, weights, cases, hits = w.rows.indptr, w.rows.weights, w.cases, w.delays
    stream, at, count = open_stream(np.uint64(0), w.random, 0), np.uint64(w.n_delays), np.uint64(w.n_cases)
    for index in range(count):
        case, hit = cases[index], hits[at + index]
        hit.source, hit.target, case.end = index, indptr[case.node], indptr[case.node + ONE]
    end = at + count
    while at < end:
        index, place, drawn = hits[at].source, np.uint64(hits[at].target), exponential(stream)
        case, hit = cases[index], hits[end]
        bound = min(case.exposure * (weights[place] if len(weights) else 1.0), _HIGHEST)
        passed = np.floor(min(2.0**32, drawn / bound))
        place += np.uint64(int64(passed))
        hit.source, hit.target, hit.length = index, place + ONE, drawn - passed * bound
        at, end = at + ONE, end + np.uint64(place < case.end)
    save_stream(stream, w.random, 0)
    return int64(end)


@part
def _thin_hits(w: Shared, end: int) -> int:
    """Keep those that transmit at their true weight, to a node that they may be the first to reach.

    Each now has that node as `target`, and as `length` the exposure after which it transmits.
    """
    indices, weights, cases, hits, due, settled = w.rows.indices, w.rows.weights, w.cases, w.delays, w.due, w.settled
    n_kept = np.uint64(w.n_delays)
    for at in range(np.uint64(w.n_delays + w.n_cases), np.uint64(end)):
        index, place, left = hits[at].source, hits[at].target - ONE, max(hits[at].length, 0.0)
        exposure, target, kept = left / weights[place] if len(weights) else left, indices[place], hits[n_kept]
        kept.source, kept.target, kept.length = index, target, exposure
        n_kept += np.uint64((exposure < cases[index].exposure) & (due[target] > settled))
    return int64(n_kept)


@part
def _time_edges(w: Shared, end: int) -> None:
    """Turn the hits into delays."""
    cases, stays, delays, discrete = w.cases, w.stays, w.delays, w.discrete
    for at in range(np.uint64(w.n_delays), np.uint64(end)):
        edge = delays[at]
        case, exposure = cases[edge.source], edge.length
        index = case.last
        while exposure < stays[index].before:
            index = stays[index].previous
        stay = stays[index]
        wait = (exposure - stay.before) / w.hazards[stay.state]
        edge.length = min(stay.begins + (np.floor(wait) + 1 if discrete else wait), stay.ends)
        edge.source = case.node
    w.n_delays = end


@part
def draw_cases(w: Shared, count: int, at_start: Any) -> None:
    """The first `count` of the batch."""
    w.n_cases, w.n_moves = count, w.n_moves + count
    _draw_courses(w, at_start)
    _time_edges(w, _thin_hits(w, _find_hits(w)))


@part
def infect(w: Shared, first: int, end: int) -> None:
    """Draw these of the `drawn` nodes."""
    course, rows, stream = w.course, w.rows, open_stream(np.uint64(0), w.random, 0)
    for at in range(np.uint64(first), np.uint64(end)):
        node = w.drawn[at]
        start, last = int64(rows.indptr[node]), int64(rows.indptr[node + ONE]) - 1
        prefetch(np.uint32(0), rows.indices, start)  # Its row arrives while the courses are drawn.
        prefetch(np.uint32(0), rows.indices, last)
        if len(rows.weights):
            prefetch(0.0, rows.weights, start)
            prefetch(0.0, rows.weights, start + 8)
            prefetch(0.0, rows.weights, last)
        flow = draw_flow(course, stream, arrows_from(course, int64(node), int64(0))[0])
        set_case(w, at - np.uint64(first), node, flow)
    save_stream(stream, w.random, 0)
    draw_cases(w, end - first, np.bool_(False))
