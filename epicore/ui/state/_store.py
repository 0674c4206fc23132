"""`Store`: all that one visitor has. Views read it, watch it and ask it for changes."""

import contextlib
import copy
import dataclasses
from typing import Any, NamedTuple

import param

from epicore._base import shown
from epicore.io import NodeRows
from epicore.network import Network
from epicore.scenario import SOURCE_KEYS, Scenario
from epicore.simulation import Runs
from ._current import Current
from ._edits import Aside, edited
from ._history import History
from ._limits import is_heavy
from ._outcome import BothCurves, Outcome
from ._view import UNDONE_SETTINGS, VIEW_PARAMETERS

_UNDONE_VIEW = tuple(key for key in VIEW_PARAMETERS if key != "tab")


class Pinned(NamedTuple):
    scenario: Scenario
    runs: Runs
    curves: BothCurves


@dataclasses.dataclass(frozen=True)
class Moment:
    """The whole experiment, as undo brings it back."""

    scenario: Scenario
    pin: Scenario | None
    view: dict[str, Any]
    settings: dict[str, Any]
    aside: Aside = dataclasses.field(compare=False)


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
        self.param.watch(self.history.record, ["scenario", "pin_scenario", "settings", *_UNDONE_VIEW])
        self._dragged_to: dict[str, Any] = {}
        self.simulating.param.watch(self._follow, "busy")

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
            scenario, aside, remarks = edited(self.scenario, changes, self._aside, self._own, self.model)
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
            self._load(awaited, self._aside)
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

    def _moment(self) -> Moment:
        view = {key: getattr(self, key) for key in _UNDONE_VIEW}
        settings = {key: self.settings.get(key) for key in UNDONE_SETTINGS}
        pin = self.pin_scenario and _light(self.pin_scenario)
        return Moment(_light(self.scenario), pin, view, settings, self._aside)

    def _restore(self, moment: Moment) -> None:
        self._dragged_to, self.dragging = {}, False
        self._load(moment.scenario, moment.aside)
        if moment.pin is None:
            self.unpin()
        elif moment.pin != self.pin_scenario:
            self.pin(moment.pin)
        for key, value in moment.settings.items():
            self.put_setting(key, value)
        self.param.update(moment.view)


def _light(scenario: Scenario) -> Scenario:
    """Without the uploaded network that it holds, which the history must not keep alive."""
    return scenario if scenario.held is None or scenario.network == "memory" else copy.copy(scenario)
