"""`Model`: how an infection spreads, checked once."""

import functools
import warnings
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, Self

from epicore._base import Advice, FrozenDict, check, declarations, later_package, shown
from epicore.clock import FINER_TIME
from ._compartments import VACCINATED, reached
from ._factors import FACTORS, factors_with_values
from ._names import flattened
from ._parameters import ModelParameters, clock_of, declare_kind
from ._presets import OWN, USUAL_PARAMETERS
from ._table import Chain, GroupTable
from ._transition import Transition
from ._values import CHANCE, filled_in


class Model(ModelParameters):
    """How an infection spreads: a preset, or a list of your own transitions.

    >>> Model("SIR", transmission=0.2, recovery=0.5)
    Model('SIR', transmission=0.2, recovery=0.5)
    >>> Model("covid", transmission=0.05, hospitalised=0.1).parameters["ill"]
    5.0

    docs/model.md and docs/diseases.md state the law.

    Args:
        kind: A preset's name, such as "SIR" or "covid", or a list of `Transition`s.
        parameters: `transmission` and the other keys of a model, which docs/reference.md lists; and the numbers for
            its names, such as `recovery`, each as a key of its own or in the table `parameters`.
    """

    KIND = "kind"
    kind = declare_kind()
    converted_from: str | None = None  # The unit that its numbers were given in, if `replace` has changed that.

    def __init__(self, /, kind: str | Sequence[Transition | Mapping[str, Any]] = "SIR", **parameters: Any) -> None:
        keys = _keys({"kind": kind, **parameters})
        self._own = keys.pop("transitions", None) or ()
        if self._own and keys["kind"] != OWN:
            raise ValueError(f"{shown(kind)} has its transitions already; pass your list in its place, as Model([...])")
        super().__init__(**keys | {key: usual for key, usual in _usual_clock(kind).items() if keys.get(key) is None})
        self._refuse_idle_keys(keys)
        self._transitions = with_numbers(self.written, self.parameters, self.clock.continuous)
        for move in self.written:
            if move.by and move.source == VACCINATED.key and self.leak:
                raise ValueError(f"the transition {move.title} says how the vaccine leaks already; leave efficacy out")

    def _own_transitions(self, values: Mapping[str, Any]) -> tuple[Transition, ...]:
        return self._own

    def _refuse_idle_keys(self, keys: Mapping[str, Any]) -> None:
        if self.r0 is not None and keys.get("transmission") is not None:
            raise ValueError("r0 decides the transmission; give only one of the two")
        if self.same_step_recovery and (reason := self.why_no_same_step()):
            raise ValueError(f"same_step_recovery has no meaning here: {reason}; leave it out")
        for name in keys.keys() - declarations(Model).keys() - self.places.keys():
            # SI is the case of SIR without recovery, so loops over models may pass one: say so, and go on.
            if name != "recovery" or self.compartments.recovers:
                raise ValueError(f"{name} has no meaning here: {self.why_idle(name)}; leave it out")
            if self.given().get(name):
                warnings.warn(f"{name} has no effect: nobody recovers in {self.title}", stacklevel=3)

    @property
    def states(self) -> tuple[str, ...]:
        """The states that a node passes through, in order. V is among them only if a transition names it."""
        return self.compartments.states

    @property
    def transitions(self) -> tuple[Transition, ...]:
        """Its transitions, with their numbers: a start for a model of your own, in which those keep their names."""
        return self._transitions

    def replace(self, /, **changes: Any) -> Self:
        """A copy with some values changed.

        Args:
            changes: New values for any of its keys or parameters. With `transitions` a preset becomes a model of your
                own. Another `unit` converts every rate and duration that is not given too.
        """
        changes, kept = _keys(changes), self.given()
        if "transitions" in changes and changes.get("kind", OWN) == OWN:
            kept |= self.as_own(changes["transitions"])
        unit = check("unit", declarations(Model)["unit"], changes.get("unit", self.unit))
        unit = clock_of(changes.get("kind", kept.get("kind")), None, unit).unit
        converts = "unit" in changes and unit and self.unit and unit != self.unit
        kept |= self.in_unit(unit) if unit and converts else {}
        if changes.get("kind", OWN) != OWN:
            kept.pop("transitions", None)
        stale = self.parameters.keys() - self.places_in(kept | changes).keys()
        if changes.get("transmission") is not None:
            stale.add("r0")
        elif (kept | changes).get("r0") is not None:
            stale.add("transmission")
        copy = type(self)(**{key: value for key, value in kept.items() if key not in stale} | changes)
        copy.converted_from = self.converted_from or (self.unit if converts else None)
        return copy

    def settings(self) -> dict[str, Any]:
        return super().settings() | {"transitions": self._own}

    def defaults(self) -> Mapping[str, Any]:
        return {**super().defaults(), "transitions": (), **_usual_clock(self.kind)}

    @property
    def title(self) -> str:
        """As a sentence or a heading calls it."""
        return self.preset.title if self.preset else "your own model"

    @property
    def leak(self) -> float:
        """The share of their risk that the vaccinated still run."""
        return 1 - self.efficacy if self.efficacy is not None and self.protection == "leaky" else 0.0

    @property
    def take(self) -> float:
        """The chance that a dose makes a node vaccinated."""
        return 1.0 if self.efficacy is None or self.protection == "leaky" else self.efficacy

    @cached_property
    def factors(self) -> dict[str, Any]:
        """Its `susceptibility` and `infectiousness`, with a number for each name."""
        return {key: factors_with_values(getattr(self, key), filled_in(self.parameters)) for key in FACTORS}

    @cached_property
    def tables(self) -> tuple[GroupTable, ...]:
        """One for each group of nodes that has numbers of its own."""
        return (GroupTable(self.compartments, self.transitions, self.leak),)

    @property
    def table(self) -> GroupTable:
        """For code that covers only models whose nodes all have the same numbers."""
        (table,) = self.tables
        return table

    @cached_property
    def chain(self) -> Chain:
        """For code that supports neither `Feature.BRANCHES`, `DURATIONS`, `AT_LEAST` nor `CONTINUOUS_TIME`."""
        own = self.compartments
        if not own.is_markov_chain or self.clock.continuous:
            raise ValueError(
                "this covers only chains of states, such as SEIR, with a chance per step; simulate instead"
            )
        return Chain(
            self.table.paces, own.code(own.infectious[0]), len(own.moves), own.reinfects, self.same_step_recovery
        )

    def _repr_html_(self) -> str:
        return later_package("plots").model_html(self)

    def __repr__(self) -> str:
        shown_always = {name: number for name, number in self.parameters.items() if name in USUAL_PARAMETERS}
        pace = {"transmission": self.transmission} if self.wanted_r0 is None else {}
        keys = {**pace, **shown_always, **self.given()}
        values = (f"{key}={value!r}" for key, value in keys.items() if key not in ("kind", "transitions"))
        return f"Model({', '.join([repr(list(self._own) or self.kind), *values])})"

    __str__ = __repr__


