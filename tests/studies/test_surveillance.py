"""Fits to several series, with changing transmission; their forecasts' quantiles, and backtests."""

import json
import runpy

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from scipy import stats

import epicore as ec
from benchmarks.surveillance import held
from epicore.cli._fit import command
from epicore.studies.fitting._backtest import flat_quantiles, weighted_interval_score
from epicore.studies.fitting._drift import PACES
from epicore.studies.fitting._linear import linearised
from epicore.studies.fitting._observed import named_series, streams_of
from epicore.studies.fitting._renewal import generation_interval
from tests.studies.test_fitting import COUNTS, ILL, WARD, assert_like, exact_posterior

pytestmark = pytest.mark.filterwarnings("ignore::epicore._base.Doubt")
TOWN = ec.Scenario(network="erdos_renyi", nodes=800, mean_degree=10, recovery=0.25, unit="day", initial=20)
CLOSING = ec.ByTime({0: 1, 7: 1, 14: 0.3}, between="linear")
QUICK = {"seed": 1, "draws": 50, "progress": False, "workers": 1}


def streams(observed, scenario=TOWN):
    return streams_of(named_series(observed, scenario), scenario)


@pytest.fixture(scope="module")
def closed():
    """Transmission falls from 0.06 to 0.018 in the second week. Half of the cases are found, and all recoveries."""
    runs = ec.run(TOWN.replace(transmission=0.06, forcing=CLOSING, steps=21, runs=1))
    rng, dates = np.random.default_rng(1), pd.date_range("2024-03-01", periods=22)
    cases, recovered = (pd.Series(rng.poisson(each[0]), dates) for each in (runs.new_cases / 2, runs.entered("R")))
    observed = {"new_cases": ec.Observed(cases, reporting="found"), "new_R": recovered[3:]}
    return ec.fit(TOWN, observed, vary={"found": (0.1, 1), "transmission": (0.02, 0.15)}, changing=7, **QUICK)


@pytest.mark.slow
def test_a_fall_in_transmission_is_found_and_rt_falls_below_1(closed):
    found, transmission, rt = closed.summary(0.99).loc["found"], closed.transmission(0.99), closed.rt()
    assert closed.converged
    assert 0.25 < found["low"] < 0.5 < found["high"] < 0.8
    truth = 0.06 * CLOSING.at(np.arange(22))
    assert ((transmission["low"] < truth) & (truth < transmission["high"])).all()
    assert transmission.loc["2024-03-18", "high"] < transmission.loc["2024-03-05", "low"]
    assert rt.loc["2024-03-18", "high"] < 1 < rt.loc["2024-03-06", "low"]
    assert closed.scenario.reporting == closed.estimate["found"]
    assert closed.scenario.forcing.at(14) == pytest.approx(closed.drift()["value"].iloc[14], rel=0.01)


@pytest.mark.slow
def test_it_is_saved_and_repeated_by_its_script_on_other_workers(closed, tmp_path):
    ec.export(
        closed, tmp_path, only=["fit.json", "reproduce.py", "scenario.toml", "rt.csv", "methods.txt", "fitted.svg"]
    )
    loaded = ec.Fit.load(tmp_path / "fit.json")
    assert loaded.problem.streams == closed.problem.streams
    assert loaded.tables["new_R"].equals(closed.tables["new_R"])
    assert runpy.run_path(str(tmp_path / "reproduce.py"))["fit"].transmission().equals(loaded.transmission())
    assert list(pd.read_csv(tmp_path / "rt.csv")) == ["date", "value", "low", "high"]
    assert "from 2024-03-04 to 2024-03-22" in (tmp_path / "methods.txt").read_text("utf-8")


@pytest.mark.slow
def test_quantiles_are_in_the_hubs_layout(closed):
    forecast = closed.forecast(3, workers=1)
    table = forecast.quantiles(location="X")
    tasks = ["reference_date", "target", "horizon", "target_end_date", "location"]
    assert list(table) == [*tasks, "output_type", "output_type_id", "value"]
    assert len(table) == 2 * 3 * 23
    assert (table["target_end_date"] == pd.Timestamp("2024-03-22") + pd.to_timedelta(table["horizon"], "D")).all()
    assert table.groupby(tasks)["value"].is_monotonic_increasing.all()
    high = table.query("target == 'new_R' and output_type_id == 0.95")["value"]
    assert high.tolist() == pytest.approx(forecast.series["new_R"].table["observed_high"][-3:], abs=1)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.* runs had not ended")
