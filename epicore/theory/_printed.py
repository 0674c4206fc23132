"""What the papers' formulas share: the degree distribution, and a solver for their differential equations."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from epicore._base import Floats
from epicore.model import Model
from epicore.network import Network, checked_network
from epicore.theory.stages import Conditions


def degree_distribution(network: Network) -> tuple[Floats, Floats]:
    """The degrees that occur, and the share of the nodes that has each."""
    counts = np.bincount(checked_network(network).degrees)
    if len(counts) == 1:
        raise ValueError("the papers' formulas divide by the mean degree, and this network has no edges")
    degrees = np.flatnonzero(counts)
    return degrees.astype(np.float64), counts[degrees] / network.n_nodes


def parameter(key: str, value: Any) -> Any:
    return getattr(Model(**{key: value}), key)


class Ode:
    """A `Solver` for equations in continuous time, read off at whole steps.

    `slope(y)` is dy/dt, from y = 0. `shares(y)` gives the share of the nodes in each state, for a column of y per step.
    """

    work = 1000
    cases: Floats | None = None

    def __init__(
        self, n_nodes: int, size: int, slope: Callable[[Floats], Any], shares: Callable[[Floats], Sequence[Floats]]
    ) -> None:
        self._n_nodes, self._y, self._slope, self._shares = n_nodes, np.zeros(size), slope, shares

    def set_conditions(self, conditions: Conditions) -> None:
        """The printed formulas are never given an intervention."""

    def advance(self, step: int, rows: Floats) -> None:
        from scipy.integrate import solve_ivp

        times = np.arange(len(rows) + 1)
        path = solve_ivp(lambda _, y: self._slope(y), times[[0, -1]], self._y, t_eval=times, rtol=1e-9, atol=1e-13).y
        counts = self._n_nodes * np.clip(self._shares(path), 0, 1)
        rows[:, :-2], rows[:, -1] = counts[:, 1:].T, np.maximum(-np.diff(counts[0]), 0)
        self._y = path[:, -1]
