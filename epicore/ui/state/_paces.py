"""What a change of the model, or of its clock, implies for the other keys of a scenario."""

import math
from collections.abc import Hashable, Mapping
from typing import Any

from epicore.clock import rescaled, seconds_in, units_per
from epicore.model import OWN, PRESETS, SHIPPED, CaseCourse, Intervention, Model, clock_of
from epicore.network import TemporalNetwork
from epicore.scenario import Scenario

Paces = Mapping[Hashable, Mapping[str, Any]]
Waiting = tuple[Any, ...]  # Interventions, and items of `start`.

FIRST_PACE = {"transmission": 0.06, "recovery": 0.2}
_PACE_KEYS = ("transmission", "r0", "time", "unit", "state_names", "reports_per_step")
_WITHOUT_R0 = 0.3  # The first transmission of a model that has no reproduction number.
_FIRST_STRIKES = 3  # On timed contacts, the first transmission lets a case strike about so often.
_SHORT_RECORD_DAYS = 14


def why_no_r0(model: Model) -> str:
    course = CaseCourse(model)
    return course.why_dependent or (
        "cases never recover, so every edge transmits in the end" if course.never_recovers else ""
    )


def _owner(kind: str, timed: TemporalNetwork | None) -> Hashable:
    """Numbers that suit one disease, or contacts of a few minutes a day, are far off for another."""
    return "" if kind in PRESETS and not PRESETS[kind].unit else kind, timed is not None


def is_short(timed: TemporalNetwork) -> bool:
    """Whether the record would be over before an outbreak is."""
    days = timed.span * seconds_in(timed.unit or "day") / seconds_in("day")
    return not timed.plan.repeats and days < _SHORT_RECORD_DAYS


def paced(
    old: Scenario,
    changes: Mapping[str, Any],
    paces: Paces,
    timed: tuple[TemporalNetwork | None, TemporalNetwork | None],
) -> tuple[dict[str, Any], Paces, list[str]]:
    """The changes with those that they imply, the numbers that wait for other models, and remarks.

    `timed` holds the network before and after, where its contacts have times in a unit of their own.
    """
    changes, implied = dict(changes), {}
    remarks: list[str] = []
    if changes.get("model") == OWN and not old.transitions and "transitions" not in changes:
        del changes["model"]
        changes["transitions"] = old.uncalibrated_model().transitions
    kind = changes.get("model", OWN if changes.get("transitions") else old.model)
    if not isinstance(kind, str) or kind not in (*PRESETS, OWN):
        return changes, paces, remarks
    if (before := _owner(old.model, timed[0])) != (after := _owner(kind, timed[1])):
        paces = {**paces, before: {**old.parameters, **{key: getattr(old, key) for key in _PACE_KEYS}}}
        if old.model == OWN:  # Its states keep their names on any network.
            paces = {**paces, OWN: {"state_names": old.state_names}}
        if "transitions" not in changes:
            implied = dict(paces.get(after) or (_first_pace(kind, old) if kind != old.model else {}))
            implied |= paces.get(OWN, {}) if kind == OWN else {}
            if kind != old.model:  # The last disease's numbers would be taken for this one's.
                mine = {name for move in old.transitions for name, _ in move.values} - {
                    *getattr(PRESETS.get(kind), "parameters", ())
                }
                implied = dict.fromkeys(old.parameters.keys() & SHIPPED.keys() - mine) | implied
            if kind == old.model:
                implied = {key: value for key, value in implied.items() if value != getattr(old, key, None)}
                remarks += ["the model has again the pace that it had on such a network"] if implied else []
            if timed[1] is not None and after not in paces:
                implied |= _on_timed_contacts(old.replace(**implied | {"model": kind}), timed[1], remarks)
    implied |= _in_another_unit(old, changes, remarks) if changes.keys() == {"unit"} else {}
    values = old.settings() | old.parameters | implied | changes
    if "time" in (changes | implied) and not clock_of(kind, values["time"], None).continuous:
        rates = ("transmission", *(name for name in old.parameters if old.is_rate(name)))
        above = [key for key in rates if key not in changes and (values[key] or 0) > 1]
        implied |= dict.fromkeys(above, 1.0)
        if above:
            remarks.append(f"in steps a chance is at most 1, so that is now the {' and the '.join(above)}")
        if "contacts" not in changes and (values["contacts"] or 0) % 1:
            implied["contacts"] = max(1, round(values["contacts"]))
            remarks.append(f"in steps contacts are counted, so there are now {implied['contacts']:,}")
    return implied | changes, paces, remarks


