"""`Model`: how an infection spreads, checked once."""

import functools
import warnings
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, Self

import numpy as np

from epicore._base import Advice, FrozenDict, Ints, check, declarations, frozen, later_package, shown
from epicore.clock import FINER_TIME
from epicore.model.values import CHANCE, ByGroup, Change, Curve, averaged, filled_in, whole_values_in
from epicore.network import Network
from ._compartments import VACCINATED, reached
from ._factors import FACTORS
from ._names import flattened
from ._parameters import ModelParameters, clock_of, declare_kind
from ._presets import OWN, USUAL_PARAMETERS
from ._table import Chain, Groups, GroupTable
from ._transition import Transition
from ._turnover import AGES, Turnover

MOST_GROUPS = 256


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
        self.forcing_curve: Curve | None = self.with_numbers("forcing")
        for state in getattr(self.forcing, "state", ()):
            self.compartments.checked(state, "state in the forcing")
        self.turnover = self._turnover()
        # Each value that differs by group, but for the factors, which go into the edges' weights.
        turning = [value for value, _ in whole_values_in(self.turnover.with_values)] if self.turnover else []
        found = [*(each for move in self.transitions for each in move.by_groups), *turning]
        self.by_groups = tuple(dict.fromkeys(value for value in found if isinstance(value, ByGroup)))
        self._tables: dict[tuple[float, ...], GroupTable] = {}  # By a group's number for each of those.
        if self.turnover:
            self._refuse_ageing()
            _ = self.table  # Making it refuses a lifespan that is too short.

    def _turnover(self) -> Turnover | None:
        born = self.with_numbers("born") or {self.compartments.susceptible: 1.0}
        return self.lifespan and Turnover(self.with_numbers("lifespan"), born)

    def _refuse_ageing(self) -> None:
        for attribute in self.attributes.intersection(AGES):
            raise ValueError(
                f"a newborn keeps the {attribute} of the node that it replaces, and nobody grows older; so leave out "
                f"either the lifespan or the values by {attribute}"
            )

    @property
    def attributes(self) -> set[str]:
        """The node attributes that its values read."""
        found = {each.attribute for each in self.by_groups}
        for factors in self.factors.values():
            if isinstance(factors, Mapping):
                found |= {name for name, table in factors.items() if isinstance(table, Mapping)}
            elif isinstance(factors, ByGroup | str):
                found.add(getattr(factors, "attribute", factors))
        return found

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
        return {key: self.with_numbers(key) for key in FACTORS}

    def _table(self, number_of: Change) -> GroupTable:
        moves = [move.with_values(number_of) if move.by_groups else move for move in self.transitions]
        turnover, continuous = self.turnover and self.turnover.with_values(number_of), self.clock.continuous
        if self.by_groups:
            _refuse_short_waits(moves, continuous)
        if turnover and (not (mean := turnover.lifespan.expected) or (mean < 1 and not continuous)):
            raise ValueError(f"a lifespan is above 0, and in steps at least 1; got a mean of {mean:g}")
        return GroupTable(self.compartments, moves, self.leak, turnover, self.take)

    @cached_property
    def table(self) -> GroupTable:
        """Where values differ by group it has their plain means, and tells only which moves there are."""
        return self._table(averaged)

    def groups_on(self, network: Network) -> Groups:
        if not self.by_groups:
            return Groups(np.zeros(0, np.int32), (self.table,))
        of_node, numbers = network.memo("groups of values", self.by_groups, lambda: _grouped(network, self.by_groups))
        for row in numbers:
            if row not in self._tables:
                self._tables[row] = self._table(_among(dict(zip(self.by_groups, row, strict=True))))
        return Groups(of_node, tuple(self._tables[row] for row in numbers))

    @cached_property
    def chain(self) -> Chain:
        """For code that supports neither `Feature.BRANCHES`, `DURATIONS`, `AT_LEAST` nor `CONTINUOUS_TIME`."""
        own = self.compartments
        if not own.is_markov_chain or self.clock.continuous or self.by_groups or self.forcing:
            raise ValueError(
                "this covers only chains of states, such as SEIR, with one chance per step; simulate instead"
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
    _refuse_short_waits([move.with_values(averaged) if move.by_groups else move for move in moves], continuous)
    return moves


def _refuse_short_waits(moves: Sequence[Transition], continuous: bool) -> None:
    instant = [move for move in moves if move.after and not move.after.expected]
    for move in instant:
        if move.source in reached(move.targets, instant):
            raise ValueError(f"the transition {move.title} is on a loop of zero length; give it a mean above 0")
    for move in moves:
        if move.after and move.after.expected < 1 and not continuous:
            check(f"in steps, the rate of {move.title}", CHANCE, move.after.rate)
            cause = f"the transition {move.title} has a mean of {move.after.expected:g}, but in discrete time"
            raise ValueError(Advice(cause, " every state lasts at least one step; ", FINER_TIME))


def _grouped(network: Network, values: Sequence[ByGroup]) -> tuple[Ints, tuple[tuple[float, ...], ...]]:
    """Each node's group, and each group's number for each of the values."""
    of_node, columns = np.zeros(network.n_nodes, np.int64), []
    for value in values:
        numbers, kinds = np.unique(value.numbers, return_inverse=True)
        own = kinds[value.places_on(network)]
        _, firsts, of_node = np.unique(of_node * len(numbers) + own, return_index=True, return_inverse=True)
        columns.append((numbers, own))
    if len(firsts) > MOST_GROUPS:
        raise ValueError(
            f"these values make {len(firsts):,} groups of nodes, and a model takes {MOST_GROUPS}; use wider bands"
        )
    rows = np.column_stack([numbers[own[firsts]] for numbers, own in columns])
    return frozen(of_node.astype(np.int32)), tuple(map(tuple, rows.tolist()))


def _among(numbers: Mapping[ByGroup, float]) -> Change:
    return lambda value, _: numbers[value] if isinstance(value, ByGroup) else value


def checked_model(model: Any) -> Model:
    if not isinstance(model, Model):
        raise ValueError(f"model is an epicore.Model, such as Model('SIR', transmission=0.2); got {shown(model)}")
    return model
