"""The chance of infection along each directed edge j→i, in the order of the network's outgoing rows.

`in_force` is the effects that apply in the step. Those that act on nodes are left to callers.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from epicore._base import Floats, Ints
from epicore.model.interventions import Aim, Effect
from epicore.network import Network, Rows
from ._factors import node_factors
from ._model import Model

CERTAIN = 1e150  # The hazard of a transmission of 1 in discrete time. Unlike infinity, 0 times this is 0.


def at_least_once(chance: Floats | float, tries: Floats | Ints | float) -> Floats:
    """1 − (1 − chance)^tries, without rounding a tiny chance away. No tries give 0, even at chance 1."""
    with np.errstate(divide="ignore", invalid="ignore"):
        result = -np.expm1(tries * np.log1p(-chance))
    # Processors differ in the last digit. That turns 7/16 into 0.0110111… in binary, and tosses read those digits.
    short = np.rint(result * 2.0**30) * 2.0**-30
    result = np.where(np.abs(short - result) <= 4e-16 * result, short, result)
    return np.where(tries == 0, 0.0, np.where(tries == 1, chance, result))


def exposures(network: Network, model: Model, side: str = "outgoing") -> Rows:
    """The network's rows on that `side`, with the two nodes' factors multiplied into each weight."""
    rows: Rows = getattr(network, side)
    if not model.susceptibility and not model.infectiousness:
        return rows

    def scaled() -> Rows:
        factors = [node_factors(network, model, key) for key in ("infectiousness", "susceptibility")]
        own, other = factors if side == "outgoing" else factors[::-1]
        weights = np.repeat(own, np.diff(rows.indptr)) * other[rows.indices]
        return Rows(rows.indptr, rows.indices, weights if rows.weights is None else weights * rows.weights)

    return network.memo(f"{side} exposures", tuple(model.factors.values()), scaled)


def unit_hazard(transmission: Any, continuous: bool) -> Any:
    """The rate of infection per unit of exposure. In steps, that which gives the chance `transmission` in one."""
    if continuous:
        return transmission
    with np.errstate(divide="ignore"):
        return np.minimum(-np.log1p(-np.minimum(transmission, 1.0)), CERTAIN)


def edge_hazards(network: Network, model: Model, in_force: Sequence[Effect] = ()) -> Floats:
    """At strength 1: λx in continuous time, and in steps the h for which one contact infects with chance 1 − e^−h."""
    factor, weight = np.ones((2, len(network.tie_edges)))
    for effect in in_force:
        for product, term in ((factor, effect.factor), (weight, effect.weight)):
            if term is not None:
                product[effect.aim.ties_in_group(network)] *= term
    ties = unit_hazard(model.transmission * factor, model.clock.continuous) * weight * network.tie_weights()
    join = np.maximum if network.outgoing.weights is None else np.add
    hazards = join.reduceat(ties, np.searchsorted(network.tie_edges, np.arange(network.n_edges)))
    infectiousness, susceptibility = (node_factors(network, model, key) for key in ("infectiousness", "susceptibility"))
    return network.both_ways(hazards) * infectiousness[network.sources()] * susceptibility[network.outgoing.indices]


def closes_whole_edges(effect: Effect, network: Network) -> bool:
    return effect.weight == 0 and not (effect.aim.relation is not None and network.shares_pairs)


def tells_ties_apart(effect: Effect, network: Network) -> bool:
    """Whether it does more than scale all transmission, or close whole edges."""
    if effect.weight is not None:
        return not closes_whole_edges(effect, network)
    return effect.factor is not None and effect.aim != Aim()


def _chances(rows: Rows, transmission: float) -> Floats:
    return (
        np.full(len(rows.indices), transmission) if rows.weights is None else at_least_once(transmission, rows.weights)
    )


def contact_chances(network: Network, model: Model, in_force: Sequence[Effect] = ()) -> Floats:
    """λ_w: the chance that one contact infects. A closed edge is still drawn as a contact, like one of weight 0."""
    if model.clock.continuous or any(tells_ties_apart(effect, network) for effect in in_force):
        return -np.expm1(-edge_hazards(network, model, in_force))
    factor = math.prod(effect.factor for effect in in_force if effect.factor is not None)
    chances = _chances(exposures(network, model), min(1.0, model.transmission * factor))
    for effect in in_force:
        if effect.weight is not None:
            chances[effect.aim.edges(network)] = 0.0
    return chances


def usual_chances(network: Network, rows: Rows, model: Model) -> Floats:
    """λ_w along either side's `exposures` with nothing in force, kept for the next call. Do not write to it."""
    return network.memo("chances", (rows, model.transmission), lambda: _chances(rows, model.transmission))


def contact_draws(network: Network, model: Model, in_force: Sequence[Effect] = ()) -> Ints:
    """For each node, the contacts that it draws in a step; 0 if it meets every neighbour once instead."""
    draws = np.full(network.n_nodes, model.contacts or 0, np.int32)
    if caps := [effect.cap for effect in in_force if effect.cap]:
        draws[np.where(draws > 0, draws, network.degrees) > min(caps)] = min(caps)
    return draws


def choice_chances(network: Network, bias: float) -> Floats:
    """P(j→i): the chance that one draw of j falls on i."""
    sources = network.sources()
    appeal = (np.maximum(network.degrees, 1).astype(np.float64) ** bias)[network.outgoing.indices]
    return appeal / np.bincount(sources, appeal, network.n_nodes)[sources]


def edge_probabilities(network: Network, model: Model, in_force: Sequence[Effect] = ()) -> Floats:
    """p(j→i): the chance that an infectious j infects a susceptible i in one step."""
    chances, draws = contact_chances(network, model, in_force), contact_draws(network, model, in_force)
    if not draws.any():
        return chances
    tries = np.repeat(draws, network.degrees)
    return np.where(tries > 0, at_least_once(chances * choice_chances(network, model.bias), tries), chances)
