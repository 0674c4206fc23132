"""`Seen`: a table of cases, as the earliest and latest time at which each node can have entered each state."""

from __future__ import annotations

import datetime
import math
import numbers
from collections.abc import Hashable, Mapping
from typing import Any, NamedTuple

import numpy as np

from epicore._base import Advice, Bools, Floats, Ints, Using, pd, shown, unknown
from epicore.clock import NO_DATE, checked_date, is_date, seconds_in
from epicore.experiment import Experiment
from epicore.network import TemporalNetwork

_DAY = datetime.timedelta(days=1)
_NODE = "node"


class Seen(NamedTuple):
    """`earliest` and `latest` are (node, state), with NaN where nothing was seen."""

    earliest: Floats
    latest: Floats
    listed: Bools
    reported: Bools  # The states that no other node had entered by `until`.
    until: float
    zero: datetime.datetime | None  # The date of time 0.
    tested: Ints  # The node of each negative test, in order,
    tested_at: Floats  # and its time.

    @property
    def first(self) -> float:
        return float(np.nanmin(self.earliest))

    def first_cases(self) -> Bools:
        """The nodes that were seen earliest."""
        return (self.earliest == self.first).any(axis=1)


class _Timeline:
    """Turns a number or a date into the times that it may stand for."""

    def __init__(self, experiment: Experiment, dates: list[datetime.datetime], start_date: Any) -> None:
        self._clock, network = experiment.model.clock, experiment.network
        self.zero = None if start_date is None else checked_date("start_date", start_date)
        if not dates:
            return
        if self._clock.unit is None:
            raise ValueError(
                Advice("these cases have dates, and the model has no unit of time; give it one ", Using(unit="day"))
            )
        if isinstance(network, TemporalNetwork):
            if network.zero is None or network.zero.date() == NO_DATE:
                raise ValueError(
                    "these contacts have no dates, so dates cannot be placed among them; give the "
                    "cases' times as numbers, counted from the start of the contacts"
                )
            since = datetime.timedelta(seconds=network.calendar.begin * seconds_in(network.unit or "second"))
            self.zero = (network.zero + since).replace(tzinfo=None)
        self.zero = self.zero or datetime.datetime.combine(min(dates).date(), datetime.time())

    def span(self, value: Any, what: str, *, whole_days: bool) -> tuple[float, float]:
        continuous = self._clock.continuous
        if not isinstance(value, datetime.datetime):
            if not continuous and value % 1:
                cure = Using(time="continuous")
                raise ValueError(
                    Advice(f"{what} is {value:g}, and this model moves in whole steps; round it, or fit ", cure)
                )
            return float(value), float(value)
        assert self.zero is not None
        unit = seconds_in(self._clock.unit or "day")
        low, high = ((end - self.zero).total_seconds() / unit for end in (value, value + _DAY if whole_days else value))
        return (low, high) if continuous else (math.floor(low), max(math.floor(low), math.ceil(high) - 1))


def _value(cell: Any, what: str) -> float | datetime.datetime | None:
    if cell is None or (isinstance(cell, str) and not cell.strip()) or (np.ndim(cell) == 0 and pd.isna(cell)):
        return None
    if is_date(cell) and (date := checked_date(what, cell)).date() != NO_DATE:
        return date.replace(tzinfo=None)
    if isinstance(cell, numbers.Real) and not isinstance(cell, bool | np.bool_) and abs(float(cell)) < 1e12:
        return float(cell)
    raise ValueError(f"{what} is a number, a date such as '2020-03-14', or empty; got {shown(cell)}")


def _is_midnight(value: Any) -> bool:
    return not isinstance(value, datetime.datetime) or value.time() == datetime.time()


