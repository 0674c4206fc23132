"""JSON, as written by networkx, D3, graphology, Cytoscape, Kumu, vis.js and the JSON Graph Format."""

import json
import re
from typing import Any

import numpy as np

from epicore._base import shown
from epicore.io.edges import is_nobody, read_edge_list
from epicore.io.reading import Draft, ReadError, Reading, objects
from epicore.io.tables import Table, vocabulary
from ._listing import Listing

_EXPECTED = 'node-link JSON has a list of "links" or "edges", each with a "source" and a "target"'


def read_json(text: str, reading: Reading) -> Draft:
    graph = _find_graph(_parse(text, reading), reading.timed)
    nodes, edges = graph.get("nodes") or [], graph.get("links") or graph.get("edges") or []
    if isinstance(nodes, dict):
        nodes = [_flat(node) | {"id": identity} for identity, node in nodes.items()]
    if not isinstance(nodes, list) or not isinstance(edges, list) or not ("links" in graph or "edges" in graph):
        raise ReadError(_EXPECTED)
    listing = Listing(reading, "edge")
    if not nodes and edges and (tracing := vocabulary.named_line_list(header := list(_flat(edges[0]))[:200])):
        listing.directed, rows = True, [_scalars(_flat(edge)) for edge in edges]
        if any(is_nobody(row.get(header[tracing[0]], "")) for row in rows):
            columns = [objects([str(row.get(key, "")) for row in rows]) for key in header]
            return read_edge_list(Table(header, columns, lambda row: f"record {row + 1:,}"), reading)
    settings = _flat(graph.get("options"))
    if isinstance(graph.get("directed"), bool) or "type" in settings:
        listing.directed = graph["directed"] is True if "directed" in graph else settings["type"] != "undirected"
    ends_of_keys: dict[tuple[str, ...], tuple[int, int] | None] = {}
    for place, edge in enumerate(edges, 1):
        if isinstance(edge, list) and len(edge) in (2, 3):
            rest = edge[2] if edge[2:] and isinstance(edge[2], dict) else dict(zip(["weight"], edge[2:], strict=False))
            edge = {"source": edge[0], "target": edge[1], **rest}
        fields = _flat(edge)
        one_way = fields.pop("directed") if isinstance(fields.get("directed"), bool) else None
        if isinstance(fields.get("undirected"), bool):
            one_way = not fields.pop("undirected")
        keys = tuple(fields)
        if keys not in ends_of_keys:
            ends_of_keys[keys] = vocabulary.named_ends(keys)
        if (ends := ends_of_keys[keys]) is None:
            raise ReadError(f"edge {place:,} lacks a node; {_EXPECTED}")
        source, target = (_identity(fields.pop(keys[end])) for end in ends)
        listing.add_edge(source, target, _scalars(fields), place, one_way)
    records = [_flat(node) if isinstance(node, dict) else {"id": node} for node in nodes]
    key = _identifying_key(records, listing.ends())
    for position, record in enumerate(records):
        if key is None and "id" in record:
            record.setdefault("name", _identity(record.pop("id")))
        identity = str(position) if key is None else _identity(record.pop(key, None))
        record.pop("index", None)
        if isinstance(nodes[position], dict) and "parent" in _flat(nodes[position].get("data")):  # Cytoscape's boxes.
            listing.add_box(_identity(record["parent"]), identity)
        listing.add_node(identity, _scalars(record), f"node {position + 1:,}")
    draft = listing.draft("node-link JSON", parallel=graph.get("multigraph") is True or settings.get("multi") is True)
    if reading.timed and isinstance(graph.get("epicore_times"), dict):
        if reading.options.unit is not None:
            raise ReadError("this file states its own unit; leave that option out")
        draft.saved_times, reading.options = graph["epicore_times"], reading.options.replace(unit="model")
    return draft


def _parse(text: str, reading: Reading) -> Any:
    """Numbers stay text, as in every other format, until their role is known."""
    codes = np.frombuffer(re.sub(r'"(?:[^"\\\n]++|\\.)*+"?', "", text).encode(), np.uint8)
    brackets = np.flatnonzero(np.isin(codes, list(b"[{]}")))
    depths = np.cumsum(np.where(np.isin(codes[brackets], list(b"[{")), 1, -1))
    if len(deep := np.flatnonzero(depths > reading.limits.nesting)):
        line = np.count_nonzero(codes[: brackets[deep[0]]] == ord("\n")) + 1
        reading.limits._check("nesting", int(depths[deep[0]]), f"line {line:,}")
    try:
        document = json.loads(text, parse_int=str, parse_float=str, parse_constant=str)
        if re.search(r"\\u[dD][89a-fA-F]", text):
            json.dumps(document, ensure_ascii=False).encode()
    except json.JSONDecodeError as error:
        raise ReadError(f"line {error.lineno:,}, column {error.colno:,}: broken JSON ({error.msg})") from None
    except UnicodeError:
        raise ReadError("a \\u escape stands for half a character") from None
    return document


