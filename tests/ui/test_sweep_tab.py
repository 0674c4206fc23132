import io

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import epicore as ec
from epicore.ui.state._limits import Limits
from epicore.ui.state._store import Store
from epicore.ui.sweep._settings import sweepable
from epicore.ui.sweep._view import SweepTab
from epicore.ui.sweep._work import pictures

SCENARIO = ec.Scenario(nodes=100, initial=2, runs=32, recovery=0.5)


def opened(scenario=SCENARIO, limits=None, **settings):
    store = Store(scenario, limits=limits, tab="sweep")
    tab = SweepTab(store)
    for key, value in {"x": "transmission", **settings}.items():
        tab.settings.edit(**{key: value})
    tab.settings.edit(**{"x_points": 3, "thresholds": False} | {k: v for k, v in settings.items() if k not in "xy"})
    return store, tab


def swept(*arguments, **settings):
    store, tab = opened(*arguments, **settings)
    tab.act("run")
    return store, tab


@pytest.mark.slow
def test_the_curve_and_its_thresholds_are_the_librarys():
    store, tab = swept(x_from=0.01, x_to=1, thresholds=True)
    expected = ec.sweep(SCENARIO, {"transmission": [0.01, 0.1, 1]}, progress=False)
    for measure in ("final_share_all", "outbreak_chance"):
        tab.act("measure", measure)
        np.testing.assert_array_equal(tab.figure.cells.data["y"], expected.value[expected.measure == measure])
    upright = {xs[0] for xs in tab.figure.lines.data["xs"] if len(xs) == 2}
    assert {store.threshold, ec.measure_threshold(SCENARIO, progress=False).value[0]} <= upright


def test_a_click_in_a_phase_diagram_loads_that_scenario():
    store, tab = swept(x="recovery", x_from=0.2, x_to=1, y="transmission", y_from=0.1, y_to=0.3, y_points=2)
    store.edit(nodes=120)
    assert "changed since" in tab.frame.state["status"]
    cells = tab.figure.cells
    cells.selected.indices = [3]
    assert (store.scenario, store.tab) == (SCENARIO.replace(recovery=0.6, transmission=0.3), "outbreak")
    assert cells.data["value"][3] == pytest.approx(store.runs.cases.mean() / 100)
    assert cells.data["left"][3] < 0.6 < cells.data["right"][3]
    assert cells.data["bottom"][3] < 0.3 < cells.data["top"][3]
    store.tab = "sweep"
    assert tab.frame.state["status"].startswith("Done")


RICH = SCENARIO.replace(
    model="SEIR",
    contacts=3,
    weights="poisson",
    mean_weight=2,
    vaccinated_fraction=0.05,
    runs=4,
    interventions=[{"action": "isolate", "share": 0.5, "start": 2, "end": 9}],
)
TYPED = SCENARIO.replace(network="watts_strogatz", model="SIRS", weights="relations", relations={"<b>": (2, 1)}, runs=4)


@pytest.mark.slow
@pytest.mark.parametrize("scenario", [RICH, TYPED, SCENARIO.replace(network="fractal", generations=3, model="SI")])
def test_everything_offered_can_be_swept_over_its_usual_range(scenario):
    store, tab = opened(scenario)
    store.theories = []
    for key in sweepable(scenario):
        tab.settings.edit(x=key)
        tab.settings.edit(x_points=2)
        tab.act("run")
        assert (key, tab.problem.object) == (key, "")
        assert [axis.key for axis in tab.figure.axes] == [key]
        assert len(tab.frame.state["points"]) >= 2


def test_settings_travel_in_the_link_and_start_nothing():
    store, tab = opened(x="contacts", x_to=9, y="bias", y_log=False, draws=2, measure="peak_step")
    again = SweepTab(Store.from_query(store.link()))
    assert again.settings.axes() == tab.settings.axes()
    assert list(again.settings.axes()) == ["contacts", "bias"]
    assert (again.settings.draws, again.frame.state["measure"], again.picture) == (2, "peak_step", None)


@pytest.mark.parametrize("field", ["x=file.txt", "x_points=-1", "x_from=NaN", "x_log=7", "draws=[1]", "y=x"])
def test_a_bad_field_in_the_link_is_reported_and_the_rest_loads(field):
    tab = SweepTab(store := Store.from_query(f"nodes=100&sweep.x_to=0.7&sweep.{field}"))
    assert f"sweep.{field.partition('=')[0]}" in store.error
    assert tab.settings.axes()["transmission"][-1] == 0.7


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"x_points": 100_000}, "EPICORE_MAX_POINTS"),
        ({"draws": 4}, "EPICORE_MAX_POINTS"),
        ({"x": "nodes", "x_to": 10**9}, "EPICORE_MAX_NODES"),
        ({"x_to": 2}, "from 0 to 1; got 2"),
        ({"x_from": 0}, "starts above 0"),
        ({"x_from": 0.1, "x_to": 0.1}, "both are 0.1"),
    ],
)
def test_a_refused_sweep_says_why_and_the_last_one_stays(settings, message):
    _, tab = swept(limits=Limits(points=10))
    before = tab.picture
    for key, value in {**settings, "x_points": settings.get("x_points", 3)}.items():
        tab.settings.edit(**{key: value})
    tab.act("run")
    assert message in tab.problem.object
    assert tab.picture is before


def test_limits_on_steps_hold_for_runs_and_for_the_threshold():
    _, tab = swept(SCENARIO.replace(recovery=0.05), Limits(steps=50), thresholds=True)
    assert "stopped at the limit of 50 steps" in tab.notes.object
    assert "threshold is not measured" in tab.notes.object


def test_a_sweep_gives_way_after_every_cell_and_fills_in():
    store, tab = opened(x_points=6)
    seen = list(pictures(tab._asked(), store.limits, store.networks.source))
    assert len(seen) > 6
    assert (len(seen[0].table), seen[-1].table.transmission.nunique(), seen[-1].share) == (0, 6, 1)


@pytest.mark.slow
def test_every_download_of_a_sweep_on_the_visitors_own_network():
    store, tab = opened()
    store.add_network(ec.Network.from_networkx(nx.les_miserables_graph()))
    tab.act("run")
    files = tab._files()()
    made = {name: files[name]() for name in tab.downloads.groups["Download"] if not name.endswith(".zip")}
    np.testing.assert_allclose(pd.read_csv(io.BytesIO(made["sweep.csv"])).value, tab.picture.table.value)
    assert pd.read_csv(io.BytesIO(made["thresholds.csv"])).degree_based[0] == pytest.approx(store.threshold)
    assert b"Threshold: Degree-based" in made["plot.svg"]
    assert made["plot.png"].startswith(b"\x89PNG")
    assert b"ec.sweep" in made["reproduce.py"]


def test_the_range_of_r0_can_be_set_where_it_stands_in_for_the_transmission():
    settings = SweepTab(Store(SCENARIO.replace(r0=2.5), tab="sweep")).settings
    for key, value in {"x_from": 1, "x_to": 3, "x_points": 3}.items():
        settings.edit(**{key: value})
    assert settings.axes() == {"r0": (1, 2, 3)}
