"""UCINET's DL: a header of keywords, then matrices, edge lists or node lists."""

import contextlib
import dataclasses
import re
from collections.abc import Sequence

import numpy as np

from epicore._base import shown
from epicore.io.edges import entries
from epicore.io.reading import Draft, ReadError, Reading, content_lines, line_at, objects
from epicore.networks import MOST_RELATIONS
from ._listing import numbered_draft, whole_number

_TOKEN = re.compile(r'"([^"\n]*)"|([^\s,]+)')
_DATA = re.compile(r"\bdata[ \t]{0,9}:", re.I)
_LABELS = re.compile(r"\b(?:(row|col|column|matrix|level)[ \t]{1,9})?labels[ \t]{0,9}(:|embedded)", re.I)
_SETTING = re.compile(r"\b(n|nr|nc|nm|format|diagonal)\b[\s=]{1,20}(\w+)", re.I)
_FORMATS = {"fm": "fullmatrix", "uh": "upperhalf", "lh": "lowerhalf", "nl1b": "nodelist1b"} | {
    f"{short}{modes}": f"{long}{modes}" for short, long in (("el", "edgelist"), ("nl", "nodelist")) for modes in "12"
}

_Edge = tuple[int, int, str | float | None, int, int]  # Row, column, weight, matrix and line.


@dataclasses.dataclass
class _Side:
    """The rows or the columns. Embedded labels are numbered as they first appear, and UCINET ignores their case."""

    size: int
    labels: list[str]
    embedded: bool

    def __post_init__(self) -> None:
        self._numbers = {label.lower(): node for node, label in enumerate(self.labels)}
        self._exact = {label: node for node, label in enumerate(self.labels)}
        self.respelt: tuple[str, str] | None = None

    def node(self, token: str, line: int) -> int:
        if not self.embedded and re.fullmatch("[0-9]{1,18}", token) and 0 < int(token) <= self.size:
            return int(token) - 1
        if token in self._exact:
            return self._exact[token]
        if token.lower() in self._numbers:
            self.respelt = self.labels[self._numbers[token.lower()]], token
            return self._numbers[token.lower()]
        if not self.embedded or len(self.labels) == self.size:
            raise ReadError(
                f"line {line:,}: {shown(token)} is not one of the {self.size:,} nodes that the header declares"
            )
        self._exact[token] = self._numbers[token.lower()] = len(self.labels)
        self.labels.append(token)
        return len(self.labels) - 1

    def names(self) -> list[str]:
        return self.labels + [str(node + 1) for node in range(len(self.labels), self.size)]


def _tokens(text: str) -> list[str]:
    return [quoted or bare for quoted, bare in _TOKEN.findall(text)]


def read_ucinet(text: str, reading: Reading) -> Draft:
    """NR and NC count two kinds of nodes. Where they are equal and no list of labels settles it, the data must."""
    settings, labels, embedded = _header(_DATA.split(text, maxsplit=1)[0])
    square = "n" not in settings and settings.get("nr", "") == settings.get("nc")
    if not square or labels.keys() - {"matrix", "level"} or settings.get("format", "fm") not in ("fm", "fullmatrix"):
        return _read(text, reading)
    with contextlib.suppress(ReadError):
        draft = _read(text, Reading(reading.options, reading.limits))
        pairs = set(zip(draft.source.tolist(), draft.target.tolist(), strict=True))
        if embedded or all(row != column and (column, row) in pairs for row, column in pairs):
            return _read(text, reading)
    if not embedded:
        reading.warnings.append(
            "NR and NC say that rows and columns are different nodes. If they are not, write N in their place."
        )
    return _read(text, reading, two_modes=True)


