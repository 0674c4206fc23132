"""Fits to several series with changing transmission: `python -m benchmarks.surveillance [calibration|time]`.

`tristan FILE` takes fitR's daily cases of 1971, and `who FILE` the WHO's table of daily COVID-19 counts.
"""

import sys
import time
import warnings
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

import epicore as ec
from benchmarks.compare import header, row
from epicore.studies.fitting._backtest import weighted_interval_score
from epicore.studies.fitting._drift import PACES
from epicore.studies.fitting._forecast import HUB_LEVELS
from epicore.studies.fitting._renewal import renewal_curves

TOWN = ec.Scenario(network="erdos_renyi", nodes=600, mean_degree=10, model="SIR", recovery=0.2, unit="day", initial=10)
DELAY = ec.Duration("gamma", mean=3, sd=1.5)
PRIORS = {"transmission": (0.025, 0.06), "found": (0.2, 0.9)}
SEEN, AHEAD, RT_DAYS = 28, 7, [7, 14, 21, 28]


def quiet_fit(scenario: ec.Scenario, observed: Any, **options: Any) -> ec.Fit:
    with warnings.catch_warnings(action="ignore"):
        return ec.fit(scenario, observed, progress=False, **options)


def outbreak(scenario: ec.Scenario, found: float, rng: np.random.Generator) -> tuple[ec.Runs, Any, Any]:
    """With its late and partial reports of cases, and its recoveries, of which half are counted."""
    runs = ec.run(
        scenario.replace(runs=1, network_seed=1, counted="new_cases", delay=DELAY, reporting=found), workers=1
    )
    return runs, rng.poisson(runs.counted()[0]), rng.poisson(runs.entered("R")[0] / 2)


def two_series(cases: Any, recovered: Any) -> dict[str, ec.Observed]:
    return {
        "new_cases": ec.Observed(cases, reporting="found", delay=DELAY),
        "new_R": ec.Observed(recovered, reporting=0.5),
    }


