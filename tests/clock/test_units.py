"""Two units that meet are converted, so an outbreak is the same in any of them."""

import numpy as np
import pandas as pd
import pytest

import epicore as ec

NETWORK = ec.networks.town(300, seed=1)
ROWS = pd.DataFrame({"i": [*"abca"], "j": [*"bcdc"], "t": [0, 3600, 7200, 90_000], "lasted": [1800, 600, 7200, 43_200]})
TIMED = ec.TemporalNetwork.from_pandas(ROWS, source="i", target="j", start="t", duration="lasted", unit="second")
MEASURES = [
    {"action": "scale_transmission", "factor": 0.5, "start": 7, "duration": 3, "every": 10},
    {"action": "test", "share": 0.8, "delay": 1.5},
    {"action": "trace", "period": 5},
    {"action": "import_cases", "rate": 0.2, "end": 14},
    {"action": "vaccinate", "doses": 2, "strategy": "degree", "start": 3},
]


def times_of(runs):
    return runs.trace(0).to_dataframe().iloc[:, 0].to_numpy()


@pytest.mark.parametrize(
    "keys",
    [
        {"model": "covid", "transmission": 0.1, "steps": 70},
        {"network": ec.networks.erdos_renyi(300, seed=1), "model": "covid", "r0": 2, "ill": 7},
        {"model": "SEIRS", "recovery": 0.3, "steps": 28},
        {"recovery": 0.3, "contacts": 3, "interventions": [{"action": "cap_contacts", "contacts": 2, "start": 3}]},
        {"network": ec.networks.activity_driven(200, activity=0.3, seed=1), "transmission": 2, "recovery": 0.1},
        {"network": TIMED.aggregate(), "transmission": 3, "recovery": 0.2, "initial": 1},
        {"network": TIMED.repeat(), "transmission": 20, "recovery": 0.2, "initial": 1},
    ],
)
def test_the_same_seed_gives_the_same_outbreak_in_days_and_in_weeks(keys):
    usual = {"network": NETWORK, "time": "continuous", "unit": "day", "initial": 5, "runs": 8}
    daily = ec.Scenario(**usual | keys)
    weekly = daily.replace(unit="week")
    in_days, in_weeks = ec.run(daily), ec.run(weekly)
    assert in_days.cases.max() > daily.initial
    np.testing.assert_array_equal(in_days.cases, in_weeks.cases)
    np.testing.assert_allclose(times_of(in_days), 7 * times_of(in_weeks), rtol=1e-5)
    assert weekly.replace(unit="day").uncalibrated_model() == daily.uncalibrated_model()


@pytest.mark.parametrize("intervention", MEASURES, ids=lambda each: each["action"])
def test_an_intervention_has_the_same_effect_in_days_and_in_weeks(intervention):
    """Its events fall in another order, so the runs differ. The bound is four standard errors of the difference."""
    policy = [intervention, MEASURES[2]] if intervention["action"] == "test" else [intervention]
    daily = ec.Scenario(network=NETWORK, model="covid", transmission=0.06, interventions=policy, initial=5, runs=1500)
    in_days, in_weeks = (ec.run(each).cases for each in (daily, daily.replace(unit="week")))
    assert in_weeks.mean() == pytest.approx(in_days.mean(), abs=4 * in_days.std() * (2 / 1500) ** 0.5)


def test_three_days_are_never_three_weeks():
    made, converted = (
        ec.Model("covid", unit="week", transmission=0.7),
        ec.Model("covid", transmission=0.1).replace(unit="week"),
    )
    assert made == converted
    assert (made.latent, made.hidden) == (pytest.approx(3 / 7), 0.3)
    assert ec.Model("covid", unit="hour", time="discrete").latent == 72
    assert ec.Model("covid").replace(unit="week", ill=1).ill == 1
    assert ec.Scenario.from_query("model=covid&transmission=0.7&unit=week").uncalibrated_model() == made


def test_naming_the_first_unit_converts_nothing():
    assert ec.Model("SIR", recovery=0.2).replace(unit="day").recovery == 0.2


