"""Random courses, clocks, networks and policies: the general engine against the slow simulator."""

import random

import networkx as nx
import pandas as pd
import pytest
from hypothesis import given, settings, strategies as st

import epicore as ec
from tests.simulation.paths import paired
from tests.simulation.reference import Contacts, SlowRun, assert_same_means

T, D = ec.Transition, ec.Duration
STEPS, NODES, PERIOD = 6, 6, 3.5
DURATIONS = [
    D("exponential", mean=2),
    D("fixed", mean=1.5),
    D("fixed", mean=2),
    D("gamma", mean=2.5, sd=1),
    D("gamma", mean=2, shape=0.6),
    D("lognormal", mean=2, sd=1.5),
    D("weibull", mean=1.8, shape=2.5),
    D("table", values=[1, 2, 4.5], counts=[3, 2, 1]),
]
ACTIONS = [
    {"action": "scale_transmission", "factor": 0.2},
    {"action": "scale_transmission", "factor": 3, "relation": "work"},
    {"action": "close_links", "relation": "home"},
    {"action": "close_links", "group": {"class": "a"}},
    {"action": "close_links", "relation": "work", "factor": 0.3},
    {"action": "cap_contacts", "contacts": 1},
    {"action": "vaccinate", "doses": 2, "nodes": [5, 3, 1, 4, 2]},
    {"action": "isolate", "share": 0.7},
    {"action": "isolate", "share": 0.9, "delay": 1, "spare": "home"},
    {"action": "isolate", "share": 0.9, "period": 2},
    {"action": "test", "share": 0.8, "sensitivity": 0.8, "delay": 1},
    {"action": "test", "interval": 2, "sensitivity": 0.9},
    {"action": "trace", "period": 2, "sensitivity": 0.8, "share": 0.9},
    {"action": "trace", "period": 3, "delay": 1, "lookback": 1, "spare": "home"},
    {"action": "ring_vaccinate", "sensitivity": 0.6, "rings": 2},
    {"action": "import_cases", "rate": 0.7, "group": {"class": "b"}},
]
TIMINGS = [
    {},
    {},
    {"start": 1, "end": 3},
    {"start": 1, "duration": 1, "every": 2},
    {"start_prevalence": 0.3, "end_prevalence": 0.2, "repeat": True},
    {"start_prevalence": 0.3, "within": "class", "duration": 2},
    {"start_cases": 2, "duration": 2},
    {"start_cases": 2, "window": 2},
    {"start_cases": 1, "within": "class", "duration": 1, "repeat": True},
]
CURVES = [
    ec.ByTime({0: 0.2, 1.5: 2, 3: 0, 4: 1}),
    ec.ByTime({0: 0, 2.5: 1.5}, between="linear"),
    ec.ByTime({1: 1.5, 2: 0.1}, between="linear", every=3),
    ec.ByTime({0.5: 0, 1: 1}, every=2),
    ec.ByCount("I", {1: 1.5, 3: 0}),
    ec.ByCount(["S", "I"], {3: 0.1, 6: 1}),
]


def by_class(a, b):
    return ec.ByGroup("class", {"a": a}, default=b)


def with_groups(move, rng):
    """Some of its numbers then differ between the classes."""
    if move.by and rng.random() < 0.6:
        move = move.replace(by={state: by_class(rng.choice([0, 0.3]), 2 * each) for state, each in move.by.items()})
    if move.at_least and rng.random() < 0.5:
        move = move.replace(at_least=by_class(1, move.at_least))
    if move.after and rng.random() < 0.6:
        waits = [D(rate=by_class(0, 0.7)), D("gamma", mean=by_class(1.2, 4), sd=by_class(1, 0.5))]
        move = move.replace(after=rng.choice(waits))
    if len(move.targets) > 1:
        move = move.replace(target=dict(zip(move.targets, (by_class(0.1, 1), "rest"), strict=True)))
    return move


def with_populations(model, arguments, rng):
    """With some of: values by group, forcing, factors that change, triggers on other states, and births."""
    if rng.random() < 0.6:
        model = model.replace(transitions=[with_groups(move, rng) for move in model.transitions])
    if rng.random() < 0.6:
        model = model.replace(forcing=rng.choice(CURVES))
    if rng.random() < 0.5:
        life = rng.choice([*DURATIONS, D(rate=by_class(0.1, 0.6)), D("fixed", mean=by_class(3, 5.5))])
        model = model.replace(lifespan=life, born=rng.choice([None, {"V": by_class(0.2, 0.9), "S": "rest"}]))
    for place, each in enumerate(arguments["interventions"]):
        if each["action"] in ("scale_transmission", "close_links"):
            each = each | {"factor": rng.choice(CURVES)}
        watched = {"watch": rng.choice(["S", model.states[-1]])} if "start_prevalence" in each else {}
        arguments["interventions"][place] = each | watched
    arguments["interventions"] += [ACTIONS[1] | {"factor": rng.choice(CURVES)} | rng.choice(TIMINGS)][
        : rng.randrange(2)
    ]
    return model


