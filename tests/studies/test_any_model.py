"""Thresholds, strategies and agreement with own models, continuous time, other starts, and directed or timed edges."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import epicore as ec
from epicore.experiment import Unsupported
from epicore.studies import agreement, shifted
from epicore.theory import NoThreshold
from epicore.vaccination import STRATEGIES

pytestmark = pytest.mark.filterwarnings("ignore::epicore.theory.OutsideAssumptions")

REGULAR = ec.Network.from_networkx(nx.random_regular_graph(5, 2000, seed=1))
SMALL = ec.Network.from_networkx(nx.random_regular_graph(5, 100, seed=1))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("keys", "method", "exact"),
    [
        ({"recovery": 30}, "variability", 10),
        ({"recovery": 30, "start": {"R": 0.5, "I": 7}, "r0": 2}, "variability", 30),
        ({"model": "SIS", "recovery": 30, "nodes": 300}, None, 7.5),
    ],
)
def test_a_measured_threshold_may_be_a_rate_above_one(keys, method, exact):
    network = ec.Network.from_networkx(nx.random_regular_graph(5, keys.get("nodes", 2000), seed=1))
    scenario = ec.Scenario(network=network, time="continuous", **keys)
    theory = "pairwise" if scenario.model == "SIS" else "message_passing"
    row = ec.measure_threshold(scenario, method=method, theories=[theory], progress=False).iloc[0]
    assert row[theory] == pytest.approx(exact, rel=1e-5)
    assert 0.9 * exact < row["low"] < row["high"] < 1.35 * exact  # A finite network's lies above, by about N^(−1/3).


def test_thresholds_that_cannot_be_measured_are_refused():
    for model, error, cause in [
        ("complex_contagion", NoThreshold, "wait for several neighbours"),
        ("rumour", NoThreshold, "no course of its own"),
        ("two_strains", Unsupported, "several transitions"),
    ]:
        with pytest.raises(error, match=cause):
            ec.measure_threshold(ec.Scenario(network=SMALL, model=model))
    with pytest.raises(Unsupported, match="continuous time; use 'survival'"):
        ec.measure_threshold(ec.Scenario(network=SMALL, model="SIS", time="continuous"), method="quasi_stationary")


@pytest.mark.parametrize("strategy", [key for key in STRATEGIES if key not in ("random", "acquaintance", "k_core")])
def test_strategies_find_the_node_that_all_one_way_paths_cross(strategy):
    edges = [
        *((source, 0) for source in range(1, 30)),
        (0, 30),
        (0, 31),
        (30, 32),
        (31, 33),
        (32, 34),
        (33, 35),
    ]
    network = ec.Network.from_edges(edges, directed=True)
    assert ec.vaccinate(network, strategy=strategy, doses=1, model=ec.Model("covid", transmission=0.5)) == [0]


def test_the_model_based_strategy_sees_who_cannot_pass_it_on():
    graph = nx.Graph([("mild", leaf) for leaf in range(20)] + [("busy", leaf) for leaf in range(20, 30)])
    network, model = ec.Network.from_networkx(graph), ec.Model("measles", transmission=0.2, infectiousness={"mild": 0})
    assert ec.vaccinate(network, strategy="model_based", doses=1, model=model) == ["busy"]
    with pytest.raises(ValueError, match="wait for several neighbours"):
        ec.vaccinate(network, strategy="model_based", doses=1, model=ec.Model("complex_contagion"))


def compared(model, network=SMALL, **options):
    return ec.compare_strategies(network, model, **{"doses": 10, "runs": 16, "seed": 1, "progress": False} | options)


@pytest.mark.slow
def test_rankings_of_any_model():
    assert "model_based" not in compared(ec.Model("complex_contagion"), initial=10).strategies
    assert "no threshold in Rumour" in compared(ec.Model("rumour"), strategies="degree").verdict
    weak = compared(ec.Model("covid", transmission=1, efficacy=0.2), strategies="degree")
    assert weak.threshold_doses["doses"].isna().all()
    assert "even if all had it" in weak.verdict
    half_immune = compared(ec.Model(transmission=0.4), strategies="degree", start={"R": range(50), "I": [50]})
    assert "below its threshold already" in half_immune.verdict
    assert min(half_immune.nodes("degree", 49)) > 50


@pytest.mark.slow
def test_cut_links_of_timed_contacts_never_transmit():
    rows = pd.DataFrame({"i": "a", "j": ["b", "b", "c"], "t": [0, 2, 4], "relation": ["home", "work", "work"]})
    timed = ec.TemporalNetwork.from_pandas(rows, source="i", target="j", start="t", duration=1, relation="relation")
    cut = ec.vaccination.cut_strongest_links(timed, fraction=0.5)
    runs = ec.simulate(cut, ec.Model("SI", transmission=50, time="continuous"), initial=["a"], runs=16, seed=1)
    with pytest.warns(UserWarning, match="when the record of contacts ended"):
        assert runs.risk()["risk"].tolist() == [1, 0, 1]


@pytest.mark.slow
@pytest.mark.parametrize("settings", [{"time": "discrete"}, {"time": "continuous"}], ids=str)
def test_an_intervention_stays_at_its_time_when_theory_is_shifted(settings):
    model = ec.Model("SI", transmission=0.1, **settings)
    given = {"interventions": [{"action": "scale_transmission", "factor": 0, "start": 16, "end": 26}], "steps": 60}
    given |= {"reports_per_step": 2} if model.time == "continuous" else {}
    runs = ec.simulate(REGULAR, model, initial=3, runs=64, seed=1, **given)
    early = ec.predict(REGULAR, model, theory="individual", initial=3, **given)
    times, counts = shifted(early, runs, aligned=True)
    assert np.abs(counts["I"] - shifted(early, runs, aligned=False)[1]["I"]).max() > 200
    assert np.ptp(counts["I"][(times >= 17) & (times <= 25)]) == 0
    assert (
        counts["I"][times == 16] - counts["I"][times == 15] > 50 < counts["I"][times == 27] - counts["I"][times == 26]
    )
    assert agreement(early, runs).step in runs.times
