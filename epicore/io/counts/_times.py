"""Which columns of a table of counts hold the times, and the interval that each count covers."""

from __future__ import annotations

import re
from collections.abc import Mapping

import numpy as np

from epicore._base import Advice, Floats, Ints, Using, pd, shown
from epicore.clock import (
    MONTHS,
    SECONDS,
    WEEK_SYSTEMS,
    WEEKDAYS,
    UnreadableTime,
    days_in_turn,
    days_without_year,
    first_years,
    month_numbers,
    numbered,
    numbered_months,
    numbered_weeks,
    packed_dates,
    sheet_dates,
    unix_unit,
    unwrapped,
    weekday_numbers,
    weeks_from,
    without_zone,
    year_and_part,
    years_and_parts,
)
from epicore.io.reading import COUNT_OPTIONS, CountOptions, ReadError, Reading, objects
from epicore.io.tables import vocabulary
from epicore.io.times import Where, amounts, dates_of, distinct_times, joined_cells, moments
from ._layout import kind_of_column, time_named

_CALENDARS = (("year", "month", "day"), ("year", "week"), ("year", "month"), ("month", "day"))
_STARTING = {"start", "starting", "begin", "beginning", "beginn", "commencing", "of", "from", "weekstart", "debut"}
_ENDING = {"end", "ending", "ended", "ende", "to", "until", "weekend", "fin"}
_MMWR_WORDS = {"mmwr", "cdc", "epi", "epiweek"}


def possible_times(columns: Mapping[str, np.ndarray], kinds: Mapping[str, str]) -> list[list[str]]:
    """The columns, or sets of columns, that may say when; the likeliest first."""
    numbers = [name for name, kind in kinds.items() if kind in ("number", "numbered", "month") or _is_season(name)]
    by_unit = {time_named(name): name for name in reversed(numbers)}
    found = [[by_unit[unit] for unit in units] for units in _CALENDARS if by_unit.keys() >= set(units)][:1]
    clocks = [name for name, kind in kinds.items() if kind == "clock"]
    for name in (
        name for name, kind in kinds.items() if kind in ("date", "period", "yearless") and name not in numbers
    ):
        found.append([name, *clocks[:1]] if kinds[name] == "date" else [name])
    found += [[name] for name in numbers if time_named(name) == "date"]
    found = found or [
        [name]
        for name, kind in kinds.items()
        if kind not in ("text", "gap", "number") or (name in numbers and time_named(name))
    ]

    def rank(names: list[str]) -> tuple[int, bool, bool]:
        times = len(set(zip(*(columns[name].tolist() for name in names), strict=True)))
        ends_week = kinds[names[0]] == "date" and not _ENDING.isdisjoint(vocabulary.words(names[0]))
        return -times, not ends_week, time_named(names[-1]) not in ("week", "month")

    return sorted(found, key=rank)


def _is_season(name: str) -> bool:
    return not {"season", "saison"}.isdisjoint(vocabulary.words(name))


def time_index(columns: Mapping[str, np.ndarray], asked: CountOptions, where: Where, reading: Reading) -> pd.Index:
    """For rows that all have a time."""
    names, units = list(columns), [time_named(name) for name in columns]
    name, cells, unit = names[-1], columns[names[-1]], units[-1]
    if units in (["year", "week"], ["year", "month"]):
        parts = _parts(cells, unit, where, reading)
        return _periods(_years(columns[names[0]], parts, unit, where), parts, unit, names, asked, where, reading)
    if units == ["month", "day"]:
        months = _parts(columns[names[0]], "month", where, reading)
        cells = objects([f"{day} {MONTHS[month - 1]}" for month, day in zip(months, cells, strict=True)])
    elif len(names) > 1:
        cells = joined_cells(columns, where, reading)
    elif unit == "month":  # As a spreadsheet shows them.
        cells = objects([re.sub(r"^([A-Za-z]{3})-(\d\d)$", r"\1 20\2", cell) for cell in cells])
    kind = kind_of_column(cells)
    with_year = unit in ("week", "month") and kind == "number" and year_and_part(cells[0])
    if kind in ("date", "text"):
        with distinct_times(cells, where) as (codes, distinct):
            dates = dates_of(objects(list(map(without_zone, distinct))), reading).dates[codes]
        return _covered(dates, name, asked, where, reading)
    if kind == "period" or with_year:
        with distinct_times(cells, where) as (codes, distinct):
            years, parts, unit = years_and_parts(distinct, unit if unit in ("week", "month") else None)
        return _periods(years[codes], parts[codes], unit, names, asked, where, reading)
    values, unit = _numbers(cells, unit, where, reading)
    if (dates := _numbers_as_dates(values, unit) if kind == "number" else None) is not None:
        return _covered(dates, name, asked, where, reading)
    if not (values % 1).any() and np.abs(values).max() < 2**53:
        values = values.astype(np.int64)
        if unit in ("week", "month"):
            values = unwrapped(values, 12 if unit == "month" else max(52, min(values.max(), 53)))
    return pd.Index(values, name="step" if unit in (None, "date") else unit)


