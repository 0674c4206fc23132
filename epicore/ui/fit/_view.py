"""`FitTab`: observed counts over the live curves, to be matched by hand and then by `fit`."""

from collections.abc import Iterator
from typing import Any

import panel as pn
import param
from panel.viewable import Viewer

from epicore import plots
from epicore._base import declarations, declare
from epicore.experiment import measure_names
from epicore.io import counts_from_bytes
from epicore.scenario import Scenario
from epicore.studies import NOISES, Fit, fit_rounds, placed_counts
from epicore.ui.parts import (
    EVERYTHING,
    SCROLLING,
    Button,
    Component,
    Downloads,
    FileMaker,
    Form,
    Markup,
    Text,
    buttons,
    card,
    cell,
    columns,
    plot_pane,
    sentence,
    stack,
    table,
)
from epicore.ui.state import Store, link_keys
from ._choices import EXAMPLE, EXAMPLE_COUNTS, EXAMPLE_NOTE, FIRST_ESTIMATED, MOST_LETTERS, offered, priors, switch

_LINKED = link_keys("fit", "noise", "estimated", counts="the counts")
_DRAWS, _ROUNDS, _RUNS = 250, 6, 16
_FIELDS = {
    "counted": declare(param.Selector, "infectious", "They count", "What was observed.", names={"infectious": ""}),
    **{key: declarations(Scenario)[key] for key in ("reporting", "lead")},
    "noise": declare(
        param.Selector, "negative_binomial", "Noise", "Poisson is the least that counts have.", names=NOISES
    ),
}
_FILES = {
    "summary.csv": "Estimates",
    "fitted.svg": "Plot (SVG)",
    "pairs.svg": "Pairs (SVG)",
    EVERYTHING: "Everything (zip)",
}


class CountsBox(Component):
    text = param.String()
    most = param.Integer(MOST_LETTERS)

    scripts = ("_counts_box.js",)
    sheets = ("counts",)


