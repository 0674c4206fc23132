import networkx as nx
import numpy as np
import pytest

import epicore as ec
from epicore.plots.charts import _transmissions, hv
from epicore.plots.files._save import render


def test_leaves_get_a_row_each_and_parents_sit_among_their_descendants():
    rows = _transmissions.tree_rows(np.array([-1, -1, 0, 0, 2, 2]))
    assert rows.tolist() == [1.5, 3.5, 1, 2.5, 0.5, 1.5]


def test_the_tree_shows_every_case_with_its_infector(monkeypatch):
    trace = ec.simulate(ec.networks.les_miserables(), ec.Model(), initial=["Valjean"], runs=1, seed=1).trace(0)
    _, *dots = ec.plots.transmission_tree(trace)
    pairs = [pair for layer in dots for pair in zip(layer["infector"], layer["node"], strict=True)]
    assert sorted(pairs) == sorted([("nobody (a first case)", "Valjean"), *trace.to_networkx().edges])
    monkeypatch.setattr(_transmissions, "MOST_TREE_CASES", 3)
    assert "The earliest 3 of" in hv.render(ec.plots.transmission_tree(trace)).title.text


@pytest.mark.slow
@pytest.mark.parametrize("model", [ec.Model("SIS", recovery=0.3), ec.Model(transmission=0)])
def test_plots_draw_on_screen_and_to_a_file(model):
    graph = nx.karate_club_graph()
    nx.set_edge_attributes(graph, {edge: "$$home" if edge[0] else "<work>" for edge in graph.edges}, "relation")
    runs = ec.simulate(ec.Network.from_networkx(graph), model, initial=3, runs=5, steps=8, seed=1)
    measures = runs.transmissions().plot()
    assert len(hv.render(measures).children) == len(measures) == 5
    assert b"Infections by relation" in render(measures, "svg")
    assert b"Step of infection" in render(ec.plots.transmission_tree(runs.trace(0)), "svg")
