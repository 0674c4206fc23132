import numpy as np
import pytest

import epicore as ec
from epicore._base._threads import Cancel, Cancelled, stop_if_cancelled
from epicore.simulation._simulate import run_in_batches, run_in_parts, run_scenario
from epicore.studies.rankings._compare import standings
from epicore.studies.rankings._contest import Contest
from epicore.studies.sweeps._sweep import Sweep
from epicore.vaccination._strategies import STRATEGIES

SCENARIOS = [ec.Scenario(nodes=200, runs=1200), ec.Scenario(nodes=200, runs=200, contacts=2, recovery=0.1)]


@pytest.mark.parametrize("scenario", SCENARIOS)
def test_batches_grow_into_the_whole_result(scenario, monkeypatch):
    monkeypatch.setattr("epicore.simulation._simulate._FIRST_BATCH_SECONDS", 0)
    whole, batches = ec.run(scenario), list(run_in_batches(scenario, scenario.experiment(scenario.build_network())))
    assert len(batches) > 2
    for batch in batches:
        assert np.array_equal(batch["I"], whole["I"][: batch.n_runs, : batch.steps + 1])
    assert batches[-1]["I"].shape == whole["I"].shape
    for run in (2, 3):  # The first is cut from a log kept on the way, and the second replayed.
        assert batches[0].trace(run).to_dataframe().equals(whole.trace(run).to_dataframe())


@pytest.mark.parametrize("scenario", SCENARIOS)
def test_parts_make_up_the_whole_result(scenario):
    whole, parts = (
        ec.run(scenario),
        list(run_in_parts(scenario.experiment(scenario.build_network()), scenario.runs, workers=1)),
    )
    assert len(parts) > 1
    assert np.array_equal(np.concatenate([part.cases for part in parts]), whole.cases)
    assert parts[-1].trace(-1).to_dataframe().equals(whole.trace(-1).to_dataframe())


@pytest.mark.parametrize("runs", [2, 600])
def test_runs_with_no_set_length_can_be_cut_off(runs):
    scenario = ec.Scenario(nodes=200, model="SI", transmission=0.05, runs=runs)
    finished = []
    cut = run_scenario(scenario, scenario.build_network(), most_steps=9, progress=finished.append)
    assert np.array_equal(cut["I"], ec.run(scenario)["I"][:, :10])
    assert sum(finished) == runs


@pytest.mark.parametrize("runs", [2, 600])
def test_a_cut_shows_even_if_the_last_steps_were_quiet(runs):
    scenario = ec.Scenario(nodes=10, transmission=0, recovery=1e-9, runs=runs)
    assert run_scenario(scenario, scenario.build_network(), most_steps=50).steps == 50
    assert run_scenario(scenario.replace(recovery=1), scenario.build_network(), most_steps=50).steps == 1


def test_a_scenario_gives_what_the_same_calls_give():
    scenario = ec.Scenario(nodes=500, weights="poisson", mean_weight=2, vaccinated_fraction=0.02, initial=5, seed=4)
    network = ec.networks.barabasi_albert(500, mean_degree=8, seed=4).with_weights("poisson", mean=2, seed=4)
    hubs = ec.vaccinate(network, strategy="degree", fraction=0.02)
    assert np.array_equal(
        ec.run(scenario)["I"], ec.simulate(network, ec.Model(), initial=5, vaccinated=hubs, seed=4)["I"]
    )


@pytest.mark.parametrize("campaign", [True, False])
def test_every_ranking_that_a_study_starts_can_be_cancelled(monkeypatch, campaign):
    def order(supply):
        cancel.set()
        stop_if_cancelled()
        pytest.fail("the ranking does not see the request to stop")

    monkeypatch.setitem(STRATEGIES, "degree", STRATEGIES["degree"]._replace(order=order))
    interventions = [ec.Intervention("vaccinate", doses=1, strategy="degree")] * campaign
    scenario = ec.Scenario(nodes=31, interventions=interventions, vaccinated_fraction=0.1 * (not campaign))
    network = scenario.build_network().changed()
    studies = [
        lambda: run_scenario(scenario, network),
        lambda: list(standings(Contest(scenario, network, strategies=["degree"], doses=1))),
        lambda: list(Sweep(scenario, {}).run(workers=1)),
        *[lambda: ec.predict(network, ec.Model(), theory="individual", interventions=interventions)] * campaign,
    ]
    for study in studies:
        with pytest.raises(Cancelled):
            (cancel := Cancel()).run(study)
