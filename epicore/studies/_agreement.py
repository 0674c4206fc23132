"""Theory beside a simulation: moved to take off with it, its measured distance, and the likely cause of that."""

import math
from typing import NamedTuple

import numpy as np

from epicore._base import Floats
from epicore.network import TemporalNetwork
from epicore.simulation import Runs
from epicore.theory import THEORIES, Prediction, best_theory, finest_theory, short_loops, solve

_CLOSE = 0.01  # A share of the nodes that hardly shows on a plot.
_FEW_NODES = 200
_MOST_SOLUTIONS = 4


class Agreement(NamedTuple):
    distance: float  # The largest gap from the simulated mean, in any state at any step, as a share of the nodes.
    state: str
    step: float
    sentence: str


def shifted(prediction: Prediction, runs: Runs, *, aligned: bool) -> tuple[Floats, dict[str, Floats]]:
    """The times of `runs` that the prediction covers, and its counts and `new_cases` there.

    If `aligned`, it is first moved to pass the take-off level when the aligned runs do, to a fraction of a step.
    Interventions stay at their own times, so with those it is solved anew.
    """
    shift, prediction = _aligned(prediction, runs) if aligned else (0.0, prediction)
    own_times, last = prediction.times + shift, slice(-1 - prediction.reports, None)
    at_rest = prediction.steps and all(np.ptp(prediction[state][last]) < 0.01 for state in prediction.states)
    times = runs.times if at_rest else runs.times[runs.times <= max(own_times[-1], 0)]
    counts = {state: np.interp(times, own_times, prediction[state]) for state in prediction.states}
    if prediction.reports != runs.reports:
        so_far = np.interp(times, own_times, prediction.new_cases.cumsum(), left=0)
        return times, counts | {"new_cases": np.diff(so_far, prepend=0)}
    return times, counts | {"new_cases": np.interp(times, own_times, prediction.new_cases, left=0)}


def _passing(result: Prediction | Runs, level: int) -> tuple[Floats, Floats]:
    """For each run that gets there: the time of the report that reaches `level` cases, and how much earlier it did."""
    cases = np.cumsum(np.atleast_2d(result.new_cases), axis=1, dtype=np.float64)
    cases = cases[(cases[:, -1] >= level) & (cases[:, 0] < level)]
    reports, rows = (cases < level).sum(axis=1), np.arange(len(cases))
    before, after = np.maximum(cases[rows, reports - 1], 1e-9), cases[rows, reports]
    return reports / result.reports, np.log(after / level) / np.log(after / before) / result.reports


def _aligned(prediction: Prediction, runs: Runs) -> tuple[float, Prediction]:
    """The shift, and the prediction for an outbreak that begins so much later."""
    level, experiment = runs.take_off_level, prediction.experiment
    if not len(early := _passing(runs, level)[1]) or runs.take_off_step is None:
        return 0.0, prediction
    target = float(runs.take_off_step - early.mean())

    def shift_of(prediction: Prediction) -> float | None:
        time, early = _passing(prediction, level)
        return target - float(time[0] - early[0]) if len(time) else None

    if not (shift := shift_of(prediction)):
        return 0.0, prediction
    if experiment is None or not experiment.has_calendar:
        return shift, prediction
    if (key := (level, target)) not in prediction.shifted:
        tried: list[tuple[float, float, Prediction]] = [(abs(shift), 0.0, prediction)]
        # An intervention that comes before the take-off changes when that is, and so the shift.
        while shift is not None and len(tried) <= _MOST_SOLUTIONS and tried[-1][0] > 0.02 / prediction.reports:
            steps = prediction.steps + math.ceil(max(-shift, 0))
            moved = solve(experiment.replace(steps=steps), prediction.theory, shift)
            following = shift_of(moved)
            tried.append((math.inf if following is None else abs(following - shift), shift, moved))
            shift = following
        prediction.shifted[key] = min(tried, key=lambda each: each[0])[1:]
    return prediction.shifted[key]


