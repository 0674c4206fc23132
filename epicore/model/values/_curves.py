"""`ByTime` and `ByCount`: factors on the transmission that change during a run."""

import contextlib
import itertools
from collections.abc import Mapping
from functools import cached_property
from typing import Any, Self

import numpy as np
import param

from epicore._base import Advice, Floats, InCode, Record, check, declare, plain_data, shown
from ._places import FACTOR, Change, number_or_name

_MOST_POINTS = 10_000
_TIME = declare(param.Number, 0.0, "", "", noun="a time", bounds=(0, 10**9), time=1)
_COUNT = declare(param.Number, 0.0, "", "", bounds=(0, 10**9))


def _points(key: str, points: Any) -> tuple[tuple[float, Any], ...]:
    """In order. A file's table has text for its keys."""
    pairs = list(points.items()) if hasattr(points, "items") else points
    is_list = isinstance(pairs, list | tuple) and all(isinstance(each, list | tuple) for each in pairs)
    if not is_list or not 0 < len(pairs) <= _MOST_POINTS or any(len(pair) != 2 for pair in pairs):
        example = "such as {0: 1, 30: 0.5}"
        raise ValueError(f"{key} is a table of 1 to {_MOST_POINTS:,} factors, {example}; got {shown(points)}")
    checked = []
    for at, factor in pairs:
        with contextlib.suppress(ValueError):
            at = float(at) if isinstance(at, str) else at
        at = check("the time or count of a point", _COUNT, at)
        checked.append((at, number_or_name(f"the factor at {at:g}", factor, FACTOR)))
    checked.sort(key=lambda point: point[0])
    for (one, _), (other, _) in itertools.pairwise(checked):
        if one == other:
            raise ValueError(f"{key} has two factors at {one:g}; give one")
    return tuple(checked)


def checked_states(key: str, states: Any) -> tuple[str, ...]:
    """One state or several. Only a model can tell whether it has them."""
    listed = [state.strip() for state in states.split(",")] if isinstance(states, str) else states
    if not isinstance(listed, list | tuple) or not listed or not all(isinstance(state, str) for state in listed):
        raise ValueError(f"{key} is a state, such as 'H', or a list of states; got {shown(states)}")
    return tuple(dict.fromkeys(listed))


class Curve(Record):
    points = declare(param.Parameter, (), "Points", "The factor at each of some times or counts.", convert=_points)

    @cached_property
    def knots(self) -> tuple[Floats, Floats]:
        """Where the points are and their factors, once those are all numbers."""
        places, factors = np.array(self.points, np.float64).T
        return places, factors

    @property
    def highest(self) -> float:
        return float(self.knots[1].max())

    @property
    def lowest(self) -> float:
        return float(self.knots[1].min())

    def at(self, places: Any, /) -> Floats:
        """Straight between the points, and flat beyond them."""
        return np.interp(places, *self.knots)

    def with_values(self, change: Change, _: Any = None) -> Self:
        raise NotImplementedError

    def to_dict(self) -> dict[str, Any]:
        """As plain data, from which its class makes it again."""
        return plain_data(self.given())

    @property
    def _table(self) -> str:
        return "{" + ", ".join(f"{at:.15g}: {factor!r}" for at, factor in self.points) + "}"


