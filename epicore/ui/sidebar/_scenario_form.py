"""`ScenarioForm`: controls for some keys of the scenario, each shown only where it has a use."""

import functools
import math
import re
from collections.abc import Callable, Sequence
from typing import Any

import param
from panel.viewable import Viewer

from epicore._base import declarations, declare, redeclared
from epicore.model import OWN, PRESETS, USUAL_PARAMETERS, VACCINATED, ByGroup, averaged
from epicore.network import TemporalNetwork
from epicore.networks import COUNTRIES, GENERATORS, OF_TIMES, NetworkParameters
from epicore.scenario import Scenario
from epicore.ui.parts import RELABELLED, Form
from epicore.ui.state import Store, own_title, source_of, why_no_r0

_OWN = "own:"
_FIRST_R0 = 2.0
_BY_R0 = declare(param.Boolean, False, "Set R₀ in place of λ", "The transmission is then worked out for this network.")
_TIME_COLUMN = r"\b(start|begin|onset)"
_UNITS = ("minute", "hour", "day", "week", "month", "year")
_REPEATS = {"at once": "Again at once", "every day": "Every day", "weekdays": "On weekdays", "week": "Once a week"}
_LABELS = RELABELLED | {"shuffle": "Shuffle"}


@functools.cache
def _relabelled(declaration: Any, label: str) -> Any:
    other = declare(param.Parameter, None, label, declaration.doc)
    return redeclared(declaration, label=label) if isinstance(declaration, param.Number) else other


def _is_timed(store: Store) -> bool:
    generator = GENERATORS.get(store.scenario.network)
    return generator.timed if generator else isinstance(store.networks.find(store.scenario), TemporalNetwork)


def own_names(scenario: Scenario) -> list[str]:
    """Those of its parameters that have no slider in the sidebar's first group."""
    order = dict(scenario.preset.parameters) if scenario.preset else {}
    return [name for name in order | scenario.places if name not in USUAL_PARAMETERS]


def has_times(store: Store) -> bool:
    """Whether the network is timed, or its file could be read so."""
    own = store.networks.find(store.scenario)
    if _is_timed(store) or store.scenario.network != "file" or not (report := own and own.report):
        return _is_timed(store)
    columns = " ".join(map(str, report.choices.get("time", ()))).lower()
    return report.time is not None or "timed" in report.choices or bool(re.search(_TIME_COLUMN, columns))


