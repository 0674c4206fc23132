"""`Aim`: the nodes and the links that an intervention acts on."""

from typing import NamedTuple

import numpy as np

from epicore._base import Bools, Floats, FrozenDict, Ints, generator, unknown
from epicore.network import Network, members_of


class Aim(NamedTuple):
    """What is not set narrows nothing. A *tie* is one relation on one edge, or the edge if there are no relations."""

    group: FrozenDict | None = None
    relation: str | None = None
    spare: str | None = None  # A relation that is left alone.
    links: str | None = None  # The "weakest" or the "strongest"
    share: float = 0.0  # share of the edges.

    @property
    def picks_ties(self) -> bool:
        return (self.relation, self.spare, self.links) != (None, None, None)

    def ties(self, network: Network) -> Bools:
        """Whatever their ends' group."""
        edges = network.tie_edges
        chosen = np.ones(len(edges), bool) if self.links is None else by_weight(network, self.links, self.share)[edges]
        if self.relation is not None:
            chosen &= _ties_of(network, self.relation)
        return chosen if self.spare is None else chosen & ~_ties_of(network, self.spare)

    def ties_in_group(self, network: Network) -> Bools:
        """Those with at least one end in the group."""
        if self.group is None:
            return self.ties(network)
        return self.ties(network) & members_of(network, self.group)[_ends(network)].any(axis=1)

    def nodes(self, network: Network) -> Bools:
        """Those of the group that have such a tie."""
        chosen = members_of(network, self.group or {})
        if self.relation is None and self.links is None:
            return chosen
        return chosen & (np.bincount(_ends(network)[self.ties(network)].ravel(), minlength=network.n_nodes) > 0)

    def shares_of_ties(self, network: Network) -> Floats:
        """For each node, the share of its ties that are chosen."""
        ends, n_nodes = _ends(network), network.n_nodes
        chosen, held = (np.bincount(some.ravel(), minlength=n_nodes) for some in (ends[self.ties(network)], ends))
        return chosen / np.maximum(held, 1)

    def edges(self, network: Network) -> Bools:
        """The outgoing edges that have such a tie."""
        return network.both_ways(np.bincount(network.tie_edges, self.ties_in_group(network), network.n_edges) > 0)


def _ends(network: Network) -> Ints:
    return network.edges[network.tie_edges]


def _ties_of(network: Network, relation: str) -> Bools:
    if network.ties is None:
        raise ValueError(
            "this network's edges have no relation types to close or aim at; choose links by weight instead"
        )
    if relation not in network.relations:
        raise unknown("relation", relation, network.relations)
    return network.ties.relation == network.relations.index(relation)


def by_weight(network: Network, links: str, share: float) -> Bools:
    """The edges of the "weakest" or "strongest" `share`. Equal weights fall in a fixed, shuffled order."""
    order = generator(0, "sampling").permutation(network.n_edges)
    if network.outgoing.weights is not None:
        weights = network.weights[order]
        order = order[np.argsort(weights if links == "weakest" else -weights, kind="stable")]
    chosen = np.zeros(network.n_edges, bool)
    chosen[order[: round(share * network.n_edges)]] = True
    return chosen
