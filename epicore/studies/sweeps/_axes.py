"""The axes of a sweep: which keys vary, over which values, and the scenario at each point."""

import itertools
from collections.abc import Collection, Iterable, Mapping, Sequence, Set
from pathlib import Path
from typing import Any

import param

from epicore._base import check, declarations, next_seed, screen_name, shown
from epicore.model import AT_LEAST, SHIPPED, VACCINATED, any_declaration
from epicore.network import Network, checked_network
from epicore.scenario import CHANGE_KEYS, Scenario, part_declaration, part_name

MOST_CELLS = 100_000  # Points times draws.


class NamedNetwork(str):
    """A network among a sweep's values. Tables and files see its name."""

    network: Network


def named_networks(given: Any) -> list[Any]:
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


def setting_label(scenario: Scenario, key: str) -> str:
    """A key's name in this scenario, which knows what its transitions and interventions are called."""
    whole, _, part = key.partition(".")
    if whole not in ("transitions", "interventions") or not part:
        return scenario.clock.worded(axis_name(key))
    number = int(part.partition(".")[0])
    if whole == "transitions":
        owner = scenario.written[number].title
    else:
        owner = f"{scenario.interventions[number].legend} ({number + 1})"
    return scenario.clock.worded(f"{owner}: {declaration_of(key).label.lower()}")


def value_of(scenario: Scenario, key: str) -> Any:
    """What a key that `replace` takes is set to; None if it is not."""
    whole, *part = key.split(".")
    if not part:
        return scenario.parameters.get(key, getattr(scenario, key, None))
    if whole == "relations":
        return next((weight for name, weight, *_ in scenario.relations if name == ".".join(part)), None)
    if whole in ("interventions", "transitions"):
        owners = scenario.interventions if whole == "interventions" else scenario.written
        owner = owners[int(part[0])] if int(part[0]) < len(owners) else None
        return getattr(owner, part[1], getattr(getattr(owner, "after", None), part[1], None))
    held = getattr(scenario, whole)
    for name in key.split(".", 2)[1:]:
        held = held.get(name) if isinstance(held, Mapping) else None
    return held


def is_count_or_share(scenario: Scenario, key: str) -> bool:
    """Whether it is a share below 1, and a count from there on."""
    return key.startswith("start.") or key.endswith(".at_least") or AT_LEAST in scenario.places.get(key, ())


def is_whole(scenario: Scenario, key: str, least: float) -> bool:
    """Whether a key takes only whole numbers, from `least` upwards."""
    declared = scenario.declaration(key)
    in_steps = key.startswith("interventions.") and declared.metadata["time"] == 1 and not scenario.clock.continuous
    return isinstance(declared, param.Integer) or in_steps or (is_count_or_share(scenario, key) and least >= 1)


def known_declaration(key: Any, swept: Collection[Any], scenario: Scenario | None) -> Any:
    """Refuses a name that the scenario does not have, unless another model among the `swept` keys may bring it."""
    declaration = declaration_of(key)
    if scenario is not None and "model" not in swept and "transitions" not in swept and key not in SHIPPED:
        scenario.declaration(key)
    return declaration


def checked_value(key: str, declaration: Any, value: Any) -> Any:
    value = value if isinstance(value, NamedNetwork) else check(key, declaration, value)
    return value or "none" if key == "shuffle" else value  # A table would hold None as a missing value.


def checked_axes(axes: Any, scenario: Scenario | None = None) -> dict[str, tuple[Any, ...]]:
    """Each key with its values, checked and as plain Python values."""
    if not isinstance(axes, Mapping):
        example = {"transmission": [0.05, 0.1, 0.2]}
        raise ValueError(f"a sweep takes a DataFrame of points, or a dictionary such as {example}; got {shown(axes)}")
    checked = {}
    for key, given in axes.items():
        declaration = known_declaration(key, axes, scenario)
        if key == "network" and isinstance(given, Mapping | list | tuple):
            given = named_networks(given)
        if isinstance(given, str | bytes | Mapping | Set) or not isinstance(given, Iterable):
            raise ValueError(f"{key} is swept over a list of values; got {shown(given)}")
        values = tuple(checked_value(key, declaration, value) for value in itertools.islice(given, MOST_CELLS + 1))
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


def refuse_idle_keys(points: Sequence[Mapping[str, Any]], scenarios: Sequence[Scenario]) -> None:
    """A key must do something at one of the `points` that set it."""
    for key in dict.fromkeys(itertools.chain(*points)):
        setting_it = [scenario for point, scenario in zip(points, scenarios, strict=True) if key in point]
        if all(why_idle(scenario, key) for scenario in setting_it):
            raise ValueError(f"varying {key} would change nothing: {why_idle(setting_it[0], key)}")


def why_idle(scenario: Scenario, key: str) -> str | None:
    if key in ("efficacy", "protection") and not _may_vaccinate(scenario):
        return "nobody is vaccinated"
    whole = key.partition(".")[0]
    return None if whole == "transitions" else scenario.unused().get(whole)


def _may_vaccinate(scenario: Scenario) -> bool:
    effects = (intervention.effect for intervention in scenario.interventions)
    return bool(
        scenario.vaccinated
        or scenario.vaccinated_fraction
        or any(effect.doses or (effect.follow_up and effect.follow_up.dose) for effect in effects)
        or any(VACCINATED.key in (states or ()) for states in (scenario.start, scenario.born))
        or VACCINATED.key in scenario.compartments.states
    )


def redrawn(scenario: Scenario, draw: int) -> Scenario:
    """The scenario with its network, weights, vaccination and runs drawn anew. Draw 0 is the scenario itself."""
    if draw == 0:
        return scenario
    keys = ("seed", "network_seed", "shuffle_seed", "weights_seed", "vaccination_seed")
    seeds = {key: getattr(scenario, key) for key in keys}
    return scenario.replace(**{key: next_seed(seed, 0, draw) for key, seed in seeds.items() if seed is not None})
