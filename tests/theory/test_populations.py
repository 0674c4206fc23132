"""Theories follow values by group, forcing by time and turnover, or refuse them by name."""

import networkx as nx
import numpy as np
import pytest
from scipy.integrate import solve_ivp

import epicore as ec
from epicore.experiment import Unsupported

pytestmark = pytest.mark.filterwarnings("ignore::epicore.theory.OutsideAssumptions")

T, D = ec.Transition, ec.Duration
SEASONS = ec.ByTime({0: 1.6, 4: 0.3}, between="linear", every=9)
TERMS = ec.ByTime({0: 1, 2.5: 0.1, 5: 1.5})


def by(young, old):
    return ec.ByGroup("age", {"0-59": young, "60+": old})


def aged(graph):
    return ec.Network.from_networkx(graph).with_attributes({"age": {node: 70 * (node % 3 == 0) for node in graph}})


TREE, SPARSE = aged(nx.balanced_tree(2, 3)), aged(nx.random_regular_graph(4, 3000, seed=1))
EXPONENTIAL = [
    T("S", {"I": by(0.9, 0.4), "A": "rest"}, by={"I": by(0.6, 1.5), "A": 0.5}),
    T("I", {"H": by(0.05, 0.6), "R": "rest"}, after=D(mean=by(2, 4))),
    T("A", "R", after=D(mean=3)),
    T("H", "R", after=D(rate=by(0.5, 0))),
]
PEAKED = [EXPONENTIAL[0], EXPONENTIAL[1].replace(after=D("gamma", mean=by(2, 4), sd=1)), *EXPONENTIAL[2:]]


def gap(prediction, runs):
    return max(abs(prediction[state] - runs[state].mean(axis=0)).max() for state in runs.states) / runs.n_nodes


@pytest.mark.parametrize("time", ["discrete", "continuous"])
@pytest.mark.parametrize(("theory", "moves"), [("message_passing", PEAKED), ("pairwise", EXPONENTIAL)])
def test_on_a_tree_groups_and_forcing_are_exact(theory, moves, time):
    """The runs' own standard error is under 0.001 of the nodes."""
    model = ec.Model(moves, transmission=0.5, time=time, forcing=SEASONS)
    policies = [
        {"action": "close_links", "factor": TERMS, "start": 1, "duration": 6, "every": 7, "group": {"age": "60+"}},
        {"action": "vaccinate", "doses": 1, "nodes": [3, 9, 14], "start": 2},
    ]
    given = {"start": {"I": [0], "H": [7]}, "interventions": policies, "steps": 14}
    runs = ec.simulate(TREE, model, runs=60_000, seed=1, **given)
    assert gap(ec.predict(TREE, model, theory=theory, **given), runs) < 0.004


@pytest.mark.slow
@pytest.mark.parametrize(
    "keys", [{"transmission": 0.35}, {"transmission": 0.35, "time": "continuous", "efficacy": 0.5}]
)
def test_on_a_tree_like_network_message_passing_is_within_0_005(keys):
    model = ec.Model(PEAKED, forcing=SEASONS, **keys)
    arrivals = {"action": "import_cases", "rate": 5, "end": 10}
    given = {
        "initial": 90,
        "vaccinated": range(300),
        "interventions": [] if "efficacy" in keys else [arrivals],
        "steps": 40,
    }
    runs = ec.simulate(SPARSE, model, runs=300, seed=1, **given)
    assert gap(ec.predict(SPARSE, model, theory="message_passing", **given), runs) < 0.005


@pytest.mark.parametrize("theory", ["well_mixed", "individual"])
def test_mean_field_solves_the_equations_of_two_groups_with_seasons_and_births(theory):
    size, old = 60, np.array([0, 1])
    strength, recovery, death, severe = np.array([[0.5, 1.5], [0.5, 0.25], [0.02, 0.1], [0.1, 0.7]])
    model = ec.Model(
        [
            T("S", "I", by={"I": ec.ByGroup("kind", dict(enumerate(strength)))}),
            T("I", {"H": "severe", "R": "rest"}, after=D(rate="recovery")),
        ],
        **{
            name: ec.ByGroup("kind", dict(enumerate(each)))
            for name, each in [("severe", severe), ("recovery", recovery)]
        },
        lifespan=D(rate=ec.ByGroup("kind", dict(enumerate(death)))),
        born={"V": 0.2, "S": "rest"},
        forcing=SEASONS,
        transmission=0.02,
        time="continuous",
    )
    network = ec.networks.complete(size).with_attributes({"kind": {node: int(node < 20) for node in range(size)}})
    sizes = 40 - 20 * old

    def slopes(time, held):
        s, i, h, v = held.reshape(4, 2)
        new = 0.02 * SEASONS.at(time) * strength * s * (sizes @ i - i)
        ill = new - (recovery + death) * i
        return np.r_[death * (0.8 - s) - new, ill, recovery * severe * i - death * h, death * (0.2 - v)]

    exact = solve_ivp(slopes, (0, 40), np.repeat([0.9, 0.1, 0, 0], 2), t_eval=range(41), max_step=0.05).y
    found = ec.predict(network, model, theory=theory, initial=6, steps=40)
    for state, shares in zip("SIHV", exact.reshape(4, 2, -1), strict=True):
        assert found[state] == pytest.approx(sizes @ shares, abs=0.002 * size)


