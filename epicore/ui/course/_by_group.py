"""`GroupForm`: makes any number of an arrow differ by group, with a slider for each group."""

import json
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import param

from epicore._base import Named, declarations, declare, redeclared
from epicore.model import AT_LEAST, REST, SHARE, STRENGTH, ByGroup, Duration, Transition, averaged
from epicore.network import Network, groups_of
from epicore.scenario import Scenario
from epicore.ui.parts import Form
from epicore.ui.state import listed_groups
from ._changes import put

_AGES = ("0-17", "18-64", "65+")
_MENU = declare(param.String, "", "By group", "Let one of these numbers differ between groups of people, or stop that.")


class Number(NamedTuple):
    """One of an arrow's. Its `key` is that of its control while it is the same for all."""

    key: str
    label: str
    place: Any
    written: Any  # It may be a name.
    value: Any


def numbers_of(written: Transition, move: Transition, names: Mapping[str, str]) -> list[Number]:
    found = [
        Number(f"share:{state}", f"To {names[state]}", SHARE, share, move.targets[state])
        for state, share in written.targets.items()
        if len(written.targets) > 1 and share != REST
    ]
    for state, strength in (written.by or {}).items():
        found.append(Number(f"strength:{state}", f"Strength of {names[state]}", STRENGTH, strength, move.by[state]))
    if written.at_least is not None:
        found.append(Number("at_least", "Neighbours needed", AT_LEAST, written.at_least, move.at_least))
    for key, value in (written.after.given() if written.after else {}).items():
        if key in ("mean", "sd", "shape", "rate"):
            place = declarations(Duration)[key]
            found.append(Number(key, place.label, place, value, getattr(move.after, key)))
    return found


def _with_number(move: Transition, key: str, value: Any) -> Transition:
    kind, _, state = key.partition(":")
    if kind == "share":
        shares = {**move.targets, state: value}
        rest = {} if REST in shares.values() else {next(other for other in shares if other != state): REST}
        return move.replace(target=shares | rest)
    if kind == "strength":
        return move.replace(by={**move.by, state: value})
    return move.replace(at_least=value) if key == "at_least" else move.replace(after=move.after.replace(**{key: value}))


def _has_years_of_age(network: Network) -> bool:
    ages = groups_of(network, "age")[1] if "age" in network.attributes else []
    return any(age.replace(".", "", 1).isdecimal() for age in ages)


def _offered_groups(network: Network | None) -> Mapping[str, Any]:
    """Ages in years are too many to list, and come in bands."""
    has_years = network and network.memo("has years of age", None, lambda: _has_years_of_age(network))
    return {**listed_groups(network), "age": _AGES} if has_years else listed_groups(network)


class GroupForm:
    """`ask` is given the keys of the scenario that are to change."""

    def __init__(self, ask: Callable[[Mapping[str, Any]], None], **looks: Any) -> None:
        self._ask, self.form = ask, Form({}, {}, self._edit, columns=True, **looks)

    def show(self, scenario: Scenario, network: Network | None, place: int, numbers: list[Number]) -> None:
        self._scenario, self._place, self._numbers = scenario, place, {each.key: each for each in numbers}
        self._groups, choices = _offered_groups(network), {"": "Choose a number…"}
        declared: dict[str, Any] = {"menu": _MENU}
        values: dict[str, Any] = {"menu": ""}
        for each in numbers:
            if not isinstance(each.value, ByGroup):
                choices |= {json.dumps([each.key, name]): f"{each.label}, by {name}" for name in self._groups}
                continue
            choices[json.dumps([each.key, None])] = f"{each.label}, the same for all"
            for group, number in self._shown_groups(each.value, network).items():
                values[key := json.dumps([each.key, group])] = number
                declared[key] = redeclared(each.place, label=f"{each.label}: {group or 'others'}", allow_None=False)
        self.form.visible = len(choices) > 1
        self.form.declare(declared, scenario.clock)
        self.form.show(values, choices={"menu": choices})

    def _shown_groups(self, value: ByGroup, network: Network | None) -> dict[str | None, Any]:
        """A table may have both bands and words, of which a network reads one kind."""
        numbers: dict[str | None, Any] = {**value.values, **({} if value.default is None else {None: value.default})}
        if network is None or value.attribute not in network.attributes:
            return numbers
        used = set(value.places_on(network).tolist())
        return {group: number for place, (group, number) in enumerate(numbers.items()) if place in used}

    def _edit(self, **changes: Any) -> None:
        [(key, value)] = changes.items()
        if key != "menu":
            which, group = json.loads(key)
            self._set_one(self._numbers[which], group, value)
        elif value:
            which, attribute = json.loads(value)
            plain = float(f"{averaged((number := self._numbers[which]).value, number.place):.3g}")
            by_group = attribute and ByGroup(attribute, dict.fromkeys(self._groups[attribute], plain), plain)
            self._set(number, by_group or plain)

    def _set_one(self, number: Number, group: str | None, value: float) -> None:
        scenario, own = self._scenario, number.value.default if group is None else number.value.values[group]
        if isinstance(own, Named):
            self._ask({own.name: value})
            return
        held = scenario.parameters[number.written] if isinstance(number.written, str) else number.written
        changes = {"default": value} if group is None else {"values": {**held.values, group: value}}
        self._set(number, held.replace(**changes))

    def _set(self, number: Number, value: Any) -> None:
        moves, place = self._scenario.written, self._place
        if isinstance(number.written, str) and (REST in moves[place].targets.values() or number.place is not SHARE):
            self._ask({number.written: value})
        else:
            self._ask({"transitions": put(moves, place, _with_number(moves[place], number.key, value))})
