"""`read_counts`: choose a table's times, one series of rows and one column."""

from __future__ import annotations

import re
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from epicore._base import Advice, AnyPath, Bools, Doubt, Using, counted, pd, shown, unknown
from epicore.io.opening import file_contents, read_any_table
from epicore.io.reading import CountOptions, ReadError, Reading, ReadLimits, is_number, refusing
from epicore.io.tables import FOOTNOTE, Table, vocabulary
from ._layout import is_gap, kind_of_cell, kind_of_column, laid_out, names_counts, time_named
from ._times import possible_times, time_index
from ._values import counts_in, revised

_LIMITS = ReadLimits(file_bytes=10**8)
_IDS = {"id", "case", "caseid", "patient", "person", "name", "code", "fips", "no", "nr", "record"}
_NOT_COUNTS = {"age", "ageyears", "agegroup", "lat", "long", "lon", "latitude", "longitude", "population", "unnamed0"}
_ONSETS = {"onset", "symptom", "symptoms", "erkrankungsbeginn"}


def read_counts(
    path: AnyPath,
    *,
    column: str | int | bool | None = None,
    time: str | int | bool | Sequence[str | int] | None = None,
    only: str | Mapping[str, Any] | None = None,
    **options: Any,
) -> pd.Series:
    """Counts for `fit`, from any table that `read_network` could open. A blank or NA is a gap.

    The index says what each count covers: weeks and months of the calendar are periods, a date is the last day covered,
    and numbers are named after their unit, or "step". With no times, the counts are for steps 0, 1, 2, ….

    - Times may be weeks (`2020-W51`, `202051`, columns of year or season and week, or dates under a heading such as
      `week_start` or `week ending`); months (`2023-01`, `Jan 2023`, columns of year and month, or the first of each
      month); other dates, also as `20230129` or in three columns; or numbers and labels such as `Week 3`, `Jan 26` and
      `Mon`. Weeks 51, 52, 1 become 51, 52, 53, and days without a year count from 0. The index is named "week", "month"
      or "date" accordingly. Rows are taken as steps only if no column may hold times.
    - `*` and `-99` are gaps too. Totals and notes are skipped, and so are rows without a time, with a warning.
    - A negative count is a downward revision. Its time becomes a gap, and the earlier counts are lowered in proportion,
      so that the total is kept.
    - `covers` says what a date stands for: "to_date", "week_from", "week_to" or "month". Unset, the heading decides;
      under `week` alone, a Monday begins a week and a Saturday ends one.
    - `weeks` is "iso", from Monday, or "mmwr", from Sunday. Unset, it is the calendar whose years of 53 weeks fit the
      file; else MMWR under a heading such as `epiweek`; else ISO.
    - `censored` says what `<5` is: a "gap", or the "middle" of its range. Unset, such a count is refused.
    - Unless `decimal` is given, `1.204` beside `950` is read as over a thousand.

    Args:
        path: The file.
        column: The column of the counts, where that is not plain; or False to count the rows of a line list.
        time: The column of their times, or several such as `["year", "week"]`; or False if each row is a step.
        only: Which of several series to take, as in "Italy" or `{"country": "Italy", "age": "all"}`.
        options: `covers`, `weeks` and `censored` as above; `day_first` as in `read_temporal_network`; and `part`,
            `header`, `separator`, `decimal` and `encoding` as in `read_network`.
    """
    name, data = file_contents(path, _LIMITS)
    counts = counts_from_bytes(data, name, column=column, time=time, only=only, **options)
    for warning in counts.attrs["warnings"]:
        warnings.warn(Doubt(Advice(f"{name}: ", warning)), stacklevel=2)
    return counts


def counts_from_bytes(data: bytes, name: str, *, limits: ReadLimits = _LIMITS, **options: Any) -> pd.Series:
    """As `read_counts`, for a file's contents. Its `attrs` hold the "notes", the "warnings" and the "choices"."""
    asked = CountOptions.checked(options)
    reading = Reading(asked.for_cells().replace(day_first=asked.day_first), limits, keeps_titles=True)
    with refusing(name, reading.choices):
        table = laid_out(read_any_table(data, name, reading).trimmed(), asked.header, reading)
        counts = _series(_chosen_rows(table, asked.only, reading), asked, reading)
    counts.attrs = {"notes": reading.notes, "warnings": reading.warnings, "choices": reading.choices}
    return counts


