"""`Recorder`: the live page's own views of a store that no visitor has, and what they would send to a browser."""

from collections.abc import Iterable, Mapping
from typing import Any

from epicore._base import stop_if_cancelled
from epicore.scenario import Fetched, Scenario
from epicore.ui.animation import Animation, groups_payload
from epicore.ui.outbreak import AgainstPinned, Headline, LiveCurves, TheoryPanel
from epicore.ui.parts import sentence
from epicore.ui.state import Limits, Store, splitting_attributes
from ._parts import Parts, Reference


class Recorder:
    """It begins at `scenario`, seen as `view` says. `files` holds what its scenarios read.

    Without `with_network` there is no animation, and nothing that names a node or a file.
    """

    def __init__(
        self,
        scenario: Scenario,
        limits: Limits,
        view: Mapping[str, Any],
        files: Iterable[Fetched] = (),
        with_network: bool = True,
    ) -> None:
        self.parts = Parts()
        self.store = store = Store(scenario, limits=limits, **view)
        for network, table in files:
            if network is not None:
                store.networks.keep(network)
            if table is not None:
                store.networks.keep_table(table)
        self._curves = LiveCurves(store)
        self._tiles, self._theory = Headline(store).tiles, TheoryPanel(store, self._curves).view
        self._against = AgainstPinned(store)
        self._canvas = Animation(store).__panel__() if with_network else None

    def settle(self) -> None:
        """Wait for the result, and raise whatever stands in its way."""
        store = self.store
        store.workers.wait()
        stop_if_cancelled()
        if store.error or store.awaited is not None:
            raise ValueError(store.error or store.obstacle or f"{store.networks.lacking(store.scenario)[0]} is missing")

    def network(self) -> Reference | None:
        """The network that is shown, with the ways to colour it."""
        if (canvas := self._canvas) is None or canvas.graph is None:
            return None
        network = self.store.network
        names = dict.fromkeys([*splitting_attributes(network), *({canvas.colour_by} & network.attributes.keys())])
        colourings = [[name, groups_payload(network.attributes[name])] for name in names]
        shown = {"graph": self.parts.add(canvas.graph), "places": self.parts.add(canvas.places)}
        return self.parts.add({**shown, "colourings": colourings})

    def frames(self) -> list[Reference]:
        """All that the page shows now: with plain curves, and with aligned ones."""
        was_aligned, frames = self.store.aligned, {}
        for aligned in (not was_aligned, was_aligned):
            self.store.aligned = aligned
            self.settle()
            frames[aligned] = self._frame()
        return [frames[False], frames[True]]

    def switches(self) -> dict[str, Any]:
        """How the page opens."""
        curves, store = self._curves, self.store
        return {
            "aligned": store.aligned,
            "log": curves.log,
            "new_cases": curves.new_cases,
            "colour_by": store.colour_by,
        }

    def _frame(self) -> Reference:
        store, theory, against, add = self.store, self._theory, self._against, self.parts.add
        chosen = theory.chosen
        frame = {
            "tiles": add(self._tiles.object),
            "curves": self._drawings(),
            "theory": {
                "theories": add([each for each in theory.theories if each["key"] in chosen]),
                "objections": {key: text for key, text in theory.objections.items() if key in chosen},
                **{name: getattr(theory, name) for name in ("chosen", "verdicts", "doubts")},
            },
            "compare": against.words.object if store.pinned else "",
            "notice": self._notice(),
        }
        if (canvas := self._canvas) is not None:
            # A run's own key is random, and the same experiment should give the same file.
            run = canvas.run and add({name: value for name, value in canvas.run.items() if name != "key"})
            frame |= {"network": self.network(), "run": run, "note": canvas.note, "marked": canvas.marked}
            frame |= {"changes": against.changes.object, "methods": add(store.runs.methods(theories=store.predictions))}
        return add(frame)

    def _notice(self) -> str:
        store = self.store
        if store.shown.steps != store.scenario.essential().steps:
            return f"Some runs were still going at {store.shown.clock.at(store.shown.steps)}, where they were stopped."
        return sentence(store.notice)

    def _drawings(self) -> list[dict[str, Reference]]:
        """On a plain axis and on a logarithmic one: the usual states, every state, and the new cases."""
        curves = self._curves
        usual = {"hidden": curves.hidden, "new_cases": False}
        kinds = {"usual": usual, "every": usual | {"hidden": []}, "new_cases": usual | {"new_cases": True}}
        with curves.param.update(log=False, **usual):  # They are put back afterwards.
            return [{kind: self._drawing(log=log, **kinds[kind]) for kind in kinds} for log in (False, True)]

    def _drawing(self, **switches: Any) -> Reference:
        curves = self._curves
        curves.param.update(switches)
        state = curves.sent["state"] | {"attributes": []}
        return self.parts.add(curves.sent | {"state": state, "marks": curves.theory_marks})
