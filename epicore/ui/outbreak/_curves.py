"""The live curves. They are Bokeh sources, not HoloViews objects, which take a hundred times as long to update."""

from collections.abc import Iterable, Sequence
from typing import Any

import panel as pn
import param
from bokeh.models import (
    BasicTicker,
    ColumnDataSource,
    HoverTool,
    LinearScale,
    LogScale,
    LogTicker,
    NumeralTickFormatter,
    Range1d,
)
from bokeh.plotting import figure
from panel.custom import Child
from panel.viewable import Viewer

from epicore._base import counted
from epicore.model import VACCINATED
from epicore.plots import (
    NEW_CASES,
    Drawing,
    Line,
    bands,
    drawn_states,
    new_case_curves,
    spans,
    state_lines,
    theory_dashes,
    theory_lines,
)
from epicore.ui.parts import Component, push, themed
from epicore.ui.state import Store, link_keys, splitting_attributes
from . import _lines
from ._comparison import unit_ratio

_LINKED = link_keys(
    "curves",
    hidden="the curves that are shown",
    log="the log axis",
    new_cases="the curve of new cases",
    zoom="the zoom",
)
_DRAWN_FROM = ["runs", "done", "run_index", "predictions", "aligned", "split_by", "pinned"]


def _columns(lines: Iterable[Line], fields: Sequence[str] = Line._fields) -> dict[str, list[Any]]:
    lines = list(lines)
    return {field: [getattr(line, field) for line in lines] for field in fields}


class CurvesFrame(Component):
    """What surrounds the plot: its switches, its legend, and the cursor, which follows the animation in the browser.

    It reads what to show from the plot's `tags`, and whether it is stale from those of the x range. Setting a parameter
    of its own would make Panel search all the plot's models, and double the cost of an edit.
    """

    plot = Child()
    store_name = param.String()

    scripts = ("_curves.js",)
    sheets = ("form", "curves")


