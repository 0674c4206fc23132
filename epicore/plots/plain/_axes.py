"""Where the values of a sweep stand in a plot, and what things are called there."""

from collections.abc import Iterable
from typing import Any, NamedTuple, Self

import numpy as np

from epicore._base import Floats, Ints
from epicore.studies import BRANCHING, POINT, axis_name, declaration_of, parse_measure
from epicore.theory import THEORIES
from ._looks import literal

R0_OF_ONE = "Threshold, where R₀ is 1"


def _is_unset(value: Any) -> bool:
    return value is None or value != value  # A table holds None as NaN.


class Axis(NamedTuple):
    """Numbers stand at their values, on a logarithmic scale if spaced so; anything else stands at 0, 1, 2, …."""

    key: str
    values: list[Any]
    numeric: bool
    log: bool

    @classmethod
    def of(cls, key: str, values: Iterable[Any]) -> Self:
        values = list(dict.fromkeys(None if _is_unset(value) else value for value in values))
        if not all(isinstance(value, int | float | np.number) and not isinstance(value, bool) for value in values):
            return cls(key, values, False, False)
        values.sort()
        wide = len(values) > 2 and values[0] > 0 and values[-1] >= 8 * values[0]
        return cls(key, values, True, bool(wide and _unevenness(np.log(values)) < _unevenness(np.array(values))))

    @property
    def name(self) -> str:
        return quantity_name(self.key)

    @property
    def crosses_r0_of_one(self) -> bool:
        return self.key == "r0" and self.numeric and self.edges[0] <= 1 <= self.edges[-1]

    def places(self, values: Iterable[Any]) -> Floats:
        if self.numeric:
            return np.array(list(values), float)
        return np.array([self.values.index(None if _is_unset(value) else value) for value in values], float)

    def cells(self, values: Iterable[Any]) -> Ints:
        """The number of each value along the axis."""
        return np.searchsorted(self.places(self.values), self.places(values))

    @property
    def round_values(self) -> list[float]:
        """Where a logarithmic axis has its ticks."""
        low, high = self.edges[[0, -1]]
        return round_numbers(low, high, (1, 2, 5) if high < 300 * low else (1,))

    @property
    def edges(self) -> Floats:
        """The borders of a cell around each value."""
        centres = np.log(self.values) if self.log else self.places(self.values)
        if len(centres) == 1:
            return centres[0] + np.array([-0.5, 0.5]) * (abs(centres[0]) or 1)
        beyond = np.pad(centres, 1, "reflect", reflect_type="odd")
        borders = (beyond[1:] + beyond[:-1]) / 2
        return np.exp(borders) if self.log else borders

    @property
    def ticks(self) -> list[tuple[float, str]] | None:
        """Where values are no numbers, each with its place."""
        return None if self.numeric else [(place, self.label(value)) for place, value in enumerate(self.values)]

    def label(self, value: Any) -> str:
        if _is_unset(value):
            return "all" if self.key == "contacts" else "unset"
        if isinstance(value, float):
            return f"{value:g}"
        if self.key == POINT:
            return literal(value)
        return literal((declaration_of(self.key).metadata["names"] or {}).get(value, value))


def round_numbers(low: float, high: float, digits: Iterable[int] = (1, 2, 5)) -> list[float]:
    """Those from `low` to `high` that are one of the `digits` times a power of ten."""
    powers = range(int(np.floor(np.log10(low))), int(np.log10(high)) + 1)
    return [value for power in powers for digit in digits if low <= (value := float(f"{digit}e{power}")) <= high]


def _unevenness(places: Floats) -> float:
    return float(np.diff(places).std() / np.diff(places).mean())


def quantity_name(text: str) -> str:
    """The name of a measure, or of a swept key, which is what a reduced sweep measures."""
    try:
        return parse_measure(text).name
    except ValueError:
        return text.capitalize() if text in ("step", POINT) else axis_name(text)


def theory_name(key: str) -> str:
    return "Branching process" if key == BRANCHING else THEORIES[key].name if key in THEORIES else key
