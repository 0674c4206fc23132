"""Many unknowns at once, where no simulated data set is near the observed one in every respect.

Near the estimate, the features of the counts are taken to be linear in the unknowns, with normal errors that hold the
outbreak's chance and the counts' noise. Slopes and errors are measured on simulated outbreaks, and measured again
around each new estimate: iterated posterior linearisation (García-Fernández, Svensson, Morelande and Särkkä 2015).

A particle filter on paused runs is no better. In eight outbreaks, with half as much CPU time again, its error in Rt was
0.28 against 0.30, but its 90% intervals held the share reported four times, against seven.
"""

from typing import NamedTuple

import numpy as np

from epicore._base import Floats, Ints
from ._drift import PACES, walk_precision
from ._matching import Proposal, nearest, slopes

_BINS = 24
_SINGLE = 3  # The last counts say most of what comes next, so each is a bin of its own.
_BEND = 5.0
_FIRST_PACE = 0.15


def scaled(counts: Floats) -> Floats:
    """Like a root for a few cases, whose noise is Poisson, and like a logarithm for many, which grow by factors."""
    return np.arcsinh(np.sqrt(counts / _BEND))


def unscaled(values: Floats) -> Floats:
    return _BEND * np.sinh(np.clip(values, 0, 20)) ** 2


def fine_features(counts: Floats, shares: Floats, n_knots: int, rough: bool) -> Floats:
    """`shares` are as in `Stream.shares`. `rough` adds how much the counts jump about, which tells of the noise."""
    length = counts.shape[-1]
    starts = np.linspace(0, max(length - _SINGLE, 0), max(_BINS, n_knots), endpoint=False).astype(int)
    sums = np.add.reduceat(counts, np.unique([*starts, *range(length)[-_SINGLE:]]), axis=-1)
    even = np.sqrt(counts[:, shares > 0.3] / shares[shares > 0.3])
    if not rough or even.shape[1] <= 4:
        return scaled(sums)
    # Large counts would otherwise drown the others.
    jumps = np.square(np.diff(even, 2)) / (1 + even[:, 1:-1] ** 2 / 50)
    return np.column_stack([scaled(sums), np.log(0.1 + jumps.mean(axis=-1)) / 4])


def _prior_precision(n_settings: int, n_knots: int, pace: float) -> Floats:
    precision = np.eye(n_settings + n_knots)
    precision[n_settings:, n_settings:] = walk_precision(n_knots) / pace**2
    return precision


def first_proposal(n_settings: int, n_knots: int) -> Proposal:
    covariance = np.linalg.inv(_prior_precision(n_settings, n_knots, _FIRST_PACE))
    return Proposal(np.zeros(len(covariance)), covariance.astype(np.float64))


class Linearised(NamedTuple):
    """The posterior: a normal distribution for each pace."""

    parts: list[Proposal]
    chances: Floats
    misfit: float  # The observed features' mean squared error, where 1 is usual.
    n_runs: int

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        counts = rng.multinomial(count, self.chances)
        return rng.permutation(np.vstack([part.draw(own, rng) for part, own in zip(self.parts, counts, strict=True)]))

    def moments(self) -> Proposal:
        means = np.array([part.mean for part in self.parts])
        apart = means - self.chances @ means
        within = np.tensordot(self.chances, [part.covariance for part in self.parts], 1)
        return Proposal(self.chances @ means, within + (apart.T * self.chances) @ apart)


