"""`Engine`: the runs of an experiment cut into blocks, each of which depends on nothing else but its index.

Kernels count *flows*: the nodes that move from one state to another between two reports. Everybody starts in the
first state, or vaccinated, and flows from there at step 0. Every state's count is a running sum of flows.
"""

from typing import ClassVar, Literal, NamedTuple

import numpy as np

from epicore._base import Floats, Ints, require_memory
from epicore.experiment import Experiment, Feature, Features
from epicore.model import VACCINATED, exposures
from epicore.network import Rows
from ._observer import UNOBSERVED, Observer

_FIRST_STEPS = 256
_MOST_STEPS = 10**9


class Flow(NamedTuple):
    source: str
    target: str
    is_case: bool = False


class Block(NamedTuple):
    flows: Ints  # (flow, run, report), to the last change if the runs came to rest, else to the last step.
    at_rest: bool  # Whether nothing more could change in any of its runs.
    # A row for each time that an intervention without fixed times came into force: run, intervention, the group
    # that it was set off within, when it began, and when it ended (infinity if it did not).
    spells: Floats = np.zeros((0, 5))
    # (run, intervention, 2): what each has cost, and the people whose time it is still costing, who are billed up to
    # time 0 only. NaN where the engine does not count it.
    spent: Floats = np.zeros((0, 0, 2))


class FirstCases(NamedTuple):
    count: int  # type: ignore[assignment]
    among: Ints  # The nodes to draw them from; empty for all. Chosen first cases are a draw of all among themselves.
    vaccinated: Ints


def _first_cases(experiment: Experiment) -> FirstCases:
    count, among, vaccinated, _ = experiment.start
    if among is None:
        everyone = np.arange(experiment.network.n_nodes if len(vaccinated) else 0, dtype=np.int32)
        among = np.delete(everyone, vaccinated) if len(vaccinated) else everyone
    return FirstCases(count, np.sort(among), vaccinated)


def has_one_infection(experiment: Experiment) -> bool:
    """Whether the first state is left by one infection alone, and neighbours move nobody else."""
    first = experiment.model.compartments.susceptible
    return all(
        (move is table.first_infection) == (move.source == first) == bool(move.by)
        for table in experiment.model.groups_on(experiment.network).tables
        for move in table.moves
    )


class Engine:
    supports: ClassVar[Features]
    reads: ClassVar[Literal["outgoing", "incoming"]]  # Which of the network's rows its kernel is given.
    slow_to_replay: ClassVar[bool] = False  # Whether tracing one run means running hundreds.
    logs_in_full: ClassVar[bool] = False  # Whether its log has each change's time, infector and tie.
    shares_blocks: ClassVar[bool] = False  # Whether several threads can work on one block.
    on_one_thread: ClassVar[bool] = False  # Whether it calls the user's code, which need not be safe on threads.
    block_size: int

    def __init__(self, experiment: Experiment, runs: int) -> None:
        experiment.require("the simulator", self.supports, "choose another model")
        self.experiment, self.runs, self.first_cases = experiment, runs, _first_cases(experiment)
        self.rows: Rows = exposures(experiment.network, experiment.model, self.reads)
        own = experiment.model.compartments
        doses = [Flow(own.susceptible, VACCINATED.key)] if Feature.DOSES in experiment.needs else []
        self.moves = (*(Flow(*move, move in own.case_moves) for move in own.moves), *doses)
        self.immune = experiment.start.vaccinated  # The nodes that start vaccinated, with no flow that counts them.
        self.early_log: Ints | None = None  # Of the first few runs, if they were watched; used once, then let go.

    @property
    def n_blocks(self) -> int:
        return -(-self.runs // self.block_size)

    def runs_in(self, block: int) -> int:
        return min(self.block_size, self.runs - block * self.block_size)

    def working_bytes(self) -> int:
        """What one worker holds while it runs a block."""
        raise NotImplementedError

    def table_bytes(self) -> int:
        """What the engine itself holds, beyond the network."""
        raise NotImplementedError

    def run(self, block: int, last_step: int | None, observer: Observer = UNOBSERVED) -> Block:
        """Run one block. Its steps are the same whatever `last_step` and `observer` are."""
        raise NotImplementedError

    def run_together(self, block: int, last_step: int | None, threads: int) -> Block:
        """The same as `run`, on up to so many threads if the engine `shares_blocks`."""
        return self.run(block, last_step)

    def rest(self) -> None:
        """Let go of any memory that is kept from block to block."""

    def require_memory(self, steps: int, workers: int = 0, runs: int | None = None) -> None:
        """Refuse, unless there is room for the flows, their copy in blocks, and the counts derived from them."""
        experiment = self.experiment
        runs = self.runs if runs is None else runs
        arrays = 2 * len(self.moves) + len(experiment.model.states)
        n_bytes = 4 * arrays * runs * (steps * experiment.reports + 1) + workers * self.working_bytes()
        what = f"{runs:,} runs of {steps:,} steps on {experiment.network.n_nodes:,} nodes"
        endless = experiment.last_step is None and not workers
        cure = "these runs change very slowly, so say how many steps you want" if endless else "ask for fewer of these"
        require_memory(n_bytes, what, cure)


class OneRunAtATime(Engine):
    """Its kernel needs room for every step before it starts, so runs of unknown length take some attempts."""

    def __init__(self, experiment: Experiment, runs: int) -> None:
        super().__init__(experiment, runs)
        network = experiment.network
        # A block is a few milliseconds of work where that is possible, and at most the 64 runs that a word observes.
        self.block_size = min(64, max(1, 2**19 // (network.n_nodes + network.n_edges)))
        # Only spares later blocks some attempts; no result depends on it.
        self.steps_needed = -(-_FIRST_STEPS // experiment.reports)

    def attempt(self, block: int, last_step: int, to_the_end: bool, observer: Observer) -> Block:
        """If the runs are to go on `to_the_end`, it may give up as soon as one has not come to rest."""
        raise NotImplementedError

    def run(self, block: int, last_step: int | None, observer: Observer = UNOBSERVED) -> Block:
        if last_step is not None and (self.experiment.endless or len(observer.wanted)):
            return self.attempt(block, last_step, False, observer)
        steps = self.steps_needed
        while True:
            if last_step is not None and last_step <= 4 * steps:
                return self.attempt(block, last_step, False, observer)
            if (result := self.attempt(block, steps, True, observer)).at_rest:
                return result
            if (steps := 4 * steps) > _MOST_STEPS:
                raise ValueError(f"these runs last more than {_MOST_STEPS // 4:,} steps; say how many steps you want")
            self.require_memory(steps, runs=self.runs_in(block))
            self.steps_needed = max(steps, self.steps_needed)


def trimmed(flows: Ints) -> Ints:
    """Flows (flow, run, step) without the steps after the last change."""
    return flows[:, :, : np.flatnonzero(flows.any(axis=(0, 1))).max(initial=0) + 1]
