"""Links are closed, wholly or in part: those of a relation or a group, or a share of all by weight."""

from typing import Any

from ._action import Action, Effect, percent, shared, times
from ._aim import Aim


def _describe(factor: Any = 0.0, relation: str | None = None, links: str | None = None, share: float = 0.0) -> str:
    what = relation or (f"the {links} {percent(share)} of links" if links else "all links")
    return f"Weight {times(factor)}: {what}" if factor else f"Closed: {what}"


CLOSE_LINKS = Action(
    "Closures",
    shared("relation", "links", "share", "factor"),
    (("relation",), ("links", "share"), ()),
    {"links": "weakest", "share": 0.5},
    lambda factor=0.0, **aim: Effect(weight=factor, aim=Aim(**aim)),
    _describe,
    "person-{unit}s closed",
)
