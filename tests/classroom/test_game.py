"""The game, against outbreaks that can be worked out by hand and against plain runs."""

import networkx as nx
import numpy as np
import pytest

import epicore as ec
from epicore.classroom import WITH, WITHOUT, ClassGame, GameRules, among_simulations, game_tables, public_trace
from epicore.classroom.game import Setup, screen_in_game
from epicore.classroom.game._debrief import habits_of

LINE = ec.Network.from_networkx(nx.path_graph("abcdef"))
T, D = ec.Transition, ec.Duration
# Exposed for a step, infectious unawares for one, and ill for two.
CERTAIN = ec.Model(
    [
        T("S", "E", by=["P", "I"]),
        *(T(*move, after=D("fixed", mean=steps)) for move, steps in (("EP", 1), ("PI", 1), ("IR", 2))),
    ],
    transmission=1,
    noticed=["I"],
)
ON_A_LINE = ec.Scenario(network=LINE, model=CERTAIN, initial=["a"])


def begun(scenario, students=0, seed=1, places=500, **rules):
    network = scenario.build_network()
    return ClassGame.begun(scenario, network, GameRules(**rules), students=students, places=places, seed=seed)


def stored_and_read(game):
    return ClassGame.from_stored(Setup(*game.setup.stored), game.stored_past(), finished=game.finished)


def played(game, choose):
    """To its end. `choose` is given a place's knowledge."""
    while not game.finished:
        game = game.advanced({place: choose(known) for place, known in enumerate(game.knowledge())}, 1)
    return game


def infections(game):
    table = game.trace.to_dataframe()[game.trace.is_case]
    return dict(zip(table["node"], table["step"], strict=True))


def test_students_sit_outwards_from_a_first_case_in_any_order_and_are_none_while_there_is_room():
    assert begun(ON_A_LINE).setup.seats.tolist() == [0, 1, 2, 3, 4, 5]
    seats = np.array([begun(ON_A_LINE, students=3, seed=seed).setup.seats for seed in range(12)])
    assert (np.sort(seats[:, :3]) == [1, 2, 3]).all()
    assert set(seats[:, 0]) == {1, 2, 3}
    assert sorted(begun(ON_A_LINE, students=6).setup.seats) == [0, 1, 2, 3, 4, 5]


def test_with_everybody_out_it_runs_down_the_line_and_finishes_by_itself():
    game = begun(ON_A_LINE).advanced({}, 100)
    assert infections(game) == {"a": 0, "b": 1, "c": 3, "d": 5, "e": 7, "f": 9}
    assert (game.finished, game.step) == (True, 13)


def test_staying_home_lasts_and_a_test_tells_of_the_next_step():
    game = begun(ON_A_LINE).advanced({1: "home", 2: "test"}, 2)
    assert infections(game) == {"a": 0}
    assert game.at_home().tolist() == [1]
    game = game.advanced({1: "test"}, 1)  # Caught, but not yet infectious.
    assert game.knowledge()[1]["test"] == ["step 3", False]
    game = game.advanced({1: "test"}, 1)
    known = game.knowledge()[1]
    assert (known["test"], known["condition"], known["cost"]) == (["step 4", True], None, 2 * 2 + 2 * 1)
    assert game.knowledge()[2]["cost"] == 1
    game = game.advanced({1: "home"}, 50)
    assert infections(game) == {"a": 0, "b": 3}
    assert game.knowledge()[1]["cost"] == 6 + 3 * 2 + 2 * 5


def test_the_few_doses_go_by_lot_and_protect():
    lucky = set()
    for seed in range(10):
        game = begun(ON_A_LINE, seed=seed).advanced({3: "dose", 4: "dose"}, 1)
        [place] = [place for place, known in enumerate(game.knowledge()) if known["dosed"]]
        assert game.knowledge()[7 - place]["missed_dose"]
        assert [*infections(game.advanced({}, 50))] == [*"abcd"[:place]]
        lucky.add(place)
    assert lucky == {3, 4}


