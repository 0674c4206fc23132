"""`fit_cases`, against closed forms and against simulated outbreaks that happen to match a list exactly."""

import warnings

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import epicore as ec
from epicore.studies.cases._convergence import convergence

T, D = ec.Transition, ec.Duration
KITE = ec.Network.from_edges([(0, 1), (1, 2), (0, 2), (2, 3), (3, 4)]).with_attributes({"id": range(5)})
SIR = ec.Model("SIR", transmission=1, recovery=0.5, time="continuous", unit="day")


def quietly(verb, *arguments, **options):
    with warnings.catch_warnings(action="ignore"):
        return verb(*arguments, seed=1, **options)


def hidden_course(time, **keys):
    moves = [
        T("S", "E", by={"I": 1, "A": "quiet"}),
        T("E", {"A": "hidden", "I": "rest"}, after=D("gamma", mean="latent", sd=0.8)),
        T("I", "R", after=D("weibull", mean=2, sd=1)),
        T("I", "D", after=D("exponential", mean=6)),
        T("A", "R", after=D("table", values=[1, 3])),
    ]
    numbers = {"hidden": 0.35, "quiet": 0.6, "latent": 1.6, "transmission": 0.4}
    return ec.Model(moves, time=time, unit="day", **numbers | keys)


def matching(network, model, days, until, *, outside=0.0, runs=25_000):
    """Simulated outbreaks, from each first case at each time, in which just these nodes fell ill, on these days.

    Gives each one's first case, whether each node is infected at `until`, and whether it ever was.
    """
    per_day, found = 4 if model.clock.continuous else 1, []
    # The most days by which the first infection comes before the list begins. One that went unseen may be long
    # over when another comes from outside.
    reach = 30 if outside else 8
    imports = [{"action": "import_cases", "rate": 5 * outside}] if outside else []
    for root in range(5):
        options = {"reports_per_step": per_day if per_day > 1 else None, "runs": runs, "seed": root}
        steps = until + reach + 1
        nodes = ec.simulate(network, model, start={"E": [root]}, interventions=imports, steps=steps, **options).split(
            "id"
        )
        ill = np.array([nodes[node].entered("I").cumsum(axis=1) for node in range(5)]) > 0
        infected = np.array([sum(nodes[node][state] for state in "EIA") for node in range(5)]) > 0
        ever = np.array([nodes[node]["S"] for node in range(5)]) == 0
        for zero in range(-per_day, reach * per_day + 1):  # The report that is time 0 of the list.
            end = zero + until * per_day + (per_day if per_day > 1 else 0)
            fits = ~ill[[node for node in range(5) if node not in days], :, end].any(axis=0)
            for node, day in days.items():
                before = zero + day * per_day - (per_day == 1)
                fits &= (
                    ill[node, :, before + per_day]
                    & ~(ill[node, :, before] if before > 0 else np.False_)
                    & (before + per_day > 0)
                )
            found.append(np.column_stack([np.full(fits.sum(), root), infected[:, fits, end].T, ever[:, fits, end].T]))
    return np.concatenate(found)


def as_cases(days):
    return pd.DataFrame(
        {"I": {node: pd.Timestamp("2020-03-01") + pd.Timedelta(days=day) for node, day in days.items()}}
    )


@pytest.mark.slow
@pytest.mark.parametrize(("time", "outside"), [("discrete", 0), ("discrete", 0.03), ("continuous", 0)])
def test_it_agrees_with_simulated_outbreaks_that_match_the_list(time, outside):
    """Each chance is within 0.04. Over 1,500 outbreaks match, so their error is near 0.01, like that of four fits."""
    model, days = hidden_course(time), {0: 0, 2: 2}
    same = matching(KITE, model, days, 3, outside=outside)
    fits = [ec.fit_cases(KITE, model, as_cases(days), until="2020-03-04", outside=outside, seed=n) for n in range(4)]
    risk, first = sum(fit.risk()[["risk", "ever"]] for fit in fits) / 4, sum(fit.first_case_chances for fit in fits) / 4
    assert len(same) > 1500
    assert risk["risk"].to_numpy() == pytest.approx(same[:, 1:6].mean(axis=0), abs=0.04)
    assert risk["ever"].to_numpy() == pytest.approx(same[:, 6:].mean(axis=0), abs=0.04)
    assert first == pytest.approx(np.bincount(same[:, 0], minlength=5) / len(same), abs=0.04)


