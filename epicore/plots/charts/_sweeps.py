"""A sweep's table as curves, or as a phase diagram."""

from __future__ import annotations

from typing import Any

import numpy as np

from epicore._base import pd
from epicore.model import clock_of
from epicore.plots.plain import (
    COLOUR_MAP,
    PALETTE,
    R0_OF_ONE,
    THRESHOLD_COLOUR,
    Axis,
    literal,
    quantity_name,
    theory_dashes,
    theory_name,
)
from epicore.studies import POINT, Columns, is_scattered, rows_of
from ._style import framed, hv, legend_key, side_by_side, styled

_MOST_MARKERS = 60
_MOST_NAMES = 12


def sweep(table: pd.DataFrame, measure: str | None = None, *, thresholds: pd.DataFrame | None = None) -> Any:
    """One measure along the first axis of a sweep's `table`, with its 95% interval and each theory dashed.

    There is a line for each setting of the other axes; a measure such as "curve(I)" is drawn along the steps. Unset,
    `measure` is the table's first. `thresholds`, from `measure_threshold`, stand on an axis of transmission.
    Points from a table that is no grid stand under their names if these are text, and otherwise against each key.
    """
    rows, axes, theories = _chosen(table, measure)
    if is_scattered(table):
        if thresholds is not None:
            raise ValueError("a threshold is drawn on a curve, and these points do not lie on a grid; leave it out")
        return _scattered(table, rows, axes, theories)
    if not axes:
        raise ValueError("this sweep has one point, so there is no curve to draw; read its table instead")
    if len(axes) > 1 and not axes[0].numeric and axes[1].numeric:
        axes[:2] = axes[1], axes[0]
    along, others = axes[0], axes[1:]
    layers, keys = [], [other.key for other in others]
    for number, (values, line) in enumerate(rows.groupby(keys, sort=False, dropna=False) if keys else [((), rows)]):
        line = line.sort_values(along.key) if along.numeric else line
        label = ", ".join(f"{axis.name}: {axis.label(value)}" for axis, value in zip(others, values, strict=True))
        layers += _line(line, along, theories, label or "Simulation, 95% interval", PALETTE[number % len(PALETTE)])
    layers += [legend_key(theory_name(theory), dash=_dash(theory)) for theory in theories]
    if thresholds is not None:
        if along.key != "transmission" or len(found := _threshold_rows(thresholds)) != 1:
            raise ValueError("one threshold can be drawn, on a sweep whose first axis is transmission")
        layers += _upright_thresholds(found, _top(rows, theories))
    layers += _r0_of_one(along, (0, _top(rows, theories)), 1)
    xlabel, ylabel = (_worded(table, name) for name in (along.name, quantity_name(rows["measure"].iloc[0])))
    return framed(hv.Overlay(layers), xlabel=xlabel, ylabel=ylabel, logx=along.log, **_ticks(along), **_span(along))


def phase_diagram(table: pd.DataFrame, measure: str | None = None, *, thresholds: pd.DataFrame | None = None) -> Any:
    """One measure as a colour over the two axes of a sweep's `table`. Unset, `measure` is the table's first.

    If one axis is transmission, `thresholds` is drawn over it: a sweep of the measure "threshold" along the other.
    """
    rows, axes, _ = _chosen(table, measure)
    if len(axes) != 2:
        raise ValueError(f"a phase diagram needs a sweep along two axes; this one has {len(axes)}, so use plots.sweep")
    if is_scattered(table):
        raise ValueError("a phase diagram needs points on a grid; for these, use plots.sweep")
    across, up = axes
    values = np.full((len(up.values), len(across.values)), np.nan)
    values[up.cells(rows[up.key]), across.cells(rows[across.key])] = rows["value"]
    name = literal(_worded(table, quantity_name(rows["measure"].iloc[0])))
    mesh = hv.QuadMesh((across.edges, up.edges, values), ["x", "y"], hv.Dimension("value", label=name))
    layers = [
        styled(mesh, cmap=COLOUR_MAP, colorbar=True, clabel=name, colorbar_opts={"title_text_font_style": "normal"})
    ]
    if thresholds is not None:
        layers += _threshold_lines(_threshold_rows(thresholds), across, up)
    layers += _r0_of_one(across, up.edges[[0, -1]], 1) + _r0_of_one(up, across.edges[[0, -1]], -1)
    limits = {"xlim": tuple(across.edges[[0, -1]]), "ylim": tuple(up.edges[[0, -1]])}
    options = {"logx": across.log, "logy": up.log, "show_grid": False, **_ticks(across, up), **limits}
    return framed(hv.Overlay(layers), xlabel=_worded(table, across.name), ylabel=_worded(table, up.name), **options)


