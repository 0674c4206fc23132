"""Transmission is multiplied by a factor."""

from typing import Any

from ._action import Action, Effect, percent, shared, times
from ._aim import Aim


def _describe(factor: Any, relation: str | None = None, links: str | None = None, share: float = 0.0) -> str:
    where = f": the {links} {percent(share)} of links" if links else f": {relation}" if relation else ""
    return f"Transmission {times(factor)}{where}"


SCALE_TRANSMISSION = Action(
    "Masks",
    shared("factor", "relation", "links", "share"),
    (("factor",), ("factor", "relation"), ("factor", "links", "share")),
    {"factor": 0.5},
    lambda factor, **aim: Effect(factor, aim=Aim(**aim)),
    _describe,
)
