"""Dates and times of day as people write them in tables."""

from __future__ import annotations

import datetime
import re
import warnings
import zoneinfo
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from epicore._base import Advice, Floats, Using, pd, shown
from ._dates import WEEKDAYS
from ._units import checked_unit

MONTHS: tuple[str, ...] = ("january", "february", "march", "april", "may", "june")
MONTHS += ("july", "august", "september", "october", "november", "december")

_TIME = r"\d\d?:\d\d(?::\d\d(?:[.,]\d+)?)?(?: ?[AP]M|Z| UTC|[-+]\d\d:?\d\d)?"
_DAY = r"(?:1[6-9]|20)\d\d([-/.])\d\d?\1\d\d?|\d\d?([-/.])(?:\d\d?|[a-z]{3})\2(?:19|20)\d\d|\d\d?/\d\d?/\d\d"
_MOMENT = re.compile(rf"(?:{_DAY}|\d\d\.\d\d\.\d\d)(?:[ T]{_TIME})?|{_TIME}", re.I)
_CLOCK = re.compile(r"(\d{1,6}):([0-5]\d)(?::([0-5]\d(?:\.\d{1,9})?))? ?([AP]M)?", re.I)
_TWO_WAYS = re.compile(r"(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4}|\d\d)(?!\d),?")
_YEAR_FIRST = re.compile(r"(\d{4})([-/.])(\d\d?)\2(\d\d?)(?!\d)")
_MONTH = "|".join(month[:3] for month in MONTHS)
_WORDED = re.compile(rf"(?=.*(?:{_MONTH}))(?:(?=.*\d{{4}})(?=.*(?<![\d:])\d\d?(?![\d:]))|\d\d?-\w+-\d\d\b)", re.I)
_DATE_WORDS = " ".join(("", *MONTHS, *map(str.lower, WEEKDAYS), "st nd rd th of at am pm"))
_ZONE = re.compile(r"(:\d\d(?:[.,]\d+)?(?: ?[AP]M)?) ?(?:Z|UTC|GMT|[-+]\d\d(?::?\d\d)?)((?: \d{4})?)$", re.I)
_NAMED_OFFSET = re.compile(r"(?:GMT|UTC) ?([-+])(\d\d?)(?::?(\d\d))?(?: \(.*\))?")
_UNIX = {"second": 1, "millisecond": 10**3, "microsecond": 10**6, "nanosecond": 10**9}
_SHEET_EPOCH = "1899-12-30"


class UnreadableTime(ValueError):
    """What is wrong with the cell at `position`, in words that follow the cell's own text."""

    def __init__(self, position: Any, *problem: str | Using) -> None:
        super().__init__(Advice(*problem))
        self.position = int(position)


class WrittenDates(NamedTuple):
    dates: pd.DatetimeIndex  # Without a zone, or else in UTC.
    zone: datetime.tzinfo | None  # That of the place.
    day_first: bool | None  # None if no date could be read both ways.


def is_moment(cell: str) -> bool:
    """A date in figures, or a time of day."""
    return bool(_MOMENT.fullmatch(cell))


def is_written_date(cell: str) -> bool:
    """A day with its year, in figures or in words."""
    if _YEAR_FIRST.match(cell) or _TWO_WAYS.match(cell):
        return True
    words = re.findall(r"[^\W\d_]+", cell.partition("(")[0]) if len(cell) < 80 and _WORDED.match(cell) else ["?"]
    return all(f" {word.lower()}" in _DATE_WORDS or word.isupper() for word in words)


def is_duration(cell: Any) -> bool:
    """Hours, minutes and seconds. Of two parts, as in 5:30, nothing tells the unit."""
    return isinstance(cell, str) and bool((parts := _CLOCK.fullmatch(cell)) and parts[3] and not parts[4])


def clock_seconds(cell: Any) -> float:
    """NaN unless it is like 8:30, 8:30:15 or 8:30 PM."""
    if not (parts := _CLOCK.fullmatch(str(cell).strip())):
        return np.nan
    hours = int(parts[1]) % 12 + 12 * (parts[4].upper() == "PM") if parts[4] else int(parts[1])
    return 3600.0 * hours + 60 * int(parts[2]) + float(parts[3] or 0)


def unit_called(word: str) -> str | None:
    """The "minute" of "min", "mins" or "minutes"."""
    for spelling in (word, word.removesuffix("s").replace("hr", "h")):
        try:
            return checked_unit("", spelling)
        except ValueError:
            continue
    return None


def checked_zone(name: str | None) -> datetime.tzinfo | None:
    if name is None:
        return None
    try:
        if re.fullmatch(r"[-+]\d\d:?\d\d", offset := _plain_offset(name)):
            return datetime.datetime.strptime(offset, "%z").tzinfo
        return zoneinfo.ZoneInfo(name)
    except (ValueError, KeyError, OSError):
        raise ValueError(f"timezone is a name such as 'Europe/Paris', or '+02:00'; got {shown(name)}") from None


def _plain_offset(text: str) -> str:
    """People mean by GMT+2 two hours ahead, and pandas takes it for two behind."""
    return _NAMED_OFFSET.sub(lambda offset: f"{offset[1]}{offset[2]:0>2}:{offset[3] or '00'}", text)


def without_zone(text: str) -> str:
    """The time as it stood on the wall."""
    return _ZONE.sub(r"\1\2", _plain_offset(text))


