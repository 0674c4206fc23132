"""The table of what a sweep can measure. One function reads each measure off simulated runs and predictions alike."""

import functools
import re
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from epicore._base import Floats, shown, unknown
from epicore.model import STATES, Compartments
from epicore.scenario import Scenario
from epicore.simulation import Runs
from epicore.studies.thresholds import METHODS
from ._tally import Tally

_SERIES = {key: state.name for key, state in STATES.items()} | {"new_cases": "New cases", "cases": "Cases so far"}


class Counts:
    """Runs or a prediction, as counts of shape (runs, times)."""

    def __init__(self, result: Any) -> None:
        self._result, self.n_nodes, self.infectious = result, result.n_nodes, np.atleast_2d(result.infectious)
        self.times = np.linspace(0, result.steps, self.infectious.shape[1])

    def __getitem__(self, series: str) -> np.ndarray:
        if series == "cases":
            return self["new_cases"].cumsum(axis=1)
        if series == "new_cases":
            return np.atleast_2d(self._result.new_cases)
        return np.atleast_2d(self._result[series]) if series in self._result.states else np.zeros_like(self.infectious)

    def entries(self, state: str) -> Floats:
        """A theory does not count them."""
        return self._result.entered(state).sum(axis=1) if isinstance(self._result, Runs) else np.full(1, np.nan)


def _final_size(counts: Counts) -> Floats:
    return counts["new_cases"].sum(axis=1)


