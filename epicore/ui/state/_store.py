"""`Store`: all that one visitor has. Views read it, watch it and ask it for changes."""

import contextlib
import copy
import dataclasses
import functools
from typing import Any, NamedTuple, Self

import param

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
from ._outcome import BothCurves, Outcome
from ._view import VIEW_PARAMETERS

_NOT_UNDONE = ("tab", "theme", "stage.pane")  # The browser's Back steps between tabs.
_MOST_PROBLEMS = 6


class Pinned(NamedTuple):
    scenario: Scenario
    runs: Runs
    curves: BothCurves


class Store(Current):
    """The current experiment, an earlier one that is pinned beside it, and the history of both."""

    pin_scenario = param.Parameter(doc="The scenario that is pinned, or soon will be.")
    awaited_pin = param.Parameter(doc="That one, while it waits for its file.")
    pinned = param.Parameter(doc="Its result, to compare with.")
    dragging = param.Boolean(doc="Whether the scenario follows a slider that is still held.")

    def __init__(self, scenario: Scenario | None = None, **options: Any) -> None:
        self.history = History(lambda: None, self._restore)  # The first scenario may fail at once.
        super().__init__(scenario, **options)
        self._pinning = self.workers.new()
        self.history = History(self._moment, self._restore)
        self.param.watch(self.history.record, ["scenario", "pin_scenario", "settings", *VIEW_PARAMETERS])
        self._dragged_to: dict[str, Any] = {}
        self.simulating.param.watch(self._follow, "busy")

    @functools.cached_property
    def live(self) -> LiveClass:
        return LiveClass(self.limits)

    def close(self) -> None:
        super().close()
        self.live.close()

    @classmethod
    def from_query(cls, query: str, limits: Limits | None = None) -> Self:
        """A store with all that is right in a link; its `error` lists the rest."""
        limits = limits or Limits.from_environment()
        document, problems = Document.from_query(query, opening(limits))
        view = {key: value for key, value in document.view.items() if key != "theme"}
        view |= {"dark": "theme" in document.view, "settings": document.settings}
        store = cls(document.scenario, limits=limits, aside=document.aside, **view)
        if document.pin is not None:
            store.pin(document.pin)
            store.history.clear()
        if problems:
            more = f"and {len(problems) - _MOST_PROBLEMS} more" if len(problems) > _MOST_PROBLEMS else ""
            store.leave_out(*problems[:_MOST_PROBLEMS], more)
        return store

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
                self.pinned = Pinned(outcome.shown, outcome.runs, outcome.curves)

        def refuse(reason: object) -> None:
            with self.history.one_step(amending=True):
                self.unpin()
            self._refuse(reason)

        self._pinning.cancel()
        if scenario is None and self.done:
            self._set(pin_scenario=self.shown, awaited_pin=None, pinned=Pinned(self.shown, self.runs, self.curves))
            return
        scenario = scenario or self.scenario
        self._set(pin_scenario=scenario, awaited_pin=scenario if self.networks.lacking(scenario) else None, pinned=None)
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
        self._set(pin_scenario=None, awaited_pin=None, pinned=None)

    def _fail(self, reason: str) -> None:
        with self.history.one_step(amending=True):  # What was refused is no step to undo.
            super()._fail(reason)

    def _load(self, scenario: Scenario, aside: Aside, remark: str = "") -> None:
        with self.history.one_step():  # With whatever the views change in answer.
            super()._load(scenario, aside, remark)

    def _show(self, asked: Scenario, outcome: Outcome | None) -> None:
        with self.history.one_step(amending=True):
            super()._show(asked, outcome)

    def _moment(self) -> Document:
        return self.document.without(*_NOT_UNDONE)

    def _restore(self, moment: Document, back: bool) -> None:
        changed = moment.differences(self._moment())
        self.open(moment)
        self.param.update(error="", remark=f"{'undid' if back else 'redid'} the change to {changed}")


def _light(scenario: Scenario) -> Scenario:
    """Without the uploaded network that it holds, which the history must not keep alive."""
    return scenario if scenario.held is None or scenario.network == "memory" else copy.copy(scenario)
