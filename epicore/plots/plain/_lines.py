"""The curves of a result as plain lines, bands and spans. Saved plots, the page and notebooks all draw these."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from epicore._base import Floats, Ints
from epicore.experiment import summed
from epicore.model import VACCINATED, State
from epicore.simulation import Curves, Runs
from epicore.studies import shifted
from epicore.theory import Prediction


class Line(NamedTuple):
    x: np.ndarray
    y: np.ndarray
    colour: str
    name: str
    width: float = 3.5
    alpha: float = 1.0
    dash: str = "solid"


class Band(NamedTuple):
    x: np.ndarray
    low: np.ndarray
    high: np.ndarray
    colour: str


class Mark(NamedTuple):
    """What a kind of line looks like in the legend. Without a colour it stands for that kind in any state's."""

    name: str
    width: float
    alpha: float = 1.0
    dash: str = "solid"
    colour: str = ""


class Drawing(NamedTuple):
    """A whole plot of curves. The legend is its `colours` and its `marks`."""

    lines: list[Line]
    bands: list[Band]
    colours: list[tuple[str, str]]
    marks: list[Mark]
    y_label: str
    peak: Line | None = None  # Of one point.
    lanes: Sequence[tuple[str, Sequence[tuple[float, float]]]] = ()  # Each intervention, and when it was in force.
    x_range: tuple[float, float] = (0, 1)
    y_range: tuple[float, float] = (0, 1)
    log: bool = False
    x_label: str = "Step"


NEW_CASES = State("new_cases", "New cases", "#D55E00")


def _own_reports(runs: Runs, curves: Curves, kept: Any) -> Ints:
    """For each run that is `kept`, which of its reports each point of the curves shows."""
    return np.rint((curves.steps - curves.shifts[kept, None]) * runs.reports).astype(np.int64)


def new_case_curves(runs: Runs, curves: Curves, arrivals: Ints | None = None, window: int = 1) -> Curves:
    """The new cases, or other `arrivals`, in the last `window` reports, of the runs in `curves` and moved alike."""
    arrivals = runs.new_cases if arrivals is None else arrivals
    kept = runs.took_off | (curves.take_off_step is None)
    own_steps, last = _own_reports(runs, curves, kept), arrivals.shape[1] - 1
    cases = np.take_along_axis(arrivals[kept], own_steps.clip(0, last), axis=1).astype(float)
    cases[own_steps < 0] = 0
    cases[own_steps > last] = np.nan if runs.experiment.endless or runs.unfinished.any() else 0
    cases = summed(cases, window)
    band, gaps = np.quantile(cases, [0.05, 0.95], axis=0), np.isnan(cases).any(axis=0)
    if gaps.any():  # Only there, since this takes the steps one at a time.
        band[:, gaps] = np.nanquantile(cases[:, gaps], [0.05, 0.95], axis=0)
    mean, low, high = ({NEW_CASES.key: part} for part in (np.nanmean(cases, axis=0), *band))
    return curves._replace(mean=mean, low=low, high=high)


def drawn_states(result: Runs | Prediction) -> list[State]:
    """The model's own, and the vaccinated if there are any."""
    looks = result.model.compartments.looks
    return [state for state in looks.values() if state is not VACCINATED or result[state.key][..., -1].any()]


def state_lines(steps: Any, counts: Any, states: Iterable[State], remark: str = "", **looks: Any) -> list[Line]:
    """A line for each of `states` that `counts` has."""
    return [
        Line(steps, counts[state.key], state.colour, ", ".join(filter(None, [state.name, remark])), **looks)
        for state in states
        if state.key in counts
    ]


def bands(curves: Curves, states: Iterable[State]) -> list[Band]:
    return [Band(curves.steps, curves.low[state.key], curves.high[state.key], state.colour) for state in states]


def theory_lines(
    prediction: Prediction, runs: Runs | None, aligned: bool, states: Iterable[State], dash: str
) -> list[Line]:
    """Beside `runs` they cover the same steps, and take off with them if those are `aligned`."""
    alone = prediction.times, prediction.counts
    steps, counts = alone if runs is None else shifted(prediction, runs, aligned=aligned)
    return state_lines(steps, counts, states, prediction.name, width=2.5, dash=dash)


def _policies(runs: Runs) -> dict[str, list[int]]:
    """The numbers of the interventions under each name."""
    numbers: dict[str, list[int]] = {}
    for number, intervention in enumerate(runs.experiment.interventions):
        numbers.setdefault(intervention.legend, []).append(number)
    return numbers


def spans(runs: Runs, run: int, last: float) -> dict[str, list[tuple[float, float]]]:
    """By each policy's name, the start and end of each time that any part of it was in force in one run, for any group.

    Nothing ends after `last`.
    """
    found = {}
    for name, numbers in _policies(runs).items():
        spells = (runs.accounts.spells(number) for number in numbers)
        own = [np.array(ends)[:, slice(None) if of_run is None else of_run == run] for of_run, _, *ends in spells]
        began, ended = np.hstack(own)
        order = np.argsort(began)
        began, ended = began[order], np.minimum(np.maximum.accumulate(ended[order]), last)
        firsts = np.flatnonzero(began > np.append(-1, ended[:-1]))
        lasts = np.append(firsts, len(began))[1:] - 1
        found[name] = list(zip(began[firsts].tolist(), np.maximum(began[firsts], ended[lasts]).tolist(), strict=True))
    return found


def shares_in_force(runs: Runs, curves: Curves, aligned: bool) -> Iterator[tuple[str, Floats]]:
    """For each policy its name, and at each of the curves' steps the share of their runs in which it holds.

    One that is set off within groups holds for a share of them.
    """
    kept = runs.took_off | (not aligned)
    own_steps = _own_reports(runs, curves, kept)
    times = np.arange(own_steps.max(initial=0) + 1) / runs.reports
    for legend, numbers in _policies(runs).items():
        any_part = np.max([runs.accounts.in_force(number, times)[kept] for number in numbers], axis=0)
        shares = (np.take_along_axis(any_part, own_steps.clip(0), axis=1) * (own_steps >= 0)).mean(axis=0)
        if (runs.intervention_steps[kept][:, numbers, 0] < 0).all():
            legend += " (never started)"
        if ((shares > 0) & (shares < 1)).any():
            within = any(runs.experiment.interventions[number].within for number in numbers)
            legend += f" (height: share of {'groups' if within else 'runs'})"
        yield legend, shares