def test_a_phone_cannot_tell_the_states_without_symptoms_apart():
    scenario = ec.Scenario(network="erdos_renyi", nodes=60, mean_degree=6, model="covid", r0=3, initial=4)
    game, by_state = begun(scenario), {}
    ill_before = set()
    while not game.finished and game.step < 25:
        table = game.trace.to_dataframe()
        state = table.groupby("node")["state"].last().reindex(range(60), fill_value="S")
        graph = game.setup.network.to_networkx()
        for node, known in zip(game.setup.seats.tolist(), game.knowledge(), strict=True):
            assert known["ill_contacts"] == sum(state[other] in "IH" for other in graph[node])
            ill_before |= {node} if state[node] in "IH" else set()
            if node not in ill_before:
                own = {
                    key: known[key]
                    for key in known.keys() - {"step", "when", "contacts", "ill_contacts", "mentions", "ill"}
                }
                by_state.setdefault(state[node], []).append(own)
        game = game.advanced({}, 1)
    assert by_state.keys() >= {*"SEPAR"}
    assert all(own == by_state["S"][0] for each in by_state.values() for own in each)


def test_the_big_screen_shows_only_symptoms():
    seen = public_trace(begun(ON_A_LINE).advanced({}, 4))
    assert sorted(seen.to_dataframe().iloc[:, :3].values.tolist()) == [[1, 0, "I"], [3, 0, "R"], [3, 1, "I"]]
    assert (seen.infector < 0).all()
    game = begun(ec.Scenario(nodes=60, model="covid", hospitalised=0.5, fatal=0.5, initial=9)).advanced({}, 40)
    assert public_trace(game).count("I").tolist() == game.trace.count("IH").tolist()
    assert public_trace(game).count("D")[-1] == game.trace.count("D")[-1] > 0


def test_a_screen_names_classmates_and_the_story_names_the_infector():
    game, names = begun(ON_A_LINE).advanced({}, 1), {0: "Ana", 1: "Ben"}
    screen = screen_in_game(game.knowledge()[1], "out", names)
    assert screen["title"] == "You feel well"
    assert screen["lines"] == ["You have 2 contacts: Ana and 1 other.", "1 of them has symptoms: Ana."]
    story = screen_in_game(game.advanced({0: "out", 1: "out"}, 50).knowledge()[1], "out", names)
    assert story["lines"] == [
        "You caught it from Ana (step 1).",
        "You caused 1 case.",
        "You spent 10 points, which puts you in place 1 of 2.",
    ]


@pytest.mark.parametrize(
    "keys",
    [
        {"nodes": 40, "model": "covid", "initial": 3},
        {"network": "town", "nodes": 200, "model": "covid_by_age", "initial": 9, "vaccinated_fraction": 0.1},
        {
            "nodes": 40,
            "model": "SIRS",
            "transmission": 0.2,
            "recovery": 0.3,
            "lifespan": D(mean=20),
            "weights": "poisson",
            "mean_weight": 2,
        },
        {"network": "activity_driven", "nodes": 50, "model": "SI", "transmission": 0.9, "initial": 9},
        {"network": ec.networks.town(150, seed=2).changed(recipe=None), "model": "influenza", "initial": 9},
        {"nodes": 40, "model": "two_strains", "interventions": [{"action": "import_cases", "rate": 0.5}]},
    ],
    ids=["covid", "town", "births", "timed", "own network", "imports"],
)
def test_a_game_that_is_stored_after_each_step_goes_as_one_that_is_not(keys):
    random, kept = np.random.default_rng(1), begun(ec.Scenario(**keys), students=20)
    restarted = kept
    for _ in range(5):
        chosen = dict(enumerate(random.choice(["out", "out", "home", "test", "dose"], 20)))
        kept, restarted = kept.advanced(chosen, 2), stored_and_read(restarted).advanced(chosen, 2)
    assert kept.step > 2
    assert restarted.trace.to_dataframe().equals(kept.trace.to_dataframe())
    assert restarted.ended().knowledge() == stored_and_read(kept.ended()).knowledge()
    assert len(game_tables(kept, {0: "Ana"})["line_list.csv"]()) == kept.trace.is_case.sum()


def test_a_file_that_has_gone_is_not_missed(tmp_path):
    (path := tmp_path / "line.csv").write_text("source,target\na,b\nb,c\nc,d\n")
    game = begun(ec.Scenario(file=path, model=CERTAIN, initial=["a"]))
    path.unlink()
    assert infections(stored_and_read(game).advanced({}, 50)) == {"a": 0, "b": 1, "c": 3, "d": 5}