def _find_graph(document: Any, timed: bool) -> dict[str, Any]:
    if isinstance(document, list):
        is_node = list(map(_is_node, document))
        return {
            "nodes": [item for item, node in zip(document, is_node, strict=True) if node],
            "edges": [item for item, node in zip(document, is_node, strict=True) if not node],
        }
    if not isinstance(document, dict):
        raise ReadError(_EXPECTED)
    graph = {key.lower(): value for key, value in document.items()}
    if "links" in graph or "edges" in graph:
        return graph
    if isinstance(graph.get("connections"), list):  # Kumu.
        return {"nodes": graph.get("elements", graph.get("nodes")), "edges": graph["connections"]}
    if isinstance(graph.get("adjacency"), list) and isinstance(graph.get("nodes"), list):
        return _from_adjacency(graph)
    if isinstance(graphs := graph.get("graphs"), list) and len(graphs) == 1:
        return _find_graph(graphs[0], timed)
    for wrapper in ("elements", "graph", "network", "data"):
        if graph.get(wrapper):
            return _find_graph(graph[wrapper], timed)
    return _from_neighbours(document, timed) or graph


def _is_node(element: Any) -> bool:
    """Cytoscape lists nodes and edges together."""
    if not isinstance(element, dict) or "data" not in element:
        return False
    if element.get("group") in ("nodes", "edges"):
        return element["group"] == "nodes"
    return not {"source", "target"} <= _flat(element).keys()


def _from_adjacency(graph: dict[str, Any]) -> dict[str, Any]:
    """networkx's other JSON has a list of neighbours for each node, and so each undirected edge twice."""
    ids = [_identity(_flat(node).get("id")) for node in graph["nodes"]]
    if len(ids) != len(graph["adjacency"]) or not all(isinstance(row, list) for row in graph["adjacency"]):
        raise ReadError('"adjacency" has a list of neighbours for each of the "nodes", and here it has not')
    position, edges = {identity: node for node, identity in enumerate(ids)}, []
    for node, row in enumerate(graph["adjacency"]):
        for fields in map(_flat, row):
            target = _identity(fields.pop("id", None))
            if graph.get("directed") is True or position.get(target, node) >= node:
                edges.append({"source": ids[node], "target": target} | fields)
    return graph | {"edges": edges}


def _from_neighbours(document: dict[str, Any], timed: bool) -> dict[str, Any] | None:
    """{"a": ["b"]} or {"a": {"b": …}}. Any JSON could look so, but in a network the inner names recur outside."""
    if not all(isinstance(row, dict | list) for row in document.values()):
        return None
    edges = [
        {"source": source, "target": _identity(target)} | fields
        for source, row in document.items()
        for target in row
        for fields in (_ties(row[target], timed) if isinstance(row, dict) else [{}])
    ]
    targets = dict.fromkeys(edge["target"] for edge in edges)
    if 2 * len(targets.keys() & document.keys()) < max(len(targets), 1):
        return None
    return {"nodes": list(document | targets), "edges": edges}


def _ties(value: Any, timed: bool) -> list[dict[str, Any]]:
    """What is said of a pair: its weight, its data, that of each parallel edge, or its contacts' starts and ends."""
    if isinstance(value, dict):
        parallel = value and all(isinstance(inner, dict) for inner in value.values())
        return list(value.values()) if parallel else [value]
    if not isinstance(value, list):
        return [{"weight": value}]
    try:
        if timed:
            return [{"start": start, "end": end} for start, end in map(_interval, value)]
        return [{"duration": repr(sum(float(end) - float(start) for start, end in map(_interval, value)))}]
    except (TypeError, ValueError):
        raise ReadError(f"a pair has {shown(value)}, which is neither a weight nor a list of [start, end]") from None


def _interval(value: Any) -> list[Any]:
    if not isinstance(value, list) or float(value[-1] if value else "") < float(value[0]):
        raise ValueError
    return value


def _flat(record: Any) -> dict[str, Any]:
    """A node or an edge, with the values that some tools keep one level down."""
    if not isinstance(record, dict):
        return {}
    if "data" in record and record.get("group") in ("nodes", "edges"):  # Cytoscape's word for which of the two it is.
        record = {key: value for key, value in record.items() if key != "group"}
    flat: dict[str, Any] = {}
    for wrapper in ("attributes", "data", "metadata", "properties"):
        if isinstance(record.get(wrapper), dict):
            flat |= record[wrapper]
    return flat | record


def _scalars(record: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in record.items() if isinstance(value, str | bool)}


def _identity(value: Any) -> str | None:
    if isinstance(value, dict):  # D3 replaces the ends of a link by the nodes themselves.
        return _identity(value.get("id", value.get("index")))
    if isinstance(value, list):  # A tuple from networkx.
        return f"({', '.join(str(_identity(item)) for item in value)})"
    return None if value is None else str(value)


def _identifying_key(nodes: list[dict[str, Any]], ends: set[str]) -> str | None:
    """The key by which the edges name the nodes, or None if they give positions in the list."""
    keys = [
        key for wanted in ("id", "_id", "key", "name", "label") for key in (nodes or [{}])[0] if key.lower() == wanted
    ]
    known = {key: {_identity(node.get(key)) for node in nodes} for key in keys}
    for key in keys:
        if ends <= known[key]:
            return key
    # If the first key explains some of the ends, the rest are mistakes, to be named as such.
    if keys and (not all(map(str.isdecimal, ends)) or (keys[0].lower() in ("id", "key") and ends & known[keys[0]])):
        return keys[0]
    return None
