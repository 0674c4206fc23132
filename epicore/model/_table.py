"""`GroupTable`: the numbers of a model for one group of nodes. Engines and theories read no others."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from epicore._base import Floats
from ._compartments import VACCINATED, Compartments
from ._transition import Transition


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
    """`moves` leaves out waits at a rate of 0, and ends with the infections that get past a vaccine with a `leak`."""

    def __init__(self, own: Compartments, transitions: Sequence[Transition], leak: float) -> None:
        self._own = own
        moves = [
            ResolvedMove(
                move.source, move.targets, move.by or {}, move.after, move.at_least or 0, arrow in own.infections
            )
            for move, arrow in zip(transitions, own.transitions, strict=True)
            if move.by or move.after.rate != 0
        ]
        leaks = [
            move._replace(source=VACCINATED.key, by={state: leak * each for state, each in move.by.items()})
            for move in moves
            if leak and move.infects and move.source == own.susceptible
        ]
        self.moves = (*moves, *leaks)
        self.first_infection = next(move for move in moves if move.infects)

    def waits_in(self, state: str) -> list[ResolvedMove]:
        return [move for move in self.moves if move.after and move.source == state]

    @cached_property
    def paces(self) -> Floats:
        """Where waits are exponential: for each state, the rate of leaving it, or the chance per step."""
        return np.array([sum(move.after.pace for move in self.waits_in(state)) for state in self._own.states], float)
