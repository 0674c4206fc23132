"""The leading eigenvalue of a matrix with no negative entry, given as a sparse array or by its action on a vector."""

import contextlib
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from epicore._base import Advice, Floats, InCode, stop_if_cancelled

_DENSE_SIZE = 24
_POWER_ROUNDS = 12
_MOST_FILL = 2 * 10**8  # Entries within the band of a matrix that is factorised.


def _tolerance(value: float) -> float:
    return min(max(1e-3 * abs(math.log(value)), 1e-7), 1e-3)


class LeadingEigenvalue:
    """For the search for a threshold, which asks of a series of similar matrices where the eigenvalue passes 1.

    Each starts from the eigenvector of the last, and is solved the more closely the nearer its eigenvalue is to 1.
    """

    def __init__(self, size: int) -> None:
        self._vector = np.ones(size)
        self._thin: bool | None = None

    def __call__(self, matrix: Any) -> float:
        def apply(vector: Floats) -> Floats:
            stop_if_cancelled()
            return matrix(vector) if callable(matrix) else matrix @ vector

        if (size := len(self._vector)) <= _DENSE_SIZE:
            dense = np.array([apply(unit) for unit in np.eye(size)]).reshape(size, size)
            return float(np.linalg.eigvals(dense).real.max(initial=0))
        # No entry starts at zero, since the lead may pass to another component of the network.
        vector = self._vector / self._vector.mean() + 1e-3
        value, vector, found = _by_powers(apply, vector)
        if not found and not callable(matrix) and self._is_thin(matrix):
            (value, vector), found = _by_inverses(matrix, vector / vector.mean() + 1e-3), True
        while not found:
            tolerance = _tolerance(value)
            value, vector = _by_arnoldi(apply, vector, tolerance)
            found = tolerance <= 3 * _tolerance(value)
        self._vector = vector
        return value

    def _is_thin(self, matrix: Any) -> bool:
        """As a path, a ring or a grid is. Eigenvalues then crowd together, but the matrix is cheap to factorise."""
        from scipy.sparse.csgraph import reverse_cuthill_mckee

        if self._thin is None:
            place, entries = np.argsort(reverse_cuthill_mckee(matrix)), matrix.tocoo()
            width, size = np.abs(place[entries.row] - place[entries.col]).max(initial=0), len(place)
            self._thin = bool(width**2 <= 2 * size <= 2 * _MOST_FILL / max(width, 1))
        return self._thin


def _by_inverses(matrix: Any, vector: Floats) -> tuple[float, Floats]:
    """Noda's iteration (1971): inverse iteration, shifted to an upper bound that falls to the eigenvalue."""
    from scipy.sparse import eye_array
    from scipy.sparse.linalg import splu

    bound, fall = float((matrix @ vector / vector).max()), math.inf
    while fall > 1e-9 * bound > 1e-90:
        stop_if_cancelled()
        shift = bound * (1 + 1e-11)
        image = splu((shift * eye_array(len(vector)) - matrix).tocsc()).solve(vector)
        fall = bound - (bound := shift - float((vector / np.maximum(image, 1e-300)).min()))
        vector = np.maximum(image / image.max(), 1e-200)
    return bound, vector


def _by_powers(apply: Callable[[Floats], Floats], vector: Floats) -> tuple[float, Floats, bool]:
    """Enough on most networks, and many times cheaper per product than Arnoldi's method."""
    for _ in range(_POWER_ROUNDS):
        image = apply(vector)
        if (total := image.sum()) < 1e-90:
            return 0.0, vector, True
        value = float(total / vector.sum())
        image /= value
        settled = np.abs(image - vector).sum() * value < _tolerance(value) * total
        # A few heavy edges can outgrow the rest while they are still too small a part of the vector to show in a sum.
        if settled and (image <= vector * (1 + 100 * _tolerance(value)) + 1e-12).all():
            return value, image, True
        # Mixing in the old vector stops the swing between the two sides of a bipartite network.
        vector = apply(apply(image + 0.5 * vector))
        vector /= max(vector.mean(), 1e-300)
    return value, vector, False


def _by_arnoldi(apply: Callable[[Floats], Floats], vector: Floats, tolerance: float) -> tuple[float, Floats]:
    from scipy.sparse.linalg import ArpackError, LinearOperator, eigs

    operator = LinearOperator((len(vector),) * 2, apply, dtype=np.float64)
    for basis in (12, min(len(vector), 60)):
        with contextlib.suppress(ArpackError):
            values, vectors = eigs(operator, k=1, which="LR", v0=vector, ncv=basis, maxiter=300, tol=tolerance)
            return max(float(values[0].real), 1e-90), np.abs(vectors[:, 0])
    cure = InCode("theory='degree_based'", "the degree-based one")
    raise ValueError(Advice("this theory's leading eigenvalue did not settle on this network; use ", cure))
