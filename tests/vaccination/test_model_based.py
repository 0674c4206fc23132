import itertools
import math

import networkx as nx
import numpy as np
import pytest

import epicore as ec
from epicore._base._intervals import difference_estimate
from epicore.vaccination import _model_based
from epicore.vaccination._classic import Supply
from epicore.vaccination._strategies import rank_nodes

MODEL = ec.Model("SIR", transmission=0.4, recovery=0.7)


def weighted(graph):
    nx.set_edge_attributes(graph, {edge: 1 + number % 3 for number, edge in enumerate(graph.edges)}, "weight")
    return ec.Network.from_networkx(graph)


def outbreak_on(network):
    return _model_based._Outbreak(Supply(network, 1, np.ones(network.n_nodes, bool), MODEL, 1))


def enumerated_cases(outbreak, exposed):
    """Expected cases, over every set of transmitting edges and of vaccinated nodes."""
    source, target, positions = outbreak.network.edge_ends()
    edges, unsure, total = list(zip(source, target, strict=True)), np.flatnonzero(exposed % 1), 0.0
    chances = np.concatenate([outbreak.passing[positions], exposed[unsure]])
    for kept in itertools.product([False, True], repeat=len(chances)):
        nodes = [*np.flatnonzero(exposed == 1), *itertools.compress(unsure, kept[len(edges) :])]
        graph = nx.empty_graph(len(exposed))
        graph.add_edges_from(itertools.compress(edges, kept))
        clusters = map(list, nx.connected_components(graph.subgraph(nodes)))
        cases = sum(len(cluster) * (1 - outbreak.escaping[cluster].prod()) for cluster in clusters)
        total += np.where(kept, chances, 1 - chances).prod() * cases
    return total


def enumerated(outbreak, exposed):
    def with_node(node, value):
        return enumerated_cases(outbreak, np.where(np.arange(len(exposed)) == node, value, exposed))

    return enumerated_cases(outbreak, exposed), [
        with_node(node, 1) - with_node(node, 0) for node in range(len(exposed))
    ]


def test_message_passing_and_its_derivative_are_exact_on_a_tree():
    outbreak, exposed = outbreak_on(weighted(nx.balanced_tree(2, 2))), np.array([0.8, 1, 0.4, 1, 0, 1, 1])
    cases, worth = enumerated(outbreak, exposed)
    found = outbreak.by_messages(exposed, 12)
    assert found[0] == pytest.approx(cases)
    np.testing.assert_allclose(found[1], worth)


def test_samples_are_unbiased_among_loops():
    graph = nx.Graph([(0, 1), (1, 2), (2, 0), (2, 3), (3, 4), (4, 2), (4, 5)])
    outbreak, exposed = outbreak_on(weighted(graph)), np.array([1, 1, 0.6, 1, 0.5, 1])
    cases, worth = enumerated(outbreak, exposed)
    batches = [np.append(*outbreak.by_samples(exposed, 2000)) for _ in range(50)]
    assert (abs(np.mean(batches, 0) - [cases, *worth]) < 4.5 * np.std(batches, 0) / math.sqrt(50)).all()


@pytest.mark.parametrize("same_step", [False, True])
def test_transmissibility_is_the_chance_that_an_edge_ever_transmits(same_step):
    model = ec.Model("SIR", transmission=0.5, recovery=0.5, same_step_recovery=same_step)
    np.testing.assert_allclose(_model_based.transmissibilities(ec.networks.complete(2), model), 2 / 3 / (1 + same_step))


@pytest.mark.parametrize("most_to_sample", [0, 10**6])
@pytest.mark.parametrize(
    "model", [MODEL, ec.Model("SI"), ec.Model("SIS"), ec.Model("SEIR", transmission=0.6, contacts=4, bias=-1)]
)
def test_it_sees_that_a_hub_of_idle_links_is_harmless(model, most_to_sample, monkeypatch):
    monkeypatch.setattr(_model_based, "_MOST_TO_SAMPLE", most_to_sample)
    graph = nx.Graph([("idle", leaf, {"weight": 0}) for leaf in range(20)] + [("busy", leaf) for leaf in range(6)])
    assert ec.vaccinate(ec.Network.from_networkx(graph), strategy="model_based", doses=1, model=model) == ["busy"]


def test_it_finds_two_bridges_that_matter_only_together():
    graph = nx.disjoint_union(nx.complete_graph(12), nx.complete_graph(12))
    graph.add_edges_from((bridge, node) for bridge in (24, 25) for node in (0, 1, 2, 3, 12, 13, 14, 15))
    model = ec.Model("SIR", transmission=0.8)
    assert set(ec.vaccinate(ec.Network.from_networkx(graph), strategy="model_based", doses=2, model=model)) == {24, 25}


def test_it_rings_a_named_first_case():
    network = ec.networks.lattice(100)
    chosen = rank_nodes(network, "model_based", 4, model=ec.Model("SIR", transmission=0.7), seed=1, spared=[44])
    assert set(chosen.tolist()) == {34, 43, 45, 54}


def test_it_beats_the_best_classic_strategies_where_loops_and_weights_matter():
    network = ec.networks.lattice(400).with_weights("poisson", mean=3, seed=1)
    model = ec.Model("SIR", transmission=0.35)

    def cases(strategy):
        chosen = ec.vaccinate(network, strategy=strategy, fraction=0.1, model=model)
        return ec.simulate(network, model, vaccinated=chosen, runs=2048, seed=1).cases

    for rival in ("strength", "collective_influence"):
        assert difference_estimate(cases(rival), cases("model_based")).low > 20