def _largest_gap(prediction: Prediction, runs: Runs, aligned: bool) -> tuple[float, str, float, float]:
    """Theory less simulation where they are furthest apart, that state and time, and the mean's error there."""
    curves, (times, counts) = runs.kept_curves(aligned), shifted(prediction, runs, aligned=aligned)
    states = runs.model.states[::-1]  # In a tie, as between S and I in SIS, the one that users look at is named.
    gaps = np.array([counts[state] - curves.mean[state][: len(times)] for state in states]) / runs.n_nodes
    row, at = np.unravel_index(np.abs(gaps).round(9).argmax(), gaps.shape)
    spread = (curves.high[states[row]][at] - curves.low[states[row]][at]) / 3.29 if curves.n_runs > 1 else math.nan
    return float(gaps[row, at]), states[row], runs.time_of(int(at)), spread / math.sqrt(curves.n_runs) / runs.n_nodes


def agreement(prediction: Prediction, runs: Runs, *, aligned: bool = False) -> Agreement:
    """How far `prediction` is from the mean of `runs`, or of those that took off if `aligned` and there are any."""
    aligned = aligned and bool(runs.took_off.any())
    gap, state, step, error = _largest_gap(prediction, runs, aligned)
    distance = abs(gap)
    if distance <= _CLOSE:
        verdict = f"matches the simulation to within {max(math.ceil(1000 * distance), 1) / 1000:.1%} of the nodes"
        return Agreement(distance, state, step, f"{prediction.name} {verdict}.")
    if runs.n_runs == 1 or distance < 2 * error:
        cause = "chance, with so few runs"
    else:
        cause = _from_the_start(prediction, runs, aligned, distance) or _from_the_network(prediction, runs)
    name = runs.model.compartments.looks[state].name.lower()
    where = f"too {'many' if gap > 0 else 'few'} {name} at {runs.model.clock.at(step)}"
    sentence = f"{prediction.name} is off by up to {distance:.1%} of the nodes ({where}); likely cause: {cause}."
    return Agreement(distance, state, step, sentence)


def _from_the_start(prediction: Prediction, runs: Runs, aligned: bool, distance: float) -> str | None:
    """A cause that lies in how outbreaks begin, if that explains most of the distance."""
    died, predicts_outbreak = 1 - runs.took_off.mean(), prediction.new_cases.sum() >= runs.take_off_level
    if died == 1:
        return "no run took off, so this theory puts the threshold too low" if predicts_outbreak else None
    if not predicts_outbreak:
        return "theory expects no outbreak, but near the threshold some runs take off by chance" if died else None
    if runs.experiment.interventions and _start_times_vary(runs):
        return "few first cases, so the interventions meet each run at another stage of its outbreak"
    if aligned:
        return None
    if abs(_largest_gap(prediction, runs, True)[0]) < distance / 2 and (died >= 0.05 or _start_times_vary(runs)):
        luck = f"{died:.0%} of runs die out and the rest" if died >= 0.05 else "runs"
        return f"few first cases, so {luck} take off at different times (align the curves to compare)"
    return None


def _start_times_vary(runs: Runs) -> bool:
    """Whether aligning the outbreaks changes their own mean. If not, it can only hide a theory's error of pace."""
    plain, aligned = runs[runs.states[0]][runs.took_off].mean(axis=0), runs.kept_curves(True).mean[runs.states[0]]
    return bool(np.abs(plain - aligned).max() > _CLOSE * runs.n_nodes)


def _from_the_network(prediction: Prediction, runs: Runs) -> str:
    network, finest = runs.network, finest_theory(runs.experiment)
    if isinstance(network, TemporalNetwork):
        return "theory averages the contacts over time, and so ignores their order and their bursts"
    if prediction.theory == "neighbourhood":
        finest = prediction.theory
    elif loops := short_loops(network):
        return f"{loops} (try the neighbourhood theory)" if best_theory(runs.experiment) == "neighbourhood" else loops
    if prediction.theory != finest and prediction.theory in THEORIES:
        also = ", and the network is small" if network.n_nodes < _FEW_NODES else ""
        return f"{THEORIES[prediction.theory].blind_spot}{also} (try {THEORIES[finest].name.lower()})"
    if network.n_nodes < 10 * _FEW_NODES:
        return f"a small network, where chance and loops matter more ({network.n_nodes:,} nodes)"
    return THEORIES[finest].blind_spot
