"""The places where a value may stand, each with its rules; and the names that may stand for a number."""

import functools
import keyword
import re
from collections.abc import Callable
from typing import Any, NamedTuple

import param

from epicore._base import Checked, check, declare, redeclared, shown

REST = "rest"  # The share that the others leave.


def _place(label: str, doc: str, **options: Any) -> Any:
    return declare(Checked, None, label, doc, **options)


_ABOVE_0: dict[str, Any] = {"inclusive_bounds": (False, True), "step": 0.1}
MEAN = _place("Mean", "The mean length.", noun="a time", time=1, bounds=(0, 10**9), softbounds=(0.5, 30), step=0.1)
SD = _place(
    "Standard deviation",
    "How much the length varies.",
    noun="a time",
    time=1,
    bounds=(0, 10**9),
    softbounds=(0.1, 15),
    **_ABOVE_0,
)
SHAPE = _place("Shape", "Instead of the sd; 1 is exponential.", bounds=(0, 10**6), softbounds=(0.5, 20), **_ABOVE_0)
RATE = _place(
    "Rate",
    "Instead of an exponential's mean: the rate of moving on, or in steps the chance in each. At 0, never.",
    noun="a rate",
    time=-1,
    bounds=(0, 10**6),
    softbounds=(0.01, 1),
    step=0.01,
)
CHANCE = redeclared(RATE, noun="a probability per step", bounds=(0, 1))  # A rate, where time moves in steps.
SHARE = _place("Share", "The share that takes this branch.", noun="a share", bounds=(0, 1), step=0.01)
STRENGTH = _place("Strength", "A factor on the transmission.", bounds=(0, 10**6), softbounds=(0, 2), step=0.05)
AT_LEAST = _place(
    "At least",
    "It waits until so many neighbours are in those states; below 1, that share of them.",
    bounds=(0, 10**6),
    inclusive_bounds=(False, True),
    softbounds=(1, 10),
    step=1,
)
FACTOR = _place("Factor", "A factor on the transmission.", bounds=(0, 100), softbounds=(0, 2), step=0.05)
# Gives the value to put in a place, from the one that stands there and the place.
Change = Callable[[Any, Any], Any]


class Parameter(NamedTuple):
    """A named value of a shipped model. Its check, widget, link key and option follow from this and its place."""

    default: Any  # A number, or a value by group.
    label: str
    doc: str
    symbol: str = ""


def checked_name(key: str, name: Any) -> str:
    if not isinstance(name, str) or not re.fullmatch(r"[^\W\d_]\w{0,39}", name) or keyword.iskeyword(name):
        rule = "a letter and then up to 39 letters, digits or _"
        cure = f"; for what the other shares leave, write {REST!r}" if str(name).replace(" ", "")[:2] == "1-" else ""
        raise ValueError(f"{key} is a number, or the name of a parameter, with {rule}; got {shown(name)}{cure}")
    if name == REST:
        raise ValueError(f"{REST!r} is the share that a transition's other branches leave; give {key} another name")
    return str(name)


_ANY_NUMBER = declare(param.Number, 0.0, "", "", bounds=(0, None))


def number_or_name(key: str, value: Any, place: Any = _ANY_NUMBER) -> float | str:
    if value is None:
        raise ValueError(f"{key} is a number, or the name of a parameter; got None")
    return checked_name(key, value) if isinstance(value, str) else check(key, place, value)


@functools.lru_cache(1024)
def declaration_at(place: Any, name: str, known: Parameter | None) -> Any:
    """The declaration of a parameter that stands in `place`."""
    if known is None:
        label = name.replace("_", " ")
        return redeclared(place, label=label[0].upper() + label[1:], allow_None=False)
    doc = known.doc.format(pace="Chance per step that" if place is CHANCE else "The rate at which")
    return redeclared(place, label=known.label, doc=doc, symbol=known.symbol, default=known.default, allow_None=False)
