"""How much pairs narrow an interval, what they cost, and how often intervals hold: python -m benchmarks.pairs [PART]"""

import sys
import time

import numpy as np

import epicore as ec
from epicore.simulation import run_scenario
from epicore.studies.policies._sampling import Sampling

FLU = ec.Scenario(network="town", nodes=2000, model="influenza", r0=1.8, initial=1, runs=1000)
SIR = ec.Scenario(
    network="erdos_renyi", nodes=1000, model="SIR", transmission=0.04, recovery=0.15, initial=1, runs=1000
)
CUT = {"action": "scale_transmission", "factor": 0.9, "start": 20}
TRACING = [
    {"action": "test", "states": ["I"], "share": 0.3, "delay": 1},
    {"action": "isolate", "share": 0.5, "spare": "home"},
    {"action": "trace", "sensitivity": 0.3, "period": 7, "spare": "home"},
]
SETTINGS = {
    "Influenza, a 10% cut from day 20": (FLU, [CUT]),
    "the same from day 0": (FLU, [CUT | {"start": 0}]),
    "the same from 20 first cases": (FLU.replace(initial=20), [CUT]),
    "a 50% cut from day 20": (FLU, [CUT | {"factor": 0.5}]),
    "5 doses a day": (FLU, [{"action": "vaccinate", "doses": 5, "strategy": "degree"}]),
    "test and trace": (FLU, TRACING),
    "SIR in steps, a 10% cut from step 20": (SIR, [CUT]),
    "SIS, the same over 100 steps": (SIR.replace(model="SIS", steps=100, runs=300), [CUT]),
}


def gains() -> None:
    print("Setting | Averted | Times narrower | CPU time of a paired run, against ec.run's")
    for name, (scenario, policy) in SETTINGS.items():
        network, sides, seconds = scenario.build_network(), [], []
        for paired in (False, True):
            run_scenario(scenario.replace(runs=8), network, paired=paired)
            began = time.process_time()
            both = (scenario, scenario.replace(interventions=policy))
            sides = [run_scenario(each, network, workers=1, paired=paired).cases for each in both]
            seconds.append(time.process_time() - began)
        averted = sides[0] - sides[1]
        gain = np.hypot(*map(np.std, sides)) / averted.std()
        print(f"{name} | {averted.mean():.1f} | {gain:.1f} | {seconds[1] / seconds[0]:.1f}", flush=True)


def _report(name: str, averted: np.ndarray, truth: float, sampling: Sampling) -> None:
    """The pairs of one long comparison are cut into short ones, each of which gets the interval that it would alone."""
    runs = len(sampling.families) * sampling.runs
    intervals = [sampling.estimate(some) for some in averted.reshape(-1, runs)]
    held = np.mean([each.low <= truth <= each.high for each in intervals])
    print(f"{name}, {runs} runs: {held:.1%} of {len(intervals)} intervals hold {truth:.2f}", flush=True)


def _mean_cases(scenario: ec.Scenario) -> float:
    return ec.sweep(scenario, {}, measures=["final_size_all"], progress=False)["value"][0]


def coverage() -> None:
    """The truth is from many more runs of the other engines, unpaired."""
    small = SIR.replace(nodes=200)
    for name, scenario, policy in (
        ("A 10% cut from step 20, one first case", small, CUT),
        ("a 10% cut from the start", small, CUT | {"start": 0}),
        ("a 50% cut from step 10, five first cases", small.replace(initial=5), CUT | {"factor": 0.5, "start": 10}),
    ):
        means = [_mean_cases(scenario.replace(runs=2_000_000, interventions=each)) for each in ([], [policy])]
        values = ec.compare_policies(scenario.replace(runs=400_000), {"": policy}, progress=False).values().to_numpy()
        errors = (values.mean(axis=0) - means) / (values.std(axis=0) * (1 / 400_000 + 1 / 2_000_000) ** 0.5)
        print(f"{name}: the sides are {errors[0]:.1f} and {errors[1]:.1f} standard errors from runs alone")
        for runs in (100, 400):
            _report(name, values[:, 0] - values[:, 1], means[0] - means[1], Sampling(np.zeros(1, int), runs, 1.0))


def doubt() -> None:
    """A hub meets 20 leaves once, so a 10% cut of a transmission that is uniform from 0 to 1 averts one case."""
    star = ec.Network.from_edges([(0, leaf) for leaf in range(1, 21)])
    scenario = ec.Scenario(network=star, model="SIR", recovery=1, initial=[0], runs=60_000)
    found = ec.compare_policies(scenario, {"": CUT | {"start": 0}}, over={"transmission": (0, 1)}, progress=False)
    values = found.values().to_numpy()
    _report("Over a prior", values[:, 0] - values[:, 1], 1, Sampling(np.arange(25), 4, 0.0))


if __name__ == "__main__":
    parts = {"gains": gains, "coverage": coverage, "doubt": doubt}
    for part in sys.argv[1:] or parts:
        parts[part]()
