"""`Model`: the parameters of the spread, checked once."""

import warnings
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, Self

import numpy as np

from epicore._base import declarations, later_package, shown
from epicore.clock import Clock
from ._compartments import USUAL_STATES, VACCINATED, Chain, Compartments
from ._duration import Duration
from ._parameters import ModelParameters, clock_of, compartments_of, declare_kind, unused_parameters, usual_clock
from ._presets import CHANCES, DISEASES, OWN, PRESETS, RECOVERY
from ._transition import Chance, Transition, transition_tuple


class Model(ModelParameters):
    """How an infection spreads: a preset, or a list of your own transitions.

    >>> Model("SIR", transmission=0.2, recovery=0.5)
    Model('SIR', transmission=0.2, recovery=0.5)
    >>> Model("covid", transmission=0.05).states
    ('S', 'E', 'P', 'A', 'I', 'R', 'H', 'D')

    docs/model.md and docs/diseases.md state the law.

    Args:
        kind: A preset's name, such as "SIR" or "covid", or a list of `Transition`s.
        parameters: `transmission`, `recovery` and the other keys of a model, which docs/reference.md lists.
    """

    kind = declare_kind()

    def __init__(self, /, kind: str | Sequence[Transition | Mapping[str, Any]] = "SIR", **parameters: Any) -> None:
        own = parameters.pop("transitions", ())
        if isinstance(kind, list | tuple):
            kind, own = OWN, kind
        self._own = transition_tuple("transitions", own)
        if self._own and kind != OWN:
            raise ValueError(f"{shown(kind)} has its transitions already; pass your list in its place, as Model([...])")
        clock = {key: usual for key, usual in usual_clock(kind).items() if parameters.get(key) is None}
        super().__init__(kind=kind, **parameters | clock)
        self.compartments = compartments_of(self.kind, self._own, self.state_names)
        self.clock = clock_of(self.kind, self.time, self.unit)
        self._refuse_nonsense(parameters)

    def _refuse_nonsense(self, given: Mapping[str, Any]) -> None:
        own, unused = self.compartments, unused_parameters(self.kind, continuous=self.clock.continuous)
        if self.same_step_recovery and (own.latent or self.clock.continuous or self.kind not in PRESETS):
            raise ValueError(f"same_step_recovery has no meaning here: {unused['same_step_recovery']}; leave it out")
        for key in CHANCES:
            if key in unused and key in given and (key != RECOVERY.key or self.kind not in PRESETS):
                fitting = " or ".join(name for name, preset in PRESETS.items() if key in preset.left_by.values())
                raise ValueError(f"{key} has no meaning here: {unused[key]}; use {fitting}, or leave it out")
        # SI is the case of SIR without recovery, so loops over models may pass one: say so, and go on.
        if RECOVERY.key in unused and self.given().get(RECOVERY.key):
            warnings.warn(f"recovery has no effect: {unused[RECOVERY.key]}", stacklevel=3)
        for move in own.transitions:
            if isinstance(move.after, Duration) and move.after.expected < 1 and not self.clock.continuous:
                raise ValueError(
                    f"the transition {move.title} has a mean of {move.after.expected:g}, but in discrete time every "
                    "state lasts at least one step; use time='continuous', or a shorter unit"
                )
            if move.by and move.source == VACCINATED.key and self.leak:
                raise ValueError(f"the transition {move.title} says how the vaccine leaks already; leave efficacy out")

    @property
    def states(self) -> tuple[str, ...]:
        """The states that a node passes through, in order. V is among them only if a transition names it."""
        return self.compartments.states

    @cached_property
    def transitions(self) -> tuple[Transition, ...]:
        """Its transitions, with their numbers: a start for a model of your own. Those at a pace of 0 are left out."""
        return tuple(
            move.replace(after=Duration(mean=min(1 / pace, 1e9))) if isinstance(move.after, Chance) else move
            for move in self.compartments.transitions
            if not isinstance(move.after, Chance) or (pace := getattr(self, move.after.key))
        )

    def replace(self, /, **changes: Any) -> Self:
        """A copy with some values changed.

        Args:
            changes: New values for any of its keys. With `transitions` a preset becomes a model of your own.
        """
        kept = self.given()
        if isinstance(changes.get("kind"), list | tuple):
            changes["transitions"] = changes.pop("kind")
        if "transitions" in changes and "kind" not in changes:
            kept = own_keys(kept, self.compartments, self.clock, changes["transitions"]) | {"kind": OWN}
        elif changes.get("kind", OWN) != OWN:
            kept.pop("transitions", None)
        return type(self)(**kept | changes)

    def settings(self) -> dict[str, Any]:
        return super().settings() | {"transitions": self._own}

    def given(self) -> dict[str, Any]:
        usual = {key: declared.default for key, declared in declarations(Model).items()}
        usual |= {"transitions": (), **usual_clock(self.kind)}
        return {key: value for key, value in self.settings().items() if value != usual[key]}

    @property
    def title(self) -> str:
        """As a sentence or a title calls it."""
        return (
            "your own model" if self.kind == OWN else DISEASES[self.kind].name if self.kind in DISEASES else self.kind
        )

    @property
    def leak(self) -> float:
        """The share of their risk that the vaccinated still run."""
        return 1 - self.efficacy if self.efficacy is not None and self.protection == "leaky" else 0.0

    @property
    def take(self) -> float:
        """The chance that a dose makes a node vaccinated."""
        return 1.0 if self.efficacy is None or self.protection == "leaky" else self.efficacy

    @cached_property
    def course(self) -> tuple[Transition, ...]:
        """All that can happen: the `transitions`, and those by which a leaky vaccine fails."""
        own = self.compartments
        leaks = (
            move.replace(source=VACCINATED.key, by={state: self.leak * each for state, each in move.by.items()})
            for move in own.infections
            if self.leak and move.source == own.susceptible
        )
        return (*self.transitions, *leaks)

    @cached_property
    def chain(self) -> Chain:
        """For code that supports neither `Feature.BRANCHES`, `DURATIONS`, `AT_LEAST` nor `CONTINUOUS_TIME`."""
        own, waits = self.compartments, [move.after for move in self.compartments.transitions[1:]]
        plain = own.is_chain and all(isinstance(wait, Chance) or wait.kind == "exponential" for wait in waits)
        if not plain or own.transitions[0].at_least or self.clock.continuous:
            raise ValueError(
                "this covers only chains of states, such as SEIR, with a chance per step; simulate instead"
            )
        paces = (getattr(self, wait.key) if isinstance(wait, Chance) else 1 / wait.mean for wait in waits)
        leaving = np.array([0.0, *paces, *[0.0] * (not own.reinfects)])
        return Chain(leaving, own.code(own.infectious[0]), len(own.moves), own.reinfects, self.same_step_recovery)

    def _repr_html_(self) -> str:
        return later_package("plots").model_html(self)

    def __repr__(self) -> str:
        keys = dict.fromkeys(("transmission", *self.compartments.left_by.values(), *self.given()))
        values = (f"{key}={getattr(self, key)!r}" for key in keys if key in declarations(ModelParameters))
        return f"Model({list(self._own) or self.kind!r}, {', '.join(values)})"

    __str__ = __repr__


def own_keys(keys: Mapping[str, Any], before: Compartments, clock: Clock, transitions: Any) -> dict[str, Any]:
    """The `keys` of a model that is about to get other `transitions`: it keeps its clock and its states' names."""
    moves = transition_tuple("transitions", transitions)
    staying = {VACCINATED.key, *(state for move in moves for state in (move.source, *move.targets))}
    usual = {**USUAL_STATES, VACCINATED.key: VACCINATED}
    names = {
        key: state.name
        for key, state in before.looks.items()
        if key in staying and state.name != (usual[key].name if key in usual else key)
    }
    kept = {key: value for key, value in keys.items() if key not in (*CHANCES, "same_step_recovery")}
    return kept | {"time": "continuous" if clock.continuous else None, "unit": clock.unit, "state_names": names or None}


def checked_model(model: Any) -> Model:
    if not isinstance(model, Model):
        raise ValueError(f"model is an epicore.Model, such as Model('SIR', transmission=0.2); got {shown(model)}")
    return model
