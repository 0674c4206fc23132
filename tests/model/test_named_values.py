"""A name in place of a number changes nothing but how that number is reached."""

import json
import pickle

import numpy as np
import pytest
from click.testing import CliRunner

import epicore as ec
from epicore.cli import main
from epicore.model import PRESETS

T, D = ec.Transition, ec.Duration
TOWN = ec.networks.town(300, seed=1)
NUMBERS = {"hidden": 0.3, "weak": 0.5, "ill": 5, "spread": 2, "pace": 0.25, "child": 0.4}


def course(hidden, weak, ill, spread, pace, child, rest, **keys):
    moves = [
        T("S", "E", by={"I": 1, "A": weak}),
        T("E", {"A": hidden, "I": rest}, after=D("exponential", rate=pace)),
        T("I", "R", after=D("gamma", mean=ill, sd=spread)),
        T("A", "R", after=D("exponential", mean=ill)),
    ]
    return ec.Model(moves, transmission=0.1, susceptibility={"age": {"child": child}}, **keys)


def named(**keys):
    return course(*NUMBERS, "rest", parameters=NUMBERS, **keys)


def plain(time="discrete", **changes):
    numbers = NUMBERS | changes
    return course(**numbers, rest=round(1 - numbers["hidden"], 9), time=time)


def answers(model):
    runs = ec.simulate(TOWN, model, initial=3, runs=20, seed=1)
    yield from (runs[state] for state in runs.states)
    yield ec.predict(TOWN, model, initial=3, steps=10)["A"]
    yield ec.reproduction_number(TOWN, model), ec.threshold(TOWN, model), ec.outbreak_chance(TOWN, model)
    infected = [0, *TOWN.outgoing.indices[: TOWN.degrees[0]][:2].tolist()]
    yield ec.find_source(TOWN, model, infected=infected, step=12, seed=1).to_numpy()
    yield ec.vaccinate(TOWN, strategy="model_based", doses=3, model=model)


@pytest.mark.slow
@pytest.mark.parametrize("time", ["discrete", "continuous"])
def test_every_verb_answers_as_it_does_with_the_numbers_written_out(time):
    changes = {"hidden": 0.6, "weak": 0.2, "ill": 7, "spread": 1, "pace": 0.5, "child": 1.5}
    for ours, theirs in zip(answers(named(time=time).replace(**changes)), answers(plain(time, **changes)), strict=True):
        np.testing.assert_allclose(ours, theirs, rtol=1e-9)


def test_the_presets_are_models_like_any_other():
    own = ec.Model([T("S", "I", by="I"), T("I", "R", after=D(rate="recovery"))], transmission=0.1, recovery=0.4)
    runs = (
        ec.simulate(TOWN, model, runs=64, seed=1) for model in (own, ec.Model("SIR", transmission=0.1, recovery=0.4))
    )
    np.testing.assert_array_equal(*(each["I"] for each in runs))
    assert own.replace(same_step_recovery=True).chain.skipped == 0.4


@pytest.mark.parametrize("time", ["discrete", "continuous"])
def test_a_rate_of_0_means_never(time):
    moves = [T("S", "I", by="I"), T("I", "R", after=D(rate=0)), T("I", "D", after=D("fixed", mean=3))]
    runs = ec.simulate(TOWN, ec.Model(moves, time=time), initial=5, runs=10, seed=1)
    assert not runs["R"].any()
    np.testing.assert_array_equal(runs["D"][:, -1], runs.cases)


@pytest.mark.parametrize("kind", PRESETS)
def test_a_presets_transitions_have_numbers_and_keep_their_names_in_a_model_of_your_own(kind):
    model = ec.Model(kind, transmission=0.1)
    assert all(move.after.expected > 0 for move in model.transitions if move.after)
    own = ec.Model(pickle.loads(pickle.dumps(model)).transitions, time=model.time)
    assert (own.written, dict(own.parameters)) == (model.written, dict(model.parameters))
    assert json.dumps([move.to_dict() for move in model.transitions])


