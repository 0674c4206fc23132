"""The Fit tab: its questions, its estimate and its forecast, against the library."""

import io
import re
import runpy
import types

import numpy as np
import pandas as pd
import pytest
from scipy.stats import loguniform

import epicore as ec
from epicore.exports import made
from epicore.io import COUNT_OPTIONS
from epicore.ui.fit import FitTab
from epicore.ui.fit._forecast import Forecaster
from epicore.ui.sidebar import FileReader
from epicore.ui.state import Store
from tests.ui.wording import code_in, said_by

SMALL = ec.Scenario(nodes=150, transmission=0.1, recovery=0.3, initial=5, runs=64)
DAILY = SMALL.replace(unit="day")
EARLY = "date,ill\n2024-03-01,5\n2024-03-02,11\n2024-03-03,24\n2024-03-04,41\n2024-03-05,58"


def opened(counts, scenario=DAILY, **search):
    tab = FitTab(store := Store(scenario, tab="fit"))
    tab.search.param.update({"draws": 50, "rounds": 3} | search)
    tab.data.box.text = counts
    return tab, store


def in_sight(form):
    return {field["key"] for field in form.fields} - {*form.state["hidden"]} if form.visible else set()


def rows_of(markup):
    rows = (re.findall(r"<td[^>]*>([^<]*)", row) for row in markup.object.split("<tr>"))
    return {row[0]: row[1:] for row in rows if row}


def line_of(tab, name):
    [curve] = [each for each in tab.plot.object if each.label == name]
    return pd.Series(curve.dimension_values(1), curve.dimension_values(0))


@pytest.mark.parametrize(
    ("counts", "scenario", "answers", "expected"),
    [
        ("date,n\n1/3/2024,5\n1/4/2024,9", DAILY, {"day_first": True}, ((0, 31), (5, 9))),
        ("day,cases,ill\n0,5,0\n1,9,1", DAILY, {"column": "ill"}, ((0, 1), (0, 1))),
        ("day,cases\n0,<5\n1,9\n2,12", DAILY, {"censored": "middle"}, ((0, 1, 2), (2, 9, 12))),
        ("day,cases\n0,2\n1,1.204", DAILY, {"decimal": ","}, ((0, 1), (2, 1204))),
        ("day,town,cases\n0,A,1\n0,B,2\n1,A,3\n1,B,4", DAILY, {"only": "town=B"}, ((0, 1), (2, 4))),
        ("week,cases\n2024-03-03,5\n2024-03-10,9", DAILY, {"covers": "week_from"}, ((0, 7), (5, 9))),
        ("place,cases\nhere,5\nthere,9", DAILY, {"time": False}, ((0, 1), (5, 9))),
        (
            "id,age,x,fever,rash\n1,7,2,2024-03-01,2024-03-04\n2,9,5,2024-03-01,2024-03-04\n3,8,3,2024-03-02,2024-03-06",
            DAILY,
            {"column": False, "time": "rash"},
            ((0, 1, 2), (2, 0, 1)),
        ),
        ("date,cases\n2024-03-01,5\n2024-03-04,9", SMALL, {"unit": "day"}, ((0, 3), (5, 9))),
        ("week,cases\n0,5\n1,9", SMALL, {"unit": "week"}, ((0, 1), (5, 9))),
        ("week,cases\n40,5\n41,9", DAILY, {"lead": 3}, ((0, 7), (5, 9))),
        ("day,cases\n0,5\n1,9\n8,3\n15,2\n22,1", DAILY.replace(counted="new_cases"), {"period": 1}, None),
        ("day,cases\n0,5\n1,9", DAILY.replace(period=7), {"period": None}, ((0, 1), (5, 9))),
        (EARLY, DAILY.replace(start_date="2024-03-03"), {"start_date": "2024-02-28"}, None),
    ],
)
def test_every_question_has_its_control(counts, scenario, answers, expected):
    tab, _ = opened(counts, scenario)
    data = tab.data
    for key, answer in answers.items():
        form, label = (data.options, COUNT_OPTIONS[key].label) if key in COUNT_OPTIONS else (data.observing, "")
        assert f"“{label}" in data.problem.object
        assert tab.start.disabled
        assert key in in_sight(form)
        assert answer in dict(form.state["choices"].get(key, [(answer, "")]))
        assert not code_in(said_by(tab))
        form.enter(key, answer)
    assert (data.problem.object, tab.start.disabled) == ("", False)
    assert expected in (None, data.placed.observed[:2])


