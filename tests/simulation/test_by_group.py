"""Values that differ by group, and results for groups."""

import itertools
import pickle

import networkx as nx
import numpy as np
import pytest
from scipy.linalg import expm

import epicore as ec

T, D, G = ec.Transition, ec.Duration, ec.ByGroup
AGES = [0, 17, 17.9, 18, 64, 65, 101]
BANDS = {"0-17": 1, "18-64": 2, "65+": 3}


def aged(ages, graph=None):
    network = ec.Network.from_networkx(graph or nx.path_graph(len(ages)))
    return network.with_attributes({"age": dict(enumerate(ages))})


def ill_for(value, network):
    model = ec.Model([T("S", "I", by="I"), T("I", "R", after=D("fixed", mean=value))], transmission=0)
    changes = ec.simulate(network, model, initial=network.n_nodes, runs=1).trace(0).to_dataframe()
    return changes.query("state == 'R'").sort_values("node")["step"].tolist()


def test_a_band_includes_its_last_whole_year():
    assert ill_for(G("age", BANDS), aged(AGES)) == [1, 1, 1, 2, 2, 3, 3]
    assert ill_for(G("age", BANDS), aged(list(map(str, AGES)))) == [1, 1, 1, 2, 2, 3, 3]
    assert ill_for(G("age", {"0.0-17.5": 4, 64: 5}, default=6), aged(AGES)) == [4, 4, 6, 6, 5, 6, 6]


def test_a_table_of_bands_and_words_serves_either_kind_of_attribute():
    both = G("age", BANDS | {"child": 4, "adult": 5})
    assert ill_for(both, aged([3, 70])) == [1, 3]
    assert ill_for(both, aged(["adult", "child"])) == [5, 4]


def test_bands_also_aim_interventions_and_give_factors():
    network, model = aged(AGES, nx.complete_graph(7)), ec.Model("SI", transmission=1)
    closed = [{"action": "close_links", "group": {"age": "65+"}}]
    assert ec.simulate(network, model, initial=[0], interventions=closed, runs=1).cases.tolist() == [5]
    for factors in ({"age": {"18-64": 0}}, G("age", {"18-64": 0}, default=1)):
        risk = ec.simulate(network, model.replace(susceptibility=factors), initial=[0], runs=1).risk()["risk"]
        assert risk.tolist() == [1, 1, 1, 0, 0, 1, 1]


@pytest.mark.parametrize(
    ("value", "ages", "message"),
    [
        (G("age", {"0-17": 1, "65+": 2}), AGES, r"leaves out 2 nodes, such as 3, which has '18'; add a group"),
        (G("age", {"0-18": 1, "18+": 2}), AGES, "18 is in both '0-18' and '18\\+'"),
        (G("age", {"childs": 1}, default=2), ["child", "adult"], "did you mean 'child'"),
        (G("age", BANDS, default=2), ["child", "adult"], "unknown value of 'age' '0-17'"),
        (G("age", {"9-0": 1}, default=2), AGES, "ends before it begins"),
        (G("age", {"<65": 1}, default=2), AGES, "holds numbers, so give bands"),
        (G("sex", {"f": 1}, default=2), AGES, "sex"),
        (G("age", {"0-17": 0.5}, default=9), AGES, "every state lasts at least one step"),
    ],
)
def test_groups_that_do_not_fit_the_network_are_refused(value, ages, message):
    with pytest.raises(ValueError, match=message):
        ill_for(value, aged(ages))


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: T("I", {"H": G("age", {"a": 1.5}), "R": "rest"}, after=D(mean=2)), "the share of H is a share"),
        (lambda: T("I", {"H": G("age", {"a": 0.5}), "R": 0.5}, after=D(mean=2)), "another must be the 'rest'"),
        (lambda: ec.Model("SIR", recovery=G("age", {"a": 2})), "recovery is a probability per step"),
        (lambda: ec.Model("covid", ill=G("age", {"a": "long"})), "the parameter long has no number"),
        (lambda: ec.Model("covid", ill=G("age", {"a": "ill"})), "ill differs by group, so it cannot stand"),
        (lambda: D(mean=ec.ByTime({0: 1})), "cannot change during a run"),
        (lambda: ec.Model("covid", fatal={"65+": 0.2}), "to differ by group, an epicore.ByGroup"),
        (lambda: G("age", {}), "a table of 1 to 200 groups"),
        (lambda: ec.Scenario(reporting="found", found=G("age", {"a": 0.5})), "all groups together"),
    ],
)
def test_values_that_make_no_sense_are_refused(make, message):
    with pytest.raises(ValueError, match=message):
        make()


