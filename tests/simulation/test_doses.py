"""Whom doses reach, and reach again: by hand, against the slow simulator, and in the theories."""

import math

import networkx as nx
import numpy as np
import pytest

import epicore as ec
from tests.simulation.reference import Contacts, SlowRun, assert_same_means

pytestmark = pytest.mark.filterwarnings("ignore:theory assumes few short loops")

T, D = ec.Transition, ec.Duration
MEAN_FIELD = ("well_mixed", "degree_based", "individual")
BOTH = {"Iy": 1, "Io": 1}
AGES = [
    T("Sy", "Iy", by=BOTH),
    T("So", "Io", by={"Iy": 2, "Io": 2}),
    T("Sy", "So", after=D(rate=0)),
    T("Iy", "R", after=D(mean=4)),
    T("Io", {"R": 0.7, "D": 0.3}, after=D(mean=4)),
]
SIR = [T("S", "I", by="I"), T("I", "R", after=D(mean=4))]
VACCINES = {
    "perfect": {},
    "leaky": {"efficacy": 0.6},
    "all or nothing": {"efficacy": 0.6, "protection": "all_or_nothing"},
}


def assert_near(values, expected):
    """Within 4.5 standard errors."""
    assert abs(np.mean(values) - expected) <= 4.5 * np.std(values) / math.sqrt(len(values)) + 1e-9


def ring(nodes):
    return ec.Network.from_networkx(nx.circulant_graph(nodes, [1, 2]))


def campaign(doses, nodes, **timing):
    return {"action": "vaccinate", "doses": doses, "nodes": list(nodes), **timing}


@pytest.mark.parametrize("vaccine", VACCINES)
@pytest.mark.parametrize("given", ["before", "campaign", "ring"])
def test_an_old_neighbour_is_protected_and_stays_old(given, vaccine):
    """The first case is latent while the dose is given, and then exposes its neighbour for 2 days at a rate of 1."""
    course = [*AGES[:3], T("Sy", "E", after=D(rate=0)), T("E", "Iy", after=D("fixed", mean=1))]
    course.append(T("Iy", "R", after=D("fixed", mean=2)))
    model = ec.Model(course, transmission=0.5, time="continuous", noticed=["E"], **VACCINES[vaccine])
    doses = {
        "before": {"vaccinated": [1]},
        "campaign": {"interventions": [campaign(1, [1])]},
        "ring": {"interventions": [{"action": "ring_vaccinate"}]},
    }[given]
    runs = ec.simulate(ec.Network.from_edges([(0, 1)]), model, start={"E": [0], "So": [1]}, runs=8000, seed=1, **doses)
    risk = {"perfect": 0, "leaky": 1 - math.exp(-2 * 0.4), "all or nothing": 0.4 * (1 - math.exp(-2))}[vaccine]
    assert_near(runs["Io"][:, -1], risk)
    assert (runs.entered("Iy").sum(axis=1) == 1).all()
    assert runs.states == (*model.states, "V")
    assert (runs.run_costs == 1).all()


def test_old_first_saves_more_lives_than_young_first_in_runs_and_theories():
    network, model = ec.networks.erdos_renyi(1000, mean_degree=10, seed=1), ec.Model(AGES, transmission=0.05)
    young, old = range(10, 700), range(700, 1000)
    deaths = {}
    for name, order in (("old", [*old, *young]), ("young", [*young, *old])):
        keys = {"start": {"Iy": list(range(10)), "So": list(old)}, "interventions": [campaign(300, order, end=1)]}
        runs = ec.simulate(network, model, runs=50, seed=1, **keys)
        assert (runs["V"][:, -1] == runs.run_costs[:, 0]).all()
        predictions = [ec.predict(network, model, theory=theory, **keys) for theory in (*MEAN_FIELD, "pairwise")]
        pooled, by_node = np.split(np.array([each["V"][-1] for each in predictions]), 2)
        assert by_node == pytest.approx([300] * 2)
        assert (pooled > 295).all()  # These spread the first cases over all the young.
        deaths[name] = [runs["D"][:, -1].mean(), *(each["D"][-1] for each in predictions)]
    assert deaths["old"] == pytest.approx([0] * 5, abs=1e-6)
    assert min(deaths["young"]) > 50


def test_a_strategy_vaccinates_the_old_too_whether_named_or_drawn():
    scenario = ec.Scenario(network=ring(100), model=ec.Model(AGES, transmission=0), vaccinated_fraction=0.5, runs=400)
    named = scenario.replace(start={"So": list(range(1, 100)), "Iy": [0]})
    assert (ec.run(named)["So"][:, 0] == 49).all()
    assert ec.compare_strategies(named, strategies=["degree"], doses=[99], runs=2, progress=False).doses == (99,)
    drawn = scenario.replace(start={"So": 45, "Iy": 10})
    assert_near(ec.run(drawn)["So"][:, 0], 45 * 40 / 90)
    assert ec.predict(drawn)["So"][0] == pytest.approx(45 * 40 / 90)
    with pytest.raises(ValueError, match="two states"):
        ec.run(scenario.replace(start={"R": [3]}, vaccinated=[3], vaccinated_fraction=0))
    with pytest.raises(ValueError, match="places 105 nodes"):
        ec.run(
            scenario.replace(start={"So": list(range(50)), "Iy": 5}, vaccinated=range(50, 100), vaccinated_fraction=0)
        )


def test_a_leaky_vaccine_does_not_reopen_a_strain_that_a_node_has_had():
    model = ec.Model("two_strains", transmission=5, efficacy=0.5)
    runs = ec.simulate(ring(6), model, start={"I1": [0], "R1": [1, 2, 3, 4, 5]}, vaccinated=[1, 2], seed=1)
    assert (runs.cases == 1).all()
    assert (runs["V"] == 2).all()


