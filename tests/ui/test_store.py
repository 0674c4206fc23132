import gc
import weakref

import networkx as nx
import numpy as np
import pytest
from bokeh.plotting import figure

import epicore as ec
from epicore.io._read import read_bytes
from epicore.ui.cases import CountsOrCases
from epicore.ui.games._challenge import Challenge
from epicore.ui.outbreak import CostAndBenefit
from epicore.ui.outbreak._comparison import cases_averted
from epicore.ui.outbreak._headline import Headline
from epicore.ui.parts import Fold
from epicore.ui.parts._theme import themed
from epicore.ui.shell._page import Dashboard
from epicore.ui.shell._views import messages
from epicore.ui.sidebar import FileReader
from epicore.ui.state._edits import OPENING
from epicore.ui.state._limits import Limits
from epicore.ui.state._store import Store
from epicore.ui.state._view import SETTINGS
from epicore.ui.sweep._view import SweepTab
from epicore.ui.vaccinate._view import VaccinateTab

SMALL = OPENING.replace(nodes=200, runs=64)
FILE = b"source,target,weight\n" + b"".join(b"n%d,n%d,2\n" % edge for edge in nx.karate_club_graph().edges)


@pytest.fixture
def store():
    return Store(SMALL)


def test_the_opening_result_is_a_clear_outbreak_and_the_library_gives_the_same():
    store = Store()
    assert store.done
    assert np.array_equal(store.runs["I"], ec.run(OPENING)["I"])
    assert store.runs.took_off.mean() > 0.9
    assert store.runs["I"][store.run_index].max() > 100
    assert store.threshold == ec.threshold(store.network, store.model) < OPENING.transmission


def test_the_animated_run_is_one_that_took_off(store):
    store.edit(initial=1, transmission=0.04)
    seen = []
    for _ in range(3):
        infections = store.trace.to_dataframe().query("state == 'I'")
        assert store.runs.took_off[store.run_index]
        assert len(infections) == store.runs.cases[store.run_index]
        seen.append(store.run_index)
        store.another_run()
    assert seen == np.flatnonzero(store.runs.took_off)[:3].tolist()


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"transmission": 5}, "from 0 to 1"),
        ({"mean_degree": 500}, "at most 199 neighbours"),
        ({"initial_nodes": ["nobody"]}, "'nobody', which is not in the network"),
        ({"nodes": 10**8}, "EPICORE_MAX_NODES"),
    ],
)
def test_bad_input_keeps_the_last_good_result_until_the_next_good_edit(store, changes, cause):
    runs = store.runs
    store.edit(**changes)
    assert cause in store.error
    assert (store.scenario, store.runs) == (SMALL, runs)
    store.edit(seed=2)
    assert (store.error, store.shown) == ("", SMALL.replace(seed=2))


def test_a_slider_keeps_the_network_and_a_theory_keeps_the_animation(store):
    network = store.network
    store.edit(transmission=0.1)
    trace = store.trace
    store.theories = ["zhou", "message_passing"]
    assert (store.network, store.trace) == (network, trace)
    assert list(store.predictions) == ["message_passing"]
    assert "not SIR" in store.refusals["zhou"]


def test_an_edit_drops_what_it_leaves_meaningless(store):
    store.edit(initial_nodes=[3, 150], same_step_recovery=True)
    store.edit(nodes=100, model="SEIR")
    assert (store.error, store.shown.initial_nodes, store.shown.same_step_recovery) == ("", (3,), False)
    store.edit(network="les_miserables")
    assert (store.error, store.shown.initial_nodes) == ("", ())


def test_visitors_share_generated_results_but_never_an_upload(store):
    other = Store(SMALL)
    assert other.runs is store.runs
    store.add_network(read_bytes(FILE, "club.csv"))
    other.load(ec.Scenario.from_query(store.scenario.to_query()))
    assert (store.network.n_nodes, other.network.n_nodes, other.done) == (34, 200, False)
    assert other.awaited == store.scenario
    with pytest.raises(ValueError, match="drop its file in"):
        other.resolve(store.scenario)


def test_work_that_outlives_its_visitor_stays_private(store):
    store.add_network(read_bytes(FILE, "club.csv"))
    store.close()
    assert store.networks.key("runs").owner == store.name


