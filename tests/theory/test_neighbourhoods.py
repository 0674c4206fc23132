"""The neighbourhood theory, pairwise theory beyond SIS, each node's risk, and the choice of the best theory."""

import itertools
import math

import networkx as nx
import numpy as np
import pytest
from click.testing import CliRunner
from scipy import optimize

import epicore as ec
from benchmarks.neighbourhoods import households, settings
from epicore._base import Cancel, Cancelled
from epicore.experiment import Experiment, Unsupported
from epicore.experiment._start import Start
from epicore.theory import NoThreshold, OutsideAssumptions, solve
from epicore.theory.neighbourhoods import _regions
from tests.theory.master_equation import exact_counts
from tests.theory.test_any_model import CLOSE, REGULAR, TREE, by_state, gap, hidden, sir

pytestmark = pytest.mark.filterwarnings("ignore::epicore.theory.OutsideAssumptions")

T, D = ec.Transition, ec.Duration
BOW_TIE = [(0, 1), (1, 2), (2, 0), (2, 3), (3, 4), (4, 2)]
BLOCKS = {
    "bow tie": BOW_TIE,
    "clique with a tail": [*itertools.combinations(range(4), 2), (3, 4)],
    "ring of five with a tail": [(5, 1), (1, 2), (2, 3), (3, 4), (4, 5), (2, 0)],
    "diamond": [(0, 1), (0, 2), (1, 2), (1, 3), (2, 3)],
}
SHORT = {
    "one step": ec.Model("SIR", transmission=0.4),
    "two lengths": sir(D("table", values=[1, 2]), time="discrete", transmission=0.3),
    "latent": ec.Model(
        [T("S", "E", by="I"), T("E", "I", after=D("table", values=[1, 2])), T("I", "R", after=D(mean=1))]
    ),
}


def weighted(edges, kind=nx.Graph):
    graph = kind()
    graph.add_nodes_from(range(1 + np.max(edges)))
    graph.add_weighted_edges_from((*edge, 1 + sum(edge) % 3) for edge in edges)
    return graph


@pytest.mark.parametrize("edges", BLOCKS.values(), ids=BLOCKS)
@pytest.mark.parametrize("model", SHORT.values(), ids=SHORT)
def test_it_is_exact_where_every_loop_lies_within_a_neighbourhood(edges, model):
    graph = weighted(edges)
    network, exact = ec.Network.from_networkx(graph), exact_counts(graph, model, {0: "I"}, range(9))
    assert gap(ec.predict(network, model, theory="neighbourhood", initial=[0], steps=8), exact) < 1e-9
    assert gap(ec.predict(network, model, theory="message_passing", initial=[0], steps=8), exact) > 1e-5


def test_it_is_exact_with_one_way_edges_and_immune_nodes():
    graph = weighted([*BOW_TIE, (1, 0), (3, 2), (0, 5), (5, 1)], nx.DiGraph)
    model, start = SHORT["latent"].replace(efficacy=0.5), {0: "E", 3: "V", 5: "R"}
    curve = ec.predict(
        ec.Network.from_networkx(graph, directed=True), model, theory="neighbourhood", start=by_state(start), steps=9
    )
    assert gap(curve, exact_counts(graph, model, start, range(10))) < 1e-9


@pytest.mark.parametrize("time", ["discrete", "continuous"])
def test_samples_come_close_for_any_course(time):
    graph, model = weighted([(0, 1), (1, 2), (2, 0)]), hidden(time, transmission=0.2)
    curve = ec.predict(ec.Network.from_networkx(graph), model, theory="neighbourhood", initial=[0], steps=12)
    # 4096 independent samples would give a node's risk a standard error of 0.008; these are stratified, and averaged.
    assert gap(curve, exact_counts(graph, model, {0: "I"}, list(range(13)))) < 0.008


def test_on_a_tree_it_is_message_passing():
    network, model = ec.Network.from_networkx(nx.balanced_tree(3, 4)), ec.Model("SEIR", recovery=0.2, transmission=0.4)
    found = [
        ec.predict(network, model, theory=key, initial=5, start={"R": 20})
        for key in ("neighbourhood", "message_passing")
    ]
    np.testing.assert_allclose(*(each.to_dataframe() for each in found), atol=1e-9)
    with pytest.raises(NoThreshold):
        ec.threshold(network, model, theory="neighbourhood")


def triangles(count):
    """Each node is in three triangles, which are otherwise joined at random."""
    corners = np.random.default_rng(1).permutation(np.repeat(np.arange(count), 3)).reshape(-1, 3)
    return ec.Network.from_edges([pair for each in corners for pair in itertools.combinations(each, 2)])


