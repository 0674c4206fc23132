import networkx as nx
import numpy as np
import pytest
from hypothesis import given, strategies as st

import epicore as ec
from epicore.experiment._experiment import Experiment
from epicore.experiment._start import Start
from epicore.model._edge_law import edge_probabilities
from epicore.theory import NoThreshold, solve

PAIRS = [
    ("well_mixed", "SIR"),
    ("degree_based", "SIR"),
    ("degree_based", "SIS"),
    ("degree_based", "SEIRS"),
    ("individual", "SIS"),
    ("pairwise", "SIS"),
    ("message_passing", "SIR"),
    ("message_passing", "SEIR"),
]


def regular(degree, nodes=200):
    return ec.Network.from_networkx(nx.random_regular_graph(degree, nodes, seed=1))


def dense_growth(network, model, theory, vaccinated=()):
    """The leading eigenvalue of the theory's matrix, built entry by entry."""
    sources, targets = network.sources(), network.outgoing.indices
    chances = edge_probabilities(network, model) * ~np.isin(sources, vaccinated) * ~np.isin(targets, vaccinated)
    lasting = 1 - model.recovery * model.same_step_recovery
    if theory == "individual":
        matrix = np.zeros((network.n_nodes,) * 2)
        matrix[sources, targets] = chances * lasting / model.recovery
    else:
        ever = lasting * chances / (1 - (1 - chances) * (1 - model.recovery))
        matrix = (targets[:, None] == sources) * (sources[:, None] != targets) * ever
    return np.linalg.eigvals(matrix).real.max()


@pytest.mark.parametrize(
    ("theory", "model", "expected"),
    [
        ("well_mixed", ec.Model("SIR", recovery=0.5), 0.5 / 5),
        ("degree_based", ec.Model("SIR", recovery=0.5), 0.5 / 4),
        ("degree_based", ec.Model("SIS", recovery=0.5), 0.5 / 5),
        ("individual", ec.Model("SIR", recovery=0.5, same_step_recovery=True), 1 / 5),
        ("individual", ec.Model("SIS", recovery=0.5, contacts=1), 0.5),
        ("individual", ec.Model("SIS", recovery=1e-9), 1e-9 / 5),
        ("pairwise", ec.Model("SIS"), 1 / 5),
        ("message_passing", ec.Model("SIR"), 1 / 4),
        ("message_passing", ec.Model("SEIR", recovery=0.5), 1 / 7),
    ],
)
def test_closed_forms_on_a_regular_network(theory, model, expected):
    assert ec.threshold(regular(5), model, theory=theory) == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("theory", ["individual", "message_passing"])
@pytest.mark.parametrize("settings", [{}, {"contacts": 3, "bias": -1, "same_step_recovery": True}], ids=str)
@pytest.mark.parametrize(
    "graph",
    [nx.karate_club_graph(), nx.convert_node_labels_to_integers(nx.grid_2d_graph(4, 20)), nx.lollipop_graph(5, 60)],
    ids=["weighted", "bipartite", "long tail"],
)
@pytest.mark.filterwarnings("ignore::epicore.theory.OutsideAssumptions")
def test_the_dense_matrix_has_eigenvalue_one_at_the_threshold(graph, settings, theory):
    network, model = ec.Network.from_networkx(graph), ec.Model("SIR", recovery=0.1, **settings)
    critical = model.replace(transmission=ec.threshold(network, model, theory=theory, vaccinated=[2]))
    assert dense_growth(network, critical, theory, [2]) == pytest.approx(1, abs=1e-5)


@given(st.integers(0, 10**6), st.sampled_from(["individual", "message_passing"]), st.sampled_from([0.2, 1.0]))
def test_random_small_networks_with_wild_weights(seed, theory, recovery):
    random = np.random.default_rng(seed)
    graph = nx.gnm_random_graph(30, int(random.integers(15, 60)), seed=seed)
    nx.set_edge_attributes(graph, {edge: random.choice([0, 0.3, 1, 1, 40]) for edge in graph.edges}, "weight")
    network, model = ec.Network.from_networkx(graph), ec.Model("SIR", recovery=recovery)
    try:
        critical = ec.threshold(network, model, theory=theory)
    except NoThreshold:
        assert dense_growth(network, model.replace(transmission=1), theory) < 1 + 1e-4
    else:
        assert dense_growth(network, model.replace(transmission=critical), theory) == pytest.approx(1, abs=1e-5)


