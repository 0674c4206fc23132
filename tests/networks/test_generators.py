import itertools
import math
from collections import Counter

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, strategies as st
from scipy import stats

import epicore as ec
from epicore._base import _memory
from epicore.networks import _random_pairs, _sequential
from epicore.networks._generators import GENERATORS, NetworkParameters

RANDOM = [key for key, entry in GENERATORS.items() if entry.random]
OF_RANDOM_SIZE = ("stochastic_block", "town", "population", "activity_driven", "partnerships")


def build(key, seed=1, **values):
    return GENERATORS[key].build(NetworkParameters(**values).settings(), seed)


def edge_set(network):
    return frozenset(zip(*(ends.tolist() for ends in network.edge_ends()[:2]), strict=True))


def assert_simple(network):
    """Rebuilding from the edges gives the same rows only if they are sorted, symmetric, and with no loop or repeat."""
    rebuilt = ec.Network.from_pairs(network.sources(), network.outgoing.indices, network.n_nodes)
    assert network.outgoing.indptr.dtype == network.outgoing.indices.dtype == np.int32
    np.testing.assert_array_equal(network.outgoing.indptr, rebuilt.outgoing.indptr)
    np.testing.assert_array_equal(network.outgoing.indices, rebuilt.outgoing.indices)


def assert_follows(law, drawn):
    counts = Counter(drawn)
    assert counts.keys() <= law.keys()
    expected = np.array(list(law.values())) * counts.total()
    assert stats.chisquare([counts[outcome] for outcome in law], expected).pvalue > 1e-5


@pytest.mark.parametrize("key", [key for key in RANDOM if key not in OF_RANDOM_SIZE])
@given(nodes=st.integers(4, 60), fullness=st.floats(0, 1), exponent=st.floats(2, 6), rewiring=st.floats(0, 1))
def test_any_mean_degree_that_fits_is_met(key, nodes, fullness, exponent, rewiring):
    low, high = 2.01 * (key == "barabasi_albert"), nodes / 4 if key == "configuration" else nodes - 1
    mean_degree = min(low + fullness * (high - low), high)
    network = build(key, nodes=nodes, mean_degree=mean_degree, exponent=exponent, rewiring=rewiring)
    assert_simple(network)
    assert (network.n_nodes, network.n_edges) == (nodes, round(nodes * mean_degree / 2))


@pytest.mark.parametrize("key", GENERATORS)
@pytest.mark.parametrize("values", [{"nodes": 20_000, "q": 2}, {"nodes": 37, "mean_degree": 5, "generations": 0}])
def test_size_is_known_without_building_and_the_recipe_rebuilds(key, values):
    values = {**values, "nodes": min(values["nodes"], 300)} if key == "complete" else values
    network = build(key, seed=None, **values)
    assert_simple(network)
    nodes, edges = GENERATORS[key].size(NetworkParameters(**values).settings())
    assert nodes == network.n_nodes
    if key not in OF_RANDOM_SIZE:
        assert edges == network.n_edges
    elif nodes > 1000:
        assert edges == pytest.approx(network.n_edges, rel=0.05)
    assert ec.Scenario(**network.recipe).build_network().fingerprint == network.fingerprint


@pytest.mark.parametrize("key", RANDOM)
def test_the_seed_decides(key):
    assert build(key, 1).fingerprint == build(key, 1).fingerprint != build(key, 2).fingerprint


@pytest.mark.parametrize("edges_per_call", [2, 2**14])
def test_preferential_attachment_follows_its_exact_law(edges_per_call, monkeypatch):
    monkeypatch.setattr(_sequential, "_EDGES_PER_CALL", edges_per_call)
    law = {frozenset({(0, 1), (0, 2), (1, 2)}): 1.0}
    for node in (3, 4):
        grown = Counter()
        for edges, chance in law.items():
            degree, ends = Counter(itertools.chain(*edges)), 2 * len(edges)
            for first, second in itertools.permutations(range(node), 2):
                both = degree[first] / ends * degree[second] / (ends - degree[first])
                grown[edges | {(first, node), (second, node)}] += chance * both
        law = grown
    rng = np.random.default_rng(1)
    assert_follows(law, (edge_set(ec.Network(_sequential.preferential_attachment(5, 7, rng))) for _ in range(4000)))


