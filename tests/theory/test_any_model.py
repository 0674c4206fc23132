"""Theory for own models, continuous time, other starts, node factors and one-way edges."""

import math

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, strategies as st
from scipy import integrate, optimize, stats

import epicore as ec
from epicore.experiment import Unsupported
from epicore.model import CaseCourse
from epicore.theory import NoThreshold
from epicore.theory.stages._countdown import countdowns
from tests.theory.master_equation import exact_counts

pytestmark = pytest.mark.filterwarnings("ignore::epicore.theory.OutsideAssumptions")

T, D = ec.Transition, ec.Duration
MEAN_FIELDS = ["well_mixed", "degree_based", "individual"]
TREE = nx.DiGraph([(0, 1, {"weight": 2}), (1, 0), (1, 2, {"weight": 0.5}), (2, 1), (1, 3, {"weight": 1.5})])
REGULAR = ec.Network.from_networkx(nx.random_regular_graph(5, 200, seed=1))
CLOSE = 0.002  # Of the nodes: twice what ticks in continuous time aim at.


def hidden(time, *more, **settings):
    first, second = (
        (D("gamma", mean=1.5, shape=2), D("gamma", mean=2, shape=3))
        if time == "continuous"
        else (D("table", values=[1, 3, 3]), D("fixed", mean=2))
    )
    moves = [T("S", "E", by={"I": 1, "A": 0.4}), T("E", {"I": 0.6, "A": 0.4}, after=first), T("I", "R", after=second)]
    moves += [T("I", "H", after=D(mean=4)), T("A", "R", after=D(mean=3)), *more]
    return ec.Model(moves, **{"transmission": 0.5, "time": time, **settings})


def sir(duration, **settings):
    return ec.Model([T("S", "I", by="I"), T("I", "R", after=duration)], **{"time": "continuous", **settings})


def gap(curve, exact):
    return max(np.abs(curve[state] - exact[state]).max() for state in curve.states) / curve.n_nodes


def by_state(start):
    return {state: [node for node in start if start[node] == state] for state in start.values()}


@pytest.mark.parametrize("time", ["discrete", "continuous"])
@pytest.mark.parametrize(
    ("settings", "start"),
    [
        ({}, {0: "E"}),
        ({"susceptibility": [1, 0.5, 2, 1], "infectiousness": [2, 1, 1, 0]}, {0: "A", 2: "I", 3: "R"}),
        ({"efficacy": 0.6}, {2: "I", 1: "V"}),
    ],
    ids=["latent start", "factors", "leaky"],
)
def test_message_passing_is_exact_on_a_tree(time, settings, start):
    model, network = hidden(time, **settings), ec.Network.from_networkx(TREE, directed=True)
    masks = {"action": "scale_transmission", "factor": 0.3, "start": 1, "duration": 1, "every": 3}
    masks |= {"start": 0.77} if time == "continuous" else {}
    changes = [masks["start"] + step for step in (0, 1, 3, 4, 6, 7)]
    given = {"start": by_state(start), "interventions": [masks], "steps": 8}
    curve = ec.predict(network, model, theory="message_passing", **given, reports_per_step=1 + (time == "continuous"))

    def factor(time):
        return 0.3 if np.searchsorted(changes, time, "right") % 2 else 1

    exact = exact_counts(TREE, model, start, curve.times.tolist(), factor, changes=changes)
    assert gap(curve, exact) < (CLOSE if time == "continuous" else 1e-9)
    cases = 4 - exact["S"] - exact["V"] - list(start.values()).count("R")
    np.testing.assert_allclose(curve.new_cases.cumsum(), cases, atol=4 * CLOSE)
    assert curve.risk()["risk"].sum() == pytest.approx(curve.new_cases.sum())


@pytest.mark.parametrize("time", ["discrete", "continuous"])
@pytest.mark.parametrize("imports", [0, 0.4])
def test_message_passing_with_other_ways_out_of_the_susceptible_state(time, imports):
    model, graph = hidden(time, *[T("S", "V", after=D(mean=6))] * (not imports)), nx.path_graph(2 + bool(imports))
    given = {"initial": [0], "interventions": [{"action": "import_cases", "rate": imports}], "steps": 8}
    curve = ec.predict(ec.Network.from_networkx(graph), model, theory="message_passing", **given)
    assert gap(curve, exact_counts(graph, model, {0: "I"}, list(range(9)), imports=imports)) < CLOSE