@pytest.mark.slow
def test_nothing_of_a_closed_page_stays_alive():
    store, network = Store(SMALL), read_bytes(FILE, "club.csv")
    Dashboard(store)
    store.add_network(network, weights="rescaled")
    alive = [weakref.ref(held) for held in (network, store.runs, store)]
    store.close()
    del store, network
    gc.collect()
    assert [held() for held in alive] == [None, None, None]


def test_runs_of_open_length_stop_at_the_limit_and_say_so():
    store = Store(SMALL.replace(model="SI", transmission=0.0001), limits=Limits(steps=50))
    assert store.runs.steps == store.shown.steps == 50
    assert "step 50" in store.notice
    assert np.array_equal(store.runs["I"], ec.run(store.shown)["I"])


@pytest.mark.parametrize(
    ("changes", "points", "limit"),
    [
        ({"network": "fractal", "generations": 12}, 1, "NODES"),
        ({"network": "complete", "nodes": 5000}, 1, "EDGES"),
        ({"runs": 10**6}, 1, "RUNS"),
        ({"steps": 10**6}, 1, "STEPS"),
        ({"runs": 5000, "steps": 5000}, 1, "COUNTS"),
        ({}, 401, "POINTS"),
        ({"nodes": 10**5, "runs": 1000}, 100, "WORK"),
    ],
)
def test_each_limit_refuses_before_anything_is_built(changes, points, limit):
    with pytest.raises(ValueError, match=f"EPICORE_MAX_{limit}"):
        Limits().check(SMALL.replace(**changes), points)


def test_the_operator_sets_limits_that_hold_for_links_uploads_and_the_opening(monkeypatch):
    monkeypatch.setenv("EPICORE_MAX_NODES", "3e1")
    monkeypatch.setenv("EPICORE_MAX_RUNS", "50")
    store = Store.from_query("nodes=500&seed=4")
    assert "EPICORE_MAX_NODES" in store.obstacle
    store.edit(nodes=30)
    assert (store.network.n_nodes, store.runs.n_runs, store.shown.seed) == (30, 50, 4)
    store.add_network(read_bytes(FILE, "club.csv"))
    assert "needs 34" in store.error
    assert store.network.n_nodes == 30
    monkeypatch.setenv("EPICORE_MAX_RUNS", "lots")
    with pytest.raises(ValueError, match="EPICORE_MAX_RUNS is a whole number"):
        Limits.from_environment()


def test_a_link_restores_the_whole_experiment(store):
    store.pin()
    store.edit(seed=9, initial_nodes=[1], vaccinated=[0], interventions=[{"action": "isolate", "share": 0.3}])
    view = {"tab": "network", "theories": [], "aligned": True, "layout": "ring", "dark": True, "lesson_page": 2}
    store.param.update(**view, settings={"sweep.x": "bias"})
    restored = Store.from_query(store.link())
    assert (restored.error, restored.scenario, restored.pinned.scenario) == ("", store.scenario, SMALL)
    assert {key: getattr(restored, key) for key in view} == view
    assert restored.link() == store.link()


@pytest.mark.parametrize(
    ("field", "cause"),
    [
        ("transmission=7", "got 7"),
        ("tab=sweeps", "did you mean 'sweep'"),
        ("theories=magic", "unknown theory"),
        ("layout=rings", "did you mean 'ring'"),
        ("colour_by=class", "colour_by cannot be 'class'"),
        ("split_by=class", "split_by cannot be 'class'"),
        ("theme=purple", "unknown theme"),
        ("sweep.x_pionts=3", "did you mean 'sweep.x_points'"),
        ("aligned=perhaps", "aligned cannot be"),
        ("a.nodes=1e9", "EPICORE_MAX_NODES"),
    ],
)
def test_a_bad_field_is_reported_and_the_others_load(field, cause):
    store = Store.from_query(f"nodes=120&{field}&initial_nodes=[4]&seed=3")
    assert cause in store.error
    assert (store.network.n_nodes, store.shown.initial_nodes, store.shown.seed) == (120, (4,), 3)


@pytest.mark.parametrize(
    ("field", "cause", "cure"),
    [
        ("runs=99999999", "EPICORE_MAX_RUNS", {"runs": 8}),
        ("vaccinated=[999]", "999, which is not in the network", {"vaccinated": [9]}),
        ("mean_degree=500", "at most 119 neighbours", {"mean_degree": 4}),
        ('susceptibility={"class":{"a":2}}', "no node attribute 'class'", {"susceptibility": None}),
    ],
)
def test_a_link_that_cannot_run_waits_whole_and_says_why(field, cause, cure):
    query = f'format=2&nodes=120&{field}&initial_nodes=[4]&interventions=[{{"action":"isolate","share":0.5}}]'
    store = Store.from_query(query)
    assert cause in store.obstacle
    assert (store.awaited, store.runs) == (ec.Scenario.from_query(query), None)
    store.edit(seed=3)
    assert ec.Scenario.from_query(store.link()) == store.awaited == ec.Scenario.from_query(f"{query}&seed=3")
    store.edit(**cure)
    assert (store.awaited, store.shown.initial_nodes, len(store.shown.interventions)) == (None, (4,), 1)


