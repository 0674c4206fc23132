"""When interventions were in force in some runs, and what they cost."""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from epicore._base import Floats, Ints
from epicore.experiment import Experiment
from epicore.model import ByCount, ByTime
from epicore.simulation.engines import Block

Count = Callable[[Sequence[str]], Ints]  # The nodes that are in some states, in each run and at each report.


def _without_needless(spells: Floats, experiment: Experiment, count: Count) -> Floats:
    """A measure that lasts until the prevalence falls does not start once the outbreak is over for good.

    It would change nothing, never be lifted, and cost to the end. Whether a kernel logs it depends on when it stops.
    """
    if experiment.is_ruled or any(each.effect.imports for each in experiment.interventions):
        return spells
    for index, intervention in enumerate(experiment.interventions):
        if intervention.end_prevalence is not None and intervention.effect.costs_by_time:
            left = count([*experiment.model.compartments.infected, *(intervention.watch or ())]) > 0
            over = np.where(left[:, -1], math.inf, (left * np.arange(1, left.shape[1] + 1)).max(axis=1))
            too_late = spells[:, 3] >= over[spells[:, 0].astype(np.intp)] / experiment.reports
            spells = spells[~(too_late & (spells[:, 1] == index))]
    return spells


class Accounts:
    def __init__(self, experiment: Experiment, blocks: Sequence[Block], steps: int, count: Count) -> None:
        self._experiment, self._steps = experiment, steps
        self._cuts: dict[int, Floats] = {}  # For a factor by count: what it falls short of 1, in each run and step.
        firsts = np.cumsum([0, *(block.flows.shape[1] for block in blocks)])
        self._n_runs = int(firsts[-1])
        moved = (block.spells + [first, 0, 0, 0, 0] for block, first in zip(blocks, firsts, strict=False))  # noqa: RUF005
        self._logged = _without_needless(np.concatenate(list(moved)), experiment, count)
        spent = [block.spent for block in blocks]
        self._spent = np.concatenate(spent) if experiment.interventions else np.zeros((self._n_runs, 0, 2))

    def spells(self, index: int, *, late: bool = False) -> tuple[Ints | None, Ints, Floats, Floats]:
        """Each time that an intervention came into force: the run, the group, and when it began and ended.

        The runs are None if it has fixed times. A kernel sees none of those after its runs have come to rest.
        With `late`, those that are set off after the last step are kept.
        """
        intervention = self._experiment.interventions[index]
        if intervention.fixed_in_time:
            began, ended = np.array(list(intervention.spells(self._steps)), np.float64).reshape(-1, 2).T
            return None, np.zeros(len(began), np.int64), began, ended
        own = (self._logged[:, 1] == index) & (late | (self._logged[:, 3] <= self._steps))
        run, _, group, began, ended = self._logged[own].T
        return run.astype(np.int64), group.astype(np.int64), began, ended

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
        (run, group, began, ended), (people, _) = self.spells(index), self._experiment.targets[index]
        change = np.zeros((1 if run is None else self._n_runs, len(times) + 1))
        rows = np.zeros(len(began), int) if run is None else run
        for moments, sign in ((began, 1), (ended, -1)):
            np.add.at(change, (rows, np.searchsorted(times, moments)), sign * people[group])
        shares = change.cumsum(axis=1)[:, :-1] / max(1, people.sum())
        return np.broadcast_to(shares, (self._n_runs, len(times)))

    def bill(self, count: Count) -> "Bill":
        experiment, spent, horizon = self._experiment, self._spent.copy(), float(self._steps)
        for index, intervention in enumerate(experiment.interventions):
            if isinstance(curve := intervention.effect.curve, ByCount):
                factors = curve.at(count(curve.state)[:, :: experiment.reports])
                self._cuts[index] = np.maximum(1 - factors, 0)
            if intervention.effect.costs_by_time:
                ended = self.spells(index, late=True)[3]
                horizon = max(horizon, ended.max(initial=0, where=ended < math.inf))
            elif np.isnan(spent[:, index]).any():  # The fast kernel does not count the isolated; take their mean.
                in_force = self.in_force(index, np.arange(self._steps + 1.0))
                isolated = (
                    intervention.effect.isolated_share * in_force * count(experiment.model.compartments.infectious)
                )
                spent[:, index, 0] = isolated[:, :-1].sum(axis=1) - isolated[:, -1] * self._steps
                spent[:, index, 1] = isolated[:, -1]
        longest = math.inf if experiment.horizon is None else experiment.horizon
        return Bill(self, experiment, spent, min(float(horizon), longest))

    def cost_by_time(self, index: int, horizon: float) -> Any:
        intervention, (_, intensity) = self._experiment.interventions[index], self._experiment.targets[index]

        def billed(time: Any) -> Any:
            """The time itself, or the rounds of tests in it, or all that a factor by time cuts in it."""
            time = np.maximum(time, 0)
            if isinstance(curve := intervention.effect.curve, ByTime):
                return curve.cut_over(time, self._experiment.model.clock.continuous)
            return np.ceil(time / intervention.interval - 1e-9) if intervention.interval else time

        if index in self._cuts:
            return self._cost_by_count(index, horizon, intensity)
        if not intervention.fixed_in_time:
            run, group, began, ended = self.spells(index, late=True)
            assert run is not None
            return np.bincount(run, intensity[group] * billed(np.minimum(ended, horizon) - began), self._n_runs)
        time = max(min(horizon, intervention.over_by) - (intervention.start or 0), 0)
        if not intervention.every:
            return intensity[0] * billed(time)
        whole, rest = divmod(time, intervention.every)
        return intensity[0] * (whole * billed(intervention.duration) + billed(min(rest, intervention.duration)))

    def _cost_by_count(self, index: int, horizon: float, intensity: Floats) -> Any:
        """Beyond the last step, the counts stay as they are there."""
        cuts, (run, group, began, ended) = self._cuts[index], self.spells(index, late=True)
        if run is None:
            began, ended = np.array([*self._experiment.interventions[index].spells(horizon)]).reshape(-1, 2).T
        rows, before = np.arange(self._n_runs)[:, None] if run is None else run, cuts.cumsum(axis=1) - cuts

        def by(times: Floats) -> Floats:
            times = np.minimum(times, horizon)
            steps = np.minimum(times, self._steps).astype(np.intp)
            return before[rows, steps] + (times - steps) * cuts[rows, steps]

        cut = by(ended) - by(began)
        return intensity[0] * cut.sum(axis=1) if run is None else np.bincount(run, intensity[group] * cut, self._n_runs)


class Bill(NamedTuple):
    """What some runs cost. It is small, and so can be kept until the horizon of a comparison is known."""

    accounts: Accounts
    experiment: Experiment
    spent: Floats  # As in `Block`.
    horizon: float  # Their last step or, if they had no set length, the end of any spell that was then under way.

    def until(self, horizon: float) -> Floats:
        """(run, intervention). A `horizon` beyond their own is for runs that have come to rest."""
        costs = np.zeros(self.spent.shape[:2])
        for index, intervention in enumerate(self.experiment.interventions):
            if intervention.effect.costs_by_time:
                costs[:, index] = self.accounts.cost_by_time(index, horizon)
            else:
                spent, still_paying = self.spent[:, index].T
                until = min(horizon, intervention.over_by) if intervention.effect.isolated_share else horizon
                costs[:, index] = np.maximum(spent + still_paying * until, 0)
        return costs
