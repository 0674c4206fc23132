"""`GroupTable`: the numbers of a model for one group of nodes. Engines and theories read no others."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from epicore._base import Floats, Ints
from ._compartments import VACCINATED, Compartments, reached
from ._duration import Duration
from ._transition import Transition
from ._turnover import Turnover


class ResolvedMove(NamedTuple):
    """A transition that can happen, with a number in every place."""

    source: str
    targets: Mapping[str, float]
    by: Mapping[str, float]
    after: Any  # A `Duration`, unless it is caused by neighbours.
    at_least: float
    infects: bool


class Chain(NamedTuple):
    """The table of a chain of states, as the fast kernels and the papers' formulas read it.

    Stage 0 is susceptible. Flow k leads from stage k to the next, and with reinfection the last leads back to 0.
    """

    leaving: Floats  # The chance per step of moving on from each stage; 0 in the first, and where the chain ends.
    infectious: int  # The stage that transmits.
    n_flows: int
    reinfects: bool
    same_step: bool

    @property
    def recovery(self) -> float:
        return float(self.leaving[self.infectious])

    @property
    def skipped(self) -> float:
        """The chance that a new case recovers in the step that infects it."""
        return self.recovery if self.same_step else 0.0

    @property
    def period(self) -> float:
        """The mean number of steps in which a new case makes contacts."""
        return (1 - self.skipped) / self.recovery


class GroupTable:
    """`moves` leaves out waits at a rate of 0, and ends with the infections that get past a vaccine with a `leak`.

    `dosed` says where a dose leads from each susceptible state. If what follows a dose depends on that state, each has
    its own part of V. `compartments` are the model's and those parts, whose `looks` have the key V.

    With `turnover`, `born` is where the newborn are once a dose has failed or taken. `deaths` are then moves out of
    each state at the lifespan's mean rate, by which a case's course may be cut short.
    """

    def __init__(
        self, own: Compartments, transitions: Sequence[Transition], leak: float, turnover: Turnover | None, take: float
    ) -> None:
        moves = [
            ResolvedMove(
                move.source, move.targets, move.by or {}, move.after, move.at_least or 0, arrow in own.infections
            )
            for move, arrow in zip(transitions, own.transitions, strict=True)
            if move.by or move.after.rate != 0
        ]
        first, *others = own.susceptibles
        of_vaccinated = [move for move in moves if move.source == VACCINATED.key]
        remembers = leak or any(first in move.targets for move in of_vaccinated)
        parts = {state: f"{VACCINATED.key} ({state})" for state in others if remembers}
        self.dosed = dict.fromkeys(own.susceptibles, VACCINATED.key) | parts
        self.compartments = own.with_parts_of_vaccinated(parts.values()) if parts else own
        copies = [
            move._replace(source=part, targets=_redirected(move.targets, first, state))
            for state, part in parts.items()
            for move in of_vaccinated
        ]
        leaks = [
            move._replace(source=self.dosed[move.source], by={state: leak * each for state, each in move.by.items()})
            for move in moves
            if leak and move.infects and move.source in self.dosed
        ]
        self.turnover = turnover if turnover and turnover.lifespan.rate != 0 else None
        self.moves, self.born = (*moves, *copies, *leaks), dict(self.turnover.born if self.turnover else {})
        if failing := self.born.get(VACCINATED.key, 0) * (1 - take):
            self.born |= {VACCINATED.key: self.born[VACCINATED.key] - failing, first: self.born.get(first, 0) + failing}
        self.deaths = tuple(self._deaths(self.turnover.lifespan.expected)) if self.turnover else ()
        self.first_infection = next(move for move in moves if move.infects)

    def _deaths(self, lifespan: float) -> Iterator[ResolvedMove]:
        for state in self.compartments.looks:
            others = {target: share for target, share in self.born.items() if target != state and share}
            if total := sum(others.values()):
                wait = Duration(mean=min(lifespan / total, 10**9))
                yield ResolvedMove(state, {key: share / total for key, share in others.items()}, {}, wait, 0, False)

    def protection_ends(self, *, by_itself: bool = False) -> bool:
        """Whether the vaccinated can turn susceptible again: by waits alone, or else after an infection too."""
        moves = [move for move in (*self.moves, *self.deaths) if move.after or not by_itself]
        return not reached(self.dosed.values(), moves).isdisjoint(self.dosed)

    def waits_in(self, state: str) -> list[ResolvedMove]:
        return [move for move in self.moves if move.after and move.source == state]

    @cached_property
    def paces(self) -> Floats:
        """Where waits are exponential: for each state, the rate of leaving it, or the chance per step."""
        states = self.compartments.states
        return np.array([sum(move.after.pace for move in self.waits_in(state)) for state in states], float)


class Groups(NamedTuple):
    """A model on a network. Nodes whose numbers are all the same are one group."""

    of_node: Ints  # Empty if there is one group.
    tables: tuple[GroupTable, ...]


def _redirected(shares: Mapping[str, float], old: str, new: str) -> Mapping[str, float]:
    kept = {state: share for state, share in shares.items() if state != old}
    return kept | {new: shares.get(new, 0) + shares[old]} if old in shares else shares
