"""`Intervention`: an action that starts, and may end, during a run."""

import itertools
import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import param

from epicore._base import Advice, InCode, Record, declare, plain_data, record_from, shown
from epicore.clock import FINER_TIME
from epicore.model.values import Curve, checked_curve, checked_states
from epicore.network import checked_group
from ._action import declare_share, declare_time
from ._campaign import VACCINATE
from ._closures import CLOSE_LINKS
from ._distancing import CAP_CONTACTS
from ._imports import IMPORT_CASES
from ._isolation import ISOLATE
from ._masks import SCALE_TRANSMISSION
from ._testing import TEST
from ._tracing import RING_VACCINATE, TRACE

MOST_INTERVENTIONS = 64


ACTIONS = {
    "scale_transmission": SCALE_TRANSMISSION,
    "cap_contacts": CAP_CONTACTS,
    "close_links": CLOSE_LINKS,
    "vaccinate": VACCINATE,
    "isolate": ISOLATE,
    "test": TEST,
    "trace": TRACE,
    "ring_vaccinate": RING_VACCINATE,
    "import_cases": IMPORT_CASES,
}
TIMING = (
    *("start", "start_prevalence", "start_cases", "window", "within"),
    *("end", "end_prevalence", "watch", "duration", "every", "repeat"),
)
_TIMES = ("start", "window", "end", "duration", "every", "delay", "period", "interval", "lookback")


def _label(key: str, label: Any) -> str:
    if not isinstance(label, str) or not 0 < len(label.strip()) <= 60:
        raise ValueError(f"{key} is text of up to 60 letters; got {shown(label)}")
    return " ".join(label.split())


def _curve(key: str, curve: Any) -> Curve:
    curve = checked_curve(key, curve)
    for name in (factor for _, factor in curve.points if isinstance(factor, str)):
        raise ValueError(f"an intervention's {key} takes numbers, since names belong to a model; got {shown(name)}")
    return curve


_CURVE = declare(param.Parameter, None, "", "", convert=_curve)


