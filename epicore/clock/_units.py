"""Units and lengths of time, as people give them and as messages say them."""

import datetime
import math
import numbers
import re
from typing import Any

import numpy as np

from epicore._base import pd, shown

_DAY = 86_400.0
SECONDS = {
    "millisecond": 0.001,
    "second": 1.0,
    "minute": 60.0,
    "hour": 3600.0,
    "day": _DAY,
    "week": 7 * _DAY,
    "month": 365.25 / 12 * _DAY,
    "year": 365.25 * _DAY,
}
_SHORT = {"ms": "millisecond", "s": "second", "sec": "second", "min": "minute", "h": "hour", "d": "day"}


def checked_unit(key: str, text: Any) -> str:
    """A length of time in its one spelling, such as "day" or "20 minutes"."""
    match = isinstance(text, str) and re.fullmatch(r"\s*(\d{1,9}(?:\.\d{1,9})?)?\s*([a-z]+)\s*", text.lower())
    if match:
        number, word = float(match[1] or 1), _SHORT.get(match[2], match[2].removesuffix("s"))
        if word in SECONDS and number:
            return word if number == 1 else f"{number:.15g} {word}s"
    raise ValueError(f"{key} is one of {', '.join(SECONDS)}, or a length such as '20 minutes'; got {shown(text)}")


def seconds_in(unit: str) -> float:
    number, _, word = unit.rpartition(" ")
    return float(number or 1) * SECONDS[word.removesuffix("s")]


def units_per(unit: str, other: str) -> float:
    """How many of `unit` make one `other`."""
    return seconds_in(other) / seconds_in(unit)


def rescaled(number: float, factor: float) -> float:
    """The product, without the rounding error that would keep 3 days from coming back from weeks as 3."""
    product = number * factor
    short = float(f"{product:.12g}")
    return short if math.isclose(short, product, rel_tol=2e-15) else product


def length_in(unit: str | None, key: str, length: Any) -> float:
    """A number in `unit` already, a text such as "2 days", or a timedelta."""
    if isinstance(length, numbers.Real) and not isinstance(length, bool | np.timedelta64):
        if not 0 <= (number := float(length)) < math.inf:
            raise ValueError(f"{key} is a time, 0 or more; got {shown(length)}")
        return number
    if isinstance(length, datetime.timedelta | np.timedelta64):
        seconds = length_in(None, key, pd.Timedelta(length).total_seconds())
    elif isinstance(length, str) and re.fullmatch(r"0+ ?[a-z]+", length):
        seconds = 0.0
    else:
        seconds = seconds_in(checked_unit(key, length))
    if unit is None:
        raise ValueError(f"this network's times have no unit, so {key} is a plain number; got {shown(length)}")
    return seconds / seconds_in(unit)


def length_text(length: float, unit: str | None) -> str:
    """As in "32.5 hours"."""
    if unit is None:
        return f"{length:,.6g}"
    seconds = length * seconds_in(unit)
    word = next((word for word in ("year", "day", "hour", "minute") if seconds >= 2 * SECONDS[word]), "second")
    word = next((word for word in ("day", "hour", "minute") if seconds == SECONDS[word]), word)
    number = f"{seconds / SECONDS[word]:,.{3 if seconds < 1 else 4}g}"
    return f"{number} {word}" if number == "1" else f"{number} {word}s"