@pytest.mark.parametrize(("theory", "kind"), PAIRS)
@pytest.mark.parametrize("settings", [{}, {"contacts": 6, "bias": -1}], ids=str)
def test_each_theory_s_own_curve_turns_at_its_threshold(theory, kind, settings):
    network = ec.networks.watts_strogatz(3000, mean_degree=4, rewiring=1, seed=1).with_weights(
        "uniform", mean=2, seed=1
    )
    model = ec.Model(kind, recovery=0.6, same_step_recovery="E" not in kind, **settings)
    critical = ec.threshold(network, model, theory=theory)
    for factor in (0.99, 1.01):
        growth = tiny_outbreak(network, model.replace(transmission=factor * critical), theory)
        assert (growth[-1] > growth[-2]) == (factor > 1)


def tiny_outbreak(network, model, theory):
    """New cases from a millionth of a first case, which uses up no susceptibles."""
    none = np.empty(0, np.intp)
    return solve(Experiment(network, model, Start(1e-6, None, none), steps=150), theory).new_cases


def test_long_paths_between_few_branches():
    graph = nx.cycle_graph(3000)
    graph.add_edge(0, 1500)
    # Three paths join two nodes: a walk multiplies once Σ x/(1 + x) = 1, over the paths' chances x.
    critical = ec.threshold(ec.Network.from_networkx(graph), ec.Model("SIR"), theory="message_passing")
    assert sum(critical**length / (1 + critical**length) for length in (1, 1500, 1500)) == pytest.approx(1, abs=1e-5)


def test_a_small_heavy_component_is_not_overlooked():
    graph = nx.disjoint_union(nx.random_regular_graph(10, 5000, seed=1), nx.complete_graph(3))
    nx.set_edge_attributes(graph, {(5000, 5001): 7, (5001, 5002): 7, (5000, 5002): 7}, "weight")
    network = ec.Network.from_networkx(graph)
    assert ec.threshold(network, ec.Model("SIS"), theory="individual") == pytest.approx(1 - 0.5 ** (1 / 7))
    # However heavy, a lone triangle gives a walk that never turns back no choice, so it cannot multiply there.
    assert ec.threshold(network, ec.Model("SIR"), theory="message_passing") == pytest.approx(1 / 9)


@pytest.mark.parametrize(
    ("graph", "model", "theory", "reason"),
    [
        (nx.complete_graph(9), ec.Model("SI"), "degree_based", "in SI: nobody recovers"),
        (nx.complete_graph(9), ec.Model("SI", contacts=1), "zhou", "in SI: nobody recovers"),
        (nx.complete_graph(9), ec.Model("SIS", recovery=0), "pairwise", "at recovery 0"),
        (nx.complete_graph(9), ec.Model("SEIR", incubation=0), "individual", "no new case turns infectious"),
        (nx.complete_graph(9), ec.Model("SIR", same_step_recovery=True), "well_mixed", "recovers before"),
        (nx.complete_graph(9), ec.Model("SIS", contacts=1), "individual", "no transmission up to 1"),
        (nx.complete_graph(9), ec.Model("SIR", contacts=1), "degree_based", "no transmission up to 1"),
        (nx.empty_graph(9), ec.Model("SIR"), "degree_based", "no edge can transmit"),
        (nx.balanced_tree(3, 5), ec.Model("SIR"), "message_passing", "no transmission up to 1"),
        (nx.cycle_graph(90), ec.Model("SIR"), "message_passing", "no transmission up to 1"),
        (nx.cycle_graph(90), ec.Model("SIR"), "degree_based", "no transmission up to 1"),
        (nx.cycle_graph(90), ec.Model("SIR"), "sun", "no transmission up to 1"),
        (nx.path_graph(2), ec.Model("SIS"), "pairwise", "no transmission up to 1"),
    ],
)
def test_no_threshold_is_made_up(graph, model, theory, reason):
    with pytest.raises(NoThreshold, match=reason):
        ec.threshold(ec.Network.from_networkx(graph), model, theory=theory)


@pytest.mark.parametrize(("theory", "kind"), PAIRS)
def test_no_threshold_with_everyone_vaccinated(theory, kind):
    with pytest.raises(NoThreshold):
        ec.threshold(regular(4), ec.Model(kind), theory=theory, vaccinated=range(200))
