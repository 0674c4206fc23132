"""Births and deaths."""

import networkx as nx
import numpy as np
import pytest
from scipy.integrate import quad, solve_ivp

import epicore as ec

T, D = ec.Transition, ec.Duration
MANY = ec.networks.erdos_renyi(20_000, mean_degree=2, seed=1)
LIVES = [
    D(mean=4),
    D("fixed", mean=5.5),
    D("gamma", mean=4, shape=0.7),
    D("lognormal", mean=3, sd=2),
    D("weibull", mean=6, shape=3),
    D("table", values=[0.5, 2, 9], counts=[3, 2, 1]),
]


@pytest.mark.parametrize("time", ["discrete", "continuous"])
@pytest.mark.parametrize("life", LIVES, ids=str)
def test_the_time_left_at_the_start_is_stationary(life, time):
    """So the births are steady from the first step on. Each count is within 5 standard errors."""
    model = ec.Model("SIR", transmission=0, lifespan=life, time=time)
    runs = ec.simulate(MANY, model, start={"R": 20_000}, steps=8, runs=5, seed=1)
    if time == "discrete":
        gone = np.append(0, life.survival_in_steps(range(8)).cumsum())
    else:
        gone = np.array([quad(life.survival, 0, end, limit=200)[0] for end in range(9)])
    assert runs["R"].mean(axis=0) / 20_000 == pytest.approx(1 - gone / life.expected, abs=5 * 0.5 / 100_000**0.5)
    births = runs.entered("S")[:, 1:].mean(axis=0) / 20_000
    assert births == pytest.approx(np.full(8, 1 / life.expected), abs=5 * 0.8 / 100_000**0.5)


def test_routine_vaccination_follows_the_vaccine_and_the_newborn_may_have_a_state_of_their_own():
    moves = [T("S", "I", by="I"), T("M", "S", after=D(mean=1))]
    keys = {"born": {"V": 0.5, "M": "rest"}, "efficacy": 0.6, "protection": "all_or_nothing"}
    model = ec.Model(moves, transmission=0, time="continuous", lifespan=D(mean=3), **keys)
    runs = ec.simulate(MANY, model, steps=40, runs=5, seed=1)
    shares = [runs[state][:, -1].mean() / 20_000 for state in "VM"]
    assert shares == pytest.approx([0.3, 0.5 / 4], abs=5 * 0.5 / 100_000**0.5)
    assert "replaced after an exponential wait (mean 3" in runs.methods()


@pytest.mark.slow
def test_the_endemic_level_and_the_period_of_its_waves_are_those_of_the_equations():
    """With 400 neighbours each, the network is within about 2% of mixing freely. The bounds allow twice that."""
    size, degree, beta, recovery, death = 30_000, 400, 3.0, 1.0, 0.02
    network = ec.networks.erdos_renyi(size, mean_degree=degree, seed=1)
    model = ec.Model("SIR", transmission=beta / degree, recovery=recovery, lifespan=D(rate=death), time="continuous")
    runs = ec.simulate(network, model, start={"I": 0.013, "R": 0.587}, steps=120, runs=24, seed=1)

    def slopes(_, held):
        new = beta * held[0] * held[1]
        return death * (1 - held[0]) - new, new - (recovery + death) * held[1]

    def peaks(curve):
        return [int(start + curve[start : start + 30].argmax()) for start in (0, 25, 57)]

    exact, ours = (
        solve_ivp(slopes, (0, 120), [0.4, 0.013], t_eval=range(121), rtol=1e-8).y,
        runs["I"].mean(axis=0) / size,
    )
    r0 = beta / (recovery + death)
    assert runs["S"][:, 56:].mean() / size == pytest.approx(1 / r0, rel=0.04)
    assert ours[56:].mean() == pytest.approx(death * (r0 - 1) / beta, rel=0.04)
    period = 2 * np.pi / np.sqrt(death * (r0 - 1) * (recovery + death) - (death * r0 / 2) ** 2)
    assert np.diff(peaks(ours)).mean() == pytest.approx(period, rel=0.06)
    assert peaks(ours) == pytest.approx(peaks(exact[1]), abs=3)


def test_a_case_that_dies_early_infects_fewer():
    model = ec.Model("SIR", transmission=0.5, recovery=0.75, lifespan=D(mean=4), time="continuous")
    assert ec.reproduction_number(ec.Network.from_networkx(nx.complete_bipartite_graph(5, 5)), model) == pytest.approx(
        4 * 0.5 / 1.5
    )


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"born": {"V": 1}}, "give a lifespan too"),
        ({"lifespan": D(mean=9), "born": {"I": 0.1, "S": "rest"}}, "nobody is born infected"),
        ({"lifespan": D(mean=9), "born": {"V": 0.5}}, "born: its shares add to 0.5"),
        ({"lifespan": D(mean=9), "born": "M"}, "unknown state in born 'M'"),
        ({"lifespan": D(mean=0.5)}, "in steps at least 1"),
        ({"lifespan": 70}, "lifespan is an epicore.Duration"),
        ({"lifespan": D(mean=9), "recovery": ec.ByGroup("age", {"child": 1})}, "nobody grows older"),
        ({"lifespan": D(mean=9), "susceptibility": {"age": {"child": 0.5}}}, "nobody grows older"),
    ],
)
def test_what_makes_no_sense_is_refused(keys, message):
    with pytest.raises(ValueError, match=message):
        ec.Model("SIR", **keys)
    with pytest.raises(ValueError, match=message):
        ec.run(ec.Scenario(**keys))


def test_deaths_are_counted_as_entries():
    keys = {"model": "covid", "hospitalised": 1, "fatal": 1, "transmission": 0, "lifespan": D("fixed", mean=300)}
    scenario = ec.Scenario(nodes=50, start={"H": 50}, steps=400, runs=20, **keys)
    with pytest.raises(ValueError, match=r"measure entered\(D\)"):
        ec.sweep(scenario, {}, measures=["final(D)"], theories=[])
    table = ec.sweep(scenario, {}, measures=["entered_all(D)"], theories=[], draws=1)
    assert table["value"].tolist() == [pytest.approx(50 * (1 - 10 / 300), abs=1.5)]
