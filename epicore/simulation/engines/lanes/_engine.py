"""Drives the kernel that gives each run a bit."""

import time
from typing import Any, NamedTuple

import numpy as np

from epicore._base import Floats, Ints, Words, interruptibly, map_blocks
from epicore.experiment import ANY_CHAIN, ANY_PLAIN_SPREAD, Experiment, Feature, features
from epicore.model import VACCINATED
from epicore.network import Rows
from epicore.simulation.engines.common import (
    START,
    UNOBSERVED,
    Block,
    Engine,
    FirstCases,
    Flow,
    Observer,
    accounts,
    has_one_infection,
    in_force_now,
    schedule_of,
    stream_states,
    trimmed,
)
from . import _kernel as kernel
from ._chances import Chances, digits_of
from ._draws import TALLIES
from ._plan import exits, last_states_first, plan_of, rows_of
from ._state import TILE, Edges, Lanes
from ._tasks import OVER

WIDE = 8  # Words: one cache line, and one AVX-512 register.
_MOST_EDGE_BYTES = 2**27  # Edges are tossed ahead, or have a chance under each law, only within this much memory.
_MOST_INTERVENTIONS = 4  # Each doubles the laws.
_FIRST_STEPS = 64
_WORK_OF_A_NODE, _LEAST_WORK_OF_A_PART, _MOST_PARTS = 8, 20_000, 32  # In edges.
_MOST_FORCED_BYTES = 2**23  # Of the chances at all the levels of forcing in one stretch of steps.
_BEYOND_A_PLAIN_CHAIN = features("BRANCHES GROUPS BY_TIME TURNOVER START")


class _Placing(NamedTuple):
    """Some of the nodes that leave the first state at step 0."""

    nodes: FirstCases
    untouched: bool  # Whether no earlier placing has drawn from the same nodes.
    state: str
    flows: range


