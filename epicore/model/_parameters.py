"""The keys that a `Model` and a `Scenario` share, among them the named values."""

import functools
from collections.abc import Callable, Mapping
from typing import Any, cast

import param

from epicore._base import (
    Advice,
    Checked,
    FrozenDict,
    InCode,
    Record,
    Using,
    check,
    declarations,
    declare,
    redeclared,
    shown,
    unknown,
)
from epicore.clock import Clock, checked_unit, units_per
from epicore.model.interventions import declare_contacts
from epicore.model.values import (
    CHANCE,
    RATE,
    ByGroup,
    Change,
    Curve,
    checked_curve,
    checked_value,
    declaration_at,
    filled_in,
    in_other_unit,
    values_in,
)
from ._compartments import STATES, VACCINATED, compartments_of
from ._duration import Duration
from ._factors import FACTORS, checked_factors, factors_with_values
from ._names import SHIPPED, checked_parameters, refuse_taken
from ._presets import OWN, PRESETS, USUAL_PARAMETERS
from ._transition import MOST_STATES, Transition, checked_duration, checked_state
from ._turnover import born_with_values, checked_born

Places = dict[str, list[Any]]  # For each name, where it stands.
ALL_INFECTIOUS = "infectious"  # In place of a list of noticed states.

# The keys beside the transitions that hold values, each with the function that changes those.
VALUED_KEYS: dict[str, Callable[[Any, Change], Any]] = {
    **dict.fromkeys(FACTORS, factors_with_values),
    "forcing": lambda curve, change: curve.with_values(change),
    "lifespan": Duration.with_values,
    "born": born_with_values,
}


def declare_kind() -> Any:
    names = {kind: preset.title for kind, preset in PRESETS.items()} | {OWN: "Your own"}
    return declare(param.Selector, "SIR", "Model", "The states that a node passes through.", noun="model", names=names)


def declare_r0(default: float | None = None) -> Any:
    doc = "How many times each generation of early cases outnumbers the last; if set, it decides the transmission."
    options: dict[str, Any] = {"bounds": (0, 10**6), "softbounds": (0.5, 15), "step": 0.1}
    return declare(param.Number, default, "Reproduction number", doc, symbol="R₀", **options)


def _usual_parameter(name: str) -> Any:
    return property(lambda self: self.parameters.get(name, USUAL_PARAMETERS[name].default))


def _names(key: str, names: Any) -> FrozenDict:
    if not isinstance(names, Mapping) or not all(
        isinstance(name, str) and 0 < len(name) <= 40 for name in names.values()
    ):
        raise ValueError(
            f"{key} is a table such as {{'H': 'In hospital'}}, of up to 40 letters each; got {shown(names)}"
        )
    return FrozenDict((checked_state(key, state), " ".join(name.split())) for state, name in names.items())


def _noticed(key: str, states: Any) -> str | tuple[str, ...]:
    if isinstance(states, str):
        if states == ALL_INFECTIOUS:
            return states
        states = [state.strip() for state in states.split(",")]
    if not isinstance(states, list | tuple) or len(states) > MOST_STATES:
        raise ValueError(f"{key} is a list of states, such as ['I', 'H'], or {ALL_INFECTIOUS!r}; got {shown(states)}")
    return tuple(dict.fromkeys(checked_state(key, state) for state in states))


def _declare_factors(label: str, doc: str) -> Any:
    forms = "by attribute and value, by label, or for each node; 1 if not listed"
    return declare(param.Parameter, None, label, f"{doc}: {forms}.", convert=checked_factors)


