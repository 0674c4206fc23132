"""Observed counts on the model's clock, and how a simulated outbreak would have been observed."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Mapping, Set
from typing import Any, NamedTuple

import numpy as np

from epicore._base import Advice, Floats, Using, pd, shown
from epicore.clock import Clock, scheduled
from epicore.experiment import NEW, Observation
from epicore.simulation import Runs

MOST_REPORTS = 2000
NOISES: dict[str, str] = {"poisson": "Poisson", "negative_binomial": "Negative binomial"}

_OF_ARRIVALS = re.compile(r"(?<![a-z])new(?![a-z])|newcases|inciden|onset|admission|death", re.IGNORECASE)


class CountSeries(NamedTuple):
    """Counts, by the simulation's reports since their step 0."""

    reports: tuple[int, ...]
    counts: tuple[float, ...]
    per_step: int  # Reports.
    windows: tuple[int, ...]  # The reports that each count of new cases adds up.

    @property
    def times(self) -> Floats:
        return np.array(self.reports) / self.per_step

    def accumulates(self, measure: str) -> bool:
        """Cases so far that never fall are a sum of reports, whose errors add up too."""
        return measure == "cases" and bool((np.diff(self.counts) >= 0).all())

    def independent(self, counts: np.ndarray, measure: str) -> np.ndarray:
        """The values on which noise acts separately."""
        return np.diff(counts, axis=-1, prepend=0) if self.accumulates(measure) else counts

    def expected(self, series: np.ndarray, observation: Observation) -> Floats:
        """From step 0 of the counts on. Where a count covers more or less than the usual period, so does this."""
        lead = observation.lead * self.per_step
        counts = observation.expected(series, self.per_step)[..., lead:]
        for window in set(self.windows) - {observation.window(self.per_step)}:
            reports = [report for report, its in zip(self.reports, self.windows, strict=True) if its == window]
            other = observation._replace(period=window / self.per_step).expected(series, self.per_step)
            counts[..., reports] = other[..., lead:][..., reports]
        return counts


def noisy(rng: np.random.Generator, expected: Floats, dispersion: Floats) -> Floats:
    """Negative binomial, of variance m + m²/dispersion; Poisson where the dispersion is infinite."""
    if np.isfinite(dispersion).all():
        expected = rng.gamma(dispersion[:, None], expected / dispersion[:, None])
    return rng.poisson(expected).astype(np.float64)


def placed_counts(observed: Any, clock: Clock, observation: Observation) -> tuple[CountSeries, Observation]:
    """The counts, and how they were observed, with the period and the first date that they show."""
    series, sums = _series(observed), observation.measure.startswith(NEW)
    if observation.period is not None and not sums:
        cause = f"only new cases are counted over a period, and not {observation.measure!r}; so give no time "
        raise ValueError(Advice(cause, Using("period")))
    found = scheduled(
        series.index,
        clock,
        sums=sums,
        period=observation.period,
        start_date=observation.start_date,
        has_lead=observation.has_lead,
    )
    if found.reports[0] < 0:
        cure = Advice("give an earlier date ", Using("start_date")) if observation.start_date else "number them from 0"
        raise ValueError(Advice("some counts are from before step 0; leave them out, or ", cure))
    if (last := found.reports[-1]) >= MOST_REPORTS:
        cure = "count steps from the outbreak's start, or use a longer unit"
        raise ValueError(f"a fit covers at most {MOST_REPORTS:,} reports, and these need {last + 1:,}; {cure}")
    known = series.notna().to_numpy()
    reports, counts, windows = (tuple(each[known].tolist()) for each in (found.reports, series, found.windows))
    period = found.period / found.per_step if sums else None
    start_date = None if found.zero is None else found.zero.isoformat().removesuffix("T00:00:00")
    return CountSeries(reports, counts, found.per_step, windows), observation._replace(
        period=period, start_date=start_date
    )


def refuse_unsaid_arrivals(observed: Any, counted: str | None) -> None:
    """Unless told, a fit takes counts for the infectious. Their own heading may say that they are not."""
    if counted is None and isinstance(observed, pd.DataFrame | pd.Series):
        heading = str(observed.name if isinstance(observed, pd.Series) else next(iter(observed.columns), ""))
        if _OF_ARRIVALS.search(heading):
            cause = f"counts headed {shown(heading)} do not look like the number infectious; say what they count "
            raise ValueError(Advice(cause, Using(counted="new_cases")))


def closest_run(runs: Runs, observed: CountSeries, observation: Observation) -> int:
    """The run whose counts would be most like the observed. They are compared by their square roots, as a fit does."""
    expected = observation.expected(runs.series(observation.measure), runs.reports)
    after_the_end = 0 if observation.measure.startswith(NEW) else None
    counts = [np.interp(observed.times + observation.lead, runs.times, run, right=after_the_end) for run in expected]
    return int(np.square(np.sqrt(np.maximum(counts, 0)) - np.sqrt(observed.counts)).sum(axis=1).argmin())


def _series(observed: Any) -> pd.Series:
    """In order, with NaN in a gap, and with numbers or dates as its index."""
    if isinstance(observed, pd.DataFrame) and observed.shape[1] == 1:
        observed = observed.iloc[:, 0]
    if isinstance(observed, str | bytes | Set | pd.DataFrame) or not isinstance(observed, Iterable):
        kinds = "a sequence of counts from step 0, or a Series by step or date (epicore.read_counts reads one)"
        raise ValueError(f"observed is {kinds}; got {shown(observed)}")
    series = pd.Series(observed if isinstance(observed, Mapping | pd.Series) else list(observed), dtype=object)
    for place, count in series.items():
        is_count = isinstance(count, int | float | np.number) and not isinstance(count, bool) and 0 <= count < math.inf
        if not is_count and pd.isna(count) is not True:
            raise ValueError(f"a count is a number from 0 up, or None in a gap; got {shown(count)} at {shown(place)}")
    series = pd.to_numeric(series.where(series.notna(), np.nan)).astype(np.float64)
    if len(series) and not isinstance(series.index, pd.PeriodIndex) and not pd.api.types.is_numeric_dtype(series.index):
        try:
            series.index = pd.DatetimeIndex(pd.to_datetime(series.index, format="ISO8601"))
        except (TypeError, ValueError):
            raise ValueError(
                f"counts are indexed by step, or by dates such as 2024-01-31; got {shown(series.index[0])}"
            ) from None
    if series.count() < 2:
        raise ValueError(f"a fit needs at least two counts; got {series.count()}")
    if series.index.hasnans or series.index.has_duplicates:
        raise ValueError("some counts have no time, or share one; give each time once")
    return series.sort_index()