def can_toss_ahead(experiment: Experiment, words: int) -> bool:
    if not experiment.needs.isdisjoint(_BEYOND_A_PLAIN_CHAIN):
        return False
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
    supports = (
        ANY_CHAIN
        | ANY_PLAIN_SPREAD
        | features("ONE_WAY_EDGES NODE_FACTORS FACTOR WEIGHT TRIGGERS")
        | _BEYOND_A_PLAIN_CHAIN
    )
    reads = "incoming"  # Each susceptible node looks at those who could infect it.
    slow_to_replay = shares_blocks = True

    @classmethod
    def takes(cls, experiment: Experiment) -> bool:
        model, count = experiment.model, len(experiment.interventions)
        turns = len(model.table.first_infection.by) << count
        table_bytes = 8 * len(experiment.network.incoming.indices) * turns
        affordable = turns == 1 or (count <= _MOST_INTERVENTIONS and table_bytes <= 4 * _MOST_EDGE_BYTES)
        if not (affordable and experiment.needs <= cls.supports):
            return False
        if experiment.needs.isdisjoint(_BEYOND_A_PLAIN_CHAIN):
            return True
        own, tables = model.compartments, model.groups_on(experiment.network).tables
        # While the forcing is 0, a run whose cases never recover would seem to be at rest.
        stalls = Feature.BY_TIME in experiment.needs and not experiment.curves[0].lowest
        return (
            has_one_infection(experiment)
            and last_states_first(experiment) is not None
            and {*own.born} <= {own.susceptible}
            and own.susceptible not in model.table.first_infection.targets
            and not (stalls and any(exits(table, state)[1] == 1 for table in tables for state in own.infectious))
        )

    def __init__(self, experiment: Experiment, runs: int, words: int, toss_ahead: bool) -> None:
        super().__init__(experiment, runs)
        self.words, self.toss_ahead, self.block_size = words, toss_ahead, 64 * words
        network, own, moves = experiment.network, experiment.model.compartments, list(self.moves)
        self.state_rows, self.placings = rows_of(experiment), self._placings(moves)
        self.plan, self.moves = plan_of(experiment, moves), tuple(moves)
        self.n_infectious = sum(each.nodes.count for each in self.placings if each.state in own.infectious)
        self.schedule = schedule_of(experiment)
        self.first_progress = np.zeros((len(experiment.interventions), 4), np.int64)
        self.first_law = self._law_at(0, self.first_progress, self.n_infectious) if experiment.interventions else 0
        self.chances = Chances(experiment, self.rows, self.schedule)
        self.parts = network.memo("parts", None, lambda: _parts(self.rows))
        self.edges = self._edges_in(range(1))

    def _placings(self, moves: list[Flow]) -> list[_Placing]:
        """Adds their flows to `moves`, which are those that the other engine for this experiment would count."""
        experiment = self.experiment
        own, start = experiment.model.compartments, experiment.start
        if experiment.needs.isdisjoint(_BEYOND_A_PLAIN_CHAIN):
            return [_Placing(self.first_cases, True, own.first_case, range(own.code(own.first_case)))]
        self.immune = self.immune[:0]
        free = np.flatnonzero(start.free(experiment.network.n_nodes)).astype(np.int32)
        placings, untouched = [], True
        for state, count, nodes in (*start.placed(own), (VACCINATED.key, len(start.vaccinated), start.vaccinated)):
            if count and state != own.susceptible:
                among = FirstCases(count, free if nodes is None else np.sort(nodes).astype(np.int32), start.vaccinated)
                placings.append(
                    _Placing(among, untouched or nodes is not None, state, range(len(moves), len(moves) + 1))
                )
                moves.append(Flow(own.susceptible, state, state in own.infected))
                untouched &= nodes is not None
        return placings

    def forcing_in(self, steps: range) -> Floats:
        curve = self.experiment.model.forcing_curve
        return curve.at(np.array(steps)) if curve else np.ones(len(steps))

    def _edges_in(self, steps: range) -> Edges:
        """For the contacts of these steps."""
        forcings, levels = np.unique(self.forcing_in(steps), return_inverse=True)
        chances = self.chances.at(forcings)
        by_tally = chances.shape[2] == 1 and not self.toss_ahead
        digits = digits_of(chances) if by_tally else np.zeros((0, 0, 0, len(TALLIES)), np.int64)
        return Edges(
            self.rows.indptr,
            self.rows.indices,
            chances,
            digits,
            levels[: len(levels) * (len(forcings) > 1)],
            self.parts,
        )

    def _law_at(self, step: int, progress: Ints, infectious: int) -> int:
        return in_force_now(self.schedule.table, progress, step, infectious / self.experiment.network.n_nodes)

    def working_bytes(self) -> int:
        network = self.experiment.network
        return (
            8 * self.words * ((len(self.state_rows) + 1) * network.n_nodes + self.toss_ahead * len(self.rows.indices))
        )

    def table_bytes(self) -> int:
        return self.edges.chances.nbytes + self.edges.digits.nbytes

    def run(self, block: int, last_step: int | None, observer: Observer = UNOBSERVED) -> Block:
        return self._run(block, last_step, observer, 1)

    def run_together(self, block: int, last_step: int | None, threads: int) -> Block:
        return self._run(block, last_step, UNOBSERVED, min(threads, len(self.edges.parts) - 1))

    def _run(self, block: int, last_step: int | None, observer: Observer, threads: int) -> Block:
        experiment, runs = self.experiment, self.runs_in(block)
        lanes = interruptibly(
            10 * (experiment.network.n_nodes + runs * sum(each.nodes.count for each in self.placings)),
            self._begin,
            block,
            observer,
        )
        chunks: list[Ints] = [np.zeros((1, len(self.moves), self.block_size), np.int32)]
        for placing in self.placings:
            chunks[0][0, placing.flows] = placing.nodes.count
        done, at_rest = 0, False
        while done != last_step and not at_rest:
            steps = max(_FIRST_STEPS, done)
            if last_step is None:
                self.require_memory(done + steps, runs=self.block_size)
            else:
                steps = min(steps, last_step - done)
            if Feature.BY_TIME in experiment.needs:
                steps = min(steps, max(1, _MOST_FORCED_BYTES // self.table_bytes()), _FIRST_STEPS)
                lanes = lanes._replace(edges=self._edges_in(range(done, done + steps)))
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
        n_nodes, n_parts = experiment.network.n_nodes, len(self.parts) - 1
        lanes = Lanes(
            *(self.edges, self.plan, self.schedule.table, observer),
            stages=_aligned(len(self.state_rows), n_nodes * words),
            caught=_aligned(n_nodes * words),
            open_edges=_aligned(len(self.edges.indices) * words * self.toss_ahead),
            under=_aligned(words << len(experiment.interventions)),
            progress=np.tile(self.first_progress, (runs, 1, 1)),
            infectious=np.full(runs, self.n_infectious, np.int64),
            streams=stream_states(experiment.seed, "spread", block, words * n_parts),
            life_streams=stream_states(experiment.seed, "lives", block, n_parts * bool(len(self.plan.dying))),
            tiles=_aligned(n_parts, TILE * words),
            tile_nodes=np.empty((n_parts, TILE), np.int32),
            counters=_aligned(n_parts, max(3, n_nodes.bit_length()) * words),
            counts=np.zeros((n_parts, len(self.moves), self.block_size), np.int32),
            alive=np.zeros(n_parts, np.int64),
        )
        stages, placed = lanes.stages.reshape(-1, n_nodes, words), lanes.caught.reshape(n_nodes, words)
        every_run = np.packbits(np.arange(self.block_size) < runs, bitorder="little").view("<u8")
        stages[0] = lanes.under.reshape(-1, words)[self.first_law] = every_run
        stages[0, self.immune] = 0
        states = stream_states(experiment.seed, "first_cases", block, 1)
        for nodes, untouched, state, flows in self.placings:
            kernel.place_at_random(nodes, runs, untouched, stages[0], placed, states)
            for flow in flows if len(observer.wanted) else ():
                kernel.note_placed(placed, flow, self.moves[flow].is_case, observer)
            if state in self.state_rows:
                stages[self.state_rows[state]] |= placed
            placed[:] = 0
        return lanes
