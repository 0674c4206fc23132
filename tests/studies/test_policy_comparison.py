import numpy as np
import pandas as pd
import pytest

import epicore as ec
from epicore.studies.policies._frontier import frontier

T, D = ec.Transition, ec.Duration
LEAVES = 20
STAR = ec.Network.from_edges([(0, leaf) for leaf in range(1, LEAVES + 1)]).with_attributes(
    {"age": {node: 30 if node <= 15 else 70 for node in range(LEAVES + 1)}}
)
# The hub meets each leaf once, so the cases beyond it are binomial.
COURSE = [T("S", "I", by="I"), T("I", {"H": "severe", "R": "rest"}, after=D("fixed", mean=1))]
HUB = ec.Scenario(network=STAR, model=COURSE, severe=0.5, transmission=0.6, initial=[0], runs=400)


def cut(factor, **timing):
    return {"action": "scale_transmission", "factor": factor, **timing}


def compared(scenario=HUB, policies=None, **options):
    return ec.compare_policies(scenario, policies or {"Half": cut(0.5), "Idle": cut(1)}, progress=False, **options)


def assert_within(row, value, names=("value", "low", "high")):
    """Twice the interval's reach, which is about four standard errors."""
    estimate, low, high = (row[name] for name in names)
    assert abs(estimate - value) <= high - low


AVERTED = ("averted", "averted_low", "averted_high")


def test_any_outcome_in_any_group_has_its_exact_mean():
    found = compared(outcomes=["cases", "entered(H)", "peak"], by="age", bands=["0-64", "65+"])
    table = found.outcomes.set_index(["outcome", "group", "policy"])
    assert_within(table.loc["cases", "all", "No policy"], 1 + 0.6 * LEAVES)
    assert_within(table.loc["cases", "all", "Half"], 0.3 * LEAVES, AVERTED)
    assert_within(table.loc["entered(H)", "65+", "Half"], 0.5 * 0.3 * 5)
    assert_within(table.loc["entered(H)", "0-64", "Half"], 0.5 * 0.3 * 15, AVERTED)
    assert (table.xs("Idle", level="policy")[[*AVERTED]] == 0).all(axis=None)
    assert found.notes == ["Idle made no difference in any run."]
    assert np.array_equal(found.runs("Half").entered("H").sum(axis=1), found.values("entered(H)")["Half"])
    assert np.array_equal(found.runs().cases, found.values()["No policy"])
    assert "entered(H)" in repr(found)


def test_the_chances_of_passing_a_cap_and_of_being_best():
    from scipy.stats import binom

    found, names = compared(), ("chance", "low", "high")
    above = found.chance_above(8)
    assert_within(above.loc["No policy"], binom.sf(7, LEAVES, 0.6), names)
    assert_within(above.loc["Half"], binom.sf(7, LEAVES, 0.3), names)
    tie = 0.7**LEAVES  # No leaf is spared.
    assert_within(found.chance_best().loc["Half"], 1 - tie * 2 / 3, names)
    assert found.chance_best(highest=True)["chance"].tolist() == pytest.approx([0.5, 0, 0.5], abs=0.01)


def test_a_time_that_may_never_come():
    found = compared(outcomes="time_to(0.5)")
    assert found.table["time_to(0.5)"].tolist() == [1, 1]
    assert "leave out the runs" in found.notes[-1]
    assert found.chance_above(5).loc["Half", "chance"] == (found.runs("Half").cases < 10.5).mean()


def test_the_frontier_skips_what_a_mix_of_others_beats():
    ratios = frontier(np.array([0, 10, 20, 30, 40, 5]), np.array([0, 5, 6, 10, 9, -1]))
    np.testing.assert_array_equal(ratios, [0, 2, np.nan, 4, np.nan, np.nan])


