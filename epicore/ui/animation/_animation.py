"""`Animation`: the store's animated run, and clicks that edit its first cases and vaccinated nodes."""

import contextlib
from collections.abc import Hashable, Iterable
from typing import Any

import param
from panel.viewable import Viewer

from epicore._base import counted
from epicore.network import Network
from epicore.plots import spans
from epicore.simulation import Runs
from epicore.theory import THEORIES
from epicore.ui.state import Store, link_keys, run_to_animate, take_off_is_rare
from ._payloads import fates_payload
from ._player import Canvas, Player

_KEYS = {"infect": "initial_nodes", "vaccinate": "vaccinated"}
_LINKED = link_keys("animation", tool="what a click on a node does")


def run_note(runs: Runs, index: int) -> str:
    """How the run that is played stands among all."""
    typical = take_off_is_rare(runs) and index == run_to_animate(runs)
    kind = "A typical run" if typical else "An outbreak" if runs.took_off[index] else "A run that died out"
    return (
        f"{kind}: {counted(int(runs.cases[index]), 'case')}; {runs.took_off.sum():,} of {runs.n_runs:,} runs take off."
    )


def _numbers(network: Network, labels: Iterable[Hashable]) -> list[int]:
    with contextlib.suppress(ValueError):
        return network.node_numbers(labels, "chosen").tolist()
    return []


class Animation(Viewer):
    """The outbreak playing on the network. If it is under a `tab`, it is left as it is while another is open."""

    tool = param.Selector(objects=list(_KEYS), doc="What a click on a node does.")

    def __init__(self, store: Store, tab: str | None = None) -> None:
        super().__init__()
        self._store, self._tab, self._is_behind = store, tab, False
        store.keep_in_link(self, _LINKED)
        self._player = Player(store, self._pick, store_name=store.name, tool=self.tool)
        self._player.canvas.param.watch(lambda event: event.new in _KEYS and self.param.update(tool=event.new), "tool")
        self.param.watch(lambda event: self._player.canvas.param.update(tool=event.new), "tool")
        self._player.canvas.param.watch(lambda event: store.param.update(step=event.new), "step")
        store.param.watch(self._show, ["trace", "twins", "watched"])
        store.param.watch(lambda _: self._show() if self._is_behind else None, "tab")
        store.param.watch(self._show_note, "runs")
        store.param.watch(self._offer_risks, "predictions")
        self._offer_risks()
        self._show()

    def __panel__(self) -> Canvas:
        return self._player.canvas

    def _show(self, *_: Any) -> None:
        store = self._store
        self._is_behind = self._tab not in (None, store.tab)
        if store.trace is None or self._is_behind:
            return
        twins = store.twins if store.watched and store.is_paired else None
        trace, run = (twins.traces[store.watched], twins.run) if twins else (store.trace, store.run_index)
        periods = spans(store.played if twins else store.runs, run, trace.steps + 1)
        bands = [{"name": name, "start": start, "end": end} for name, held in periods.items() for start, end in held]
        self._player.pick_out(twins and fates_payload(twins.spared, twins.added))
        self._player.show(
            trace.network if twins and store.watched == "A" else store.network, trace, bands, self._note()
        )
        self._player.canvas.marked = _numbers(store.network, store.shown.initial_nodes + store.shown.vaccinated)

    def _offer_risks(self, *_: Any) -> None:
        """Those of the finest theory that is drawn and tells nodes apart."""
        drawn = (self._store.predictions[key] for key in reversed(THEORIES) if key in self._store.predictions)
        self._player.offer_risks(next((each.risks for each in drawn if each.risks is not None), None))

    def _note(self) -> str:
        runs, index = self._store.runs, self._store.run_index
        if (side := self._store.watched) and (twins := self._store.twins):
            return f"This outbreak under {side}: {counted(int(twins.traces[side].is_case.sum()), 'case')}."
        notes = [run_note(runs, index)] if take_off_is_rare(runs) or not runs.took_off[index] else []
        if chosen := self._store.shown.initial_nodes:
            notes.append(f"Starts from {counted(len(chosen), 'chosen node')}, in place of random first cases.")
        return " ".join(notes)

    def _show_note(self, *_: Any) -> None:
        if self._store.runs is not None:
            self._player.remark(self._note())

    def _pick(self, action: str, node: int | None) -> None:
        """Give the node the role, in place of the other; or take the role away if it has it."""
        if node is None:
            self._store.edit(initial_nodes=(), vaccinated=())
            return
        label, scenario = self._store.network.labels[node], self._store.scenario
        changes = {key: tuple(other for other in getattr(scenario, key) if other != label) for key in _KEYS.values()}
        if label not in getattr(scenario, _KEYS[action]):
            changes[_KEYS[action]] += (label,)
        self._store.edit(**changes)
