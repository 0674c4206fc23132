"""The ties along which an infection can pass, each in one direction."""

from typing import NamedTuple

import numpy as np

from epicore._base import Bools, Floats, Ints
from epicore.experiment import Experiment
from epicore.model import node_factors, unit_hazard
from epicore.network import Network


class Leaving(NamedTuple):
    """Every tie that leaves an infected node for one that could be infected."""

    source: Ints  # Places among the infected;
    target: Ints  # −1 for a node that escaped.
    tie: Ints
    hazard: Floats  # Per unit of its weight.
    weight: Floats  # On timed contacts, the mean.

    def rates(self, n: int = 0, kept: Bools | bool = True) -> Floats:
        """For each of the n infected, the sum of its hazards along the links that are `kept`."""
        return np.bincount(self.source, self.hazard * self.weight * kept, n).astype(np.float64)


def each_way(network: Network) -> tuple[Ints, Ints, Floats]:
    """For each tie and direction: its source and target, the tie, and its weight."""
    ends, ties, weights = network.edges[network.tie_edges], np.arange(len(network.tie_edges)), network.tie_weights()
    if network.outgoing.weights is None:  # A pair then counts once, in however many relations it is.
        weights = weights / np.bincount(network.tie_edges)[network.tie_edges]
    if not network.directed:
        ends, ties = np.concatenate([ends, ends[:, ::-1]]), np.tile(ties, 2)
    return ends, ties, weights[ties]


def links_of(experiment: Experiment, infected: Ints) -> Leaving:
    network, model = experiment.network, experiment.model
    ends, ties, weights = each_way(network)
    place, susceptibility = np.full(network.n_nodes, -1), node_factors(network, model, "susceptibility")
    place[infected], susceptibility[experiment.start.vaccinated] = np.arange(len(infected)), 0
    factors = node_factors(network, model, "infectiousness")[ends[:, 0]] * susceptibility[ends[:, 1]]
    hazards = np.minimum(unit_hazard(model.transmission, model.clock.continuous), 1e30) * factors
    kept = (place[ends[:, 0]] >= 0) & (hazards * weights > 0)
    return Leaving(place[ends[kept, 0]], place[ends[kept, 1]], ties[kept], hazards[kept], weights[kept])


class LinkRows(NamedTuple):
    """Links in order of source and then of target."""

    first_out: Ints  # Of each node.
    first_in: Ints  # Of each node, among `inward`,
    inward: Ints  # which has the links in order of target,
    inward_source: Ints  # and this their sources.
    source: Ints
    target: Ints
    tie: Ints
    weight: Floats
    kind: Ints  # 0, or 1 + the place of its relation among those whose weight is estimated.


def link_rows(experiment: Experiment, estimated: list[str]) -> LinkRows:
    network = experiment.network
    ends, ties, weights = each_way(network)
    kept = np.flatnonzero((weights > 0) & ~np.isin(ends, experiment.start.vaccinated).any(axis=1))
    kept = kept[np.lexsort(ends[kept].T[::-1])]
    (source, target), ties = ends[kept].T.astype(np.int64, order="C"), ties[kept].astype(np.int64)
    kinds = np.array([estimated.index(name) + 1 if name in estimated else 0 for name in network.relations], np.int64)
    inward, nodes = np.argsort(target, kind="stable"), np.arange(network.n_nodes + 1)
    firsts = np.searchsorted(source, nodes), np.searchsorted(target[inward], nodes)
    kind = kinds[network.ties.relation[ties]] if network.ties else np.zeros_like(ties)
    return LinkRows(*firsts, inward, source[inward], source, target, ties, weights[kept].astype(np.float64), kind)
