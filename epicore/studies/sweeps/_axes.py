"""The axes of a sweep: which keys vary, over which values, and the scenario at each point."""

import itertools
import math
from collections.abc import Iterable, Mapping, Set
from pathlib import Path
from typing import Any

from epicore._base import check, declarations, next_seed, screen_name, shown
from epicore.model import SHIPPED, any_declaration
from epicore.network import Network, checked_network
from epicore.scenario import CHANGE_KEYS, Scenario, part_declaration, part_name

MOST_CELLS = 100_000  # Points times draws.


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
    """The widest rules of any key that `Scenario.replace` takes. A scenario's own `declaration` may be narrower."""
    if not isinstance(key, str):
        raise ValueError(f"a setting is named by text, such as 'transmission'; got {shown(key)}")
    if "." in key:
        return part_declaration(key)
    return Scenario.rules({"time": "continuous"}).get(key) or any_declaration(key)


def axis_name(key: str) -> str:
    return part_name(key) if "." in key else screen_name(declarations(Scenario).get(key) or declaration_of(key))


def checked_axes(axes: Any, scenario: Scenario | None = None) -> dict[str, tuple[Any, ...]]:
    """Each key with its values, checked and as plain Python values."""
    if not isinstance(axes, Mapping):
        example = {"transmission": [0.05, 0.1, 0.2]}
        raise ValueError(f"a sweep takes a dictionary of settings and values, such as {example}; got {shown(axes)}")
    checked = {}
    for key, given in axes.items():
        declaration = declaration_of(key)
        if scenario is not None and axes.keys().isdisjoint(("model", "transitions")) and key not in SHIPPED:
            scenario.declaration(key)  # Refuses a name that it does not have, before its values are looked at.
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


def scenario_at(scenario: Scenario, point: Mapping[str, Any]) -> Scenario:
    """The scenario with the swept keys set to the values of one point."""
    changes = dict(point)
    if isinstance(changes.get("network"), NamedNetwork):
        changes["network"] = changes["network"].network
        # Keys that the scenario has of its own, such as a calendar, apply to each network.
        made = scenario.held.recipe or {} if scenario.held else {}
        changes = {
            key: value for key, value in scenario.given().items() if key in CHANGE_KEYS and key not in made
        } | changes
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
        if whole != "transitions" and all(whole in point.unused() for point in points):
            raise ValueError(f"sweeping {key} would change nothing: {points[0].unused()[whole]}")
    return points


def redrawn(scenario: Scenario, draw: int) -> Scenario:
    """The scenario with its network, weights, vaccination and runs drawn anew. Draw 0 is the scenario itself."""
    if draw == 0:
        return scenario
    keys = ("seed", "network_seed", "shuffle_seed", "weights_seed", "vaccination_seed")
    seeds = {key: getattr(scenario, key) for key in keys}
    return scenario.replace(**{key: next_seed(seed, 0, draw) for key, seed in seeds.items() if seed is not None})
