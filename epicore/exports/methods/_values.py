"""A value in a sentence: a number, or one that goes by group, by time or by count."""

from collections.abc import Callable
from typing import Any

from epicore.clock import Clock
from epicore.model import ByCount, ByGroup, ByTime
from ._prose import listed, number

_MOST_POINTS = 24


def by_group(value: Any, worded: Callable[[float], str] = number) -> str:
    if not isinstance(value, ByGroup):
        return worded(value)
    parts = [f"{worded(each)} for {group}" for group, each in value.values.items()]
    parts += [] if value.default is None else [f"{worded(value.default)} otherwise"]
    return f"[by {value.attribute}: {', '.join(parts)}]"


def factor_text(factor: Any, clock: Clock, since: str = "the start of the run") -> str:
    """It completes "was multiplied by". The times of one by time count from `since`."""
    if not isinstance(factor, ByTime | ByCount):
        return number(factor)
    is_straight = isinstance(factor, ByCount) or factor.between == "linear"
    where = number if isinstance(factor, ByCount) else clock.lasting
    points = listed(f"{number(each)} at {where(at)}" for at, each in factor.points)
    if len(factor.points) > _MOST_POINTS:
        points = f"{len(factor.points):,} points, from {number(factor.lowest)} to {number(factor.highest)}"
    points += ", linear in between" if is_straight else ", each held until the next"
    if isinstance(factor, ByCount):
        return f"a factor that followed the count in {listed(factor.state)} at the last whole step ({points})"
    again = f", repeating every {clock.lasting(factor.every)}" if factor.every else ""
    return f"a factor that followed the time since {since} ({points}{again})"
