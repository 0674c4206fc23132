"""Which settings a fit estimates, between which bounds, and for how long it searches."""

import functools
import math
from typing import Any

import param

from epicore._base import arguments_in, declare
from epicore.scenario import Scenario
from epicore.studies import NOISES, ROUNDS, Fit, axis_name
from epicore.ui.parts import Form, is_share
from epicore.ui.state import Store, link_keys
from ._choices import FIRST_ESTIMATED, offered, switch

_LINKED = link_keys("fit", "noise", "estimated", "ranges", "draws", "rounds", "changing", "every")
_NOISE = declare(param.Selector, "negative_binomial", "Noise", "Poisson is the least that counts have.", names=NOISES)
_EFFORT = {
    "rounds": declare(param.Integer, ROUNDS, "Rounds", "The most rounds of the search.", bounds=(1, 24)),
    "draws": declare(
        param.Integer, 250, "Draws", "The settings tried in each round.", bounds=(50, 1000), softbounds=(50, 1000)
    ),
}
_MORE = declare(param.Boolean, False, "More about the search", "Show its ranges, its length and the counts' noise.")
_CHANGING = {
    ":changing": declare(
        param.Boolean,
        False,
        "Changing transmission, and Rt",
        "Let it drift as the counts ask, in place of any seasons.",
    ),
    ":every": declare(
        param.Integer,
        7,
        "Time between its turns",
        "It runs straight from each turn to the next.",
        bounds=(1, 1000),
        softbounds=(1, 30),
        time=1,
    ),
}
_ENDS = ("from", "up to")


class Search(param.Parameterized):
    """`switches` choose the settings. `limits` has the ranges and the effort, each in sight when it is called for."""

    estimated = param.List(FIRST_ESTIMATED, item_type=str)
    ranges = param.Dict({}, allow_None=False, doc="The bounds that the visitor has set, by the scenario's key.")
    noise = param.Selector(default=_NOISE.default, objects=list(NOISES))
    vars().update({key: param.Integer(each.default, bounds=each.bounds) for key, each in _EFFORT.items()})
    changing = param.Boolean()
    every = param.Integer(_CHANGING[":every"].default, bounds=_CHANGING[":every"].bounds)
    more = param.Boolean()

    def __init__(self, store: Store) -> None:
        super().__init__()
        self._store = store
        store.keep_in_link(self, _LINKED)
        self.switches = Form({}, {}, self._tick, headings={"spread": "Estimate"})
        self.limits = Form({}, {}, self._limit, columns=True)

    def bounds(self, scenario: Scenario) -> dict[str, tuple[float, float]]:
        chosen = (bounds for name, bounds in offered(scenario).items() if name in self.estimated)
        return {key: _pair(self.ranges.get(key)) or ends for bounds in chosen for key, ends in bounds.items()}

    def show(self, scenario: Scenario, fit: Fit | None, *, refused: bool) -> None:
        names = offered(scenario)
        self.switches.declare({name: switch(name) for name in names} | _CHANGING | {":more": _MORE}, scenario.clock)
        own = {f":{key}": getattr(self, key) for key in ("changing", "every", "more")}
        self.switches.show({name: name in self.estimated for name in names} | own, [] if self.changing else [":every"])
        fields, values, hidden = dict[str, Any](), dict[str, Any](), list[str]()
        asks_for_ranges = refused or any("vary" in dict(arguments_in(note)) for note in (fit.notes if fit else ()))
        for key, ends in self.bounds(scenario).items():
            own = {f"{end}:{key}": _end(key, end, is_share(scenario.declaration(key))) for end in _ENDS}
            fields |= own
            values |= dict(zip(own, ends, strict=True))
            if not (self.more or asks_for_ranges or key in self.ranges):
                hidden += own
        values |= {key: getattr(self, key) for key in (*_EFFORT, "noise")}
        if not (self.more or refused or (fit and not fit.converged)):
            hidden += [key for key, each in _EFFORT.items() if values[key] == each.default]
        if not self.more and self.noise == _NOISE.default:
            hidden.append("noise")
        self.limits.declare(fields := fields | _EFFORT | {"noise": _NOISE}, scenario.clock)
        self.limits.show(values, hidden)
        self.limits.visible = len(hidden) < len(fields)

    def _tick(self, **changes: Any) -> None:
        [(name, ticked)] = changes.items()
        if name.startswith(":"):
            self.param.update({name[1:]: ticked})
        else:
            self.estimated = [each for each in self.estimated if each != name] + ([name] if ticked else [])

    def _limit(self, **changes: Any) -> None:
        [(name, value)] = changes.items()
        end, _, key = name.partition(":")
        if not key:
            self.param.update(changes)
            return
        ends = list(self.bounds(self._store.shown)[key])
        ends[_ENDS.index(end)] = value
        self.ranges = self.ranges | {key: ends}


@functools.lru_cache(256)
def _end(key: str, end: str, share: bool) -> Any:
    rule: dict[str, Any] = {"noun": "a share", "bounds": (0, 1)} if share else {"bounds": (0, None)}
    return declare(param.Number, 0, f"{axis_name(key)}, {end}", "One end of the range that is searched.", **rule)


def _pair(ends: Any) -> tuple[float, float] | None:
    """A link may hold anything."""
    if (
        isinstance(ends, list)
        and len(ends) == 2
        and all(type(end) in (int, float) and 0 <= end < math.inf for end in ends)
    ):
        return ends[0], ends[1]
    return None
