"""A vaccination campaign: so many doses in each step."""

from typing import Any

import param

from epicore._base import declare, label_tuple
from ._action import Action, Doses, Effect, shared
from ._aim import Aim

_SETTINGS = {
    "doses": declare(
        param.Integer,
        None,
        "Doses per step",
        "Nodes offered a dose in each step; it protects those still susceptible.",
        bounds=(1, 2**31 - 1),
        softbounds=(1, 100),
        time=-1,
    ),
    "strategy": declare(param.String, None, "Strategy", "The strategy of `vaccinate` that sets the order of doses."),
    "nodes": declare(param.Parameter, None, "Nodes", "The labels to vaccinate, in order.", convert=label_tuple),
    **shared("relation"),
}


def _effect(doses: int, strategy: str | None = None, nodes: Any = None, relation: str | None = None) -> Effect:
    return Effect(doses=Doses(doses, strategy, nodes), aim=Aim(relation=relation))


VACCINATE = Action(
    "Vaccination",
    _SETTINGS,
    (("doses", "strategy"), ("doses", "nodes")),
    {"doses": 20, "strategy": "degree"},
    _effect,
    lambda doses, **_: f"Vaccination, {doses:,} at a time",
    "doses",
)
