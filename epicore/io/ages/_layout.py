"""Which cells of a pyramid or a contact matrix are labels, and which are numbers."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from epicore._base import Advice, Floats, Using, shown
from epicore.io.reading import ReadError, Reading, is_missing, is_number, listed, numbers, objects
from epicore.io.tables import Table, vocabulary
from epicore.networks import MOST_BANDS, Bands, are_positions, band_start, bands_of, is_band

_EVERYONE = re.compile(r"(pop(ulation)?|people|persons?|both( sexes)?|all( persons)?|count|value|n)|.*total.*")
_SEXES = (re.compile(r"(pop.?)?(m|males?|men)"), re.compile(r"(pop.?)?(f|females?|women)"))
_MOST_CELLS = 200_000


class Grid(NamedTuple):
    """Cells as text, with "" where blank, and the name of each row's place."""

    cells: np.ndarray
    places: list[str]

    def rows(self, kept: Sequence[int]) -> "Grid":
        return Grid(self.cells[list(kept)], [self.places[row] for row in kept])


def _is_amount(cell: str) -> bool:
    return is_number(cell.removesuffix("%").replace(" ", ""))


def _is_total(cell: str) -> bool:
    return vocabulary.is_total(cell) or cell.casefold() == "all ages"


def grid_of(table: Table) -> Grid:
    """Without titles, footnotes, totals below, and blank rows and columns."""
    if table.n_rows * len(table.columns) > _MOST_CELLS:
        raise ReadError(f"a table by age has at most {MOST_BANDS} bands; keep the rows of one place and year")
    rows = [[str(cell).strip() for cell in row] for row in zip(*table.columns, strict=True)]
    places = list(map(table.where, range(len(rows))))
    if table.header:
        rows, places = (
            [[*table.header, *[""] * len(table.columns)][: len(table.columns)], *rows],
            ["the header", *places],
        )
    numeric = [at for at, row in enumerate(rows) if any(map(_is_amount, row))]
    if not numeric:
        raise ReadError("it holds no numbers")
    filled = [sum(map(bool, row)) for row in rows]
    width = int(np.median([filled[at] for at in numeric]))
    # A title may hold a number, such as a year, but is narrower than the table.
    first = next(at for at in numeric if filled[at] >= max(width - 1, min(width, 2)))
    # So is a footnote. A row that has only its band is kept, to be refused for what it lacks.
    banded = [at for at, row in enumerate(rows) if filled[at] == 1 and is_band(row[0]) and not _is_amount(row[0])]
    header = [at for at in range(min([first, *banded])) if filled[at] >= width - 1 and any(rows[at][width > 1 :])]
    header = [at for at in header if not vocabulary.are_units(list(filter(None, rows[at])))] or header
    body = [at for at in sorted({*range(first, numeric[-1] + 1), *banded}) if filled[at]]
    kept = [*header[-1:], *(at for at in body if not _is_total(next(filter(None, rows[at]))))]
    if not kept:
        raise ReadError("it holds only totals")
    grid = Grid(np.array(rows, object), places).rows(kept)
    return grid._replace(cells=grid.cells[:, (grid.cells != "").any(axis=0)])


def _numbers(grid: Grid, reading: Reading, noun: str) -> Floats:
    width = grid.cells.shape[1]
    cells = objects([cell.removesuffix("%").strip() for cell in grid.cells.ravel()])
    where = np.repeat(grid.places, width).tolist().__getitem__
    values = numbers(cells, where, reading, "write a number there, or 0 for none", noun)
    for cell in np.flatnonzero(values < 0):
        raise ReadError(f"{where(cell)}: the {noun} {shown(cells[cell])} is below 0")
    return values.reshape(-1, width)


def _bands(labels: Sequence[str]) -> tuple[Bands | None, list[int]]:
    if not labels or are_positions(labels):
        return None, list(range(len(labels)))
    try:
        return bands_of(labels)
    except ValueError as problem:
        raise ReadError(str(problem)) from None


def _is_word(cell: str) -> bool:
    return not _is_amount(cell) and not is_missing(cell)


def is_age_heading(heading: str) -> bool:
    return bool(re.search(r"(?<![a-z])age(?!n)", heading.casefold()))


def _people_columns(headings: dict[int, str]) -> list[int]:
    if len(headings) == 1:
        return list(headings)
    words = {at: heading.casefold() for at, heading in headings.items()}
    if len(everyone := [at for at, word in words.items() if _EVERYONE.fullmatch(word)]) == 1:
        return everyone
    sexes = [[at for at, word in words.items() if sex.fullmatch(word)] for sex in _SEXES]
    if all(len(columns) == 1 for columns in sexes):
        return [columns[0] for columns in sexes]
    among = f" among {listed(list(headings.values()))}" if any(headings.values()) else ""
    raise ReadError(
        f"it is not clear which column counts the people{among}; keep the ages and one such column, or call it 'total'"
    )


def _settle_points(cells: list[str], reading: Reading) -> None:
    """A census may write a thousand as 1.000. Only the proportions count, so it matters if some cells have no point."""
    points = {cell.count(".") for cell in cells}
    if reading.options.decimal or not all(re.fullmatch(r"0|[1-9]\d{0,2}(\.\d{3})*", cell) for cell in cells):
        return
    if max(points) > 1:
        reading.options = reading.options.replace(decimal=",")
    elif len(points) > 1:
        reading.choices["decimal"] = (".", ",")
        cause = f"the point in {shown(max(cells, key=len))} may mark decimals or thousands"
        raise ReadError(Advice(cause, "; say which mark is the decimal one ", Using(decimal=[",", "."])))


