"""Arguments, seeds, when runs end, and stopping them."""

import pickle
import subprocess
import sys
import threading

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, strategies as st

import epicore as ec
from epicore._base._threads import Cancel, Cancelled
from epicore.simulation._simulate import run_whole
from epicore.simulation._warm_up import warm_kernels
from epicore.simulation.engines.events._engine import EventEngine
from epicore.simulation.engines.lanes._engine import LaneEngine
from tests.presets import TEXTBOOK
from tests.simulation.paths import engines, on_every_path

TRIANGLE = ec.Network.from_networkx(nx.cycle_graph(3))
NETWORK = ec.networks.barabasi_albert(300, mean_degree=6, seed=1)
SIR = ec.Model("SIR", transmission=0.2, recovery=0.5)


@pytest.mark.parametrize("kind", list(TEXTBOOK))
def test_the_defaults_run_on_a_triangle(kind):
    runs = ec.simulate(TRIANGLE, ec.Model(kind))
    assert runs["I"].shape == (100, runs.steps + 1)
    assert (runs["I"][:, 0] == 1).all()
    assert (sum(runs[state] for state in "SEIRV") == 3).all()


@pytest.mark.parametrize(
    "model", [SIR, SIR.replace(recovery=1), SIR.replace(contacts=2, bias=-1), ec.Model("SIS")], ids=repr
)
def test_the_same_seed_gives_the_same_result_on_any_number_of_workers(model):
    one, three, other = (
        ec.simulate(NETWORK, model, runs=1300, steps=30, seed=seed, workers=workers)
        for seed, workers in ((1, 1), (1, 3), (2, 1))
    )
    assert np.array_equal(one["I"], three["I"])
    assert not np.array_equal(one["I"], other["I"])


@pytest.mark.slow
def test_another_process_with_another_hash_seed_agrees_and_loads_nothing_heavy():
    script = """
import sys, epicore as ec
network = ec.Network.from_pairs([0, 1, 2], [1, 2, 3], 4, labels=list("abcd"))
print(ec.simulate(network, ec.Model("SIR", transmission=0.6), initial={"a", "c"}, runs=4, seed=1)["R"].tolist())
print([name for name in ("panel", "bokeh", "holoviews", "dask", "pandas", "networkx") if name in sys.modules])
"""
    printed = {
        subprocess.run(
            [sys.executable, "-c", script], env={"PYTHONHASHSEED": seed}, capture_output=True, text=True, check=True
        ).stdout
        for seed in "13"
    }
    assert len(printed) == 1
    assert printed.pop().endswith("\n[]\n")


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="other systems do not fork by default")
def test_a_forked_process_can_simulate():
    script = """
import multiprocessing, epicore as ec
network = ec.networks.barabasi_albert(2000, seed=1)
def cases(seed):
    return ec.simulate(network, ec.Model("SIS"), runs=1024, steps=100, seed=seed, workers=2).cases.sum()
here = cases(1)
with multiprocessing.get_context("fork").Pool(1) as pool:
    assert pool.apply_async(cases, [1]).get(120) == here
"""
    subprocess.run([sys.executable, "-c", script], check=True)


def test_a_result_records_what_reproduces_it():
    graph = nx.relabel_nodes(nx.karate_club_graph(), str)
    masks = {"action": "scale_transmission", "factor": 0.5, "start": 2}
    for network in (NETWORK.with_weights("uniform", mean=2), ec.Network.from_networkx(graph)):
        first, immune = network.labels[:2], network.labels[5:9]
        runs = ec.simulate(network, SIR, initial=first, vaccinated=immune, interventions=[masks])
        assert runs.version == ec.__version__
        assert runs.scenario.seed == runs.seed
        assert np.array_equal(ec.run(runs.scenario)["I"], runs["I"])
        assert pickle.loads(pickle.dumps(runs)).trace(7).to_dataframe().equals(runs.trace(7).to_dataframe())


def test_first_cases_are_drawn_evenly_from_the_unvaccinated():
    """Each of 7 nodes is one of 3 first cases with chance 3/7; the bound is 4.5 standard errors."""
    model = ec.Model("SIR", transmission=0)
    for runs in on_every_path(ec.networks.complete(10), model, initial=3, vaccinated=[0, 4, 9], runs=6000):
        risk = runs.risk()["risk"].to_numpy()
        assert not risk[[0, 4, 9]].any()
        assert abs(np.delete(risk, [0, 4, 9]) - 3 / 7).max() < 4.5 * np.sqrt(12 / 49 / 6000)


