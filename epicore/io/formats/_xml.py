"""GraphML and GEXF, in one pass of expat, which knows its line and here is allowed no entities.

Namespaces are ignored, since real files misspell them. networkx's readers reject such files, and name no line.
"""

import re
from collections.abc import Callable
from typing import Any, NamedTuple
from xml.parsers import expat

import numpy as np

from epicore._base import pd, shown
from epicore.clock import SECONDS, unix_unit
from epicore.io.reading import Draft, Options, ReadError, Reading, numbers, objects
from epicore.io.times import is_blank, moments
from ._listing import Listing, Spell, open_ended

_ONE_WAY = {"directed": True, "true": True, "1": True, "undirected": False, "mutual": False, "false": False, "0": False}


class _Element(NamedTuple):
    tag: str
    attributes: dict[str, str]
    line: int
    text: list[str]
    values: dict[str, Any]  # Of a node or an edge: what its children have said.
    spells: list[Spell]  # When it exists.
    weights: list[tuple[Spell, str | None]]  # Of an edge whose weight changes.


class _XmlGraph:
    """What the two formats share. `close` sees each element as it ends, with its ancestors in `open`."""

    format = ""
    name_keys = ("label", "name")
    usual_direction = ""

    def __init__(self, reading: Reading, open_elements: list[_Element]) -> None:
        self.reading, self.open = reading, open_elements
        self.listing = Listing(reading)
        self.titles: dict[tuple[str, str], str] = {}
        self.defaults: dict[str, dict[str, str]] = {"node": {}, "edge": {}}
        self.boxes: dict[str, _Element] = {}
        self.graphs = 0

    def owner(self) -> _Element | None:
        return next((element for element in reversed(self.open) if element.tag in ("node", "edge")), None)

    def close(self, element: _Element) -> None:
        tag, given = element.tag, element.attributes
        if tag == "edge":
            fields = self.defaults["edge"] | element.values
            graph: dict[str, str] = next(
                (outer.attributes for outer in reversed(self.open) if outer.tag == "graph"), {}
            )
            usual = graph.get("edgedefault", graph.get("defaultedgetype", self.usual_direction))
            one_way = _ONE_WAY.get(given.get("directed") or given.get("type", ""), _ONE_WAY.get(usual))
            self.add_edge(element, fields, one_way)
        elif tag == "node":
            if box := self.owner():
                self.boxes[box.attributes.get("id", "")] = box
            self.listing.add_box(box.attributes.get("id") if box else given.get("pid"), given.get("id"))
            if "yfiles.foldertype" in given:  # Even if it is empty.
                self.listing.add_box(given.get("id"))
            if given.get("id") not in self.boxes:
                self.add_node(element)
        elif tag == "parent" and (member := self.owner()):
            self.listing.add_box(given.get("for"), member.attributes.get("id"))
        elif tag == "graph":
            self.graphs += len(self.open) == 1
            if self.graphs > 1:
                raise ReadError(f"line {element.line:,}: a second graph begins; save each in a file of its own")

    def add_edge(self, element: _Element, fields: dict[str, Any], one_way: bool | None) -> None:
        given = element.attributes
        self.listing.add_edge(given.get("source"), given.get("target"), fields, element.line, one_way)

    def add_node(self, element: _Element) -> None:
        attributes = self.defaults["node"] | element.values
        self.listing.add_node(element.attributes.get("id"), attributes, f"line {element.line:,}")

    def draft(self) -> Draft:
        for box in self.boxes.values():
            self.add_node(box)
        return self.listing.draft(self.format, self.name_keys, parallel=True)


class _GraphML(_XmlGraph):
    format = "GraphML"
    name_keys = ("name", "label")

    def close(self, element: _Element) -> None:
        tag, given = element.tag, element.attributes
        if tag == "data" and (owner := self.open[-1]).tag in ("node", "edge"):
            key = given.get("key", "")
            if (text := "".join(element.text)).strip() and (title := self.titles.get((owner.tag, key), key)):
                owner.values[title] = text
        elif tag in ("NodeLabel", "EdgeLabel") and (drawn := self.owner()):  # yEd's labels.
            if text := "".join(element.text).strip():
                drawn.values.setdefault("label", text)
        elif tag == "default":
            self.open[-1].values["default"] = "".join(element.text).strip()
        elif tag == "key":
            for kind in ("node", "edge"):
                if given.get("for", "all") in (kind, "all"):
                    title = "" if "yfiles.type" in given else given.get("attr.name", given.get("id", ""))
                    self.titles[kind, given.get("id", "")] = title
                    if title and element.values.get("default") and len(self.defaults[kind]) < 200:
                        self.defaults[kind][title] = element.values["default"]
        elif tag == "hyperedge":
            raise ReadError(f"line {element.line:,}: a hyperedge joins many nodes; replace it with ordinary edges")
        else:
            super().close(element)


