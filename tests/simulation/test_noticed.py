"""Without tests, a case is detected in the states that its model says are noticed, and in no others."""

import json
import math

import networkx as nx
import numpy as np
import pytest
import tomli_w
from click.testing import CliRunner

import epicore as ec
from epicore.cli import main
from epicore.scenario import join_query
from tests.simulation.reference import Contacts, SlowRun, assert_same_means

T, D = ec.Transition, ec.Duration
COURSE = [
    T("S", {"P": 0.6, "A": 0.4}, by=["P", "I", "A"]),
    T("P", "I", after=D(mean=2)),
    T("I", {"R": 0.5, "H": 0.5}, after=D(mean=3)),
    T("A", "R", after=D(mean=4)),
    T("H", "R", after=D(mean=2)),
]
ISOLATE = {"action": "isolate", "share": 0.8}
ON_DETECTION = {
    "isolate": ISOLATE,
    "isolate later": ISOLATE | {"delay": 1},
    "trace": {"action": "trace", "period": 3},
    "ring": {"action": "ring_vaccinate"},
    "trigger": {"action": "scale_transmission", "factor": 0, "start_cases": 2},
}
RING = ec.Network.from_networkx(nx.circulant_graph(8, [1, 2]))


def test_what_is_noticed_by_default():
    expected = {
        "influenza": "I",
        "covid": "I H",
        "measles": "I",
        "two_strains": "I1 I2 J1 J2",
        "SEIR": "I",
        "rumour": "I",
    }
    assert {kind: " ".join(ec.Model(kind).noticed_states) for kind in expected} == expected
    assert ec.Model(COURSE).noticed_states == ()
    assert ec.Model(COURSE, noticed="infectious").noticed_states == ("P", "I", "A")
    without_hospital = [COURSE[0], COURSE[1], T("I", "R", after=D(mean=3)), COURSE[3]]
    assert ec.Model("covid").replace(transitions=without_hospital).noticed == ("I",)


@pytest.mark.parametrize(
    ("noticed", "cause"), [(["X"], "state in noticed 'X'"), ("S", "is none"), (3, "a list of states")]
)
def test_bad_names_are_refused(noticed, cause):
    with pytest.raises(ValueError, match=cause):
        ec.Model(COURSE, noticed=noticed)


@pytest.mark.parametrize("name", ON_DETECTION)
def test_with_several_infectious_states_it_asks_and_each_cure_works(name):
    scenario = ec.Scenario(network=RING, model=COURSE, interventions=[ON_DETECTION[name]], runs=2)
    with pytest.raises(ValueError, match=r"add testing, or name .* noticed='I' or noticed='infectious'"):
        ec.run(scenario)
    with pytest.raises(ValueError, match="acts on detected cases"):
        ec.compare_policies(scenario.replace(interventions=[]), {name: ON_DETECTION[name]})
    assert "detected on entering I." in ec.run(scenario.replace(noticed="I")).methods()
    assert "detected on entering P, I or A." in ec.run(scenario.replace(noticed="infectious")).methods()
    tested = scenario.replace(interventions=[ON_DETECTION[name], {"action": "test"}])
    assert "Only a positive test" in ec.run(tested).methods()


def test_the_command_line_words_the_cure_as_its_option(tmp_path):
    ec.Scenario(nodes=50, model=COURSE, interventions=[ISOLATE], runs=2).save(file := tmp_path / "own.toml")
    assert "--noticed 'I'" in CliRunner().invoke(main, ["run", str(file)]).stderr
    printed = CliRunner().invoke(main, ["run", str(file), "--noticed", "I,H", "--json"]).stdout
    assert json.loads(printed)["scenario"]["noticed"] == ["I", "H"]


