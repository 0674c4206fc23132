"""Groups of nodes, by their attributes. Values are matched as text, which is all that a file's keys are."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from epicore._base import Advice, Bools, FrozenDict, InCode, Ints, as_text, pd, shown, unknown
from ._network import Network


def require_attribute(network: Network, attribute: str, needed_by: str = "") -> None:
    if attribute in network.node_columns:
        return
    start = f"{needed_by} cannot act: " if needed_by else ""
    if network.node_columns:
        raise ValueError(f"{start}{unknown('node attribute', attribute, network.node_columns)}")
    cause = f"{start}this network has no node attribute {shown(attribute)}, nor any other; "
    raise ValueError(Advice(cause, InCode("with_attributes adds them", "drop in a table of nodes that has it")))


def groups_of(network: Network, attribute: str) -> tuple[Ints, list[str]]:
    """Each node's group, or −1 where it has no value, and the groups' values as text."""
    require_attribute(network, attribute)
    codes, values = pd.factorize(network.node_columns[attribute])
    merged, texts = pd.factorize(np.array([*map(as_text, values)], object))
    return np.append(merged, -1)[codes], texts.tolist()


def by_value(network: Network, attribute: str, table: Mapping[str, Any], others: Any) -> np.ndarray:
    codes, values = groups_of(network, attribute)
    for value in table.keys() - set(values):
        raise unknown(f"value of {shown(attribute)}", value, values)
    return np.array([*(table.get(value, others) for value in values), others])[codes]


def checked_group(key: str, group: Any) -> FrozenDict:
    if not isinstance(group, Mapping) or not group:
        raise ValueError(
            f"{key} is a table such as {{'class': '1A'}} or {{'age': ['child', 'teen']}}; got {shown(group)}"
        )
    listed = {name: values if isinstance(values, list | tuple) else [values] for name, values in group.items()}
    return FrozenDict((as_text(name), tuple(map(as_text, values))) for name, values in listed.items())


def members_of(network: Network, group: Mapping[str, tuple[str, ...]]) -> Bools:
    """The nodes that have, for every attribute named, one of its values."""
    tables = (by_value(network, name, dict.fromkeys(values, True), False) for name, values in group.items())
    return np.all([np.ones(network.n_nodes, bool), *tables], axis=0)