def unix_unit(values: Floats) -> tuple[str, int] | None:
    """What they count, and how many of that make a second, if they may be Unix times."""
    low, high = np.nanmin(values), np.nanmax(values)
    return next(((unit, per) for unit, per in _UNIX.items() if 3e8 * per < low <= high < 3e9 * per), None)


def sheet_dates(values: Floats) -> pd.DatetimeIndex | None:
    """If they may be a spreadsheet's, which count days from 1900."""
    if not 25_000 < np.nanmin(values) <= np.nanmax(values) < 70_000:
        return None
    return pd.to_datetime(values, unit="D", origin=_SHEET_EPOCH).round("s")


def packed_dates(values: Floats) -> pd.DatetimeIndex | None:
    """If all are dates such as 20230129."""
    if not 19_000_101 <= np.nanmin(values) <= np.nanmax(values) <= 21_001_231 or (values % 1 > 0).any():
        return None
    codes, distinct = pd.factorize(values)
    dates = pd.to_datetime(distinct.astype(np.int64).astype(str), format="%Y%m%d", errors="coerce")
    return None if dates.hasnans else dates.take(codes, fill_value=pd.NaT)


def written_dates(cells: Sequence[Any], zone: datetime.tzinfo | None, day_first: bool | None) -> WrittenDates:
    """From texts or date objects, none of them blank. `zone` is that of those that name none."""
    if all(isinstance(cell, datetime.date) for cell in cells):
        zoned = np.array([getattr(cell, "tzinfo", None) is not None for cell in cells])
        dates, day_first = pd.to_datetime(cells, utc=True, errors="coerce"), None
    else:
        cells, day_first = _year_first([_plain_offset(str(cell).strip()) for cell in cells], day_first)
        zoned, dates = np.array([bool(_ZONE.search(text)) for text in cells]), _parsed(np.array(cells, object))
    if dates.hasnans:
        raise UnreadableTime(dates.isna().argmax(), "is no date or time that can be read; write it as 2009-10-01 08:30")
    if not zone and zoned.any():
        if not zoned.all():
            raise UnreadableTime(zoned.argmin(), "has no time zone, and other times have; give it ", Using("timezone"))
        own = pd.Timestamp(cells[dates.argmin()])
        named = isinstance(own.tzinfo, zoneinfo.ZoneInfo) and own.tzinfo.key != "UTC"
        return WrittenDates(dates, own.tzinfo if named else datetime.timezone(own.utcoffset()), day_first)
    if not zone:
        return WrittenDates(dates.tz_localize(None), None, day_first)
    placed = dates.tz_localize(None).tz_localize(zone, ambiguous="NaT", nonexistent="NaT").tz_convert("UTC")
    if (placed := placed.where(~zoned, dates)).hasnans:
        problem = "is skipped or repeated as the clocks change; add its offset, as in +02:00"
        raise UnreadableTime(placed.isna().argmax(), problem)
    return WrittenDates(placed, zone, day_first)


def _parsed(texts: np.ndarray) -> pd.DatetimeIndex:
    """NaT for what is no whole date: "May" and "today" are none. Those without a zone are as if in UTC."""
    whole = np.array([bool(_YEAR_FIRST.match(text) or _WORDED.match(text[:60])) for text in texts])
    dates = pd.to_datetime(np.where(whole, texts, ""), format="ISO8601", utc=True, errors="coerce").as_unit("us")
    dates = dates.tz_localize(None).to_numpy(copy=True)
    rest = np.flatnonzero(whole & np.isnat(dates))
    for at in rest:
        if re.search(r":\d\d(?: ?[AP]M)? (?![AP]M|UTC|GMT)[A-Z]{2,5}\b", texts[at]):
            problem = "names its zone by letters, which mean different zones in different countries"
            raise UnreadableTime(at, problem, "; remove it, and name the zone ", Using(timezone="Europe/Paris"))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        for done in range(0, len(rest), 1000):  # Each is slow, so the first fault ends it.
            rows = rest[done : done + 1000]
            dates[rows] = pd.to_datetime(texts[rows], format="mixed", utc=True, errors="coerce").tz_localize(None)
            if np.isnat(dates[rows]).any():
                dates[rest[done + 1000 :]] = 0
                break
    return pd.DatetimeIndex(dates).tz_localize("UTC")


def _year_first(texts: list[str], day_first: bool | None) -> tuple[list[str], bool | None]:
    """3/10/2009 is in March or in October. Points put the day first; otherwise some date must show which."""
    found = [_TWO_WAYS.match(text) for text in texts]
    if not any(found):
        return texts, None
    if day_first is None:
        telling = (int(date[1]) > 12 for date in found if date and (int(date[1]) > 12) != (int(date[3]) > 12))
        day_first = next(telling, True if any(date and date[2] == "." for date in found) else None)
    if day_first is None:
        first = next(at for at, date in enumerate(found) if date)
        raise UnreadableTime(first, "may have the day or the month first; say which ", Using(day_first=[True, False]))

    def turned(date: re.Match[str]) -> str:
        day, month = (date[1], date[3]) if day_first else (date[3], date[1])
        year = date[4] if len(date[4]) == 4 else ("19" if date[4] >= "69" else "20") + date[4]
        return f"{year}-{month:0>2}-{day:0>2}{date.string[date.end() :]}" if int(month) <= 12 else ""

    return [turned(date) if date else text for date, text in zip(found, texts, strict=True)], day_first
