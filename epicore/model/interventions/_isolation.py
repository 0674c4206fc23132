"""A share of the detected cases makes no contacts."""

from typing import Any

from ._action import Action, Effect, FollowUp, percent, shared
from ._aim import Aim


def _effect(share: float, delay: float = 0.0, period: float | None = None, **aim: Any) -> Effect:
    return Effect(follow_up=FollowUp(share, delay, period, standing=not (delay or period or aim)), aim=Aim(**aim))


ISOLATE = Action(
    "Isolation",
    shared("share", "delay", "period", "relation", "spare"),
    (("share",),),
    {"share": 0.5},
    _effect,
    lambda share, **_: f"Isolation of {percent(share)} of cases",
    "person-{unit}s isolated",
)
