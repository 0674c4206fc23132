"""`Turnover`: at the end of its lifespan a node is replaced by a newborn."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from epicore._base import FrozenDict, shown
from epicore.model.values import Change
from ._duration import Duration
from ._transition import changed_shares, checked_target, refuse_bad_shares

AGES = ("age", "age_band")  # The attributes that would change if nodes grew older.


def checked_born(key: str, born: Any) -> FrozenDict:
    if not isinstance(born, str | Mapping):
        raise ValueError(f'{key} is a table of shares by state, such as {{"V": 0.8, "S": "rest"}}; got {shown(born)}')
    shares = checked_target(key, born)
    shares = FrozenDict({shares: 1.0}) if isinstance(shares, str) else shares
    try:
        refuse_bad_shares(shares)
    except ValueError as error:
        raise ValueError(f"{key}: {error}") from None
    return shares


def born_with_values(born: Mapping[str, Any], change: Change) -> FrozenDict:
    return checked_born("born", changed_shares(born, change))


class Turnover(NamedTuple):
    lifespan: Duration
    born: Mapping[str, Any]  # The share of the newborn in each state. Those in V have had a dose, which may fail.

    def with_values(self, change: Change) -> "Turnover":
        return Turnover(self.lifespan.with_values(change), born_with_values(self.born, change))