def _columns(table: Table) -> dict[str, np.ndarray]:
    return dict(zip(table.names, table.columns, strict=True))


def _series(table: Table, asked: CountOptions, reading: Reading) -> pd.Series:
    kinds = {name: kind_of_column(cells) for name, cells in _columns(table).items()}
    column = asked.column
    if column is not None and column is not False:
        column = vocabulary.find_column(column, table.names, "column")
        del kinds[column]
    amounts = [name for name, kind in kinds.items() if kind == "number" and _may_be_counts(name, table)]
    reading.choices["column"] = (*(amounts or kinds), *([column] if column else []), False)
    reading.choices["time"] = (*kinds, False)
    possible = possible_times(_columns(table), kinds)
    if column is None and possible and _is_line_list(table, possible[0], amounts):
        column = False
    times = _time_columns(table, kinds, possible, amounts, column, asked.time)
    table = _without_strays(table, times, [column] if column else amounts, reading)
    amounts = [name for name in amounts if name not in times]
    if column is False:
        index = time_index(
            {name: _columns(table)[name] for name in times}, asked.replace(column=False), table.where, reading
        )
        reading.notes.append(f"Each row is a case, counted by {shown('+'.join(times))}.")
        return _rows_by_time(index)
    if column is None and times and not any(map(names_counts, amounts)):
        _refuse_possible_cases(table, times, possible, amounts)
    _refuse_several_series(table, times, [*times, *amounts, column or ""], asked.only, reading)
    if column is None and len(amounts) != 1:
        likely: list[Any] = sorted(amounts, key=lambda name: not names_counts(name))[:4]
        more = ", among others" if len(amounts) > 4 else ""
        may_be_cases = times and not any(map(names_counts, amounts))
        cure = Using(column=(likely or [None]) + ([False] if may_be_cases else []))
        raise ReadError(Advice("it is not plain which column holds the counts; choose ", cure, more))
    column, cells = column or amounts[0], _columns(table)
    counts = counts_in(cells[column], asked.censored, table.where, reading)
    if times:
        index = time_index({name: cells[name] for name in times}, asked, table.where, reading)
    else:
        _refuse_blank_rows(table)
        index = pd.RangeIndex(table.n_rows, name="step")
    for row in np.flatnonzero(index.duplicated())[:1]:
        cause = f"{table.where(row)} has no time of its own; give each step or date one row"
        raise ReadError(Advice(cause, ", or if each row is a case, count them ", Using(column=False)))
    order = index.argsort()
    counts = revised(counts[order], lambda at: table.where(order[at]), reading)
    return pd.Series(counts, index[order], name=column if table.header else None)


def is_id(name: str) -> bool:
    said = vocabulary.words(name)
    return not _IDS.isdisjoint(said[-1:]) or said[-2:] == ["case", "number"]


def _may_be_counts(name: str, table: Table) -> bool:
    """Not times, ids, or row numbers under no heading."""
    if not table.header:
        return True
    said, position = vocabulary.words(name), table.names.index(name)
    holds_ids = is_id(name) and (position == 0 or said not in (["case"], ["no"], ["patient"]))
    return bool(table.header[position]) and not (time_named(name) or holds_ids or "".join(said) in _NOT_COUNTS)


def _is_line_list(table: Table, times: list[str], amounts: list[str]) -> bool:
    """A row for each case: no column holds counts, or rows have ids and onsets."""
    if not table.header:
        return not amounts
    if any(map(names_counts, amounts)):
        return False
    ids = _ids(table, amounts)
    has_onset = any(_ONSETS.intersection(vocabulary.words(name)) for name in table.names)
    of_people = any({"case", "patient", "person"}.intersection(vocabulary.words(name)) for name in ids)
    if amounts:
        return bool(ids) and (has_onset or of_people)
    by_onset = any(_ONSETS.intersection(vocabulary.words(name)) for name in times)
    return bool(ids or by_onset or _recur(table, times)) and not any(map(names_counts, table.names))


