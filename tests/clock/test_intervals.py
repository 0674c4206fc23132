"""A count knows the interval that it covers."""

import numpy as np
import pandas as pd
import pytest

import epicore as ec
from epicore.clock import Clock, scheduled

DAYS = Clock(True, "day")


def placed(index, clock=DAYS, period=None):
    found = scheduled(index, clock, sums=True, period=period, start_date=None, has_lead=False)
    return found.reports.tolist(), found.windows.tolist(), found.zero and str(found.zero.date())


def dates(*days):
    return pd.Timestamp("2024-01-07") + pd.to_timedelta(days, "D")


@pytest.mark.parametrize(
    ("index", "expected"),
    [
        (dates(0, 7, 15, 21, 28), ([6, 13, 21, 27, 34], [7, 7, 8, 6, 7], "2024-01-01")),
        (dates(0, 7, 21, 28), ([6, 13, 27, 34], [7, 7, 7, 7], "2024-01-01")),
        (dates(0, 1, 2, 5, 6), ([0, 1, 2, 5, 6], [1, 1, 1, 1, 1], "2024-01-07")),
        (pd.period_range("2024-01-01", periods=2, freq="W-SUN"), ([6, 13], [7, 7], "2024-01-01")),
        (pd.period_range("2024-01", periods=3, freq="M"), ([30, 59, 90], [31, 29, 31], "2024-01-01")),
        (pd.Index([1, 2, 3], name="week"), ([7, 14, 21], [7, 7, 7], None)),
        (pd.Index([0, 1, 2], name="week"), ([6, 13, 20], [7, 7, 7], None)),
        (pd.Index([1, 2, 3], name="step"), ([1, 2, 3], [1, 1, 1], None)),
    ],
)
def test_each_count_covers_its_own_days(index, expected):
    assert placed(index) == expected


def test_weeks_and_months_are_steps_of_a_model_in_those_units():
    assert placed(pd.period_range("2024-01-01", periods=3, freq="W"), Clock(False, "week"))[:2] == (
        [0, 1, 2],
        [1, 1, 1],
    )
    assert placed(pd.period_range("2024-01", periods=3, freq="M"), Clock(False, "month"))[:2] == ([0, 1, 2], [1, 1, 1])


@pytest.mark.parametrize("index", [dates(0, 7, 14, 21, 22, 23, 24, 25, 26), dates(0, 7, 14, 21, 28, 29)])
def test_a_change_from_weekly_to_daily_counts_is_refused_with_a_cure_that_works(index):
    with pytest.raises(ValueError, match=r"unclear.*period="):
        placed(index)
    assert set(placed(index, period=1)[1]) == {1}


@pytest.mark.slow
@pytest.mark.usefixtures("short_forecasts")
def test_a_weekly_date_that_is_a_day_late_leaves_the_reporting_share_as_it_is():
    scenario = ec.Scenario(network="erdos_renyi", nodes=5000, transmission=0.04, recovery=0.15, unit="day", initial=20)
    so_far = ec.run(scenario.replace(runs=1, steps=80, seed=5)).new_cases[0].cumsum()
    days = np.arange(6, 70, 7) + (np.arange(10) == 4)
    counts = pd.Series(np.random.default_rng(1).binomial(np.diff(so_far[days], prepend=0), 0.1), dates(*days - 6))
    fit = ec.fit(scenario, counts, measure="new_cases", vary={"reporting": (0.01, 1)}, seed=1, progress=False)
    assert fit.summary().loc["reporting", "median"] == pytest.approx(0.1, abs=0.015)  # Three of its sd.
    ahead = fit.forecast(10).table
    assert ahead["day"].tolist() == [*days, 76, 83]
