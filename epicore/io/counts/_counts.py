"""Observed counts, from a table as people save it."""

from __future__ import annotations

import os
import re
from pathlib import Path
from typing import Any

import numpy as np

from epicore._base import Advice, AnyPath, Using, pd, shown, unknown
from epicore.clock import is_moment
from epicore.io.opening import read_any_table
from epicore.io.reading import Options, ReadError, Reading, ReadLimits, is_number, objects
from epicore.io.tables import Table, vocabulary
from epicore.io.times import amounts, moments

_LIMITS = ReadLimits(file_bytes=10**7)
_GAPS = {"", "na", "n/a", "#n/a", "nan", "null", "none", "missing", "-", "–", "—", ".", "?"}
_TIME_WORDS = {"step", "day", "days", "week", "weeks", "time", "t", "date", "hour", "month", "tag", "datum", "jour"}


def read_counts(
    path: AnyPath, *, column: str | int | None = None, time: str | int | None = None, **options: Any
) -> pd.Series:
    """Counts for `fit`, by step or by date, from any table that `read_network` could open.

    With no times, the counts are for steps 0, 1, 2, …. A blank or NA is a gap.

    Args:
        path: The file.
        column: The column of the counts, where that is not plain.
        time: The column of their steps or dates, likewise.
        options: `separator`, `decimal`, `encoding` and `part` as in `read_network`, and `day_first` as in
            `read_temporal_network`.
    """
    with Path(path).expanduser().open("rb") as stream:
        content = stream.read(_LIMITS.file_bytes + 1)
    return counts_from_bytes(content, os.fspath(path), column=column, time=time, **options)


def counts_from_bytes(
    data: bytes, name: str, *, column: Any = None, time: Any = None, limits: ReadLimits = _LIMITS, **options: Any
) -> pd.Series:
    reading = Reading(Options.checked(options | {"header": False}), limits, gaps=_GAPS)
    try:
        limits._check("file_bytes", len(data))
        return _series(_with_header(read_any_table(data, name, reading).trimmed()), column, time, reading)
    except ReadError as error:
        error._file = name
        raise


def _is_value(cell: str) -> bool:
    return bool(re.search(r"\d", cell)) and (is_number(cell) or is_moment(cell) or not re.search(r"[^\W\d]{3}", cell))


def _with_header(table: Table) -> Table:
    """Every cell as text, below any titles and above any total. A single row of counts becomes a column."""
    rows = [[str(cell).strip() for cell in row] for row in zip(*(each.tolist() for each in table.columns), strict=True)]
    first = next((at for at, row in enumerate(rows) if any(map(is_number, row))), None)
    if first is None:
        raise ReadError("it holds no counts")
    while first and _is_gap(rows[first - 1]):
        first -= 1
    if len(rows) == first + 1 and len(rows[first]) > 2:
        return Table(None, [objects(rows[first])], lambda place: f"item {place + 1}")
    kept = [at for at in range(first, len(rows)) if not any(vocabulary.is_total(cell) for cell in rows[at] if cell)]
    header = table.header or (rows[first - 1] if first and _is_header(rows[first - 1]) else None)
    columns = [objects(cells) for cells in zip(*(rows[at] for at in kept), strict=True)]
    return Table(header, columns, lambda row: table.where(kept[row])).trimmed()


def _is_gap(row: list[str]) -> bool:
    return all(cell.casefold() in _GAPS or _looks_dated(cell) for cell in row)


def _is_header(row: list[str]) -> bool:
    return sum(map(bool, row)) >= len(row) - 1


def _position(table: Table, key: str, asked: Any) -> int:
    names = [name.casefold() for name in table.names]
    if isinstance(asked, int) and not isinstance(asked, bool) and 0 <= asked < len(names):
        return asked
    if str(asked).strip().casefold() not in names:
        raise ReadError(unknown(f"column for {key}", asked, table.names))
    return names.index(str(asked).strip().casefold())


def _series(table: Table, column: Any, time: Any, reading: Reading) -> pd.Series:
    cells = [objects(["" if cell.casefold() in _GAPS else cell for cell in each]) for each in table.columns]
    filled = [[cell for cell in each if cell] for each in cells]
    numeric = [at for at, each in enumerate(filled) if each and np.mean([_is_value(cell) for cell in each]) > 0.5]
    dated = [at for at, each in enumerate(filled) if each and _looks_dated(each[0])]
    named = [at for at in numeric if table.header and _TIME_WORDS.intersection(vocabulary.words(table.names[at])[:1])]
    counted = None if column is None else _position(table, "the counts", column)
    if time is None:
        rising = [at for at in numeric[:1] if len(numeric) > 1 and _rises_evenly(filled[at])]
        time = next((at for at in (*dated, *named, *rising) if at != counted), None)
    else:
        time = _position(table, "the times", time)
    # Row numbers, and a second kind of time, are no counts.
    others = [
        at
        for at in numeric
        if at not in (time, *dated, *named) and (table.names[at] != f"column {at}" or not table.header)
    ]
    if counted is None and len(others) != 1:
        choices = [table.names[at] for at in others] or table.names
        raise ReadError(Advice("it is not plain which column holds the counts; read it ", Using(column=choices)))
    counted = others[0] if counted is None else counted
    counts = amounts(cells[counted], table.where, reading, "count")
    for row in np.flatnonzero(counts < 0)[:1]:
        raise ReadError(f"{table.where(row)} has the count {shown(cells[counted][row])}; make a correction a gap")
    if time is None:
        _refuse_blank_rows(table)
        return pd.Series(counts, name=table.names[counted] if table.header else None).rename_axis("step")
    found = moments(cells[time], table.where, reading)
    for row in np.flatnonzero(np.isnan(found.values) | pd.Series(found.values).duplicated())[:1]:
        raise ReadError(f"{table.where(row)} has no time of its own; give each step or date one row")
    index = found.values if found.zero is None else pd.Timestamp(found.zero) + pd.to_timedelta(found.values, "s")
    whole = found.zero is None and not (found.values % 1).any()
    series = pd.Series(
        counts, index.astype(np.int64) if whole else index, name=table.names[counted] if table.header else None
    )
    return series.rename_axis("step" if found.zero is None else "date").sort_index()


def _looks_dated(cell: str) -> bool:
    return is_moment(cell) or bool(re.search(r"\b(19|20)\d\d\b", cell) and re.search(r"[^\W\d]{3}", cell))


def _rises_evenly(cells: list[str]) -> bool:
    if not all(cell.isdecimal() for cell in cells) or len(cells) < 2:
        return False
    gaps = np.diff([int(cell) for cell in cells])
    return bool(gaps.min() > 0 and np.mean(gaps == gaps.min()) >= 0.5)


def _refuse_blank_rows(table: Table) -> None:
    """With no times, a blank row may be a gap or nothing, and that moves every later count."""
    lines = [int(re.findall(r"\d+", table.where(row).replace(",", ""))[-1]) for row in range(table.n_rows)]
    if len(set(gaps := np.diff(lines).tolist())) > 1:
        place = table.where(gaps.index(max(gaps)) + 1)
        raise ReadError(f"there is a blank row before {place}; write NA in it if it is a gap, or else remove it")
