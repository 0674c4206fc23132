"""`Network`: an immutable, simple graph in compressed rows."""

from __future__ import annotations

import dataclasses
import hashlib
import json
import os
import re
import warnings
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any, Self, TypeVar

import numpy as np

from epicore._base import Doubt, Floats, Ints, frozen, later_package, nx, pd, shown
from epicore.clock import units_per
from . import _attributes, _conversions, _layers, _pairs
from ._rows import Rows

_Value = TypeVar("_Value")
UNSET: Any = None  # The default of a field that is always given.


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Network:
    """Who can meet whom, and how strongly.

    Make one with `epicore.networks`, `epicore.read_network` or a `from_` method. Arrays number the nodes 0..N−1, in the
    order of `labels`.

    `directed` says whether an edge transmits only from its first node to its second. `outgoing` lists, for each node,
    those that it can infect. `relations` names the edge types, if there are any. `report` says what was done to read
    it from a file, a graph, a table or a matrix, and is otherwise None. `node_report` says the same of a file of nodes.
    """

    outgoing: Rows = UNSET
    ties: _pairs.Ties | None = None
    relations: tuple[str, ...] = ()
    own_labels: tuple[Hashable, ...] | None = None
    node_columns: Mapping[str, np.ndarray] = dataclasses.field(default_factory=dict)
    recipe: Mapping[str, Any] | None = None  # The scenario keys that rebuild this network, if any do.
    report: Any = None
    directed: bool = False  # Otherwise every edge is in the rows of both its ends.
    weight_unit: str | None = None  # Where its weights are summed times in contact.
    node_report: Any = None

    def __post_init__(self) -> None:
        for array in (*(self.ties or ()), *self.node_columns.values()):
            frozen(array)

    @classmethod
    def from_pairs(
        cls,
        source: Any,
        target: Any,
        n_nodes: int,
        *,
        weights: Any = None,
        relations: Any = None,
        relation_names: Sequence[str] = (),
        labels: Sequence[Hashable] | None = None,
        attributes: Mapping[str, np.ndarray] | None = None,
        directed: bool = False,
        may_mirror: bool = True,
        describe: Callable[[_pairs.Pairs], Any] | None = None,
    ) -> Network:
        """Build from pairs of node numbers in any order; `describe` turns what was merged into the report."""
        if n_nodes == 0:
            raise ValueError("the network is empty; it needs at least one node")
        if n_nodes > _pairs.MOST_NODES or len(source) > _pairs.MOST_EDGES:
            raise ValueError(f"a network holds at most {_pairs.MOST_NODES:,} nodes and {_pairs.MOST_EDGES:,} edges")
        source, target = np.asarray(source, np.int32), np.asarray(target, np.int32)
        if weights is not None:
            weights = checked_weights(weights, source, target, range(n_nodes) if labels is None else labels)
        relations = None if relations is None else np.asarray(relations, np.int32)
        edges = _pairs.simplify(source, target, weights, relations, directed=directed, may_mirror=may_mirror)
        if labels is not None and all(type(label) is int and label == node for node, label in enumerate(labels)):
            labels = None
        network = cls(
            _pairs.rows(edges.source, edges.target, n_nodes, directed=directed),
            edges.ties,
            tuple(relation_names),
            own_labels=None if labels is None else tuple(labels),
            node_columns=dict(attributes or {}),
            report=describe and describe(edges),
            directed=directed,
        )
        return network if edges.weights is None else network.reweighted(network.both_ways(edges.weights))

    @classmethod
    def from_edges(
        cls, edges: Any, *, nodes: int | None = None, weights: Any = None, directed: bool = False
    ) -> Network:
        """From pairs of node numbers. Self-loops are dropped, and repeated pairs add their weights.

        Args:
            edges: The pairs, as a network's `edges` gives them.
            nodes: How many nodes there are; unset, just enough.
            weights: A weight for each pair; unset, none.
            directed: Whether an edge transmits only from its first node to its second.
        """
        return cls.from_pairs(**_conversions.array_pairs(edges, nodes, weights), directed=bool(directed))

    @classmethod
    def from_networkx(
        cls, graph: nx.Graph, *, weight: str | None = "weight", relation: str = "relation", directed: bool | None = None
    ) -> Network:
        """From networkx. Self-loops are dropped, and parallel edges add their weights; `report` says what was done.

        Args:
            graph: Any networkx graph. Its labels and node attributes are kept.
            weight: The edge attribute that holds the weights, or None to ignore them. An edge without it has weight 1.
            relation: The edge attribute that holds the type of edge.
            directed: As in `read_network`.
        """
        return later_package("io").read_graph(graph, weight, relation, directed)

    @classmethod
    def from_pandas(
        cls,
        edges: pd.DataFrame,
        *,
        source: Hashable | list[Hashable] | None = None,
        target: Hashable | list[Hashable] | None = None,
        weight: Hashable | None = None,
        relation: Hashable | None = None,
        time: Hashable | None = None,
        directed: bool | None = None,
    ) -> Network:
        """From a table, read as `read_network` would read its file; `report` says what was done.

        Args:
            edges: A DataFrame with a row for each edge, contact or case. The labels stay the values that they are.
            source, target, weight, relation, time, directed: As in `read_network`.
        """
        columns = {"source": source, "target": target, "weight": weight, "relation": relation, "time": time}
        return later_package("io").read_frame(edges, columns, directed)

    @classmethod
    def from_scipy(
        cls, matrix: Any, *, labels: Sequence[Hashable] | None = None, directed: bool | None = None
    ) -> Network:
        """From an adjacency matrix; `report` says what was done.

        Args:
            matrix: A square matrix, sparse or dense, whose non-zero entries are the weights.
            labels: A label for each row; unset, 0..N−1.
            directed: If True, a row infects a column, and not the other way.
        """
        return later_package("io").read_array(matrix, labels, directed)

    @classmethod
    def from_layers(cls, layers: Mapping[str, Any], *, directed: bool | None = None) -> Network:
        """One network from several. Nodes with one label are one node.

        A pair that is linked in several layers adds their weights, each 1 if not given.

        Args:
            layers: A `Network` or a networkx graph by name. The names become its relations.
            directed: Whether direction is kept; unset, if any layer is a directed `Network`. An undirected layer then
                transmits both ways.
        """
        layers, unit = _layers.in_one_unit(layers)
        return cls.from_pairs(**_layers.layer_pairs(cls, layers, directed)).changed(weight_unit=unit)

    def to_networkx(self) -> nx.Graph:
        """A `Graph` or `DiGraph`. If some pair is in several relations, it is a multigraph with an edge for each."""
        kinds = (nx.MultiGraph, nx.MultiDiGraph) if self.shares_pairs else (nx.Graph, nx.DiGraph)
        graph, labels = kinds[self.directed](), self.labels
        graph.add_nodes_from(labels)
        for name, values in self.node_columns.items():
            known = {label: value for label, value in zip(labels, values.tolist(), strict=True) if value is not None}
            nx.set_node_attributes(graph, known, name)
        pairs, columns = self.records()
        graph.add_edges_from(
            (labels[low], labels[high], {name: values[edge] for name, values in columns.items()})
            for edge, (low, high) in enumerate(pairs.tolist())
        )
        return graph

    def with_attributes(self, table: Any, *, on: Hashable | None = None, **options: Any) -> Self:
        """The same network with more node attributes, or other values for some.

        For a file, `node_report` counts the nodes without a row, the unknown ids and the repeated ids. Totals and
        footnotes are skipped, and `0,5` is a number. Where two rows of one id disagree, that value is missing, with a
        warning.

        Args:
            table: A file or a DataFrame with a row for each node. Or a dictionary that gives each attribute as
                `{label: value}`, or as a list in the order of `labels`. A node that is left out has no value.
            on: The column of labels; unset, it is found in a file, and is a DataFrame's index.
            options: For a file: `encoding`, `part`, `separator`, `decimal` and `header`, as in `read_network`.
        """
        if isinstance(table, str | os.PathLike):
            return self.with_node_rows(later_package("io").read_node_rows(table, on=on, **options))
        if options:
            raise ValueError(f"{next(iter(options))} says how to read a file, and this table is none; leave it out")
        attributes = {**self.node_columns, **_attributes.node_values(table, on, self.labels)}
        return self.changed(node_columns=attributes, recipe=None)

    def with_node_rows(self, rows: Any) -> Self:
        """With the attributes in a file of nodes that has been read."""
        columns, report = later_package("io").joined(rows, self.labels)
        for warning in report.warnings:
            warnings.warn(Doubt(warning), stacklevel=3)
        keys = {"attributes_file": rows.name, "attributes_checksum": rows.checksum, "attributes_options": rows.options}
        recipe = None if self.recipe is None or self.node_report is not None else {**self.recipe, **keys}
        return self.changed(node_columns={**self.node_columns, **columns}, node_report=report, recipe=recipe)

    def with_weights(
        self, distribution: str, *, mean: float | None = None, relations: Any = None, seed: int | None = None
    ) -> Network:
        """The same edges with other weights. On a temporal network these are the weights while a contact lasts.

        "uniform" and "poisson" need a mean of at least 1. Where twice the mean is not whole, "uniform" mixes the two
        nearest ranges. A relation's weight and share are a pair, or `{"weight": 4, "share": 0.25}`. If `relations` is
        left out, existing types get weight 1, and a network without types gets family (weight 4, share 0.2), work (2,
        0.3) and casual (1, 0.5).

        Args:
            distribution: "identical", "uniform" or "poisson"; "rescaled", the present weights times one factor;
                "relations"; "native", as they are; or "none". docs/networks.md defines each.
            mean: The mean weight, for the first four; unset, 1.
            relations: For "relations": each one's weight, or its weight and share unless the edges have types already.
            seed: Draws the weights or the types; unset, a fresh one is taken.
        """
        other = later_package("networks").with_weights(self, distribution, mean=mean, relations=relations, seed=seed)
        return other if distribution == "native" or not other.weight_unit else other.changed(weight_unit=None)

    def in_unit(self, unit: str | None) -> Self:
        """With summed times in contact converted to `unit`."""
        if unit is None or self.weight_unit in (None, unit):
            return self
        weights, factor = self.outgoing.weights, units_per(unit, self.weight_unit)
        return self.memo("in unit", unit, lambda: self.reweighted(np.multiply(weights, factor), weight_unit=unit))  # type: ignore[arg-type]

    def shuffled(self, what: str, *, seed: int | None = None) -> Self:
        """A null model: the network with one thing made random.

        Rewiring tries 20 swaps for each edge, and warns if the degrees leave little choice. Each edge takes its weight
        along, and a directed triangle is never turned round by itself. Shuffling "times" exchanges the contacts' starts
        at random; if two contacts of a pair would then overlap, the later one waits. Repeats stay as they were.

        Args:
            what: "edges" swap ends, and every node keeps its degree. "weights" are shuffled among the edges. Both
                stay within each relation. A temporal network can also shuffle the "times" at which its contacts start,
                draw "uniform_times", or be "reversed"; every pair then keeps its time in contact.
            seed: Draws the shuffle; unset, a fresh one is taken.
        """
        return later_package("networks").shuffled(self, what, seed)

    @property
    def n_nodes(self) -> int:
        """How many nodes there are."""
        return len(self.outgoing.indptr) - 1

    @property
    def n_edges(self) -> int:
        """How many edges there are; an undirected one counts once."""
        return len(self.outgoing.indices) // (1 if self.directed else 2)

    @property
    def edges(self) -> Ints:
        """Each edge once, as a row of two node numbers."""
        return frozen(np.column_stack(self.edge_ends()[:2]))

    @property
    def weights(self) -> Floats:
        """The weight of each of `edges`; all are 1 if the network has none."""
        return frozen(
            np.ones(self.n_edges) if self.outgoing.weights is None else self.outgoing.weights[self.edge_ends()[2]]
        )

    @cached_property
    def incoming(self) -> Rows:
        """For each node, those that can infect it. In an undirected network this is `outgoing` itself."""
        if not self.directed:
            return self.outgoing
        rows, order = self.outgoing, self.reverse
        indptr = np.searchsorted(rows.indices[order], np.arange(self.n_nodes + 1)).astype(np.int32)
        return Rows(indptr, self.sources()[order], None if rows.weights is None else rows.weights[order])

    @property
    def labels(self) -> Sequence[Hashable]:
        """The nodes' labels, in the order that every per-node array follows."""
        return range(self.n_nodes) if self.own_labels is None else self.own_labels

    @cached_property
    def degrees(self) -> Ints:
        """How many others each node can infect."""
        return frozen(np.diff(self.outgoing.indptr))

    @property
    def attributes(self) -> Mapping[str, np.ndarray]:
        """Node attributes by name, a value for each node. `with_attributes` adds more."""
        return _attributes.Copy(self.node_columns)

    @cached_property
    def fingerprint(self) -> str:
        """A digest of the edges, weights, relations and labels: equal for equal networks, in any process."""
        return self._digest()

    def _digest(self) -> str:
        digest = hashlib.sha256(repr((self.n_nodes, self.n_edges, self.relations, self.own_labels)).encode())
        for array in (self.outgoing.indptr, self.outgoing.indices, self.outgoing.weights, self._first_relations):
            digest.update(b"none" if array is None else np.ascontiguousarray(array).data)
        digest.update(b"directed" if self.directed else b"")
        return digest.hexdigest()[:32]

    @cached_property
    def identity(self) -> str:
        """The key of whatever is kept for this network.

        It adds what the `fingerprint` in stored files leaves out: node attributes, a pair's later relations, and the
        unit of its weights.
        """
        values = {name: self.node_columns[name].tolist() for name in sorted(self.node_columns)}
        digest = hashlib.sha256(json.dumps(values, default=_alike_in_any_process, skipkeys=True).encode())
        for array in self.ties or () if self.shares_pairs else ():
            digest.update(np.ascontiguousarray(array).data)
        digest.update((self.weight_unit or "").encode())
        adds = values or self.shares_pairs or self.weight_unit
        return f"{self.fingerprint}-{digest.hexdigest()[:16]}" if adds else self.fingerprint

    @cached_property
    def weighted(self) -> bool:
        return self.outgoing.weights is not None and bool((self.outgoing.weights != 1).any())

    @cached_property
    def mean_weight(self) -> float:
        return 1.0 if self.outgoing.weights is None or not self.n_edges else float(self.outgoing.weights.mean())

    @cached_property
    def _first_relations(self) -> Ints | None:
        """The first relation of each outgoing edge."""
        ties = self.ties
        return None if ties is None else self.both_ways(ties.relation[np.diff(ties.edge, prepend=-1) > 0])

    @property
    def shares_pairs(self) -> bool:
        """Whether some pair is linked in several relations."""
        return self.ties is not None and len(self.ties.edge) > self.n_edges

    @property
    def tie_edges(self) -> Ints:
        """The edge of each tie. Without relations, each edge is one."""
        return np.arange(self.n_edges, dtype=np.int32) if self.ties is None else self.ties.edge

    def tie_weights(self) -> Floats:
        """Without weights each is 1: a pair is then open, at weight 1, while any of its relations is."""
        ties = self.ties
        if ties is None or self.outgoing.weights is None or not self.shares_pairs:
            return self.weights[self.tie_edges]
        parts = np.where(np.bincount(ties.edge, ties.part)[ties.edge] > 0, ties.part, 1.0)
        return parts * (self.weights / np.bincount(ties.edge, parts))[ties.edge]

    def records(self) -> tuple[Ints, dict[str, list[Any]]]:
        """A pair of node numbers for each relation on each edge, with the columns "weight" and "relation" if any."""
        ties, columns = self.ties, {}
        if self.outgoing.weights is not None:
            columns["weight"] = self.tie_weights().tolist()
        if ties is not None:
            columns["relation"] = np.array(self.relations, object)[ties.relation].tolist()
        return self.edges if ties is None else self.edges[ties.edge], columns

    @cached_property
    def undirected(self) -> Network:
        """The same nodes and pairs, for pictures and measures that know no direction."""
        if not self.directed:
            return self
        source, target = self.edges.T
        plain = Network.from_pairs(source, target, self.n_nodes, weights=self.outgoing.weights, may_mirror=False)
        return plain.changed(own_labels=self.own_labels, node_columns=self.node_columns)

    def changed(self, **fields: Any) -> Self:
        return dataclasses.replace(self, **fields)

    def reweighted(self, weights: Floats | None, **fields: Any) -> Self:
        return self.changed(outgoing=dataclasses.replace(self.outgoing, weights=weights), **fields)

    def with_tie_weights(self, weights: Floats) -> Self:
        summed = np.bincount(self.tie_edges, weights, self.n_edges).astype(np.float64)
        return self.reweighted(self.both_ways(summed), ties=self.ties and self.ties._replace(part=weights))

    def sources(self) -> Ints:
        """The node that each outgoing edge leaves."""
        return np.repeat(np.arange(self.n_nodes, dtype=np.int32), self.degrees)

    @cached_property
    def reverse(self) -> Ints:
        """For each incoming edge, its position among the outgoing. Undirected, that leads from j→i to i→j."""
        keys = self.outgoing.indices.astype(np.int64) << 32 | np.arange(len(self.outgoing.indices))
        keys.sort()
        return keys.astype(np.int32)

    def edge_ends(self) -> tuple[Ints, Ints, Ints]:
        """Each edge once: its lower end, its higher end, and its position among the directed edges."""
        sources = self.sources()
        positions = np.flatnonzero((sources < self.outgoing.indices) | self.directed)
        return sources[positions], self.outgoing.indices[positions], positions

    def both_ways(self, values: np.ndarray | None) -> Any:
        """A value for each directed edge, from one for each edge in the order of `edge_ends`."""
        if values is None or self.directed:
            return values
        positions = self.edge_ends()[2]
        directed = np.empty(len(self.outgoing.indices), values.dtype)
        directed[positions] = directed[self.reverse[positions]] = values
        return directed

    @cached_property
    def _node_of_label(self) -> dict[Hashable, int]:
        return {label: node for node, label in enumerate(self.labels)}

    def node_numbers(self, labels: Iterable[Hashable], role: str) -> Ints:
        """The numbers of the labelled nodes, each once, in the order given; `role` names the argument in errors."""
        if isinstance(labels, str | bytes) or not isinstance(labels, Iterable):
            raise ValueError(f"{role} is a list of labels, such as [{shown(self.labels[0])}]; got {shown(labels)}")
        if isinstance(labels, Mapping) and not all(
            value is True or isinstance(value, dict) for value in labels.values()
        ):
            cure = "start={'R': labels} puts nodes in a state, and efficacy= makes a vaccine partial"
            warnings.warn(
                f"{role} is a list of labels, so the values in {shown(labels)} are ignored; {cure}", stacklevel=5
            )
        return np.fromiter(dict.fromkeys(self.node_number(label, role) for label in labels), np.int32)

    def node_number(self, label: Any, role: str) -> int:
        if isinstance(label, Hashable) and not isinstance(label, bool | np.bool_):
            if self.own_labels is not None and label in self._node_of_label:
                return self._node_of_label[label]
            if self.own_labels is None and isinstance(label, int | np.integer) and 0 <= label < self.n_nodes:
                return int(label)
        twins = [known for known in self.labels[:100_000] if str(known) == str(label)]
        cure = f"did you mean {shown(twins[0])}?" if twins else f"its labels begin {shown(list(self.labels[:3]))}"
        raise ValueError(f"{role} names the label {shown(label)}, which is not in the network; {cure}")

    @cached_property
    def _memos(self) -> dict[str, tuple[Hashable, Any]]:
        return {}

    def memo(self, name: str, key: Hashable, compute: Callable[[], _Value]) -> _Value:
        """`compute()`, reused until `name` is asked for with another `key`, so memory stays bounded."""
        held = self._memos.get(name)
        if held is None or held[0] != key:
            held = self._memos[name] = (key, compute())
        return held[1]

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), tuple(getattr(self, field.name) for field in dataclasses.fields(self))

    def _repr_html_(self) -> str:
        return later_package("plots").network_html(self)

    def __repr__(self) -> str:
        parts = [f"{self.n_nodes:,} nodes", f"{self.n_edges:,} edges"]
        if self.outgoing.weights is not None:
            parts.append(f"weighted by time in contact (1 = {self.weight_unit})" if self.weight_unit else "weighted")
        return f"<Network: {', '.join(parts)}{', directed' if self.directed else ''}>"


