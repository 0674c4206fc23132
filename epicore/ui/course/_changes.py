"""Edits of a list of transitions. Each leaves shares that add to 1, and a duration with the numbers that it needs."""

import itertools
import math
import string
from collections.abc import Collection, Mapping
from typing import Any

from epicore._base import Named, shown
from epicore.model import REST, VACCINATED, Arrow, ByGroup, Duration, Transition

Moves = tuple[Transition, ...]

FIRST_WAIT = Duration("exponential", mean=3)
_FIRST_SHARE = 0.2


def put(moves: Moves, place: int, *others: Transition) -> Moves:
    return (*moves[:place], *others, *moves[place + 1 :])


def new_numbers(move: Transition, changed: Transition) -> dict[str, float] | None:
    """If the two differ only in numbers that have names, the new number for each name."""
    before, after = _numbers(move), _numbers(changed)
    if before.keys() != after.keys() or (Arrow.of(move), move.after and move.after.values) != (
        Arrow.of(changed),
        changed.after and changed.after.values,
    ):
        return None
    differing = {getattr(old, "name", None): float(after[key]) for key, old in before.items() if after[key] != old}
    differing.pop(REST, None)
    return None if None in differing else differing  # type: ignore[return-value]


def _numbers(move: Transition) -> dict[Any, Any]:
    wait = {key: value for key, value in (move.after.given() if move.after else {}).items() if isinstance(value, float)}
    strengths = {("by", state): strength for state, strength in (move.by or {}).items()}
    return (
        {("to", state): share for state, share in move.targets.items()} | strengths | wait | {"at_least": move.at_least}
    )


def _plain(values: Mapping[str, Any]) -> Mapping[str, float]:
    """For an edit that works out new numbers from these."""
    if any(isinstance(value, ByGroup) for value in values.values()):
        raise ValueError("a number of this arrow differs by group; first make it the same for all")
    return values


def _leading_to(move: Transition, shares: Mapping[str, float]) -> Transition:
    total = sum(shares.values())
    kept = {state: round(share / total, 9) for state, share in shares.items() if share}
    return move.replace(target=kept if len(kept) > 1 else next(iter(kept)))


def with_share(move: Transition, state: str, share: float = _FIRST_SHARE) -> Transition:
    """The other branches divide the rest as they did. A branch with no share goes."""
    rest = sum(each for other, each in _plain(move.targets).items() if other != state)
    scaled = {other: each * (1 - share) / (rest or 1) for other, each in move.targets.items()}
    return _leading_to(move, scaled | {state: share}) if rest else move


def with_strength(move: Transition, state: str, strength: float) -> Transition:
    if not (by := {other: each for other, each in {**move.by, state: strength}.items() if each}):
        raise ValueError("some state must cause this arrow; add another first, or remove the arrow")
    return move.replace(by=by)


def with_wait(wait: Duration, key: str, value: Any) -> Duration:
    if key == "kind":
        _plain(wait.given())
        mean = wait.expected if 0 < wait.expected < math.inf else 1.0
        if value == "table":
            return Duration(value, values=[round(mean * part, 3) for part in (0.5, 1, 1.5)])
        spread = {} if value in ("exponential", "fixed") else {"sd": wait.sd or mean / 2}
        return Duration(value, mean=mean, **spread)
    if key == "mean" and wait.rate and value >= 1:  # It stays a rate, so that the slider for that goes on working.
        return wait.replace(rate=1 / value)
    if key not in ("values", "counts"):
        return wait.replace(**{key: value})
    try:
        numbers = [float(word) for word in value.replace(",", " ").split()]
    except ValueError:
        raise ValueError(f"{key} are numbers such as 2, 3, 5; got {shown(value)}") from None
    if key == "counts":
        return wait.replace(counts=numbers or None)
    return wait.replace(values=numbers, counts=wait.counts if len(numbers) == len(wait.values) else None)


def new_key(name: str, taken: Collection[str]) -> str:
    """A letter for a new state: if it can be, one from its name."""
    letters = (letter for letter in name.upper() if letter in string.ascii_uppercase)
    numbered = (f"X{number}" for number in itertools.count(1))
    return next(key for key in itertools.chain(letters, numbered) if key not in taken and key != VACCINATED.key)


def main_branch(move: Transition) -> str:
    return max(_plain(move.targets), key=move.targets.__getitem__)


def _like(moves: Moves, key: str, other: str) -> Moves:
    """The state `key` infects as the other does, and is left as it is after a wait. It has numbers of its own."""

    def unnamed(value: Any, _: Any = None) -> Any:
        return float(value) if isinstance(value, Named) else value

    onward = [move for move in moves if move.source == other and move.after and key not in move.targets]
    causing = (
        with_strength(move, key, unnamed(move.by[other])) if (move.by or {}).get(other) else move for move in moves
    )
    return (*causing, *(move.with_values(unnamed).replace(source=key) for move in onward))


def with_state(moves: Moves, key: str, where: str) -> Moves:
    """`where` is "on:" or "branch:" with the place of a transition, or "after:" with a state."""
    how, _, which = where.partition(":")
    if how == "after":
        return (*moves, Transition(which, key, after=FIRST_WAIT))
    move = moves[place := int(which)]
    if how == "branch":
        return _like(put(moves, place, with_share(move, key)), key, main_branch(move))
    return put(moves, place, move.replace(target=key), Transition(key, move.target, after=FIRST_WAIT))


def without_state(moves: Moves, state: str) -> Moves:
    """What led to it leads to where it led; but if another branch leads there too, the others take its share."""
    if state == moves[0].source:
        raise ValueError("everybody starts in this state, so it stays")

    def after(source: str) -> Mapping[str, float]:
        return next((move.targets for move in moves if move.source == source), {})

    kept = []
    for move in (move for move in moves if move.source != state):
        if state in move.targets:
            _plain({**move.targets, **after(state)})
        shares = {other: each for other, each in move.targets.items() if other != state}
        has_twin = any(after(other).keys() == after(state).keys() for other in shares)
        for other, each in after(state).items() if state in move.targets and not has_twin else ():
            shares[other] = shares.get(other, 0) + (each * move.targets[state] if other != move.source else 0)
        by = move.by and {other: each for other, each in move.by.items() if other != state}
        if any(shares.values()) and by != {}:
            kept.append(_leading_to(move.replace(by=by), shares) if state in move.targets else move.replace(by=by))
    if not any(move.by for move in kept):
        raise ValueError("without this state nothing would spread; first let another state infect")
    return tuple(kept)
