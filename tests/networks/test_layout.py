import networkx as nx
import numpy as np
import pytest
from hypothesis import given, strategies as st
from scipy.spatial import KDTree
from scipy.spatial.distance import pdist

import epicore as ec
from epicore._base._threads import Cancel, Cancelled
from epicore.networks._layout import lay_out, layout_key, layouts_for, usual_gap
from epicore.networks._layout_kernels import hilbert_keys

from_networkx = ec.Network.from_networkx


def share_beside_their_own(points, groups):
    return (groups[KDTree(points).query(points, k=[2])[1][:, 0]] == groups).mean()


@given(st.integers(1, 70), st.floats(0, 0.3), st.integers(0, 99), st.sampled_from(["force", "ring", "degree"]))
def test_every_node_gets_its_own_place_in_the_frame(nodes, density, seed, layout):
    network = from_networkx(nx.gnp_random_graph(nodes, density**2 * 10, seed))
    points = lay_out(network, layout)
    assert points.shape == (nodes, 2)
    assert np.abs(points).max() <= 1
    assert pdist(points).min(initial=1) > 0.01
    assert usual_gap(points) > 0
    assert np.array_equal(points, lay_out(network, layout))


def test_forces_unfold_a_grid():
    graph = nx.grid_2d_graph(25, 25)
    points = lay_out(from_networkx(graph), "force")
    assert np.corrcoef(pdist(points), pdist(np.array(graph.nodes)))[0, 1] > 0.98


def test_components_do_not_overlap():
    parts = [nx.path_graph(60), nx.star_graph(30), nx.complete_graph(9), *[nx.path_graph(2)] * 40, nx.empty_graph(1)]
    points = lay_out(from_networkx(nx.disjoint_union_all(parts)), "force")
    groups = np.split(points, np.cumsum([len(part) for part in parts])[:-1])
    centres = np.array([(group.min(axis=0) + group.max(axis=0)) / 2 for group in groups])
    radii = np.array([np.hypot(*(group - centre).T).max() for group, centre in zip(groups, centres, strict=True)])
    first, second = np.triu_indices(len(parts), 1)
    assert (pdist(centres) > radii[first] + radii[second]).all()


def test_weights_alone_reveal_the_groups_of_a_dense_network():
    graph, groups, rng = nx.complete_graph(120), np.arange(120) % 6, np.random.default_rng(1)
    for a, b, data in graph.edges(data=True):
        data["weight"] = rng.exponential(300 if groups[a] == groups[b] else 20)
    assert share_beside_their_own(lay_out(from_networkx(graph)), groups) > 0.9


def test_pupils_are_drawn_with_their_class(shared_data):
    school = ec.read_network(shared_data / "contacts" / "sp_school_day1.gexf.gz", weight="duration")
    assert share_beside_their_own(lay_out(school), school.attributes["classname"]) > 0.75


def test_degree_falls_outwards():
    network = ec.networks.barabasi_albert(500, mean_degree=4, seed=1)
    radius = np.hypot(*lay_out(network, "degree").T)
    assert radius[network.degrees >= 10].max() < radius[network.degrees <= 3].min()


def test_lattice_edges_are_the_sides_of_squares():
    network = ec.networks.lattice(50)
    points, (source, target, _) = lay_out(network), network.edge_ends()
    sides = np.sort(np.abs(points[source] - points[target]), axis=1)
    assert np.allclose(sides, [0, usual_gap(points)])


@pytest.mark.parametrize("q", [1, 2, 3])
def test_each_part_of_the_fractal_is_a_small_copy_of_the_whole(q):
    whole, smaller = (ec.networks.fractal(generations=generations, q=q) for generations in (3, 2))
    points, graph = lay_out(whole), whole.to_networkx()
    assert pdist(points).min() > 0.01
    graph.remove_nodes_from(range(2 + 2 * q))
    shape = np.sort(pdist(lay_out(smaller)[2:]))
    diamonds = sorted(map(sorted, nx.connected_components(graph)))
    for part in np.reshape(diamonds, (4 * q, -1)):
        distances = np.sort(pdist(points[part]))
        assert np.allclose(distances / distances[-1], shape / shape[-1])


def test_the_automatic_choice_follows_the_network():
    make = ec.networks
    chosen = {
        "fractal": make.fractal(generations=2).with_weights("poisson", mean=2, seed=1),
        "grid": make.lattice(9),
        "ring": make.watts_strogatz(50, mean_degree=4, rewiring=0.1, seed=1),
        "force": make.karate_club(),
        "degree": make.barabasi_albert(50_000, mean_degree=2, seed=1),
    }
    assert [layouts_for(network)[0] for network in chosen.values()] == list(chosen)
    with pytest.raises(ValueError, match="unknown layout for this network 'grid'"):
        lay_out(make.karate_club(), "grid")


def test_drawn_weights_share_a_layout_and_other_edges_do_not():
    one, other = (ec.networks.erdos_renyi(100, mean_degree=20, seed=seed) for seed in (1, 2))
    assert layout_key(one, "force") == layout_key(one.with_weights("poisson", mean=3, seed=1), "force")
    assert len({layout_key(one, "force"), layout_key(other, "force"), layout_key(one, "ring")}) == 3


def test_a_layout_can_be_cancelled():
    (cancel := Cancel()).set()
    with pytest.raises(Cancelled):
        cancel.run(lay_out, ec.networks.karate_club(), "force")


def test_the_hilbert_curve_moves_between_neighbouring_cells():
    cells = np.indices((16, 16)).reshape(2, -1).T.copy()
    hilbert_keys(cells << 11, keys := np.empty(256, np.int64))
    assert (np.abs(np.diff(cells[np.argsort(keys)], axis=0)).sum(axis=1) == 1).all()
