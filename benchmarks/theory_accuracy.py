"""How far each theory is from the simulation: the tables of docs/theories.md. Nothing here depends on the machine."""

import warnings

import numpy as np

import epicore as ec
from epicore.theory.choice import THEORIES

NODES = 10_000
RUNS = 512
OURS = [key for key, theory in THEORIES.items() if not theory.printed and not theory.sampled]


def settings():
    ba = ec.networks.barabasi_albert(NODES, mean_degree=8, seed=1)
    er = ec.networks.erdos_renyi(NODES, mean_degree=8, seed=1)
    static = ec.networks.static_scale_free(NODES, mean_degree=5, exponent=2.5, seed=1)
    ws = ec.networks.watts_strogatz(NODES, mean_degree=8, rewiring=0.3, seed=1)
    pu = ec.Model("SIR", transmission=1, recovery=0.1, contacts=5, same_step_recovery=True)
    yield "BA, SIR, λ=0.2, μ=1", ba, ec.Model("SIR")
    yield (
        "BA, Poisson α=2, SIR, λ=0.03, μ=0.2",
        ba.with_weights("poisson", mean=2, seed=1),
        ec.Model("SIR", transmission=0.03, recovery=0.2),
    )
    yield "BA, SI, λ=0.05, C=2, b=−1", ba, ec.Model("SI", transmission=0.05, contacts=2, bias=-1)
    for bias in (-2, 1):
        yield f"Static, Pu's SIR, b={bias}".replace("-", "−"), static, pu.replace(bias=bias)
    yield "ER, SEIR, λ=0.1, σ=0.3, μ=0.3", er, ec.Model("SEIR", transmission=0.1, incubation=0.3, recovery=0.3)
    yield "ER, SIR, λ=0.14, μ=1 (near the threshold)", er, ec.Model("SIR", transmission=0.14)
    yield "WS, SIR, λ=0.2, μ=1 (triangles)", ws, ec.Model("SIR")
    yield "BA, SIS, λ=0.1, μ=1", ba, ec.Model("SIS", transmission=0.1)
    yield "BA, SIS, λ=0.03, μ=0.2", ba, ec.Model("SIS", transmission=0.03, recovery=0.2)
    yield "ER, COVID-like, R₀=2.5", er, ec.calibrate(er, ec.Model("covid"), r0=2.5)
    yield "BA, SIRS, λ=0.1, μ=0.3, ω=0.05", ba, ec.Model("SIRS", transmission=0.1, recovery=0.3)


def largest_gap(network, runs, theory):
    if THEORIES[theory].why_not(runs.experiment):
        return ""
    curve = ec.predict(network, runs.model, theory=theory, initial_fraction=0.01, steps=runs.steps)
    return f"{max(np.abs(curve[state] - runs[state].mean(axis=0)).max() for state in runs.states) / NODES:.4f}"


def main():
    warnings.simplefilter("ignore", ec.theory.OutsideAssumptions)
    print("| Setting | " + " | ".join(f"`{theory}`" for theory in OURS) + " |\n" + "|---" * (len(OURS) + 1) + "|")
    for name, network, model in settings():
        runs = ec.simulate(network, model, initial_fraction=0.01, runs=RUNS, steps=200, seed=1)
        print(f"| {name} | " + " | ".join(largest_gap(network, runs, theory) for theory in OURS) + " |", flush=True)

    print("\n| Setting | Predicted chance | Simulated, 95% interval | Final share of an outbreak |\n|---|---|---|---|")
    for name, network, model in settings():
        if model.kind in ("SIR", "SEIR"):
            summary = ec.simulate(network, model, runs=2 * RUNS, seed=1).summary()
            chance, size = summary.loc["outbreak_chance"], summary.loc["final_size"].value / NODES
            simulated = f"{chance.value:.3f} ({chance.low:.3f} to {chance.high:.3f})"
            print(f"| {name} | {ec.outbreak_chance(network, model):.3f} | {simulated} | {size:.3f} |", flush=True)


if __name__ == "__main__":
    main()