def test_a_link_asks_for_its_file_and_never_reads_one(store, tmp_path):
    (path := tmp_path / "club.csv").write_bytes(FILE)
    store.add_network(ec.read_network(path), initial_nodes=["n0"], transmission=0.3)
    store.pin()
    visitor = Store.from_query(query := store.link())
    assert (visitor.network, visitor.scenario.transmission, visitor.link()) == (None, 0.3, query)
    visitor.add_network(read_bytes(FILE, "renamed.csv"))
    assert (visitor.awaited, visitor.pinned.scenario) == (None, store.shown)
    assert np.array_equal(visitor.runs["I"], store.runs["I"])
    assert Store.from_query(f"network=file&file={path}").network is None


def test_one_fault_of_a_link_never_hides_another():
    Dashboard(store := Store.from_query("nodes=120&seed=x&tab=sweep&sweep.draws=x&sweep.y=x&split_by=x&lesson=x"))
    store.tab = "outbreak"
    assert store.error.count("left out") == 1
    assert store.error.count("•") == 5
    Dashboard(store := Store.from_query("lesson=threshold&seed=x"))
    assert "seed" in store.error


def test_a_link_may_hold_just_the_settings_that_views_keep(store, monkeypatch):
    kept = {"lesson.choice", "vaccinate.cut"}
    monkeypatch.setattr(Store, "keep_in_link", lambda _, __, keys: kept.update(keys))
    Dashboard(Store(SMALL))
    CountsOrCases(store).data = "cases"
    for name in (SweepTab, VaccinateTab, Challenge):
        name(store)
    CostAndBenefit(store, Fold("", str))
    assert kept == set(SETTINGS)


def test_attributes_are_checked_against_the_links_own_network_and_wait_for_one_that_has_them(store):
    store.add_network(club := ec.Network.from_networkx(nx.karate_club_graph()))
    visitor = Store.from_query(f"{store.link()}&colour_by=club&split_by=clubs")
    assert visitor.error == ""
    visitor.add_network(club)
    assert "&colour_by=club" in visitor.link()
    assert "split_by" not in visitor.link()
    assert "did you mean 'club'" in visitor.error
    visitor.edit(network="les_miserables")
    assert ("colour_by" in visitor.link(), visitor.error) == (False, "")
    visitor.edit(network="karate_club")
    assert "colour_by=club" in visitor.link()


def test_a_link_asks_for_the_file_of_a_alone_and_keeps_b(store):
    store.add_network(read_bytes(FILE, "club.csv", weight=False))
    store.pin()
    store.load(SMALL)
    visitor = Store.from_query(store.link())
    _, (warning,) = messages(visitor)
    assert "A uses the file 'club.csv'" in warning.object
    FileReader(visitor).take("renamed.csv", FILE)
    assert (visitor.scenario, visitor.pinned.scenario, warning.object) == (SMALL, store.pinned.scenario, "")


def test_a_replaced_plot_is_freed(store):
    plot = weakref.ref(themed(store, figure()))
    gc.collect()
    store.dark = True
    assert plot() is None


def test_figures_say_what_they_leave_out(store):
    headline, earlier = Headline(store), store.runs
    assert "with no policy" not in headline.tiles.object
    store.edit(model="SIS", steps=7, interventions=[{"action": "isolate", "share": 0.3}])
    assert "with no policy" in headline.tiles.object
    assert "in the first 7 steps" in cases_averted(earlier, store.runs)


def test_a_sweep_says_when_its_own_settings_have_changed():
    tab = SweepTab(Store.from_query("nodes=50&runs=8&tab=sweep&sweep.x_points=2&sweep.thresholds=false"))
    tab.act("run")
    tab.act("measure", list(tab.settings.measures())[-1])
    assert tab.frame.state["status"].startswith("Done")
    tab.settings.edit(x_points=3)
    assert "have changed" in tab.frame.state["status"]
