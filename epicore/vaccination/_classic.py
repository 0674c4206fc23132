"""The strategies that look at the network alone. Each gives node numbers, best first, and at least the doses asked.

A neighbour is one that a node can infect or be infected by. Only betweenness follows the direction of edges.
"""

from typing import NamedTuple

import numpy as np

from epicore._base import Bools, Floats, Ints, generator, in_turns
from epicore.model import Model
from epicore.network import Network
from epicore.networks import strengths

_BETWEENNESS_BUDGET = 10**8  # Edges walked: a second or two.
_FEWEST_SOURCES = 32


class Supply(NamedTuple):
    """The doses that a strategy is to give out, and all that it may go by."""

    network: Network
    doses: int
    eligible: Bools
    model: Model | None
    seed: int


def by_scores(supply: Supply, *scores: np.ndarray) -> Ints:
    """The eligible nodes, highest first; later scores break ties, and then a fixed shuffle, not the order of a file."""
    shuffled = generator(0, "vaccination").permutation(supply.network.n_nodes)
    nodes = shuffled[supply.eligible[shuffled]]
    return nodes[np.lexsort([-score[nodes] for score in reversed(scores)])]


def at_random(supply: Supply) -> Ints:
    return by_scores(supply, generator(supply.seed, "vaccination", 0).random(supply.network.n_nodes))


def by_acquaintance(supply: Supply) -> Ints:
    """Nodes in the order in which they are first named, when random nodes keep naming a random neighbour.

    That order is the order of independent exponential clocks, each running at its node's chance of being named.
    """
    network = supply.network.undirected
    rates = np.bincount(network.outgoing.indices, 1 / network.degrees[network.sources()], network.n_nodes)
    waits = generator(supply.seed, "vaccination", 1).exponential(size=network.n_nodes)
    return by_scores(supply, rates / waits, waits)


def by_degree(supply: Supply) -> Ints:
    return by_scores(supply, supply.network.undirected.degrees)


def by_strength(supply: Supply) -> Ints:
    return by_scores(supply, strengths(supply.network.undirected))


def by_core(supply: Supply) -> Ints:
    return by_scores(supply, core_numbers(network := supply.network.undirected), network.degrees)


def by_betweenness(supply: Supply) -> Ints:
    return by_scores(supply, betweenness(supply.network), supply.network.undirected.degrees)


def by_adaptive_degree(supply: Supply) -> Ints:
    return _one_by_one(supply, influence=False)


def by_collective_influence(supply: Supply) -> Ints:
    return _one_by_one(supply, influence=True)


def core_numbers(network: Network) -> Ints:
    """For each node, the largest k such that it is in a group whose members all have k neighbours within it."""
    from ._centralities import peel

    cores = network.degrees.copy()
    order = np.argsort(cores, kind="stable")
    place, first_with = np.argsort(order), np.searchsorted(cores[order], np.arange(cores.max() + 1))
    for turn in in_turns(network.n_nodes):
        peel(turn.start, turn.stop, network.outgoing.indptr, network.outgoing.indices, cores, order, place, first_with)
    return cores


def betweenness(network: Network) -> Floats:
    """How many shortest paths pass through each node, estimated from a fixed sample of sources where all are slow."""
    from ._centralities import add_betweenness

    n_nodes, affordable = network.n_nodes, _BETWEENNESS_BUDGET // max(1, len(network.outgoing.indices))
    sources = generator(0, "sampling").permutation(n_nodes)[: max(_FEWEST_SOURCES, affordable)]
    scratch, queue, totals = np.zeros((n_nodes, 3)), np.empty(n_nodes, np.int32), np.zeros(n_nodes)
    for turn in in_turns(len(sources)):
        add_betweenness(sources[turn], network.outgoing.indptr, network.outgoing.indices, scratch, queue, totals)
    return totals * (n_nodes / len(sources) / 2)


def _one_by_one(supply: Supply, *, influence: bool) -> Ints:
    from ._centralities import remove_best

    network, heap = supply.network.undirected, by_degree(supply).astype(np.int32)
    degrees, seen_at = network.degrees.copy(), np.full(network.n_nodes, -1)
    scores, size = np.full(len(heap), np.inf), len(heap)
    for turn in in_turns(2**62):
        rows = network.outgoing.indptr, network.outgoing.indices
        size = remove_best(turn.start, turn.stop, influence, *rows, degrees, heap, scores, size, seen_at)
        if len(heap) - size >= supply.doses:
            break
    return heap[size:][::-1]
