"""What an action declares, and the few terms in which engines and theories learn of its effect."""

import math
from collections.abc import Callable, Hashable, Mapping
from typing import Any, NamedTuple

import numpy as np
import param

from epicore._base import Checked, CheckedInteger, Floats, declare
from epicore.model.values import ByTime, Curve
from epicore.network import Network
from ._aim import Aim


class Doses(NamedTuple):
    """So many nodes in each step are offered a dose, in the order of a `strategy` or else of the labels `nodes`.

    After that first pass, if protection can end, each dose goes to the first in the order who is susceptible again.
    """

    per_step: int
    strategy: str | None
    nodes: tuple[Hashable, ...] | None


class Testing(NamedTuple):
    """Nodes are tested on entering some states or, with an `interval`, all at once. Only a test then detects a case."""

    states: tuple[str, ...] | None = None  # Unset, the infectious.
    share: float = 1.0
    sensitivity: float = 1.0
    delay: float = 0.0
    interval: float | None = None


class FollowUp(NamedTuple):
    """After a case is detected, it or its contacts are cut off for a `period`, or else are offered a `dose`.

    A `standing` one is not set off by a detection. For as long as it is in force, a `share` of the known infectious
    cases infect nobody, however long ago they were found.
    """

    share: float = 1.0
    delay: float = 0.0
    period: float | None = None  # Unset, while it is infected.
    dose: bool = False
    rings: int = 0  # 0 is the case itself, 1 its contacts, and 2 theirs too.
    sensitivity: float = 1.0  # The chance that a contact is found.
    lookback: float = math.inf
    along: Aim = Aim()
    standing: bool = False


class Imports(NamedTuple):
    rate: float
    state: str | None = None


class Effect(NamedTuple):
    """What holds while an intervention is in force. Each term that is set is a `Feature` of the experiment."""

    factor: Any = None  # On the transmission along the ties aimed at: a number, or a `Curve`.
    weight: Any = None  # Likewise a factor on their weights; 0 closes them.
    cap: int | None = None  # On each node's contacts in a step.
    doses: Doses | None = None
    testing: Testing | None = None
    follow_up: FollowUp | None = None
    imports: Imports | None = None
    aim: Aim = Aim()

    @property
    def curve(self) -> Curve | None:
        """Its factor or weight, if that changes while it is in force."""
        return next((term for term in (self.factor, self.weight) if isinstance(term, Curve)), None)

    def with_curve_at(self, number: float) -> "Effect":
        if self.curve is None:
            return self
        return self._replace(factor=number) if self.curve is self.factor else self._replace(weight=number)

    @property
    def at_its_highest(self) -> "Effect":
        return self.with_curve_at(self.curve.highest) if self.curve else self

    @property
    def isolated_share(self) -> float:
        """Of the known infectious cases, while it is in force. Theories and the fast engines follow only this."""
        return self.follow_up.share if self.follow_up and self.follow_up.standing else 0.0

    @property
    def costs_by_time(self) -> bool:
        """Whether it costs for as long as it is in force, whatever the outbreak does."""
        screens = self.testing and self.testing.interval
        return bool(screens or (self.factor, self.weight, self.cap) != (None, None, None))

    def intensity(self, network: Network, contacts: float | None) -> Floats | float:
        """What it then costs each node that it is aimed at: the share of a test in a round, or of a unit of time.

        Where its factor changes, this is for a whole cut.
        """
        if self.curve:
            return self.with_curve_at(0).intensity(network, contacts)
        if self.testing:
            return self.testing.share
        if self.cap:
            return 1 - self.cap / np.maximum(contacts or network.degrees, self.cap)
        cut = max(1 - next(kept for kept in (self.factor, self.weight, 1) if kept is not None), 0)
        return cut * self.aim.shares_of_ties(network) if self.aim.links else cut


class Action(NamedTuple):
    label: str  # In a menu.
    settings: Mapping[str, Any]  # The declaration of each.
    needs: tuple[tuple[str, ...], ...]  # One of these sets of settings is given; those in none of them are optional.
    example: Mapping[str, Any]  # What the page starts it with.
    effect: Callable[..., Effect]  # From the settings given,
    describe: Callable[..., str]  # as is what a legend says of it.
    cost: str = "person-{unit}s affected"


def declare_share(label: str, doc: str) -> Any:
    return declare(param.Number, None, label, doc, noun="a share", bounds=(0, 1), step=0.01)


def declare_time(label: str, doc: str, *, may_be_0: bool = True, most: int = 200) -> Any:
    """In the model's unit; a whole number unless time is continuous."""
    options: dict[str, Any] = {"bounds": (0, 10**9), "softbounds": (1 - may_be_0, most), "step": 1}
    return declare(param.Number, None, label, doc, noun="a time", time=1, inclusive_bounds=(may_be_0, True), **options)


def declare_contacts(doc: str, time: int = 0) -> Any:
    options: dict[str, Any] = {"bounds": (1, 1_000_000), "softbounds": (1, 20), "allow_None": True, "time": time}
    return declare(CheckedInteger, None, "Contacts per step", doc, symbol="C", **options)


def times(factor: Any) -> str:
    """For a legend."""
    if not isinstance(factor, Curve):
        return f"× {factor:g}"
    by = "time" if isinstance(factor, ByTime) else " + ".join(factor.state)
    return f"× {factor.lowest:g} to {factor.highest:g}, by {by}"


def percent(share: float) -> str:
    return f"{100 * share:g}%"


# A key means one thing in every action, so the actions that take it share its declaration.
_SHARED = {
    "factor": declare(
        Checked,
        None,
        "Factor",
        "The transmission, or the weight of closed links, is multiplied by this; it may go by time or by count.",
        bounds=(0, 100),
        softbounds=(0, 1),
        step=0.05,
    ),
    "relation": declare(param.String, None, "Relation", "The type of edge that it is aimed at."),
    "links": declare(
        param.Selector,
        None,
        "Links",
        "Which share of the edges it is aimed at, by weight.",
        names={"weakest": "Weakest", "strongest": "Strongest"},
        allow_None=True,
    ),
    "share": declare_share("Share", "The share of edges aimed at, or the chance that a person complies."),
    "sensitivity": declare_share(
        "Sensitivity", "The chance that a test finds a case, or that tracing finds a contact."
    ),
    "delay": declare_time("Delay", "From a test to its result, or from a detection to what follows it.", most=14),
    "period": declare_time("Period", "How long a person stays away from others.", may_be_0=False, most=28),
    "spare": declare(param.String, None, "Spared relation", "The type of edge that stays open, such as home."),
    "lookback": declare_time("Look back", "On timed contacts, how far back they are traced.", may_be_0=False, most=14),
}


def shared(*keys: str) -> dict[str, Any]:
    return {key: _SHARED[key] for key in keys}
