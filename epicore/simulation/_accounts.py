"""When interventions were in force in some runs, and what they cost."""

import math
from collections.abc import Sequence

import numpy as np

from epicore._base import Floats, Ints
from epicore.experiment import Experiment
from epicore.simulation.engines import Block


class Accounts:
    def __init__(self, experiment: Experiment, blocks: Sequence[Block], steps: int) -> None:
        self._experiment, self._steps = experiment, steps
        firsts = np.cumsum([0, *(block.flows.shape[1] for block in blocks)])
        self._n_runs = int(firsts[-1])
        moved = (block.spells + [first, 0, 0, 0, 0] for block, first in zip(blocks, firsts, strict=False))  # noqa: RUF005
        self._logged = np.concatenate(list(moved))
        self._spent = np.concatenate([block.spent for block in blocks])

    def spells(self, index: int) -> tuple[Ints | None, Floats, Floats, Floats]:
        """Each time that an intervention came into force: the run, the people aimed at, and when it began and ended.

        The runs are None if it has fixed times. A kernel sees none of those after its runs have come to rest.
        """
        intervention = self._experiment.interventions[index]
        if intervention.fixed_in_time:
            began, ended = np.array(list(intervention.spells(self._steps)), np.float64).reshape(-1, 2).T
            return None, np.full(len(began), self._experiment.people[index], np.float64), began, ended
        own = (self._logged[:, 1] == index) & (self._logged[:, 3] <= self._steps)
        run, _, people, began, ended = self._logged[own].T
        return run.astype(np.int64), people, began, ended

    def first_spells(self) -> Floats:
        """(run, intervention, 2), with −1 for what had not come by the last step."""
        spans = np.full((self._n_runs, len(self._experiment.interventions), 2), math.inf)
        for index in range(spans.shape[1]):
            run, _, *times = self.spells(index)
            if run is not None:
                run, first = np.unique(run, return_index=True)
                spans[run, index] = np.column_stack(times)[first]
            elif len(times[0]):
                spans[:, index] = times[0][0], times[1][0]
        return np.where(spans > self._steps, -1, spans)

    def in_force(self, index: int, times: Floats) -> Floats:
        """For each run and each of `times`, the share of those whom it could hold for whom it does."""
        run, people, began, ended = self.spells(index)
        change = np.zeros((1 if run is None else self._n_runs, len(times) + 1))
        rows = np.zeros(len(began), int) if run is None else run
        for moments, sign in ((began, 1), (ended, -1)):
            np.add.at(change, (rows, np.searchsorted(times, moments)), sign * people)
        shares = change.cumsum(axis=1)[:, :-1] / max(1, self._experiment.people[index])
        return np.broadcast_to(shares, (self._n_runs, len(times)))

    def costs(self, ends: Floats, infectious: Ints) -> Floats:
        """(run, intervention), from when each run `ends`, and its count of the `infectious` at each report."""
        costs = np.zeros((self._n_runs, len(self._experiment.interventions)))
        for index, intervention in enumerate(self._experiment.interventions):
            effect, (spent, still_paying) = intervention.effect, self._spent[:, index].T
            if effect.factor is not None or effect.weight is not None or effect.cap:
                costs[:, index] = self._person_time(index, ends)
            elif np.isnan(spent).any():  # The fast kernel does not count the isolated, so take their expected number.
                in_force = self.in_force(index, np.arange(self._steps, dtype=np.float64))
                costs[:, index] = effect.isolated_share * (in_force * infectious[:, :-1]).sum(axis=1)
            else:
                until = min(self._steps, intervention.over_by) if effect.isolated_share else self._steps
                costs[:, index] = np.maximum(spent + still_paying * until, 0)
        return costs

    def _person_time(self, index: int, ends: Floats) -> Floats:
        """A spell with a duration is served in full. Any other counts only while the run lasts."""
        run, people, began, ended = self.spells(index)
        own_ends = ends[:, None] if run is None else ends[run]
        served = self._experiment.interventions[index].duration is not None
        until = np.minimum(ended, (self._experiment.last_step or math.inf) if served else own_ends)
        time = people * np.where(began <= own_ends, np.maximum(until - began, 0), 0)
        return time.sum(axis=1) if run is None else np.bincount(run, time, self._n_runs).astype(np.float64)
