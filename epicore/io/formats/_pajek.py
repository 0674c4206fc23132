"""Pajek networks and projects. networkx's reader merges nodes of one name, and knows no lists or relations."""

import dataclasses
import re
from collections.abc import Iterator, Sequence

import numpy as np

from epicore._base import shown
from epicore.io.edges import entries
from epicore.io.reading import Draft, ReadError, Reading, content_lines, is_number, objects
from ._listing import Spell, limit_to_nodes, numbered_draft, open_ended, whole_number

_Lines = Sequence[tuple[int, str]]
_VERTEX = re.compile(r'(\S+)\s*(?:"(.*?)"(?!\S)|(\S*))')


@dataclasses.dataclass
class _Network:
    size: int
    first_mode: int  # In a two-mode network, the number of nodes of the first kind; otherwise 0.
    names: list[str | None] | None = None
    attributes: dict[str, Sequence] = dataclasses.field(default_factory=dict)
    edges: list[tuple[int, int, str | float | None, int]] = dataclasses.field(default_factory=list)  # With the line.
    relations: list[str | None] = dataclasses.field(default_factory=list)  # Their numbers.
    relation_names: dict[str | None, str] = dataclasses.field(default_factory=dict)
    kinds: list[str] = dataclasses.field(default_factory=list)  # The section of each edge.
    vertex_lines: dict[int, int] = dataclasses.field(default_factory=dict)

    def node(self, text: str, line: int) -> int:
        if text.isascii() and text.isdigit() and len(text) < 19 and 0 < int(text) <= self.size:
            return int(text) - 1
        raise ReadError(f"line {line:,}: a vertex is a number from 1 to {self.size:,}; got {shown(text)}")


def read_pajek(text: str, reading: Reading) -> Draft:
    network: _Network | None = None
    vector = ""
    for line, kind, rest, lines in _sections(text):
        where = f"line {line:,}"
        if kind in ("partition", "vector", "permutation", "cluster", "hierarchy"):
            vector = rest.strip('"') or kind
        elif kind == "vertices" and vector:
            if network and len(lines) == network.size:
                network.attributes[vector] = [value for _, value in lines]
            vector = ""
        elif kind == "vertices":
            if network:
                raise ReadError(f"{where}: a second network begins; save each in a file of its own")
            network = _vertices(rest, lines, where, reading)
        elif kind in ("arcs", "edges", "arcslist", "edgeslist", "matrix"):
            if network is None:
                raise ReadError(f"{where}: *Vertices and their number must come before the edges")
            named = re.match(r':\s*(\d+)\s*(?:"(.*)"|(\S*))', rest)
            if named and (named[2] or named[3]):
                network.relation_names[named[1]] = named[2] or named[3]
            for relation, run in _by_relation(lines, named and named[1]):
                if kind == "matrix":
                    _matrix(network, run, where, reading)
                else:
                    (_lists if kind.endswith("list") else _pairs)(network, run)
                network.relations += [relation] * (len(network.edges) - len(network.relations))
            network.kinds += [kind] * (len(network.edges) - len(network.kinds))
        elif kind not in ("network", "description"):
            raise ReadError(f"{where}: {shown('*' + kind)} is not a section of a Pajek network")
    if network is None:
        raise ReadError("a Pajek network begins with *Vertices and their number")
    if re.search(r"\[\d[-\d*, ]*\][ \t\r]*$", text, re.MULTILINE):
        reading.choices["timed"] = (False, True)
    return _with_times(_draft(network), network, text, reading) if reading.timed else _draft(network)


def _by_relation(lines: _Lines, usual: str | None) -> Iterator[tuple[str | None, _Lines]]:
    """Runs of lines in one relation. A line may name its own, as in "2: 1 3"."""
    run: list[tuple[int, str]] = []
    current = usual
    for number, line in lines:
        own = re.match(r"([0-9]+)\s*:\s*(?=\S)", line) if ":" in line else None
        if (relation := own[1] if own else usual) != current and run:
            yield current, run
            run = []
        current = relation
        run.append((number, line[own.end() :] if own else line))
    yield current, run


def _sections(text: str) -> list[tuple[int, str, str, list[tuple[int, str]]]]:
    """Each section's line, keyword, the rest of that line, and the lines under it."""
    sections: list[tuple[int, str, str, list[tuple[int, str]]]] = []
    for number, line in content_lines(text, ("%", "#")):
        if line[0] == "*" and (heading := re.match(r"\*\s*([A-Za-z]*)\s*(.*)", line)):
            sections.append((number, heading[1].lower(), heading[2], []))
        elif sections:
            sections[-1][3].append((number, line))
    return sections


