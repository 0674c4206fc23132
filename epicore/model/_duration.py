"""`Duration`: how long a node waits before it moves on."""

import copy
import math
from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Any, Self

import numpy as np
import param

from epicore._base import Floats, Record, check, declare, plain_data, shown
from epicore.model.values import MEAN, RATE, SD, SHAPE, Change, allowing_values, is_open

MOST_VALUES = 10_000
_KINDS = {
    "exponential": "Exponential",
    "fixed": "Fixed",
    "gamma": "Gamma",
    "lognormal": "Lognormal",
    "weibull": "Weibull",
    "table": "Table of values",
}
_SPREAD = ("mean", "sd"), ("mean", "shape")
TAKES = {
    "exponential": (("mean",), ("rate",)),
    "fixed": (("mean",),),
    "gamma": _SPREAD,
    "lognormal": _SPREAD[:1],
    "weibull": _SPREAD,
    "table": (("values",), ("values", "counts")),
}
_NARROWEST, _WIDEST = 1e-3, 10.0  # The sd as a share of the mean.
_NUMBER = declare(param.Number, 0, "", "", bounds=(0, 10**9), time=1)
_PLACES = {"mean": MEAN, "sd": SD, "shape": SHAPE, "rate": RATE}
_INSTEAD_OF = {"mean": "rate", "rate": "mean", "sd": "shape", "shape": "sd"}


def _numbers(key: str, values: Any) -> tuple[float, ...]:
    if isinstance(values, str | dict) or not isinstance(values, Iterable):
        raise ValueError(f"{key} is a list of numbers; got {shown(values)}")
    if not 0 < len(values := list(values)) <= MOST_VALUES:
        raise ValueError(f"{key} holds 1 to {MOST_VALUES:,} numbers, with counts= for repeats; got {len(values):,}")
    return tuple(check(f"each of {key}", _NUMBER, value) for value in values)