def _ids(table: Table, amounts: list[str]) -> list[str]:
    columns = _columns(table).items()
    return [name for name, cells in columns if is_id(name) and name not in amounts and len(set(cells)) == len(cells)]


def _recur(table: Table, times: list[str]) -> bool:
    return len(set(zip(*map(_columns(table).__getitem__, times), strict=True))) < table.n_rows


def _refuse_possible_cases(table: Table, times: list[str], possible: list[list[str]], amounts: list[str]) -> None:
    """Rows with ids that share their times are likelier to be cases than several series, but may be either."""
    if _ids(table, amounts) and _recur(table, times):
        others = ["+".join(names) for names in possible[:4]] if times in possible else []
        by_time = (", and choose their times ", Using(time=others)) if len(others) > 1 else ()
        cause = "rows have ids and share their times, so each may be a case; if so, take no column for the counts "
        raise ReadError(Advice(cause, Using(column=False), *by_time, ". If not, choose one ", Using("column")))


def _time_columns(
    table: Table, kinds: Mapping[str, str], possible: list[list[str]], amounts: list[str], column: Any, asked: Any
) -> list[str]:
    """None at all only if no column is left that may hold times."""
    cells = _columns(table)
    if asked is not None and asked is not False:
        return vocabulary.find_columns(asked, table.names, "time")
    if column is False:
        onsets = [names for names in possible if _ONSETS.intersection(vocabulary.words(names[0]))]
        if len(possible := onsets or possible) != 1:
            choices = ["+".join(names) for names in possible[:4]] or None
            raise ReadError(
                Advice("each row is a case; say by which column of times to count them ", Using(time=choices))
            )
    if asked is False and column is not False:
        return []
    if possible:
        return possible[0]
    first = table.names[0]
    if kinds.get(first) == "number" and not names_counts(first) and (column or amounts not in ([], [first])):
        steps = np.diff(pd.to_numeric(cells[first], errors="coerce"))
        steps = steps[~np.isnan(steps)] * (-1 if np.nansum(steps) < 0 else 1)
        if len(steps) and steps.min() > 0 and np.mean(steps == steps.min()) >= 0.5:
            return [first]
        if column or (len(steps) and steps.min() > 0):
            raise ReadError(Advice(f"{shown(first)} may hold the times; say whether ", Using(time=[first, False])))
    for name in (name for name, kind in kinds.items() if kind == "text"):
        if (
            len(set(filled := [cell for cell in cells[name] if cell and not vocabulary.is_total(cell)])) > 1
            and 2 * len(filled) > table.n_rows
        ):
            cause = f"{shown(name)} may hold times, but {shown(filled[0])} is none that can be read"
            raise ReadError(
                Advice(cause, "; write them as 2024-01-31, or take each row for a step ", Using(time=False))
            )
    return []


def _without_strays(table: Table, times: list[str], amounts: list[str], reading: Reading) -> Table:
    """Without totals, footnotes and rows that have no time."""
    cells = _columns(table)

    def holds(test: Callable[[str], Any], names: Iterable[str]) -> Bools:
        """Whether any of these columns passes it, in each row."""
        passed = [np.zeros(table.n_rows, bool)]
        for codes, distinct in (pd.factorize(cells[name]) for name in names):
            passed.append(np.array(list(map(test, distinct)), bool)[codes])
        return np.logical_or.reduce(passed)

    undated = holds(is_gap, times)
    is_total = holds(lambda cell: vocabulary.is_total(cell) or cell.lower() == "all", times or cells)
    is_total |= undated & holds(vocabulary.is_total, cells)
    has_count = holds(lambda cell: not is_gap(cell), [name for name in amounts if name not in times])
    is_note = holds(
        lambda cell: kind_of_cell(cell) == "text" and (FOOTNOTE.fullmatch(cell) or vocabulary.RULE.fullmatch(cell)),
        times or cells,
    )
    is_note &= ~has_count | (np.arange(table.n_rows) > np.flatnonzero(~is_note).max(initial=-1))
    if (lost := undated & ~is_total & ~is_note).any():
        reading.warnings.append(
            f"Left out {counted(int(lost.sum()), 'row')} without a time, from {table.where(int(lost.argmax()))}."
        )
    if not len(kept := np.flatnonzero(~(undated | is_total | is_note))):
        raise ReadError("it holds no counts")
    return table.rows(kept)


