"""Checks a value, and visits or changes the numbers and names inside it."""

import functools
from collections.abc import Callable, Mapping
from typing import Any

import param

from epicore._base import Named, declare, shown
from epicore.clock import rescaled
from ._by_group import ByGroup
from ._curves import Curve
from ._places import AT_LEAST, Change, number_or_name

Value = float | str | ByGroup


def is_open(value: Any) -> bool:
    """Whether it takes a model's parameters, or a node, to make a number of it."""
    return isinstance(value, str | ByGroup)


def checked_value(key: str, place: Any, value: Any) -> Value:
    if isinstance(value, Curve):
        raise ValueError(f"{key} cannot change during a run; only the forcing and an intervention's factor can")
    if not ByGroup.describes(value):
        return number_or_name(key, value, place)
    if not isinstance(value, ByGroup) and not all(isinstance(name, str) for name in value):
        raise ValueError(f"{key} by group has an attribute, values and perhaps a default; got {shown(value)}")
    groups = value if isinstance(value, ByGroup) else ByGroup(**value)
    return groups.with_values(lambda each, _: number_or_name(key, each, place), place)


@functools.cache
def _any_value_at(place: Any) -> Any:
    return declare(param.Parameter, None, "", "", convert=lambda key, value: checked_value(key, place, value))


def allowing_values(rules: Mapping[str, Any], values: Mapping[str, Any], *keys: str) -> Mapping[str, Any]:
    """For `Record.rules`: these `keys` may also hold a name, or a value by group."""
    others = (key for key in keys if isinstance(values.get(key), str | Mapping | ByGroup | Curve))
    return {**rules, **{key: _any_value_at(rules[key]) for key in others}}


def throughout(change: Change) -> Change:
    """The same change, made to each number or name of a value by group, by time or by count too."""

    def of_whole(value: Any, place: Any) -> Any:
        return value.with_values(change, place) if isinstance(value, ByGroup | Curve) else change(value, place)

    return of_whole


def whole_values_in(with_values: Callable[[Change], Any]) -> list[tuple[Any, Any]]:
    """Each value and its place, from a function that visits them all."""
    found: list[tuple[Any, Any]] = []
    with_values(lambda value, place: found.append((value, place)) or value)  # type: ignore[func-returns-value]
    return found


def values_in(with_values: Callable[[Change], Any]) -> list[tuple[Any, Any]]:
    """The same for each number and name."""
    return whole_values_in(lambda visit: with_values(throughout(visit)))


def in_other_unit(ratio: float) -> Change:
    """`ratio` is how many of the new unit make one of the old. Names stay, as their numbers are converted elsewhere."""

    def change(value: Any, place: Any) -> Any:
        power = place.metadata["time"]
        return rescaled(value, ratio**power) if power and not isinstance(value, str) else value

    return throughout(change)


def filled_in(parameters: Mapping[str, Any]) -> Change:
    def number(value: Any, _: Any) -> Any:
        if isinstance(value, str) and isinstance(parameters[value], ByGroup):
            raise ValueError(f"{value} differs by group, so it cannot stand inside another value; give it one number")
        return Named(parameters[value], value) if isinstance(value, str) else value

    def change(value: Any, place: Any) -> Any:
        if not isinstance(value, str) or not isinstance(parameters[value], ByGroup):
            return throughout(number)(value, place)
        filled = parameters[value].with_values(number, place)
        filled.parameter = value
        return filled

    return change


def averaged(value: Any, place: Any) -> Any:
    """A change that puts one number for all groups. It is above 0 if that of any group is."""
    if not isinstance(value, ByGroup):
        return value
    return float(max(value.numbers) if place is AT_LEAST else sum(value.numbers) / len(value.numbers))