@pytest.mark.slow
def test_threshold_and_chance_on_a_random_network_of_triangles():
    """Newman, Phys. Rev. Lett. 103, 058701 (2009): a triangle gives one case, or two, with these chances."""
    network = triangles(3000)

    def one_and_two(chance):
        return 2 * chance * (1 - chance) ** 2, chance**2 * (3 - 2 * chance)

    critical = optimize.brentq(lambda chance: 2 * np.dot(one_and_two(chance), [1, 2]) - 1, 0, 1)
    assert ec.threshold(network, ec.Model(), theory="neighbourhood") == pytest.approx(critical, rel=0.02)
    assert ec.threshold(network, ec.Model(), theory="message_passing") < 0.95 * critical
    one, two = one_and_two(0.28)
    ends = optimize.brentq(lambda x: 1 - one - two + one * x**2 + two * x**4 - x, 0, 0.999)
    chance = ec.outbreak_chance(network, ec.Model(transmission=0.28), theory="neighbourhood")
    assert chance == pytest.approx(1 - ends**3, abs=0.015)


@pytest.mark.slow
@pytest.mark.parametrize("row", [0, 2, 3, 4])
def test_it_comes_close_where_message_passing_fails(row):
    _, network, transmission, recovery, target = list(settings())[row]
    model = ec.Model("SIR", transmission=transmission, recovery=recovery)
    runs = ec.simulate(network, model, initial_fraction=0.02, runs=4096, seed=1)
    curve = ec.predict(network, model, theory="best", initial_fraction=0.02, steps=runs.steps)
    assert curve.theory == "neighbourhood"
    assert np.abs(curve["S"] - runs["S"].mean(axis=0)).max() < target * network.n_nodes


@pytest.mark.slow
def test_a_disease_in_households_with_some_immune():
    network = households(4000)
    model = ec.calibrate(network, ec.Model("influenza", efficacy=0.5, protection="all_or_nothing"), r0=3)
    given = {"start": {"I": 120, "E": 40, "R": 0.15}, "vaccinated": range(0, 4000, 7), "steps": 50}
    runs, curve = (
        ec.simulate(network, model, runs=256, seed=1, **given),
        ec.predict(network, model, theory="neighbourhood", **given),
    )
    assert gap(curve, {state: runs[state].mean(axis=0) for state in runs.states}) < 0.01
    runs = ec.simulate(network, model, runs=1024, seed=1)
    assert ec.outbreak_chance(network, model, theory="neighbourhood") == pytest.approx(runs.took_off.mean(), abs=2 / 32)


@pytest.mark.slow
def test_on_a_dense_network_it_bounds_its_work_and_says_so():
    with pytest.warns(OutsideAssumptions, match=r"dense.*leaves out \d+% of the triangles"):
        ec.predict(
            ec.networks.erdos_renyi(200, mean_degree=60, seed=1), ec.Model(transmission=0.03), theory="neighbourhood"
        )


def test_it_refuses_what_changes_with_time():
    masks = {"action": "scale_transmission", "factor": 0.5, "start": 3}
    with pytest.raises(Unsupported, match="scale the transmission; use 'message_passing'"):
        ec.predict(REGULAR, ec.Model(), theory="neighbourhood", interventions=[masks])


def test_each_node_s_risk():
    network, model = ec.Network.from_networkx(nx.Graph(["ab", "bc", "ca", "cd"])), ec.Model(transmission=0.5)
    risk = ec.predict(network, model, theory="neighbourhood", initial=["a"]).risk()
    assert dict(risk.to_numpy()) == pytest.approx({"a": 1, "b": 0.625, "c": 0.625, "d": 0.3125})
    with pytest.raises(ValueError, match="does not tell nodes apart"):
        ec.predict(network, model).risk()
    with pytest.raises(ValueError, match="one node can have several"):
        ec.predict(network, ec.Model("SIS"), theory="pairwise").risk()


def test_the_best_theory():
    sirs = [T("S", "I", by="I"), T("I", "R", after=D("fixed", mean=3)), T("R", "S", after=D(mean=9))]
    tree_like, masks = (
        ec.networks.erdos_renyi(1000, mean_degree=4, seed=1),
        [{"action": "scale_transmission", "factor": 0.5}],
    )
    for network, model, interventions, best in [
        (tree_like, ec.Model(), (), "message_passing"),
        (households(100), ec.Model(), (), "neighbourhood"),
        (households(100), ec.Model(), masks, "message_passing"),
        (tree_like, ec.Model("SIRS"), (), "pairwise"),
        (tree_like, ec.Model(sirs), (), "degree_based"),
    ]:
        assert ec.predict(network, model, theory="best", interventions=interventions, steps=3).theory == best
    assert ec.threshold(REGULAR, ec.Model(), theory="best") == pytest.approx(0.25, rel=0.01)
    with pytest.raises(Unsupported, match="wait for several"):
        ec.predict(tree_like, ec.Model("complex_contagion"), theory="best")


