"""Which simulated data sets are like the observed one, and what they say of whatever produced it.

This is approximate Bayesian computation. Among the nearest data sets, a regression learns which of their features tell
of the unknowns (Fearnhead and Prangle 2012). Those nearest in that respect are kept, and each is corrected for the
distance that is left (Beaumont, Zhang and Balding 2002).
"""

import math
from typing import NamedTuple

import numpy as np

from epicore._base import Floats, Ints

_BINS = 16
_NEAR, _KEPT = 3000, 1000
_RIDGE = 1e-3


class Proposal(NamedTuple):
    """A normal distribution of scores."""

    mean: Floats
    covariance: Floats

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        return self.mean + rng.standard_normal((count, len(self.mean))) @ np.linalg.cholesky(self.covariance).T

    def density(self, scores: Floats) -> Floats:
        """Relative to the prior's."""
        exponent = (scores**2).sum(axis=1) - self.distances(scores)
        return np.exp(exponent / 2) / math.sqrt(np.linalg.det(self.covariance))

    def distances(self, scores: Floats) -> Floats:
        """Squared, in sds."""
        centred = scores - self.mean
        return (centred @ np.linalg.inv(self.covariance) * centred).sum(axis=1)


def features_of(counts: Floats, rough: bool) -> Floats:
    """On the scale of square roots, where Poisson noise has the same size everywhere.

    `rough` adds how much the counts jump about, which alone tells of the noise.
    """
    length = counts.shape[-1]
    starts = np.unique(np.linspace(0, length, _BINS, endpoint=False).astype(int))
    sums = np.add.reduceat(counts, starts, axis=-1)
    total, places = sums.sum(axis=-1), np.arange(len(starts))
    centre = (sums * places).sum(axis=-1) / (total + 1e-9)
    width = np.sqrt((sums * (places - centre[:, None]) ** 2).sum(axis=-1) / (total + 1e-9))
    # The last three say the same of an outbreak that came early or late.
    columns = [*np.sqrt(sums).T, centre, width, np.sqrt(total), np.sqrt(sums.max(axis=-1))]
    if rough and length > 4:
        columns.append(2 * np.log(0.1 + np.square(np.diff(np.sqrt(counts), 3, axis=-1)).mean(axis=-1)))
    return np.column_stack(columns)


def nearest(distances: Floats, count: int, rng: np.random.Generator) -> tuple[Ints, Floats]:
    """Their places, and Epanechnikov's weights. Ties fall at random."""
    shuffled = rng.permutation(len(distances))
    places = shuffled[np.argsort(distances[shuffled], kind="stable")[:count]]
    return places, 1 - distances[places] / (1.05 * distances[places[-1]] + 1e-12)


def slopes(offsets: Floats, values: Floats, weights: Floats) -> Floats:
    weights = weights / weights.sum()
    offsets, values = offsets - weights @ offsets, values - weights @ values
    weighted = offsets.T * weights
    spread = weighted @ offsets
    # A feature in which all are alike is given no slope, however far off the observed one is.
    return np.linalg.solve(spread + np.diag(_RIDGE * np.diag(spread) + 1e-3), weighted @ values)


def _sd(values: Floats, weights: Floats) -> Floats:
    centred = values - np.average(values, axis=0, weights=weights)
    return np.sqrt(np.average(centred**2, axis=0, weights=weights))


class Match(NamedTuple):
    places: Ints  # Among the simulated data sets.
    weights: Floats  # They add to 1.
    values: Floats

    def drawn(self, count: int, rng: np.random.Generator) -> Ints:
        """Rows of equal weight, by systematic resampling."""
        rows = np.searchsorted(np.cumsum(self.weights), (np.arange(count) + rng.random()) / count)
        return rng.permutation(np.minimum(rows, len(self.weights) - 1))


def matched(offsets: Floats, values: Floats, weights: Floats, rng: np.random.Generator, corrected: bool) -> Match:
    """The `values` of the data sets whose features are `offsets` from the observed, as if they had been just those."""
    near, closeness = nearest(np.square(offsets).sum(axis=1), max(min(_NEAR, len(offsets) // 5), 1), rng)
    offsets, values, weights = offsets[near], values[near].astype(np.float64), weights[near]
    if corrected:
        shifts = offsets @ slopes(offsets, values, closeness * np.sqrt(weights))
        scale = _sd(values - shifts, closeness) + 0.01
        # A little of the plain distance keeps out data sets that only seem alike through the regression.
        distances = np.square(shifts / scale).mean(axis=1) + 0.5 * (1 - closeness)
    else:
        distances = np.square(offsets).sum(axis=1)
    kept, closeness = nearest(distances, max(min(_KEPT, len(near) // 2) // (1 if corrected else 5), 1), rng)
    offsets, values, weights = offsets[kept], values[kept], weights[kept] * closeness
    if corrected:
        values = values - offsets @ slopes(offsets, values, weights)
        # A regression's residuals are smaller than its errors on a new case would be, by this well-known factor.
        share = min(offsets.shape[1] * np.square(weights).sum() / weights.sum() ** 2, 0.3)
        mean = np.average(values, axis=0, weights=weights)
        values = mean + (values - mean) * np.sqrt((1 + share) / (1 - share))
    return Match(near[kept], weights / weights.sum(), values)


def strangeness(offsets: Floats, rng: np.random.Generator) -> float:
    """How far the observed data are from their nearest simulated neighbours, where 1 is far for the model's own data.

    The yardstick is the loneliest of the 200 data sets that are most like the observed.
    """
    lengths = np.square(offsets).sum(axis=1)
    near = offsets[nearest(lengths, _NEAR, rng)[0]]
    squares = np.square(near).sum(axis=1)
    apart = np.sort(squares[:200, None] + squares - 2 * near[:200] @ near.T, axis=1)[:, 1:6].mean(axis=1)
    return float(np.sqrt(np.sort(lengths)[:5].mean() / max(apart.max(), 4.0)))