def _keys(given: Mapping[str, Any]) -> dict[str, Any]:
    if isinstance(given.get("kind"), list | tuple):
        given = {**given, "kind": OWN, "transitions": given["kind"]}
    return flattened(given)


def _usual_clock(kind: Any) -> dict[str, Any]:
    clock = clock_of(kind, None)
    return {"time": "continuous" if clock.continuous else "discrete", "unit": clock.unit}


@functools.lru_cache(256)
def with_numbers(written: tuple[Transition, ...], parameters: FrozenDict, continuous: bool) -> tuple[Transition, ...]:
    """The transitions with a number for each name, unless they then make no sense."""
    change = filled_in(parameters)
    moves = tuple(move.with_values(change) if move.has_names else move for move in written)
    instant = [move for move in moves if move.after and not move.after.expected]
    for move in instant:
        if move.source in reached(move.targets, instant):
            raise ValueError(f"the transition {move.title} is on a loop of zero length; give it a mean above 0")
    for move in moves:
        if move.after and move.after.expected < 1 and not continuous:
            check(f"in steps, the rate of {move.title}", CHANCE, move.after.rate)
            cause = f"the transition {move.title} has a mean of {move.after.expected:g}, but in discrete time"
            raise ValueError(Advice(cause, " every state lasts at least one step; ", FINER_TIME))
    return moves


def checked_model(model: Any) -> Model:
    if not isinstance(model, Model):
        raise ValueError(f"model is an epicore.Model, such as Model('SIR', transmission=0.2); got {shown(model)}")
    return model