@pytest.mark.parametrize(
    ("duration", "law"),
    [
        (D("lognormal", mean=3, sd=4), stats.lognorm(math.log1p(16 / 9) ** 0.5, scale=3 / (1 + 16 / 9) ** 0.5)),
        (D("gamma", mean=3, shape=0.5), stats.gamma(0.5, scale=6)),
        (D("weibull", mean=3, shape=5), stats.weibull_min(5, scale=3 / math.gamma(1.2))),
        (D("fixed", mean=3), stats.randint(3, 4)),
        (D("fixed", mean=2.345), stats.uniform(2.345, 1e-12)),
    ],
    ids=lambda each: getattr(each, "kind", ""),
)
def test_one_edge_with_any_duration(duration, law):
    pair, model = ec.networks.complete(2), sir(duration, transmission=0.4)
    curve = ec.predict(pair, model, theory="message_passing", initial=[0], steps=10)

    def density(time):
        return 0.4 * math.exp(-0.4 * time) * law.sf(time)

    for time in range(1, 11):
        options = {"points": [2.345, 3, time - 3, time - 2.345], "limit": 200}
        infected = integrate.quad(density, 0, time, **options)[0]
        recovered = (
            law.cdf(time) + integrate.quad(lambda at, t=time: density(at) * law.cdf(t - at), 0, time, **options)[0]
        )
        assert (curve["S"][time], curve["R"][time]) == pytest.approx((1 - infected, recovered), abs=2 * CLOSE)


