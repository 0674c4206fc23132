"""Susceptibility and infectiousness, which may differ between nodes."""

from collections.abc import Iterable
from typing import Any, cast

import numpy as np
import param

from epicore._base import Floats, FrozenDict, as_text, check, declare, pd, shown
from epicore.model.values import STRENGTH, ByGroup, Change, checked_value, number_or_name
from epicore.network import Network, by_value, groups_of

FACTORS = ("susceptibility", "infectiousness")
_FACTOR = declare(param.Number, 1, "", "", bounds=(0, 10**6))


def _table(key: str, table: Any) -> FrozenDict:
    factors = FrozenDict(
        (as_text(name), number_or_name(f"each {key}", value, STRENGTH)) for name, value in table.items()
    )
    if len(factors) < len(table):
        raise ValueError(f"{key} names something twice, perhaps as text and as a number; name each once")
    return factors


def checked_factors(key: str, factors: Any) -> str | ByGroup | FrozenDict | tuple[float, ...]:
    """By attribute and value, by label, as the name of an attribute that holds them, or as a list."""
    if isinstance(factors, str):
        return str(factors)
    if ByGroup.describes(factors):
        return cast(ByGroup, checked_value(key, STRENGTH, factors))
    if hasattr(factors, "items"):
        if len(factors) and all(hasattr(table, "items") for _, table in factors.items()):
            return FrozenDict((as_text(name), _table(key, table)) for name, table in factors.items())
        return _table(key, factors)
    if isinstance(factors, Iterable) and not isinstance(factors, set | frozenset | bytes):
        return tuple(check(f"each {key}", _FACTOR, value) for value in factors)
    raise ValueError(
        f"{key} is a table such as {{'age': {{'child': 0.5}}}}, or a number for each node; got {shown(factors)}"
    )


def factors_with_values(factors: Any, change: Change) -> Any:
    """Only a table may name parameters. Text on its own is an attribute."""
    if isinstance(factors, ByGroup):
        return change(factors, STRENGTH)
    if not isinstance(factors, dict):
        return factors
    return FrozenDict(
        (name, factors_with_values(each, change) if isinstance(each, dict) else _one(each, change))
        for name, each in factors.items()
    )


def _one(factor: Any, change: Change) -> Any:
    if isinstance(changed := change(factor, STRENGTH), ByGroup):
        raise ValueError(f"{factor} differs by group, so it cannot stand in a table of factors; give it one number")
    return changed


def node_factors(network: Network, model: Any, key: str) -> Floats:
    """Each node's susceptibility or infectiousness."""
    if not (factors := model.factors[key]):
        return np.ones(network.n_nodes)
    if isinstance(factors, ByGroup):
        return np.array(factors.numbers, np.float64)[factors.places_on(network)]
    if isinstance(factors, str):
        codes, values = groups_of(network, factors)
        numbers = pd.to_numeric(np.array(values, object), errors="coerce")
        for value, number in zip(values, numbers, strict=True):
            check(f"as {key}, each value of {shown(factors)}", _FACTOR, value if np.isnan(number) else number)
        return np.append(numbers, 1.0)[codes]
    if isinstance(factors, tuple):
        if len(factors) != network.n_nodes:
            raise ValueError(f"{key} lists {len(factors):,} numbers for {network.n_nodes:,} nodes; give one for each")
        return np.array(factors)
    if isinstance(next(iter(factors.values())), dict):
        return np.prod([by_value(network, name, table, 1.0) for name, table in factors.items()], axis=0)
    labels = [*map(as_text, network.labels)]
    for label in factors.keys() - set(labels):
        cure = f"for an attribute's values write {{attribute: {{{shown(label)}: {factors[label]:g}}}}}"
        raise ValueError(f"{key} names the label {shown(label)}, which is not in the network; {cure}")
    if sum(label in factors for label in labels) > len(factors):
        raise ValueError(f"{key} names a label that two nodes have, as text and as a number; give a list instead")
    return np.array([factors.get(label, 1.0) for label in labels])
