"""The axes of a sweep: which keys vary, over which values, and the scenario at each point."""

import itertools
import math
import re
from collections.abc import Iterable, Mapping, Set
from pathlib import Path
from typing import Any

from epicore._base import check, declarations, next_seed, screen_name, shown, unknown
from epicore.model import PRESETS, Duration, Intervention, Transition
from epicore.network import Network, checked_network
from epicore.networks import RELATION_FIELDS
from epicore.scenario import CHANGE_KEYS, Scenario

MOST_CELLS = 100_000  # Points times draws.

_RELATION = "relations."
_SETTING = re.compile(r"interventions\.(\d{1,2})\.(\w+)")
_OF_TRANSITION = re.compile(r"transitions\.(\d{1,2})\.(mean|sd|shape|at_least)")


class NamedNetwork(str):
    """A network among a sweep's values. Tables and files see its name."""

    network: Network


def _named_networks(given: Any) -> list[Any]:
    """A dictionary names its networks. In a list they are called after their files, or else by their places."""
    if not isinstance(given, Mapping):
        files = [Path((getattr(each, "recipe", None) or {}).get("file", "")).name for each in given]
        names = (file if file and files.count(file) == 1 else f"network {at}" for at, file in enumerate(files))
        pairs = zip(names, given, strict=True)
        return [_named(name, each) if isinstance(each, Network) else each for name, each in pairs]
    return [_named(name, checked_network(each)) for name, each in given.items()]


def _named(name: Any, network: Network) -> NamedNetwork:
    named = NamedNetwork(name)
    named.network = network
    return named


def declaration_of(key: Any) -> Any:
    """The declared parameter behind a scenario key, or a part of one.

    Parts are named as in "interventions.0.factor", "transitions.1.mean" and "relations.work".
    """
    if part := _OF_TRANSITION.fullmatch(str(key)):
        return (declarations(Duration) | declarations(Transition))[part[2]]
    if isinstance(key, str) and key.startswith(_RELATION):
        return RELATION_FIELDS["weight"]
    if setting := _SETTING.fullmatch(str(key)):
        if setting[2] not in declarations(Intervention):
            raise unknown("setting of an intervention", setting[2], declarations(Intervention))
        return declarations(Intervention)[setting[2]]
    if key in declarations(Scenario):
        return declarations(Scenario)[key]
    if (last := str(key).rpartition(".")[2]) in declarations(Intervention):
        raise ValueError(f"a setting of the first intervention is swept as 'interventions.0.{last}'; got {shown(key)}")
    raise unknown("setting to sweep", key, declarations(Scenario))


def axis_name(key: str) -> str:
    if key.startswith(_RELATION):
        return f"Weight of {key.removeprefix(_RELATION)}"
    name = screen_name(declaration_of(key))
    if part := _OF_TRANSITION.fullmatch(key):
        return f"Transition {int(part[1]) + 1}: {name.lower()}"
    return f"Intervention {int(setting[1]) + 1}: {name.lower()}" if (setting := _SETTING.fullmatch(key)) else name


def checked_axes(axes: Any) -> dict[str, tuple[Any, ...]]:
    """Each key with its values, checked and as plain Python values."""
    if not isinstance(axes, Mapping):
        example = {"transmission": [0.05, 0.1, 0.2]}
        raise ValueError(f"a sweep takes a dictionary of settings and values, such as {example}; got {shown(axes)}")
    checked = {}
    for key, given in axes.items():
        # Whether a rate above 1 is allowed depends on the scenario, which is asked at each point.
        declaration = Scenario.rules({"time": "continuous"}).get(key) or declaration_of(key)
        if key == "network" and isinstance(given, Mapping | list | tuple):
            given = _named_networks(given)
        if isinstance(given, str | bytes | Mapping | Set) or not isinstance(given, Iterable):
            raise ValueError(f"{key} is swept over a list of values; got {shown(given)}")
        values = tuple(
            value if isinstance(value, NamedNetwork) else check(key, declaration, value)
            for value in itertools.islice(given, MOST_CELLS + 1)
        )
        if key == "shuffle":  # A table would hold None as a missing value.
            values = tuple(value or "none" for value in values)
        if not values:
            raise ValueError(f"{key} has no values to sweep over; give at least one")
        if len(set(values)) < len(values):
            raise ValueError(f"{key} is swept over the same value twice in {shown(list(values))}; give each once")
        checked[key] = values
    return checked


