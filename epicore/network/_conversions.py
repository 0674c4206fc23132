"""From arrays, networkx and scipy. Each `_pairs` function gives `Network.from_pairs` its input."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from epicore._base import nx, pd, shown, unknown


def relation_codes(types: Any) -> dict[str, Any]:
    """Edge types as `relations` and sorted `relation_names`. An edge without a type is of the type "other"."""
    codes, distinct = pd.factorize(np.fromiter(types, object, len(types)))
    names = [str(name) or "other" for name in distinct] + (["other"] if (codes < 0).any() else [])
    order = {name: code for code, name in enumerate(sorted(set(names)))}
    return {"relations": np.array([order[name] for name in names], np.int32)[codes], "relation_names": list(order)}


def plain_labels(labels: Iterable[Any]) -> list[Any]:
    """Python's own numbers and text in place of NumPy's, which print differently and cannot be saved."""
    return [label.item() if isinstance(label, np.number | np.str_) else label for label in labels]


def networkx_pairs(graph: nx.Graph, weight: str | None = "weight", relation: str = "relation") -> dict[str, Any]:
    if not hasattr(graph, "adjacency"):
        raise ValueError(f"from_networkx takes a networkx graph; got {shown(graph)}")
    number = {label: node for node, label in enumerate(graph)}
    edges = list(graph.edges(data=True))
    pairs: dict[str, Any] = {
        "source": [number[source] for source, _, _ in edges],
        "target": [number[target] for _, target, _ in edges],
        "n_nodes": len(number),
        "labels": plain_labels(number),
        "attributes": {
            str(name): np.fromiter((data.get(name) for data in graph.nodes.values()), object)
            for name in dict.fromkeys(name for data in graph.nodes.values() for name in data)
        },
    }
    present = {name for _, _, data in edges for name in data}
    for name, default in ((weight, "weight"), (relation, "relation")):
        if name and name != default and name not in present:
            raise unknown("edge attribute", name, sorted(map(str, present)) or [default])
    if weight in present:
        pairs["weights"] = [data.get(weight, 1.0) for _, _, data in edges]
    if relation in present:
        pairs |= relation_codes([data.get(relation) for _, _, data in edges])
    return pairs


def matrix_pairs(matrix: Any, labels: Sequence[Hashable] | None) -> dict[str, Any]:
    from scipy import sparse

    if hasattr(matrix, "columns") and set(matrix.columns) == set(matrix.index):  # A DataFrame names its nodes.
        matrix, labels = matrix[matrix.index], matrix.index if labels is None else labels
    matrix = matrix if sparse.issparse(matrix) else np.asarray(matrix)
    shape = matrix.shape
    if len(shape) != 2 or shape[0] != shape[1]:
        raise ValueError(f"an adjacency matrix is square; got shape {shape}")
    if matrix.dtype.kind not in "biuf":
        raise ValueError(f"an adjacency matrix holds real numbers; got {matrix.dtype}")
    if labels is not None and not len(labels := plain_labels(labels)) == len(set(labels)) == shape[0]:
        raise ValueError(f"labels needs a distinct label for each of the {shape[0]:,} rows; got {shown(labels)}")
    entries = sparse.coo_array(matrix.astype(np.float64))
    entries.sum_duplicates()
    entries.eliminate_zeros()
    return {
        "source": entries.row,
        "target": entries.col,
        "n_nodes": shape[0],
        "weights": None if (entries.data == 1).all() else entries.data,
        "labels": labels,
    }


def array_pairs(edges: Any, nodes: int | None, weights: Any) -> dict[str, Any]:
    pairs = np.asarray(list(edges) if isinstance(edges, Iterator) else edges)
    pairs = pairs if pairs.size else np.zeros((0, 2), np.int32)
    if pairs.shape[1:] != (2,) or pairs.dtype.kind not in "iu" or pairs.min(initial=0) < 0:
        raise ValueError(f"edges are pairs of node numbers from 0 up; got {shown(edges)}. For labels use from_pandas")
    fewest = int(pairs.max()) + 1 if len(pairs) else 0
    if nodes is not None and (not isinstance(nodes, int | np.integer) or nodes < fewest):
        raise ValueError(f"nodes is a whole number, and these edges need at least {fewest:,}; got {shown(nodes)}")
    if weights is not None and np.shape(weights) != (len(pairs),):
        raise ValueError(f"weights holds a number for each of the {len(pairs):,} edges; got {shown(weights)}")
    return {"source": pairs[:, 0], "target": pairs[:, 1], "n_nodes": int(nodes or fewest), "weights": weights}
