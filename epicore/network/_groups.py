"""Groups of nodes, by their attributes. Values are matched as text, which is all that a file's keys are."""

import re
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from epicore._base import Advice, Bools, FrozenDict, InCode, Ints, as_text, pd, shown, unknown
from ._network import Network

_BAND = re.compile(r"(\d+(?:\.\d+)?)\s*(?:[-–]\s*(\d+(?:\.\d+)?)|\+)")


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


def _band(text: str) -> tuple[float, float] | None:
    """Its first number, and the first beyond it. Whole numbers count as ages do: "0-17" ends where "18-64" begins."""
    if not (parts := _BAND.fullmatch(text.strip())):
        return None
    low, high = float(parts[1]), float(parts[2] or "inf")
    if high < low:
        raise ValueError(f"the band {shown(text)} ends before it begins; put the lower number first")
    return low, high if "." in text else high + 1


def matched(network: Network, attribute: str, groups: Iterable[str]) -> Ints:
    """For each node, which of these values or bands of the attribute it is in, or −1.

    A table may hold both bands and words, and so serve networks with either. Those of the other kind are passed over.
    """
    (codes, values), groups = groups_of(network, attribute), list(groups)
    numbers, places = pd.to_numeric(np.array(values, object), errors="coerce").astype(float), np.full(len(values), -1)
    is_numeric, bands = np.isfinite(numbers).any(), [_band(group) for group in groups]
    for place, (group, band) in enumerate(zip(groups, bands, strict=True)):
        if group in values:
            inside = np.array([value == group for value in values])
        elif band and is_numeric:
            inside = (band[0] <= numbers) & (numbers < band[1])
        elif any(bands) and not all(bands) and (band or is_numeric):
            continue
        elif is_numeric and not re.fullmatch(r"[\d.]+", group) and np.isfinite(numbers).all():
            raise ValueError(
                f"{shown(attribute)} holds numbers, so give bands such as '0-64' and '65+'; got {shown(group)}"
            )
        else:
            raise unknown(f"value of {shown(attribute)}", group, values)
        if (twice := inside & (places >= 0)).any():
            raise ValueError(
                f"{shown(attribute)} {values[twice.argmax()]} is in both {shown(groups[places[twice.argmax()]])} and "
                f"{shown(group)}; a band includes its last whole number, as in '0-9' and '10-19'"
            )
        places[inside] = place
    return np.append(places, -1)[codes]


def by_value(network: Network, attribute: str, table: Mapping[str, Any], others: Any) -> np.ndarray:
    return np.array([*table.values(), others])[matched(network, attribute, table)]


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
