"""What a study's quantities, sources and places are called, in words."""

import math
import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from epicore._base import declarations
from epicore.clock import Clock
from epicore.model import STATES
from epicore.plots import quantity_name
from epicore.scenario import Scenario
from epicore.studies import axis_name
from epicore.theory import THEORIES
from ._quantities import FORMULAS, QUANTITIES, SCALED_CURVE

MEASURED = "measured"  # The source of every number that no theory gave.
SOURCES = {MEASURED: "Measured"} | {key: each.name for table in (THEORIES, FORMULAS) for key, each in table.items()}
_BEST = {"max": "highest", "min": "lowest"}


def measure_name(measure: str) -> str:
    if best := re.fullmatch(r"(arg)?(max|min)\((.+)\)", measure):
        name = f"{_BEST[best[2]]} {_lowered(measure_name(best[3]))}"
        return f"Setting that gives the {name}" if best[1] else name.capitalize()
    if measure in QUANTITIES:
        return QUANTITIES[measure].name
    if measure == SCALED_CURVE:
        return "Infectious, share of nodes (all runs)"
    try:
        return quantity_name(measure)
    except ValueError:
        return measure.replace("_", " ")


class Wording(NamedTuple):
    """The unit of time and the states of a study's models, where they agree on them."""

    clock: Clock = Clock()
    states: Mapping[str, Any] = STATES

    @classmethod
    def of(cls, scenarios: Sequence[Scenario]) -> "Wording":
        clocks = {
            scenario.clock._replace(continuous=not scenario.clock.unit and scenario.clock.continuous)
            for scenario in scenarios
        }
        states = {key: state for scenario in scenarios for key, state in scenario.compartments.looks.items()}
        return cls(clocks.pop() if len(clocks) == 1 else Clock(continuous=True), {**STATES, **states})

    def state(self, measure: str) -> Any:
        """The state that a measure such as curve(H) reads, if any."""
        return self.states.get(measure.partition("(")[2].removesuffix(")"))

    def measure(self, measure: str) -> str:
        name = measure_name(measure)
        if state := self.state(measure):
            key = measure.partition("(")[2].removesuffix(")")
            usual = STATES[key].name if key in STATES else key
            name = re.sub(rf"(?<!\w){re.escape(usual)}(?!\w)", lambda _: state.name, name, count=1)
        return self.clock.worded(name)


def _lowered(name: str) -> str:
    return name[:1].lower() + name[1:]


def number(value: float, digits: int = 4) -> str:
    """To so many significant digits, and with no power of ten unless it is very far from 1."""
    if math.isnan(value):
        return "none"
    if value and not 1e-9 <= abs(value) < 1e12:
        return f"{value:.{digits}g}"
    return (
        f"{value:,.0f}" if abs(value) >= 1000 else np.format_float_positional(value, digits, fractional=False, trim="-")
    )


def key_name(key: str) -> str:
    if "." in key:
        return _lowered(axis_name(key))
    declared = declarations(Scenario).get(key)
    return _lowered(declared.label) if declared else key.replace("_", " ")


def described(key: str, value: Any) -> str:
    """A place in a study, for people: a number with its key, a name alone."""
    if not isinstance(value, str):
        return f"{key_name(key)} {value if isinstance(value, bool) else number(value)}"
    declared = declarations(Scenario).get(key)
    names: Mapping[str, str] = SOURCES if key == "source" else (declared and declared.metadata["names"]) or {}
    return _lowered(measure_name(value)) if key == "measure" else names.get(value, value)
