"""The threshold of the pair approximation.

While cases are few, each edge is a pair on its own, which infection enters now and then. Let A be the mean count of
infections along j→i after j is infected from outside, B that after i is, and A′ and B′ the same along i→j.
If y is each node's incidence, the steady flow along j→i is then [A y_j − (A A′ − B (1 + B′)) y_i] / D, where
D = (1 + B)(1 + B′) − A A′. The flows into i add up to y_i, which leaves one equation for each node.
"""

import itertools
from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from epicore._base import stop_if_cancelled
from epicore.experiment import Experiment, Feature, Unsupported
from epicore.model import CaseCourse, Model
from epicore.network import TwoWay
from epicore.reproduction import Generations, LeadingEigenvalue
from ._message_passing import message_growth

Pair = tuple[str, ...]
Outcome = tuple[str, Any, float]  # The state reached, the chance or rate of that, and whether it is an infection.

_BATCH = 8000  # Edges.


def lacks_threshold(experiment: Experiment) -> bool:
    model = experiment.model
    return model.compartments.reinfects and bool(
        len(CaseCourse(model, model.table).pulls) > 1 or model.by_groups or model.turnover
    )


def pair_growth(generations: Generations) -> Callable[[Model], float]:
    from scipy.sparse import csr_array

    course, first = generations.course, generations.course.own.susceptible
    if not course.own.reinfects:
        return message_growth(generations)  # The two theories then agree.
    if lacks_threshold(generations.experiment):
        cause = "the pairwise threshold with reinfection does not cover several infections, leaks, groups or births"
        raise Unsupported(Feature.SEVERAL_INFECTIONS, cause, instead="individual")
    two_way = TwoWay(generations.network)
    network, present = two_way.network, generations.present[first]
    forward = network.edge_ends()[2]
    back, owners, rows = network.reverse[forward], network.sources(), network.outgoing
    partial, indices, indptr = not (present == 1).all(), rows.indices.copy(), rows.indptr.copy()
    eigenvalue, start = LeadingEigenvalue(network.n_nodes), course.entering(generations.kinds[0])

    most = np.inf if course.continuous else 1 - 1e-7  # A pair that is certain to infect would never rest.

    def reproduction(model: Model) -> float:
        pressure, (gains, losses) = generations.pressures(model), np.empty((2, len(owners)))
        values = {state: two_way.spread(pressure(strength)) for state, strength in course.pulls[0].by.items()}
        alike = all(each.min() == each.max() for each in values.values())
        for begin in range(0, 1 if alike else len(forward), _BATCH):
            stop_if_cancelled()
            ends = [each[begin : begin + (1 if alike else _BATCH)] for each in (forward, back)]
            sides = [{state: np.minimum(each[places], most) for state, each in values.items()} for places in ends[::-1]]
            counts, none = _infections(course, sides), np.zeros((2, 1))
            from_low = sum((share * counts.get((state, first), none) for state, share in start.items() if share), none)
            from_high = sum((share * counts.get((first, state), none) for state, share in start.items() if share), none)
            a, b = (from_high[0], from_low[1]), (from_low[0], from_high[1])  # Index 0 is into the edge's lower end.
            shared = (1 + b[0]) * (1 + b[1]) - a[0] * a[1]
            wheres: list[Any] = [slice(None)] if alike else ends
            for end, places in enumerate(wheres):
                gains[places], losses[places] = a[end] / shared, (a[0] * a[1] - b[end] * (1 + b[1 - end])) / shared
        if partial:
            gains, losses = gains * present[indices] * (present > 0)[owners], losses * present[indices]
        gains /= np.repeat(1 + np.bincount(owners, losses, network.n_nodes), network.degrees)
        return eigenvalue(csr_array((gains, indices, indptr), (network.n_nodes,) * 2))

    return reproduction


def _outcomes(course: CaseCourse, state: str, pressure: Any) -> Iterator[Outcome]:
    """In continuous time, staying as it is has no rate and is left out."""
    pull, paces = course.pulls[0], course.stays[state].paces
    assert paces is not None
    pulled = pressure if state == pull.source and pressure is not None else None
    alone = 1.0 if pulled is None or course.continuous else 1 - pulled
    if pulled is not None:
        yield from ((target, pulled * share, 1.0) for target, share in course.entering(pull.targets).items() if share)
    for pace, targets in zip(paces, course.after[state], strict=True):
        yield from ((target, alone * pace * share, 0.0) for target, share in targets.items())
    if not course.continuous and paces.sum() < 1:
        yield state, alone * (1 - paces.sum()), 0.0


def _infections(course: CaseCourse, sides: list[dict[str, Any]]) -> dict[Pair, Any]:
    """From each pair of states until both are susceptible: the mean count of infections of each end, (2, edges).

    States are eliminated in turn with no subtraction (Grassmann and others 1985), so rare moves keep their digits.
    """
    states, rest = course.own.states, (course.own.susceptible,) * 2
    flows: dict[Pair, dict[Pair, Any]] = {}
    gains: dict[Pair, Any] = {}
    pair: Pair
    for pair in itertools.product(states, states):
        one, two = (list(_outcomes(course, pair[end], sides[end].get(pair[1 - end]))) for end in (0, 1))
        if course.continuous:
            both = [*((move, (pair[1], 1.0, 0.0)) for move in one), *(((pair[0], 1.0, 0.0), move) for move in two)]
        else:
            both = list(itertools.product(one, two))
        flows[pair], gains[pair] = defaultdict(float), np.zeros((2, 1))
        for (a, p, infects_a), (b, q, infects_b) in both:
            if (a, b) != pair:
                flows[pair][a, b] = flows[pair][a, b] + p * q
            if infects_a or infects_b:
                gains[pair] = gains[pair] + np.array([[infects_a], [infects_b]]) * (p * q)
    order = [pair for pair in reversed(flows) if pair != rest]
    for done, pair in enumerate(order, 1):
        flows[pair].pop(pair, None)
        flows[pair][rest] = flows[pair][rest] + 1e-200  # A pair that never moves gains nothing more.
        total = sum(flows[pair].values())
        flows[pair], gains[pair] = {key: flow / total for key, flow in flows[pair].items()}, gains[pair] / total
        for other in order[done:]:
            if (into := flows[other].pop(pair, None)) is not None:
                gains[other] = gains[other] + into * gains[pair]
                for key, share in flows[pair].items():
                    flows[other][key] = flows[other][key] + into * share
    counts: dict[Pair, Any] = {}
    for pair in reversed(order):
        counts[pair] = gains[pair] + sum(share * counts[key] for key, share in flows[pair].items() if key != rest)
    return counts
