"""Aims, triggers and costs, on networks so small that the answers can be worked out by hand."""

import math

import networkx as nx
import numpy as np
import pytest

import epicore as ec
from tests.simulation.paths import on_every_path
from tests.simulation.reference import Contacts, SlowRun, assert_same_means

pytestmark = pytest.mark.slow

T, D = ec.Transition, ec.Duration


def assert_near(values, expected):
    """Within 4.5 standard errors."""
    assert abs(np.mean(values) - expected) <= 4.5 * np.std(values) / math.sqrt(len(values)) + 1e-9


def pair_in_two_relations():
    graph = nx.MultiGraph(
        [("a", "b", {"relation": "home", "weight": 4}), ("a", "b", {"relation": "school", "weight": 1})]
    )
    return ec.Network.from_networkx(graph)


@pytest.mark.parametrize(("closed", "risk"), [(None, 1 - 0.9**5), ("school", 1 - 0.9**4), ("home", 0.1)])
def test_closing_one_relation_of_a_pair_leaves_the_other(closed, risk):
    closures = [{"action": "close_links", "relation": closed}] * bool(closed)
    model = ec.Model("SIR", transmission=0.1)
    for runs in on_every_path(pair_in_two_relations(), model, initial=["a"], interventions=closures, runs=20_000):
        assert_near(runs.cases - 1, risk)
        shares = runs.transmissions(runs=600).by_relation().set_index("relation")
        home = {None: 0.8, "school": 1, "home": 0}[closed]
        assert abs(shares["share"]["home"] - home) <= 4.5 * math.sqrt(home * (1 - home) / shares["infections"].sum())


def school():
    """Two classes of three, in a line, so that a certain infection takes one step along each edge."""
    return ec.Network.from_edges([(n, n + 1) for n in range(5)]).with_attributes({"class": list("AAABBB")})


ILL_FOR_NINE = ec.Model([T("S", "I", by="I"), T("I", "R", after=D("fixed", mean=9))], transmission=1, unit="day")


def test_a_class_closes_for_six_days_at_its_second_case():
    closure = ec.Intervention("close_links", start_cases=2, within="class", duration=6, label="Class closure")
    runs = ec.simulate(school(), ILL_FOR_NINE, initial=[0], interventions=[closure], runs=2)
    days = runs.trace(0).to_dataframe().query("state == 'I'")["day"]
    assert days.tolist() == [0, 1, 8, 9, 10, 17]
    assert runs.intervention_steps[0].tolist() == [[1, 7]]
    assert runs.costs().iloc[0, :4].tolist() == ["Class closure", 1, "person-days closed", 2 * 3 * 6]


def test_a_trigger_fires_again_only_if_told_to():
    for repeat, closures in ((False, 1), (True, 3)):
        closure = ec.Intervention("close_links", start_cases=2, duration=2, repeat=repeat)
        runs = ec.simulate(school(), ILL_FOR_NINE, initial=[0], interventions=[closure], runs=1)
        assert runs.costs()["value"].item() == closures * 6 * 2


def test_weekends_recur_without_limit():
    weekends = ec.Intervention("scale_transmission", factor=0, start=5, duration=2, every=7)
    line = ec.Network.from_edges([(n, n + 1) for n in range(100)])
    runs = ec.simulate(line, ec.Model("SI", transmission=1), initial=[0], interventions=[weekends], runs=1)
    assert runs.steps == 19 * 7 + 5


def test_a_run_rests_though_its_calendar_does_not():
    policies = [
        {"action": "close_links", "group": {"class": "B"}},
        {"action": "cap_contacts", "contacts": 5, "duration": 1, "every": 2},
    ]
    runs = ec.simulate(school(), ec.Model("SI", transmission=1), initial=[0], interventions=policies, runs=1)
    assert (runs.steps, runs.cases.item()) == (2, 3)


def test_one_that_never_starts_says_so():
    masks = ec.Intervention("scale_transmission", factor=0.5, start_cases=50)
    runs = ec.simulate(school(), ILL_FOR_NINE, initial=[0], interventions=[masks], runs=2)
    assert runs.costs().loc[0, ["started", "value"]].tolist() == [0, 0]
    assert "Transmission × 0.5 (never started)" in [layer.label for layer in runs.plot()]


@pytest.mark.parametrize("time", ["discrete", "continuous"])
def test_tests_isolation_and_quarantine_are_counted(time):
    star = ec.Network.from_edges([(0, leaf) for leaf in range(1, 11)])
    policies = [
        {"action": "test", "share": 0.8, "sensitivity": 0.5, "delay": 2},
        {"action": "isolate", "share": 0.9},
        {"action": "trace", "sensitivity": 0.7, "share": 0.5, "delay": 1, "period": 14},
        {"action": "ring_vaccinate", "sensitivity": 0.3},
        {"action": "test", "interval": 4, "sensitivity": 0, "group": {"hub": "no"}},
    ]
    star, model = star.with_attributes({"hub": ["yes", *["no"] * 10]}), ILL_FOR_NINE.replace(transmission=0, time=time)
    runs = ec.simulate(star, model, initial=[0], interventions=policies, runs=20_000, seed=1)
    for costs, expected in zip(runs.run_costs.T, (0.8, 0.4 * 0.9 * 7, 0.4 * 3.5 * 14, 0.4 * 3, 30), strict=True):
        assert_near(costs, expected)


