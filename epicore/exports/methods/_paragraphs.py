"""The whole paragraph, for runs and for each kind of study, with its references."""

import math
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from epicore import __version__
from epicore._base import checked_names, counted, unknown
from epicore.clock import date_at
from epicore.experiment import ENDEMIC_STEPS, OBSERVATION_KEYS, Observation
from epicore.io import ImportReport
from epicore.model import Model
from epicore.network import Network, TemporalNetwork
from epicore.networks import GENERATORS
from epicore.scenario import Scenario
from epicore.simulation import Runs
from epicore.studies import CUT_LINKS, NAMES, PACES, SCRAMBLES, Comparison, Fit, PolicyComparison, points_needed
from epicore.theory import BEST, THEORIES, checked_theory
from ._interventions import described, intervention_sentences, policy_sentences
from ._model import gives_doses, model_sentences, start_sentences, wait_text
from ._network import network_sentences
from ._prose import listed, number, percent, value_text
from ._references import LINEARISATION, OF_GENERATORS, OF_THEORIES, REGRESSION, SALTELLI, SOFTWARE, WILSON, References

_MOST_VALUES = 12
_CURVES = {
    "plain": "Curves are means over all runs, with bands from the 5th to the 95th percentile.",
    "aligned": "Aligned curves are means, with bands from the 5th to the 95th percentile, over the outbreaks alone, "
    "each shifted to reach that number of cases at their median time.",
}


class Paragraph:
    def __init__(self) -> None:
        self.cite, self._sentences = References(), list[str]()

    def add(self, *sentences: str) -> None:
        self._sentences += filter(None, sentences)

    def add_scenario(
        self,
        scenario: Scenario,
        network: Network | None = None,
        model: Model | None = None,
        report: ImportReport | None = None,
        *,
        given_doses: bool = False,
    ) -> None:
        self.add(*network_sentences(scenario, network, report if network is None else network.report, self.cite))
        self.add(*model_sentences(scenario, network, model, self.cite))
        self.add(*start_sentences(scenario, given_doses=given_doses))
        if scenario.outside:
            rate = f"{number(scenario.outside)} per {scenario.clock.noun}"
            self.add(f"Each susceptible node was also infected from outside, at a rate of {rate}.")
        self.add(*intervention_sentences(scenario.interventions, scenario.clock))

    def add_theories(self, keys: Iterable[str], *, timed: bool = False) -> None:
        unlisted = {key: (theory.name, None) for key, theory in THEORIES.items()}
        known = unlisted | OF_THEORIES | {BEST: ("the most accurate theory that was affordable", None)}
        names = (known[key] for key in dict.fromkeys(keys))
        if parts := [name + self.cite(work) for name, work in names]:
            averaged = ", with the contacts averaged over time" if timed else ""
            self.add(f"Predictions came from {listed(parts)}, as implemented in epicore{averaged}.")

    def finished(self, seed: int, version: str = __version__) -> str:
        software = SOFTWARE.replace(__version__, version)
        self.add(f"All of this was computed with epicore {version}{self.cite(software)}, from the random seed {seed}.")
        return f"{' '.join(self._sentences)}\n\nReferences\n{self.cite}\n"


def _horizon(scenario: Scenario) -> str:
    if scenario.steps is not None:
        return f"for {scenario.clock.lasting(scenario.steps)}"
    return (
        f"until nothing could change or, where the spread need never end, for {scenario.clock.lasting(ENDEMIC_STEPS)}"
    )