def held(number: int, **options: Any) -> dict[str, Any]:
    """Whether each 90% interval holds the truth, for an outbreak whose settings and drift come from the priors."""
    rng = np.random.default_rng(number)
    transmission, found = (rng.uniform(*bounds) for bounds in PRIORS.values())
    logs = np.append(0, rng.normal(0, rng.choice(PACES), (SEEN + AHEAD) // 7).cumsum())
    forcing = ec.ByTime(dict(zip(range(0, SEEN + AHEAD + 1, 7), np.exp(logs), strict=True)), between="linear")
    truth = TOWN.replace(transmission=transmission, forcing=forcing, steps=SEEN + AHEAD, seed=number + 2)
    runs, cases, recovered = outbreak(truth, found, rng)
    observed = two_series(cases[: SEEN + 1], recovered[: SEEN + 1])
    fit = quiet_fit(TOWN, observed, vary=PRIORS, changing=7, seed=number, workers=1, **options)
    new, earlier = renewal_curves(runs, truth)[:, 0, RT_DAYS]

    def within(table: pd.DataFrame, values: Any) -> Any:
        return (table["low"] <= values) & (values <= table["high"])

    # Counts tie, so the truth's rank among those that equal it is drawn.
    ahead = fit.forecast(AHEAD, workers=1).counts[:, [SEEN + 2, SEEN + AHEAD]] - cases[[SEEN + 2, SEEN + AHEAD]]
    rank = (ahead < 0).mean(axis=0) + rng.random(2) * (ahead == 0).mean(axis=0)
    rt = fit.rt(workers=1).loc[RT_DAYS]
    is_defined = rt["value"].notna().to_numpy() & (earlier >= 1)
    return {
        "Share reported": [within(fit.summary().loc["found"], found)],
        "Transmission, weekly": within(fit.transmission().iloc[::7], transmission * np.exp(logs[:-1])).tolist(),
        "Rt, weekly": within(rt[is_defined], new[is_defined] / earlier[is_defined]).tolist(),
        "Count, 2 days ahead": [0.05 <= rank[0] <= 0.95],
        "7 days ahead": [0.05 <= rank[1] <= 0.95],
        "Converged": [fit.converged],
        "Plausible": [fit.checks.plausible],
    }


def calibration(outbreaks: str = "100", draws: str = "") -> None:
    hits: dict[str, list[bool]] = {}
    for number in range(int(outbreaks)):
        for key, own in held(number, draws=int(draws) if draws else None).items():
            hits.setdefault(key, []).extend(own)
        print(number, [round(float(np.mean(each or [0])), 3) for each in hits.values()], file=sys.stderr)
    header(*hits)
    row(*(f"{np.mean(each):.0%} of {len(each)}" for each in hits.values()))


def timing() -> None:
    city = TOWN.replace(nodes=10_000, initial=20)
    forcing = ec.ByTime({0: 1, 21: 1.1, 35: 0.55, 56: 0.6, 77: 1.2}, between="linear")
    truth = city.replace(transmission=0.04, forcing=forcing, steps=100, seed=2)
    runs, cases, recovered = outbreak(truth, 0.4, np.random.default_rng(1))
    began = time.perf_counter(), time.process_time()
    vary = {"found": (0.05, 1), "transmission": (0.01, 0.2)}
    fit = quiet_fit(city, two_series(cases, recovered), vary=vary, changing=7, seed=1)
    seconds = time.perf_counter() - began[0], time.process_time() - began[1]
    print(f"{runs.cases[0]:,} cases: {seconds[0]:.0f} s, or {seconds[1]:.0f} s of CPU; {fit.checks}\n{fit}")
    print(fit.transmission().assign(truth=0.04 * forcing.at(np.arange(101))).iloc[::7].round(4))


def tristan(path: str) -> None:
    """284 islanders who all meet, with and without reinfection."""
    cases, wait = ec.read_counts(path), ec.Duration
    moves = [
        ec.Transition("S", "E", by="I"),
        ec.Transition("E", "I", after=wait("exponential", mean=2)),
        ec.Transition("I", "T", after=wait("exponential", mean="ill")),
        ec.Transition("T", {"R": "protected", "S": "rest"}, after=wait("gamma", mean="spared", shape=5)),
    ]
    model = ec.Model(moves, parameters={"ill": 2, "protected": 1, "spared": 12}, time="continuous", unit="day")
    island = ec.Scenario(network="complete", nodes=284, model=model, initial=2, counted="new_I", lead=0)
    vary = {"transmission": stats.loguniform(0.003, 0.06), "ill": (1, 5), "reporting": (0.4, 1)}
    for name, more in {"Lasting immunity": {}, "Reinfection": {"protected": (0, 1), "spared": (5, 25)}}.items():
        fit = quiet_fit(island, cases, vary=vary | more, noise="negative_binomial", seed=1)
        table, second = fit.table, fit.table.iloc[22:]
        inside = table["observed"].between(table["observed_low"], table["observed_high"]).mean()
        print(f"{name}: {fit.checks}\n{fit}\nThe 90% band holds {inside:.0%} of the counts.")
        print(f"From day 22 on: {second['observed'].sum():.0f} cases, and medians of {second['median'].sum():.0f}.\n")


def filtered_score(counts: Any, origins: Any, size: int = 200_000) -> float:
    """The mean score of the same model and priors as in `who`, from a particle filter on the exact likelihood.

    It uses neither `fit` nor an engine. On a large random network it is enough to count the infectious links.
    """
    rng, delays, scores = np.random.default_rng(1), DELAY.rounded_chances(1, 12), []

    def step(day: int, fixed: Any, state: Any) -> Any:
        (transmission, _, pace), (before, after, well, exposed, links, *recent) = fixed, state
        if day % 7 == 1:
            before, after = after, after * np.exp(rng.normal(0, pace))
        chance = np.minimum(transmission * (before + (after - before) * ((day - 1) % 7) / 7), 1)
        used, ill = rng.binomial(links.astype(int), chance), rng.binomial(exposed.astype(int), 0.3)
        new = np.minimum(rng.binomial(used, well / 10_000), well)
        links = rng.binomial(links.astype(int) - used, 0.75) + rng.poisson(10 * ill)
        return np.array([before, after, well - new, exposed + new - ill, links, new, *recent[:-1]])

    def noise(fixed: Any, state: Any) -> Any:
        return stats.nbinom(fixed[1], fixed[1] / (fixed[1] + delays @ state[5:] + 1e-6))

    fixed = np.array([rng.uniform(0.02, 0.25, size), 200 ** rng.random(size), rng.choice(PACES, size)])
    state = np.outer([1, 1, 9980, 0, 200, 20, *[0] * 11], np.ones(size))
    for day in range(max(origins) + 1):
        state = step(day, fixed, state) if day else state
        weights = noise(fixed, state).pmf(counts[day]).cumsum()
        kept = np.searchsorted(weights, weights[-1] * (np.arange(size) + rng.random()) / size)
        fixed, state = fixed[:, kept], state[:, kept]
        some, ahead = fixed[:, ::20], state[:, ::20]
        for later in range(day + 1, day + 8) if day in origins else ():
            drawn = noise(some, ahead := step(later, some, ahead)).rvs(random_state=rng)
            scores.append(weighted_interval_score(np.quantile(drawn, HUB_LEVELS), counts[later]))
    return float(np.mean(scores))


def who(path: str, country: str = "Iceland") -> None:
    """The first eight weeks, on a network that is far smaller than the country."""
    cases = ec.read_counts(path, only=country, column="New_cases").iloc[:56]
    people = TOWN.replace(nodes=10_000, model="SEIR", incubation=0.3, recovery=0.25, initial=20)
    observed = {"new_cases": ec.Observed(cases, delay=DELAY, noise="negative_binomial")}
    fit = quiet_fit(people, observed, vary={"transmission": (0.02, 0.25)}, changing=7, seed=1)
    print(fit, fit.checks, fit.rt().iloc[::7].round(2), sep="\n")
    found = ec.backtest(fit, 7, origins=5, progress=False)
    print(found, found.table.groupby(["origin", "model"])[["observed", "median", "in_90", "wis"]].mean(), sep="\n")
    exact = filtered_score(cases.to_numpy(), range(20, 49, 7)) / found.summary()["wis"].iloc[-1]
    print(f"On the exact likelihood, the relative score is {exact:.2f}.")


if __name__ == "__main__":
    parts: dict[str, Any] = {"calibration": calibration, "time": timing, "tristan": tristan, "who": who}
    for part in sys.argv[1:2] or ["calibration", "time"]:
        parts[part](*sys.argv[2:])
