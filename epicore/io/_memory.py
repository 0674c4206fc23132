"""Graphs, tables and matrices that are in memory already. They get the report and the warnings that files get."""

from __future__ import annotations

import warnings
from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np

from epicore._base import Advice, Doubt, Using, nx, pd, shown, unknown
from epicore.io.building import Records, assemble, build
from epicore.io.edges import is_matrix, pairs_draft, read_edge_list
from epicore.io.reading import Draft, Options, ReadError, Reading, ReadLimits, is_number, listed
from epicore.io.tables import Table, frame_table, vocabulary
from epicore.network import MOST_EDGES, MOST_NODES, Network, checked_weights, matrix_pairs, networkx_pairs

_NO_LIMITS = ReadLimits(nodes=MOST_NODES, edges=MOST_EDGES)
_USUAL_NAMES = (("source", "from"), ("target", "to"))


def _reading(**options: Any) -> Reading:
    return Reading(Options.checked(options), _NO_LIMITS, in_memory=True)


def _warned(network: Network, *more: str) -> Network:
    for warning in (*network.report.warnings, *more):
        warnings.warn(Doubt(warning), stacklevel=4)
    return network


def _assembled(pairs: dict[str, Any], reading: Reading, described: dict[str, Any], **kind: Any) -> Network:
    source, target = (np.asarray(pairs.pop(end), np.int32) for end in ("source", "target"))
    ids = range(pairs["n_nodes"]) if pairs["labels"] is None else pairs["labels"]
    weights = pairs.pop("weights", None)
    weights = None if weights is None else checked_weights(weights, source, target, ids)
    draft = Draft(ids=ids, source=source, target=target, where=str, **kind)
    return assemble(draft, Records(source, target, weights, pairs.pop("relations", None)), reading, described, **pairs)


def read_graph(graph: nx.Graph, weight: str | None, relation: str, directed: bool | None) -> Network:
    pairs, reading = networkx_pairs(graph, weight, relation), _reading(directed=directed)
    used = {"weight": weight if "weights" in pairs else None, "relation": relation if "relations" in pairs else None}
    data = [values for *_, values in graph.edges(data=True)]
    unused = {str(name): value for values in data for name, value in values.items() if name not in used.values()}
    if used["weight"] and (lacking := sum(weight not in values for values in data)):
        reading.notes.append(f"{lacking:,} of {len(data):,} pairs state no weight, and have weight 1.")
    if unused:
        reading.notes.append(f"Not used: {listed(list(unused))}.")
    if pairs["attributes"]:
        reading.notes.append(f"Node attributes: {listed(list(pairs['attributes']))}.")
    amounts = [name for name, value in unused.items() if is_number(value) and vocabulary.may_be_weight(name)]
    if amounts and weight == "weight" and not used["weight"]:
        doubt = f"Edges have numbers under {listed(amounts)}. To use them, choose one "
        reading.warnings.append(Advice(doubt, Using(weight=(vocabulary.named_weights(amounts) or amounts)[0]), "."))
    kind = {"format": "a networkx graph", "one_way": graph.is_directed(), "has_parallel_edges": True}
    return _warned(_assembled(pairs, reading, {"file": type(graph).__name__, **used}, **kind))


def _matrix(matrix: Any, labels: Sequence[Hashable] | None, directed: bool | None) -> Network:
    pairs = matrix_pairs(matrix, labels)
    described = {"file": "Matrix", "weight": None if pairs["weights"] is None else "weight", "relation": None}
    kind = {"format": "an adjacency matrix", "one_way": True, "is_matrix": True}
    return _assembled(pairs, _reading(directed=directed), described, **kind)


def read_array(matrix: Any, labels: Sequence[Hashable] | None, directed: bool | None) -> Network:
    return _warned(_matrix(matrix, labels, directed))


def _table(frame: pd.DataFrame) -> Table:
    if not isinstance(frame, pd.DataFrame):
        raise ValueError(f"from_pandas takes a DataFrame with a row for each edge; got {shown(frame)}")
    if frame.columns.has_duplicates:
        raise ValueError(f"two columns are called {shown(frame.columns[frame.columns.duplicated()][0])}; rename one")
    if frame.empty:
        raise ValueError("the table is empty; it needs a row for each edge")
    return frame_table(frame, lambda row: f"row {shown(frame.index[row])}", as_text=False)