def _read(text: str, reading: Reading, two_modes: bool = False) -> Draft:
    if not (data := _DATA.search(text)):
        raise ReadError('a DL file has "data:" between its header and its edges, and this has none')
    header = text[: data.start()]
    settings, labels, embedded = _header(header)
    shape = _FORMATS.get(settings.get("format", "fm"), settings.get("format", ""))
    if shape not in _FORMATS.values():
        # No near spelling is suggested: the same data would mean something else under it.
        raise ReadError(f"the DL format {shown(shape)} cannot be read; export it as fullmatrix or edgelist1")
    height, width = (
        whole_number(settings.get(key, settings.get("n", "")), "N", "in the header") for key in ("nr", "nc")
    )
    matrices = whole_number(settings.get("nm", "1"), "NM", "in the header")
    if matrices > MOST_RELATIONS:
        raise ReadError(f"the header declares {matrices:,} matrices, and the limit is {MOST_RELATIONS:,}")
    row_labels, column_labels = (labels.get(side) or labels.get("", []) for side in ("row", "col"))
    two_modes |= (
        height != width or shape.endswith("2") or bool(row_labels and column_labels and row_labels != column_labels)
    )
    reading.limits._check("nodes", height + width * two_modes, "in the header")
    rows = _Side(height, row_labels or ([] if two_modes else column_labels), bool(embedded & {"", "row"}))
    columns = _Side(width, column_labels, bool(embedded & {"", "col"})) if two_modes else rows
    for side in (rows, columns):
        if side.labels and len(side.labels) != side.size:
            raise ReadError(f"the header declares {side.size:,} nodes, and lists {len(side.labels):,} labels")
    body = "\n" * header.count("\n") + text[data.end() :]
    lines = [(number, tokens) for number, line in content_lines(body) if (tokens := _tokens(line))]
    if shape == "nodelist1b":
        edges = _counted_lists(lines, rows)
    elif "list" in shape:
        edges = _lists(lines, rows, columns, pairs=shape.startswith("edge"))
    else:
        layout = _Layout(
            shape, settings.get("diagonal") != "absent", bool(embedded & {"", "row"}), bool(embedded & {"", "col"})
        )
        edges = _matrices(lines, rows, columns, matrices, layout, line_at(text, data.start()), reading)
    if respelt := rows.respelt or columns.respelt:
        reading.warnings.append(f"The labels {' and '.join(map(shown, respelt))} are one node, as they are in UCINET.")
    relations: list[str | None] = []
    if matrices > 1 or any(edge[3] for edge in edges):
        names = dict(enumerate(labels.get("matrix") or labels.get("level") or ()))
        relations = [names.get(edge[3], str(edge[3] + 1)) for edge in edges]
    names_of_nodes = rows.names() + columns.names() if two_modes else rows.names()
    draft = numbered_draft("UCINET DL", len(names_of_nodes), edges, relations)
    draft.names = names_of_nodes if rows.labels or columns.labels else None
    if two_modes:
        draft.attributes, draft.target = {"mode": [1] * height + [2] * width}, draft.target + height
    if "list" not in shape:
        draft.one_way, draft.is_matrix = shape == "fullmatrix", True
    return draft


def _header(header: str) -> tuple[dict[str, str], dict[str, list[str]], set[str]]:
    """The settings; the lists of labels by what they label ("" for all nodes); and which labels are embedded."""
    settings, *sections = _LABELS.split(header)
    labels, embedded = {}, set()
    for side, mark, rest in zip(sections[::3], sections[1::3], sections[2::3], strict=True):
        side = (side or "").lower().removesuffix("umn")
        if mark == ":":
            later = re.search(r"^[ \t]{0,9}(format|diagonal|nm)\b", rest, re.I | re.M)
            end = later.start() if later else len(rest)
            labels[side], rest = _tokens(rest[:end]), rest[end:]
        else:
            embedded.add(side)
        settings += f" {rest}"
    return {key.lower(): value.lower() for key, value in _SETTING.findall(settings)}, labels, embedded


