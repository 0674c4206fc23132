import itertools
import math

import networkx as nx
import numpy as np
import pytest

import epicore as ec
from epicore.model import CaseCourse
from epicore.theory._outbreak_chance import exponential_sums
from tests.theory.enumeration import reached_by, unite


def branching_process(graph, model):
    """Each node's chance to start an endless line, from the enumerated law of the set that a case ever infects."""
    ever = {}
    for node in graph:
        one_step, so_far, ever[node] = reached_by(graph, model, node), {frozenset(): 1}, {}
        for period in range(60):
            so_far = unite(so_far, one_step, frozenset(graph))
            for hit, chance in so_far.items():
                ever[node][hit] = ever[node].get(hit, 0) + chance * model.recovery * (1 - model.recovery) ** period

    def dying(node, infector, ends):
        return sum(p * math.prod(ends[node, other] for other in hit - {infector}) for hit, p in ever[node].items())

    skipped = model.recovery * model.same_step_recovery
    ends = dict.fromkeys(graph.to_directed().edges, 0)
    for _ in range(300):
        ends = {(infector, node): skipped + (1 - skipped) * dying(node, infector, ends) for infector, node in ends}
    return np.array([1 - dying(node, None, ends) for node in graph])


@pytest.mark.slow
@pytest.mark.parametrize("contacts", [{}, {"contacts": 2, "bias": -1}, {"contacts": 4, "bias": 2}], ids=str)
@pytest.mark.parametrize(
    "course", [{"recovery": 0.3}, {"recovery": 0.3, "same_step_recovery": True}, {"transmission": 0.9}], ids=str
)
@pytest.mark.filterwarnings("ignore::epicore.theory.OutsideAssumptions")
def test_it_equals_the_enumerated_branching_process(course, contacts):
    graph = nx.complete_graph(5)
    graph.add_edges_from([(0, 5), (1, 5), (5, 6)])
    nx.set_edge_attributes(graph, {edge: 1 + sum(edge) % 3 for edge in graph.edges}, "weight")
    network, model = ec.Network.from_networkx(graph), ec.Model("SIR", **{"transmission": 0.5, **course, **contacts})
    exact = branching_process(graph, model)
    assert exact.mean() > 0.3
    assert ec.outbreak_chance(network, model) == pytest.approx(exact.mean(), abs=1e-6)
    assert ec.outbreak_chance(network, model, initial=[6, 2]) == pytest.approx(1 - (1 - exact[6]) * (1 - exact[2]))
    assert ec.outbreak_chance(network, model, initial=2) == pytest.approx(1 - (1 - exact.mean()) ** 2)


@pytest.mark.parametrize("transmission", [0.4, 0.5, 0.5001, 0.51, 0.8, 1])
def test_closed_form_on_three_neighbours_even_at_the_threshold(transmission):
    network = ec.Network.from_networkx(nx.random_regular_graph(3, 100, seed=1))
    exact = max(0, 1 - ((1 - transmission) / transmission) ** 3)
    assert ec.outbreak_chance(network, ec.Model(transmission=transmission)) == pytest.approx(exact, abs=1e-6)


def test_it_settles_on_a_sparse_network_with_long_loops():
    graph = nx.cycle_graph(14)
    graph.add_edges_from([(0, 5), (3, 14), (14, 15)])
    model = ec.Model("SIR", transmission=1, recovery=0.25, contacts=5, bias=-2)
    chance = ec.outbreak_chance(ec.Network.from_networkx(graph), model)
    assert chance == pytest.approx(branching_process(graph, model).mean(), abs=1e-5)


def test_the_exponential_sum_is_as_close_as_stated():
    for recovery, contacts in itertools.product([1, 0.9, 0.3, 0.01, 1e-6], [None, 1, 2, 3, 7, 50, 10**6]):
        sums = np.geomspace(1e-14, 0.999999 if contacts else 1e3, 3000)
        in_one_step = -np.expm1(contacts * np.log1p(-sums) if contacts else -sums)
        rates, (factors,) = exponential_sums(CaseCourse(ec.Model(recovery=recovery)), [{"I": 1}], contacts, 1)
        wanted = in_one_step / (recovery + in_one_step * (1 - recovery))
        np.testing.assert_allclose(-np.expm1(-np.outer(sums, rates)) @ factors, wanted, rtol=1e-7)


@pytest.mark.parametrize(
    ("model", "sign"),
    [
        (ec.Model("SEIR", transmission=0.07, recovery=0.2), -1),
        (ec.Model("SIR", transmission=1, recovery=0.5, contacts=2, bias=1), 1),
    ],
    ids=["varied periods", "biased contacts"],
)
def test_it_matches_the_simulation_and_is_not_the_final_size(model, sign):
    network, immune = ec.networks.barabasi_albert(5000, mean_degree=8, seed=1), range(100, 600)
    runs = ec.simulate(network, model, vaccinated=immune, runs=2048, seed=1)
    chance = ec.outbreak_chance(network, model, vaccinated=immune)
    assert runs.took_off.mean() == pytest.approx(chance, abs=4.5 * math.sqrt(chance * (1 - chance) / 2048))
    assert sign * (chance - runs.cases[runs.took_off].mean() / 4500) > 0.08


@pytest.mark.parametrize("model", [ec.Model("SI"), ec.Model("SIS"), ec.Model("SIR", recovery=0)], ids=str)
def test_other_models_are_refused(model):
    with pytest.raises(ValueError, match=r"(covers SIR, SEIR, not|needs recovery above 0).*simulate"):
        ec.outbreak_chance(ec.networks.karate_club(), model)