def test_names_inside_a_value_are_parameters_that_a_new_unit_converts():
    model = ec.Model("covid", ill=G("age", {"65+": "ill_old"}, default=7), ill_old=14, transmission=0.1)
    assert model.replace(ill_old=9).transitions[3].after.mean == G("age", {"65+": 9}, default=7)
    assert model.replace(unit="week").transitions[3].after.mean == G("age", {"65+": 2}, default=1)
    assert model.replace(ill=5) == ec.Model("covid", transmission=0.1)
    assert pickle.loads(pickle.dumps(model)) == eval(repr(model), vars(ec) | {"Model": ec.Model, "ByGroup": G}) == model
    assert ec.Model(model.transitions, time="continuous").ill_old == 14


def test_counts_follow_the_master_equation_with_groups_forcing_and_births():
    """Each mean is within 5 standard errors."""
    graph, kind, born_immune = nx.path_graph(3), "aba", 0.25
    strength, severe, recovery, death = (
        {"a": 2, "b": 0.5},
        {"a": 0.1, "b": 0.8},
        {"a": 1, "b": 0.3},
        {"a": 0.2, "b": 0.6},
    )
    configurations = list(itertools.product("SIHR", repeat=3))

    def generator(forcing):
        rates = np.zeros((64, 64))
        for row, held in enumerate(configurations):
            for node, (state, group) in enumerate(zip(held, kind, strict=True)):
                ways = {"S": death[group] * (1 - born_immune), "R": death[group] * born_immune, "I": 0, "H": 0}
                if state == "S":
                    ways["I"] += 0.8 * forcing * strength[group] * sum(held[other] == "I" for other in graph[node])
                if state == "I":
                    ways["H"] += recovery[group] * severe[group]
                    ways["R"] += recovery[group] * (1 - severe[group])
                for target, rate in ways.items():
                    rates[row, configurations.index((*held[:node], target, *held[node + 1 :]))] += rate
        return rates - np.diag(rates.sum(axis=1))

    chances = [np.eye(64)[configurations.index(tuple("ISS"))]]
    for step in range(3):
        chance = chances[-1]
        for time in step + (np.arange(50) + 0.5) / 50:
            chance = chance @ expm(generator(np.interp(time % 2, [0, 1, 2], [0.2, 2, 0.2])) / 50)
        chances.append(chance)

    model = ec.Model(
        [
            T("S", "I", by={"I": G("kind", strength)}),
            T("I", {"H": G("kind", severe), "R": "rest"}, after=D(rate=G("kind", recovery))),
        ],
        forcing=ec.ByTime({0: 0.2, 1: 2}, between="linear", every=2),
        lifespan=D(rate=G("kind", death)),
        born={"R": born_immune, "S": "rest"},
        transmission=0.8,
        time="continuous",
    )
    network = ec.Network.from_networkx(graph).with_attributes({"kind": dict(enumerate(kind))})
    runs = ec.simulate(network, model, initial=[0], steps=3, runs=40_000, seed=1)
    for state in "SIHR":
        exact = np.array(chances) @ [held.count(state) for held in configurations]
        assert (abs(runs[state].mean(axis=0) - exact) <= 5 * runs[state].std(axis=0) / 200 + 1e-4).all()


