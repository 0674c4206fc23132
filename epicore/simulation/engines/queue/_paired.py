"""`PairedEngine`: the general engine with keyed draws. Run i of any two experiments with one seed is then a pair."""

import math
from typing import NamedTuple

import numpy as np

from epicore._base import Words, seed_sequence
from epicore.experiment import Experiment
from epicore.simulation.engines.common import Observer
from ._engine import QueueEngine
from ._keys import PERSON
from ._world import World

_OWN, _AFTER_A_FORK = 1, 2


class Fork(NamedTuple):
    """A time up to which runs are to stay as they were."""

    time: float
    n_earlier: int  # The interventions after so many are not set off before then.
    past: int | None = None  # If set, every run is the run of this number until then,
    future: int = 0  # and goes on by its own chance, from this seed.


class PairedEngine(QueueEngine):
    """A run depends on the seed and on its number, and not on the size of a block."""

    keyed = True

    def __init__(self, experiment: Experiment, runs: int, fork: Fork | None = None, *, first_run: int = 0) -> None:
        super().__init__(experiment, runs)
        self.fork, self._first_run = fork, first_run
        if fork is not None:
            self.policies.table["earliest"][fork.n_earlier :] = fork.time

    def working_bytes(self) -> int:
        per_node = PERSON.itemsize + 4 * len(self.course.traits)
        return super().working_bytes() + self.experiment.network.n_nodes * per_node

    def world(self, block: int, lanes: range, last_step: int, observer: Observer, n_scales: int = 0) -> World:
        seed, fork, n_nodes = self.experiment.seed, self.fork, self.experiment.network.n_nodes
        first, keys = self._first_run + block * self.block_size + lanes.start, np.empty((len(lanes), 2), np.uint64)
        if fork is None or fork.past is None:
            keys[:], time = _keys(seed, _OWN, first, len(lanes))[:, None], math.inf
        else:
            keys[:, 0], time = _keys(seed, _OWN, fork.past, 1), float(fork.time)
            keys[:, 1] = _keys(fork.future, _AFTER_A_FORK, first, len(lanes))
        world = super().world(block, lanes, last_step, observer, n_scales)
        return world._replace(
            keyed=True,
            keys=keys,
            persons=np.empty(n_nodes, PERSON),
            stays=np.empty((n_nodes, len(self.course.traits)), np.uint32),
            fork=time,
        )


def _keys(seed: int, use: int, first_run: int, count: int) -> Words:
    return np.random.PCG64(seed_sequence(seed, "spread", 0, use)).advance(first_run).random_raw(count)