def test_every_engine_gives_the_same_costs():
    policies = [
        {"action": "isolate", "share": 0.5, "start": 1, "end": 3},
        {"action": "vaccinate", "doses": 2, "nodes": [5, 4, 3], "start": 1},
        {"action": "scale_transmission", "factor": 0.5, "start_prevalence": 0.3, "end": 2},
    ]
    model = ec.Model("SIR", transmission=0, recovery=0.5)
    for runs in on_every_path(school(), model, initial=[0, 1], interventions=policies, runs=20_000):
        for costs, expected in zip(runs.run_costs.T, (0.5 * 2 * (0.5 + 0.25), 3, 0.5 * 6 * 2), strict=True):
            assert_near(costs, expected)


@pytest.mark.parametrize("time", ["discrete", "continuous"])
def test_cases_are_imported_at_their_rate_with_no_first_case(time):
    imports = ec.Intervention("import_cases", rate=0.6, end=10)
    runs = ec.simulate(
        school(), ec.Model("SI", transmission=0, time=time), start={}, interventions=[imports], runs=20_000, seed=1
    )
    assert not runs["I"][:, 0].any()
    assert_near(runs.cases, 6 * (1 - math.exp(-1)))
    assert (runs.run_costs[:, 0] == runs.cases).all()


@pytest.mark.parametrize(
    ("protection", "risk"), [("leaky", 1 - math.exp(-2 * 0.3)), ("all_or_nothing", 0.3 * (1 - math.exp(-2)))]
)
def test_a_partial_vaccine(protection, risk):
    model = ec.Model("SI", transmission=1, time="continuous", efficacy=0.7, protection=protection)
    runs = ec.simulate(
        ec.Network.from_edges([(0, 1)]), model, initial=[0], vaccinated=[1], steps=2, runs=20_000, seed=1
    )
    assert_near(runs.cases - 1, risk)


def test_policies_are_compared_on_cost_and_benefit(tmp_path):
    scenario = ec.Scenario(network=school(), model=ILL_FOR_NINE, initial=[0], runs=8)
    policies = {
        "Close B": {"action": "close_links", "group": {"class": "B"}},
        "Test and isolate": [{"action": "test"}, {"action": "isolate", "share": 1}],
        "Too late": {"action": "close_links", "start_cases": 9, "duration": 1},
    }
    comparison = ec.compare_policies(scenario, policies)
    assert (comparison.baseline, comparison.horizon) == (6, 14)
    assert comparison.table[["policy", "averted", "unit", "cost"]].to_numpy().tolist() == [
        ["Close B", 3, "person-days closed", 3 * 14],
        ["Test and isolate", 5, "tests", 1],
        ["Test and isolate", 5, "person-days isolated", 9],
        ["Too late", 0, "person-days closed", 0],
    ]
    assert comparison.notes == ["Too late never started."]
    ec.export(comparison, tmp_path, only=["policies.csv", "policies.svg", "reproduce.py"])
    assert "ec.compare_policies(scenario, policies)" in (tmp_path / "reproduce.py").read_text("utf-8")
    with pytest.raises(ValueError, match="set steps"):
        ec.compare_policies(scenario, {"Open borders": {"action": "import_cases", "rate": 1}})


def test_the_case_that_sets_a_policy_off_is_followed_up():
    isolation = ec.Intervention("isolate", share=1, period=50, start_prevalence=0.3)
    model = ILL_FOR_NINE.replace(time="continuous", transmission=5)
    assert (ec.simulate(school(), model, initial=[0], interventions=[isolation], seed=1).cases == 2).all()


PLAIN, LATE = {"action": "isolate", "share": 0.5}, {"start": 2, "end": 4}
ISOLATIONS = {
    "reaches earlier cases, and ends with its term": [PLAIN | LATE | {"share": 0.9}],
    "the largest share rules": [PLAIN, PLAIN | LATE | {"share": 0.7}],
    "waits for a test": [PLAIN | {"share": 0.9}, {"action": "test", "delay": 1, "share": 0.6}],
    "a period reaches only new cases, and is served in full": [PLAIN | LATE | {"share": 0.9, "period": 3}],
    "a delay, while infected": [PLAIN | {"share": 0.9, "delay": 1}],
    "both at once": [PLAIN | LATE, PLAIN | {"period": 2}],
}


@pytest.mark.parametrize("time", ["discrete", "continuous"])
@pytest.mark.parametrize("name", ISOLATIONS)
def test_both_effects_of_isolation_match_the_slow_simulator(name, time):
    """Neighbours end cases here too, unless those are cut off; infecting nobody does not spare them."""
    course = [T("S", "I", by="I"), T("I", "R", by={"S": 0.5}), T("I", "S", after=D("fixed", mean=4))]
    network, model = (
        ec.Network.from_networkx(nx.circulant_graph(8, [1, 2])),
        ec.Model(course, transmission=0.2, time=time),
    )
    arguments = {"start": {"I": [0, 1, 4]}, "interventions": ISOLATIONS[name]}
    slow = [SlowRun(Contacts(network), model, 7, seed, **arguments) for seed in range(600)]
    for runs in on_every_path(network, model, steps=7, runs=6000, **arguments):
        assert_same_means(runs, slow)