def test_barabasi_albert_degrees_follow_the_closed_form():
    nodes, m = 100_000, 4
    degrees = ec.networks.barabasi_albert(nodes, mean_degree=2 * m, seed=1).degrees
    assert degrees.min() == m
    for k in (5, 8, 16, 40, 100):
        share = m * (m + 1) / (k * (k + 1))
        assert (degrees >= k).mean() == pytest.approx(share, abs=4.5 * math.sqrt(share / nodes))


def test_barabasi_albert_with_mean_degree_two_is_a_tree():
    assert nx.is_tree(ec.networks.barabasi_albert(200, mean_degree=2, seed=1).to_networkx())


@pytest.mark.slow
@pytest.mark.parametrize(
    ("key", "theirs"),
    [
        ("barabasi_albert", lambda seed: nx.barabasi_albert_graph(400, 4, seed, nx.complete_graph(5))),
        ("watts_strogatz", lambda seed: nx.watts_strogatz_graph(400, 8, 0.3, seed)),
        ("erdos_renyi", lambda seed: nx.gnm_random_graph(400, 1600, seed)),
    ],
)
def test_ensembles_match_networkx(key, theirs):
    def measures(network):
        return network.degrees.var(), ec.networks.structure(network).clustering

    ours = [measures(build(key, seed, nodes=400)) for seed in range(40)]
    reference = [measures(ec.Network.from_networkx(theirs(seed))) for seed in range(40)]
    assert (abs(stats.ttest_ind(ours, reference).statistic) < 4.5).all()


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        (lambda: ec.networks.watts_strogatz(30, mean_degree=6, rewiring=0), nx.watts_strogatz_graph(30, 6, 0)),
        (lambda: ec.networks.watts_strogatz(8, mean_degree=7, rewiring=1), nx.complete_graph(8)),
        (lambda: ec.networks.barabasi_albert(9, mean_degree=8), nx.complete_graph(9)),
        (lambda: ec.networks.complete(7), nx.complete_graph(7)),
        (lambda: ec.networks.complete(1), nx.complete_graph(1)),
        (lambda: ec.networks.lattice(1), nx.complete_graph(1)),
        (lambda: ec.networks.lattice(25), nx.convert_node_labels_to_integers(nx.grid_2d_graph(5, 5))),
        (lambda: ec.networks.lattice(5), nx.Graph([(0, 1), (1, 2), (3, 4), (0, 3), (1, 4)])),
        (ec.networks.karate_club, nx.karate_club_graph()),
        (ec.networks.les_miserables, nx.les_miserables_graph()),
    ],
)
def test_fixed_networks_equal_networkx(ours, theirs):
    graph = ours().to_networkx()
    assert set(graph) == set(theirs)
    assert nx.utils.edges_equal(graph.edges(data=True), theirs.edges(data=True))


@pytest.mark.slow
@pytest.mark.parametrize("decay", [0.0, 1.0])
@pytest.mark.parametrize("nodes", [4, 7])  # Dense and sparse networks are drawn in different ways.
def test_pairs_by_fitness_follow_the_exact_law(nodes, decay):
    rate = {pair: ((pair[0] + 1) * (pair[1] + 1)) ** -decay for pair in itertools.combinations(range(nodes), 2)}
    total, law, rng = sum(rate.values()), Counter(), np.random.default_rng(2)
    for first, second in itertools.permutations(rate, 2):
        law[frozenset({first, second})] += rate[first] / total * rate[second] / (total - rate[first])
    drawn = (ec.Network(_random_pairs.pairs_by_fitness(nodes, 2, decay, rng)) for _ in range(6000))
    assert_follows(law, map(edge_set, drawn))


def test_static_model_degrees_fall_with_rank_as_the_exponent_says():
    degrees = ec.networks.static_scale_free(50_000, mean_degree=6, exponent=3, seed=1).degrees
    fitness = np.arange(1, 50_001) ** -0.5
    for ranks in (slice(10, 100), slice(100, 1000), slice(10_000, None)):
        expected = 300_000 * fitness[ranks].sum() / fitness.sum()
        assert degrees[ranks].sum() == pytest.approx(expected, abs=4.5 * math.sqrt(expected))