def linearised(scores: Floats, offsets: Floats, sizes: Floats, n_knots: int) -> Linearised:
    """From runs whose features are `offsets` from the observed, and whose counts are `sizes` times as many in all."""
    # An outbreak that died out is no small change from one that did not. All that it tells is which settings spread.
    spread = sizes >= min(0.15, np.quantile(sizes, 0.75))
    centre = scores[spread].mean(axis=0)
    pull = np.linalg.solve(np.atleast_2d(np.cov(scores.T)), centre - scores.mean(axis=0))
    centred, offsets = scores[spread] - centre, offsets[spread]
    (n_runs, size), n_features, missed = centred.shape, offsets.shape[1], -offsets.mean(axis=0)
    gradient = np.linalg.lstsq(centred, offsets + missed)[0]
    errors = offsets + missed - centred @ gradient
    # With this divisor the inverse is unbiased, and allows for the error of the fitted line.
    noise = errors.T @ errors / max(n_runs - size - 2 * n_features, n_runs / 4) + 1e-5 * np.eye(n_features)
    weighted = np.linalg.solve(noise, gradient.T)
    information = gradient @ weighted
    evidence = missed @ weighted + information @ centre + pull
    parts, logs = [], []
    for pace in PACES if n_knots else PACES[:1]:
        precision = _prior_precision(size - n_knots, n_knots, pace) + information
        covariance = np.linalg.inv(precision)
        parts.append(Proposal(covariance @ evidence, (covariance + covariance.T) / 2))
        logs.append((evidence @ parts[-1].mean - np.linalg.slogdet(precision)[1]) / 2 - n_knots * np.log(pace))
    chances = np.exp(np.array(logs) - max(logs))
    left = missed - (parts[int(chances.argmax())].mean - centre) @ gradient
    return Linearised(parts, chances / chances.sum(), float(left @ np.linalg.solve(noise, left) / n_features), n_runs)


def towards(proposal: Proposal, estimate: Proposal) -> Proposal:
    """The next proposal. The line holds only near the settings that it was measured on, so a long way is cut short."""
    shift = estimate.mean - proposal.mean
    distance = np.sqrt(proposal.distances(estimate.mean[None])[0])
    share = min(1, (1 + np.sqrt(len(shift)) / 2) / max(distance, 1e-9))
    covariance = share * estimate.covariance + (1 - share) * proposal.covariance
    return Proposal(proposal.mean + share * shift, covariance + np.outer(shift, shift) * share**2 / 4)


def moved(scores: Floats, offsets: Floats, values: Floats, targets: Floats, rng: np.random.Generator) -> Floats:
    """For each of the `targets`, the `values` of a run as if it had had those scores and the observed counts.

    The runs are taken among those whose counts were nearest.
    """
    n_slopes = scores.shape[1] + offsets.shape[1]
    count = min(max(len(offsets) // 2, 6 * n_slopes), len(offsets))
    near, _ = nearest(np.square(offsets).sum(axis=1), count, rng)
    causes, values = np.hstack([scores[near], offsets[near]]), values[near].astype(np.float64)
    # `slopes` gives none to what barely varies, and here small differences count.
    sds = causes.std(axis=0) + 0.01
    gradient = slopes(causes / sds, values, np.ones(count)) / sds[:, None]
    errors = values - values.mean(axis=0) - (causes - causes.mean(axis=0)) @ gradient
    share = min(n_slopes / count, 0.3)  # As in `matched`.
    wanted = np.hstack([targets, np.zeros((len(targets), offsets.shape[1]))]) - causes.mean(axis=0)
    rows = np.resize(rng.permutation(count), len(targets))
    return values.mean(axis=0) + wanted @ gradient + errors[rows] * np.sqrt((1 + share) / (1 - share))


def closest(offsets: Floats, present: Floats, count: int, rng: np.random.Generator) -> Ints:
    """So many runs, among those that `moved` would change least in these values of their `present` state."""
    near, _ = nearest(np.square(offsets).sum(axis=1), len(offsets) // 2, rng)
    values = scaled(present[near].astype(np.float64))
    shifts = offsets[near] @ slopes(offsets[near], values, np.ones(len(near)))
    distances = np.square(shifts / ((values - shifts).std(axis=0) + 0.01)).mean(axis=1)
    lengths = np.square(offsets[near]).sum(axis=1)
    kept, _ = nearest(distances + lengths / (np.median(lengths) + 1e-9), max(len(near) // 16, 1), rng)
    return near[np.resize(rng.permutation(kept), count)]
