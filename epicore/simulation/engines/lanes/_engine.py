"""Drives the kernel that gives each run a bit."""

import time
from typing import Any

import numpy as np

from epicore._base import Floats, Ints, Words, interruptibly, map_blocks
from epicore.experiment import ANY_CHAIN, ANY_PLAIN_SPREAD, Experiment, features
from epicore.model import at_least_once, usual_chances
from epicore.network import Rows
from epicore.simulation.engines.common import (
    START,
    UNOBSERVED,
    Block,
    Engine,
    Observer,
    accounts,
    combined,
    in_force_now,
    schedule_of,
    stream_states,
    trimmed,
)
from . import _kernel as kernel
from ._draws import MOST_TRIES, digit_table
from ._state import TILE, Edges, Lanes
from ._tasks import OVER

WIDE = 8  # Words: one cache line, and one AVX-512 register.
_MOST_EDGE_BYTES = 2**27  # Edges are tossed ahead, or have a chance under each law, only within this much memory.
_MOST_INTERVENTIONS = 4  # Each doubles the laws.
_FIRST_STEPS = 64
_WORK_OF_A_NODE, _LEAST_WORK_OF_A_PART, _MOST_PARTS = 8, 20_000, 32  # In edges.


def can_toss_ahead(experiment: Experiment, words: int) -> bool:
    chain = experiment.model.chain
    once = chain.recovery == 1 and not chain.reinfects and not experiment.interventions
    return once and 8 * words * len(experiment.network.incoming.indices) <= _MOST_EDGE_BYTES