def random_course(rng):
    def wait():
        return rng.choice(DURATIONS)

    ill = [T("I", rng.choice("RS"), after=wait()), T("A", "R", after=wait())]
    wanes = [T("V", "S", after=wait())] if rng.random() < 0.4 else []
    course = rng.choice(
        [
            [T("S", "I", by="I"), ill[0]],
            [T("S", "I", by="I")],
            [T("S", "E", by={"I": 1, "A": 0.4}), T("E", {"I": 0.6, "A": 0.4}, after=wait()), *ill],
            [T("S", {"I": 0.5, "A": 0.5}, by=["I", "A"]), *ill, T("I", "D", after=wait()), T("R", "S", after=wait())],
            [T("S", "I", by="I"), T("S", "A", by={"A": 2, "I": 0.5}), *ill, T("R", "I", by={"I": 0.5})],
            [T("S", "I", by="I"), T("I", "R", by=["I", "R"]), T("S", "R", after=D("gamma", mean=6, sd=3))],
            [T("S", "I", by={"I": 3}, at_least=rng.choice([2, 0.4])), T("S", "A", by={"I": 0.2, "A": 1}), *ill],
        ]
    )
    return [*course, *wanes]


def random_network(rng, timed):
    directed, weighted = rng.random() < 0.3, rng.random() < 0.6
    pairs = [(node, (node + 1) % NODES) for node in range(NODES)] + [rng.sample(range(NODES), 2) for _ in range(6)]
    rows = {(*(p if directed else sorted(p)), ("home", "work")[place % 2]) for place, p in enumerate(pairs)}
    table = pd.DataFrame(sorted(rows), columns=["source", "target", "relation"])
    if weighted:
        table["weight"] = [rng.choice([0.3, 1, 2.5]) for _ in rows]
    if timed:
        early = table.assign(start=[0, *(rng.choice([0, 0.25, 0.5]) for _ in table.index[1:])], duration=0.75)
        late = table.assign(start=[rng.choice([1.5, 2]) for _ in rows], duration=[rng.choice([0.5, 1]) for _ in rows])
        columns = {key: key for key in ("source", "target", "relation", "start", "duration", *["weight"] * weighted)}
        network = ec.TemporalNetwork.from_pandas(pd.concat([early, late]), **columns, unit="day", directed=directed)
    else:
        graph = nx.from_pandas_edgelist(
            table, edge_attr=True, create_using=nx.MultiDiGraph if directed else nx.MultiGraph
        )
        network = ec.Network.from_networkx(graph, directed=directed)
    return network.with_attributes({"class": {node: "ab"[node % 2] for node in range(NODES)}})


def random_experiment(rng, timed, policies, populations):
    """Its network, model and other arguments; and for the slow simulator its contacts, and a draw of their start."""
    network = random_network(rng, timed)
    extras = [{"contacts": 2, "bias": -1}, {"susceptibility": {"class": {"a": 0.4}}}, {"efficacy": 0.5}]
    extras += [{"infectiousness": {"class": {"b": 2}}}, {"efficacy": 0.5, "protection": "all_or_nothing"}]
    course = random_course(rng)
    model = ec.Model(
        course,
        noticed=rng.choice(["I", "infectious", "I,R" if "R" in ec.Model(course).states else "I"]),
        transmission=rng.choice([0.3, 0.6, 1]),
        time=rng.choice(["discrete", "continuous"]),
        unit="day",
        **{key: value for extra in extras if rng.random() < 0.3 for key, value in extra.items()},
    )
    arguments = {
        "start": rng.choice([{"I": 2}, {"I": [0, 2]}, {"I": [0], model.states[-1]: 1}]),
        "vaccinated": rng.choice([[], [4]]),
        "interventions": [rng.choice(ACTIONS) | rng.choice(TIMINGS) for _ in range(policies)],
    }
    if populations:
        model = with_populations(model, arguments, rng)
    contacts, begin = Contacts(network), lambda: 0
    if timed and rng.random() < 0.7:
        contacts, network = Contacts(network, PERIOD, turns=4), network.repeat(every=PERIOD)
        moment = rng.choice([0, 1.75, "random"])
        network, begin = network.start_at(moment), lambda: PERIOD * rng.random() if moment == "random" else moment
    return network, model, arguments, contacts, begin


def check(seed, timed, policies, slow_runs=250, *, populations=False):
    network, model, arguments, contacts, begin = random_experiment(random.Random(seed), timed, policies, populations)
    slow = [SlowRun(contacts, model, STEPS, run, begin=begin(), **arguments) for run in range(slow_runs)]
    assert_same_means(ec.simulate(network, model, steps=STEPS, runs=4000, seed=1, workers=1, **arguments), slow)
    assert_same_means(paired(network, model, steps=STEPS, runs=2000, **arguments), slow)


@pytest.mark.slow
@pytest.mark.parametrize("policies", [0, 2])
@pytest.mark.parametrize("timed", [False, True])
@settings(max_examples=10, phases=["generate"])
@given(seed=st.integers(0, 2**32))
def test_it_matches_the_slow_simulator(seed, timed, policies):
    check(seed, timed, policies)


@pytest.mark.slow
@pytest.mark.parametrize("timed", [False, True])
@pytest.mark.parametrize("seed", range(14))
def test_so_do_groups_forcing_and_births(seed, timed):
    check(seed + 100 * timed, timed, policies=seed % 3, populations=True)
