"""`CostAndBenefit`: what each of the scenario's policies costs, beside the cases that it averts."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import panel as pn
from panel.viewable import Viewer

from epicore._base import csv_bytes
from epicore.model import Intervention
from epicore.network import Network
from epicore.scenario import Scenario
from epicore.studies import PolicyComparison, policy_standings
from epicore.ui.parts import (
    SCROLLING,
    Downloads,
    FileMaker,
    Markup,
    Pane,
    Text,
    cell,
    columns,
    plot_pane,
    sentence,
    stack,
    table,
)
from epicore.ui.state import Store
from ._figures import percent

_TOGETHER = "All together"
_KEY = (
    "Each policy is run alone, against a run with none. Interventions with one label are one policy, and one that acts "
    "on detected cases is run with the tests that detect them. Figures are means over all runs, with 95% "
    "intervals, and person-time is weighed by how much is cut. In the plots, higher and further left is better."
)


class Weighing(NamedTuple):
    comparison: PolicyComparison
    table: str
    plots: list[Any]  # Once all policies have been run.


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


class CostAndBenefit(Viewer):
    """It works only while its `fold` is open."""

    def __init__(self, store: Store, fold: Pane) -> None:
        super().__init__()
        self._store, self._fold, self._worker = store, fold, store.workers.new(heavy=True)
        self._asked: Scenario | None = None
        self.standing: Weighing | None = None
        self.status, self.problem = Text(kind="muted"), Text(kind="error")
        self.table, self.plots = Markup(stylesheets=[SCROLLING]), columns(basis=380)
        self._panes: list[pn.Column] = []
        self.files = Downloads(store, self._prepare_files, groups={"Save": {"policies.csv": "This table (CSV)"}})
        store.param.watch(self._compare, ["shown", "done", "tab"])
        fold.param.watch(self._compare, "opened")
        self._compare()

    def __panel__(self) -> pn.Column:
        return stack(self.status, self.problem, self.table, self.plots, Text(_KEY, kind="muted"), self.files, gap=10)

    def _compare(self, *_: Any) -> None:
        store, scenario, network = self._store, self._store.shown, self._store.network
        if scenario == self._asked:
            return
        self._worker.cancel()
        self._asked = self.standing = None
        self.table.object, self.problem.object, self.status.object = "", "", "Simulating…"
        self.plots.visible = self.files.visible = False
        if not (store.done and self._fold.opened and store.tab == "outbreak" and (policies := policies_of(scenario))):
            return
        self._asked, most_steps = scenario, store.limits.most_steps(scenario)

        def work() -> Iterator[Weighing]:
            store.limits.check(scenario, points=len(policies) + 1, network=network)
            yield from _standings(scenario, network, most_steps)

        self._worker.start(work, self._show, self._refuse, key=store.networks.key("policies", scenario, most_steps))

    def _show(self, standing: Weighing) -> None:
        self.standing, self.table.object = standing, standing.table
        if not standing.plots:
            return
        baseline = f"With no policy there are {standing.comparison.baseline:,.1f} cases per run."
        span = f"Costs are over {standing.comparison.span}."
        self.status.object = " ".join([baseline, span, *standing.comparison.notes])
        self._panes += [stack(plot_pane(self._store)) for _ in standing.plots[len(self._panes) :]]
        for pane, plot in zip(self._panes, standing.plots, strict=False):
            pane[0].object = plot
        self.plots.param.update(objects=self._panes[: len(standing.plots)], visible=True)
        self.files.visible = True

    def _refuse(self, reason: str) -> None:
        self.status.object, self.problem.object = "", sentence(reason)

    def _prepare_files(self) -> FileMaker:
        standing = self.standing
        return lambda: {"policies.csv": lambda: csv_bytes(standing.comparison.table)} if standing else {}


def _standings(scenario: Scenario, network: Network, most_steps: int) -> Iterator[Weighing]:
    from epicore.plots import policy_panels

    plain = scenario.replace(interventions=[each for each in scenario.interventions if each.effect.imports])
    for comparison in policy_standings(plain, network, policies_of(scenario), 1, most_steps):
        yield Weighing(comparison, _table(comparison), [])
    yield Weighing(comparison, _table(comparison), policy_panels(comparison))


def _about(number: float) -> str:
    """To three digits, which is more than the runs can tell."""
    return f"{float(f'{number:.3g}'):,.{int(abs(number) < 10)}f}".replace("-", "−")


def _table(comparison: PolicyComparison) -> str:
    rows = []
    for policy, costs in comparison.table.groupby("policy", sort=False):
        row = next(costs.itertuples())
        started = f"It started in {percent(row.started)} of runs" if row.started else "It never started"
        is_clear = row.averted_low > 0 or row.averted_high < 0
        share = percent(abs(row.averted) / comparison.baseline) if comparison.baseline else ""
        effect = f"{share} {'fewer' if row.averted > 0 else 'more'} cases" if is_clear else "No clear effect"
        likely = (
            f"likely {_about(row.averted_low)} to {_about(row.averted_high)}" if row.averted_low <= row.averted else ""
        )
        spent = [(each.cost, each.unit) for each in costs.itertuples()]
        each_case = " and ".join(f"{_about(cost / row.averted)} {unit}" for cost, unit in spent if row.averted_low > 0)
        rows.append(
            [
                cell(policy, "" if row.started == 1 else started),
                cell(effect),
                cell(_about(row.averted), likely, number=True),
                cell(
                    " and ".join(f"{_about(cost)} {unit}" for cost, unit in spent),
                    each_case and f"{each_case} for each case averted",
                ),
            ]
        )
    headings = [
        cell(text, number=text == "Cases averted", tag="th") for text in ("Policy", "Effect", "Cases averted", "Cost")
    ]
    return table("Costs and cases averted", headings, rows)
