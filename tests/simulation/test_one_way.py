"""One kernel reads outgoing rows and the other incoming. On one-way edges a mix-up would show."""

import itertools

import networkx as nx
import numpy as np
import pytest

import epicore as ec
from epicore.experiment._experiment import Experiment
from epicore.experiment._features import Feature, Unsupported, presets_within
from epicore.simulation.engines.lanes._engine import LaneEngine
from epicore.theory.choice import THEORIES
from tests.simulation.paths import on_every_path

# Source, target, weight. Node 4 can infect but not be infected, and 0 and 1 meet with unequal weights.
ARCS = [(0, 1, 1.0), (0, 2, 2.0), (1, 0, 3.0), (1, 3, 0.5), (2, 1, 1.0), (3, 2, 2.0), (3, 5, 1.0), (4, 0, 2.0)]
RUNS = 20_000


def one_way(weighted):
    weights = [arc[2] for arc in ARCS] if weighted else None
    return ec.Network.from_edges([arc[:2] for arc in ARCS], weights=weights, directed=True)


def exact_risks(chances):
    """With recovery 1 each edge is tried once, so a case is a node that open edges reach from node 0."""
    risks = np.zeros(6)
    for are_open in itertools.product([False, True], repeat=len(ARCS)):
        graph = nx.DiGraph([arc[:2] for arc, is_open in zip(ARCS, are_open, strict=True) if is_open])
        graph.add_node(0)
        risks[[0, *nx.descendants(graph, 0)]] += np.where(are_open, chances, 1 - chances).prod()
    return risks


@pytest.mark.slow
@pytest.mark.parametrize("weighted", [False, True])
def test_every_kernel_follows_the_arrows(weighted):
    network = one_way(weighted)
    risks = exact_risks(1 - 0.6**network.weights)
    results = on_every_path(network, ec.Model("SIR", transmission=0.4), initial=[0], runs=RUNS)
    assert {runs._engine.reads for runs in results} == {"outgoing", "incoming"}
    for runs in results:
        assert (abs(runs.risk()["risk"] - risks) <= 4.5 * np.sqrt(abs(risks * (1 - risks)) / RUNS) + 1e-9).all()
        cases = runs.transmissions(runs=300).cases().dropna()
        assert set(zip(cases["infector"], cases["node"], strict=True)) <= {arc[:2] for arc in ARCS}


def test_incoming_rows_are_the_transpose_and_one_object_while_undirected():
    rows = one_way(True).incoming
    owners = np.repeat(np.arange(6), np.diff(rows.indptr))
    assert sorted(zip(rows.indices, owners, rows.weights, strict=True)) == ARCS
    assert (club := ec.networks.karate_club()).incoming is club.outgoing


@pytest.mark.parametrize("theory", [key for key, theory in THEORIES.items() if theory.printed])
def test_a_theory_refuses_what_it_has_not_said_that_it_supports(theory):
    kind = presets_within(THEORIES[theory].supports)[0]
    with pytest.raises(Unsupported, match="does not cover one-way edges; use") as refusal:
        ec.predict(one_way(False), ec.Model(kind), theory=theory)
    assert refusal.value.feature is Feature.ONE_WAY_EDGES


def test_an_engine_refuses_what_it_lacks():
    experiment = Experiment.checked(ec.networks.karate_club(), ec.Model(contacts=2))
    with pytest.raises(Unsupported, match="limited contacts"):
        LaneEngine(experiment, 64, 1, toss_ahead=False)
