"""`PolicyComparison`: the result of `compare_policies`."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import param

from epicore._base import Estimate, Floats, check, counted, declare, later_package, pd, unknown
from epicore.network import Network
from epicore.scenario import Scenario
from epicore.simulation import PooledRuns, Runs, run_whole
from epicore.studies.fitting import goes_by_notice
from epicore.studies.sweeps import Measure
from ._frontier import checked_prices, frontier
from ._outcomes import CASES, EVERYONE
from ._sampling import completed
from ._sides import PolicySide
from ._trials import Trials

NO_POLICY = "No policy"
_AVERTED = ["averted", "averted_low", "averted_high"]
_COST = ["cost", "cost_low", "cost_high"]
_CAP = declare(param.Number, 0, "", "")


class PolicyQuestion(NamedTuple):
    """What was asked, once checked."""

    scenario: Scenario
    network: Network
    trials: Trials
    outcomes: dict[str, Measure]
    by: str | None = None
    bands: Sequence[str] | None = None
    workers: int | None = None


class PolicyComparison:
    """The result of `compare_policies`. Means are over all runs, and intervals hold the true mean 95% of the time.

    `table` has a row for each policy and each unit in which it costs something: the mean of the first outcome, how much
    of it is `averted`, the `cost`, and the share of runs in which the policy `started`. `baseline` is that outcome's
    mean with no policy. `outcomes` has every outcome and group. Every cost is counted up to one `horizon`: the
    scenario's `steps`, or else the time by which every run, with any of the policies or with none, is over.

    Each method is about the first outcome and all nodes, unless it is given another `outcome` or a `group`.
    """

    def __init__(self, question: PolicyQuestion, sides: Mapping[str, PolicySide]) -> None:
        self.question, self._sides, self._sampling = question, dict(sides), question.trials.sampling
        self.scenario, self.network, self.policies = question.scenario, question.network, dict(question.trials.policies)
        self.n_runs = len(sides[NO_POLICY].started)
        self.n_unfinished = sum(side.unfinished for side in sides.values())
        self.horizon = max(side.horizon for side in sides.values())
        self.baseline, self.table = self.baseline_of(), self.table_of()

    def _key(self, outcome: str | None, group: Hashable) -> tuple[str, Hashable]:
        known = self.question.outcomes
        if outcome is not None and (not isinstance(outcome, str) or outcome not in known):
            raise unknown("outcome of this comparison", outcome, known)
        outcome = outcome or next(iter(known))
        if group not in (groups := [own for text, own in self._sides[NO_POLICY].readings if text == outcome]):
            raise unknown("group of this comparison", group, [*map(str, groups)])
        return outcome, group

    def name_of(self, outcome: str | None = None) -> str:
        """As an axis would have it."""
        text = self._key(outcome, EVERYONE)[0]
        return "Cases" if text == CASES else self.scenario.clock.worded(self.question.outcomes[text].name)

    def values(self, outcome: str | None = None, group: Hashable = EVERYONE) -> pd.DataFrame:
        """The `outcome` in a `group`, with a row for each run, and a column for "No policy" and for each policy."""
        key = self._key(outcome, group)
        return pd.DataFrame({name: side.readings[key] for name, side in self._sides.items()}).rename_axis("run")

    @property
    def settings(self) -> pd.DataFrame:
        """What each run took from `over`; with no columns if that was not given."""
        rows = self.question.trials.rows
        table = (
            pd.DataFrame(index=range(self.n_runs)) if rows is None else rows.loc[rows.index.repeat(self._sampling.runs)]
        )
        return table.reset_index(drop=True).rename_axis("run")

    def _pairs(self, outcome: str | None, group: Hashable) -> dict[str, tuple[Floats, Floats]]:
        """For each side, every run's value and how much lower that is than with no policy."""
        key = self._key(outcome, group)
        values = {name: completed(side.readings[key]) for name, side in self._sides.items()}
        return {name: (own, values[NO_POLICY] - own) for name, own in values.items()}

    def baseline_of(self, outcome: str | None = None, group: Hashable = EVERYONE) -> float:
        return float(self._pairs(outcome, group)[NO_POLICY][0].mean())

    @cached_property
    def _costs(self) -> dict[str, dict[str, Floats]]:
        """By policy and unit, in each run."""
        found: dict[str, dict[str, Floats]] = {name: {} for name in self._sides}
        for name, side in self._sides.items():
            for each, costs in zip(self.policies.get(name, ()), side.costs(self.horizon).T, strict=True):
                unit = each.cost_unit(self.scenario.clock)
                found[name][unit] = found[name].get(unit, 0) + costs
        return found

    def _not_below_0(self, values: Floats) -> tuple[float, float, float]:
        value, low, high, _ = self._sampling.estimate(values)
        return value, max(low, 0), high

    def table_of(self, outcome: str | None = None, group: Hashable = EVERYONE) -> pd.DataFrame:
        """As `table`, for any `outcome` and `group`."""
        rows = []
        for name, (values, averted) in self._pairs(outcome, group).items():
            started = (self._sides[name].started | (sum(self._costs[name].values()) > 0)).mean()
            effect = values.mean(), *self._sampling.estimate(averted)[:3]
            rows += [(name, started, *effect, unit, *self._not_below_0(own)) for unit, own in self._costs[name].items()]
        return pd.DataFrame(
            rows, columns=["policy", "started", self._key(outcome, group)[0], *_AVERTED, "unit", *_COST]
        )

    @cached_property
    def outcomes(self) -> pd.DataFrame:
        """A row for each outcome, group and policy: its mean `value`, and by how much that is lower than with none."""
        rows = []
        for outcome, group in self._sides[NO_POLICY].readings:
            is_chance = self.question.outcomes[outcome].key == "outbreak_chance"
            for name, (values, averted) in self._pairs(outcome, group).items():
                value = self._sampling.chance(values) if is_chance else self._sampling.estimate(values)
                low = value.low if values.min() < 0 else max(value.low, 0)
                rows.append((outcome, group, name, value.value, low, value.high, *self._sampling.estimate(averted)[:3]))
        return pd.DataFrame(rows, columns=["outcome", "group", "policy", "value", "low", "high", *_AVERTED])

    def _ordered(self, outcome: str | None, group: Hashable) -> pd.DataFrame:
        """The values, where a time that never comes is later than any."""
        values, text = self.values(outcome, group), self._key(outcome, group)[0]
        if self.question.outcomes[text].key != "time_to" and values.isna().any(axis=None):
            raise ValueError(f"some runs have no {text}, so they cannot be put in order; choose another outcome")
        return values.fillna(np.inf)

    def _chances(self, hits: pd.DataFrame) -> pd.DataFrame:
        rows = [self._sampling.chance(hits[name].to_numpy())[:3] for name in hits]
        return pd.DataFrame(rows, pd.Index(hits.columns, name="policy"), ["chance", *Estimate._fields[1:3]])

    def chance_above(self, cap: float, outcome: str | None = None, group: Hashable = EVERYONE) -> pd.DataFrame:
        """For each policy, the chance that the `outcome` in a `group` is above the `cap`, with its interval."""
        return self._chances(self._ordered(outcome, group) > check("cap", _CAP, cap))

    def chance_best(
        self, outcome: str | None = None, group: Hashable = EVERYONE, *, highest: bool = False
    ) -> pd.DataFrame:
        """For each policy, the chance that on one and the same outbreak it gives the lowest `outcome` in a `group`.

        With `highest`, more is better. Those that tie in a run share it equally.
        """
        values = self._ordered(outcome, group)
        best = values.eq(values.max(axis=1) if highest else values.min(axis=1), axis=0)
        return self._chances(best.div(best.sum(axis=1), axis=0))

    def doubt(self, outcome: str | None = None, group: Hashable = EVERYONE) -> pd.DataFrame:
        """How far one outbreak's `outcome` in a `group`, and what is averted in it, may be from the mean.

        Each has two standard deviations, whose squares add: from the `settings`, and from the outbreak's own `chance`.
        From a fit, the settings include how things stand at the last count. More runs make neither smaller.
        """
        if self.question.trials.rows is None:
            raise ValueError("this comparison takes its settings as known; give compare_policies their doubt as over=")
        rows = {
            name: [number for each in pair for number in (each.mean(), *self._sampling.spreads(each))]
            for name, pair in self._pairs(outcome, group).items()
        }
        columns = ["value", "sd_settings", "sd_chance", "averted", "averted_sd_settings", "averted_sd_chance"]
        return pd.DataFrame.from_dict(rows, "index", columns=columns).rename_axis("policy")

    def worth(
        self, prices: Mapping[str, float], outcome: str | None = None, group: Hashable = EVERYONE
    ) -> pd.DataFrame:
        """Each policy's whole cost beside what it averts of the `outcome` in a `group`, the cheapest first.

        `prices` has one for each `unit` of the table. A policy is `worth_having` if no other, and no mix of two, averts
        more for less. It is the best buy once averting one is worth its `price_of_one_more`, up to that of the next.
        """
        prices = checked_prices(prices, dict.fromkeys(self.table["unit"]))
        rows = {}
        for name, (_, averted) in self._pairs(outcome, group).items():
            cost = sum((prices[unit] * own for unit, own in self._costs[name].items()), np.zeros(self.n_runs))
            rows[name] = (*self._not_below_0(cost), *self._sampling.estimate(averted)[:3])
        table = pd.DataFrame.from_dict(rows, "index", columns=[*_COST, *_AVERTED]).rename_axis("policy")
        ratios = frontier(table["cost"].to_numpy(), table["averted"].to_numpy())
        return table.assign(worth_having=~np.isnan(ratios), price_of_one_more=ratios).sort_values("cost", kind="stable")

    def runs(self, policy: str | None = None) -> Runs:
        """The runs with the `policy` of this name, or with none. They are simulated again, identically.

        Run i of one is the pair of run i of any other. From a fit, their time is that of the counts.
        """
        name = NO_POLICY if policy is None else policy
        if not isinstance(name, str) or name not in self._sides:
            raise unknown("policy", policy, self._sides)
        (trials, *_), own, workers = self.question.trials, self.policies.get(name, ()), self.question.workers
        if self.question.trials.rows is None:
            scenario = self.scenario.replace(interventions=[*self.scenario.interventions, *own])
            return run_whole(trials[0].engine(own), scenario, workers=workers)
        lasts = {None if (last := trial.experiment.last_step) is None else last - trial.lead for trial in trials}
        if len(lasts) > 1:
            raise ValueError("these runs have different numbers of steps, and make no one result; read values()")
        common = trials[0].experiment.replace(interventions=own, steps=lasts.pop())
        return PooledRuns(common, [trial.engine(own) for trial in trials], [trial.lead for trial in trials], workers)

    @property
    def span(self) -> str:
        """The horizon, in words."""
        return self.scenario.clock.lasting(round(self.horizon, 1))

    @property
    def notes(self) -> list[str]:
        """What a reader of the table should know."""
        return self.notes_on()

    def notes_on(self, outcome: str | None = None, group: Hashable = EVERYONE) -> list[str]:
        values, notes = self.values(outcome, group), []
        for row in self.table_of(outcome, group).drop_duplicates("policy").itertuples():
            if not row.started:
                notes.append(f"{row.policy} never started.")
            elif values[row.policy].equals(values[NO_POLICY]):
                notes.append(f"{row.policy} made no difference in any run.")
            elif not (row.averted_low > 0 or row.averted_high < 0):
                notes.append(f"The effect of {row.policy} cannot be told from chance.")
        for name, policy in self.policies.items():
            if goes_by_notice(self.scenario) and any(each.effect.testing for each in policy):
                notes.append(f"With {name}, only a test detects a case, from the start; none is noticed otherwise.")
        for text in self.question.outcomes:
            if self.values(text).isna().any(axis=None):
                notes.append(f"The means of {text} leave out the runs that have none, which differ between policies.")
        if self.n_unfinished:
            notes.append(
                f"{counted(self.n_unfinished, 'run')} had not ended at the last step, so later cases are not counted."
            )
        return notes

    def to_dataframe(self) -> pd.DataFrame:
        """A copy of `table`."""
        return self.table.copy()

    def plot(
        self, outcome: str | None = None, group: Hashable = EVERYONE, *, prices: Mapping[str, float] | None = None
    ) -> Any:
        """What is averted of the `outcome` in a `group` against cost, in a panel for each unit.

        With `prices`, as in `worth`, there is one panel, in which a line joins the policies that are worth having.
        """
        return later_package("plots").policies(self, outcome, group, prices=prices)

    def __repr__(self) -> str:
        def printed(table: pd.DataFrame) -> str:
            return table.to_string(index=False, float_format=lambda value: f"{value:,.{2 if abs(value) < 10 else 1}f}")

        first, trials = self._key(None, EVERYONE)[0], self.question.trials
        mean = f"there are {self.baseline:,.1f} cases" if first == CASES else f"{first} is {self.baseline:,.4g}"
        own = ", ".join(dict.fromkeys(each.legend for each in self.scenario.interventions))
        plain = f"With only the scenario's own interventions ({own})" if own else "With no policy"
        parts = [f"{plain} {mean} on average. Costs are over {self.span}.", printed(self.table)]
        if len(self._sides[NO_POLICY].readings) > 1:
            parts += ["", printed(self.outcomes if self.question.by else self.outcomes.drop(columns="group"))]
        if trials.rows is not None:
            lead = f"Over {counted(len(trials.rows), 'row')} of settings from {trials.origin}, one outbreak's {first}"
            parts += ["", f"{lead} may differ from the mean by:", printed(self.doubt().reset_index())]
        return "\n".join([*parts, *self.notes])
