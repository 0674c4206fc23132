"""What a strategy does with so many doses, and how many it needs to bring the infection below its threshold."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from epicore._base import Ints, check, pd, unknown
from epicore.experiment import Experiment
from epicore.model import Model
from epicore.network import Network
from epicore.networks import strengths
from epicore.reproduction import Generations
from epicore.theory import THEORIES, finest_theory
from epicore.vaccination import DOSES, STRATEGIES, cut_strongest_links, rank_nodes, strongest_links

CUT_LINKS = "strongest_links"
NAMES = {key: strategy.name for key, strategy in STRATEGIES.items()} | {CUT_LINKS: "Cut strongest links"}
NOBODY = np.empty(0, np.int32)

_PRECISION = 0.005  # Of the doses needed; so up to 200 they are found to the dose.


def checked_strategy(strategy: Any) -> str:
    if not isinstance(strategy, str) or strategy not in NAMES:
        raise unknown("strategy", strategy, NAMES)
    return strategy


def suitable_strategies(network: Network, model: Model) -> tuple[str, ...]:
    """All that cover the model, but not the cutting of links if none is stronger than another."""
    varied = network.outgoing.weights is not None and network.n_edges and np.ptp(network.outgoing.weights) > 0
    return tuple(key for key in NAMES if (varied if key == CUT_LINKS else STRATEGIES[key].suits(model)))


def protect(
    network: Network, model: Model, strategy: str, doses: int, seed: int, spared: Ints = NOBODY
) -> tuple[Network, Ints]:
    """The network and its vaccinated nodes. Links are cut in the share that the doses are of the nodes."""
    if strategy == CUT_LINKS:
        return cut_strongest_links(network, fraction=doses / network.n_nodes), NOBODY
    return network, rank_nodes(network, strategy, doses, model=model, seed=seed, spared=spared)


def chosen_table(network: Network, model: Model, strategy: str, doses: int, seed: int, spared: Ints) -> pd.DataFrame:
    """The nodes vaccinated, or the links cut, under their own labels and most important first."""

    def labelled(nodes: Ints) -> pd.Series:
        return pd.Series([network.labels[node] for node in nodes.tolist()], dtype=object)

    doses = check("doses", DOSES, doses)
    if checked_strategy(strategy) != CUT_LINKS:
        nodes = protect(network, model, strategy, doses, seed, spared)[1]
        links = network.undirected
        columns = {"node": labelled(nodes), "degree": links.degrees[nodes], "strength": strengths(links)[nodes]}
        taken = {*columns, "strategy", "doses"}  # Exports put the last two beside this table.
        for name, values in network.attributes.items():
            columns[f"own {name}" if name in taken else name] = values[nodes]
        return pd.DataFrame(columns)
    source, target, positions = network.edge_ends()
    cut = strongest_links(network, doses / network.n_nodes)[positions]
    weights = network.weights[cut]
    table = pd.DataFrame({"source": labelled(source[cut]), "target": labelled(target[cut]), "weight": weights})
    return table.sort_values("weight", ascending=False, kind="stable", ignore_index=True)


def spreads(ground: Experiment, network: Network, vaccinated: Ints) -> bool:
    """Whether the finest theory puts the infection above its threshold, with this network and these vaccinated."""
    generations = Generations(ground.replace(network=network, start=ground.start._replace(vaccinated=vaccinated)))
    if not generations.kinds or not generations.is_open.any():
        return False
    return THEORIES[threshold_theory(ground)].growth(generations)(ground.model) > 1


def threshold_theory(ground: Experiment) -> str:
    """The finest that has a threshold here, whoever is vaccinated."""
    dosed = ground.replace(start=ground.start._replace(vaccinated=np.zeros(1, np.int32)))
    return finest_theory(dosed, for_threshold=True)


def narrow_doses(ground: Experiment, strategy: str, seed: int) -> Iterator[int | None]:
    """Ever fewer doses that are enough, by bisection, if the infection spreads with none. The last is the answer."""
    network, model = ground.network, ground.model
    too_few, enough = 0, network.n_nodes
    if strategy != CUT_LINKS and spreads(ground, network, np.arange(enough)):
        yield None
        return
    yield enough
    while enough - too_few > max(1, _PRECISION * enough):
        doses = (too_few + enough) // 2
        if spreads(ground, *protect(network, model, strategy, doses, seed)):
            too_few = doses
        else:
            enough = doses
        yield enough