def run_methods(runs: Runs, theories: Iterable[str] = (), curves: Iterable[str] = ()) -> str:
    """See `Runs.methods`."""
    text, scenario, clock = Paragraph(), runs.settings.essential(), runs.model.clock
    keys = [
        checked_theory(key, runs.experiment.replace(steps=runs.steps)) for key in checked_names("theories", theories)
    ]
    text.add_scenario(scenario, runs.network, runs.model)
    text.add(*policy_sentences(scenario))
    if runs.experiment.is_ruled:
        name = getattr(runs.experiment.rule, "__name__", "rule")
        text.add(f"At each step a function of our own, “{name}”, could move nodes and scale the transmission.")
    ran_out = runs.experiment.last_step is None and not runs.stopped.any()
    length = "until nothing could change" if ran_out else f"for {clock.lasting(runs.steps)}"
    reports = f", with counts taken {runs.reports:,} times in each unit of time" if runs.reports > 1 else ""
    text.add(f"We simulated {counted(runs.n_runs, 'independent run')} on this one network, {length}{reports}.")
    if unfinished := int(runs.unfinished.sum()):
        when = (
            "when the record of contacts ended" if runs.experiment.last_contact <= runs.steps or ran_out else "by then"
        )
        text.add(f"Of these, {unfinished:,} had not ended {when}, so their sizes and peaks are only those so far.")
    text.add(
        f"A run counted as an outbreak if it reached {counted(runs.take_off_level, 'case')}, first cases included, as "
        f"{runs.took_off.sum():,} did.",
        f"The probability of an outbreak has Wilson's 95% interval{text.cite(WILSON)}.",
    )
    if runs.took_off.any():
        text.add("Final size and peak are means over the outbreaks, with Student's 95% intervals.")
    for name in checked_names("curves", curves):
        if name not in _CURVES:
            raise unknown("kind of curves", name, _CURVES)
        text.add(_CURVES[name])
    if scenario.given().keys() & {*OBSERVATION_KEYS}:
        text.add(*_observing(scenario))
    text.add_theories(keys, timed=isinstance(runs.network, TemporalNetwork))
    return text.finished(runs.seed, runs.version)


def policy_methods(comparison: PolicyComparison) -> str:
    text, scenario, network = Paragraph(), comparison.scenario.essential(), comparison.network
    policies = comparison.policies.values()
    text.add_scenario(scenario, network, scenario.build_model(network), given_doses=any(map(gives_doses, policies)))
    for name, policy in comparison.policies.items():
        parts = ". Also, ".join(described(each, scenario.clock) for each in policy)
        text.add(f"Under the policy “{name}”, {parts}.")
    text.add(*policy_sentences(scenario, *policies))
    text.add(
        f"We simulated {counted(comparison.n_runs, 'run')} with each policy and with none, {_horizon(scenario)}.",
        "Each run was paired with one without a policy, by random numbers that were tied to people and contacts.",
        _doubt_sentence(comparison),
        "Outcomes, what was averted and costs are means over all runs, with Student's 95% intervals, lengthened on the "
        "side of any skew.",
        f"Costs were counted over {comparison.span} for every policy, and person-time was weighed by the share of "
        "transmission, links or contacts that was cut.",
        comparison.notes[-1] if comparison.n_unfinished else "",
    )
    return text.finished(scenario.seed)


def _doubt_sentence(comparison: PolicyComparison) -> str:
    trials = comparison.question.trials
    if trials.rows is None:
        return ""
    rows = f"{counted(len(trials.rows), 'set')} of values from {trials.origin}"
    past = ", each with an outbreak that matched the counts up to the last, where the policies began"
    return (
        f"In place of any value above for {listed([*trials.rows.columns])}, the runs were shared among {rows}"
        f"{past if trials.each[0].fork else ''}; intervals allow for what the runs of one set have in common."
    )


def strategy_methods(comparison: Comparison) -> str:
    text, scenario, contest = Paragraph(), comparison.scenario.essential(), comparison.contest
    text.add_scenario(scenario, comparison.network, contest.model, given_doses=True)
    text.add(*policy_sentences(scenario))
    names, doses = (f"“{NAMES[key]}”" for key in comparison.strategies), [each for each in comparison.doses if each]
    text.add(
        f"Before the start, nodes were vaccinated by each of the strategies {listed(names)}, with "
        f"{listed(map(number, doses))} doses.",
        f"“{NAMES[CUT_LINKS]}” cut the same share of the links instead." if CUT_LINKS in comparison.strategies else "",
        f"For each strategy and number of doses we simulated {counted(scenario.runs, 'run')}, {_horizon(scenario)}; a "
        "strategy that chooses at random shared its runs among several draws of the nodes.",
        "Cases averted are the mean number of cases without vaccination less that with it, over all runs, with "
        "Student's 95% intervals, lengthened on the side of any skew. Runs were paired, by random numbers that were "
        "tied to people and contacts. Strategies were told apart by Student's paired test at 5%, with "
        "Bonferroni's correction.",
        *sorted(contest.notes),
    )
    return text.finished(scenario.seed, comparison.version)


