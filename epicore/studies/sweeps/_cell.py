"""The work at one point of a sweep on one network: simulate, reduce to tallies, and predict the same measures."""

import hashlib
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

import epicore
from epicore._base import Advice, Floats, InCode, stop_if_cancelled
from epicore.experiment import Experiment
from epicore.network import Network
from epicore.scenario import Scenario
from epicore.simulation import run_in_parts
from epicore.studies.thresholds import measured_threshold
from epicore.theory import BEST, NoThreshold, best_theory, doubts, find_outbreak_chance, find_threshold, solve
from epicore.vaccination import campaign_order
from ._measures import Counts, Measure
from ._tally import NOTHING, Tally, pooled

BRANCHING = "branching_process"  # The theory behind the predicted chance of an outbreak.


class CellResult(NamedTuple):
    tallies: dict[str, Tally]  # By measure.
    predicted: dict[str, dict[str, Floats]]  # By measure, then by theory.
    ground: str  # Equal for draws whose runs are all alike: the same network, with the same nodes vaccinated.
    notes: tuple[str, ...]  # Why a value is missing, or is in doubt.
    unfinished: int = 0  # The runs that were cut short, if a measure needs their end.


def measure_cell(
    scenario: Scenario,
    network: Network,
    *,
    measures: Sequence[Measure],
    theories: Sequence[str],
    version: str,
    most_steps: int | None = None,
    simulated: bool = True,
    take_off_level: int | None = None,
    paired: bool = False,
    workers: int = 1,
) -> CellResult:
    if version != epicore.__version__:
        raise ValueError(f"a worker has epicore {epicore.__version__}, not {version}; install the same on every worker")
    of_runs = any(measure.key != "threshold" for measure in measures)  # A threshold has first cases of its own.
    experiment = scenario.experiment(network, most_steps) if of_runs else scenario.before_any_case(network)
    tallies = dict.fromkeys((measure.text for measure in measures), NOTHING)
    predicted: dict[str, dict[str, Floats]] = {text: {} for text in tallies}
    notes = [reason for measure in measures if (reason := measure.why_not(scenario))]
    measures = [measure for measure in measures if not measure.why_not(scenario)]
    stopped_at, unfinished = scenario.steps, 0
    if tallied := [measure for measure in measures if simulated and measure.key != "threshold"]:
        # On one worker, because more would cut the runs into other parts, whose sums differ in their last digits.
        for runs in run_in_parts(experiment, scenario.runs, workers=1, paired=paired):
            judged = runs if take_off_level is None else runs.with_take_off_level(take_off_level)
            for measure in tallied:
                tallies[measure.text] = pooled([tallies[measure.text], measure.tally(judged)])
            if any(measure.kind.of_the_end for measure in tallied):
                unfinished += int(runs.unfinished.sum())
            if scenario.steps is None and runs.steps == most_steps:
                stopped_at = most_steps
                notes.append(f"some runs were stopped at the limit of {most_steps:,} steps")
    for measure in measures:
        if simulated and measure.key == "threshold":
            try:
                found = measured_threshold(scenario, network, measure.argument, workers=workers)
                tallies[measure.text] = Tally.of_estimate(*found)
            except NoThreshold as reason:
                notes.append(str(reason))

    for theory in (*theories, BRANCHING) if theories else ():
        stop_if_cancelled()
        try:
            for text, values in _predictions(experiment.replace(steps=stopped_at, most_steps=None), measures, theory):
                predicted[text][theory] = values
        except ValueError as refusal:
            notes.append(Advice(InCode(theory, theory.replace("_", " ")), ": ", str(refusal)))
    for theory in dict.fromkeys(theory for values in predicted.values() for theory in values):
        notes += doubts(experiment, best_theory(experiment) if theory == BEST else theory)
    return CellResult(tallies, predicted, _ground(scenario, network), tuple(dict.fromkeys(notes)), unfinished)


def _predictions(experiment: Experiment, measures: Sequence[Measure], theory: str) -> Iterator[tuple[str, Floats]]:
    if theory == BRANCHING:
        if any(measure.key == "outbreak_chance" for measure in measures) and not experiment.interventions:
            yield "outbreak_chance", np.array([find_outbreak_chance(experiment)])
        return
    if of_runs := [measure for measure in measures if measure.kind.read]:
        counts = Counts(solve(experiment, theory))
        yield from ((measure.text, measure.read(counts)[0]) for measure in of_runs)
    if thresholds := [measure for measure in measures if measure.key == "threshold"]:
        value = find_threshold(experiment.replace(interventions=()), theory)
        yield from ((measure.text, np.array([value])) for measure in thresholds)


def _ground(scenario: Scenario, network: Network) -> str:
    digest = hashlib.sha256(repr((network.fingerprint, scenario.vaccinated_labels(network))).encode())
    for intervention in scenario.interventions:
        if doses := intervention.effect.doses:
            digest.update(campaign_order(network, doses, scenario.build_model(network), scenario.seed).tobytes())
    return digest.hexdigest()[:16]
