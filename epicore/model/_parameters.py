"""The parameters of a model, and which of them have an effect."""

import functools
from collections.abc import Mapping
from typing import Any

import param

from epicore._base import Checked, FrozenDict, Record, declarations, declare, redeclared, shown
from epicore.clock import Clock, checked_unit
from epicore.model.interventions import declare_contacts
from ._compartments import Compartments
from ._factors import checked_factors
from ._presets import CHANCES, DISEASES, LEFT_BY, OWN, PRESETS, RECOVERY
from ._transition import Chance, Transition, checked_state


def declare_kind() -> Any:
    names = {kind: kind for kind in PRESETS} | {key: each.name for key, each in DISEASES.items()} | {OWN: "Your own"}
    return declare(param.Selector, "SIR", "Model", "The states that a node passes through.", noun="model", names=names)


def _declare_chance(chance: Chance) -> Any:
    options: dict[str, Any] = {
        "noun": "a probability per step",
        "bounds": (0, 1),
        "softbounds": (0.01, 1),
        "step": 0.01,
    }
    return declare(Checked, chance.default, chance.label, chance.doc, symbol=chance.symbol, **options)


def _names(key: str, names: Any) -> FrozenDict:
    if not isinstance(names, Mapping) or not all(
        isinstance(name, str) and 0 < len(name) <= 40 for name in names.values()
    ):
        raise ValueError(
            f"{key} is a table such as {{'H': 'In hospital'}}, of up to 40 letters each; got {shown(names)}"
        )
    return FrozenDict((checked_state(key, state), " ".join(name.split())) for state, name in names.items())


def _declare_factors(label: str, doc: str) -> Any:
    forms = "by attribute and value, by label, or for each node; 1 if not listed"
    return declare(param.Parameter, None, label, f"{doc}: {forms}.", convert=checked_factors)


class ModelParameters(Record):
    """The parameters that a `Model` and a `Scenario` share."""

    transmission = declare(
        Checked,
        0.2,
        "Transmission",
        "Chance that one contact along an edge of weight 1 infects.",
        symbol="λ",
        noun="a probability per contact",
        bounds=(0, 1),
        softbounds=(0.0001, 1),
        log=True,
    )
    vars().update({key: _declare_chance(chance) for key, chance in CHANCES.items()})
    contacts = declare_contacts("Neighbours drawn per step, with replacement; unset, every neighbour is met once.")
    bias = declare(
        param.Number,
        0.0,
        "Degree bias",
        "With limited contacts, a neighbour is drawn in proportion to its degree to this power.",
        symbol="b",
        bounds=(-20, 20),
        softbounds=(-3, 3),
        step=0.1,
    )
    same_step_recovery = declare(
        param.Boolean,
        False,
        "Same-step recovery",
        "A node may recover in the step that infects it, and never transmit.",
    )
    time = declare(
        param.Selector,
        None,
        "Time",
        "Whether all nodes update together in steps, or each at its own moment; unset, the preset decides.",
        names={"discrete": "In steps", "continuous": "Continuous"},
        allow_None=True,
    )
    unit = declare(param.String, None, "Unit", "The length of a step, such as day or 20 minutes.", convert=checked_unit)
    state_names = declare(param.Parameter, None, "State names", "What legends call the states.", convert=_names)
    susceptibility = _declare_factors("Susceptibility", "A factor on the risk that a node runs")
    infectiousness = _declare_factors("Infectiousness", "A factor on the risk that a node brings")
    efficacy = declare(
        param.Number,
        None,
        "Vaccine efficacy",
        "How well a dose protects; unset, wholly.",
        noun="a share",
        bounds=(0, 1),
        step=0.01,
    )
    protection = declare(
        param.Selector,
        "leaky",
        "Protection",
        "Whether a vaccine cuts each person's risk by its efficacy, or wholly protects that share of them.",
        names={"leaky": "Leaky", "all_or_nothing": "All or nothing"},
    )

    @classmethod
    def rules(cls, values: Mapping[str, Any]) -> Mapping[str, Any]:
        rules, kind = super().rules(values), values.get("kind", values.get("model"))
        time = values.get("time") or ("continuous" if isinstance(kind, str) and kind in DISEASES else None)
        return {**rules, **_RATES} if isinstance(time, str) and time == "continuous" else rules


def _as_rate(key: str, doc: str, **changes: Any) -> Any:
    options: dict[str, Any] = {"noun": "a rate", "bounds": (0, 10**6), **changes}
    return redeclared(declarations(ModelParameters)[key], param.Number, doc=doc, **options)


# In continuous time the same parameters are rates.
_RATES = {
    "transmission": _as_rate("transmission", "The rate of infection along an edge of weight 1."),
    "contacts": _as_rate(
        "contacts",
        "The rate at which neighbours are drawn; unset, every neighbour is met all the time.",
        label="Contact rate",
        inclusive_bounds=(False, True),
        step=1,
    ),
    **{
        key: _as_rate(key, each.doc.replace("Chance per step that", "The rate at which"))
        for key, each in CHANCES.items()
    },
}


def unused_parameters(kind: str, *, limited: bool = True, continuous: bool = False) -> dict[str, str]:
    """The parameters that do nothing in a model of this `kind`, each with the reason. Contacts may be `limited`."""
    if preset := PRESETS.get(kind):
        unused = {
            key: f"nobody {'leaves' if state.key in preset.states else 'enters'} the {state.name.lower()} state "
            f"in {kind}"
            for key, state in LEFT_BY.items()
            if key not in preset.left_by.values()
        }
        if not preset.recovers:
            unused["same_step_recovery"] = unused[RECOVERY.key]
        if preset.latent:
            first = preset.looks[preset.latent[0]].name.lower()
            unused["same_step_recovery"] = f"a newly infected node is {first} in {kind}, not yet infectious"
    else:
        unused = dict.fromkeys((*CHANCES, "same_step_recovery"), "this model's transitions have their own durations")
    if continuous:
        unused["same_step_recovery"] = "continuous time has no steps"
    if not limited:
        unused["bias"] = "every neighbour is contacted unless contacts are limited"
    return unused


@functools.lru_cache(256)
def compartments_of(kind: str, transitions: tuple[Transition, ...], names: FrozenDict | None) -> Compartments:
    if kind == OWN:
        if not transitions:
            raise ValueError("a model of your own needs its transitions; pass a list of epicore.Transition")
        return Compartments(*transitions, names=names)
    preset = PRESETS.get(kind) or DISEASES[kind].compartments
    usual = {key: state.name for key, state in preset.looks.items()}
    return Compartments(*preset.transitions, names=usual | names) if names else preset


def clock_of(kind: str, time: str | None, unit: str | None) -> Clock:
    usual = usual_clock(kind)
    return Clock((time or usual["time"]) == "continuous", unit or usual["unit"])


def usual_clock(kind: Any) -> dict[str, Any]:
    in_days = isinstance(kind, str) and kind in DISEASES
    return {"time": "continuous", "unit": "day"} if in_days else {"time": "discrete", "unit": None}
