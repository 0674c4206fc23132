import itertools
import json
import subprocess
import sys
import tracemalloc

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, strategies as st
from scipy import stats

import epicore as ec
from epicore.studies.sweeps._axes import redrawn
from epicore.studies.sweeps._tally import Tally, interval, pooled

SMALL = ec.Scenario(nodes=200, initial=2, runs=64, recovery=0.5)
EDGE = ec.Network.from_networkx(nx.path_graph(2))
MASKS = {"action": "scale_transmission", "factor": 0.5}


def sweep(scenario, axes, **options):
    return ec.sweep(scenario, axes, **{"progress": False, "theories": [], **options})


def test_a_point_is_the_scenario_run_and_predicted_by_itself():
    measures = ["outbreak_chance", "peak", "peak_step", "final_size"]
    table = sweep(SMALL, {"transmission": [0.1, 0.3], "mean_degree": [4, 6]}, measures=measures, theories="individual")
    assert list(table.columns) == [
        *("transmission", "mean_degree", "measure", "value", "low", "high", "runs", "draws"),
        *("individual", "branching_process"),
    ]
    for (transmission, degree), rows in table.set_index("measure").groupby(["transmission", "mean_degree"]):
        runs = ec.run(SMALL.replace(transmission=transmission, mean_degree=degree))
        summary = runs.summary()
        np.testing.assert_allclose(rows.loc[summary.index, summary.columns], summary)
        curve = ec.predict(runs.network, runs.model, theory="individual", initial=2)
        assert rows.individual["peak"] == curve["I"].max()
        assert rows.branching_process["outbreak_chance"] == ec.outbreak_chance(runs.network, runs.model, initial=2)


def test_measures_on_a_path_where_every_step_is_certain():
    path = ec.Scenario(network=ec.Network.from_networkx(nx.path_graph(100)), initial=[0], transmission=1, runs=3)
    expected = {"final_size": 100, "final_share": 1, "peak": 1, "peak_share": 0.01, "peak_step": 0, "time_to(0.07)": 6}
    expected |= {"time_to(1)": 99, "growth_rate(0.5)": np.log(10) / 45}
    table = sweep(path, {}, measures=list(expected), theories=["message_passing"])
    np.testing.assert_allclose(table[["value", "low", "high", "message_passing"]].T, [list(expected.values())] * 4)


def test_measures_over_outbreaks_and_over_all_runs_differ_as_they_should():
    scenario = ec.Scenario(network=EDGE, recovery=0.5, transmission=0.5, runs=20_000)
    table = sweep(scenario, {}, measures=["outbreak_chance", "final_size", "final_size_all"])
    np.testing.assert_allclose(table.value, [2 / 3, 2, 5 / 3], atol=4.5 * np.sqrt(2 / 9 / 20_000))
    assert table.runs[1] == round(table.value[0] * 20_000)


def test_curves_and_steady_prevalence_pool_draws_of_any_length():
    draws = [ec.run(redrawn(SMALL, draw)) for draw in range(3)]
    longest = max(runs.steps for runs in draws)
    assert len({runs.steps for runs in draws}) > 1
    table = sweep(SMALL, {}, draws=3, measures=["curve_all(R)", "curve_all(new_cases)"]).set_index("measure")
    for series, mode in (("R", "edge"), ("new_cases", "constant")):
        counts = [runs["R"] if series == "R" else runs.new_cases for runs in draws]
        padded = np.vstack([np.pad(count, [(0, 0), (0, longest + 1 - count.shape[1])], mode) for count in counts])
        rows = table.loc[f"curve_all({series})"]
        np.testing.assert_allclose(rows.value, padded.mean(axis=0) / 200)
        assert list(rows.step) == list(range(longest + 1))
    endemic = SMALL.replace(model="SIS")
    steady = ec.run(endemic).summary().value["steady_infectious"]
    assert sweep(endemic, {}, measures=["prevalence"]).value[0] == pytest.approx(steady / 200)


