"""The points of a sweep, from a grid or from a table with a row for each, and the scenario at every one."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from epicore._base import Advice, counted, pd, shown
from epicore.scenario import Scenario
from ._axes import (
    MOST_CELLS,
    checked_axes,
    checked_value,
    known_declaration,
    named_networks,
    refuse_idle_keys,
    scenario_at,
    why_idle,
)

POINT = "point"  # The column that names the rows of a table of points.


class Design(NamedTuple):
    """A grid takes its `axes` in every combination. A table takes them side by side, and has `labels` for its rows."""

    axes: dict[str, tuple[Any, ...]]
    labels: tuple[int | str, ...] | None = None

    @classmethod
    def of(cls, given: Any, scenario: Scenario) -> Design:
        return _from_table(given, scenario) if isinstance(given, pd.DataFrame) else cls(checked_axes(given, scenario))

    @property
    def n_points(self) -> int:
        return math.prod(map(len, self.axes.values())) if self.labels is None else len(self.labels)

    def points(self) -> Iterator[dict[str, Any]]:
        """The keys that each point sets. In a grid the last axis varies fastest; in a table an empty cell sets none."""
        if self.labels is None:
            return (dict(zip(self.axes, row, strict=True)) for row in itertools.product(*self.axes.values()))
        rows = zip(*self.axes.values(), strict=True)
        return ({key: cell for key, cell in zip(self.axes, row, strict=True) if cell is not None} for row in rows)

    @property
    def always_set(self) -> set[str]:
        """The keys whose values in the scenario itself count at no point."""
        return {key for key, values in self.axes.items() if self.labels is None or None not in values}

    def scenarios(self, scenario: Scenario, draws: int) -> list[Scenario]:
        if (cells := self.n_points * draws) > MOST_CELLS:
            raise ValueError(f"a sweep has at most {MOST_CELLS:,} points times draws; got {cells:,}, so use fewer")
        points, scenarios = list(self.points()), []
        for point in points:
            try:
                scenarios.append(scenario_at(scenario, point))
            except ValueError as error:
                if self.labels is None:
                    raise
                raise ValueError(Advice(f"at {point_text(point)}: ", str(error))) from None
        refuse_idle_keys(points, scenarios)
        return scenarios

    def surprises(self, scenarios: list[Scenario]) -> Iterator[str]:
        """What a table holds that may not do as its author expects."""
        if self.labels is None:
            return
        points = list(self.points())
        if repeats := len(points) - len({tuple(point.items()) for point in points}):
            yield (
                f"the table repeats {counted(repeats, 'row')}, and a repeat has the same runs; for runs of its own, "
                "give each row another number in a column 'seed'"
            )
        for key in self.axes:
            setting_it = (scenario for point, scenario in zip(points, scenarios, strict=True) if key in point)
            if reasons := [reason for scenario in setting_it if (reason := why_idle(scenario, key))]:
                yield f"{key} does nothing in {counted(len(reasons), 'row')}, where it may be left empty: {reasons[0]}"


def scenarios_on(scenario: Scenario, axes: Mapping[str, tuple[Any, ...]], draws: int) -> list[Scenario]:
    """The scenario at every point of a grid."""
    return Design(dict(axes)).scenarios(scenario, draws)


def point_text(point: Mapping[str, Any]) -> str:
    texts = {key: f"{value:.4g}" if isinstance(value, float) else shown(value) for key, value in point.items()}
    return ", ".join(f"{key} = {text}" for key, text in texts.items())


def _from_table(table: pd.DataFrame, scenario: Scenario) -> Design:
    # An index that is named after a setting holds its values, which must not pass for mere labels.
    if settings := [name for name in table.index.names if _is_setting(name, scenario) and name not in table]:
        table = table.reset_index(settings)
    for key in table.columns[table.columns.duplicated()]:
        raise ValueError(f"the table of points has two columns {shown(key)}; keep one")
    if POINT in table:
        table = table.set_index(POINT)
    if table.empty or len(table) > MOST_CELLS:
        raise ValueError(
            f"a table of points has a column for each setting, and 1 to {MOST_CELLS:,} rows; "
            f"got {table.shape[1]} by {len(table):,}"
        )
    labels = tuple(map(_label, table.index))
    return Design({key: _column(table, key, labels, scenario) for key in table.columns}, labels)


def _is_setting(name: Any, scenario: Scenario) -> bool:
    try:
        known_declaration(name, (), scenario)
    except ValueError:
        return False
    return True


def _label(name: Any) -> int | str:
    if isinstance(name, tuple):
        return ", ".join(map(str, name))
    return int(name) if isinstance(name, int | np.integer) else str(name)


def _column(table: pd.DataFrame, key: Any, labels: tuple[int | str, ...], scenario: Scenario) -> tuple[Any, ...]:
    cells = [_plain_cell(cell) for cell in table[key].array]
    is_text = any(isinstance(cell, str) for cell in cells)  # Then it is no parameter that another model could bring.
    try:
        declaration = known_declaration(key, () if is_text else table.columns, scenario)
    except ValueError as error:
        rule = f"each column is a setting, but for one called {POINT!r}, which names the rows: "
        raise ValueError(Advice(rule, str(error))) from None
    if all(cell is None for cell in cells):
        raise ValueError(f"the column {key} is empty; give it values, or leave it out")
    values = []
    for label, cell in zip(labels, named_networks(cells) if key == "network" else cells, strict=True):
        try:
            values.append(None if cell is None else checked_value(key, declaration, cell))
        except ValueError as error:
            raise ValueError(Advice(f"in row {shown(label)}: ", str(error))) from None
    return tuple(values)


def _plain_cell(cell: Any) -> Any:
    """None if it is empty."""
    if isinstance(cell, str):
        return cell.strip() or None
    if pd.api.types.is_scalar(cell) and pd.isna(cell):
        return None
    # As it is printed: widening a float32 of 0.1 would give 0.10000000149.
    return float(str(cell)) if isinstance(cell, np.floating) else cell