def test_a_tiny_share_of_first_cases_is_one_node():
    assert (ec.simulate(NETWORK, SIR, initial_fraction=1e-9)["I"][:, 0] == 1).all()
    assert (ec.simulate(NETWORK, SIR, initial_fraction=0.1)["I"][:, 0] == 30).all()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"runs": 0}, "runs is a whole number, from 1"),
        ({"runs": 2.5}, "runs is a whole number"),
        ({"steps": -1}, "steps is a whole number"),
        ({"seed": "one"}, "seed is a whole number"),
        ({"workers": 0}, "workers is a number of threads"),
        ({"initial": 301}, "301 first cases but only 300"),
        ({"initial": []}, "names no first case"),
        ({"initial": ["3"]}, "label '3', which is not in the network; did you mean 3"),
        ({"initial": [1], "vaccinated": [1]}, "both a first case and vaccinated"),
        ({"initial": 1, "initial_fraction": 0.1}, "not both"),
        ({"vaccinated": range(300)}, "only 0 unvaccinated"),
        ({"vaccinated": 5}, "vaccinated is a list of labels"),
        ({"interventions": [{"action": "isolat", "share": 1}]}, "did you mean 'isolate'"),
        ({"interventions": [{"action": "close_links", "relation": "work"}]}, "no relation types"),
        ({"runs": 10**8, "steps": 10**6}, r"would need about [\d,.]+ GB"),
        ({"network": nx.path_graph(3)}, "from_networkx"),
        ({"model": "SIR"}, "model is an epicore.Model"),
    ],
)
def test_bad_arguments_name_the_cause(arguments, message):
    with pytest.raises(ValueError, match=message):
        ec.simulate(**{"network": NETWORK, "model": SIR, **arguments})


def test_runs_that_would_never_fit_in_memory_ask_for_steps(monkeypatch):
    monkeypatch.setattr("epicore._base._memory.available_memory", lambda: 10**8)
    with pytest.raises(ValueError, match="say how many steps"):
        ec.simulate(TRIANGLE, ec.Model("SI", transmission=1e-12), runs=5000)


def test_with_no_steps_runs_go_on_until_nothing_can_change():
    graph = nx.path_graph(700)
    graph.add_edge("far", "away")
    for runs in on_every_path(ec.Network.from_networkx(graph), ec.Model("SI", transmission=1), initial=[0], runs=3):
        assert runs["I"].tolist() == [list(range(1, 701))] * 3
    assert ec.simulate(TRIANGLE, ec.Model("SIS")).steps == 200
    assert ec.simulate(TRIANGLE, ec.Model("SI", transmission=0)).steps == 0
    assert ec.simulate(ec.Network.from_networkx(nx.empty_graph(2)), ec.Model("SIR")).steps == 1


@pytest.mark.parametrize(
    ("measure", "steps", "span"),
    [
        ({"action": "scale_transmission", "factor": 0, "end": 3000}, 3001, [0, 3000]),
        ({"action": "isolate", "share": 1}, 0, [0, -1]),
        ({"action": "close_links", "links": "weakest", "share": 1, "end": 256}, 257, [0, 256]),
        ({"action": "isolate", "share": 1, "start": 5000}, 1, [-1, -1]),
    ],
)
def test_a_run_waits_for_an_intervention_only_if_that_can_change_it(measure, steps, span):
    runs = ec.simulate(TRIANGLE, ec.Model("SI", transmission=1), interventions=[measure], runs=2)
    assert runs.steps == steps
    assert runs.intervention_steps.tolist() == [[span]] * 2


def test_a_campaign_follows_its_strategy_to_the_end():
    campaign = ec.Intervention("vaccinate", doses=1, strategy="degree", start=400)
    runs = ec.simulate(NETWORK, ec.Model("SIR", transmission=0), initial=[0], interventions=[campaign], runs=2)
    assert (runs.steps, runs["V"][0, -1]) == (700, 299)
    doses = runs.trace(1).to_dataframe().query("state == 'V'")
    assert (np.diff(NETWORK.degrees[doses["node"]]) <= 0).all()


def test_an_intervention_by_prevalence_starts_in_each_run_at_its_own_step():
    masks = ec.Intervention("scale_transmission", factor=0.3, start_prevalence=0.1, end_prevalence=0.02)
    runs = ec.simulate(NETWORK, SIR, interventions=[masks], runs=200, seed=1)
    for infectious, (start, end) in zip(runs["I"], runs.intervention_steps[:, 0], strict=True):
        if infectious.max() < 30:
            assert (start, end) == (-1, -1)
        else:
            assert start == np.argmax(infectious >= 30)
            assert end == start + np.argmax(infectious[start:] <= 6)
    assert len(np.unique(runs.intervention_steps[:, 0, 0])) > 3


