import pickle
from collections import Counter

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, strategies as st

import epicore as ec


@given(st.lists(st.tuples(st.integers(0, 7), st.integers(0, 7), st.integers(0, 9)), min_size=1))
def test_pairs_in_any_order_give_a_simple_graph_whose_repeats_add(rows):
    source, target, weights = zip(*rows, strict=True)
    weights = np.add(weights, np.arange(len(rows)) / 1024)  # All different, so that no list is a mirrored one.
    network, expected = ec.Network.from_pairs(source, target, 8, weights=weights), Counter()
    for u, v, weight in zip(source, target, weights, strict=True):
        if u != v:
            expected.update({(u, v): weight, (v, u): weight})
    pairs = list(zip(network.sources().tolist(), network.outgoing.indices.tolist(), strict=True))
    assert pairs == sorted(expected)
    assert [pairs[position][::-1] for position in network.reverse] == pairs
    assert network.outgoing.weights.tolist() == [expected[pair] for pair in pairs]


def test_a_list_of_both_directions_keeps_its_weights():
    network = ec.Network.from_pairs([0, 1, 1, 2], [1, 0, 2, 1], 3, weights=[2, 2, 5, 5])
    assert network.outgoing.weights.tolist() == [2, 2, 5, 5]


@pytest.mark.parametrize("weight", [-1, float("nan"), float("inf"), "heavy"])
def test_a_bad_weight_names_its_edge(weight):
    with pytest.raises(ValueError, match="edge 'b'–'c' has"):
        ec.Network.from_networkx(nx.Graph([("a", "b", {"weight": 1}), ("b", "c", {"weight": weight})]))


def test_an_empty_network_is_refused():
    with pytest.raises(ValueError, match="empty"):
        ec.Network.from_networkx(nx.Graph())


def test_the_fingerprint_follows_edges_weights_and_labels():
    path = nx.path_graph(3)
    network = ec.Network.from_networkx(path)
    others = [ec.Network.from_networkx(graph) for graph in (nx.cycle_graph(3), nx.relabel_nodes(path, str))]
    assert len({n.fingerprint for n in (network, *others, network.with_weights("identical", mean=2))}) == 4
    assert pickle.loads(pickle.dumps(network)).fingerprint == network.fingerprint


def test_a_network_cannot_be_changed():
    with pytest.raises(ValueError, match="read-only"):
        ec.networks.complete(3).degrees[0] = 7


def test_edges_and_weights_are_arrays_that_make_the_network_again():
    club, graph = ec.networks.karate_club(), nx.karate_club_graph()
    assert dict(zip(map(tuple, club.edges.tolist()), club.weights, strict=True)) == nx.get_edge_attributes(
        graph, "weight"
    )
    assert ec.Network.from_edges(club.edges, weights=club.weights).fingerprint == club.fingerprint
    assert ec.Network.from_edges([(1, 0)], nodes=3).weights.tolist() == [1]
    with pytest.raises(ValueError, match="read-only"):
        club.outgoing.weights[0] = 2


@pytest.mark.parametrize(
    ("edges", "options", "message"),
    [
        ([("a", "b")], {}, "pairs of node numbers"),
        ([(0, -1)], {}, "from 0 up"),
        ([(0, 1, 2)], {}, "pairs of node numbers"),
        ([(0, 5)], {"nodes": 3}, "at least 6"),
        ([(0, 1)], {"weights": [1, 2]}, "each of the 1 edges"),
        ([(0, 2**40)], {}, "at most"),
    ],
)
def test_bad_edges_are_refused(edges, options, message):
    with pytest.raises(ValueError, match=message):
        ec.Network.from_edges(edges, **options)
