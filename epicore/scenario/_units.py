"""The keys of a scenario beside its model, in another unit of time."""

import math
from collections.abc import Collection
from typing import Any

import param

from epicore._base import declarations
from epicore.clock import units_per
from epicore.experiment import ENDEMIC_STEPS
from epicore.model import Intervention, follows_the_models_unit, in_other_unit
from epicore.networks import GENERATORS


def other_keys_in_unit(scenario: Any, unit: str, given: Collection[str]) -> dict[str, Any]:
    """The keys that change, but for those that are `given` in the new unit."""
    old = scenario.clock.unit
    ratio = units_per(unit, old)
    change = in_other_unit(ratio)

    def converted(record: Any, skipped: Collection[str], whole: str | None = None) -> dict[str, Any]:
        declared, changed = declarations(type(record)), {}
        for key, value in record.given().items():
            if key in declared and declared[key].metadata["time"] and key not in skipped:
                changed[key] = change(value, declared[key])
                if isinstance(declared[key], param.Integer) and changed[key] % 1:
                    raise ValueError(
                        f"{key} is a whole number, and in {unit}s its {value:,} would be {changed[key]:.4g}; "
                        f"give {whole or key} too, in the new unit"
                    )
        return changed

    def intervention(each: Intervention) -> Intervention:
        if each.effect.cap and scenario.contacts is None:
            raise ValueError(
                f"a cap on the contacts in a {old} has no equal in {unit}s, unless contacts are limited anyway; "
                "give interventions too, in the new unit"
            )
        curve = {"factor": each.factor.with_values(change)} if each.effect.curve else {}
        return each.replace(**converted(each, (), "interventions"), **curve)

    keys = converted(scenario, given)
    if "interventions" not in given:
        keys["interventions"] = [*map(intervention, scenario.interventions)]
    if scenario.delay is not None:
        keys["delay"] = scenario.delay.with_values(change)
    if scenario.steps is None and scenario.compartments.endless:  # Its usual length is in steps too.
        keys["steps"] = math.ceil(ENDEMIC_STEPS * ratio)
    reports = round((scenario.reports_per_step or 1) / ratio)  # The counts are taken no less often than before.
    keys["reports_per_step"] = min(reports, 10**6) if reports > 1 else None
    if scenario.network_unit is None and _may_follow_the_unit(scenario):
        keys["network_unit"] = old
    return keys


def _may_follow_the_unit(scenario: Any) -> bool:
    if generator := GENERATORS.get(scenario.network):
        return generator.timed
    if scenario.held is not None and scenario.timing != "summed":
        return follows_the_models_unit(scenario.held)
    return True
