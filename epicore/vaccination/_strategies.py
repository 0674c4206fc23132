"""The table of strategies, and the ways to ask one for its choice."""

from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import NamedTuple

import numpy as np
import param

from epicore._base import Advice, InCode, Ints, Record, check, checked, declare, resolve_seed
from epicore.model import Doses, Model, paired, takes_scenario
from epicore.network import Network, checked_network
from . import _classic
from ._classic import Supply
from ._model_based import by_model


class Strategy(NamedTuple):
    name: str
    doc: str
    order: Callable[[Supply], Ints]
    random: bool = False  # Whether the seed matters.
    uses_model: bool = False  # Such a strategy chooses anew for each number of doses.

    def suits(self, model: Model) -> bool:
        return not (self.uses_model and any(move.at_least for move in model.compartments.transitions))


STRATEGIES = {
    "random": Strategy("Random", "Anyone, with equal chance.", _classic.at_random, random=True),
    "acquaintance": Strategy(
        "Acquaintance",
        "A random neighbour of a random node; it finds hubs without a map of the network.",
        _classic.by_acquaintance,
        random=True,
    ),
    "degree": Strategy("Degree", "The nodes with the most neighbours.", _classic.by_degree),
    "strength": Strategy("Strength", "The nodes whose edges weigh most in all.", _classic.by_strength),
    "adaptive_degree": Strategy(
        "Adaptive degree", "One by one, the node with the most unvaccinated neighbours.", _classic.by_adaptive_degree
    ),
    "k_core": Strategy("k-core", "The nodes of the innermost core, and within a core by degree.", _classic.by_core),
    "betweenness": Strategy(
        "Betweenness", "The nodes on the most shortest paths; sampled in large networks.", _classic.by_betweenness
    ),
    "collective_influence": Strategy(
        "Collective influence",
        "One by one, the well-connected node with the most links two steps away.",
        _classic.by_collective_influence,
    ),
    "model_based": Strategy(
        "Model-based",
        "A search for the set of nodes that makes this infection's outbreak smallest, given weights and contacts.",
        by_model,
        uses_model=True,
    ),
}


class VaccinationParameters(Record):
    strategy = declare(
        param.Selector,
        "degree",
        "Strategy",
        "How the vaccinated share is chosen.",
        names={key: strategy.name for key, strategy in STRATEGIES.items()},
    )
    vaccinated_fraction = declare(
        param.Number,
        0.0,
        "Vaccinated share",
        "The share of all nodes that is immune from step 0.",
        symbol="f",
        noun="a share of the nodes",
        bounds=(0, 1),
        softbounds=(0, 0.9),
        step=0.005,
    )


DOSES = declare(param.Integer, 0, "Doses", "How many nodes are vaccinated.", bounds=(0, 2**31 - 1))


@takes_scenario()
def vaccinate(
    network: Network,
    *,
    strategy: str = "degree",
    fraction: float | None = None,
    doses: int | None = None,
    model: Model | None = None,
    spared: Iterable[Hashable] = (),
    seed: int | None = None,
) -> list[Hashable]:
    """The labels that `strategy` would vaccinate, most important first, to pass on as `vaccinated`.

    Ties are broken by a fixed shuffle. "betweenness" is sampled, from at least 32 sources, once nodes × edges passes
    5×10⁷. A scenario's strategy passes over the nodes that its start names by label, unless their state is susceptible.

    "model_based" moves the doses in 60 rounds of message passing. If every edge is alike both ways, and nodes and edges
    number at most 60,000 together, 60 more rounds on sampled outbreaks correct for short loops. These start from the
    better of that choice and collective influence, and are kept only if they improve on it. First cases are taken to
    fall anywhere, unless a scenario names them. For SI and rumours, the infectious period is taken as the time in which
    the average node makes three infectious contacts. A campaign gets its order from message passing, in stages of
    doubling size.

    Args:
        strategy: One of those that docs/vaccination.md describes.
        fraction: The share of all nodes to vaccinate, rounded to the nearest dose.
        doses: Their number, in place of `fraction`.
        model: The `Model` that "model_based" protects against.
        spared: Labels that are never chosen, such as the first cases.
        seed: Draws the random strategies; the others always give the same list.
    """
    checked_network(network)
    if (fraction is None) == (doses is None):
        raise ValueError("say how many to vaccinate, with fraction= or with doses=, but not both")
    if doses is None:
        doses = round(check("fraction", VaccinationParameters.param.vaccinated_fraction, fraction) * network.n_nodes)
    if model is not None:
        network, model = paired(network, model)
    kept_out = network.node_numbers(spared, "spared")
    nodes = rank_nodes(network, strategy, check("doses", DOSES, doses), model=model, seed=seed, spared=kept_out)
    return [network.labels[node] for node in nodes.tolist()]


def rank_nodes(
    network: Network,
    strategy: str,
    doses: int,
    *,
    model: Model | None,
    seed: int | None,
    spared: Sequence[int] | Ints = (),
) -> Ints:
    """The numbers of the `doses` nodes that `strategy` chooses, best first, and none of `spared`."""
    entry, seed = STRATEGIES[checked(VaccinationParameters, strategy=strategy)["strategy"]], resolve_seed(seed)
    if entry.uses_model and model is None:
        raise ValueError(f"the strategy {strategy!r} needs to know the infection; pass model=, or use 'degree'")
    if model is not None and not entry.suits(model):
        cause = " does not cover transitions that wait for several neighbours; use "
        name, other = (
            InCode(repr(strategy), f"“{entry.name}”"),
            InCode("'collective_influence'", "collective influence"),
        )
        raise ValueError(Advice("the strategy ", name, cause, other))
    spared = np.unique(np.asarray(spared, np.int32))
    if doses > (room := network.n_nodes - len(spared)):
        others = " that are not first cases" if len(spared) else ""
        raise ValueError(f"there are {doses:,} doses but only {room:,} nodes{others}; ask for fewer")
    if not doses:
        return spared[:0]
    key = (seed if entry.random else None, (model, doses) if entry.uses_model else None, spared.tobytes())
    # Under one key, fewer doses are the start of more, so the longest order so far answers every shorter request.
    longest: list[Ints] = network.memo(f"strategy {strategy}", key, lambda: [spared[:0]])
    if len(order := longest[0]) < doses:
        eligible = np.ones(network.n_nodes, bool)
        eligible[spared] = False
        order = entry.order(Supply(network, doses, eligible, model, seed)).astype(np.int32)
        order.flags.writeable = False
        longest[0] = order
    return order[:doses]


def campaign_order(network: Network, doses: Doses, model: Model, seed: int | None) -> Ints:
    """The order in which an intervention gives its doses."""
    if doses.strategy is None:
        return network.node_numbers(doses.nodes or (), "the intervention's nodes")
    return rank_nodes(network, doses.strategy, network.n_nodes, model=model, seed=seed)
