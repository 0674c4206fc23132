"""Who infected each case: one of the neighbours whose contact succeeded in that step, each with the same chance."""

import math
from typing import NamedTuple

import numpy as np

from epicore._base import Floats, Ints, Words, bare_kernel, inlined, int64
from epicore.simulation.engines import below, open_stream, uniform


def pick_among_contacts(steps: Ints, nodes: Ints, infectors: Ints, rng: np.random.Generator) -> Ints:
    """From logged successes, one infector for each infection, in the order of (step, node).

    A neighbour that succeeded twice in the step counts once.
    """
    order = np.lexsort((infectors, nodes, steps))
    cases, infectors = (steps.astype(np.int64) << 32 | nodes)[order], infectors[order]
    distinct = (np.diff(cases, prepend=-1) != 0) | (np.diff(infectors, prepend=-1) != 0)
    _, starts, counts = np.unique(cases[distinct], return_index=True, return_counts=True)
    return infectors[distinct][starts + rng.integers(counts)]


class Exposures(NamedTuple):
    """Along the incoming rows."""

    indptr: Ints
    indices: Ints
    weights: Floats  # Empty if all are 1.
    closed: Ints  # For each edge, a bit for each intervention that closes it; or empty.
    hazards: Floats  # In each step, for a weight and a strength of 1.
    closures: Ints  # In each step.
    groups: Ints  # Empty if there is one.
    strengths: Floats  # (the group of the node that is infected, the state of its neighbour)


@inlined
def _chance(edges: Exposures, step: int, node: int, edge: int, state: int) -> float:
    strength = edges.strengths[edges.groups[node] if len(edges.groups) else 0, state]
    if strength == 0 or (len(edges.closed) and edges.closed[edge] & edges.closures[step]):
        return 0.0
    return -math.expm1(-edges.hazards[step] * strength * (edges.weights[edge] if len(edges.weights) else 1.0))


@bare_kernel
def draw_from_history(
    edges: Exposures,
    changes: tuple[Ints, Ints, Ints],
    infectors: Ints,
    current: Ints,
    states: Words,
) -> None:
    """Where all neighbours are contacted, which of them succeeded can be drawn afterwards, given that one did.

    `changes` is a trace's steps, nodes and states; those where `infectors` is 0 are the infections, and are filled in.
    """
    stream = open_stream(np.uint64(0), states, 0)
    (steps, nodes, entered), indices = changes, edges.indices
    applied = 0
    for row in range(len(steps)):
        while steps[applied] < steps[row]:
            current[nodes[applied]] = entered[applied]
            applied += 1
        if infectors[row] < 0:
            continue
        node, step = nodes[row], steps[row] - 1
        start, end = edges.indptr[node], edges.indptr[node + 1]
        # The first success along the row, by its share of the chance that there is any; later ones are then free.
        none_yet, total, first = 1.0, 0.0, int64(start)
        for edge in range(start, end):
            chance = _chance(edges, step, node, edge, current[indices[edge]])
            share = none_yet * chance
            if share > 0:
                total, none_yet = total + share, none_yet * (1 - chance)
                if uniform(stream) * total < share:
                    first = edge
        infectors[row], successes = indices[first], 1
        for edge in range(first + 1, end):
            chance = _chance(edges, step, node, edge, current[indices[edge]])
            if chance > 0 and uniform(stream) < chance:
                successes += 1
                if below(stream, successes) == 0:
                    infectors[row] = indices[edge]
