"""The Sweep tab's view: settings, the live plot, what can be done with its result, and "What matters most?"."""

import functools
from typing import Any

import panel as pn
import param
from panel.custom import Child
from panel.viewable import Viewer

from epicore.plots import Axis, quantity_name
from epicore.studies import scenario_at
from epicore.ui.parts import Component, Downloads, FileMaker, Text, card, push, sentence, stack
from epicore.ui.state import Store
from ._figure import SweepFigure
from ._files import files, offered
from ._matters import WhatMatters
from ._settings import LINKED, Settings
from ._work import Picture, SweepPlan, pictures

_MOST_NOTES = 4


class SweepFrame(Component):
    """What surrounds the plot: buttons, progress, the legend, and the list of points for those without a pointer."""

    plot = Child()
    state = param.Dict({})

    scripts = ("_frame.js",)
    sheets = ("form", "curves", "sweep")


class SweepTab(Viewer):
    def __init__(self, store: Store) -> None:
        super().__init__()
        self._store = store
        self._sweeping = store.workers.new(heavy=True)
        self.settings, self.matters = Settings(store), WhatMatters(store)
        self.plan: SweepPlan | None = None
        self.picture: Picture | None = None
        self.figure: SweepFigure | None = None
        self.problem, self.notes = Text(kind="error"), Text(kind="muted")
        self.downloads = Downloads(store, self._files, groups={}, waiting="Run a sweep first.", visible=False)
        self._drawn: dict[str, Any] = {}
        self._chosen: tuple[Any, ...] = ()
        self._pane = pn.pane.Bokeh(margin=0, sizing_mode="stretch_width")
        self.frame = SweepFrame(plot=self._pane)
        self.frame.on_msg(lambda event: self.act(**event.data))
        store.param.watch(self._follow, ["scenario", "threshold", "theories", "tab"])
        self.settings.param.watch(self._publish, list(LINKED.values()))
        self.settings.param.watch(lambda *_: self._fail(""), list(LINKED.values()))
        store.param.watch(lambda *_: self._fail(""), "scenario")
        self._sweeping.param.watch(self._publish, "busy")
        self._publish()

    def __panel__(self) -> pn.Column:
        result = card(self.problem, self.frame, self.notes, self.downloads)
        return stack(card(self.settings.panel), result, self.matters)

    def act(self, action: str, value: Any = None) -> None:
        if action == "run":
            self._run()
        elif action == "cancel":
            self._sweeping.cancel()
        elif action == "measure" and value in self._measures():
            self.settings.measure = value
            self._draw()
        elif action == "pick" and self.figure is not None:
            self.figure.pick(value)

    def _asked(self) -> SweepPlan:
        store, settings = self._store, self.settings
        return SweepPlan(
            store.scenario, (*settings.axes().items(),), settings.draws, (*store.theories,), settings.thresholds
        )

    def _run(self) -> None:
        store = self._store
        try:
            plan = self._asked()
            store.limits.check(plan.scenario.replace(runs=1), points=plan.n_cells, network=store.network)
        except ValueError as refusal:
            self._fail(str(refusal))
            return
        self.problem.object = ""
        work = functools.partial(pictures, plan, store.limits, store.networks.source)
        show = functools.partial(self._show, plan, self.settings.chosen())
        self._sweeping.start(work, show, self._fail, key=store.networks.key("sweep", *plan))

    def _fail(self, reason: str) -> None:
        self.problem.object = sentence(reason)

    def _show(self, plan: SweepPlan, chosen: tuple[Any, ...], picture: Picture) -> None:
        if plan is not self.plan:  # Only now, so that a sweep that is refused leaves the last one standing.
            axes = [Axis.of(key, values) for key, values in plan.axes]
            self.plan, self.figure = plan, SweepFigure(self._store, axes, self._load, plan.scenario.clock.worded)
            self._pane.object = self.figure.figure
        self.picture, self._chosen = picture, chosen
        self.notes.object = " ".join(map(sentence, picture.notes[:_MOST_NOTES]))
        self.downloads.param.update(groups=offered(picture), waiting="", visible=not picture.table.empty)
        self._draw()

    def _load(self, point: dict[str, Any]) -> None:
        assert self.plan is not None
        self._store.load(scenario_at(self.plan.scenario, point))
        if not self._store.error:
            self._store.tab = "outbreak"

    def _follow(self, *_: Any) -> None:
        if self._store.tab == "sweep":
            self.settings.show()
            self._publish()

    def _measures(self) -> dict[str, str]:
        if self.picture is None:
            return self.settings.measures()
        worded = (self.plan or self._store).scenario.clock.worded
        return {text: worded(quantity_name(text)) for text in self.picture.table.attrs["measures"]}

    def _measure(self) -> str:
        return self.settings.measure if self.settings.measure in self._measures() else next(iter(self._measures()))

    def _draw(self) -> None:
        if self.picture is None or self.figure is None:
            return
        table, measure = self.picture.table, self._measure()
        marks = self.figure.show(table[table["measure"] == measure], measure, self.picture.thresholds)
        along = " and ".join(axis.name for axis in self.figure.axes)
        description = f"{quantity_name(measure)} against {along}. The list of points below has the values."
        self._drawn = {"marks": marks, "description": description, "points": self.figure.listed()}
        self._publish()
        push(self.frame)

    def _status(self) -> str:
        if self._sweeping.busy:
            return self.picture.status if self.picture and self.picture.share < 1 else "Starting"
        if self.picture is None or self.plan is None:
            return f"{self._store.scenario.runs:,} runs at each point; the other settings are the sidebar's."
        if self.picture.share < 1:
            return "Stopped early. What had finished is shown."
        swept = {key: values[0] for key, values in self.plan.axes}
        try:
            current = scenario_at(self._store.scenario, swept) == scenario_at(self.plan.scenario, swept)
        except ValueError:
            current = False
        if not current or self._chosen != self.settings.chosen():
            return "The settings have changed since this sweep; run it again to follow them."
        return f"Done: {self.plan.n_cells * self.plan.scenario.runs:,} runs. Click a point to see its outbreak."

    def _publish(self, *_: Any) -> None:
        self.frame.state = {
            **self._drawn,
            "busy": self._sweeping.busy,
            "status": self._status(),
            "share": self.picture.share if self.picture else 0,
            "measures": list(self._measures().items()),
            "measure": self._measure(),
        }

    def _files(self) -> FileMaker:
        assert self.picture is not None
        return functools.partial(files, self.picture, self._measure(), self._store.networks.source)
