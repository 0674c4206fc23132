"""What a change of the model, or of its clock, implies for the other keys of a scenario."""

import math
from collections.abc import Mapping
from typing import Any

from epicore.clock import rescaled, seconds_in, units_per
from epicore.model import OWN, PRESETS, SHIPPED, USUAL_PARAMETERS, CaseCourse, Model, averaged, clock_of
from epicore.network import TemporalNetwork
from epicore.scenario import Scenario
from ._aside import CHAINS, TIMED, Aside, Item, is_own, keys_of

FIRST_PACE = {"transmission": 0.06, "recovery": 0.2}
_PACE_KEYS = (
    "transmission",
    "r0",
    "time",
    "unit",
    "state_names",
    "noticed",
    "reports_per_step",
    "forcing",
    "lifespan",
    "born",
)
_WITHOUT_R0 = 0.3  # The first transmission of a model that has no reproduction number.
_FIRST_STRIKES = 3  # On timed contacts, the first transmission lets a case strike about so often.
_SHORT_RECORD_DAYS = 14


def why_no_r0(model: Model) -> str:
    course = CaseCourse(model, model.table)
    return course.why_dependent or (
        "cases never recover, so every edge transmits in the end" if course.never_recovers else ""
    )


def _owner(kind: str, timed: bool) -> str:
    """Numbers that suit one disease, or contacts of a few minutes a day, are far off for another."""
    name = CHAINS if kind in PRESETS and not PRESETS[kind].unit else kind
    return name + TIMED if timed else name


def _pace_of(scenario: Scenario) -> dict[str, Any]:
    if scenario.model == OWN:
        return keys_of(scenario, ("transitions", *_PACE_KEYS, *scenario.places))
    return keys_of(scenario, (*_PACE_KEYS, *scenario.places, *USUAL_PARAMETERS))


def left_model(aside: Aside, old: Scenario, timed: bool, *, for_new_own: bool = False) -> Aside:
    """With the model of `old` set aside. No model of one's own is ever written over by a new one."""
    kind, pace = aside.own if old.model == OWN else old.model, _pace_of(old)
    models = {name: keys for name, keys in aside.models.items() if name != _owner(kind, timed)}
    is_as_new = not timed and old.model != OWN and pace == _first_pace(kind, old) and _owner(kind, True) not in models
    if not is_as_new:
        models[_owner(kind, timed)] = pace  # The latest comes last.
    aside = aside._replace(models=models)
    if for_new_own and models.keys() & {aside.own, aside.own + TIMED}:
        return aside._replace(own=f"{OWN} {len(aside.own_models()) + 1}")
    return aside


def is_short(timed: TemporalNetwork) -> bool:
    """Whether the record would be over before an outbreak is."""
    days = timed.span * seconds_in(timed.unit or "day") / seconds_in("day")
    return not timed.plan.repeats and days < _SHORT_RECORD_DAYS


def _change_of_model(
    old: Scenario, changes: dict[str, Any], aside: Aside, was_timed: bool, timed: TemporalNetwork | None
) -> tuple[dict[str, Any], Aside, list[str]]:
    """The keys that go with another model, or with the same one on other kinds of contacts."""
    before, is_timed = aside.own if old.model == OWN else old.model, timed is not None
    kind = changes.get("model", before)
    if changes.get("transitions") and old.model != OWN:  # A preset is being made into a model of one's own.
        new = left_model(aside, old, was_timed, for_new_own=True)
        return (
            {},
            new,
            [] if new.own == aside.own else [f"this is now “{own_title(new.own)}”; the Model menu keeps the other"],
        )
    if not isinstance(kind, str) or not (kind in PRESETS or is_own(kind)):
        return {}, aside, []
    if _owner(before, was_timed) == (after := _owner(kind, is_timed)):
        of_chains = {} if kind == before else {"noticed": None}  # SIR lacks the E of SEIR.
        return {"model": OWN} if is_own(kind) else of_chains, aside, []
    aside, remarks = left_model(aside, old, was_timed), list[str]()
    latest = next((name for name in reversed([*aside.models]) if name in (after, _owner(kind, not is_timed))), None)
    pace = _pace_of(old) if kind == before else dict(aside.models[latest] if latest else _first_pace(kind, old))
    model = OWN if is_own(kind) else kind
    if kind == before or (latest or _owner(kind, False)) != after:
        earlier = aside.models.get(after) or (None if timed or is_own(kind) else _first_pace(kind, old))
        pace |= _on_other_contacts(Scenario(model=model, **pace), earlier, timed, remarks)
    # The last disease's numbers would be taken for this one's.
    unset = {**dict.fromkeys((*_PACE_KEYS, *old.parameters.keys() & SHIPPED.keys())), "transitions": ()}
    return unset | pace | {"model": model}, aside._replace(own=kind) if is_own(kind) else aside, remarks


