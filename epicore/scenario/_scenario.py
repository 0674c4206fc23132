"""`Scenario`: everything that decides a result, as one flat record."""

from __future__ import annotations

import math
import os
from collections.abc import Hashable, Iterable, Mapping
from functools import cached_property
from pathlib import Path
from typing import Any, Self

import param

from epicore._base import (
    Advice,
    AnyPath,
    InCode,
    check,
    declarations,
    declare,
    declare_seed,
    label_tuple,
    later_package,
    plain_data,
    shown,
    unknown,
    write_file,
)
from epicore.experiment import (
    WHY_NO_BIAS,
    Experiment,
    Observation,
    ObservationParameters,
    StartParameters,
    checked_measure,
    declare_runs,
)
from epicore.model import (
    OWN,
    SHIPPED,
    USUAL_PARAMETERS,
    ByGroup,
    Intervention,
    Model,
    ModelParameters,
    Places,
    Transition,
    checked_duration,
    checked_model,
    clock_of,
    declare_kind,
    filled_in,
    flattened,
    follows_the_models_unit,
    places_of,
    transition_tuple,
    values_in,
    whole_values_in,
    with_numbers,
)
from epicore.network import Network, steps_in
from epicore.networks import GENERATORS, NetworkParameters, WeightParameters
from epicore.reproduction import calibrate
from epicore.stored import FORMATS
from epicore.vaccination import VaccinationParameters, vaccinate
from . import _query, _toml
from ._building import CHANGE_KEYS, NetworkKeys, shape_keys
from ._parts import part_declaration, with_parts
from ._query import VIEW_KEYS
from ._source import FILE_KEYS, TABLE_KEYS, attribute_digest, file_beside, file_checksum, file_seen_from
from ._units import other_keys_in_unit

_WEIGHT_KEYS = (*declarations(WeightParameters), "weights_seed")
_MODEL_KEYS = tuple(key for key in (*declarations(ModelParameters), "transitions") if key != "parameters")
_REPORTING = declarations(ObservationParameters)["reporting"]


