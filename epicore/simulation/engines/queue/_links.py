"""The network as the kernel reads it. Links are *plain* if no hazard changes, other than with timed contacts."""

import math
from typing import Any, NamedTuple

import numpy as np

from epicore._base import Floats, Ints, frozen, inlined
from epicore.experiment import Experiment, Feature, features
from epicore.model import CERTAIN, exposures, node_factors, unit_hazard
from epicore.network import Network

_HEAVIEST = 1e100  # Products with this stay finite, and an edge of this weight is never passed over.
_NOT_PLAIN = features("AT_LEAST BY_TIME BY_COUNT TURNOVER RULE")
_NO_FLOATS, _NO_INTS = frozen(np.zeros(0)), frozen(np.zeros(0, np.int32))


class Side(NamedTuple):
    """Sparse rows of the edges out of each node, or into it."""

    indptr: Ints  # Unsigned, which spares every index a test for its sign.
    indices: Ints
    weights: Floats  # With the two nodes' factors; empty if all are 1.
    edges: Ints  # Which of the network's edges each is.


class Links(NamedTuple):
    outgoing: Side
    incoming: Side
    transmission: float
    hazard: float  # Per unit of weight and strength, with nothing in force.
    bound: float  # The most that interventions can raise that to.
    contacts: float  # Drawn per unit of time; 0 if a node meets every neighbour.
    limited: bool  # Whether any node ever draws its contacts.
    directed: bool
    plain: bool  # Then the bound is the hazard, and unless they are timed, `edges` and the arrays below are empty.
    any_tie: bool = False  # Whether a pair counts once, in however many relations it is.
    first_tie: Ints = _NO_INTS  # Of each edge.
    tie_relations: Ints = _NO_INTS  # Only where a rule may scale one of several.
    tie_weights: Floats = _NO_FLOATS
    infectiousness: Floats = _NO_FLOATS  # Of each node, `once_if_alike`; and so is the next.
    susceptibility: Floats = _NO_FLOATS
    appeal: Floats = _NO_FLOATS  # A draw falls on a neighbour in proportion to this,
    appeal_around: Floats = _NO_FLOATS  # whose sum over a node's neighbours is this.


def once_if_alike(values: np.ndarray) -> Any:
    """On a large network, to look up a value that is the same for all would still mean waiting for memory."""
    return frozen(values[:1].copy() if len(values) and (values == values[0]).all() else values)


@inlined
def value_at(values: Any, place: int) -> Any:
    """From `once_if_alike`."""
    return values[np.uint64(min(place, len(values) - 1))]


def _numbering(network: Network) -> tuple[Ints, Ints, Floats]:
    """The edge of each place in the outgoing rows, each edge's first tie, and each tie's weight."""
    return (
        frozen(network.both_ways(np.arange(network.n_edges, dtype=np.int32))),
        frozen(np.searchsorted(network.tie_edges, np.arange(network.n_edges + 1)).astype(np.int32)),
        frozen(np.minimum(network.tie_weights(), _HEAVIEST, dtype=np.float64)),
    )


def highest_hazard(experiment: Experiment, scale: float = 1.0) -> float:
    """Per unit of weight and strength, whatever comes into force, with the transmission multiplied by `scale`."""
    model, effects = experiment.model, [effect.at_its_highest for effect in experiment.effects]
    scale *= model.forcing_curve.highest if model.forcing_curve else 1
    factor, continuous = scale * math.prod(max(1, each.factor or 1) for each in effects), model.clock.continuous
    bound = float(unit_hazard(model.transmission * factor, continuous))
    bound *= math.prod(max(1, each.weight or 1) for each in effects)
    most_drawn = max(1, model.contacts or 0, *(effect.cap or 0 for effect in effects))
    return min(bound * (most_drawn if continuous else 1), CERTAIN)


def links_of(experiment: Experiment, *, may_be_plain: bool) -> Links:
    network, model, effects = experiment.network, experiment.model, experiment.effects
    timed, continuous = Feature.TIMED_EDGES in experiment.needs, model.clock.continuous
    rates = [model.contacts or 0, *(effect.cap or 0 for effect in effects)]
    changing = effects or any(rates) or not may_be_plain or not experiment.needs.isdisjoint(_NOT_PLAIN)
    plain = not (changing or (timed and network.shares_pairs))
    numbered = timed or not plain
    outgoing_edges, first_tie, tie_weights = (
        network.memo("numbering", None, lambda: _numbering(network)) if numbered else (_NO_INTS, _NO_INTS, _NO_FLOATS)
    )

    def side(name: str) -> Side:
        rows, edges = exposures(network, model, name), outgoing_edges
        if numbered and name == "incoming" and network.directed:
            edges = edges[network.reverse]
        weights = _NO_FLOATS if rows.weights is None else rows.weights
        if weights.max(initial=0) > _HEAVIEST:
            weights = np.minimum(weights, _HEAVIEST)
        if timed and network.shares_pairs:  # Each of its ties has its own times, and so its own draw.
            weights = np.where(np.diff(first_tie)[edges] > 1, _HEAVIEST, weights)
        return Side(rows.indptr.view(np.uint32), rows.indices.view(np.uint32), frozen(weights), frozen(edges))

    links = Links(
        *(side("outgoing"), side("incoming"), float(model.transmission)),
        *(float(unit_hazard(model.transmission, continuous)), highest_hazard(experiment), float(rates[0])),
        *(any(rates), network.directed, plain),
    )
    if not numbered:
        return links
    if any(rates):
        appeal = np.maximum(network.degrees, 1).astype(np.float64) ** model.bias
        around = np.bincount(network.sources(), appeal[network.outgoing.indices], network.n_nodes).astype(np.float64)
        links = links._replace(appeal=frozen(appeal), appeal_around=frozen(around))
    if experiment.is_ruled and network.ties:
        links = links._replace(tie_relations=frozen(network.ties.relation.astype(np.int32)))
    return links._replace(
        any_tie=network.outgoing.weights is None,
        first_tie=first_tie,
        tie_weights=tie_weights,
        **{
            key: once_if_alike(np.asarray(node_factors(network, model, key), np.float64))
            for key in ("infectiousness", "susceptibility")
        },
    )
