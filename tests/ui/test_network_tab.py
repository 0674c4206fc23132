import re

import epicore as ec
from epicore.ui.network._view import NetworkTab
from epicore.ui.state._store import Store


def words(tab):
    return " ".join(re.sub("<[^>]+>", " ", tab.tiles.object).split())


def titles(tab):
    return [card[0].object for card in tab.plots]


def test_it_measures_only_while_open_and_follows_the_network():
    store = Store(ec.Scenario(network="fractal", runs=2))
    tab = NetworkTab(store)
    assert not words(tab)
    store.tab = "network"
    assert "Mean path 12.72 exact: 12.72 Diameter 32 exact: 32" in words(tab)
    assert "Strengths" not in titles(tab)

    drawn = tab.plots[0][1].object
    store.edit(transmission=0.5)
    assert tab.plots[0][1].object is drawn

    store.edit(network="karate_club")
    assert "Nodes 34 Edges 78" in words(tab)
    assert "exact" not in words(tab)
    assert titles(tab)[:2] == ["Degrees", "Strengths"]
    assert not tab.status.object


def test_sampled_paths_are_marked():
    tab = NetworkTab(Store(ec.Scenario(nodes=6000, runs=2), tab="network"))
    assert re.search(r"sampled, ± 0\.\d+ Diameter \d at least", words(tab))


def test_a_directed_network_is_measured_with_its_edges_both_ways():
    triangle = ec.Network.from_edges([(0, 1), (1, 2), (2, 0)], directed=True)
    summary = ec.networks.structure(triangle).summary()
    assert (summary["clustering"], summary["diameter"], summary["max_degree"]) == (1, 1, 2)
    assert "both ways" in NetworkTab(Store(ec.Scenario(network=triangle, runs=2), tab="network")).status.object


def test_any_network_with_ages_shows_its_pyramid_and_each_settings_matrix():
    store = Store(ec.Scenario(network="town", runs=2), tab="network")
    tab = NetworkTab(store)
    assert titles(tab)[:3] == ["Ages", "Contacts by age", "Degrees"]
    assert tab.plots[0][1].object["Age"].tolist() == ["child", "adult", "senior"]
    tab.setting.enter("setting", "school")
    assert (tab.plots[1][1].object.dimension_values("value", flat=False) > 0).sum() == 1  # Only children meet there.

    store.edit(network="population")
    assert len(tab.plots[0][1].object) == 18
    assert tab.setting.state["values"]["setting"] == "school"
    assert "illustrative" in tab.status.object
    store.edit(network="lattice")
    assert "Ages" not in titles(tab)