def test_prices_tell_which_policies_are_worth_having():
    doses = {"action": "vaccinate", "doses": 10, "nodes": [*range(1, 11)]}
    found = compared(HUB.replace(steps=2), {"Half": cut(0.5), "Stop": cut(0, end=1), "Doses": doses})
    prices = {"person-steps affected": 1, "doses": 0.5}
    table = found.worth(prices)
    assert table["cost"].to_dict() == {"No policy": 0, "Doses": 5, "Half": 21, "Stop": 21}
    assert table.index[table["worth_having"]].tolist() == ["No policy", "Doses", "Stop"]
    assert found.plot(prices=prices).Curve.Worth_having.array()[:, 0].tolist() == [0, 5, 21]
    with pytest.raises(ValueError, match="doses have no price"):
        found.worth({"person-steps affected": 1})


@pytest.mark.parametrize("over", [{"transmission": (0.2, 1)}, pd.DataFrame({"transmission": np.linspace(0.2, 1, 999)})])
def test_doubt_about_the_settings_is_kept_apart_from_chance(over):
    """With p uniform, the mean 20 p has the sd 20 × 0.8 / √12, and about it their variance is 20 E[p (1 − p)]."""
    found = compared(over=over, workers=2)
    doubt = found.doubt().loc["No policy"]
    assert doubt["sd_settings"] == pytest.approx(LEAVES * 0.8 / 12**0.5, rel=0.2)  # Its standard error is 5%.
    assert doubt["sd_chance"] == pytest.approx((LEAVES * (0.24 - 0.64 / 12)) ** 0.5, rel=0.2)
    assert_within(found.table.iloc[0], 0.3 * LEAVES, AVERTED)
    assert np.corrcoef(found.settings["transmission"], found.values()["No policy"])[0, 1] > 0.85
    assert found.values()["Idle"].equals(found.values()["No policy"])
    assert np.array_equal(found.runs("Half").cases, found.values()["Half"])


def test_a_whole_table_leaves_only_chance_in_the_interval():
    scenario, over = HUB.replace(runs=20), pd.DataFrame({"transmission": [0, 1]})
    found = compared(scenario, over=over, workers=1)
    assert found.outcomes.loc[0, ["value", "low", "high"]].tolist() == [11, 11, 11]
    assert found.doubt().loc["No policy", ["sd_settings", "sd_chance"]].tolist() == [10, 0]
    assert found.outcomes.equals(compared(scenario, over=over, workers=2).outcomes)


def test_an_export_says_what_was_asked(tmp_path):
    wanted = ["methods.txt", "outcomes.csv"]
    ec.export(compared(outcomes=["entered(H)"], by="age"), tmp_path / "known", only=["reproduce.py", *wanted])
    assert 'outcomes=["entered(H)"], by="age"' in (tmp_path / "known/reproduce.py").read_text().replace("'", '"')
    ec.export(
        compared(HUB.replace(runs=8), over={"severe": (0, 1)}), tmp_path / "doubt", only=["settings.csv", *wanted]
    )
    assert "for severe, the runs were shared among 2 sets" in (tmp_path / "doubt/methods.txt").read_text("utf-8")


def test_a_late_test_is_said_to_replace_noticing_from_the_start():
    scenario = HUB.replace(interventions=[{"action": "isolate", "share": 1}], runs=4)
    assert "from the start" in compared(scenario, {"Tests": {"action": "test", "start": 9}}).notes[-1]


@pytest.mark.slow
def test_intervals_hold_the_true_effect():
    """Of 200, 190 ± 3 should."""
    tables = (compared(HUB.replace(runs=30, seed=seed), {"Less": cut(0.9)}).table for seed in range(200))
    assert 181 <= sum(table["averted_low"][0] <= 0.06 * LEAVES <= table["averted_high"][0] for table in tables) <= 198