def _without_extras(grid: Grid) -> Grid:
    """A matrix with the bands of its rows first, and with no column of totals or of remarks."""
    columns = grid.cells.T.tolist()
    worded = [len(column) > 2 and all(cell and _is_word(cell) for cell in column[1:]) for column in columns]
    banded = [at for at, column in enumerate(columns) if worded[at] and all(map(is_band, column[1:]))]
    kept = [at for at, column in enumerate(columns) if at == 0 or not (_is_total(column[0]) or worded[at])]
    return grid._replace(cells=grid.cells[:, list(dict.fromkeys([*banded[:1], *kept]))])


def pyramid(grid: Grid, reading: Reading) -> tuple[Bands | None, Floats]:
    cells = grid.cells
    across = len(cells) <= 2 < cells.shape[1] and (len(cells) == 1 or sum(map(is_band, cells[0])) > 2)
    if across:
        cells = cells.T[[not _is_total(cell) for cell in cells[0]]]
        grid = Grid(cells, [f"column {column + 1}" for column in range(len(cells))])
    top = cells[0]
    is_heading = [_is_word(cell) and not is_band(cell) for cell in top]
    has_header = is_heading[-1] and bool(top[-1] or not is_band(top[0]))
    has_header |= len(top) > 1 and len(cells) > 1 and is_heading[0] and is_band(cells[1, 0])
    headings = list(top) if has_header else [""] * len(top)
    grid = grid.rows(range(has_header, len(cells)))
    if not len(grid.cells):
        raise ReadError("the table has a header, but no rows under it")
    columns = dict(enumerate(grid.cells.T.tolist()))
    of_ages = [at for at, heading in enumerate(headings) if is_age_heading(heading)]
    worded = [at for at, column in columns.items() if any(is_band(cell) and not is_number(cell) for cell in column)]
    label = next(iter([*worded, *of_ages, 0])) if len(columns) > 1 else None
    counts = {
        at: headings[at]
        for at, column in columns.items()
        if at != label
        and (at not in of_ages or label is None)
        and not (any(column) and all(map(_is_word, column)))
        and not (at == 0 and label is not None and are_positions(column))
    }
    if not counts:
        raise ReadError("a pyramid has a column of ages and one of people, and this has no people")
    chosen = _people_columns(counts)
    if len(counts) > 1 or any(sex.fullmatch(headings[chosen[0]].casefold()) for sex in _SEXES):
        reading.notes.append(f"People from {listed([headings[at] for at in chosen])}.")
    _settle_points(grid.cells[:, chosen].ravel().tolist(), reading)
    people = _numbers(grid._replace(cells=grid.cells[:, chosen]), reading, "count").sum(axis=1)
    if label is None:
        return None, people
    bands, order = _bands(columns[label])
    return bands, people[order]


def matrix(grid: Grid, reading: Reading) -> tuple[Bands | None, Floats]:
    grid = _without_extras(grid)
    cells = grid.cells.copy()
    if len(cells) > 1 and not cells[0, -1] and all(map(is_band, cells[0, :-1])) and is_band(cells[1, 0]):
        cells[0] = np.roll(cells[0], 1)  # R writes no corner.
    height, width = cells.shape
    has_corner = height == width > 1 and not is_number(cells[0, 0]) and is_band(cells[1, 0])
    top, left = int(has_corner or height == width + 1), int(has_corner or width == height + 1)
    across, down = cells[:top, left:].ravel().tolist(), cells[top:, :left].ravel().tolist()
    # A matrix that has lost a row or a column must not pass for one with labels.
    if height - top != width - left or not all(is_band(cell) or _is_word(cell) for cell in (*across, *down)):
        raise ReadError(
            f"a contact matrix has a row and a column for each band, and this has {height} rows of {width} cells"
        )
    means = _numbers(Grid(cells[top:, left:], grid.places[top:]), reading, "mean")
    (of_rows, row_order), (of_columns, column_order) = _bands(down), _bands(across)
    if of_rows and of_columns and of_rows.starts != of_columns.starts:
        raise ReadError("its rows and its columns have different bands of ages; give both the same")
    if of_rows or of_columns:
        means = means[np.ix_(row_order if of_rows else column_order, column_order if of_columns else row_order)]
    return of_rows or of_columns, means


def looks_square(grid: Grid) -> bool:
    """Whether it is nearer to a matrix than to a pyramid."""
    cells = _without_extras(grid).cells
    words = [cell for cell in cells[0, 1:] if cell and _is_word(cell) and not is_band(cell)]
    return min(cells.shape) > 2 and abs(len(cells) - len(cells[0])) <= 1 and (not words or are_positions(words))


def names_bands(grid: Grid) -> bool:
    """Whether its top row or some column is mostly bands such as 0-4, each once and from birth. Ids never are."""

    def is_of_bands(line: list[str]) -> bool:
        bands = [cell for cell in line if is_band(cell)]
        worded = [cell for cell in bands if not is_number(cell)]
        starts = set(map(band_start, bands))
        return bool(worded) and 0 in starts and len(starts) == len(bands) > max(1, len(line) / 2)

    return any(map(is_of_bands, [grid.cells[0].tolist(), *grid.cells.T.tolist()]))
