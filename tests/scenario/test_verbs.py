"""Whatever takes a network and a model takes a scenario too."""

import inspect

import numpy as np
import pytest

import epicore as ec

SCENARIO = ec.Scenario(
    nodes=200,
    weights="poisson",
    mean_weight=2,
    r0=2,
    recovery=0.5,
    initial_nodes=[0, 1],
    vaccinated_fraction=0.1,
    runs=8,
    steps=9,
)
NETWORK = SCENARIO.build_network()
MODEL = ec.calibrate(NETWORK, ec.Model("SIR", recovery=0.5), r0=2)
IMMUNE = {"vaccinated": [node for node in ec.vaccinate(NETWORK, doses=22) if node > 1][:20]}
START = {"initial": [0, 1], **IMMUNE}
# For each verb: what the scenario stands for, its other arguments, and what to compare.
VERBS = {
    ec.simulate: (START | {"runs": 8, "steps": 9, "seed": 1}, {}, lambda runs: runs["I"]),
    ec.predict: (START | {"steps": 9}, {"theory": "individual"}, lambda prediction: prediction["I"]),
    ec.outbreak_chance: (START, {}, float),
    ec.threshold: (IMMUNE, {}, float),
    ec.reproduction_number: (IMMUNE, {}, float),
    ec.secondary_cases: (IMMUNE, {}, float),
    ec.calibrate: ({}, {"r0": 1.5}, lambda model: model.transmission),
    ec.find_source: (IMMUNE | {"seed": 1}, {"infected": [0, 1], "step": 1}, np.asarray),
    ec.fit_cases: (
        IMMUNE | {"seed": 1},
        {"cases": {"I": {0: 0}}, "until": 4, "sweeps": 1000},
        lambda found: found.risk(),
    ),
    ec.vaccinate: ({"fraction": 0.1, "spared": [0, 1]}, {}, list),
    ec.io.probability_spread: ({}, {}, lambda spread: spread.shares),
}


@pytest.mark.parametrize("verb", VERBS, ids=lambda verb: verb.__name__)
def test_a_scenario_stands_for_its_network_model_and_start(verb):
    implied, given, read = VERBS[verb]
    np.testing.assert_array_equal(read(verb(SCENARIO, **given)), read(verb(NETWORK, model=MODEL, **implied, **given)))


def test_no_verb_is_missing():
    functions = [
        each
        for module in (ec, ec.io, ec.networks, ec.vaccination)
        for name in module.__all__
        if inspect.isfunction(each := getattr(module, name))
    ]
    assert {each for each in functions if "model" in inspect.signature(each).parameters} == {
        *VERBS,
        ec.compare_strategies,
        ec.explore,
    }


def test_other_arguments_replace_its_keys():
    runs = ec.simulate(SCENARIO.replace(reporting=0.5), initial=7, runs=3)
    assert runs.scenario == SCENARIO.replace(reporting=0.5, initial=7, initial_nodes=(), runs=3)
    np.testing.assert_array_equal(runs["I"], ec.run(runs.scenario)["I"])


def test_what_a_verb_would_ignore_is_refused():
    with pytest.raises(ValueError, match="outbreak_chance does not cover a scenario's interventions"):
        ec.outbreak_chance(SCENARIO.replace(interventions=[{"action": "isolate", "share": 1}]))
    with pytest.raises(ValueError, match="find_source does not cover a scenario's start"):
        ec.find_source(SCENARIO.replace(start={"R": 0.1}), infected=[0])