def _aligned(*shape: int) -> Words:
    """Zeros that start on a cache line, so that no vector straddles two."""
    size = int(np.prod(shape))
    padded = np.zeros(size + 8, np.uint64)
    return padded[-padded.ctypes.data % 64 // 8 :][:size].reshape(shape)


def _parts(rows: Rows) -> Ints:
    """Stretches of nodes with about equal work: one, or else a multiple of four. They depend on the network alone."""
    work = rows.indptr + _WORK_OF_A_NODE * np.arange(len(rows.indptr))
    count = min(_MOST_PARTS, work[-1] // _LEAST_WORK_OF_A_PART) // 4 * 4 or 1
    return np.searchsorted(work, np.arange(count + 1) * work[-1] // count)


class LaneEngine(Engine):
    supports = ANY_CHAIN | ANY_PLAIN_SPREAD | features("ONE_WAY_EDGES NODE_FACTORS FACTOR WEIGHT TRIGGERS")
    reads = "incoming"  # Each susceptible node looks at those who could infect it.
    slow_to_replay = shares_blocks = True

    @classmethod
    def takes(cls, experiment: Experiment) -> bool:
        count = len(experiment.interventions)
        table_bytes = 8 * len(experiment.network.incoming.indices) << count
        affordable = not count or (count <= _MOST_INTERVENTIONS and table_bytes <= 4 * _MOST_EDGE_BYTES)
        return affordable and experiment.needs <= cls.supports

    def __init__(self, experiment: Experiment, runs: int, words: int, toss_ahead: bool) -> None:
        super().__init__(experiment, runs)
        self.words, self.toss_ahead, self.block_size = words, toss_ahead, 64 * words
        network, chain = experiment.network, experiment.model.chain
        self.n_stages = max(chain.n_flows, chain.infectious + 1)
        self.schedule = schedule_of(experiment)
        self.first_progress = np.zeros((len(experiment.interventions), 4), np.int64)
        self.first_law = self._law_at(0, self.first_progress, experiment.start.count) if experiment.interventions else 0
        self.chances = self._chances()
        digits: Ints = np.zeros((0, 0, MOST_TRIES), np.int64)
        if self.chances.shape[1] == 1 and not toss_ahead:
            tries = np.arange(1, MOST_TRIES + 1)
            digits = np.array([digit_table(at_least_once(chance, tries)) for chance in self.chances[:, 0]])
        parts = network.memo("parts", None, lambda: _parts(self.rows))
        self.edges = Edges(self.rows.indptr, self.rows.indices, self.chances, digits, parts)

    def _law_at(self, step: int, progress: Ints, infectious: int) -> int:
        return in_force_now(self.schedule.table, progress, step, infectious / self.experiment.network.n_nodes)

    def _chances(self) -> Floats:
        network, model, closed = self.experiment.network, self.experiment.model, self.schedule.closed
        weights = self.rows.weights if self.rows.weights is not None and len(self.rows.weights) else np.ones(1)
        if weights.min() == weights.max():
            usual = at_least_once(model.transmission, weights := weights[:1])
        else:
            usual = usual_chances(network, self.rows, model)
        if len(closed) and network.directed:
            closed = closed[network.reverse]
        by_law = [np.broadcast_to(usual, closed.shape) if len(closed) else usual]
        for law in range(1, 1 << len(self.experiment.interventions)):
            transmission, _, _, closures = combined(self.schedule.table, law, model.transmission)
            chances = usual if transmission == model.transmission else at_least_once(transmission, weights)
            by_law.append(np.where(closed & closures, 0.0, chances) if len(closed) else chances)
        return np.array(by_law) if self.experiment.interventions else usual[None]

    def working_bytes(self) -> int:
        network = self.experiment.network
        return 8 * self.words * ((self.n_stages + 1) * network.n_nodes + self.toss_ahead * len(self.rows.indices))

    def table_bytes(self) -> int:
        return self.edges.chances.nbytes + self.edges.digits.nbytes

    def run(self, block: int, last_step: int | None, observer: Observer = UNOBSERVED) -> Block:
        return self._run(block, last_step, observer, 1)

    def run_together(self, block: int, last_step: int | None, threads: int) -> Block:
        return self._run(block, last_step, UNOBSERVED, min(threads, len(self.edges.parts) - 1))

    def _run(self, block: int, last_step: int | None, observer: Observer, threads: int) -> Block:
        experiment, chain, runs = self.experiment, self.experiment.model.chain, self.runs_in(block)
        lanes = interruptibly(
            10 * (experiment.network.n_nodes + runs * experiment.start.count), self._begin, block, observer
        )
        chunks: list[Ints] = [np.zeros((1, chain.n_flows, self.block_size), np.int32)]
        chunks[0][0, : chain.infectious] = experiment.start.count
        done, at_rest = 0, False
        while done != last_step and not at_rest:
            steps = max(_FIRST_STEPS, done)
            if last_step is None:
                self.require_memory(done + steps, runs=self.block_size)
            else:
                steps = min(steps, last_step - done)
            chunks.append(self._advance(lanes, done, steps, threads))
            done, at_rest = done + len(chunks[-1]), len(chunks[-1]) < steps
        # Those that start after all has come to rest do so too, to no effect.
        for step in sorted(int(start) for start in self.schedule.table[START] if at_rest and start > done):
            for progress, infectious in zip(lanes.progress, lanes.infectious, strict=True):
                self._law_at(step, progress, infectious)
        flows = np.concatenate([chunk[:, :, :runs] for chunk in chunks]).transpose(1, 2, 0)
        return Block(
            trimmed(flows) if at_rest else flows, at_rest, *accounts(experiment, self.schedule.table, lanes.progress)
        )

    def _advance(self, lanes: Lanes, done: int, steps: int, threads: int) -> Ints:
        """The flows (step, flow, run) of the next `steps`, or of fewer if the runs come to rest."""
        flows = np.zeros((steps, *lanes.counts.shape[1:]), np.int32)
        tasks = np.zeros(kernel.N_ITEMS, np.int64)
        work = steps * self.words * (len(self.edges.indices) + 10 * self.experiment.network.n_nodes)
        work *= 2 if self.toss_ahead else 1

        def help_out(_: Any) -> None:
            while not tasks[OVER]:
                interruptibly(work, kernel.advance, (0,) * self.words, lanes, flows, done, tasks)
                if not tasks[OVER]:
                    time.sleep(1e-4)  # Another thread has a long task, or has lost its core to this one.

        map_blocks(help_out, range(threads), threads)
        return flows[: tasks[kernel.STEPS]]

    def _begin(self, block: int, observer: Observer, stop: Ints) -> Lanes:
        experiment, words, runs = self.experiment, self.words, self.runs_in(block)
        n_nodes, n_parts, chain = experiment.network.n_nodes, len(self.edges.parts) - 1, experiment.model.chain
        lanes = Lanes(
            *(self.edges, chain, self.schedule.table, observer),
            stages=_aligned(self.n_stages, n_nodes * words),
            caught=_aligned(n_nodes * words),
            open_edges=_aligned(len(self.edges.indices) * words * self.toss_ahead),
            under=_aligned(len(self.chances) * words),
            progress=np.tile(self.first_progress, (runs, 1, 1)),
            infectious=np.full(runs, experiment.start.count, np.int64),
            streams=stream_states(experiment.seed, "spread", block, words * n_parts),
            tiles=_aligned(n_parts, TILE * words),
            tile_nodes=np.empty((n_parts, TILE), np.int32),
            counters=_aligned(n_parts, max(3, n_nodes.bit_length()) * words),
            counts=np.zeros((n_parts, chain.n_flows, self.block_size), np.int32),
            alive=np.zeros(n_parts, np.int64),
        )
        susceptible, infectious = (lanes.stages[stage].reshape(n_nodes, words) for stage in (0, chain.infectious))
        every_run = np.packbits(np.arange(self.block_size) < runs, bitorder="little").view("<u8")
        susceptible[:] = lanes.under.reshape(-1, words)[self.first_law] = every_run
        susceptible[experiment.start.vaccinated] = 0
        states = stream_states(experiment.seed, "first_cases", block, 1)
        kernel.place_first_cases(self.first_cases, runs, susceptible, infectious, states)
        if len(observer.wanted):
            kernel.note_first_cases(infectious, chain.infectious, observer)
        return lanes
