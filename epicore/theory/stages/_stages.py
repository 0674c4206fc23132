"""`Stages`: a model's states, split until each part is left with a fixed chance per tick.

In discrete time a tick is a step. In continuous time a wait ends between two ticks, at the nearest such point on
average, and infections count half at the start of their tick and half at its end (the trapezoidal rule). The error then
falls with the square of the tick.
"""

from collections.abc import Collection, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from epicore._base import Bools, Floats, Ints
from epicore.model import GroupCourses, Shares
from ._own_stages import Move, OwnStages


class StageTables(NamedTuple):
    """Stages and moves as kernels read them. The moves that end waits come first.

    Where a move leads may depend on the *course*, which is that of a group of nodes with numbers of its own.
    """

    courses: Ints  # Of each item that is counted; empty if there is one.

    state: Ints  # Of each stage.
    leaving: Floats  # Its chance per tick.
    tied: Floats  # In steps, the share of those who are pulled from it that follow the end of their wait instead.
    exit: Ints  # The move of those who leave it; −1 if they count down to the stage before it.
    first: Ints  # These three are a sparse matrix of (moves, stages): where each move's entries begin,
    stage: Ints  # the stage that an entry leads to,
    share: Floats  # and its chance in each course.
    cases: Floats  # (moves, courses): the new cases for each node that makes a move.
    change: Floats  # (waits, states, courses): what the end of a wait adds to each state's count.


class Dosing(NamedTuple):
    """Where a dose that takes leads."""

    row: Ints  # For each stage its row of `arrivals`, or −1 if it is not susceptible.
    arrivals: Floats  # (susceptible states, courses, stages)


class Deaths(NamedTuple):
    """They end each tick, in whatever stage."""

    chances: Floats  # For each course; empty if there is no turnover.
    born: Floats  # (stages, courses)


class Stages:
    """Those of all `courses` together; `OwnStages` explains the other arguments. Its moves have a row for each course.

    They share the stages of a state in which they wait alike, so branches that differ by group cost next to nothing.
    """

    def __init__(
        self, courses: GroupCourses, ticks: int, groups: Sequence[float] = (1.0,), *, centred: bool = True
    ) -> None:
        self.courses, self.course, self._ticks = courses, courses.typical, ticks
        self._each = [OwnStages(course, ticks, groups, centred=centred) for course in courses.each]
        self._places, self._size = _merged([each.keys for each in self._each])
        wait_places, n_waits = _merged([each.wait_keys for each in self._each])
        self.state, self.group, self.exit = np.zeros((3, self._size), np.intp)
        self.leaving, self.tied = np.zeros((2, self._size))
        self.waits = [Move(np.zeros((len(self._each), self._size)), np.zeros(len(self._each))) for _ in range(n_waits)]
        self._left = np.zeros(n_waits, np.intp)
        for row, (each, places, own_waits) in enumerate(zip(self._each, self._places, wait_places, strict=True)):
            self.state[places], self.group[places], self._left[own_waits] = each.state, each.group, each.left
            self.leaving[places], self.tied[places] = each.leaving, each.tied
            self.exit[places] = np.append(own_waits, -1)[each.exit]
            for place, wait in zip(own_waits, each.waits, strict=True):
                self.waits[place].arrival[row, places], self.waits[place].cases[row] = wait

    def _by_course(self, arrivals: Sequence[Floats]) -> Floats:
        rows = np.zeros((len(self._each), self._size))
        for row, places, arrival in zip(rows, self._places, arrivals, strict=True):
            row[places] = arrival
        return rows

    def move(self, targets: Shares | Sequence[Shares], *, is_case: bool = False) -> Move:
        """Into these states, or those of each course, other than by a wait: by infection, a dose or the start."""
        by_course = [targets] * len(self._each) if isinstance(targets, Mapping) else targets
        moves = [each.move(own, is_case=is_case) for each, own in zip(self._each, by_course, strict=True)]
        return Move(self._by_course([move.arrival for move in moves]), np.array([move.cases for move in moves], float))

    def dosing(self) -> Dosing:
        dosed = self.course.table.dosed
        rows = np.array([list(dosed).index(state) if state in dosed else -1 for state in self.course.own.looks])
        arrivals = [self._by_course([each.dosed_to(part) for each in self._each]) for part in dosed.values()]
        return Dosing(rows[self.state], np.array(arrivals))

    def deaths(self) -> Deaths:
        tables = [course.table for course in self.courses.each]
        paces = np.array([1 / table.turnover.lifespan.expected if table.turnover else 0.0 for table in tables])
        chances = -np.expm1(-paces / self._ticks) if self.course.continuous else paces
        born = self.move([table.born for table in tables]).arrival
        return Deaths(chances if paces.any() else chances[:0].copy(), np.ascontiguousarray(born.T))

    def filled(self, shares: Mapping[str, Floats], courses: Ints, kept: Bools | None = None) -> Floats:
        """Counts by (stage `kept`, item), from each state's share of each item, and each item's course."""
        kept = np.ones(self._size, bool) if kept is None else kept
        counts = np.zeros((kept.sum(), len(courses)))
        for state, share in shares.items():
            counts += self.move({state: 1.0}).arrival.T[kept][:, courses] * share
        return counts

    def of(self, states: Collection[str]) -> Bools:
        return self.course.own.among(self.state, states)

    def tables(self, moves: Sequence[Move], courses: Ints, kept: Bools | None = None) -> StageTables:
        """With these `moves` after those of the waits, for items of these `courses`, and only the stages `kept`."""
        kept = np.ones(self._size, bool) if kept is None else kept
        arrivals = np.array([move.arrival.T for move in (*self.waits, *moves)])
        rows, stages = np.nonzero(arrivals[:, kept].any(axis=2))
        in_state, waits = np.eye(len(self.course.own.looks)), arrivals[: len(self.waits)]
        return StageTables(
            np.array(courses if len(self._each) > 1 else [], np.intp),
            *(self.state[kept], self.leaving[kept], self.tied[kept], self.exit[kept]),
            np.searchsorted(rows, np.arange(len(arrivals) + 1)),
            *(stages.copy(), np.ascontiguousarray(arrivals[:, kept][rows, stages])),
            np.array([move.cases for move in (*self.waits, *moves)], np.float64),
            np.ascontiguousarray(in_state[self.state].T @ waits - in_state[self._left][..., None]),
        )


def _merged(keys: Sequence[Sequence[Any]]) -> tuple[list[Ints], int]:
    """Where each of several lists' keys is among all of them, and how many those are."""
    places: dict[Any, int] = {}
    return [np.array([places.setdefault(key, len(places)) for key in own], np.intp) for own in keys], len(places)
