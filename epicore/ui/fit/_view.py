"""`FitTab`: observed counts over the live curves, to be matched by hand and then by `fit`, and forecast."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import panel as pn
from panel.viewable import Viewer

from epicore import plots
from epicore.scenario import Scenario
from epicore.studies import RUNS_PER_DRAW, Fit, closest_run, fit_rounds, with_settings
from epicore.ui.parts import (
    EVERYTHING,
    SCROLLING,
    Button,
    Downloads,
    FileMaker,
    Markup,
    Text,
    buttons,
    card,
    cell,
    is_share,
    plot_pane,
    sentence,
    stack,
    table,
)
from epicore.ui.state import Store
from ._choices import check_effort, priors
from ._counts import CountsForm
from ._forecast import Forecaster
from ._search import Search

_FILES = {"summary.csv": "Estimates", "fitted.svg": "Plot (SVG)", "pairs.svg": "Pairs (SVG)"}
_FORECAST_FILES = {"forecast.csv": "Forecast", "quantiles.csv": "Quantiles for a hub", "forecast.svg": "Forecast (SVG)"}
# The counts get a narrow column and the plot the rest, until that would be under 480 pixels.
_LAYOUT = """
:host { display: flex; flex-flow: row wrap; gap: 12px; align-items: flex-start }
:host > .counts { flex: 1 1 270px; width: auto; min-width: 0 }
:host > .result { flex: 999 1 480px; width: auto; min-width: 0 }
"""


class FitTab(Viewer):
    def __init__(self, store: Store) -> None:
        super().__init__()
        self._store, self._worker, self._drawer = store, store.workers.new(heavy=True), store.workers.new()
        self.fit: Fit | None = None
        self._asked: Any = None
        self._refusal: tuple[Any, str] = (None, "")  # With all that it depends on.
        self._drawn: Any = None
        self._last_round = 0
        self._loaded: Scenario | None = None  # An estimate whose runs are awaited.
        self.data, self.search, self.forecaster = CountsForm(store), Search(store), Forecaster(store)
        self.start = Button("Fit", self.run, main=True)
        self.stop = Button("Cancel", self._worker.cancel, visible=False)
        self.use = Button("Load the estimate", self.load_estimate)
        self.status, self.problem, self.notes = Text(kind="muted"), Text(kind="error"), Text(kind="warning")
        self.table, self.plot = Markup(stylesheets=[SCROLLING]), plot_pane(store)
        self.further_plots, self._further_drawer = stack(), store.workers.new()
        self._further_panes: list[Any] = []
        self._further_drawn: Any = None
        self.rt: Any = None  # Of `fit`.
        self._no_plot = Text(kind="warning")
        # To hide the pane itself makes Panel set its `design` on Bokeh's figure, which has none.
        self._frame = stack(self._no_plot, self.plot)
        self.files = Downloads(store, self._prepare_files)
        for source, names in (
            (store, ["scenario", "done", "shown", "tab", "run", "pinned"]),
            (self.data, ["counts", "reading", "columns", "weekdays", "late", "more"]),
            (self.search, ["estimated", "ranges", "noise", "draws", "rounds", "changing", "every", "more"]),
            (self.forecaster, ["ahead", "policy", "wait", "forecasts"]),
            (self.forecaster.worker, ["busy"]),
            (self._worker, ["busy"]),
        ):
            source.param.watch(self._refresh, names, precedence=1)
        self._refresh()

    def __panel__(self) -> pn.Row:
        counts = card(self.data, self.search.switches, css_classes=["counts"])
        top = buttons(self.start, self.stop, self.use), self.status, self.problem
        doubts = self.notes, self.search.limits
        result = card(
            *top,
            self._frame,
            self.further_plots,
            *doubts,
            self.forecaster,
            self.table,
            stack(self.files),
            css_classes=["result"],
        )
        return pn.Row(counts, result, stylesheets=[_LAYOUT], sizing_mode="stretch_width", margin=0)

    def load_estimate(self) -> None:
        """Runs that would stop short of the last count are made longer.

        Chance makes an outbreak early or late, so the median of the runs may miss the counts. The closest is animated.
        """
        if self.fit is None:
            return
        scenario = self.fit.applied_to(self._store.scenario.replace(dispersion=None))
        needed = self.fit.now + (scenario.lead or 0)
        self._loaded = scenario.replace(steps=max(scenario.steps, needed)) if scenario.steps else scenario
        self._store.load(self._loaded)

    def run(self) -> None:
        store, scenario, search = self._store, self._scenario().replace(dispersion=None), self.search
        if (placed := self.data.placed) is None:
            return
        bounds, options = search.bounds(scenario), {key: getattr(search, key) for key in ("noise", "draws", "rounds")}
        limits, network, source, attempt = store.limits, store.network, store.networks.source, self._attempt()
        self.fit, self._asked, self._refusal, self._last_round = None, self._question(), (None, ""), search.rounds
        observed, self.rt = self.data.observed(), None
        if search.changing:
            scenario, options["changing"] = scenario.replace(forcing=None), search.every

        def work() -> Iterator[tuple[Fit, Any]]:
            if not bounds:
                raise ValueError("tick at least one setting under “Estimate”")
            longest = scenario.replace(lead=math.ceil(min(bounds["lead"][1], 10**6))) if "lead" in bounds else scenario
            runs = RUNS_PER_DRAW * options["draws"] * options["rounds"]
            check_effort(limits, longest, network, placed.observed, runs)
            vary = priors(bounds)
            for fit in fit_rounds(scenario, observed, vary, **options, seed=scenario.seed, network=source, workers=1):
                yield fit, None
            if fit.changing:
                yield fit, fit.rt(workers=1)

        def show(found: tuple[Fit, Any]) -> None:
            self.fit, self.rt = found
            self._refresh()

        def refuse(reason: str) -> None:
            self._refusal = attempt, sentence(reason)
            self._refresh()

        self._worker.start(work, show, refuse)

    def _scenario(self) -> Scenario:
        """A lead that is to be estimated needs no value yet."""
        scenario = self._store.shown
        return scenario.replace(lead=0) if scenario.lead is None and "lead" in self.search.estimated else scenario

    def _question(self) -> Any:
        """What a fit depends on. The estimated settings' own values are not among it."""
        scenario = self._scenario().essential()
        fixed = scenario.settings() | scenario.parameters | {"counted": scenario.counted or "infectious"}
        varied = {key.partition(".")[0] for key in self.search.bounds(scenario)}
        varied |= {"model", "time", "state_names", "noticed"} if "transitions" in varied else set()
        ignored = {"runs", "steps", "reports_per_step", "parameters", "dispersion", *varied}
        fixed |= {"unit": scenario.clock}
        if "lead" in varied:  # They keep their place among the counts.
            fixed["interventions"] = with_settings(scenario, {"lead": 0}).interventions
        data, search = self.data, self.search
        if search.changing:
            ignored.add("forcing")
        counts = data.counts, data.reading, data.columns, data.weekdays, data.late, search.noise
        return {key: fixed[key] for key in fixed.keys() - ignored}, varied, counts, search.changing and search.every

    def _attempt(self) -> Any:
        return self._question(), self.search.bounds(self._scenario()), self.search.draws, self.search.rounds

    def _refresh(self, *_: Any) -> None:
        store = self._store
        self._animate_the_closest_run()
        if store.shown is None or store.tab != "fit":
            return
        current, busy, scenario = self._asked == self._question(), self._worker.busy, self._scenario()
        if busy and not current:
            self._worker.cancel()
            return
        fit = self.fit if current else None
        finished = None if busy else fit
        self.problem.object = self._refusal[1] if self._refusal[0] == self._attempt() else ""
        self.data.show(scenario)
        self.search.show(scenario, finished, refused=bool(self.problem.object))
        self.forecaster.show(finished)
        self.start.disabled, self.stop.visible = busy or self.data.placed is None, busy
        self.use.visible = self.files.visible = finished is not None
        forecast_files = _FORECAST_FILES if self.forecaster.forecasts else {}
        rt_files = {"rt.csv": "Rt"} if finished and finished.changing else {}
        self.files.groups = {"Save": _FILES | rt_files | forecast_files | {EVERYTHING: "Everything (zip)"}}
        self.notes.object = " ".join(map(sentence, finished.notes)) if finished else ""
        self.table.object = _estimates(fit) if fit else ""
        self.status.object = self._status(fit)
        self._draw(fit)
        self._draw_further(fit)

    def _animate_the_closest_run(self) -> None:
        store, loaded = self._store, self._loaded
        is_settled = store.done and (store.is_paired or not store.pairing.busy)
        if loaded is None or store.scenario != loaded:
            self._loaded = None
        elif self.fit and is_settled and store.shown.replace(steps=loaded.steps) == loaded.essential():
            self._loaded, problem = None, self.fit.problem
            observation = loaded.observation._replace(period=problem.scenario.period)
            with store.history.one_step(amending=True):
                store.run = closest_run(store.runs, problem.observed, observation)

    def _status(self, fit: Fit | None) -> str:
        if self._worker.busy and fit and fit.changing and (fit.converged or fit.checks.rounds == self._last_round):
            return "Working out Rt…"
        if self._worker.busy:
            number = min(fit.checks.rounds + 1, self._last_round) if fit else 1
            return f"Fitting: round {number} of at most {self._last_round}…"
        if self.forecaster.worker.busy:
            return "Forecasting…"
        if self.data.placed is None:
            return "Once the counts can be read, they appear here over the simulated outbreaks."
        return "" if fit else "Move the sliders to bring the curve to the points; then let Fit do it."

    def _draw(self, fit: Fit | None) -> None:
        store, placed, forecasts = self._store, self.data.placed, self.forecaster.forecasts
        self._frame.visible = placed is not None
        if placed is None or not store.done:
            return

        def show(plot: Any, refusal: str = "") -> None:
            self.plot.object, self._no_plot.object = plot, sentence(refusal)

        run = store.run if store.run is not None and store.run < store.runs.n_runs else None
        parts = store.runs, placed.observed, placed.observation, fit, forecasts, run
        if parts != self._drawn:
            self._drawn = parts
            self._drawer.start(lambda: plots.against_counts(*parts), show, lambda reason: show(None, reason))

    def _draw_further(self, fit: Fit | None) -> None:
        forecasts, rt = self.forecaster.forecasts, self.rt
        if (drawn := (fit, forecasts, rt is None)) == self._further_drawn:
            return
        self._further_drawn = drawn

        def show(found: list[Any]) -> None:
            panes = self._further_panes  # Each follows the page's colours for good, so they are used again.
            panes += [plot_pane(self._store) for _ in found[len(panes) :]]
            for pane, plot in zip(panes, found, strict=False):
                pane.object = plot
            self.further_plots.objects = panes[: len(found)]

        if fit is None:
            self._further_drawer.cancel()
            show([])
        else:
            self._further_drawer.start(lambda: plots.beside_counts(fit, forecasts, rt), show, lambda _: show([]))

    def _prepare_files(self) -> FileMaker:
        fit, forecasts = self.fit, self.forecaster.forecasts

        def files() -> Any:
            from epicore.exports import files_of, forecast_files

            return files_of(fit, None) | forecast_files(forecasts) if fit else {}

        return files


def _estimates(fit: Fit) -> str:
    """Each as the sidebar shows it, once it is loaded."""
    rows = []
    for (key, name), row in zip(fit.names().items(), fit.summary().itertuples(), strict=True):
        scale, sign = (100, "%") if is_share(fit.problem.declaration(key)) else (1, "")
        ranges = (row.low, row.high), fit.priors[key].values(np.array([-np.inf, np.inf]))
        numbers = [f"{scale * fit.estimate[key]:.12g}{sign}"]
        numbers += [f"{_rounded(scale * low)} to {_rounded(scale * high)}{sign}" for low, high in ranges]
        rows.append([cell(name), *(cell(text, number=True) for text in numbers)])
    headings = [cell(text, number=True, tag="th") for text in ("Estimate", "90% interval", "Searched")]
    return table("Estimates", [cell("Setting", tag="th"), *headings], rows)


def _rounded(value: float) -> str:
    return f"{float(f'{value:.3g}'):,g}"