def test_policies_go_on_from_the_changed_transmission(closed):
    stop = {"action": "scale_transmission", "factor": 0}
    assert not closed.forecast(3, interventions=[stop], measure="new_cases", workers=1).curves[:, 22:].any()
    scenario = closed.scenario.replace(steps=28, runs=40)
    runs = ec.compare_policies(scenario, {"Stop": stop}, over=closed, progress=False, workers=1).runs()
    # At the first transmission there would be several times as many.
    assert runs.new_cases[:, 15:22].sum(axis=1).mean() == pytest.approx(
        2 * closed.table["observed"][15:].sum(), rel=0.4
    )


@pytest.mark.slow
def test_intervals_hold_the_truth_nine_times_in_ten():
    """The benchmark's first outbreaks. Checks of one outbreak go together, so three in four must hold."""
    outbreaks = [held(number, draws=50) for number in range(2)]
    assert np.mean([hit for each in outbreaks for key in list(each)[:5] for hit in each[key]]) >= 0.75


@pytest.mark.slow
def test_two_series_give_the_exact_posterior():
    """Two Poisson counts of the ill tell as much as their sum, at twice the mean."""
    again = [62, 44, None, 27, 17, 14]
    observed = {"I": COUNTS, "again": ec.Observed(again, measure="I")}
    found = ec.fit(WARD, observed, vary={"recovery": (0.02, 0.8)}, **QUICK | {"draws": 200})
    sums = [one and one + other for one, other in zip(COUNTS, again, strict=True)]
    grid, _, joint = exact_posterior(sums, lambda count, ill: stats.poisson.pmf(count, 2 * ill))
    assert_like(found.samples["recovery"], grid, joint.sum(axis=1))


@pytest.mark.slow
def test_each_group_has_its_own_share():
    """Nobody recovers, so each count is Poisson about a known number, and a share's posterior is a gamma."""
    ward = WARD.build_network().with_attributes({"age": [30] * 20 + [70] * (ILL - 20)})
    observed = {
        "young": ec.Observed([10, 8, 12, 9], measure="I", group={"age": "0-64"}, reporting="young"),
        "old": ec.Observed([9, 12, 8, 11], measure="I", group={"age": "65+"}, reporting="old"),
    }
    scenario, vary = WARD.replace(network=ward, recovery=1e-9), {"young": (0.05, 1), "old": (0.05, 1)}
    found, grid = ec.fit(scenario, observed, vary=vary, **QUICK | {"draws": 200}), np.linspace(0.05, 1, 500)
    for key, total, exposure in (("young", 39, 80), ("old", 40, 160)):
        chances = stats.poisson.pmf(total, grid * exposure)
        assert_like(found.samples[key], grid, chances / chances.sum())


@pytest.mark.slow
def test_incomplete_counts_are_not_taken_for_a_fall():
    truth = ec.run(TOWN.replace(transmission=0.06, steps=10, runs=1)).new_cases[0]
    counts = np.rint(truth * np.r_[[1] * 8, 0.6, 0.3, 0.1])
    observed = ec.Observed(counts, measure="new_cases", incomplete=[0.6, 0.3, 0.1])
    last = ec.fit(TOWN, observed, vary={"transmission": (0.02, 0.15)}, changing=5, **QUICK).table.iloc[-1]
    assert last["observed"] < last["low"] <= truth[-1] <= last["high"]


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.* runs had not ended")
def test_changing_transmission_multiplies_the_scenarios_own_forcing(closed):
    """Told of the fall, the fit finds a transmission that stays at 0.06. Runs go by the product of the two."""
    told = TOWN.replace(forcing=CLOSING, counted="new_cases", period=1, start_date="2024-03-01")
    found = ec.fit(told, closed, vary=closed.priors, changing=7, **QUICK)
    transmission = found.transmission(0.99)
    assert ((transmission["low"] < 0.06) & (transmission["high"] > 0.06)).all()
    assert found.applied_to(found.scenario) == found.scenario
    both = found.problem.scenario_of({"transmission": 0.06, "forcing": ec.ByTime({0: 1, 4: 3})}, 1, 16)
    product = ec.ByTime({step: CLOSING.at(step).item() * (1 if step < 4 else 3) for step in range(16)})
    one, other = (
        ec.run(each.replace(runs=100)).cases for each in (both, both.replace(forcing=product, interventions=[]))
    )
    assert abs(one.mean() - other.mean()) < 4 * np.sqrt((one.var() + other.var()) / 100)
    stop = {"Stop": {"action": "scale_transmission", "factor": 0}}
    compared = ec.compare_policies(told.replace(steps=24, runs=8), stop, over=found, progress=False, workers=1)
    assert not compared.runs("Stop").new_cases[:, 22:].any()


