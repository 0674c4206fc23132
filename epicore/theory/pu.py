"""Pu, Li and Yang (2015), "Epidemic spreading driven by biased random walks", as printed.

Its symbols clash with the usual ones: its λ is `recovery` and its α is `bias`. Every contact infects.
"""

from collections.abc import Sequence

import numpy as np

from epicore._base import Floats, shown
from epicore.experiment import Feature, needs_of, resolve_start
from epicore.model import Model, checked_model, edge_probabilities
from epicore.network import Network, checked_network
from ._prediction import Prediction
from ._printed import degree_distribution

__all__ = ["fitted_curves", "neighbours_reached"]


def neighbours_reached(network: Network, *, contacts: int | None, bias: float = 0.0) -> float:
    """E(Y) of Eq. 6, averaged over the nodes: how many distinct neighbours a node's contacts reach in one step.

    Args:
        contacts: C, the neighbours drawn per step; with None, each is met once.
        bias: A neighbour is drawn in proportion to its degree to this power.
    """
    unweighted = checked_network(network).reweighted(None)
    reached = edge_probabilities(unweighted, Model(transmission=1, contacts=contacts, bias=bias))
    return float(reached.sum() / network.n_nodes)


def fitted_curves(
    network: Network, model: Model, susceptible_neighbours: Sequence[float] | Floats, *, initial: int = 1
) -> Prediction:
    """Eq. 9 in whole steps, or Eq. 10 where contacts are not limited.

    These curves are fitted, not predicted. Nothing in them keeps S above 0.

    Args:
        susceptible_neighbours: ⟨n⟩(t), the mean number of susceptible neighbours of an infectious node at each step. It
            must be measured from a simulation.
        initial: The number of first cases.
    """
    if (
        needs_of(checked_model(model).compartments) != {Feature.LASTING_IMMUNITY}
        or model.transmission != 1
        or model.clock.continuous
        or model.by_groups
        or model.forcing
    ):
        raise ValueError(
            f"Pu's equations are for SIR in steps, at transmission 1; got {model}. Use theory='message_passing'"
        )
    measured = np.asarray(susceptible_neighbours, np.float64)
    if measured.ndim != 1 or not (np.isfinite(measured) & (measured >= 0)).all():
        raise ValueError(f"susceptible_neighbours is a number from 0 up for each step; got {shown(measured.tolist())}")
    degrees, shares = degree_distribution(network)
    first = resolve_start(network, initial, None, ()).count
    rates = measured * neighbours_reached(network, contacts=model.contacts, bias=model.bias) / (shares @ degrees)
    infectious = first * np.cumprod([1.0, *(1 + rates - model.chain.recovery)])
    new_cases = np.array([first, *(rates * infectious[:-1])], np.float64)
    cases = np.cumsum(new_cases)
    columns = network.n_nodes - cases, infectious, cases - infectious, np.zeros(len(cases))
    counts = dict(zip(model.compartments.looks, columns, strict=True))
    name = f"Pu Eq. {10 if model.contacts is None else 9} (fitted)"
    return Prediction("pu", name, model, network.n_nodes, new_cases, counts)
