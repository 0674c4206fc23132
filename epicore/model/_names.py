"""The names of parameters: which are allowed, and the several ways to give their numbers."""

from collections.abc import Mapping
from typing import Any

from epicore._base import Checked, FrozenDict, Named, declarations, declare, later_package, shown
from epicore.model.values import ByGroup, checked_name, declaration_at, throughout
from ._presets import PRESETS, USUAL_PARAMETERS
from ._transition import transition_tuple

MOST_PARAMETERS = 200
_ANYWHERE = declare(Checked, 0.0, "", "A parameter of the model.")
# The names that the presets use, each with a `Parameter` that describes it, and the place where it stands.
SHIPPED = {
    name: ({**USUAL_PARAMETERS, **preset.parameters}[name], place)
    for preset in PRESETS.values()
    for move in preset.transitions
    for name, place in move.values
    if isinstance(name, str) and not isinstance(({**USUAL_PARAMETERS, **preset.parameters}[name]).default, ByGroup)
}


def refuse_taken(name: str) -> None:
    """A parameter stands beside a scenario's keys, in `replace`, sweeps and links."""
    if name in SHIPPED:
        return
    scenario = later_package("scenario")
    if name in declarations(scenario.Scenario) or name in ("kind", "format", "epicore"):
        raise ValueError(f"{name} is a key of scenarios already; give the parameter another name")


def checked_parameters(key: str, table: Any) -> FrozenDict:
    """Its numbers are checked against the places where their names stand."""
    if not isinstance(table, Mapping) or len(table) > MOST_PARAMETERS:
        raise ValueError(
            f"{key} is a table of up to {MOST_PARAMETERS} numbers, such as {{'ill': 5}}; got {shown(table)}"
        )
    for name in table:
        refuse_taken(checked_name(f"each name in {key}", name))
    return FrozenDict(table)


def flattened(values: Mapping[str, Any]) -> dict[str, Any]:
    """With a key for each of the `parameters`. Numbers from a model's `transitions` get their names back."""
    values, found = dict(values), dict[str, Any]()

    def name_of(value: Any, _: Any) -> Any:
        if not isinstance(value, Named):
            return value
        return value.name if found.setdefault(value.name, float(value)) == value else float(value)

    def whole_name_of(value: Any, place: Any) -> Any:
        value = throughout(name_of)(value, place)
        if not isinstance(value, ByGroup) or value.parameter is None:
            return value
        return value.parameter if found.setdefault(value.parameter, value.replace()) == value else value.replace()

    if values.get("transitions") is not None:
        values["transitions"] = tuple(
            move.with_values(whole_name_of)
            if move.by_groups or any(isinstance(value, Named) for value, _ in move.values)
            else move
            for move in transition_tuple("transitions", values["transitions"])
        )
    if (table := values.pop("parameters", None)) is not None:
        found |= checked_parameters("parameters", table)
    return found | values


def any_declaration(name: str) -> Any:
    """For a parameter whose model is not at hand."""
    known, place = SHIPPED.get(name, (None, None))
    return declaration_at(place if name in USUAL_PARAMETERS else _ANYWHERE, name, known)
