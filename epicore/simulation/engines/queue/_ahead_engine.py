"""`AheadEngine`: the general engine's tables, run by the kernel that draws each case's whole course at once."""

import math

import numpy as np

from epicore._base import Floats, Ints, interruptibly
from epicore.experiment import Experiment, features
from epicore.model import reached
from epicore.simulation.engines.common import Block, Observer, PinnedTuple, has_one_infection, stream_states, trimmed
from ._ahead import STAY, Ahead, run_ahead
from ._engine import QueueEngine
from ._heap import ENTRY, Heap, new_heap
from ._kernel import AT_REST, NO_ROOM
from ._world import NEVER

_BLOCKS_OF_A_LARGE_NETWORK = 16


class AheadEngine(QueueEngine):
    supports = features(
        "BRANCHES DURATIONS LATENT_STATES LATER_STATES NO_RECOVERY LASTING_IMMUNITY SLOW_RECOVERY SAME_STEP_RECOVERY "
        "CONTINUOUS_TIME NODE_FACTORS START VACCINATED PARTIAL_VACCINE ALL_NEIGHBOURS NO_EDGES ONE_WAY_EDGES WEIGHTS "
        "GROUPS"
    )

    @classmethod
    def takes(cls, experiment: Experiment) -> bool:
        """The infection must be as strong in every group, and no state be entered twice."""
        if experiment.interventions or not (experiment.needs <= cls.supports and has_one_infection(experiment)):
            return False
        model = experiment.model
        return all(
            table.first_infection.by == model.table.first_infection.by
            and all(move.source not in reached(move.targets, table.moves) for move in table.moves)
            and all(model.compartments.susceptible not in move.targets for move in table.moves)
            for table in model.groups_on(experiment.network).tables
        )

    def __init__(self, experiment: Experiment, runs: int) -> None:
        super().__init__(experiment, runs)
        self.block_size = min(64, max(4 * self.block_size, runs // _BLOCKS_OF_A_LARGE_NETWORK))
        self.n_entries = 64 + experiment.network.n_nodes
        # Memory that blocks hand on: to prepare it for every node would cost more than a small outbreak does.
        self._spare: list[tuple[Floats, Ints, Heap]] = []

    def working_bytes(self) -> int:
        return 20 * self.experiment.network.n_nodes + ENTRY.itemsize * self.n_entries

    def rest(self) -> None:
        self._spare.clear()

    def attempt(self, block: int, last_step: int, to_the_end: bool, observer: Observer) -> Block:
        experiment, n_nodes, runs = self.experiment, self.experiment.network.n_nodes, self.runs_in(block)
        counted, logs = (observer.totals.copy(), observer.logged.copy()), len(observer.logged)
        try:
            due, touched, heap = self._spare.pop()
        except IndexError:
            due, touched, heap = np.full(n_nodes, NEVER), np.empty(n_nodes + 1, np.int32), new_heap(self.n_entries)
        while True:
            world = Ahead(
                *(self.initial, self.course, self.links.outgoing, self.links.hazard * self.course.takes[0]),
                *(heap, observer, self.discrete, float(experiment.reports)),
                first_states=stream_states(experiment.seed, "first_cases", block, runs),
                run_states=stream_states(experiment.seed, "spread", block, runs),
                cause_states=stream_states(experiment.seed, "infectors", block, runs * logs).reshape(-1, 4),
                random=np.empty(4, np.uint64),
                due=due,
                touched=touched,
                causes=np.empty((n_nodes * logs, 2), np.int32),
                stays=np.empty(len(self.course.traits), STAY),
                flows=np.zeros((len(self.moves), runs, last_step * experiment.reports + 1), np.int32),
            )
            outcome = interruptibly(math.inf, run_ahead, PinnedTuple(world), to_the_end)
            if outcome != NO_ROOM:
                break
            self.make_room(heap)
            heap, (observer.totals[:], observer.logged[:]) = new_heap(self.n_entries), counted
        if not len(observer.wanted):
            self._spare.append((due, touched, heap))
        flows = trimmed(world.flows).copy() if outcome == AT_REST else world.flows
        return Block(flows, outcome == AT_REST, spent=np.zeros((runs, 0, 2)))
