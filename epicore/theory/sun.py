"""Sun, Liu, Zhang and Zhang (2014), "Epidemic spreading on weighted complex networks", as printed.

The paper assumes no degree correlations, all neighbours contacted and recovery 1. `predict(..., theory="sun")` gives
the curves of Eq. 8 (SIR) and of Eq. 12–14 iterated in time (SIS).
"""

import numpy as np

from epicore._base import Floats
from epicore.experiment import checked_start_value
from epicore.model import Model, contact_chances
from epicore.network import Network, checked_network
from epicore.theory.stages import Conditions, Solver, Timeline
from ._critical import NoThreshold
from ._printed import Ode, degree_distribution, parameter

__all__ = ["edge_probability", "final_size", "prevalence", "sir_threshold", "sis_threshold"]


def _mean_weight(network: Network) -> float:
    return 1.0 if network.outgoing.weights is None else float(network.outgoing.weights.mean())


def edge_probability(network: Network, transmission: float, *, shortcut: bool = False) -> float:
    """β: the mean of 1 − (1 − λ)^w over the edges (Eq. 2).

    The shortcut β ≈ αλ is already far off at the paper's own λ.

    Args:
        transmission: λ, the chance that a contact of weight 1 infects.
        shortcut: Whether to take β as αλ (Eq. 3), which can pass 1.
    """
    model = Model(transmission=transmission)
    if not checked_network(network).n_edges:
        raise ValueError("β is a mean over the edges, and this network has none")
    return _mean_weight(network) * model.transmission if shortcut else float(contact_chances(network, model).mean())


def _threshold(network: Network, spent_edges: int) -> float:
    degrees, shares = degree_distribution(network)
    branching = _mean_weight(network) * (shares @ (degrees * (degrees - spent_edges))) / (shares @ degrees)
    if branching <= 1:
        raise NoThreshold("there is no threshold: by Sun's formula no transmission up to 1 spreads")
    return float(1 / branching)


def sir_threshold(network: Network) -> float:
    """Eq. 5: ⟨k⟩ / (α (⟨k²⟩ − ⟨k⟩))."""
    return _threshold(network, 1)


def sis_threshold(network: Network) -> float:
    """Eq. 7: ⟨k⟩ / (α ⟨k²⟩). It is also where the paper's SIR equations (Eq. 8) take off, against its own Eq. 5."""
    return _threshold(network, 0)


def final_size(
    network: Network,
    transmission: float,
    *,
    initial_fraction: float = 0.01,
    shortcut: bool = False,
    corrected: bool = False,
) -> float:
    """Eq. 10–11: the share ever infected in SIR.

    Args:
        transmission, shortcut: As in `theory.sun.edge_probability`.
        initial_fraction: The share of nodes that are first cases.
        corrected: As printed, a case may infect its own infector. This leaves it k − 1 edges, which agrees with Eq. 5.
    """
    from scipy.optimize import brentq

    degrees, shares = degree_distribution(network)
    rates = edge_probability(network, transmission, shortcut=shortcut) * degrees
    first = checked_start_value("initial_fraction", initial_fraction)
    onward = shares * np.maximum(degrees - corrected, 0) / (shares @ degrees)
    phi = brentq(lambda x: first - (1 - first) * (onward @ np.expm1(-rates * x)) - x, 0, 2, xtol=1e-15)
    return float(1 - (1 - first) * (shares @ np.exp(-rates * phi)))


def _risks(degrees: Floats, shares: Floats, beta: float, infected: Floats) -> Floats:
    """1 − ϑ_k of Eq. 13. Where the shortcut makes βI pass 1, infection is taken as certain."""
    per_edge = (degrees * shares) @ np.log1p(-np.minimum(beta * infected, 1 - 1e-16)) / (shares @ degrees)
    return -np.expm1(degrees * per_edge)


def prevalence(network: Network, transmission: float, *, recovery: float = 1.0, shortcut: bool = False) -> float:
    """Eq. 12–14: the steady infectious share in SIS.

    Args:
        transmission, shortcut: As in `theory.sun.edge_probability`.
        recovery: μ, the chance per step that a case recovers.
    """
    degrees, shares = degree_distribution(network)
    beta, recovery = edge_probability(network, transmission, shortcut=shortcut), parameter("recovery", recovery)
    if beta * (shares @ degrees**2) <= recovery * (shares @ degrees):
        return 0.0
    infected = np.ones(len(degrees))
    for _ in range(100_000):
        risks = _risks(degrees, shares, beta, infected)
        infected, before = np.divide(risks, risks + recovery, out=risks, where=risks > 0), infected
        if np.abs(infected - before).max() < 1e-13:
            break
    return float(shares @ infected)


class _Sis:
    work = 2000
    cases: Floats | None = None

    def __init__(self, network: Network, beta: float, first: float) -> None:
        self._degrees, self._shares = degree_distribution(network)
        self._n_nodes, self._beta, self._infected = network.n_nodes, beta, np.full(len(self._degrees), first)

    def set_conditions(self, conditions: Conditions) -> None:
        """The printed formulas are never given an intervention."""

    def advance(self, step: int, rows: Floats) -> None:
        for row in rows:
            self._infected = (1 - self._infected) * _risks(self._degrees, self._shares, self._beta, self._infected)
            row[1] = row[-1] = self._n_nodes * (self._shares @ self._infected)
        rows[:, 0] = self._n_nodes - rows[:, 1]


def solver(timeline: Timeline) -> Solver:
    experiment = timeline.experiment
    network, model = experiment.network, experiment.model
    beta, first = edge_probability(network, model.transmission), experiment.start.count / network.n_nodes
    if model.compartments.reinfects:
        return _Sis(network, beta, first)
    degrees, shares = degree_distribution(network)
    by_node_and_edge = np.array([shares, shares * degrees / (shares @ degrees)])

    # Eq. 8 comes down to two unknowns, R and the φ of Eq. 9: each grows by what is neither susceptible nor itself.
    def susceptible(y: Floats) -> Floats:
        return (1 - first) * by_node_and_edge @ np.exp(-beta * np.multiply.outer(degrees, y[1]))

    def states(y: Floats) -> list[Floats]:
        return [left := susceptible(y)[0], 1 - left - y[0], y[0]]

    return Ode(network.n_nodes, 2, lambda y: 1 - susceptible(y) - y, states)


def model_threshold(network: Network, model: Model) -> float:
    return sis_threshold(network) if model.compartments.reinfects else sir_threshold(network)
