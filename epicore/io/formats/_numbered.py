"""Matrix Market and KONECT: a short header, then rows of node numbers counted from 1.

scipy's reader cannot name the line of a bad weight, and rejects the header that Network Repository writes.
"""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from epicore._base import Ints, shown
from epicore.io.edges import entries, weights_field
from epicore.io.reading import Draft, ReadError, Reading, line_at
from epicore.io.tables import Table, read_rows
from ._listing import whole_number


def read_matrix_market(text: str, reading: Reading) -> Draft:
    banner = text.lstrip().partition("\n")[0].lower().split()
    if "complex" in banner:
        raise ReadError("line 1: the matrix holds complex numbers, which cannot be weights")
    if not (line := re.search(r"^[ \t]*+[^%\s].*", text, re.M)):
        raise ReadError("a Matrix Market file states its size under the comments, and this does not")
    where, dense = line_at(text, line.start()), "array" in banner
    sizes = [whole_number(size, "the size of the matrix", where) for size in line[0].split()[:4]]
    if len(sizes) != 3 - dense:
        raise ReadError(f"{where}: this line gives the numbers of rows, of columns{'' if dense else ' and of entries'}")
    height, width = sizes[:2]
    ids, attributes = _nodes(height, width if width != height else 0, where, reading)
    half = not {"symmetric", "skew-symmetric", "hermitian"}.isdisjoint(banner)
    body = text[line.end() :]
    if "D" in body or "d" in body:  # Fortran's exponent.
        body = re.sub(r"(?<=[0-9.])[Dd](?=[-+]?[0-9])", "e", body)
    table = read_rows("\n" * text.count("\n", 0, line.end()) + body)
    skew = "skew-symmetric" in banner
    stated = sizes[2] if not dense else height * (height + 1 - 2 * skew) // 2 if half else height * width
    if table.n_rows != stated or (dense and len(table.columns) != 1) or (half and height != width):
        raise ReadError(
            f"{where}: the size calls for {stated:,} entries, one on each line, and {table.n_rows:,} follow"
        )
    if dense:
        kept, values = entries(table.columns[0], table.where, reading)
        target, source = (ends[kept] for ends in np.triu_indices(height, skew)) if half else np.divmod(kept, height)
    else:
        source, target = _numbers(table, 0, height), _numbers(table, 1, width)
        cells = table.columns[2] if len(table.columns) > 2 else np.ones(stated)
        if cells.dtype == object and (cells == "").any():
            raise ReadError(f"{table.where(int(np.argmax(cells == '')))}: the entry has no value")
        kept, values = entries(cells, table.where, reading)
        source, target = source[kept], target[kept]
    return Draft(
        format="Matrix Market",
        ids=ids,
        attributes=attributes,
        source=source,
        target=target + (height if attributes else 0),
        where=lambda edge: table.where(int(kept[edge])),
        fields=weights_field(values),
        one_way=not half,
        is_matrix=True,
    )


def read_konect(text: str, reading: Reading) -> Draft:
    header = re.match(
        r"\s*+%\s*+(\w++)[ \t]*+(\w*+).*+\n(?:%[ \t]*+\d+[ \t]+(\d{1,18})[ \t]+(\d{1,18})[ \t]*\n)?", text
    )
    shape, kind, *stated = header.groups() if header else ("sym", "", None, None)
    table = read_rows(text)
    if not table.n_rows:
        raise ReadError("the file lists no edges")
    source, target = (_numbers(table, side, reading.limits.nodes) for side in (0, 1))
    height, width = (
        max(int(ends.max()) + 1, int(size or 0)) for ends, size in zip((source, target), stated, strict=True)
    )
    two_modes = shape == "bip"
    ids, attributes = _nodes(height if two_modes else max(height, width), width * two_modes, "line 2", reading)
    if two_modes:
        target = target + height
    if stated[0] is None:  # No count declares the numbers that no edge uses.
        used, ends = np.unique(np.stack([source, target]), return_inverse=True)
        source, target = ends.reshape(2, -1)
        ids = [ids[node] for node in used]
        attributes = {name: [values[node] for node in used] for name, values in attributes.items()}
    fields = dict(zip(("weight", "time"), table.columns[2:], strict=False))
    if kind == "positive":  # KONECT's word for edges that repeat, once for each event.
        fields.setdefault("weight", np.ones(table.n_rows))
    elif kind == "unweighted":  # The column of ones only keeps the place of the times.
        fields.pop("weight", None)
    return Draft(
        format="KONECT",
        ids=ids,
        attributes=attributes,
        source=source,
        target=target,
        where=table.where,
        fields=fields,
        one_way=shape == "asym",
        has_parallel_edges=True,
    )


def _nodes(first: int, second: int, where: str, reading: Reading) -> tuple[Sequence[Any], dict[str, Sequence[Any]]]:
    """The labels and attributes of nodes numbered from 1, on one side or, if `second` is not 0, on two."""
    reading.limits._check("nodes", first + second, where)
    if not second:
        return range(1, first + 1), {}
    reading.notes.append("The two sides are numbered apart, so the labels are 'left 1', 'right 1' and so on.")
    ids = [f"{side} {node + 1}" for side, size in (("left", first), ("right", second)) for node in range(size)]
    return ids, {"side": [label.split()[0] for label in ids]}


def _numbers(table: Table, position: int, size: int) -> Ints:
    """A column of nodes, counted from 0."""
    if not table.n_rows:
        return np.zeros(0, np.int64)
    if len(table.columns) < 2:
        raise ReadError(f"{table.where(0)}: an edge needs two nodes")
    cells = numbers = table.columns[position]
    if cells.dtype == object:
        numbers = np.array([int(cell) if cell.isdecimal() and len(cell) < 19 else 0 for cell in cells])
    if len(bad := np.flatnonzero((numbers < 1) | (numbers > size))):
        raise ReadError(f"{table.where(bad[0])}: a node is a number from 1 to {size:,}; got {shown(cells[bad[0]])}")
    return numbers - 1
