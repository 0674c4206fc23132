"""From cells to moments: plain numbers, Unix times, and dates as people write them."""

from __future__ import annotations

import datetime
import re
import warnings
import zoneinfo
from collections.abc import Callable
from typing import Any, NamedTuple, NoReturn

import numpy as np

from epicore._base import Advice, Floats, Using, pd, shown
from epicore.clock import NO_DATE
from epicore.io.reading import NO_VALUE, ReadError, Reading, is_number, numbers, objects
from epicore.io.tables import is_moment

_CLOCK = re.compile(r"(\d{1,6}):([0-5]\d)(?::([0-5]\d(?:\.\d{1,9})?))? ?([AP]M)?", re.I)
_TWO_WAYS = re.compile(r"(\d\d?)([-/.])(\d\d?)\2(\d{4}|\d\d)(?!\d),?")
_YEAR_FIRST = re.compile(r"(\d{4})([-/.])(\d\d?)\2(\d\d?)(?!\d)")
_MONTHS = "jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec"
_WORDED = re.compile(rf"(?=.*(?:{_MONTHS}))(?:(?=.*\d{{4}})(?=.*(?<![\d:])\d\d?(?![\d:]))|\d\d?-\w+-\d\d\b)", re.I)
_ZONED = re.compile(r":\d\d(?:[.,]\d+)?(?: ?[AP]M)? ?(?:Z|UTC|GMT|[-+]\d\d(?::?\d\d)?)(?: \d{4})?$", re.I)

Where = Callable[[int], str]


class Moments(NamedTuple):
    """Numbers as they were written, or else seconds since `zero`. NaN stands for a blank."""

    values: Floats
    zero: datetime.datetime | None = None
    is_local: bool = True  # Whether zero's midnight is that of the place.
    whole_days: bool = False  # Whether they are dates without a time of day.


def checked_zone(name: str | None) -> datetime.tzinfo | None:
    if name is None:
        return None
    try:
        if re.fullmatch(r"[-+]\d\d:?\d\d", name):
            return datetime.datetime.strptime(name, "%z").tzinfo
        return zoneinfo.ZoneInfo(name)
    except (ValueError, KeyError, OSError):
        raise ReadError(f"timezone is a name such as 'Europe/Paris', or '+02:00'; got {shown(name)}") from None


def is_blank(cells: np.ndarray) -> np.ndarray:
    return pd.isna(cells) | (cells == "") if cells.dtype == object else np.zeros(len(cells), bool)


def amounts(cells: np.ndarray, where: Where, reading: Reading, noun: str) -> Floats:
    """Numbers, with NaN for a blank."""
    if not (blank := is_blank(cells)).any():
        return numbers(cells, where, reading, "correct it", noun)
    values, rows = np.full(len(cells), np.nan), np.flatnonzero(~blank)
    values[rows] = numbers(cells[rows], lambda row: where(int(rows[row])), reading, "correct it", noun)
    return values


def clock_seconds(cell: Any) -> float:
    """NaN unless it is like 8:30, 8:30:15 or 8:30 PM."""
    if not (parts := _CLOCK.fullmatch(str(cell).strip())):
        return np.nan
    hours = int(parts[1]) % 12 + 12 * (parts[4].upper() == "PM") if parts[4] else int(parts[1])
    return 3600.0 * hours + 60 * int(parts[2]) + float(parts[3] or 0)


def is_plain_number(cell: Any) -> bool:
    """Not 14.03.2021."""
    return is_number(cell) and not is_moment(str(cell))


def moments(cells: np.ndarray, where: Where, reading: Reading) -> Moments:
    """The first cell that is filled says whether they are numbers, times of day or dates."""
    first = next((cell for cell in cells if cell is not None and cell != ""), 0)
    if is_plain_number(first):
        return Moments(amounts(cells, where, reading, "time"))
    codes, distinct = pd.factorize(np.where(is_blank(cells), np.nan, cells))

    def refuse(code: int, problem: str, *cure: str | Using) -> NoReturn:
        problem = NO_VALUE.cause if distinct[code] == NO_VALUE else f"{shown(str(distinct[code]))} {problem}"
        raise ReadError(Advice(f"{where(int(np.argmax(codes == code)))}: {problem}", *cure))

    if np.isfinite(clock_seconds(first)):
        values = np.array([*map(clock_seconds, distinct), np.nan])
        if np.isnan(values[:-1]).any():
            refuse(int(np.isnan(values).argmax()), "is not a time of day, as the first is; correct it")
        return Moments(values[codes], datetime.datetime.combine(NO_DATE, datetime.time()))
    dates, zone = _dates(distinct, reading, refuse)
    earliest = dates.min()
    zero = earliest.floor("us").to_pydatetime()
    values = np.append(((dates - earliest) / pd.Timedelta(seconds=1)).to_numpy(np.float64), np.nan)[codes]
    local = dates.tz_convert(zone) if zone else dates
    is_local = zone is not datetime.UTC or reading.options.timezone is not None
    return Moments(values, zero.astimezone(zone) if zone else zero, is_local, bool((local == local.normalize()).all()))


