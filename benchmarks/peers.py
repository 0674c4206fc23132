"""Times one other simulator on one workload: `python -m benchmarks.peers PEER WORKLOAD GRAPH.npz` prints JSON.

Only the spread is timed: not building the graph, drawing first cases or setting up a run. Peers are not asked for
curves where that would slow them. Each function here takes a workload and a graph, and gives a function that sets up
one run from its first cases and returns the part to time, which gives the run's outcome.
"""

import array
import json
import os
import random
import resource
import sys
import time
from collections.abc import Callable
from importlib import metadata
from typing import Any

import numpy as np

from benchmarks.workloads import HOSPITAL_DAYS, HOSPITAL_SHARE, LATENT_DAYS, WORKLOADS, Workload

SetUp = Callable[[np.ndarray], Callable[[], float]]

SECONDS = 2.5
FEWEST_RUNS = 3


def _pairs(graph: Any) -> tuple[np.ndarray, np.ndarray]:
    """Each edge once, and its position among the directed edges."""
    sources = np.repeat(np.arange(len(graph["indptr"]) - 1), np.diff(graph["indptr"]))
    positions = np.flatnonzero(sources < graph["indices"])
    return np.column_stack([sources[positions], graph["indices"][positions]]), positions


def _chances(work: Workload, graph: Any) -> np.ndarray:
    return 1 - (1 - work.transmission) ** graph["weights"]


def _networkx(graph: Any) -> Any:
    import networkx as nx

    return nx.Graph(_pairs(graph)[0].tolist())


def cynetdiff(work: Workload, graph: Any) -> SetUp:
    from cynetdiff.models import IndependentCascadeModel

    chances = (
        {"activation_probs": array.array("f", _chances(work, graph).astype(np.float32).tobytes())}
        if "weights" in graph
        else {"activation_prob": work.transmission}
    )
    starts, edges = (array.array("I", part.tobytes()) for part in (graph["indptr"][:-1], graph["indices"]))
    model = IndependentCascadeModel(starts, edges, rng=np.random.Generator(np.random.SFC64(1)), **chances)

    def spread() -> float:
        model.advance_until_completion()
        return model.get_num_activated_nodes()

    def set_up(first: np.ndarray) -> Callable[[], float]:
        model.set_seeds(first.tolist())
        return spread

    return set_up


def graph_tool(work: Workload, graph: Any) -> SetUp:
    os.environ["OMP_NUM_THREADS"] = "1"
    import graph_tool as gt
    from graph_tool import dynamics

    gt.seed_rng(1)
    pairs, positions = _pairs(graph)
    network = gt.Graph(pairs, directed=False)
    beta = network.new_ep("double", _chances(work, graph)[positions]) if "weights" in graph else work.transmission
    recovery = {} if work.kind == "SI" else {"gamma": work.recovery}

    def set_up(first: np.ndarray) -> Callable[[], float]:
        states = network.new_vp("int32_t")
        states.a[first] = 1
        state = getattr(dynamics, f"{work.kind}State")(network, beta=beta, s=states, **recovery)

        def spread() -> float:
            if work.steps and work.probe:
                state.iterate_sync(work.probe)
                outcome = np.count_nonzero(state.get_state().a)
                state.iterate_sync(work.steps - work.probe)
                return outcome
            while (state.get_state().a == 1).any():
                state.iterate_sync(2 if work.recovery == 1 else 8)
            return np.count_nonzero(state.get_state().a)

        return spread

    return set_up


def eon(work: Workload, graph: Any) -> SetUp:
    import EoN

    network, rng = _networkx(graph), np.random.default_rng(1)

    def waits(node: int, neighbours: list[int]) -> tuple[dict[int, float], float]:
        period = random.gammavariate(work.shape or 1, 1 / work.recovery / (work.shape or 1))
        delays = {other: random.expovariate(work.transmission) for other in neighbours}
        return {other: delay for other, delay in delays.items() if delay < period}, period

    def spread(first: list[int]) -> float:
        rates = network, work.transmission, work.recovery
        if work.shape:
            return EoN.fast_nonMarkov_SIR(network, trans_and_rec_time_fxn=waits, initial_infecteds=first)[3][-1]
        if work.time == "continuous" and work.kind == "SIS":
            return EoN.fast_SIS(*rates, initial_infecteds=first, tmax=work.steps)[2][-1]
        if work.time == "continuous":
            return EoN.fast_SIR(*rates, initial_infecteds=first)[3][-1]
        if work.kind == "SIS":
            return EoN.basic_discrete_SIS(network, work.transmission, first, tmax=work.steps, rng=rng)[2][work.probe]
        return EoN.basic_discrete_SIR(network, work.transmission, first, rng=rng)[3][-1]

    return lambda first: lambda: spread(first.tolist())