@pytest.mark.slow
@pytest.mark.parametrize("time", ["discrete", "continuous"])
def test_pairwise_theory_follows_an_endemic_disease_with_births(time):
    """Pairs are not exact where infection comes back, and so the bound is 0.012 of the nodes."""
    network = ec.Network.from_networkx(nx.random_regular_graph(10, 3000, seed=1))
    keys = {"lifespan": D(mean=20), "born": {"V": 0.2, "S": "rest"}, "forcing": SEASONS}
    model = ec.Model("SIR", transmission=0.1, recovery=0.2, time=time, **keys)
    runs = ec.simulate(network, model, initial=100, steps=150, runs=60, seed=1)
    assert gap(ec.predict(network, model, theory="pairwise", initial=100, steps=150), runs) < 0.012


@pytest.mark.parametrize("theory", ["well_mixed", "degree_based", "individual", "pairwise", "message_passing"])
def test_groups_that_are_all_but_alike_give_the_curves_and_threshold_of_one(theory):
    plain = ec.Model("SEIR", transmission=0.4, recovery=0.5, time="continuous")
    network, split = aged(nx.random_regular_graph(4, 200, seed=1)), plain.replace(recovery=by(0.5, 0.500001))
    one, two = (ec.predict(network, model, theory=theory, initial=20) for model in (plain, split))
    assert two["R"] == pytest.approx(one["R"], abs=0.01)
    assert ec.threshold(network, split, theory=theory) == pytest.approx(
        ec.threshold(network, plain, theory=theory), 1e-4
    )


def test_the_thresholds_of_two_sides_that_differ():
    network = ec.Network.from_networkx(nx.complete_bipartite_graph(4, 6))
    network = network.with_attributes({"age": {node: 70 * (node > 3) for node in range(10)}})
    model = ec.Model("SIR", recovery=by(1, 4), time="continuous")
    assert ec.threshold(network, model, theory="individual") == pytest.approx(np.sqrt(4 / 24), 1e-4)
    found = ec.threshold(network, model, theory="message_passing")
    assert 15 * found / (found + 1) * found / (found + 4) == pytest.approx(1, 1e-4)


def test_deaths_raise_the_threshold():
    model = ec.Model("SIR", recovery=0.75, lifespan=D(mean=4), time="continuous")
    assert ec.threshold(ec.networks.complete(11), model, theory="well_mixed") == pytest.approx(0.1, 1e-4)


GROUPS, BY_TIME, BY_COUNT = {"recovery": by(0.5, 0.2)}, {"forcing": TERMS}, {"forcing": ec.ByCount("I", {0: 1, 9: 0})}
BIRTHS, PEAKED_LIVES = {"lifespan": D(mean=50)}, {"lifespan": D("fixed", mean=50)}
VERBS = {
    "neighbourhood": lambda model: ec.predict(SPARSE, model, theory="neighbourhood"),
    "sun": lambda model: ec.predict(SPARSE, model, theory="sun"),
    "pu": lambda model: ec.theory.pu.fitted_curves(SPARSE, model.replace(transmission=1), [0.5]),
    "chance": lambda model: ec.outbreak_chance(SPARSE, model),
    "source": lambda model: ec.find_source(SPARSE, model, infected=[0]),
    "measured threshold": lambda model: ec.measure_threshold(ec.Scenario(network=SPARSE, model=model)),
}


@pytest.mark.parametrize("keys", [GROUPS, BY_TIME, BY_COUNT, BIRTHS], ids=str)
@pytest.mark.parametrize("verb", VERBS)
def test_what_does_not_cover_them_says_so(verb, keys):
    with pytest.raises(
        ValueError, match=r"by group|with time|follows a count|births and deaths|Pu's equations"
    ) as info:
        VERBS[verb](ec.Model("SIR", **{"recovery": 0.5, **keys}))
    assert "not SIR" not in str(info.value)  # Each of them covers plain SIR.


@pytest.mark.parametrize(
    ("verb", "keys", "message"),
    [
        (ec.predict, BY_COUNT, "follows a count"),
        (ec.predict, PEAKED_LIVES, "a lifespan that is not exponential"),
        (ec.threshold, BY_TIME, "leave the forcing out"),
        (ec.threshold, BIRTHS | {"born": {"V": 0.5, "S": "rest"}}, "leave born out"),
    ],
)
def test_nor_does_any_theory_cover_these(verb, keys, message):
    with pytest.raises(Unsupported, match=message):
        verb(SPARSE, ec.Model("SIR", **keys))
