"""The two sides of Rt in simulated outbreaks: the new cases, and the earlier ones weighted by generation interval."""

import math

import numpy as np

from epicore._base import Floats
from epicore.model import CaseCourse
from epicore.scenario import Scenario
from epicore.simulation import Runs, cases_of

_ENOUGH_CASES = 1000
_MOST_TRACED = 4
_PASSES = 10


def steps_for_intervals(scenario: Scenario) -> int:
    """Runs must be this long to show the longest generation intervals."""
    model = scenario.uncalibrated_model()
    course = CaseCourse(model, model.table, mortal=False)
    stays = (course.stays[state] for state in course.own.infected)
    return math.ceil(min(4 * sum(stay.mean for stay in stays if stay.lengths), 500))


def _earlier(cases: Floats, chances: Floats) -> Floats:
    from scipy.signal import lfilter

    return lfilter(np.trim_zeros(chances, "b") if chances.any() else [0.0], 1, cases)


def generation_interval(runs: Runs) -> Floats:
    """The chance of each number of reports from a case to one that it causes, in the largest of these outbreaks.

    While an outbreak grows most of its cases are recent, so short intervals are the more often seen. That is undone by
    fitting the infections at time t after an interval s as R(t) × chance(s) × cases(t − s).
    """
    largest = np.argsort(-runs.cases, kind="stable")[:_MOST_TRACED]
    largest = largest[: np.searchsorted(runs.cases[largest].cumsum(), _ENOUGH_CASES) + 1]
    new_cases, length = runs.new_cases[largest].astype(np.float64), runs.new_cases.shape[1]
    by_interval, by_time = np.zeros(length), np.zeros_like(new_cases)
    for row, run in enumerate(largest.tolist()):
        cases = cases_of(runs.trace(run))
        caused = cases.parent >= 0
        by_interval += np.bincount(cases.report[caused] - cases.report[cases.parent[caused]], minlength=length)
        by_time[row] = np.bincount(cases.report[caused], minlength=length)
    chances = by_interval / max(by_interval.sum(), 1)
    for _ in range(_PASSES):
        rates = by_time / np.maximum(_earlier(new_cases, chances), 1e-9)
        exposure = sum(np.correlate(*both, "full")[length - 1 :] for both in zip(rates, new_cases, strict=True))
        chances = by_interval / np.maximum(exposure, 1e-9)
        chances /= chances.sum() or 1
    return chances


def renewal_curves(runs: Runs, scenario: Scenario) -> np.ndarray:
    cases = runs.new_cases.astype(np.float64)
    return np.array([cases, _earlier(cases, generation_interval(runs))])[..., (scenario.lead or 0) * runs.reports :]
