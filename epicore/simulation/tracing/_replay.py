"""Nothing is stored for each node and run. Whatever needs that much runs the same blocks again, and watches."""

import functools
from collections.abc import Callable, Iterator

import numpy as np

from epicore._base import CORES, Floats, Ints, Words, frozen, generator, map_blocks
from epicore.model import VACCINATED, unit_hazard
from epicore.simulation.engines import (
    CONTACT,
    FLOW,
    IN_FORCE,
    INFECTOR,
    NODE,
    RUN,
    STEP,
    TIE,
    Block,
    Engine,
    LaneEngine,
    Observer,
    stream_states,
)
from ._infectors import Exposures, draw_from_history, pick_among_contacts
from ._trace import Trace

_MOST_LOG_ROWS = 2_000_000
_EARLY_RUNS = 4


def _wanted(lanes: range) -> Words:
    bits = np.zeros(-(-lanes.stop // 64) * 64, bool)
    bits[lanes.start : lanes.stop] = True
    return np.packbits(bits, bitorder="little").view("<u8")


def _added_up(count: Callable[[int], Ints], blocks: range) -> Ints:
    """As many blocks at a time as there are cores, so that memory does not grow with the runs."""
    turns = (blocks[start : start + CORES] for start in range(0, len(blocks), CORES))
    return functools.reduce(np.add, (counts for turn in turns for counts in map_blocks(count, turn, CORES)))


def _ever_infected(engine: Engine, block: int, steps: int) -> Words:
    """For each node, a bit for each run of the block."""
    wanted, n_nodes = _wanted(range(engine.block_size)), engine.experiment.network.n_nodes
    observer = Observer(wanted, ever_infected=np.zeros((n_nodes, len(wanted)), np.uint64))
    engine.run(block, steps, observer)
    return observer.ever_infected


def times_infected(engine: Engine, blocks: range, steps: int) -> Ints:
    """For each node, the runs in which it was infected at least once."""
    return _added_up(
        lambda block: np.bitwise_count(_ever_infected(engine, block, steps)).sum(axis=1, dtype=np.int64), blocks
    )


def infected_by_group(engine: Engine, blocks: range, steps: int, groups: Ints) -> Ints:
    """The nodes (run, group) that were infected at least once."""

    def count(block: int) -> list[Ints]:
        words = _ever_infected(engine, block, steps)
        hit = words.any(axis=1)
        words, among = words[hit].T.copy(), groups[hit]
        return [
            np.bincount(among[words[run // 64] >> np.uint64(run % 64) & np.uint64(1) > 0], minlength=groups.max() + 1)
            for run in range(engine.block_size)
        ]

    return np.concatenate(list(map_blocks(count, blocks, CORES)))


def flows_by_group(engine: Engine, blocks: range, steps: int, groups: Ints) -> Ints:
    """Flows (group, flow, step), summed over runs."""
    wanted, shape = (
        _wanted(range(engine.block_size)),
        (groups.max() + 1, len(engine.moves), steps * engine.experiment.reports + 1),
    )

    def count(block: int) -> Ints:
        observer = Observer(wanted, groups=groups.astype(np.int32), totals=np.zeros(shape, np.int64))
        engine.run(block, steps, observer)
        return observer.totals

    return _added_up(count, blocks)


def _logs(engine: Engine, first_run: int, changes: Ints, steps: int) -> Iterator[tuple[int, range, Ints, Floats]]:
    """Of the runs from `first_run` on, which are known to have so many `changes` of state each.

    They come a few at a time: the first one's number, their places in their block, the log and its times.
    """
    while len(changes):
        block, lane = divmod(first_run, engine.block_size)
        rows = np.cumsum(changes[: engine.block_size - lane])
        count = max(1, int(np.searchsorted(rows, _MOST_LOG_ROWS)))
        lanes = range(lane, lane + count)
        yield first_run, lanes, *_log(engine, block, lanes, 2 * int(rows[count - 1]), steps)
        first_run, changes = first_run + count, changes[count:]


def run_flows_by_group(engine: Engine, first_run: int, changes: Ints, steps: int, groups: Ints) -> Ints:
    """Flows (group, flow, run, report)."""
    flows = np.zeros(
        (groups.max() + 1, len(engine.moves), len(changes), steps * engine.experiment.reports + 1), np.int32
    )
    for first, lanes, log, _ in _logs(engine, first_run, changes, steps):
        moves = log[log[:, FLOW] >= 0]
        runs = moves[:, RUN] + (first - first_run - lanes.start)
        np.add.at(flows, (groups[moves[:, NODE]], moves[:, FLOW], runs, moves[:, STEP]), np.int32(1))
    return flows


def replayed_traces(engine: Engine, first_run: int, changes: Ints, steps: int) -> Iterator[Trace]:
    for first, lanes, log, times in _logs(engine, first_run, changes, steps):
        order = np.argsort(log[:, RUN].astype(np.int16), kind="stable")
        for offset, own in enumerate(np.split(order, np.searchsorted(log[order, RUN], lanes[1:]))):
            if engine.logs_in_full:
                own = own[np.argsort(times[own], kind="stable")]
                yield _trace(engine, first + offset, log[own], times[own], steps)
            else:
                completed = _completed(engine, first + offset, log[own])
                yield _trace(engine, first + offset, completed, completed[:, STEP], steps)


def run_watching(engine: Engine, last_step: int | None) -> Block:
    """Run the first block and log its first few runs, so that tracing one of them need not run hundreds again."""
    observer = _logger(range(_EARLY_RUNS), _MOST_LOG_ROWS // 2)
    block = engine.run(0, last_step, observer)
    if observer.logged[0] <= len(observer.log):
        engine.early_log = observer.log[: observer.logged[0]]
    return block


def _logger(lanes: range, rows: int) -> Observer:
    log = np.empty((rows, TIE + 1), np.int32)
    return Observer(_wanted(lanes), log=log, logged=np.zeros(1, np.int64), times=np.empty(rows))


def _log(engine: Engine, block: int, lanes: range, rows: int, steps: int) -> tuple[Ints, Floats]:
    early, engine.early_log = engine.early_log, None
    if early is not None and block == 0 and lanes.stop <= _EARLY_RUNS:
        return early[(early[:, RUN] >= lanes.start) & (early[:, RUN] < lanes.stop)], np.zeros(0)
    observer = _logger(lanes, rows)
    engine.run(block, steps, observer)
    if (needed := int(observer.logged[0])) > rows:
        return _log(engine, block, lanes, needed, steps)
    return observer.log[:needed], observer.times[:needed]


def _completed(engine: Engine, run: int, log: Ints) -> Ints:
    """A fast kernel's changes in order, with their infectors. First cases go straight to the infectious state."""
    experiment = engine.experiment
    network = experiment.network
    contacts, changes = log[log[:, FLOW] == CONTACT], log[log[:, FLOW] >= 0]
    changes = changes[np.lexsort((changes[:, NODE], changes[:, FLOW], changes[:, STEP]))]
    at_start = int(np.searchsorted(changes[:, STEP], 1))
    last_of_each = at_start - 1 - np.unique(changes[:at_start, NODE][::-1], return_index=True)[1]
    changes = np.concatenate([changes[np.sort(last_of_each)], changes[at_start:]])
    infections = np.array([move.is_case for move in engine.moves])[changes[:, FLOW]] & (changes[:, STEP] > 0)
    infector = infections.astype(np.int32) - 1
    if len(contacts):
        rng = generator(experiment.seed, "infectors", run, 0)
        infector[infections] = pick_among_contacts(contacts[:, STEP], contacts[:, NODE], contacts[:, INFECTOR], rng)
    elif infections.any():
        assert isinstance(engine, LaneEngine)
        laws, switched = np.full(changes[-1, STEP] + 1, engine.first_law), log[log[:, FLOW] == IN_FORCE]
        switched = switched[switched[:, STEP] < len(laws)]
        laws[switched[:, STEP]] = switched[:, NODE]
        history = changes[:, STEP].copy(), changes[:, NODE].copy(), _entered(engine)[changes[:, FLOW]]
        current, states = np.zeros(network.n_nodes, np.uint8), stream_states(experiment.seed, "infectors", run, 1)
        draw_from_history(_exposures(engine, laws), history, infector, current, states)
    changes[:, INFECTOR] = infector
    return changes


def _exposures(engine: LaneEngine, laws: Ints) -> Exposures:
    """In a run that was under these laws, step by step."""
    rows, chances, own = engine.rows, engine.chances, engine.experiment.model.compartments
    settings = list(zip(laws.tolist(), engine.forcing_in(range(len(laws))).tolist(), strict=True))
    known = {setting: chances.law(*setting) for setting in set(settings)}
    transmissions, closures = map(np.array, zip(*map(known.__getitem__, settings), strict=True))
    strengths = np.zeros((len(chances.strengths), len(own.looks)))
    strengths[:, [own.code(state) for state in chances.causes]] = chances.strengths
    weights = frozen(np.zeros(0) if rows.weights is None else rows.weights)
    hazards = unit_hazard(transmissions, False)
    return Exposures(
        rows.indptr, rows.indices, weights, chances.closed, hazards, closures, frozen(chances.groups), strengths
    )


def _entered(engine: Engine) -> Ints:
    return np.array([engine.experiment.model.compartments.code(move.target) for move in engine.moves], np.uint8)


def _trace(engine: Engine, run: int, changes: Ints, times: np.ndarray, steps: int) -> Trace:
    experiment, flow = engine.experiment, changes[:, FLOW]
    is_case = np.array([move.is_case for move in engine.moves])[flow]
    if not engine.logs_in_full:
        own = experiment.model.compartments
        is_case |= (changes[:, STEP] == 0) & own.among(_entered(engine)[flow], own.infected)
    columns = (
        (0, changes[:, STEP]),
        (engine.immune, changes[:, NODE]),
        (experiment.model.compartments.code(VACCINATED.key), _entered(engine)[flow]),
        (-1, changes[:, INFECTOR]),
        (False, is_case),
        (0, times if experiment.model.clock.continuous else changes[:, STEP]),
        (-1, changes[:, TIE]),
    )
    arrays = (np.concatenate([np.full(len(engine.immune), first, rest.dtype), rest]) for first, rest in columns)
    return Trace(experiment.network, experiment.model, steps, experiment.reports, (experiment.seed, run), *arrays)
