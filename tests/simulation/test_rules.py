"""Rules in Python, and the run that pauses under them."""

import math
import traceback

import networkx as nx
import numpy as np
import pytest

import epicore as ec
from epicore.experiment import Experiment
from epicore.simulation.engines.queue import PausedRun, QueueEngine, Stretch

LINE = ec.Network.from_networkx(nx.path_graph("abcdefgh"))
TOWN = ec.networks.town(400, seed=1)
SI = ec.Model("SI", transmission=1)
MODELS = [ec.Model("SEIRS", transmission=0.15, recovery=0.3), ec.Model("covid", transmission=0.15)]


def assert_alike(one, other, since=0):
    """Each mean is within 5 standard errors."""
    for state in one.states:
        error = np.sqrt(one[state].var(axis=0) / one.n_runs + other[state].var(axis=0) / other.n_runs)
        assert (abs(one[state].mean(axis=0) - other[state].mean(axis=0)) <= 5 * error + 0.02)[since:].all()


@pytest.mark.parametrize("model", MODELS, ids=str)
def test_a_rule_sees_each_run_once_at_each_step_as_it_is_reported(model):
    seen, campaign = [], {"action": "vaccinate", "doses": 5, "strategy": "degree"}

    def rule(now):
        seen.append((now.run, now.time))
        for state in ("I", "V"):
            now.record(state, now.count(state))

    runs = ec.simulate(TOWN, model, rule=rule, interventions=[campaign], initial=5, steps=30, runs=70, seed=1)
    runs.trace(69), runs.attack_rates("age") if not runs.unfinished.any() else runs.split("age")
    assert seen == [(run, step) for run in range(70) for step in range(31)]
    assert all(np.array_equal(runs.recorded[state], runs[state]) for state in ("I", "V"))


def test_a_move_acts_at_once_and_shows_at_the_next_step():
    def rule(now):
        if now.count("I") >= 3:
            now.move(now.nodes("I"), "R")
            assert (now.count("I"), now.nodes("R")) == (0, ["a", "b", "c"])
        if now.time == 5:
            now.move(["h"], "I")

    model = ec.Model("SIR", transmission=1, recovery=0)
    runs = ec.simulate(LINE, model, rule=rule, initial=["a"], steps=6, runs=2)
    assert runs["I"][1].tolist() == [1, 2, 3, 0, 0, 0, 2]
    assert runs.cases.tolist() == [5, 5]
    assert sorted(runs.trace(1).to_networkx().edges) == [("a", "b"), ("b", "c"), ("h", "g")]
    assert runs.transmissions().cases()["secondary_cases"].sum() == 6


@pytest.mark.parametrize("apart", ["b", "c"])
def test_an_isolated_node_neither_infects_nor_is_infected_for_one_step(apart):
    def rule(now):
        if now.time in (1, 2):
            now.isolate([apart])

    runs = ec.simulate(LINE, SI, rule=rule, initial=["a"], steps=5, runs=2)
    assert runs["I"][1].tolist() == [1, 2, 2, 2, 3, 4]
    assert runs.trace(1).to_dataframe()["step"].tolist() == [0, 1, 4, 5]


@pytest.mark.parametrize("protection", ["leaky", "all_or_nothing"])
@pytest.mark.parametrize("time", ["discrete", "continuous"])
def test_a_rule_that_isolates_and_doses_follows_the_law_of_interventions(time, protection):
    model = ec.Model("SEIR", transmission=0.15, recovery=0.2, efficacy=0.6, protection=protection, time=time)
    town = TOWN.with_attributes({"away": {node: node % 3 == 0 for node in TOWN.labels}})
    dosed = list(town.labels[1::2])

    def rule(now):
        if 2 <= now.time < 7:
            now.isolate(town.labels[::3])
        if now.time == 0:
            now.vaccinate(dosed)

    closed = {"action": "close_links", "group": {"away": [True]}, "start": 2, "end": 7}
    given = {"initial": town.labels[:40:2], "steps": 12, "runs": 400, "seed": 1}
    ruled = ec.simulate(town, model, rule=rule, **given)
    assert_alike(ruled, ec.simulate(town, model, interventions=[closed], vaccinated=dosed, **given), since=1)


def test_a_scale_lasts_one_step():
    runs = ec.simulate(LINE, SI, rule=lambda now: now.time in (1, 2) and now.scale(0), initial=["a"], steps=5, runs=1)
    assert runs["I"][0].tolist() == [1, 2, 2, 2, 3, 4]


