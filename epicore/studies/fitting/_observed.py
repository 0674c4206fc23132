"""`Observed`: one series of counts, and how it was taken. A fit holds each as a `Stream`, on the model's clock."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
import param

from epicore._base import Advice, Floats, as_text, check, declarations, declare, pd, shown, unknown
from epicore.experiment import NEW, Observation, checked_measure, measure_names
from epicore.model import (
    SHARE,
    ByGroup,
    Duration,
    checked_duration,
    filled_in,
    number_or_name,
    values_in,
    whole_values_in,
)
from epicore.scenario import Scenario
from ._data import NOISES, CountSeries, placed_counts, refuse_unsaid_arrivals

_KEYS = declarations(Scenario)
_SWITCH = declare(param.Boolean, False, "", "")
_MOST_SERIES = 12
_WEEK = 7


class Observed:
    """One series of counts for `fit`, with how it was taken. A name in place of a number is a setting to `vary`.

    >>> Observed([3, 8, 21], reporting="found", delay=Duration("gamma", mean=4, sd=2))
    <Observed counts>

    Args:
        counts: A sequence from step 0, or a Series by step, date or week, with None or NaN in a gap.
        measure: What was counted, such as "new_H", if the series' name does not say so.
        group: Among whom, as in `{"age": "65+"}`.
        reporting: The share that is counted.
        delay: The duration from an event to the time at which it is counted.
        period: The time that each count covers, where the counts do not tell.
        noise: "poisson" or "negative_binomial", whose dispersion is estimated unless it is given.
        dispersion: Of negative binomial noise: the smaller, the noisier.
        incomplete: If the last counts will still grow: the share of each that is in so far, as in `[0.9, 0.7, 0.3]`;
            or the duration from the time of a count until each of its cases is added.
        weekdays: Whether daily counts depend on the day of the week.
    """

    def __init__(
        self,
        counts: Any,
        *,
        measure: str | None = None,
        group: Mapping[str, Any] | None = None,
        reporting: float | str | None = None,
        delay: Duration | None = None,
        period: float | None = None,
        noise: str | None = None,
        dispersion: float | str | None = None,
        incomplete: Iterable[float] | Duration | None = None,
        weekdays: bool = False,
    ) -> None:
        if group is not None and (not isinstance(group, Mapping) or len(group) != 1):
            raise ValueError(f"group is one attribute and its value, as in {{'age': '65+'}}; got {shown(group)}")
        self.counts, self.measure, self.noise = counts, measure, checked_noise(noise)
        self.group = next(((as_text(key), as_text(value)) for key, value in (group or {}).items()), None)
        self.reporting, self.dispersion = _value("reporting", reporting), _value("dispersion", dispersion)
        self.delay = None if delay is None else checked_duration("delay", delay)
        self.period, self.weekdays = check("period", _KEYS["period"], period), check("weekdays", _SWITCH, weekdays)
        self.incomplete = _checked_incomplete(incomplete)

    def __repr__(self) -> str:
        return f"<Observed {self.measure or 'counts'}>"


def checked_noise(noise: Any) -> str | None:
    if noise is not None and (not isinstance(noise, str) or noise not in NOISES):
        raise unknown("noise", noise, NOISES)
    return noise


def _value(key: str, value: Any) -> Any:
    return None if value is None else number_or_name(key, value, _KEYS[key])


def _checked_incomplete(given: Any) -> tuple[float, ...] | Duration:
    if isinstance(given, Duration):
        if any(not isinstance(value, int | float | None) for value, _ in values_in(given.with_values)):
            raise ValueError("how incomplete the counts are cannot be told from them; give incomplete plain numbers")
        return given
    if given is not None and (isinstance(given, str | Mapping) or not isinstance(given, Iterable)):
        raise ValueError(f"incomplete is a Duration, or shares such as [0.9, 0.7, 0.3]; got {shown(given)}")
    return tuple(check("each share of incomplete", SHARE, share) for share in (() if given is None else given))


class Stream(NamedTuple):
    """What the first of a fit's streams leaves unset is the scenario's."""

    name: str
    measure: str
    observed: CountSeries
    period: float | None = None
    group: tuple[str, str] | None = None
    reporting: float | str | None = None
    delay: Duration | None = None
    dispersion: float | str | None = None
    complete: tuple[float, ...] = ()  # The share that is in, of each of the last counts.
    weekdays: bool = False

    def names(self) -> dict[str, Any]:
        """Those that stand for its numbers, with the rules of each."""
        places = [(self.reporting, _KEYS["reporting"]), (self.dispersion, _KEYS["dispersion"])]
        places += values_in(self.delay.with_values) if self.delay else []
        return {value: place for value, place in places if isinstance(value, str)}

    def observation(self, usual: Observation, values: Mapping[str, Any]) -> Observation:
        number = filled_in(values)
        return usual._replace(
            measure=self.measure,
            period=self.period,
            reporting=float(number(self.reporting or usual.reporting, None)),
            delay=self.delay.with_values(number) if self.delay else usual.delay,
            dispersion=float(number(self.dispersion or usual.dispersion, None)),
        )

    def title(self, scenario: Scenario) -> str:
        name = measure_names(scenario.compartments).get(self.measure, "Infectious")
        return f"{name}, {' '.join(self.group)}" if self.group else name

    def by_weekday(self, reports: Any) -> Floats:
        """The factor on a count at each of these reports: that weekday's counts, over the weeks around each."""
        if not self.weekdays:
            return np.ones(len(reports))
        counts = pd.Series(self.observed.counts, self.observed.reports)
        counts = counts.iloc[: len(counts) - len(self.complete)]
        counts = counts.reindex(range(self.observed.reports[-1] + 1))
        around = counts.rolling(_WEEK, center=True).mean().dropna()
        days = around.index % _WEEK
        if days.nunique() < _WEEK:
            raise ValueError(f"to tell the weekdays apart, {self.name} needs two weeks of complete counts with no gap")
        # A few cases are added to both, so that a handful of counts makes no pattern.
        factors = (counts[around.index].groupby(days).sum() + 2) / (around.groupby(days).sum() + 2)
        return (factors / factors.mean()).to_numpy()[np.asarray(reports) % _WEEK]

    def shares(self) -> Floats:
        """Of each count, as a multiple of what it would be if it were complete and the weekdays were alike."""
        shares = self.by_weekday(self.observed.reports)
        shares[len(shares) - len(self.complete) :] *= self.complete
        return shares

    def until(self, time: float) -> Stream:
        observed = self.observed
        kept = int(np.searchsorted(observed.times, time, side="right"))
        complete = self.complete[: max(kept + len(self.complete) - len(observed.counts), 0)]
        parts: dict[str, Any] = {key: getattr(observed, key)[:kept] for key in ("reports", "counts", "windows")}
        return self._replace(observed=observed._replace(**parts), complete=complete)

    def to_dict(self) -> dict[str, Any]:
        return self._asdict() | {"observed": self.observed._asdict(), "delay": self.delay and self.delay.to_dict()}