def test_a_number_written_over_a_name_replaces_it():
    covid = ec.Model("covid", ill=7, hidden=0.4)
    moves = list(covid.transitions)
    moves[3] = moves[3].replace(after=moves[3].after.replace(mean=9))
    own = covid.replace(transitions=moves)
    assert (own.transitions[3].after.mean, own.hidden, own.transitions[1].target["P"]) == (9, 0.4, 0.6)
    with pytest.raises(ValueError, match="ill has no meaning here"):
        own.replace(ill=3)


def test_the_hospitalised_share_and_a_childs_susceptibility_can_be_swept():
    scenario = ec.Scenario(network="town", nodes=400, model="covid", transmission=0.2, initial=5, runs=32, fatal=1)
    options = {"measures": ["final_all(D)", "final_size_all"], "theories": [], "progress": False}
    table = ec.sweep(scenario, {"hospitalised": [0, 1], "hidden": [0]}, **options)
    none, _, dead, cases = table["value"]
    assert (none, dead) == (0, cases)
    by_name = scenario.replace(susceptibility={"age": {"child": "child"}}, child=1)
    named, dotted = (
        ec.sweep(each, {key: [0, 2]}, **options)["value"]
        for each, key in ((by_name, "child"), (scenario, "susceptibility.age.child"))
    )
    assert named.tolist() == dotted.tolist()
    assert named[1] < named[3]


def test_replace_takes_every_key_of_a_sweep():
    masks = {"action": "scale_transmission", "factor": 0.5, "start": 1, "end": 3}
    scenario = ec.Scenario(model="covid", weights="relations", relations={"a": (1, 1)}, interventions=[masks])
    parts = {"interventions.0.start": 5, "interventions.0.end": 9, "transitions.3.mean": 4, "relations.a": 3}
    changed = scenario.replace(**parts, **{"start.E": 4}, hidden=0.1)
    assert (changed.interventions[0].start, changed.relations[0][1], changed.start["E"]) == (5, 3, 4)
    assert (changed.uncalibrated_model().transitions[3].after.mean, changed.hidden) == (4, 0.1)


def test_one_diseases_numbers_do_not_follow_a_file_into_another():
    stored = ec.Scenario.from_toml(ec.Scenario(model="covid", latent=2).to_toml())
    assert (stored.replace(model="influenza").ill, stored.replace(model="influenza").latent) == (3, 2)
    assert stored.replace(model="SIR").replace(model="covid") == stored


def test_the_command_line_takes_any_name():
    def stated(options):
        result = CliRunner().invoke(main, f"run --nodes 50 --model covid --transmission 0.1 --json {options}".split())
        return json.loads(result.stdout)["scenario"]["parameters"] if result.exit_code == 0 else result.stderr

    assert stated("--ill 7 --hospital-stay=3") == stated("--parameters ill=7,hospital_stay=3") != stated("")
    assert "did you mean 'hospitalised'" in stated("--hospitalized 0.1")


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: course(*NUMBERS, "rest"), "has no number; give it one"),
        (lambda: named(hiden=0.2), "did you mean 'hidden'"),
        (lambda: named().replace(parameters={"other": 1}), "unknown setting 'other'"),
        (lambda: named().replace(hidden=1.2), "hidden is a share, from 0 to 1; got 1.2"),
        (lambda: named().replace(pace=2), "pace is a probability per step"),
        (lambda: named().replace(ill="long"), "ill is a time"),
        (lambda: named().replace(spread=500), "I → R: a duration's sd"),
        (lambda: course(*NUMBERS, 0.5, parameters=NUMBERS), "shares add to 0.8"),
        (lambda: T("S", {"I": "rest", "A": "rest"}, by="I"), "only one share"),
        (lambda: D("fixed", mean="rest"), "another name"),
        (lambda: D("fixed", mean="two words"), "the name of a parameter"),
        (lambda: ec.Model([T("S", "I", by={"I": "nodes"})], parameters={"nodes": 1}), "a key of scenarios"),
        (lambda: ec.Model("covid", recovery=0.2), "whose parameters are hidden_strength"),
        (lambda: ec.Scenario(model="covid", illness=3), "unknown setting 'illness'"),
    ],
)
def test_a_bad_name_or_number_is_refused_with_its_cause(make, cause):
    with pytest.raises(ValueError, match=cause):
        make()
