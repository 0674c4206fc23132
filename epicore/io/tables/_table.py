"""A table of cells, from text or a spreadsheet, and how to find where its header and its rows begin."""

from __future__ import annotations

import dataclasses
from collections import Counter
from collections.abc import Callable, Sequence

import numpy as np

from epicore._base import Ints, counted, pd
from epicore.clock import is_moment
from epicore.io.reading import ReadError, Reading, is_number, objects
from . import vocabulary

SAMPLE_ROWS = 200
ENOUGH_ROWS = 8  # Fewer hold no evidence against the usual layout.
EVIDENCE_ROWS = 20_000
BADGE_SECONDS = 20  # SocioPatterns' badges record a contact once in each such interval.
_MOST_TITLE_ROWS = 30


@dataclasses.dataclass
class Table:
    """Columns of text, "" where blank, or of numbers that were written plainly. `where(i)` names row i's place."""

    header: list[str] | None
    columns: list[np.ndarray]
    where: Callable[[int], str]
    in_seconds: set[str] = dataclasses.field(default_factory=set)  # The columns whose type was a length of time.
    days: np.ndarray | None = None  # Each row's, if it was joined from a file for each day.

    @property
    def n_rows(self) -> int:
        return len(self.columns[0]) if self.columns else 0

    @property
    def names(self) -> list[str]:
        """A distinct name for each column: its heading, or else its position from 0."""
        names: dict[str, None] = {}
        for position in range(len(self.columns)):
            name = self.header[position].strip() if self.header and position < len(self.header) else ""
            name = name or f"column {position}"
            names[f"{name} ({position})" if name in names else name] = None
        return list(names)

    def rows(self, kept: Ints) -> Table:
        columns, days = [column[kept] for column in self.columns], None if self.days is None else self.days[kept]
        return dataclasses.replace(self, columns=columns, days=days, where=lambda row: self.where(int(kept[row])))

    def trimmed(self) -> Table:
        """Without blank rows, repeats of the header, and columns that have neither heading nor cells."""
        header = [*(self.header or ()), *[""] * len(self.columns)]
        if any(column.dtype != object for column in self.columns) and all(
            _is_filled(column[:1]) for column in self.columns
        ):
            return dataclasses.replace(self, header=self.header and header[: len(self.columns)])  # No row is blank.
        blank = [column == "" if column.dtype == object else np.zeros(len(column), bool) for column in self.columns]
        kept = [position for position, cells in enumerate(blank) if header[position].strip() or not cells.all()]
        columns = [self.columns[at] for at in kept]
        table = dataclasses.replace(self, header=self.header and [header[at] for at in kept], columns=columns)
        dropped = np.logical_and.reduce(blank)
        if table.header and kept and all(column.dtype == object for column in table.columns):
            repeats = [column == name for column, name in zip(table.columns, table.header, strict=True)]
            dropped |= np.logical_and.reduce(repeats)
        return table.rows(np.flatnonzero(~dropped)) if dropped.any() else table


def _is_filled(cells: np.ndarray) -> bool:
    return len(cells) > 0 and "" not in cells.tolist()


def frame_table(frame: pd.DataFrame, where: Callable[[int], str], *, as_text: bool) -> Table:
    """A table whose columns have types. Unless `as_text`, cells that are no plain numbers stay the values they are."""
    numbered = list(frame.columns) == list(range(frame.shape[1]))  # As pandas leaves a file without a header.
    columns = [_cells(column, as_text) for _, column in frame.items()]
    table = Table(None if numbered else list(map(str, frame.columns)), columns, where)
    table.in_seconds = {name for name, dtype in zip(table.names, frame.dtypes, strict=True) if dtype.kind == "m"}
    return table


def _cells(column: pd.Series, as_text: bool) -> np.ndarray:
    column = column.dt.total_seconds() if column.dtype.kind == "m" else column
    missing = column.isna().to_numpy()
    if column.dtype.kind in "iuf" and not missing.any():
        values = column.to_numpy()
        whole = as_text and values.dtype.kind == "f" and ((np.abs(values) < 2**53) & (values == values.round())).all()
        return values.astype(np.int64) if whole else values  # Stata keeps even ids as floats.
    if column.dtype.kind == "M" and column.duplicated().any():
        column = column.astype("category")
    if isinstance(column.dtype, pd.CategoricalDtype):  # Each different cell is then made once.
        kinds = _cells(column.cat.categories.to_series(), as_text).tolist()
        return objects([*(map(str, kinds) if as_text else kinds), ""])[column.cat.codes]
    cells = column.astype(object).to_numpy(copy=True)
    cells[missing] = ""
    if pd.api.types.infer_dtype(cells) == "string":
        return cells
    if as_text:
        return objects([str(cell).removesuffix(".0") if isinstance(cell, float) else str(cell) for cell in cells])
    return objects([cell if pd.api.types.is_hashable(cell) else str(cell) for cell in cells])


