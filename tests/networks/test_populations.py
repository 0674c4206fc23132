"""Blocks, maps, towns and activity, each against its definition."""

import itertools
from collections import Counter

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.spatial.distance import pdist

import epicore as ec
from epicore.networks import GENERATORS, lay_out


def test_each_pair_of_a_block_model_has_its_own_chance():
    draws, counts = 500, np.zeros((9, 9))
    for seed in range(draws):
        network = ec.networks.stochastic_block(9, shares=[4, 5], contact_matrix=[[1.5, 1], [0.8, 3]], seed=seed)
        counts[*network.edges.T] += 1
    block = network.attributes["block"].astype(int)
    chances = np.triu(np.array([[1.5 / 3, 1 / 5], [1 / 5, 3 / 4]])[block][:, block], 1)
    assert (
        np.abs(counts - draws * chances) <= 4 * np.sqrt(draws * chances * (1 - chances))
    ).all()  # 4 standard errors.


def test_mixing_is_the_share_of_edges_between_blocks():
    network = ec.networks.stochastic_block(20_000, mean_degree=10, blocks=5, mixing=0.3, seed=1)
    one, other = network.attributes["block"][network.edges.T]
    assert network.n_edges == pytest.approx(100_000, abs=4 * 100_000**0.5)
    assert np.mean(one != other) == pytest.approx(0.3, abs=4 * (0.21 / 100_000) ** 0.5)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"blocks": 50}, "within block 0 there is room for 1 edges"),
        ({"contact_matrix": [[1, 2]]}, "a square table"),
        ({"contact_matrix": "1, 2; 3"}, "a square table"),
        ({"shares": [1, -1]}, "from 0 up"),
        ({"shares": [1, 2, 3], "contact_matrix": [[1]]}, "make them agree"),
    ],
)
def test_blocks_that_cannot_be_are_refused(keys, message):
    with pytest.raises(ValueError, match=message):
        ec.networks.stochastic_block(100, **keys)


def test_a_contact_matrix_travels_in_links_and_overrides_mixing():
    network = ec.networks.stochastic_block(100, shares=[1, 3], contact_matrix=np.array([[6, 2], [1, 4.5]]), seed=1)
    scenario = ec.Scenario.from_query(ec.Scenario(network=network).to_query())
    assert scenario.build_network().fingerprint == network.fingerprint
    assert {"mixing", "blocks", "mean_degree"} <= scenario.unused().keys()


def test_a_spatial_network_links_the_closest_pairs_and_is_drawn_as_its_map():
    network = ec.networks.spatial(300, mean_degree=6, seed=1)
    points = np.column_stack([network.attributes[axis] for axis in "xy"]).astype(float)
    closest = np.column_stack(np.triu_indices(300, 1))[np.sort(np.argsort(pdist(points))[:900])]
    assert np.array_equal(network.edges, closest)
    assert np.corrcoef(lay_out(network)[:, 0], points[:, 0])[0, 1] == pytest.approx(1)


def test_a_town_meets_where_it_lives_learns_and_works():
    network = ec.networks.town(3000, class_size=20, seed=1)
    people, met = pd.DataFrame(dict(network.attributes)), {name: set() for name in network.relations}
    for one, other, data in network.to_networkx().edges(data=True):
        met[data["relation"]].add((min(one, other), max(one, other)))
        assert data["weight"] == pytest.approx(dict(GENERATORS["town"].relations({}))[data["relation"]])

    def together(place):
        return {pair for nodes in people.groupby(place).groups.values() for pair in itertools.combinations(nodes, 2)}

    assert met["home"] == together("household")
    assert together("class") < met["school"] < together("school")
    assert met["work"] < together("workplace")
    colleagues = Counter(itertools.chain(*met["work"]))
    for nodes in people.groupby("workplace").groups.values():
        assert {colleagues[node] for node in nodes} == {min(len(nodes) - 1, 8)}
    assert (people["class"].notna() == (people["age"] == "child")).all()
    assert set(people.dropna(subset="workplace")["age"]) == {"adult"}
    assert set(people.groupby("household")["age"].first()) == {"adult", "senior"}
    assert people["class"].value_counts().max() == 20
    assert people["household"].nunique() == pytest.approx(3000 / 2.4, abs=4 * (3000 * 1.4 / 2.4**3) ** 0.5)


@pytest.mark.parametrize("nodes", [1, 2, 5, 40])
def test_a_village_is_a_town_too(nodes):
    assert ec.networks.town(nodes, household_size=4, seed=nodes).n_nodes == nodes


def test_active_nodes_meet_so_many_others():
    network = ec.networks.activity_driven(2000, activity=0.05, links=3, snapshots=200, seed=1)
    activity, met = network.attributes["activity"].astype(float), network.aggregate()
    assert (network.span, network.unit) == (200, None)
    assert activity.mean() == pytest.approx(0.05)
    assert stats.kstest(activity, stats.truncpareto(1.5, 1 / activity.min(), scale=activity.min()).cdf).pvalue > 1e-3
    # Per step a node makes 3a contacts and receives 3⟨a⟩.
    strengths = np.array([strength for _, strength in nx.degree(met.to_networkx(), weight="weight")])
    scores = (strengths - 600 * (activity + 0.05)) / np.sqrt(1800 * activity * (1 - activity) + 30)
    assert abs(scores.mean()) < 0.15
    assert scores.std() == pytest.approx(1, abs=0.08)  # 5 standard errors.
    assert ec.networks.activity_driven(4, activity=1, links=3, snapshots=5).weights.tolist() == [1] * 6
