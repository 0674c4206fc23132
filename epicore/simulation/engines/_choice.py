"""Which kernel runs an experiment. All follow the same law, so a poor choice costs time and nothing else.

The choice reads the experiment alone, never the machine, so that a seed gives the same result everywhere. The costs are
very roughly nanoseconds, and are fitted with `python -m benchmarks.kernels`.
"""

import math
from typing import NamedTuple

import numpy as np

from epicore._base import Ints, bare_kernel, next_seed
from epicore.experiment import Experiment, Feature
from epicore.network import Network
from epicore.simulation.engines.common import Engine
from epicore.simulation.engines.events import EventEngine, tossing_pays_from
from epicore.simulation.engines.lanes import WIDE, LaneEngine, can_toss_ahead, exits, last_states_first
from epicore.simulation.engines.queue import AheadEngine, QueueEngine, TickEngine
from epicore.simulation.engines.ruled import RuledEngine

_FEWEST_RUNS_FOR_LANES = 8
_FEWEST_RUNS_FOR_A_TRIAL = 16
_LONGEST_TRIAL = 20  # Ticks for each node and edge.
_TICKS_WORTH_A_MOVE = 12
_LARGE = 50_000  # Nodes.


class _Shape(NamedTuple):
    degree: float
    neighbour_degree: float
    depth: int  # How far the best-connected node is from the farthest that it can reach.


@bare_kernel
def _depth(indptr: Ints, indices: Ints, queue: Ints, seen: Ints) -> int:
    """Breadth-first search from `queue[0]`."""
    seen[queue[0]] = 1
    depth, begin, end = -1, 0, 1
    while begin < end:
        depth, level_end = depth + 1, end
        for at in range(begin, level_end):
            for edge in range(indptr[queue[at]], indptr[queue[at] + 1]):
                queue[end] = neighbour = indices[edge]
                end += 1 - seen[neighbour]
                seen[neighbour] = 1
        begin = level_end
    return depth


def _shape(network: Network) -> _Shape:
    degrees = network.degrees.astype(np.float64)
    queue = np.empty(network.n_nodes + 1, np.int32)
    queue[0] = degrees.argmax()
    return _Shape(
        degree=degrees.mean(),
        neighbour_degree=np.square(degrees).sum() / degrees.sum(),
        depth=_depth(network.outgoing.indptr, network.outgoing.indices, queue, np.zeros(network.n_nodes, np.uint8)),
    )


def _stays(experiment: Experiment, horizon: int) -> dict[str, float]:
    """The steps that a case spends in each state on average, in the first group."""
    own, table = experiment.model.compartments, experiment.model.table
    visits, stays = dict(table.first_infection.targets), dict.fromkeys(own.looks, 0.0)
    for state in reversed(last_states_first(experiment) or []):
        onward = exits(table, state)[0]
        leaving = sum(onward.values())
        if state != own.susceptible and (leaving or state in own.infected):
            stays[state] = visits.get(state, 0) * min(horizon, 1 / max(leaving, 1e-12))
            for target, chance in onward.items():
                visits[target] = visits.get(target, 0) + visits.get(state, 0) * chance / max(leaving, 1e-12)
    return stays


def _outlook(experiment: Experiment, lanes: int) -> tuple[float, float, float]:
    """Rough guesses at a run's cases, a case's successful contacts, and the steps of a block's longest run."""
    network, model = experiment.network, experiment.model
    first = max(1, experiment.start.cases(model.compartments))
    shape = network.memo("shape", None, lambda: _shape(network))
    horizon = max(1, experiment.last_step or 10**9)
    chance = max(1e-12, 1 - (1 - model.transmission) ** network.mean_weight)
    own, stays = model.compartments, _stays(experiment, horizon)
    period = max(1, sum(strength * stays[state] for state, strength in model.table.first_infection.by.items()))
    latency, recovers, reinfects = sum(stays[state] for state in own.latent), own.recovers, own.reinfects
    cycle = 1 + sum(stays.values()) + (model.table.turnover.lifespan.expected if model.table.turnover else 0)
    onward = max(shape.neighbour_degree - (0 if reinfects else 1), 1e-3)
    reproduction = onward * chance * period / (1 + chance * (period - 1))
    generation = latency + max(1, min(period, 1 / (chance * onward)))
    if reproduction <= 1:
        cases = min(network.n_nodes, first / (1.001 - reproduction))
        steps = generation * min(math.log(first * lanes) / (1.001 - reproduction), math.sqrt(network.n_nodes))
    else:
        cases = first + network.n_nodes * (1 - 1 / reproduction) * (1 - reproduction**-first)
        steps = horizon if reinfects else generation * (2 * shape.depth + 10)
        cases *= max(1, horizon / cycle) if reinfects else 1
    slowest = latency + (period if recovers else 1 / (chance * shape.degree)) - 1
    steps = min(horizon, steps + slowest * math.log(cases * lanes))
    return cases, shape.degree * min(chance * period, period if reinfects else 2), max(steps, 1)


