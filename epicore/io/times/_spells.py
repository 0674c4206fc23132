"""When each row's contact starts and ends, and in what unit."""

import datetime
import itertools
from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

import numpy as np

from epicore._base import Advice, Floats, Ints, Using, counted, pd, shown
from epicore.clock import (
    checked_date,
    checked_zone,
    is_duration,
    is_moment,
    is_written_date,
    length_in,
    length_text,
    packed_dates,
    seconds_in,
    sheet_dates,
    unix_unit,
)
from epicore.io.reading import MODEL_UNIT, Draft, ReadError, Reading, is_number, listed, seconds
from epicore.io.tables import BADGE_SECONDS, ENOUGH_ROWS, vocabulary
from ._columns import FILE_DAY, joined_cells, needs_day, time_columns
from ._moments import Moments, amounts, first_filled, from_dates, is_plain_number, moments

_Value = TypeVar("_Value")


class Spells(NamedTuple):
    rows: Ints | slice  # Of the draft; a row may have none, or several.
    start: Floats
    end: Floats
    unit: str | None
    zero: datetime.datetime | None  # The date of time 0.
    is_local: bool
    resolution: float | None


def read_spells(draft: Draft, reading: Reading) -> Spells:
    """The columns that are used are taken out of the draft's fields."""
    names, n_rows = _columns(draft, reading), len(draft.source)
    cells = {role: _cells(columns, draft, reading) for role, columns in names.items()}
    for name in itertools.chain([FILE_DAY], *names.values()):
        draft.fields.pop(name, None)
    draft.time = "+".join(names["start"])
    dated = [cells[role] for role in ("start", "end") if role in cells]
    dated += [column for presence in draft.presences for column in presence[2:]]
    rows_of = np.cumsum([0, *map(len, dated)])

    def where(place: int) -> str:
        return draft.where(place % n_rows) if place < n_rows * (1 + ("end" in cells)) else "a node or a weight"

    times = moments(dated[0] if len(dated) == 1 else np.concatenate(dated), where, reading)
    del dated
    counts_seconds = times.zero is None and np.fmax.reduce(times.values, initial=0) < 3e9
    times, unit = _with_unit(times, names, n_rows, reading)
    start, *later = np.split(times.values, rows_of[1:-1])
    end = later.pop(0) if "end" in cells else None
    if end is not None and draft.open_ended and np.array_equal(start, end, equal_nan=True) and not draft.ends_count:
        end = None  # They are moments.
    resolution = _resolution(start if end is None else np.concatenate([start, end]))
    has_dates = times.zero is not None and (times.whole_days or not counts_seconds)
    length = _lengths(cells.get("duration"), names, unit, has_dates, draft, reading)
    if length is None and end is None:
        length = _usual_length(start, resolution, times, unit, draft, reading)
    elif length is None and end is not None and reading.options.duration is None:
        length = _last_tick(start, end, times, unit, draft, reading)
    if draft.open_ended:
        first, last = np.nanmin(times.values), np.nanmax(times.values)
        end = np.nan_to_num(start if end is None else end, nan=last)
        start = np.nan_to_num(start, nan=first)
        later = [np.nan_to_num(column, nan=(first, last)[at % 2]) for at, column in enumerate(later)]
    end = (start if end is None else end) + (0.0 if length is None else length)
    _check(start, end, draft)
    if (instant := end == start).all():
        raise ReadError(Advice("every contact ends as it starts; give them a length ", Using("duration")))
    rows: Ints | slice = slice(None)
    if instant.any():
        doubt = f"Dropped {counted(int(instant.sum()), 'row')} of no length, from {draft.where(int(instant.argmax()))}."
        cure = (" To add a length to every row, give it ", Using("duration"), ".") if "end" in cells else ()
        reading.warnings.append(Advice(doubt, *cure))
        rows = np.flatnonzero(~instant)
        start, end = start[rows], end[rows]
    for (owner_of_row, owner, _, _), since, until in zip(draft.presences, later[::2], later[1::2], strict=True):
        rows = np.arange(n_rows)[rows]
        until = until + (length if isinstance(length, float) else 0.0)
        kept, start, end = _within(owner_of_row[rows], start, end, owner, since, until)
        rows = rows[kept]
    return Spells(rows, start, end, unit, times.zero, times.is_local, resolution)