def _scattered(table: pd.DataFrame, rows: pd.DataFrame, axes: list[Axis], theories: list[str]) -> Any:
    """No line joins such points, since they differ in several keys at once."""
    ylabel = _worded(table, quantity_name(rows["measure"].iloc[0]))
    if axes[0].key == "step":
        return _curve_of_each_point(rows, axes[0], theories, _worded(table, axes[0].name), ylabel)
    if rows[POINT].nunique() <= _MOST_NAMES and not pd.api.types.is_numeric_dtype(rows[POINT]):
        axes = [Axis.of(POINT, rows[POINT])]
    panels = []
    for axis in axes:
        places = axis.places(rows[axis.key])
        means = hv.Scatter((places, rows["value"].to_numpy(float)), "x", "y", label="Simulation, 95% interval")
        layers = [
            _bars((places, rows["low"].to_numpy(float)), (places, rows["high"].to_numpy(float)), PALETTE[0]),
            styled(means, color=PALETTE[0], size=6),
        ]
        for number, theory in enumerate(theories, 1):
            predicted = hv.Scatter((places, rows[theory].to_numpy(float)), "x", "y", label=theory_name(theory))
            layers.append(styled(predicted, color=PALETTE[number % len(PALETTE)], size=6, marker="x"))
        options = {"logx": axis.log, **_ticks(axis), **_span(axis)}
        panels.append(framed(hv.Overlay(layers), xlabel=_worded(table, axis.name), ylabel=ylabel, **options))
    return panels[0] if len(panels) == 1 else side_by_side(panels)


def _curve_of_each_point(rows: pd.DataFrame, steps: Axis, theories: list[str], xlabel: str, ylabel: str) -> Any:
    curves = rows.groupby((rows["step"] == 0).cumsum().to_numpy())  # Two points may share a name.
    layers = []
    for number, (_, curve) in enumerate(curves):
        if len(curves) <= len(PALETTE):
            layers += _line(curve, steps, theories, f"Point {curve[POINT].iloc[0]}", PALETTE[number])
        else:
            layers.append(styled(hv.Curve((curve["step"], curve["value"]), "x", "y"), color=PALETTE[0], alpha=0.4))
    if len(curves) <= len(PALETTE):
        layers += [legend_key(theory_name(theory), dash=_dash(theory)) for theory in theories]
    return framed(hv.Overlay(layers), xlabel=xlabel, ylabel=ylabel, **_span(steps))


def _chosen(table: pd.DataFrame, measure: str | None) -> tuple[pd.DataFrame, list[Axis], list[str]]:
    """The rows of one measure, the axes along which they vary, and the theories that predict it."""
    keys, theories = Columns.of(table)
    rows = rows_of(table, measure)
    if "step" in rows and rows["step"].notna().any():
        keys = ["step", *keys]
    if POINT in rows and not is_scattered(table):
        rows = rows.drop_duplicates(keys)
    axes = [Axis.of(key, rows[key]) for key in keys]
    varying = [axis for axis in axes if len(axis.values) > 1] or axes[:1]
    return rows, varying, [theory for theory in theories if rows[theory].notna().any()]


def _dash(theory: str) -> str:
    return theory_dashes([theory])[0]


def _ticks(*axes: Axis) -> dict[str, Any]:
    return {f"{side}ticks": axis.ticks for side, axis in zip("xy", axes, strict=False) if not axis.numeric}


def _span(axis: Axis) -> dict[str, Any]:
    return {"xlim": (0, axis.values[-1] or 1) if axis.key == "step" else tuple(axis.edges[[0, -1]])}


def _top(rows: pd.DataFrame, theories: list[str]) -> float:
    return float(np.nanmax([0, *rows[["value", "high", *theories]].max()])) or 1.0


