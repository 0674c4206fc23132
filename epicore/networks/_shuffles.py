"""Null models: a network with one thing made random, to see how much that thing matters."""

import warnings
from typing import Any

import numpy as np
import param

from epicore._base import (
    Advice,
    Floats,
    InCode,
    Ints,
    Record,
    check,
    declarations,
    declare,
    declare_seed,
    generator,
    pd,
    resolve_seed,
)
from epicore.network import Network, TemporalNetwork, Ties, TimedContacts, by_tie, recipe_after, rows, ties_of

OF_TIMES = ("times", "uniform_times", "reversed")


class ShuffleParameters(Record):
    shuffle = declare(
        param.Selector,
        None,
        "Shuffle",
        "A null model: the network with its edges, weights or times made random.",
        noun="thing to shuffle",
        allow_None=True,
        names={
            "none": "Nothing",
            "edges": "Edges, keeping degrees",
            "weights": "Weights among the edges",
            "times": "Times among the contacts",
            "uniform_times": "Times, anywhere in the record",
            "reversed": "Time, run backwards",
        },
    )
    shuffle_seed = declare_seed("Shuffle seed", "Draws the null model; unset, the seed does.")


def shuffled(network: Network, what: str, seed: int | None) -> Network:
    """See `Network.shuffled`."""
    what, seed = check("what", declarations(ShuffleParameters)["shuffle"], what or ""), resolve_seed(seed)
    if what == "none":
        return network
    rng = generator(seed, "network", 1)
    recipe = recipe_after(network.recipe, shuffle=what, shuffle_seed=None if what == "reversed" else seed)
    fields: dict[str, Any] = {"recipe": recipe, "report": None}
    if what == "edges":
        return _with_ends(network, *_rewired(network, rng), fields)
    if isinstance(network, TemporalNetwork):
        fields["_into_day"] = network.day_began if network.unit else None
        return network.with_contacts(_other_contacts(network, what, rng), **fields)
    if what in OF_TIMES:
        raise ValueError(f"this network has no times, so it cannot be shuffled as {what!r}; use 'edges' or 'weights'")
    if network.outgoing.weights is None:
        cure = InCode("with with_weights", "under “Weights”")
        raise ValueError(Advice("this network has no weights to shuffle; give it some ", cure, ", or shuffle 'edges'"))
    return network.with_tie_weights(network.tie_weights()[_other_ties(network, rng)]).changed(**fields)


def _other_ties(network: Network, rng: np.random.Generator) -> Ints:
    """For each tie, another of its relation."""
    relation = np.zeros(network.n_edges) if network.ties is None else network.ties.relation
    others = np.empty(len(relation), np.int32)
    others[np.argsort(relation, kind="stable")] = np.lexsort([rng.random(len(relation)), relation])
    return others


def _other_contacts(network: TemporalNetwork, what: str, rng: np.random.Generator) -> TimedContacts:
    tie, start, end, weight = contacts = network.contacts
    last = float(end.max())
    if what == "weights":
        return contacts._replace(tie=_other_ties(network, rng)[tie])
    if what == "reversed":
        return TimedContacts(tie, last - end, last - start, weight)
    length = end - start
    start = rng.permutation(start) if what == "times" else rng.random(len(start)) * (last - length)
    return _without_overlap(TimedContacts(tie, start, start + length, weight).only(by_tie(tie, start)), last)


def _without_overlap(contacts: TimedContacts, last: float) -> TimedContacts:
    """A contact waits for its tie's previous one to end, and all end by `last`. So no time in contact is lost."""
    tie, start, end, weight = contacts

    def running(values: Floats, how: str) -> Floats:
        return getattr(pd.Series(values).groupby(tie), how)().to_numpy()

    busy = running(length := end - start, "cumsum")
    idle = np.minimum(running(start - (busy - length), "cummax"), last - np.bincount(tie, length)[tie])
    return TimedContacts(tie, idle + (busy - length), idle + busy, weight)


def _rewired(network: Network, rng: np.random.Generator) -> tuple[Ints, Ints]:
    """Only edges of the same relations swap ends, so that degrees hold within each relation too."""
    from ._sequential import swapped_ends

    kinds = np.zeros(network.n_edges, np.uint64)
    if ties := network.ties:
        np.bitwise_xor.at(
            kinds, ties.edge, rng.integers(2**64, size=len(network.relations), dtype=np.uint64)[ties.relation]
        )
    source, target, swaps = swapped_ends(network.edges, pd.factorize(kinds)[0], network.directed, rng)
    if swaps < network.n_edges:
        warnings.warn(
            f"only {swaps:,} swaps could be made among {network.n_edges:,} edges: these degrees leave little choice, "
            "so the null model is much like the network",
            stacklevel=4,
        )
    return source, target


def _with_ends(network: Network, source: Ints, target: Ints, fields: dict[str, Any]) -> Network:
    """Each edge moves, and takes its weight, relations and contacts along."""
    moved = Network(rows(source, target, network.n_nodes, directed=network.directed), directed=network.directed)
    edge = ties_of(moved, source, target)[network.tie_edges]
    order = np.argsort(edge, kind="stable")
    ties = network.ties and Ties(edge[order], network.ties.relation[order], network.ties.part[order])
    weights = None if network.outgoing.weights is None else network.weights[np.argsort(ties_of(moved, source, target))]
    result = network.changed(outgoing=moved.reweighted(moved.both_ways(weights)).outgoing, ties=ties, **fields)
    if isinstance(result, TemporalNetwork):
        return result.with_contacts(result.contacts._replace(tie=np.argsort(order)[result.contacts.tie]))
    return result