def _vertices(counts: str, lines: _Lines, where: str, reading: Reading) -> _Network:
    size, first_mode = (
        whole_number(count, "the number of vertices", where) for count in [*(counts.split() or [""]), "0"][:2]
    )
    reading.limits._check("nodes", size, where)
    if first_mode > size:
        raise ReadError(f"{where}: the first mode has more vertices than the network")
    network = _Network(size, first_mode)
    if first_mode:
        network.attributes["mode"] = [1] * first_mode + [2] * (size - first_mode)
    if lines:
        network.names = [None] * size
        for number, line in lines:
            parts = _VERTEX.match(line)
            node = network.node(parts[1] if parts else line, number)
            if network.names[node] is not None:
                raise ReadError(
                    f"line {number:,}: vertex {node + 1} is listed twice; is *Edges or *Arcs missing above?"
                )
            network.names[node] = parts and (parts[2] or parts[3])
            network.vertex_lines[node] = number
    return network


def _pairs(network: _Network, lines: _Lines) -> None:
    for number, line in lines:
        cells = line.split(None, 4)
        if len(cells) < 2:
            raise ReadError(f"line {number:,}: an edge needs two vertices; got {shown(line)}")
        # Drawing options, such as "c Blue", and times, such as "[1-5]", may stand where the weight would.
        weighted = len(cells) > 2 and (is_number(cells[2]) or (len(cells) == 3 and cells[2][0] != "["))
        weight = cells[2] if weighted else None
        network.edges.append((network.node(cells[0], number), network.node(cells[1], number), weight, number))


def _lists(network: _Network, lines: _Lines) -> None:
    for number, line in lines:
        nodes = [network.node(cell.removeprefix("-"), number) for cell in line.split()]
        network.edges += [(nodes[0], neighbour, None, number) for neighbour in nodes[1:]]


def _matrix(network: _Network, lines: _Lines, where: str, reading: Reading) -> None:
    height, width = network.first_mode or network.size, network.size - network.first_mode
    rows = [line.split() for _, line in lines]
    cells = objects([cell for row in rows for cell in row])
    if len(cells) != height * width:
        raise ReadError(f"{where}: the matrix needs {height:,} × {width:,} numbers, and has {len(cells):,}")
    line_of_cell = np.repeat([number for number, _ in lines], [len(row) for row in rows]).tolist() if rows else []
    positions, values = entries(cells, lambda cell: f"line {line_of_cell[cell]:,}", reading)
    plain = (values == 1).all()
    network.edges += [
        (cell // width, network.first_mode + cell % width, None if plain else value, line_of_cell[cell])
        for cell, value in zip(positions.tolist(), values.tolist(), strict=True)
    ]


def _draft(network: _Network) -> Draft:
    relations = [network.relation_names.get(number, number) for number in network.relations]
    draft = numbered_draft("Pajek", network.size, network.edges, relations)
    draft.names, draft.attributes, draft.has_parallel_edges = network.names, network.attributes, True
    draft.one_way = np.array([not kind.startswith("edges") for kind in network.kinds], bool)
    draft.is_matrix = "matrix" in network.kinds and {"arcs", "arcslist"}.isdisjoint(network.kinds)
    return draft


def _with_times(draft: Draft, network: _Network, text: str, reading: Reading) -> Draft:
    """A line may end in its time points, as in [1-3, 7, 9-*]. Point 7 lasts until point 8."""
    lines = text.split("\n")
    of_edges = [_spells(lines[line - 1], line) or [(None, None)] for *_, line in network.edges]
    of_nodes = {node: own for node, line in network.vertex_lines.items() if (own := _spells(lines[line - 1], line))}
    if not of_nodes and all(own == [(None, None)] for own in of_edges):
        return draft
    if reading.options.unit is None:
        reading.options = reading.options.replace(unit="model")
    last = max(
        max(start + 1, end or 0) for own in (*of_edges, *of_nodes.values()) for start, end in own if start is not None
    )
    rows, where = np.repeat(np.arange(len(of_edges)), list(map(len, of_edges))), draft.where
    draft.source, draft.target, draft.one_way = draft.source[rows], draft.target[rows], np.asarray(draft.one_way)[rows]
    draft.where, draft.is_matrix = lambda row: where(int(rows[row])), False
    draft.fields = {name: cells[rows] for name, cells in draft.fields.items()}
    draft.fields["start"] = objects([start for own in of_edges for start, _ in own])
    draft.fields["end"] = objects([end or last for own in of_edges for _, end in own])
    if of_nodes:
        limit_to_nodes(draft, of_nodes)
    draft.ends_count = False
    return open_ended(draft)


def _spells(line: str, number: int) -> list[Spell]:
    if not line.rstrip().endswith("]"):
        return []
    parts = line.rstrip()[:-1].rpartition("[")[2].replace(" ", "").split(",")
    found = [re.fullmatch(r"([0-9]{1,15})(?:-([0-9]{1,15}|\*))?", part) for part in parts]
    if not all(found):
        raise ReadError(f"line {number:,}: time points are written as [1-3, 7, 9-*]; got {shown(line)}")
    return [(int(part[1]), None if part[2] == "*" else int(part[2] or part[1]) + 1) for part in found if part]
