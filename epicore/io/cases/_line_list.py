"""`read_cases`: who is in a line list, when each entered which state, and who meets whom."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from epicore._base import Advice, AnyPath, Using, counted, pd, shown
from epicore.clock import packed_dates, sheet_dates, without_zone
from epicore.io.counts import is_gap, is_id, kind_of_column
from epicore.io.opening import file_contents, read_any_table
from epicore.io.reading import (
    NOT_KNOWN,
    CaseOptions,
    ReadError,
    Reading,
    ReadLimits,
    listed,
    objects,
    refusing,
    typed_attribute,
    typed_labels,
)
from epicore.io.tables import FOOTNOTE, Table, vocabulary
from epicore.io.times import amounts, dates_of, distinct_times
from epicore.network import Network
from ._groups import network_of_groups

_LIMITS = ReadLimits(file_bytes=10**8)
_MOST_TITLE_ROWS = 30


class LineList(NamedTuple):
    """`cases` is a table for `fit_cases`. `network` has everybody, with their other columns as attributes; it is None
    if no groups were named."""

    cases: pd.DataFrame
    network: Network | None


def read_cases(
    path: AnyPath,
    states: Mapping[str, str | int] | str | None = None,
    *,
    groups: Sequence[str] | str | None = None,
    well: AnyPath | None = None,
    **options: Any,
) -> LineList:
    """A list of cases for `fit_cases`, from any table that `read_network` could open.

    Args:
        path: The file, with a row for each person.
        states: For each state whose time of entry is known, its column, as in `{"I": "onset"}`. Times are dates, or
            numbers in the model's unit.
        groups: The columns whose values say who meets whom, such as `["house", "school+class"]`. Each becomes a
            relation. "class=1A" makes a relation of that value alone. A blank is in no group.
        well: Another file, of those who stayed well, with the same columns of ids and groups.
        options: `community=True` links all pairs too. `undated` says whether rows without any time are "cases" or
            stayed "well". `on` is the column of the ids, or False to number the rows. `day_first`, `part`, `separator`,
            `decimal` and `encoding` are as in `read_network`.
    """
    name, data = file_contents(path, _LIMITS)
    others = None if well is None else file_contents(well, _LIMITS)
    return cases_from_bytes(data, name, well=others, states=states, groups=groups, **options)


def cases_from_bytes(
    data: bytes, name: str, *, well: tuple[str, bytes] | None = None, limits: ReadLimits = _LIMITS, **options: Any
) -> LineList:
    """As `read_cases`, for files' contents. The `attrs` of its cases hold the "notes" and the "choices"."""
    asked = CaseOptions.checked(options)
    reading = Reading(asked.for_cells().replace(day_first=asked.day_first), limits, keeps_titles=True)
    with refusing(name, reading.choices):
        table = _people(read_any_table(data, name, reading))
        columns = dict(zip(table.names, table.columns, strict=True))
        reading.choices |= {
            "on": (*columns, False),
            "groups": [name for name in columns if len({*columns[name]}) < table.n_rows],
        }
        reading.choices["states"] = [
            name for name, cells in columns.items() if kind_of_column(cells) in ("date", "number")
        ]
        chosen = _columns_of_states(asked.states, columns)
        times = _times(table, chosen, reading)
        is_case, key = (
            _are_cases(times, [columns[name] for name in chosen.values()], asked.undated, table),
            _id_column(table, asked.on),
        )
        ids = _ids(table, key)
    if well is not None:
        other = Reading(asked.for_cells().replace(part=None), limits, keeps_titles=True)
        with refusing(well[0], {}):
            rest = _people(read_any_table(well[1], well[0], other))
            more = _ids(rest, key and vocabulary.find_column(key, rest.names, "on"), len(ids))
            if both := [*filter(set(ids).__contains__, more)]:
                raise ReadError(
                    f"{listed(both, 3)} cannot both have stayed well and be in {name}; keep one row for each"
                )
            needed = [part for group in _listed(asked.groups) for part in group.partition("=")[0].split("+")]
            for part in (part for part in needed if part.strip().casefold() in map(str.casefold, columns)):
                vocabulary.find_column(part, rest.names, "groups")
        theirs = {name.casefold(): cells for name, cells in zip(rest.names, rest.columns, strict=True)}
        blank = objects([""] * rest.n_rows)
        columns = {name: np.concatenate([cells, theirs.get(name.casefold(), blank)]) for name, cells in columns.items()}
        ids += more
    labels = list(typed_labels(ids))
    cases = times.set_axis(pd.Index(labels[: len(times)], name="node"))[is_case]
    reading.notes.append(f"{counted(len(cases), 'case')}, and {len(labels) - len(cases):,} who stayed well.")
    cases.attrs = {"notes": reading.notes, "choices": reading.choices}
    if not (asked.groups or asked.community):
        return LineList(cases, None)
    kept = (name for name, cells in columns.items() if name != key and kind_of_column(cells) not in ("date", "gap"))
    attributes = {name: typed_attribute(["" if is_gap(cell) else cell for cell in columns[name]]) for name in kept}
    with refusing(name, reading.choices):
        return LineList(
            cases, network_of_groups(labels, columns, _listed(asked.groups), bool(asked.community), attributes, limits)
        )


def _listed(text: str | None) -> list[str]:
    return [*filter(None, map(str.strip, (text or "").split(";")))]


