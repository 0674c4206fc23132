import numpy as np
import pandas as pd
import pytest
from scipy import stats

import epicore as ec

SCENARIO = ec.Scenario(network="erdos_renyi", nodes=2000, transmission=0.06, recovery=0.2, unit="day", initial=20)


def test_counts_are_a_late_share_of_a_periods_cases():
    late = SCENARIO.replace(counted="new_cases", reporting=0.2, delay=ec.Duration("fixed", mean=2.25), period=7, runs=3)
    runs = ec.run(late)
    weekly = pd.DataFrame(runs.new_cases.T).rolling(7, min_periods=1).sum()
    expected = 0.2 * (0.75 * weekly.shift(2, fill_value=0) + 0.25 * weekly.shift(3, fill_value=0))
    np.testing.assert_allclose(runs.counted(), expected.T, atol=1e-9)
    np.testing.assert_array_equal(runs["I"], ec.run(SCENARIO.replace(runs=3))["I"])


def test_a_delay_is_rounded_to_reports_with_its_mean_kept():
    chances = ec.Duration("gamma", mean=4, sd=2).rounded_chances(0.5, 200)
    expected = [
        stats.gamma(4).expect(lambda x, k=k: 1 - abs(2 * x - k), lb=max(k - 1, 0) / 2, ub=(k + 1) / 2) for k in range(9)
    ]
    np.testing.assert_allclose(chances[:9], expected, atol=1e-7)
    assert (chances.sum(), chances @ np.arange(200) / 2) == (pytest.approx(1), pytest.approx(4))


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:The (data|fit|estimate)")
def test_the_scenario_of_a_fit_passes_through_the_counts(tmp_path):
    masks = {"action": "scale_transmission", "factor": 0.5, "start": 30}
    truth = ec.run(SCENARIO.replace(runs=1, steps=60, seed=3, interventions=[masks | {"start": 38}]))["I"][0, 8:48]
    counts = pd.Series(np.random.default_rng(1).poisson(0.13 * truth), pd.date_range("2024-03-01", periods=40))
    vary = {"found": (0.05, 1), "lead": (0, 20)}
    ec.fit(SCENARIO.replace(interventions=[masks]), counts, vary=vary, reporting="found", seed=1, progress=False).save(
        tmp_path / "fit.json"
    )
    scenario = ec.Scenario.from_query(ec.Fit.load(tmp_path / "fit.json").scenario.to_query())
    assert (scenario.start_date, scenario.interventions[0].start) == ("2024-03-01", 30 + scenario.lead)
    runs = ec.run(scenario)
    curve = runs.counted().mean(axis=0)[scenario.lead :][:40]
    assert np.abs(curve - counts).max() < 4 * np.sqrt(counts.max())  # Four sd of the noise at the peak.
    drawn = runs.plot(observed=counts)
    assert drawn.Curve.Simulation.data["nodes"].max() == pytest.approx(curve.max())
    assert drawn.Scatter.Observed.data["step"].min() == scenario.lead


def test_the_exported_counts_of_weeks_add_up_to_the_cases(tmp_path):
    keys = {"counted": "new_cases", "period": 7, "reporting": 0.5, "lead": 3, "start_date": "2024-01-01"}
    runs = ec.run(ec.Scenario(nodes=200, unit="day", runs=8, steps=30, **keys))
    ec.export(runs, tmp_path, only="counted.csv")
    table = pd.read_csv(tmp_path / "counted.csv")
    assert table.loc[1, ["from_day", "day", "date"]].tolist() == [0, 6, "2024-01-07"]
    assert table["mean"].sum() == pytest.approx(runs.cases.mean() / 2)