@pytest.mark.parametrize(
    ("scenario", "options", "message"),
    [
        (ec.Scenario(nodes=50, model="covid", waning=0.01), {}, "waning would change nothing"),
        (ec.Scenario(nodes=50, model="covid", transmission=0.1), {"over": {"waning": (0, 1)}}, "waning would change"),
        (HUB, {"over": pd.DataFrame({"reporting": [0.5, 1]})}, "reporting would change nothing"),
        (HUB.replace(reporting="found"), {"over": {"found": (0.1, 1)}}, "found would change nothing"),
        (HUB, {"over": {"efficacy": (0.1, 1)}}, "nobody is vaccinated"),
        (HUB, {"over": pd.DataFrame({"sever": [0.5]})}, "severe"),
        (HUB, {"over": pd.DataFrame({"severe": [np.nan]})}, "severe"),
        (HUB, {"over": pd.DataFrame({"steps": [3, 4]})}, "holds for every row"),
        (HUB, {"over": {"r0": (1, 2), "transmission": (0, 1)}}, "only one of the two"),
        (HUB, {"over": [0.5]}, "over is a fit"),
        (HUB, {"outcomes": ["curve(I)"]}, "one number for each run"),
        (HUB, {"outcomes": ["peak_of(D)"]}, "peak_of takes one of"),
        (HUB, {"bands": ["65+"]}, "by='age'"),
    ],
)
def test_refusals(scenario, options, message):
    with pytest.raises(ValueError, match=message):
        compared(scenario.replace(runs=8), **options)


@pytest.fixture(scope="module")
def fitted():
    scenario = ec.Scenario(network="complete", nodes=60, model="SIR", recovery=0.2, initial=2, runs=60)
    with pytest.warns(UserWarning, match="converged|say little|cannot tell|end of"):
        return ec.fit(
            scenario, [5, 9, 15, 24], vary={"transmission": (0.005, 0.03), "lead": (0, 3)}, measure="cases",
            draws=100, rounds=2, seed=1, progress=False,
        )  # fmt: skip


@pytest.mark.slow
@pytest.mark.usefixtures("short_forecasts")
def test_from_a_fit_policies_begin_at_the_last_count_on_outbreaks_that_match(fitted):
    policies = {"Stop": cut(0), "Set off": cut(0, start_prevalence=0.01), "Idle": cut(1)}
    found = compared(fitted.scenario.replace(steps=60), policies, over=fitted)
    without, stopped = found.runs(), found.runs("Set off")
    so_far = without.series("cases")[:, 3]
    assert abs(so_far.mean() - 24) < 4
    assert np.array_equal(found.values()["Stop"], so_far)
    assert np.array_equal(found.values()["Set off"], so_far)
    assert np.array_equal(found.values()["Idle"], without.cases)
    assert (stopped.intervention_steps[:, 0, 0] == 3).all()
    assert found.table["cost"].tolist() == [60 * 57, 60 * 57, 0] == [60 * 57, stopped.run_costs.mean(), 0]
    trace = without.trace(9)
    assert np.array_equal(np.bincount(trace.step[trace.is_case], minlength=61), without.new_cases[9])
    assert found.doubt().loc["Stop", "sd_chance"] == 0 < found.doubt().loc["No policy", "sd_chance"]


@pytest.mark.slow
def test_a_fit_refuses_what_would_change_its_past(fitted):
    with pytest.raises(ValueError, match="starts at step 3 or later"):
        compared(fitted.scenario, {"Early": cut(0.5, start=2)}, over=fitted)
    with pytest.raises(ValueError, match="recovery is not that of the fit"):
        compared(fitted.scenario.replace(recovery=0.3), over=fitted)
    with pytest.raises(ValueError, match="give it more steps"):
        compared(fitted.scenario.replace(steps=3), over=fitted)


@pytest.mark.slow
@pytest.mark.usefixtures("short_forecasts")
def test_a_forecast_is_not_moved_by_an_idle_policy_and_takes_a_triggered_one(fitted):
    assert fitted.forecast(3, interventions=[cut(1)]).table.equals(fitted.forecast(3).table)
    median = fitted.forecast(3, interventions=[cut(0, start_prevalence=0.01)]).table["median"]
    assert median[2] + 3 < median[3] == pytest.approx(median[6])
