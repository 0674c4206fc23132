"""Transmission that changes with time or with a count, and triggers that read any state."""

import numpy as np
import pytest
from scipy.integrate import quad

import epicore as ec

T, D = ec.Transition, ec.Duration
PAIR, RUNS = ec.Network.from_edges([(0, 1)]), 20_000
LINE = ec.Network.from_edges([(node, node + 1) for node in range(11)])
CURVES = [
    ec.ByTime({0: 0, 1.5: 2, 2.25: 0.5}),
    ec.ByTime({0: 2, 3: 0}, between="linear"),
    ec.ByTime({0.5: 2, 1.25: 0}, between="linear", every=2),
    ec.ByTime({1: 3, 1.5: 0.2}, every=2),
]
CARE = ec.ByCount("I", {0: 1, 100: 0.2})
MASKS = {"action": "scale_transmission", "factor": CARE}


def assert_escapes(runs, exact):
    """Within 5 standard errors."""
    assert (abs(runs["S"].mean(axis=0) - exact) <= 5 * np.sqrt(exact * (1 - exact) / RUNS) + 1e-9).all()


def test_the_values_of_a_factor_by_time():
    assert CURVES[0].at([0, 1.49, 1.5, 9]).tolist() == [0, 0, 2, 0.5]
    assert CURVES[2].at([0, 0.5, 0.875, 2.5]) == pytest.approx([1.2, 2, 1, 2])
    assert CURVES[3].at([0, 1, 1.5, 2.9, 3]).tolist() == [0.2, 3, 0.2, 0.2, 3]
    closed = ec.ByTime({0: 1, 1: 3, 2: 1}, between="linear", every=2)
    assert closed.at([1.5, 2, 2.5]).tolist() == [2, 1, 2]


@pytest.mark.parametrize("curve", CURVES, ids=str)
def test_in_continuous_time_the_chance_of_escape_follows_the_integral(curve):
    model = ec.Model("SI", transmission=0.3, time="continuous", forcing=curve)
    integrals = [quad(curve.at, 0, time, points=np.arange(0, time, 0.25), limit=200)[0] for time in range(6)]
    assert_escapes(
        ec.simulate(PAIR, model, initial=[0], steps=5, runs=RUNS, seed=1), np.exp(-0.3 * np.array(integrals))
    )


@pytest.mark.parametrize("curve", CURVES, ids=str)
def test_in_steps_the_value_at_a_step_shapes_the_next_and_an_interventions_counts_from_its_start(curve):
    masks = [{"action": "scale_transmission", "factor": curve, "start": 2}]
    runs = ec.simulate(
        PAIR, ec.Model("SI", transmission=0.2), initial=[0], interventions=masks, steps=6, runs=RUNS, seed=1
    )
    assert_escapes(runs, np.cumprod([1, 0.8, 0.8, *(1 - 0.2 * curve.at(range(4)))]))


def test_a_count_is_read_afresh_at_each_step():
    model = ec.Model("SI", transmission=1, forcing=ec.ByCount("I", {3: 1, 4: 0}))
    runs = ec.simulate(LINE, model, initial=[0], runs=2)
    assert runs["I"][0, :6].tolist() == [1, 2, 3, 4, 4, 4]
    assert runs.steps == 200  # It would never come to rest.
    at_once = ec.simulate(LINE, model.replace(time="continuous", transmission=1000), initial=[0], steps=1, runs=2)
    assert at_once["I"].tolist() == [[1, 12]] * 2


def test_a_trigger_can_watch_the_beds_in_use():
    moves = [T("S", "I", by="I"), T("I", "H", after=D("fixed", mean=2)), T("H", "R", after=D("fixed", mean=9))]
    lockdown = {"action": "close_links", "factor": 0, "start_prevalence": 3 / 12, "watch": "H"}
    runs = ec.simulate(LINE, ec.Model(moves, transmission=1), initial=[0], interventions=[lockdown], runs=1)
    assert (runs.intervention_steps[0, 0, 0], runs["H"][0, 4], runs.cases[0]) == (4, 3, 5)
    assert "Once 25% of the nodes were in H" in runs.methods()


