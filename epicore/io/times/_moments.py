"""From a column's cells to moments: plain numbers, times of day, or dates."""

from __future__ import annotations

import contextlib
import datetime
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from epicore._base import Advice, Floats, Ints, pd, shown
from epicore.clock import UnreadableTime, WrittenDates, checked_zone, clock_seconds, is_moment, written_dates
from epicore.io.reading import NO_VALUE, ReadError, Reading, is_number, numbers

Where = Callable[[int], str]


class Moments(NamedTuple):
    """Numbers as they were written, or else seconds since `zero`. NaN stands for a blank."""

    values: Floats
    zero: datetime.datetime | None = None
    is_local: bool = True  # Whether zero's midnight is that of the place.
    whole_days: bool = False  # Whether they are dates without a time of day.


def is_blank(cells: np.ndarray) -> np.ndarray:
    return pd.isna(cells) | (cells == "") if cells.dtype == object else np.zeros(len(cells), bool)


def first_filled(cells: np.ndarray) -> Any:
    return next((cell for cell in cells if cell is not None and cell != ""), 0)


def amounts(cells: np.ndarray, where: Where, reading: Reading, noun: str) -> Floats:
    """Numbers, with NaN for a blank."""
    if not (blank := is_blank(cells)).any():
        return numbers(cells, where, reading, "correct it", noun)
    values, rows = np.full(len(cells), np.nan), np.flatnonzero(~blank)
    values[rows] = numbers(cells[rows], lambda row: where(int(rows[row])), reading, "correct it", noun)
    return values


def is_plain_number(cell: Any) -> bool:
    """Not 14.03.2021."""
    return is_number(cell) and not is_moment(str(cell))


@contextlib.contextmanager
def distinct_times(cells: np.ndarray, where: Where) -> Iterator[tuple[Ints, np.ndarray]]:
    """Each cell's place among the different ones, or −1 if blank; and those. One that is unreadable is refused."""
    codes, distinct = pd.factorize(np.where(is_blank(cells), np.nan, cells))
    try:
        yield codes, distinct
    except UnreadableTime as fault:
        cell, place = distinct[fault.position], where(int(np.argmax(codes == fault.position)))
        problem = NO_VALUE.cause if cell == NO_VALUE else Advice(f"{shown(str(cell))} ", str(fault))
        raise ReadError(Advice(f"{place}: ", problem)) from None


def dates_of(cells: Any, reading: Reading) -> WrittenDates:
    """As `written_dates`, under the options; the report says which way round they were read."""
    asked = reading.options.day_first
    reading.choices["day_first"] = (True, False)
    found = written_dates(cells, checked_zone(reading.options.timezone), asked)
    if found.day_first is None:
        del reading.choices["day_first"]
    elif asked is None:
        reading.notes.append(f"Dates have the {'day' if found.day_first else 'month'} first.")
    return found


def moments(cells: np.ndarray, where: Where, reading: Reading) -> Moments:
    """The first cell that is filled says whether they are numbers, times of day or dates."""
    if is_plain_number(first := first_filled(cells)):
        return Moments(amounts(cells, where, reading, "time"))
    with distinct_times(cells, where) as (codes, distinct):
        if np.isnan(clock_seconds(first)):
            times = from_dates(*dates_of(distinct, reading)[:2], reading)
        else:
            times = Moments(np.array(list(map(clock_seconds, distinct))), datetime.datetime.min)
            if np.isnan(times.values).any():
                raise UnreadableTime(
                    np.isnan(times.values).argmax(), "is not a time of day, as the first is; correct it"
                )
    return times._replace(values=np.append(times.values, np.nan)[codes])


def from_dates(dates: pd.DatetimeIndex, zone: datetime.tzinfo | None, reading: Reading) -> Moments:
    """Dates that have no zone of their own are on the wall in `zone`."""
    if zone and dates.tz is None:
        dates = dates.tz_localize(zone, ambiguous=np.ones(len(dates), bool), nonexistent="shift_forward")
    local, zero = (dates.tz_convert(zone) if zone else dates).dropna(), dates.min()
    values = ((dates - zero) / pd.Timedelta(seconds=1)).to_numpy(np.float64)
    is_local = zone is not datetime.UTC or reading.options.timezone is not None
    return Moments(values, local.min().floor("us").to_pydatetime(), is_local, bool((local == local.normalize()).all()))