def test_a_past_that_this_version_would_not_repeat_is_kept_and_not_replaced():
    game = begun(ON_A_LINE).advanced({}, 4)
    other = ClassGame.from_stored(game.setup, game.stored_past(), finished=False)
    other.trace.node[-1] = 5
    with pytest.raises(ValueError, match="another version"):
        other.advanced({}, 1)


@pytest.mark.parametrize(
    ("keys", "students", "message"),
    [
        ({"nodes": 20}, 21, "21 students need as many nodes"),
        ({"nodes": 10_001}, 1, "at most 10,000 nodes"),
        ({"nodes": 20, "model": CERTAIN.replace(noticed=None)}, 1, "who has symptoms"),
    ],
)
def test_what_cannot_be_played_is_refused(keys, students, message):
    with pytest.raises(ValueError, match=message):
        begun(ec.Scenario(**keys), students)


def test_the_files_name_the_students():
    game = begun(ON_A_LINE).advanced({1: "test"}, 1).advanced({1: "out", 2: "home"}, 1).advanced({2: "out"}, 3)
    tables = {name: make() for name, make in game_tables(game, {1: "Ben", 2: "Cy"}).items()}
    assert tables["line_list.csv"].to_csv(index=False).splitlines() == [
        "node,student,infector,secondary_cases,E,P,I,R,steps_at_home,tests",
        "Simulated 0,False,,1,,0,1,3,0,0",
        "Ben,True,Simulated 0,1,1,2,3,5,0,1",
        "Cy,True,Ben,1,3,4,5,,1,0",
        "Simulated 3,False,Cy,0,5,,,,0,0",
    ]
    assert tables["choices.csv"].loc[1].tolist() == [1, "Ben", "had an ill contact", "out", False]
    assert tables["trace.csv"].query("node == 'Ben'")["state"].tolist() == [*"EPIR"]


def test_habits_are_those_of_the_step_or_else_of_any():
    habits = habits_of(begun(ON_A_LINE).advanced({4: "home", 5: "out"}, 1).advanced({4: "out", 5: "out"}, 1))
    assert habits[:, 0].tolist() == [[0.5, 0.5, 0, 0], [1, 0, 0, 0], [0.75, 0.25, 0, 0]]
    assert (habits[:, 1:, 0] == 1).all()


@pytest.mark.slow
def test_a_class_that_stays_home_when_ill_is_simulated_as_isolation_is():
    """Both means are within 4 standard errors of plain runs."""
    model = ec.Model(
        [T("S", "P", by=["P", "I"]), T("P", "I", after=D("fixed", mean=2)), T("I", "R", after=D("fixed", mean=3))],
        noticed=["I"],
        transmission=0.1,
    )
    scenario = ec.Scenario(network="erdos_renyi", nodes=60, mean_degree=6, model=model, initial=4)
    game = played(begun(scenario, 60), lambda known: "home" if known["condition"] else "out")
    debrief = among_simulations(game, 300, ["degree_based"])
    plain = game.setup.scenario.replace(runs=2000, steps=debrief.runs[WITH].steps, seed=7)
    for key, interventions in ((WITHOUT, []), (WITH, [{"action": "isolate", "share": 1}])):
        ours, theirs = debrief.runs[key].cases, ec.run(plain.replace(interventions=interventions)).cases
        assert abs(ours.mean() - theirs.mean()) < 4 * np.sqrt(ours.var() / 300 + theirs.var() / 2000)
    assert debrief.runs[WITH].cases.mean() < 0.6 * debrief.runs[WITHOUT].cases.mean()
    table = debrief.table()
    assert table["with_degree_based"].max() < 0.7 * table["without_degree_based"].max()
    assert table["class"].dropna().tolist() == game.trace.count("PI").tolist()


@pytest.mark.parametrize("model", ["SIS", "covid"])
def test_a_trace_counts_as_its_run_does(model):
    runs = ec.run(ec.Scenario(nodes=80, model=model, initial=5, vaccinated_fraction=0.2, steps=15, runs=1))
    for state in runs.states:
        assert runs.trace(0).count([state]).tolist() == runs[state][0].tolist()
