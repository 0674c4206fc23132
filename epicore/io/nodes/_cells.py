"""A table with a row for each node: which column holds the ids, and what each node's values are."""

import contextlib
import itertools
import re
import unicodedata
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from typing import Any, NamedTuple

from epicore._base import Advice, Using, counted, shown
from epicore.io.edges import is_matrix
from epicore.io.reading import (
    NO_VALUE,
    Options,
    ReadError,
    Reading,
    ReadLimits,
    is_missing,
    listed,
    numbers,
    objects,
    typed_labels,
)
from epicore.io.tables import Table, overlap, vocabulary

_ID_HEADINGS = ("id", "name", "label", "node")
_AMOUNT = re.compile(r"[-−]?(0|[1-9][0-9]{0,17})([.,'’\u00a0\u202f][0-9]+)*([eE][-+]?[0-9]{2})?")  # Not "007" or "+33".

Cells = Sequence[Sequence[str]]  # By column, with the header if there is one, and "" where blank.


class NodeTable(NamedTuple):
    """Without its totals and footnotes. `ids` may repeat, or be blank."""

    has_header: bool
    heading: str
    ids: Sequence[str]
    columns: dict[str, Sequence[str]]


class NodeValues(NamedTuple):
    columns: dict[str, dict[str, Any]]  # For each attribute, the value by id.
    disagreements: list[tuple[str, str, Any, Any]]  # Each an id, an attribute and two of its values.


def node_cells(table: Table) -> tuple[tuple[str, ...], ...]:
    table = table.trimmed()
    header = [(name,) for name in table.header] if table.header else [()] * len(table.columns)
    cells = tuple((*top, *map(str, column.tolist())) for top, column in zip(header, table.columns, strict=True))
    if any(NO_VALUE in column for column in cells):
        raise ReadError(NO_VALUE.cause)
    if len(cells) < 2:
        cause = "a table of nodes has a column of ids and at least one more; if it has, say what separates them "
        raise ReadError(Advice(cause, Using("separator")))
    return cells


def column_names(cells: Cells, header: bool | None = None) -> list[str]:
    return _without_header(cells, header is not False).names


def _without_header(cells: Cells, has_header: bool) -> Table:
    if not has_header:
        return Table(None, list(map(objects, cells)), str)
    top = next((at for at, row in enumerate(zip(*cells, strict=True)) if sum(map(bool, row)) > 1), 0)
    return Table([column[top] for column in cells], [objects(column[top + 1 :]) for column in cells], str)


def _as_ids(column: Sequence[str], known: Collection[str]) -> list[str]:
    """pandas and Stata may save the id 7 as "7.0", and an accent may be stored with its letter or after it."""

    def spellings(cell: str) -> Iterator[str]:
        yield from (cell, cell.removesuffix(".0"))
        yield from (unicodedata.normalize(form, cell) for form in ("NFC", "NFD") if not cell.isascii())

    return [next((text for text in spellings(cell) if text in known), cell) for cell in column]


def id_columns(cells: Cells, known: Collection[str]) -> list[int]:
    """Those that may hold the ids, the likeliest first: they name many of the `known` nodes."""
    found = [{cell for cell in _as_ids(column, known) if cell in known} for column in cells]
    headings = _without_header(cells, True).header or []
    named = [
        at for at, name in enumerate(headings) if vocabulary.sounds_like_heading(name) or "id" in vocabulary.words(name)
    ]
    if named:  # Ages and row numbers match numbered nodes too.
        found = [set() if at not in named and all(map(str.isdecimal, ids)) else ids for at, ids in enumerate(found)]
    likely = [at for at, ids in enumerate(found) if ids and 2 * len(ids) >= max(map(len, found))]
    headed = [at for at in likely if headings[at] and vocabulary.may_be_identity(headings[at])]
    likely = [at for at in likely if at in named] or headed or likely
    likely.sort(key=lambda at: -len(found[at]))
    different = {tuple(cells[at][1:]): at for at in reversed(likely)}.values()
    return [at for at in likely if at in different and len(found[at]) >= 0.9 * len(found[likely[0]])]


def node_table(
    cells: Cells, known: Collection[str], on: str | int | None = None, header: bool | None = None
) -> NodeTable:
    """The `known` labels show which column holds the ids, and whether the first row is a header."""
    names = column_names(cells, header)
    if on is not None:
        keys = [names.index(vocabulary.find_column(on, names, "on"))]
    elif len(keys := id_columns(cells, known)) > 1:
        first_is_node = header is None and cells[keys[0]][0] in known
        choices = [at if first_is_node else names[at] for at in keys]
        raise ReadError(Advice(f"the columns {listed(choices)} may each hold the ids; choose ", Using(on=choices)))
    if not keys or not any(cell in known for cell in _as_ids(cells[keys[0]], known)):
        place = "no column of ids holds any of" if on is None else f"{shown(names[keys[0]])} holds none of"
        cause = f"{place} the network's labels, such as {listed(list(known), 3)}"
        raise ReadError(Advice(cause, "; write the ids as the network does, or choose their column ", Using("on")))
    key = keys[0]
    if header is None:
        heading = _as_ids(_without_header(cells, True).header or [], known)[key]
        header = heading not in known and not heading.isdecimal()
    table = _without_header(cells, header)
    table.columns[key] = objects(_as_ids(table.columns[key].tolist(), known))
    rows = [row for row in zip(*table.columns, strict=True) if row[key] in known or not _is_stray(row, key)]
    columns: dict[str, Sequence[str]] = {name: [row[at] for row in rows] for at, name in enumerate(table.names)}
    return NodeTable(header, table.names[key], columns.pop(table.names[key]), columns)


