"""`compare_policies`: what each of several policies costs, beside the cases that it averts."""

from __future__ import annotations

import warnings
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from epicore._base import Bools, Floats, counted, later_package, mean_estimate, pd, shown
from epicore.model import Intervention, intervention_tuple
from epicore.network import Network
from epicore.scenario import Scenario, Source, checked_scenario
from epicore.simulation import Bill, run_in_parts

MOST_POLICIES = 24


class _Outcome(NamedTuple):
    cases: Floats
    started: Bools  # (run, intervention)
    bills: tuple[Bill, ...]  # Of the runs, part by part.
    unfinished: int


class PolicyComparison:
    """The result of `compare_policies`.

    `table` has a row for each policy and each unit in which it costs something: the mean `cases`, the cases `averted`
    and the `cost` over all runs, the last two with 95% intervals, and the share of runs in which it `started`.
    `baseline` is the mean of the cases with no policy. Every policy's cost is counted up to one `horizon`: the
    scenario's `steps`, or else the time by which every run, with any of the policies or with none, is over.
    """

    def __init__(
        self,
        scenario: Scenario,
        network: Network,
        policies: Mapping[str, tuple[Intervention, ...]],
        baseline: _Outcome,
        outcomes: Mapping[str, _Outcome],
    ) -> None:
        self.scenario, self.network, self.policies = scenario, network, dict(policies)
        self.baseline, rows = float(baseline.cases.mean()), []
        self.n_unfinished = baseline.unfinished + sum(outcome.unfinished for outcome in outcomes.values())
        self.horizon = max(bill.horizon for outcome in (baseline, *outcomes.values()) for bill in outcome.bills)
        own = slice(len(scenario.interventions), None)
        for name, outcome in outcomes.items():
            # Runs of one number share a seed, so they are compared in pairs.
            averted = mean_estimate(baseline.cases - outcome.cases)[:3]
            costs = np.concatenate([bill.until(self.horizon) for bill in outcome.bills])[:, own]
            started = (outcome.started[:, own] | (costs > 0)).any(axis=1).mean()
            units = np.array([each.cost_unit(scenario.clock) for each in policies[name]])
            for unit in dict.fromkeys(units.tolist()):
                cost, low, high, _ = mean_estimate(costs[:, units == unit].sum(axis=1))
                rows.append((name, started, outcome.cases.mean(), *averted, unit, cost, max(low, 0), high))
        columns = "policy started cases averted averted_low averted_high unit cost cost_low cost_high"
        self.table = pd.DataFrame(rows, columns=columns.split())

    @property
    def span(self) -> str:
        """The horizon, in words."""
        return self.scenario.clock.lasting(round(self.horizon, 1))

    @property
    def notes(self) -> list[str]:
        """What a reader of the table should know."""
        rows = self.table.drop_duplicates("policy")
        never = rows["started"] == 0
        unclear = ~never & ~((rows["averted_low"] > 0) | (rows["averted_high"] < 0))
        notes = [f"{name} never started." for name in rows["policy"][never]]
        notes += [f"The effect of {name} cannot be told from chance." for name in rows["policy"][unclear]]
        if self.n_unfinished:
            notes.append(
                f"{counted(self.n_unfinished, 'run')} had not ended at the last step, so later cases are not counted."
            )
        return notes

    def to_dataframe(self) -> pd.DataFrame:
        """A copy of `table`."""
        return self.table

    def plot(self) -> Any:
        """Cases averted against cost, in a panel for each unit."""
        return later_package("plots").policies(self)

    def __repr__(self) -> str:
        table = self.table.to_string(
            index=False, float_format=lambda value: f"{value:,.{2 if abs(value) < 10 else 1}f}"
        )
        lead = f"With no policy there are {self.baseline:,.1f} cases on average. Costs are over {self.span}."
        return "\n".join([lead, table, *self.notes])


def compare_policies(
    scenario: Scenario,
    policies: Mapping[str, Any],
    *,
    network: Source = None,
    workers: int | None = None,
    progress: bool = True,
) -> PolicyComparison:
    """Run `scenario` as it is, and then with each policy added to its own interventions.

    Args:
        policies: For each policy's name, an intervention or a list of them.
        network, workers, progress: As in `sweep`.
    """
    from tqdm import tqdm

    built, checked = checked_scenario(scenario).build_network(network), checked_policies(policies)
    steps = policy_standings(scenario, built, checked, workers)
    *_, comparison = tqdm(steps, "Policies", len(checked), unit="policy", disable=not progress, delay=0.5)
    if comparison.n_unfinished:
        warnings.warn(comparison.notes[-1], stacklevel=2)
    return comparison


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
        checked[str(name)] = intervention_tuple(f"the policy {shown(name)}", listed)
    return checked


def policy_standings(
    scenario: Scenario,
    network: Network,
    policies: Mapping[str, tuple[Intervention, ...]],
    workers: int | None = None,
    most_steps: int | None = None,
) -> Iterator[PolicyComparison]:
    """The comparison so far, after each policy. All are checked before any is run."""
    plain = scenario.experiment(network, most_steps)
    experiments = {name: plain.with_interventions([*plain.interventions, *added]) for name, added in policies.items()}
    if plain.steps is None and any(each.last_step != plain.last_step for each in experiments.values()):
        cause = "with cases imported for ever, or a waning vaccine given for ever, a run has no end"
        raise ValueError(f"{cause}; set steps, so that all are compared alike")

    def outcome(experiment: Any) -> _Outcome:
        parts = run_in_parts(experiment, scenario.runs, workers)
        kept = [(part.cases, part.intervention_steps[:, :, 0] >= 0, part.bill, part.unfinished.sum()) for part in parts]
        cases, started, bills, unfinished = zip(*kept, strict=True)
        return _Outcome(np.concatenate(cases), np.concatenate(started), bills, int(sum(unfinished)))

    baseline, outcomes = outcome(plain), {}
    for name, experiment in experiments.items():
        outcomes[name] = outcome(experiment)
        yield PolicyComparison(scenario, network, policies, baseline, outcomes)
