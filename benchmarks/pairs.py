"""How much pairs narrow an interval, what they cost, and how often intervals hold: python -m benchmarks.pairs [PART]"""

import sys
import time

import numpy as np

import epicore as ec
from epicore.simulation import run_scenario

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


def coverage(trials: int = 600) -> None:
    """The truth is from unpaired runs of the other engines."""
    small = SIR.replace(nodes=200, network_seed=1)
    for name, scenario, policy in (
        ("A 10% cut from step 20, one first case", small, CUT),
        ("a 10% cut from the start", small, CUT | {"start": 0}),
        ("a 50% cut from step 10, five first cases", small.replace(initial=5), CUT | {"factor": 0.5, "start": 10}),
    ):
        sides = (scenario.replace(runs=2_000_000, interventions=each) for each in ([], [policy]))
        without, with_policy = (ec.sweep(each, {}, measures=["final_size_all"], progress=False) for each in sides)
        truth = without["value"][0] - with_policy["value"][0]
        for runs in (100, 400):
            tables = [
                ec.compare_policies(
                    scenario.replace(runs=runs, seed=seed), {name: policy}, progress=False, workers=1
                ).table
                for seed in range(trials)
            ]
            held = np.mean([table["averted_low"][0] <= truth <= table["averted_high"][0] for table in tables])
            print(f"{name}, {runs} runs: {held:.1%} of {trials} intervals hold {truth:.2f}", flush=True)


if __name__ == "__main__":
    for part in sys.argv[1:] or ("gains", "coverage"):
        {"gains": gains, "coverage": coverage}[part]()
