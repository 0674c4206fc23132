"""`fit`: rounds of simulation, each drawn closer to the settings that the data allow."""

import warnings
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np
import param

from epicore._base import Doubt, Floats, check, declare, generator, resolve_seed, unknown
from epicore.scenario import Scenario, Source, checked_scenario
from epicore.studies.sweeps import scenarios_on
from ._data import NOISES, placed_counts, refuse_unsaid_arrivals
from ._matching import Match, matched, strangeness
from ._priors import checked_priors
from ._problem import RUNS, WIDER, Problem, Proposal, Simulated, with_settings
from ._result import Checks, Fit, band_of

_SAMPLES = 1000
_FEWEST_ROUNDS = 3
_ENOUGH = 100  # Independent draws, in effect.
_TOO_STRANGE = 1.25
_DRAWS = declare(param.Integer, None, "Draws", "Settings tried in each round.", bounds=(50, 20_000))
_ROUNDS = declare(param.Integer, 8, "Rounds", "The most rounds.", bounds=(1, 50))


def fit(
    scenario: Scenario,
    observed: Any,
    *,
    vary: Mapping[str, Any],
    measure: str | None = None,
    noise: str | None = None,
    dispersion: float | None = None,
    reporting: float | str | None = None,
    period: float | None = None,
    start_date: Any = None,
    draws: int | None = None,
    rounds: int = 8,
    seed: int | None = None,
    network: Source = None,
    workers: int | None = None,
    cluster: Any = None,
    progress: bool = True,
) -> Fit:
    """Estimate some settings of `scenario` from the counts of an outbreak, allowing for the chance in the outbreak.

    `observed` is a sequence from step 0, or a Series by step, date or week, with None or NaN in a gap; or an earlier
    `Fit`, for its counts. `vary` gives each setting to estimate its prior: a pair of bounds, or a scipy distribution.
    It takes any number that `Scenario.replace` does, among them "reporting", "dispersion" and "lead".

    The scenario says how the counts were observed, and these arguments replace its keys. `measure` is its `counted`: a
    state such as "I", "infectious" (if unset), "new_cases", "cases" (so far), or entries to a state, as "new_H". A
    count is that times `reporting`, with `noise` that is "poisson" or, with a `dispersion`, "negative_binomial"; the
    dispersion is then estimated if not given. New cases are counted over a `period`, by default the time between
    counts. Step 0 is `start_date`, or else where the first count begins.

    Each of at most `rounds` rounds tries so many `draws` of the settings. The same `seed` gives the same result on
    any `workers` or `cluster`, which are as in `sweep`, like `network` and `progress`. It warns of the fit's `notes`.
    """
    from tqdm import tqdm

    keys = {
        "counted": measure,
        "dispersion": dispersion,
        "reporting": reporting,
        "period": period,
        "start_date": start_date,
    }
    keys = {key: value for key, value in keys.items() if value is not None}
    for key in keys.keys() & (vary if isinstance(vary, Mapping) else ()):
        raise ValueError(f"{key} is both given and varied; choose one")
    scenario = checked_scenario(scenario).replace(**keys)
    options: dict[str, Any] = {"noise": noise, "draws": draws, "rounds": rounds, "seed": seed, "network": network}
    with tqdm(desc="Fit", unit="draw", disable=not progress, delay=0.5) as bar:
        *_, result = fit_rounds(
            scenario, observed, vary, **options, workers=workers, cluster=cluster, progress=bar.update
        )
    for note in result.notes:
        warnings.warn(Doubt(note), stacklevel=2)
    return result


