"""`Transition`: one arrow of a model."""

import copy
import re
from collections.abc import Mapping
from functools import cached_property
from typing import Any, Self

import param

from epicore._base import Advice, FrozenDict, Named, Record, declare, plain_data, record_from, shown
from epicore.clock import SECONDS
from epicore.model.values import (
    AT_LEAST,
    REST,
    SHARE,
    STRENGTH,
    ByGroup,
    Change,
    Value,
    allowing_values,
    checked_value,
    is_open,
    values_in,
    whole_values_in,
)
from ._duration import Duration

MOST_STATES = 32
MOST_TRANSITIONS = 64
_TAKEN = ("run", "step", "time", "node", "group", "cases", "new_cases", *SECONDS)  # Other columns of results.


def checked_state(key: str, state: Any) -> str:
    if not isinstance(state, str) or not re.fullmatch(r"[^\W\d_]([\w -]{0,22}\w)?", state):
        rule = "a letter, and then up to 23 letters, digits, spaces, - or _"
        raise ValueError(f"{key} names a state, with {rule}; got {shown(state)}")
    if state in _TAKEN:
        raise ValueError(f"results have a column {state!r} already; give the state another name")
    return str(state)


def _by_state(key: str, table: Mapping[Any, Any], place: Any) -> FrozenDict:
    if not 0 < len(table) <= MOST_STATES:
        raise ValueError(f"{key} names 1 to {MOST_STATES} states; got {len(table):,}")

    def value(state: str, given: Any) -> Value:
        is_rest = place is SHARE and isinstance(given, str) and given == REST
        return REST if is_rest else checked_value(f"the {place.label.lower()} of {state}", place, given)

    return FrozenDict((checked_state(key, state), value(state, given)) for state, given in table.items())


def checked_target(key: str, target: Any) -> str | FrozenDict:
    return _by_state(key, target, SHARE) if isinstance(target, Mapping) else checked_state(key, target)


def refuse_bad_shares(by_state: Mapping[str, Any]) -> None:
    shares = list(by_state.values())
    total = sum(share for share in shares if not is_open(share))
    if shares.count(REST) > 1:
        raise ValueError(f"only one share can be the {REST!r}; give the others a number or a name")
    if total > 1 + 1e-6 or (total < 1 - 1e-6 and not any(map(is_open, shares))):
        raise ValueError(f"its shares add to {total:.7g}; make them add to 1, or let one be the {REST!r}")
    if any(isinstance(share, ByGroup) for share in shares) and REST not in shares:
        raise ValueError(f"a share differs by group, so another must be the {REST!r}")


def _by(key: str, by: Any) -> FrozenDict:
    if isinstance(by, set | frozenset):
        raise ValueError(f"{key} is a state, a list of states or a table of strengths; a set has no first state")
    if not isinstance(by, Mapping):
        by = {checked_state(key, state): 1 for state in (by if isinstance(by, list | tuple) else [by])}
    return _by_state(key, by, STRENGTH)


def checked_duration(key: str, duration: Any) -> Duration:
    return record_from(Duration, duration, key, {"kind": "gamma", "mean": 3, "sd": 1.5})


class Transition(Record):
    """A move from one state to another, caused `by` neighbours or made `after` some time.

    >>> caught = Transition("S", "E", by={"I": 1, "A": 0.5})
    >>> falls_ill = Transition("E", {"I": 0.7, "A": 0.3}, after=Duration("gamma", mean=3, sd=1.5))

    Text in place of a number names one of the model's `parameters`, and the share "rest" is what the others leave.
    docs/diseases.md states the law.

    Args:
        settings: Either `by`, perhaps with `at_least`, or `after`.
    """

    source = declare(param.Parameter, "", "From", "The state that is left.", convert=checked_state)
    target = declare(
        param.Parameter, "", "To", "The state entered, or the share of each of several.", convert=checked_target
    )
    by = declare(param.Parameter, None, "Caught from", "The neighbours' states, each with its strength.", convert=_by)
    after = declare(param.Parameter, None, "After", "The wait, drawn on entering the source.", convert=checked_duration)
    at_least = copy.copy(AT_LEAST)

    def __init__(self, /, source: Any = None, target: Any = None, **settings: Any) -> None:
        try:
            super().__init__(source=source, target=target, **settings)
            self._refuse_nonsense()
        except ValueError as error:
            raise ValueError(Advice(f"the transition {_arrow(source, target)}: ", str(error))) from None

    def _refuse_nonsense(self) -> None:
        if (self.by is None) == (self.after is None):
            raise ValueError("it is caused by neighbours or made after some time; give one of the two")
        refuse_bad_shares(self.targets)
        if self.source in self.targets:
            raise ValueError(f"it leads from {self.source} to itself, a loop of zero length; remove that branch")
        if self.at_least is not None and self.by is None:
            raise ValueError("at_least counts neighbours, so it needs a transition that they cause; leave it out")
        if isinstance(self.at_least, float) and self.at_least > 1 and self.at_least % 1:
            raise ValueError(f"at_least is a whole number of neighbours, or a share below 1; got {self.at_least:g}")

    @classmethod
    def rules(cls, values: Mapping[str, Any]) -> Mapping[str, Any]:
        return allowing_values(super().rules(values), values, "at_least")

    def with_values(self, change: Change) -> Self:
        """Once the other shares are numbers, so is the rest. One that was worked out so goes back to being the rest."""
        keys = self.given()
        try:
            if self.after:
                keys["after"] = self.after.with_values(change)
        except ValueError as error:
            raise ValueError(f"the transition {self.title}: {error}") from None
        if self.by:
            keys["by"] = {state: change(strength, STRENGTH) for state, strength in self.by.items()}
        if self.at_least is not None:
            keys["at_least"] = change(self.at_least, AT_LEAST)
        if not isinstance(self.target, str):
            keys["target"] = changed_shares(self.target, change)
        return type(self)(**keys)

    @cached_property
    def values(self) -> list[tuple[Any, Any]]:
        """Each of its values, with the place where that stands."""
        return values_in(self.with_values)

    @cached_property
    def by_groups(self) -> list[ByGroup]:
        return [value for value, _ in whole_values_in(self.with_values) if isinstance(value, ByGroup)]

    @property
    def has_names(self) -> bool:
        return any(isinstance(value, str) for value in (*self.targets.values(), *(value for value, _ in self.values)))

    @property
    def targets(self) -> Mapping[str, Any]:
        return {self.target: 1.0} if isinstance(self.target, str) else self.target

    @property
    def title(self) -> str:
        return _arrow(self.source, self.target)

    def to_dict(self) -> dict[str, Any]:
        """As plain data; `Transition(**data)` gives it back."""
        return plain_data(self.given())

    def __repr__(self) -> str:
        source, target, *settings = self.given().items()
        return f"Transition({source[1]!r}, {target[1]!r}, {', '.join(f'{k}={v!r}' for k, v in settings)})"

    __str__ = __repr__


def changed_shares(shares: Mapping[str, Any], change: Change) -> dict[str, Any]:
    rest = next((state for state, share in shares.items() if REST in (share, getattr(share, "name", None))), None)
    changed = {state: change(share, SHARE) for state, share in shares.items() if state != rest}
    if rest is not None:
        is_known = not any(map(is_open, changed.values()))
        changed[rest] = Named(max(round(1 - sum(changed.values()), 15), 0), REST) if is_known else REST
    return {state: changed[state] for state in shares}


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
