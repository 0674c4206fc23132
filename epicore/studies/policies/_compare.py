"""`compare_policies`: what each of several policies costs, beside what it averts."""

import warnings
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from epicore._base import shown
from epicore.model import USUAL_PARAMETERS, Intervention, intervention_tuple
from epicore.network import Network
from epicore.scenario import Scenario, Source, checked_scenario
from epicore.simulation import Runs
from epicore.studies.fitting import Fit
from ._comparison import NO_POLICY, PolicyComparison, PolicyQuestion
from ._outcomes import CASES, Readings, checked_outcomes, read_outcomes
from ._sides import PolicySide
from ._trials import Policies, single_trial, trials_over

MOST_POLICIES = 24


def compare_policies(
    scenario: Scenario,
    policies: Mapping[str, Any],
    *,
    outcomes: Sequence[str] = (CASES,),
    by: str | None = None,
    bands: Sequence[str] | None = None,
    over: Any = None,
    network: Source = None,
    workers: int | None = None,
    progress: bool = True,
) -> PolicyComparison:
    """Run `scenario` as it is, and then the same outbreaks with each policy added to its own interventions.

    It takes up to 24 policies. The runs are shared among the rows of `over`; from a long table, one row is drawn for
    every four runs. A policy's own settings cannot be in `over`, so sweep those. With a fit, `start_cases` counts from
    the last count, and outcomes include the past.

    Each side follows the same law as `run`, with other random numbers. Most pairs differ little and a few a lot, so an
    interval may reach further on one side.

    Args:
        policies: For each policy's name, an intervention or a list of them.
        outcomes: "cases", or measures of a sweep such as "final(D)" and "peak_of(H)". They are over all runs.
        by: A node attribute, for each of whose groups the outcomes are given too.
        bands: For a numeric one, such as ["0-17", "18-64", "65+"].
        over: What is in doubt: a DataFrame with a row for each set of settings, priors as in `fit`, or a `Fit`. From a
            fit, policies begin at the last count, on outbreaks that match the counts, and time is that of the counts.
        network, workers, progress: As in `sweep`.
    """
    from tqdm import tqdm

    _refuse_idle_parameters(checked_scenario(scenario))
    checked, measures = checked_policies(policies), checked_outcomes(outcomes, scenario)
    if bands is not None and by is None:
        raise ValueError("bands are those of a node attribute; name it, as in by='age'")
    source = over.fetched(network) if isinstance(over, Fit) else scenario.fetched(network)
    if over is None:
        built = scenario.build_network(source)
        trials = single_trial(scenario, built, checked)
    else:
        trials = trials_over(over, scenario, source, checked, workers)
        built = trials.each[0].experiment.network
    steps = _standings(PolicyQuestion(scenario, built, trials, measures, by, bands, workers))
    *_, comparison = tqdm(steps, "Policies", len(checked), unit="policy", disable=not progress, delay=0.5)
    if comparison.n_unfinished:
        warnings.warn(comparison.notes[-1], stacklevel=2)
    return comparison


def _refuse_idle_parameters(scenario: Scenario) -> None:
    for name, reason in scenario.unused().items():
        if name in scenario.given() and name in (*USUAL_PARAMETERS, *scenario.parameters):
            raise ValueError(f"{name} would change nothing in this comparison: {reason}; leave it out of the scenario")


def checked_policies(policies: Any) -> dict[str, tuple[Intervention, ...]]:
    if not isinstance(policies, Mapping) or not 0 < len(policies) <= MOST_POLICIES or "action" in policies:
        example = {"Masks": {"action": "scale_transmission", "factor": 0.5}}
        raise ValueError(
            f"policies is a table of 1 to {MOST_POLICIES} by name, such as {example}; got {shown(policies)}"
        )
    checked = {}
    for name, policy in policies.items():
        listed = policy if isinstance(policy, list | tuple) else [policy]
        if not listed:
            raise ValueError(f"the policy {shown(name)} is empty; leave it out, as all are compared with doing nothing")
        if name == NO_POLICY:
            raise ValueError(f"{shown(name)} stands for the runs that have none; give that policy another name")
        checked[str(name)] = intervention_tuple(f"the policy {shown(name)}", listed)
    return checked


def policy_standings(
    scenario: Scenario,
    network: Network,
    policies: Policies,
    workers: int | None = None,
    most_steps: int | None = None,
    *,
    outcomes: Sequence[str] = (CASES,),
) -> Iterator[PolicyComparison]:
    """The comparison so far, after each policy, on a network that is built already."""
    trials = single_trial(scenario, network, policies, most_steps)
    return _standings(PolicyQuestion(scenario, network, trials, checked_outcomes(outcomes, scenario), workers=workers))


def _standings(question: PolicyQuestion) -> Iterator[PolicyComparison]:
    """All policies are checked before any is run."""
    trials, policies = question.trials.each, question.trials.policies
    if len({trial.with_policy(own).last_step is None for trial in trials for own in ((), *policies.values())}) > 1:
        cause = "with cases imported for ever, or a waning vaccine given for ever, a run has no end"
        raise ValueError(f"{cause}; set steps, so that all are compared alike")

    def read(runs: Runs, lead: int) -> Readings:
        return read_outcomes(runs, question.outcomes, question.by, question.bands, lead)

    sides = {NO_POLICY: PolicySide(trials, (), read, question.workers)}
    for name, policy in policies.items():
        sides[name] = PolicySide(trials, policy, read, question.workers)
        yield PolicyComparison(question, sides)