def _dates(cells: np.ndarray, reading: Reading, refuse: Any) -> tuple[pd.DatetimeIndex, datetime.tzinfo | None]:
    """Without a zone, or else in UTC, with the zone of the place."""
    zone = checked_zone(reading.options.timezone)
    if all(isinstance(cell, datetime.date) for cell in cells):
        texts, zoned = cells, np.array([getattr(cell, "tzinfo", None) is not None for cell in cells])
        dates = pd.to_datetime(cells, utc=True, errors="coerce")
    else:
        texts = objects(_year_first([str(cell).strip() for cell in cells], reading, refuse))
        zoned, dates = np.array([bool(_ZONED.search(text)) for text in texts]), _parsed(texts, refuse)
    if dates.hasnans:
        refuse(int(dates.isna().argmax()), "is no date or time that can be read; write it as 2009-10-01 08:30")
    if not zone and zoned.any():
        if not zoned.all():
            refuse(int(zoned.argmin()), "has no time zone, and other times have; give it ", Using("timezone"))
        own = pd.Timestamp(texts[dates.argmin()])
        named = isinstance(own.tzinfo, zoneinfo.ZoneInfo) and own.tzinfo.key != "UTC"
        return dates, own.tzinfo if named else datetime.timezone(own.utcoffset())
    if not zone:
        return dates.tz_localize(None), None
    placed = dates.tz_localize(None).tz_localize(zone, ambiguous="NaT", nonexistent="NaT").tz_convert("UTC")
    if (placed := placed.where(~zoned, dates)).hasnans:
        refuse(int(placed.isna().argmax()), "is skipped or repeated as the clocks change; add its offset, as in +02:00")
    return placed, zone


def _parsed(texts: np.ndarray, refuse: Any) -> pd.DatetimeIndex:
    """NaT for what is no whole date: "May" and "today" are none. Those without a zone are as if in UTC."""
    whole = np.array([bool(_YEAR_FIRST.match(text) or _WORDED.match(text[:60])) for text in texts])
    dates = pd.to_datetime(np.where(whole, texts, ""), format="ISO8601", utc=True, errors="coerce").as_unit("us")
    dates = dates.tz_localize(None).to_numpy(copy=True)
    rest = np.flatnonzero(whole & np.isnat(dates))
    for code in rest:
        if re.search(r":\d\d(?: ?[AP]M)? (?![AP]M|UTC|GMT)[A-Z]{2,5}\b", texts[code]):
            cure = "remove it, and name the zone ", Using(timezone="Europe/Paris")
            refuse(code, "names its zone by letters, which mean different zones in different countries; ", *cure)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        for done in range(0, len(rest), 1000):  # Each is slow, so the first fault ends it.
            rows = rest[done : done + 1000]
            dates[rows] = pd.to_datetime(texts[rows], format="mixed", utc=True, errors="coerce").tz_localize(None)
            if np.isnat(dates[rows]).any():
                dates[rest[done + 1000 :]] = 0
                break
    return pd.DatetimeIndex(dates).tz_localize("UTC")


def _year_first(texts: list[str], reading: Reading, refuse: Any) -> list[str]:
    """3/10/2009 is in March or in October. Points put the day first; otherwise some date must show which."""
    found = [_TWO_WAYS.match(text) for text in texts]
    if not any(found):
        return texts
    reading.choices["day_first"] = (True, False)
    if (day_first := reading.options.day_first) is None:
        telling = (int(date[1]) > 12 or date[2] == "." for date in found if date and _is_telling(date))
        if (day_first := next(telling, None)) is None:
            code = next(code for code, date in enumerate(found) if date)
            refuse(code, "may have the day or the month first; say which ", Using(day_first=[True, False]))
        reading.notes.append(f"Dates have the {'day' if day_first else 'month'} first.")

    def turned(date: re.Match[str]) -> str:
        day, month = (date[1], date[3]) if day_first else (date[3], date[1])
        year = date[4] if len(date[4]) == 4 else ("19" if date[4] >= "69" else "20") + date[4]
        return f"{year}-{month:0>2}-{day:0>2}{date.string[date.end() :]}" if int(month) <= 12 else ""

    return [turned(date) if date else text for date, text in zip(found, texts, strict=True)]


def _is_telling(date: re.Match[str]) -> bool:
    return (date[2] == "." and int(date[3]) <= 12) or (int(date[1]) > 12) != (int(date[3]) > 12)