@pytest.mark.parametrize(
    ("noticed", "escapes"),
    [
        # A stay with a mean of m is survived, at a rate of 0.5, with chance 1 / (1 + m / 2).
        ("I", 0.2 * (1 / 2) * (1 / 2.5) + 0.8 * (1 / 2)),
        ("A", (1 / 2) * (1 / 2.5)),
        ("P,I", 0.2 * (1 / 2) * (1 / 2.5) + 0.8),
    ],
)
def test_a_neighbour_runs_the_risk_of_the_states_before_detection(noticed, escapes):
    model = ec.Model(COURSE, transmission=0.5, time="continuous", noticed=noticed)
    pair, keys = ec.Network.from_edges([(0, 1)]), {"start": {"P": [0]}, "interventions": [ISOLATE]}
    spared = ec.simulate(pair, model, runs=20_000, seed=1, **keys)["S"][:, -1]
    assert abs(spared.mean() - escapes) < 4.5 * math.sqrt(escapes * (1 - escapes) / len(spared))
    for theory in ("pairwise", "message_passing"):
        assert ec.predict(pair, model, theory=theory, **keys)["S"][-1] == pytest.approx(escapes, abs=0.002)


@pytest.mark.parametrize("theory", ["well_mixed", "degree_based", "individual"])
def test_in_mean_field_isolation_weakens_the_noticed_states_alone(theory):
    network, keys = ec.networks.erdos_renyi(300, mean_degree=8, seed=1), {"initial": 5, "steps": 30, "theory": theory}
    model = ec.Model(COURSE, transmission=0.06, time="continuous", noticed="I")
    weakened = model.replace(transitions=[COURSE[0].replace(by={"P": 1, "I": 0.2, "A": 1}), *COURSE[1:]])
    isolated = ec.predict(network, model, interventions=[ISOLATE], **keys)
    assert isolated["S"] == pytest.approx(ec.predict(network, weakened, **keys)["S"])


def test_a_case_stays_detected_which_theory_refuses_to_guess():
    model = ec.Model("SEIR", transmission=1, noticed="E")
    keys = {"start": {"E": [0]}, "interventions": [ISOLATE | {"share": 1}]}
    assert (ec.simulate(RING, model, **keys).cases == 1).all()
    assert (
        ec.simulate(RING, model.replace(noticed="R"), initial=[0], interventions=keys["interventions"]).cases == 8
    ).all()
    with pytest.raises(ValueError, match="after a case has left the noticed states"):
        ec.predict(RING, model, **keys)


def test_covid_with_no_test_is_as_with_a_perfect_test_of_the_ill():
    scenario = ec.Scenario(network="erdos_renyi", nodes=500, model="covid", initial=10, runs=400)
    untested, tested = (
        ec.run(scenario.replace(interventions=[ISOLATE, *more])).cases
        for more in ([], [{"action": "test", "states": ["I"]}])
    )
    assert abs(untested.mean() - tested.mean()) < 4.5 * np.hypot(untested.std(), tested.std()) / 20
    assert untested.mean() > 100


@pytest.mark.slow
@pytest.mark.parametrize("time", ["discrete", "continuous"])
@pytest.mark.parametrize("noticed", ["I", "P", "H"])
@pytest.mark.parametrize("name", ON_DETECTION)
def test_it_matches_the_slow_simulator(name, noticed, time):
    model = ec.Model(COURSE, transmission=0.2, time=time, noticed=noticed)
    arguments = {"start": {"P": [0], "I": [4]}, "interventions": [ON_DETECTION[name]]}
    slow = [SlowRun(Contacts(RING), model, 7, seed, **arguments) for seed in range(300)]
    assert_same_means(ec.simulate(RING, model, steps=7, runs=6000, seed=1, **arguments), slow)


def test_an_own_model_that_was_stored_with_isolation_runs_as_it_did():
    keys = {"nodes": 50, "model": "own", "transitions": [move.to_dict() for move in COURSE], "interventions": [ISOLATE]}
    meant = ec.Scenario(**keys, noticed="infectious")
    assert ec.Scenario.from_toml(tomli_w.dumps({"format": 1, **keys})) == meant
    assert ec.Scenario.from_query(join_query({"format": 1, **keys})) == meant
    assert ec.Scenario.from_toml(tomli_w.dumps({"format": 2, **keys})).noticed is None
    for others in ({"interventions": []}, {"interventions": [ISOLATE, {"action": "test"}]}, {"model": "covid"}):
        assert ec.Scenario.from_toml(tomli_w.dumps({"format": 1, **keys, **others})).noticed is None
        assert ec.Scenario.from_query(join_query({"format": 1, **keys, **others})).noticed is None
