"""A pair that is linked in several relations keeps the weight of each."""

import collections

import networkx as nx
import pytest
from hypothesis import given, strategies as st

import epicore as ec
from epicore.exports._network_file import saved_network
from epicore.network._conversions import relation_codes

RECORDS = st.lists(
    st.tuples(st.integers(0, 4), st.integers(0, 4), st.sampled_from("abc"), st.integers(0, 5)), min_size=1
)


def ties(network):
    return {
        (*(pair if network.directed else sorted(pair)), data["relation"]): data["weight"]
        for *pair, data in network.to_networkx().edges(data=True)
    }


def home_and_school(**options):
    home, school = nx.Graph([("a", "b", {"weight": 4})]), nx.Graph([("b", "a"), ("b", "c")])
    return ec.Network.from_layers({"home": home, "school": school}, **options)


@given(RECORDS, st.booleans())
def test_records_add_within_each_relation(records, directed):
    expected = collections.Counter()
    for *pair, relation, weight in records:
        if pair[0] != pair[1]:
            expected[*(pair if directed else sorted(pair)), relation] += weight
    source, target, relations, weights = zip(*records, strict=True)
    network = ec.Network.from_pairs(
        source, target, 5, weights=weights, **relation_codes(relations), directed=directed, may_mirror=False
    )
    assert ties(network) == dict(expected)
    assert network.n_edges == len({tie[:2] for tie in expected})
    assert network.weights.sum() == sum(expected.values())


def test_each_relation_is_a_mirror_or_not_by_itself():
    records = [(0, 1, "a", 3), (1, 0, "a", 3), (0, 1, "b", 2), (2, 1, "c", 2), (1, 2, "b", 2)]
    source, target, relations, weights = zip(*records, strict=True)
    network = ec.Network.from_pairs(source, target, 3, weights=weights, **relation_codes(relations))
    assert ties(network) == {(0, 1, "a"): 3, (0, 1, "b"): 2, (1, 2, "b"): 2, (1, 2, "c"): 2}


def test_layers_become_relations():
    network = home_and_school()
    assert (network.n_edges, network.relations, network.weights.tolist()) == (2, ("home", "school"), [5, 1])
    assert ties(network) == {("a", "b", "home"): 4, ("a", "b", "school"): 1, ("b", "c", "school"): 1}
    assert home_and_school(directed=True).weights.tolist() == [5, 5, 1, 1]


@pytest.mark.parametrize(
    ("distribution", "options", "expected"),
    [
        ("relations", {"relations": {"home": 1, "school": 3}}, [1, 3, 3]),
        ("rescaled", {"mean": 6}, [8, 2, 2]),
        ("identical", {"mean": 10}, [8, 2, 10]),
    ],
)
def test_new_weights_keep_every_relation(distribution, options, expected):
    assert list(ties(home_and_school().with_weights(distribution, **options)).values()) == pytest.approx(expected)


def test_a_saved_network_keeps_every_relation():
    network = home_and_school().with_weights("rescaled", mean=0.7)
    assert ties(saved_network(network)[1]) == pytest.approx(ties(network))


@pytest.mark.parametrize(
    ("layers", "message"),
    [([nx.Graph()], "networks by name"), ({"home": [(0, 1)]}, "'home' is a Network or a networkx graph")],
)
def test_bad_layers_are_refused(layers, message):
    with pytest.raises(ValueError, match=message):
        ec.Network.from_layers(layers)


def test_layers_must_agree_on_attributes():
    one, other = (ec.networks.lattice(2).with_attributes({"age": ages}) for ages in ([1, None], [1, 7]))
    assert ec.Network.from_layers({"a": one, "b": other}).attributes["age"].tolist() == [1, 7]
    with pytest.raises(ValueError, match="'age' of 0 is 1 in one layer and 2 in another"):
        ec.Network.from_layers({"a": one, "b": one.with_attributes({"age": [2, 2]})})
