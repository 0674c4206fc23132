"""What a fit says of the time after the counts, as things are and under a policy."""

import contextlib
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import panel as pn
import param
from panel.viewable import Viewer

from epicore._base import declare
from epicore.experiment import NEW
from epicore.model import Intervention
from epicore.studies import RUNS_PER_FORECAST, Fit, Forecast
from epicore.ui.parts import SCROLLING, Form, Markup, Text, cell, sentence, stack, table
from epicore.ui.state import READY_MADE, Store, link_keys, ready_made
from ._choices import check_effort

_LINKED = link_keys("fit", ahead="the forecast's length", policy="the forecast's policy", wait="the policy's start")
_AS_IT_IS = "As things are"
_LEAST_AHEAD = 7
_FIELDS = {
    "ahead": declare(param.Integer, 1, "Steps to forecast", "After the last count.", bounds=(0, 2000)),
    "policy": declare(param.Parameter, None, "Policy", "A second forecast is made with it."),
    "wait": declare(param.Integer, 0, "Steps until it starts", "From the last count.", bounds=(0, 2000)),
}


class Forecaster(Viewer):
    ahead = param.Integer(None, bounds=_FIELDS["ahead"].bounds, doc="Unset, it suits the length of the counts.")
    policy = param.Selector(default="", objects=["", *READY_MADE])
    wait = param.Integer(0, bounds=_FIELDS["wait"].bounds)
    forecasts = param.Dict({}, doc="Those that are ready, by name.")

    def __init__(self, store: Store) -> None:
        super().__init__()
        self._store, self.worker = store, store.workers.new(heavy=True)
        self._asked: tuple[Any, ...] = (None, 0, [])
        store.keep_in_link(self, _LINKED)
        self.form = Form(_FIELDS, {}, self.param.update, columns=True, headings={"ahead": "Forecast"})
        self.problem, self.table = Text(kind="error"), Markup(stylesheets=[SCROLLING])
        self._layout = stack(self.form, self.problem, self.table, gap=8, visible=False)

    def __panel__(self) -> pn.Column:
        return self._layout

    def show(self, fit: Fit | None) -> None:
        """Forecast from this fit, unless that has been done."""
        self._layout.visible = fit is not None
        if fit is None:
            self._ask(None, 0, [])
            return
        now = fit.now
        ahead = max(_LEAST_AHEAD, now // 2) if self.ahead is None else self.ahead
        policies = self._policies(fit, now + self.wait)
        policy = self.policy if self.policy in policies else ""
        self.form.declare(_FIELDS, fit.problem.scenario.clock)
        self.form.show(
            {"ahead": ahead, "policy": policy, "wait": self.wait},
            hidden=[] if any(part.start is not None for part in policies.get(policy, [])) else ["wait"],
            choices={"policy": {"": "None"} | {name: name for name in policies}},
        )
        self._ask(fit, ahead, policies.get(policy, []))

    def _policies(self, fit: Fit, start: int) -> dict[str, list[Intervention]]:
        """Those that suit the network. One that cases set off is armed at the last count."""
        found = {}
        for name in READY_MADE:
            with contextlib.suppress(ValueError):
                found[name] = ready_made(name, fit.problem.scenario, self._store.network, start)
        return found

    def _ask(self, fit: Fit | None, ahead: int, added: list[Intervention]) -> None:
        earlier, self._asked = self._asked, (fit, ahead, added)
        if earlier == self._asked:
            return
        plain = self.forecasts.get(_AS_IT_IS) if earlier[:2] == (fit, ahead) else None
        self.problem.object = ""
        self._take({_AS_IT_IS: plain} if plain else {})
        self.worker.cancel()
        if fit is None or not ahead or (plain and not added):
            return
        limits, network = self._store.limits, self._store.network

        def work() -> Iterator[dict[str, Forecast]]:
            scenario = fit.problem.scenario
            whole = scenario.replace(interventions=[*scenario.interventions, *added])
            check_effort(limits, whole, network, fit.problem.observed, RUNS_PER_FORECAST, ahead)
            yield (found := {_AS_IT_IS: plain or fit.forecast(ahead, workers=1)})
            if added:
                yield found | {added[0].title: fit.forecast(ahead, interventions=added, workers=1)}

        self.worker.start(work, self._take, lambda reason: self.problem.param.update(object=sentence(reason)))

    def _take(self, forecasts: dict[str, Forecast]) -> None:
        self.table.object = _outlook(forecasts) if forecasts else ""
        self.forecasts = forecasts


def _outlook(forecasts: Mapping[str, Forecast]) -> str:
    """For each forecast: its last count, and the sum or the highest of those to come."""
    first = next(iter(forecasts.values()))
    problem, times = first.problem, first.table.iloc[:, 0].to_numpy()
    to_come, sums = times > problem.observed.times[-1], first.measure.startswith(NEW)
    if "date" in first.table:
        date = first.table["date"].iloc[-1]
        end = f"{date.day} {date:%b %Y}"
    else:
        end = problem.scenario.clock.at(times[-1])
    rows = []
    for name, forecast in forecasts.items():
        ahead = forecast.curves[:, to_come]
        columns = {f"Expected, {end}": ahead[:, -1]}
        if sums:
            columns[f"In all, until {end}"] = ahead.sum(axis=1)
        elif first.measure != "cases":
            columns[f"Highest until {end}"] = ahead.max(axis=1)
        rows.append([cell(name), *map(_interval, columns.values())])
    headings = [cell("Median", "90% interval", tag="th")]
    return table("Forecast", headings + [cell(text, number=True, tag="th") for text in columns], rows)


def _interval(values: np.ndarray) -> str:
    median, low, high = np.quantile(values, [0.5, 0.05, 0.95])
    return cell(f"{median:,.0f}", f"{low:,.0f} to {high:,.0f}", number=True)
