"""Exact values on tiny timed graphs. Shares are held within 4.5 standard errors."""

import math

import pandas as pd
import pytest

import epicore as ec

pytestmark = pytest.mark.slow

T, D, RUNS = ec.Transition, ec.Duration, 40_000


def timed(*rows, unit="hour", **columns):
    table = pd.DataFrame(rows, columns=["i", "j", "start", "end", *columns])
    return ec.TemporalNetwork.from_pandas(table, source="i", target="j", start="start", end="end", unit=unit, **columns)


pytestmark = pytest.mark.filterwarnings("ignore:.* still had cases when the record of contacts ended")


def assert_risks(network, model, expected, **options):
    risks = ec.simulate(network, model, initial=["a"], runs=RUNS, seed=1, **options).risk().set_index("node")["risk"]
    for node, chance in expected.items():
        assert abs(risks[node] - chance) <= 4.5 * math.sqrt(chance * (1 - chance) / RUNS), node


def si(transmission=0.5, time="continuous", unit="hour"):
    return ec.Model("SI", transmission=transmission, time=time, unit=unit)


def test_order_matters():
    one = 1 - math.exp(-1)
    assert_risks(timed(("a", "b", 0, 2), ("b", "c", 3, 5)), si(), {"b": one, "c": one**2})
    assert_risks(timed(("a", "b", 3, 5), ("b", "c", 0, 2)), si(), {"b": one, "c": 0})


def test_contacts_at_the_same_time_pass_it_on():
    assert_risks(timed(("a", "b", 0, 2), ("b", "c", 0, 2)), si(), {"c": 1 - 2 * math.exp(-1)})


def test_a_recovery_inside_a_contact_ends_it():
    network = timed(("x", "y", 0, 1), ("a", "b", 1, 4))
    fixed = ec.Model(
        [T("S", "I", by="I"), T("I", "R", after=D("fixed", mean=2.5))], transmission=0.5, time="continuous", unit="hour"
    )
    assert_risks(network, fixed, {"b": 1 - math.exp(-0.5 * 1.5)})
    sir = ec.Model("SIR", transmission=0.5, recovery=0.4, time="continuous", unit="hour")
    assert_risks(network, sir, {"b": math.exp(-0.4) * 0.5 / 0.9 * (1 - math.exp(-0.9 * 3))})


def test_the_datas_unit_becomes_the_models_and_weights_count():
    network = timed(("a", "b", 600, 2400, 3.0), ("a", "b", 6000, 9600, 0.5), unit="second", weight="weight")
    assert_risks(network, si(12, unit="day"), {"b": 1 - math.exp(-12 * (1.5 + 0.5) / 24)})


def test_a_step_counts_the_share_of_it_spent_in_contact():
    network = timed(("a", "b", 0, 6), ("b", "c", 12, 36))
    b = 1 - 0.2**0.25
    assert_risks(network, si(0.8, "discrete", "day"), {"b": b, "c": b * (1 - 0.2**0.5)})
    certain = ec.simulate(timed(("a", "b", 0, 1), ("b", "c", 24 * 3, 24 * 4)), si(1, "discrete", "day"), initial=["a"])
    assert certain["I"][0].tolist() == [1, 2, 2, 2, 3]


@pytest.mark.filterwarnings("ignore:.* runs had not ended")
def test_a_calendar_repeats_the_record_and_a_run_may_start_anywhere():
    network = timed(("a", "b", 0, 2)).repeat(every="day")
    assert_risks(network, si(0.1), {"b": 1 - math.exp(-0.1 * (2 * 3 + 1))}, steps=73)
    assert_risks(network.start_at(1), si(0.1), {"b": 1 - math.exp(-0.1 * 2)}, steps=24)
    # Within one hour from a random moment: wholly inside the contact from 1 hour in 24, and partly from 2.
    partly = 1 - (1 - math.exp(-0.5)) / 0.5
    assert_risks(network.start_at("random"), si(), {"b": (1 - math.exp(-0.5) + 2 * partly) / 24}, steps=1)


def test_a_run_is_finished_only_if_its_cases_end_before_the_record_does():
    sir = ec.Model("SIR", transmission=0, recovery=0.5, time="continuous", unit="hour")
    runs = ec.simulate(timed(("a", "b", 0, 2)), sir, steps=9, runs=RUNS, seed=1)
    assert runs.unfinished.mean() == pytest.approx(math.exp(-1), abs=4.5 * math.sqrt(0.25 / RUNS))


def test_a_model_without_a_unit_is_not_guessed_at():
    for model, meaning in ((ec.Model("SI"), "how long a step is"), (si(unit=None), "what its rates are per")):
        with pytest.raises(ValueError, match=meaning):
            ec.simulate(timed(("a", "b", 0, 2)), model)


def test_tracing_reaches_only_those_met_within_the_look_back():
    network = timed(("a", "b", 0, 1), ("a", "c", 4, 5), ("a", "d", 7, 8))
    model = ec.Model(
        [T("S", "E", by="I"), T("E", "I", after=D("fixed", mean=6))], transmission=0, time="continuous", unit="hour"
    )
    for lookback, reached in ((3, ["c"]), (None, ["b", "c"])):
        ring = ec.Intervention("ring_vaccinate", lookback=lookback)
        changes = ec.simulate(network, model, start={"E": ["a"]}, interventions=[ring], runs=1).trace(0).to_dataframe()
        assert sorted(changes.query("state == 'V'")["node"]) == reached