@pytest.mark.parametrize("exponent", [2.0, 2.5, 4.0])
def test_configuration_degrees_follow_the_power_law(exponent):
    degrees = ec.networks.configuration(100_000, mean_degree=8, exponent=exponent, seed=1).degrees
    assert degrees.max() <= math.sqrt(800_000) + 1
    lower, upper = (np.count_nonzero((degrees > k) & (degrees <= 2 * k + 1)) for k in (12, 25))
    mass = [(k + 0.5) ** (1 - exponent) - (2 * k + 1.5) ** (1 - exponent) for k in (12, 25)]
    assert math.log(lower / upper) == pytest.approx(
        math.log(mass[0] / mass[1]), abs=4.5 * (1 / lower + 1 / upper) ** 0.5
    )


def test_matching_stubs_keeps_every_degree_or_refuses():
    rng, degrees = np.random.default_rng(1), np.array([9, 8, 7, 5, 5, 4, 3, 3, 2, 2, *[1] * 12, 0])
    network = ec.Network(_random_pairs.matched_stubs(degrees, rng))
    assert_simple(network)
    np.testing.assert_array_equal(network.degrees, degrees)
    with pytest.raises(ValueError, match="could not be paired"):
        _random_pairs.matched_stubs(np.array([3, 3, 1, 1]), rng)


@pytest.mark.parametrize(("generations", "q"), [(0, 1), (1, 1), (3, 1), (2, 3)])
def test_fractal_equals_its_recursive_definition(generations, q):
    graph, names = nx.Graph(), itertools.count(2)

    def join(u, v, depth):
        if depth == 0:
            graph.add_edge(u, v)
        for _ in range(q if depth else 0):
            a, b = next(names), next(names)
            graph.add_edge(a, b)
            for ends in ((u, a), (a, v), (u, b), (b, v)):
                join(*ends, depth - 1)

    join(0, 1, generations)
    ours = ec.networks.fractal(generations=generations, q=q).to_networkx()
    assert nx.could_be_isomorphic(ours, graph)
    assert nx.wiener_index(ours) == nx.wiener_index(graph)
    assert nx.shortest_path_length(ours, 0, 1) == 2**generations


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: ec.networks.barabasi_albert(5, mean_degree=8), "at most 4 neighbours"),
        (lambda: ec.networks.barabasi_albert(50, mean_degree=1), "mean_degree is at least 2"),
        (lambda: ec.networks.barabasi_albert(0), "nodes is a whole number, from 1"),
        (lambda: ec.networks.erdos_renyi(10.5), "nodes is a whole number"),
        (lambda: ec.networks.erdos_renyi(10, mean_degree=math.nan), "mean_degree is a number, at least 0; got nan"),
        (lambda: ec.networks.erdos_renyi(10, seed=-1), "seed is"),
        (lambda: ec.networks.watts_strogatz(50, rewiring=3), "rewiring is a probability, from 0 to 1; got 3"),
        (lambda: ec.networks.static_scale_free(50, exponent=1), "exponent is a number, from 2"),
        (lambda: ec.networks.configuration(12, mean_degree=8), "room for hubs"),
        (lambda: ec.networks.fractal(generations=14, q=9), "GB of memory.*lower generations or q"),
        (lambda: ec.networks.complete(10**7), "GB of memory.*lower nodes"),
    ],
)
def test_bad_input_gets_the_cause(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_a_network_too_large_is_refused_before_it_is_built(monkeypatch):
    monkeypatch.setattr(_memory, "available_memory", lambda: 10**8)
    with pytest.raises(ValueError, match=r"40,000,000 edges would need about 1\.0 GB"):
        ec.networks.barabasi_albert(10**7)
    monkeypatch.setattr(_memory, "available_memory", lambda: 10**15)
    with pytest.raises(ValueError, match="past the limit"):
        ec.networks.complete(10**5)
