"""`ByGroup`: a value that depends on an attribute of the node."""

from collections.abc import Mapping
from typing import Any, Self

import numpy as np
import param

from epicore._base import FrozenDict, Ints, Record, as_text, counted, declare, plain_data, shown
from epicore.network import Network, groups_of, matched
from ._places import Change, number_or_name

_MOST_VALUES = 200


def _values(key: str, table: Any) -> FrozenDict:
    if not hasattr(table, "items") or not 0 < len(table) <= _MOST_VALUES:
        example = "such as {'0-64': 0.01, '65+': 0.1}"
        raise ValueError(f"{key} is a table of 1 to {_MOST_VALUES} groups, {example}; got {shown(table)}")
    values = FrozenDict(
        (as_text(group), number_or_name(f"the value of the group {shown(group)}", value))
        for group, value in table.items()
    )
    if len(values) < len(table):
        raise ValueError(f"{key} names a group twice, perhaps as text and as a number; name each once")
    return values


class ByGroup(Record):
    """A share, a duration's number, a strength or a susceptibility that differs between groups of nodes.

    >>> ByGroup("age", {"0-17": 0.002, "18-64": 0.02, "65+": "old"})
    ByGroup('age', {'0-17': 0.002, '18-64': 0.02, '65+': 'old'})

    It is read from the node that moves. A node in no group is refused, unless there is a default.

    A band with decimals, such as "0.5-1.5", leaves out its upper end. A table may hold both bands and words, and then
    serves networks with either. All of a model's values together make at most 256 groups.

    Args:
        attribute: The node attribute that makes the groups.
        values: For each of its values, or for bands of a numeric one, a number or the name of a parameter.
        default: The same, for all other nodes.
    """

    attribute = declare(param.String, "", "Attribute", "The node attribute that makes the groups.")
    values = declare(param.Parameter, FrozenDict(), "Values", "That of each group or band.", convert=_values)
    default = declare(param.Parameter, None, "Default", "That of all other nodes.", convert=number_or_name)
    parameter: str | None = None  # The name that it stands for, among a model's `transitions`.

    def __init__(self, /, attribute: str, values: Any = None, default: Any = None, **others: Any) -> None:
        super().__init__(attribute=attribute, values=values, default=default, **others)

    @staticmethod
    def describes(value: Any) -> bool:
        """Whether it is one, or the plain data of one."""
        is_data = isinstance(value, Mapping) and isinstance(value.get("attribute"), str) and "values" in value
        return is_data or isinstance(value, ByGroup)

    def with_values(self, change: Change, place: Any) -> Self:
        values = {group: change(value, place) for group, value in self.values.items()}
        other = type(self)(self.attribute, values, None if self.default is None else change(self.default, place))
        other.parameter = self.parameter
        return other

    @property
    def numbers(self) -> list[Any]:
        """Of each group, and then the default if there is one."""
        return [*self.values.values(), *([] if self.default is None else [self.default])]

    def places_on(self, network: Network) -> Ints:
        """For each node, where its number is in `numbers`."""
        places = matched(network, self.attribute, self.values)
        if self.default is None and len(left_out := np.flatnonzero(places < 0)):
            codes, values = groups_of(network, self.attribute)
            its = "none" if (code := codes[left_out[0]]) < 0 else shown(values[code])
            raise ValueError(
                f"a value by {shown(self.attribute)} leaves out {counted(len(left_out), 'node')}, such as "
                f"{shown(network.labels[left_out[0]])}, which has {its}; add a group for them, or a default"
            )
        return np.where(places < 0, len(self.values), places)

    def to_dict(self) -> dict[str, Any]:
        """As plain data; `ByGroup(**data)` gives it back."""
        return plain_data(self.given())

    def __repr__(self) -> str:
        default = "" if self.default is None else f", default={self.default!r}"
        return f"ByGroup({self.attribute!r}, {dict(self.values)!r}{default})"

    __str__ = __repr__
