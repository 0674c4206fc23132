"""The live curves. The browser draws them itself, from one short text."""

import functools
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import param
from panel.viewable import Viewer

from epicore._base import counted
from epicore.model import STATES, VACCINATED, State
from epicore.plots import (
    NEW_CASES,
    Drawing,
    Line,
    Mark,
    bands,
    drawn_states,
    new_case_curves,
    spans,
    state_lines,
    theory_colour,
    theory_dashes,
    theory_lines,
)
from epicore.ui.parts import Component, packed
from epicore.ui.state import Store, link_keys, splitting_attributes
from . import _lines
from ._comparison import unit_ratio
from ._figures import figures, over_all_runs

_LINKED = link_keys(
    "curves",
    hidden="the curves that are shown",
    log="the log axis",
    new_cases="the curve of new cases",
    zoom="the zoom",
    theory="the theory that is picked out",
)
_DRAWN_FROM = ["runs", "done", "run_index", "predictions", "aligned", "split_by", "pinned", "watched"]
_ALL_INFECTIOUS = State("all infectious", "All infectious", "#C9304A")
_MOST_STATES = 4  # That can be told apart with their bands and theories.
_FAINT = 0.2
_SHAPE = ("x", "y", "colour")


def _columns(lines: Iterable[Line], fields: Sequence[str] = Line._fields) -> dict[str, list[Any]]:
    lines = list(lines)
    return {field: [getattr(line, field) for line in lines] for field in fields}


def _theory_lines(prediction: Any, runs: Any, aligned: bool, dash: str, states: list[State]) -> list[Line]:
    return theory_lines(prediction, runs, aligned, [state for state in states if state is not VACCINATED], dash)


class CurvesFrame(Component):
    """The plot with its switches, its legend, and the cursor, which follows the animation in the browser."""

    drawing = param.String(doc="What `LiveCurves` has `sent`, packed.")
    busy = param.Boolean()
    store_name = param.String()

    scripts = ("../parts/_packed.js", "../parts/_morph.js", "_sample.js", "_plot.js", "_curves.js")
    sheets = ("form", "curves")