def _in_another_unit(old: Scenario, changes: Mapping[str, Any], remarks: list[str]) -> dict[str, Any]:
    """The scenario converts itself, but leaves it to us to round."""
    before, unit = old.clock.unit, changes["unit"]
    if not before or unit in (None, before):
        return {}
    if not old.clock.continuous:
        raise ValueError(
            f"steps of a {unit} would make another model than steps of a {before}; switch to continuous time, where "
            "a change of unit converts every number"
        )
    remarks.append(f"every time and rate is now in {unit}s, so the outbreak is the same")
    lengths = {key: getattr(old, key) for key in ("steps", "lead")}
    return {key: math.ceil(rescaled(length, units_per(unit, before))) for key, length in lengths.items() if length}


def _first_pace(kind: str, old: Scenario) -> dict[str, Any]:
    plain = dict.fromkeys(("r0", "time", "unit", "state_names"))
    if kind in PRESETS and PRESETS[kind].unit:
        return plain | ({"r0": r0} if (r0 := PRESETS[kind].r0) else {"transmission": _WITHOUT_R0})
    if kind == OWN:
        return {"state_names": None, "time": "continuous" if old.clock.continuous else None, "unit": old.clock.unit}
    return plain | FIRST_PACE


def _on_timed_contacts(scenario: Scenario, timed: TemporalNetwork, remarks: list[str]) -> dict[str, Any]:
    implied: dict[str, Any] = {}
    if scenario.clock.unit is None:
        scenario = scenario.replace(**(implied := {"time": "continuous", "unit": "day"}))
        remarks.append("time is now continuous, and the model's numbers are per day")
    if scenario.wanted_r0 is None and scenario.clock.continuous:
        played = timed.repeat(on="every day") if is_short(timed) else timed
        strength = played.weights.sum() * (2 - played.directed) / played.n_nodes
        rate = _FIRST_STRIKES / (strength * CaseCourse(scenario.uncalibrated_model()).longest_stay)
        implied["transmission"] = min(float(f"{rate:.1g}"), 1e6)
        remarks.append(
            f"transmission is now {implied['transmission']:g} per {scenario.clock.noun} spent in contact, "
            "since people meet for only a part of the time"
        )
    return implied


def without_r0(scenario: Scenario, last: Model | None) -> Scenario:
    """The transmission takes over where the reproduction number had put it."""
    if last is None or (last.transmission > 1 and not scenario.clock.continuous):
        return scenario.replace(r0=None, transmission=scenario.transmission or _WITHOUT_R0)
    return scenario.replace(r0=None, transmission=float(f"{last.transmission:.4g}"))


def within_states(scenario: Scenario, waiting: Waiting) -> tuple[Scenario, Waiting, list[str]]:
    """Set aside what names a state that the model lacks, and take back what fits again."""

    def lacking(item: Any) -> set[str]:
        named = (*(item.states or ()), item.state) if isinstance(item, Intervention) else item[:1]
        return {*filter(None, named)} - scenario.compartments.looks.keys()

    held = (*scenario.interventions, *(scenario.start or {}).items())
    if not (gone := sorted(set().union(*map(lacking, held)))) and all(map(lacking, waiting)):
        return scenario, waiting, []
    kept = [item for item in (*held, *waiting) if not lacking(item)]
    start = dict(item for item in kept if not isinstance(item, Intervention))
    interventions = [item for item in kept if isinstance(item, Intervention)]
    remark = f"what names the state {' or '.join(gone)} is set aside until the model has it again"
    scenario = scenario.replace(start=start or None, interventions=interventions)
    return scenario, tuple(filter(lacking, (*held, *waiting))), [remark] if gone else []
