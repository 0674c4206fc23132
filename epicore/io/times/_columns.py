"""Which columns say when each contact was, and how several of them make up one moment."""

import datetime
from collections.abc import Container, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from epicore._base import Advice, Floats, Using, as_text, pd, shown
from epicore.clock import (
    SECONDS,
    UnreadableTime,
    clock_seconds,
    days_in_turn,
    is_moment,
    is_written_date,
    month_number,
    numbered,
    packed_dates,
    seconds_in,
    sheet_dates,
    unit_called,
    units_per,
    unix_unit,
    weekday_number,
    weekday_numbers,
)
from epicore.io.reading import MODEL_UNIT, Options, ReadError, Reading, listed, objects
from epicore.io.tables import vocabulary
from ._moments import Where, amounts, distinct_times, first_filled, is_blank, is_plain_number, moments

FILE_DAY = "day of the file"  # Where there is a file for each day, its name gives this column.

_STARTS = (
    "start",
    "starts",
    "started",
    "begin",
    "began",
    "beginning",
    "onset",
    "starttime",
    "tstart",
    "tbegin",
    "since",
)
_ENDS = ("end", "ends", "ended", "stop", "finish", "terminus", "endtime", "tend", "until")
_LENGTHS = ("duration", "length", "dur", "dt", "lasted")
_FILLERS = {"contact", "call", "interaction", "encounter", "event", "visit", "of", "in", "at", "number"}
_FILLERS |= {"utc", "local", "unix", "epoch", "stamp"}
_DAY_NAMES: tuple[str, ...] = (
    "date",
    "datum",
    "fecha",
    "day",
    "daynumber",
    "dayno",
    "studyday",
    "tag",
    "jour",
    "dia",
    "día",
)
_DAY_NAMES += ("weekday", "dayofweek", "dayofthefile")


def time_columns(names: Sequence[str], options: Options, among: Container[str] | None = None) -> dict[str, list[str]]:
    """Those of the start, the end and the duration, as asked or as named; and those of the day, if it stands apart."""
    asked = {"start": options.time if options.start is None else options.start, "end": options.end}
    asked |= {key: getattr(options, key) for key in ("weight", "relation", "source", "target")}
    if isinstance(length := options.duration, str) and length.strip().casefold() in map(str.casefold, names):
        asked["duration"] = length
    chosen = {
        role: vocabulary.find_columns(wanted, names, role)
        for role, wanted in asked.items()
        if wanted is not None and wanted is not False
    }
    found: dict[str, list[str]] = {role: chosen[role] for role in ("start", "end", "duration") if role in chosen}
    free = [name for name in names[:200] if not any(name in columns for columns in chosen.values())]
    said = {name: set(vocabulary.words(name)) for name in free if among is None or name in among}

    def named(marks: Iterable[str]) -> list[str]:
        """A word such as "start" marks a time, unless the name goes on to say "node"."""
        known = _FILLERS.union(marks, vocabulary.TIME_WORDS, vocabulary.STEP_WORDS)
        return [name for name, used in said.items() if used & set(marks) and all(map(unit_called, used - known))]

    ends, starts, lengths = named(_ENDS), named(_STARTS), named(_LENGTHS)
    plain = [name for name in named(vocabulary.WHEN - {"start", "end"}) if name not in ends + starts + lengths]
    starts = starts or [name for name in plain if said[name] & (vocabulary.TIME_WORDS - {"date"})]
    days, hours = day_columns(list(said)), _called(list(said), ("hour", "minute", "second"))
    if days and days != [FILE_DAY] and not starts and "start" not in found:
        found["start"] = days + hours
    elif days:
        found["day"] = days
    takes_ends = options.end is None and "duration" not in found
    for role, columns in (("start", starts or plain), ("end", ends if takes_ends else [])):
        if role not in found and columns:
            found[role] = columns = sorted(columns, key=lambda name: "date" not in said[name])
            if len(columns) > (2 if "date" in said[columns[0]] and "time" in said[columns[-1]] else 1):
                raise ReadError(Advice(f"{listed(columns)} may each be the {role}; choose ", Using(**{role: columns})))
    lengths = lengths or [
        name for name, used in said.items() if used and used <= {"seconds", "secs", "minutes", "mins", "hours"}
    ]
    if lengths and "end" not in found and options.duration is None:
        found["duration"] = lengths[:1]
    return found


def _called(names: Sequence[str], wanted: Iterable[str]) -> list[str]:
    by_letters = {"".join(vocabulary.words(name)): name for name in names}
    return [by_letters[word] for word in wanted if word in by_letters]