class LiveCurves(Viewer):
    hidden = param.List(None, item_type=str, doc="The states that are not drawn; unset, those that matter least.")
    theory = param.String(doc="The one that is picked out from the others, if any.")
    theory_marks = param.Dict({}, doc="How each theory is drawn.")
    log = param.Boolean(doc="Whether the vertical axis is logarithmic.")
    new_cases = param.Boolean(doc="Whether the new cases in each step are drawn, in place of the states.")
    zoom = param.List(None, item_type=(int, float), bounds=(0, 2), doc="The first and last step shown; empty for all.")

    def __init__(self, store: Store) -> None:
        super().__init__()
        self._store = store
        self._splitting = store.workers.new(heavy=True)
        self._groups: list[Line] = []
        self._split: Any = None
        self.drawing: Drawing | None = None  # What is on the screen.
        self.sent: dict[str, Any] = {}  # The same as the browser has it: by columns, and with the `state` of the frame.
        self._frame = CurvesFrame(
            store_name=store.name,
            styles={"height": "var(--ec-height, 520px)", "container-type": "size"},
        )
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

    def _act(self, action: str, value: Any = None) -> None:
        if action == "toggle" and isinstance(value, str):
            self.hidden = sorted(self._hidden() ^ {value})
        elif action == "theory" and isinstance(value, str):
            self.pick_out(value)
        elif action in ("aligned", "split_by"):
            setattr(self._store, action, value)
        elif action in ("log", "new_cases", "zoom"):
            setattr(self, action, value)
        elif action in ("pin", "another_run"):
            getattr(self._store, action)()

    def pick_out(self, theory: str) -> None:
        """Or, if it is picked out already, put it back among the others."""
        self.theory = "" if theory == self.theory else theory

    def _hidden(self) -> set[str]:
        """In a crowded plot, the states that only mirror the others or dwarf them."""
        own = self._store.model.compartments
        if self.hidden is not None:
            return set(self.hidden)
        if len(own.states) > _MOST_STATES:
            recovered = (STATES.keys() & own.immune) - {VACCINATED.key}
            return {own.susceptible, *own.latent, *recovered}
        return {own.susceptible} if own.reinfects or len(self._store.predictions) > 1 else set()

    def _show_busy(self, *_: Any) -> None:
        self._frame.busy = self._store.simulating.busy or self._splitting.busy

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
        last = max([steps[-1], steps[0] + 1, *(line.x[-1] for line in drawing.lines if line.name.endswith(", A"))])
        # On a steady level theories mostly agree, so to compare them the plot opens on the way there.
        compares = runs.experiment.endless and len(store.predictions) > 1 and not runs.experiment.interventions
        zoom = self.zoom if self.zoom is not None else _lines.until_level(drawing.lines) if compares else []
        zoomed = len(zoom) == 2 and steps[0] <= zoom[0] < min(zoom[1], last)
        start, end = (zoom[0], min(zoom[1], last)) if zoomed else (steps[0], last)
        lanes = [
            (name if held else f"{name}: never started in the animated run", [(a + shift, b + shift) for a, b in held])
            for name, held in spans(store.played, store.run_index, runs.steps).items()
        ]
        drawing = drawing._replace(lanes=lanes, x_label=runs.model.clock.axis)
        theories, asked = {mark: key for key, mark in self.theory_marks.items()}, store.shown.runs
        is_partial = not store.done and runs.n_runs < asked
        state = {
            "chips": chips,
            "marks": [[*mark, theories.get(mark), theories.get(mark) == self.theory] for mark in drawing.marks],
            "peak": drawing.peak and [drawing.peak.name, drawing.peak.colour],
            "shift": shift,
            "lanes": lanes,
            "switches": [["aligned", store.aligned], ["log", self.log], ["new_cases", self.new_cases]],
            "all": runs.model.clock.worded("All steps"),
            "steps": [float(steps[0]), float(last)],
            "zoomed": bool(zoomed),
            "attributes": attributes,
            "split_by": split_by,
            "pinned": store.pinned is not None,
            "provisional": f"Provisional: {runs.n_runs:,} of {asked:,} runs" if is_partial else "",
            "description": self._description(),
        }
        self._show(_lines.framed(drawing, (float(start), float(end)), self.log), state)

    def _show(self, drawing: Drawing, state: dict[str, Any]) -> None:
        self.drawing, peak = drawing, drawing.peak
        self.sent = {
            **{name: getattr(drawing, name) for name in ("x_range", "y_range", "x_label", "y_label", "log")},
            "lines": _columns(_lines.thinned(drawing.lines)),
            "bands": _columns(map(_lines.outline, drawing.bands), _SHAPE),
            "peak": _columns([peak._replace(x=peak.x[0], y=peak.y[0])] if peak else [], _SHAPE),
            "state": state,
        }
        self._frame.drawing = packed(self.sent)

    def _by_state(self, aligned: bool, shift: float) -> tuple[Drawing, list[Any]]:
        store, runs, curves = self._store, self._store.runs, self._store.curves[aligned]
        own, hidden = runs.model.compartments, self._hidden()
        parts = [own.looks[key] for key in own.infectious]
        infectious = _ALL_INFECTIOUS if len(parts) > 1 else parts[0]
        offered = list(dict.fromkeys([*drawn_states(runs), infectious]))
        states = [state for state in offered if state.key not in hidden]
        chips: list[Any] = [[state.name, state.colour, state.key, state in states] for state in offered]
        played = store.played
        animated = {state: played[state][store.run_index] for state in runs.states}
        if self.new_cases:
            states, chips = [NEW_CASES], [[NEW_CASES.name, NEW_CASES.colour, None, True]]
            curves = new_case_curves(runs, curves)
            animated = {NEW_CASES.key: played.new_cases[store.run_index] * played.reports / runs.reports}

        # Beside their total, the infectious states have only their means.
        detailed = [state for state in states if not (_ALL_INFECTIOUS in states and state in parts)]

        def with_total(lines_of: Callable[[list[State]], list[Line]], some: list[State] = detailed) -> list[Line]:
            lines = lines_of([state for state in some if state is not _ALL_INFECTIOUS])
            return lines + (_lines.total(lines_of(parts), _ALL_INFECTIOUS) if _ALL_INFECTIOUS in some else [])

        count = counted(curves.n_runs, "aligned outbreak" if aligned else "run")
        marks = [Mark(f"{'B: mean' if store.pinned else 'Mean'} of {count}", 3.5), Mark("5–95% of runs", 12, 0.2)]
        marks.append(Mark("Animated run", 1.2))
        lines: list[Line] = []
        if (pinned := store.pinned) is not None:
            lines += with_total(functools.partial(self._pinned_lines, aligned))
            scaled = "" if runs.n_nodes == pinned.runs.n_nodes else f", scaled to {runs.n_nodes:,} nodes"
            marks.insert(0, Mark(f"A: mean{scaled}", 7, 0.4))
        others = _FAINT if self.theory in store.predictions else 1.0
        lines += with_total(lambda some: state_lines(curves.steps, curves.mean, some, "mean"), states)
        thin = {"width": 1.2, "alpha": 0.7 * others}
        lines += with_total(lambda some: state_lines(played.times + shift, animated, some, "animated run", **thin))
        theory_marks, predicted = {}, [state for state in detailed if state is not VACCINATED]
        for (key, prediction), dash in zip(store.predictions.items(), theory_dashes(store.predictions), strict=True):
            # Beside a single curve, colour is free to tell the theories apart.
            colour = theory_colour(key) if len(predicted) == 1 else ""
            theory_marks[key] = Mark(prediction.name, 2.5, 1, dash, colour)
            for line in with_total(functools.partial(_theory_lines, prediction, runs, aligned, dash)):
                lines.append(line._replace(colour=colour or line.colour, alpha=1.0 if key == self.theory else others))
        self.theory_marks = theory_marks
        per = f" per 1/{runs.reports} {runs.model.clock.noun}" if runs.reports > 1 else ""
        spread = bands(curves, (state for state in detailed if state is not _ALL_INFECTIOUS))
        if _ALL_INFECTIOUS in states:
            spread += bands(
                new_case_curves(runs, curves, runs.infectious), [NEW_CASES._replace(colour=infectious.colour)]
            )
        drawing = Drawing(
            lines,
            spread,
            [(state.name, state.colour) for state in states],
            [*marks, *theory_marks.values()],
            f"New cases{per}" if self.new_cases else "Nodes",
            self._peak(curves.shifts, infectious.colour) if infectious in states else None,
        )
        return drawing, chips

    def _pinned_lines(self, aligned: bool, states: list[State]) -> list[Line]:
        runs, pinned = self._store.runs, self._store.pinned
        earlier = pinned.curves[aligned and pinned.curves[True].n_runs > 0]
        earlier = new_case_curves(pinned.runs, earlier) if self.new_cases else earlier
        stretch = unit_ratio(pinned.runs, runs)
        per_report = pinned.runs.reports / runs.reports / stretch if self.new_cases else 1
        scale = per_report * runs.n_nodes / pinned.runs.n_nodes
        means = {state: scale * counts for state, counts in earlier.mean.items()}
        lines = state_lines(stretch * earlier.steps, means, states, "A", width=7, alpha=0.4)
        if pinned.scenario.steps is None and not pinned.runs.experiment.endless:
            return [_lines.held_until(line, runs.steps) for line in lines]
        return lines

    def _peak(self, shifts: Any, colour: str) -> Line | None:
        """The tile's. Runs peak at different times, so the mean of their peaks is above the peak of their mean."""
        runs = self._store.runs
        if (peak := figures(runs).get("peak")) is None:
            return None
        if not (kept := peak.kept(over_all_runs(self._store))).any():
            return None
        times = runs.times[runs.infectious.argmax(axis=1)] + shifts
        return Line(times[kept].mean(keepdims=True), peak.values[kept].mean(keepdims=True), colour, "Mean peak")

    def _by_group(self) -> tuple[Drawing, list[Any]]:
        colours = [(line.name, line.colour) for line in self._groups]
        marks = [Mark(f"Mean of {counted(self._store.runs.n_runs, 'run')}", 3.0)]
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
