"""`AheadEngine`: the general engine's tables, run by the kernel that draws each case's whole course at once."""

from typing import Any

import numpy as np

from epicore._base import frozen
from epicore.experiment import Experiment, features
from epicore.model import reached
from epicore.simulation.engines.common import Block, Observer, has_one_infection, stream_states
from ._ahead import CAUSE, Ahead, run_ahead
from ._cases import BATCH, CASE, DELAY, MOVE, STAY
from ._engine import QueueEngine
from ._links import Side
from ._moves import NOBODY
from ._placing import room_to_place
from ._world import NEVER

_BLOCKS_OF_A_LARGE_NETWORK = 16


def _heaviest_first(rows: Side) -> Side:
    """Rows of one length are sorted together, which is far quicker than sorting all edges by row and weight."""
    lengths, order = np.diff(rows.indptr), np.arange(len(rows.indices), dtype=np.uint32)
    by_length = np.argsort(lengths, kind="stable")
    for nodes in np.split(by_length, np.flatnonzero(np.diff(lengths[by_length])) + 1):
        first = rows.indptr[nodes, None]
        places = first + np.arange(lengths[nodes[0]], dtype=np.uint32)
        order[places] = first + np.argsort(-rows.weights[places], kind="stable")
    return rows._replace(indices=frozen(rows.indices[order]), weights=frozen(np.append(rows.weights[order], 0)))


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
        n_nodes, n_states = experiment.network.n_nodes, len(self.course.traits)
        self._rows = self.links.outgoing
        if len(self._rows.weights):
            self._rows = experiment.network.memo("heaviest first", self.rows, lambda: _heaviest_first(self._rows))
        # Room for the worst case, and for one more, which is written before it is known to be wanted. Most of it is
        # never touched, and so takes no memory.
        self._room: dict[str, tuple[int, Any]] = {
            "waiting": (n_nodes + 1, np.uint32),
            "drawn": (n_nodes + 1, np.uint32),
            "delays": (len(self.rows.indices) + BATCH + 1, DELAY),
            "moves": (n_nodes * n_states, MOVE),
            "ready": (BATCH, MOVE),
            "cases": (BATCH, CASE),
            "stays": (BATCH * n_states + 1, STAY),
        }
        # Memory that blocks hand on: to prepare it for every node would cost more than a small outbreak does.
        self._spare: list[dict[str, Any]] = []

    def working_bytes(self) -> int:
        sizes = (count * np.dtype(kind).itemsize for count, kind in self._room.values())
        return 9 * self.experiment.network.n_nodes + sum(sizes)

    def rest(self) -> None:
        self._spare.clear()

    def attempt(self, block: int, last_step: int, to_the_end: bool, observer: Observer) -> Block:
        experiment, n_nodes, runs = self.experiment, self.experiment.network.n_nodes, self.runs_in(block)
        logs = len(observer.logged)
        try:
            memory = self._spare.pop()
        except IndexError:
            memory = {"due": np.full(n_nodes, NEVER), **{name: np.empty(*room) for name, room in self._room.items()}}
            memory |= room_to_place(self.initial, n_nodes)
        world = Ahead(
            **self.common_fields(block, range(runs), last_step, observer),
            rows=self._rows,
            hazards=self.links.hazard * self.course.takes[0],
            discrete=self.discrete,
            cause_states=stream_states(experiment.seed, "infectors", block, runs * logs).reshape(-1, 4),
            causes=np.full(n_nodes * logs, np.array((NEVER, 0, NOBODY), CAUSE)),
            **memory,
        )
        result = self.run_without_interventions(run_ahead, world, to_the_end)
        if not len(observer.wanted):
            self._spare.append(memory)
        return result
