"""Keys with dots, which name a part of another: "interventions.0.factor", "transitions.1.mean", "relations.work"."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from epicore._base import declarations, screen_name, shown, unknown
from epicore.experiment import PLACED
from epicore.model import FACTORS, STRENGTH, Duration, Intervention, Transition
from epicore.networks import RELATION_FIELDS

_OF_TRANSITIONS = {key: declarations(Duration)[key] for key in ("mean", "sd", "shape", "rate")}
_OF_TRANSITIONS["at_least"] = declarations(Transition)["at_least"]


def _numbered(key: str, declared: Mapping[str, Any]) -> tuple[int, str]:
    whole, _, part = key.partition(".")
    place, _, setting = part.partition(".")
    if not (place.isascii() and place.isdecimal() and len(place) < 3):
        raise ValueError(f"{whole} are numbered from 0, as in '{whole}.0.{setting or place}'; got {shown(key)}")
    if setting not in declared:
        raise unknown(f"setting of {whole}", setting, declared)
    return int(place), setting


def _with_intervention(held: Any, changes: Mapping[str, Any]) -> Any:
    """All at once, since a start and an end may each be wrong beside the other's old value."""
    interventions = [each.to_dict() for each in held]
    for key, value in changes.items():
        place, setting = _numbered(key, declarations(Intervention))
        if place >= len(interventions):
            count = f"interventions are numbered from 0, and the scenario has {len(interventions)}"
            raise ValueError(f"there is no {shown(key)}: {count}")
        interventions[place][setting] = value
    return interventions


def _with_transition(held: Any, changes: Mapping[str, Any]) -> Any:
    moves, by_place = list(held), dict[int, dict[str, Any]]()
    for key, value in changes.items():
        place, setting = _numbered(key, _OF_TRANSITIONS)
        by_place.setdefault(place, {})[setting] = value
    for place, settings in by_place.items():
        if place >= len(moves):
            listed = ", ".join(f"{number} is {move.title}" for number, move in enumerate(moves))
            raise ValueError(f"there is no transition {place}: {listed}")
        move = moves[place]
        if "at_least" in settings:
            move = move.replace(at_least=settings.pop("at_least"))
        if settings and move.after is None:
            cause = f"is caused by neighbours and has no {next(iter(settings))}"
            raise ValueError(f"transition {place}, {move.title}, {cause}; choose another")
        moves[place] = move.replace(after=move.after.replace(**settings)) if settings else move
    return moves


def _with_relation(rows: Any, changes: Mapping[str, Any]) -> Any:
    weights = {key.partition(".")[2]: value for key, value in changes.items()}
    if not rows:
        raise ValueError(
            f"to set {shown(next(iter(changes)))}, give the scenario weights='relations' and its relations"
        )
    for name in weights.keys() - (names := [row[0] for row in rows]):
        raise unknown("relation", name, names)
    return [(name, weights.get(name, weight), *share) for name, weight, *share in rows]


def _with_state(start: Any, changes: Mapping[str, Any]) -> Any:
    return {**(start or {}), **{key.partition(".")[2]: value for key, value in changes.items()}}


def _with_factor(factors: Any, changes: Mapping[str, Any]) -> Any:
    tables: dict[str, Any] = dict(factors or {}) if isinstance(factors, Mapping | None) else {"": None}
    for key, value in changes.items():
        whole, attribute, group = (*key.split(".", 2), "")[:3]
        if not group or not all(isinstance(table, Mapping) for table in tables.values()):
            raise ValueError(
                f"a part of {whole} needs factors by attribute, as in '{whole}.age.child'; got {shown(key)}"
            )
        tables[attribute] = {**tables.get(attribute, {}), group: value}
    return tables


class Whole(NamedTuple):
    declaration: Callable[[str], Any]  # Of a key's part.
    changed: Callable[[Any, Mapping[str, Any]], Any]  # The whole, from what it held and new values for some parts.


def _of_numbered(declared: Mapping[str, Any]) -> Callable[[str], Any]:
    return lambda key: declared[_numbered(key, declared)[1]]


_WHOLES = {
    "interventions": Whole(_of_numbered(declarations(Intervention)), _with_intervention),
    "transitions": Whole(_of_numbered(_OF_TRANSITIONS), _with_transition),
    "relations": Whole(lambda _: RELATION_FIELDS["weight"], _with_relation),
    "start": Whole(lambda _: PLACED, _with_state),
    **dict.fromkeys(FACTORS, Whole(lambda _: STRENGTH, _with_factor)),
}


def _whole_of(key: str) -> str:
    if (whole := key.partition(".")[0]) not in _WHOLES:
        raise ValueError(
            f"{unknown('key with parts', whole, _WHOLES)}. Any other number can be given a name, and set by that"
        )
    return whole


def part_declaration(key: str) -> Any:
    return _WHOLES[_whole_of(key)].declaration(key)


def part_name(key: str) -> str:
    """What an axis calls it."""
    whole, _, part = key.partition(".")
    label = screen_name(part_declaration(key)).lower()
    if whole in ("interventions", "transitions"):
        return f"{whole.removesuffix('s').capitalize()} {int(part.partition('.')[0]) + 1}: {label}"
    noun = {"relations": "Weight of", "start": "Starting in"}.get(whole, f"{whole.capitalize()} of")
    return f"{noun} {part.replace('.', ' ') if whole in FACTORS else part}"


def with_parts(parts: Mapping[str, Any], held: Callable[[str], Any]) -> dict[str, Any]:
    """The keys that these `parts` belong to, each changed from what it `held`."""
    by_whole: dict[str, dict[str, Any]] = {}
    for key, value in parts.items():
        by_whole.setdefault(_whole_of(key), {})[key] = value
    return {whole: _WHOLES[whole].changed(held(whole), changes) for whole, changes in by_whole.items()}
