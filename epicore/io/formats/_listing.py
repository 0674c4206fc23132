"""Collects nodes and edges one at a time, for the formats that describe each in turn."""

import re
from collections.abc import Mapping, Sequence
from itertools import compress
from typing import Any

import numpy as np

from epicore._base import Ints, shown
from epicore.io.reading import Draft, Presence, ReadError, Reading, listed, objects

_MOST_FIELDS = 200

Spell = tuple[Any, Any]  # A start and an end as they are written, with None for an open one.


class _Columns:
    """Values by name, where any record may lack any name."""

    def __init__(self) -> None:
        self._values: dict[str, dict[int, Any]] = {}
        self.overflowed = False

    def add(self, record: int, values: Mapping[str, Any]) -> None:
        for name, value in values.items():
            if name in self._values:
                self._values[name][record] = value
            elif len(self._values) < _MOST_FIELDS:
                self._values[name] = {record: value}
            else:
                self.overflowed = True

    def filled(self, length: int) -> dict[str, np.ndarray]:
        columns = {name: np.full(length, None, object) for name in self._values}
        for name, values in self._values.items():
            columns[name][list(values)] = objects(list(values.values()))
        return columns


class Listing:
    """`unit` is what a place counts, such as "line"."""

    def __init__(self, reading: Reading, unit: str = "line") -> None:
        self.directed: bool | None = None  # Of the edges that do not say so themselves.
        self._reading, self._unit = reading, unit
        self._nodes: dict[str, int] = {}
        self._ends: list[str] = []
        self._places: list[int] = []
        self._attributes, self._fields = _Columns(), _Columns()
        self._one_way: dict[int, bool] = {}
        self._boxes: dict[str, None] = {}
        self._box_of: dict[str, str] = {}
        self._node_spells: dict[str, Sequence[Spell]] = {}
        self._edge_spells: dict[int, tuple[int, Sequence[Spell]]] = {}  # By the first of so many edges.

    def add_node(self, identity: str | None, attributes: Mapping[str, Any], where: str) -> None:
        if identity is None:
            raise ReadError(f"{where}: a node has no id")
        if identity in self._nodes:
            raise ReadError(f"{where}: two nodes have the id {shown(identity)}; give each its own")
        self._attributes.add(len(self._nodes), attributes)
        self._nodes[identity] = len(self._nodes)
        self._reading.limits._check("nodes", len(self._nodes), where)

    def add_box(self, box: str | None, member: str | None = None) -> None:
        """Drawing programs save the box around a group of nodes as one more node."""
        if box is not None:
            self._boxes[box] = None
            if member is not None:
                self._box_of[member] = box

    def add_edge(
        self, source: str | None, target: str | None, fields: Mapping[str, Any], place: int, one_way: bool | None = None
    ) -> None:
        if source is None or target is None:
            raise ReadError(f"{self._unit} {place:,}: an edge has no {'source' if source is None else 'target'}")
        if fields:
            self._fields.add(len(self._places), fields)
        if one_way is not None:
            self._one_way[len(self._places)] = one_way
        self._ends += source, target
        self._places.append(place)

    def limit_node(self, identity: str, spells: Sequence[Spell]) -> None:
        if spells:
            self._node_spells[identity] = spells

    def limit_next_edges(self, count: int, spells: Sequence[Spell]) -> None:
        if spells:
            self._edge_spells[len(self._places)] = count, spells

    @property
    def n_edges(self) -> int:
        return len(self._places)

    @property
    def has_node_spells(self) -> bool:
        """Then the first two of the draft's presences are those of the nodes."""
        return bool(self._node_spells)

    def has_node(self, identity: str) -> bool:
        return identity in self._nodes

    def ends(self) -> set[str]:
        return set(self._ends)

    def draft(self, format: str, name_keys: Sequence[str] = ("name", "label"), *, parallel: bool = False) -> Draft:
        """The first of `name_keys` that the nodes have holds their names."""

        def where(edge: int) -> str:
            return f"{self._unit} {self._places[edge]:,}"

        nodes = self._nodes or {identity: node for node, identity in enumerate(dict.fromkeys(self._ends))}
        try:
            ends = np.fromiter(map(nodes.__getitem__, self._ends), np.int32, len(self._ends))
        except KeyError as error:
            place = where(self._ends.index(error.args[0]) // 2)
            raise ReadError(f"{place}: an edge names the node {shown(error.args[0])}, which is not declared") from None
        if self._attributes.overflowed or self._fields.overflowed:
            self._reading.warnings.append(f"Only the first {_MOST_FIELDS} attributes of nodes and of edges were read.")
        attributes = {name: values.tolist() for name, values in self._attributes.filled(len(nodes)).items()}
        keys = [key for wanted in name_keys for key in attributes if key.lower() == wanted and any(attributes[key])]
        one_way: Any = self.directed
        if self._one_way:
            one_way = np.full(len(self._places), self.directed is not False)
            one_way[list(self._one_way)] = list(self._one_way.values())
        draft = Draft(
            format=format,
            ids=list(nodes),
            names=attributes.pop(keys[0]) if keys else None,
            attributes=dict(attributes),
            source=ends[::2],
            target=ends[1::2],
            where=where,
            fields=self._fields.filled(len(self._places)),
            one_way=one_way,
            has_parallel_edges=parallel,
        )
        if self._node_spells:
            limit_to_nodes(draft, {nodes[identity]: spells for identity, spells in self._node_spells.items()})
        if self._edge_spells:
            owners = np.arange(len(self._places))
            for first, (count, _) in self._edge_spells.items():
                owners[first : first + count] = first
            draft.presences.append(_presence(owners, {first: own for first, (_, own) in self._edge_spells.items()}))
        if boxes := [box for box in self._boxes if box in nodes]:
            self._open_boxes(draft, {box: nodes[box] for box in boxes})
        return draft

    def _open_boxes(self, draft: Draft, boxes: dict[str, int]) -> None:
        """Members are given the name of their box, which goes unless it is the end of an edge."""
        names = {box: (draft.names and draft.names[node]) or box for box, node in boxes.items()}
        own = draft.attributes.get("group") or [None] * len(draft.ids)
        groups = [group or names.get(self._box_of.get(node, "")) for group, node in zip(own, draft.ids, strict=True)]
        kept = np.ones(len(draft.ids), bool)
        kept[list(boxes.values())] = False
        kept[draft.source] = kept[draft.target] = True
        number = np.cumsum(kept, dtype=np.int32) - 1
        draft.source, draft.target = number[draft.source], number[draft.target]
        draft.ids, draft.names = list(compress(draft.ids, kept)), draft.names and list(compress(draft.names, kept))
        columns = {name: list(compress(cells, kept)) for name, cells in (draft.attributes | {"group": groups}).items()}
        draft.attributes = {name: cells for name, cells in columns.items() if cells.count(None) < len(cells)}
        self._reading.warnings.append(
            f"The group boxes {listed(list(boxes))} count as nodes only if an edge touches them; "
            "their members have the attribute 'group'."
        )


def _presence(of_pair: Ints, spells: Mapping[int, Sequence[Spell]]) -> Presence:
    owners, starts, ends = zip(*((owner, *spell) for owner, own in spells.items() for spell in own), strict=True)
    return Presence(of_pair, np.array(owners), objects(starts), objects(ends))


def limit_to_nodes(draft: Draft, spells: Mapping[int, Sequence[Spell]]) -> None:
    """An edge exists only while both of its nodes do."""
    draft.presences += [_presence(nodes, spells) for nodes in (draft.source, draft.target)]


def open_ended(draft: Draft) -> Draft:
    """Where a format has times of its own, an edge without them lasts throughout."""
    if draft.presences or draft.fields.keys() & {"start", "end"}:
        draft.open_ended = True
        for key in ("start", "end"):
            draft.fields.setdefault(key, np.full(len(draft.source), None))
    return draft


def numbered_draft(format: str, size: int, edges: Sequence[tuple[Any, ...]], relations: list[str | None]) -> Draft:
    """Each edge begins with its source, its target and its weight or None, and ends with its line."""
    source, target, weights, lines = ([edge[part] for edge in edges] for part in (0, 1, 2, -1))
    fields: dict[str, list] = {"weight": weights, "relation": relations}
    return Draft(
        format=format,
        ids=range(1, size + 1),
        source=np.array(source, np.int32),
        target=np.array(target, np.int32),
        where=lambda edge: f"line {lines[edge]:,}",
        fields={name: objects(values) for name, values in fields.items() if values.count(None) < len(values)},
    )


def whole_number(text: str, what: str, where: str) -> int:
    if not re.fullmatch("[0-9]{1,18}", text):
        raise ReadError(f"{where}: {what} is a whole number; got {shown(text)}")
    return int(text)
