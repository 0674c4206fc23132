"""Whole histories from every kernel path against the law enumerated on a small graph."""

import itertools
from collections import Counter

import networkx as nx
import numpy as np
import pytest
from scipy import stats

import epicore as ec
from tests.simulation.exact import assert_follows, count_law, exact_histories, observed_counts
from tests.simulation.paths import on_every_path

COURSES = [
    {"kind": "SI"},
    {"kind": "SEIR", "incubation": 0.6, "recovery": 0.45},
    {"kind": "SEIR", "incubation": 0.6, "recovery": 1.0},
    {"kind": "SEIRS", "incubation": 0.8, "recovery": 0.7, "waning": 0.6},
    *(
        {**course, "same_step_recovery": same_step}
        for course in (
            {"kind": "SIR", "recovery": 0.4},
            {"kind": "SIR", "recovery": 1.0},
            {"kind": "SIS", "recovery": 0.55},
            {"kind": "SIRS", "recovery": 0.6, "waning": 0.7},
        )
        for same_step in (False, True)
    ),
]
CONTACTS = [{}, {"contacts": 1}, {"contacts": 2, "bias": -1.5}]
STARTS = [{"initial": [2]}, {"initial": 2, "vaccinated": [1]}]


def paw(weighted):
    """A triangle with a tail, so that degrees differ and two cases can meet one node."""
    graph = nx.Graph()
    graph.add_nodes_from(range(4))
    for u, v, weight, relation in [(0, 1, 0, "home"), (0, 2, 2.5, "work"), (1, 2, 1, "home"), (2, 3, 0.4, "work")]:
        graph.add_edge(u, v, relation=relation, **({"weight": weight} if weighted else {}))
    return graph


def name(value):
    return "-".join(map(str, value.values())) if isinstance(value, dict) else None


def check(graph, settings, steps, runs=8192, **arguments):
    model = ec.Model(**settings)
    law = count_law(exact_histories(graph, settings, steps, **arguments), (*model.states, "V"))
    for result in on_every_path(ec.Network.from_networkx(graph), model, steps=steps, runs=runs, **arguments):
        assert_follows(observed_counts(result, result.states), law)


@pytest.mark.slow
@pytest.mark.parametrize("start", STARTS, ids=name)
@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("contacts", CONTACTS, ids=name)
@pytest.mark.parametrize("course", COURSES, ids=name)
def test_every_mix_of_settings(course, contacts, weighted, start):
    check(paw(weighted), {"transmission": 0.45, **course, **contacts}, 3, **start)


MEASURES = {
    "masks": [{"action": "scale_transmission", "factor": 0.3, "start": 1, "end": 2}],
    "lockdown lifted": [{"action": "scale_transmission", "factor": 0, "end": 2}],
    "masks by prevalence": [
        {"action": "scale_transmission", "factor": 0.2, "start_prevalence": 0.5, "end_prevalence": 0.25}
    ],
    "distancing": [{"action": "cap_contacts", "contacts": 1, "start": 1}],
    "distancing of hubs": [{"action": "cap_contacts", "contacts": 2, "end": 2}],
    "closure": [{"action": "close_links", "relation": "work", "end": 2}],
    "campaign": [{"action": "vaccinate", "doses": 1, "nodes": [3, 0, 2, 1], "start": 1}],
    "isolation": [{"action": "isolate", "share": 0.6, "start": 1, "end": 3}],
    "all at once": [
        {"action": "isolate", "share": 0.3, "start_prevalence": 0.5},
        {"action": "scale_transmission", "factor": 1.5, "start": 1},
        {"action": "close_links", "relation": "home", "start": 1, "end": 2},
        {"action": "vaccinate", "doses": 2, "nodes": [1, 3], "start_prevalence": 0.5, "end": 3},
    ],
}


@pytest.mark.slow
@pytest.mark.parametrize("measures", MEASURES)
@pytest.mark.parametrize(
    ("course", "contacts", "weighted", "start"),
    [
        (COURSES[0], CONTACTS[0], True, {"initial": [0]}),
        (COURSES[1], CONTACTS[2], True, {"initial": 1, "vaccinated": [1]}),
        (COURSES[4], {"bias": 2}, False, {"initial": [2]}),
        (COURSES[-1], CONTACTS[2], False, {"initial": [2]}),
    ],
    ids=name,
)
@pytest.mark.filterwarnings("ignore:bias has no effect")
def test_interventions(course, contacts, weighted, start, measures):
    settings = {"transmission": 0.45, **course, **contacts}
    check(paw(weighted), settings, 4, runs=16384, interventions=MEASURES[measures], **start)


@pytest.mark.slow
@pytest.mark.parametrize("transmission", [0.0, 1.0])
@pytest.mark.parametrize("contacts", CONTACTS, ids=name)
@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("recovery", [0.0, 0.5, 1.0])
def test_chances_of_zero_and_one(transmission, contacts, weighted, recovery):
    settings = {"kind": "SIR", "transmission": transmission, "recovery": recovery, **contacts}
    check(paw(weighted), settings, 3, runs=2048, initial=[0])


@pytest.mark.slow
@pytest.mark.parametrize("first_cases", [*range(1, 9), 15, 23])
def test_any_number_of_infectious_neighbours(first_cases):
    """On a complete graph the cases of one step are binomial; this reaches every tally, and several tosses a node."""
    others = 24 - first_cases
    chance = 1 - 0.93**first_cases
    law = {(first_cases + new,): stats.binom.pmf(new, others, chance) for new in range(others + 1)}
    model = ec.Model("SIR", transmission=0.07)
    for runs in on_every_path(ec.networks.complete(24), model, initial=first_cases, steps=1, runs=8192):
        assert_follows(Counter(zip(runs.cases.tolist())), law)


@pytest.mark.slow
@pytest.mark.parametrize("contacts", CONTACTS, ids=name)
@pytest.mark.parametrize("course", [COURSES[2], COURSES[3], COURSES[5]], ids=name)
def test_traces_follow_the_law_node_by_node(course, contacts):
    graph, settings = paw(True), {"transmission": 0.6, **course, **contacts}
    law = exact_histories(graph, settings, 3, initial=1)
    for runs in on_every_path(ec.Network.from_networkx(graph), ec.Model(**settings), steps=3, runs=1500):
        seen = Counter()
        for trace in runs.traces():
            states = np.full((4, 4), "S")
            for step, node, state in zip(trace.step, trace.node, trace.state, strict=True):
                states[step:, node] = runs.states[state]
            seen[tuple(map("".join, states))] += 1
        assert_follows(seen, law)


def test_runs_in_a_block_are_independent():
    """Neighbouring bits, bits a word apart, and blocks: each correlation is within 5 standard errors of 0."""
    model = ec.Model("SIR", transmission=0.3)
    for runs in on_every_path(ec.Network.from_networkx(paw(False)), model, runs=32768):
        for lag, values in itertools.product((1, 2, 32, 64, 512), (runs.cases, runs.new_cases[:, 1])):
            assert abs(np.corrcoef(values[lag:], values[:-lag])[0, 1]) < 5 / np.sqrt(32768)


def test_the_comparison_notices_a_slightly_wrong_law():
    settings = {"kind": "SIR", "transmission": 0.45, "recovery": 0.4}
    law = count_law(exact_histories(paw(True), settings, 3, initial=[2]), "SIR")
    model = ec.Model("SIR", transmission=0.49, recovery=0.4)
    runs = ec.simulate(ec.Network.from_networkx(paw(True)), model, initial=[2], steps=3, runs=8192, seed=1)
    with pytest.raises(AssertionError):
        assert_follows(observed_counts(runs, "SIR"), law)
