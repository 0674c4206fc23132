"""Transmission that drifts: a factor on it that runs straight between *knots*, and is 1 at the first.

From one knot to the next its logarithm changes by a normal amount, whose sd, the *pace*, is estimated too.
"""

import math
from typing import NamedTuple

import numpy as np

from epicore._base import Floats
from epicore.model import ByTime

PACES = np.geomspace(0.03, 0.6, 25)  # Before the data, each is as likely as another.
MOST_KNOTS = 60
_LARGEST = 100  # Of any factor.


class Drift(NamedTuple):
    every: int  # Steps.

    def n_knots(self, steps: int) -> int:
        """After the first, to cover so many steps."""
        return math.ceil(steps / self.every)

    def continued(self, logs: Floats, steps: int, rng: np.random.Generator) -> Floats:
        """Each row of the knots' logarithms, with more to cover so many steps, at a pace that its own make likely."""
        squares = np.square(np.diff(logs, prepend=0)).sum(axis=1, keepdims=True)
        evidence = -squares / (2 * PACES**2) - logs.shape[1] * np.log(PACES)
        paces = PACES[(evidence + rng.gumbel(size=evidence.shape)).argmax(axis=1)]
        changes = rng.standard_normal((self.n_knots(steps) - logs.shape[1], len(logs))) * paces
        return np.hstack([logs, logs[:, -1:] + changes.cumsum(axis=0).T])

    def forcing(self, logs: Floats, lead: int) -> ByTime:
        factors = np.minimum(np.exp(logs), _LARGEST).tolist()
        points = {lead + self.every * knot: factor for knot, factor in enumerate([1.0, *factors])}
        return ByTime({0: 1.0} | points, between="linear")


def walk_precision(n_knots: int) -> Floats:
    """Of the knots' logarithms, at a pace of 1."""
    changes = np.eye(n_knots) - np.eye(n_knots, k=-1)
    return changes.T @ changes