class Scenario(ObservationParameters, StartParameters, VaccinationParameters, ModelParameters, NetworkKeys):
    """One experiment as plain data. The page, a link, a lesson, the command line and a cluster all run one of these.

    >>> scenario = Scenario(network="watts_strogatz", nodes=2000, model="SIS", transmission=0.15)
    >>> scenario.replace(transmission=0.3).transmission
    0.3

    A key that does nothing for the chosen network or model is kept, so that switching back loses nothing, and `unused`
    says why.

    Args:
        values: Any of the keys that docs/reference.md lists, and the names of the model's parameters. `network` may
            also be a `Network`, and `model` a `Model`: each is turned into the keys that describe it.
    """

    KIND = "model"
    model = declare_kind()
    transitions = declare(param.Parameter, (), "Transitions", "Those of a model of your own.", convert=transition_tuple)
    runs = declare_runs()
    seed = declare(param.Integer, 1, "Seed", "The same seed gives the same result.", bounds=(0, 2**63 - 1))
    vaccination_seed = declare_seed("Vaccination seed", "Draws who is vaccinated at step 0; unset, the seed does.")

    def __init__(self, /, **values: Any) -> None:
        if values.get("file") is not None:
            values.setdefault("network", "file")
        if isinstance(held := values.get("network"), Network):
            values = _with_keys_of_network(values)
        values = _with_keys_of_model(values)
        if values.get("start") is not None:
            values.setdefault("initial", 0)
        if isinstance(values.get("initial"), list | tuple) and not values.get("initial_nodes"):
            values["initial_nodes"] = values.pop("initial")
        super().__init__(**values)
        self.held = held if isinstance(held, Network) else None
        with_numbers(self.written, self.parameters, continuous=True)  # Refuses numbers that make no sense together.
        observing = (
            whole_values_in(self.delay.with_values(filled_in(self.parameters)).with_values) if self.delay else []
        )
        for value in (self.parameters.get(self.reporting), *(value for value, _ in observing)):
            if isinstance(value, ByGroup):
                raise ValueError("counts are observed in all groups together; give reporting and delay plain numbers")
        if self.same_step_recovery and self.compartments.latent and self.compartments.is_markov_chain:
            self.uncalibrated_model().replace(same_step_recovery=True)  # Raises, with the reason.
        if self.network == "file" and not self.file:
            example = InCode(", as file='contacts.csv'")
            raise ValueError(Advice("a scenario whose network is 'file' needs the file's name too", example))
        if self.network == "memory" and not self.fingerprint:
            cure = InCode("; pass network=<the Network>")
            raise ValueError(Advice("a scenario whose network is 'memory' needs its fingerprint", cure))

    @classmethod
    def places_in(cls, values: Mapping[str, Any]) -> Places:
        found = [(values.get("reporting"), _REPORTING)]
        if values.get("delay") is not None:
            found += values_in(checked_duration("delay", values["delay"]).with_values)
        places = super().places_in(values)
        return places | {name: [*places.get(name, ()), *each] for name, each in places_of(found).items()}

    def idle_names(self, values: Mapping[str, Any]) -> set[str]:
        return SHIPPED.keys() | _names_in(values.get("transitions") or ())

    def usual_values(self, values: Mapping[str, Any]) -> dict[str, Any]:
        share = {name: 1.0} if isinstance(name := values.get("reporting"), str) else {}
        return share | super().usual_values(values)

    def given(self) -> dict[str, Any]:
        """Some defaults must be spelt out: beside a file's name, say, or a copy would take the file as its network."""
        beside = {"network": self.file, "model": self.transitions, "initial": self.start is not None}
        spelt = [key for key, other in beside.items() if other]
        numbers = {name: self.parameters[name] for name in _names_in(self.transitions) & self.parameters.keys()}
        return {key: getattr(self, key) for key in spelt} | super().given() | numbers

    def replace(self, /, **changes: Any) -> Self:
        """A copy with some keys changed.

        A new `unit` also converts `steps`, and the times and rates of interventions and counts. It is refused for a
        model in steps, and if `steps` would not be whole. Giving a unit to a model that has none only names its steps.

        Args:
            changes: New values for any of its keys or parameters, or for a part of a key, as a sweep names it:
                `**{"interventions.0.factor": 0.5}`. Another `unit` converts every time and rate that is not given too.
        """
        if parts := {key: value for key, value in changes.items() if "." in key}:
            whole = self.replace(**{key: value for key, value in changes.items() if key not in parts})
            return whole.replace(
                **with_parts(parts, lambda key: getattr(whole, "written" if key == "transitions" else key))
            )
        kept, model = self.given(), changes.get("model")
        if not isinstance(model, Model):
            changes = _with_keys_of_model(changes)
            if changes.get("transitions") and (model is None or isinstance(model, list | tuple)):
                kept |= self.as_own(changes["transitions"])
        kept |= self._in_unit_of(changes)
        dropped = self._outdated_by(changes)
        if not isinstance(model, Model):
            after = kept | changes
            dropped |= self.parameters.keys() - self.places_in(after).keys() - self.idle_names(after)
        copy = type(self)(**{key: value for key, value in kept.items() if key not in dropped} | changes)
        copy.held = copy.held or self.held
        return copy

    def _in_unit_of(self, changes: Mapping[str, Any]) -> dict[str, Any]:
        """The keys that a change of unit converts. Naming the first unit converts nothing."""
        model = changes.get("model", self.model)
        if "unit" in changes:
            unit = clock_of(model, None, check("unit", declarations(Scenario)["unit"], changes["unit"])).unit
        else:
            unit = model.unit if isinstance(model, Model) else None
        if not unit or self.clock.unit in (None, unit):
            return {}
        return ({} if isinstance(model, Model) else self.in_unit(unit)) | other_keys_in_unit(self, unit, changes)

    def _outdated_by(self, changes: Mapping[str, Any]) -> set[str]:
        """The keys that describe something which `changes` replace."""
        dropped = {FILE_KEYS[key] for key in FILE_KEYS.keys() & changes if changes[key] != getattr(self, key)}
        if isinstance(network := changes.get("network"), Network):
            recipe = network.recipe or {}
            dropped |= {*CHANGE_KEYS, *shape_keys(), "network_seed", "network_unit"}
            dropped |= {*_WEIGHT_KEYS} if "weights" in recipe else set()
            dropped |= {*TABLE_KEYS} if "attributes_file" in recipe else set()
        if isinstance(changes.get("model"), Model):
            observing = self.places_in({"model": OWN, "reporting": self.reporting, "delay": self.delay})
            dropped |= {*_MODEL_KEYS, *(self.parameters.keys() - observing.keys())}
        if "lifespan" in changes and changes["lifespan"] is None:
            dropped.add("born")
        if "start" in changes and changes["start"] is None and not self.initial:
            dropped.add("initial")
        return dropped

    def declaration(self, key: Any) -> Any:
        """The rules for any key that `replace` takes."""
        if isinstance(key, str) and "." in key:
            return part_declaration(key)
        declared = {**self.rules(self.given() | {"reporting": None}), **self.parameter_declarations()}
        if key in declarations(Intervention) and key not in declared:
            raise ValueError(f"a setting of the first intervention is named 'interventions.0.{key}'; got {shown(key)}")
        if key not in declared:
            raise unknown("setting", key, declared)
        return declared[key]

    def unused(self) -> dict[str, str]:
        """The keys that do nothing in this scenario, each with the reason."""
        return dict(self._unused)

    @cached_property
    def _unused(self) -> dict[str, str]:
        unused = self._unused_of_network()
        unused |= {
            name: self.why_idle(name) for name in (*USUAL_PARAMETERS, *self.parameters) if name not in self.places
        }
        if reason := self.why_no_same_step() if self.compartments.recovers else "nobody recovers":
            unused["same_step_recovery"] = reason
        if self.contacts is None and not any(intervention.effect.cap for intervention in self.interventions):
            unused["bias"] = WHY_NO_BIAS
        if self.model != OWN:
            unused["transitions"] = "a preset has its own"
        if self.r0 is not None:
            unused["transmission"] = "it follows from the reproduction number, r0"
        if self.efficacy is None:
            unused["protection"] = "the vaccine never fails"
        if not self.clock.continuous:
            unused["reports_per_step"] = "nothing happens between steps"
        if not self.vaccinated_fraction:
            unused["strategy"] = unused["vaccination_seed"] = "the vaccinated share is 0"
        if self.initial_nodes:
            unused["initial"] = unused["initial_fraction"] = "the first cases are chosen by label"
        elif self.initial_fraction is not None:
            unused["initial"] = "the first cases are given as a share"
        return unused

    def build_model(self, network: Network | None = None) -> Model:
        """The model. With `r0` its transmission depends on the network.

        Args:
            network: The result of `build_network`, if you have it already.
        """
        if self.wanted_r0 is None:
            return self.uncalibrated_model()
        return calibrate(self.build_network() if network is None else network, self.uncalibrated_model())

    def uncalibrated_model(self) -> Model:
        """The model, before its reproduction number has met a network."""
        keys = {key: getattr(self, key) for key in _MODEL_KEYS if key not in self._unused}
        names = Model.places_in({**self.parameters, **keys, "kind": self.model})
        return Model(self.model, **keys, **{name: self.parameters[name] for name in names})

    @cached_property
    def observation(self) -> Observation:
        change = filled_in(self.parameters)
        return Observation(
            checked_measure(self.counted or "infectious", self.compartments),
            float(change(self.reporting or 1.0, None)),
            self.delay and self.delay.with_values(change),
            self.period,
            self.dispersion or math.inf,
            self.lead or 0,
            self.start_date,
            has_lead=self.lead is not None,
        )

    def to_dict(self) -> dict[str, Any]:
        """Every key that is set, as plain data; `Scenario(**data)` gives the scenario back."""
        data: dict[str, Any] = {}
        for key, value in self.settings().items():
            if key == "parameters":
                data |= {name: plain_data(getattr(self, name)) for name in USUAL_PARAMETERS}
                value = {name: number for name, number in value.items() if name not in USUAL_PARAMETERS}
            data |= {} if value is None else {key: plain_data(value)}
        data |= {key: dict(data[key]) for key in ("read_options", "attributes_options")}
        return data | {key: list(data[key]) for key in ("interventions", "transitions")}

    def to_toml(self) -> str:
        """The text of a scenario file, with every key that has an effect."""
        return _toml.written(self.stated())

    @classmethod
    def from_toml(cls, text: str | bytes) -> Scenario:
        """The scenario as written. No file that it names is opened.

        Args:
            text: The contents of a scenario file.
        """
        return cls(**_toml.read_keys(text, declarations(cls)))

    def save(self, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Write a TOML file.

        Args:
            path: The file's name. The files that the scenario names are named relative to it.
            overwrite: Whether to replace a file that exists.
        """
        write_file(path, self.seen_from(Path(path).expanduser().parent).to_toml(), overwrite=overwrite)

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Scenario:
        """Read a TOML file.

        It may have Windows line ends, a byte-order mark or UTF-16. It is at most 16 MB, and a key has at most 32 dotted
        parts. A higher `format` than this version knows is refused. `file` implies `network = "file"`.

        Args:
            path: The file's name. The files that it names are looked for relative to it.
        """
        try:
            with Path(path).expanduser().open("rb") as stream:
                scenario = cls.from_toml(stream.read(_toml.MOST_BYTES + 1))
        except ValueError as error:
            raise ValueError(f"{os.fspath(path)}: {error}") from None
        return scenario.stored_at(path)

    def to_query(self) -> str:
        """The part of a link to the page that follows the question mark."""
        return _query.join_query({"format": FORMATS["link"], **self.stated()})

    @classmethod
    def from_query(cls, text: str) -> Scenario:
        """The scenario in a link. What the page adds about its own view is skipped, and no file is opened.

        Args:
            text: The whole link, or the part after its question mark.
        """
        scenario, problems = _query.read_fields(_query.scenario_fields(text), cls())
        if problems:
            raise ValueError("; ".join(problems))
        return scenario

    def _repr_html_(self) -> str:
        return later_package("plots").scenario_html(self)

    def stated(self) -> dict[str, Any]:
        """What a file, a link or a script must state: every key that has an effect, default or not, or was given."""
        unused, given = self.unused(), self.given()
        keys = self.to_dict().items()
        return _toml.plain({k: v for k, v in keys if k in given or (k not in unused and v not in ((), [], {}))})

    @property
    def files(self) -> dict[str, str]:
        """The names of the files that it reads, by key."""
        return {key: name for key in FILE_KEYS if (name := getattr(self, key)) and key not in self._unused}

    def seen_from(self, folder: AnyPath) -> Self:
        """As a file in `folder` states it: its files relative to that folder, each with a checksum."""
        keys: dict[str, Any] = {}
        for key, name in self.files.items():
            keys |= {
                key: file_seen_from(folder, name),
                FILE_KEYS[key]: getattr(self, FILE_KEYS[key]) or file_checksum(name),
            }
        return self.replace(**keys)

    def stored_at(self, path: AnyPath) -> Self:
        """Read from the file at `path`, which names its files relative to itself."""
        keys: dict[str, Any] = {key: file_beside(path, name) for key, name in self.files.items()}
        return self.replace(**keys, **{checksum: getattr(self, checksum) for checksum in FILE_KEYS.values()})

    def essential(self) -> Self:
        """The same experiment without its unused keys, so that equal experiments compare equal."""
        if self._unused.keys().isdisjoint(given := self.given()):
            return self
        copy = type(self)(**{key: value for key, value in given.items() if key not in self._unused})
        copy.held = self.held
        return copy

    def holding(self, network: Network | None) -> Self:
        """With its file read already, as `network`."""
        return self.replace(network=network, **{key: getattr(self, key) for key in (*CHANGE_KEYS, "network_unit")})

    @property
    def spared(self) -> list[Hashable]:
        """The labels that start in a state which is not susceptible, and which no strategy may vaccinate."""
        placed = (held for state, held in (self.start or {}).items() if state not in self.compartments.susceptibles)
        return [*self.initial_nodes, *(label for labels in placed if isinstance(labels, tuple) for label in labels)]

    def vaccinated_labels(self, network: Network) -> list[Hashable]:
        """The labels that are immune from step 0: those chosen, and then the strategy's."""
        vaccinated = list(self.vaccinated)
        if doses := round(self.vaccinated_fraction * network.n_nodes):
            network.node_numbers(
                self.spared, "initial"
            )  # An unknown label is refused under the name that it was given.
            model, seed = self.build_model(network), self.seed_of("vaccination")
            vaccinated += vaccinate(
                network, strategy=self.strategy, doses=doses, model=model, spared=self.spared, seed=seed
            )
        return vaccinated

    def experiment(self, network: Network, most_steps: int | None = None) -> Experiment:
        """On its network, once built. `most_steps` cuts off the runs of a scenario that sets no steps."""
        return Experiment.checked(network, self.build_model(network), **self.arguments(network), most_steps=most_steps)

    def overridden(self, arguments: Mapping[str, Any]) -> Self:
        """With the keys that these arguments of `simulate` stand for. None is an argument that was not given."""
        keys = {key: value for key, value in arguments.items() if value is not None}
        if "initial" in keys and "initial_fraction" in keys:
            raise ValueError("give initial or initial_fraction, not both")
        if isinstance(keys.get("initial"), Iterable):
            keys["initial_nodes"] = label_tuple("initial", keys.pop("initial"))
            if not keys["initial_nodes"]:
                raise ValueError("initial names no first case; give at least one label, or a count")
        if keys.keys() & {"initial", "initial_fraction", "initial_nodes"}:
            keys = {"initial_nodes": (), "initial_fraction": None, **keys}
        elif "start" in keys:
            keys = {"initial": 0, "initial_nodes": (), "initial_fraction": None, **keys}
        if "model" in keys:
            checked_model(keys["model"])
        return self.replace(**keys)

    def from_outside(self, n_nodes: int) -> list[Intervention]:
        """What `outside` runs as, before the scenario's own interventions."""
        return [Intervention("import_cases", rate=self.outside * n_nodes, label="From outside")] if self.outside else []

    def arguments(self, network: Network) -> dict[str, Any]:
        """Those of `simulate` that its start and its interventions stand for."""
        by_share = self.initial_fraction is not None and not self.initial_nodes
        return {
            "initial": None if by_share else self.initial_nodes or self.initial,
            "initial_fraction": self.initial_fraction if by_share else None,
            "start": self.start,
            "vaccinated": self.vaccinated_labels(network),
            "interventions": (*self.from_outside(network.n_nodes), *self.interventions),
            "steps": self.steps,
            "reports_per_step": self.reports_per_step if self.clock.continuous else None,
            "seed": self.seed,
        }

    def before_any_case(self, network: Network) -> Experiment:
        return Experiment.before_any_case(
            network, self.uncalibrated_model(), self.vaccinated_labels(network), self.start
        )


def _names_in(transitions: Iterable[Transition]) -> set[str]:
    return {value for move in transitions for value, _ in move.values if isinstance(value, str)}


def _with_keys_of_network(values: Mapping[str, Any]) -> dict[str, Any]:
    """With the keys that describe the `Network` in place of it."""
    held = values["network"]
    recipe, made, asked = held.recipe, steps_in(held.recipe), steps_in(values)
    two_tables = values.get("attributes_file") and "attributes_file" in (recipe or {})
    if recipe is None or (made and asked - {"weights"}) or "weights" in made & asked or two_tables:
        recipe = {"network": "memory", "fingerprint": held.fingerprint, "checksum": attribute_digest(held)}
    unset = {"network", "weights", *(key for key in (*CHANGE_KEYS, *TABLE_KEYS) if values.get(key) in (None, ()))}
    keys = {**values, **recipe, **{key: value for key, value in values.items() if key not in unset}}
    if isinstance(model := values.get("model"), Model) and follows_the_models_unit(held):
        keys.setdefault("network_unit", model.converted_from)
    return keys


def _with_keys_of_model(values: Mapping[str, Any]) -> dict[str, Any]:
    """With the keys that describe a `Model`, or a list of transitions, in place of it."""
    if isinstance(model := values.get("model"), list | tuple):
        values = {**values, "model": OWN, "transitions": model}
    values = flattened(values)
    if isinstance(model, Model):
        model = model.replace(unit=values["unit"]) if values.get("unit") else model
        return {key: value for key, value in model.given().items() if key != "kind"} | values | {"model": model.kind}
    return {"model": OWN, **values} if values.get("transitions") else values


def checked_scenario(scenario: Any) -> Scenario:
    if not isinstance(scenario, Scenario):
        cure = "Scenario(network=..., model=...) makes one, and Scenario.load(path) reads one"
        raise ValueError(f"scenario is an epicore.Scenario; got {shown(scenario)}. {cure}")
    return scenario


def offer_generator(key: str, name: str, settings: Mapping[str, Any]) -> None:
    """Let scenarios name one more generator, and hold its new `settings`."""
    others = (entry.keys for other, entry in GENERATORS.items() if other != key)
    free = declarations(NetworkParameters).keys() - {setting for keys in others for setting in keys}
    for setting in settings.keys() - free:
        if hasattr(Scenario, setting) or setting in (*VIEW_KEYS, "format", "epicore"):
            raise ValueError(f"the key {setting} is taken; give the setting another name")
    for setting, declaration in settings.items():
        NetworkParameters.param.add_parameter(setting, declaration)
    choice = declarations(Scenario)["network"]
    choice.metadata["names"][key] = name
    choice.objects = list(choice.metadata["names"])
    declarations.cache_clear()  # type: ignore[attr-defined]