@pytest.mark.parametrize("model", [ec.Model("SEIR", transmission=0.4, recovery=0.5), ec.Model("covid", r0=2)], ids=str)
def test_the_groups_of_each_run_add_up_to_it_and_match_its_trace(model):
    network = aged([node % 90 for node in range(300)], nx.random_regular_graph(5, 300, seed=1))
    runs = ec.simulate(network, model, initial=4, vaccinated=[0, 1, 70], runs=150, seed=1)
    parts = runs.split("age", bands=["0-17", "65+"])
    assert {group: part.n_nodes for group, part in parts.items()} == {"0-17": 72, "65+": 75, None: 153}
    for state in runs.states:
        assert np.array_equal(sum(part[state] for part in parts.values()), runs[state])
        assert runs.by_group("age", bands=["65+"])["65+"][state] == pytest.approx(parts["65+"][state].mean(axis=0))
    assert runs.outcomes().set_index(["outcome", "over"]).loc[("cases", "all runs"), "value"] == runs.cases.mean()
    changes = runs.trace(131).to_dataframe()
    assert parts["65+"].entered("R")[131].sum() == len(changes.query("state == 'R' and node % 90 >= 65"))


def test_admissions_and_deaths_by_age_hold_the_shares_that_were_given():
    """Each is within twice the half-width of its interval, which is about 4 standard errors."""
    shares = {"0-17": 0.01, "18-64": 0.1, "65+": 0.5}
    model = ec.Model("covid", hospitalised=G("age", shares), fatal=0.4, transmission=0)
    runs = ec.simulate(aged([node % 90 for node in range(900)]), model, start={"I": 900}, runs=100, seed=1)
    table = runs.outcomes("age", bands=list(shares)).query("over == 'all runs'").set_index(["group", "outcome"])
    for (group, share), (outcome, part) in itertools.product(shares.items(), [("new_H", 1), ("new_D", 0.4)]):
        row = table.loc[group, outcome]
        assert abs(row["value"] - row["nodes"] * share * part) < row["high"] - row["low"] < 4


def test_the_reproduction_number_is_that_of_the_matrix_between_groups():
    """On a complete bipartite graph a generation goes to the other side, and so grows by a geometric mean."""
    network = aged([10] * 4 + [70] * 6, nx.complete_bipartite_graph(4, 6))
    strength, ill = G("age", {"0-17": 0.5, "65+": 2}), G("age", {"0-17": 1, "65+": 3})
    moves = [T("S", "I", by={"I": strength}), T("I", "R", after=D("fixed", mean=ill))]
    to_old, to_young = 1 - np.exp(-0.2 * 2 * 1), 1 - np.exp(-0.2 * 0.5 * 3)
    found = ec.reproduction_number(network, ec.Model(moves, transmission=0.2, time="continuous"))
    assert found == pytest.approx(np.sqrt(5 * to_old * 3 * to_young), rel=1e-5)


@pytest.mark.slow
def test_early_cases_in_a_town_cause_as_many_as_r0_says():
    """Within 6%, of which chance is about 2%."""
    town = ec.networks.town(60_000, seed=1)
    by_age = {"ill": G("age", {"child": 1.5}, default=5), "hidden": G("age", {"child": 0.9}, default=0.1)}
    runs = ec.simulate(town, ec.Model("influenza", r0=2, **by_age), initial=10, steps=40, runs=60, seed=1)
    caused = []
    for trace in runs.traces():
        tree = trace.to_networkx()
        caused.append([len(each) for each in itertools.islice(nx.topological_generations(tree), 5)])
    sizes = np.sum(caused, axis=0)
    assert sizes[3:].sum() / sizes[2:4].sum() == pytest.approx(2, rel=0.06)


def test_a_value_by_group_keeps_its_name_when_a_preset_becomes_ones_own_model():
    preset = ec.Scenario(network="town", nodes=300, model="covid_by_age", initial=5, runs=4)
    own = preset.replace(transitions=[*ec.Model("covid_by_age").transitions, T("V", "S", after=D(mean=30))])
    assert own.hospitalised == preset.hospitalised
    assert ec.run(own.replace(hospitalised=0)).entered("H").sum() == 0 < ec.run(own).entered("H").sum()


def test_what_has_no_bearing_on_the_spread_leaves_the_calibration_alone():
    town = ec.networks.town(1000, seed=1)
    assert len({ec.calibrate(town, ec.Model(kind)).transmission for kind in ("covid", "covid_by_age")}) == 1
