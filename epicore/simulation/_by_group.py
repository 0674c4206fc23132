"""Results for groups of nodes."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from epicore._base import Bools, Estimate, Floats, Ints, as_text, checked_names, frozen, mean_estimate, pd, unknown
from epicore.experiment import NEW
from epicore.model import VACCINATED, Compartments
from epicore.network import Network, matched
from epicore.simulation.engines import Engine
from ._curves import Curves, plain_curves


def groups_for(network: Network, attribute: str, bands: Sequence[str] | None) -> tuple[Ints, list[Hashable]]:
    """The number of each node's group, and the groups' values, with None for the nodes that have none."""
    if not (attributes := network.attributes):
        raise ValueError("this network has no node attributes to make groups of; read one that has")
    if attribute not in attributes:
        raise unknown("node attribute", attribute, attributes)
    if bands is not None:
        names = [*checked_names("bands", bands), None]
        found, groups = np.unique(
            matched(network, attribute, map(as_text, names[:-1])) % len(names), return_inverse=True
        )
        return groups, [names[place] for place in found]
    groups, values = pd.factorize(attributes[attribute], use_na_sentinel=False)
    return groups, [None if pd.isna(value) else value for value in values.tolist()]


def sizes_of(groups: Ints, engine: Engine) -> tuple[list[int], list[int]]:
    """Each group's nodes, and those of them that are vaccinated with no flow that counts them."""
    sizes = np.bincount(groups)
    return sizes.tolist(), np.bincount(groups[engine.immune], minlength=len(sizes)).tolist()


def count_in(state: str, engine: Engine, flows: np.ndarray, nodes: int, vaccinated: int) -> np.ndarray:
    """The count in `state` at each step, from flows whose first axis is the flow and whose last is the step."""
    change, first = np.zeros(flows.shape[1:], flows.dtype), engine.experiment.model.compartments.susceptible
    change[..., 0] = {first: nodes - vaccinated, VACCINATED.key: vaccinated}.get(state, 0)
    for flow, (left, entered, _) in zip(flows, engine.moves, strict=True):
        if state == entered:
            change += flow
        if state == left:
            change -= flow
    return np.cumsum(change, axis=-1, out=change)


def series_in(runs: Any, measure: str) -> Ints:
    """Of `Runs`, or of a group in them."""
    if measure in runs.states:
        return runs[measure]
    if measure in ("cases", "new_cases"):
        return runs.new_cases if measure == "new_cases" else runs.new_cases.cumsum(axis=1)
    return runs.infectious if measure == "infectious" else runs.entered(measure.removeprefix(NEW))


class RunsOfGroup:
    """Some nodes in every run, as `Runs.split` gives them. `group["H"]` has a row for each run, as `runs["H"]` has.

    It also has `n_nodes`, `times`, and the `new_cases` of each run.
    """

    def __init__(self, engine: Engine, flows: Ints, times: Floats, n_nodes: int, n_vaccinated: int) -> None:
        self._engine, self._flows, self._n_vaccinated = engine, flows, n_vaccinated
        self.times, self.n_nodes = times, n_nodes
        self._own: Compartments = engine.experiment.model.compartments
        self.states, self.steps = tuple(self._own.looks), round(times[-1])

    def __getitem__(self, state: str) -> Ints:
        return count_in(self._own.checked(state), self._engine, self._flows, self.n_nodes, self._n_vaccinated)

    @cached_property
    def new_cases(self) -> Ints:
        return frozen(self._flows[[move.is_case for move in self._engine.moves]].sum(axis=0))

    @property
    def infectious(self) -> Ints:
        return self._own.infectious_in(self)

    def entered(self, state: str) -> Ints:
        """As `Runs.entered`.

        Args:
            state: Its key, such as "H".
        """
        return self._flows[[move.target == self._own.checked(state) for move in self._engine.moves]].sum(axis=0)

    def series(self, measure: str) -> Ints:
        """As `Runs.series`.

        Args:
            measure: Such as "new_H".
        """
        return series_in(self, measure)

    def curves(self) -> Curves:
        """Each state's mean and 5–95% band."""
        return plain_curves({state: self[state] for state in self._own.looks})._replace(steps=self.times)

    def totals(self) -> dict[str, Ints]:
        """In each run: the cases, and those who entered each state but the first."""
        entries = {NEW + state: self.entered(state).sum(axis=1) for state in self._own.states[1:]}
        return {"cases": self.new_cases.sum(axis=1), **entries}


def estimates_table(
    values: Mapping[Hashable, Mapping[str, np.ndarray]], sizes: Sequence[int], took_off: Bools
) -> pd.DataFrame:
    """From each run's value of some outcomes, in each group."""
    keys = [(group, size, outcome) for (group, own), size in zip(values.items(), sizes, strict=True) for outcome in own]
    rows = [
        (size, outcome, over, *mean_estimate(values[group][outcome][chosen]))
        for group, size, outcome in keys
        for over, chosen in (("outbreaks", took_off), ("all runs", slice(None)))
    ]
    table = pd.DataFrame(rows, columns=["nodes", "outcome", "over", *Estimate._fields])
    table.insert(0, "group", np.fromiter((group for group, *_ in keys), object).repeat(2))
    return table.assign(low=table["low"].clip(lower=0))
