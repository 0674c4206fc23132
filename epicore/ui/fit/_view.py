"""`FitTab`: observed counts over the live curves, to be matched by hand and then by `fit`."""

from collections.abc import Iterator
from typing import Any

import panel as pn
import param
from panel.viewable import Viewer

from epicore import plots
from epicore._base import declare
from epicore.io import counts_from_bytes
from epicore.scenario import Scenario
from epicore.studies import NOISES, Fit, fit_rounds, measure_names, observed_from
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
from ._choices import EXAMPLE, EXAMPLE_COUNTS, EXAMPLE_NOTE, MOST_LETTERS, SWITCHES, offered, priors

_LINKED = link_keys("fit", "counts", "measure", "noise", "estimated", undone=True)
_DRAWS, _ROUNDS, _RUNS = 250, 6, 16
_FIELDS = {
    "measure": declare(param.Selector, "infectious", "They count", "What was observed.", names={"infectious": ""}),
    "noise": declare(
        param.Selector, "negative_binomial", "Noise", "Poisson is the least that counts have.", names=NOISES
    ),
    **SWITCHES,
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
    measure = param.String(_FIELDS["measure"].default)
    noise = param.Selector(default=_FIELDS["noise"].default, objects=list(NOISES))
    estimated = param.List([key for key, switch in SWITCHES.items() if switch.default], item_type=str)

    def __init__(self, store: Store) -> None:
        super().__init__()
        self._store, self._worker, self._drawer = store, store.workers.new(heavy=True), store.workers.new()
        self.fit: Fit | None = None
        self._asked: Any = None
        store.keep_in_link(self, _LINKED)
        self.box = CountsBox(text=self.counts)
        self.box.param.watch(lambda event: self.param.update(counts=event.new), "text")
        self.form = Form(_FIELDS, {}, self._edit, headings={"spread": "Estimate"})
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
            self.param.update(counts=EXAMPLE_COUNTS, measure="infectious")
            self._store.load(EXAMPLE.replace(runs=self._store.scenario.runs))

    def _edit(self, **changes: Any) -> None:
        for key, value in changes.items():
            if key in SWITCHES:
                key, value = "estimated", [one for one in SWITCHES if (value if one == key else one in self.estimated)]
            setattr(self, key, value)

    def _bounds(self, scenario: Scenario) -> dict[str, tuple[float, float]]:
        chosen = (bounds for switch, bounds in offered(scenario).items() if switch in self.estimated)
        return {key: ends for bounds in chosen for key, ends in bounds.items()}

    def _question(self) -> Any:
        """What a fit depends on. The estimated settings' own values are not among it."""
        scenario = self._store.shown
        fixed = {key: value for key, value in scenario.essential().settings().items() if key not in ("runs", "steps")}
        varied = {key.partition(".")[0] for key in self._bounds(scenario)}
        varied |= {"model", "time", "unit", "state_names"} if "transitions" in varied else set()
        varied |= {"interventions"} if "lead" in varied else set()
        return {key: fixed[key] for key in fixed.keys() - varied}, varied, self.counts, self.measure, self.noise

    def _observed(self) -> Any:
        if len(self.counts) > MOST_LETTERS:
            raise ValueError(f"the page takes counts of up to {MOST_LETTERS:,} characters")
        return counts_from_bytes(self.counts.encode(errors="replace"), "The counts")

    def run(self) -> None:
        store, scenario = self._store, self._store.shown
        measure, noise, bounds, network = self.measure, self.noise, self._bounds(scenario), store.resolve
        self.fit, self._asked, self.problem.object = None, self._question(), ""
        try:
            counts = self._observed()
            if not bounds:
                raise ValueError("tick at least one setting to estimate")
            steps = int(observed_from(counts, scenario, measure).times[-1]) + 1
            store.limits.check(scenario.replace(runs=_RUNS * 10, steps=steps), _DRAWS * _ROUNDS // 10, store.network)
        except ValueError as refusal:
            self.problem.object = sentence(str(refusal))
            return

        def work() -> Iterator[Fit]:
            options: dict[str, Any] = {"noise": noise, "draws": _DRAWS, "rounds": _ROUNDS, "seed": scenario.seed}
            source = None if scenario.size() else lambda asked: network(asked.replace(weights="native"))
            return fit_rounds(scenario, counts, priors(bounds), measure, **options, network=source, workers=1)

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
        if self.measure not in names:
            self.measure = "infectious"
            return
        values = {"measure": self.measure, "noise": self.noise, **{key: key in self.estimated for key in SWITCHES}}
        self.form.show(values, hidden=SWITCHES.keys() - offered(store.shown).keys(), choices={"measure": names})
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
        runs, scenario, measure = self._store.runs, self._store.shown, self.measure

        def show(plot: Any) -> None:
            self.plot.param.update(object=plot, visible=True)
            self.problem.object = self.problem.object if self._asked == self._question() else ""

        def refuse(reason: str) -> None:
            self.problem.object, self.plot.visible = sentence(reason), False

        self._drawer.start(
            lambda: plots.against_counts(runs, observed_from(self._observed(), scenario, measure), fit), show, refuse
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
