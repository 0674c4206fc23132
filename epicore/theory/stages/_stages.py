"""`Stages`: a model's states, split until each part is left with a fixed chance per tick.

In discrete time a tick is a step. In continuous time a wait ends between two ticks, at the nearest such point on
average, and infections count half at the start of their tick and half at its end (the trapezoidal rule). The error then
falls with the square of the tick.
"""

import heapq
import math
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from epicore._base import Bools, Floats, Ints
from epicore.model import CaseCourse, Shares
from ._countdown import Countdown, countdowns

_MOST_BETWEEN_TICKS = 10_000


class Move(NamedTuple):
    """Where a move leads, after passing through any states that are left at once."""

    arrival: Floats  # The chance of each stage.
    cases: float  # The mean number of new cases on the way.


class StageTables(NamedTuple):
    """Stages and moves as kernels read them. The moves that end waits come first."""

    state: Ints  # Of each stage.
    leaving: Floats  # Its chance per tick.
    tied: Floats  # In steps, the share of those who are pulled from it that follow the end of their wait instead.
    exit: Ints  # The move of those who leave it; −1 if they count down to the stage before it.
    first: Ints  # These three are a sparse matrix of (moves, stages): where each move's entries begin,
    stage: Ints  # the stage that an entry leads to,
    share: Floats  # and its chance.
    cases: Floats  # The new cases for each node that makes a move.
    change: Floats  # (waits, states): what the end of a wait adds to each state's count.


class Dosing(NamedTuple):
    """Where a dose that takes leads."""

    row: Ints  # For each stage its row of `arrivals`, or −1 if it is not susceptible.
    arrivals: Floats  # (susceptible states, stages)