class FitTab(Viewer):
    counts = param.String()
    noise = param.Selector(default=_FIELDS["noise"].default, objects=list(NOISES))
    estimated = param.List(FIRST_ESTIMATED, item_type=str)

    def __init__(self, store: Store) -> None:
        super().__init__()
        self._store, self._worker, self._drawer = store, store.workers.new(heavy=True), store.workers.new()
        self.fit: Fit | None = None
        self._asked: Any = None
        store.keep_in_link(self, _LINKED)
        self.box = CountsBox(text=self.counts)
        self.box.param.watch(self._take_counts, "text")
        self.form = Form(_FIELDS, {}, self._edit, headings={"estimate:spread": "Estimate"})
        self.example = Button("Try a real outbreak", self.load_example)
        self.start = Button("Fit", self.run, main=True)
        self.stop = Button("Cancel", self._worker.cancel, visible=False)
        self.use = Button("Load the estimate", lambda: store.load(self.fit.scenario) if self.fit else None)
        self.credit, self.status = Text(kind="muted"), Text(kind="muted")
        self.problem, self.notes = Text(kind="error"), Text(kind="warning")
        self.table, self.plot = Markup(stylesheets=[SCROLLING]), plot_pane(store)
        self.files = Downloads(store, self._prepare_files, groups={"Save": _FILES})
        for source, names in (
            (store, ["done", "shown", "tab"]),
            (self, list(_LINKED.values())),
            (self._worker, ["busy"]),
        ):
            source.param.watch(self._refresh, names)
        self._refresh()

    def __panel__(self) -> pn.Row:
        data = card(self.box, buttons(self.example), self.credit, self.form, title="An outbreak that was observed")
        results = self.problem, self.status, buttons(self.start, self.stop, self.use), self.plot, self.notes, self.table
        return columns(data, card(*results, stack(self.files), title="Which settings explain it?"), basis=380)

    def load_example(self) -> None:
        with self._store.history.one_step():
            self.counts = EXAMPLE_COUNTS
            self._store.load(EXAMPLE.replace(runs=self._store.scenario.runs))

    def _take_counts(self, event: Any) -> None:
        """A loaded estimate has the period and the first date of the counts that it came from."""
        if event.new != self.counts:
            with self._store.history.one_step():
                self.counts = event.new
                if self._store.scenario.period or self._store.scenario.start_date:
                    self._store.edit(period=None, start_date=None)

    def _edit(self, **changes: Any) -> None:
        [(key, value)], reporting = changes.items(), self._store.scenario.reporting
        if key == "noise":
            self.noise = value
        elif (name := key.removeprefix("estimate:")) != key:
            self.estimated = [each for each in self.estimated if each != name] + ([name] if value else [])
        elif key == "counted":
            self._store.edit_or_refuse(counted=value, period=None, start_date=None)
        else:
            self._store.edit_or_refuse(
                **{reporting if key == "reporting" and isinstance(reporting, str) else key: value}
            )

    def _bounds(self, scenario: Scenario) -> dict[str, tuple[float, float]]:
        chosen = (bounds for switch, bounds in offered(scenario).items() if switch in self.estimated)
        return {key: ends for bounds in chosen for key, ends in bounds.items()}

    def _question(self) -> Any:
        """What a fit depends on. The estimated settings' own values, and what the counts show, are not among it."""
        scenario = self._store.shown.essential()
        fixed = scenario.settings() | scenario.parameters | {"counted": scenario.counted or "infectious"}
        varied = {key.partition(".")[0] for key in self._bounds(scenario)}
        varied |= {"model", "time", "unit", "state_names", "noticed"} if "transitions" in varied else set()
        varied |= {"interventions"} if "lead" in varied else set()
        ignored = {"runs", "steps", "reports_per_step", "parameters", "dispersion", "period", "start_date", *varied}
        return {key: fixed[key] for key in fixed.keys() - ignored}, varied, self.counts, self.noise

    def _observed(self) -> Any:
        if len(self.counts) > MOST_LETTERS:
            raise ValueError(f"the page takes counts of up to {MOST_LETTERS:,} characters")
        return counts_from_bytes(self.counts.encode(errors="replace"), "The counts")

    def run(self) -> None:
        store, scenario = self._store, self._store.shown.replace(dispersion=None)
        noise, bounds = self.noise, self._bounds(scenario)
        self.fit, self._asked, self.problem.object = None, self._question(), ""
        try:
            counts = self._observed()
            if not bounds:
                raise ValueError("tick at least one setting to estimate")
            steps = int(placed_counts(counts, scenario.clock, scenario.observation)[0].times[-1]) + 1
            store.limits.check(scenario.replace(runs=_RUNS * 10, steps=steps), _DRAWS * _ROUNDS // 10, store.network)
        except ValueError as refusal:
            self.problem.object = sentence(str(refusal))
            return

        def work() -> Iterator[Fit]:
            options: dict[str, Any] = {"noise": noise, "draws": _DRAWS, "rounds": _ROUNDS, "seed": scenario.seed}
            return fit_rounds(scenario, counts, priors(bounds), **options, network=store.networks.source, workers=1)

        self._worker.start(work, self._show, lambda reason: self.problem.param.update(object=sentence(reason)))

    def _show(self, fit: Fit) -> None:
        self.fit = fit
        self._refresh()

    def _refresh(self, *_: Any) -> None:
        store = self._store
        self.box.text = self.counts
        if store.shown is None or store.tab != "fit":
            return
        names = measure_names(store.shown.compartments) | {"infectious": "The infectious"}
        scenario, switches = store.shown, offered(store.shown)
        self.form.declare(_FIELDS | {f"estimate:{key}": switch(key) for key in switches}, scenario.clock)
        values = {"counted": scenario.counted or "infectious", "noise": self.noise, "lead": scenario.lead}
        values["reporting"] = scenario.parameters.get(scenario.reporting, scenario.reporting)
        values |= {f"estimate:{key}": key in self.estimated for key in switches}
        self.form.show(values, choices={"counted": {values["counted"]: values["counted"]} | names})
        current, busy = self._asked == self._question(), self._worker.busy
        if busy and not current:
            self._worker.cancel()
            return
        fit, given = self.fit if current else None, bool(self.counts.strip())
        self.credit.object = EXAMPLE_NOTE if self.counts == EXAMPLE_COUNTS else ""
        self.start.disabled, self.stop.visible = busy or not given, busy
        self.use.visible = self.files.visible = fit is not None and not busy
        self.notes.object = " ".join(fit.notes) if fit and not busy else ""
        self.table.object = _estimates(fit) if fit else ""
        if busy:
            self.status.object = f"Fitting: round {fit.checks.rounds + 1 if fit else 1} of at most {_ROUNDS}…"
        elif given:
            self.status.object = "" if fit else "Move the sliders to bring the curve to the points; then let Fit do it."
        else:
            self.status.object = "Give some counts, and they appear here over the simulated outbreaks."
        self.plot.visible = given
        if given and store.done:
            self._draw(fit)

    def _draw(self, fit: Fit | None) -> None:
        runs, scenario = self._store.runs, self._store.shown

        def show(plot: Any) -> None:
            self.plot.param.update(object=plot, visible=True)
            self.problem.object = self.problem.object if self._asked == self._question() else ""

        def refuse(reason: str) -> None:
            self.problem.object, self.plot.visible = sentence(reason), False

        self._drawer.start(
            lambda: plots.against_counts(
                runs, *placed_counts(self._observed(), scenario.clock, scenario.observation), fit
            ),
            show,
            refuse,
        )

    def _prepare_files(self) -> FileMaker:
        fit = self.fit

        def files() -> Any:
            from epicore.exports import files_of

            return files_of(fit, None) if fit else {}

        return files


def _estimates(fit: Fit) -> str:
    rows = []
    for (key, name), row in zip(fit.names().items(), fit.summary().itertuples(), strict=True):
        low, *_, high = fit.problem.priors[key].quantiles
        numbers = f"{row.median:.3g}", f"{row.low:.3g} to {row.high:.3g}", f"{max(low, 0):.2g} to {high:.3g}"
        rows.append([cell(name), *(cell(text, number=True) for text in numbers)])
    headings = [cell(text, number=True, tag="th") for text in ("Estimate", "90% interval", "Searched")]
    return table("Estimates", [cell("Setting", tag="th"), *headings], rows)