def sweep_methods(table: pd.DataFrame, report: ImportReport | None) -> str:
    attrs = table.attrs
    text, scenario, draws = Paragraph(), Scenario(**attrs["scenario"]).essential(), attrs["draws"]
    first = {key: values[0] for key, values in attrs["axes"].items()}
    if "points" in attrs:
        text.add(*_table_sentences(attrs["axes"], text.cite))
        first = {key: value for key, value in first.items() if value is not None}
    elif axes := [f"{key} over {_values(key, values, text.cite)}" for key, values in attrs["axes"].items()]:
        text.add(f"We varied {listed(axes)}{', in every combination' if len(axes) > 1 else ''}.")
    if attrs["axes"]:
        # Networks that were held in memory are known only by their names.
        first = {key: value for key, value in first.items() if key != "network" or value in GENERATORS}
        scenario = Scenario(**attrs["scenario"]).replace(**first).essential()
        text.add("What follows describes the first of these points.")
    text.add_scenario(scenario, report=report)
    text.add(*policy_sentences(scenario))
    thresholds = [each for each in attrs["measures"] if each.startswith("threshold")]
    networks = (
        "one network" if draws == 1 else f"each of {draws:,} draws of whatever is random in the network and vaccination"
    )
    if means := [each for each in attrs["measures"] if each not in thresholds]:
        text.add(
            f"At each point we simulated {counted(scenario.runs, 'run')} on {networks}, {_horizon(scenario)}, and "
            f"measured {listed(means)}.",
            "A measure is a mean over the runs that became outbreaks or, if its name has “_all” and for the chance of "
            "an outbreak, over all runs.",
            "A run was an outbreak if, beyond its first cases, it infected n^(2/3) of the n nodes that were not immune "
            "and at least as many as it began with, or else half of the others.",
            f"A measure's 95% interval is Student's over the runs, or Wilson's{text.cite(WILSON)} for a probability"
            + ("; where the draws differed it is Student's over the draws, and never narrower" if draws > 1 else "")
            + ".",
        )
    if thresholds:
        text.add(
            f"The epidemic threshold was found by epicore's measure {listed(thresholds)} on {networks}. That search "
            "chose its own λ, first cases, length and number of runs, and left out any interventions; its 95% interval "
            "is the uncertainty of that method's value."
        )
    for step in attrs.get("reduced", ()):
        goal = {"max": "was largest", "min": "was smallest"}.get(step["to"], f"first passed {step['level']}")
        text.add(f"We then found the value of {step['over']} at which {step['measure']} {goal}.")
    text.add_theories(key for key in attrs["theories"] if key in table and table[key].notna().any())
    return text.finished(scenario.seed, attrs["version"])


def _table_sentences(columns: dict[str, list[Any]], cite: References) -> Iterator[str]:
    taken = []
    for key, cells in columns.items():
        values = {repr(cell): cell for cell in cells if cell is not None}
        taken.append(f"{key} took {_values(key, list(values.values()), cite)}")
    n_points = len(next(iter(columns.values())))
    yield f"We ran a table of {counted(n_points, 'point')}, in which {listed(taken)}."
    if gaps := [key for key, cells in columns.items() if None in cells]:
        yield f"Where the table left {listed(gaps)} empty, a point kept the scenario's value."


def sensitivity_methods(indices: pd.DataFrame, report: ImportReport | None) -> str:
    attrs = indices.attrs
    text, scenario = Paragraph(), Scenario(**attrs["scenario"]).essential()
    laws = [
        f"{key} ({law or 'from a given distribution'}{', in whole numbers' if key in attrs['whole'] else ''})"
        for key, law in attrs["laws"].items()
    ]
    text.add(f"We varied {listed(laws)} independently, in place of their values in the scenario that follows.")
    text.add_scenario(scenario, report=report)
    text.add(*policy_sentences(scenario))
    text.add(
        f"We estimated first-order and total Sobol indices of the mean of {attrs['measure']} by the design and "
        f"estimators of Saltelli et al.{text.cite(SALTELLI)}, as implemented in SciPy, from {attrs['samples']:,} "
        f"samples in {SCRAMBLES} independently scrambled Sobol sequences.",
        f"At each of {points_needed(len(laws), attrs['samples']):,} points we simulated "
        f"{counted(scenario.runs, 'run')} on {'a newly drawn' if attrs['redrawn'] else 'the same'} network, "
        f"{_horizon(scenario)}.",
        "The whole variance was taken as half the mean squared difference between the design's two samples.",
        "The variance of the runs' noise was estimated by simulating one of them twice, and was "
        "subtracted from the whole variance and from each total effect.",
        "The 95% intervals are Student's over the sequences.",
        f"Chance made up {attrs['chance']:.0%} of the variance between single runs.",
    )
    return text.finished(attrs["seed"], attrs["version"])


