"""`reduce_sweep`: take one axis out of a sweep's table, leaving its best value or a threshold."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from epicore._base import Floats, pd, shown, unknown
from ._design import POINT
from ._measures import MEASURES, parse_measure

_GOALS = ("max", "min", "threshold")
POLICY_KEYS = ("interventions", "vaccinated", "vaccinated_fraction", "strategy", "efficacy", "protection", "noticed")


class Columns(NamedTuple):
    """What the columns of a sweep's table hold. Their order tells, so a table read back from CSV serves as well."""

    axes: list[str]
    theories: list[str]

    @classmethod
    def of(cls, table: Any) -> Columns:
        names = list(getattr(table, "columns", ()))
        if not {"measure", "value", "low", "high", "draws"} <= set(names):
            raise ValueError(f"this takes the table that `sweep` returns; got {shown(table)}")
        axes = [name for name in names[: names.index("measure")] if name != POINT]
        return cls(axes, names[names.index("draws") + 1 :])


def is_scattered(table: pd.DataFrame) -> bool:
    """Whether a sweep of a table of points fills no more than half of the grid that its values span."""
    if POINT not in table:
        return False
    points = table[Columns.of(table).axes]
    return 2 * len(points.drop_duplicates()) <= math.prod(points.nunique(dropna=False).tolist())


def rows_of(table: pd.DataFrame, measure: str | None) -> pd.DataFrame:
    """The rows of one measure; unset, of the first."""
    measures = list(table["measure"].unique())
    if not measures:
        raise ValueError("the table has no rows")
    if measure is not None and measure not in measures:
        raise unknown("measure in this table", measure, measures)
    return table[table["measure"] == (measure or measures[0])]


def reduce_sweep(
    table: pd.DataFrame, over: str, *, to: str, measure: str | None = None, level: float | None = None
) -> pd.DataFrame:
    """Reduce the axis `over` of a sweep, for one measure, at each setting of the other axes.

    With `to` "max" or "min" there are two rows for each. The one whose `measure` is the key `over` holds the best value
    on the grid, with `low` to `high` spanning those that cannot be told from it; the other holds the measure there.
    With `to="threshold"` the one row holds the value at which the measure first passes `level`, by interpolation, and
    where the ends of its interval do; NaN if that is not on the grid. Theories are reduced in the same way.

    Along an axis of interventions or vaccination the measure must be over all runs, as "peak_of_all(H)" is.

    Args:
        table: The result of `sweep`.
        over: The key of the axis to take out.
        to: "max", "min" or "threshold".
        measure: Which of the table's measures; unset, the first.
        level: The value to be passed, for "threshold" alone.
    """
    axes, theories = Columns.of(table)
    if over not in axes:
        raise unknown("axis of this table", over, axes or ["none"])
    if to not in _GOALS:
        raise unknown("reduction", to, _GOALS)
    if (to == "threshold") != isinstance(level, int | float):
        raise ValueError(f"level is a number that to='threshold' needs, and no other reduction; got {shown(level)}")
    if is_scattered(table):
        raise ValueError(
            f"these points do not lie on a grid, so there are no lines along {over}; sort the table instead"
        )
    rows = rows_of(table, measure)
    if "step" in rows and rows["step"].notna().any():
        raise ValueError("a curve has a value for every step, and cannot be reduced; choose a measure with one value")
    if over.partition(".")[0] in POLICY_KEYS or over == "start.V":
        rows = _over_all_runs(table, rows, over, is_chosen=measure is not None)
    numeric = pd.api.types.is_numeric_dtype(rows[over]) and not pd.api.types.is_bool_dtype(rows[over])
    if to == "threshold" and not numeric:
        raise ValueError(f"a threshold lies between numbers, and the values of {over} are not numbers")

    others, reduced = [axis for axis in axes if axis != over], []
    for _, line in rows.groupby(others, sort=False, dropna=False) if others else [((), rows)]:
        line = line.sort_values(over) if numeric else line
        found = _best(line, over, theories, to, numeric) if level is None else _passing(line, over, theories, level)
        reduced += [{axis: line[axis].iloc[0] for axis in others} | row for row in found]
    result = pd.DataFrame(reduced, columns=[name for name in table.columns if name not in (POINT, over, "step")])
    step = {"over": over, "to": to, "measure": rows["measure"].iloc[0], "level": level}
    result.attrs = table.attrs | {"reduced": [*table.attrs.get("reduced", []), step]}
    return result


def _over_all_runs(table: pd.DataFrame, rows: pd.DataFrame, over: str, *, is_chosen: bool) -> pd.DataFrame:
    """A policy that prevents most outbreaks leaves only the worst, and would be ranked by those."""
    text, runs = rows["measure"].iloc[0], table.attrs.get("scenario", {}).get("runs", math.nan)
    if text.partition("(")[0] not in MEASURES or (rows["runs"] == runs * rows["draws"]).all():
        return rows
    if not (parsed := parse_measure(text)).kind.read:
        return rows
    whole = text.replace(parsed.key, f"{parsed.key}_all", 1)
    if not is_chosen and (table["measure"] == whole).any():
        return rows_of(table, whole)
    raise ValueError(
        f"{text} leaves out the runs that did not take off, so it cannot rank the values of {over}; sweep the measure "
        f"{whole!r}, and reduce that"
    )


def _whole_line(line: pd.DataFrame, over: str) -> dict[str, Any]:
    return {"measure": over, "runs": line["runs"].sum(), "draws": line["draws"].min()}


def _best(line: pd.DataFrame, over: str, theories: list[str], to: str, numeric: bool) -> Iterator[dict[str, Any]]:
    sign, settings = 1 if to == "max" else -1, line[over].to_numpy()
    where, there = _whole_line(line, over), {"measure": line["measure"].iloc[0], "runs": 0, "draws": 0}
    for column in ("value", *theories):
        values = line[column].to_numpy(float)
        if np.isnan(values).all():
            continue
        best = np.nanargmax(sign * values)
        where[column], there[column] = settings[best], values[best]
        if column == "value":
            there |= {name: line[name].iloc[best] for name in ("low", "high", "runs", "draws")}
            margins = (line["high"] - line["low"]).to_numpy(float) / 2
            # A value with no interval cannot be told from anything.
            tied = ~np.isnan(values) & ~(abs(values - values[best]) > np.hypot(margins, margins[best]))
            if numeric:
                where["low"], where["high"] = settings[tied][[0, -1]]
    yield where
    yield there


def _passing(line: pd.DataFrame, over: str, theories: list[str], level: float) -> Iterator[dict[str, Any]]:
    settings = line[over].to_numpy(float)
    columns = {name: line[name].to_numpy(float) - level for name in ("value", "low", "high", *theories)}
    row = {name: _first_crossing(settings, columns[name]) for name in ("value", *theories)}
    known = columns["value"][~np.isnan(columns["value"])]
    if not math.isnan(row["value"]):
        rising = known[0] <= 0
        for end, name in zip(("low", "high"), ("high", "low") if rising else ("low", "high"), strict=True):
            row[end] = _first_crossing(settings, columns[name], starts_above=not rising)
    yield _whole_line(line, over) | row


def _first_crossing(settings: Floats, excess: Floats, starts_above: bool | None = None) -> float:
    known = ~np.isnan(settings + excess)
    settings, excess = settings[known], excess[known]
    above = excess > 0
    if above.all() or not above.any() or starts_above not in (None, above[0]):
        return math.nan
    after = int(np.argmax(above != above[0]))
    share = excess[after - 1] / (excess[after - 1] - excess[after])
    return settings[after - 1] + share * (settings[after] - settings[after - 1])
