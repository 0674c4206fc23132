"""How an outbreak is observed: what is counted, what share of it, how late, and from when."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import param

from epicore._base import Checked, Floats, Record, declarations, declare, unknown
from epicore.clock import checked_date
from epicore.model import VACCINATED, Compartments, Duration, allowing_values, checked_duration

NEW = "new_"
_OTHER_NAMES = {"prevalence": "infectious", "cumulative": "cases"}


def checked_start_date(key: str, value: Any) -> str:
    date = checked_date(key, value).replace(tzinfo=None)
    if date.year == 1:
        raise ValueError(f"{key} is a date, such as '2024-01-31'; got a time of day")
    return date.isoformat().removesuffix("T00:00:00")


def _above_0(label: str, doc: str, most: float | None = None, **options: Any) -> Any:
    return declare(Checked, None, label, doc, bounds=(0, most), inclusive_bounds=(False, True), **options)


class ObservationParameters(Record):
    """None of these changes the outbreak. `Runs.counted`, plots with observed counts and `fit` read them."""

    counted = declare(
        param.String,
        None,
        "They count",
        "What is observed: a state, `infectious`, `new_cases`, `cases` so far, or entries to a state, as `new_H`.",
    )
    reporting = _above_0(
        "Share that is counted", "The share that is counted; unset, all.", 1, noun="a share", step=0.01
    )
    delay = declare(
        param.Parameter, None, "Reporting delay", "The duration from an event to its count.", convert=checked_duration
    )
    period = _above_0(
        "Period", "The time that a count of new cases covers; unset, that between counts.", 10**9, noun="a time", time=1
    )
    dispersion = _above_0("Dispersion", "Of negative binomial noise: the smaller, the noisier. Unset, it is Poisson.")
    lead = declare(
        param.Integer,
        None,
        "Time before the first count",
        "The steps from the first cases to step 0 of the counts.",
        bounds=(0, 10**6),
        softbounds=(0, 60),
        time=1,
    )
    start_date = declare(
        param.Parameter, None, "First date", "The date of step 0 of the counts.", convert=checked_start_date
    )

    @classmethod
    def rules(cls, values: Mapping[str, Any]) -> Mapping[str, Any]:
        return allowing_values(super().rules(values), values, "reporting")


OBSERVATION_KEYS = tuple(declarations(ObservationParameters))


class Observation(NamedTuple):
    """Those keys, with a number for each name and a default for each that is unset."""

    measure: str
    reporting: float = 1.0
    delay: Duration | None = None
    period: float | None = None
    dispersion: float = math.inf  # Which is Poisson noise.
    lead: int = 0
    start_date: str | None = None
    has_lead: bool = False  # Whether the lead was given, even as 0, or is to be estimated.

    def window(self, reports: int) -> int:
        """How many reports one count adds up, if there are so many `reports` in a step."""
        if self.period is None or not self.measure.startswith(NEW):
            return 1
        if not math.isclose(window := self.period * reports, round(window)):
            raise ValueError(f"a period of {self.period:g} is no whole number of reports; set reports_per_step to fit")
        return round(window)

    def expected(self, series: np.ndarray, reports: int) -> Floats:
        """The counts to expect at each report, from the true values of the measure along the last axis."""
        counts, length = np.asarray(series, np.float64), series.shape[-1]
        if self.delay is not None:
            from scipy.signal import lfilter

            counts = lfilter(self.delay.rounded_chances(1 / reports, length), 1, counts)
        return summed(counts, self.window(reports)) * self.reporting


def summed(series: np.ndarray, window: int) -> np.ndarray:
    """Over so many reports up to each, along the last axis."""
    if window == 1:
        return series
    totals = series.cumsum(axis=-1)
    totals[..., window:] -= totals[..., :-window].copy()
    return totals


def measure_names(own: Compartments) -> dict[str, str]:
    """What can be observed, with its name on an axis."""
    states = [own.looks[key] for key in own.states]
    return {
        **{state.key: state.name for state in states},
        "new_cases": "New cases",
        "cases": "Cases so far",
        **({"infectious": "Infectious, in any state"} if len(own.infectious) > 1 else {}),
        **{NEW + state.key: f"Newly {state.name[0].lower()}{state.name[1:]}" for state in states[1:]},
    }


def checked_measure(measure: Any, own: Compartments) -> str:
    key = _OTHER_NAMES.get(measure, measure) if isinstance(measure, str) else None
    if key not in (*measure_names(own), "infectious", VACCINATED.key):
        raise unknown("measure", measure, [*measure_names(own), *_OTHER_NAMES])
    return key
