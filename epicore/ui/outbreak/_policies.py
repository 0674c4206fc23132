"""`CostAndBenefit`: what each of the scenario's policies costs, beside what it averts."""

import contextlib
import functools
from collections.abc import Iterator
from typing import Any

import panel as pn
import param
from panel.viewable import Viewer

from epicore._base import check, csv_bytes, declare
from epicore.model import STATES, Intervention
from epicore.scenario import Scenario
from epicore.studies import PolicyComparison, policy_standings
from epicore.ui.parts import (
    SCROLLING,
    Downloads,
    FileMaker,
    Form,
    Markup,
    Pane,
    Text,
    columns,
    plot_pane,
    sentence,
    stack,
)
from epicore.ui.state import Store, link_keys
from ._weighing import Judging, Weighing, weighed

_TOGETHER = "All together"
_KEY = (
    "Each policy is run alone, paired with a run with none; the tiles may show other runs, and differ by chance. "
    "Interventions with one label are one policy, and one that acts on detected cases is run with the tests that "
    "detect them. Figures are means over all runs, with 95% intervals, and person-time is weighed by how much is cut. "
    "The chance of being best is that of the lowest outcome on one and the same outbreak, whatever the cost. In the "
    "plots, higher and further left is better."
)
_DEAREST = 1e15
_FIELDS = {
    "outcome": declare(param.String, "cases", "Outcome", "What the policies are judged by."),
    "cap": declare(param.Number, None, "Cap", "Gives the chance that the outcome is above this.", bounds=(0, _DEAREST)),
}
_LINKED = link_keys("costs", "outcome", "cap", "prices")
_ENTRIES, _PEAKS = {"In hospital": "Admissions", "Dead": "Deaths"}, {"In hospital": "Peak beds"}  # By a state's name.


def policies_of(scenario: Scenario) -> dict[str, tuple[Intervention, ...]]:
    """Imported cases are no policy; they arrive under all of them."""
    chosen = tuple(each for each in scenario.interventions if not each.effect.imports)
    policies: dict[str, tuple[Intervention, ...]] = {}
    for number, each in enumerate(chosen):
        name = f"{each.legend} ({number + 1})" if not each.label and each.legend in policies else each.legend
        policies[name] = (*policies.get(name, ()), each)
    # With no test, every noticed case is detected at once. Run alone, such a policy would be another one.
    tests = tuple(each for each in chosen if each.effect.testing)
    if any(each.uses_detection for each in chosen):
        policies = {name: own for name, own in policies.items() if not all(each in tests for each in own)}
    for name, own in policies.items():
        if any(each.uses_detection for each in own):
            policies[name] = (*(test for test in tests if test not in own), *own)
    together = f"{_TOGETHER} (+)" if _TOGETHER in policies else _TOGETHER
    return policies | ({together: chosen} if len(policies) > 1 else {})


def without_policies(scenario: Scenario) -> Scenario:
    return scenario.replace(interventions=[each for each in scenario.interventions if each.effect.imports])


def outcomes_of(scenario: Scenario) -> dict[str, str]:
    """Those that suit the model, with their names."""
    own, outcomes = scenario.compartments, {"cases": "Cases", "peak": "Peak infectious"}
    for key in (key for key in own.states[1:] if key not in STATES):
        name = own.looks[key].name
        outcomes[f"entered({key})"] = _ENTRIES.get(name, f"Entries to {name}")
        if any(move.source == key for move in own.transitions):  # Or its peak is its entries.
            outcomes[f"peak_of({key})"] = _PEAKS.get(name, f"Peak of {name}")
    return outcomes


@functools.lru_cache(64)
def _price_field(unit: str) -> Any:
    doc = "The price of one, in any currency. Once all have a price, the plot shows which policies are worth having."
    return declare(param.Number, None, f"Price: {unit}", doc, bounds=(0, _DEAREST))