def _is_stray(row: Sequence[str], key: int) -> bool:
    """The units, a rule, a total or a footnote."""
    if vocabulary.are_units(row) or any(map(vocabulary.is_total, [row[key]] if row[key] else row)):
        return True
    return not any(row[1:]) and bool(vocabulary.FOOTNOTE.fullmatch(row[0]))


def node_values(table: NodeTable, decimal: str | None) -> NodeValues:
    """Where the rows of one id disagree, it has no value."""
    columns, disagreements = {}, list[tuple[str, str, Any, Any]]()
    for name, cells in table.columns.items():
        values: dict[str, Any] = {}
        disputed = {}
        for identity, value in zip(table.ids, _typed(cells, decimal), strict=True):
            if identity and value is not None and values.setdefault(identity, value) != value:
                disputed[identity] = (identity, name, values[identity], value)
        columns[name] = values | dict.fromkeys(disputed)
        disagreements += disputed.values()
    return NodeValues(columns, disagreements)


def disagreement_text(disagreements: Sequence[tuple[str, str, Any, Any]]) -> str:
    identity, name, one, other = map(shown, disagreements[0])
    cells = counted(len(disagreements), "cell")
    return f"Rows of one node disagree, which leaves {cells} without a value: {identity} has {name} {one} and {other}."


def _typed(cells: Sequence[str], decimal: str | None) -> list[Any]:
    """Numbers, if all are but the likes of "NA". Codes stay text: "007", and "1.10" beside "1.1"."""
    texts = [cell for cell in dict.fromkeys(cells) if cell and cell != "." and not is_missing(cell)]
    values = typed_labels(texts)
    if values and isinstance(values[0], str) and all(map(_AMOUNT.fullmatch, texts)):
        with contextlib.suppress(ReadError):  # "1,250" may be either of two numbers.
            amounts = numbers(objects(texts), str, Reading(Options(decimal=decimal), ReadLimits()), "").tolist()
            fractions = [amount for amount in amounts if amount % 1]
            if len(set(fractions)) == len(fractions):
                values = amounts if fractions else list(map(int, amounts))
    if not values or isinstance(values[0], str):
        return [cell or None for cell in cells]
    return list(map(dict(zip(texts, values, strict=True)).get, cells))


def describes(cells: Cells, known: Collection[str], on: str | int | None = None, header: bool | None = None) -> bool:
    """One column of an edge list may name each node once, too. But then another column holds nodes as well."""
    try:
        nodes = node_table(cells, known, next(iter(id_columns(cells, known)), None) if on is None else on, header)
    except ReadError:
        return False
    ids, table = set(nodes.ids) - {""}, _without_header(cells, nodes.has_header)
    found, plainly_ids = len(ids.intersection(known)), vocabulary.core(nodes.heading) in _ID_HEADINGS
    if 2 * found < min(len(ids), len(known)) or _repeats_too_often(nodes, plainly_ids):
        return False
    if (table.header and vocabulary.named_ends(table.header[:200])) or is_matrix(table):
        return False
    rivals = {
        name: values
        for name, column in nodes.columns.items()
        if column != nodes.ids
        and (values := set(column) - {""})
        and len(values.intersection(known)) > 0.8 * len(values)
    }
    if not rivals:
        return True
    if not all(value.isdecimal() for values in rivals.values() for value in values):
        return len(rivals) == 1 and plainly_ids  # As in "id, mother".
    # Ages and classes are numbers, as numbered nodes are.
    if table.header and vocabulary.sounds_like_heading(nodes.heading):
        return not any(map(vocabulary.sounds_like_heading, rivals))
    return found == len(known) and all(2 * len(values) <= found for values in rivals.values())


def _repeats_too_often(nodes: NodeTable, plainly_ids: bool) -> bool:
    """A slip repeats a few ids, and an edge list many."""
    rows = Counter(row[0] for row in set(zip(nodes.ids, *nodes.columns.values(), strict=True)) if row[0])
    repeats = rows.total() - len(rows)
    if plainly_ids:
        return repeats >= len(rows)
    return repeats > max(len(rows) // 10, 1 if nodes.has_header else 0)


def has_ids_first(cells: Cells) -> bool:
    """Whether the first column is headed as ids are, and no two others hold the ends of edges."""
    table = _without_header(cells, True)
    headed = [at for at, heading in enumerate(table.header or ()) if heading]
    with_id = [at for at in headed if vocabulary.words(table.names[at])[-1:] == ["id"]]
    if not headed or not (vocabulary.core(table.names[headed[0]]) in _ID_HEADINGS or with_id == headed[:1]):
        return False
    ids, *others = (set(table.columns[at].tolist()) - {""} for at in headed[:12])
    worded = [values for values in others if not all(map(_AMOUNT.fullmatch, values))]
    if any(len(one | other) > 3 and overlap(one, other) > 0.3 for one, other in itertools.combinations(worded, 2)):
        return False
    return describes(cells, ids, headed[0], True)
