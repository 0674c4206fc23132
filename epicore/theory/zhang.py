"""Zhang, Zhou, Zou and Guan (2008), "Finite epidemic thresholds in fractal scale-free 'large-world' networks", as
printed: the exact structure of the fractal F(t, 1), and percolation on F(t, q).

The paper's text infects with chance λ given "one or more" infected neighbours. Its results need independent edges.
"""

from typing import Any, NamedTuple

import numpy as np
import param

from epicore._base import Floats, Ints, check, declare, shown

__all__ = ["Structure", "connection_chance", "cumulative_degrees", "structure", "threshold"]


def _whole(key: str, value: Any, low: int, high: int) -> int:
    return check(key, declare(param.Integer, low, key, key, bounds=(low, high)), value)


class Structure(NamedTuple):
    """F(t, 1) by the paper's formulas. The arrays have an entry for each degree that occurs, in rising order."""

    nodes: int  # Eq. 3
    edges: int  # Eq. 4
    mean_degree: float  # Eq. 5
    clustering: float  # Eq. 12
    diameter: int  # Eq. 13
    dimension: float  # Eq. 14
    assortativity: float  # Eq. 18
    mean_path: float  # Eq. 19
    degrees: Ints  # Eq. 7
    counts: Ints  # Eq. 2
    clustering_by_degree: Floats  # Eq. 11
    neighbour_degree: Floats  # Eq. 16–17


def structure(generations: int) -> Structure:
    """The exact size, distances, degrees and clustering of F(t, 1), by Eq. 3–19.

    Args:
        generations: The fractal's t.
    """
    t = _whole("generations", generations, 1, 30)
    nodes, edges = (2 * 4**t + 4) // 3, (4 ** (t + 1) - 1) // 3
    roots = (2**t, 2, 1 / (2**t - 1), 3.0)
    older = [(k := 2**m + 1, 2 * 4 ** (t - m), 1 / k, 4 - 3 / k) for m in range(2, t + 1)]
    youngest = (3, 2 * 4 ** (t - 1), 2 / 3, (4 * t + 5 - 4 / 2**t) / 3)
    degrees, counts, clustering, neighbours = map(np.array, zip(*sorted([roots, *older, youngest]), strict=True))
    k1, k2, k3, k2_neighbours = (
        counts / nodes @ (degrees.astype(np.float64) ** power * factor)
        for power, factor in ((1, 1), (2, 1), (3, 1), (2, neighbours))
    )
    distances = (16 * 2**t + 21) * 16**t + (21 * t - 27) * 8**t + 75 * 4**t + 119 * 2**t - 15
    return Structure(
        nodes=nodes,
        edges=edges,
        mean_degree=2 * edges / nodes,
        clustering=float(counts @ clustering / nodes),
        diameter=2**t,
        dimension=2.0,
        assortativity=float((k1 * k2_neighbours - k2**2) / (k1 * k3 - k2**2)),
        mean_path=distances / (21 * (2 + 5 * 4**t + 2 * 16**t)),
        degrees=degrees,
        counts=counts,
        clustering_by_degree=clustering,
        neighbour_degree=neighbours,
    )


def cumulative_degrees(degrees: Any, *, generations: int | None = None) -> Floats:
    """The share of nodes with at least each degree, by Eq. 9.

    Eq. 9 counts the two roots at the top degree, 2^t + 1, although theirs is 2^t.

    Args:
        degrees: Degrees of the form 2^m + 1.
        generations: The fractal's t; unset, the limit of Eq. 10.
    """
    limit = 4 / (np.asarray(degrees, np.float64) - 1) ** 2
    if generations is None:
        return limit
    size = 2 * 4.0 ** _whole("generations", generations, 1, 30)
    return (size * limit + 4) / (size + 4)


def _one_generation(iterative: Any, fixed: Any, q: int) -> Any:
    """The chance that q diamonds join their two ends, given the chance for each kind of edge in them."""
    diamond = fixed * (1 - (1 - iterative) ** 2) ** 2 + (1 - fixed) * (1 - (1 - iterative**2) ** 2)
    return 1 - (1 - diamond) ** q


def connection_chance(transmission: Any, *, generations: int, q: int = 1, corrected: bool = False) -> Any:
    """The chance that an outbreak at one root reaches the other.

    Eq. 20, λ′ = 2λ⁵ − 5λ⁴ + 2λ³ + 2λ² for q = 1, renormalises the fixed edge of each diamond with the other four.

    Args:
        transmission: λ, or an array of values.
        generations, q: As in `networks.fractal`.
        corrected: Whether the fixed edge stays a single edge of chance λ, which is exact.
    """
    chance = single = np.asarray(transmission, np.float64)[()]
    if not np.all((single >= 0) & (single <= 1)):
        raise ValueError(f"transmission is a probability per contact, from 0 to 1; got {shown(transmission)}")
    q = _whole("q", q, 1, 1_000_000)
    for _ in range(_whole("generations", generations, 0, 1000)):
        chance = _one_generation(chance, single if corrected else chance, q)
    return chance


def threshold(q: int = 1) -> float:
    """The unstable fixed point of Eq. 20, which the corrected recursion shares: 1/2 for q = 1.

    Args:
        q: As in `networks.fractal`.
    """
    from scipy.optimize import brentq

    q = _whole("q", q, 1, 1000)
    return float(brentq(lambda x: _one_generation(x, x, q) - x, 0.1 / q, 0.9, xtol=1e-15))