def _columns(draft: Draft, reading: Reading) -> dict[str, list[str]]:
    """Those of the start, and of the end or the duration if there are any."""
    options, fields = reading.options, draft.fields
    found = time_columns([*draft.columns, *(name for name in fields if name not in draft.columns)], options, fields)
    days = found.pop("day", [])
    for name in (name for columns in found.values() for name in columns if name not in fields):
        raise ReadError(Advice(f"{shown(name)} holds nodes; choose another column ", Using("start")))
    reading.choices |= {"start": list(fields), "end": (False, *fields)}
    reading.choices["unit"] = ("second", "minute", "hour", "day", "week", MODEL_UNIT)
    chosen = [options.weight, options.relation]
    taken = {name for at, name in enumerate(draft.columns) if any(type(c) is int and c == at for c in chosen)}
    taken |= {*map(str, chosen), *days, *(name for columns in found.values() for name in columns)}
    free = [name for name, cells in fields.items() if name not in taken and len(cells) and _may_be_time(cells[0])]
    unnamed = [name for name in free if name.startswith("column ")]
    if "start" not in found:
        likely = [name for name in free if not is_plain_number(fields[name][0])] or unnamed or days
        if not likely:
            cure = Advice("choose among ", listed(free), " ", Using(start=free[0])) if free else "read it without times"
            raise ReadError(Advice("nothing says when the contacts were; ", cure))
        if len(likely) > 1:
            cause = f"{listed(likely)} may each be a time; say which is the start, and which the end if any is, "
            raise ReadError(Advice(cause, Using("start", "end")))
        found = {"start": likely, **found}
        unnamed = [name for name in unnamed if name not in likely]
    if unnamed and options.weight is None and len(found) == 1 and options.duration is None:
        cause = f"{shown(unnamed[0])} may be each contact's end, its duration or its weight; say which "
        raise ReadError(Advice(cause, Using(end=unnamed[0], duration=unnamed[0], weight=[unnamed[0], False])))
    times = [role for role in ("start", "end") if len(found.get(role, ())) == 1 and days not in ([], found["start"])]
    if times:
        name = found[times[0]][0]
        if needs_day(name, fields[name], _cells(days, draft, reading), draft.where, reading):
            found |= {role: days + found[role] for role in times if not _is_date(fields[found[role][0]])}
    said = (f"{role}s from {shown('+'.join(columns))}" for role, columns in found.items())
    reading.notes.append(f"The contacts have their {' and their '.join(said)}.")
    return found


def _cells(names: list[str], draft: Draft, reading: Reading) -> np.ndarray:
    return joined_cells({name: draft.fields[name] for name in names}, draft.where, reading)


def _is_date(cells: np.ndarray) -> bool:
    return is_written_date(str(first_filled(cells)))


def _may_be_time(cell: object) -> bool:
    return is_number(cell) or isinstance(cell, datetime.date) or is_moment(str(cell))


def _resolution(times: Floats) -> float | None:
    """The step of the grid on which nearly all the times lie."""
    gaps = np.diff(np.unique(times[~np.isnan(times)]))
    if not len(gaps):
        return None
    if not (gaps % 1).any() and gaps.max() < 2**53:
        mostly_ticks = len(gaps) >= ENOUGH_ROWS and np.mean(gaps % BADGE_SECONDS == 0) > 0.95 > np.mean(gaps % 40 == 0)
        step = float(np.gcd.reduce(gaps.astype(np.int64)))
        return float(BADGE_SECONDS) if mostly_ticks and np.median(gaps) == BADGE_SECONDS else step
    return float(f"{gaps.min():.6g}")


def _with_unit(
    times: Moments, names: dict[str, list[str]], n_rows: int, reading: Reading
) -> tuple[Moments, str | None]:
    options, name, values = reading.options, names["start"][-1], times.values
    if np.isnan(values).all():
        raise ReadError(f"{shown(name)} is empty; every contact needs a time")
    asked = None if options.unit == MODEL_UNIT else options.unit
    if times.zero is not None:
        if options.unit == MODEL_UNIT:
            raise ReadError(Advice("dates have a unit of their own; name one such as 'second' ", Using("unit")))
        if options.origin is not None and times.zero.year > 1:
            raise ReadError("these times are dates already, so they need no origin; leave it out")
        unit = asked or "second"
        if times.zero.year == 1 and options.origin is None and (np.diff(values[:n_rows]) < -6 * 3600).any():
            reading.warnings.append("The times have no dates, and are all taken to be on one day.")
        scaled = times._replace(values=values / seconds_in(unit))
        return (scaled if times.zero.year > 1 else _from_origin(scaled, unit, reading)), unit
    own = "second" if name in reading.in_seconds else vocabulary.unit_named(name)
    if own and asked and name in reading.in_seconds:
        return _from_origin(times._replace(values=values / seconds_in(asked)), asked, reading), asked
    if (
        options.origin is None
        and options.unit != MODEL_UNIT
        and (dated := _as_dates(values, name, asked or own, reading))
    ):
        return _with_unit(dated, names, n_rows, reading)
    found = None if options.unit == MODEL_UNIT else asked or own or _guessed_unit(values, name, reading)
    return _from_origin(times, found, reading), found