def _lists(lines: Sequence[tuple[int, list[str]]], rows: _Side, columns: _Side, *, pairs: bool) -> list[_Edge]:
    edges: list[_Edge] = []
    matrix = 0
    for line, tokens in lines:
        if tokens[0] in ("!", "|"):
            matrix += 1
            continue
        if pairs and len(tokens) < 2 and not rows.embedded:  # With embedded labels, this declares a node.
            raise ReadError(f"line {line:,}: an edge needs two nodes")
        source = rows.node(tokens[0], line)
        weight = tokens[2] if pairs and len(tokens) > 2 else None
        edges += [
            (source, columns.node(token, line), weight, matrix, line) for token in tokens[1 : 2 if pairs else None]
        ]
    return edges


def _counted_lists(lines: Sequence[tuple[int, list[str]]], nodes: _Side) -> list[_Edge]:
    """A line for each node in turn: how many neighbours it has, and then which."""
    edges: list[_Edge] = []
    lines = [(line, tokens) for line, tokens in lines if tokens != ["!"]]
    if not nodes.size or len(lines) % nodes.size:
        raise ReadError(f"nodelist1b has a line for each of the {nodes.size:,} nodes, and this has {len(lines):,}")
    for place, (line, (count, *neighbours)) in enumerate(lines):
        if count != str(len(neighbours)):
            raise ReadError(f"line {line:,}: {shown(count)} should count the {len(neighbours):,} nodes after it")
        matrix, source = divmod(place, nodes.size)
        edges += [(source, nodes.node(token, line), None, matrix, line) for token in neighbours]
    return edges


@dataclasses.dataclass
class _Layout:
    shape: str
    diagonal: bool
    row_labels: bool
    column_labels: bool

    def n_cells(self, height: int, width: int) -> int:
        full = height * width if self.shape == "fullmatrix" else height * (height + 1) // 2
        return full - (0 if self.diagonal else min(height, width))

    def filled(self, height: int, width: int) -> np.ndarray:
        """Which cells the file gives, with a first column for the rows' labels."""
        whole = np.ones((height, width), bool)
        cells = {"fullmatrix": whole, "upperhalf": np.triu(whole), "lowerhalf": np.tril(whole)}[self.shape]
        if not self.diagonal:
            np.fill_diagonal(cells, False)
        return np.column_stack([np.full(height, self.row_labels), cells])


def _matrices(
    lines: Sequence[tuple[int, list[str]]],
    rows: _Side,
    columns: _Side,
    count: int,
    layout: _Layout,
    where: str,
    reading: Reading,
) -> list[_Edge]:
    lines = [(line, row) for line, row in lines if row != ["!"]]
    tokens = objects([token for _, row in lines for token in row])
    line_of = [line for line, row in lines for _ in row]
    top = columns.size * layout.column_labels
    each = top + rows.size * layout.row_labels + layout.n_cells(rows.size, columns.size)
    if len(tokens) != each * count or not len(tokens) or (layout.shape != "fullmatrix" and rows.size != columns.size):
        raise ReadError(f"{where}: the header calls for {each * count:,} values, and {len(tokens):,} follow")
    row, column = np.nonzero(layout.filled(rows.size, columns.size))
    edges: list[_Edge] = []
    for matrix in range(count):
        start = matrix * each
        places = start + top + np.arange(len(row))
        targets, sources = (
            [side.node(tokens[place], line_of[place]) for place in labelled] or range(side.size)
            for side, labelled in ((columns, range(start, start + top)), (rows, places[column == 0]))
        )
        cells = np.flatnonzero(column)
        at = places[cells]
        found, values = entries(tokens[at], lambda cell, at=at: f"line {line_of[at[cell]]:,}", reading)  # type: ignore[misc]
        edges += [
            (sources[row[cell]], targets[column[cell] - 1], value, matrix, line_of[places[cell]])
            for cell, value in zip(cells[found], values.tolist(), strict=True)
        ]
    return [(*edge[:2], None, *edge[3:]) for edge in edges] if all(edge[2] == 1 for edge in edges) else edges
