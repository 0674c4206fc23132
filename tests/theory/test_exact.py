"""Where a theory's assumptions hold exactly, it equals the enumeration of every configuration."""

import networkx as nx
import numpy as np
import pytest

import epicore as ec
from tests.theory.enumeration import expected_counts

# Only tiny networks can be enumerated, and theory warns of those.
pytestmark = pytest.mark.filterwarnings("ignore::epicore.theory.OutsideAssumptions")

MEASURES = {
    "none": [],
    "masks": [{"action": "scale_transmission", "factor": 0.3, "start": 1, "end": 3}],
    "distancing": [{"action": "cap_contacts", "contacts": 1, "start": 1}],
    "closure": [{"action": "close_links", "relation": "work", "end": 2}],
    "vaccination": [
        {"action": "vaccinate", "doses": 1, "nodes": [1, 4, 3], "start": 1, "end": 3},
        {"action": "vaccinate", "doses": 2, "nodes": [1], "start": 3},
    ],
    "isolation": [
        {"action": "isolate", "share": 0.7, "start": 1, "end": 3},
        {"action": "isolate", "share": 0.2, "start": 2},
    ],
}


def tree():
    graph = nx.Graph()
    for one, other, weight, relation in [(0, 1, 2, "home"), (1, 2, 0.5, "work"), (1, 3, 1, "home"), (3, 4, 3, "work")]:
        graph.add_edge(one, other, weight=weight, relation=relation)
    return graph


def assert_exact(graph, model, theory, first, steps=5, **start):
    curve = ec.predict(ec.Network.from_networkx(graph), model, theory=theory, initial=first, steps=steps, **start)
    exact = expected_counts(graph, model, first, steps, **start)
    for state in curve.states:
        np.testing.assert_allclose(curve[state], exact[state], atol=1e-12, err_msg=state)
    np.testing.assert_allclose(curve.new_cases, exact["new"], atol=1e-12)


@pytest.mark.slow
@pytest.mark.parametrize("contacts", [{}, {"contacts": 1}, {"contacts": 3, "bias": -1.5}], ids=str)
@pytest.mark.parametrize(("first", "vaccinated"), [([0], []), ([0, 4], []), ([1], [3])], ids=str)
@pytest.mark.parametrize(
    "model",
    [
        ec.Model("SI", transmission=0.3),
        ec.Model("SIR", transmission=1.0),
        ec.Model("SIR", transmission=0.4, recovery=0.3),
        ec.Model("SIR", transmission=0.4, recovery=0.3, same_step_recovery=True),
        ec.Model("SEIR", transmission=0.4, recovery=0.3, incubation=0.6),
    ],
    ids=str,
)
def test_message_passing_is_exact_on_a_tree(model, first, vaccinated, contacts):
    assert_exact(tree(), model.replace(**contacts), "message_passing", first, vaccinated=vaccinated)


@pytest.mark.parametrize("measures", MEASURES.values(), ids=MEASURES)
@pytest.mark.parametrize(
    "model",
    [
        ec.Model("SIR", transmission=0.4, recovery=0.3, contacts=2, bias=1, same_step_recovery=True),
        ec.Model("SEIR", transmission=0.4, recovery=0.3, incubation=0.8),
    ],
    ids=["SIR", "SEIR"],
)
def test_message_passing_is_exact_on_a_tree_under_interventions(model, measures):
    assert_exact(tree(), model, "message_passing", [0], interventions=measures)


def test_message_passing_is_not_exact_on_a_triangle():
    with pytest.raises(AssertionError):
        assert_exact(nx.complete_graph(3), ec.Model("SIR", transmission=0.4, recovery=0.3), "message_passing", [0])


@pytest.mark.slow
@pytest.mark.parametrize("same_step", [False, True])
@pytest.mark.parametrize("measures", MEASURES.values(), ids=MEASURES)
def test_pairwise_is_exact_on_separate_edges(measures, same_step):
    graph = nx.Graph([(0, 1, {"weight": 2, "relation": "home"}), (3, 4, {"relation": "work"})])
    model = ec.Model("SIS", transmission=0.4, recovery=0.3, contacts=2, same_step_recovery=same_step)
    assert_exact(graph, model, "pairwise", [0, 3], steps=6, interventions=measures)


@pytest.mark.parametrize("measures", MEASURES.values(), ids=MEASURES)
def test_pairwise_is_exact_on_a_tree_while_nobody_recovers(measures):
    model = ec.Model("SIS", transmission=0.4, recovery=0)
    assert_exact(tree(), model, "pairwise", [0, 2], steps=3, interventions=measures)


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["SI", "SIS", "SIR", "SIRS", "SEIR", "SEIRS"])
@pytest.mark.parametrize("measures", MEASURES.values(), ids=MEASURES)
def test_individual_mean_field_is_exact_for_one_step(kind, measures):
    graph = tree()
    graph.add_edge(0, 3, weight=0.7, relation="work")
    at_once = [{**measure, "start": 0} for measure in measures]
    model = ec.Model(kind, transmission=0.4, contacts=2, bias=-1)
    assert_exact(graph, model, "individual", [0, 2], steps=1, interventions=at_once)


@pytest.mark.parametrize("theory", ["well_mixed", "degree_based", "individual"])
@pytest.mark.parametrize(
    "model",
    [
        ec.Model("SIS", transmission=0, recovery=0.3),
        ec.Model("SIRS", transmission=0, recovery=0.3, waning=0.6),
    ],
    ids=str,
)
def test_a_dose_is_offered_once_and_wasted_on_the_ill(theory, model):
    campaign = {"action": "vaccinate", "doses": 1, "nodes": [0, 1, 2], "start": 1}
    assert_exact(nx.complete_graph(3), model, theory, [0, 1, 2], steps=6, interventions=[campaign])