def _transitions(scenario: Scenario) -> tuple[Transition, ...]:
    if scenario.model in PRESETS:
        keys = " and ".join(scenario.compartments.left_by.values()) or "transmission"
        raise ValueError(f"the pace of {scenario.model} is set by {keys}; vary that, and not its transitions")
    return scenario.compartments.transitions


def _changed_transition(moves: list[Transition], index: int, key: str, value: float) -> Transition:
    if index >= len(moves):
        listed = ", ".join(f"{place} is {move.title}" for place, move in enumerate(moves))
        raise ValueError(f"there is no transition {index}: {listed}")
    move = moves[index]
    if key == "at_least":
        return move.replace(at_least=value)
    if move.after is None:
        raise ValueError(f"transition {index}, {move.title}, is caused by neighbours and has no {key}; choose another")
    others = {} if key == "mean" else {"sd": None, "shape": None}
    return move.replace(after=move.after.replace(**others | {key: value}))


def scenario_at(scenario: Scenario, point: Mapping[str, Any]) -> Scenario:
    """The scenario with the swept keys set to the values of one point."""
    changes = {key: value for key, value in point.items() if "." not in key}
    if isinstance(changes.get("network"), NamedNetwork):
        changes["network"] = changes["network"].network
        # Keys that the scenario has of its own, such as a calendar, apply to each network.
        made = scenario.held.recipe or {} if scenario.held else {}
        changes = {
            key: value for key, value in scenario.given().items() if key in CHANGE_KEYS and key not in made
        } | changes
    for key, value in point.items():
        if setting := _SETTING.fullmatch(key):
            given = changes.get("interventions", scenario.interventions)
            interventions = [dict(item) if isinstance(item, dict) else item.to_dict() for item in given]
            if int(setting[1]) >= len(interventions):
                raise ValueError(
                    f"there is no {shown(key)} to sweep: interventions are numbered from 0, "
                    f"and the scenario has {len(interventions)}"
                )
            interventions[int(setting[1])][setting[2]] = value
            changes["interventions"] = interventions
        elif part := _OF_TRANSITION.fullmatch(key):
            moves = list(changes.get("transitions") or _transitions(scenario))
            moves[int(part[1]) : int(part[1]) + 1] = [_changed_transition(moves, int(part[1]), part[2], value)]
            changes["transitions"] = moves
        elif key.startswith(_RELATION):
            rows, name = changes.get("relations", scenario.relations), key.removeprefix(_RELATION)
            if not rows:
                raise ValueError(f"to sweep {shown(key)}, give the scenario weights='relations' and its relations")
            if name not in (names := [row[0] for row in rows]):
                raise unknown("relation", name, names)
            changes["relations"] = [(name, value, *row[2:]) if row[0] == name else row for row in rows]
    return scenario.replace(**changes)


def scenarios_on(scenario: Scenario, axes: Mapping[str, tuple[Any, ...]], draws: int) -> list[Scenario]:
    """The scenario at every point, with the last axis varying fastest."""
    if (cells := math.prod(map(len, axes.values())) * draws) > MOST_CELLS:
        raise ValueError(f"a sweep has at most {MOST_CELLS:,} points times draws; got {cells:,}, so use a coarser grid")
    points = [
        scenario_at(scenario, dict(zip(axes, values, strict=True))) for values in itertools.product(*axes.values())
    ]
    for key in axes:
        whole = key.partition(".")[0]
        if all(whole in point.unused() for point in points):
            raise ValueError(f"sweeping {key} would change nothing: {points[0].unused()[whole]}")
    return points


def redrawn(scenario: Scenario, draw: int) -> Scenario:
    """The scenario with its network, weights, vaccination and runs drawn anew. Draw 0 is the scenario itself."""
    if draw == 0:
        return scenario
    keys = ("seed", "network_seed", "shuffle_seed", "weights_seed", "vaccination_seed")
    seeds = {key: getattr(scenario, key) for key in keys}
    return scenario.replace(**{key: next_seed(seed, 0, draw) for key, seed in seeds.items() if seed is not None})