def _problem(scenario: Scenario, observed: Any, vary: Any, noise: str | None, seed: int | None) -> Problem:
    if isinstance(vary, Mapping) and "lead" in vary and scenario.lead is None:
        scenario = scenario.replace(lead=0)
    if isinstance(observed, Fit):
        data, observation = observed.problem.observed, observed.problem.scenario.observation
        if (scenario.clock, scenario.observation.measure) != (observed.problem.scenario.clock, observed.measure):
            raise ValueError("that fit's counts are of another measure, or in other time; give the counts themselves")
    else:
        refuse_unsaid_arrivals(observed, scenario.counted)
        data, observation = placed_counts(observed, scenario.clock, scenario.observation)
    scenario = scenario.replace(
        counted=observation.measure, period=observation.period, start_date=observation.start_date
    )
    if noise is not None and (not isinstance(noise, str) or noise not in NOISES):
        raise unknown("noise", noise, NOISES)
    priors = checked_priors(vary, scenario)
    is_dispersed = scenario.dispersion or "dispersion" in priors
    if noise == "poisson" and is_dispersed:
        raise ValueError("Poisson noise has no dispersion; use noise='negative_binomial', or leave it out")
    if noise == "negative_binomial" and not is_dispersed:
        from scipy.stats import loguniform

        priors |= checked_priors({"dispersion": loguniform(1, 200)}, scenario)
    if {"r0", "transmission"} <= priors.keys():
        raise ValueError("r0 sets the transmission, so only one of the two can be varied")
    problem = Problem(scenario, data, priors, resolve_seed(seed))
    middle = {key: values.item() for key, values in problem.settings(np.zeros((1, len(priors)))).items()}
    scenarios_on(with_settings(scenario, middle), {key: (value,) for key, value in middle.items()}, 1)
    return problem


def fit_rounds(
    scenario: Scenario,
    observed: Any,
    vary: Mapping[str, Any],
    *,
    noise: str | None = None,
    draws: int | None = None,
    rounds: int = 8,
    seed: int | None = None,
    network: Source = None,
    workers: int | None = None,
    cluster: Any = None,
    progress: Callable[[], Any] = lambda: None,
) -> Iterator[Fit]:
    """The fit so far, after each round. `progress` is called after each draw; the rest is as in `fit`."""
    problem = _problem(scenario, observed, vary, noise, seed)
    size, source = len(problem.priors), scenario.fetched(network)
    draws, running = check("draws", _DRAWS, draws) or 150 * (size + 1), {"workers": workers, "cluster": cluster}
    proposals, parts = [Proposal(np.zeros(size), np.eye(size))], []
    before = proposals[0]
    for number in range(check("rounds", _ROUNDS, rounds)):
        rng = generator(problem.seed, "study", 3, number)
        parts.append(
            problem.simulate(proposals[-1].draw(draws, rng), (number,), source, running | {"progress": progress})
        )
        # Every round is kept, weighted as a draw from the mixture of all proposals (Cornuet and others 2012).
        pool = Simulated(*map(np.concatenate, zip(*parts, strict=True)))
        weights = 1 / np.mean([proposal.density(pool.scores) for proposal in proposals], axis=0)
        plausible = strangeness(pool.offsets, rng) < _TOO_STRANGE
        match = matched(pool.offsets, pool.scores, weights, rng, plausible)
        estimate = _moments(match)
        effective = 1 / np.square(np.bincount(match.places // RUNS, match.weights)).sum()
        converged = number + 1 >= _FEWEST_ROUNDS and effective >= _ENOUGH and _alike(before, estimate)
        proposals.append(Proposal(estimate.mean, WIDER * estimate.covariance))
        scores = match.values[match.drawn(_SAMPLES, rng)]
        band = band_of(problem, pool, weights, rng, plausible)[0]
        checks = Checks(bool(converged), plausible, float(effective), number + 1, len(weights))
        yield Fit(problem, scores, band, checks, source)
        if converged:
            return
        before = estimate


def _moments(match: Match) -> Proposal:
    mean = match.weights @ match.values
    centred: Floats = match.values - mean
    return Proposal(mean, (centred.T * match.weights) @ centred + 1e-8 * np.eye(len(mean)))


def _alike(before: Proposal, after: Proposal) -> bool:
    """Whether the last round left each setting's mean within a quarter of its sd, and that sd within a fifth."""
    old, new = (np.sqrt(np.diag(each.covariance)) for each in (before, after))
    return bool((np.abs(after.mean - before.mean) < new / 4).all() and (np.abs(np.log(new / old)) < 0.2).all())
