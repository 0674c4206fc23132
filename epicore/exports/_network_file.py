"""A network that no file holds, saved as node-link JSON so that a scenario can name it."""

import contextlib
import json
import operator
from collections.abc import Hashable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from epicore._base import as_text
from epicore.io import read_bytes
from epicore.network import Network, TemporalNetwork, stored_times

NAME = "network.json"
_IDENTITIES = ("id", "name", "label")  # An attribute so named would be read back as the label.


def saved_network(network: Network) -> tuple[bytes, Network]:
    """The file, and the network that reading it gives: the same nodes in the same order, and so the same outbreaks."""
    for ids in _spellings(network.labels):
        with contextlib.suppress(ValueError):
            content = _node_link(network, ids)
            copy = read_bytes(
                content, NAME, directed=network.directed or None, timed=isinstance(network, TemporalNetwork)
            )
            if len(set(map(str, ids))) == len(ids) and _spreads_alike(network, copy):
                return content, copy
    raise ValueError("this network cannot be saved so that it reads back the same; choose other files with only=")


def _spellings(labels: Sequence[Hashable]) -> Iterator[Sequence[Any]]:
    """Ways to write the labels, from the most faithful; 3 and "3" in one network need the second."""
    yield [label if type(label) is int else str(label) for label in labels]
    yield [repr(label) for label in labels]
    yield range(len(labels))


def _node_link(network: Network, ids: Sequence[Any]) -> bytes:
    pairs, columns = network.records()
    times = {}
    if isinstance(network, TemporalNetwork):
        contacts, times = network.to_pandas(), {"epicore_times": stored_times(network)}
        contacts["start"], contacts["end"] = network.contacts.start, network.contacts.end
        pairs, columns = pairs[network.contacts.tie], contacts.iloc[:, 2:].to_dict("list")
    ends = {
        end: [ids[node] for node in nodes] for end, nodes in zip(("source", "target"), pairs.T.tolist(), strict=True)
    }
    attributes = {
        f"{key}_" if key.lower() in _IDENTITIES else key: row.tolist() for key, row in network.attributes.items()
    }
    kind = {"directed": network.directed, "multigraph": network.shares_pairs or bool(times), **times}
    data = {**kind, "nodes": _rows({"id": ids, **attributes}), "edges": _rows(ends | columns)}
    return json.dumps(data, default=str, skipkeys=True).encode()


def _rows(columns: Mapping[str, Sequence[Any]]) -> list[dict[str, Any]]:
    rows = zip(*columns.values(), strict=True)
    return [{key: value for key, value in zip(columns, row, strict=True) if _is_known(value)} for row in rows]


def _is_known(value: Any) -> bool:
    return value is not None and not (isinstance(value, float) and np.isnan(value))


def _spreads_alike(network: Network, copy: Network) -> bool:
    """Where a pair is in several relations, the sum of their weights may differ in its last digit."""
    (pairs, ours), (copied_pairs, theirs) = network.records(), copy.records()
    if network.n_nodes != copy.n_nodes or not np.array_equal(pairs, copied_pairs):
        return False
    ties = (sorted(zip(pairs.tolist(), each.get("relation", ()), strict=False)) for each in (ours, theirs))
    return not len(pairs) or (
        ours.keys() == theirs.keys()
        and operator.eq(*ties)
        and np.allclose(network.weights, copy.weights, rtol=1e-14, atol=0)
    )


def relabelled(key: str, value: Any, labels: Mapping[Hashable, Hashable]) -> Any:
    """The value of a scenario's `key`, with each label in it replaced."""
    if key in ("initial_nodes", "vaccinated") or key.endswith(".nodes"):
        return tuple(labels.get(label, label) for label in value)
    if key == "start" and value:
        return {
            s: relabelled("vaccinated", each, labels) if isinstance(each, tuple) else each for s, each in value.items()
        }
    if key in ("susceptibility", "infectiousness") and isinstance(value, dict):
        texts = {as_text(old): as_text(new) for old, new in labels.items()}
        return {name if isinstance(each, dict) else texts.get(name, name): each for name, each in value.items()}
    if key == "interventions":
        return tuple(
            intervention
            if intervention.nodes is None
            else intervention.replace(nodes=relabelled("vaccinated", intervention.nodes, labels))
            for intervention in value
        )
    return value
