"""Infection arrives from outside."""

import param

from epicore._base import declare
from ._action import Action, Effect, Imports, shared
from ._aim import Aim

_SETTINGS = {
    "rate": declare(
        param.Number,
        None,
        "Rate",
        "Random nodes exposed from outside per step; those still susceptible become cases.",
        bounds=(0, 10**6),
        softbounds=(0.01, 10),
        log=True,
        time=-1,
    ),
    "state": declare(param.String, None, "State", "The state they enter; unset, as if infected here."),
    **shared("relation"),
}

IMPORT_CASES = Action(
    "Imported cases",
    _SETTINGS,
    (("rate",),),
    {"rate": 0.5},
    lambda relation=None, **settings: Effect(imports=Imports(**settings), aim=Aim(relation=relation)),
    lambda rate, **_: f"Imports at a rate of {rate:g}",
    "imported cases",
)
