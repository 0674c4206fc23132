"""What a policy, a rule, a disease and a second core change: `python -m benchmarks.modes [PART ...]`."""

import functools
import multiprocessing
import os
import sys
import time
from typing import Any

import epicore as ec
from benchmarks.compare import header, ms, row
from benchmarks.ours import median_seconds, model_of, network_of, simulate_with_curves, with_hospital
from benchmarks.workloads import WORKLOADS


def _task(key: str, **options: Any) -> Any:
    work = WORKLOADS[key]
    network, model = network_of(work), model_of(work)
    return lambda seed: simulate_with_curves(network, model, work, seed=seed, **options)


def policies() -> None:
    plain = median_seconds(_task("W4"))
    header("W4, 1024 runs", "ms", "Times W4 (target for masks 2)")
    for title, settings in {
        "Masks halve λ from step 5": {"action": "scale_transmission", "factor": 0.5, "start": 5},
        "The same from a prevalence of 10%": {"action": "scale_transmission", "factor": 0.5, "start_prevalence": 0.1},
        "Half the cases isolate from step 5": {"action": "isolate", "share": 0.5, "start": 5},
    }.items():
        seconds = median_seconds(_task("W4", interventions=[settings]))
        row(title, ms(seconds), f"{seconds / plain:.1f}")


def rules() -> None:
    network = ec.networks.barabasi_albert(10_000, mean_degree=8, seed=1)
    header("10⁴ nodes, 100 steps, 64 runs", "ms", "With an idle rule", "Times (target 3)")
    for model in (ec.calibrate(network, ec.Model("covid"), r0=8), ec.Model("SIR", transmission=0.06, recovery=0.2)):
        given: dict[str, Any] = {"initial": 10, "steps": 100, "runs": 64, "workers": 1}
        plain, ruled = (
            median_seconds(lambda seed: ec.simulate(network, model, rule=rule, seed=seed, **given))  # noqa: B023
            for rule in (None, lambda now: None)
        )
        row(model.title, ms(plain), ms(ruled), f"{ruled / plain:.1f}")


def branches() -> None:
    network, work = network_of(WORKLOADS["W4"]), WORKLOADS["W4"]._replace(steps=200)
    network = network.with_attributes(
        {"risk": [("low", "middle", "high")[node % 3] for node in range(network.n_nodes)]}
    )
    by_risk = with_hospital(0.15, ec.ByGroup("risk", {"low": 0.002, "middle": 0.02, "high": 0.15}))
    seasons, life = ec.ByTime({0: 1.3, 182.5: 0.7}, between="linear", every=365), ec.Duration(mean=70 * 365)
    models = {
        "SEIR": ec.Model("SEIR", transmission=0.05, incubation=0.25, recovery=0.15),
        "With a hospital branch (target 2)": ec.Model(with_hospital(0.15), transmission=0.05),
        "And groups, forcing and births (3)": ec.Model(by_risk, transmission=0.05, forcing=seasons, lifespan=life),
    }
    header("10⁴ nodes, 200 steps, 1024 runs", "ms", "Times SEIR")
    times = [
        median_seconds(lambda seed: simulate_with_curves(network, model, work, seed=seed))  # noqa: B023
        for model in models.values()
    ]
    for title, seconds in zip(models, times, strict=True):
        row(title, ms(seconds), f"{seconds / times[0]:.1f}")


def town() -> None:
    tracing = [{"action": "test", "share": 0.5}, {"action": "isolate", "share": 0.8, "period": 10}]
    tracing.append({"action": "trace", "period": 10, "sensitivity": 0.5, "share": 0.7})
    header("COVID-like in a town, R₀ = 2.5", "People", "Runs", "ms", "ns per case")
    for title, people, runs, interventions in (
        ("No policy", 10_000, 256, []),
        *(("Test and trace", people, 16, tracing) for people in (5_000, 50_000)),
    ):
        network = ec.networks.town(people, seed=1)
        given: dict[str, Any] = {"start": {"E": people // 1000}, "interventions": interventions, "workers": 1}
        task = functools.partial(
            ec.simulate, network, ec.calibrate(network, ec.Model("covid"), r0=2.5), runs=runs, **given
        )
        seconds = median_seconds(lambda seed: task(seed=seed))  # noqa: B023
        row(title, f"{people:,}", runs, ms(seconds), f"{seconds / task(seed=1).cases.sum() * 1e9:.0f}")


def _pinned(key: str, runs: int, core: int, together: Any) -> float:
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {sorted(os.sched_getaffinity(0))[core]})
    task = _task(key, runs=runs)
    task(0)
    together.wait()
    return median_seconds(task, time.perf_counter)


def threads() -> None:
    """Two pinned processes, which each do all the work, show what the machine's second core can give at most."""
    header("Target 1.7×", "One thread, ms", "Gain from two", "Gain from two pinned processes")
    for key, runs in ("W1", 256), ("W1", 1024), ("W4", 256), ("W4", 1024), ("C1", 256), ("W1m", 64), ("W1m", 256):
        one, two = (median_seconds(_task(key, runs=runs, workers=count), time.perf_counter) for count in (1, 2))
        with multiprocessing.Manager() as manager, multiprocessing.Pool(2) as pool:
            together = manager.Barrier(2)
            both = pool.starmap(_pinned, [(key, runs, core, together) for core in (0, 1)], chunksize=1)
        row(f"{key}, {runs} runs", ms(one), f"{one / two:.2f}×", f"{sum(one / seconds for seconds in both):.2f}×")


if __name__ == "__main__":
    for part in (policies, rules, branches, town, threads):
        if part.__name__ in sys.argv[1:] or len(sys.argv) == 1:
            part()