def _on_other_contacts(
    model: Scenario, earlier: Mapping[str, Any] | None, timed: TemporalNetwork | None, remarks: list[str]
) -> dict[str, Any]:
    """The disease stays as it is. Only λ, and a clock that the contacts called for, are as they were `earlier`."""
    if earlier is None:
        return {} if timed is None else _on_timed_contacts(model, timed, remarks)
    unit, implied = clock_of(model.model, None, earlier.get("unit")).unit, {}
    if None in (unit, model.clock.unit):
        implied = {key: earlier.get(key) for key in ("time", "unit", "reports_per_step")}
    if model.wanted_r0 is None and "transmission" in earlier and (implied or unit == model.clock.unit):
        implied["transmission"] = earlier["transmission"]
    if changed := [key for key, value in implied.items() if value != model.given().get(key)]:
        what = (
            "λ is"
            if changed == ["transmission"]
            else "λ and the clock are"
            if "transmission" in changed
            else "the clock is"
        )
        remarks.append(f"{what} again what you had on such contacts")
    return implied


def own_title(name: str) -> str:
    return f"Your {name}"


def paced(
    old: Scenario, changes: Mapping[str, Any], aside: Aside, was_timed: bool, timed: TemporalNetwork | None
) -> tuple[dict[str, Any], Aside, list[str]]:
    """The changes with those that they imply, what is then set aside, and remarks.

    `timed` is the network after them, if its contacts have times in a unit of their own.
    """
    changes = dict(changes)
    implied, aside, remarks = _change_of_model(old, changes, aside, was_timed, timed)
    if "model" in implied:
        changes.pop("model", None)
    kind = (implied | changes).get("model", OWN if changes.get("transitions") else old.model)
    implied |= _in_another_unit(old, changes, remarks) if changes.keys() == {"unit"} else {}
    values = old.settings() | old.parameters | implied | changes
    if "time" in (changes | implied) and not clock_of(kind, values["time"], None).continuous:
        rates = ("transmission", *(name for name in old.parameters if old.is_rate(name)))
        above = [key for key in rates if key not in changes and (averaged(values[key], None) or 0) > 1]
        implied |= dict.fromkeys(above, 1.0)
        if above:
            remarks.append(f"in steps a chance is at most 1, so that is now the {' and the '.join(above)}")
        if "contacts" not in changes and (values["contacts"] or 0) % 1:
            implied["contacts"] = max(1, round(values["contacts"]))
            remarks.append(f"in steps contacts are counted, so there are now {implied['contacts']:,}")
    return implied | changes, aside, remarks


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
    remarks.append(f"every time and rate is now in {unit}s, so outbreaks follow the same law")
    lengths = {key: getattr(old, key) for key in ("steps", "lead")}
    return {key: math.ceil(rescaled(length, units_per(unit, before))) for key, length in lengths.items() if length}


def _first_pace(kind: str, old: Scenario) -> dict[str, Any]:
    """One's own model starts from the one that is shown."""
    if is_own(kind):
        return _pace_of(old.replace(transitions=old.transitions or old.uncalibrated_model().transitions))
    if PRESETS[kind].unit:
        return {"r0": r0} if (r0 := PRESETS[kind].r0) else {"transmission": _WITHOUT_R0}
    return FIRST_PACE


def _on_timed_contacts(scenario: Scenario, timed: TemporalNetwork, remarks: list[str]) -> dict[str, Any]:
    implied: dict[str, Any] = {}
    if scenario.clock.unit is None:
        scenario = scenario.replace(**(implied := {"time": "continuous", "unit": "day"}))
        remarks.append("time is now continuous, and the model's numbers are per day")
    if scenario.wanted_r0 is None and scenario.clock.continuous:
        played = timed.repeat(on="every day") if is_short(timed) else timed
        strength = played.weights.sum() * (2 - played.directed) / played.n_nodes
        rate = _FIRST_STRIKES / (
            strength * CaseCourse(model := scenario.uncalibrated_model(), model.table).longest_stay
        )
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


def within_states(scenario: Scenario, aside: Aside) -> tuple[Scenario, Aside, list[str]]:
    """Set aside what names a state that the model lacks, and take back what fits again."""

    def lacking(item: Item) -> set[str]:
        named = {item.value[0]} if item.key == "start" else item.value.named_states
        return named - scenario.compartments.looks.keys()

    held = [Item("", "interventions", each) for each in scenario.interventions]
    held += [Item("", "start", each) for each in (scenario.start or {}).items()]
    waiting = [item for item in aside.items if not item.home]
    if not (gone := sorted(set().union(*map(lacking, held)))) and all(map(lacking, waiting)):
        return scenario, aside, []
    kept = [item for item in (*held, *waiting) if not lacking(item)]
    start = dict(item.value for item in kept if item.key == "start")
    interventions = [item.value for item in kept if item.key == "interventions"]
    items = (*(item for item in aside.items if item.home), *filter(lacking, (*held, *waiting)))
    remark = f"what names the state {' or '.join(gone)} is set aside until the model has it again"
    scenario = scenario.replace(start=start or None, interventions=interventions)
    return scenario, aside._replace(items=items), [remark] if gone else []