def stored_stream(stored: Mapping[str, Any], scenario: Scenario) -> Stream:
    """From `Stream.to_dict`. The first may leave what it counts to the scenario."""
    observed, whole = stored["observed"], declare(param.Integer, 1, "", "", bounds=(1, 10**6))
    reports, counts, windows = (tuple(observed[key]) for key in ("reports", "counts", "windows"))
    for number in (observed["per_step"], *windows, *np.diff(reports, prepend=-1).tolist()):
        check("a report", whole, number)
    if not len(reports) == len(counts) == len(windows) or not all(0 <= count < math.inf for count in counts):
        raise ValueError("each count has a time")
    given = Observed(
        counts,
        group=dict([stored["group"]]) if stored.get("group") else None,
        incomplete=stored.get("complete"),
        weekdays=stored.get("weekdays", False),
        period=stored.get("period", scenario.period),
        **{key: stored.get(key) for key in ("reporting", "delay", "dispersion")},
    )
    measure = checked_measure(stored.get("measure", scenario.observation.measure), scenario.compartments)
    placed = CountSeries(reports, counts, observed["per_step"], windows)
    return _stream(str(stored.get("name", measure)), given, placed, Observation(measure, period=given.period), scenario)


def is_several(observed: Any) -> bool:
    """A table of series by name, and not one of counts by time."""
    values = observed.values() if isinstance(observed, Mapping) else ()
    return any(isinstance(each, Observed | Iterable) and not isinstance(each, str) for each in values)