def distinct(column: np.ndarray) -> set[str]:
    """The different cells among a sample."""
    return set(map(str, column[:: len(column) // EVIDENCE_ROWS + 1].tolist())) - {""}


def overlap(one: set[str], other: set[str]) -> float:
    return len(one & other) / max(len(one | other), 1)


def kind_of(values: set[str]) -> str:
    if values and all(map(is_moment, values)):
        return "times"
    numeric = list(filter(is_number, values))
    if len(numeric) < 0.95 * len(values):
        return "text"
    return "whole" if all(value.lstrip("-").removesuffix(".0").isdecimal() for value in numeric) else "fractions"


def _filled(row: Sequence[str]) -> int:
    return len(row) - row.count("")


def find_start(rows: Sequence[Sequence[str]], reading: Reading, noun: str) -> tuple[int | None, int]:
    """Among the first rows, none of them blank: which is the header, if any is, and which is the first of the data."""
    if not rows:
        raise ReadError("the file is empty")
    heading, first = (None, 0) if reading.keeps_titles else _start(rows, reading)
    if first == len(rows):
        raise ReadError("the table has a header, but no rows under it")
    if titles := first if heading is None else heading:
        reading.notes.append(f"Skipped {counted(titles, noun)} above the table.")
    return heading, first


def _start(rows: Sequence[Sequence[str]], reading: Reading) -> tuple[int | None, int]:
    options = reading.options
    if options.header is not False:
        asked = {name.strip().casefold() for name in (options.source, options.target) if isinstance(name, str)}
        for index, row in enumerate(rows[:_MOST_TITLE_ROWS]):
            if (
                len(asked) == 2
                and not any(map(is_number, asked))
                and asked <= {cell.strip().casefold() for cell in row}
            ):
                return index, index + 1
            if _names_the_ends(rows, index):
                return index, index + 1
    first = _after_titles(rows)
    header = _is_header(rows[first], rows[first + 1 :]) if options.header is None else options.header
    return (first, first + 1) if header else (None, first)


def _names_the_ends(rows: Sequence[Sequence[str]], index: int) -> bool:
    """Nodes can be called "u" and "v" too; but then they recur, or the rows above are edges already."""
    row = rows[index]
    if len(row) > 200 or not (ends := vocabulary.named_ends(row)):
        return False
    if [vocabulary.core(row[end]) for end in ends] == ["source", "target"] and index == 0:
        return True
    others = {cell for other in rows if other != row for cell in other}
    above = index > 0 and len(rows[index - 1]) == len(row) == _filled(rows[index - 1]) and len(row[ends[0]]) < 3
    below = index + 1 < len(rows) and len(rows[index + 1]) + 2 < len(row) and "" not in row[:1] and len(row) > 6
    return not above and not below and not any(row[end] in others for end in ends)


def _numeric_columns(rows: Sequence[Sequence[str]]) -> set[int]:
    """The positions at which nearly every filled cell is a number."""
    filled: Counter[int] = Counter()
    numeric: Counter[int] = Counter()
    for row in rows:
        filled.update(position for position, cell in enumerate(row[:50]) if cell)
        numeric.update(position for position, cell in enumerate(row[:50]) if is_number(cell))
    return {position for position, count in numeric.items() if count >= 0.9 * filled[position]}


def _after_titles(rows: Sequence[Sequence[str]]) -> int:
    body = rows[min(len(rows) // 2, _MOST_TITLE_ROWS) :]
    numeric, widths = _numeric_columns(body), {len(row) for row in body}
    cells = {cell for row in body for cell in row if cell}
    for index, row in enumerate(rows[: min(len(rows) - 1, _MOST_TITLE_ROWS)]):
        fits = len(row) in widths or (len(row) + 1 in widths and len(row) > 2)
        of_words = not all(is_number(cell) or cell in cells for cell in row if cell)
        # Words above numbers are the header, unless the next row is words as well.
        below = rows[index + 1]
        next_is_header = not any(map(is_number, below)) and _filled(below) > 1 and not vocabulary.are_units(below)
        above_header = of_words and numeric and next_is_header
        is_edge = _filled(row) > 1 and any(cell in cells and not is_number(cell) for cell in row[:2])
        if is_edge or not of_words or (_filled(row) > 1 and fits and not above_header):
            return index
    return min(len(rows) - 1, _MOST_TITLE_ROWS)


def _is_header(row: Sequence[str], body: Sequence[Sequence[str]]) -> bool:
    if not body:
        return sum(map(vocabulary.sounds_like_heading, row)) > 1
    headings = list(row[1:])
    plain = not any(map(is_number, headings)) or headings == [str(count) for count in range(len(headings))]
    if len(row) > 2 and not row[0] and _filled(row) > 1 and plain and any(other[0] for other in body):
        return True  # The empty corner of a matrix, or of a table with an index.
    for side in (0, -1):  # A matrix repeats its header down one side.
        sides = [other[side].casefold() for other in body if not vocabulary.is_total(other[side])]
        row_names = set(sides)
        if len(row_names) == len(sides) > 1 and row_names <= {cell.casefold() for cell in row}:
            no_corner = all(len(other) == len(row) + 1 for other in body)
            if no_corner or (not is_number(row[side]) and row[side].casefold() not in row_names):
                return True
    numeric = _numeric_columns(body)
    cells = {cell for other in body for cell in other}
    if any(is_number(cell) or (cell and cell in cells) for cell in row):
        return False
    if any(position in numeric for position in range(len(row))) or vocabulary.infector_columns(row[:200]):
        return True
    for position, cell in enumerate(row[:50]):  # A word above dates.
        if (
            cell
            and not is_moment(cell)
            and kind_of({"".join(other[position : position + 1]) for other in body} - {""}) == "times"
        ):
            return True
    return sum(map(vocabulary.sounds_like_heading, row)) > 1