@pytest.mark.parametrize("model", MODELS, ids=str)
def test_a_rule_that_scales_follows_the_law_of_an_intervention(model):
    def rule(now):
        if 3 <= now.time < 9:
            now.scale(2.5, relation="home")
        if now.time >= 6:
            now.scale(0.3)

    masks = [
        {"action": "scale_transmission", "factor": 2.5, "relation": "home", "start": 3, "end": 9},
        {"action": "scale_transmission", "factor": 0.3, "start": 6},
    ]
    given = {"initial": 20, "steps": 12, "runs": 500, "seed": 1}
    assert_alike(ec.simulate(TOWN, model, rule=rule, **given), ec.simulate(TOWN, model, interventions=masks, **given))


def lottery(now):
    now.memory["doses"] = now.memory.get("doses", 0) + 1
    now.move(now.random.choice(now.nodes("S"), 2), "V")
    now.record("doses", now.memory["doses"])


def test_the_same_seed_gives_the_same_runs_and_each_has_its_own_memory_and_chance():
    given = {"rule": lottery, "initial": 5, "steps": 10, "runs": 130}
    one, same, other = (
        ec.simulate(TOWN, MODELS[1], seed=seed, workers=n, **given) for seed, n in [(1, 1), (1, 4), (2, 1)]
    )
    assert one.to_dataframe().equals(same.to_dataframe())
    assert not one.to_dataframe().equals(other.to_dataframe())
    assert (one.recorded["doses"] == np.arange(1, 12)).all()
    dosed = [one.trace(run).to_dataframe().query("state == 'V'")["node"].tolist() for run in (0, 129)]
    assert dosed[0] != dosed[1]
    assert len(dosed[1]) == one["V"][129, -1]


def test_a_run_that_outgrows_its_room_goes_on_without_calling_the_rule_again(monkeypatch):
    given = {"rule": lottery, "initial": 50, "steps": 10, "runs": 2, "seed": 1}
    expected, begin = ec.simulate(TOWN, MODELS[1], **given), QueueEngine.__init__

    def cramped(self, *arguments):
        begin(self, *arguments)
        self.n_entries = 3

    monkeypatch.setattr(QueueEngine, "__init__", cramped)
    runs = ec.simulate(TOWN, MODELS[1], **given)
    assert runs.to_dataframe().equals(expected.to_dataframe())
    assert np.array_equal(runs.recorded["doses"], expected.recorded["doses"])


def test_an_error_in_a_rule_comes_with_its_own_traceback():
    def faulty(now):
        return 1 / (3 - now.time)

    with pytest.raises(ZeroDivisionError) as raised:
        ec.simulate(LINE, SI, rule=faulty, runs=200, workers=2)
    assert traceback.extract_tb(raised.tb)[-1].name == "faulty"


@pytest.mark.parametrize(
    ("rule", "message"),
    [
        (lambda now: now.count("H"), "unknown state 'H'"),
        (lambda now: now.move(["z"], "I"), "'z'"),
        (lambda now: now.move("a", "I"), "list of labels"),
        (lambda now: now.scale(-1), "factor is a number, from 0 to 100"),
        (lambda now: now.scale(0.5, relation="work"), "unknown relation 'work'"),
        (lambda now: now.record("x", [1]), "a name and one number"),
        ("stop", "rule is a function"),
    ],
)
def test_a_mistake_is_named(rule, message):
    with pytest.raises(ValueError, match=message):
        ec.simulate(LINE, SI, rule=rule, runs=1)


def test_no_file_claims_to_repeat_runs_that_had_a_rule(tmp_path):
    runs = ec.simulate(ec.Scenario(network="town", nodes=300, runs=3, steps=5), rule=lottery)
    for save in (lambda: runs.scenario, lambda: ec.export(runs, tmp_path / "results")):
        with pytest.raises(ValueError, match="had a rule, which no scenario"):
            save()
    assert "a function of our own, “lottery”" in runs.methods()
    assert runs.plot() is not None


@pytest.mark.parametrize("model", [*MODELS, MODELS[1].replace(lifespan=ec.Duration(mean=30))], ids=str)
def test_a_copy_goes_on_as_the_run_itself_does_and_leaves_it_alone(model):
    isolation = [{"action": "isolate", "share": 0.5, "period": 3, "start_prevalence": 0.02}]
    experiment = Experiment.checked(TOWN, model, initial=10, interventions=isolation, steps=30, seed=1, rule=print)
    engine = ec.simulation.engines.choose_engine(experiment, 5)
    run = PausedRun(engine, 3, 30)
    run.go_on(Stretch(8))
    same, changed = run.copy(), run.copy()
    changed.go_on(Stretch(math.inf, scales=(0.0,) * len(TOWN.relations)))
    for each in (same, run):
        each.go_on(Stretch(math.inf))
    flows, other = run.result().flows, changed.result().flows
    assert all(map(np.array_equal, run.result(), same.result()))
    assert np.array_equal(flows[..., :9], other[..., :9])
    cases = [move.is_case for move in engine.moves]
    assert flows[cases, :, 9:].sum() > 0 == other[cases, :, 9:].sum()