class ModelParameters(Record):
    """`parameters` holds every named value, and each may also be given, and read, as a key of its own."""

    KIND = ""  # The key that names the preset.

    transmission = declare(
        Checked,
        0.2,
        "Transmission",
        "Chance that one contact along an edge of weight 1 infects; unset, a disease takes its usual R₀.",
        symbol="λ",
        noun="a probability per contact",
        bounds=(0, 1),
        softbounds=(0.0001, 1),
        log=True,
    )
    r0 = declare_r0()
    parameters = declare(
        param.Parameter,
        FrozenDict(),
        "Parameters",
        "The number for each name that stands in place of one; a name may also be given as a key of its own.",
        convert=checked_parameters,
    )
    recovery, incubation, waning = map(_usual_parameter, USUAL_PARAMETERS)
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
    unit = declare(
        param.String,
        None,
        "Unit",
        "The length of a step, such as day or 20 minutes. A change of it converts the other keys.",
        convert=checked_unit,
    )
    state_names = declare(param.Parameter, None, "State names", "What legends call the states.", convert=_names)
    noticed = declare(
        param.Parameter,
        None,
        "Noticed without a test",
        f"The states in which a case is detected if there are no tests, such as `I,H`, or `{ALL_INFECTIOUS}` for all "
        "that transmit; unset, a disease's own, or a lone infectious state.",
        convert=_noticed,
    )
    forcing = declare(
        param.Parameter,
        None,
        "Forcing",
        "A factor on all transmission that changes during a run, by time or by count; R₀ is that at a factor of 1.",
        convert=checked_curve,
    )
    lifespan = declare(
        param.Parameter,
        None,
        "Lifespan",
        "The duration after which a node, in whatever state, is replaced by a newborn; unset, nobody is.",
        convert=checked_duration,
    )
    born = declare(
        param.Parameter,
        None,
        "Born",
        "The share of the newborn in each state, such as V for routine vaccination; unset, all are in the first.",
        convert=checked_born,
    )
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

    def __init__(self, /, **values: Any) -> None:
        declared = declarations(type(self))
        if values.get("transmission", 0) is None:
            del values["transmission"]
        named = {key: values.pop(key) for key in list(values) if key not in declared}
        self._named = {name: number for name, number in named.items() if number is not None or name not in SHIPPED}
        super().__init__(**values)

    @classmethod
    def rules(cls, values: Mapping[str, Any]) -> Mapping[str, Any]:
        rules = super().rules(values)
        return {**rules, **_RATES} if clock_of(values.get(cls.KIND), values.get("time")).continuous else rules

    def _own_transitions(self, values: Mapping[str, Any]) -> tuple[Transition, ...]:
        return values.get("transitions", ())

    @classmethod
    def places_in(cls, values: Mapping[str, Any]) -> Places:
        """The names that these keys use. Their `transitions` are checked already."""
        found = [
            each for move in written(values.get(cls.KIND, "SIR"), values.get("transitions", ())) for each in move.values
        ]
        for key, with_values in VALUED_KEYS.items():
            if values.get(key) is not None:
                found += values_in(functools.partial(with_values, check(key, declarations(cls)[key], values[key])))
        usual = getattr(PRESETS.get(kind) if isinstance(kind := values.get(cls.KIND), str) else None, "parameters", {})
        for name, place in [each for each in found if isinstance(each[0], str)]:
            number = values.get(name, usual[name].default if name in usual else None)
            if ByGroup.describes(number):
                found += [(each, place) for each in cast(ByGroup, checked_value(name, place, number)).numbers]
        return places_of(found)

    def completed(self, values: dict[str, Any]) -> dict[str, Any]:
        kind, own = values.get(self.KIND, "SIR"), self._own_transitions(values)
        self.preset, self.written = PRESETS.get(kind), written(kind, own)
        if not self.written:
            cure = InCode("; pass a list of epicore.Transition")
            raise ValueError(Advice("a model of your own needs its transitions", cure))
        self.clock = clock_of(kind, values.get("time"), values.get("unit"))
        names = {**(self.preset.state_names if self.preset else {}), **(values.get("state_names") or {})}
        if values.get("born") and not values.get("lifespan"):
            raise ValueError("nobody is born unless nodes are replaced; give a lifespan too, or leave born out")
        born = tuple(values.get("born") or [self.written[0].source])
        self.compartments = compartments_of(self.written, FrozenDict(names), born if values.get("lifespan") else ())
        self.noticed_states = self._noticed_states(values.get("noticed"))
        self.places = self.places_in({**self._named, **values, "transitions": own})
        self._usual = self.usual_values(values)
        idle = self.idle_names(values)
        for name in self._named.keys() - self.places.keys() - idle:
            raise unknown("setting", name, [*self.places, *declarations(type(self))], listing=len(self.places) > 3)
        numbers = {
            name: self._number(name) for name in (*self.places, *sorted(self._named.keys() - self.places.keys()))
        }
        numbers = {name: each for name, each in numbers.items() if name in self.places or each != self._usual.get(name)}
        return {"transmission": self._usual["transmission"], **values, "parameters": FrozenDict(numbers)}

    def with_numbers(self, key: str) -> Any:
        """One of the `VALUED_KEYS`, with a number for each name."""
        return None if (held := getattr(self, key)) is None else VALUED_KEYS[key](held, filled_in(self.parameters))

    def _noticed_states(self, named: Any) -> tuple[str, ...]:
        own = self.compartments
        if named is None:
            lone = own.infectious if len(own.infectious) == 1 else ()
            return (self.preset and self.preset.noticed) or lone
        if named == ALL_INFECTIOUS:
            return own.infectious
        for state in named:
            if own.checked(state, "state in noticed") in (own.susceptible, VACCINATED.key):
                raise ValueError(f"noticed names states of cases, and a node in {state} is none; leave it out")
        return named

    def idle_names(self, values: Mapping[str, Any]) -> set[str]:
        """Those that may be given though nothing uses them."""
        return set(SHIPPED)

    def usual_values(self, values: Mapping[str, Any]) -> dict[str, Any]:
        """The defaults that depend on the preset, in this unit."""
        usual: dict[str, Any] = {name: each.default for name, each in USUAL_PARAMETERS.items()}
        usual["transmission"] = declarations(ModelParameters)["transmission"].default
        if self.preset is None:
            return usual
        change = in_other_unit(units_per(self.clock.unit or "", self.preset.unit) if self.preset.unit else 1.0)
        if self.preset.r0:
            usual["transmission"] = None
        elif self.clock.continuous and values.get("contacts") is None:
            usual["transmission"] = change(usual["transmission"], RATE)
        return usual | {
            name: change(each.default, self.places[name][0]) for name, each in self.preset.parameters.items()
        }

    def _number(self, name: str) -> Any:
        refuse_taken(name)
        if (number := self._named.get(name, self._usual.get(name))) is None:
            example = InCode(f", as in parameters={{{name!r}: 1}}")
            raise ValueError(Advice(f"the parameter {name} has no number; give it one", example))
        for place in self.places.get(name, [RATE] if name in USUAL_PARAMETERS else []):
            _checked_parameter(name, self._declaration(name, place), number)
        return _checked_parameter(name, _ANY_NUMBER, number)

    def _declaration(self, name: str, place: Any) -> Any:
        known, its_place = SHIPPED.get(name, (None, None))
        in_steps = place is RATE and not self.clock.continuous
        return declaration_at(CHANCE if in_steps else place, name, known if its_place is place else None)

    def parameter_declarations(self) -> dict[str, Any]:
        """For each name in use, and those that have a default in any model."""
        places = {name: [RATE] for name in USUAL_PARAMETERS} | self.places
        return {name: self._declaration(name, each[0]) for name, each in places.items()}

    def __getattr__(self, name: str) -> Any:
        if name in (parameters := vars(self).get("_set", {}).get("parameters", ())):
            return parameters[name]
        raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}")

    def defaults(self) -> Mapping[str, Any]:
        return {**super().defaults(), "transmission": self._usual["transmission"]}

    def given(self) -> dict[str, Any]:
        """Each parameter stands as a key of its own."""
        given = {key: value for key, value in super().given().items() if key != "parameters"}
        return given | {name: number for name, number in self.parameters.items() if number != self._usual.get(name)}

    def in_unit(self, unit: str) -> dict[str, Any]:
        """The keys that change if the same model is counted in another unit."""
        old = self.clock.unit or unit
        if not self.clock.continuous:
            cause = f"a step is one {old} here, and steps of another length make another model; "
            anew = InCode(f"make that anew with unit={unit!r}", "clear the unit and then choose the new one")
            cure = ", or have a change of unit convert the model, in continuous time "
            raise ValueError(Advice(cause, anew, cure, Using(time="continuous")))
        change, changed = in_other_unit(units_per(unit, old)), {}
        for name, number in self.parameters.items():
            places = self._all_places(name)
            if len({place.metadata["time"] for place in places}) > 1:
                raise ValueError(
                    f"{name} is both a time and something else, so it has no value in {unit}s; use two names"
                )
            changed[name] = change(number, places[0])
        # With limited contacts the transmission is a chance for each contact, whatever the unit.
        paced = "transmission" if self.contacts is None else "contacts"
        changed[paced] = getattr(self, paced) and change(getattr(self, paced), RATE)
        for key in ("forcing", "lifespan"):
            if held := getattr(self, key):
                changed[key] = held.with_values(change)
        if own := self._own_transitions(self.settings()):
            changed["transitions"] = tuple(move.with_values(change) for move in own)
        return changed

    def _all_places(self, name: str) -> list[Any]:
        """A name that is idle here has the meaning that it has where it is used."""
        own = places_of([each for move in self._own_transitions(self.settings()) for each in move.values])
        return self.places.get(name) or own.get(name) or [SHIPPED[name][1]]

    @property
    def wanted_r0(self) -> float | None:
        """The reproduction number that decides its transmission on each network, if one does."""
        return self.preset.r0 if self.preset and self.r0 is None and self.transmission is None else self.r0

    def is_rate(self, name: str) -> bool:
        return RATE in self._all_places(name)

    def as_own(self, transitions: tuple[Transition, ...]) -> dict[str, Any]:
        """The keys with which it can take other `transitions`: it keeps its clock, numbers and states' roles."""
        staying = {VACCINATED.key, *(state for move in transitions for state in (move.source, *move.targets))}
        names = {
            key: state.name
            for key, state in self.compartments.looks.items()
            if key in staying and state.name != (STATES[key].name if key in STATES else key)
        }
        noticed = self.preset.noticed if self.preset and self.noticed is None else self.noticed
        if isinstance(noticed, tuple):
            noticed = tuple(state for state in noticed if state in staying) or None
        kept = {
            "transmission": self.transmission,
            "r0": self.wanted_r0,
            **self.parameters,
            "state_names": names or None,
            "noticed": noticed,
            self.KIND: OWN,
        }
        return kept | {"time": "continuous" if self.clock.continuous else None, "unit": self.clock.unit}

    def why_no_same_step(self) -> str | None:
        own = self.compartments
        if self.clock.continuous:
            return "continuous time has no steps"
        if not own.is_markov_chain:
            return "it needs one chain of states, each left with a chance per step"
        if own.latent:
            return f"a newly infected node is {own.looks[own.latent[0]].name.lower()} here, not yet infectious"
        return None

    def why_idle(self, name: str) -> str:
        """For a parameter that nothing uses."""
        used = f"whose parameters are {', '.join(self.places)}" if self.places else "which has no parameters"
        return f"it is no part of {self.preset.title if self.preset else 'your own model'}, {used}"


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
}


