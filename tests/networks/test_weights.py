import json
import math

import networkx as nx
import numpy as np
import pytest
from scipy import stats

import epicore as ec

NETWORK = ec.networks.erdos_renyi(10_000, mean_degree=8, seed=1)
TYPED = ec.Network.from_networkx(
    nx.Graph([(0, 1, {"relation": "home", "weight": 9}), (1, 2, {"relation": "work"}), (2, 3, {"relation": "home"})])
)


def per_edge(network):
    np.testing.assert_array_equal(network.outgoing.weights, network.outgoing.weights[network.reverse])
    return network.outgoing.weights[network.edge_ends()[2]]


@pytest.mark.parametrize(
    ("distribution", "mean", "chances"),
    [
        ("identical", 2, [0, 1]),
        ("uniform", 1, [1]),
        ("uniform", 2, [1 / 3] * 3),
        ("uniform", 2.5, [1 / 4] * 4),
        ("uniform", 1.7, [0.6 / 2 + 0.4 / 3, 0.6 / 2 + 0.4 / 3, 0.4 / 3]),
        ("poisson", 1, [1]),
        ("poisson", 2.5, stats.poisson.pmf(range(30), 1.5)),
    ],
)
def test_weights_follow_their_distribution(distribution, mean, chances):
    assert np.arange(1, len(chances) + 1) @ chances == pytest.approx(mean)
    weights = per_edge(NETWORK.with_weights(distribution, mean=mean, seed=1))
    assert np.isin(weights, range(1, len(chances) + 1)).all()
    for weight, chance in enumerate(chances[:7], 1):
        error = math.sqrt(chance * (1 - chance) / len(weights))
        assert (weights == weight).mean() == pytest.approx(chance, abs=4.5 * error)


def test_own_weights_can_be_kept_rescaled_or_dropped():
    assert TYPED.with_weights("native") is TYPED
    np.testing.assert_allclose(per_edge(TYPED.with_weights("rescaled", mean=11)), [27, 3, 3])
    assert TYPED.with_weights("none").outgoing.weights is None
    assert TYPED.with_weights("none").relations == ("home", "work")
    assert set(per_edge(NETWORK.with_weights("rescaled", mean=0.5))) == {0.5}


@pytest.mark.parametrize(
    "relations",
    [
        {"close": (5, 0.25), "far": (0, 0.75)},
        {"close": {"weight": 5, "share": 0.25}, "far": {"share": 0.75, "weight": 0}},
        [["close", 5, 0.25], ["far", 0, 0.75]],
    ],
)
def test_relations_are_dealt_in_their_shares(relations):
    network = NETWORK.with_weights("relations", relations=relations, seed=1)
    weights = per_edge(network)
    assert network.relations == ("close", "far")
    np.testing.assert_array_equal(network.outgoing.weights, np.array([5, 0])[network._first_relations])
    assert (weights == 5).mean() == 0.25
    assert (weights[:10_000] == 5).mean() == pytest.approx(0.25, abs=0.02)  # 5 standard errors.


def test_a_network_s_own_types_each_get_their_weight():
    graph = TYPED.with_weights("relations", relations={"work": 0.5, "home": 3}).to_networkx()
    assert list(graph.edges(data="weight")) == [(0, 1, 3), (1, 2, 0.5), (2, 3, 3)]
    assert per_edge(TYPED.with_weights("relations")).tolist() == [1, 1, 1]


@pytest.mark.parametrize("first", ["native", "poisson", "relations"])
@pytest.mark.parametrize("second", ["rescaled", "none", "identical", "uniform", "poisson", "relations"])
def test_a_recipe_rebuilds_the_weights_or_is_absent(first, second):
    def weighted(network, distribution):
        return network.with_weights(distribution, mean=None if distribution in ("native", "none", "relations") else 3)

    network = weighted(weighted(ec.networks.karate_club(), first), second)
    if first == "relations" or (first, second) == ("poisson", "rescaled"):
        assert network.recipe is None
    else:
        assert ec.Scenario(**json.loads(json.dumps(network.recipe))).build_network().fingerprint == network.fingerprint


@pytest.mark.parametrize(
    ("distribution", "options", "message"),
    [
        ("poison", {}, "did you mean 'poisson'"),
        ("poisson", {"mean": 0.5}, "mean is at least 1"),
        ("identical", {"mean": -1}, "from 0 to"),
        ("identical", {"mean": math.nan}, "got nan"),
        ("none", {"mean": 2}, "mean has no meaning here"),
        ("uniform", {"relations": {"home": 1}}, "relations has no meaning here"),
        ("relations", {"relations": "home"}, "relations is a table"),
        ("relations", {"relations": {"home": -1, "work": 1}}, "the weight of 'home' is a number, from 0"),
        ("relations", {"relations": {"home": {"wieght": 1}}}, "did you mean 'weight'"),
        ("relations", {"relations": {"hom": 1, "work": 1}}, "did you mean 'home'"),
        ("relations", {"relations": {"home": 1}}, r"no weight for \['work'\]"),
        ("relations", {"relations": {"a": (1, 0.5), "b": (1, 0.2)}}, "add up to 0.7"),
        ("relations", {"relations": {"a": (1, 1), "b": 1}}, "some types only"),
        ("relations", {"relations": [["a", 1], ["a", 2]]}, "twice"),
    ],
)
def test_bad_input_gets_the_cause(distribution, options, message):
    with pytest.raises(ValueError, match=message):
        TYPED.with_weights(distribution, **options)


def test_what_the_network_cannot_give_is_refused():
    with pytest.raises(ValueError, match="no types of their own"):
        NETWORK.with_weights("relations", relations={"home": 1})
    with pytest.raises(ValueError, match="every weight is 0"):
        NETWORK.with_weights("identical", mean=0).with_weights("rescaled")