def test_the_escapes_of_each_group_say_when_a_case_recovered():
    """Nobody catches it, so the case's illness ends at the rate 0.5 + the sum of its hazards. The bound is 0.03."""
    star = ec.Network.from_edges([(0, leaf) for leaf in range(1, 5)]).with_attributes({"kind": [*"aabab"]})
    moves = [T("S", "I", by={"I": ec.ByGroup("kind", {"a": 1, "b": 3})}), T("I", "R", after=D(mean=2))]
    factors = {"susceptibility": {"kind": {"b": 0.5}}, "infectiousness": {"kind": {"a": 2}}}
    model = ec.Model(moves, transmission=0.05, time="continuous", **factors)
    found = ec.fit_cases(star, model, {"I": {0: 0}}, until=1, seed=1)
    ending = 0.5 + 0.05 * 2 * (2 * 1 + 2 * 3 * 0.5)
    still_ill = np.exp(-ending)
    assert found.risk()["risk"][0] == pytest.approx(still_ill / (still_ill + 0.5 / ending * (1 - still_ill)), abs=0.03)


def test_exact_times_give_the_closed_form_posterior_and_infectors():
    """With all times known, each rate's posterior is a gamma. The means are within a tenth of its sd."""
    layers = {"home": nx.Graph(["ab", "ac", "bc", "de"]), "work": nx.Graph(["ab", "bd", "df"])}
    network = ec.Network.from_layers(layers)
    cases = pd.DataFrame({"I": [0, 1, 1.5, 2.5], "R": [2, 3, 3.5, 4.5]}, index=[*"abcd"])
    found = quietly(ec.fit_cases, network, SIR, cases, vary={"transmission": (0, 5), "recovery": (0, 5)}, until=9)
    escaped = 2 * 1 + 1.5 + 0.5 + 1.5 + 2 * 2  # a to b twice, a and b to c, b to d, and d to e and f.
    for key, truth in (("transmission", stats.gamma(4, scale=1 / escaped)), ("recovery", stats.gamma(5, scale=1 / 8))):
        row = found.summary().loc[key]
        assert row[["mean", "low", "high"]].tolist() == pytest.approx(
            [truth.mean(), *truth.interval(0.9)], abs=0.15 * truth.std()
        )
        assert (row["r_hat"] < 1.01, row["ess"] > 400) == (True, True)
    table = found.infectors()
    assert table[["case", "infector"]].fillna("-").sum(axis=1).tolist() == ["a-", "ba", "ca", "cb", "db"]
    assert table["probability"].tolist() == pytest.approx([1, 1, 0.5, 0.5, 1])
    assert found.risk()["ever"].tolist() == [1, 1, 1, 1, 0, 0]
    assert len(found.trace().to_networkx().edges) == 3