def day_columns(names: Sequence[str]) -> list[str]:
    """One that holds each row's date or day, or three for its year, month and day."""
    parts = _called(names, ("year", "month", "day"))
    return _called(names, ["date"]) or (parts if len(parts) == 3 else _called(names, _DAY_NAMES)[:1])


def joined_cells(columns: Mapping[str, np.ndarray], where: Where, reading: Reading) -> np.ndarray:
    """One cell for each row, from the columns of its day and then those of its time of day."""
    names, (day, *rest) = list(columns), columns.values()
    if list(map(vocabulary.unit_named, names[:3])) == ["year", "month", "day"]:
        day, names, rest = objects(list(map(_date_text, day, *rest[:2]))), names[2:], rest[2:]
    if not rest:
        return day
    blank = np.logical_or.reduce(list(map(is_blank, (day, *rest))))
    if len(rest) == 1 and not is_plain_number(first_filled(rest[0])):
        clocks = rest[0]
    else:
        clocks = _clock_texts(sum(_seconds(name, columns[name], where, reading) for name in names[1:]))
    if (days := _day_numbers(day, where, reading)) is not None:
        if (dates := packed_dates(days)) is None and (dates := sheet_dates(days)) is None:
            days -= 0 if reading.options.origin else min(np.nanmin(days), 1)  # So that reports call day 1 "day 1".
            return np.where(blank, "", _clock_texts(days * SECONDS["day"] + moments(clocks, where, reading).values))
        day = dates.strftime("%Y-%m-%d")
    texts = [f"{str(date).removesuffix(' 00:00:00')} {clock}" for date, clock in zip(day, clocks, strict=True)]
    return np.where(blank, "", objects(texts))


def _date_text(*parts: Any) -> str:
    year, month, day = map(as_text, parts)
    return f"{year}-{month_number(month) or month}-{day}" if year and month and day else ""


def _clock_texts(seconds: Any) -> np.ndarray:
    return objects(
        [f"{time // 3600:.0f}:{time // 60 % 60:02.0f}:{time % 60:09.6f}" for time in np.nan_to_num(seconds).tolist()]
    )


def _unit_of(name: str, reading: Reading) -> str | None:
    return vocabulary.unit_named(name) or (None if reading.options.unit == MODEL_UNIT else reading.options.unit)


def _seconds(name: str, cells: np.ndarray, where: Where, reading: Reading) -> Floats:
    if not (unit := _unit_of(name, reading)):
        cause = f"{shown(name)} begins anew on each day, and nothing says what unit it is in; say which "
        raise ReadError(Advice(cause, Using(unit=["second", "minute", "hour"])))
    return amounts(cells, where, reading, "time") * seconds_in(unit)


def _day_numbers(cells: np.ndarray, where: Where, reading: Reading) -> Floats | None:
    """From 3, "Day 3" or "Wed". None if they are dates."""
    if is_plain_number(first := first_filled(cells)):
        return amounts(cells, where, reading, "day")
    if isinstance(first, datetime.date) or is_written_date(str(first)):
        return None
    with distinct_times(cells, where) as (codes, distinct):
        if weekday_number(str(first)) is None:
            return np.append(numbered(distinct)[0], np.nan)[codes]
        if np.count_nonzero(np.diff(codes)) >= len(distinct):
            raise UnreadableTime(0, "comes back after other days, in the same week or a later one; number the days")
        return np.append(days_in_turn(weekday_numbers(distinct)), np.nan)[codes]


def needs_day(name: str, cells: np.ndarray, days: np.ndarray, where: Where, reading: Reading) -> bool:
    """Whether times count from the start of their own day."""
    if not is_plain_number(first := first_filled(cells)):
        is_clock = (is_moment(str(first)) or np.isfinite(clock_seconds(first))) and not is_written_date(str(first))
        return is_clock and not any(clock_seconds(cell) > 2 * SECONDS["day"] for cell in pd.unique(cells))
    values = amounts(cells, where, reading, "time")
    if reading.options.unit == MODEL_UNIT or np.isnan(values).all() or unix_unit(values):
        return False
    spans = pd.Series(values).groupby(days).agg(["min", "max"]).sort_values("min").to_numpy()
    begins_anew = bool((spans[1:, 0] <= spans[:-1, 1]).any())
    if unit := _unit_of(name, reading):
        days_reached = np.nanmax(values) * units_per("day", unit)
        return units_per("day", unit) < 1 and bool(days_reached <= (2 if begins_anew else 1))
    return begins_anew
