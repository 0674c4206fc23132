"""Node attributes from a table."""

from __future__ import annotations

import warnings
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from epicore._base import Advice, Using, counted, pd, shown, unknown


class Copy(dict):
    """What `Network.attributes` gives: changing it cannot change the network, and says so."""

    def _changing(name: str) -> Any:  # type: ignore[misc]
        def change(self: Copy, *arguments: Any, **options: Any) -> Any:
            cure = "network = network.with_attributes({'age': values})"
            warnings.warn(
                f"a network never changes, so this alters only a copy of its attributes; use {cure}", stacklevel=2
            )
            return getattr(dict, name)(self, *arguments, **options)

        return change

    __setitem__, __delitem__, __ior__, update, pop, setdefault, clear = map(
        _changing, ("__setitem__", "__delitem__", "__ior__", "update", "pop", "setdefault", "clear")
    )

    def __reduce__(self) -> tuple[Any, ...]:
        return dict, (dict(self),)


def node_values(table: Any, on: Hashable | None, labels: Sequence[Hashable]) -> dict[str, np.ndarray]:
    """For each column, a value for each of `labels`."""
    if hasattr(table, "columns"):
        if on is not None and on not in table.columns:
            raise unknown("column of labels", on, map(str, table.columns))
        if table.columns.has_duplicates:
            raise ValueError(
                f"two columns are called {shown(table.columns[table.columns.duplicated()][0])}; rename one"
            )
        rows = _rows_of((table.index if on is None else table[on]).tolist(), labels)
        if on is None and isinstance(table.index, pd.RangeIndex):
            _refuse_row_numbers(table, labels)
        return {str(name): _picked(table[name].tolist(), rows) for name in table.columns if name != on}
    if not isinstance(table, Mapping) or on is not None:
        raise ValueError(f"attributes are a DataFrame, or a table such as {{'age': [34, 7]}}; got {shown(table)}")
    return {str(name): _column(name, values, labels) for name, values in table.items()}


def _refuse_row_numbers(table: pd.DataFrame, labels: Sequence[Hashable]) -> None:
    """Row numbers may match numbered nodes by accident, while a column has the real labels in another order."""
    known = set(labels)
    for name in table.columns:
        values = table[name].tolist()
        is_id = table[name].dtype.kind in "iu" and len(set(values)) == len(values) > 2 and known.issuperset(values)
        if is_id and values != list(table.index):
            cure = f"pass on={shown(name)} if it does, or else give the columns as a dictionary of lists"
            raise ValueError(f"the column {shown(name)} may hold the labels, rather than the row numbers; {cure}")


def _column(name: Hashable, values: Any, labels: Sequence[Hashable]) -> np.ndarray:
    if hasattr(values, "items"):
        pairs = list(values.items())
        return _picked([value for _, value in pairs], _rows_of([label for label, _ in pairs], labels))
    listed = list(values) if isinstance(values, Iterable) and not isinstance(values, str | bytes | set) else []
    if len(listed) != len(labels):
        cure = f"give a list with a value for each of the {len(labels):,} nodes, or a dictionary by label"
        raise ValueError(f"the attribute {shown(name)} is {shown(values)}; {cure}")
    return _picked(listed, range(len(labels)))


def _rows_of(named: list[Any], labels: Sequence[Hashable]) -> list[int]:
    """Each node's row, or −1. A table's 7 stands for the label "7", and its "7" for 7, unless both are there."""
    row_of = {label: row for row, label in enumerate(named)}
    if len(row_of) < len(named):
        twice = next(label for row, label in enumerate(named) if row_of[label] != row)
        raise ValueError(f"the label {shown(twice)} has two rows of attributes; keep one")
    known = set(labels)
    by_text = {str(label): row for label, row in row_of.items() if label not in known}
    rows = [row_of.get(label, by_text.get(str(label), -1)) for label in labels]
    found = len(set(rows) - {-1})
    if not found:
        cause = f"none of the table's labels, such as {shown(named[:3])}, is in the network, whose labels begin "
        cure = "; if a column holds the labels, name it "
        raise ValueError(Advice(cause, shown(list(labels[:3])), cure, Using("on")))
    faults = [f"{counted(rows.count(-1), 'node')} without a row got no value"] if -1 in rows else []
    if found < len(named):
        faults.append(f"{counted(len(named) - found, 'row')} named no node of the network")
    if faults:
        warnings.warn(", and ".join(faults), stacklevel=5)
    return rows


def _picked(values: list[Any], rows: Iterable[int]) -> np.ndarray:
    """Plain Python values, with None wherever one is missing."""
    plain = [value.item() if isinstance(value, np.generic) else value for value in values]
    column = np.fromiter([*plain, None], object)
    column[pd.isna(column)] = None
    return column[list(rows)]
