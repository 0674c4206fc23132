"""Several networks as the relations of one."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np

from epicore._base import Ints, pd, shown
from ._conversions import relation_codes


def layer_pairs(network_type: Any, layers: Any, directed: bool | None) -> dict[str, Any]:
    """What `Network.from_pairs` takes."""
    if not isinstance(layers, Mapping) or not layers or not all(isinstance(name, str) and name for name in layers):
        raise ValueError(f"layers are networks by name, such as {{'home': a, 'school': b}}; got {shown(layers)}")
    pairs, layer, _ = _stacked(network_type, layers, directed, by_tie=False)
    return {**pairs, "relations": layer, "relation_names": list(layers)}


def in_one_unit(layers: Any) -> tuple[Any, str | None]:
    """Layers whose weights are all summed times stay so. Beside other weights, each is a plain number."""
    units = [getattr(layer, "weight_unit", None) for layer in layers.values()] if isinstance(layers, Mapping) else []
    if not units or not all(units):
        return layers, None
    return {name: layer.in_unit(units[0]) for name, layer in layers.items()}, units[0]


def snapshot_pairs(network_type: Any, layers: Mapping[str, Any], directed: bool | None) -> tuple[dict[str, Any], Ints]:
    """What `Network.from_pairs` takes, with the layers' own relations; and the layer of each pair."""
    if not layers:
        raise ValueError("snapshots is empty; give at least one network")
    pairs, layer, types = _stacked(network_type, layers, directed, by_tie=True)
    return pairs | ({"relations": None} if pd.isna(types).all() else relation_codes(types)), layer


def _stacked(
    network_type: Any, layers: Mapping[str, Any], directed: bool | None, *, by_tie: bool
) -> tuple[dict[str, Any], Ints, np.ndarray]:
    """All the edges or ties, with each one's layer and the name of its relation."""
    given = (_as_network(network_type, name, layer, directed) for name, layer in layers.items())
    networks = {code: network for code, network in enumerate(given) if network is not None}
    if not networks:
        raise ValueError("the network is empty; it needs at least one node")
    directed = any(network.directed for network in networks.values()) if directed is None else directed
    labels = list(dict.fromkeys(label for network in networks.values() for label in network.labels))
    if len({str(label) for label in labels}) < len(labels):
        warnings.warn("some labels differ only in type, as 7 and '7' do, and stay separate nodes", stacklevel=4)
    number = {label: node for node, label in enumerate(labels)}
    records, attributes = [], {}  # type: ignore[var-annotated]
    for code, network in networks.items():
        nodes = np.array([number[label] for label in network.labels])
        ends, weights, types = nodes[network.edges].T, network.weights, np.full(network.n_edges, None)
        if by_tie and network.ties:
            ends, weights = ends[:, network.tie_edges], network.tie_weights()
            types = np.array(network.relations, object)[network.ties.relation]
        for way in (ends, ends[::-1])[: 1 + (directed and not network.directed)]:
            records.append((*way, weights, np.full(len(weights), code), types))
        for name, values in network.attributes.items():
            _merge(name, attributes.setdefault(name, np.full(len(labels), None)), nodes, values, labels)
    source, target, weights, layer, types = map(np.concatenate, zip(*records, strict=True))
    pairs = {"source": source, "target": target, "weights": weights, "directed": directed, "may_mirror": False}
    return pairs | {"n_nodes": len(labels), "labels": labels, "attributes": attributes}, layer, types


def _as_network(network_type: Any, name: str, layer: Any, directed: bool | None) -> Any:
    if hasattr(layer, "adjacency"):
        if not len(layer):
            return None
        return network_type.from_networkx(layer, directed=directed and layer.is_directed())
    if not isinstance(layer, network_type):
        raise ValueError(f"the layer {shown(name)} is a Network or a networkx graph; got {shown(layer)}")
    if hasattr(layer, "calendar"):
        cure = "aggregate() it first, or give TemporalNetwork.from_pandas one table with a column of relations"
        raise ValueError(f"the layer {shown(name)} has times, which layers cannot keep; {cure}")
    return layer.undirected if directed is False else layer


def _merge(name: str, held: np.ndarray, nodes: Ints, values: np.ndarray, labels: list[Any]) -> None:
    for node, value in zip(nodes.tolist(), values.tolist(), strict=True):
        if value is not None and held[node] is not None and held[node] != value:
            both = f"{shown(held[node])} in one layer and {shown(value)} in another"
            raise ValueError(f"the {shown(name)} of {shown(labels[node])} is {both}; make them agree, or rename one")
        held[node] = held[node] if value is None else value