class _GEXF(_XmlGraph):
    format = "GEXF"
    usual_direction = "undirected"
    _CHANGING = "Where a value changes over time, the last one is used."

    def __init__(self, reading: Reading, open_elements: list[_Element]) -> None:
        super().__init__(reading, open_elements)
        self.ends_count: bool | None = None
        self.changing: list[tuple[int, Any, Any, str | None]] = []  # An edge, a start, an end and the weight between.

    def close(self, element: _Element) -> None:
        tag, given = element.tag, element.attributes
        if "endopen" in given or ")" in given.get("intervals", ""):
            self.ends_count = False
        if tag == "graph":
            self.read_clock(given)
        if tag == "attvalue" and (owner := self.owner()):
            key = given.get("for", given.get("id", ""))
            title = self.titles.get((owner.tag, key), key)
            if owner.tag == "edge" and title == "weight" and (spells := _spells(given)):
                owner.weights.extend((spell, given.get("value")) for spell in spells)
                return
            if title in owner.values and self._CHANGING not in self.reading.warnings:
                self.reading.warnings.append(self._CHANGING)
            owner.values[title] = given.get("value") or None
        elif tag in ("spell", "slice") and (owner := self.owner()):
            owner.spells.extend(_spells(given))
        elif tag == "default":
            self.open[-1].values["default"] = "".join(element.text).strip()
        elif tag == "attribute" and (kind := self.open[-1].attributes.get("class", "node")) in self.defaults:
            key = given.get("id", "")
            title = given.get("title", key)
            if kind == "edge" and "weight" in (key.lower(), title.lower()):  # It stands in for the edge's own weight.
                title = "weight"
            self.titles[kind, key] = title
            if element.values.get("default") and len(self.defaults[kind]) < 200:
                self.defaults[kind][title] = element.values["default"]
        else:
            for key in ("label", "weight", "kind"):
                if given.get(key):
                    element.values.setdefault(key, given[key])
            super().close(element)

    def read_clock(self, graph: dict[str, str]) -> None:
        kind, options = graph.get("timeformat", "").lower(), self.reading.options
        if self.ends_count is None and kind in ("integer", "long") and graph.get("timerepresentation") != "timestamp":
            self.ends_count = True
        if kind.startswith("date") and graph.get("timezone") and options.timezone is None:
            self.reading.options = Options.checked(options.given() | {"timezone": graph["timezone"]})

    def add_edge(self, element: _Element, fields: dict[str, Any], one_way: bool | None) -> None:
        """If times are kept, it is listed once for each spell, or for each weight that it has in turn."""
        if not self.reading.timed:
            if element.spells or element.weights or _spells(element.attributes):
                self.reading.choices["timed"] = (False, True)
            self.changing += [(self.listing.n_edges, *spell, weight) for spell, weight in element.weights if weight]
            return super().add_edge(element, fields, one_way)
        own = element.spells or _spells(element.attributes)
        if element.weights:
            self.listing.limit_next_edges(len(element.weights), own)
        for (start, end), weight in element.weights or [(spell, None) for spell in own or [(None, None)]]:
            times = {"start": start, "end": end} if start or end else {}
            super().add_edge(element, fields | times | ({"weight": weight} if weight else {}), one_way)

    def add_node(self, element: _Element) -> None:
        super().add_node(element)
        if self.reading.timed:
            self.listing.limit_node(element.attributes["id"], element.spells or _spells(element.attributes))

    def draft(self) -> Draft:
        draft = super().draft()
        draft.ends_count = self.ends_count
        if self.reading.timed and self.listing.has_node_spells and {"start", "end"} <= draft.fields.keys():
            # Real files let a node's presence lapse in the midst of its contacts, so it fills in open ends only.
            stated = ~is_blank(draft.fields["start"]) & ~is_blank(draft.fields["end"])
            draft.presences[:2] = [
                own._replace(of_pair=np.where(stated, -1, own.of_pair)) for own in draft.presences[:2]
            ]
        if self.changing:
            self.average_weights(draft)
        return open_ended(draft) if self.reading.timed else draft

    def average_weights(self, draft: Draft) -> None:
        """Each value counts for as long as it holds. Those of mere moments count alike."""
        edges, starts, ends, cells = map(objects, zip(*self.changing, strict=True))

        def where(place: int) -> str:
            return draft.where(edges[place % len(edges)])

        times = moments(np.concatenate([starts, ends]), where, self.reading)
        start, end = times.values.reshape(2, -1)
        first, last = (extreme.reduce(times.values) for extreme in (np.fmin, np.fmax))
        lengths = np.nan_to_num(np.nan_to_num(end, nan=last) - np.nan_to_num(start, nan=first))
        if self.ends_count is not False and (times.whole_days or (self.ends_count and not unix_unit(times.values))):
            lengths += SECONDS["day"] if times.whole_days else 1
        rows, changing = pd.factorize(edges)
        lengths = np.where(np.bincount(rows, lengths)[rows] > 0, lengths, 1)
        sums = np.bincount(rows, lengths * numbers(cells, where, self.reading, "correct it"))
        weights = draft.fields.setdefault("weight", np.full(len(draft.source), None))
        weights[changing.astype(int)] = sums / np.bincount(rows, lengths)
        if len(changing) < len(edges):
            self.reading.notes.append("A weight that changes is averaged over the time for which it is given.")


