"""`Store`: all that one visitor has. Views read it, watch it and ask it for changes."""

import contextlib
import copy
import dataclasses
import functools
from typing import Any, Self

import param
from param.parameterized import batch_call_watchers

from epicore._base import shown
from epicore.io import NodeRows
from epicore.network import Network
from epicore.scenario import SOURCE_KEYS, VIEW_KEYS, Scenario
from epicore.simulation import Runs
from ._aside import Aside
from ._current import Current
from ._document import Document
from ._edits import edited, opening
from ._history import History
from ._limits import Limits, is_heavy
from ._live import LiveClass
from ._outcome import Outcome
from ._pairing import Pair, Result, differ_in_interventions_alone, pair_to_watch, pairs, twins_of, why_no_pair
from ._view import VIEW_PARAMETERS, link_keys
from ._work import Worker

_NOT_UNDONE = ("tab", "theme", "stage.pane")  # The browser's Back steps between tabs.
_MOST_PROBLEMS = 6
_NOT_IN_LESSON = "each has luck of its own"
_LINKED = link_keys("pair", watched="the side that is watched")


class Store(Current):
    """The current experiment, an earlier one that is pinned beside it, and the history of both.

    Once both results are there, and differ in their settings, paired runs take their places in `runs` and `pinned`.
    """

    pin_scenario = param.Parameter(doc="The scenario that is pinned, or soon will be.")
    awaited_pin = param.Parameter(doc="That one, while it waits for its file.")
    pinned = param.Parameter(doc="Its result, to compare with.")
    unpaired = param.String(doc="Why the two cannot be paired.")
    watched = param.Selector(objects=["", "A", "B"], doc="The side that is animated with those spared picked out.")
    twins = param.Parameter(doc="The animated run on both sides, while one is watched.")

    def __init__(self, scenario: Scenario | None = None, **options: Any) -> None:
        self.history = History(lambda: None, self._restore)  # The first scenario may fail at once.
        self._alone: dict[str, Result] = {}  # By side: the finished runs that its scenario gives by itself.
        self._run_alone: tuple[int, Any] = (0, None)
        self._matched: tuple[Result, ...] = ()  # Those that are paired, or being paired.
        super().__init__(scenario, **options)
        self._pinning, self._twinning = self.workers.new(), self.workers.new()
        self.keep_in_link(self, _LINKED)
        self.param.watch(self._pair, "dragging")
        self.param.watch(self._pair_anew, ["watched", "lesson"])
        self.param.watch(self._watch, ["watched", "run_index", "runs", "pinned"])
        self.history = History(self._moment, self._restore)
        self.param.watch(self.history.record, ["scenario", "pin_scenario", "settings", *VIEW_PARAMETERS])
        self._dragged_to: dict[str, Any] = {}
        self.simulating.param.watch(self._follow, "busy")

    @functools.cached_property
    def live(self) -> LiveClass:
        return LiveClass(self.limits)

    @functools.cached_property
    def pairing(self) -> Worker:
        return self.workers.new(heavy=True)

    @property
    def is_paired(self) -> bool:
        return self.pinned is not None and self.runs is not None and self.runs.is_paired and self.pinned.runs.is_paired

    @property
    def can_watch(self) -> bool:
        return self.is_paired or self.unpaired == _NOT_IN_LESSON

    @property
    def runs_alone(self) -> Runs:
        """Those that `epicore.run(shown)` gives, also while `runs` are one side of a pair."""
        return self._alone["B"].runs if "B" in self._alone else self.runs

    @property
    def played(self) -> Runs:
        """The runs of which one is animated."""
        return self.pinned.runs if self.watched == "A" and self.is_paired else self.runs

    def watch_pair(self, side: str, *, another: bool = False) -> None:
        """Animate this side of an outbreak that takes off in A or in B."""
        with self.history.one_step():
            self.watched = side
            if self.is_paired:
                self.run = pair_to_watch(self.pinned.runs, self.runs, self.run_index + another)

    def close(self) -> None:
        super().close()
        self.live.close()

    @classmethod
    def from_query(cls, query: str, limits: Limits | None = None) -> Self:
        (store := cls(limits=limits, blank=True)).arrive(query)
        return store

    def arrive(self, query: str) -> None:
        """Fill a blank store with all that is right in a link; its `error` lists the rest."""
        document, problems = Document.from_query(query, opening(self.limits))
        view = {key: value for key, value in document.view.items() if key != "theme"}
        with self.history.one_step():
            with batch_call_watchers(self):
                self._load(document.scenario, document.aside)
                self.param.update(view, dark="theme" in document.view, settings=dict(document.settings))
                if document.pin is not None:
                    self.pin(document.pin)
                if problems:
                    more = f"and {len(problems) - _MOST_PROBLEMS} more" if len(problems) > _MOST_PROBLEMS else ""
                    self.leave_out(*problems[:_MOST_PROBLEMS], more)
            self.blank = False
            if not (self.simulating.busy or self.done):  # Or a lesson has set the controls just now.
                self._compute()
        self.history.clear()

    @property
    def document(self) -> Document:
        view = {key: getattr(self, key) for key in VIEW_PARAMETERS} | {"theme": "dark" if self.dark else "light"}
        view = {key: value for key, value in view.items() if value != VIEW_KEYS[key]}
        pin = self.pin_scenario and _light(self.pin_scenario)
        return Document(_light(self.scenario), pin, view, self.settings, self.aside)

    def open(self, document: Document) -> None:
        """Show what `document` holds, with the present tab and pane, and in the present theme."""
        self._dragged_to, self.dragging = {}, False
        with self.history.one_step():
            if document.scenario == self.scenario:
                self.aside = self._good_aside = document.aside
            else:
                self._good = None
                self._load(document.scenario, document.aside)
            if document.pin is None:
                self.unpin()
            elif document.pin != self.pin_scenario:
                self.pin(document.pin)
            kept = {key: text for key, text in self.settings.items() if key in _NOT_UNDONE}
            self.settings = {**document.without(*_NOT_UNDONE).settings, **kept}
            self.param.update({key: document.view.get(key, VIEW_KEYS[key]) for key in VIEW_PARAMETERS if key != "tab"})

    def link(self, *, with_aside: bool = True) -> str:
        """The query for the address bar. It leaves out what this network has no use for, and what is private."""
        document = self.document
        if self.network is not None and self.awaited is None:
            document = document.without(*self.unsuited(self.network))
        return dataclasses.replace(document, aside=document.aside.to_share() if with_aside else Aside()).to_query()

    def drag(self, **changes: Any) -> None:
        """A slider is passing this value; `edit` follows when it is let go. Until then results keep up if they can.

        Each result is finished before the next is begun, or a quick hand would see none.
        """
        self._dragged_to = changes
        self._follow()

    def edit(self, **changes: Any) -> None:
        self._dragged_to = {}
        with self.history.dragging(ends=True) if self.dragging else contextlib.nullcontext():
            super().edit(**changes)
        self.dragging = False

    def _follow(self, *_: Any) -> None:
        if self.simulating.busy or not (changes := self._dragged_to):
            return
        self._dragged_to = {}
        try:
            scenario, aside, remarks = edited(self.scenario, changes, self.aside, self._own, self.model)
            self.limits.check(scenario, network=(own := self._own(scenario)))
        except ValueError:
            return  # Said if the slider is let go here.
        # Values on the way must leave no mark on other settings, and other tabs begin long work for each.
        is_quick = scenario.network_key() == self.scenario.network_key() and not is_heavy(scenario, own)
        if is_quick and not remarks and self.tab == "outbreak" and self._good is self.scenario:
            self.dragging = True
            with self.history.dragging(ends=False):
                self._load(scenario, aside)

    def add_network(self, network: Network, *, switch: bool = True, **changes: Any) -> None:
        """Take an uploaded network, or a notebook's, and `switch` to it. No other visitor can reach it."""
        try:
            self.limits.check_network(network)
        except ValueError as refusal:
            self._refuse(refusal)
            return
        lacks_it = self.awaited is not None and self.scenario.network in SOURCE_KEYS and not self._own(self.scenario)
        made_room, awaited = self._keep(network), self.awaited if lacks_it else None
        if for_a := self.awaited_pin is not None and self.awaited_pin.names(network):
            self.pin(self.awaited_pin)
        if awaited is not None and awaited.names(network):
            self._load(awaited, self.aside)
        elif awaited is not None and switch and not for_a:
            name = shown((network.recipe or {}).get("file", "this"))
            self._refuse(
                f"{name} does not hold the network that this experiment was made with, so it still waits; "
                "to use that file anyway, choose it under Network"
            )
        elif switch and not for_a:
            self.edit(network=network, **changes)
        else:
            self.param.trigger("scenario")  # Lists it in the menu.
        self.remark = "\n".join(filter(None, [self.remark, made_room]))

    def add_table(self, rows: NodeRows, *, switch: bool = True) -> None:
        for_a = (pin := self.awaited_pin) is not None and pin.attributes_checksum == rows.checksum
        super().add_table(rows, switch=switch and not for_a)
        if for_a:
            self.pin(pin)

    def pin(self, scenario: Scenario | None = None) -> None:
        """Keep the result of `scenario`, by default the one shown, to compare later ones with."""

        def keep(outcome: Outcome | None) -> None:
            if outcome is not None and outcome.done:
                self._take_pin(Result(outcome.shown, outcome.runs, outcome.curves))

        def refuse(reason: object) -> None:
            with self.history.one_step(amending=True):
                self.unpin()
            self._refuse(reason)

        self._pinning.cancel()
        if scenario is None and self.done:
            self._take_pin(self._alone["B"], pin_scenario=self.shown, awaited_pin=None)
            return
        scenario = scenario or self.scenario
        self._take_pin(None, pin_scenario=scenario, awaited_pin=scenario if self.networks.lacking(scenario) else None)
        try:
            self.limits.check(scenario, network=self.networks.find(scenario))
        except ValueError as refusal:
            refuse(refusal)
            return
        if self.awaited_pin is None:
            self._start(self._pinning, scenario, keep, refuse)
        else:
            self.networks.wait_for(scenario)

    def unpin(self) -> None:
        self._pinning.cancel()
        self._take_pin(None, pin_scenario=None, awaited_pin=None, watched="")

    def _take_pin(self, result: Result | None, **others: Any) -> None:
        self._alone.pop("A", None)
        if result is not None:
            self._alone["A"] = result
        with batch_call_watchers(self):
            self._set(pinned=result, **others)
            self._part()
            self._pair()

    def _part(self) -> None:
        """Show each side's own runs again."""
        self.pairing.cancel()
        self._matched = ()
        self._set(pinned=self._alone.get("A"), unpaired="")
        if "B" in self._alone and self.runs.is_paired:
            self._put_runs(self._alone["B"], self._run_alone)

    def _pair(self, *_: Any) -> None:
        if self._matched or self.dragging or len(self._alone) < 2:
            return
        a, b = self._matched = self._alone["A"], self._alone["B"]
        if a.scenario == b.scenario:
            return
        if reason := why_no_pair(a, b) or (_NOT_IN_LESSON if self._forgoes_pairs() else None):
            self.unpaired = reason
            return

        def take(pair: Pair | None) -> None:
            if pair is not None:
                with self.history.one_step(amending=True), batch_call_watchers(self):
                    self.pinned = pair.a
                    self._put_runs(pair.b, pair.usual_run)

        work = functools.partial(pairs, a, b, self.limits, self.networks.key)
        key = self.networks.key("pair", a.scenario, self.networks.key("pair", b.scenario, self.limits))
        self.pairing.start(work, take, lambda reason: self.param.update(unpaired=reason), key=key)

    def _forgoes_pairs(self) -> bool:
        """Pairs can take ten times as long, which a whole class would wait for."""
        scenarios = (result.scenario for result in self._matched)
        return bool(self.lesson) and not self.watched and not differ_in_interventions_alone(*scenarios)

    def _pair_anew(self, *_: Any) -> None:
        if self._matched and self._forgoes_pairs() != (self.unpaired == _NOT_IN_LESSON):
            with batch_call_watchers(self):
                self._part()
                self._pair()

    def _put_runs(self, result: Result, usual_run: tuple[int, Any]) -> None:
        self._usual_run = usual_run
        self._set(runs=result.runs, curves=result.curves, run_index=usual_run[0], trace=usual_run[1])
        self._animate()

    def _watch(self, *events: Any) -> None:
        if not (self.watched and self.is_paired):
            self._twinning.cancel()
            self._set(twins=None)
        elif self.twins is None or any(event.name != "watched" for event in events):
            work = functools.partial(twins_of, self.pinned.runs, self.runs, self.run_index)
            self._twinning.start(work, lambda twins: self._set(twins=twins))

    def _fail(self, reason: str) -> None:
        with self.history.one_step(amending=True):  # What was refused is no step to undo.
            super()._fail(reason)

    def _load(self, scenario: Scenario, aside: Aside, remark: str = "") -> None:
        with self.history.one_step():  # With whatever the views change in answer.
            super()._load(scenario, aside, remark)

    def _show(self, asked: Scenario, outcome: Outcome | None) -> None:
        with self.history.one_step(amending=True):
            is_new = outcome is not None and not self._differs_in_theories_alone(outcome)
            with batch_call_watchers(self):
                super()._show(asked, outcome)
                if outcome is not None and is_new:
                    self._alone.pop("B", None)
                    self._part()
                    if outcome.done:
                        self._alone["B"] = Result(outcome.shown, outcome.runs, outcome.curves)
                        self._run_alone = self._usual_run
                self._pair()

    def _moment(self) -> Document:
        return self.document.without(*_NOT_UNDONE)

    def _restore(self, moment: Document, back: bool) -> None:
        changed = moment.differences(self._moment())
        self.open(moment)
        self.param.update(error="", remark=f"{'undid' if back else 'redid'} the change to {changed}")


def _light(scenario: Scenario) -> Scenario:
    """Without the uploaded network that it holds, which the history must not keep alive."""
    return scenario if scenario.held is None or scenario.network == "memory" else copy.copy(scenario)
