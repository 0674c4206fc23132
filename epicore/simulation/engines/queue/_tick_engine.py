"""`TickEngine`: the general engine's tables, run by the kernel in which every node and edge has a steady clock."""

import numpy as np

from epicore._base import Floats, Ints, frozen
from epicore.experiment import Experiment, features
from epicore.network import Network
from epicore.simulation.engines.common import Block, Observer
from ._course import EXPONENTIAL
from ._engine import QueueEngine
from ._placing import room_to_place
from ._ticks import TICK, Clocks, Ticking, run_ticks

_TICKS_AT_ONCE = 256


def _ends(network: Network) -> Ints:
    sources = np.concatenate([network.sources(), np.full(network.n_nodes, network.n_nodes, np.int32)])
    targets = np.concatenate([network.outgoing.indices, np.arange(network.n_nodes, dtype=np.int32)])
    return frozen(np.column_stack([sources, targets]).astype(np.uint32))


class TickEngine(QueueEngine):
    supports = features(
        "SEVERAL_INFECTIONS BRANCHES LATENT_STATES LATER_STATES NO_RECOVERY NO_IMMUNITY LASTING_IMMUNITY "
        "WANING_IMMUNITY SLOW_RECOVERY CONTINUOUS_TIME NODE_FACTORS START VACCINATED PARTIAL_VACCINE ALL_NEIGHBOURS "
        "ONE_WAY_EDGES WEIGHTS GROUPS"
    )

    @classmethod
    def takes(cls, experiment: Experiment) -> bool:
        return experiment.model.clock.continuous and not experiment.interventions and experiment.needs <= cls.supports

    def __init__(self, experiment: Experiment, runs: int) -> None:
        super().__init__(experiment, runs)
        network, course, weights = experiment.network, self.course, self.links.outgoing.weights
        heaviest = float(weights.max()) if len(weights) else 1.0
        arrows = course.arrows[: len(course.by)]
        waits = np.divide(1, arrows["scale"], np.zeros(len(arrows)), where=arrows["kind"] == EXPONENTIAL)
        rates = np.column_stack([self.links.hazard * heaviest * course.by, waits])
        totals: Floats = np.zeros((len(course.first_arrow) - 1, rates.shape[1]))
        np.add.at(totals, np.repeat(np.arange(len(totals)), np.diff(course.first_arrow)), rates)
        edge_rate, node_rate, n_edges = totals[:, :-1].max(), totals[:, -1].max(), len(self.rows.indices)
        total_rate = float(n_edges * edge_rate + network.n_nodes * node_rate)
        highest = np.append(np.full(len(course.traits), edge_rate or 1), node_rate or 1)
        self.clocks = Clocks(
            ends=network.memo("clocks", None, lambda: _ends(network)),
            weights=np.append(weights / (heaviest or 1), np.ones(network.n_nodes if len(weights) else 0)),
            n_edges=n_edges,
            total_rate=total_rate,
            of_edges=float(n_edges * edge_rate / (total_rate or 1)),
            rates=rates / highest,
            totals=totals / highest,
        )

    def working_bytes(self) -> int:
        return 2 * self.experiment.network.n_nodes

    def table_bytes(self) -> int:
        return super().table_bytes() + self.clocks.weights.nbytes

    def attempt(self, block: int, last_step: int, to_the_end: bool, observer: Observer) -> Block:
        n_nodes = self.experiment.network.n_nodes
        world = Ticking(
            **self.common_fields(block, range(self.runs_in(block)), last_step, observer),
            clocks=self.clocks,
            states=np.full(n_nodes + 1, len(self.course.traits), np.uint8),
            ticks=np.empty(_TICKS_AT_ONCE, TICK),
            **room_to_place(self.initial, n_nodes),
        )
        return self.run_without_interventions(run_ticks, world, to_the_end)