class ScenarioForm(Viewer):
    """The key "parameters" stands for all the model's names but the usual three, which are keys of their own.

    `reread(timed)` reads the network's file again, with its times or without.
    """

    def __init__(
        self, store: Store, keys: Sequence[str], reread: Callable[[bool], None] | None = None, **options: Any
    ) -> None:
        super().__init__()
        self._store, self._keys, self._reread = store, keys, reread
        self.form = Form(
            {},
            {},
            self._edit,
            on_drag=store.drag,
            most=store.limits.settings(),
            required=["r0"],
            **options,
        )
        store.param.watch(self._show, "scenario")
        self._show()
        if "transmission" in keys:
            store.param.watch(self._reach_threshold, "threshold")
            self._reach_threshold()

    def __panel__(self) -> Form:
        return self.form

    def _edit(self, **changes: Any) -> None:
        store = self._store
        if (network := changes.get("network", "")).startswith(_OWN):
            changes["network"] = store.networks.latest(network.removeprefix(_OWN))
        if "by_r0" in changes:
            usual = (store.scenario.preset and store.scenario.preset.r0) or _FIRST_R0
            changes = {"r0": usual if changes["by_r0"] else None}
        if "timing" in changes and self._reread and (changes["timing"] is None) == _is_timed(store):
            self._reread(changes["timing"] is not None)
        else:
            store.edit(**changes)

    def _reach_threshold(self, *_: Any) -> None:
        """Weights in seconds put the threshold far below the slider's usual ends, and brief contacts far above."""
        if isinstance(threshold := self._store.threshold, float) and threshold > 0:
            power = math.floor(math.log10(threshold))
            self.form.reach("transmission", float(f"1e{max(power - 1, -15)}"), 10.0 ** (power + 2))

    def _show(self, *_: Any) -> None:
        scenario = self._store.scenario
        clock, values = scenario.clock, scenario.settings()
        rules = {**Scenario.rules(values | {"reporting": None}), **scenario.parameter_declarations(), "by_r0": _BY_R0}
        values |= {name: getattr(scenario, name) for name in USUAL_PARAMETERS} | scenario.parameters
        keys = [key for key in self._keys if key != "parameters"]
        keys += own_names(scenario) if "parameters" in self._keys else []
        labels = _LABELS | ({"steps": "Length, in steps"} if clock.column != "step" else {})
        labels |= {"steps": "Length of a run"} if clock.column == "time" else {}
        declared = {key: _relabelled(rules[key], labels[key]) if key in labels else rules[key] for key in keys}
        self.form.declare(declared, clock)

        unused, choices, by_group = scenario.unused(), self._choices(scenario), {}
        for name in (name for name, value in scenario.parameters.items() if isinstance(value, ByGroup)):
            values[name], by_group[name] = (
                averaged(values[name], None),
                "it differs by group; click its arrow in the diagram",
            )
        if choices["weights"].get("native") == "None" and scenario.weights == "native":
            unused["mean_weight"] = "choose weights to use it"
        if self._offers_r0() and scenario.wanted_r0 is None and (reason := self._why_no_r0()):
            unused["by_r0"] = f"this model has none: {reason}"
        values |= {"by_r0": scenario.wanted_r0 is not None, "time": "continuous" if clock.continuous else "discrete"}
        values |= {"r0": scenario.wanted_r0, "unit": clock.unit, "shuffle": scenario.shuffle or "none"}
        values["model"] = self._store.aside.own if scenario.model == OWN else scenario.model
        values["timing"] = scenario.timing or ("as_it_happened" if _is_timed(self._store) else None)
        if self._store.networks.find(scenario) is not None:
            own = _OWN + source_of(scenario)
            values["network"] = own if own in choices["network"] else scenario.network
        for key in ("timing", "repeat", "start_at", "unit", "shuffle"):  # A link may hold what no menu offers.
            choices[key].setdefault(values[key], str(values[key]).capitalize())
        self.form.show(values, self._hidden(unused), unused | by_group, choices)

    def _offers_r0(self) -> bool:
        """Beside λ for a disease, and else out of the way."""
        preset = self._store.scenario.preset
        return "by_r0" in self._keys and (preset is not None and preset.unit is None) != ("model" in self._keys)

    def _why_no_r0(self) -> str:
        try:
            return why_no_r0(self._store.scenario.uncalibrated_model())
        except ValueError as refusal:
            return str(refusal)

    def _hidden(self, unused: dict[str, str]) -> set[str]:
        """Nobody looks for these under another kind of network or model. Other idle controls say why they are."""
        scenario, timed = self._store.scenario, _is_timed(self._store)
        is_preset = scenario.preset is not None and scenario.preset.unit is None
        particular = {*declarations(NetworkParameters), *USUAL_PARAMETERS} - ({"recovery"} if is_preset else set())
        particular |= {"transmission", "protection", "reports_per_step", "repeat", "start_at"}
        particular |= set() if is_preset else {"same_step_recovery", "by_r0"}
        doses = any(each.definition.cost == "doses" for each in scenario.interventions)
        starts_so = VACCINATED.key in (scenario.start or ())
        vaccinates = (
            scenario.vaccinated
            or scenario.vaccinated_fraction
            or doses
            or starts_so
            or VACCINATED.key in scenario.compartments.born
        )
        hidden = {
            "r0": scenario.wanted_r0 is None,
            "transmission": scenario.wanted_r0 is not None,
            **dict.fromkeys(("ages", "contact_matrices"), True),  # These come as files.
            "by_r0": not self._offers_r0(),
            "efficacy": not vaccinates and scenario.efficacy is None,
            "unit": not timed if "timing" in self._keys else timed,
            **dict.fromkeys(("repeat", "start_at"), not timed),
        }
        return (particular & unused.keys()) | {key for key, is_hidden in hidden.items() if is_hidden}

    def _choices(self, scenario: Scenario) -> dict[str, dict[Any, str]]:
        store, timed = self._store, _is_timed(self._store)
        networks = {key: generator.name for key, generator in GENERATORS.items()}
        own = store.networks.names()
        networks |= {_OWN + source: own[source] for source in sorted(own, key=own.__getitem__)}
        named = {
            "file": scenario.file and (scenario.checksum or scenario.file),
            "memory": scenario.fingerprint and (source_of(scenario) or scenario.fingerprint),
        }
        for kind, source in named.items():
            if source and (source not in own or (kind == scenario.network and store.awaited is not None)):
                networks[kind] = scenario.file if kind == "file" else "Your network"
        names = {key: dict(declarations(Scenario)[key].metadata["names"]) for key in ("weights", "shuffle", "model")}
        generator = GENERATORS.get(scenario.network)
        # Its edges have no weights of their own to keep, rescale or ignore.
        if bare := bool(generator and generator.keys and not generator.relations(scenario.settings())):
            offered = names["weights"].keys() - ({"rescaled", "none"} - {scenario.weights})
            names["weights"] = {k: name for k, name in (names["weights"] | {"native": "None"}).items() if k in offered}
        idle = () if timed else (*OF_TIMES, "weights") if bare else OF_TIMES
        names["shuffle"] = {key: name for key, name in names["shuffle"].items() if key not in idle}
        names["model"] |= {key: f"{each.title} (illustrative)" for key, each in PRESETS.items() if each.unit}
        names["model"] |= {name: own_title(name) for name in store.aside.own_models()}

        dated = timed and bool(getattr(store.networks.find(scenario), "unit", None))
        timings: dict[Any, str] = {"as_it_happened": "As it happened"} if timed or self._reread else {}
        timings |= {"daily": "Summed by day"} if dated else {}
        timings |= {"averaged": "Summed, as a share of time"} if timed else {}
        timings |= (
            {None: "Summed, as in the file"} if scenario.network == "file" and (self._reread or not timed) else {}
        )
        return names | {
            "network": networks,
            "country": {None: "None"} | COUNTRIES,
            "timing": timings,
            "repeat": {None: "Once"} | {key: name for key, name in _REPEATS.items() if dated or key == "at once"},
            "start_at": {None: "With the record", "random": "At a random moment"},
            "unit": ({} if dated or (scenario.preset and scenario.preset.unit) else {None: "None"})
            | {unit: unit.capitalize() for unit in _UNITS},
        }
