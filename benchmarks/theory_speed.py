"""Time and memory of every theory, for 200 steps and for a threshold, on Barabási–Albert networks of mean degree 8."""

import statistics
import sys
import time
import tracemalloc
from functools import partial

import epicore as ec
from epicore.theory.choice import THEORIES

SETTINGS = {"plain": {"transmission": 0.1}, "weights, C=3, b=−1": {"recovery": 0.1, "contacts": 3, "bias": -1}}
OURS = [key for key, theory in THEORIES.items() if not theory.printed and not theory.sampled]


def tasks(network, theory, settings, steps):
    model = ec.Model("SIR" if theory == "message_passing" else "SIS", **settings)
    return {
        f"{steps} steps": partial(ec.predict, network, model, theory=theory, initial_fraction=0.01, steps=steps),
        "threshold": partial(ec.threshold, network, model, theory=theory),
    }


def seconds(task):
    started = time.perf_counter()
    task()
    return time.perf_counter() - started


def main():
    missed = False
    plain = ec.networks.barabasi_albert(10_000, mean_degree=8, seed=1)
    for name, settings in SETTINGS.items():
        network = plain if name == "plain" else plain.with_weights("poisson", mean=2, seed=1)
        for theory in OURS:
            for what, task in tasks(network, theory, settings, 200).items():
                task()
                taken = 1000 * statistics.median(seconds(task) for _ in range(5))
                aim = "; aim 15" if theory == "degree_based" else ""
                print(f"N=10⁴  {name:20}{theory:17}{what:11}{taken:6.1f} ms (target 300{aim})", flush=True)
                missed |= taken > 300

    # Every step costs the same, so a few show the time and all of the memory.
    network = ec.networks.barabasi_albert(1_000_000, mean_degree=8, seed=1)
    for theory in OURS:
        for what, task in tasks(network, theory, SETTINGS["plain"], 20).items():
            tracemalloc.start()
            taken, peak = seconds(task), tracemalloc.get_traced_memory()[1]
            tracemalloc.stop()
            memory = f"{peak / network.n_edges:4.0f} bytes per edge (at most {THEORIES[theory].bytes_per_edge})"
            print(f"N=10⁶  {'plain':20}{theory:17}{what:11}{taken:6.1f} s, {memory}", flush=True)
            missed |= peak > network.n_edges * THEORIES[theory].bytes_per_edge
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