def _alike_in_any_process(value: Any) -> Any:
    """Sets print in the order of their hashes, and many objects with their address."""
    return sorted(map(repr, value)) if isinstance(value, set | frozenset) else re.sub(r" at 0x\w+", "", repr(value))


def checked_weights(weights: Any, source: Ints, target: Ints, labels: Sequence[Hashable]) -> Floats:
    """The weights as floats, or an error that names the first edge whose weight is no number from 0 up."""
    try:
        values = np.asarray(weights, np.float64)
    except (TypeError, ValueError):
        values = np.array([_number_or_nan(weight) for weight in weights])
    if len(bad := np.flatnonzero(~(np.isfinite(values) & (values >= 0)))):
        edge = f"{shown(labels[source[bad[0]]])}–{shown(labels[target[bad[0]]])}"
        raise ValueError(
            f"a weight is a finite number, 0 or more, but edge {edge} has {shown(weights[bad[0]])}; "
            "correct it, or leave the weights out"
        )
    return values


def _number_or_nan(value: Any) -> float:
    try:
        return float(value)
    except (TypeError, ValueError):
        return np.nan


def checked_network(network: Any) -> Network:
    if not isinstance(network, Network):
        cure = "Network.from_networkx(graph), read_network(path) and epicore.networks make one"
        raise ValueError(f"network is an epicore.Network; got {shown(network)}. {cure}")
    return network
