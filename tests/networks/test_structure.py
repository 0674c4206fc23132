import math
from collections import Counter

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, strategies as st

import epicore as ec
from epicore._base._threads import Cancel, Cancelled
from epicore.networks import structure
from epicore.networks._searches import cover
from epicore.networks._structure import Structure
from epicore.theory import zhang


@st.composite
def graphs(draw):
    nodes = draw(st.integers(1, 30))
    return nx.gnm_random_graph(nodes, draw(st.integers(0, 3 * nodes)), draw(st.integers(0, 1000)))


@given(graphs())
def test_measures_match_networkx(graph):
    measures = structure(ec.Network.from_networkx(graph))
    assert measures.clustering == pytest.approx(nx.average_clustering(graph))
    assert measures.transitivity == pytest.approx(nx.transitivity(graph))
    components = sorted(nx.connected_components(graph), key=len, reverse=True)
    assert measures.component_sizes.tolist() == list(map(len, components))

    degrees, local, neighbours = dict(graph.degree), nx.clustering(graph), nx.average_degree_connectivity(graph)
    assert measures.degree_distribution["nodes"].sum() == len(graph)
    for row in measures.degree_distribution.itertuples():
        nodes = [node for node in graph if degrees[node] == row.degree]
        assert row.cumulative == pytest.approx(np.mean([degree >= row.degree for degree in degrees.values()]))
        assert row.clustering == pytest.approx(np.mean([local[node] for node in nodes]))
        assert row.neighbour_degree == pytest.approx(neighbours[row.degree] or math.nan, nan_ok=True)
    varied = len(set(degrees.values()) - {0}) > 1
    expected = nx.degree_assortativity_coefficient(graph) if varied else math.nan
    assert measures.assortativity == pytest.approx(expected, nan_ok=True, abs=1e-9)

    largest = graph.subgraph(measures._shuffled_component.tolist())
    assert set(largest) in [nodes for nodes in components if len(nodes) == len(components[0])]
    assert (measures.diameter, measures.paths_sampled) == (nx.diameter(largest), False)
    lengths = Counter(d for _, reach in nx.shortest_path_length(largest) for d in reach.values() if d)
    shares = {length: count / lengths.total() for length, count in lengths.items()}
    assert dict(measures.path_lengths.to_numpy().tolist()) == pytest.approx(shares)
    assert measures.summary()["largest_component"] == measures.boxes["boxes"][0] == len(largest)


def test_strengths_add_the_weights():
    table = structure(ec.networks.les_miserables()).strength_distribution
    expected = Counter(strength for _, strength in nx.les_miserables_graph().degree(weight="weight"))
    assert dict(zip(table["strength"], table["nodes"], strict=True)) == expected


@pytest.mark.parametrize("generations", [1, 2, 3, 4, 5, 6])
def test_the_fractal_meets_zhang_s_formulas(generations):
    measures, exact = structure(ec.networks.fractal(generations=generations)), zhang.structure(generations)
    for name in ("mean_degree", "clustering", "assortativity", "diameter"):
        assert getattr(measures, name) == pytest.approx(getattr(exact, name))
    assert measures.mean_path_length == pytest.approx(exact.mean_path)
    expected = np.array([exact.degrees, exact.counts, exact.clustering_by_degree, exact.neighbour_degree]).T
    found = measures.degree_distribution[["degree", "nodes", "clustering", "neighbour_degree"]]
    np.testing.assert_allclose(found, expected)


def test_sampled_paths_state_their_error_truly():
    network = ec.networks.lattice(900)
    samples = [structure(network, sources=20, seed=seed) for seed in range(200)]
    errors = np.array([(sample.mean_path_length - 20) / sample.mean_path_error for sample in samples])  # 2/3 of a side.
    assert all(sample.paths_sampled and sample.diameter == 58 for sample in samples)
    assert abs(errors.mean()) < 0.4  # 5 standard errors, here and below.
    assert errors.std() == pytest.approx(1.06, abs=0.28)


@given(graphs(), st.integers(1, 3), st.booleans())
def test_covering_counts_the_balls_that_gain_a_node(graph, radius, overlap):
    covered, expected = set(), 0
    for centre in graph:
        if overlap or centre not in covered:
            ball = set(nx.single_source_shortest_path_length(graph, centre, radius))
            expected += not ball <= covered
            covered |= ball
    network, nodes = ec.Network.from_networkx(graph), np.arange(len(graph), dtype=np.int32)
    scratch = np.full_like(nodes, -1), np.empty_like(nodes)
    assert cover(nodes, radius, overlap, network.outgoing.indptr, network.outgoing.indices, *scratch) == expected


def test_box_dimension_tells_a_line_a_fractal_and_a_small_world_apart():
    assert structure(ec.networks.watts_strogatz(4000, mean_degree=2, rewiring=0)).box_dimension == pytest.approx(
        1, abs=0.1
    )
    assert structure(ec.networks.fractal(generations=6)).box_dimension == pytest.approx(2, abs=0.1)
    assert math.isnan(structure(ec.networks.barabasi_albert(1000, seed=1)).box_dimension)


@pytest.mark.parametrize("measure", ["clustering", "diameter", "boxes"])
def test_long_measures_can_be_cancelled(measure):
    (cancel := Cancel()).set()
    with pytest.raises(Cancelled):
        cancel.run(getattr, Structure(ec.networks.karate_club()), measure)


def test_bad_input_gets_the_cause():
    with pytest.raises(ValueError, match=r"takes an epicore\.Network"):
        structure(nx.path_graph(3))
    with pytest.raises(ValueError, match="sources is a whole number, at least 2"):
        structure(ec.networks.karate_club(), sources=1)


@pytest.mark.parametrize(
    ("ages", "people"),
    [
        (["senior", "child", "child", None], {"child": 2, "senior": 1}),
        (["10-14", "5-9", "5-9", None], {"5-9": 2, "10-14": 1}),
        ([8, 7, 7.5, 999], {"7": 2, "8": 1}),
        ([27, 3, 4, None], {"0-4": 2, "5-9": 0, "10-14": 0, "15-19": 0, "20-24": 0, "25-29": 1}),
    ],
)
def test_the_pyramid_and_the_contact_matrix_are_counted_from_any_ages(ages, people):
    layers = {"home": nx.Graph([(0, 1), (0, 2), (1, 2), (0, 3)]), "school": nx.Graph([(1, 2)])}
    shape = ec.networks.structure(ec.Network.from_layers(layers).with_attributes({"Age": dict(enumerate(ages))}))
    assert list(shape.pyramid.items()) == list(people.items())
    assert shape.contact_matrix().iloc[[0, -1], [0, -1]].to_numpy().tolist() == [[2, 1], [2, 0]]
    assert shape.contact_matrix("school").iloc[[0, -1], [0, -1]].to_numpy().tolist() == [[1, 0], [0, 0]]


def test_without_ages_there_is_no_contact_matrix():
    shape = ec.networks.structure(ec.networks.lattice(9))
    assert shape.pyramid is None
    with pytest.raises(ValueError, match="no ages"):
        shape.contact_matrix()
