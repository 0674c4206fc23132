"""Networks that differ only in node attributes share a fingerprint, as stored files expect, but no kept result."""

from unittest.mock import Mock

import networkx as nx
import pytest

import epicore as ec
from epicore.studies.sweeps._executors import _send
from epicore.ui.state._store import Store


def club(*sides):
    graph = nx.karate_club_graph()
    nx.set_node_attributes(graph, {node: sides[node % len(sides)] for node in graph}, "club")
    return ec.Network.from_networkx(graph)


def test_the_fingerprint_is_as_it_was():
    assert club("a").fingerprint == club("b").fingerprint == "86b0d0c0748820dd208a09cdd659cadd"
    assert club("a").identity == club("a").identity != club("b").identity


def test_the_page_shows_the_attributes_of_the_network_that_it_was_given_last():
    store = Store()
    for sides in (("a", "b"), ("x", "y"), ("a", "b")):
        store.load(ec.Scenario(network=club(*sides), runs=8))
        assert set(store.runs.by_group("club")) == set(sides)


def test_a_sweep_folder_knows_its_attributes(tmp_path):
    def sweep(network):
        return ec.sweep(ec.Scenario(network=network, runs=8), {"transmission": [0.1]}, folder=tmp_path, progress=False)

    assert sweep(club("a")).equals(sweep(club("a")))
    with pytest.raises(ValueError, match=r"holds another sweep.*node attributes"):
        sweep(club("b"))


def test_a_cluster_is_sent_each():
    client = Mock()
    for side in "ab":
        _send(client, club(side))
    assert len({call.kwargs["key"] for call in client.submit.call_args_list}) == 2
