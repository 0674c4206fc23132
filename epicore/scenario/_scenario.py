"""`Scenario`: everything that decides a result, as one flat record."""

from __future__ import annotations

import os
from collections.abc import Callable, Hashable, Mapping
from pathlib import Path
from typing import Any, Self

import param

from epicore._base import FORMAT, AnyPath, Ints, declarations, declare, declare_seed, later_package, shown, write_file
from epicore.experiment import Experiment, StartParameters, declare_runs
from epicore.io import TIME_OPTIONS
from epicore.model import (
    OWN,
    PRESETS,
    Model,
    ModelParameters,
    clock_of,
    compartments_of,
    declare_kind,
    own_keys,
    transition_tuple,
    unused_parameters,
)
from epicore.network import Network, checked_network, steps_in
from epicore.networks import (
    GENERATORS,
    NetworkParameters,
    ShuffleParameters,
    WeightParameters,
    unused_weight_parameters,
)
from epicore.reproduction import calibrate, declare_r0
from epicore.vaccination import VaccinationParameters, rank_nodes
from . import _query, _toml
from ._changes import TimeParameters, changed, needs_times, unused_changes
from ._query import VIEW_KEYS
from ._source import SOURCE_KEYS, SourceParameters, file_beside, file_checksum, file_seen_from, read_checked

Source = Network | Callable[["Scenario"], Network] | None

_WEIGHT_KEYS = (*declarations(WeightParameters), "weights_seed")
CHANGE_KEYS = (*declarations(TimeParameters), *declarations(ShuffleParameters))


