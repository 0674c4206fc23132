"""Weeks and months as people write them, and times that are numbered or lack their year."""

from __future__ import annotations

import datetime
import re
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from epicore._base import Floats, Ints, pd
from ._dates import WEEKDAYS
from ._written import MONTHS, UnreadableTime, unit_called

# By name: the first day of the week, from Monday as 0. In both, week 1 is the one that holds 4 January.
WEEK_SYSTEMS = {"iso": 0, "mmwr": 6}

_YEAR = r"(?P<year>(?:1[6-9]|20)\d\d)"
_WEEK = r"(?:[ekc]?w|wk|week|woche|semaine|semana|se?)\.?[ _-]?"
_MONTH = r"(?P<part>[a-zé]{3,9})\.?"
_WITH_YEAR = {
    "week": (rf"{_YEAR}[-/ _,]*{_WEEK}(?P<part>\d\d?)", rf"{_WEEK}(?P<part>\d\d?)(?:[-/ _,]+| of ){_YEAR}"),
    "month": (rf"{_YEAR}[-_ ]?m(?P<part>\d\d?)", rf"{_YEAR}[-/ ]{_MONTH}", rf"{_MONTH}[-/ ,]*{_YEAR}"),
    None: (rf"{_YEAR}[-/._ ]?(?P<part>\d\d)", rf"{_YEAR}[-/_ ](?P<part>\d)", rf"(?P<part>\d\d?)[-/. ]{_YEAR}"),
}
_NUMBERED = re.compile(r"([^\W\d_]+)\.?[ _-]?(\d{1,9})")
_OTHER_NAMES = {"w": "week", "wk": "week", "kw": "week", "step": "step", "t": "step"}
_DAY_AND_MONTH = re.compile(
    r"(?:[a-z]{3,9},? )??(?:(\d\d?)(?:st|nd|rd|th)?[-. ]+([a-z]{3,9})\.?|([a-z]{3,9})[-. ]+(\d\d?))"
)


def month_number(word: str) -> int | None:
    """From 1, for "3", "Mar" or "March"."""
    word = word.lower().rstrip(".")
    if word.isdecimal():
        return int(word) if len(word) < 3 and 1 <= int(word) <= 12 else None
    return next((at for at, month in enumerate(MONTHS, 1) if word[2:] and month.startswith(word)), None)


def weekday_number(word: str) -> int | None:
    """From Monday as 0."""
    word = word.lower().rstrip(".")
    return next((at for at, day in enumerate(WEEKDAYS) if word[1:] and day.lower().startswith(word)), None)


def _all_read(values: Sequence[object], problem: str) -> np.ndarray:
    if None in values:
        raise UnreadableTime(values.index(None), problem)
    return np.array(values)


def month_numbers(texts: Iterable[str]) -> Ints:
    return _all_read(list(map(month_number, texts)), "is no month; write it as 3 or Mar")


def weekday_numbers(texts: Iterable[str]) -> Ints:
    return _all_read([weekday_number(str(text)) for text in texts], "is no day of the week; write it as Mon")


def days_in_turn(days: Ints) -> Ints:
    """Numbers from 0, for weekdays that are listed in order, forwards or backwards."""
    forwards, backwards = np.diff(days) % 7, -np.diff(days) % 7
    turns = np.cumsum([0, *(-backwards if len(days) > 2 and backwards.sum() < forwards.sum() else forwards)])
    return turns - turns.min()


def number_and_unit(text: str) -> tuple[int, str] | None:
    """Of "Week 3" or "day_12"."""
    found = _NUMBERED.fullmatch(text.lower())
    unit = found and (_OTHER_NAMES.get(found[1]) or unit_called(found[1]))
    return (int(found[2]), unit) if found and unit and unit not in ("second", "millisecond") else None


def numbered(texts: Iterable[str]) -> tuple[Floats, str]:
    """The numbers in the likes of "Week 3", and their one unit."""
    found = [number_and_unit(str(text)) for text in texts]
    unit = found[0][1] if found[0] else ""
    numbers = [pair[0] if pair and pair[1] == unit else None for pair in found]
    return _all_read(numbers, f"is not numbered as in '{(unit or 'day').capitalize()} 3'; correct it"), unit


def year_and_part(text: str) -> tuple[int, int, str | None] | None:
    """The year, the week or month, and which of those it is if the text says: "2020-W51", "Mar 2021" or "2021-03"."""
    for unit, forms in _WITH_YEAR.items():
        for found in filter(None, (re.fullmatch(form, text.lower()) for form in forms)):
            if part := month_number(found["part"]) if unit == "month" else int(found["part"]):
                return (int(found["year"]), part, unit) if part <= 53 else None
    return None