def _values(key: str, values: Any, cite: References) -> str:
    if len(values) > _MOST_VALUES and all(isinstance(value, int | float) for value in values):
        return f"{len(values):,} values from {number(min(values))} to {number(max(values))}"
    texts = ("unset" if value is None else value_text(value) for value in values)
    return f"({', '.join(text + cite(OF_GENERATORS.get(text) if key == 'network' else None) for text in texts)})"


def fit_methods(fit: Fit, network: Network | None) -> str:
    text, problem = Paragraph(), fit.problem
    scenario = fit.scenario.essential()
    series = (
        f"{counted(len(stream.observed.counts), 'observed count')} of the measure “{stream.title(scenario)}”, from "
        + " to ".join(_moment(time, scenario) for time in stream.observed.times[[0, -1]])
        for stream in problem.streams
    )
    priors = (f"{key} ({_prior(prior)})" for key, prior in problem.priors.items())
    text.add(
        f"We estimated {listed(priors)} from {'; and from '.join(series)}.",
        "Where one of these has a value below, it is the estimate: the posterior median.",
    )
    text.add_scenario(scenario, network, None if network is None else scenario.build_model(network))
    text.add(*policy_sentences(scenario), *_observing(fit))
    if fit.changing:
        which = "The last intervention's factor" if problem.scenario.forcing else "That factor on the transmission"
        text.add(
            f"{which} was estimated too: every {scenario.clock.lasting(fit.changing)} its "
            f"logarithm changed by a normal amount, whose sd had a log-uniform prior from "
            f"{PACES[0]:g} to {PACES[-1]:g}."
        )
    estimates = (
        f"{key} {fit.estimate[key]:.12g} ({low:.3g} to {high:.3g})"
        for key, (low, high) in fit.summary()[["low", "high"]].iterrows()
    )
    method = "sequential approximate Bayesian computation"
    if problem.is_linear:
        method = f"iterated posterior linearisation{text.cite(LINEARISATION)} of simulated counts"
    elif fit.checks.plausible:
        method += f" with a regression adjustment{text.cite(REGRESSION)}"
    text.add(
        f"Estimates came from {method}, using {counted(fit.checks.runs, 'run')} in "
        f"{counted(fit.checks.rounds, 'round')}.",
        f"They were {listed(estimates)}; the intervals hold the central 90% of {len(fit.samples):,} posterior draws.",
        *fit.notes,
    )
    return text.finished(fit.seed)


def _moment(time: float, scenario: Scenario) -> str:
    if scenario.start_date is None:
        return scenario.clock.at(time)
    return str(date_at(scenario.start_date, time, scenario.clock)).removesuffix(" 00:00:00")


def _prior(prior: Any) -> str:
    low, median, high = (f"{value:.3g}" for value in prior.values(np.array([-1.959964, 0, 1.959964])))
    if prior.family.startswith("uniform from"):
        return f"prior {prior.family}"
    family = f"prior scipy.stats.{prior.family}, of" if prior.family else "prior"
    return f"{family} median {median}, with 95% from {low} to {high}"


def _observing(fit: Fit) -> Iterator[str]:
    scenario = fit.scenario
    usual, clock = scenario.observation, scenario.clock
    for stream in fit.problem.streams:
        seen, noise = stream.observation(usual, {**scenario.parameters, **fit.estimate}), "Poisson noise"
        usual = Observation("", lead=usual.lead)
        if seen.dispersion < math.inf:
            noise = f"negative binomial noise of dispersion {number(seen.dispersion)}"
        period = f", each over {clock.lasting(seen.period)}," if seen.period else ""
        name, share = stream.title(scenario), percent(seen.reporting)
        yield f"The counts of “{name}”{period} were taken to be {share} of the true ones, with {noise}."
        if seen.delay:
            yield f"Each event was counted after {wait_text(seen.delay, clock)}."
        if stream.weekdays:
            yield "Each day of the week had a factor, from its counts over those of the weeks around them."
        if stream.complete:
            yield f"The latest counts were taken to be {listed(f'{share:.0%}' for share in stream.complete)} complete."
    if seen.lead:
        yield f"The outbreak began {clock.lasting(seen.lead)} before time 0 of the counts."