def test_rt_is_missing_where_too_few_cases_stand_behind_it():
    """After a gap, one case would be many times those before it."""
    counts = [20, 4, 3, 1, 1, 0, 0, 0, 0, 0, 0, 0, 0, 1, 0, 1]
    found = ec.fit(
        TOWN, counts, measure="new_cases", vary={"transmission": (0.002, 0.02)}, changing=8, rounds=2, **QUICK
    )
    assert found.rt(workers=1)["value"].iloc[[2, 13, 15]].isna().tolist() == [False, True, True]


def test_a_wait_for_reports_gives_the_share_of_each_count_that_is_in():
    wait = ec.Duration("exponential", mean=2)
    [stream], _ = streams(ec.Observed([5] * 20, measure="new_cases", incomplete=wait))
    assert stream.shares() == pytest.approx(1 - np.exp(-(np.arange(20)[::-1] + 0.5) / 2), abs=1e-3)


def test_the_weekdays_are_told_from_a_growing_series():
    pattern = np.array([1.3, 1.2, 1.1, 1.1, 1.1, 0.7, 0.5])
    counts = np.resize(pattern, 35) * 200 * 1.03 ** np.arange(35)
    [stream], _ = streams(ec.Observed(counts, measure="new_cases", weekdays=True))
    assert stream.by_weekday(range(35, 42)) == pytest.approx(pattern, rel=0.03)


def test_series_share_one_calendar():
    days = pd.Series([1, 2, 3], pd.date_range("2024-01-10", periods=3))
    weeks = pd.Series([9, 30], pd.to_datetime(["2024-01-07", "2024-01-14"]))
    (daily, weekly), start = streams({"I": days, "new_cases": weeks})
    assert (start, daily.observed.reports, weekly.observed.reports) == ("2024-01-01", (9, 10, 11), (6, 13))


def test_a_linear_problem_gets_its_exact_posterior():
    """A walk of two knots, each seen with an sd of 0.1, against sums over a grid."""
    rng, seen = np.random.default_rng(1), np.array([0.3, 0.1])
    knots = rng.normal(0, 0.5, (40_000, 2))
    found = linearised(knots, knots + rng.normal(0, 0.1, knots.shape) - seen, np.ones(len(knots)), 2).draw(4000, rng)
    grid = np.linspace(-1, 1, 201)
    one, two = np.meshgrid(grid, grid, indexing="ij")
    prior = sum(stats.norm.pdf(one, 0, pace) * stats.norm.pdf(two, one, pace) for pace in PACES)
    joint = prior * stats.norm.pdf(seen[0], one, 0.1) * stats.norm.pdf(seen[1], two, 0.1)
    assert_like(found[:, 0], grid, joint.sum(axis=1) / joint.sum())
    assert_like(found[:, 1], grid, joint.sum(axis=0) / joint.sum())


def test_the_generation_interval_is_not_shortened_by_growth():
    """An edge first transmits after s steps with a chance that goes as ((1 − 0.02)(1 − 0.3))^s; ±4 standard errors."""
    keys = {"nodes": 20_000, "mean_degree": 30, "transmission": 0.02, "recovery": 0.3, "initial": 100, "steps": 14}
    chances = generation_interval(ec.run(TOWN.replace(**keys, runs=1)))
    exact = (0.98 * 0.7) ** np.arange(14)
    assert chances @ np.arange(15) == pytest.approx(exact @ np.arange(1, 15) / exact.sum(), abs=0.25)