def test_counts_between_steps_offer_continuous_time():
    tab, _ = opened("day,cases\n0,5\n0.5,9")
    assert "time" in in_sight(tab.data.observing)
    tab.data.observing.enter("time", "continuous")
    assert tab.data.placed.observed.per_step == 2


def test_weeks_of_the_calendar_need_no_lead_if_it_is_estimated():
    tab, _ = opened("week,cases\n40,5\n41,9")
    tab.search.switches.enter("lead", True)
    assert (tab.data.problem.object, tab.start.disabled) == ("", False)


def test_answers_are_in_the_link_and_outlast_a_correction_but_not_another_table():
    tab, store = opened(counts := "day,cases,ill\n0,5,0\n1,9,1")
    tab.data.options.enter("column", "ill")
    assert FitTab(Store.from_query(store.link())).data.placed.observed.counts == (0, 1)
    tab.data.box.text = f"{counts}\n2,12,3"
    assert tab.data.placed.observed.counts == (0, 1, 3)
    tab.data.box.text = "5, 6, 7"
    assert tab.data.placed.observed.counts == (5, 6, 7)


def test_what_was_assumed_in_reading_is_said():
    tab, _ = opened("day,cases\n0,5\n1,-99\n2,9")
    assert tab.data.doubts.object == "The count -99 is taken to mark a gap."


@pytest.mark.parametrize(
    "counts", ["5", "5\nsix\n7", "day,n\n-1,5\n0,6", "day,n\n0,5\n0,6", "0,5\n9999,6", "a,b", "1" * 7000]
)
def test_a_refusal_has_no_code_and_goes_once_the_counts_are_corrected(counts):
    tab, _ = opened(counts)
    assert tab.data.problem.object
    assert not code_in(said_by(tab))
    tab.data.box.text = "5, 9, 14"
    assert (tab.data.problem.object, tab.problem.object) == ("", "")


def test_so_does_that_of_a_fit():
    tab, _ = opened(EARLY, ranges={"recovery": [0.5, 0.1]})
    tab.run()
    assert tab.problem.object.startswith("The bounds of “Recovery μ” are the lower and then the higher")
    tab.search.limits.enter("up to:recovery", 0.9)
    assert tab.problem.object == ""
    tab.search.estimated = []
    tab.run()
    assert "at least one" in tab.problem.object
    tab.data.box.text = "5, 9, 14"
    assert tab.problem.object == ""


@pytest.mark.parametrize(
    "fields",
    [
        'fit.reading={"column":[1],"limits":3,"name":"x","covers":"x"}',
        'fit.ranges={"recovery":["a"],"transmission":[1e999,2]}',
        "fit.ranges=null&fit.reading=3&fit.draws=1e9&fit.policy=x&fit.ahead=-1&fit.wait=x",
    ],
)
def test_a_link_may_hold_anything(fields):
    tab = FitTab(Store.from_query(f"nodes=50&runs=4&tab=fit&fit.counts=1,2,3&{fields}"))
    assert tab.search.bounds(SMALL) == {"transmission": (0.01, 1), "recovery": (0.03, 1)}
    assert tab.data.placed or "covers" in in_sight(tab.data.options)


