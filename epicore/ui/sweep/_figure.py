"""The live plot of a sweep, as Bokeh sources: a new HoloViews object for every update would hold up the others."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from bokeh.models import (
    BasicTicker,
    ColorBar,
    ColumnDataSource,
    CustomJSTickFormatter,
    HoverTool,
    LinearColorMapper,
    Range1d,
    TapTool,
)
from bokeh.palettes import Viridis256
from bokeh.plotting import figure

from epicore.plots import PALETTE, R0_OF_ONE, THRESHOLD_COLOUR, Axis, literal, quantity_name, theory_dashes, theory_name
from epicore.studies import Columns
from epicore.ui.parts import themed
from epicore.ui.state import Store

_PLAIN_NUMBER = "return Number(tick.toPrecision(6)).toString()"
_LINE = ("xs", "ys", "colour", "dash", "width")
_SIMULATED, _PREDICTED = "#2a8fd0", PALETTE[2]  # The palette's own blue is too dim on the dark page.

Mark = tuple[str, str, str]  # In the legend: the name, the colour, and the dashes or "dot".


def with_interval(row: Any) -> str:
    if np.isnan(row.value):
        return "none"
    return f"{row.value:.3g}" + ("" if np.isnan(row.low) else f" ({row.low:.3g} to {row.high:.3g})")


class SweepFigure:
    """A curve for one axis, a phase diagram for two. `on_pick` gets the settings of a point that is clicked.

    `worded` puts a name in the words of the model's clock.
    """

    def __init__(
        self,
        store: Store,
        axes: Sequence[Axis],
        on_pick: Callable[[dict[str, Any]], None],
        worded: Callable[[str], str] = str,
    ) -> None:
        self.axes, self._on_pick, self._worded = axes, on_pick, worded
        self._points: list[dict[str, Any]] = []
        columns = ("x", "y", "left", "right", "bottom", "top", "value", "where", "text")
        self.cells = ColumnDataSource({name: [] for name in columns}, name="sweep-cells")
        self.lines = ColumnDataSource({name: [] for name in _LINE}, name="sweep-lines")
        self._measured = ColumnDataSource({"x": [], "y": []})
        self._colours = LinearColorMapper(Viridis256, low=0, high=1, nan_color="#88888830")
        self.figure = themed(store, self._plot())
        self.cells.selected.on_change("indices", self._picked)

    def _plot(self) -> Any:
        options: dict[str, Any] = {}
        for side, axis in zip("xy", self.axes, strict=False):
            options |= {
                f"{side}_axis_type": "log" if axis.log else "linear",
                f"{side}_range": Range1d(*axis.edges[[0, -1]]),
                f"{side}_axis_label": literal(self._worded(axis.name)),
            }
        frame = {"height": 440, "sizing_mode": "stretch_width", "tools": [], "toolbar_location": None, "name": "sweep"}
        plot = figure(**{"y_range": Range1d(0, 1), "min_border_right": 16, **frame, **options})
        for drawn, axis in zip((plot.xaxis, plot.yaxis), self.axes, strict=False):
            if axis.ticks:
                drawn.ticker, drawn.major_label_overrides = [place for place, _ in axis.ticks], dict(axis.ticks)
            elif axis.log:
                drawn.ticker = axis.round_values
                drawn.formatter = CustomJSTickFormatter(code=_PLAIN_NUMBER)
        if self.axes[0].ticks:
            plot.xaxis.major_label_orientation = 0.5
        if len(self.axes) == 2:
            colour = {"field": "value", "transform": self._colours}
            target = plot.quad("left", "right", "top", "bottom", color=colour, source=self.cells)
            bar = ColorBar(color_mapper=self._colours, ticker=BasicTicker(desired_num_ticks=5), height=12, padding=4)
            plot.add_layout(bar, "above")
            plot.grid.visible = False
        else:
            # The whole column above a point answers to the pointer, which a finger needs.
            target = plot.quad("left", "right", "top", "bottom", alpha=0, hover_alpha=0.1, source=self.cells)
        looks = {"line_color": "colour", "line_width": "width", "line_dash": {"field": "dash"}}
        plot.multi_line("xs", "ys", source=self.lines, **looks)
        if len(self.axes) == 1:
            plot.scatter("x", "y", size=9, color=_SIMULATED, source=self.cells)
        plot.scatter("x", "y", size=10, color="white", line_color="black", source=self._measured)
        for renderer in plot.renderers:
            renderer.nonselection_glyph = renderer.selection_glyph = None
        tooltip = "@where<br><b>@text</b><br>Click to see this outbreak"
        plot.add_tools(HoverTool(renderers=[target], tooltips=tooltip), TapTool(renderers=[target], mode="replace"))
        return plot

    def _picked(self, _name: str, _old: Any, indices: Sequence[int]) -> None:
        if len(indices):
            self.cells.selected.indices = []
            self.pick(indices[0])

    def pick(self, index: Any) -> None:
        if index in range(len(self._points)):
            self._on_pick(self._points[int(index)])

    def listed(self) -> list[str]:
        """Each point drawn, in words."""
        return [
            f"{where}: {text}" for where, text in zip(self.cells.data["where"], self.cells.data["text"], strict=True)
        ]

    def _name_of(self, point: Any) -> str:
        return ", ".join(f"{self._worded(axis.name)} = {axis.label(point[axis.key])}" for axis in self.axes)

    def show(self, rows: pd.DataFrame, measure: str, thresholds: pd.DataFrame | None) -> list[Mark]:
        """Draw the rows of one measure, and return the legend."""
        theories = [theory for theory in Columns.of(rows).theories if rows[theory].notna().any()]
        drawn = ["value"] if len(self.axes) == 2 else ["value", "high", *theories]
        top = 1.05 * float(np.nanmax([0, *rows[drawn].max()])) or 1.0
        self._points = rows[[axis.key for axis in self.axes]].to_dict("records")
        value = rows["value"].to_numpy(float)
        cells = {"value": value, "y": value, "bottom": np.zeros(len(rows)), "top": np.full(len(rows), top)}
        for axis, names in zip(self.axes, (("x", "left", "right"), ("y", "bottom", "top")), strict=False):
            places, index = axis.places(rows[axis.key]), axis.cells(rows[axis.key])
            cells |= dict(zip(names, (places, axis.edges[index], axis.edges[index + 1]), strict=True))
        texts = [with_interval(row) for row in rows[["value", "low", "high"]].itertuples()]
        self.cells.data = {**cells, "where": [self._name_of(point) for point in self._points], "text": texts}

        lines: list[tuple[Any, ...]] = []
        marks: list[Mark] = []
        if len(self.axes) == 2:
            self._colours.high = top / 1.05
            self.figure.above[0].title = self._worded(quantity_name(measure))
        else:
            self.figure.y_range.update(start=-0.02 * top, end=top)
            self.figure.yaxis.axis_label = self._worded(quantity_name(measure))
            marks.append(("Simulation, with its 95% interval", _SIMULATED, "dot"))
            lines += [(cells["x"], value, _SIMULATED, "solid", 2)] if self.axes[0].numeric else []
            intervals = zip(cells["x"], rows["low"], rows["high"], strict=True)
            lines += [([x, x], [low, high], _SIMULATED, "solid", 2) for x, low, high in intervals if low < high]
            for theory, dash in zip(theories, theory_dashes(theories), strict=True):
                lines.append((cells["x"], rows[theory].to_numpy(float), _PREDICTED, dash, 2.5))
                marks.append((theory_name(theory), _PREDICTED, dash))
        for side, axis in enumerate(self.axes):
            if axis.crosses_r0_of_one:
                ends = self.axes[1 - side].edges[[0, -1]] if len(self.axes) == 2 else [0, top]
                lines.append((*([1, 1], ends)[:: -1 if side else 1], THRESHOLD_COLOUR, "solid", 2))
                marks.append((R0_OF_ONE, THRESHOLD_COLOUR, ""))
        if thresholds is not None:
            self._add_thresholds(thresholds, top, lines, marks)
        self.lines.data = {name: [line[place] for line in lines] for place, name in enumerate(_LINE)}
        return marks

    def _add_thresholds(self, rows: pd.DataFrame, top: float, lines: list[Any], marks: list[Mark]) -> None:
        other = next((axis for axis in self.axes if axis.key != "transmission"), None)
        order = 1 if self.axes[0].key == "transmission" else -1
        if other is None:
            rows, places = rows.iloc[[0, 0]], np.array([0, top])
        else:
            rows = rows.iloc[np.argsort(other.places(rows[other.key]))]
            places = other.places(rows[other.key])
        theories = Columns.of(rows).theories
        for theory, dash in zip(theories, theory_dashes(theories), strict=True):
            if rows[theory].notna().any():
                lines.append((*(rows[theory].to_numpy(float), places)[::order], THRESHOLD_COLOUR, dash, 3))
                value = "" if other else f": {rows[theory].iloc[0]:.3g}"
                marks.append((f"Predicted threshold ({theory_name(theory)}){value}", THRESHOLD_COLOUR, dash))
        if rows["value"].isna().all():
            return
        if other is None:
            first = next(rows[["value", "low", "high"]].itertuples())
            lines.append(([first.value] * 2, places, THRESHOLD_COLOUR, "solid", 2))
            lines += [([end] * 2, places, THRESHOLD_COLOUR, "solid", 0.5) for end in (first.low, first.high) if end > 0]
            marks.append((f"Measured threshold: {with_interval(first)}", THRESHOLD_COLOUR, ""))
            return
        self._measured.data = dict(zip("xy", (rows["value"].to_numpy(float), places)[::order], strict=True))
        for low, high, place in zip(rows["low"], rows["high"], places, strict=True):
            lines += [(*([low, high], [place, place])[::order], "white", "solid", 2)] if low < high else []
        marks.append(("Measured threshold", "white", "dot"))