class Scenario(
    StartParameters,
    VaccinationParameters,
    ModelParameters,
    WeightParameters,
    ShuffleParameters,
    TimeParameters,
    NetworkParameters,
    SourceParameters,
):
    """One experiment as plain data. The page, a link, a lesson, the command line and a cluster all run one of these.

    >>> scenario = Scenario(network="watts_strogatz", nodes=2000, model="SIS", transmission=0.15)
    >>> scenario.replace(transmission=0.3).transmission
    0.3

    A key that does nothing for the chosen network or model is kept, so that switching back loses nothing, and `unused`
    says why.

    Args:
        values: Any of the keys that docs/reference.md lists. `network` may also be a `Network`, and `model` a `Model`:
            each is turned into the keys that describe it.
    """

    model = declare_kind()
    transitions = declare(param.Parameter, (), "Transitions", "Those of a model of your own.", convert=transition_tuple)
    r0 = declare_r0()
    runs = declare_runs()
    seed = declare(param.Integer, 1, "Seed", "The same seed gives the same result.", bounds=(0, 2**63 - 1))
    vaccination_seed = declare_seed("Vaccination seed", "Draws who is vaccinated at step 0; unset, the seed does.")

    def __init__(self, /, **values: Any) -> None:
        if values.get("file") is not None:
            values.setdefault("network", "file")
        held = values.pop("network") if isinstance(values.get("network"), Network) else None
        if held is not None:
            recipe, made, asked = held.recipe, steps_in(held.recipe), steps_in(values)
            if recipe is None or (made and asked - {"weights"}) or "weights" in made & asked:
                recipe = {"network": "memory", "fingerprint": held.fingerprint}
            unset = {"weights", *(key for key in CHANGE_KEYS if values.get(key) is None)}
            values = {**values, **recipe, **{key: value for key, value in values.items() if key not in unset}}
        if isinstance(values.get("model"), list | tuple):
            values["model"], values["transitions"] = OWN, values["model"]
        if isinstance(values.get("transitions"), list | tuple) and values["transitions"]:
            values.setdefault("model", OWN)
        if values.get("start") is not None:
            values.setdefault("initial", 0)
        if isinstance(model := values.get("model"), Model):
            values = {**_model_keys(model), **values, "model": model.kind}
        if isinstance(values.get("initial"), list | tuple) and not values.get("initial_nodes"):
            values["initial_nodes"] = values.pop("initial")
        super().__init__(**values)
        self.held, self.clock = held, clock_of(self.model, self.time, self.unit)
        self.compartments = compartments_of(self.model, self.transitions * (self.model == OWN), self.state_names)
        if self.same_step_recovery and self.compartments.latent and self.model in PRESETS:
            Model(self.model, same_step_recovery=True)  # Raises, with the reason.
        if self.network == "file" and not self.file:
            raise ValueError("a scenario whose network is 'file' needs the file's name too, as file='contacts.csv'")
        if self.network == "memory" and not self.fingerprint:
            raise ValueError("a scenario whose network is 'memory' needs its fingerprint; pass network=<the Network>")

    def given(self) -> dict[str, Any]:
        """Some defaults must be spelt out: beside a file's name, say, or a copy would take the file as its network."""
        beside = {"network": self.file, "model": self.transitions, "initial": self.start is not None}
        return {key: getattr(self, key) for key, other in beside.items() if other} | super().given()

    def replace(self, /, **changes: Any) -> Self:
        """A copy with some keys changed.

        Args:
            changes: New values for any of its keys.
        """
        kept = self.given()
        dropped: tuple[str, ...] = ()
        if isinstance(network := changes.get("network"), Network):
            dropped += CHANGE_KEYS
            dropped += (*_shape_keys(), "network_seed", *(_WEIGHT_KEYS if "weights" in (network.recipe or {}) else ()))
        if isinstance(changes.get("model"), Model):
            dropped += (*declarations(ModelParameters), "transitions", "r0")
        elif changes.get("transitions") and "model" not in changes:
            kept = own_keys(kept, self.compartments, self.clock, changes["transitions"]) | {"model": OWN}
        if "start" in changes and changes["start"] is None and not self.initial:
            dropped += ("initial",)
        copy = type(self)(**{**{key: value for key, value in kept.items() if key not in dropped}, **changes})
        copy.held = copy.held or self.held
        return copy

    def unused(self) -> dict[str, str]:
        """The keys that do nothing in this scenario, each with the reason."""
        values = self.settings()
        generator = GENERATORS.get(self.network)
        read = generator.keys if generator else SOURCE_KEYS[self.network]
        reason = f"it does not shape this network ({generator.name})" if generator else "the network is your own"
        unused = {key: reason for key in _shape_keys() if key not in read}
        unused |= generator.unused(values) if generator else {}
        unused |= unused_weight_parameters(values) | unused_changes(values, generator is None or generator.timed)
        capped = any(intervention.effect.cap for intervention in self.interventions)
        limited, continuous = capped or self.contacts is not None, self.clock.continuous
        unused |= unused_parameters(self.model, limited=limited, continuous=continuous)
        if self.model != OWN:
            unused["transitions"] = "a preset has its own"
        if self.r0 is not None:
            unused["transmission"] = "it follows from the reproduction number, r0"
        if self.efficacy is None:
            unused["protection"] = "the vaccine never fails"
        if not continuous:
            unused["reports_per_step"] = "nothing happens between steps"
        if not self.vaccinated_fraction:
            unused["strategy"] = unused["vaccination_seed"] = "the vaccinated share is 0"
        if self.initial_nodes:
            unused["initial"] = unused["initial_fraction"] = "the first cases are chosen by label"
        elif self.initial_fraction is not None:
            unused["initial"] = "the first cases are given as a share"
        return unused

    def build_network(self, source: Source = None) -> Network:
        """The network, with its weights.

        Args:
            source: Supplies one that is a file or is held in memory: the `Network` itself, or a function from the
                scenario to it. Unset, a file is read from disk and checked against the checksum.
        """
        keys = {key: value for key in CHANGE_KEYS if (value := getattr(self, key)) is not None}
        if keys:
            keys = {key: keys[key] for key in keys.keys() - self.unused().keys()}
        network = changed(self.source_network(source), keys, self.seed_of("shuffle"))
        if self.weights == "native":
            return network
        unused = unused_weight_parameters(self.settings())
        return network.with_weights(
            self.weights,
            mean=None if "mean_weight" in unused else self.mean_weight,
            relations=None if "relations" in unused else self.relations,
            seed=self.seed_of("weights"),
        )

    def build_model(self, network: Network | None = None) -> Model:
        """The model. With `r0` its transmission depends on the network.

        Args:
            network: The result of `build_network`, if you have it already.
        """
        if self.r0 is None:
            return self.uncalibrated_model()
        return calibrate(self.build_network() if network is None else network, self.uncalibrated_model(), r0=self.r0)

    def uncalibrated_model(self) -> Model:
        """The model, for questions in which its transmission plays no part."""
        unused = self.unused()
        keys = (*declarations(ModelParameters), "transitions")
        return Model(self.model, **{key: getattr(self, key) for key in keys if key not in unused})

    def to_dict(self) -> dict[str, Any]:
        """Every key that is set, as plain data; `Scenario(**data)` gives the scenario back."""
        data = {key: value for key, value in self.settings().items() if value is not None}
        data["read_options"] = dict(self.read_options)
        data["interventions"] = [measure.to_dict() for measure in self.interventions]
        data["transitions"] = [move.to_dict() for move in self.transitions]
        return data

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
            path: The file's name. A network's file is named relative to it.
            overwrite: Whether to replace a file that exists.
        """
        write_file(path, self.seen_from(Path(path).expanduser().parent).to_toml(), overwrite=overwrite)

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Scenario:
        """Read a TOML file.

        Args:
            path: The file's name. A network file that it names is looked for relative to it.
        """
        try:
            with Path(path).expanduser().open("rb") as stream:
                scenario = cls.from_toml(stream.read(_toml.MOST_BYTES + 1))
        except ValueError as error:
            raise ValueError(f"{os.fspath(path)}: {error}") from None
        return scenario.replace(file=file_beside(path, scenario.file)) if scenario.file else scenario

    def to_query(self) -> str:
        """The part of a link to the page that follows the question mark."""
        return _query.join_query({"format": FORMAT, **self.stated()})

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

    def seen_from(self, folder: AnyPath) -> Self:
        """As a file in `folder` states it: the network's file relative to that folder, with a checksum."""
        if not self.file:
            return self
        return self.replace(file=file_seen_from(folder, self.file), checksum=self.checksum or file_checksum(self.file))

    def essential(self) -> Self:
        """The same experiment with unused keys at their defaults, so that equal experiments compare equal."""
        declared = declarations(Scenario)
        stale = self.unused().keys() & self.given().keys()
        return self.replace(**{key: declared[key].default for key in stale}) if stale else self

    def network_key(self) -> Hashable:
        """Equal for scenarios whose `build_network` gives the same network."""
        unused = self.unused()
        shaping = ("network", *_shape_keys(), *CHANGE_KEYS, *declarations(WeightParameters))
        keys = [key for key in shaping if key not in unused]
        # A fingerprint leaves out node attributes, and a generator of the user's own may have been defined anew.
        held = self.held.identity if self.held is not None and self.network == "memory" else None
        seeds = self.seed_of("network"), self.seed_of("weights"), self.shuffle and self.seed_of("shuffle")
        return *((key, getattr(self, key)) for key in keys), *seeds, held, GENERATORS.get(self.network)

    @property
    def reads_times(self) -> bool:
        """Whether its file is read as a temporal network."""
        return needs_times(self.settings()) or any(key in TIME_OPTIONS for key, _ in self.read_options)

    def holding(self, network: Network) -> Self:
        """With its file read already, as `network`."""
        return self.replace(network=network, **{key: getattr(self, key) for key in CHANGE_KEYS})

    def seed_of(self, purpose: str) -> int:
        own = getattr(self, f"{purpose}_seed")
        return self.seed if own is None else own

    def size(self) -> tuple[int, int] | None:
        """About how many nodes and edges a generated network will have."""
        generator = GENERATORS.get(self.network)
        return generator.size({key: getattr(self, key) for key in generator.keys}) if generator else None

    def spared(self, network: Network) -> Ints:
        """The nodes whose first state is chosen by label, which no strategy may vaccinate."""
        placed = [label for labels in (self.start or {}).values() if isinstance(labels, tuple) for label in labels]
        return network.node_numbers([*self.initial_nodes, *placed], "initial")

    def vaccinated_labels(self, network: Network) -> list[Hashable]:
        """The labels that are immune from step 0: those chosen, and then the strategy's."""
        vaccinated = list(self.vaccinated)
        if doses := round(self.vaccinated_fraction * network.n_nodes):
            spared, seed = self.spared(network), self.seed_of("vaccination")
            chosen = rank_nodes(
                network, self.strategy, doses, model=self.build_model(network), seed=seed, spared=spared
            )
            vaccinated += map(network.labels.__getitem__, chosen.tolist())
        return vaccinated

    def experiment(self, network: Network, most_steps: int | None = None) -> Experiment:
        """On its network, once built. `most_steps` cuts off the runs of a scenario that sets no steps."""
        by_share = self.initial_fraction is not None and not self.initial_nodes
        initial, share = (None, self.initial_fraction) if by_share else (self.initial_nodes or self.initial, None)
        rest = self.vaccinated_labels(network), self.interventions, self.steps, self.seed, most_steps
        reports = self.reports_per_step if self.clock.continuous else None
        return Experiment.checked(
            network, self.build_model(network), initial, share, *rest, start=self.start, reports_per_step=reports
        )

    def before_any_case(self, network: Network) -> Experiment:
        return Experiment.before_any_case(
            network, self.uncalibrated_model(), self.vaccinated_labels(network), self.start
        )

    def source_network(self, source: Source) -> Network:
        if source is not None and not callable(source):
            return self._checked_source(checked_network(source))
        if self.network in GENERATORS:
            return GENERATORS[self.network].build(self.settings(), self.seed_of("network"))
        if source is not None:
            return source(self)
        if self.held is not None and self.names(self.held):
            return self.held
        if self.network == "file":
            return read_checked(self.file, self.checksum, dict(self.read_options), self.reads_times)
        raise ValueError(
            f"this scenario ran on a network held in memory (fingerprint {shown(self.fingerprint)}), which no file or "
            "link holds; pass it as network="
        )

    def names(self, network: Network) -> bool:
        """Whether `network` is the one that this scenario's file or fingerprint stands for."""
        if self.network == "memory":
            return network.fingerprint == self.fingerprint
        recipe = network.recipe or {}
        return (
            recipe.get("network") == "file"
            and not steps_in(recipe)
            and ("timing" in recipe) == self.reads_times
            and (recipe["checksum"] == self.checksum if self.checksum else recipe["file"] == self.file)
            and dict(recipe.get("read_options", ())) == dict(self.read_options)
        )

    def _checked_source(self, network: Network) -> Network:
        if self.network in SOURCE_KEYS and self.names(network):
            return network
        if self.network in GENERATORS and self.build_network().fingerprint == network.fingerprint:
            return self.source_network(None)
        raise ValueError(
            f"the network given, {network!r}, is not the one that the scenario names; "
            "to run the scenario on it, use scenario.replace(network=...)"
        )


def _shape_keys() -> tuple[str, ...]:
    return (*declarations(NetworkParameters), *SOURCE_KEYS["file"], *SOURCE_KEYS["memory"])


def _model_keys(model: Model) -> dict[str, Any]:
    return {key: value for key, value in model.given().items() if key != "kind"}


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
