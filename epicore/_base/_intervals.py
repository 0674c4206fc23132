"""Means and shares over runs, with 95% intervals."""

import math
from collections.abc import Sequence
from statistics import NormalDist
from typing import Any, NamedTuple, Self

import numpy as np

_NORMAL = NormalDist().inv_cdf(0.975)


class Estimate(NamedTuple):
    value: float
    low: float
    high: float
    runs: int


def student(freedom: Any, risk: float = 0.05) -> Any:
    """How many standard errors Student's interval reaches to each side, if it misses the truth with chance `risk`."""
    from scipy.special import stdtrit

    return stdtrit(freedom, 1 - risk / 2)


class Mean(NamedTuple):
    """A sample's mean, which can be averaged and subtracted with its uncertainty carried along."""

    value: float
    variance: float  # Of the mean itself; NaN with fewer than two values.
    freedom: float
    skew: float = 0.0  # Of the mean itself, where its interval is to allow for that.

    @classmethod
    def of(cls, sample: Any) -> Self:
        sample = np.asarray(sample, np.float64)
        variance = float(sample.var(ddof=1)) / len(sample) if len(sample) > 1 else math.nan
        return cls(float(sample.mean()) if len(sample) else math.nan, variance, len(sample) - 1)

    @classmethod
    def with_skew(cls, sample: Any) -> Self:
        """For differences within pairs, say: most are small and a few large, which Student's interval underrates."""
        mean = cls.of(sample)
        if not mean.variance > 0:
            return mean
        return mean._replace(skew=float(np.sum((sample - mean.value) ** 3) / len(sample) ** 3 / mean.variance**1.5))

    def margin(self, risk: float = 0.05) -> float:
        return float(student(self.freedom, risk)) * math.sqrt(self.variance)

    def estimate(self, runs: int) -> Estimate:
        """On the side of a long tail it reaches further, by Johnson's (1978) term and a quarter more.

        That quarter is because a sample shows less skew than there is. `python -m benchmarks.pairs coverage` tests it.
        """
        further = 1.25 * self.skew * (2 * _NORMAL**2 + 1) / 6 * math.sqrt(self.variance)
        low, high = self.value - self.margin() + min(further, 0), self.value + self.margin() + max(further, 0)
        return Estimate(self.value, low, high, runs)


def _weighted_sum(means: Sequence[Mean], weights: Sequence[float]) -> Mean:
    """Of independent means, with the Welch–Satterthwaite degrees of freedom."""
    values, variances, freedoms, skews = np.array(means).T
    variances *= np.square(weights)
    freedom = variances.sum() ** 2 / (variances**2 / freedoms).sum() if variances.any() else 1.0
    skew = np.sign(weights) * skews @ (variances / variances.sum()) ** 1.5 if variances.any() else 0.0
    return Mean(float(values @ weights), float(variances.sum()), float(freedom), float(skew))


def difference(first: Mean, second: Mean) -> Mean:
    return _weighted_sum([first, second], [1, -1])


def mean_estimate(values: Any) -> Estimate:
    return Mean.of(values).estimate(len(values))


def share_interval(hits: Any, runs: float) -> tuple[Any, Any]:
    """Wilson's interval, which stays honest at shares of 0 and 1."""
    spread = _NORMAL * np.sqrt(hits * (1 - hits / runs) + _NORMAL**2 / 4)
    low, high = ((hits + _NORMAL**2 / 2 + sign * spread) / (runs + _NORMAL**2) for sign in (-1, 1))
    return np.where(hits == 0, 0.0, low), np.where(hits == runs, 1.0, high)


def share_estimate(hits: int, runs: int) -> Estimate:
    low, high = share_interval(hits, runs)
    return Estimate(float(hits / runs), float(low), float(high), runs)


def difference_estimate(first: Any, second: Any) -> Estimate:
    """The mean of `first` less that of `second`, from independent samples, with Welch's interval."""
    return difference(Mean.of(first), Mean.of(second)).estimate(min(len(first), len(second)))
