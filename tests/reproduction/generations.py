"""What early generations really do, read from the simulator's own traces."""

import numpy as np
import pandas as pd

import epicore as ec


def cases_by_generation(network, model, runs, steps):
    sizes = np.zeros(200)
    for trace in ec.simulate(network, model, runs=runs, steps=steps, seed=1).traces():
        generation = {-1: -1}
        for node, infector in zip(
            trace.node[trace.is_case].tolist(), trace.infector[trace.is_case].tolist(), strict=True
        ):
            generation[node] = generation[infector] + 1
            sizes[generation[node]] += 1
    return sizes


def partnerships(people, days, rounds):
    """Everybody has one partner at a time, and changes after so many days."""
    rng = np.random.default_rng(1)
    pairs = np.concatenate([rng.permutation(people).reshape(-1, 2) for _ in range(rounds)])
    table = pd.DataFrame(pairs, columns=["i", "j"]).assign(start=np.arange(rounds).repeat(people // 2) * days)
    return ec.TemporalNetwork.from_pandas(table, source="i", target="j", start="start", duration=days, unit="day")