class CostAndBenefit(Viewer):
    """It works only while its `fold` is open. Every outcome is read off the same runs."""

    outcome = param.String("cases")
    cap = param.Number(None, bounds=(0, _DEAREST))
    prices = param.Dict({}, allow_None=False, doc="By unit of cost.")

    def __init__(self, store: Store, fold: Pane) -> None:
        super().__init__()
        self._store, self._fold = store, fold
        self._worker, self._weigher = store.workers.new(heavy=True), store.workers.new()
        self._asked: Scenario | None = None
        self._compared: PolicyComparison | None = None
        self.standing: Weighing | None = None
        store.keep_in_link(self, _LINKED)
        self.form = Form(_FIELDS, {}, self._edit, columns=True)
        self.status, self.problem = Text(kind="muted"), Text(kind="error")
        self.table, self.plots = Markup(stylesheets=[SCROLLING]), columns(basis=380)
        self._panes: list[pn.Column] = []
        self.files = Downloads(store, self._prepare_files, groups={"Save": {"policies.csv": "This table (CSV)"}})
        store.param.watch(self._compare, ["shown", "done", "tab"])
        fold.param.watch(self._compare, "opened")
        self.param.watch(self._weigh, list(_LINKED.values()))
        self._compare()

    def __panel__(self) -> pn.Column:
        results = self.problem, self.table, self.status, self.plots
        return stack(self.form, *results, Text(_KEY, kind="muted"), self.files, gap=10)

    def _edit(self, **changes: Any) -> None:
        [(key, value)] = changes.items()
        if key not in _FIELDS:
            others = {unit: price for unit, price in self.prices.items() if unit != key}
            self.prices = others if value is None else others | {key: value}
        else:  # A cap belongs to its outcome.
            self.param.update({"cap": None} | changes)

    def _choices(self) -> Judging:
        """Those that suit the scenario, which the controls then show. A link may hold any others."""
        scenario = self._store.shown
        outcomes = outcomes_of(scenario)
        outcome, cap = (self.outcome, self.cap) if self.outcome in outcomes else ("cases", None)
        units = dict.fromkeys(each.cost_unit(scenario.clock) for own in policies_of(scenario).values() for each in own)
        prices = {}
        for unit in units:
            with contextlib.suppress(ValueError):
                prices[unit] = check(unit, _price_field(unit), self.prices.get(unit))
        self.form.declare(_FIELDS | {unit: _price_field(unit) for unit in units})
        self.form.show(
            {"outcome": outcome, "cap": cap, **dict.fromkeys(units), **prices}, choices={"outcome": outcomes}
        )
        priced = all(prices.get(unit) is not None for unit in units)
        return Judging(outcome, outcomes[outcome], cap, tuple(prices.items()) if priced else ())

    def _compare(self, *_: Any) -> None:
        store, scenario, network = self._store, self._store.shown, self._store.network
        if scenario == self._asked:
            return
        self._worker.cancel()
        self._weigher.cancel()
        self._asked = self._compared = self.standing = None
        self.table.object, self.problem.object, self.status.object = "", "", "Simulating…"
        self.plots.visible = self.files.visible = False
        if not (store.done and self._fold.opened and store.tab == "outbreak" and (policies := policies_of(scenario))):
            return
        self._asked, most_steps = scenario, store.limits.most_steps(scenario)
        self._choices()

        def work() -> Iterator[PolicyComparison]:
            store.limits.check(scenario, points=len(policies) + 1, network=network)
            plain, outcomes = without_policies(scenario), [*outcomes_of(scenario)]
            yield from policy_standings(plain, network, policies, 1, most_steps, outcomes=outcomes)

        def take(comparison: PolicyComparison) -> None:
            self._compared = comparison
            self._weigh()

        self._worker.start(work, take, self._refuse, key=store.networks.key("policies", scenario, most_steps))

    def _weigh(self, *_: Any) -> None:
        if self._compared is not None:
            self._weigher.start(functools.partial(weighed, self._compared, self._choices()), self._show, self._refuse)

    def _show(self, standing: Weighing) -> None:
        self.standing, self.table.object = standing, standing.table
        if not standing.plots:
            return
        self.status.object = standing.notes
        self._panes += [stack(plot_pane(self._store)) for _ in standing.plots[len(self._panes) :]]
        for pane, plot in zip(self._panes, standing.plots, strict=False):
            pane[0].object = plot
        self.plots.param.update(objects=self._panes[: len(standing.plots)], visible=True)
        self.files.visible = True

    def _refuse(self, reason: str) -> None:
        self.status.object, self.problem.object = "", sentence(reason)

    def _prepare_files(self) -> FileMaker:
        standing = self.standing
        return lambda: {"policies.csv": lambda: csv_bytes(standing.figures)} if standing else {}
