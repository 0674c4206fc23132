"""What is special to the kernel with a bit for each run: parts that threads share, and runs under different laws."""

from collections import Counter

import networkx as nx
import numpy as np
import pytest

import epicore as ec
from epicore.simulation._simulate import run_whole
from epicore.simulation.engines import LaneEngine
from epicore.simulation.engines.lanes import _engine
from tests.simulation.exact import assert_follows
from tests.simulation.paths import engines, on_every_path
from tests.simulation.test_exact_law import MEASURES, check, paw

pytestmark = pytest.mark.slow

MASKS_AND_CLOSURE = [
    *MEASURES["masks by prevalence"],
    {"action": "scale_transmission", "factor": 1.5, "start": 1, "end": 3},
    {"action": "close_links", "relation": "home", "start_prevalence": 0.5, "end": 3},
]


@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize(("recovery", "interventions"), [(1.0, []), (0.4, MASKS_AND_CLOSURE)])
def test_the_law_holds_with_each_node_in_its_own_part(monkeypatch, recovery, interventions, weighted):
    monkeypatch.setattr(_engine, "_LEAST_WORK_OF_A_PART", 4)
    settings = {"kind": "SIR", "transmission": 0.45, "recovery": recovery}
    check(paw(weighted), settings, 4, runs=16384, initial=[2], interventions=interventions)


@pytest.mark.parametrize(("recovery", "interventions"), [(1.0, []), (0.3, MEASURES["masks by prevalence"])])
def test_threads_that_share_a_block_get_the_result_of_one(recovery, interventions):
    network = ec.networks.barabasi_albert(6000, mean_degree=8, seed=1)
    model = ec.Model("SIR", transmission=0.25, recovery=recovery)
    for engine in engines(network, model, runs=130, initial=5, interventions=interventions, seed=1):
        if isinstance(engine, LaneEngine):
            assert len(engine.edges.parts) > 2
            alone, *together = (run_whole(engine, workers=workers) for workers in (1, 2, 2, 4))
            assert all(np.array_equal(runs["I"], alone["I"]) for runs in together)
            assert alone.trace(129).is_case.sum() == alone.cases[129]


def test_an_infector_is_drawn_among_the_links_that_were_open():
    """Node 2 has two infectious neighbours, and a one-way link from each. That from 0 closes after one step."""
    graph = nx.empty_graph(3, nx.DiGraph)
    graph.add_edges_from([(0, 2, {"relation": "work"}), (1, 2, {"relation": "home"}), (2, 0, {"relation": "home"})])
    network, closure = (
        ec.Network.from_networkx(graph, directed=True),
        {"action": "close_links", "relation": "work", "start": 1},
    )
    law = {(1, 0): 0.375, (1, 1): 0.375, (2, 1): 0.125, (): 0.125}
    model = ec.Model("SI", transmission=0.5)
    for runs in on_every_path(network, model, runs=1000, steps=2, initial=[0, 1], interventions=[closure]):
        cases = (
            zip(trace.step[trace.node == 2], trace.infector[trace.node == 2], strict=True) for trace in runs.traces()
        )
        assert_follows(Counter(sum(own, ()) for own in cases), law)


def test_a_lockdown_holds_up_the_spread_and_is_accounted_for():
    """A certain spread along a path, held up by a lockdown; a last intervention starts when all is long over."""
    measures = [
        {"action": "scale_transmission", "factor": 0, "start_prevalence": 0.5, "end": 7},
        {"action": "scale_transmission", "factor": 0.5, "start": 30, "end_prevalence": 0.1},
    ]
    network, model = ec.Network.from_networkx(nx.path_graph(6)), ec.Model("SI", transmission=1)
    for runs in on_every_path(network, model, runs=3, steps=40, initial=[0], interventions=measures):
        assert runs["I"][:, :11].tolist() == [[1, 2, 3, 3, 3, 3, 3, 3, 4, 5, 6]] * 3
        late = -1 if runs._engine.logs_in_full else 30  # The queue stops looking once nothing can change.
        assert runs.accounts.first_spells().tolist() == [[[2, 7], [late, -1]]] * 3


@pytest.mark.parametrize(("start", "spell"), [(1, [1, 2]), (2, [-1, -1]), (9, [-1, -1])])
def test_masks_until_the_prevalence_falls_do_not_start_after_the_outbreak(start, spell):
    """One node surely infects the other, who has recovered by step 2. A step of masks costs each of them a half."""
    masks = {"action": "scale_transmission", "factor": 0.5, "start": start, "end_prevalence": 0}
    network, model = ec.Network.from_networkx(nx.path_graph(2)), ec.Model("SIR", transmission=1, recovery=1)
    for runs in on_every_path(network, model, runs=3, steps=20, initial=[0], interventions=[masks]):
        assert runs.intervention_steps.tolist() == [[spell]] * 3
        assert runs.run_costs.tolist() == [[spell[1] - spell[0]]] * 3
