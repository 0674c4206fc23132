"""Fits against a posterior that is known exactly, and what they say when they should not be trusted."""

import json
import runpy
import threading
import warnings

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from scipy import stats

import epicore as ec
from epicore._base import Cancel, Cancelled
from epicore.cli import main
from epicore.clock import Clock
from epicore.experiment import Observation
from epicore.studies import fit_rounds, placed_counts
from epicore.studies.fitting._problem import calibrated

# Nothing spreads here, so the ill only recover, and the likelihood is that of a chain of binomials.
ILL = 60
WARD = ec.Scenario(network="complete", nodes=ILL, model="SIR", transmission=0, initial=ILL)
COUNTS = [55, 50, None, 24, 22, 11]
PRIOR = {"recovery": (0.02, 0.8)}
OUTBREAK = ec.Scenario(nodes=200, model="SIR", transmission=0.1, recovery=0.3, initial=5, unit="day")


def fit(scenario=WARD, observed=COUNTS, **options):
    """It warns of its notes, which the tests read from the result, and of nothing else."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        found = ec.fit(scenario, observed, **{"vary": PRIOR, "seed": 1, "progress": False, "draws": 200, **options})
    assert [str(warning.message) for warning in caught] == found.notes
    return found


def exact_posterior(counts, noise):
    """Over a grid of recovery, and the count of the ill at the last step."""
    grid, ill = np.linspace(*PRIOR["recovery"], 200), np.arange(ILL + 1)
    moves = stats.binom.pmf(ill, ill[:, None], 1 - grid[:, None, None])
    joint = np.tile(ill == ILL, (len(grid), 1)).astype(float)
    for step, count in enumerate(counts):
        joint = np.einsum("gi,gij->gj", joint, moves) if step else joint
        joint *= 1 if count is None else noise(count, ill + 1e-9)
    return grid, ill, joint / joint.sum()


def assert_like(draws, values, chances):
    """The mean within a fifth of the exact sd, and the sd within 15%."""
    mean = chances @ values
    sd = np.sqrt(chances @ (values - mean) ** 2)
    assert abs(np.mean(draws) - mean) < 0.2 * sd
    assert np.std(draws) == pytest.approx(sd, rel=0.15)


@pytest.fixture(scope="module")
def ward():
    return fit()


@pytest.mark.slow
def test_policies_are_compared_on_the_exact_posterior(ward):
    scenario, masks = WARD.replace(steps=len(COUNTS) + 1, runs=1000), {"action": "scale_transmission", "factor": 0.5}
    found = ec.compare_policies(scenario, {"Masks": masks}, outcomes=["final(I)"], over=ward, progress=False)
    grid, ill, joint = exact_posterior([*COUNTS, None, None], stats.poisson.pmf)
    assert_like(found.settings["recovery"], grid, joint.sum(axis=1))
    assert_like(found.values()["No policy"], ill, joint.sum(axis=0))


@pytest.mark.slow
def test_the_estimate_and_the_forecast_are_the_exact_ones(ward):
    grid, _, joint = exact_posterior(COUNTS, stats.poisson.pmf)
    assert (ward.converged, ward.notes) == (True, [])
    assert_like(ward.samples["recovery"], grid, joint.sum(axis=1))
    _, ill, joint = exact_posterior([*COUNTS, None, None], stats.poisson.pmf)
    assert_like(ward.forecast(2).curves[:, -1], ill, joint.sum(axis=0))
    summary = ward.summary().loc["recovery"]
    assert ward.scenario.recovery == ward.estimate["recovery"] == float(f"{summary['median']:.3g}")


@pytest.mark.slow
def test_negative_binomial_noise_a_reporting_share_and_a_prior_of_scipys():
    counts, prior = [30, 20, 25, 9, 12, 4], stats.beta(4, 6, 0.02, 0.78)
    found = fit(observed=counts, vary={"recovery": prior}, noise="negative_binomial", dispersion=8, reporting=0.5)
    grid, _, joint = exact_posterior(counts, lambda count, ill: stats.nbinom.pmf(count, 8, 8 / (8 + 0.5 * ill)))
    chances = joint.sum(axis=1) * prior.pdf(grid)
    assert_like(found.samples["recovery"], grid, chances / chances.sum())


@pytest.mark.slow
def test_intervals_hold_the_truth_nine_times_in_ten():
    """Of 20 outbreaks from the prior, 14 or more: a calibrated fit fails that once in 400."""
    rng, held = np.random.default_rng(1), 0
    for seed in range(20):
        truth = rng.uniform(0.03, 0.3)
        counts = ec.run(OUTBREAK.replace(transmission=truth, steps=8, runs=1, network_seed=1, seed=seed + 2)).new_cases
        options = {"vary": {"transmission": (0.03, 0.3)}, "measure": "new_cases", "draws": 60, "rounds": 2}
        summary = fit(OUTBREAK, rng.poisson(counts[0]), **options).summary().iloc[0]
        held += summary["low"] <= truth <= summary["high"]
        assert summary["high"] - summary["low"] < 0.7 * 0.27
    assert held >= 14


@pytest.mark.slow
def test_it_is_the_same_on_any_workers_and_after_saving(ward, tmp_path):
    small = {"draws": 50, "rounds": 2}
    assert fit(workers=1, **small).samples.equals(fit(workers=3, **small).samples)
    ward.save(path := tmp_path / "fit.json")
    loaded = ec.Fit.load(path)
    assert (loaded.samples.equals(ward.samples), loaded.table.equals(ward.table), repr(loaded)) == (1, 1, repr(ward))
    stored = json.loads(path.read_text())
    path.write_text(json.dumps(stored | {"format": stored["format"] + 1}))
    with pytest.raises(ValueError, match="newer epicore"):
        ec.Fit.load(path)
    path.write_text('{"format": 1}')
    with pytest.raises(ValueError, match="damaged"):
        ec.Fit.load(path)


@pytest.mark.slow
def test_it_runs_on_dask_with_the_same_result():
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(n_workers=1, processes=False, dashboard_address=None) as cluster:
        assert fit(cluster=cluster, draws=50, rounds=1).samples.equals(fit(draws=50, rounds=1).samples)


def test_it_can_be_cancelled():
    cancel, calls = Cancel(), threading.Semaphore(10)
    rounds = fit_rounds(WARD, COUNTS, PRIOR, workers=1, progress=lambda: calls.acquire(False) or cancel.set())
    with pytest.raises(Cancelled):
        cancel.run(list, rounds)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("options", "note"),
    [
        ({"rounds": 1}, "has not converged"),
        (
            {"vary": PRIOR | {"mean_degree": (2, 10)}, "scenario": WARD.replace(network="erdos_renyi")},
            "little about mean_degree",
        ),
        ({"observed": [60, 20, 55, 5, 58, 3]}, "cannot produce these data"),
        ({"vary": {"recovery": (0.01, 0.12)}, "observed": [58, 50, 42, 35, 30, 24]}, "upper end of its prior"),
        (
            {
                "vary": {"recovery": (0.05, 0.5), "reporting": (0.1, 1)},
                "observed": [None, None, None, 80, 60],
                "scenario": WARD.replace(network="erdos_renyi", nodes=600, initial=600),
            },
            "cannot tell recovery and reporting apart",
        ),
        ({"vary": {"recovery": (0.02, 1)}, "observed": [60, 0, 0, 0]}, "recovery is near the most that it can be"),
    ],
)
def test_it_says_when_not_to_trust_it(options, note):
    assert note in " ".join(fit(**{"rounds": 3, "draws": 120, **options}).notes)


@pytest.mark.slow
@pytest.mark.usefixtures("short_forecasts")
def test_a_forecast_under_an_intervention_keeps_the_past():
    counts = ec.run(OUTBREAK.replace(steps=4, runs=1, seed=1))["I"][0]
    found = fit(OUTBREAK, counts, vary={"transmission": (0.03, 0.3)}, rounds=2)
    stopped = found.forecast(5, interventions=[{"action": "scale_transmission", "factor": 0}], measure="new_cases")
    assert stopped.table["median"][1:5].min() > 0
    assert not stopped.curves[:, 5:].any()
    with pytest.raises(ValueError, match="starts at step 4 or later"):
        found.forecast(5, interventions=[{"action": "scale_transmission", "factor": 0, "start": 2}])


@pytest.mark.slow
def test_the_lead_is_the_time_before_the_data_begin():
    found = fit(WARD.replace(recovery=0.2), [31, 24, 20, 16, 13], vary={"lead": (0, 9)})
    assert found.samples["lead"].median() == 3  # 60 × 0.8³ is 31.


@pytest.mark.slow
@pytest.mark.parametrize("in_memory", [False, True])
@pytest.mark.filterwarnings("ignore::epicore._base.Doubt")
def test_an_exported_fit_is_repeated_by_its_script(in_memory, tmp_path, capsys):
    scenario = OUTBREAK.replace(network=OUTBREAK.build_network()) if in_memory else OUTBREAK
    weeks = pd.Series([60, 90, 20], pd.period_range("2024-01-01", periods=3, freq="W"))
    vary = {"transmission": stats.loguniform(0.02, 0.3), "lead": (0, 4)}
    found = fit(scenario, weeks, vary=vary, measure="new_cases", noise="negative_binomial", draws=50, rounds=2)
    ec.export(found, tmp_path)
    runpy.run_path(str(tmp_path / "reproduce.py"))
    assert found.summary().to_csv() in capsys.readouterr().out
    assert ec.Scenario.load(tmp_path / "estimate.toml").transmission == found.estimate["transmission"]
    assert "from 2024-01-07 to 2024-01-21" in (tmp_path / "methods.txt").read_text("utf-8")


def test_an_r0_that_is_measured_for_each_draw_is_near_the_full_measurement():
    """Within three times the 3% by which the two differ over 30 such models."""
    scenario = ec.Scenario(network="watts_strogatz", nodes=300, mean_degree=10, model="covid", r0=2)
    network = scenario.build_network()
    rough = calibrated(scenario, network, ("r0", "hidden"))
    assert rough.transmission == pytest.approx(scenario.build_model(network).transmission, rel=0.09)
    assert calibrated(scenario, network, ("r0", "lead")) is scenario


def test_weeks_that_may_be_the_calendars_need_a_lead():
    weeks = pd.Series([9, 30, 4], pd.Index([51, 52, 53], name="week"))
    with pytest.raises(ValueError, match=r"begin at week 51.*lead="):
        placed_counts(weeks, OUTBREAK.clock, Observation("new_cases"))
    seen = OUTBREAK.replace(counted="new_cases", lead=0).observation
    assert placed_counts(weeks, OUTBREAK.clock, seen)[0].reports == (6, 13, 20)


def test_weekly_counts_add_up_their_days_and_gaps_stay_gaps():
    weeks = pd.Series([9, 30, 4], pd.to_datetime(["2024-01-07", "2024-01-14", "2024-01-28"]))
    observed, seen = placed_counts(weeks, OUTBREAK.clock, Observation("new_cases"))
    assert (observed.reports, seen.period, seen.start_date) == ((6, 13, 27), 7, "2024-01-01")
    assert observed.expected(np.arange(28), seen)[list(observed.reports)].tolist() == [21, 70, 168]
    assert placed_counts(weeks, OUTBREAK.clock, Observation("I", start_date="2024-01-05"))[0].reports == (2, 9, 23)
    assert placed_counts(weeks, Clock(unit="week"), Observation("new_cases"))[0].reports == (0, 1, 3)
    so_far = placed_counts([1, 4, 9], OUTBREAK.clock, Observation("cases"))[0]
    assert so_far.independent(np.array([1, 4, 9]), "cases").tolist() == [1, 3, 5]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"observed": [3, -1]}, "from 0 up"),
        ({"observed": "counts.csv"}, "read_counts"),
        ({"observed": {0: 1, 0.5: 2}}, "between the model's steps"),
        ({"observed": {"2024-01-07": 1, "2024-01-14": 2}}, "how long a step is"),
        ({"observed": pd.Series([1, 2], pd.Index([0, 1], name="week"))}, "by week, and the model has no unit"),
        ({"measure": "H"}, "measure"),
        ({"vary": {"recovery": (0.5, 0.1)}}, "lower and then the higher"),
        ({"vary": {"recovery": stats.norm(0.3, 1)}}, "values that it cannot take"),
        ({"vary": {"incubation": (0.1, 0.5)}}, "varying incubation would change nothing"),
        ({"vary": {"model": (0, 1)}}, "cannot be estimated"),
        ({"dispersion": 3, "noise": "poisson"}, "Poisson noise has no dispersion"),
    ],
)
def test_bad_input_is_refused(options, message):
    with pytest.raises(ValueError, match=message):
        fit(**options)


@pytest.mark.slow
@pytest.mark.usefixtures("short_forecasts")
@pytest.mark.filterwarnings("ignore::epicore._base.Doubt")
def test_the_commands(tmp_path, monkeypatch):
    def run(line):
        return json.loads(CliRunner().invoke(main, [*line.split(), "--json"], catch_exceptions=False).stdout)

    monkeypatch.chdir(tmp_path)
    (tmp_path / "ill.csv").write_text("day,ill\n0,55\n1,50\n2,\n3,24\n4,22\n5,11\n")
    ward = "complete --nodes 60 --transmission 0 --initial 60"
    printed = run(f"fit {ward} --observed ill.csv --vary recovery=0.02:0.8 --draws 50 --rounds 2 --out fit --counted I")
    assert printed["summary"]["recovery"] == pytest.approx(fit(draws=50, rounds=2).summary().iloc[0].to_dict())
    assert ec.Fit.load(tmp_path / "fit" / "fit.json").measure == "I"
    (tmp_path / "line.csv").write_text("from,to\nAnn,Bo\nBo,Cy\nCy,Di\n")
    assert run("source line.csv --model SI --infected Ann,Bo,Cy --step 1")["credible"] == ["Bo"]


@pytest.mark.parametrize("heading", ["New cases", "new_cases", "Incidence", "Deaths"])
def test_counts_headed_as_arrivals_are_not_taken_for_the_infectious(heading):
    with pytest.raises(ValueError, match=r"do not look like the number infectious.*counted='new_cases'"):
        ec.fit(ec.Scenario(nodes=100), pd.Series([1, 3, 9], name=heading), vary={"transmission": (0.01, 0.5)})