class Intervention(Record):
    """One action, its aim and its timing, as plain data. In force at step t, it shapes the move from t to t + 1.

    >>> masks = Intervention("scale_transmission", factor=0.5, start=10, end=40)
    >>> weekends = Intervention("close_links", relation="school", start=5, duration=2, every=7)
    >>> by_class = Intervention("close_links", start_cases=2, within="class", duration=6, repeat=True)

    docs/policies.md describes each action, and the rules of timing.

    These are the finer rules. A run takes up to 64 interventions.

    - "scale_transmission" raises a chance to at most 1. "cap_contacts" draws with the model's `bias`. A pair that is
      linked in several relations keeps the weight of those that stay open. Among `links` of equal weight, the order is
      shuffled but fixed. A `group` may use bands of a numeric attribute.
    - "isolate" with only a `share` acts on every detected case while it is in force. With a `delay`, `period`,
      `relation` or `spare` it acts on those detected while it is in force, after the delay, and for the period or until
      they are no longer infected. A case is detected only once. `noticed="infectious"` names all the states that
      transmit; by default they are I for "influenza" and "measles", I and H for the two "covid" presets, and all four
      for "two_strains".
    - "trace" and "ring_vaccinate" reach neighbours in either direction, even along closed links. On timed contacts they
      reach those met within `lookback` of the detection, or else ever. They follow only a given `relation`, and start
      only from the cases of a given `group`. A ring offers a dose to those who are susceptible, and to others who have
      had none and are not detected cases.
    - "vaccinate" spaces its doses evenly in continuous time, and a recurring campaign resumes where it stopped. Once
      everybody has had an offer, no dose is used while nobody is susceptible, and those in whom an all-or-nothing
      vaccine failed are skipped. With a leaky vaccine, a node runs the risks of the state in which it got its dose, and
      a transition from V to the first state leads back to that state. Its other waits stop while it is in V.
    - The scenario key `outside` works as "import_cases" does, but gives the rate for each susceptible node.

    Args:
        settings: The keys of its action, aim and timing, which docs/reference.md lists.
    """

    action = declare(
        param.Selector, "scale_transmission", "Action", "What is done.", names={k: a.label for k, a in ACTIONS.items()}
    )
    start = declare_time("From step", "The first step at which it is in force.")
    start_prevalence = declare_share("From prevalence", "It starts when this share of all nodes is infectious.")
    start_cases = declare(
        param.Integer,
        None,
        "From cases",
        "It starts when so many cases have been detected, since it was last lifted.",
        bounds=(1, 2**31 - 1),
        softbounds=(1, 50),
    )
    window = declare_time("Window", "Only cases detected less than this long ago count.", may_be_0=False, most=28)
    within = declare(param.String, None, "Within", "A node attribute: each of its groups sets it off for itself.")
    end = declare_time("Until step", "The first step at which it is no longer in force.")
    end_prevalence = declare_share("Until prevalence", "It ends when the infectious share has fallen to this.")
    watch = declare(
        param.Parameter,
        None,
        "Watch",
        "The states whose share sets it off or ends it, such as H for beds in use; unset, the infectious.",
        convert=checked_states,
    )
    duration = declare_time("Duration", "How long it lasts, each time.", may_be_0=False, most=60)
    every = declare_time("Every", "It starts again so long after each start.", may_be_0=False, most=30)
    repeat = declare(param.Boolean, False, "Repeat", "Once lifted, it can be set off again.")
    group = declare(
        param.Parameter, None, "Group", "The nodes that it is aimed at, by attribute.", convert=checked_group
    )
    label = declare(param.String, None, "Label", "What legends and tables call it.", convert=_label)
    vars().update({key: setting for entry in ACTIONS.values() for key, setting in entry.settings.items()})

    def __init__(self, /, action: str, **settings: Any) -> None:
        super().__init__(action=action, **settings)
        entry = self.definition = ACTIONS[self.action]
        settings = {k: v for k, v in self.given().items() if k not in ("action", "group", "label", *TIMING)}
        self._refuse_settings(list(settings))
        self._refuse_timing()
        effect = entry.effect(**settings)
        self.title = self.label or entry.label
        self.effect = effect._replace(aim=effect.aim._replace(group=self.group))
        whom = [f"{name} {', '.join(values)}" for name, values in (self.group or {}).items()]
        if self.within is not None:
            whom.append(f"by {self.within}")
        self.legend = self.label or entry.describe(**settings) + (f" ({'; '.join(whom)})" if whom else "")

    @classmethod
    def rules(cls, values: Mapping[str, Any]) -> Mapping[str, Any]:
        rules = super().rules(values)
        return {**rules, "factor": _CURVE} if isinstance(values.get("factor"), Mapping | Curve) else rules

    def _refuse_settings(self, given: list[str]) -> None:
        entry = self.definition
        optional = [key for key in entry.settings if not any(key in keys for keys in entry.needs)]
        aimless = self.action == "close_links" and self.given().keys() <= {"action", "start", "end", "label"}
        if aimless or set(given).difference(optional) not in map(set, entry.needs):
            wanted = ", or ".join(" and ".join(keys) for keys in entry.needs if keys)
            also = f"{', and perhaps' if wanted else 'only'} {', '.join(optional)}" if optional else ""
            got = " and ".join(sorted(given)) or "nothing"
            name = InCode(repr(self.action), f"“{entry.label}”")
            raise ValueError(Advice("the intervention ", name, f" takes {wanted}{also}; got {got}"))

    def _refuse_timing(self) -> None:
        given = self.given()
        for keys in (("start", "start_prevalence", "start_cases"), ("end", "end_prevalence"), ("every", "repeat")):
            if len(both := [key for key in keys if key in given]) > 1:
                raise ValueError(f"an intervention takes {both[0]} or {both[1]}, not both")
        if self.end is not None and self.end <= (self.start or 0):
            raise ValueError(f"an intervention ends after it starts; got start {self.start or 0} and end {self.end}")
        triggers = ("start_cases", "start_prevalence")
        for key, others in (
            ("window", triggers[:1]),
            ("within", triggers),
            ("watch", ("start_prevalence", "end_prevalence")),
            ("repeat", triggers),
            ("repeat", ("duration", "end_prevalence")),
            ("every", ("duration",)),
        ):
            if key in given and given.keys().isdisjoint(others):
                raise ValueError(
                    f"in an intervention {key} goes with {' or '.join(others)}; add one, or leave {key} out"
                )
        if self.every and (self.duration >= self.every or not self.fixed_in_time):
            raise ValueError("an intervention that recurs every so often has fixed times, and a duration below every")

    def given(self) -> dict[str, Any]:
        return {"action": self.action, **super().given()}

    def to_dict(self) -> dict[str, Any]:
        """As plain data; `Intervention(**data)` gives it back."""
        return {key: plain_data(value) if key == "factor" else value for key, value in self.given().items()}

    def cost_unit(self, clock: Any) -> str:
        return self.definition.cost.replace("{unit}s", clock.plural)

    def refuse_fractions(self) -> None:
        """For discrete time."""
        for key in _TIMES:
            if (value := getattr(self, key) or 0) % 1:
                cause = f"an intervention's {key} is a whole number of steps, but is {value:g}; "
                raise ValueError(Advice(cause, FINER_TIME))

    @property
    def fixed_in_time(self) -> bool:
        """Whether it is in force at the same times in every run, so that theory can follow it."""
        return self.start_prevalence is None and self.start_cases is None and self.end_prevalence is None

    @property
    def named_states(self) -> set[str]:
        counted = (*(self.watch or ()), *getattr(self.effect.curve, "state", ()))
        return {*filter(None, (*(self.states or ()), self.state, *counted))}

    @property
    def uses_detection(self) -> bool:
        return self.start_cases is not None or self.effect.follow_up is not None

    @property
    def over_by(self) -> float:
        """The time from which it is never in force again, as far as that is known before a run."""
        once = self.duration and not self.every and self.start_prevalence is None and self.start_cases is None
        return min(math.inf if self.end is None else self.end, (self.start or 0) + self.duration if once else math.inf)

    def spells(self, until: float) -> Iterator[tuple[float, float]]:
        """For one that is fixed in time: when it starts and ends, each time that it starts by `until`."""
        for count in itertools.count() if self.every else [0]:
            if (began := (self.start or 0) + count * (self.every or 0)) > until or began >= self.over_by:
                return
            yield began, min(self.over_by, began + (self.duration or math.inf))

    def doses_before(self, time: Any, continuous: bool) -> Any:
        """For a campaign that is fixed in time: how many doses it has had to give. `time` may be an array."""

        def in_spell(length: Any) -> Any:
            return np.ceil(length * self.doses - 0.5) if continuous else np.ceil(length) * self.doses

        since = np.maximum(np.minimum(time, self.over_by) - (self.start or 0), 0)
        if not self.every:
            return in_spell(since)
        return since // self.every * in_spell(self.duration) + in_spell(np.minimum(since % self.every, self.duration))

    def in_force_at(self, time: Any) -> Any:
        """For one that is fixed in time. `time` may be an array."""
        since = time - (self.start or 0)
        return (since >= 0) & (time < self.over_by) & (not self.every or since % self.every < self.duration)


def intervention_tuple(key: str, interventions: Any) -> tuple[Intervention, ...]:
    """Interventions from a list of them or of their dictionaries."""
    if not isinstance(interventions, list | tuple):
        raise ValueError(f"{key} is a list of interventions; got {shown(interventions)}")
    if len(interventions) > MOST_INTERVENTIONS:
        raise ValueError(f"a run takes at most {MOST_INTERVENTIONS} interventions; got {len(interventions)}")
    example = {"action": "scale_transmission", "factor": 0.5, "start": 10}
    return tuple(record_from(Intervention, item, "an intervention", example) for item in interventions)