def _chosen_rows(table: Table, only: str | None, reading: Reading) -> Table:
    """`only` is like "Italy", or "country=Italy; age=all"."""
    conditions = [*filter(None, map(str.strip, (only or "").split(";")))]
    for condition in conditions:
        name, equals, value = map(str.strip, condition.partition("="))
        columns = _columns(table)
        names = [vocabulary.find_column(name, table.names, "only")] if equals else table.names
        value = value if equals else name
        found = [np.array([cell.casefold() == value.casefold() for cell in columns[name]]) for name in names]
        if not (rows := max(found, key=np.count_nonzero)).any():
            labels = dict.fromkeys(
                cell for name in names for cell in pd.unique(columns[name])[:1000] if not is_number(cell)
            )
            raise ReadError(unknown("series", value, labels, listing=len(labels) < 12))
        name = names[int(np.argmax([each.sum() for each in found]))]
        reading.choices["only"] = [*dict.fromkeys([only, *_series_by(name, columns[name], conditions[:-1])])]
        table = table.rows(np.flatnonzero(rows))
    return table


def _series_by(name: str, cells: np.ndarray, conditions: list[str]) -> list[str]:
    """Each as `only` names it. One with a blank label comes first, as a country's does beside its territories'."""
    labels = sorted(pd.unique(cells), key=bool)
    return ["; ".join([*conditions, f"{name}={label}"]) for label in labels]


def _refuse_several_series(
    table: Table, times: list[str], taken: list[str], only: str | None, reading: Reading
) -> None:
    """Times recur where regions or ages are stacked. Some column then tells them apart."""
    frame = pd.DataFrame(_columns(table), dtype=object)
    if not times or not (repeats := frame.duplicated(times).sum()):
        return
    left = {
        name: frame.duplicated([*times, name]).sum()
        for name in frame
        if name not in taken and not time_named(name) and not frame[name].is_unique
    }
    name = min(left, key=lambda name: (left[name], -frame[name].str.len().mean()), default=None)
    if name is not None and left[name] < repeats:
        choices = reading.choices["only"] = _series_by(name, frame[name].to_numpy(), [only] if only else [])
        cause = f"it holds {len(choices):,} series, by {shown(name)}; choose one, as "
        raise ReadError(Advice(cause, Using(only=choices[:2])))


def _rows_by_time(index: pd.Index) -> pd.Series:
    """With 0 for each time between the first and the last at which there is no row."""
    if isinstance(index, pd.PeriodIndex):
        every = pd.period_range(index.min(), index.max())
    elif isinstance(index, pd.DatetimeIndex):
        every = pd.date_range(index.min(), index.max(), unit=index.unit)
    elif np.ptp(index := np.ceil(index.astype(float))) < 10**6:
        every = pd.RangeIndex(int(index.min()), int(index.max()) + 1)
    else:
        raise ReadError(Advice("these times are too far apart to count rows by; choose others ", Using("time")))
    return index.value_counts().reindex(every.rename(index.name), fill_value=0).astype(float).rename("cases")


def _refuse_blank_rows(table: Table) -> None:
    """With no times, a blank row may be a gap or nothing, and that moves every later count."""
    lines = [int(re.findall(r"\d+", table.where(row).replace(",", ""))[-1]) for row in range(table.n_rows)]
    if len(set(gaps := np.diff(lines).tolist())) > 1:
        place = table.where(gaps.index(max(gaps)) + 1)
        raise ReadError(f"there is a blank row before {place}; write NA in it if it is a gap, or else remove it")
