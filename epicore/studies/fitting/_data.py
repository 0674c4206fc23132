"""Observed counts on the model's clock, and how a simulated outbreak would have been observed."""

from __future__ import annotations

import datetime
import math
from collections.abc import Iterable, Mapping, Set
from typing import Any, NamedTuple

import numpy as np

from epicore._base import Floats, Ints, pd, shown, unknown
from epicore.clock import seconds_in
from epicore.model import VACCINATED, Compartments
from epicore.scenario import Scenario
from epicore.simulation import Runs

MOST_REPORTS = 2000
NOISES: dict[str, str] = {"poisson": "Poisson", "negative_binomial": "Negative binomial"}
_NEW = "new_"


def measure_names(own: Compartments) -> dict[str, str]:
    """What can be observed, with its name on an axis."""
    states = [own.looks[key] for key in own.states]
    return {
        **{state.key: state.name for state in states},
        "new_cases": "New cases",
        "cases": "Cases so far",
        **({"infectious": "Infectious, in any state"} if len(own.infectious) > 1 else {}),
        **{_NEW + state.key: f"Newly {state.name[0].lower()}{state.name[1:]}" for state in states[1:]},
    }


def checked_measure(measure: Any, own: Compartments) -> str:
    measure = (
        {"prevalence": "infectious", "cumulative": "cases"}.get(measure, measure)
        if isinstance(measure, str)
        else measure
    )
    if not isinstance(measure, str) or measure not in (*measure_names(own), "infectious", VACCINATED.key):
        raise unknown("measure", measure, measure_names(own))
    return measure


def series_of(runs: Runs, measure: str) -> Ints:
    if measure in runs.states:
        return runs[measure]
    if measure in ("cases", "new_cases"):
        return runs.new_cases if measure == "new_cases" else runs.new_cases.cumsum(axis=1)
    return runs.infectious if measure == "infectious" else runs.entered(measure.removeprefix(_NEW))


class Observed(NamedTuple):
    measure: str
    reports: tuple[int, ...]  # Which of the simulation's reports each count belongs to.
    counts: tuple[float, ...]
    per_step: int  # Reports.
    period: int  # The reports that one count of new cases adds up.
    zero: str | None  # The date of step 0, if they are dated,
    seconds: float  # and the length of a step.

    @property
    def times(self) -> Floats:
        return np.array(self.reports) / self.per_step

    @property
    def accumulates(self) -> bool:
        """Cases so far that never fall are a sum of reports, whose errors add up too."""
        return self.measure == "cases" and bool((np.diff(self.counts) >= 0).all())

    def dates(self, times: Floats) -> pd.DatetimeIndex:
        return pd.Timestamp(self.zero) + pd.to_timedelta(np.round(times * self.seconds), "s")

    def over_periods(self, series: np.ndarray, measure: str | None = None) -> np.ndarray:
        """New cases, summed over the period that ends at each report. Other measures stay as they are."""
        if self.period == 1 or not (measure or self.measure).startswith(_NEW):
            return series
        totals = series.cumsum(axis=-1)
        totals[..., self.period :] -= totals[..., : -self.period].copy()
        return totals

    def independent(self, counts: np.ndarray) -> np.ndarray:
        """The values on which noise acts separately."""
        return np.diff(counts, axis=-1, prepend=0) if self.accumulates else counts


def noisy(rng: np.random.Generator, expected: Floats, dispersion: Floats) -> Floats:
    """Negative binomial, of variance m + m²/dispersion; Poisson where the dispersion is infinite."""
    if np.isfinite(dispersion).all():
        expected = rng.gamma(dispersion[:, None], expected / dispersion[:, None])
    return rng.poisson(expected).astype(np.float64)


def observed_from(
    observed: Any, scenario: Scenario, measure: str, period: float | None = None, start_date: Any = None
) -> Observed:
    measure, series = checked_measure(measure, scenario.compartments), _series(observed)
    is_dated, clock = isinstance(series.index, pd.DatetimeIndex), scenario.clock
    if start_date is not None and not is_dated:
        raise ValueError("start_date is the date of step 0, and these counts have no dates; leave it out")
    zero, seconds = None, seconds_in(clock.unit or "day")
    if is_dated:
        dates = series.index.tz_localize(None)
        zero = dates[0] if start_date is None else _date(start_date)
        times = ((dates - zero).total_seconds() / seconds).to_numpy()
        if not clock.unit and len(times) > 1 and np.diff(times).min() != 1:
            raise ValueError("these dates are not daily, so say how long a step is, as in unit='day'")
    else:
        times = series.index.to_numpy(np.float64)
    per_step = _reports_per_step(times, period, clock.continuous)
    reports = np.rint(times * per_step).astype(np.int64)
    if measure.startswith(_NEW):
        spacing = max(1, int(np.gcd.reduce(np.diff(reports))))
        summed = spacing if period is None else round(period * per_step)
        if len(reports) > 1 and not 1 <= summed <= np.diff(reports).min():
            raise ValueError(f"period is above 0, and at most the time between two counts; got {shown(period)}")
        if is_dated and start_date is None:  # So that the first count has a whole period.
            zero, reports = zero - pd.Timedelta(seconds=(summed - 1) / per_step * seconds), reports + summed - 1
    elif period is not None:
        raise ValueError(f"period says over how long new cases were counted, and has no meaning for {measure!r}")
    if reports[0] < 0:
        raise ValueError("some counts are from before step 0; start earlier, or leave them out")
    if reports[-1] >= MOST_REPORTS:
        cure = "count steps from the outbreak's start, or use a longer unit"
        raise ValueError(f"a fit covers at most {MOST_REPORTS:,} reports, and these need {reports[-1] + 1:,}; {cure}")
    known = series.notna().to_numpy()
    return Observed(
        *(measure, tuple(reports[known].tolist()), tuple(series[known].tolist()), per_step),
        *(summed if measure.startswith(_NEW) else 1, None if zero is None else zero.isoformat(), seconds),
    )


def _date(text: Any) -> pd.Timestamp:
    try:
        if isinstance(text, str | datetime.date) and not pd.isna(date := pd.Timestamp(text)):
            return date.tz_localize(None)
    except ValueError:
        pass
    raise ValueError(f"start_date is a date, such as '2024-01-31'; got {shown(text)}")


def _reports_per_step(times: Floats, period: Any, continuous: bool) -> int:
    if period is not None and (isinstance(period, bool) or not isinstance(period, int | float) or not period > 0):
        raise ValueError(f"period is a length of time above 0, in steps; got {shown(period)}")
    times = np.append(times, period or 0)
    for count in range(1, 101 if continuous else 2):
        if np.allclose(times * count, np.rint(times * count), rtol=0, atol=1e-6):
            return count
    cure = "round them" if continuous else "use time='continuous', or a shorter unit"
    raise ValueError(f"some counts are at times between the model's steps, such as {times[times % 1 > 0][0]:g}; {cure}")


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
    if isinstance(series.index, pd.PeriodIndex):  # A week's count belongs to its last day.
        series.index = series.index.to_timestamp(how="end").normalize()
    elif len(series) and not pd.api.types.is_numeric_dtype(series.index):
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