def _as_table(cases: Any, experiment: Experiment) -> pd.DataFrame:
    own = experiment.model.compartments
    if isinstance(cases, Mapping):
        cases = pd.DataFrame({state: pd.Series(times, dtype=object) for state, times in cases.items()})
    if not isinstance(cases, pd.DataFrame) or not len(cases):
        example = "pd.DataFrame({'I': [0, 3]}, index=['ann', 'bo'])"
        raise ValueError(
            f"cases is a table with a row for each case and a column for each state, as {example}; got {shown(cases)}"
        )
    cases = cases.set_index(_NODE) if _NODE in cases.columns and _NODE not in own.states else cases
    for name in cases.columns:
        if name not in own.states[1:] or list(cases.columns).count(name) > 1:
            raise unknown("column of cases, which has one for each state:", name, own.states[1:])
    for label in cases.index[cases.index.duplicated()][:1].tolist():
        raise ValueError(f"the case {shown(label)} has two rows, and nobody is infected twice here; keep one")
    return cases


def _tests(negative: Any) -> list[tuple[Hashable, Any]]:
    if not hasattr(negative, "items") or isinstance(negative, pd.DataFrame):
        raise ValueError(
            f"negative gives the times of each node's negative tests, as {{'ann': [3, 9]}}; got {shown(negative)}"
        )
    return [
        (label, value)
        for label, times in negative.items()
        for time in (times if np.ndim(times) else [times])
        if (value := _value(time, f"the test of {shown(label)}")) is not None
    ]


def seen_of(experiment: Experiment, cases: Any, until: Any, negative: Any, start_date: Any) -> Seen:
    network, own, table = experiment.network, experiment.model.compartments, _as_table(cases, experiment)
    nodes = network.node_numbers(table.index.tolist(), "cases")
    for node in np.intersect1d(nodes, experiment.start.vaccinated)[:1]:
        raise ValueError(f"{shown(network.labels[node])} is both a case and vaccinated; choose one")
    names = {state: [f"the {state} of the case {shown(label)}" for label in table.index.tolist()] for state in table}
    columns = {state: list(map(_value, table[state].tolist(), names[state])) for state in table}
    tests, end = _tests({} if negative is None else negative), _value(until, "until")
    times = [value for column in columns.values() for value in column if value is not None]
    if not times:
        raise ValueError("no case has a time; give at least one")
    given = [*times, *(time for _, time in tests)]
    dates = [value for value in given if isinstance(value, datetime.datetime)]
    if start_date is None and (len(dates) not in (0, len(given)) or (isinstance(end, datetime.datetime) and not dates)):
        raise ValueError(
            Advice("these times mix numbers and dates; use one kind, or give the date of time 0 ", Using("start_date"))
        )
    line = _Timeline(experiment, [*dates, *([end] if isinstance(end, datetime.datetime) else [])], start_date)

    earliest, latest = np.full((2, network.n_nodes, len(own.looks)), np.nan)
    for state, column in columns.items():
        whole_days, code = all(map(_is_midnight, column)), own.code(state)
        for node, value, what in zip(nodes, column, names[state], strict=True):
            if value is not None:
                earliest[node, code], latest[node, code] = line.span(value, what, whole_days=whole_days)
    tested = np.array([network.node_number(label, "negative") for label, _ in tests], np.int64)
    spans = np.array([line.span(time, "a test's time", whole_days=_is_midnight(time)) for _, time in tests]).reshape(
        -1, 2
    )
    last = max(np.nanmax(latest), spans.max(initial=-math.inf))
    last = last if end is None else line.span(end, "until", whole_days=_is_midnight(end))[1]
    for node, code in np.argwhere(earliest > last)[:1]:
        what = f"the case {shown(network.labels[node])} entered {list(own.looks)[code]}"
        raise ValueError(f"{what} after until, {shown(until)}; give a later until, or empty that cell")
    for node in tested[spans[:, 0] > last][:1]:
        raise ValueError(f"{shown(network.labels[node])} was tested after until, {shown(until)}; leave that test out")
    order, listed = np.argsort(tested, kind="stable"), np.isin(np.arange(network.n_nodes), nodes)
    reported = np.array([state in columns for state in own.looks])
    return Seen(
        earliest,
        np.minimum(latest, last),
        listed,
        reported,
        float(last),
        line.zero,
        tested[order],
        spans.mean(axis=1)[order],
    )