def ndlib(work: Workload, graph: Any) -> SetUp:
    from ndlib.models import ModelConfig, epidemics

    network = _networkx(graph)

    def set_up(first: np.ndarray) -> Callable[[], float]:
        model, config = getattr(epidemics, f"{work.kind}Model")(network), ModelConfig.Configuration()
        for name, value in {"beta": work.transmission, "gamma": work.recovery, "lambda": work.recovery}.items():
            config.add_model_parameter(name, value)
        config.add_model_initial_configuration("Infected", first.tolist())
        model.set_initial_status(config)

        def spread() -> float:
            counts = [model.iteration(node_status=False)["node_count"]]
            while len(counts) <= work.steps if work.steps else counts[-1][1]:
                counts.append(model.iteration(node_status=False)["node_count"])
            return counts[work.probe][1] if work.probe else counts[-1][2]

        return spread

    return set_up


def epiworld(work: Workload, graph: Any) -> SetUp:
    """It draws its own first cases, and clears the last run, inside the call that is timed."""
    import epiworldpy

    odds = work.recovery / (1 - work.recovery)  # It weighs the ways out of a state by their odds.
    chances = {"onset": 1 / LATENT_DAYS, "discharge": 1 / HOSPITAL_DAYS}
    for name, share in ("admission", HOSPITAL_SHARE), ("recovery", 1 - HOSPITAL_SHARE):
        chances[name] = share * odds / (1 + share * odds)
    model, leaves = epiworldpy.Model(), epiworldpy.UpdateFun.rate
    for name, chance in chances.items():
        model.add_param(chance, name)
    exposed, infectious, in_hospital, recovered = range(1, 5)
    model.add_state("S", epiworldpy.UpdateFun.susceptible(exclude=[exposed, in_hospital, recovered]))
    model.add_state("E", leaves(["onset"], [infectious]))
    model.add_state("I", leaves(["admission", "recovery"], [in_hospital, recovered]))
    model.add_state("H", leaves(["discharge"], [recovered]))
    model.add_state("R")
    virus = epiworldpy.Virus("virus", work.first_cases, False, work.transmission, 0, 0)
    virus.set_state(exposed, recovered, recovered)
    model.add_virus(virus)
    model.agents_from_edgelist(*_pairs(graph)[0].T.tolist(), len(graph["indptr"]) - 1, False)
    model.verbose_off()

    def spread(seed: int) -> float:
        model.run(work.steps, seed)
        return model.get_db().get_today_total()["counts"][recovered]

    return lambda first: lambda: spread(int(first.sum()))


def plain_loop(work: Workload, graph: Any) -> SetUp:
    from benchmarks.plain_loop import set_up_plain_loop
    from benchmarks.plain_scan import set_up_plain_scan

    return (set_up_plain_scan if "rows" in graph else set_up_plain_loop)(work, graph)


# Each with the workloads that it can express in reasonable time.
PEERS: dict[str, tuple[Callable[[Workload, Any], SetUp], tuple[str, ...]]] = {
    "cynetdiff": (cynetdiff, ("W1", "W1w", "W1m")),
    "graph-tool": (graph_tool, ("W1", "W2", "W3", "W4", "W1w", "W1m")),
    "EoN": (eon, ("W1", "W2", "C1", "C2", "C3")),
    "ndlib": (ndlib, ("W1", "W2", "W3", "W4")),
    "epiworldpy": (epiworld, ("E1", "E1k", "E1m")),
    "plain loop": (plain_loop, ("W1", "W2", "W3", "W4", "W1w", "Pu", "T1", "W1m")),
}


def _version(peer: str) -> str:
    if peer == "graph-tool":
        return sys.modules["graph_tool"].__version__.split()[0]
    return f"numba {metadata.version('numba')}" if peer == "plain loop" else metadata.version(peer)


def peak_megabytes() -> float:
    """This process's own high-water mark; `ru_maxrss` would inherit its parent's."""
    try:
        with open("/proc/self/status") as status:
            return next(int(line.split()[1]) for line in status if line.startswith("VmHWM")) * 1024 / 1e6
    except OSError:
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def time_peer(peer: str, work: Workload, graph: Any) -> dict[str, Any]:
    set_up, rng = PEERS[peer][0](work, graph), np.random.default_rng(1)
    seconds: list[float] = []
    outcomes, cold = [], 0.0
    while len(seconds) <= FEWEST_RUNS or (sum(seconds[1:]) < SECONDS and len(seconds) <= work.runs):
        spread = set_up(rng.choice(len(graph["indptr"]) - 1, work.first_cases, replace=False))
        start = time.process_time()
        outcomes.append(float(spread()))
        seconds.append(time.process_time() - start)
        cold = cold or time.process_time()
    timing = {"per_run": np.mean(seconds[1:]), "single": np.median(seconds[1:]), "cold": cold}
    return {**timing, "outcomes": outcomes, "megabytes": peak_megabytes(), "version": _version(peer)}


def time_igraph() -> dict[str, Any]:
    import igraph

    seconds = []
    for _ in range(3):
        start = time.process_time()
        igraph.Graph.Barabasi(1_000_000, 4)
        seconds.append(time.process_time() - start)
    return {"per_run": np.median(seconds), "version": igraph.__version__}


if __name__ == "__main__":
    if sys.argv[1] == "igraph":
        print(json.dumps(time_igraph()))
    else:
        print(json.dumps(time_peer(sys.argv[1], WORKLOADS[sys.argv[2]], dict(np.load(sys.argv[3])))))
