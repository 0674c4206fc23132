"""Random models beyond a chain, on the fast paths that take them, against the slow simulator and the queue."""

import random
from collections import Counter

import networkx as nx
import numpy as np
import pytest

import epicore as ec
from epicore.experiment import Experiment
from epicore.simulation._simulate import run_whole
from epicore.simulation.engines import WIDE, AheadEngine, LaneEngine, QueueEngine, TickEngine, choose_engine
from tests.simulation.exact import assert_follows
from tests.simulation.paths import on_every_path
from tests.simulation.reference import Contacts, SlowRun, assert_same_means
from tests.simulation.test_any_experiment import CURVES, DURATIONS, STEPS, by_class, random_network

pytestmark = pytest.mark.slow

T, D = ec.Transition, ec.Duration
MEMORYLESS = [D(mean=1), D(mean=2), D(rate=0.3), D(rate=by_class(0, 0.7)), D(mean=by_class(1.2, 4))]
MASKS = {"action": "scale_transmission", "factor": 0.3}
MEASURES = [[], [], [MASKS | {"start": 1, "end": 3}], [MASKS | {"start_prevalence": 0.4, "end_prevalence": 0.2}]]


def random_course(rng, waits, comes_back):
    def wait():
        return rng.choice(waits)

    last = rng.choice("RS" if comes_back else "R")
    hidden = rng.choice([0.4, 2, by_class(0, 1.5)] if comes_back else [0.4, 2])
    split = {"I": rng.choice([0.6, by_class(0.1, 1)]), "A": "rest"}
    ill = [T("I", {"H": 0.3, last: "rest"}, after=wait()), T("A", "R", after=wait()), T("H", "R", after=wait())]
    return rng.choice(
        [
            [T("S", "E", by={"I": 1, "A": hidden}), T("E", split, after=wait()), *ill],
            [T("S", split, by={"I": 1, "A": hidden, "H": 0.5}), *ill, T("I", "D", after=wait())],
            [T("S", {"I": 0.7, "R": 0.3}, by="I"), T("I", "R", after=wait()), T("I", "R", after=wait())],
            [T("S", "A", by={"I": 1, "A": hidden}), T("A", "I", after=wait())],
        ]
    )


def random_experiment(seed, kind):
    rng, in_lanes = random.Random(seed), kind is LaneEngine
    network = random_network(rng, timed=False)
    comes_back = kind is not AheadEngine
    course = random_course(rng, MEMORYLESS if comes_back else DURATIONS + MEMORYLESS, comes_back)
    extras = [{"susceptibility": {"class": {"a": 0.4}}}, {"infectiousness": {"class": {"b": 2}}}]
    if in_lanes:
        course += [T("V", "S", after=rng.choice(MEMORYLESS))][: rng.randrange(2)]
        extras += [{"forcing": rng.choice(CURVES[:4])}, {"lifespan": rng.choice([D(mean=3), MEMORYLESS[-1]])}] * 2
    else:
        extras += [{"time": "continuous"}] * 2 + [{"efficacy": 0.5, "protection": "all_or_nothing"}]
    settings = {key: value for extra in extras if rng.random() < 0.3 for key, value in extra.items()}
    if kind is TickEngine:
        course += [T("S", "R", by={"I": 0.5}), T("I", "S", by={"S": 0.7}), T("V", "S", after=D(mean=2))][: seed % 4]
        settings["time"] = "continuous"
    model = ec.Model(course, transmission=rng.choice([0.3, 0.6, 1]), **settings)
    other = next(state for state in reversed(model.states) if state not in "IV")
    arguments = {
        "start": rng.choice([{"I": 2}, {"I": [0, 2]}, {"I": [0], other: 1}, {"I": 1, other: 2}]),
        "vaccinated": rng.choice([[], [4]]),
        "interventions": rng.choice(MEASURES) if in_lanes else [],
    }
    return network, model, arguments


def infections(runs):
    """For each run, how often each node infected each other."""
    counts = np.zeros((runs.n_runs, runs.n_nodes + 1, runs.n_nodes))
    for own, trace in zip(counts, runs.traces(), strict=True):
        np.add.at(own, (trace.infector[trace.is_case], trace.node[trace.is_case]), 1)
    assert np.array_equal(counts.sum(axis=(1, 2)), runs.cases)
    return counts.reshape(runs.n_runs, -1)


def assert_alike(ours, theirs):
    """Each column's mean, within 5 standard errors of the difference."""
    error = np.sqrt(np.maximum(ours.var(axis=0), theirs.var(axis=0)) * (1 / len(ours) + 1 / len(theirs)))
    assert (abs(ours.mean(axis=0) - theirs.mean(axis=0)) <= 5 * error + 2 / len(ours)).all()


SEEDS = {LaneEngine: 16, AheadEngine: 16, TickEngine: 8}