class ByTime(Curve):
    """A factor on the transmission that follows the calendar: seasons, school terms, a gradual lockdown.

    >>> seasons = ByTime({0: 1.3, 182.5: 0.7}, between="linear", every=365)
    >>> seasons.at([0, 91.25, 365]).round(2).tolist()
    [1.3, 1.0, 1.3]

    It is followed exactly in continuous time. In steps, its value at t applies to the move from t to t + 1. In an
    intervention its factors must be numbers, and its time starts anew whenever the intervention does. Between two
    groups that started at different times, the smaller factor holds. The cost follows the factor at each moment.

    If cases never recover and a factor can fall to almost 0, a run might never end, so it lasts 200 steps unless
    `steps` is set.

    Args:
        points: For each of some times, the factor or the name of a parameter. Unless it repeats, the first time is 0.
        between: "held" keeps each factor until the next, and "linear" runs straight from one to the next.
        every: The time after which it begins again; unset, the last factor stays.
    """

    between = declare(
        param.Selector, "held", "Between", "From one point to the next.", names={"held": "Held", "linear": "Straight"}
    )
    every = declare(
        param.Number, None, "Every", "Its period.", noun="a time", bounds=(0, 10**9), inclusive_bounds=(False, True)
    )

    def __init__(self, /, points: Any, between: str = "held", every: float | None = None, **others: Any) -> None:
        super().__init__(points=points, between=between, every=every, **others)
        (first, opening), (last, closing) = self.points[0], self.points[-1]
        if self.every is None and first:
            raise ValueError(f"this factor by time begins at {first:g}; give it a value at 0 too, such as 1")
        if self.every and last >= self.every and (last - first, closing) != (self.every, opening):
            cause = f"this factor by time begins again every {self.every:g}, and has a point at {last:g}"
            raise ValueError(f"{cause}; keep its times below that")

    def with_values(self, change: Change, _: Any = None) -> Self:
        points = [(change(time, _TIME), change(factor, FACTOR)) for time, factor in self.points]
        return self.replace(points=points, every=self.every and change(self.every, _TIME))

    @cached_property
    def knots(self) -> tuple[Floats, Floats]:
        """If it repeats, with the last point of the period before and the first of the next."""
        times, factors = np.array([point for point in self.points if point[0] != self.every], np.float64).T
        if not self.every:
            return times, factors
        return np.r_[times[-1] - self.every, times, times[0] + self.every], np.r_[factors[-1], factors, factors[0]]

    def at(self, times: Any) -> Floats:
        """The factor, once its values are numbers.

        Args:
            times: One time or an array of them, in the model's unit.
        """
        (places, factors), times = self.knots, np.asarray(times, np.float64)
        times = times % self.every if self.every else times
        if self.between == "linear":
            return super().at(times)
        return factors[np.maximum(np.searchsorted(places, times, "right") - 1, 0)]

    def cut_over(self, lengths: Any, continuous: bool) -> Floats:
        """The sum over time of all that it falls short of 1, from 0 up to each of some times."""
        lengths = np.asarray(lengths, np.float64)
        if not continuous:
            cuts = np.maximum(1 - self.at(np.arange(lengths.max(initial=0))), 0)
            return np.append(0, cuts.cumsum())[np.ceil(lengths).astype(np.intp)]
        times, factors = self.knots
        crosses = np.flatnonzero((factors[:-1] - 1) * (factors[1:] - 1) < 0)
        crossings = times[crosses] + np.diff(times)[crosses] * (1 - factors[crosses]) / np.diff(factors)[crosses]
        period = self.every or max(times[-1], lengths.max(initial=0)) + 1
        corners = np.unique(np.clip([0, *times, *crossings, period], 0, period))

        def between(begin: Floats, end: Floats) -> Floats:
            return (end - begin) * np.maximum(1 - self.at((begin + end) / 2), 0)

        totals, (laps, rest) = np.append(0, between(corners[:-1], corners[1:]).cumsum()), np.divmod(lengths, period)
        last = np.searchsorted(corners, rest, "right") - 1
        return laps * totals[-1] + totals[last] + between(corners[last], rest)

    def __repr__(self) -> str:
        settings = (f", {key}={value!r}" for key, value in self.given().items() if key != "points")
        return f"ByTime({self._table}{''.join(settings)})"

    __str__ = __repr__


class ByCount(Curve):
    """A factor on the transmission that follows a count: people take care as the hospitals fill.

    >>> ByCount("H", {0: 1, 50: 0.4})
    ByCount('H', {0: 1.0, 50: 0.4})

    It runs straight between its points, is flat beyond them, and is read afresh at each step.

    The count is over the whole network. Since it is read at whole steps, such a model cannot be converted to another
    unit.

    Args:
        state: The state whose nodes are counted, or a list of states.
        points: For each of some counts, the factor or the name of a parameter.
    """

    state = declare(param.Parameter, (), "State", "Those whose nodes are counted.", convert=checked_states)

    def __init__(self, /, state: Any, points: Any = None, **others: Any) -> None:
        super().__init__(state=state, points=points, **others)
        for count in (count for count, _ in self.points if 0 < count < 1):
            raise ValueError(f"a factor by count goes by numbers of nodes, and not by shares; got {count:g}")

    def with_values(self, change: Change, _: Any = None) -> Self:
        if change(1.0, _TIME) != 1:
            raise ValueError(
                "a factor by count is read once in each unit of time, so another unit would make another model; "
                "make that anew in the unit that you want"
            )
        return self.replace(points=[(count, change(factor, FACTOR)) for count, factor in self.points])

    def __repr__(self) -> str:
        return f"ByCount({self.state[0] if len(self.state) == 1 else list(self.state)!r}, {self._table})"

    __str__ = __repr__


def checked_curve(key: str, curve: Any) -> Curve:
    if isinstance(curve, Curve):
        return curve
    if isinstance(curve, Mapping) and "points" in curve and all(isinstance(name, str) for name in curve):
        return ByCount(**curve) if "state" in curve else ByTime(**curve)
    record = InCode("an epicore.ByTime, an epicore.ByCount or ")
    example = '{"points": [[0, 1], [30, 0.5]]}'
    raise ValueError(Advice(f"{key} is ", record, f"a table such as {example}; got {shown(curve)}"))