def _as_dates(values: Floats, name: str, unit: str | None, reading: Reading) -> Moments | None:
    """Numbers that stand for dates. A `unit` in which they would be thousands of years is that of the durations."""
    zone, is_date = checked_zone(reading.options.timezone), "date" in vocabulary.words(name)
    if (unix := unix_unit(values)) and (not unit or seconds_in(unit) * unix[1] >= 1):
        reading.notes.append(f"The times are Unix times, in {unix[0]}s.")
        zero = datetime.datetime.fromtimestamp((earliest := np.nanmin(values)) / unix[1], zone or datetime.UTC)
        return Moments((values - earliest) / unix[1], zero, zone is not None)
    # A fraction such as .395833 is 9:30, and nobody measures a time so.
    first = values[:1000]
    has_clock = not (np.round(first * 86_400, 1) % 1 > 0).any() and (np.round(first * 1000, 4) % 1 > 0).any()
    if (is_date or has_clock) and (dates := sheet_dates(values)) is not None:
        reading.notes.append("The times are a spreadsheet's dates, which count days from 1900.")
        return from_dates(dates, zone, reading)
    may_be_packed = is_date or not unit or vocabulary.unit_named(name) == "day"
    if may_be_packed and (dates := packed_dates(values)) is not None:
        reading.notes.append("The times are dates, written as year, month and day.")
        return from_dates(dates, zone, reading)
    return None


def _guessed_unit(values: Floats, name: str, reading: Reading) -> str | None:
    if not vocabulary.are_steps(name) and _resolution(values[:1_000_000]) == BADGE_SECONDS:
        said = f"The times go in steps of {BADGE_SECONDS}, as those of badges do, and are taken for seconds."
        sure = len(np.unique(values[:100_000])) > ENOUGH_ROWS
        (reading.notes if sure else reading.warnings).append(
            said if sure else Advice(said, " If not, say ", Using("unit"), ".")
        )
        return "second"
    if not vocabulary.are_steps(name) and (np.nanmax(values) - np.nanmin(values) > 1000 or not reading.in_memory):
        doubt = "Nothing says what unit the times are in, so they are taken to be in the model's own. Say which "
        reading.warnings.append(Advice(doubt, Using(unit=["second", "day", MODEL_UNIT]), "."))
    return None


def _from_origin(times: Moments, unit: str | None, reading: Reading) -> Moments:
    options, zone = reading.options, checked_zone(reading.options.timezone)
    if options.origin is None:
        if zone:
            raise ReadError(Advice("a time zone needs dates; give the date of time 0 ", Using("origin")))
        return times
    if unit is None:
        raise ReadError(Advice("times since an origin need a unit; give it ", Using("unit")))
    zero = _checked(checked_date, "origin", options.origin)
    if np.nanmax(np.abs(times.values)) * seconds_in(unit) > 3e10 or (zero.year == 1 and np.nanmin(times.values) < 0):
        raise ReadError(Advice("from that origin the times reach no real date; check it, and the unit ", Using("unit")))
    return times._replace(zero=zero.replace(tzinfo=zero.tzinfo or zone))


def _checked(check: Callable[..., _Value], *arguments: Any) -> _Value:
    try:
        return check(*arguments)
    except ValueError as error:
        raise ReadError(str(error)) from None


