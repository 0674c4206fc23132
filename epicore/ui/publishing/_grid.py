"""The sliders and menus of a published scenario, and the grid of settings that they span."""

import contextlib
import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import param

from epicore._base import Advice, Using, check, counted, redeclared, shown
from epicore.scenario import Scenario
from epicore.studies import axis_name, checked_axes, scenario_at
from epicore.ui.parts import Form
from epicore.ui.state import Store
from epicore.ui.sweep import sweepable, usual_values

Axes = dict[str, tuple[Any, ...]]
Wanted = Mapping[str, Iterable[Any] | None]  # Each key with its values, or with None for the usual ones.

MOST_CONTROLS = 3
MOST_POINTS = 1000
_USUAL_STOPS = {1: 15, 2: 8, 3: 5}


def wanted_from(vary: Any, scenario: Scenario) -> Wanted:
    """From a key, several keys, or keys with values. None stands for the strength of transmission."""
    if vary is None:
        vary = "transmission" if scenario.wanted_r0 is None else "r0"
    if not isinstance(vary, Iterable):
        raise ValueError(f"vary names settings, as in {{'transmission': [0.1, 0.2]}}; got {shown(vary)}")
    wanted = dict(vary) if isinstance(vary, Mapping) else dict.fromkeys([vary] if isinstance(vary, str) else vary)
    if len(wanted) > MOST_CONTROLS:
        raise ValueError(f"a page has at most {MOST_CONTROLS} sliders or menus; got {len(wanted)}, so leave some out")
    given = checked_axes({key: values for key, values in wanted.items() if values is not None}, scenario)
    for key in (key for key in wanted if key not in given):
        scenario.declaration(key)
    if "network" in given and not all(isinstance(value, str) for value in given["network"]):
        raise ValueError("a menu of networks offers generators, by name; publish each network of your own alone")
    for key in (key for key, values in given.items() if len(values) < 2):
        raise ValueError(f"a slider or menu has two values or more, and {key} has one; give another")
    refuse_many_points(given)
    return wanted | given


def refuse_many_points(axes: Axes) -> None:
    if n_points(axes) > MOST_POINTS:
        raise ValueError(f"this grid has {size_in_words(axes)}, and a page may hold {MOST_POINTS:,}; give fewer values")


def n_points(axes: Axes) -> int:
    return math.prod(map(len, axes.values()))


def size_in_words(axes: Axes) -> str:
    counts = [len(values) for values in axes.values()]
    product = f"{' × '.join(f'{count:,}' for count in counts)} = " if len(counts) > 1 else ""
    return product + counted(n_points(axes), "setting")


def axes_of(store: Store, wanted: Wanted) -> Axes:
    """A slider's values are put in order. The usual ones depend on the store's result."""
    axes = {}
    for key, given in wanted.items():
        values = tuple(usual_stops(store, key, len(wanted)) if given is None else given)
        if isinstance(store.scenario.declaration(key), param.Number):
            values = tuple(sorted(values, key=lambda value: math.inf if value is None else value))
        axes[key] = values
    refuse_many_points(axes)
    return axes


def within_reach(store: Store, key: str, values: tuple[Any, ...]) -> tuple[Any, ...]:
    """Without those that the store's network cannot take, such as too high an R0. It is not for the event loop."""
    kept = []
    for value in values:
        with contextlib.suppress(ValueError):
            if (point := scenario_at(store.scenario, {key: value})).network_key() == store.scenario.network_key():
                point.experiment(store.network)
            kept.append(value)
    return tuple(kept)


def usual_stops(store: Store, key: str, n_controls: int) -> list[Any]:
    """Round values over the range that a sweep would take, with the scenario's own among them."""
    scenario, declared = store.scenario, store.scenario.declaration(key)
    if not isinstance(declared, param.Number):
        if key not in sweepable(scenario):
            raise ValueError(Advice(f"there are no usual choices for {key} here; list them ", Using("vary")))
        return list(dict.fromkeys([*usual_values(store, key, 0), getattr(scenario, key)]))
    stops, values = set(), usual_values(store, key, _USUAL_STOPS[n_controls])
    for value, gap in zip(values, np.gradient(values), strict=True):
        rounded = round(value, -math.floor(math.log10(gap)))
        with contextlib.suppress(ValueError):  # Rounding may cross a bound.
            value = check(key, declared, rounded) if values[0] <= rounded <= values[-1] else value
        stops.add(value)
    if (own := own_value(scenario, key)) is None:
        return [*sorted(stops), None] if key == "contacts" else sorted(stops)
    if min(stops) < own < max(stops) and (inner := sorted(stops)[1:-1]):
        stops.remove(min(inner, key=lambda stop: abs(stop - own)))
    return sorted({*stops, own})


def own_value(scenario: Scenario, key: str) -> Any:
    """What the scenario has for a key, if that is one number or name."""
    whole, *part = key.split(".")
    if whole == "interventions" and part:
        value = getattr(scenario.interventions[int(part[0])], part[1])
    elif whole == "transitions" and part:
        move = scenario.written[int(part[0])]
        value = getattr(move.after or move, part[1], None)
    elif whole == "relations" and part:
        value = next((row[1] for row in scenario.relations if row[0] == key.partition(".")[2]), None)
    else:
        value = scenario.wanted_r0 if key == "r0" else (scenario.settings() | scenario.parameters).get(key)
    is_number = isinstance(scenario.declaration(key), param.Number)
    return value if isinstance(value, int | float if is_number else str | bool) else None


def opening_place(scenario: Scenario, key: str, values: tuple[Any, ...]) -> int:
    """That of the scenario's own value, or else of the nearest."""
    if (own := own_value(scenario, key)) in values:
        return values.index(own)
    numbers = [value for value in values if isinstance(value, int | float) and isinstance(own, int | float)]
    return values.index(min(numbers, key=lambda value: abs(value - own))) if numbers else 0


def control_fields(scenario: Scenario, axes: Axes) -> list[dict[str, Any]]:
    """As the sidebar's form describes its controls, but with only the grid's values on offer."""
    names, fields = sweepable(scenario), []
    for key, values in axes.items():
        declared = scenario_at(scenario, {key: values[0]}).declaration(key)
        if "." in key and isinstance(declared, param.Number):
            declared = redeclared(declared, label=names.get(key) or axis_name(key))
        (form := Form({}, {}, dict)).declare({key: declared}, scenario.clock)
        [field] = form.fields
        if field["kind"] == "number":
            fields.append(field | {"stops": values, "values": values})
        else:
            called = {None: "None", False: "Off", True: "On"} | dict(map(tuple, field.get("choices", ())))
            choices = [[place, called.get(value) or str(value)] for place, value in enumerate(values)]
            fields.append(field | {"kind": "select", "choices": choices, "values": list(range(len(values)))})
    return fields
