"""Paired runs. The law of each side is tested with the other engines, in `paths` and `test_any_experiment`."""

import random

import numpy as np
import pytest

import epicore as ec
from epicore.simulation import Fork, run_scenario, spared, why_unpaired
from tests.simulation.paths import paired
from tests.simulation.test_any_experiment import ACTIONS, STEPS, TIMINGS, random_experiment

MASKS = {"action": "scale_transmission", "factor": 0.9}
IDLE = [
    MASKS | {"factor": 1, "start": 1, "duration": 1, "every": 2},
    MASKS | {"factor": ec.ByTime({0: 1, 2: 1}), "start": 2},
    MASKS | {"factor": 3, "start": STEPS + 1},
    {"action": "close_links", "group": {"class": "a"}, "factor": 1, "start_prevalence": 0.3},
    {"action": "cap_contacts", "contacts": 100, "start": 3},
    {"action": "isolate", "share": 0, "start": 1},
    {"action": "trace", "period": 2, "sensitivity": 0},
    {"action": "vaccinate", "doses": 1, "nodes": [1], "start": STEPS + 1},
]


def counts(runs):
    return np.array([runs.new_cases, *(runs[state] for state in runs.model.states)])


def check_pairs(seed, runs=40):
    rng = random.Random(seed)
    network, model, arguments, *_ = random_experiment(rng, seed % 2, seed % 4, populations=seed % 3 == 0)

    def with_added(*added, fork=None):
        own = arguments | {"interventions": [*arguments["interventions"], *added]}
        return counts(paired(network, model, steps=STEPS, runs=runs, fork=fork, **own))

    without = with_added()
    assert np.array_equal(with_added(*rng.sample(IDLE, 3)), without)
    acting = rng.choice([each for each in ACTIONS if each["action"] != "test"])
    timing = rng.choice([{"start": 3}, *TIMINGS[4:]])
    fork = Fork(3, len(arguments["interventions"]))
    assert np.array_equal(with_added(acting | timing, fork=fork)[..., :4], without[..., :4])
    futures = with_added(acting | timing, fork=fork._replace(past=5))
    assert (futures[..., :4] == without[:, [5], :4]).all()


@pytest.mark.slow
def test_in_any_experiment_a_policy_changes_nothing_until_it_acts():
    for seed in range(60):
        check_pairs(seed)


def test_futures_of_one_past_follow_the_law():
    """Given the first two steps, a pair's healthy node escapes the next three with the chance 0.7³."""
    network, model = ec.Network.from_edges([(0, 1)]), ec.Model("SI", transmission=0.3)
    past = int(np.argmin(paired(network, model, initial=[0], steps=2, runs=20).cases))
    futures = paired(network, model, initial=[0], steps=5, runs=4000, fork=Fork(2, 0, past, future=7))
    assert (futures["I"][:, 2] == 1).all()
    assert (futures.cases == 1).mean() == pytest.approx(0.7**3, abs=4 * (0.25 / 4000) ** 0.5)


def test_a_small_cut_is_measured_three_times_as_closely():
    scenario = ec.Scenario(network="town", nodes=1000, model="influenza", r0=1.8, initial=1, runs=200)
    network = scenario.build_network()
    masked = scenario.replace(interventions=[MASKS | {"start": 20}])
    without, with_masks = (run_scenario(each, network, paired=True).cases for each in (scenario, masked))
    assert (without - with_masks).mean() > 0
    assert 3 * (without - with_masks).std() < np.hypot(without.std(), with_masks.std())


@pytest.mark.parametrize("time", ["discrete", "continuous"])
def test_with_less_transmission_nobody_is_infected_who_was_not(time):
    scenario = ec.Scenario(nodes=300, model="SIR", time=time, transmission=0.1, recovery=0.3, initial=3, runs=10)
    network = scenario.build_network()
    a, b = (run_scenario(scenario.replace(transmission=each), network, paired=True) for each in (0.1, 0.07))
    assert why_unpaired(a.experiment, b.experiment) is None
    for run in range(10):
        assert spared(a.trace(run), b.trace(run)).sum() == a.cases[run] - b.cases[run]
        assert not spared(b.trace(run), a.trace(run)).any()
    assert (a.cases > b.cases).any()


def test_a_run_depends_on_neither_workers_nor_other_runs():
    network, model = ec.networks.barabasi_albert(2000, mean_degree=6, seed=1), ec.Model("SIR", transmission=0.2)
    many, few = (paired(network, model, runs=runs, workers=workers) for runs, workers in ((150, 2), (70, 1)))
    assert np.array_equal(many.cases[:70], few.cases)
    with pytest.raises(ValueError, match="one side of a comparison"):
        _ = many.scenario


@pytest.mark.parametrize(
    ("changes", "reason"),
    [({"nodes": 60}, "nodes"), ({"model": "SEIR"}, "states"), ({"time": "continuous"}, "time"), ({"seed": 2}, "seeds")],
)
def test_it_says_what_cannot_be_paired(changes, reason):
    scenario = ec.Scenario(nodes=50)
    one, other = (each.experiment(each.build_network()) for each in (scenario, scenario.replace(**changes)))
    assert reason in why_unpaired(one, other)
