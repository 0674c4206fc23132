"""Protecting links instead of nodes, as Sun et al. (2014) suggest for the closest relations."""

import numpy as np
import param

from epicore._base import Bools, check, declare
from epicore.model import by_weight
from epicore.network import Network, TemporalNetwork, checked_network

_FRACTION = declare(
    param.Number, 0.0, "Share cut", "The share of all links that is cut.", noun="a share", bounds=(0, 1)
)


def strongest_links(network: Network, fraction: float) -> Bools:
    """The directed edges of that share of the links which weigh most."""
    share = check("fraction", _FRACTION, fraction)
    return network.both_ways(by_weight(network, "strongest", share))


def cut_strongest_links(network: Network, *, fraction: float) -> Network:
    """The network with its heaviest links at weight 0. Equal weights are cut in a fixed, shuffled order.

    A cut link stays an edge, as a vaccinated node stays a node: with limited contacts, draws are still spent on it.

    Args:
        fraction: The share of the links to cut.
    """
    cut = strongest_links(checked_network(network), fraction)
    if isinstance(network, TemporalNetwork):
        tie, _, _, weight = contacts = network.contacts
        is_cut = cut[network.edge_ends()[2]][network.tie_edges[tie]]
        weight = np.where(is_cut, 0.0, 1.0 if weight is None else weight)
        return network.with_contacts(contacts._replace(weight=weight), recipe=None)
    weights = np.where(cut, 0.0, 1.0 if network.outgoing.weights is None else network.outgoing.weights)
    return network.reweighted(weights, recipe=None)
