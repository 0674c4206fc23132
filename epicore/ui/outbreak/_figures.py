"""The figures that sum up a result, each as a value for every run."""

import math
from typing import NamedTuple

import numpy as np

from epicore._base import Bools, Estimate, Floats, Mean, difference_estimate
from epicore.simulation import Runs
from epicore.studies import POLICY_KEYS, completed
from epicore.ui.state import Store, take_off_is_rare

_NOISE = 4  # A run's highest count stays within so many standard deviations of a steady level.


def percent(share: float) -> str:
    """Never rounded to all or none."""
    if 0 < share < 0.001 or 0.999 < share < 1:
        return "<0.1%" if share < 0.5 else ">99.9%"
    return f"{share:.1%}" if 0 < share < 0.095 or 0.99 < share < 1 else f"{share:.0%}"


class Figure(NamedTuple):
    values: Floats  # NaN for a run that has none.
    took_off: Bools
    nodes: int | None  # Of the network, if the values count nodes.

    def kept(self, all_runs: bool) -> Bools:
        """The runs that have a value: all of them, or else those that took off."""
        return (self.took_off | all_runs) & ~np.isnan(self.values)

    def over(self, all_runs: bool) -> Floats:
        return self.values[self.kept(all_runs)]

    def by_run(self, all_runs: bool) -> Floats:
        return np.where(self.kept(all_runs), self.values, math.nan)

    def in_shares(self) -> "Figure":
        return self._replace(values=self.values / self.nodes, nodes=1) if self.nodes else self


def over_all_runs(store: Store) -> bool:
    """Whether the figures that lead are over all runs, and not only over those that took off."""
    if (pinned := store.pinned) is None:
        return take_off_is_rare(store.runs)
    # The outbreaks that a policy prevents count in its favour.
    differ_in_policy = any(getattr(pinned.scenario, key) != getattr(store.shown, key) for key in POLICY_KEYS)
    return differ_in_policy or take_off_is_rare(store.runs) or take_off_is_rare(pinned.runs)


def figures(runs: Runs) -> dict[str, Figure]:
    """The two that suit the model. There is no peak if it would only be the highest noise on a steady level."""
    own, infectious, took_off = runs.model.compartments, runs.infectious, runs.took_off

    def counts(values: np.ndarray) -> Figure:
        return Figure(values.astype(float), took_off, runs.n_nodes)

    peak = counts(infectious.max(axis=1))
    if own.reinfects:
        late = infectious[:, (len(runs.times) - 1) // 2 :]
        steady = counts(late.mean(axis=1))
        lasting = late[:, -1] > 0
        if lasting.any() and (peak.values - steady.values)[lasting].mean() < _NOISE * late[lasting].std(axis=1).mean():
            peak = counts(np.full(runs.n_runs, math.nan))
        return {"peak": peak, "steady": steady}
    if own.recovers:
        return {"peak": peak, "size": counts(runs.cases)}
    reached = 2 * runs.new_cases.cumsum(axis=1, dtype=np.int64) >= runs.n_nodes
    half = np.where(reached[:, -1], runs.times[reached.argmax(axis=1)], math.nan)
    return {"half": Figure(half, took_off, None), "size": counts(runs.cases)}


def gap_between(a: Floats, b: Floats, paired: bool) -> Estimate:
    """The mean of `a` less that of `b`. NaN stands for a run that does not count."""
    if paired:
        return Mean.with_skew(completed(a) - completed(b)).estimate(len(a))
    return difference_estimate(a[~np.isnan(a)], b[~np.isnan(b)])


def pairing_note(store: Store) -> str:
    """Whether A and B are paired, in a few words."""
    if store.is_paired:
        return "A and B are paired: the same people with the same luck."
    if store.unpaired:
        return f"A and B are not paired: {store.unpaired}."
    return "" if store.pinned is None or store.pinned.scenario == store.shown else "A and B are not paired yet."
