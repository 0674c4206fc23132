"""Choose the theories drawn over the curves, and see how far each is from the simulation, and why."""

import functools
from typing import Any

import param
from latex2mathml.converter import convert
from panel.viewable import Viewer

from epicore._base import Advice
from epicore.experiment import Unsupported
from epicore.simulation import Runs
from epicore.studies import agreement
from epicore.theory import THEORIES, find_outbreak_chance
from epicore.ui.parts import Component, sentence
from epicore.ui.state import Store
from ._curves import LiveCurves
from ._figures import percent

_CLOSEST = " ★ The closest of those drawn."
_LINGER_SECONDS = 0.01


@functools.cache
def _descriptions() -> list[dict[str, Any]]:
    """Equations travel as MathML, which browsers set by themselves: offline, in notebooks and for screen readers."""
    return [
        {
            "key": key,
            "name": theory.name,
            "assumptions": theory.assumptions,
            "symbols": theory.symbols,
            "equation": [convert(line, display="block") for line in theory.equation],
            "printed": theory.printed,
        }
        for key, theory in THEORIES.items()
    ]


def _in_words(refusal: Unsupported) -> str:
    cure = f"use {THEORIES[refusal.instead].name.lower()}" if refusal.instead else refusal.cure
    return sentence(Advice(refusal.cause, "; ", cure))


def _chance_sentence(runs: Runs) -> str:
    try:
        predicted = find_outbreak_chance(runs.experiment)
    except Unsupported as refusal:
        return sentence(refusal.cause)
    simulated = runs.estimates()["outbreak_chance"]
    return (
        f"A branching process predicts an outbreak with chance {percent(predicted)}; {percent(simulated.value)} of the "
        f"runs took off (95% interval {percent(simulated.low)} to {percent(simulated.high)})."
    )


class TheoryChooser(Component):
    theories = param.List()
    chosen = param.List()
    objections = param.Dict({}, doc="For each theory that does not apply, why.")
    verdicts = param.Dict({}, doc="For each chosen theory that does, its distance from the simulation.")
    stale = param.Boolean(doc="Whether the verdicts belong to an earlier result.")
    doubts = param.String(doc="Why any theory may be far off on this network.")
    chance_wanted = param.Boolean()
    chance = param.String()
    marks = param.Dict({}, allow_refs=True, doc="How each is drawn.")
    picked = param.String(allow_refs=True)

    scripts = ("_sample.js", "_theory_panel.js")
    sheets = ("theory",)


class TheoryPanel(Viewer):
    def __init__(self, store: Store, curves: LiveCurves) -> None:
        super().__init__()
        self._store, self._measuring, self._predicting = store, store.workers.new(), store.workers.new(heavy=True)
        self.view = TheoryChooser(
            theories=_descriptions(), chosen=store.theories, marks=curves.param.theory_marks, picked=curves.param.theory
        )
        self.view.on_msg(lambda event: curves.pick_out(str(event.data)))
        self.view.param.watch(self._choose, "chosen")
        self.view.param.watch(self._predict_chance, "chance_wanted")
        store.param.watch(lambda event: self.view.param.update(chosen=event.new), "theories")
        store.param.watch(self._measure, ["runs", "done", "predictions", "refusals", "doubts", "aligned"])
        store.param.watch(self._predict_chance, ["runs", "done"])
        self._measure()

    def __panel__(self) -> Component:
        return self.view

    def _choose(self, event: Any) -> None:
        self._store.theories = [key for key in dict.fromkeys(map(str, event.new)) if key in THEORIES]

    def _measure(self, *_: Any) -> None:
        store = self._store
        self.view.doubts = " ".join(sentence(f"{doubt}; trust the simulation") for doubt in store.doubts)
        if not store.done:
            self._measuring.cancel()
            self.view.stale = True
            return
        runs, predictions, aligned, refusals = store.runs, store.predictions, store.aligned, store.refusals

        def measure() -> dict[str, Any]:
            reasons = {key: theory.why_not(runs.experiment) for key, theory in THEORIES.items()}
            objections = {key: sentence(reason) for key, reason in refusals.items()}
            found = {key: agreement(prediction, runs, aligned=aligned) for key, prediction in predictions.items()}
            closest = min(found, key=lambda key: found[key].distance) if len(found) > 1 else None
            return {
                "objections": objections | {key: _in_words(reason) for key, reason in reasons.items() if reason},
                "verdicts": {key: each.sentence + (_CLOSEST if key == closest else "") for key, each in found.items()},
            }

        key = store.networks.key("agreement", store.shown, tuple(predictions), tuple(refusals), aligned)
        with self._measuring.lingering(_LINGER_SECONDS):
            self._measuring.start(measure, lambda found: self.view.param.update(**found, stale=False), key=key)

    def _predict_chance(self, *_: Any) -> None:
        store = self._store
        self._predicting.cancel()
        self.view.chance = ""
        if self.view.chance_wanted and store.done:
            runs, scenario = store.runs, store.shown
            self._predicting.start(
                lambda: _chance_sentence(runs),
                lambda text: self.view.param.update(chance=text),
                key=store.networks.key("outbreak chance", scenario),
            )