class Stages:
    """A *slot* is a state or, if that is infected, its part in one of the `groups` of cases that isolate alike.

    `groups` holds their shares of new cases. Unless `centred`, every wait lasts at least one tick, and the error falls
    only as fast as the tick.
    """

    def __init__(
        self, course: CaseCourse, ticks: int, groups: Sequence[float] = (1.0,), *, centred: bool = True
    ) -> None:
        own = course.own
        self.course, self._groups, self._states = course, groups, list(own.looks)
        self._slots = [
            (state, group) for state in own.looks for group in range(len(groups) if state in own.infected else 1)
        ]
        stages: list[tuple[int, float, int, float]] = []  # Its slot, leaving, exit, and the share that enters there.
        waits: list[tuple[int, Floats, float]] = []
        instant, instant_cases = np.zeros((len(self._slots),) * 2), np.zeros(len(self._slots))
        for slot, (state, group) in enumerate(self._slots):
            ends, at_once, rows = self._waits(state, ticks, centred)
            for wait, leaving, entering in rows:
                stages += [
                    (slot, leaving, -1 if height or not ends else len(waits) + wait, share)
                    for height, share in enumerate(entering)
                ]
            for targets, chance in zip(ends, at_once, strict=True):
                cases = {target for target in targets if (state, target) in own.case_moves}
                waits.append((slot, self._by_slot(targets, cases, group), sum(map(targets.__getitem__, cases))))
                instant[slot] += chance * waits[-1][1]
                instant_cases[slot] += chance * waits[-1][2]
        # In steps a dose protects at once, but the waits in V begin a step later. A stage holds the dosed until then.
        self._holding: dict[str, int] = {}
        for part in dict.fromkeys(course.table.dosed.values()):
            if course.after[part] and not course.continuous:
                self._holding[part], slot = len(stages), self._slots.index((part, 0))
                stages.append((slot, 1.0, len(waits), 0.0))
                waits.append((slot, self._by_slot({part: 1.0}, (), 0), 0.0))
        slots, self.leaving, self.exit, entering = map(np.array, zip(*stages, strict=True))
        self.tied = np.where(self.exit >= 0, self.leaving / 2, 0.0)
        self.tied[[*self._holding.values()]] = 0
        self.state = np.array([own.code(state) for state, _ in self._slots])[slots]
        self.group = np.array([group for _, group in self._slots])[slots]
        # The mean visits to each slot, summed over all chains of stays that take no time.
        onward = np.linalg.inv(np.eye(len(instant)) - instant).clip(0) if instant.any() else np.eye(len(instant))
        self._arrivals, self._cases = onward[:, slots] * entering, onward @ instant_cases
        self.waits = [Move(shares @ self._arrivals, cases + float(shares @ self._cases)) for _, shares, cases in waits]
        self._left = [own.code(self._slots[slot][0]) for slot, _, _ in waits]

    def _waits(self, state: str, ticks: int, centred: bool) -> tuple[list[Shares], Floats, list[Countdown]]:
        """Where each of the state's waits leads, its chance of ending at once, and the state's countdowns."""
        stay, after = self.course.stays[state], self.course.after[state]
        if not after:
            return [], np.zeros(0), [Countdown(0, 0.0, np.ones(1))]
        if stay.paces is None:
            return after, *countdowns(stay, ticks)
        pace, targets = float(stay.paces.sum()), defaultdict[str, float](float)
        for own, shares in zip(stay.paces, after, strict=True):
            for target, share in shares.items():
                targets[target] += share * own / pace
        leaving = -math.expm1(-pace / ticks) if stay.continuous else pace
        entering = leaving * ticks / pace if stay.continuous and centred else 1.0
        return [targets], np.array([1 - entering]), [Countdown(0, leaving, np.array([entering]))]

    def _by_slot(self, targets: Shares, cases: Collection[str], own_group: int) -> Floats:
        """A node that enters one of `cases` draws its group anew. Any other keeps its `own_group`."""
        total, infected = sum(targets.values()) or 1.0, self.course.own.infected
        chances = [
            1.0 if state not in infected else self._groups[group] if state in cases else float(group == own_group)
            for state, group in self._slots
        ]
        return np.array([targets.get(state, 0) / total for state, _ in self._slots]) * chances

    def move(self, targets: Shares, *, is_case: bool = False) -> Move:
        """Into these states, other than by a wait: by infection, by a dose, or at the start."""
        shares = self._by_slot(self.course.entering(targets) if is_case else targets, self._states, 0)
        return Move(shares @ self._arrivals, is_case + float(shares @ self._cases))

    def dosing(self) -> Dosing:
        dosed = self.course.table.dosed
        rows = np.array([list(dosed).index(state) if state in dosed else -1 for state in self._states])
        stages = np.arange(len(self.state))
        arrivals = [
            stages == self._holding[part] if part in self._holding else self.move({part: 1.0}).arrival
            for part in dosed.values()
        ]
        return Dosing(rows[self.state], np.array(arrivals, np.float64))

    def filled(self, shares: Mapping[str, Floats]) -> Floats:
        """Counts by (stage, item), from each state's share of each item."""
        return np.sum([np.outer(self.move({state: 1.0}).arrival, share) for state, share in shares.items()], axis=0)

    def of(self, states: Collection[str]) -> Bools:
        return self.course.own.among(self.state, states)

    def tables(self, moves: Sequence[Move], kept: Bools | None = None) -> StageTables:
        """With these `moves` after those of the waits. Stages that are not `kept` are left out."""
        kept = np.ones(len(self.state), bool) if kept is None else kept
        arrivals = np.array([move.arrival for move in (*self.waits, *moves)])
        rows, stages = np.nonzero(arrivals[:, kept])
        in_state = np.eye(len(self._states))
        return StageTables(
            *(self.state[kept], self.leaving[kept], self.tied[kept], self.exit[kept]),
            np.searchsorted(rows, np.arange(len(arrivals) + 1)),
            *(stages.copy(), arrivals[:, kept][rows, stages]),
            np.array([move.cases for move in (*self.waits, *moves)], np.float64),
            arrivals[: len(self.waits)] @ in_state[self.state] - in_state[np.array(self._left, np.intp)],
        )


def moves_between_ticks(
    course: CaseCourse, counts: Mapping[str, float], ticks: int, last: int
) -> Iterator[tuple[int, int, int, float]]:
    """In continuous time, the moves at which fixed waits from the start end exactly between two ticks.

    The curves jump there. Each is the tick, the state left, the state entered and the count.
    """
    own, induced = course.own, {pull.source for pull in course.pulls}
    waiting = {(0, state): count for state, count in counts.items()}
    order = sorted(waiting)
    for _ in range(_MOST_BETWEEN_TICKS):
        if not order:
            return
        tick, state = heapq.heappop(order)
        count, stay = waiting.pop((tick, state)), course.stays[state]
        if stay.paces is not None or state in induced:
            continue
        times, chances = stay.moments
        for wait, cell in np.argwhere((np.round(times * ticks, 9) % 1 == 0) & (chances * count > 1e-9)):
            if (then := tick + round(times[cell] * ticks)) <= last:
                for target, share in course.after[state][wait].items():
                    yield then, own.code(state), own.code(target), (moved := count * chances[wait, cell] * share)
                    if (then, target) not in waiting:
                        heapq.heappush(order, (then, target))
                    waiting[then, target] = waiting.get((then, target), 0) + moved
