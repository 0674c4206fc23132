"""Null models keep what they promise to, and make the rest random."""

import itertools
from collections import Counter

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st
from scipy import stats

import epicore as ec
from tests.network.test_temporal import RECORDS, SCHOOL, hourly, seeded, timed


def degrees_by_relation(network):
    pairs, columns = network.records()
    sides = enumerate(pairs.T.tolist())
    relations = columns.get("relation", [""] * len(pairs))
    return Counter(
        (side * network.directed, *end) for side, nodes in sides for end in zip(nodes, relations, strict=True)
    )


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:only .* swaps could be made")
def test_every_network_with_these_degrees_is_equally_likely():
    network = ec.Network.from_edges([(0, 1), (0, 2), (0, 3), (1, 2), (3, 4), (4, 5)])
    possible = [
        edges
        for edges in itertools.combinations(itertools.combinations(range(6), 2), 6)
        if np.array_equal(np.bincount(np.ravel(edges), minlength=6), network.degrees)
    ]
    counts = Counter(tuple(map(tuple, network.shuffled("edges", seed=seed).edges.tolist())) for seed in range(2000))
    assert set(counts) == set(possible)
    assert stats.chisquare(list(counts.values())).pvalue > 1e-3


@settings(max_examples=40, derandomize=True, deadline=None)
@given(st.lists(st.tuples(st.integers(0, 11), st.integers(0, 11)), min_size=2, max_size=60), st.booleans())
@pytest.mark.filterwarnings("ignore:only .* swaps could be made")
def test_rewiring_keeps_every_degree(edges, directed):
    network = ec.Network.from_edges(edges, weights=np.arange(len(edges)), directed=directed)
    null = network.shuffled("edges", seed=1)
    assert degrees_by_relation(null) == degrees_by_relation(network)
    assert sorted(null.weights) == sorted(network.weights)
    assert ec.Network.from_edges(null.edges, nodes=null.n_nodes, directed=directed).n_edges == network.n_edges


def test_a_rewired_town_keeps_its_relations_and_loses_its_triangles():
    town = ec.networks.town(2000, seed=1)
    null = town.shuffled("edges", seed=2)
    assert degrees_by_relation(null) == degrees_by_relation(town)
    assert np.array_equal(null.degrees, town.degrees)
    assert len({(name, round(weight, 9)) for weight, name in zip(*null.records()[1].values(), strict=True)}) == 4
    assert ec.networks.structure(null).transitivity < ec.networks.structure(town).transitivity / 5
    assert ec.Scenario.from_query(ec.Scenario(network=null).to_query()).build_network().identity == null.identity


def test_weights_are_dealt_out_anew():
    network = ec.networks.les_miserables()
    null = network.shuffled("weights", seed=1)
    assert np.array_equal(null.edges, network.edges)
    assert sorted(null.weights) == sorted(network.weights)
    assert abs(np.corrcoef(null.weights, network.weights)[0, 1]) < 4 / network.n_edges**0.5


@seeded
@given(RECORDS, st.sampled_from(["times", "uniform_times", "reversed"]), st.integers(0, 9))
def test_every_pair_keeps_its_time_in_contact(rows, what, seed):
    network = timed(rows)
    null = network.shuffled(what, seed=seed)
    assert np.array_equal(null.edges, network.edges)
    assert null.weights == pytest.approx(network.weights)
    assert null.span == pytest.approx(network.span)


def test_times_are_dealt_out_or_reversed_and_the_calendar_stays():
    network = timed([(*pair, 2 * turn, 2 * turn + 1) for turn, pair in enumerate([(0, 1), (1, 2), (2, 3)])])
    orders = Counter(tuple(network.shuffled("times", seed=seed).contacts.tie) for seed in range(180))
    assert len(orders) == 6
    assert stats.chisquare(list(orders.values())).pvalue > 1e-3
    assert np.array_equal(hourly(timed(SCHOOL).shuffled("reversed"), 29), hourly(timed(SCHOOL), 29)[::-1])
    assert timed(SCHOOL).repeat(on="weekdays").shuffled("times", seed=1).calendar.period == 14 * 24


@pytest.mark.parametrize("what", ["edges", "weights"])
def test_a_pairs_contacts_move_together(what):
    network = ec.networks.activity_driven(60, snapshots=20, seed=1)
    null = network.shuffled(what, seed=1)
    one, other = (each.to_pandas().groupby(["source", "target"])["start"].agg(tuple) for each in (network, null))
    assert sorted(one) == sorted(other)
    assert not one.equals(other)
    assert np.array_equal(null.degrees, network.degrees)
    assert null.weights == pytest.approx(null.aggregate().weights / 20)


def test_what_cannot_be_shuffled_is_said():
    for what, message in (("times", "no times"), ("weights", "no weights"), ("edge", "did you mean 'edges'")):
        with pytest.raises(ValueError, match=message):
            ec.networks.lattice(9).shuffled(what)
    with pytest.warns(UserWarning, match="leave little choice"):
        ec.networks.complete(5).shuffled("edges")