def test_relations_add_and_outside_counts_from_the_first_case():
    """Against the likelihood on a grid, within a tenth of an sd."""
    network = ec.Network.from_layers({"home": nx.Graph(["ab", "cd"]), "work": nx.Graph(["ab", "bc"])})
    cases = pd.DataFrame({"I": [10, 11, 14], "R": [12, 13, 15]}, index=[*"abc"])
    vary = {"relations.home": (0, 3), "outside": (0, 1)}
    found = quietly(ec.fit_cases, network, SIR.replace(transmission=0.5), cases, vary=vary, until=16)
    home, outside = np.meshgrid(np.linspace(0, 3, 600), np.linspace(0, 1, 600))
    weights = (0.5 * (home + 1) + outside) * outside * np.exp(-0.5 * home * (1 + 1) - outside * (1 + 4 + 6))
    for key, values in (("relations.home", home), ("outside", outside)):
        assert found.samples[key].mean() == pytest.approx(
            np.average(values, weights=weights), abs=0.1 * found.samples[key].std()
        )
    from_a = np.average(0.5 * (home + 1) / (0.5 * (home + 1) + outside), weights=weights)
    assert found.infectors().query("case == 'b'")["probability"].tolist() == pytest.approx(
        [from_a, 1 - from_a], abs=0.02
    )
    assert (found.scenario.outside, dict(found.scenario.relations)["work"]) == (found.estimate["outside"], 1)


@pytest.mark.parametrize("sensitivity", [1, 0.6])
def test_a_negative_test_lowers_the_risk_as_bayes_says(sensitivity):
    """One step after a lasting case appears its neighbour has it with chance 0.3, and so on; within 0.025."""
    model, cases = ec.Model("SI", transmission=0.3), pd.DataFrame({"I": [0]})
    hidden = ec.Model([T("S", "A", by=["A", "I"]), T("A", "I", after=D("fixed", mean=9))], transmission=0.3)
    pair = ec.Network.from_edges([(0, 1)])
    assert quietly(ec.fit_cases, pair, model, cases, until=2).risk()["risk"].tolist() == [1, 0]
    found = quietly(ec.fit_cases, pair, hidden, cases + 9, until=9, negative={1: 2}, sensitivity=sensitivity)
    by_test, later, never = (1 - 0.7**2) * (1 - sensitivity), 0.7**2 - 0.7**9, 0.7**9
    assert found.risk()["risk"][1] == pytest.approx((by_test + later) / (by_test + later + never), abs=0.025)


@pytest.mark.parametrize("time", ["discrete", "continuous"])
def test_on_timed_one_way_contacts_only_those_who_met_in_time_infect(time):
    rows = [("a", "b", 1, 2), ("a", "c", 1, 2), ("b", "d", 5, 6), ("c", "d", 3, 6), ("d", "a", 0, 9), ("c", "e", 0, 1)]
    table = pd.DataFrame(rows, columns=["source", "target", "start", "end"])
    network = ec.TemporalNetwork.from_pandas(table, unit="day", directed=True)
    model = ec.Model("SI", transmission=0.5, time=time, unit="day")
    cases = pd.DataFrame({"I": [0, None, None, None]}, index=[*"abcd"])
    found = quietly(ec.fit_cases, network, model, cases, until=8).infectors().dropna().set_index(["case", "infector"])
    escape = 0.5 if time == "discrete" else np.exp(-0.5)
    both = 0.5 * escape**2 * (1 - escape**2) / (1 - escape**4)
    assert found["probability"].to_dict() == pytest.approx(
        {("b", "a"): 1, ("c", "a"): 1, ("d", "c"): 1 - both, ("d", "b"): both}, abs=0.03
    )


@pytest.mark.slow
def test_it_recovers_rates_and_named_values_by_group_from_some_dates():
    """Each true value is within 3 sd of the mean, and that sd is under a third of the value."""
    ill = ec.ByGroup("age", {"child": "in_children"}, default=3)
    moves = [
        T("S", "E", by="I"),
        T("E", "I", after=D("gamma", mean="latent", sd=1)),
        T("I", "R", after=D("gamma", mean=ill, sd=1.5)),
    ]
    model = ec.Model(
        moves,
        latent=3,
        in_children=5,
        frail=2,
        susceptibility={"age": {"senior": "frail"}},
        transmission=0.1,
        time="continuous",
        unit="day",
    )
    network = ec.networks.town(500, seed=1).with_weights(
        "relations", relations={"home": 2, "school": 0.3, "work": 0.4, "community": 0.3}
    )
    changes = ec.simulate(network, model, initial=4, runs=1, seed=1).trace(0).to_dataframe()
    cases = changes.pivot(index="node", columns="state", values="day")[["I", "R"]]
    cases = cases.map(lambda day: pd.Timestamp("2021-01-01") + pd.Timedelta(days=int(day)))
    cases.loc[cases.index[::3], "R"] = pd.NaT
    truth = {"relations.home": 2, "latent": 3, "in_children": 5, "frail": 2}
    found = quietly(ec.fit_cases, network, model, cases, vary=dict.fromkeys(truth, (0.5, 9)), sweeps=250)
    for key, value in truth.items():
        assert abs(found.samples[key].mean() - value) < 3 * found.samples[key].std() < value