@pytest.mark.slow
def test_a_doubt_brings_the_controls_that_settle_it():
    tab, _ = opened(
        "5, 11, 24, 41, 58, 62, 55, 44", estimated=["spread"], rounds=1, ranges={"transmission": [0.02, 0.1]}
    )
    tab.forecaster.ahead = 0
    tab.run()
    assert "Allow more rounds or more draws" in tab.notes.object
    assert in_sight(tab.search.limits) == {"rounds", "draws", "from:transmission", "up to:transmission"}
    assert not code_in(said_by(tab))
    for key, value in {"rounds": 8, "draws": 200, "up to:transmission": 0.39}.items():
        tab.search.limits.enter(key, value)
    tab.run()
    assert tab.fit.converged
    assert rows_of(tab.table)["Transmission λ"][2] == "0.02 to 0.39"


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::epicore._base.Doubt")
@pytest.mark.usefixtures("short_forecasts")
def test_the_forecast_is_the_librarys():
    tab, _ = opened(EARLY)
    tab.forecaster.param.update(ahead=6, policy="Masks", wait=1)
    tab.run()
    counts = pd.Series([5, 11, 24, 41, 58], pd.date_range("2024-03-01", periods=5))
    vary = {"transmission": loguniform(0.01, 1), "recovery": loguniform(0.03, 1)}
    fit = ec.fit(DAILY, counts, vary=vary, noise="negative_binomial", draws=50, rounds=3, seed=1, progress=False)
    masks = [{"action": "scale_transmission", "factor": 0.5, "start": 5}]
    expected = {"As things are": fit.forecast(6), "Masks": fit.forecast(6, interventions=masks)}
    saved = pd.read_csv(io.BytesIO(tab._prepare_files()()["forecast.csv"]()))
    for (name, forecast), label in zip(expected.items(), ["Fit and forecast", "Masks"], strict=True):
        last = forecast.table.iloc[-1]
        assert rows_of(tab.forecaster.table)[name][0] == f"{last['median']:.0f}"
        assert f">{last['low']:.0f} to {last['high']:.0f}<" in tab.forecaster.table.object
        assert line_of(tab, label)["2024-03-11"] == last["median"]
        assert saved[saved["forecast"] == name]["median"].tolist() == forecast.table["median"].tolist()
    assert "11 Mar 2024" in tab.forecaster.table.object
    assert b">Mar<" in tab._prepare_files()()["forecast.svg"]()


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::epicore._base.Doubt")
@pytest.mark.usefixtures("short_forecasts")
def test_a_fit_on_dropped_files_is_saved_whole_and_repeats_beside_them(tmp_path):
    edges = "".join(f"n{node},n{(node + step) % 150}\n" for node in range(150) for step in (1, 7, 31))
    dropped = {"edges.csv": f"source,target\n{edges}", "nodes.csv": "id,age\n"}
    dropped["nodes.csv"] += "".join(f"n{node},{node % 3}\n" for node in range(150))
    tab, store = opened(EARLY, rounds=1)
    reader, tab.forecaster.ahead = FileReader(store), 0
    for name, text in dropped.items():
        (tmp_path / name).write_text(text)
        reader.take(name, text.encode())
    assert store.scenario.files == {"file": "edges.csv", "attributes_file": "nodes.csv"}
    tab.run()
    for name, content in made(dict(tab._prepare_files()())):
        (tmp_path / name).write_bytes(content)
    assert runpy.run_path(str(tmp_path / "reproduce.py"))["fit"].samples.equals(tab.fit.samples)


@pytest.mark.slow
@pytest.mark.usefixtures("short_forecasts")
def test_the_loaded_outbreak_passes_through_the_points():
    """Within three times the noise. The median run is not: on the fifth day it has about 125 boys in bed, not 225."""
    tab, store = opened("", SMALL.replace(runs=256), draws=250, rounds=6)
    tab.forecaster.ahead = 0
    tab.data.load_example()
    tab.run()
    tab.load_estimate()
    table, counts = rows_of(tab.table), np.array(ec.studies.BOARDING_SCHOOL)
    assert [float(table[name][0]) for name in ("Transmission λ", "Recovery μ")] == [
        store.scenario.transmission,
        store.scenario.recovery,
    ]
    run = ec.run(store.scenario)["I"][store.run_index, :14]
    assert line_of(tab, "The animated run").tolist()[:14] == run.tolist()
    assert (abs(run - counts) < 3 * np.sqrt(run + run**2 / store.scenario.dispersion)).all()
    store.history.undo()
    assert (store.scenario.recovery, store.run) == (0.3, None)


