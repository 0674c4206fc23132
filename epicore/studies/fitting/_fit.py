"""`fit`: rounds of simulation, each drawn closer to the settings that the data allow."""

import itertools
import math
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import param

from epicore._base import Doubt, Floats, check, declarations, declare, generator, resolve_seed
from epicore.scenario import Fetched, Scenario, Source, checked_scenario
from epicore.studies.sweeps import scenarios_on
from ._bands import Outbreaks, as_counted, band_of, matching_outbreaks, moved_outbreaks
from ._drift import MOST_KNOTS, Drift
from ._linear import first_proposal, linearised, towards
from ._matching import Match, Proposal, matched, strangeness
from ._observed import checked_noise, dispersion_name, is_several, named_series, streams_of
from ._priors import checked_priors
from ._problem import RUNS, Problem, Simulated, own_names, with_settings
from ._result import Checks, Fit

_SAMPLES = 1000
_FEWEST_ROUNDS = 3
_ENOUGH = 100  # An effective sample size.
_AROUND = 1.5  # A proposal's variance, as a multiple of that of the draws that matched.
_TOO_STRANGE = 1.25
_TOO_FAR = 4.0  # A `Linearised.misfit`.
_MOST_SETTINGS, _MOST_SERIES = 8, 2  # Of a fit by matching, which gives the narrower intervals where it can be used.
_LINEAR_DRAWS = 100
ROUNDS = 12
_CHANGING = declare(param.Integer, None, "", "", noun="a number of steps", bounds=(1, 10**6))
_DRAWS = declare(param.Integer, None, "Draws", "Settings tried in each round.", bounds=(50, 20_000))
_ROUNDS = declare(param.Integer, ROUNDS, "Rounds", "The most rounds.", bounds=(1, 50))