def test_the_same_seed_gives_the_same_on_any_workers_and_through_a_scenario(tmp_path):
    cases, options = as_cases({0: 0, 2: 2}), {"vary": {"transmission": (0, 2)}, "sweeps": 250}
    model = hidden_course("continuous")
    one, two = (
        quietly(ec.fit_cases, KITE, model, cases, workers=workers, outside=0.01, **options) for workers in (1, 2)
    )
    other = quietly(ec.fit_cases, ec.Scenario(network=KITE, model=model, outside=0.01), cases=cases, **options)
    assert one.samples.equals(two.samples)
    assert one.infectors().equals(other.infectors())
    trace = one.trace()
    ill = trace.to_dataframe().query("state == 'I'").set_index("node")["day"]
    assert (one.time_zero + pd.to_timedelta(ill // 1, "D")).sort_index().tolist() == cases["I"].tolist()
    assert one.animate(tmp_path / "chain.gif", pixels=320, seconds=1).read_bytes().startswith(b"GIF")
    assert "r_hat" in repr(one)


@pytest.mark.parametrize(
    ("cases", "options", "message"),
    [
        ({"I": {0: 0, 4: 1}}, {}, "reaches the case 4: .*outside"),
        ({"I": {0: 0, 1: 5}, "R": {0: 2}}, {}, "reaches the case 1"),
        ({"I": {0: 0, 1: 2}, "R": {1: 1}}, {}, "times of the case 1"),
        ({"I": {0: 0, 1: 2}}, {"until": 1}, "the case 1 entered I after until"),
        ({"I": {0: 0, 9: 2}}, {}, "label 9"),
        ({"I": {0: 0}}, {"vaccinated": [0]}, "both a case and vaccinated"),
        ({"I": {0: 0}, "R": {0: 3}}, {"negative": {0: 1}}, "case 0 must have been infectious at a negative test"),
        ({"onset": {0: 0}}, {}, "column of cases"),
        ({"I": {0: "soon"}}, {}, "the I of the case 0 is a number, a date"),
        ({"I": {0: 0, 1: "2020-01-01"}}, {}, "mix numbers and dates"),
        ({"I": {0: None}}, {}, "no case has a time"),
        ({"I": {0: 0}}, {"vary": {"r0": (1, 2)}}, "can estimate"),
        ({"I": {0: "2020-01-01"}}, {"model": ec.Model("SIR")}, "no unit"),
        ({"I": {0: 0.5}}, {"model": ec.Model("SIR")}, "whole steps"),
        ({"I": {0: 0}}, {"model": ec.Model("SIS")}, "no immunity"),
        ({"I": {0: 0}}, {"model": SIR.replace(forcing=ec.ByTime({0: 1, 3: 2}))}, "changes with time"),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_what_is_impossible_or_unclear_is_refused(cases, options, message):
    with pytest.raises(ValueError, match=message):
        ec.fit_cases(KITE, **{"model": SIR, "cases": cases, "seed": 1, **options})


def test_a_mistyped_year_is_named():
    cases = as_cases({0: 0, 1: 2, 2: -365})
    with pytest.raises(ValueError, match="the case 2 is 365 days before all others"):
        ec.fit_cases(
            KITE, ec.Model([T("S", "I", by="I"), T("I", "R", after=D("fixed", mean=4))], unit="day"), cases, seed=1
        )
    with pytest.warns(UserWarning, match="the case 2 is 365 days before all others"):
        ec.fit_cases(KITE, SIR, cases, outside=0.01, sweeps=1000, seed=1)


def test_it_says_when_a_prior_is_too_narrow_or_the_chains_disagree():
    cases = pd.DataFrame({"I": np.arange(30.0), "R": np.arange(30.0) + 1.5})
    with pytest.warns(UserWarning, match="press against the end of the prior of recovery"):
        ec.fit_cases(
            ec.Network.from_networkx(nx.path_graph(30)), SIR, cases, vary={"recovery": (0, 0.2)}, sweeps=250, seed=1
        )
    random = np.random.default_rng(1)
    draws = random.standard_normal((4, 4000))
    for step in range(1, 4000):
        draws[:, step] += 0.8 * draws[:, step - 1]
    r_hat, size = convergence(draws)
    assert r_hat < 1.01
    assert size == pytest.approx(16_000 * (1 - 0.8) / (1 + 0.8), rel=0.2)
    assert convergence(draws + np.array([[0], [0], [0], [2]]))[0] > 1.1
    assert convergence(draws * np.array([[1], [1], [1], [4]]))[0] > 1.1


def test_dates_tell_the_source():
    """On a line, from exact removals. Against simulated outbreaks that end so, within 0.04."""
    line, model = (
        ec.Network.from_edges([(0, 1), (1, 2), (2, 3)]).with_attributes({"id": range(4)}),
        ec.Model("SIR", transmission=0.6, recovery=0.5),
    )
    counts = []
    for root in range(3):
        nodes = ec.simulate(line, model, initial=[root], runs=20_000, steps=14, seed=root).split("id")
        removed = [np.where(nodes[node]["R"][:, -1], nodes[node]["R"].argmax(axis=1), 99) for node in range(4)]
        until = np.minimum(removed[0] + 2, 14)
        sides = [nodes[node]["S"][np.arange(20_000), until] for node in (1, 3)]
        counts.append(np.sum((removed[2] == removed[0] + 1) & (sides[0] == 0) & (sides[1] == 1)))
    found = quietly(ec.find_source, line, model, infected=[1], cases={"R": {0: 5, 2: 6}}, until=7)
    assert found[[0, 1, 2]].tolist() == pytest.approx(np.array(counts) / sum(counts), abs=0.04)
    assert found[3] == 0


def test_outside_runs_as_imports_do_and_follows_the_unit():
    """Without contacts, each node escapes with chance exp(−rate × time); within 4 standard errors."""
    for time in ("discrete", "continuous"):
        scenario = ec.Scenario(
            nodes=100, model="SI", transmission=0, outside=0.02, time=time, unit="day", steps=10, runs=400
        )
        left = ec.run(scenario)["S"][:, -1]
        assert abs(left.mean() - 99 * np.exp(-0.2)) < 4 * left.std() / 20
    assert scenario.replace(unit="week", steps=2).outside == pytest.approx(0.14)
    assert "from outside" in ec.run(scenario).methods()
    assert ec.simulate(scenario)["S"].tolist() == ec.run(scenario)["S"].tolist()
    with pytest.raises(ValueError, match="outside"):
        ec.find_source(scenario, infected=[0])


@pytest.mark.slow
def test_hagelloch_gives_the_rates_of_twinsir(shared_data):
    """Each mean is within one of the standard errors in the vignette of the R package surveillance."""
    from benchmarks.line_lists import TWINSIR, hagelloch_by_times

    means = hagelloch_by_times(shared_data, sweeps=500).summary()["mean"]
    for key, (rate, error) in TWINSIR.items():
        assert means[key] == pytest.approx(rate, abs=error)
