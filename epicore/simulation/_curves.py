"""Curves over runs: the mean, and the band that holds nine runs in ten."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from epicore._base import Bools, Floats, Ints

_BAND = (0.05, 0.95)


class Curves(NamedTuple):
    """Counts of nodes by state, at each of `steps`. All are NaN if `n_runs` is 0."""

    steps: np.ndarray
    mean: dict[str, Floats]
    low: dict[str, Floats]
    high: dict[str, Floats]
    n_runs: int
    take_off_step: float | None  # Where aligned runs pass the take-off level: the median of their own steps.
    shifts: np.ndarray  # For every run, the steps by which it was moved later.


def _mean_and_band(counts: np.ndarray, present: Ints) -> tuple[Floats, Floats, Floats]:
    """From (step, run) counts in which absent runs are −1."""
    ordered = np.sort(counts, axis=1)
    absent, rows = counts.shape[1] - present, np.arange(len(counts))
    limits = []
    for share in _BAND:
        position = absent + share * (present - 1)
        below, above = ordered[rows, np.floor(position).astype(int)], ordered[rows, np.ceil(position).astype(int)]
        limits.append(below + (above - below) * (position % 1))
    return (ordered.sum(axis=1, dtype=np.float64) + absent) / present, limits[0], limits[1]


def _curves(counts: Mapping[str, Ints], present: Ints, take_off_step: int | None, shifts: Ints) -> Curves:
    bands = {state: _mean_and_band(values, present) for state, values in counts.items()}
    mean, low, high = ({state: band[part] for state, band in bands.items()} for part in range(3))
    return Curves(np.arange(len(present)), mean, low, high, int(present[0]), take_off_step, shifts)


def plain_curves(counts: Mapping[str, Ints]) -> Curves:
    runs, length = next(iter(counts.values())).shape
    by_step = {state: np.ascontiguousarray(values.T) for state, values in counts.items()}
    return _curves(by_step, np.full(length, runs), None, np.zeros(runs, np.int64))


def median_step(steps: Ints) -> int:
    """The lower of two middle values, so that it is a step at which some run did take off."""
    return int(np.quantile(steps, 0.5, method="lower"))


def aligned_curves(counts: Mapping[str, Ints], took_off: Bools, passed_at: Ints, at_rest: bool) -> Curves:
    """The runs that took off, each moved so that they all do so at one step.

    A run moved later waits at its start. One moved earlier runs out before the end: it stays as it is if the runs are
    `at_rest`, and is otherwise left out from there on.
    """
    runs, length = next(iter(counts.values())).shape
    if not took_off.any():
        nothing = {state: np.full(length, np.nan) for state in counts}
        return Curves(np.arange(length), nothing, nothing, nothing, 0, None, np.zeros(runs, np.int64))
    take_off_step = median_step(passed_at[took_off])
    shifts = np.where(took_off, take_off_step - passed_at, 0)
    own_step = np.arange(length)[:, None] - shifts[took_off]
    known = (own_step < length) | at_rest
    places = np.flatnonzero(took_off) * length + np.clip(own_step, 0, length - 1)
    by_step = {state: np.where(known, values.take(places), -1) for state, values in counts.items()}
    return _curves(by_step, known.sum(axis=1), take_off_step, shifts)