class Duration(Record):
    """A random length of time, in the model's unit.

    >>> Duration("gamma", mean=3, sd=1.5)
    Duration('gamma', mean=3.0, sd=1.5)
    >>> Duration("table", values=[2, 3, 5], counts=[10, 25, 4]).expected
    2.948717948717949

    "exponential" takes a `mean` or a `rate`; "fixed" a `mean`; "gamma" and "weibull" a `mean` with an `sd` or a
    `shape`; "lognormal" a `mean` and an `sd`, both of the duration itself and not of its logarithm; "table" the
    `values` that were observed. Text in place of a number names one of the model's `parameters`, and a `ByGroup`
    makes it differ between nodes.

    In steps, an exponential wait becomes geometric. Any other is shrunk just enough to make up for the waits that are
    raised to 1, and is then rounded up or down at random.

    Args:
        settings: The keys that this kind takes.
    """

    kind = declare(param.Selector, "exponential", "Duration", "Its distribution.", noun="duration", names=_KINDS)
    mean, sd, shape, rate = map(copy.copy, _PLACES.values())
    values = declare(param.Parameter, None, "Values", "The lengths that were observed.", convert=_numbers)
    counts = declare(param.Parameter, None, "Counts", "How often each was; unset, once.", convert=_numbers)

    def __init__(self, /, kind: str = "exponential", **settings: Any) -> None:
        super().__init__(kind=kind, **settings)
        given = [key for key in self.given() if key != "kind"]
        if tuple(given) not in TAKES[self.kind]:
            wanted = ", or ".join(map(" and ".join, TAKES[self.kind]))
            raise ValueError(f"the duration {self.kind!r} takes {wanted}; got {' and '.join(given) or 'nothing'}")
        if self.counts and (len(self.counts) != len(self.values) or not any(self.counts)):
            raise ValueError(f"counts has a number for each of the {len(self.values):,} values, and not all are 0")
        if self.mean == 0 and self.kind != "fixed":
            raise ValueError(f"the duration {self.kind!r} needs a mean above 0; for no wait use 'fixed', with mean 0")
        if (self.sd or self.shape) and not self._open and not _NARROWEST <= self._relative_sd <= _WIDEST:
            raise ValueError(
                f"a duration's sd is from {_NARROWEST:g} to {_WIDEST:g} times its mean, but {self!r} has "
                f"{self._relative_sd:.3g} times; check the units, or use 'fixed' where there is no spread"
            )

    @classmethod
    def rules(cls, values: Mapping[str, Any]) -> Mapping[str, Any]:
        return allowing_values(super().rules(values), values, *_PLACES)

    def completed(self, values: dict[str, Any]) -> dict[str, Any]:
        """The `mean` of one that is given by its rate can be read too."""
        self._has_own_mean = values.get("mean") is not None
        if self._has_own_mean or not isinstance(rate := values.get("rate"), float):
            return values
        return values | {"mean": 1 / rate if rate else math.inf}

    def replace(self, /, **changes: Any) -> Self:
        """A copy with some values changed. A new `mean` replaces a `rate`, and an `sd` a `shape`, and the other way.

        Args:
            changes: New values for any of its keys.
        """
        replaced = {_INSTEAD_OF[key]: None for key in changes if key in _INSTEAD_OF and changes[key] is not None}
        return super().replace(**replaced | changes)

    def with_values(self, change: Change) -> Self:
        given = self.given()
        changed = {key: change(given[key], place) for key, place in _PLACES.items() if key in given}
        if self.values:
            changed["values"] = [change(value, _NUMBER) for value in self.values]
        return type(self)(**given | changed)

    @property
    def _open(self) -> list[Any]:
        return [value for key in _PLACES if is_open(value := getattr(self, key))]

    @cached_property
    def expected(self) -> float:
        """The mean, of a table or a rate too."""
        if self._open and isinstance(self._open[0], str):
            raise ValueError(f"{self._open[0]} has a number only in a model; take this from its `transitions`")
        if self._open:
            raise ValueError(f"{self!r} differs by group; make a duration with the number of one group")
        return float(np.average(self.values, weights=self.counts)) if self.mean is None else float(self.mean)

    @property
    def pace(self) -> float:
        """Of an exponential: its rate, or in steps its chance in each."""
        return 1 / self.expected if self.rate is None else float(self.rate)

    def survival(self, times: Any) -> Floats:
        """The chance of lasting longer than a time, in continuous time.

        Args:
            times: One time or an array of them, in the model's unit.
        """
        times = np.asarray(times, np.float64)
        return np.ones_like(times) if self.expected == math.inf else self._tail(times, 0)

    def to_dict(self) -> dict[str, Any]:
        """As plain data; `Duration(**data)` gives it back."""
        return plain_data(self.given())

    def given(self) -> dict[str, Any]:
        given = {"kind": self.kind, **super().given()}
        return {key: value for key, value in given.items() if key != "mean" or self._has_own_mean}

    @property
    def _relative_sd(self) -> float:
        if self.sd:
            return self.sd / self.mean
        return self.shape**-0.5 if self.kind == "gamma" else _weibull_sd(max(self.shape, 0.01))

    @cached_property
    def shape_and_scale(self) -> tuple[float, float]:
        """The duration is the scale times a standard one of that shape. A lognormal's shape is its logarithm's sd."""
        if self.kind == "gamma":
            shape = self.shape or self._relative_sd**-2
            return shape, self.mean / shape
        if self.kind == "lognormal":
            variance = math.log1p(self._relative_sd**2)
            return math.sqrt(variance), self.mean * math.exp(-variance / 2)
        if self.kind == "weibull":
            shape = self.shape or _root(lambda shape: _weibull_sd(shape) - self._relative_sd, 0.1, 1e4)
            return shape, self.mean / math.gamma(1 + 1 / shape)
        return 1.0, self.expected

    @cached_property
    def table(self) -> tuple[Floats, Floats]:
        """The values in order, and the chance of each. A fixed duration is a table of one."""
        values, place = np.unique(self.values or self.mean, return_inverse=True)
        counts = np.bincount(np.ravel(place), self.counts)
        return values[counts > 0], counts[counts > 0] / counts.sum()

    def _tail(self, times: Floats, power: int) -> Floats:
        """The mean of X^power over the X beyond each time, counting the others as 0; `power` is 0 or 1."""
        if self.kind in ("fixed", "table"):
            values, chances = self.table
            return np.append(np.cumsum((chances * values**power)[::-1])[::-1], 0)[
                np.searchsorted(values, times, "right")
            ]
        from scipy import special

        shape, scale = self.shape_and_scale
        reduced = np.maximum(times, 0) / scale
        with np.errstate(divide="ignore", over="ignore"):
            if self.kind == "lognormal":
                share = special.ndtr(power * shape - np.log(reduced) / shape)
            elif self.kind == "weibull":
                share = special.gammaincc(1 + power / shape, reduced**shape)
            else:
                share = special.gammaincc(shape + power, reduced)
        return self.expected**power * share

    def _excess(self, times: Any) -> Floats:
        """The mean of max(X − t, 0), for each time t."""
        times = np.asarray(times, np.float64)
        return np.maximum(self._tail(times, 1) - times * self._tail(times, 0), 0)

    @cached_property
    def stretch(self) -> float:
        """In steps a duration X lasts max(1, stretch × X), rounded up or down at random. This keeps its mean."""

        def surplus(stretch: float) -> float:
            return 1 + stretch * float(self._excess(1 / stretch)) - self.expected

        return 0.0 if self.expected <= 1 else 1.0 if surplus(1) <= 1e-14 * self.expected else _root(surplus, 1e-30, 1)

    def survival_in_steps(self, steps: Any) -> Floats:
        """The chance of lasting more than each whole number of `steps`, in discrete time."""
        steps = np.asarray(steps, np.float64)
        if self.kind == "exponential" or not (stretch := self.stretch):
            return (1 - 1 / self.expected) ** steps
        between = self._excess(steps / stretch) - self._excess((steps + 1) / stretch)
        return np.where(steps < 1, 1.0, np.clip(stretch * between, 0, 1))

    def rounded_chances(self, spacing: float, count: int) -> Floats:
        """The chance of 0, 1, … `count` − 1 times `spacing`, if it is rounded up or down at random to keep its mean."""
        excess = self._excess(np.arange(count + 1) * spacing)
        return np.maximum(np.diff(excess, 2, prepend=self.expected + spacing) / spacing, 0)

    def __repr__(self) -> str:
        _, *settings = (f"{key}={list(v) if isinstance(v, tuple) else v!r}" for key, v in self.given().items())
        return f"Duration({self.kind!r}, {', '.join(settings)})"

    __str__ = __repr__


def _weibull_sd(shape: float) -> float:
    """As a share of the mean."""
    return math.sqrt(max(0.0, math.expm1(math.lgamma(1 + 2 / shape) - 2 * math.lgamma(1 + 1 / shape))))


def _root(function: Any, low: float, high: float) -> float:
    from scipy.optimize import brentq

    return float(brentq(function, low, high, xtol=1e-300, rtol=1e-14, maxiter=500))