@pytest.mark.slow
def test_a_loaded_estimate_keeps_its_fit_whatever_was_estimated():
    masks = {"action": "scale_transmission", "factor": 0.5, "start": 15}
    scenario = ec.Scenario(nodes=150, model="covid", runs=16, steps=10, counted="new_cases", interventions=[masks])
    tab, store = opened(
        "week,cases\n40,9\n41,20\n42,12", scenario, estimated=["spread", "durations", "lead", "reporting"], rounds=1
    )
    tab.forecaster.ahead = 0
    tab.run()
    tab.load_estimate()
    lead, table = store.scenario.lead, rows_of(tab.table)
    assert table["Share that is counted"][0] == f"{100 * store.scenario.reporting:g}%"
    assert (store.scenario.interventions[0].start, store.scenario.steps) == (15 + lead, 20 + lead)
    assert store.run is not None
    assert not code_in(said_by(tab))


@pytest.mark.parametrize("answer", ["new_cases", "infectious"])
def test_a_heading_of_new_cases_brings_the_question_of_what_they_count(answer):
    tab, _ = opened("Week ending,New cases\n2024-01-07,4\n2024-01-14,11\n2024-01-21,29")
    assert (tab.data.placed, tab.data.observing.state["values"]["counted"]) == (None, None)
    assert "do not look like the number infectious" in tab.data.problem.object
    assert not code_in(tab.data.problem.object)
    tab.data.observing.enter("counted", answer)
    assert (tab.data.problem.object, tab.data.placed.observation.measure) == ("", answer)


def test_a_policy_that_cases_set_off_is_offered_for_the_forecast():
    town = ec.Scenario(network="town", nodes=200, runs=1)
    fit = types.SimpleNamespace(problem=types.SimpleNamespace(scenario=town))
    assert Forecaster(Store(town, theories=[]))._policies(fit, 5)["Close classes"][0].start_cases == 2


@pytest.mark.slow
def test_weekly_counts_with_four_settings_converge_as_the_page_fits_them():
    weeks = zip(pd.date_range("2024-01-07", periods=10, freq="7D"), [3, 9, 25, 60, 95, 80, 45, 20, 8, 2], strict=True)
    tab = FitTab(Store(ec.Scenario(unit="day", counted="new_cases", runs=1), tab="fit"))
    tab.search.estimated, tab.forecaster.ahead = ["spread", "recovery", "lead", "reporting"], 0
    tab.data.box.text = "week ending,cases\n" + "\n".join(f"{day:%Y-%m-%d},{count}" for day, count in weeks)
    tab.run()
    assert tab.fit.converged


@pytest.mark.slow
def test_further_columns_are_fitted_too_and_rt_is_shown():
    rows = zip(range(8), [5, 7, 12, 19, 22, 20, 15, 11], [0, 1, 2, 2, 4, 7, 8, 9], strict=True)
    counts = "day,cases,well\n" + "\n".join(",".join(map(str, row)) for row in rows)
    tab, store = opened(counts, DAILY.replace(counted="new_cases"), estimated=["spread"])
    tab.forecaster.ahead = 0
    tab.data.options.enter("column", "cases")
    assert in_sight(tab.data.further.form) == {"measure:well"}
    tab.data.further.form.enter("measure:well", "new_R")
    tab.data.further.form.enter("reporting:well", 0.5)
    tab.search.switches.enter(":changing", True)
    tab.run()
    assert [(each.measure, each.reporting) for each in tab.fit.problem.streams] == [("new_cases", None), ("new_R", 0.5)]
    rt, recovered = (pane.object for pane in tab.further_plots)
    assert rt.Curve.values()[0].dimension_values(1).tolist() == tab.fit.rt()["value"].dropna().tolist()
    assert recovered.Scatter.Observed.dimension_values(1).tolist() == [0, 1, 2, 2, 4, 7, 8, 9]
    assert not code_in(said_by(tab))
    again = FitTab(Store.from_query(store.link()))
    assert (again.data.columns, again.search.changing) == (tab.data.columns, True)
    tab.load_estimate()
    assert store.scenario.forcing == tab.fit.scenario.forcing
    assert tab.use.visible
