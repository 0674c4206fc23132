"""Factors that change during a run. Contacts are scheduled at their highest, and thinned when their moment comes."""

import math
from typing import NamedTuple

import numpy as np

from epicore._base import Floats, inlined, int64, part
from epicore.experiment import Experiment
from epicore.model import ByCount
from epicore.simulation.engines.common import Shared
from ._course import mask_of

# `counted` is a mask of states, or 0 if it goes by time.
_CURVE = np.dtype([*((name, "i8") for name in ("first", "last", "linear", "counted")), ("every", "f8")])


class CurveTable(NamedTuple):
    table: np.ndarray  # A row for each of the experiment's `curves`.
    places: Floats
    factors: Floats
    forced: bool  # Whether the first is the model's forcing,
    highest_forcing: float  # and its highest; otherwise 1.


def curves_of(experiment: Experiment) -> CurveTable:
    curves, forcing = experiment.curves, experiment.model.forcing_curve
    table, first = np.zeros(len(curves), _CURVE), 0
    for index, curve in enumerate(curves):
        last = first + len(curve.knots[0]) - 1
        if isinstance(curve, ByCount):
            table[index] = first, last, True, mask_of(experiment.model, curve.state), math.inf
        else:
            table[index] = first, last, curve.between == "linear", 0, curve.every or math.inf
        first = last + 1
    places, factors = (np.concatenate([[], *(curve.knots[row] for curve in curves)]) for row in (0, 1))
    return CurveTable(table, places, factors, forcing is not None, forcing.highest if forcing else 1.0)


@part
def _count_at_this_step(w: Shared, states: int) -> float:
    """As it was reported, at the last whole step."""
    course, total = w.course, 0
    while w.n_read <= min(np.floor(w.now) * w.reports, w.flows.shape[2] - 1):
        for flow in range(len(course.enters)):
            w.counts[course.leaves[flow]] -= w.flows[flow, w.run, w.n_read]
            w.counts[course.enters[flow]] += w.flows[flow, w.run, w.n_read]
        w.n_read += 1
    for state in range(len(w.counts)):
        if states >> state & 1:
            total += w.counts[state]
    return float(total)


@part
def factor_now(w: Shared, index: int, since: float) -> float:
    """Of a curve whose time began at `since`."""
    curve, places, factors = w.curves.table[index], w.curves.places, w.curves.factors
    at = (np.floor(w.now) if w.discrete else w.now) - since
    if curve.counted:
        at = _count_at_this_step(w, curve.counted)
    elif at >= curve.every:
        at -= np.floor(at / curve.every) * curve.every
    low, high = int64(curve.first), int64(curve.last)
    while low < high:
        middle = (low + high + 1) >> 1
        low, high = (middle, high) if places[middle] <= at else (low, middle - 1)
    if not curve.linear or low == curve.last or at <= places[low]:
        return factors[low]
    return factors[low] + (factors[low + 1] - factors[low]) * (at - places[low]) / (places[low + 1] - places[low])


@inlined
def has_curves(w: Shared) -> bool:
    return len(w.curves.table) > 0
