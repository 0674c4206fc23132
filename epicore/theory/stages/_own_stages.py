"""`OwnStages`: the stages of the nodes that share one course."""

import math
from collections import defaultdict
from collections.abc import Collection, Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np

from epicore._base import Floats
from epicore.model import CaseCourse, Shares
from ._countdown import Countdown, countdowns


class Move(NamedTuple):
    """Where a move leads, after passing through any states that are left at once."""

    arrival: Floats  # The chance of each stage.
    cases: Any  # The mean number of new cases on the way.


class OwnStages:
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
        # Another course has the same stage, or the same wait, wherever it has the same key.
        self.keys: list[Hashable] = []
        self.wait_keys: list[Hashable] = []
        instant, instant_cases = np.zeros((len(self._slots),) * 2), np.zeros(len(self._slots))
        for slot, (state, group) in enumerate(self._slots):
            ends, at_once, rows = self._waits(state, ticks, centred)
            for wait, leaving, entering in rows:
                stages += [
                    (slot, leaving, -1 if height or not ends else len(waits) + wait, share)
                    for height, share in enumerate(entering)
                ]
            stay = slot, course.stays[state].lengths
            self.keys += [(stay, place) for place in range(len(stages) - len(self.keys))]
            self.wait_keys += [(stay, place) for place in range(len(ends))]
            for targets, chance in zip(ends, at_once, strict=True):
                cases = {target for target in targets if (state, target) in own.case_moves}
                waits.append((slot, self._by_slot(targets, cases, group), sum(map(targets.__getitem__, cases))))
                instant[slot] += chance * waits[-1][1]
                instant_cases[slot] += chance * waits[-1][2]
        # In steps a dose protects at once, but the waits in V begin a step later. A stage holds the dosed until then.
        self.holding: dict[str, int] = {}
        for part in dict.fromkeys(course.table.dosed.values()):
            if course.after[part] and not course.continuous:
                self.holding[part], slot = len(stages), self._slots.index((part, 0))
                self.keys.append(part)
                self.wait_keys.append(part)
                stages.append((slot, 1.0, len(waits), 0.0))
                waits.append((slot, self._by_slot({part: 1.0}, (), 0), 0.0))
        slots, self.leaving, self.exit, entering = map(np.array, zip(*stages, strict=True))
        self.tied = np.where(self.exit >= 0, self.leaving / 2, 0.0)
        self.tied[[*self.holding.values()]] = 0
        self.state = np.array([own.code(state) for state, _ in self._slots])[slots]
        self.group = np.array([group for _, group in self._slots])[slots]
        # The mean visits to each slot, summed over all chains of stays that take no time.
        onward = np.linalg.inv(np.eye(len(instant)) - instant).clip(0) if instant.any() else np.eye(len(instant))
        self._arrivals, self._cases = onward[:, slots] * entering, onward @ instant_cases
        self.waits = [Move(shares @ self._arrivals, cases + float(shares @ self._cases)) for _, shares, cases in waits]
        self.left = [own.code(self._slots[slot][0]) for slot, _, _ in waits]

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

    def dosed_to(self, part: str) -> Floats:
        if part in self.holding:
            return np.eye(len(self.state))[self.holding[part]]
        return self.move({part: 1.0}).arrival
