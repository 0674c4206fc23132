"""Rows that people put in a table, and that are no data: units, rules, totals and footnotes."""

import numpy as np

from epicore._base import counted, pd, shown
from epicore.io.reading import Reading, is_number
from epicore.io.tables import SAMPLE_ROWS, Table, vocabulary

_LAST_ROWS = 10


def without_strays(table: Table, ends: tuple[int, int], reading: Reading) -> Table:
    """A row that lacks a node may be one anywhere, and others only at the top and the foot."""
    suspects = {0, 1, *range(table.n_rows - _LAST_ROWS, table.n_rows)}
    for end in ends:
        if table.columns[end].dtype == object and not all(table.columns[end].tolist()):
            suspects.update(np.flatnonzero(table.columns[end] == "")[: 100 * SAMPLE_ROWS].tolist())
    strays: dict[int, str] = {}
    foot = table.n_rows - 1  # The last row that may be data.
    for row in sorted(suspects.intersection(range(table.n_rows)), reverse=True):
        if foot and (kind := _kind_of_stray(table, row, ends, row == foot)):
            strays[row] = kind
            foot -= row == foot
    for kind in dict.fromkeys(strays.values()):
        rows = sorted(row for row in strays if strays[row] == kind)
        more = f", and {counted(len(rows) - 1, 'more row')} like it" if len(rows) > 1 else ""
        reading.notes.append(f"Skipped {kind} on {table.where(rows[0])}{more}.")
    return table.rows(np.setdiff1d(np.arange(table.n_rows), list(strays))) if strays else table


def _kind_of_stray(table: Table, row: int, ends: tuple[int, int], last: bool) -> str | None:
    cells = [str(column[row]) for column in table.columns[:SAMPLE_ROWS]]
    nodes = [str(table.columns[end][row]) for end in ends]
    filled = [cell for cell in cells if not vocabulary.RULE.fullmatch(cell)]
    if not filled:
        return "a rule" if all(map(vocabulary.RULE.fullmatch, nodes)) and not _recurs(table, ends, row) else None
    words = [cell for cell in filled if not is_number(cell)]
    if all(vocabulary.is_total(word) or word.lower() == "all" for word in words):
        gaps = sum(bool(vocabulary.RULE.fullmatch(node)) for node in nodes)
        if words and vocabulary.is_total(words[0]) and (gaps or (last and not _recurs(table, ends, row, words))):
            return "a total"
        if gaps == 2 and last and _adds_up(table, row, cells):
            return "a total"
    if (
        last
        and filled == cells[:1]
        and "" in nodes
        and vocabulary.FOOTNOTE.fullmatch(cells[0])
        and not _recurs(table, ends, row)
    ):
        return f"the note {shown(cells[0])}"
    units = table.header and words == filled and all(map(vocabulary.UNIT.fullmatch, words))
    if row == 0 and units and not _recurs(table, ends, row):
        # Nodes too may be called "m" and "s", or "(0, 1)"; but not above a column of numbers.
        return "the units" if any(cell and is_number(table.columns[at][1]) for at, cell in enumerate(cells)) else None
    return None


def _recurs(table: Table, ends: tuple[int, int], row: int, among: list[str] | None = None) -> bool:
    """Whether one of the row's nodes is in other rows too, beside a node that is not."""
    source, target = (table.columns[end] for end in ends)
    own = [node for node in (source[row], target[row]) if isinstance(node, str) and node and node in (among or [node])]
    if not own or source.dtype != object or target.dtype != object:
        return False
    first, second = (pd.Series(cells, dtype=object).isin(own).to_numpy() for cells in (source, target))
    others = (first & ~second & (target != "")) | (second & ~first & (source != ""))
    return bool(others.sum() > others[row])


def _adds_up(table: Table, row: int, cells: list[str]) -> bool:
    for at, cell in enumerate(cells):
        if is_number(cell):
            texts = [str(value).replace(",", ".") for value in table.columns[at][: row + 1].tolist()]
            values = np.asarray(pd.to_numeric(texts, errors="coerce"), np.float64)
            if np.isclose(np.nansum(values[:-1]), values[-1], rtol=1e-3):
                return True
    return False
