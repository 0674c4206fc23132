"""A model's courses as arrays, which follow its named values without building the model again.

That would take milliseconds, and a chain tries a great many values. But a name only ever stands for a number, so each
mean, share and strength is linear in the names, and each node's factors are products of them.
"""

import functools
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from epicore._base import Bools, Floats, Ints
from epicore.experiment import Experiment
from epicore.model import Duration, Model, node_factors
from epicore.network import Network
from ._stays import log_densities, most_cells, stay_of

_NUDGE = 1e-3


class CourseArrays(NamedTuple):
    """A *way* leads from one state to the next. Those from the susceptible state are the infection's branches."""

    groups: Ints  # Of each node.
    infectious: Ints  # The codes of those states.
    strengths: Floats  # (the target's group, the source's state)
    gives: Floats  # Each node's infectiousness,
    takes: Floats  # and susceptibility.
    shares: Floats  # (group, state, next state)
    ways: Ints  # (group, state, next state): its row in the arrays below.
    n_cells: Ints
    has_atoms: Bools
    ends: Floats  # As in `StayTable`.
    limits: Floats  # The running sum of its cells' chances.
    logs: Floats  # Of the density in each cell.
    has_branches: bool


@functools.lru_cache(256)
def _duration(kind: str, given: tuple[tuple[str, Any], ...]) -> Duration:
    return Duration(kind, **dict(given))


def _numbers(model: Model, network: Network, examples: Ints) -> dict[tuple[Any, ...], float]:
    """By group, move, and what the number is. `examples` has a node of each group."""
    of_node, tables = model.groups_on(network)
    found: dict[tuple[Any, ...], float] = {}
    for group, node in enumerate(examples):
        for place, move in enumerate(tables[of_node[node] if len(of_node) else 0].moves):
            wait = (
                {key: each for key, each in move.after.given().items() if isinstance(each, float)} if move.after else {}
            )
            for part, numbers in (("targets", move.targets), ("by", move.by), ("after", wait)):
                found |= {(group, place, part, key): float(number) for key, number in numbers.items()}
    return found