def _spells(given: dict[str, str]) -> list[Spell]:
    """GEXF 1.3 has moments and lists too, as in timestamps="<[1, 2]>" and intervals="<[1, 2]; [4, 5]>"."""
    moments = re.findall(r"[^<>\[\],;\s]+", given.get("timestamps") or given.get("timestamp", ""))
    lists = re.findall(r"[\[(]\s*+([^,\[(]++),\s*+([^,\])]++)[\])]", given.get("intervals", ""))
    own = [given.get(key) or given.get(f"{key}open") for key in ("start", "end")]
    spells = [*((moment, moment) for moment in moments), *lists, *([own] if any(own) else [])]
    return [(_unless_endless(start), _unless_endless(end)) for start, end in spells]


def _unless_endless(time: str | None) -> str | None:
    return None if time is None or time.strip(" +-").lower() in ("inf", "infinity") else time.strip()


_ROOTS: dict[str, Callable[[Reading, list[_Element]], _XmlGraph]] = {"graphml": _GraphML, "gexf": _GEXF}


def read_xml(text: str, reading: Reading) -> Draft:
    parser = expat.ParserCreate("utf-8")
    parser.buffer_text = True
    body = text.lstrip()
    skipped = text.count("\n", 0, len(text) - len(body))
    open_elements: list[_Element] = []
    graph: _XmlGraph | None = None

    def start(name: str, attributes: dict[str, str]) -> None:
        nonlocal graph
        tag, line = name.rpartition(":")[2], parser.CurrentLineNumber + skipped
        if graph is None:
            if tag.lower() not in _ROOTS:
                page = (
                    "a web page, not the file that it shows"
                    if tag.lower() == "html"
                    else f"XML of the kind {shown(tag)}"
                )
                raise ReadError(f"line {line:,}: this is {page}; of XML, GraphML and GEXF can be read")
            graph = _ROOTS[tag.lower()](reading, open_elements)
        open_elements.append(_Element(tag, attributes, line, [], {}, [], []))
        if len(open_elements) > reading.limits.nesting:
            reading.limits._check("nesting", len(open_elements), f"line {line:,}")

    def end(name: str) -> None:
        element = open_elements.pop()
        if graph and open_elements:
            graph.close(element)

    def characters(data: str) -> None:
        if open_elements[-1].tag in ("data", "default", "NodeLabel", "EdgeLabel"):
            open_elements[-1].text.append(data)

    def refuse_entities(*_: Any) -> None:
        line = parser.CurrentLineNumber + skipped
        raise ReadError(
            f"line {line:,}: XML entities are never expanded or fetched; remove the DOCTYPE that defines them"
        )

    def doctype(name: str, system: str | None, public: str | None, has_definitions: int) -> None:
        if has_definitions:
            refuse_entities()

    parser.StartElementHandler, parser.EndElementHandler, parser.CharacterDataHandler = start, end, characters
    parser.StartDoctypeDeclHandler, parser.SkippedEntityHandler = doctype, refuse_entities
    try:
        parser.Parse(body.encode(), True)
    except expat.ExpatError as error:
        cut = "; the file may have been cut short" if open_elements and error.lineno >= body.count("\n") else ""
        raise ReadError(f"line {error.lineno + skipped:,}: broken XML, {expat.ErrorString(error.code)}{cut}") from None
    assert graph is not None  # Expat refuses a document without a root.
    return graph.draft()