def _numbers_as_dates(values: Floats, unit: str | None) -> pd.DatetimeIndex | None:
    if unix := unix_unit(values):
        return pd.to_datetime(values / unix[1], unit="s")
    return sheet_dates(values) if unit and unit != "step" and values.max() < 10**5 else packed_dates(values)


def _numbers(cells: np.ndarray, unit: str | None, where: Where, reading: Reading) -> tuple[np.ndarray, str | None]:
    """Times without a year, and their unit."""
    if (kind := kind_of_column(cells)) == "number":
        return amounts(cells, where, reading, "time"), unit
    if kind == "clock":
        return moments(cells, where, reading).values / SECONDS["hour"], "hour"
    with distinct_times(cells, where) as (codes, distinct):
        if kind == "month":
            return month_numbers(distinct)[codes], "month"
        if kind == "yearless":
            return days_without_year(distinct)[codes], "day"
        if kind == "weekday":
            return days_in_turn(weekday_numbers(distinct)[codes]), "day"
        values, own = numbered(distinct)
        return values[codes], own


def _parts(cells: np.ndarray, unit: str | None, where: Where, reading: Reading) -> Ints:
    """Weeks or months within their year."""
    parts, most = _numbers(cells, unit, where, reading)[0], 12 if unit == "month" else 53
    for row in np.flatnonzero(~np.isin(parts, range(1, most + 1)))[:1]:
        raise ReadError(f"{where(row)}: a {unit} is a whole number from 1 to {most}; got {shown(cells[row])}")
    return parts.astype(int)


def _years(cells: np.ndarray, parts: Ints, unit: str | None, where: Where) -> Ints:
    """Each week's or month's own year, where the column may be that of a season such as 2022/23."""
    with distinct_times(cells, where) as (codes, distinct):
        years, are_seasons = first_years(distinct)
    years, per_year = years[codes], 12 if unit == "month" else 52
    for year in np.unique(years)[::-1]:
        own = parts[rows := np.flatnonzero(years == year)]
        falls = np.flatnonzero(np.diff(own) < 0)
        if len(falls) == 1 and own[falls[0]] >= per_year > 4 * own[falls[0] + 1] and own[-1] < own[0]:
            years[rows[falls[0] + 1 :]] += 1
        elif are_seasons:
            years[rows[2 * own <= per_year]] += 1
    return years


def _periods(
    years: Ints, parts: Ints, unit: str | None, names: list[str], asked: CountOptions, where: Where, reading: Reading
) -> pd.PeriodIndex:
    try:
        if unit == "month":
            return numbered_months(years, parts).rename("month")
        said = {word for name in names for word in vocabulary.words(name)}
        systems = ["mmwr", "iso"] if said & _MMWR_WORDS else ["iso"] if "iso" in said else ["iso", "mmwr"]
        reading.choices["weeks"] = tuple(WEEK_SYSTEMS)
        weeks, system = numbered_weeks(years, parts, [asked.weeks] if asked.weeks else systems)
    except UnreadableTime as fault:
        raise ReadError(f"{where(fault.position)}: {unit} {parts[fault.position]} {fault}") from None
    reading.notes.append(f"The weeks are {system.upper()} weeks, which begin on {WEEKDAYS[WEEK_SYSTEMS[system]]}.")
    return weeks.rename("week")


def _covered(dates: pd.DatetimeIndex, name: str, asked: CountOptions, where: Where, reading: Reading) -> pd.Index:
    """The weeks or months for which dates stand, or else the dates."""
    days = dates.normalize()
    reading.choices["covers"] = tuple(COUNT_OPTIONS["covers"].metadata["names"])
    covers = asked.covers or _what_dates_cover(days.unique().sort_values(), name)
    if covers == "month":
        reading.notes.append("Each date stands for its month.")
        return days.to_period("M").rename("month")
    if covers == "to_date":  # A daily bulletin may carry the hour at which it came out.
        return (days if days.nunique() == dates.nunique() or asked.column is False else dates).rename("date")
    reading.notes.append(f"Each date is the {'first' if covers == 'week_from' else 'last'} day of its week.")
    return weeks_from(days if covers == "week_from" else days - pd.Timedelta(days=6)).rename("week")


def _what_dates_cover(days: pd.DatetimeIndex, name: str) -> str:
    said, unit = set(vocabulary.words(name)), time_named(name)
    spacing = np.median(np.diff(days) / np.timedelta64(1, "D")) if len(days) > 1 else 7 if unit == "week" else 0
    if spacing >= 28 and (unit == "month" or (len(days) > 2 and (days.day == 1).all())):
        return "month"
    if not (spacing == 7 or (spacing > 5 and unit == "week")):
        return "to_date"
    if said & _ENDING:
        return "week_to"
    if said & (_STARTING if unit == "week" else _STARTING - {"of"}):
        return "week_from"
    if unit != "week":
        return "to_date"
    # No usual week ends on a Monday, or begins on a Saturday.
    if covers := {"Monday": "week_from", "Saturday": "week_to"}.get(weekday := days.day_name().value_counts().idxmax()):
        return covers
    cause = f"the weeks in {shown(name)} may begin or end on those {weekday}s; say which "
    raise ReadError(Advice(cause, Using(covers=["week_from", "week_to"])))