def _lengths(
    cells: np.ndarray | None,
    names: dict[str, list[str]],
    unit: str | None,
    has_dates: bool,
    draft: Draft,
    reading: Reading,
) -> Floats | float | None:
    """From the option or the column that gives the durations, if either does."""
    asked, own = reading.options.duration, None
    if cells is None and (asked is None or asked is False):
        return None
    if cells is None and isinstance(asked, str):
        return _checked(length_in, unit, "duration, unless it names a column,", asked)
    if cells is None:
        lengths: Floats | float = _checked(length_in, unit, "duration", asked)
    elif is_duration(cells[0]):
        lengths, own = seconds(cells, draft.where, "correct it", "duration"), "second"
    else:
        name = names["duration"][0]
        lengths = amounts(cells, draft.where, reading, "duration")
        lengths = np.where(lengths == -1, 0.0, lengths)  # A missed call.
        own = "second" if name in reading.in_seconds else vocabulary.unit_named(name)
    if own and unit is None:
        raise ReadError(Advice(f"the durations are in {own}s, and the times have no unit; give it ", Using("unit")))
    if own and unit:
        return lengths * seconds_in(own) / seconds_in(unit)
    if reading.options.unit is None and has_dates:
        cause = "the times are dates, and nothing says what unit the durations are in; say which "
        raise ReadError(Advice(cause, Using(unit=["second", "minute", "hour"])))
    return lengths


def _last_tick(start: Floats, end: Floats, times: Moments, unit: str | None, draft: Draft, reading: Reading) -> float:
    """The length of the day or the step in which a contact ends, if that one counts in full; otherwise 0."""
    if draft.ends_count is False or draft.saved_times:
        return 0.0
    if times.whole_days:
        tick, noun = length_in(unit, "a day", "day"), "date"
    elif times.zero is None and not (times.values % 1 > 0).any():
        # Days and steps are counted in full too, if some contact starts and ends in one.
        ticks = draft.open_ended or unit in ("day", "week") or vocabulary.are_steps(draft.time or "")
        tick, noun = (1.0 if draft.ends_count or (ticks and (start == end).any()) else 0.0), unit or "step"
    else:
        return 0.0
    if tick:
        reading.choices["duration"] = (False,)
        reading.notes.append(f"The {noun} of a contact's end counts in full.")
    return tick


def _usual_length(
    start: Floats, step: float | None, times: Moments, unit: str | None, draft: Draft, reading: Reading
) -> float:
    """Rows that have only a start last until the next tick, if the times lie on a grid."""
    distinct = np.unique(start[~np.isnan(start)])
    counts_steps = not (distinct % 1).any() and (
        vocabulary.are_steps(draft.time or "") or vocabulary.unit_named(draft.time or "") == "day"
    )
    natural = length_in(unit, "a day", "day") if times.whole_days else 1.0 if counts_steps else None
    if step is None or (natural and (len(distinct) <= 2 or step < natural)):
        step = natural
    badges = step is not None and unit is not None and step * seconds_in(unit) == BADGE_SECONDS
    if step is None or not (natural or badges or np.median(np.diff(distinct)) < 1.5 * step):
        cause = (
            "nothing says how long a contact lasts, and the times lie on no regular grid; give a length or a column "
        )
        raise ReadError(Advice(cause, Using("duration"), ", or the column of their ends ", Using("end")))
    said = f"Each row lasts {length_text(step, unit)}, the step between the times."
    if badges or step == natural:
        reading.notes.append(said)
    else:
        reading.warnings.append(Advice(said, " If not, give the length ", Using("duration"), "."))
    return step


def _check(start: Floats, end: Floats, draft: Draft) -> None:
    faults = (
        (np.isnan(start), "the time is missing; fill it in, or delete the row"),
        (np.isnan(end), "the contact's end or duration is missing; fill it in, or delete the row"),
        (end < start, "the contact ends before it starts; correct it, and if it passes midnight give its dates"),
        (np.maximum(-start, end) > 1e18, "the time is too large to be one; correct it"),
    )
    for faulty, problem in faults:
        if faulty.any():
            raise ReadError(f"{draft.where(int(faulty.argmax()))}: {problem}")


def _within(
    owner_of_row: Ints, start: Floats, end: Floats, owner: Ints, since: Floats, until: Floats
) -> tuple[Ints, Floats, Floats]:
    """Each row cut to the times at which its owner is present. An owner that has no times always is."""
    rows = pd.DataFrame({"owner": owner_of_row}).reset_index()
    if np.bincount(owner, minlength=owner_of_row.max(initial=0) + 1)[owner_of_row].sum() > 10**8:
        raise ReadError("the edges and their nodes or weights have too many intervals to match; save them as a table")
    met = rows.merge(pd.DataFrame({"owner": owner, "since": since, "until": until}), how="left", on="owner")
    row = met["index"].to_numpy()
    start, end = np.fmax(start[row], met["since"].to_numpy()), np.fmin(end[row], met["until"].to_numpy())
    return row[start < end], start[start < end], end[start < end]
