import networkx as nx
import numpy as np
import pytest

import epicore as ec
from epicore.plots.charts import hv
from epicore.plots.charts._structure import panels
from epicore.plots.files._save import render


def test_the_exact_formulas_pass_through_the_fractal_s_points():
    found = panels(ec.networks.structure(ec.networks.fractal(generations=4)))
    for title in ("Degrees", "Clustering by degree", "Neighbours' mean degree"):
        points, line = found[title]
        assert line.label.startswith("Exact")
        np.testing.assert_allclose(points.dframe().to_numpy(float), line.dframe().to_numpy(float))
    points, line = found["Path lengths"]
    assert points.dframe().to_numpy(float).prod(axis=1).sum() == pytest.approx(line.dframe().to_numpy(float)[0, 0])
    sizes, boxes = np.log(found["Box covering"].values()[1].dframe().to_numpy(float)).T
    np.testing.assert_allclose(np.diff(boxes) / np.diff(sizes), -2)


def test_other_networks_get_no_formulas_and_only_the_panels_that_apply():
    found = panels(ec.networks.structure(ec.networks.fractal(generations=2, q=2)))
    assert isinstance(found["Degrees"], hv.Scatter)
    assert not {"Strengths", "Components"} & found.keys()
    sparse = ec.networks.erdos_renyi(200, mean_degree=1, seed=1).with_weights("poisson", mean=2, seed=1)
    assert {"Strengths", "Components"} <= panels(ec.networks.structure(sparse)).keys()


def test_a_long_distribution_is_thinned_and_keeps_both_ends():
    graph = nx.path_graph(3000)
    nx.set_edge_attributes(graph, {edge: edge[1] for edge in graph.edges}, "weight")
    points = panels(ec.networks.structure(ec.Network.from_networkx(graph)))["Strengths"].dframe().to_numpy(float)
    assert len(points) <= 400
    np.testing.assert_allclose(points[[0, -1]], [[1, 1], [5997, 1 / 3000]])


def test_even_a_single_node_can_be_drawn():
    plot = ec.plots.structure(ec.networks.complete(1))
    assert len(hv.render(plot).children) == 5
    assert b"Box covering" in render(plot, "svg")
