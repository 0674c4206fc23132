"""The settings over which policies are compared. Each row of them is a *trial*, with a few pairs of runs."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from epicore._base import check, generator, next_seed, pd, shown
from epicore.experiment import OBSERVATION_KEYS, Experiment
from epicore.model import Intervention
from epicore.network import Network
from epicore.scenario import Fetched, Scenario
from epicore.simulation import Fork, PairedEngine
from epicore.studies.cases import CaseFit
from epicore.studies.fitting import Fit, checked_priors, in_the_future, later, with_settings
from ._sampling import Sampling

Policies = Mapping[str, tuple[Intervention, ...]]
_RUNS_PER_ROW = (
    4  # With fewer, chance and settings are hard to tell apart; with more, there are fewer rows to learn from.
)


class Trial(NamedTuple):
    experiment: Experiment  # With no policy.
    runs: int
    fork: Fork | None = None
    lead: int = 0  # Its time at which the policies' time is 0.

    def with_policy(self, policy: Iterable[Intervention]) -> Experiment:
        added = (later(each, self.lead) for each in policy)
        return self.experiment.with_interventions([*self.experiment.interventions, *added])

    def engine(self, policy: Iterable[Intervention]) -> PairedEngine:
        return PairedEngine(self.with_policy(policy), self.runs, self.fork)


class Trials(NamedTuple):
    each: list[Trial]
    policies: Policies  # With the times that they are run with.
    sampling: Sampling
    rows: pd.DataFrame | None = None  # The settings of each.
    origin: str = ""  # Of those, as a sentence says it.


def single_trial(scenario: Scenario, network: Network, policies: Policies, most_steps: int | None = None) -> Trials:
    trial = Trial(scenario.experiment(network, most_steps), scenario.runs)
    return Trials([trial], policies, Sampling(np.zeros(1, np.intp), scenario.runs, 1.0))


def trials_over(over: Any, scenario: Scenario, source: Fetched, policies: Policies, workers: int | None) -> Trials:
    n_rows, rng = max(2, math.ceil(scenario.runs / _RUNS_PER_ROW)), generator(scenario.seed, "study", 5)
    if isinstance(over, Fit):
        return _trials_of_fit(over, scenario, source, policies, n_rows, workers)
    if isinstance(over, Mapping) and over:
        priors = checked_priors(over, scenario, "over")
        rows = pd.DataFrame({key: prior.values(rng.standard_normal(n_rows)) for key, prior in priors.items()})
        share, origin = 0.0, "their priors"
    elif isinstance(over, pd.DataFrame) and not over.empty and over.columns.is_unique:
        rows = over if len(over) <= max(n_rows, scenario.runs / 2) else over.sample(n_rows, random_state=rng)
        share, origin = len(rows) / len(over), "a table"
    elif isinstance(over, CaseFit):
        raise ValueError("a fit of cases gives settings for new outbreaks, and no past; pass its samples as over")
    else:
        raise ValueError(
            "over is a fit, a DataFrame with one column for each setting, or priors such as {'r0': (1.5, 2.5)}; got "
            + shown(over)
        )
    rules = {key: scenario.declaration(key) for key in rows.columns}
    for key in rules.keys() & {"runs", "seed", "steps"}:
        raise ValueError(f"the scenario's own {key} holds for every row; leave it out of over")
    if {"r0", "transmission"} <= rules.keys():
        raise ValueError("r0 sets the transmission, so only one of the two can be in doubt")
    points = [
        with_settings(scenario, {key: check(key, rules[key], value) for key, value in row.items()})
        for row in rows.to_dict("records")
    ]
    runs, experiments = max(2, math.ceil(scenario.runs / len(rows))), _experiments(points, source)
    each = [Trial(own.replace(seed=next_seed(scenario.seed, 2, row)), runs) for row, own in enumerate(experiments)]
    for key in rules:
        if all(reasons := [_why_idle(key, *both, policies) for both in zip(points, each, strict=True)]):
            raise ValueError(f"{key} would change nothing in this comparison: {reasons[0]}; leave it out of over")
    return Trials(each, policies, Sampling(np.arange(len(rows)), runs, share), rows.reset_index(drop=True), origin)


def _experiments(scenarios: Iterable[Scenario], source: Fetched) -> list[Experiment]:
    networks: dict[Hashable, Network] = {}
    experiments = []
    for scenario in scenarios:
        if (key := scenario.network_key()) not in networks:
            networks[key] = scenario.build_network(source)
        experiments.append(scenario.experiment(networks[key]))
    return experiments


def _why_idle(key: str, scenario: Scenario, trial: Trial, policies: Policies) -> str | None:
    """With no policy and with each."""
    whole = key.partition(".")[0]
    if whole in ("efficacy", "protection") and not any(trial.with_policy(own).vaccinates for own in policies.values()):
        return "nobody is vaccinated"
    if whole == "bias" and any(each.effect.cap for own in policies.values() for each in own):
        return None
    if whole != "transitions" and (reason := scenario.unused().get(whole)):
        return reason
    if whole in OBSERVATION_KEYS or whole in scenario.parameters.keys() - trial.experiment.model.parameters.keys():
        return "it only says how the outbreak is observed"
    return None


def _trials_of_fit(
    fit: Fit, scenario: Scenario, source: Fetched, policies: Policies, n_rows: int, workers: int | None
) -> Trials:
    if scenario.steps is not None and scenario.steps <= fit.now:
        raise ValueError(
            f"policies begin at the last count, at step {fit.now:,}, and the scenario ends at step {scenario.steps:,}; "
            "give it more steps"
        )
    policies = {name: in_the_future(policy, fit.now, scenario) for name, policy in policies.items()}
    pasts = fit.pasts(scenario, n_rows, source, workers)
    leads = [past.scenario.lead or 0 for past in pasts]
    scenarios = (
        past.scenario.replace(steps=None if scenario.steps is None else scenario.steps + lead)
        for past, lead in zip(pasts, leads, strict=True)
    )
    each, runs = [], max(2, math.ceil(scenario.runs / n_rows))
    for row, (past, lead, experiment) in enumerate(zip(pasts, leads, _experiments(scenarios, source), strict=True)):
        if experiment.steps is None and experiment.endless:
            raise ValueError("these outbreaks need never end; set the scenario's steps, counted as the counts' are")
        fork = Fork(fit.now + lead, len(experiment.interventions), past.run, next_seed(scenario.seed, 2, row))
        each.append(Trial(experiment, runs, fork, lead))
    # Outbreaks of one draw of the settings, or one outbreak taken twice, are not independent.
    draws = np.unique([past.scenario.seed for past in pasts], return_inverse=True)[1]
    return Trials(each, policies, Sampling(draws, runs, 0.0), pd.DataFrame([past.settings for past in pasts]), "a fit")