def test_a_leaky_vaccine_that_could_never_fail_is_refused():
    model = ec.Model([T("M", "S", after=D(mean=2)), *SIR], efficacy=0.5)
    with pytest.raises(ValueError, match="nobody is infected in M"):
        ec.simulate(ring(6), model, vaccinated=[1])
    ec.simulate(ring(6), model.replace(protection="all_or_nothing"), vaccinated=[1])


@pytest.mark.parametrize("time", ["discrete", "continuous"])
@pytest.mark.parametrize(("doses", "duration"), [(1500, 1), (50, 30)])
def test_a_yearly_campaign_gives_all_its_doses_each_year(time, doses, duration):
    model = ec.Model([*SIR, T("V", "S", after=D("fixed", mean=200))], transmission=0, time=time)
    yearly = campaign(doses, range(2000), duration=duration, every=365)
    runs = ec.simulate(ring(2000), model, start={}, interventions=[yearly], steps=4 * 365, runs=1)
    assert runs.entered("V")[0, 1:].reshape(4, 365).sum(axis=1).tolist() == [1500] * 4
    assert runs.run_costs.item() == 6000
    dosed = runs.trace(0).to_dataframe().query("state == 'V'")["node"].to_numpy()
    assert sorted(dosed[:1500]) == sorted(dosed[3000:4500]) == [*range(1500)]
    assert sorted(dosed[1500:3000]) == [*range(1000), *range(1500, 2000)]


@pytest.mark.parametrize("theory", [*MEAN_FIELD, "pairwise"])
@pytest.mark.parametrize("time", ["discrete", "continuous"])
def test_in_theory_a_long_campaign_keeps_doses_times_duration_protected(theory, time):
    """Little's law, until there are doses to spare. Those vaccinated at the start are reached again as well."""
    model = ec.Model([*SIR, T("V", "S", after=D(mean=10))], transmission=0, time=time)
    for doses, protected in ((5, 50), (500, 200)):
        keys = {"start": {}, "vaccinated": range(100), "interventions": [campaign(doses, range(200))], "steps": 150}
        # A dose in steps shows from the next step on, and so a node is without one in every eleventh.
        protected = min(protected, 200 * 10 / 11) if time == "discrete" else protected
        assert ec.predict(ring(200), model, theory=theory, **keys)["V"][-1] == pytest.approx(protected, rel=0.02)
        assert ec.simulate(ring(200), model, seed=1, **keys)["V"][:, 100:].mean() == pytest.approx(protected, rel=0.02)


@pytest.mark.parametrize("time", ["discrete", "continuous"])
def test_pairwise_theory_follows_an_outbreak_under_repeated_doses(time):
    """Its own error here is about 1% of the nodes."""
    network = ec.Network.from_networkx(nx.random_regular_graph(8, 2000, seed=1))
    course = [*AGES, T("V", "Sy", after=D(mean=6))]
    model = ec.Model(course, transmission=0.04, time=time, efficacy=0.7)
    keys = {"start": {"Iy": 100, "So": 0.4}, "vaccinated": range(0, 2000, 5), "steps": 40}
    keys["interventions"] = [campaign(300, range(1200), duration=3, every=8)]
    runs, theory = ec.simulate(network, model, seed=1, **keys), ec.predict(network, model, theory="pairwise", **keys)
    for state in runs.states:
        assert abs(runs[state].mean(axis=0) - theory[state]).max() < 30, state


def test_a_waning_vaccine_given_for_ever_has_no_end_and_a_lasting_one_is_given_once():
    forever = {"interventions": [campaign(3, range(20))], "initial": [0], "runs": 2}
    waning = ec.Model([*SIR, T("V", "S", after=D(mean=10))], transmission=0)
    assert ec.simulate(ring(20), waning, **forever).steps == 200
    assert (ec.simulate(ring(20), ec.Model(SIR, transmission=0, time="continuous"), **forever).run_costs == 20).all()
    failing = waning.replace(efficacy=0.5, protection="all_or_nothing")
    with pytest.raises(ValueError, match="offered to a node again"):
        ec.predict(ring(20), failing, interventions=forever["interventions"])
    assert ec.predict(ring(20), failing, start={}, interventions=[campaign(4, range(20), end=1)])["V"][1] == 2


DOSING = {
    "before and in a campaign": {"vaccinated": [2, 5], "interventions": [campaign(2, [7, 2, 6, 3, 4], start=1)]},
    "two campaigns by class": {
        "interventions": [
            campaign(1, range(8), start_prevalence=0.2, within="class"),
            campaign(3, [6, 1, 3], duration=1, every=3),
        ]
    },
    "rings": {"interventions": [{"action": "ring_vaccinate", "delay": 1}]},
}


@pytest.mark.slow
@pytest.mark.parametrize("time", ["discrete", "continuous"])
@pytest.mark.parametrize("vaccine", VACCINES)
@pytest.mark.parametrize("dosing", DOSING)
def test_it_matches_the_slow_simulator(dosing, vaccine, time):
    course = [*AGES, T("R", "So", after=D(mean=3)), T("V", {"Sy": 0.8, "So": 0.2}, after=D("gamma", mean=2, sd=1))]
    model = ec.Model(course, transmission=0.15, time=time, noticed="infectious", **VACCINES[vaccine])
    network = ring(8).with_attributes({"class": list("aabbaabb")})
    arguments = {"start": {"So": 3, "Iy": 2}, **DOSING[dosing]}
    slow = [SlowRun(Contacts(network), model, 9, seed, **arguments) for seed in range(400)]
    assert_same_means(ec.simulate(network, model, steps=9, runs=6000, seed=1, **arguments), slow)