@pytest.mark.parametrize(("kind", "seed"), [(kind, seed) for kind, count in SEEDS.items() for seed in range(count)])
@pytest.mark.filterwarnings("ignore:.* had not ended")
def test_it_matches_the_slow_simulator_and_the_queue(kind, seed):
    network, model, arguments = random_experiment(seed, kind)
    experiment = Experiment.checked(network, model, steps=STEPS, seed=seed, **arguments)
    if not kind.takes(experiment):
        assert model.forcing_curve.lowest == 0  # Which could hold up a case that never recovers.
        return

    def fast(runs):
        words = WIDE if seed % 2 else 1
        return run_whole(kind(experiment, runs, words, False) if kind is LaneEngine else kind(experiment, runs))

    many, queue = fast(8000), run_whole(QueueEngine(experiment, 8000))
    assert_same_means(many, [SlowRun(Contacts(network), model, STEPS, run, **arguments) for run in range(150)])
    for state in many.states:
        assert_alike(many[state], queue[state])
        assert_alike(many.entered(state), queue.entered(state))
    assert_alike(infections(few := fast(600)), infections(run_whole(QueueEngine(experiment, 600))))
    ever = np.mean([np.isin(range(network.n_nodes), trace.node[trace.is_case]) for trace in few.traces()], axis=0)
    assert np.allclose(few.risk()["risk"], ever)


def test_of_two_contacts_that_succeed_in_one_step_each_is_as_likely_to_be_the_infector():
    """With the chances 0.75 and 0.5, each succeeds alone with 0.375 and 0.125, and both with 0.375."""
    course = [T("S", "I", by={"I": 2, "A": 1}), T("I", "A", after=D(mean=2))]
    network, model = ec.Network.from_networkx(nx.path_graph(3)), ec.Model(course, transmission=0.5)
    for runs in on_every_path(network, model, runs=3000, steps=1, start={"I": [0], "A": [2]}):
        found = Counter(tuple(trace.infector[trace.node == 1].tolist()) for trace in runs.traces())
        assert_follows(found, {(0,): 0.5625, (2,): 0.3125, (): 0.125})


@pytest.mark.parametrize("time", ["discrete", "continuous"])
def test_infections_that_are_found_out_of_order_come_when_the_queue_says(time):
    """Hundreds of cases are drawn together here, and with such uneven weights many are brought forward afterwards."""
    graph, rng = nx.barabasi_albert_graph(1500, 3, seed=1), random.Random(1)
    nx.set_edge_attributes(graph, {edge: rng.lognormvariate(0, 2) for edge in graph.edges}, "weight")
    course = [T("S", "A", by={"A": 0.3, "I": 1}), T("A", "I", after=D(mean=2)), T("I", "R", after=D(mean=6))]
    network, model = ec.Network.from_networkx(graph), ec.Model(course, transmission=0.02, time=time)
    experiment = Experiment.checked(network, model, start={"A": 150}, steps=15, seed=1)
    ours, queue = (run_whole(kind(experiment, 1000)) for kind in (AheadEngine, QueueEngine))
    for state in model.states:
        assert_alike(ours[state], queue[state])
    longer = run_whole(AheadEngine(experiment.replace(steps=30), 1000))
    assert np.array_equal(longer["I"][:, :16], ours["I"])
    trace = ours.trace(0)
    infected_at = dict(zip(trace.node[trace.is_case], trace.time[trace.is_case], strict=True))
    pairs = list(zip(trace.infector[trace.is_case], trace.node[trace.is_case], strict=True))
    assert len(pairs) == ours.cases[0]
    assert sum(infector < 0 for infector, _ in pairs) == 150
    assert all(graph.has_edge(*pair) and infected_at[pair[0]] < infected_at[pair[1]] for pair in pairs if pair[0] >= 0)


def test_no_case_infects_its_own_infector_where_delays_are_too_short_to_add():
    graph = nx.complete_graph(12)
    nx.set_edge_attributes(graph, {edge: 1.0 if 0 in edge else 1e30 for edge in graph.edges}, "weight")
    model = ec.Model("SI", transmission=1, time="continuous")
    experiment = Experiment.checked(ec.Network.from_networkx(graph), model, start={"I": [0]}, seed=1)
    for trace in run_whole(AheadEngine(experiment, 20)).traces():
        assert nx.is_arborescence(nx.DiGraph(zip(trace.infector.tolist(), trace.node.tolist(), strict=True)))


@pytest.mark.parametrize(("transmission", "kind"), [(0.3, TickEngine), (0.02, QueueEngine)])
def test_clocks_tick_everywhere_only_for_a_disease_that_is_endemic(transmission, kind):
    model = ec.Model("SIS", transmission=transmission, recovery=1, time="continuous")
    experiment = Experiment.checked(ec.networks.barabasi_albert(500, seed=1), model, initial=20, steps=20, seed=1)
    assert type(choose_engine(experiment, 64)) is kind


def test_a_block_leaves_nothing_behind_for_the_next():
    network = ec.networks.barabasi_albert(300, mean_degree=6, seed=1)
    experiment = Experiment.checked(network, ec.Model("influenza", transmission=0.2), initial=3, steps=8, seed=1)
    used, fresh = AheadEngine(experiment, 200), AheadEngine(experiment, 200)
    used.run(0, 8)
    assert np.array_equal(used.run(1, 8).flows, fresh.run(1, 8).flows)


@pytest.mark.parametrize(("time", "runs"), [("discrete", 1), ("discrete", 64), ("continuous", 8)])
def test_at_step_0_nodes_have_entered_only_the_state_in_which_they_begin(time, runs):
    network, model = ec.networks.barabasi_albert(200, seed=1), ec.Model("SEIR", transmission=0.1, time=time)
    found = ec.simulate(network, model, initial=5, vaccinated=[1, 2, 3], runs=runs, steps=5, seed=1)
    assert {state: set(found.entered(state)[:, 0]) for state in "SEIRV"} == {
        "S": {0},
        "E": {0},
        "I": {5},
        "R": {0},
        "V": {3},
    }
