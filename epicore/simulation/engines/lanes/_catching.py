"""Who is infected in a step. Each susceptible node looks along its incoming edges, in one of three ways."""

from typing import Any

import numpy as np

from epicore._base import Ints, inlined, int64, part
from epicore.simulation.engines.common import (
    Shared,
    any_lane,
    load,
    no_lanes,
    open_stream,
    prefetch,
    repeated,
    save_stream,
    store,
    without,
)
from ._draws import MOST_TRIES, toss, toss_three
from ._state import TILE

_AHEAD = np.uint64(24)  # Edges: far enough for memory to answer before the neighbour is needed.


@inlined
def _neighbour(like: Any, infectious: Any, indices: Ints, edge: Any) -> Any:
    prefetch(like, infectious, indices[min(edge + _AHEAD, np.uint64(len(indices) - 1))])
    return load(like, infectious, indices[edge])


@part
def _toss_edges(width: Any, lanes: Shared, own: int, low: int, high: int) -> None:
    """Where a case transmits for one step and is never infected again, an edge is tried once at most: toss it now."""
    like, chances, open_edges = no_lanes(width), lanes.edges.chances[0], lanes.open_edges
    stream = open_stream(like, lanes.streams, own)
    for edge in range(np.uint64(lanes.edges.indptr[low]), np.uint64(lanes.edges.indptr[high])):
        chance = chances[0, edge if chances.shape[1] > 1 else np.uint64(0)]
        store(open_edges, edge, toss(stream, repeated(like, -1), chance))
    save_stream(stream, lanes.streams, own)


@part
def _along_open_edges(width: Any, lanes: Shared, low: int, high: int) -> bool:
    like = any_caught = no_lanes(width)
    indptr, indices, open_edges, all_caught = lanes.edges.indptr, lanes.edges.indices, lanes.open_edges, lanes.caught
    susceptible, infectious = lanes.stages[0], lanes.stages[lanes.plan.causes[0]]
    for node in range(low, high):
        caught = like
        for edge in range(np.uint64(indptr[node]), np.uint64(indptr[node + 1])):
            caught |= _neighbour(like, infectious, indices, edge) & load(like, open_edges, edge)
        caught &= load(like, susceptible, node)
        store(all_caught, node, caught)
        any_caught |= caught
    return any_lane(any_caught)


@part
def _by_tally(width: Any, lanes: Shared, level: int, turn: int, adding: bool, own: int, low: int, high: int) -> bool:
    """With equal chances only the number of infectious neighbours matters, so two tosses serve fifteen edges."""
    like, (law, cause) = no_lanes(width), divmod(turn, len(lanes.plan.causes))
    stream, digits, at_risk = open_stream(like, lanes.streams, own), lanes.edges.digits[level, turn], False
    indptr, indices, caught, runs = lanes.edges.indptr, lanes.edges.indices, lanes.caught, load(like, lanes.under, law)
    susceptible, infectious = lanes.stages[0], lanes.stages[lanes.plan.causes[cause]]
    for node in range(low, high):
        before = spared = load(like, susceptible, node) & runs
        first, end = int64(indptr[node]), int64(indptr[node + 1])
        while first < end and any_lane(spared):
            ones = twos = fours = eights = like
            for edge in range(np.uint64(first), np.uint64(min(first + MOST_TRIES, end))):
                neighbour = _neighbour(like, infectious, indices, edge)
                carry = ones & neighbour
                further = twos & carry
                ones, twos, fours, eights = ones ^ neighbour, twos ^ carry, fours ^ further, eights | fours & further
            for column in (0, 3):
                ones, twos = ones & spared, twos & spared
                if any_lane(ones | twos):
                    at_risk = True
                    won = toss_three(stream, without(ones, twos), without(twos, ones), ones & twos, digits, column)
                    spared = without(spared, won)
                ones, twos = fours, eights
            first += MOST_TRIES
        store(caught, node, before ^ spared | (load(like, caught, node) if adding else like))
    save_stream(stream, lanes.streams, own)
    return at_risk and lanes.edges.chances[level, turn, 0] > 0


@part
def _edge_by_edge(
    width: Any, lanes: Shared, level: int, turn: int, adding: bool, own: int, low: int, high: int
) -> bool:
    like, (law, cause) = no_lanes(width), divmod(turn, len(lanes.plan.causes))
    stream, chances, at_risk = open_stream(like, lanes.streams, own), lanes.edges.chances[level, turn], False
    indptr, indices, caught, runs = lanes.edges.indptr, lanes.edges.indices, lanes.caught, load(like, lanes.under, law)
    susceptible, infectious = lanes.stages[0], lanes.stages[lanes.plan.causes[cause]]
    for node in range(low, high):
        before = spared = load(like, susceptible, node) & runs
        if any_lane(spared):
            for edge in range(np.uint64(indptr[node]), np.uint64(indptr[node + 1])):
                exposed = spared & _neighbour(like, infectious, indices, edge)
                if any_lane(exposed) and chances[edge] > 0:
                    at_risk = True
                    spared = without(spared, toss(stream, exposed, chances[edge]))
        store(caught, node, before ^ spared | (load(like, caught, node) if adding else like))
    save_stream(stream, lanes.streams, own)
    return at_risk


@part
def catch(width: Any, lanes: Shared, own: int, step: int, level: int, stop: Ints) -> bool:
    """Fill `caught` for the part `own`, in a turn for each law and cause. Says whether anyone could have been."""
    at_risk, end = False, lanes.edges.parts[own + 1]
    for low in range(lanes.edges.parts[own], end, TILE):
        high, adding = min(low + TILE, end), low < 0
        if len(lanes.open_edges):
            if step == 1:
                _toss_edges(width, lanes, own, low, high)
            at_risk |= _along_open_edges(width, lanes, low, high)
        for turn in range(0 if len(lanes.open_edges) else lanes.edges.chances.shape[1]):
            if any_lane(load(no_lanes(width), lanes.under, turn // len(lanes.plan.causes))):
                if len(lanes.edges.digits):
                    at_risk |= _by_tally(width, lanes, level, turn, adding, own, low, high)
                else:
                    at_risk |= _edge_by_edge(width, lanes, level, turn, adding, own, low, high)
                adding = True
        if stop[0]:
            break
    return at_risk
