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

    @classmethod
    def of(cls, sample: Any) -> Self:
        sample = np.asarray(sample, np.float64)
        variance = float(sample.var(ddof=1)) / len(sample) if len(sample) > 1 else math.nan
        return cls(float(sample.mean()) if len(sample) else math.nan, variance, len(sample) - 1)

    def margin(self, risk: float = 0.05) -> float:
        return float(student(self.freedom, risk)) * math.sqrt(self.variance)

    def estimate(self, runs: int) -> Estimate:
        return Estimate(self.value, self.value - self.margin(), self.value + self.margin(), runs)


def _weighted_sum(means: Sequence[Mean], weights: Sequence[float]) -> Mean:
    """Of independent means, with the Welch–Satterthwaite degrees of freedom."""
    values, variances, freedoms = np.array(means).T
    variances *= np.square(weights)
    freedom = variances.sum() ** 2 / (variances**2 / freedoms).sum() if variances.any() else 1.0
    return Mean(float(values @ weights), float(variances.sum()), float(freedom))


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