def _bars(starts: tuple[Any, ...], ends: tuple[Any, ...], colour: str) -> Any:
    return styled(hv.Segments((*starts, *ends), ["x", "y", "x1", "y1"]), color=colour, width=1.5)


def _line(line: pd.DataFrame, along: Axis, theories: list[str], label: str, colour: str) -> list[Any]:
    places = along.places(line[along.key])
    value, low, high = (line[name].to_numpy(float) for name in ("value", "low", "high"))
    if len(line) > _MOST_MARKERS or along.key == "step":
        known = ~np.isnan(low)
        layers = [
            styled(hv.Area((places[known], low[known], high[known]), "x", ["y", "high"]), color=colour, alpha=0.2),
            styled(hv.Curve((places, value), "x", "y", label=label), color=colour, width=2),
        ]
    else:
        layers = [styled(hv.Curve((places, value), "x", "y"), color=colour, width=1.5)] if along.numeric else []
        layers.append(_bars((places, low), (places, high), colour))
        layers.append(styled(hv.Scatter((places, value), "x", "y", label=label), color=colour, size=7))
    for theory in theories:
        predicted = hv.Curve((places, line[theory].to_numpy(float)), "x", "y")
        layers.append(styled(predicted, color=colour, dash=_dash(theory), width=1.5))
    return layers


def _r0_of_one(axis: Axis, ends: Any, order: int) -> list[Any]:
    if not axis.crosses_r0_of_one:
        return []
    line = hv.Curve(([1, 1], list(ends))[::order], "x", "y", label=R0_OF_ONE)
    return [styled(line, color=THRESHOLD_COLOUR, width=1.5)]


def _threshold_rows(thresholds: pd.DataFrame) -> pd.DataFrame:
    Columns.of(thresholds)
    rows = thresholds[thresholds["measure"].str.match("threshold|transmission")]
    if rows.empty:
        raise ValueError("thresholds is a table from measure_threshold, or from a sweep of the measure 'threshold'")
    return rows_of(rows, None)


def _upright_thresholds(rows: pd.DataFrame, top: float) -> list[Any]:
    row, layers = rows.iloc[0], []
    if not np.isnan(row["low"]):
        interval = hv.Area(([row["low"], row["high"]], [top, top]), "x", "y")
        layers.append(styled(interval, color=THRESHOLD_COLOUR, alpha=0.2))
    named: list[tuple[str, float, str | None]] = [("Measured threshold", row["value"], None)]
    named += [(f"Threshold: {theory_name(key)}", row[key], _dash(key)) for key in Columns.of(rows).theories]
    for label, value, dash in named:
        if not np.isnan(value):
            line = hv.Curve(([value, value], [0, top]), "x", "y", label=label)
            layers.append(styled(line, color=THRESHOLD_COLOUR, dash=dash, width=1.5))
    return layers


def _threshold_lines(rows: pd.DataFrame, across: Axis, up: Axis) -> list[Any]:
    other, order = (up, 1) if across.key == "transmission" else (across, -1)
    if "transmission" not in (across.key, up.key) or other.key not in rows:
        raise ValueError(f"thresholds are drawn on a diagram of transmission, and must be swept along {other.key}")
    rows = rows.sort_values(other.key) if other.numeric else rows
    places, layers = other.places(rows[other.key]), []

    def points(column: str) -> tuple[Any, ...]:
        return (rows[column].to_numpy(float), places)[::order]

    for theory in Columns.of(rows).theories:
        if rows[theory].notna().any():
            line = hv.Curve(points(theory), "x", "y", label=f"Threshold: {theory_name(theory)}")
            layers.append(styled(line, color=THRESHOLD_COLOUR, dash=_dash(theory), width=2.5))
    if rows["value"].notna().any():
        measured = hv.Scatter(points("value"), "x", "y", label="Measured threshold")
        layers += [
            _bars(points("low"), points("high"), "white"),
            styled(measured, color="white", size=8, line_color="black"),
        ]
    return layers


def _worded(table: Any, name: str) -> str:
    keys = table.attrs.get("scenario", {})
    return clock_of(keys.get("model", ""), keys.get("time"), keys.get("unit")).worded(name)