class CourseLaw:
    """`values` are for the names that are estimated. No two are equal, so that their groups stay apart."""

    def __init__(self, experiment: Experiment, values: Mapping[str, float]) -> None:
        network, self._names, self._at = experiment.network, list(values), np.array([*values.values()], np.float64)
        self._model = model = experiment.model.replace(**values) if values else experiment.model
        of_node, self._tables = model.groups_on(network)
        self.groups = of_node.astype(np.int64) if len(of_node) else np.zeros(network.n_nodes, np.int64)
        examples = np.unique(self.groups, return_index=True)[1]
        numbers = _numbers(model, network, examples)
        self._keys, self._numbers = list(numbers), np.array([*numbers.values()])
        self._factors = np.array([node_factors(network, model, key) for key in ("infectiousness", "susceptibility")])
        self._slopes, self._powers = (
            np.zeros((len(values), len(numbers))),
            np.zeros((len(values), *self._factors.shape)),
        )
        for place, (name, value) in enumerate(values.items()):
            nudged = model.replace(**{name: value * (1 - _NUDGE)})
            changed = _numbers(nudged, network, examples)
            self._slopes[place] = (self._numbers - [changed[key] for key in numbers]) / (value * _NUDGE)
            for row, key in enumerate(("infectiousness", "susceptibility")):
                ratio = np.divide(
                    node_factors(network, nudged, key),
                    self._factors[row],
                    np.ones(network.n_nodes),
                    where=self._factors[row] > 0,
                )
                self._powers[place, row] = (np.log(ratio) / np.log1p(-_NUDGE)).round()
            self._refuse_unmovable(place)
        # For each group and state, the moves that leave it: each with its place, and the places of its numbers.
        self._leaving: dict[tuple[int, int], list[tuple[Any, Ints]]] = {}
        for group, table in enumerate(self._tables):
            for place, move in enumerate(table.moves):
                own = np.array([at for at, key in enumerate(numbers) if key[:2] == (group, place)])
                self._leaving.setdefault((group, model.compartments.code(move.source)), []).append((move, own))

    def _refuse_unmovable(self, place: int) -> None:
        name, moved = self._names[place], [self._keys[at] for at in np.flatnonzero(self._slopes[place])]
        if not moved and not self._powers[place].any():
            raise ValueError(f"{name} changes nothing for these nodes, so it cannot be estimated; leave it out")
        if any(
            part == "after" and self._tables[group].moves[move].after.kind == "fixed" for group, move, part, _ in moved
        ):
            raise ValueError(
                f"{name} is a fixed length, which a list of cases cannot estimate; give that duration a spread"
            )

    def changes_contacts(self, name: str) -> bool:
        place = self._names.index(name)
        return self._powers[place].any() or any(self._keys[at][2] == "by" for at in np.flatnonzero(self._slopes[place]))

    def new_arrays(self) -> CourseArrays:
        own, n_groups = self._model.compartments, len(self._tables)
        ways, cells = np.full((n_groups, len(own.looks), len(own.looks)), -1), 0
        for (group, state), moves in self._leaving.items():
            cells = max(cells, most_cells([move.after for move, _ in moves if move.after]))
            for target in {own.code(target) for move, _ in moves if move.after for target in move.targets}:
                ways[group, state, target] = 0
        ways[ways == 0] = np.arange(count := int((ways == 0).sum()))
        (gives, takes), (ends, limits, logs) = self._factors.copy(), np.zeros((3, count, cells + 1))
        return CourseArrays(
            groups=self.groups,
            infectious=np.array([*map(own.code, own.infectious)], np.int64),
            strengths=np.zeros(ways.shape[:2]),
            gives=gives,
            takes=takes,
            shares=np.zeros(ways.shape),
            ways=ways.astype(np.int64),
            n_cells=np.zeros(count, np.int64),
            has_atoms=np.zeros(count, bool),
            ends=ends,
            limits=limits,
            logs=logs,
            has_branches=len({source for source, _ in own.moves}) < len(own.moves),
        )

    def fill(self, arrays: CourseArrays, values: Floats, changed: str | None = None) -> None:
        """For these values of the names, of which perhaps only one has `changed`. A ValueError refuses them."""
        numbers = self._numbers + (values - self._at) @ self._slopes
        if numbers.min() < -1e-9:
            raise ValueError("these shares add up to more than 1")
        moved = np.ones(len(numbers)) if changed is None else self._slopes[self._names.index(changed)]
        for (group, state), moves in self._leaving.items():
            if any(moved[places].any() for _, places in moves):
                self._fill_state(arrays, group, state, np.maximum(numbers, 0))
        if changed is None or self._powers[self._names.index(changed)].any():
            arrays.gives[:], arrays.takes[:] = self._factors * (
                (values / self._at)[:, None, None] ** self._powers
            ).prod(axis=0)

    def _fill_state(self, arrays: CourseArrays, group: int, state: int, numbers: Floats) -> None:
        code, moves = self._model.compartments.code, self._leaving[group, state]
        waits, branches = [], np.zeros((len(moves), arrays.shares.shape[2]))
        for row, (move, places) in enumerate(moves):
            given = {key: each for key, each in move.after.given().items() if key != "kind"} if move.after else {}
            for place in places:
                part, key = self._keys[place][2:]
                if part == "targets":
                    branches[row, code(key)] = numbers[place]
                elif part == "by":
                    arrays.strengths[group, code(key)] = numbers[place]
                else:
                    given[key] = float(numbers[place])
            waits += [_duration(move.after.kind, tuple(given.items()))] if move.after else []
        branches /= branches.sum(axis=1, keepdims=True)
        if not waits:
            arrays.shares[group, state] = branches[0]
            return
        continuous = self._model.clock.continuous
        if not continuous and min(wait.expected for wait in waits) < 1:
            raise ValueError("in steps, every state lasts at least one")
        stay = stay_of(tuple(waits), continuous)
        masses, cells = branches.T @ stay.masses, len(stay.ends) - 1
        arrays.shares[group, state] = masses.sum(axis=1)
        for target in np.flatnonzero(arrays.ways[group, state] >= 0):
            way, own = arrays.ways[group, state, target], masses[target] / (masses[target].sum() or 1)
            arrays.n_cells[way], arrays.has_atoms[way], arrays.ends[way, : cells + 1] = cells, stay.has_atoms, stay.ends
            arrays.limits[way, :cells], arrays.logs[way, :cells] = own.cumsum(), log_densities(own, stay)


def longest_course(arrays: CourseArrays) -> float:
    """A time that hardly any case outlasts, but for stays that never end."""
    longest = np.zeros(arrays.ways.shape[1])
    for (_, state, _), way in np.ndenumerate(arrays.ways):
        if way >= 0:
            cell = np.searchsorted(arrays.limits[way, : arrays.n_cells[way] - 1], 0.995)
            longest[state] = max(longest[state], arrays.ends[way, cell + 1])
    return float(longest.sum())
