"""Means over runs that come in rows, with intervals that allow for what the runs of a row share."""

import math
from typing import NamedTuple

import numpy as np

from epicore._base import Bools, Estimate, Floats, Ints, Mean, difference, share_interval


def completed(values: Floats) -> Floats:
    """With no NaN, and with the same mean and, to first order, the same error as the mean of those that are known."""
    known = ~np.isnan(values)
    if known.all() or not known.any():
        return values
    mean = values[known].mean()
    return mean + np.where(known, values - mean, 0) / known.mean()


class Sampling(NamedTuple):
    """Two stages: rows of settings are drawn, and then runs for each (Cochran 1977, chapter 10)."""

    families: Ints  # Of each row. Rows of different families are independent.
    runs: int  # In each row.
    share: float  # Of all the rows that there are, those that were taken.

    def _mean(self, values: Floats) -> Mean:
        rows, mean = values.reshape(-1, self.runs), float(values.mean())
        if len(rows) == 1:
            return Mean.with_skew(values)
        within = Mean(0.0, self.share * rows.var(axis=1, ddof=1).mean() / len(values), len(values) - len(rows))
        if self.share == 1:
            return within._replace(value=mean, skew=Mean.with_skew((rows.T - rows.mean(axis=1)).ravel()).skew)
        sums = np.bincount(self.families, rows.mean(axis=1) - mean)
        between = Mean.with_skew(sums * len(sums) / len(rows))
        return difference(between._replace(value=mean, variance=(1 - self.share) * between.variance), within)

    def estimate(self, values: Floats) -> Estimate:
        return self._mean(values).estimate(len(values))

    def chance(self, hits: Bools | Floats) -> Estimate:
        """Wilson's interval, for as many independent runs as would give the same variance."""
        mean, runs = self._mean(hits.astype(np.float64)), float(len(hits))
        if mean.variance > 0:
            runs = min(runs, mean.value * (1 - mean.value) / mean.variance)
        elif self.share < 1:
            runs = self.families.max() + 1
        low, high = share_interval(mean.value * runs, runs)
        return Estimate(mean.value, float(low), float(high), len(hits))

    def spreads(self, values: Floats) -> tuple[float, float]:
        """The standard deviations of one run's value that come from its row, and from its own chance."""
        rows = values.reshape(-1, self.runs)
        within = rows.var(axis=1, ddof=1).mean()
        if len(rows) == 1:
            return 0.0, math.sqrt(within)
        between = rows.mean(axis=1).var(ddof=1) - within / self.runs
        return math.sqrt(max(between * (1 - self.share / len(rows)), 0)), math.sqrt(within)