_ANY_NUMBER = declare(param.Number, 0.0, "", "")


def _checked_parameter(name: str, declared: Any, number: Any) -> Any:
    """Its number may differ by group, but is not simply another name."""
    is_whole = ByGroup.describes(number) or isinstance(number, Curve)
    if not is_whole and (isinstance(number, Mapping) or "=" in str(number)):
        example = '{"attribute": "age", "values": {"0-64": 0.01, "65+": 0.2}}'
        cure = InCode("an epicore.ByGroup or ")
        raise ValueError(
            Advice(f"{name} is a number or, to differ by group, ", cure, f"{example}; got {shown(number)}")
        )
    return checked_value(name, declared, number) if is_whole else check(name, declared, number)


def written(kind: Any, own: tuple[Transition, ...]) -> tuple[Transition, ...]:
    return PRESETS[kind].transitions if isinstance(kind, str) and kind in PRESETS else own


def places_of(values: list[tuple[Any, Any]]) -> Places:
    places: Places = {}
    for value, place in values:
        if isinstance(value, str):
            places.setdefault(value, []).append(place)
    return places


def clock_of(kind: Any, time: Any, unit: str | None = None) -> Clock:
    usual = PRESETS[kind].unit if isinstance(kind, str) and kind in PRESETS else None
    return Clock(time == "continuous" if isinstance(time, str) else usual is not None, unit or usual)
