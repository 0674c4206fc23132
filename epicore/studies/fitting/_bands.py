"""Outbreaks whose counts were like the observed, and the tables of their bands."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from epicore._base import Floats, Ints, pd
from epicore.clock import date_at
from epicore.experiment import NEW
from ._data import noisy
from ._linear import moved, scaled, unscaled
from ._matching import matched
from ._observed import Stream
from ._problem import Problem, Simulated

BAND = ("median", "low", "high", "observed_low", "observed_high")
_CURVES = 1000


class Outbreaks(NamedTuple):
    """A row for each of these equally likely ones."""

    curves: Floats  # As in `Simulated`.
    scores: Floats


def matching_outbreaks(pool: Simulated, weights: Floats, rng: np.random.Generator, corrected: bool) -> Outbreaks:
    match = matched(pool.offsets, np.sqrt(pool.curves).reshape(len(weights), -1), weights, rng, corrected)
    rows = match.drawn(_CURVES, rng)
    return _within(pool, np.maximum(match.values[rows], 0) ** 2, pool.scores[match.places[rows]])


def moved_outbreaks(pool: Simulated, scores: Floats, rng: np.random.Generator) -> Outbreaks:
    """One for each row of the posterior's `scores`."""
    values = moved(pool.scores, pool.offsets, scaled(pool.curves).reshape(len(pool.scores), -1), scores, rng)
    return _within(pool, unscaled(values), scores)


def _within(pool: Simulated, values: Floats, scores: Floats) -> Outbreaks:
    """A correction must not make more cases than there are people."""
    curves = values.reshape(len(values), *pool.curves.shape[1:])
    return Outbreaks(np.minimum(curves, pool.curves.max(axis=(0, 2))[:, None]), scores)


def as_counted(
    problem: Problem, stream: Stream, curves: Floats, scores: Floats, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """The counts to expect once all are in, and such counts with their noise."""
    share = problem.observing_in(scores, stream, "reporting")[:, None]
    dispersion, observed = problem.observing_in(scores, stream, "dispersion"), stream.observed
    if not (stream.delay or problem.scenario.delay):  # Or else they are not whole people.
        curves = np.rint(curves / share) * share
    if not observed.accumulates(stream.measure):
        curves = curves * stream.by_weekday(range(curves.shape[1]))
        return curves, noisy(rng, curves, dispersion)
    curves, last = np.maximum.accumulate(curves, axis=1), observed.reports[-1]
    counts = noisy(rng, np.diff(curves, prepend=0), dispersion).cumsum(axis=1)
    counts[:, last:] += observed.counts[-1] - counts[:, [last]]
    return curves, counts


def band_of(curves: Floats, counts: Floats | None) -> Floats:
    """The rows of `BAND`; the last two only if there are `counts`."""
    band = np.quantile(curves, [0.5, 0.05, 0.95], axis=0)
    return band if counts is None else np.vstack([band, np.quantile(counts, [0.05, 0.95], axis=0)])


def listed_reports(stream: Stream, n_reports: int) -> Ints:
    """The reports that a table lists: all, or for sums over a period those of the counts, and a period apart beyond."""
    observed = stream.observed
    period = round((stream.period or 0) * observed.per_step)
    if not stream.measure.startswith(NEW) or period <= 1:
        return np.arange(n_reports)
    starts = [observed.reports[0] % period, *observed.reports]
    ends = [report - period // 2 for report in observed.reports] + [n_reports]
    spaced = (np.arange(start, end, period) for start, end in zip(starts, ends, strict=True))
    return np.unique(np.concatenate([observed.reports, *spaced]))


def time_columns(problem: Problem, n_reports: int) -> pd.DataFrame:
    scenario, per_step = problem.scenario, problem.observed.per_step
    times = np.arange(n_reports) / per_step
    table = pd.DataFrame({scenario.clock.column: times if per_step > 1 else times.astype(np.int64)})
    return table.assign(date=date_at(scenario.start_date, times, scenario.clock)) if scenario.start_date else table


def band_table(problem: Problem, stream: Stream, band: Floats) -> pd.DataFrame:
    table = time_columns(problem, band.shape[1])
    if len(band) == len(BAND):
        table["observed"] = pd.Series(stream.observed.counts, stream.observed.reports, dtype=np.float64)
    table = table.assign(**dict(zip(BAND, band, strict=False)))
    return table.iloc[listed_reports(stream, len(table))].reset_index(drop=True)
