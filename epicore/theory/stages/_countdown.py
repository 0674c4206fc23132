"""A duration as a discrete phase-type distribution, which theories can follow with a few numbers.

A *countdown* is a column of stages, each left for the one below with the same chance per tick. A node enters at a
random height. With a chance of 1, its height is its residual time, which is exact. With a smaller chance a few stages
give almost the same distribution (a mixture of negative binomials): about five for a gamma period, in place of
hundreds.
"""

import functools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from epicore._base import Floats, Ints
from epicore.model import Stay

_TOLERANCE = 5e-4  # In the survival function. The mean is always kept.
_SHORT = 16  # A duration of up to so many ticks is followed exactly.
_HEIGHTS = (2, 3, 4, 5, 6, 8, 10, 12, 16, 20, 26, 32, 48, 64, 96, 128, 256, 512)


class Countdown(NamedTuple):
    wait: int  # Which of the state's waits ends at its foot.
    leaving: float  # The chance per tick.
    entering: Floats  # The chance at each height.


@functools.lru_cache(256)
def countdowns(stay: Stay, ticks: int) -> tuple[Floats, list[Countdown]]:
    """For a stay that is not exponential: each wait's chance of ending it at once, and the countdowns for the rest.

    A length between two whole numbers of ticks is rounded up or down at random, which keeps its mean.
    """
    times, chances = stay.cut_at(np.arange(4096) / ticks)
    times = np.round(times * ticks, 9)
    low, rest = np.divmod(times, 1)
    lengths, place = np.unique(np.concatenate([low, low + 1]), return_inverse=True)
    at_once, found = np.zeros(len(chances)), []
    for wait, chance in enumerate(chances):
        conditions = np.bincount(place, np.concatenate([chance * (1 - rest), chance * rest]))
        at_once[wait], kept = conditions[lengths == 0].sum(), (lengths > 0) & (conditions > 1e-15)
        if total := conditions[kept].sum():
            found += [
                Countdown(wait, q, total * shares) for q, shares in _fitted(lengths[kept], conditions[kept] / total)
            ]
    return at_once, found


def _fitted(lengths: Floats, conditions: Floats) -> list[tuple[float, Floats]]:
    """The `leaving` and `entering` of the fewest stages that match this distribution of `lengths`.

    The chances of entering are fitted to its survival function by non-negative least squares.
    """
    from scipy.optimize import nnls

    mean, survival = float(lengths @ conditions), 1 - np.cumsum(conditions)
    longest = lengths[np.argmax(survival < 1e-7)]
    usual = lengths[np.argmax(survival < 1e-3)]
    times = [np.linspace(0, usual, 300), np.geomspace(1, 4 * longest, 80), mean * np.linspace(0.5, 1.5, 100)]
    at = np.unique(np.concatenate([*times, lengths[conditions > 0.01] - 1, lengths[conditions > 0.01]]).round())
    wanted = np.append(1, survival)[np.searchsorted(lengths, at, "right")]
    best: tuple[float, list[tuple[float, Floats]]] = np.inf, []
    for height, chances in _shapes(mean, longest):
        if longest <= max(_SHORT, height * len(chances)):
            return [(1.0, np.bincount(np.minimum(lengths, longest).astype(np.intp) - 1, conditions).astype(np.float64))]
        # The last column is a single tick, on which rounding heaps the shortest lengths.
        basis = np.hstack([*(_survival(at, chance, height) for chance in chances), at[:, None] < 1])
        means = np.concatenate([*(np.arange(1, height + 1) / chance for chance in chances), [1]]) / mean
        try:
            shares = nnls(np.vstack([basis, 1e3 * means, np.full(len(means), 1e3)]), np.append(wanted, [1e3, 1e3]))[0]
        except RuntimeError:
            continue
        shares = np.where(shares > 1e-9, shares, 0) / shares[shares > 1e-9].sum()
        if (gap := np.abs(basis @ shares - wanted).max()) < best[0] and abs(means @ shares - 1) < 1e-5:
            rows = zip([*chances, 1.0], [*shares[:-1].reshape(-1, height), shares[-1:]], strict=True)
            best = gap, [(chance, np.trim_zeros(row, "b")) for chance, row in rows if row.any()]
        if best[0] < _TOLERANCE:
            break
    return best[1]


def _shapes(mean: float, longest: float) -> Iterator[tuple[int, list[float]]]:
    """Heights and chances to try, with the fewest stages first. Several countdowns serve a long tail."""
    shapes = [
        (height, [height / mean / slack])
        for height in _HEIGHTS
        for slack in ((1, 1.15, 1.3, 1.5, 2, 3, 5) if height < 100 else (1, 2))
    ]
    for shortest in (mean / 4, mean / 16, mean / 128, 1.0):
        scales = max(shortest, 1.0) * 3.0 ** np.arange(40)
        shapes += [(height, list(1 / scales[scales < longest / 3])) for height in (1, 2, 3, 5)]
    for height, chances in sorted(shapes, key=lambda shape: shape[0] * len(shape[1])):
        if chances:
            yield height, [min(chance, 1.0) for chance in chances]


def _survival(times: Floats | Ints, leaving: float, height: int) -> Floats:
    """(times, heights): the chance that a node which entered at that height is still in the countdown."""
    from scipy.special import bdtr

    return bdtr(np.minimum(np.arange(height), times[:, None]), times[:, None].astype(np.int64), leaving)