def _one_at_a_time(experiment: Experiment, runs: int) -> Engine:
    if experiment.needs <= EventEngine.supports:
        return EventEngine(experiment, runs, tossing_pays_from(experiment))
    if AheadEngine.takes(experiment):
        return AheadEngine(experiment, runs)
    if runs >= _FEWEST_RUNS_FOR_A_TRIAL and experiment.last_step and TickEngine.takes(experiment):
        engine = TickEngine(experiment, runs)
        size = experiment.network.n_nodes + experiment.network.n_edges
        steps = max(1, int(min(experiment.last_step, _LONGEST_TRIAL * size / max(engine.clocks.total_rate, 1e-9))))
        if steps * engine.clocks.total_rate < _TICKS_WORTH_A_MOVE * _trial(experiment, steps)[1]:
            return engine
    return QueueEngine(experiment, runs)


def _trial(experiment: Experiment, steps: int | None) -> tuple[int, int]:
    """One run's cases and moves. It has a seed of its own, so the choice tells nothing of how the real runs will go."""
    engine = _one_at_a_time(experiment.replace(seed=next_seed(experiment.seed, 0)), 1)
    flows = engine.run(0, steps).flows
    return int(flows[[move.is_case for move in engine.moves]].sum()), int(flows[:, :, 1:].sum())


def choose_engine(experiment: Experiment, runs: int) -> Engine:
    network = experiment.network
    if experiment.is_ruled:
        return RuledEngine(experiment, runs)
    if runs < _FEWEST_RUNS_FOR_LANES or not network.n_edges or not LaneEngine.takes(experiment):
        return _one_at_a_time(experiment, runs)
    # Wide words are cheaper by the run, but cost eight times the memory, which large networks cannot spare.
    wide = (runs > 64 and network.n_nodes <= _LARGE) or (runs >= 256 and network.n_nodes <= 2_000_000)
    words = WIDE if wide else 1
    toss_ahead = can_toss_ahead(experiment, words)
    cases, contacts, steps = _outlook(experiment, 64 * words)
    alike = network.outgoing.weights is None and Feature.WEIGHT not in experiment.needs
    per_node, per_edge = (5, 1) if toss_ahead else (15, 2) if alike else (10, 6)
    own, per_case, per_run = experiment.model.compartments, 25 + 15 * contacts, 0
    if not experiment.needs <= EventEngine.supports:
        per_node += 5 * (len(own.moves) - 2)
        per_edge *= len(own.infectious)
        if AheadEngine.takes(experiment):
            per_case = (50 + 15 * contacts) / (3 if wide else 1.5)  # As measured against lanes of that width.
        else:
            per_case, per_run = 250 + 15 * contacts, 5 * network.n_nodes
    step_cost = per_node * network.n_nodes + per_edge * 2 * network.n_edges + 2000
    if Feature.BY_TIME in experiment.needs:
        step_cost += 20_000 if alike else 30 * network.n_edges
    lanes_cost = math.ceil(runs / (64 * words)) * (steps * step_cost + toss_ahead * 25 * network.n_edges)
    # On a large network the steps may end while the outbreak is still local, which only a trial can tell.
    may_stay_local = network.n_nodes > _LARGE and experiment.last_step and not own.reinfects and not per_run
    if may_stay_local and runs >= 64 and experiment.start.cases(own) >= 10 and lanes_cost < runs * cases * per_case:
        cases = min(cases, _trial(experiment, experiment.last_step)[0])
    if lanes_cost >= runs * (per_run + cases * per_case):
        return _one_at_a_time(experiment, runs)
    return LaneEngine(experiment, runs, words, toss_ahead)
