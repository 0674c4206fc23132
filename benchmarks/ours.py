"""Times the public `simulate` on one workload: `python -m benchmarks.ours WORKLOAD` prints JSON."""

import json
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

import epicore as ec
from benchmarks.peers import peak_megabytes
from benchmarks.workloads import HOSPITAL_DAYS, HOSPITAL_SHARE, LATENT_DAYS, WORKLOADS, Workload

_DATA = Path(__file__).parents[2] / "shared" / "data"
FILES = {"Enron": _DATA / "pu-table" / "Email-Enron.txt.gz", "school": _DATA / "contacts" / "primaryschool.csv.gz"}


def network_of(work: Workload) -> ec.Network:
    if work.graph in FILES:
        return (ec.read_temporal_network if work.graph == "school" else ec.read_network)(FILES[work.graph])
    if work.graph == "WS":
        return ec.networks.watts_strogatz(work.nodes, mean_degree=10, rewiring=0.05, seed=1)
    network = ec.networks.barabasi_albert(work.nodes, mean_degree=8, seed=1)
    return network.with_weights("poisson", mean=2, seed=1) if work.graph == "BA weighted" else network


def with_hospital(recovery: float, share: Any = HOSPITAL_SHARE) -> list[ec.Transition]:
    return [
        ec.Transition("S", "E", by="I"),
        ec.Transition("E", "I", after=ec.Duration(mean=LATENT_DAYS)),
        ec.Transition("I", {"H": share, "R": "rest"}, after=ec.Duration(rate=recovery)),
        ec.Transition("H", "R", after=ec.Duration(mean=HOSPITAL_DAYS)),
    ]


def model_of(work: Workload) -> ec.Model:
    if work.kind == "SEIRH":
        return ec.Model(with_hospital(work.recovery), transmission=work.transmission)
    if work.shape:
        period = ec.Duration("gamma", mean=1 / work.recovery, shape=work.shape)
        course = [ec.Transition("S", "I", by="I"), ec.Transition("I", "R", after=period)]
        return ec.Model(course, transmission=work.transmission, time=work.time)
    keys = ("transmission", "recovery", "contacts", "bias", "same_step_recovery", "time")
    unit = {"unit": "day"} if work.graph == "school" else {}
    return ec.Model(work.kind, **{key: getattr(work, key) for key in keys}, **unit)


def simulate_with_curves(network: ec.Network, model: ec.Model, work: Workload, **options: Any) -> ec.Runs:
    first = {"start": {"E": work.first_cases}} if work.kind == "SEIRH" else {"initial": work.first_cases}
    options = {**first, "steps": work.steps, "runs": work.runs, "workers": 1, **options}
    runs = ec.simulate(network, model, **options)
    for state in model.states:
        runs[state]
    return runs


def median_seconds(
    task: Callable[[int], Any], clock: Callable[[], float] = time.process_time, budget: float = 1.5
) -> float:
    """The median over at least three warm calls, each with another seed."""
    task(0)
    seconds: list[float] = []
    while len(seconds) < 3 or (sum(seconds) < budget and len(seconds) < 300):
        start = clock()
        task(len(seconds) + 1)
        seconds.append(clock() - start)
    return float(np.median(seconds))


def time_ours(work: Workload) -> dict[str, Any]:
    network, model = network_of(work), model_of(work)

    def simulate(**options: Any) -> Callable[[int], ec.Runs]:
        return lambda seed: simulate_with_curves(network, model, work, seed=seed, **options)

    runs = simulate()(0)
    cold = time.process_time()
    return {
        "cold": cold,
        "per_run": median_seconds(simulate()) / work.runs,
        "megabytes": peak_megabytes(),
        "single": median_seconds(simulate(runs=1)),
        "one_thread": median_seconds(simulate(), time.perf_counter),
        "two_threads": median_seconds(simulate(workers=2), time.perf_counter),
        "outcomes": (runs["I"][:, work.probe] if work.probe else runs["R"][:, -1]).tolist(),
    }


if __name__ == "__main__":
    print(json.dumps(time_ours(WORKLOADS[sys.argv[1]])))