def years_and_parts(texts: Iterable[str], unit: str | None) -> tuple[Ints, Ints, str]:
    """Where neither the texts nor `unit` say which they are, they are months unless one is past 12."""
    found = _all_read(list(map(year_and_part, texts)), "is no week or month; write it as 2024-W05 or 2024-01")
    years, parts = found[:, :2].astype(int).T
    return years, parts, next(filter(None, [*found[:, 2], unit]), "month" if parts.max() <= 12 else "week")


def first_years(texts: Iterable[str]) -> tuple[Ints, bool]:
    """Years, or those in which seasons such as 2022/23 begin; and whether they are seasons."""
    found = [re.fullmatch(rf"{_YEAR}(?:\.0|( ?[-–/_] ?\d\d(?:\d\d)?))?", text) for text in texts]
    years = _all_read([year and int(year[1]) for year in found], "is no year; write it as 2024, or a season as 2023/24")
    return years, any(year and year[2] for year in found)


def day_and_month(text: str) -> tuple[int, int] | None:
    """Of "Jan 26" or "26-Jan"."""
    found = _DAY_AND_MONTH.fullmatch(text.lower())
    month = found and month_number(found[2] or found[3])
    return (int(found[1] or found[4]), month) if found and month else None


def days_without_year(texts: Iterable[str]) -> Ints:
    """Days since the first. It is a leap year if that makes them more regular."""
    dates = _all_read(list(map(day_and_month, texts)), "is not a day and a month, as the first is; correct it")
    years = (unwrapped(dates[:, 1], 12) - 1) // 12
    leap_year = years[dates[:, 1] == 2].min(initial=years.max())
    readings = []
    for year in (2001, 2004):
        parts = {"year": year + years - leap_year, "month": dates[:, 1], "day": dates[:, 0]}
        days = pd.DatetimeIndex(pd.to_datetime(parts, errors="coerce"))
        readings.append((days.isna().sum(), len(set(np.diff(days.dropna().sort_values()))), year, days))
    if (days := min(readings)[-1]).hasnans:
        raise UnreadableTime(days.isna().argmax(), "is no day of the year; correct it")
    return (days - days.min()).days.to_numpy()


def unwrapped(numbers: Ints, per_year: int) -> Ints:
    """Weeks or months from 1 that begin again at New Year, counted on: 51, 52, 1 become 51, 52, 53."""
    steps, ordered = np.diff(numbers), np.unique(numbers)
    if len(ordered) < 2 or ordered[-1] > per_year:
        return numbers
    # The shorter way round tells a new year from a step back, in rows that run forwards or backwards.
    counted = numbers - per_year * np.cumsum([0, *np.rint(steps / per_year).astype(int)])
    in_order = (np.diff(counted) >= 0).all() or (np.diff(counted) <= 0).all()
    plainly_sorted = (steps >= 0).all() or (steps <= 0).all()
    if in_order and not plainly_sorted:
        return counted - (counted.min() - 1) // per_year * per_year
    gap = np.diff(ordered).argmax()
    over_new_year = ordered[0] + per_year - ordered[-1] == 1 and 2 * (ordered[gap + 1] - ordered[gap]) > per_year
    return np.where(numbers <= ordered[gap], numbers + per_year, numbers) if over_new_year else numbers


def weeks_from(first_days: pd.DatetimeIndex) -> pd.PeriodIndex:
    """The weeks that begin on the commonest of these weekdays. A date on another stands for the nearest."""
    weekday = int(np.bincount(first_days.day_of_week).argmax())
    return (first_days + pd.Timedelta(days=3)).to_period(f"W-{WEEKDAYS[weekday - 1][:3].upper()}")


def numbered_months(years: Ints, months: Ints) -> pd.PeriodIndex:
    for position in np.flatnonzero((months < 1) | (months > 12))[:1]:
        raise UnreadableTime(position, "is no month; correct it")
    return pd.PeriodIndex.from_fields(year=years, month=months, freq="M")


def _first_day(year: int, system: str) -> int:
    fourth = datetime.date(year, 1, 4)
    return (fourth - datetime.date(1970, 1, 1)).days - (fourth.weekday() - WEEK_SYSTEMS[system]) % 7


def numbered_weeks(years: Ints, weeks: Ints, systems: Sequence[str]) -> tuple[pd.PeriodIndex, str]:
    """Under the first of the `systems` that has all of these weeks and skips the fewest; and its name."""
    readings: list[tuple[Any, ...]] = []
    distinct, codes = np.unique(years, return_inverse=True)
    for system in systems:
        first, following = (np.array([_first_day(year, system) for year in distinct + on])[codes] for on in (0, 1))
        days = first + 7 * (weeks - 1)
        absent = (days >= following) | (weeks < 1)
        skips = np.count_nonzero(np.diff(np.unique(days)) > 7)
        readings.append((absent.sum(), skips, len(readings), absent.argmax(), days, system))
    faults, _, _, position, days, system = min(readings)
    if faults:
        raise UnreadableTime(position, f"is no week of {years[position]} in the {system.upper()} calendar; correct it")
    return weeks_from(pd.to_datetime(days, unit="D")), system