@given(st.sampled_from(["gamma", "lognormal", "weibull"]), st.floats(0, 3), st.floats(-2, 0.5), st.booleans())
@pytest.mark.slow
def test_countdowns_keep_the_mean_and_the_law(kind, mean, spread, continuous):
    duration = D(kind, mean=10**mean + 1, sd=(10**mean + 1) * 10**spread)
    stay = CaseCourse(sir(duration, time="continuous" if continuous else "discrete")).stays["I"]
    (at_once,), rows = countdowns(stay, 1)
    assert at_once + sum(row.entering.sum() for row in rows) == pytest.approx(1)
    kept = sum(row.entering @ np.arange(1, len(row.entering) + 1) / row.leaving for row in rows)
    assert kept == pytest.approx(duration.mean, rel=1e-3)
    if not continuous and spread > -1:
        steps = np.arange(0, 3 * duration.mean, 1 + duration.mean // 20)[:, None]
        lasting = sum(stats.binom.cdf(range(len(row.entering)), steps, row.leaving) @ row.entering for row in rows)
        np.testing.assert_allclose(lasting, duration.survival_in_steps(steps[:, 0]), atol=2e-3)


def mass_action(model, start, times, meeting):
    """The textbook equations, with each gamma wait as a row of phases. `meeting` turns sources into exposures."""
    phases = {
        move.source: (round((move.after.mean / (move.after.sd or move.after.mean)) ** 2), move)
        for move in model.transitions
        if move.after
    }
    names = [(state, phase) for state in model.states for phase in range(phases.get(state, [1])[0])]

    def totals(y):
        return {
            state: sum(row for name, row in zip(names, y, strict=True) if name[0] == state) for state in model.states
        }

    def slope(_, flat):
        y = flat.reshape(len(names), -1)
        change, now = np.zeros_like(y), totals(y)
        for place, (state, phase) in enumerate(names):
            flows = [
                (move.targets, model.transmission * meeting(sum(now[key] * by for key, by in move.by.items())))
                for move in model.transitions
                if move.by and move.source == state
            ]
            if state in phases:
                count, move = phases[state]
                flows.append((move.targets if phase == count - 1 else None, count / move.after.mean))
            for targets, rate in flows:
                change[place] -= rate * y[place]
                for target, share in (targets or {None: 1}).items():
                    change[names.index((target, 0)) if target else place + 1] += rate * y[place] * share
        return change.ravel()

    size = np.size(start["S"])
    first = np.array([np.broadcast_to(start.get(state, 0) * (not phase), size) for state, phase in names])
    path = integrate.solve_ivp(slope, times[[0, -1]], first.ravel(), t_eval=times, rtol=1e-7, atol=1e-10).y
    return {"V": 0} | {state: rows.sum(axis=0) for state, rows in totals(path.reshape(len(names), size, -1)).items()}


@pytest.mark.parametrize(
    ("model", "start", "steps"),
    [
        (ec.Model("two_strains", transmission=0.1), {"I1": 4, "I2": 1, "R1": 20}, 60),
        (ec.Model("rumour", transmission=0.3), {"I": 1}, 15),
        (ec.Model("influenza", transmission=0.2), {"E": 1}, 40),
        (ec.Model("SIRS", transmission=2, recovery=3, waning=0.5, time="continuous"), {"I": 1}, 10),
    ],
    ids=["two strains", "rumour", "influenza", "SIRS"],
)
def test_well_mixed_solves_the_textbook_equations(model, start, steps):
    curve = ec.predict(REGULAR, model, theory="well_mixed", start=start, steps=steps, reports_per_step=4)
    exact = mass_action(model, {"S": 200 - sum(start.values()), **start}, curve.times, lambda count: 5 * count / 200)
    assert gap(curve, exact) < CLOSE


def test_individual_solves_its_equations_with_one_way_edges_and_factors():
    graph = nx.gnp_random_graph(20, 0.2, seed=1, directed=True)
    risk = np.linspace(0, 2, 20)
    model = ec.Model("influenza", transmission=0.4, susceptibility=risk)
    curve = ec.predict(
        ec.Network.from_networkx(graph, directed=True), model, theory="individual", initial=[3], steps=25
    )
    first, matrix = np.eye(20)[3], nx.to_numpy_array(graph)
    assert (
        gap(curve, mass_action(model, {"S": 1 - first, "I": first}, curve.times, lambda x: risk * (x @ matrix))) < CLOSE
    )


@pytest.mark.parametrize(("theory", "later"), [("well_mixed", 5), ("individual", 5), ("degree_based", 4)])
@pytest.mark.parametrize("time", ["discrete", "continuous"])
def test_thresholds_depend_on_mean_periods_alone(theory, later, time):
    model = sir(D("lognormal", mean=4, sd=3), time=time)
    assert ec.threshold(REGULAR, model, theory=theory) == pytest.approx(1 / (4 * later), rel=1e-5)
    fitter = ec.threshold(REGULAR, ec.Model("two_strains"), theory=theory)
    assert fitter == pytest.approx(1 / (1.5 * 5 * later), rel=1e-5)


def test_a_rate_has_no_upper_bound():
    model = ec.Model("SIR", recovery=30, time="continuous")
    assert ec.threshold(REGULAR, model, theory="message_passing") == pytest.approx(10, rel=1e-6)
    assert ec.threshold(REGULAR, ec.Model("SIS", recovery=30, time="continuous"), theory="pairwise") == pytest.approx(
        7.5
    )


@pytest.mark.parametrize("theory", MEAN_FIELDS)
def test_those_who_cannot_be_infected_are_not_averaged_away(theory):
    model = ec.Model("SI", transmission=0.5, susceptibility=[node % 2 for node in range(200)])
    assert ec.predict(REGULAR, model, theory=theory, initial=[1], steps=300)["S"][-1] >= 100 - 1e-9


@pytest.mark.parametrize("theory", [*MEAN_FIELDS, "message_passing"])
@pytest.mark.parametrize(("protection", "risk"), [("leaky", 1 - 0.7**0.4), ("all_or_nothing", 0.4 * 0.3)])
@pytest.mark.parametrize("by_campaign", [False, True])
def test_a_vaccine_that_can_fail(theory, protection, risk, by_campaign):
    model = ec.Model("SIR", transmission=0.3, efficacy=0.6, protection=protection)
    star, campaign = (
        ec.Network.from_networkx(nx.star_graph(9)),
        {"action": "vaccinate", "doses": 9, "nodes": range(1, 10)},
    )
    given = {"interventions": [campaign, campaign]} if by_campaign else {"vaccinated": range(1, 10)}
    curve = ec.predict(star, model, theory=theory, initial=[0], steps=1, **given)
    if theory != "well_mixed" or not by_campaign:  # With one class, theory cannot tell which nodes get the doses.
        assert curve.new_cases[1] == pytest.approx(9 * risk)
    assert sum(curve[state][1] for state in curve.states) == pytest.approx(10)


@pytest.mark.parametrize("theory", ["degree_based", "individual", "message_passing"])
@pytest.mark.parametrize(("closed", "risk"), [("school", 0.3439), ("home", 0.1)])
def test_a_pair_in_two_relations(theory, closed, risk):
    rows = pd.DataFrame({"source": "a", "target": "b", "weight": [4, 1], "relation": ["home", "school"]})
    network = ec.Network.from_pandas(rows).with_attributes({"age": {"a": 1, "b": 0}})
    model = ec.Model("SIR", transmission=0.1, infectiousness="age")  # So that mean field keeps the two apart.
    closure = {"action": "close_links", "relation": closed}
    curve = ec.predict(network, model, theory=theory, initial=["a"], interventions=[closure])
    assert curve.new_cases[1:].sum() == pytest.approx(risk)


@pytest.mark.parametrize("theory", ["individual", "message_passing"])
def test_isolation_and_distancing_of_one_group(theory):
    stars = ec.Network.from_edges([(hub, 2 + 4 * hub + leaf) for hub in (0, 1) for leaf in range(4)])
    with pytest.warns(UserWarning, match="8 nodes without a row"):
        stars = stars.with_attributes({"side": {0: "left", 1: "right"}})
    measures = [
        {"action": "isolate", "share": 0.75, "group": {"side": "left"}},
        {"action": "cap_contacts", "contacts": 1, "group": {"side": "right"}},
    ]
    curve = ec.predict(
        stars, ec.Model(transmission=0.4), theory=theory, initial=[0, 1], interventions=measures, steps=1
    )
    np.testing.assert_allclose(curve.risk()["risk"], [1, 1, *[0.1] * 8])


@pytest.mark.parametrize("theory", ["degree_based", "individual", "message_passing"])
def test_infection_never_goes_against_an_edge(theory):
    path = ec.Network.from_edges([(0, 1), (1, 2)], directed=True)
    for first, cases in enumerate([1.75, 1.5, 1]):
        curve = ec.predict(path, ec.Model(transmission=0.5), theory=theory, initial=[first])
        assert curve.new_cases.sum() == pytest.approx(cases)
    with pytest.raises(NoThreshold):
        ec.threshold(path, ec.Model(), theory=theory)


@pytest.mark.parametrize("theory", [*MEAN_FIELDS, "message_passing"])
def test_imports_with_no_first_case(theory):
    arrivals = {"action": "import_cases", "rate": 20, "start": 2, "end": 5}
    curve = ec.predict(REGULAR, ec.Model("covid", transmission=0), theory=theory, start={}, interventions=[arrivals])
    assert curve["S"][[2, 3, -1]] == pytest.approx(200 * np.exp([0, -0.1, -0.3]), abs=0.01)
    assert curve["D"][-1] == pytest.approx(curve.new_cases.sum() * 0.7 * 0.05 * 0.15, rel=1e-3)
    assert curve.to_dataframe().columns[0] == "day"


def test_timed_contacts_are_averaged_and_end():
    rows = pd.DataFrame({"i": "a", "j": "b", "t": [0, 36]})
    timed = ec.TemporalNetwork.from_pandas(rows, source="i", target="j", start="t", duration=24, unit="hour")
    model = ec.Model("SI", transmission=0.3, time="continuous", unit="day")
    curve = ec.predict(timed, model, theory="message_passing", initial=["a"])
    assert "averaged" in curve.name
    assert curve["S"][[1, -1]] == pytest.approx(np.exp([-0.3 * 0.8, -0.3 * 2]))


def test_the_chance_of_an_outbreak_with_any_period():
    for duration, law in [(D("fixed", mean=2), [2.0]), (D("table", values=[0.1, 5]), [0.1, 5])]:
        ever = -np.expm1(-0.3 * np.array(law))
        dies = optimize.brentq(lambda x, ever=ever: np.mean((1 - ever * (1 - x)) ** 4) - x, 0, 0.99)
        exact = 1 - np.mean((1 - ever * (1 - dies)) ** 5)
        assert ec.outbreak_chance(REGULAR, sir(duration, transmission=0.3)) == pytest.approx(exact, abs=1e-4)


def test_the_chance_of_an_outbreak_from_another_start():
    moves = [T("S", "E", by="I"), T("E", {"I": 0.8, "R": 0.2}, after=D("fixed", mean=2)), T("I", "R", after=D(mean=1))]
    dies = optimize.brentq(lambda x: 0.2 + 0.8 * (1 - 0.6 * 0.75 * (1 - x)) ** 4 - x, 0, 0.99)
    from_ill = 1 - (1 - 0.6 * 0.75 * (1 - dies)) ** 5
    found = ec.outbreak_chance(REGULAR, ec.Model(moves, transmission=0.6), start={"I": 1, "E": 1, "R": 50})
    assert found == pytest.approx(1 - (1 - from_ill) * (1 - 0.8 * from_ill), abs=1e-6)


def test_what_has_no_meaning_is_refused_by_name():
    with pytest.raises(Unsupported, match="wait for several neighbours"):
        ec.predict(REGULAR, ec.Model("complex_contagion"))
    with pytest.raises(Unsupported, match="several transitions caused by neighbours; use 'individual'"):
        ec.predict(REGULAR, ec.Model("two_strains"), theory="message_passing")
    with pytest.raises(Unsupported, match="a way back to S; use 'individual'"):
        ec.predict(REGULAR, hidden("discrete", T("V", "S", after=D(mean=9))), theory="message_passing")
    with pytest.raises(Unsupported, match="different strengths"):
        ec.outbreak_chance(REGULAR, ec.Model("covid", contacts=3))
    for kind, cause in (("complex_contagion", "wait for several neighbours"), ("rumour", "no course of its own")):
        with pytest.raises(NoThreshold, match=cause):
            ec.threshold(REGULAR, ec.Model(kind))
    with pytest.raises(ValueError, match="at rates this high"):
        ec.predict(REGULAR, ec.Model("covid", transmission=1e6), steps=100)
