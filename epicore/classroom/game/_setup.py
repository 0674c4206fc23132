"""`Setup`: all that is fixed when a game begins. It is read from its stored form, so a restart changes nothing."""

import json
from functools import cached_property
from typing import Any, Self

import numpy as np
import scipy.sparse
from scipy.sparse.csgraph import breadth_first_order

from epicore._base import Advice, Ints, Using, generator
from epicore.experiment import OBSERVATION_KEYS, Experiment
from epicore.network import Network, TemporalNetwork
from epicore.scenario import Scenario
from epicore.simulation import run_scenario
from ._choices import GameRules

MOST_STEPS = 365
_MOST = {"nodes": 10_000, "edges": 200_000, "timed contacts": 300_000}


def links_of(network: Network) -> Any:
    """A sparse matrix, with each edge's weight in its source's row."""
    rows, shape = network.outgoing, (network.n_nodes,) * 2
    weights = np.ones(len(rows.indices)) if rows.weights is None else rows.weights
    return scipy.sparse.csr_array((weights, rows.indices, rows.indptr), shape, copy=True)


class Setup:
    def __init__(self, text: str, saved_network: bytes) -> None:
        from epicore.exports import from_self_contained

        self.stored, data = (text, saved_network), json.loads(text)
        self.scenario, self.network = from_self_contained(data["scenario"], saved_network)
        self.rules, self.seats = GameRules(**data["rules"]), np.array(data["seats"], np.int64)  # Each place's node.

    @classmethod
    def drawn(
        cls, scenario: Scenario, network: Network, rules: GameRules, students: int, places: int, seed: int
    ) -> Self:
        """The `seed` draws the first cases, the seats and the outbreak. The network stays the one that she saw."""
        from epicore.exports import self_contained

        _refuse_unplayable(scenario, network, students)
        seeds = {f"{part}_seed": scenario.seed_of(part) for part in ("network", "shuffle", "weights", "vaccination")}
        unobserved = dict.fromkeys((*OBSERVATION_KEYS, "reports_per_step"))
        scenario = scenario.replace(**seeds, **unobserved, seed=seed, runs=1)
        start = run_scenario(scenario.replace(steps=1), network, workers=1).trace(0)
        first = start.node[start.is_case & (start.step == 0)]
        if scenario.start is None and len(scenario.compartments.first_cases) == 1 and len(first):
            # The simulations that the game is set beside then begin as it did.
            scenario = scenario.overridden({"initial": [network.labels[node] for node in first.tolist()]})
        random = generator(seed, "sampling")
        order = _outwards_from(network, int(random.choice(first)) if len(first) else 0)
        # A first case would fall ill whatever it chose, so no student is one while there is room elsewhere.
        taken = random.permutation(order[np.argsort(np.isin(order, first), kind="stable")][:students])
        seats = np.concatenate([taken, order[~np.isin(order, taken)]])[:places]
        text, saved = self_contained(scenario, network)
        return cls(json.dumps({"scenario": text, "rules": rules.settings(), "seats": seats.tolist()}), saved)

    @cached_property
    def experiment(self) -> Experiment:
        return self.scenario.experiment(self.network)

    @property
    def last_step(self) -> int:
        return min(self.scenario.steps or MOST_STEPS, MOST_STEPS)

    @cached_property
    def contacts(self) -> Any:
        """For each place, a row with a 1 for each node that can infect it."""
        return (links_of(self.network).T.tocsr()[self.seats] > 0).astype(np.float64)


def _refuse_unplayable(scenario: Scenario, network: Network, students: int) -> None:
    sizes = network.n_nodes, network.n_edges, network.n_contacts if isinstance(network, TemporalNetwork) else 0
    for (what, most), size in zip(_MOST.items(), sizes, strict=True):
        if size > most:
            raise ValueError(
                f"a game takes at most {most:,} {what}, and this network has {size:,}; choose a smaller one"
            )
    if students > network.n_nodes:
        raise ValueError(
            f"{students:,} students need as many nodes, and this network has {network.n_nodes:,}; choose a larger one"
        )
    if not scenario.noticed_states:
        cure = Using(noticed=[scenario.compartments.first_case])
        raise ValueError(Advice("this model does not say who has symptoms; name the states that are noticed ", cure))


def _outwards_from(network: Network, centre: int) -> Ints:
    """Every node, the nearest first, so that students are one another's contacts."""
    links, order, left = links_of(network), list[Any](), np.ones(network.n_nodes, bool)
    for node in (centre, *np.argsort(-network.degrees, kind="stable")):
        if left[node]:
            order.append(breadth_first_order(links, node, directed=False, return_predecessors=False))
            left[order[-1]] = False
    return np.concatenate(order)