def named_series(observed: Any, scenario: Scenario) -> dict[str, tuple[str, Observed]]:
    """Each with its measure. That which the scenario says is `counted` comes first."""
    own, usual = scenario.compartments, scenario.observation.measure
    if not is_several(observed):
        only = observed if isinstance(observed, Observed) else Observed(observed)
        refuse_unsaid_arrivals(only.counts, only.measure or scenario.counted)
        measure = checked_measure(only.measure or usual, own)
        return {measure: (measure, only)}
    if len(observed) > _MOST_SERIES or not all(isinstance(name, str) for name in observed):
        raise ValueError(f"a fit takes up to {_MOST_SERIES} series, each under a name such as 'new_cases'")
    given = {name: each if isinstance(each, Observed) else Observed(each) for name, each in observed.items()}
    found = {name: (checked_measure(each.measure or name, own), each) for name, each in given.items()}
    return dict(sorted(found.items(), key=lambda item: not scenario.counted or item[1][0] != usual))


def streams_of(series: Mapping[str, tuple[str, Observed]], scenario: Scenario) -> tuple[list[Stream], str | None]:
    """And the date of step 0: unless the scenario has one, where the earliest count begins."""

    def placed(start_date: str | None) -> list[tuple[CountSeries, Observation]]:
        found, usual = list[Any](), scenario.observation._replace(start_date=start_date)
        for name, (measure, each) in series.items():
            period = each.period or (None if found else usual.period)
            try:
                found.append(placed_counts(each.counts, scenario.clock, usual._replace(measure=measure, period=period)))
            except ValueError as error:
                if len(series) > 1:
                    error.args = (Advice(f"{name}: ", error.args[0]),)
                raise
        return found

    found = placed(scenario.start_date)
    start_date = min(filter(None, (seen.start_date for _, seen in found)), default=None)
    if any(seen.start_date != start_date for _, seen in found):
        if not all(seen.start_date for _, seen in found):
            raise ValueError("some series have dates and some do not; give all dates, or give the start_date of step 0")
        found = placed(start_date)
    if len({counts.per_step for counts, _ in found}) > 1:
        raise ValueError("these series divide a step differently; give them the same times, with None in the gaps")
    _refuse_different_first_weeks([each.counts for _, each in series.values()])
    both = zip(series.items(), found, strict=True)
    return [_stream(name, each, *own, scenario) for (name, (_, each)), own in both], start_date


def _refuse_different_first_weeks(series: list[Any]) -> None:
    """Each would be placed from its own first."""
    indexes = [each.index for each in series if isinstance(each, pd.Series | pd.DataFrame)]
    numbered = [index for index in indexes if index.name in ("week", "month", "year") and index.dtype.kind in "iuf"]
    if len({index.min() for index in numbered}) > 1:
        unit = numbered[0].name
        raise ValueError(f"series that are numbered by {unit} must begin with the same one; put None in the gaps")


def _stream(name: str, given: Observed, counts: CountSeries, seen: Observation, scenario: Scenario) -> Stream:
    complete = given.incomplete
    if isinstance(complete, Duration):
        # The cases of a count are spread over its window, and the last report has only just ended.
        waits = (
            (counts.reports[-1] - report + np.arange(window) + 0.5) / counts.per_step
            for report, window in zip(counts.reports, counts.windows, strict=True)
        )
        shares = np.array([1 - complete.survival(each).mean() for each in waits])
        shares = shares[np.maximum.accumulate(shares < 0.999)]
        complete = tuple(shares.tolist())
    if given.delay and any(isinstance(value, ByGroup) for value, _ in whole_values_in(given.delay.with_values)):
        raise ValueError("a series has one delay; give each group a series of its own")
    if (complete or given.weekdays) and not seen.measure.startswith(NEW):
        raise ValueError(f"incomplete and weekdays are for counts of new cases or entries, and not {seen.measure!r}")
    if len(complete) > len(counts.counts):
        raise ValueError(f"incomplete has {len(complete)} shares, and {name} has only {len(counts.counts)} counts")
    if given.weekdays and (scenario.clock.unit not in (None, "day") or {counts.per_step, *counts.windows} != {1}):
        raise ValueError("weekdays needs a count for each day, and a model whose unit is the day")
    parts = given.group, given.reporting, given.delay, given.dispersion, complete, given.weekdays
    stream = Stream(name, seen.measure, counts, seen.period, *parts)
    stream.shares()  # Refuses too few counts for the weekdays.
    return stream


def dispersion_name(stream: Stream) -> str:
    return "dispersion_" + re.sub(r"\W+", "_", stream.name)