def test_the_weighted_interval_score_is_as_defined():
    levels, quantiles = np.array([0.05, 0.25, 0.5, 0.75, 0.95]), np.array([2.0, 5, 7, 10, 16])
    intervals = 0.1 / 2 * (16 - 2) + 0.5 / 2 * (10 - 5 + 2 / 0.5 * (12 - 10))
    assert weighted_interval_score(quantiles, 12, levels) == pytest.approx((abs(12 - 7) / 2 + intervals) / 2.5)
    [stream], _ = streams([10, 12, 14, 16])
    assert flat_quantiles(stream, 2)[[0, 11, -1]].tolist() == [12, 16, 20]


@pytest.mark.slow
def test_a_backtest_sees_only_the_past_and_beats_a_flat_line_on_a_falling_one(closed):
    found = ec.backtest(closed, 3, origins=1, progress=False, workers=1)
    rows = found.table.query("series == 'new_cases' and model == 'fit'")
    observed = {
        each.name: ec.Observed(closed.tables[each.name].set_index("date")["observed"][:19], reporting=each.reporting)
        for each in closed.problem.streams
    }
    earlier = ec.fit(TOWN, observed, vary=closed.priors, changing=7, **QUICK).forecast(3, workers=1).quantiles([0.5])
    assert rows["median"].tolist() == earlier.query("target == 'new_cases'")["value"].tolist()
    assert rows["observed"].tolist() == closed.table["observed"][-3:].tolist()
    assert found.summary().loc[("new_R", "fit"), "relative_wis"] < 1


@pytest.mark.slow
def test_the_command_takes_several_columns(closed, tmp_path):
    columns = {name: table.set_index("date")["observed"] for name, table in closed.tables.items()}
    pd.DataFrame(columns).set_axis(["cases", "well"], axis=1).to_csv(tmp_path / "both.csv")
    line = (
        "erdos_renyi --nodes 800 --mean-degree 10 --recovery 0.25 --unit day --initial 20 --draws 50 --changing 7 "
        "--series cases=new_cases,reporting=found --series well=new_R --vary found=0.1:1 --vary transmission=0.02:0.15"
    )
    result = CliRunner().invoke(command, [*line.split(), "--observed", str(tmp_path / "both.csv"), "--json"])
    assert result.exception is None
    printed = json.loads(result.stdout)
    assert printed["summary"]["found"] == pytest.approx(closed.summary().loc["found"].to_dict())
    assert {"rt", "curves of well"} <= printed.keys()


@pytest.mark.parametrize(
    ("observed", "options", "message"),
    [
        ({"new_cases": ec.Observed([1, 2], reporting="found")}, {}, "found has no value"),
        ({"I": [1, 2], "new_R": ec.Observed([1, 2], reporting="reporting")}, {}, "reporting"),
        ({"new_cases": [1, 2], "admitted": [1, 2]}, {}, "unknown measure 'admitted'"),
        ({"new_cases": [1, 2], "new_R": [1, -2]}, {}, "new_R: a count is a number from 0 up"),
        ({"I": [1, 2], "new_R": {"2024-01-01": 1, "2024-01-02": 2}}, {}, "some series have dates"),
        ({"I": [1, 2], "R": [1, 2]}, {"measure": "I"}, "leave measure out"),
        (ec.Observed([1, 2], incomplete=[0.5]), {}, "for counts of new cases"),
        ({"new_cases": ec.Observed([1] * 9, weekdays=True)}, {}, "two weeks"),
        ({"I": ec.Observed([1, 2], group={"age": "65+"})}, {}, "no node attributes"),
        ([1] * 200, {"changing": 1}, "every 4 steps or more"),
        ([1, 2], {"changing": 0}, "changing"),
    ],
)
def test_bad_input_is_refused(observed, options, message):
    with pytest.raises(ValueError, match=message):
        ec.fit(**{"scenario": TOWN, "observed": observed, "vary": {"transmission": (0.02, 0.1)}, **QUICK, **options})