def test_a_model_in_another_unit_converts_the_scenario_that_it_joins():
    scenario = ec.Scenario(model="covid", interventions=MEASURES[:1], steps=70)
    weekly = scenario.replace(model=ec.Model("measles", unit="week"))
    assert (weekly.interventions[0].start, weekly.steps, weekly.ill) == (1, 10, pytest.approx(4 / 7))


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"time": "discrete"}, "steps of another length make another model"),
        ({"steps": 10}, "give steps too"),
        ({"interventions": [{"action": "cap_contacts", "contacts": 2}]}, "has no equal in weeks"),
        (
            {
                "model": [ec.Transition("S", "I", by={"I": "x"}), ec.Transition("I", "R", after=ec.Duration(mean="x"))],
                "x": 2,
            },
            "use two names",
        ),
    ],
)
def test_what_cannot_be_converted_is_refused(keys, cause):
    with pytest.raises(ValueError, match=cause):
        ec.Scenario(**{"time": "continuous", "unit": "day"} | keys).replace(unit="week")


@pytest.mark.parametrize("weights", ["total", "hour", "day"])
def test_summed_time_in_contact_is_converted_to_the_models_unit(weights):
    model = ec.Model("SIR", transmission=2, recovery=0.5, time="continuous", unit="day")
    rates = 2 * ROWS["lasted"] / 86_400
    assert ec.secondary_cases(TIMED.aggregate(weights), model) == pytest.approx((rates / (rates + 0.5)).sum() / 2)


def test_weights_that_are_set_anew_are_no_times():
    model = ec.Model("SIR", transmission=0.25, unit="day")
    assert ec.secondary_cases(TIMED.aggregate().with_weights("identical"), model) == pytest.approx(0.5)


def test_a_converted_model_cannot_stretch_a_network_that_follows_its_unit():
    daily = ec.Model("SIR", transmission=3, recovery=0.2, time="continuous", unit="day")
    summed, weekly = TIMED.aggregate(), daily.replace(unit="week")
    with pytest.raises(ValueError, match="would stretch"):
        ec.simulate(summed, weekly)
    assert ec.secondary_cases(ec.Scenario(network=summed, model=weekly)) == pytest.approx(
        ec.secondary_cases(summed, daily)
    )


@pytest.mark.parametrize("time", ["discrete", "continuous"])
@pytest.mark.parametrize("verb", [ec.simulate, ec.predict, ec.reproduction_number])
def test_timed_contacts_need_a_model_with_a_unit(verb, time):
    with pytest.raises(ValueError, match=r"the model has no unit.*unit='day'"):
        verb(TIMED, ec.Model("SIR", time=time))


def test_a_measured_reproduction_number_is_the_same_in_weeks_to_within_its_noise():
    daily = ec.calibrate(NETWORK, ec.Model("covid"), r0=2)
    assert ec.reproduction_number(NETWORK, daily.replace(unit="week")) == pytest.approx(2, rel=0.02)


@pytest.mark.parametrize(
    ("text", "seconds"),
    [
        ("t,i,j\n" + "".join(f"{20 * tick},ann,bo\n" for tick in range(1, 181)), 3600),
        ("from,to,minutes\nann,bo,90\n", 5400),
        ("from,to,duration\nann,bo,02:00:00\n", 7200),
        ("from,to,weight\nann,bo,0.25\n", 21600),
    ],
    ids=["contact list", "named unit", "clock", "plain weight"],
)
def test_time_in_contact_that_a_file_has_summed_meets_the_model_in_its_unit(tmp_path, text, seconds):
    (path := tmp_path / "met.csv").write_text(text)
    daily = ec.Scenario(file=path, transmission=3, recovery=1, time="continuous", unit="day", initial_nodes=["ann"])
    rate = 3 * seconds / 86400
    for scenario in (daily, daily.replace(unit="week")) if "weight" not in text else (daily,):
        assert ec.secondary_cases(scenario) == pytest.approx(rate / (rate + 1))
        assert ("counted in units of one day" in ec.run(scenario).methods()) == ("weight" not in text)