class LiveCurves(Viewer):
    hidden = param.List([], item_type=str, doc="The states that are not drawn.")
    log = param.Boolean(doc="Whether the vertical axis is logarithmic.")
    new_cases = param.Boolean(doc="Whether the new cases in each step are drawn, in place of the states.")
    zoom = param.List([], item_type=(int, float), bounds=(0, 2), doc="The first and last step shown, if not all.")

    def __init__(self, store: Store, height: int = 440) -> None:
        super().__init__()
        self._store = store
        self._splitting = store.workers.new(heavy=True)
        self._groups: list[Line] = []
        self._split: Any = None
        self.drawing: Drawing | None = None  # What is on the screen.
        self.lines = ColumnDataSource(_columns([]), name="lines")
        self.bands = ColumnDataSource(_columns([], ("x", "y", "colour")), name="bands")
        self.figure = themed(store, self._plot(height))
        self._frame = CurvesFrame(plot=pn.pane.Bokeh(self.figure, margin=0), store_name=store.name)
        self._frame.on_msg(lambda event: self._act(**event.data))
        store.keep_in_link(self, _LINKED)
        store.param.watch(self._draw, _DRAWN_FROM)
        self.param.watch(self._draw, list(_LINKED.values()))
        for worker in (store.simulating, self._splitting):
            worker.param.watch(self._show_busy, "busy")
        self._show_busy()
        self._draw()

    def __panel__(self) -> CurvesFrame:
        return self._frame

    def _plot(self, height: int) -> Any:
        plot = figure(
            height=height,
            sizing_mode="stretch_width",
            x_range=Range1d(0, 1),
            y_range=Range1d(0, 1),
            x_axis_label="Step",
            tools=[],
            toolbar_location=None,
            min_border_right=16,
            name="curves",
        )
        plot.xgrid.visible = False
        plot.xaxis.ticker.min_interval = 1
        plot.yaxis.formatter = NumeralTickFormatter(format="0,0.[00]")
        plot.patches("x", "y", color="colour", fill_alpha=0.17, line_color=None, source=self.bands)
        looks = {"line_color": "colour", "line_width": "width", "line_alpha": "alpha", "line_dash": {"field": "dash"}}
        lines = plot.multi_line("x", "y", source=self.lines, **looks)
        tooltip = "<b>@name</b><br>at $snap_x{0.[00]}: $snap_y{0,0.[0]}"
        plot.add_tools(HoverTool(renderers=[lines], tooltips=tooltip, line_policy="nearest"))
        return plot

    def _act(self, action: str, value: Any = None) -> None:
        if action == "toggle" and isinstance(value, str):
            self.hidden = sorted({*self.hidden} ^ {value})
        elif action in ("aligned", "split_by"):
            setattr(self._store, action, value)
        elif action in ("log", "new_cases", "zoom"):
            setattr(self, action, value)
        elif action in ("pin", "another_run"):
            getattr(self._store, action)()

    def _show_busy(self, *_: Any) -> None:
        self.figure.x_range.tags = [self._store.simulating.busy or self._splitting.busy]
        push(self._frame)

    def _draw(self, *_: Any) -> None:
        store, runs = self._store, self._store.runs
        if runs is None:
            return
        attributes = splitting_attributes(store.network)
        split_by = store.split_by if store.split_by in attributes else ""
        self._ask_for_groups(split_by)
        aligned = store.aligned and store.curves[True].n_runs > 0 and not split_by
        shift = float(store.curves[aligned].shifts[store.run_index])
        drawing, chips = self._by_group() if split_by else self._by_state(aligned, shift)

        steps = store.curves[aligned].steps
        last = max([steps[-1], steps[0] + 1, *(line.x[-1] for line in drawing.lines if line.alpha < 1)])
        zoomed = len(self.zoom) == 2 and steps[0] <= self.zoom[0] < min(self.zoom[1], last)
        start, end = (self.zoom[0], min(self.zoom[1], last)) if zoomed else (steps[0], last)
        held = spans(runs, store.run_index, runs.steps)
        periods = [(number, name, began + shift, ended + shift) for number, name, began, ended in held]
        interventions, started = runs.experiment.interventions, {period[0] for period in periods}
        idle = [one.title for number, one in enumerate(interventions) if number not in started]
        drawing = drawing._replace(
            spans=[(f"{interventions[number].legend}, in the animated run", *ends) for number, _, *ends in periods],  # type: ignore[misc]
            marks=[*drawing.marks, *((f"{name}: never started in the animated run", 0, 0, "") for name in idle)],
            x_label=runs.model.clock.axis,
        )
        self._show(_lines.framed(drawing, (float(start), float(end)), self.log))
        state = {
            "chips": chips,
            "marks": drawing.marks,
            "shift": shift,
            "spans": [period[1:] for period in periods],
            "switches": [["aligned", store.aligned], ["log", self.log], ["new_cases", self.new_cases]],
            "all": runs.model.clock.worded("All steps"),
            "zoomed": bool(zoomed),
            "attributes": attributes,
            "split_by": split_by,
            "pinned": store.pinned is not None,
            "description": self._description(),
        }
        self.figure.tags = [state]
        push(self._frame)

    def _show(self, drawing: Drawing) -> None:
        plot, self.drawing = self.figure, drawing
        plot.x_range.update(start=drawing.x_range[0], end=drawing.x_range[1])
        plot.y_range.update(start=drawing.y_range[0], end=drawing.y_range[1])
        if drawing.log != isinstance(plot.y_scale, LogScale):
            plot.y_scale, plot.yaxis.ticker = (
                (LogScale(), LogTicker()) if drawing.log else (LinearScale(), BasicTicker())
            )
            plot.ygrid.ticker = plot.yaxis.ticker
        plot.xaxis.axis_label, plot.yaxis.axis_label = drawing.x_label, drawing.y_label
        self.lines.data = _columns(_lines.thinned(drawing.lines))
        self.bands.data = _columns(map(_lines.outline, drawing.bands), ("x", "y", "colour"))

    def _by_state(self, aligned: bool, shift: float) -> tuple[Drawing, list[Any]]:
        store, runs, curves = self._store, self._store.runs, self._store.curves[aligned]
        offered = drawn_states(runs)
        states = [state for state in offered if state.key not in self.hidden]
        chips: list[Any] = [[state.name, state.colour, state.key, state in states] for state in offered]
        animated = {state: runs[state][store.run_index] for state in runs.states}
        if self.new_cases:
            states, chips = [NEW_CASES], [[NEW_CASES.name, NEW_CASES.colour, None, True]]
            curves, animated = new_case_curves(runs, curves), {NEW_CASES.key: runs.new_cases[store.run_index]}
        count = counted(curves.n_runs, "aligned outbreak" if aligned else "run")
        mean = f"{'B: mean' if store.pinned else 'Mean'} of {count}"
        marks: list[Any] = [(mean, 3.5, 1, ""), ("5–95% of runs", 12, 0.2, ""), ("Animated run", 1.2, 1, "")]
        lines: list[Line] = []
        if (pinned := store.pinned) is not None:
            earlier = pinned.curves[aligned and pinned.curves[True].n_runs > 0]
            earlier = new_case_curves(pinned.runs, earlier) if self.new_cases else earlier
            scale = runs.n_nodes / pinned.runs.n_nodes
            stretch = unit_ratio(pinned.runs, runs)
            per_report = pinned.runs.reports / runs.reports / stretch if self.new_cases else 1
            means = {state: scale * per_report * counts for state, counts in earlier.mean.items()}
            lines += state_lines(stretch * earlier.steps, means, states, "A", width=7, alpha=0.4)
            if pinned.scenario.steps is None and not pinned.runs.experiment.endless:
                lines = [_lines.held_until(line, runs.steps) for line in lines]
            marks.insert(0, ("A: mean" if scale == 1 else f"A: mean, scaled to {runs.n_nodes:,} nodes", 7, 0.4, ""))
        lines += state_lines(curves.steps, curves.mean, states, "mean")
        lines += state_lines(curves.steps + shift, animated, states, "animated run", width=1.2)
        predicted = [state for state in states if state is not VACCINATED]
        for prediction, dash in zip(store.predictions.values(), theory_dashes(store.predictions), strict=True):
            lines += theory_lines(prediction, runs, aligned, predicted, dash)
            marks.append((prediction.name, 2.5, 1, dash))
        colours = [(state.name, state.colour) for state in states]
        per = f" per 1/{runs.reports} {runs.model.clock.noun}" if runs.reports > 1 else ""
        return Drawing(
            lines, bands(curves, states), colours, marks, f"New cases{per}" if self.new_cases else "Nodes"
        ), chips

    def _by_group(self) -> tuple[Drawing, list[Any]]:
        colours = [(line.name, line.colour) for line in self._groups]
        marks = [(f"Mean of {counted(self._store.runs.n_runs, 'run')}", 3.0, 1.0, "")]
        drawing = Drawing(self._groups, [], colours, marks, "Infectious, % of each group")
        return drawing, [[*colour, None, True] for colour in colours]

    @property
    def busy(self) -> bool:
        return self._splitting.busy

    def _ask_for_groups(self, split_by: str) -> None:
        runs = self._store.runs
        wanted = (runs, split_by) if split_by and self._store.done else None
        if wanted == self._split:
            return
        self._split, self._groups = wanted, []
        self._splitting.cancel()

        def show(groups: list[Line]) -> None:
            self._groups = groups
            self._draw()

        if wanted:
            self._splitting.start(lambda: _lines.group_lines(runs, split_by), show)

    def _description(self) -> str:
        model, curves = self._store.model, self._store.curves[False]
        infectious = model.compartments.infectious_in(curves.mean)
        peak = model.clock.at(curves.steps[infectious.argmax()])
        return (
            f"Curves of the nodes in each state, over time. The mean number infectious peaks at "
            f"{infectious.max():,.0f} at {peak} and ends at {infectious[-1]:,.0f}."
        )
