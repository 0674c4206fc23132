"""`Transition`: one arrow of a model."""

import math
import re
from collections.abc import Mapping
from typing import Any, NamedTuple

import param

from epicore._base import FrozenDict, Record, check, declare, record_from, shown
from epicore.clock import SECONDS
from ._duration import Duration

MOST_STATES = 32
MOST_TRANSITIONS = 64
_TAKEN = ("run", "step", "time", "node", "group", "cases", "new_cases", *SECONDS)  # Other columns of results.
_SHARE = declare(param.Number, 0, "", "", noun="a share", bounds=(0, 1))
_STRENGTH = declare(param.Number, 0, "", "", bounds=(0, 10**6))


class Chance(NamedTuple):
    """A parameter that sets the pace of a preset's transition. Its check, widget and link key follow from this."""

    key: str
    default: float
    label: str
    symbol: str
    doc: str


def checked_state(key: str, state: Any) -> str:
    if not isinstance(state, str) or not re.fullmatch(r"[^\W\d_]([\w -]{0,22}\w)?", state):
        rule = "a letter, and then up to 23 letters, digits, spaces, - or _"
        raise ValueError(f"{key} names a state, with {rule}; got {shown(state)}")
    if state in _TAKEN:
        raise ValueError(f"results have a column {state!r} already; give the state another name")
    return str(state)


def _by_state(key: str, table: Mapping[Any, Any], noun: str, rule: Any) -> FrozenDict:
    if not 0 < len(table) <= MOST_STATES:
        raise ValueError(f"{key} names 1 to {MOST_STATES} states; got {len(table):,}")
    return FrozenDict((checked_state(key, k), check(f"the {noun} of {k}", rule, v)) for k, v in table.items())


def _target(key: str, target: Any) -> str | FrozenDict:
    return _by_state(key, target, "share", _SHARE) if isinstance(target, Mapping) else checked_state(key, target)


def _by(key: str, by: Any) -> FrozenDict:
    if isinstance(by, set | frozenset):
        raise ValueError(f"{key} is a state, a list of states or a table of strengths; a set has no first state")
    if not isinstance(by, Mapping):
        by = {checked_state(key, state): 1 for state in (by if isinstance(by, list | tuple) else [by])}
    return _by_state(key, by, "strength", _STRENGTH)


def _after(key: str, after: Any) -> Duration | Chance:
    example = {"kind": "gamma", "mean": 3, "sd": 1.5}
    return after if isinstance(after, Chance) else record_from(Duration, after, key, example)


class Transition(Record):
    """A move from one state to another, caused `by` neighbours or made `after` some time.

    >>> caught = Transition("S", "E", by={"I": 1, "A": 0.5})
    >>> falls_ill = Transition("E", {"I": 0.7, "A": 0.3}, after=Duration("gamma", mean=3, sd=1.5))

    docs/diseases.md states the law.

    Args:
        settings: Either `by`, perhaps with `at_least`, or `after`.
    """

    source = declare(param.Parameter, "", "From", "The state that is left.", convert=checked_state)
    target = declare(param.Parameter, "", "To", "The state entered, or the share of each of several.", convert=_target)
    by = declare(param.Parameter, None, "Caught from", "The neighbours' states, each with its strength.", convert=_by)
    after = declare(param.Parameter, None, "After", "The wait, drawn on entering the source.", convert=_after)
    at_least = declare(
        param.Number,
        None,
        "At least",
        "It waits until so many neighbours are in those states; below 1, that share of them.",
        bounds=(0, 10**6),
        inclusive_bounds=(False, True),
        softbounds=(1, 10),
        step=1,
    )

    def __init__(self, /, source: Any = None, target: Any = None, **settings: Any) -> None:
        try:
            super().__init__(source=source, target=target, **settings)
            self._refuse_nonsense()
        except ValueError as error:
            raise ValueError(f"the transition {_arrow(source, target)}: {error}") from None

    def _refuse_nonsense(self) -> None:
        if (self.by is None) == (self.after is None):
            raise ValueError("it is caused by= neighbours or made after= some time; give one of the two")
        if not math.isclose(total := sum(self.targets.values()), 1, abs_tol=1e-6):
            raise ValueError(f"its shares add to {total:.7g}; make them add to 1")
        if self.source in self.targets:
            raise ValueError(f"it leads from {self.source} to itself, a loop of zero length; remove that branch")
        if self.at_least is not None and self.by is None:
            raise ValueError("at_least counts neighbours, so it goes with by=; leave it out")
        if self.at_least is not None and self.at_least > 1 and self.at_least % 1:
            raise ValueError(f"at_least is a whole number of neighbours, or a share below 1; got {self.at_least:g}")

    @property
    def targets(self) -> Mapping[str, float]:
        return {self.target: 1.0} if isinstance(self.target, str) else self.target

    @property
    def title(self) -> str:
        return _arrow(self.source, self.target)

    def to_dict(self) -> dict[str, Any]:
        """As plain data; `Transition(**data)` gives it back."""
        data = {key: dict(value) if isinstance(value, dict) else value for key, value in self.given().items()}
        return data | ({"after": self.after.to_dict()} if isinstance(self.after, Duration) else {})

    def __repr__(self) -> str:
        source, target, *settings = self.given().items()
        return f"Transition({source[1]!r}, {target[1]!r}, {', '.join(f'{k}={v!r}' for k, v in settings)})"

    __str__ = __repr__


def _arrow(source: Any, target: Any) -> str:
    targets = list(target)[:MOST_STATES] if isinstance(target, Mapping) else [target]
    source, *targets = (state[:24] if isinstance(state, str) else shown(state) for state in (source, *targets))
    return f"{source} → {' or '.join(targets)}"


def transition_tuple(key: str, transitions: Any) -> tuple[Transition, ...]:
    """Transitions from a list of them or of their dictionaries."""
    if not isinstance(transitions, list | tuple):
        raise ValueError(f"{key} is a list of transitions; got {shown(transitions)}")
    if len(transitions) > MOST_TRANSITIONS:
        raise ValueError(f"a model has at most {MOST_TRANSITIONS} transitions; got {len(transitions):,}")
    example = {"source": "S", "target": "I", "by": "I"}
    return tuple(record_from(Transition, item, "a transition", example) for item in transitions)