def _people(table: Table) -> Table:
    """Every cell as text, under its heading, without titles, totals and footnotes."""
    table = table.trimmed()
    columns = [objects([str(cell).strip() for cell in column.tolist()]) for column in table.columns]
    table, filled = Table(table.header, columns, table.where), np.sum([cells != "" for cells in columns], axis=0)
    if len(columns) < 2 or not table.n_rows:
        cause = "a line list has a row for each person and several columns; if it has, say what separates them "
        raise ReadError(Advice(cause, Using("separator")))
    if not table.header:
        top = int(np.argmax(filled >= max(2, filled[:_MOST_TITLE_ROWS].max() - 1)))
        table.header = [cells[top] for cells in columns]
        table = table.rows(np.arange(top + 1, table.n_rows)).trimmed()

    def is_stray(row: Sequence[str]) -> bool:
        first, *others = [*filter(None, row)] or [""]
        is_note = not others and (FOOTNOTE.fullmatch(first) or " " in first or vocabulary.RULE.fullmatch(first))
        return bool(is_note or vocabulary.is_total(first) or all(map(vocabulary.RULE.fullmatch, [first, *others])))

    if not len(kept := np.flatnonzero([not is_stray(row) for row in zip(*table.columns, strict=True)])):
        raise ReadError("it lists nobody")
    return table.rows(kept)


def _columns_of_states(states: str | None, columns: Mapping[str, np.ndarray]) -> dict[str, str]:
    pairs = [[*map(str.strip, each.split("=", 1))] for each in _listed(states)]
    if not pairs or any(len(pair) < 2 for pair in pairs) or len(dict(pairs)) < len(pairs):
        dated = [name for name, cells in columns.items() if kind_of_column(cells) == "date"]
        found = f"it has dates in {listed(dated)}; " if dated else ""
        cause = f"{found}say which column holds the time at which a case entered which state "
        raise ReadError(Advice(cause, Using(states=f"I={(dated or ['onset'])[0]}")))
    return {state: vocabulary.find_column(name, list(columns), "states") for state, name in pairs}


def _times(table: Table, names: Mapping[str, str], reading: Reading) -> pd.DataFrame:
    """All columns are read together, so that a 25 in one shows where the day is in another."""
    chosen = [table.columns[table.names.index(name)] for name in names.values()]
    cells = objects(["" if is_gap(cell) else cell for cell in np.concatenate(chosen)])

    def where(place: int) -> str:
        return table.where(place % table.n_rows)

    if not (cells != "").any():
        raise ReadError(
            Advice(f"there is no time in {listed(list(names.values()))}; choose other columns ", Using("states"))
        )
    values: Any
    if kind_of_column(cells) == "number":
        values = amounts(cells, where, reading, "time")
        values = next((found for read in (sheet_dates, packed_dates) if (found := read(values)) is not None), values)
    else:
        with distinct_times(cells, where) as (codes, distinct):
            dates = dates_of(objects(list(map(without_zone, distinct))), reading).dates
        values = dates.take(codes, fill_value=pd.NaT)
    return pd.DataFrame({state: values[place * table.n_rows :][: table.n_rows] for place, state in enumerate(names)})


def _are_cases(times: pd.DataFrame, written: list[np.ndarray], undated: str | None, table: Table) -> np.ndarray:
    """A time that is said to be unknown is a case's."""
    rows = [{cell.casefold().replace(" ", "") for cell in row} for row in zip(*written, strict=True)]
    dated = times.notna().any(axis=1).to_numpy() | [not NOT_KNOWN.isdisjoint(row) for row in rows]
    is_blank = np.array([row == {""} for row in rows])
    if undated == "well" and is_blank.any() and (marked := ~dated & ~is_blank).any():
        raise ReadError(
            f"some rows without a time are blank and others are not, as {table.where(int(marked.argmax()))}; leave it "
            "blank for those who stayed well, and write 'unknown' for a case"
        )
    if undated is None and not dated.all():
        cause = (
            f"{counted(int((~dated).sum()), 'row')}, from {table.where(int(dated.argmin()))}, may be cases "
            "without a time, or people who stayed well; say which "
        )
        raise ReadError(Advice(cause, Using(undated=["cases", "well"])))
    return dated | (undated == "cases")


def _id_column(table: Table, on: Any) -> str | None:
    if on is not None:
        return None if on is False else vocabulary.find_column(on, table.names, "on")
    named = [name for name in table.names if is_id(name) or vocabulary.words(name) in (["node"], ["label"])]
    unique = [name for name in named if len(set(table.columns[table.names.index(name)])) == table.n_rows]
    if not named:
        raise ReadError(
            Advice("no column is headed as ids are; choose one, or number the rows ", Using(on=[table.names[0], False]))
        )
    return (unique or named)[0]


def _ids(table: Table, key: str | None, before: int = 0) -> list[str]:
    if key is None:
        return [str(before + row + 1) for row in range(table.n_rows)]
    ids = [cell.removesuffix(".0") for cell in table.columns[table.names.index(key)]]
    for row in np.flatnonzero(pd.Index(ids).duplicated() | (objects(ids) == ""))[:1]:
        cause = f"{shown(ids[row])} has a row already" if ids[row] else f"there is no {shown(key)}"
        raise ReadError(
            Advice(f"{table.where(row)}: {cause}; give each person one row, or take other ids ", Using("on"))
        )
    return ids