@pytest.mark.slow
def test_every_kernel_stops_when_cancelled():
    """Left alone, each of these would take hours, and the test would time out."""
    network = ec.networks.barabasi_albert(100_000, mean_degree=20, seed=1)
    for engine in engines(network, ec.Model("SIS", transmission=0.1), initial=1000, runs=1, steps=10**6, seed=1):
        cancel = Cancel()
        threading.Timer(0.3, cancel.set).start()
        with pytest.raises(Cancelled):
            cancel.run(run_whole, engine)


@pytest.mark.parametrize(
    ("network", "model", "runs", "expected"),
    [
        (NETWORK, SIR, 512, LaneEngine),
        (NETWORK, SIR, 1, EventEngine),
        (NETWORK, ec.Model("SI", transmission=0.001), 512, EventEngine),
        (
            ec.networks.watts_strogatz(20_000, mean_degree=4, rewiring=0),
            ec.Model("SIR", transmission=1),
            16,
            EventEngine,
        ),
    ],
)
def test_slow_or_long_outbreaks_and_single_runs_go_by_events(network, model, runs, expected):
    warm_kernels()
    assert isinstance(ec.simulate(network, model, runs=runs, seed=1)._engine, expected)


@pytest.mark.slow
@pytest.mark.parametrize(("rewiring", "expected"), [(0.0, EventEngine), (1.0, LaneEngine)])
def test_a_trial_tells_whether_an_outbreak_stays_local(rewiring, expected):
    network = ec.networks.watts_strogatz(60_000, mean_degree=10, rewiring=rewiring, seed=1)
    model = ec.Model("SIR", transmission=0.1, recovery=0.3)
    assert isinstance(ec.simulate(network, model, initial=10, steps=30, runs=256, seed=1)._engine, expected)


@st.composite
def experiments(draw):
    n_nodes = draw(st.integers(1, 12))
    graph = nx.gnp_random_graph(n_nodes, draw(st.floats(0, 1)), seed=draw(st.integers(0, 99)))
    if draw(st.booleans()):
        for edge in graph.edges.values():
            edge["weight"] = draw(st.sampled_from([0, 0.3, 1, 40]))
    chance, kind = st.sampled_from([0, 0.2, 0.7, 1]), draw(st.sampled_from(list(TEXTBOOK)))
    model = ec.Model(
        kind,
        **{key: draw(chance) for key in ("transmission", *ec.Model(kind).parameters)},
        contacts=draw(st.sampled_from([None, None, 1, 4])),
        bias=draw(st.sampled_from([0, -2, 1])),
        same_step_recovery="E" not in kind and draw(st.booleans()),
    )
    measures = [
        {"action": "vaccinate", "doses": 2, "strategy": "random", "start": 1},
        {"action": "isolate", "share": 0.5, "start_prevalence": 0.2, "end": 9},
        {"action": "cap_contacts", "contacts": 1, "end": 3},
    ]
    arguments = {
        "vaccinated": range(draw(st.integers(0, n_nodes - 1))),
        "interventions": draw(st.one_of(st.just([]), st.lists(st.sampled_from(measures), max_size=3))),
        "steps": draw(st.sampled_from([None, 0, 7])),
        "runs": draw(st.sampled_from([1, 70])),
    }
    return graph, model, arguments


@given(experiments(), st.integers(0, 2**32))
@pytest.mark.filterwarnings("ignore:bias has no effect")
def test_any_trace_agrees_with_its_counts_and_names_only_infectious_neighbours(experiment, seed):
    graph, model, arguments = experiment
    for runs in on_every_path(ec.Network.from_networkx(graph), model, seed=seed, **arguments):
        assert (sum(runs[state] for state in runs.states) == len(graph)).all()
        assert min(runs[state].min() for state in runs.states) >= 0
        states = np.full((runs.steps + 1, len(graph)), "S")
        for row in runs.trace(runs.n_runs - 1).to_dataframe().fillna(-1).itertuples():
            if row.infector >= 0:
                assert states[row.step - 1, [row.infector, row.node]].tolist() == ["I", "S"]
                assert graph[row.infector][row.node].get("weight", 1) > 0
            states[row.step :, row.node] = row.state
        for state in runs.states:
            assert np.array_equal((states == state).sum(axis=1), runs[state][-1])
