"""R₀ is what early generations do, in households and on timed contacts too."""

import math

import numpy as np
import pytest

import epicore as ec
from epicore.reproduction import NoPhaseOfGrowth
from tests.reproduction.generations import cases_by_generation, partnerships

T, D = ec.Transition, ec.Duration
SIR = ec.Model("SIR", recovery=0.2)


def lasting(days, transmission=1.0):
    moves = [T("S", "I", by="I"), T("I", "R", after=D("fixed", mean=days))]
    return ec.Model(moves, transmission=transmission, time="continuous", unit="day")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("network", "model", "r0", "runs", "steps"),
    [
        ("town", ec.Model("covid"), 2.5, 500, 45),
        ("town", SIR, 2, 1000, 40),
        ("town", ec.Model("influenza"), 1, 10_000, 60),
        ("watts_strogatz", SIR, 1.6, 1000, 60),
    ],
)
def test_early_cases_in_a_large_network_cause_that_many(network, model, r0, runs, steps):
    """Within 5%, from the second generation to the fourth; the sampling error is about 1%.

    Only those that R₀ is about count: up to an outbreak's hundredth case. Later ones run out of classmates.
    """
    network = getattr(ec.networks, network)(100_000, seed=1)
    sizes = cases_by_generation(network, ec.calibrate(network, model, r0=r0), runs, steps)
    end = min(6, (sizes.cumsum() <= 100 * runs).sum())
    assert sizes[3:end].sum() / sizes[2 : end - 1].sum() == pytest.approx(r0, rel=0.05)


def test_households_of_three_have_their_known_growth():
    """Each is a triangle, and each member has two links outside. Cases transmit for one step, with chance p.

    By generation within a household there are 1, 2p and 2p²(1 − p) cases. One who brings it home has one outside link
    left, and the others two. R₀ is the x at which the households that follow, each divided by x per generation, are 1.
    """
    size, p, rng = 30_000, 0.5, np.random.default_rng(1)
    homes, ring = np.arange(size).reshape(-1, 3), rng.permutation(size)
    edges = np.concatenate([homes[:, :2], homes[:, 1:], homes[:, ::2], np.column_stack([ring, np.roll(ring, 1)])])
    expected = np.roots([1, -p, -2 * p * 2 * p, -2 * p * 2 * p**2 * (1 - p)]).real.max()
    network = ec.Network.from_edges(np.unique(np.sort(edges), axis=0))
    assert ec.reproduction_number(network, ec.Model("SIR", transmission=p)) == pytest.approx(expected, rel=0.02)


def test_it_is_repeatable_never_falls_and_leads_back_to_its_transmission():
    one, other = (ec.networks.town(1000, seed=1) for _ in range(2))
    rates = np.geomspace(1e-4, 1e3, 60)
    rising = [ec.reproduction_number(one, ec.Model("covid", transmission=rate)) for rate in rates]
    assert ec.reproduction_number(other, ec.Model("covid", transmission=rates[40])) == rising[40]
    assert (np.diff(rising) >= 0).all()
    assert (np.diff(rising[:40]) > 0).all()
    for r0 in (0.1, 1, 2.5, 6):
        assert ec.reproduction_number(one, ec.calibrate(other, ec.Model("covid"), r0=r0)) == pytest.approx(r0, rel=1e-9)


@pytest.mark.slow
def test_its_threshold_is_at_1():
    town = ec.networks.town(50_000, seed=1)
    below, above = (ec.simulate(town, ec.Model("influenza", r0=r0), initial=20, runs=60, seed=1) for r0 in (0.93, 1.12))
    assert not below.took_off.any()
    assert above.took_off.mean() > 0.5


def test_slow_partnerships_cannot_reach_what_their_average_would():
    """A case of 130 days that began with a partnership meets one new partner, and infects them at once."""
    network = partnerships(2000, 100, 40)
    assert ec.reproduction_number(network, lasting(130, 1000)) == pytest.approx(1, abs=0.01)
    with pytest.raises(ValueError, match=r"out of reach.* at most 0"):
        ec.calibrate(network, lasting(60), r0=2)
    for theory in (ec.outbreak_chance, ec.predict, ec.threshold):
        with pytest.raises(ValueError, match=r"change too slowly.*simulate"):
            theory(network, lasting(60, 0.1))


@pytest.mark.parametrize("kind", ["SI", "rumour"])
def test_theory_refuses_slow_partnerships_where_cases_have_no_end_of_their_own(kind):
    """It would infect everybody in 40 days, where the runs reach about 40 nodes."""
    model = ec.Model(kind, transmission=0.5, time="continuous", unit="day")
    with pytest.raises(ValueError, match=r"change too slowly.*simulate"):
        ec.predict(ec.networks.partnerships(1000, seed=1), model, initial=10, steps=40)


def test_quick_partnerships_have_the_number_of_their_average():
    network, model = partnerships(4000, 0.5, 100).repeat(), lasting(10, 0.2)
    assert ec.reproduction_number(network, model) == pytest.approx(20 * -math.expm1(-0.1), rel=0.05)
    assert ec.outbreak_chance(network, model) > 0.7


def test_a_record_that_ends_too_soon_carries_none_and_its_runs_are_unfinished():
    short = partnerships(1000, 0.1, 13)
    with pytest.raises(ValueError, match=r"cannot carry.*1.3 days.*repeat the record"):
        ec.calibrate(short, ec.Model("covid"), r0=2.5)
    assert ec.calibrate(short.repeat(), ec.Model("covid"), r0=2.5).transmission > 0
    assert ec.simulate(short, ec.Model("covid", transmission=1), runs=8, seed=1).unfinished.all()


def test_a_lattice_keeps_the_number_of_its_degrees_and_says_so():
    with pytest.warns(NoPhaseOfGrowth, match="lattice"):
        assert 1.4 < ec.reproduction_number(ec.networks.lattice(900), ec.Model("SIR", transmission=0.5)) <= 1.5 + 1e-6


def test_a_disease_with_no_transmission_takes_its_usual_number():
    network = ec.networks.barabasi_albert(500, seed=1)
    own = ec.Model("covid").replace(transitions=ec.Model("covid").transitions)
    scenario = ec.Scenario.from_query(ec.Scenario(model="covid", network=network, runs=1).to_query())
    for runs in (ec.simulate(network, ec.Model("covid"), runs=1), ec.simulate(network, own, runs=1), ec.run(scenario)):
        assert ec.reproduction_number(network, runs.model) == pytest.approx(2.5, rel=1e-5)
        assert "reproduction number of 2.5" in runs.methods()
    assert ec.run(scenario.replace(transmission=0.2)).model.transmission == 0.2
    with pytest.raises(ValueError, match=r"r0 of 12, its usual value, is out of reach.* at most 3"):
        ec.simulate(ec.networks.complete(5), ec.Model("measles"))


@pytest.mark.parametrize(("initial", "expected"), [(1, [1, 1]), (5, [3, 2]), ([0, 1, 2], [2, 1])])
def test_both_strains_are_seeded(initial, expected):
    runs = ec.simulate(
        ec.networks.barabasi_albert(200, seed=1), ec.Model("two_strains"), initial=initial, runs=4, seed=1
    )
    assert [runs[state][0, 0] for state in ("I1", "I2")] == expected
    np.testing.assert_array_equal(ec.run(runs.scenario)["I2"], runs["I2"])
