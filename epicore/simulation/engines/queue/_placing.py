"""The moves with which a run begins, for the kernels that have no interventions."""

from typing import Any

import numpy as np

from epicore._base import inlined, int64, part
from epicore.simulation.engines.common import Shared, below, open_stream, uniform
from ._world import InitialState


def room_to_place(initial: InitialState, n_nodes: int) -> dict[str, Any]:
    most = initial.chosen.shape[1] + initial.drawn[0].sum() + len(initial.vaccinated)
    return {"placed": np.empty((most, 2), np.int64), "is_placed": np.zeros(n_nodes, np.bool_)}


@inlined
def _place(w: Shared, count: int, node: int, flow: int) -> int:
    w.placed[count, 0], w.placed[count, 1], w.is_placed[node] = node, flow, True
    return count + 1


@part
def place(w: Shared) -> int:
    """Fill `placed` with each node that leaves the first state at once, and its flow. Returns how many do."""
    stream, initial, count = open_stream(np.uint64(0), w.first_states, w.run), w.initial, int64(0)
    for at in range(initial.chosen.shape[1]):
        if initial.chosen[1, at] >= 0:
            count = _place(w, count, initial.chosen[0, at], initial.chosen[1, at])
    for at in range(initial.drawn.shape[1]):
        for _ in range(initial.drawn[0, at] if initial.drawn[1, at] >= 0 else 0):
            node = int64(initial.pool[below(stream, initial.drawn[2, at])])
            while w.is_placed[node]:
                node = int64(initial.pool[below(stream, initial.drawn[2, at])])
            count = _place(w, count, node, initial.drawn[1, at])
    for node in initial.vaccinated:
        if w.course.take == 1 or uniform(stream) < w.course.take:
            count = _place(w, count, int64(node), w.course.dose_flows[0])
    for at in range(count):
        w.is_placed[w.placed[at, 0]] = False
    return count
