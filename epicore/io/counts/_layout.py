"""What each cell and heading of a table of counts is, and where its rows begin."""

from __future__ import annotations

import itertools
import re
from collections import Counter
from collections.abc import Callable
from typing import Any

import numpy as np

from epicore._base import counted
from epicore.clock import (
    day_and_month,
    is_moment,
    is_written_date,
    month_number,
    number_and_unit,
    unit_called,
    weekday_number,
    year_and_part,
)
from epicore.io.reading import ReadError, Reading, is_missing, is_number, objects
from epicore.io.tables import SAMPLE_ROWS, Table, vocabulary

CENSORED = re.compile(r"(<=?|≤) ?(\d{1,6})")
_WITHHELD = ("", ".", "..", ":", "*", "**", "x", "suppressed")
_MOST_TITLE_ROWS = 30
_COUNT_WORDS = """
    cases count counts n new confirmed confirm incidence infected infections ill positive positives deaths admissions
    cumulative total freq frequency value fälle anzahl cas casos casi
"""
_TIME_WORDS = {  # Beside the units' own names.
    "year": "season jahr saison année annee año ano anno epiyear isoyear",
    "month": "monat mois mes mese yearmonth",
    "week": "wk kw woche kalenderwoche meldewoche semaine semana epiweek isoweek yearweek weekstart weekend",
    "day": "tag jour dia día giorno",
    "date": "date datum fecha onset timestamp",
    "step": "t time step timestep tick period",
}


def is_gap(cell: str) -> bool:
    return cell.casefold() in _WITHHELD or is_missing(cell)


def kind_of_cell(cell: str) -> str:
    """One of the ways to write a time, or else "gap", "number" or "text"."""
    tests: dict[str, Callable[[str], Any]] = {
        "gap": is_gap,
        "date": is_written_date,
        "number": lambda text: is_number(re.sub(r" (?=\d{3})", "", text)) or CENSORED.fullmatch(text),
        "clock": is_moment,
        "period": year_and_part,
        "numbered": number_and_unit,
        "yearless": day_and_month,
        "month": month_number,
        "weekday": lambda text: weekday_number(text) is not None,
    }
    return next((kind for kind, holds in tests.items() if holds(cell)), "text")


def kind_of_column(cells: np.ndarray) -> str:
    kinds = Counter(map(kind_of_cell, cells[np.isin(cells, _WITHHELD, invert=True)][:SAMPLE_ROWS].tolist()))
    return max(kinds, key=lambda kind: (kind != "gap", kinds[kind], kind != "text"), default="gap")


def names_counts(name: str) -> bool:
    return not set(_COUNT_WORDS.split()).isdisjoint(vocabulary.words(name))


def time_named(name: str) -> str | None:
    """The "week" of "MMWR week"; but not that of "cases per week" or "7 day mean"."""
    said = vocabulary.words(name)
    if names_counts(name) or "per" in said or any(map(str.isdecimal, said)):
        return None
    units = {unit_called(word) for word in said if word[1:]}
    units |= {unit for unit, words in _TIME_WORDS.items() if not set(words.split()).isdisjoint(said)}
    return next(
        (unit for unit in ("week", "day", "month", "year", "date", "hour", "minute", "step") if unit in units), None
    )


def laid_out(table: Table, header: bool | None, reading: Reading) -> Table:
    """Every cell as text, below any titles, with a row for each count."""
    columns = [objects([str(cell).strip() for cell in column.tolist()]) for column in table.columns]
    if table.header:
        columns = [np.concatenate([objects([name]), cells]) for name, cells in zip(table.header, columns, strict=True)]
    whole = Table(None, columns, lambda row: table.where(row - 1 if table.header else row))
    top = [list(row) for row in zip(*(column[: _MOST_TITLE_ROWS + 1] for column in columns), strict=True)]
    for at, (row, below) in enumerate(itertools.pairwise(top)):
        if times := _times_across(row, below):
            return _one_under_another(whole.rows(np.arange(at + 1, whole.n_rows)), row, times)
    body = slice(min(whole.n_rows // 2, _MOST_TITLE_ROWS), None)
    valued = [at for at, column in enumerate(columns) if kind_of_column(column[body]) not in ("text", "gap")]
    kinds = [{kind_of_cell(row[at]) for at in valued} for row in top]
    heading = None if header is False else 0 if table.header else _heading(top, valued, kinds, header)
    after = 0 if heading is None else heading + 1
    first = next((at for at in range(after, len(top)) if kinds[at] - {"gap", "text"} or kinds[at] == {"gap"}), None)
    if first is None:
        raise ReadError("it holds no counts")
    if skipped := first - (0 if heading is None else 1):
        reading.notes.append(f"Skipped {counted(skipped, 'row')} above the counts.")
    if heading is None and whole.n_rows == first + 1 and len(top[first]) > 2:
        return Table(None, [objects(top[first])], lambda place: f"item {place + 1}")
    whole.header = None if heading is None else top[heading]
    return whole.rows(np.arange(first, whole.n_rows)).trimmed()


def _heading(top: list[list[str]], valued: list[int], kinds: list[set[str]], header: bool | None) -> int | None:
    """Of the rows of words above the first full row of values, the one that sounds most like a header."""
    full = next((at for at, found in enumerate(kinds) if found and not found & {"text", "gap"}), len(top) - 1)
    width = sum(map(bool, top[full]))
    wide = [
        at
        for at, row in enumerate(top[: full + 1])
        if sum(map(bool, row)) >= min(width, max(width - 1, 2)) or row[0] == ""
    ]
    worded = [
        at
        for at in wide
        if "text" in kinds[at] and 2 * sum(kind_of_cell(top[at][place]) == "text" for place in valued) >= len(valued)
    ]
    worded = [at for at in worded if kinds[at] <= {"text", "gap"}] or [at for at in worded if time_named(top[at][0])]

    def score(at: int) -> tuple[int, int, int]:
        return sum(bool(time_named(cell) or names_counts(cell)) for cell in top[at]), sum(map(bool, top[at])), at

    return max(worded, key=score, default=next(iter(wide), 0) if header else None)


def _times_across(row: list[str], below: list[str]) -> list[int]:
    """The columns that are headed by times, if counts stand under them."""
    kinds = list(map(kind_of_cell, row))
    times = [at for at, kind in enumerate(kinds) if kind not in ("text", "gap", "number")]
    if not times and kinds[0] == "text" and time_named(row[0]) and kind_of_cell(below[0]) == "text":
        times = [at for at, kind in enumerate(kinds) if kind == "number"]
    under = {kind_of_cell(below[at]) for at in times}
    return times if len(times) > 2 and under - {"gap"} == {"number"} else []


def _one_under_another(table: Table, header: list[str], times: list[int]) -> Table:
    labels = [at for at, cells in enumerate(table.columns) if at not in times and kind_of_column(cells) == "text"]
    time = header[0] if time_named(header[0]) else "time"
    columns = [np.repeat(table.columns[at], len(times)) for at in labels]
    columns.append(np.tile(objects([header[at] for at in times]), table.n_rows))
    columns.append(np.stack([table.columns[at] for at in times], axis=1).ravel())
    names = [header[at] if header[at] not in ("", time) else "series" for at in labels]
    return Table([*names, time, "count"], columns, lambda row: table.where(row // len(times)))
