"""Adjacency matrices: as a table with or without names, and the cells of one from any format."""

import re
from collections.abc import Callable, Sequence

import numpy as np

from epicore._base import Floats, Ints, pd, shown
from epicore.io.reading import Draft, ReadError, Reading, is_number, numbers
from epicore.io.tables import Table, vocabulary

_NO_EDGE = ("", "-", "–", ".", "NA", "N/A", "NaN", "nan")


def entries(cells: np.ndarray, where: Callable[[int], str], reading: Reading) -> tuple[Ints, Floats]:
    """The positions and values of the cells that are not zero or blank."""
    if cells.dtype == object:
        positions = np.flatnonzero(~pd.Series(cells, dtype=object).isin(("0", *_NO_EDGE)).to_numpy())
    else:
        positions = np.flatnonzero(cells)
    values = numbers(cells[positions], lambda entry: where(int(positions[entry])), reading, "correct it")
    return positions[values != 0], values[values != 0]


def weights_field(values: Floats) -> dict[str, np.ndarray]:
    """A matrix of zeros and ones has no weights."""
    return {} if (values == 1).all() else {"weight": values}


def is_matrix(table: Table) -> bool:
    size, width = table.n_rows, len(table.columns)
    if table.header and size > 1 and width > 2 and _name_column(table) is not None:
        return True
    if (
        width != size
        or size < 3
        or (table.header and vocabulary.named_ends(table.header))
        or not _all_numbers(table.columns)
    ):
        return False
    grid = np.array([[str(cell) for cell in column[:6]] for column in table.columns[:6]])
    empty_diagonal = all(cell in _NO_EDGE or not cell.strip("0.,eE+") for cell in grid.diagonal())
    return size > 5 or empty_diagonal or bool((grid == grid.T).all() and (size > 3 or len(set(grid.diagonal())) == 1))


def _all_numbers(columns: Sequence[np.ndarray]) -> bool:
    return all(is_number(cell) or cell in _NO_EDGE for column in columns[:20] for cell in column[:20].tolist())


def _loosely(name: str) -> str:
    """A name as far as it survives being a heading: R puts X before a number, and dots for spaces."""
    return re.sub(r"^x(?=\d)|[\W_]", "", name.casefold())


def _name_column(table: Table) -> int | None:
    """The first column or the last, if most of its cells recur as headings."""
    headings = set(map(_loosely, table.header or ()))
    for position in (0, len(table.columns) - 1) if table.n_rows < 2 * len(headings) else ():
        heading = table.header[position] if table.header else ""
        if is_number(heading) and len(table.columns) == table.n_rows:
            continue  # A column of the matrix itself, under the headings 0, 1, 2 and so on.
        names = {_loosely(str(name)) for name in table.columns[position].tolist()}
        if 2 * len(names & headings - {""}) > table.n_rows:
            return position
    return None


def _named_nodes(table: Table, position: int) -> tuple[list[str], list[int]]:
    """The rows' names, and the row that each other column stands for."""
    row_names, headings = list(map(str, table.columns[position].tolist())), list(table.header or ())
    if not headings:
        return row_names, list(range(len(table.columns) - 1))
    del headings[-1 if headings[0] and not headings[-1] else position]  # R leaves out the corner.
    exact = {name: row for row, name in enumerate(row_names)}
    loose = {_loosely(name): row for row, name in enumerate(row_names)}
    rule = "an adjacency matrix has the same names along its top and its side"
    order = []
    for heading in headings:
        if (row := exact.get(heading, loose.get(_loosely(heading)))) is None:
            raise ReadError(f"the column {shown(heading)} has no row of that name; {rule}")
        order.append(row)
    if len(exact) == len(row_names) and (missing := set(range(table.n_rows)) - set(order)):
        raise ReadError(f"{table.where(min(missing))}: {shown(row_names[min(missing)])} has no column; {rule}")
    return row_names, order


def _without_margins(table: Table, reading: Reading) -> Table:
    """A named matrix without its totals, and without nameless rows that hold nothing."""
    position = _name_column(table)
    if position is None or not table.header:
        return table
    names, header = list(map(str, table.columns[position].tolist())), table.header
    values = [at for at in range(len(header)) if at != position]
    if all(header[at] for at in values):
        blank = [row for row, name in enumerate(names) if not name]
        if strays := [row for row in blank if all(table.columns[at][row] in _NO_EDGE for at in values)]:
            reading.notes.append(f"Skipped {table.where(strays[0])}, which has neither a name nor a number.")
            table = table.rows(kept := np.setdiff1d(np.arange(len(names)), strays))
            names = [names[row] for row in kept]
    row, column = vocabulary.is_total(names[-1]), vocabulary.is_total(header[values[-1]])
    if row and column:  # It may be the name of a node.
        row = column = _last_holds_sums([table.columns[at] for at in values], table, reading)
        if not row:
            reading.warnings.append(f"{shown(names[-1])} is read as a node, since it does not hold the rows' sums.")
    else:
        row, column = row and names[-1] not in header, column and header[values[-1]] not in names
    if row or column:
        reading.notes.append("Skipped the totals.")
    kept_columns = [at for at in range(len(header)) if not (column and at == values[-1])]
    table = Table([header[at] for at in kept_columns], [table.columns[at] for at in kept_columns], table.where)
    return table.rows(np.arange(len(names) - 1)) if row else table


def _last_holds_sums(columns: list[np.ndarray], table: Table, reading: Reading) -> bool:
    cells, unheard = np.stack(columns, axis=1), Reading(reading.options, reading.limits)
    filled, values = entries(cells.ravel(), lambda cell: table.where(cell // len(columns)), unheard)
    grid = np.zeros(cells.shape)
    grid.flat[filled] = values
    return np.allclose(grid[:-1, :-1].sum(axis=1), grid[:-1, -1], rtol=0.02)


def read_matrix(table: Table, reading: Reading) -> Draft:
    table = _without_margins(table, reading)
    size, columns = table.n_rows, table.columns
    ids: Sequence[str | int] = table.header or range(size)
    order = list(range(size))
    if (position := _name_column(table)) is not None or len(columns) == size + 1:
        position = position or 0
        ids, order = _named_nodes(table, position)
        columns = columns[:position] + columns[position + 1 :]
    if len(columns) != size:
        raise ReadError(f"an adjacency matrix is square, and this has {size:,} rows and {len(columns):,} columns")
    seen: set[str | int] = set()
    for row, name in enumerate(ids):
        if name in seen:
            raise ReadError(f"{table.where(row)}: two nodes have the name {shown(name)}; give each its own")
        seen.add(name)
    if "" in seen:
        reading.warnings.append("One row and column have no name. They are kept, as a node whose label is empty.")
    positions, values = entries(np.stack(columns, axis=1).ravel(), lambda cell: table.where(cell // size), reading)
    source, target = positions // size, np.array(order)[positions % size]
    return Draft(
        format="an adjacency matrix",
        ids=ids,
        source=source,
        target=target,
        where=lambda entry: table.where(int(source[entry])),
        fields=weights_field(values),
        one_way=True,
        is_matrix=True,
    )
