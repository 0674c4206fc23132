"""Numbers, lists and lengths of time in a sentence."""

from collections.abc import Iterable, Sequence
from typing import Any

from epicore._base import counted
from epicore.clock import SECONDS, Clock

_MOST_LISTED = 8


def number(value: float) -> str:
    return f"{int(value):,}" if value % 1 == 0 and abs(value) < 1e15 else f"{value:,.6g}"


def percent(share: float) -> str:
    return f"{number(round(100 * share, 10))}%"


def listed(parts: Iterable[str], joint: str = "and") -> str:
    *others, last = parts
    return f"{', '.join(others)} {joint} {last}" if others else last


def value_text(value: Any) -> str:
    return number(value) if isinstance(value, int | float) and not isinstance(value, bool) else str(value)


def chosen_nodes(labels: Sequence[Any]) -> str:
    count = counted(len(labels), "chosen node")
    return f"{count} ({', '.join(map(str, labels))})" if 0 < len(labels) <= _MOST_LISTED else count


def per(clock: Clock) -> str:
    return f"per {clock.unit}" if clock.unit in SECONDS else "per unit of time" if clock.continuous else "per step"