def read_timed_frame(frame: pd.DataFrame, asked: Mapping[str, Any], duration: Any, **options: Any) -> Any:
    """`asked` has the column, or None, for each of source, target, start, end, weight and relation."""
    table, names = _table(frame), list(frame.columns)
    positions = {role: _position(wanted, names, role) for role, wanted in asked.items()}
    reading = _reading(**positions, header=table.header is not None, duration=duration, **options)
    reading.timed, reading.in_seconds = True, table.in_seconds
    return _warned(build(read_edge_list(table, reading), reading, "DataFrame"))


def read_frame(frame: pd.DataFrame, asked: Mapping[str, Any], directed: bool | None) -> Network:
    """`asked` has the column, or None, for each of source, target, weight, relation and time."""
    table, names = _table(frame), list(frame.columns)
    positions = {role: _position(wanted, names, role) for role, wanted in asked.items()}
    plain = _plain_columns(names, positions)
    if plain is None and all(wanted is None for wanted in asked.values()):
        named = not isinstance(frame.index, pd.RangeIndex) and set(frame.index) == set(names)
        if named or (is_matrix(table) and frame.shape[0] == frame.shape[1]):
            labels = None if named else names
            return _warned(_matrix(frame if named else frame.to_numpy(), labels, directed))
    if plain:
        chose_an_end = positions["source"] is not None or positions["target"] is not None
        positions |= {role: at for role, at in plain.items() if chose_an_end or role not in ("source", "target")}
    reading = _reading(**positions, header=table.header is not None, directed=directed)
    try:
        network = build(read_edge_list(table, reading), reading, "DataFrame")
    except ReadError as doubt:
        if not plain or "time" in plain or frame.iloc[:, [plain["source"], plain["target"]]].isna().any(axis=None):
            raise
        network = _named_columns_alone(table, plain, doubt, directed)
    report = network.report
    if plain and positions["weight"] is None and positions["time"] is None and report.weight:
        found: dict[str, Any] = {"weight": report.weight} if report.weight in table.names else {"time": report.time}
        told = f"The weights are {shown(report.weight)}, as they would be in a file. Confirm it "
        return _warned(network, Advice(told, Using(**found), ", or leave them out ", Using(weight=False), "."))
    return _warned(network)


def _named_columns_alone(table: Table, plain: Mapping[str, int], doubt: ReadError, directed: bool | None) -> Network:
    """Where the nodes' columns are beyond doubt, a doubt about the others is only a warning."""
    reading = _reading(weight=plain.get("weight", False), relation=plain.get("relation", False), directed=directed)
    reading.warnings.append(Advice("Only the columns that are named are used, since ", str(doubt), "."))
    source, target = plain["source"], plain["target"]
    draft = pairs_draft(table, ([source], [target]), [table.columns[source], table.columns[target]], as_given=True)
    return build(draft, reading, "DataFrame")


def _position(wanted: Any, names: list[Hashable], role: str) -> int | str | None:
    """As a file's options give it: False for none, and "0+1" for a node of two columns."""
    if wanted is None or wanted is False:
        return None if role in ("source", "target", "start") else wanted
    if isinstance(wanted, list) and wanted and role in ("source", "target", "start", "end"):
        return "+".join(str(_position(part, names, role)) for part in wanted)
    if wanted in names:
        return names.index(wanted)
    if isinstance(wanted, str) and "+" in wanted and set(wanted.split("+")) <= set(names):
        return _position(wanted.split("+"), names, role)
    raise unknown(f"{role} column", wanted, map(str, names))


def _plain_columns(names: list[Hashable], asked: Mapping[str, Any]) -> dict[str, int] | None:
    """Those that were asked for or bear their role's own name, if that settles which two hold the nodes."""
    by_lower_case = {str(name).strip().lower(): at for at, name in enumerate(names)}
    chosen = {role: at for role, at in asked.items() if at is not None and at is not False}
    for role, word in (*((role, role) for role in asked if role != "time"), *_USUAL_NAMES):
        if asked[role] is None and word in by_lower_case and by_lower_case[word] not in chosen.values():
            chosen.setdefault(role, by_lower_case[word])
    lacking = [role for role in ("source", "target") if role not in chosen]
    free = [at for at in range(len(names)) if at not in chosen.values()]
    if lacking and len(free) != len(lacking):
        return None
    chosen |= zip(lacking, free, strict=False)
    return chosen if chosen["source"] != chosen["target"] and str not in map(type, chosen.values()) else None
