"""`Row`: the form that every result of a study takes."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple


class Row(NamedTuple):
    """One number of a study, with its 95% interval. `place` holds the case, the swept keys and the measure's axis."""

    place: Mapping[str, Any]
    measure: str
    source: str
    value: float
    low: float
    high: float
    runs: int = 0

    @property
    def under(self) -> float:
        return 0.0 if self.low == self.value else _known(self.value - self.low, self.runs)

    @property
    def over(self) -> float:
        return 0.0 if self.high == self.value else _known(self.high - self.value, self.runs)


def _known(error: float, runs: int) -> float:
    """A missing interval is none at all for theory, and unbounded for a simulation with too few runs."""
    return abs(error) if not math.isnan(error) else math.inf if runs else 0.0


def exact(value: float, measure: str = "", source: str = "", /, **place: Any) -> Row:
    return Row(place, measure, source, float(value), float(value), float(value))