@pytest.mark.parametrize(
    ("base", "key", "value", "changes"),
    [
        ({}, "network", "watts_strogatz", None),
        ({}, "contacts", 2, None),
        ({}, "model", "SEIR", None),
        ({"weights": "poisson"}, "mean_weight", 3, None),
        ({"vaccinated_fraction": 0.1}, "strategy", "random", None),
        ({"interventions": [MASKS]}, "interventions.0.start", 3, {"interventions": [MASKS | {"start": 3}]}),
        ({}, "interventions", [MASKS], None),
        (
            {"weights": "relations", "relations": {"home": (2, 0.5), "work": (1, 0.5)}},
            "relations.work",
            0,
            {"relations": {"home": (2, 0.5), "work": (0, 0.5)}},
        ),
    ],
)
def test_any_kind_of_setting_can_be_swept(base, key, value, changes):
    scenario = SMALL.replace(**base)
    found = sweep(scenario, {key: [value]}, measures=["final_size_all"]).value[0]
    assert found == pytest.approx(ec.run(scenario.replace(**changes or {key: value})).cases.mean())
    assert found != pytest.approx(ec.run(scenario).cases.mean())


def test_the_table_records_what_reproduces_it():
    table = sweep(
        SMALL, {"contacts": [None, 2], "transmission": np.array([0.2, 0.4])}, draws=2, theories=["well_mixed"]
    )
    record = json.loads(json.dumps(table.attrs))
    options = {key: record[key] for key in ("draws", "measures", "theories")}
    pd.testing.assert_frame_equal(sweep(ec.Scenario(**record["scenario"]), record["axes"], **options), table)
    assert (record["format"], record["version"]) == (1, ec.__version__)


def test_each_draw_has_a_network_of_its_own_even_with_fixed_seeds():
    scenario = SMALL.replace(network_seed=5)
    assert len({redrawn(scenario, draw).build_network().fingerprint for draw in range(4)}) == 4


def test_intervals_over_draws_are_students_on_the_draws_means():
    scenario = ec.Scenario(network="erdos_renyi", nodes=60, mean_degree=1.2, transmission=1, runs=512)
    means = [ec.run(redrawn(scenario, draw)).cases.mean() for draw in range(8)]
    row = sweep(scenario, {}, draws=8, measures=["final_size_all"]).iloc[0]
    np.testing.assert_allclose([row.low, row.high], stats.t.interval(0.95, 7, np.mean(means), stats.sem(means)))


def test_draws_of_a_fixed_network_are_simply_more_runs():
    scenario = ec.Scenario(network="karate_club", runs=100)
    cases = np.concatenate([ec.run(redrawn(scenario, draw)).cases for draw in range(2)])
    row = sweep(scenario, {}, draws=2, measures=["final_size_all"]).iloc[0]
    np.testing.assert_allclose([row.low, row.high], stats.t.interval(0.95, 199, cases.mean(), stats.sem(cases)))


@pytest.mark.slow
@pytest.mark.parametrize("between", [0, 0.3, 3])
def test_intervals_hold_the_true_mean_however_much_the_draws_differ(between):
    rng, repeats, held = np.random.default_rng(1), 1500, 0
    for _ in range(repeats):
        draws = [Tally.of(rng.normal(rng.normal(0, between), 1, (rng.integers(20, 40), 1))) for _ in range(5)]
        _, low, high = interval(draws, clustered=True, chance=False)
        held += low[0] <= 0 <= high[0]
    assert 0.95 - 4 * np.sqrt(0.95 * 0.05 / repeats) < held / repeats < 0.995