@pytest.mark.slow
def test_the_command_line_and_sweeps_take_the_best():
    from epicore.cli import main

    assert "Pairwise" in CliRunner().invoke(main, ["run", "erdos_renyi", "--model", "SIRS", "--theory", "best"]).output
    options = {"theories": ["best", "pairwise"], "measures": ["final_size"], "progress": False}
    table = ec.sweep(ec.Scenario(nodes=100, model="SIS", runs=4), {"transmission": [0.3]}, **options)
    assert table["best"].tolist() == table["pairwise"].tolist()


@pytest.mark.parametrize("time", ["discrete", "continuous"])
def test_pairwise_is_exact_on_one_edge_with_reinfection(time):
    moves = [
        T("S", "E", by={"I": 1, "A": 0.5}),
        T("E", {"I": 0.5, "A": 0.5}, after=D(mean=2)),
        T("I", "R", after=D(mean=3)),
    ]
    moves += [
        T("I", "D", after=D(mean=9)),
        T("A", "S", after=D(mean=4)),
        T("R", "S", after=D(mean=2)),
        T("A", "R", by="I"),
    ]
    graph, model = weighted([(0, 1)]), ec.Model(moves, transmission=0.3, time=time, susceptibility=[1, 0.6])
    curve = ec.predict(ec.Network.from_networkx(graph), model, theory="pairwise", initial=[0], steps=20)
    assert gap(curve, exact_counts(graph, model, {0: "I"}, list(range(21)))) < (CLOSE if time == "continuous" else 1e-9)


@pytest.mark.parametrize("time", ["discrete", "continuous"])
def test_pairwise_sir_is_exact_on_a_tree(time):
    model = ec.Model("SIR", transmission=0.4, recovery=0.3, time=time, efficacy=0.5)
    curve = ec.predict(
        ec.Network.from_networkx(TREE, directed=True), model, theory="pairwise", start={"I": [0], "V": [2]}, steps=12
    )
    exact = exact_counts(TREE, model, {0: "I", 2: "V"}, list(range(13)))
    assert gap(curve, exact) < (CLOSE if time == "continuous" else 1e-9)


@pytest.mark.parametrize("kind", ["SIRS", "SEIRS"])
@pytest.mark.parametrize("time", ["discrete", "continuous"])
def test_the_pairwise_curve_turns_at_its_threshold(kind, time):
    network = ec.networks.erdos_renyi(60, mean_degree=5, seed=1).with_weights("uniform", mean=2, seed=1)
    model = ec.Model(kind, recovery=0.6, waning=0.4, time=time)
    critical = ec.threshold(network, model, theory="pairwise")
    for factor in (0.98, 1.02):
        tiny = Experiment(
            network, model.replace(transmission=factor * critical), Start(1e-6, None, np.empty(0, int)), steps=80
        )
        cases = solve(tiny, "pairwise").new_cases
        assert (cases[-1] > cases[-2]) == (factor > 1)


def test_the_pairwise_threshold_of_sirs_on_a_regular_network():
    """Joo and Lebowitz, Phys. Rev. E 70, 036114 (2004): λ = (ω + 1) / (k − 2 + (k − 1) ω), at recovery 1."""
    found = ec.threshold(REGULAR, ec.Model("SIRS", waning=0.5, time="continuous"), theory="pairwise")
    assert math.isclose(found, 1.5 / (3 + 4 * 0.5), rel_tol=1e-6)


@pytest.mark.slow
def test_pairwise_follows_sirs_better_than_mean_field():
    network, model = (
        ec.networks.barabasi_albert(5000, mean_degree=8, seed=1),
        ec.Model("SIRS", transmission=0.1, recovery=0.3),
    )
    runs = ec.simulate(network, model, initial=100, runs=256, steps=100, seed=1)
    means = {state: runs[state].mean(axis=0) for state in runs.states}
    pairs, degrees = (
        gap(ec.predict(network, model, theory=key, initial=100, steps=100), means)
        for key in ("pairwise", "degree_based")
    )
    assert pairs < 0.01 < degrees


@pytest.mark.parametrize("kernel", ["find_regions", "find_cavities"])
def test_the_search_stops_within_one_node_of_being_cancelled(kernel, monkeypatch):
    cancel, search, reached = Cancel(), getattr(_regions, kernel), []

    def cancelled_on_entry(*arguments):
        cancel.set()
        reached.append(search(*arguments))
        return reached[-1]

    monkeypatch.setattr(_regions, kernel, cancelled_on_entry)
    with pytest.raises(Cancelled):
        cancel.run(ec.predict, ec.networks.complete(12), ec.Model("SIR"), theory="neighbourhood")
    assert reached == [0]