def _prevalence(counts: Counts) -> Floats:
    infectious = counts.infectious
    return infectious[:, (infectious.shape[1] - 1) // 2 :].mean(axis=1) / counts.n_nodes


def _reaching(counts: Counts, share: float) -> tuple[Floats, Floats]:
    """The time, and the cases by then."""
    cases = counts["cases"]
    reached = cases >= share * counts.n_nodes * (1 - 1e-12)
    first = reached.argmax(axis=1)
    return np.where(reached[:, -1], counts.times[first], np.nan), cases[np.arange(len(cases)), first]


def _growth_rate(counts: Counts, share: float) -> Floats:
    (first, before), (last, after) = _reaching(counts, share / 10), _reaching(counts, share)
    return np.log(np.where(last > first, after, np.nan) / np.maximum(before, 1e-300)) / (last - first)


def _curve(counts: Counts, series: str) -> Floats:
    shares = counts[series] / counts.n_nodes
    return np.pad(shares, [(0, 0), (0, 1)], "constant" if series == "new_cases" else "edge")


class Kind(NamedTuple):
    name: str  # For an axis; {} stands for the argument.
    doc: str
    read: Callable[..., Floats] | None  # A value for each run, from a `Counts` and the argument.
    most: float = np.inf
    takes: str = ""  # "share", "series" or "method".
    of_the_end: bool = True  # Whether a run that is cut short gives too little.


MEASURES = {
    "outbreak_chance": Kind("Chance of an outbreak", "The share of runs that take off.", None, most=1),
    "final_size": Kind("Final size", "All infections, first cases included.", _final_size),
    "final_share": Kind(
        "Final size, share of nodes", "The same per node.", lambda counts: _final_size(counts) / counts.n_nodes, most=1
    ),
    "peak": Kind(
        "Peak", "The most nodes infectious at once, in each run.", lambda counts: counts.infectious.max(axis=1)
    ),
    "peak_share": Kind(
        "Peak, share of nodes",
        "The same per node.",
        lambda counts: counts.infectious.max(axis=1) / counts.n_nodes,
        most=1,
    ),
    "peak_step": Kind(
        "Step of the peak", "When it is first reached.", lambda counts: counts.times[counts.infectious.argmax(axis=1)]
    ),
    "prevalence": Kind(
        "Steady prevalence",
        "The share infectious, averaged over the second half of the steps.",
        _prevalence,
        most=1,
        of_the_end=False,
    ),
    "time_to": Kind(
        "Steps to {} infected",
        "The first step at which cases reach this share of the nodes, over the runs that get there.",
        lambda counts, share: _reaching(counts, share)[0],
        of_the_end=False,
        takes="share",
    ),
    "growth_rate": Kind(
        "Growth per step up to {} infected",
        "The slope of ln(cases) from a tenth of this share of the nodes up to it.",
        _growth_rate,
        of_the_end=False,
        takes="share",
    ),
    "peak_of": Kind(
        "Peak of {}",
        "The most nodes in one state at once, such as in hospital.",
        lambda counts, series: counts[series].max(axis=1),
        takes="series",
    ),
    "final": Kind(
        "{} at the end",
        "The nodes in one state at the last step.",
        lambda counts, series: counts[series][:, -1],
        takes="series",
    ),
    "entered": Kind(
        "Entries to {}",
        "All who enter one state, such as admissions to hospital.",
        lambda counts, state: counts.entries(state),
        takes="series",
    ),
    "curve": Kind(
        "{}, share of nodes",
        "The mean share in a state, at every step.",
        _curve,
        most=1,
        takes="series",
        of_the_end=False,
    ),
    "threshold": Kind("Threshold λc", "The transmission at which outbreaks begin.", None, most=1, takes="method"),
}


class Measure(NamedTuple):
    """One measure as a user wrote it, such as "final_size_all" or "time_to(0.5)"."""

    text: str
    key: str
    all_runs: bool
    argument: Any

    @property
    def kind(self) -> Kind:
        return MEASURES[self.key]

    @property
    def name(self) -> str:
        argument = (
            f"{100 * self.argument:g}%" if self.kind.takes == "share" else _SERIES.get(self.argument, self.argument)
        )
        return self.kind.name.format(argument) + (" (all runs)" if self.all_runs else "")

    def most(self, scenario: Scenario) -> float:
        """The largest value that it can take. Only with reinfection can there be more cases than nodes."""
        if self.key == "threshold" and scenario.clock.continuous:
            return np.inf
        of_cases = self.key == "final_share" or self.argument == "cases"
        return np.inf if of_cases and scenario.compartments.repeats else self.kind.most

    def why_not(self, scenario: Scenario) -> str | None:
        if self.key == "prevalence" and scenario.steps is None and not scenario.compartments.reinfects:
            return f"{scenario.model} has no steady prevalence: measure the final size, or set the scenario's steps"
        if self.key == "final" and self.argument == "D" and scenario.lifespan:
            return "with a lifespan the dead are replaced too, so final(D) misses most deaths; measure entered(D)"
        known = [*scenario.compartments.askable, *([] if self.key == "entered" else ["new_cases", "cases"])]
        if self.kind.takes == "series" and self.argument not in known:
            return f"{self.key} takes one of {', '.join(known)}, as {self.key}({known[1]}); got {shown(self.text)}"
        return None

    def read(self, counts: Counts) -> Floats:
        """Its values, of shape (runs, entries)."""
        assert self.kind.read is not None
        values = self.kind.read(counts, self.argument) if self.kind.takes else self.kind.read(counts)
        return np.asarray(values, np.float64).reshape(len(values), -1)

    def tally(self, runs: Runs) -> Tally:
        if self.key == "outbreak_chance":
            return Tally.of(runs.took_off[:, None].astype(np.float64))
        values = self.read(Counts(runs))
        return Tally.of(values if self.all_runs else values[runs.took_off])


def parse_measure(text: Any) -> Measure:
    if not isinstance(text, str):
        raise ValueError(f"a measure is a name, such as 'final_size' or 'time_to(0.5)'; got {shown(text)}")
    return _parsed(text)


@functools.lru_cache(256)
def _parsed(text: str) -> Measure:
    parts = re.fullmatch(r"(\w+?)(_all)?(?:\((.*)\))?", text)
    if parts is None or parts[1] not in MEASURES:
        raise unknown("measure", parts[1] if parts else text, MEASURES)
    key, all_runs, argument = parts[1], bool(parts[2]), parts[3] and parts[3].strip()
    kind = MEASURES[key]
    if all_runs and kind.read is None:
        raise ValueError(f"{key} is always over all runs; leave out '_all'")
    if kind.takes == "share":
        if not re.fullmatch(r"(\d+\.?\d*|\.\d+)(e-?\d+)?", argument or "") or not 0 < float(argument) <= 1:
            raise ValueError(f"{key} takes a share of the nodes, above 0 and up to 1, as {key}(0.5); got {shown(text)}")
        return Measure(text, key, all_runs, float(argument))
    if kind.takes == "series" and not argument:
        raise ValueError(f"{key} takes one of the model's states, new_cases or cases, as {key}(I); got {shown(text)}")
    if kind.takes == "method" and argument and argument not in METHODS:
        raise unknown("threshold method", argument, METHODS)
    if argument and not kind.takes:
        raise ValueError(f"{key} takes no argument; got {shown(text)}")
    return Measure(text, key, all_runs, argument or None)


def usual_measures(compartments: Compartments) -> tuple[str, ...]:
    """What is measured when nothing is asked for."""
    if not compartments.recovers:
        return ("time_to(0.5)", "time_to(0.9)")
    if compartments.reinfects:
        return ("prevalence_all", "outbreak_chance", "prevalence", "peak_share")
    return ("final_share_all", "outbreak_chance", "final_share", "peak_share", "peak_step")
