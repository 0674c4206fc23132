import networkx as nx
import numpy as np
import pytest

import epicore as ec
from epicore.theory import sun

MODELS = [
    ec.Model("SI", transmission=0.1),
    ec.Model("SIS", transmission=0.3, recovery=0.4),
    ec.Model("SIS", transmission=0.3, recovery=0.4, same_step_recovery=True),
    ec.Model("SIR", transmission=0.3, recovery=0.4, same_step_recovery=True),
    ec.Model("SIRS", transmission=0.3, recovery=0.4, waning=0.1),
    ec.Model("SEIR", transmission=0.3, recovery=0.4, incubation=0.7),
    ec.Model("SEIRS", transmission=0.3, recovery=0.4, incubation=0.7, waning=0.1),
]


def plain_mean_field(model, risk, first, steps):
    """The textbook recursion, written out by state."""
    s, e, i, r = 1 - first, 0 * first, first, 0 * first
    recovery = 0 if model.kind == "SI" else model.recovery
    rows = []
    for _ in range(steps + 1):
        rows.append({"S": np.sum(s), "E": np.sum(e), "I": np.sum(i), "R": np.sum(r)})
        new = s * risk(i)
        onset = e * model.incubation if "E" in model.kind else new
        recovered = (i + onset * model.same_step_recovery) * recovery
        waned = recovered if model.kind == "SIS" else r * model.waning * model.kind.endswith("S")
        s, e, i, r = s - new + waned, e + new - onset, i + onset - recovered, r + recovered - waned
    return {state: np.array([row[state] for row in rows]) for state in model.states}


@pytest.mark.parametrize("model", MODELS, ids=str)
@pytest.mark.filterwarnings("ignore::epicore.theory.OutsideAssumptions")
def test_individual_follows_the_plain_recursion(model):
    graph = nx.karate_club_graph()
    chances = 1 - (1 - model.transmission) ** nx.to_numpy_array(graph)
    expected = plain_mean_field(model, lambda i: 1 - np.prod(1 - chances * i, axis=1), np.eye(34)[5], 30)
    curve = ec.predict(ec.Network.from_networkx(graph), model, theory="individual", initial=[5], steps=30)
    for state, counts in expected.items():
        np.testing.assert_allclose(curve[state], counts, atol=1e-10)


@pytest.mark.parametrize("model", MODELS, ids=str)
def test_well_mixed_follows_the_plain_recursion(model):
    network = ec.networks.barabasi_albert(200, mean_degree=6, seed=1).with_weights("identical", mean=2)
    degree, chance = 2 * network.n_edges / 200, 1 - (1 - model.transmission) ** 2
    expected = plain_mean_field(model, lambda i: 1 - (1 - chance * i) ** degree, 1e-2, 30)
    curve = ec.predict(network, model, theory="well_mixed", initial=2, steps=30)
    for state, shares in expected.items():
        np.testing.assert_allclose(curve[state], 200 * shares, atol=1e-9)


def test_degree_based_leaves_a_later_case_one_edge_fewer_than_a_first_case():
    network = ec.Network.from_networkx(nx.random_regular_graph(4, 1000, seed=1))
    curve = ec.predict(network, ec.Model("SIR", transmission=0.5), initial=10, steps=2)
    second = 990 * (1 - (1 - 0.5 * 0.01) ** 4)
    third = (990 - second) * (1 - (1 - 0.5 * second / 1000 * 3 / 4) ** 4)
    np.testing.assert_allclose(curve["I"], [10, second, third])


@pytest.mark.parametrize("kind", ["SIR", "SEIR"])
def test_degree_based_without_waning_is_the_model_without_it(kind):
    network = ec.networks.barabasi_albert(500, mean_degree=4, seed=1)
    lasting, waning = ec.Model(kind, recovery=0.3), ec.Model(kind + "S", recovery=0.3, waning=0)
    np.testing.assert_allclose(*(ec.predict(network, model, steps=50)["I"] for model in (lasting, waning)))
    assert ec.threshold(network, lasting) == pytest.approx(ec.threshold(network, waning))


def uncorrelated():
    """Six nodes of degree 2 and four of degree 3, whose edges join the degrees in exactly the random proportions."""
    edges = [(0, 1), (2, 3), (4, 5), (6, 7), (7, 8), (8, 9), (0, 6), (1, 6), (2, 7), (3, 8), (4, 9), (5, 9)]
    return ec.Network.from_networkx(nx.Graph(edges))


@pytest.mark.filterwarnings("ignore::epicore.theory.OutsideAssumptions")
def test_degree_based_gives_suns_formulas_on_an_uncorrelated_network():
    network = uncorrelated()
    steady = ec.predict(network, ec.Model("SIS", transmission=0.5, recovery=0.6), steps=2000)["I"][-1] / 10
    assert steady == pytest.approx(sun.prevalence(network, 0.5, recovery=0.6))
    assert ec.threshold(network, ec.Model("SIR")) == pytest.approx(sun.sir_threshold(network))
    assert ec.threshold(network, ec.Model("SIS")) == pytest.approx(sun.sis_threshold(network))


def test_degree_based_keeps_the_degree_correlations():
    star = ec.Network.from_networkx(nx.star_graph(100))
    assert ec.threshold(star, ec.Model("SIS")) == pytest.approx(100**-0.5)


@pytest.mark.parametrize("theory", ["well_mixed", "degree_based"])
def test_vaccinated_nodes_take_up_contacts(theory):
    network, model = ec.networks.complete(21), ec.Model("SIS", contacts=1, recovery=0.1)
    # Of 20 neighbours, 10 are left.
    assert ec.threshold(network, model, theory=theory, vaccinated=range(10)) == pytest.approx(0.1 * 20 / 10)
