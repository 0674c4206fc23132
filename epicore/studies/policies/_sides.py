"""One side of a comparison: the runs with one policy, or with none, reduced to what is compared."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from epicore._base import Bools, Floats, checked_workers, map_blocks
from epicore.model import Intervention
from epicore.simulation import Bill, Runs, parts_of
from ._outcomes import Readings
from ._trials import Trial


class _Part(NamedTuple):
    readings: Readings
    started: Bools  # For each run, whether any of the policy's interventions came into force.
    bill: Bill
    lead: int
    unfinished: int


class PolicySide:
    def __init__(
        self,
        trials: Sequence[Trial],
        policy: tuple[Intervention, ...],
        read: Callable[[Runs, int], Readings],
        workers: int | None,
    ) -> None:
        def parts(row: int) -> list[_Part]:
            trial, kept = trials[row], []
            for runs in parts_of(trial.engine(policy), workers if len(trials) == 1 else 1):
                started: Any = (runs.intervention_steps[:, len(trial.experiment.interventions) :, 0] >= 0).any(axis=1)
                kept.append(_Part(read(runs, trial.lead), started, runs.bill, trial.lead, int(runs.unfinished.sum())))
            return kept

        self._parts = [part for row in map_blocks(parts, range(len(trials)), checked_workers(workers)) for part in row]
        self._size, keys = len(policy), self._parts[0].readings.keys()
        if any(part.readings.keys() != keys for part in self._parts):
            raise ValueError("these settings give networks with different groups; give bands that they all have")
        self.readings = {key: np.concatenate([part.readings[key] for part in self._parts]) for key in keys}
        self.started = np.concatenate([part.started for part in self._parts])
        self.unfinished = sum(part.unfinished for part in self._parts)
        self.horizon = max(part.bill.horizon - part.lead for part in self._parts)

    def costs(self, horizon: float) -> Floats:
        """(run, intervention of the policy)"""
        costs = (part.bill.until(horizon + part.lead) for part in self._parts)
        return np.concatenate([each[:, each.shape[1] - self._size :] for each in costs])
