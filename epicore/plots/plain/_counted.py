"""What a curve counts: the nodes in a state, the infectious, the new cases in a period, or all cases so far."""

import dataclasses
import math
from typing import Any

import numpy as np

from epicore._base import Floats
from epicore.experiment import Observation, checked_measure, measure_names
from epicore.simulation import Curves, Runs
from epicore.studies import shifted
from epicore.theory import Prediction
from ._lines import NEW_CASES, new_case_curves


def measure_of(measure: Any, result: Runs | Prediction) -> tuple[str, str]:
    """Its key, as `fit` has it, and its name on an axis."""
    own = result.model.compartments
    key, names = (
        checked_measure(measure, own),
        {key: state.name for key, state in own.looks.items()} | measure_names(own),
    )
    return key, "Infectious" if key == "infectious" else names[key]


def is_new(key: str, result: Runs | Prediction) -> bool:
    """Whether it counts arrivals in a period, and not nodes at a moment."""
    return key.startswith("new_") and key not in result.states


def simulated(runs: Runs, observation: Observation, aligned: bool, until: float) -> tuple[Floats, ...]:
    """Times, and the low end, mean and high end there. Runs in which nothing more can change go on `until` then."""
    key = observation.measure
    series: Any
    series, new = runs.series(key), is_new(key, runs)
    if runs.experiment.last_step is None and not runs.stopped.any():
        more = max(0, math.ceil(until * runs.reports) + 1 - series.shape[1])
        series = np.pad(series, [(0, 0), (0, more)], "constant" if new else "edge")
    series = observation._replace(period=None).expected(series, runs.reports)
    curves: Curves = runs.curves_of({key: series}, aligned)
    if new:
        curves, key = new_case_curves(runs, curves, series, observation.window(runs.reports)), NEW_CASES.key
    return curves.steps, curves.low[key], curves.mean[key], curves.high[key]


def predicted(
    prediction: Prediction, observation: Observation, beside: Runs | None, aligned: bool
) -> tuple[Floats, ...]:
    """Times and counts. `beside` runs it covers their times, and takes off with them if they are `aligned`."""
    if (key := observation.measure) == "cases":
        experiment = prediction.experiment
        if aligned and experiment and experiment.has_calendar:
            raise ValueError(
                "with interventions, forcing or timed contacts, a theory's cumulative cases cannot be aligned; "
                "leave out aligned=True, or draw new_cases"
            )
        # They are moved as a state is. Adding up afterwards would lose those that were moved to before time 0.
        key = prediction.states[0]
        prediction = dataclasses.replace(prediction, counts={key: prediction.new_cases.cumsum()})
    times, counts = prediction.times, {**prediction.counts, NEW_CASES.key: prediction.new_cases}
    if beside is not None:
        times, counts = shifted(prediction, beside, aligned=aligned)
    if key == "infectious":
        counts = {key: prediction.model.compartments.infectious_in(counts)}
    if key not in counts:
        raise ValueError(f"theory does not count {key}; leave the prediction out, or draw another measure")
    return times, observation.expected(counts[key], (beside or prediction).reports)