def fit(
    scenario: Scenario,
    observed: Any,
    *,
    vary: Mapping[str, Any],
    changing: int | None = None,
    measure: str | None = None,
    noise: str | None = None,
    dispersion: float | None = None,
    reporting: float | str | None = None,
    period: float | None = None,
    start_date: Any = None,
    draws: int | None = None,
    rounds: int = ROUNDS,
    seed: int | None = None,
    network: Source = None,
    workers: int | None = None,
    cluster: Any = None,
    progress: bool = True,
) -> Fit:
    """Estimate some settings of `scenario` from the counts of an outbreak, allowing for the chance in the outbreak.

    `observed` is a sequence from step 0, or a Series by step, date or week, with None or NaN in a gap; or an
    `Observed`; or several of these by what they count, as `{"new_cases": cases, "new_H": admitted}`; or an earlier
    `Fit`, for its counts. `vary` gives each setting to estimate its prior: a pair of bounds, or a scipy distribution.
    It takes any number that `Scenario.replace` does, among them "reporting", "dispersion" and "lead", and any name in
    an `Observed`. With `changing`, transmission drifts, and may turn every so many steps.

    The scenario says how the first series was observed, and these arguments replace its keys. `measure` is its
    `counted`: a state such as "I", "infectious" (if unset), "new_cases", "cases" (so far), or entries to a state, as
    "new_H". A count is that times `reporting`, with `noise` that is "poisson" or, with a `dispersion`,
    "negative_binomial"; the dispersion is then estimated if not given. `noise` holds for every series that names none.
    New cases are counted over a `period`, by default the time between counts. Step 0 is `start_date`, or else where
    the first count begins.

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
    if measure is not None and is_several(observed):
        raise ValueError("each of several series says what it counts, by its name or in Observed; leave measure out")
    scenario = checked_scenario(scenario).replace(**keys)
    options: dict[str, Any] = {"noise": noise, "draws": draws, "rounds": rounds, "seed": seed, "network": network}
    with tqdm(desc="Fit", unit="draw", disable=not progress, delay=0.5) as bar:
        *_, result = fit_rounds(
            scenario,
            observed,
            vary,
            **options,
            changing=changing,
            workers=workers,
            cluster=cluster,
            progress=bar.update,
        )
    for note in result.notes:
        warnings.warn(Doubt(note), stacklevel=2)
    return result


def _problem(
    scenario: Scenario, observed: Any, vary: Any, noise: str | None, changing: int | None, seed: int | None
) -> Problem:
    if isinstance(vary, Mapping) and "lead" in vary and scenario.lead is None:
        scenario = scenario.replace(lead=0)
    noise = checked_noise(noise)
    if isinstance(observed, Fit):
        streams, start_date = list(observed.problem.streams), observed.problem.scenario.start_date
        if (scenario.clock, scenario.observation.measure) != (observed.problem.scenario.clock, observed.measure):
            raise ValueError("that fit's counts are of another measure, or in other time; give the counts themselves")
        noises = [noise] * len(streams)
    else:
        series = named_series(observed, scenario)
        streams, start_date = streams_of(series, scenario)
        noises = [each.noise or noise for _, each in series.values()]
    scenario = scenario.replace(counted=streams[0].measure, period=streams[0].period, start_date=start_date)
    own = own_names(streams, scenario)
    for name in own.keys() & declarations(Scenario).keys():
        raise ValueError(f"{name} is a key of the scenario; give the series' setting another name, such as 'found'")
    priors = checked_priors(vary, scenario, others=own)
    for name in sorted(own.keys() - priors.keys()):
        raise ValueError(f"{name} has no value; put a number in its place, or give it a prior in vary")
    for key in priors.keys() & {"reporting", "dispersion"}:
        if getattr(streams[0], key) is not None:
            raise ValueError(f"{key} is both given and varied; choose one")
    for number, (stream, its_noise) in enumerate(zip(streams, noises, strict=True)):
        is_dispersed = stream.dispersion or (not number and (scenario.dispersion or "dispersion" in priors))
        if its_noise == "poisson" and is_dispersed:
            raise ValueError("Poisson noise has no dispersion; use noise='negative_binomial', or leave it out")
        if its_noise == "negative_binomial" and not is_dispersed:
            from scipy.stats import loguniform

            name = dispersion_name(stream) if number else "dispersion"
            streams[number] = stream._replace(dispersion=name) if number else stream
            priors[name] = checked_priors({"dispersion": loguniform(1, 200)}, scenario)["dispersion"]
    if {"r0", "transmission"} <= priors.keys():
        raise ValueError("r0 sets the transmission, so only one of the two can be varied")
    drift = None if check("changing", _CHANGING, changing) is None else Drift(changing)  # type: ignore[arg-type]
    is_linear = drift is not None or len(streams) > _MOST_SERIES or len(priors) > _MOST_SETTINGS
    problem = Problem(scenario, tuple(streams), priors, resolve_seed(seed), drift, is_linear)
    if problem.n_knots > MOST_KNOTS:
        least = math.ceil(problem.now / MOST_KNOTS)
        raise ValueError(
            f"transmission can change at most {MOST_KNOTS} times; let it do so every {least} steps or more"
        )
    middle = {key: values.item() for key, values in problem.settings(np.zeros((1, len(priors)))).items()}
    if middle := problem.of_scenario(middle):
        scenarios_on(with_settings(scenario, middle), {key: (value,) for key, value in middle.items()}, 1)
    return problem


def fit_rounds(
    scenario: Scenario,
    observed: Any,
    vary: Mapping[str, Any],
    *,
    changing: int | None = None,
    noise: str | None = None,
    draws: int | None = None,
    rounds: int = ROUNDS,
    seed: int | None = None,
    network: Source = None,
    workers: int | None = None,
    cluster: Any = None,
    progress: Callable[[], Any] = lambda: None,
) -> Iterator[Fit]:
    """The fit so far, after each round. `progress` is called after each draw; the rest is as in `fit`."""
    problem = _problem(scenario, observed, vary, noise, changing, seed)
    running = {"workers": workers, "cluster": cluster, "progress": progress}
    yield from solved(
        problem, scenario.fetched(network), running, check("draws", _DRAWS, draws), check("rounds", _ROUNDS, rounds)
    )


class _Round(NamedTuple):
    scores: Floats
    outbreaks: Outbreaks
    converged: bool
    plausible: bool
    effective: float


_Simulate = Callable[[Proposal, int], tuple[Simulated, np.random.Generator]]


def solved(
    problem: Problem, source: Fetched, running: Mapping[str, Any], draws: int | None, rounds: int
) -> Iterator[Fit]:
    size = len(problem.priors) + problem.n_knots
    count = draws or (max(_LINEAR_DRAWS, 4 * size) if problem.is_linear else 150 * (size + 1))
    if count < 2 * size:
        raise ValueError(f"there are {size} numbers to estimate, so a round needs at least {2 * size} draws")
    rng = generator(problem.seed, "study", 3, 0)

    def simulate(proposal: Proposal, number: int) -> tuple[Simulated, np.random.Generator]:
        nonlocal rng
        rng = generator(problem.seed, "study", 3, number)
        return problem.simulate(proposal.draw(count, rng), (number,), source, running), rng

    method = _linear_rounds if problem.is_linear else _matched_rounds
    for number, found in enumerate(itertools.islice(method(problem, simulate), rounds), 1):
        curves, scores = found.outbreaks
        bands = [
            band_of(*as_counted(problem, stream, curves[:, place], scores, rng))
            for place, stream in enumerate(problem.streams)
        ]
        converged = number >= _FEWEST_ROUNDS and found.converged
        checks = Checks(converged, found.plausible, found.effective, number, number * count * RUNS)
        yield Fit(problem, found.scores, bands, checks, source)
        if converged:
            return


def _pooled(parts: Sequence[Simulated]) -> Simulated:
    return Simulated(*map(np.concatenate, zip(*parts, strict=True)))


def _matched_rounds(problem: Problem, simulate: _Simulate) -> Iterator[_Round]:
    before = first_proposal(len(problem.priors), 0)
    proposals, parts = [before], []
    for number in itertools.count():
        part, rng = simulate(proposals[-1], number)
        parts.append(part)
        # Every round is kept, weighted as a draw from the mixture of all proposals (Cornuet and others 2012).
        pool = _pooled(parts)
        weights = 1 / np.mean([proposal.density(pool.scores) for proposal in proposals], axis=0)
        plausible = strangeness(pool.offsets, rng) < _TOO_STRANGE
        match = matched(pool.offsets, pool.scores, weights, rng, plausible)
        estimate = _moments(match)
        effective = float(1 / np.square(np.bincount(match.places // RUNS, match.weights)).sum())
        # The next round covers the draws as they were before correction: any left in its tail would outweigh the rest.
        drawn = _moments(match._replace(values=pool.scores[match.places]))
        proposals.append(Proposal(drawn.mean, _AROUND * drawn.covariance))
        scores = match.values[match.drawn(_SAMPLES, rng)]
        converged = effective >= _ENOUGH and _alike(before, estimate)
        yield _Round(scores, matching_outbreaks(pool, weights, rng, plausible), converged, plausible, effective)
        before = estimate


def _linear_rounds(problem: Problem, simulate: _Simulate) -> Iterator[_Round]:
    before = proposal = first_proposal(len(problem.priors), problem.n_knots)
    parts, size = list[Simulated](), len(proposal.mean)
    for number in itertools.count():
        part, rng = simulate(proposal, number)
        # Earlier runs serve again if this round might have drawn their settings.
        reach = size + 3 * math.sqrt(2 * size)
        usable = (proposal.distances(each.scores) < reach for each in parts)
        parts = [*(Simulated(*(rows[kept] for rows in each)) for each, kept in zip(parts, usable, strict=True)), part]
        pool = _pooled(parts)
        found = linearised(pool.scores, pool.offsets, pool.sizes, problem.n_knots)
        scores, estimate, plausible = found.draw(_SAMPLES, rng), found.moments(), found.misfit < _TOO_FAR
        if plausible:
            outbreaks = moved_outbreaks(pool, scores, rng)
        else:
            outbreaks = matching_outbreaks(pool, np.ones(len(pool.scores)), rng, corrected=False)
        converged = _alike(before, estimate) and _alike(proposal, estimate)
        yield _Round(scores, outbreaks, converged, plausible, found.n_runs / RUNS)
        before, proposal = estimate, towards(proposal, estimate)


def _moments(match: Match) -> Proposal:
    mean = match.weights @ match.values
    centred: Floats = match.values - mean
    return Proposal(mean, (centred.T * match.weights) @ centred + 1e-8 * np.eye(len(mean)))


def _alike(before: Proposal, after: Proposal) -> bool:
    """Whether the last round left each setting's mean within a quarter of its sd, and that sd within a fifth."""
    old, new = (np.sqrt(np.diag(each.covariance)) for each in (before, after))
    return bool((np.abs(after.mean - before.mean) < new / 4).all() and (np.abs(np.log(new / old)) < 0.2).all())