@pytest.mark.parametrize("time", ["discrete", "continuous"])
@pytest.mark.parametrize("curve", CURVES, ids=str)
def test_a_factor_by_time_is_billed_for_what_it_cuts(curve, time):
    def cut(moment):
        return max(1 - curve.at(moment), 0)

    masks = {"action": "scale_transmission", "factor": curve, "start": 1, "duration": 5, "every": 6}
    runs = ec.simulate(LINE, ec.Model("SIR", time=time), interventions=[masks], steps=10, runs=1)
    if time == "discrete":
        expected = sum(map(cut, [*range(5), *range(3)]))
    else:
        expected = sum(quad(cut, 0, end, points=np.arange(0, end, 0.125), limit=500)[0] for end in (5, 3))
    assert runs.costs()["value"][0] == pytest.approx(12 * expected, rel=1e-6)


@pytest.mark.parametrize("timing", [{"start": 2}, {"start_prevalence": 0.25}])
def test_a_factor_by_count_is_billed_step_by_step(timing):
    care = {"action": "scale_transmission", "factor": ec.ByCount("I", {0: 1, 12: 0.5}), **timing}
    runs = ec.simulate(
        LINE, ec.Model("SI", transmission=0.9), initial=[0], interventions=[care], steps=9, runs=20, seed=1
    )
    in_force = np.arange(9) >= runs.intervention_steps[:, :1, 0]
    assert runs.run_costs[:, 0] == pytest.approx((12 * runs["I"][:, :9] / 24 * in_force).sum(axis=1))


def test_another_unit_converts_the_times_and_not_the_factors():
    masks = {"action": "scale_transmission", "factor": ec.ByTime({0: 1, 14: 0.5}, "linear")}
    keys = {"forcing": ec.ByTime({0: 2, 7: 1}, every=28), "lifespan": D(mean=700), "interventions": [masks]}
    weekly = ec.Scenario(model="measles", steps=70, **keys).replace(unit="week")
    assert (weekly.forcing, weekly.lifespan) == (ec.ByTime({0: 2, 1: 1}, every=4), D(mean=100))
    assert weekly.interventions[0].factor == ec.ByTime({0: 1, 2: 0.5}, "linear")


def test_the_reproduction_number_is_that_at_a_forcing_of_1():
    network, model = ec.networks.erdos_renyi(500, mean_degree=8, seed=1), ec.Model("influenza")
    assert (
        ec.calibrate(network, model.replace(forcing=CURVES[1])).transmission
        == ec.calibrate(network, model).transmission
    )


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: ec.ByTime({30: 0.5}), "give it a value at 0 too"),
        (lambda: ec.ByTime({0: 1, 400: 2}, every=365), "keep its times below that"),
        (lambda: ec.ByTime({0: -1}), "the factor at 0 is a number, from 0 to 100"),
        (lambda: ec.ByTime([(0, 1), (0.0, 2)]), "two factors at 0"),
        (lambda: ec.ByTime({"spring": 1}), "the time or count of a point is a number"),
        (lambda: ec.ByCount("I", {0: 1, 0.05: 0.2}), "not by shares"),
        (lambda: ec.Model("covid", forcing=CARE).replace(unit="week"), "another unit would make another model"),
        (lambda: ec.Scenario(model="covid", interventions=[MASKS]).replace(unit="week"), "would make another model"),
        (lambda: ec.Model("SIR", forcing=0.5), "forcing is an epicore.ByTime"),
        (lambda: ec.Model("SIR", forcing=ec.ByCount("H", {0: 1})), "unknown state in the forcing 'H'"),
        (lambda: ec.Intervention("scale_transmission", factor=ec.ByTime({0: "low"})), "takes numbers"),
        (lambda: ec.Intervention("scale_transmission", factor=0.5, watch="H"), "watch goes with start_prevalence"),
    ],
)
def test_what_makes_no_sense_is_refused(make, message):
    with pytest.raises(ValueError, match=message):
        make()