@given(st.lists(st.lists(st.floats(-1e6, 1e6) | st.just(np.nan), max_size=6), min_size=1, max_size=5))
def test_pooling_parts_equals_tallying_the_whole(parts):
    whole = Tally.of(np.array(list(itertools.chain(*parts))).reshape(-1, 1))
    together = pooled([Tally.of(np.array(part).reshape(-1, 1)) for part in parts])
    assert together.runs == whole.runs
    np.testing.assert_allclose([together.mean, together.squares], [whole.mean, whole.squares], rtol=1e-6, atol=1e-3)


def test_what_cannot_be_had_is_missing_with_its_reason():
    table = sweep(SMALL, {"model": ["SIR", "SIS"]}, measures=["prevalence_all", "peak"], theories=["message_passing"])
    assert list(table.value.isna()) == [True, False, False, False]
    assert list(table.message_passing.isna()) == [True, False, True, True]
    assert "no steady prevalence" in table.attrs["notes"][0]
    assert "not SIS" in table.attrs["notes"][1]


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.* runs had not ended")
def test_memory_does_not_follow_the_number_of_runs():
    scenario = ec.Scenario(network=EDGE, model="SI", transmission=0.001, steps=5000, runs=20_000)
    sweep(scenario.replace(runs=64), {}, measures=["peak"])
    tracemalloc.start()
    try:
        sweep(scenario, {}, measures=["peak", "time_to(1)"])
        most = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert most < 300e6  # The infectious counts and new cases alone would take 800 MB.


@pytest.mark.slow
def test_a_sweep_loads_no_plotting_or_cluster_library():
    program = (
        "import sys, epicore as ec; ec.sweep(ec.Scenario(nodes=50), {'transmission': [0.1]}); ec.plots;"
        "print([name for name in ('panel', 'bokeh', 'holoviews', 'matplotlib', 'dask') if name in sys.modules])"
    )
    assert subprocess.run([sys.executable, "-c", program], capture_output=True, text=True).stdout == "[]\n"


@pytest.mark.parametrize(
    ("axes", "options", "message"),
    [
        ({"transmision": [0.1]}, {}, "did you mean 'transmission'"),
        ({"transmission": [0.1, 2]}, {}, "from 0 to 1; got 2"),
        ({"transmission": 0.1}, {}, "list of values"),
        ({"transmission": []}, {}, "no values"),
        ({"transmission": [0.1, 0.1]}, {}, "same value twice"),
        ({"seed": itertools.count()}, {}, "at most 100,000"),
        ({"bias": [0, 1]}, {}, "would change nothing: every neighbour"),
        ({"factor": [0.5]}, {}, "interventions.0.factor"),
        ({"interventions.0.factor": [0.5]}, {}, "the scenario has 0"),
        ({"relations.work": [1]}, {}, "weights='relations'"),
        (["transmission"], {}, "dictionary"),
        ({}, {"measures": ["peek"]}, "did you mean 'peak'"),
        ({}, {"measures": ["time_to(50)"]}, "share of the nodes"),
        ({}, {"measures": ["curve"]}, r"as curve\(I\)"),
        ({}, {"measures": ["peak(1)"]}, "no argument"),
        ({}, {"measures": ["prevalence"]}, "no steady prevalence"),
        ({}, {"measures": ["threshold(survival)"]}, "not SIR.*; use 'variability' or 'sun'"),
        ({"transmission": [0.1]}, {"measures": ["threshold"]}, "sweep another setting"),
        ({}, {"measures": []}, "empty"),
        ({}, {"theories": ["pairwize"]}, "did you mean 'pairwise'"),
        ({}, {"draws": 0}, "draws is a whole number"),
        ({}, {"network": EDGE}, "not the one that the scenario names"),
        ({}, {"workers": 0}, "workers"),
        ({}, {"cluster": 3}, "Dask client"),
        ({}, {"cluster": 3, "workers": 2}, "one or the other"),
        ({"initial": [1, 500]}, {}, "only 200 unvaccinated"),
    ],
)
def test_bad_input_is_refused_with_its_cause(axes, options, message):
    with pytest.raises(ValueError, match=message):
        sweep(SMALL, axes, **options)
