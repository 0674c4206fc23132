"""Counts on a model's clock: the moment that each belongs to, and the interval that it covers."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from epicore._base import Advice, Floats, InCode, Ints, Using, pd
from ._clock import FINER_TIME, Clock
from ._units import SECONDS, seconds_in, units_per

_MOST_REPORTS_PER_STEP = 100
_OF_A_CALENDAR = ("week", "month", "year")


class Schedule(NamedTuple):
    """When some counts were taken, in reports since their step 0."""

    reports: Ints
    windows: Ints  # The reports that each adds up, itself included.
    per_step: int
    period: int  # The usual window.
    zero: pd.Timestamp | None  # The date of step 0, if they are dated.


def scheduled(
    index: pd.Index, clock: Clock, *, sums: bool, period: float | None, start_date: str | None, has_lead: bool
) -> Schedule:
    """`index` holds, in order, periods such as weeks, dates, or numbers whose unit may be its name.

    If the counts are `sums` of events, each covers its own period, or the `period` that is given, or what the spacing
    shows. A date is the last day of what it covers.
    """
    ends, lengths, zero = _on_the_clock(index, clock, start_date)
    is_dated = isinstance(index, pd.PeriodIndex | pd.DatetimeIndex)
    # Week 0 is the first seven days, and not the moment at which they begin.
    is_coarse = not is_dated and index.name in SECONDS and clock.unit and units_per(clock.unit, index.name) > 1
    from_first = start_date is None if is_dated else is_coarse and index[0] == 0
    if zero is None and index.name in _OF_A_CALENDAR and index[0] > 1:
        if not has_lead:
            cause = f"these counts begin at {index.name} {index[0]:g}, which may be the calendar's; "
            cure = "say how long before the first of them the outbreak began "
            estimate = InCode("estimate it, as with vary={'lead': (0, 30)}", "have that estimated")
            raise ValueError(Advice(cause, cure, Using("lead"), ", or ", estimate))
        ends, from_first = ends - ends[0], True
    if sums and period is not None and lengths is not None and not np.allclose(lengths, period, rtol=0.1):
        cause = f"these counts each cover {clock.lasting(lengths[0])}, and not {period:g}; so give no time "
        raise ValueError(Advice(cause, Using("period")))
    lengths = lengths if lengths is not None or period is None else np.full(len(ends), period)
    per_step = _reports_per_step(ends if lengths is None or not sums else np.append(ends, lengths), clock)
    reports = np.rint(ends * per_step).astype(np.int64)
    if not sums:
        return Schedule(reports, np.ones_like(reports), per_step, 1, zero)
    windows = (
        _windows(np.diff(reports), clock, per_step) if lengths is None else np.rint(lengths * per_step).astype(int)
    )
    if (windows[1:] > np.diff(reports)).any() or windows.min() < 1:
        cause = f"a count covers at most the time since the one before, and not {period}; give a shorter time "
        raise ValueError(Advice(cause, Using("period")))
    if from_first:  # So that the first count has the whole of its interval.
        zero = date_at(zero, (1 - windows[0]) / per_step, clock) if is_dated else zero
        reports += windows[0] - 1
    return Schedule(reports, windows, per_step, int(np.sort(windows)[len(windows) // 2]), zero)


def date_at(zero: pd.Timestamp | str, times: Floats | float, clock: Clock) -> pd.Timestamp:
    """A step with no unit is a day, since only daily dates can meet one."""
    return pd.Timestamp(zero) + pd.to_timedelta(np.round(np.multiply(times, seconds_in(clock.unit or "day"))), "s")


def _on_the_clock(
    index: pd.Index, clock: Clock, start_date: str | None
) -> tuple[Floats, Floats | None, pd.Timestamp | None]:
    """The time of each count, the time that it covers if the index tells, and the date of time 0."""
    if not isinstance(index, pd.PeriodIndex | pd.DatetimeIndex):
        times, zero = index.to_numpy(np.float64), None if start_date is None else pd.Timestamp(start_date)
        if index.name in _OF_A_CALENDAR and not clock.unit:  # Its rates may be meant per day, or per week.
            cause = f"these counts are by {index.name}, and the model has no unit; say how long a step is "
            raise ValueError(Advice(cause, Using(unit=["day", index.name])))
        if index.name not in SECONDS or clock.unit in (None, index.name):
            return times, None, zero
        times = times * units_per(clock.unit, index.name)
        # No month is a whole number of days.
        return np.rint(times) if index.name in ("month", "year") and clock.unit == "day" else times, None, zero
    step, lengths = seconds_in(clock.unit or "day"), None
    if isinstance(index, pd.PeriodIndex):
        lengths = np.round((index.end_time - index.start_time).total_seconds().to_numpy()) / step
        index = index.end_time.normalize() if lengths.min() * step >= SECONDS["day"] else index.start_time
    dates = index.tz_localize(None)
    zero = dates[0] if start_date is None else pd.Timestamp(start_date)
    times = ((dates - zero).total_seconds() / step).to_numpy()
    if not clock.unit and len(times) > 1 and np.diff(times).min() != 1:
        raise ValueError(Advice("these dates are not daily, so say how long a step is ", Using(unit="day")))
    if clock.unit in ("month", "year") and np.allclose(times, np.rint(times), rtol=0, atol=0.1):
        return np.rint(times), None if lengths is None else np.maximum(np.rint(lengths), lengths.round(1)), zero
    return times, lengths, zero


def _reports_per_step(times: Floats, clock: Clock) -> int:
    for count in range(1, _MOST_REPORTS_PER_STEP + 1 if clock.continuous else 2):
        if np.allclose(times * count, np.rint(times * count), rtol=0, atol=1e-6):
            return count
    cause = f"some counts are at times between the model's steps, such as {times[times % 1 > 0][0]:g}; "
    raise ValueError(Advice(cause, "round them" if clock.continuous else FINER_TIME))


def _windows(gaps: Ints, clock: Clock, per_step: int) -> Ints:
    """Each count covers the time since the one before, unless counts are missing in between."""
    usual = int(np.sort(gaps)[(len(gaps) - 1) // 2])
    skips = gaps >= 1.5 * usual
    # A series that goes from weekly to daily looks like a daily one with gaps, and the other way like a weekly one.
    steady_skips = skips[2:] & (gaps[2:] == gaps[1:-1]) & (gaps[2:] == gaps[:-2])
    if steady_skips.any() or gaps.min() <= usual / 2:
        spacings = " to ".join(clock.lasting(gap / per_step) for gap in (gaps.min(), gaps.max()))
        raise ValueError(
            Advice(
                f"these counts are from {spacings} apart, so the time that each covers is unclear; add them up, and "
                "count cases so far, or say how long a time each one covers ",
                Using("period"),
            )
        )
    return np.append(usual, np.where(skips, usual, gaps))
