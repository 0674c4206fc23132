"""From a command's argument and options to a `Scenario`."""

import csv
import os
import re
import warnings
from collections.abc import Collection, Hashable, Iterable, Sequence
from pathlib import Path
from typing import Any

import click

from epicore._base import Checked, Doubt, check, declarations, shown, unknown
from epicore.experiment import OBSERVATION_KEYS
from epicore.io import CATALOGUE, fetch_network, probability_spread
from epicore.model import ACTIONS, TIMING, USUAL_PARAMETERS, Intervention, ModelParameters
from epicore.network import Network
from epicore.networks import COUNTRIES, GENERATORS, NetworkParameters, WeightParameters
from epicore.scenario import CHANGE_KEYS, SOURCE_KEYS, Scenario, parse_value
from epicore.theory import THEORY_KEYS
from ._options import Option, Parsed, declared_option, declared_value, flag, given, key_of
from ._reading import NETWORK_FILE

INPUT_HELP = (
    "INPUT is a network file, a scenario file (.toml), a link copied from the dashboard, or the name of a network as "
    "under --network. Options replace what it says."
)

_SECTIONS = {
    "Network": ("network", *declarations(NetworkParameters), "network_seed", "attributes_file", "attributes_options"),
    "Times and null models": (*CHANGE_KEYS, "network_unit"),
    "Weights": (*declarations(WeightParameters), "weights_seed"),
    "Model": ("model", *USUAL_PARAMETERS, *declarations(ModelParameters)),
}
_FROM_THE_FILE = {key for keys in SOURCE_KEYS.values() for key in keys}
_LABEL_KEYS = ("initial_nodes", "vaccinated")
_TABLE_KEYS = {
    "start": "E=3,R=0.2",
    "susceptibility": "age.child=0.5",
    "infectiousness": "age.child=0.5",
    "state_names": "H=In hospital",
    "lifespan": "kind=exponential,mean=25550",
    "born": "V=0.8,S=rest",
    "delay": "kind=gamma,mean=4,sd=2",
    "attributes_options": "on=id",
}
_DECLARED = {**declarations(Scenario), **Scenario().parameter_declarations()}
_START_KEYS = ("initial", "initial_fraction", "initial_nodes")


def _settings(text: str) -> dict[str, str]:
    """From "a=1,b=2,3". A comma belongs to the value unless a name and "=" follow it."""
    pairs = [part.partition("=") for part in re.split(r",(?=[^,=]+=)", text) if part.strip()]
    if not all(equals for _, equals, _ in pairs):
        raise ValueError(f"settings are written as name=value,name=value; got {shown(text)}")
    if len({name.strip() for name, _, _ in pairs}) < len(pairs):
        raise ValueError(f"{shown(text)} gives a setting twice")
    return {name.strip(): value for name, _, value in pairs}


def _numbers(text: str) -> dict[str, Any]:
    table = _table("parameters", text)
    if not isinstance(table, dict):
        raise ValueError(f"settings are written as name=value,name=value; got {shown(text)}")
    return (
        table
        if text.lstrip().startswith("{")
        else {name: parse_value(value) for name, value in _settings(text).items()}
    )


def _relations(text: str) -> dict[str, Any]:
    return {name: [parse_value(number) for number in value.split(":")] for name, value in _settings(text).items()}


def _table(key: str, text: str) -> Any:
    if text.lstrip().startswith(("{", "[")) or "=" not in text:
        return parse_value(text.strip())
    table: dict[str, Any] = {}
    for name, value in _settings(text).items():
        attribute, dot, rest = name.partition(".")
        place, name = (table.setdefault(attribute, {}), rest) if dot else (table, name)
        place[name] = value.strip() if key == "state_names" else parse_value(value)
    return table


def _ages(text: str) -> Any:
    return check("ages", _DECLARED["ages"], _table("ages", text) if _is_data(text) else Path(text))


def _matrices(text: str) -> Any:
    if text.lstrip().startswith("{"):
        matrices = parse_value(text)
    elif "=" in text:
        matrices = {setting: Path(file) for setting, file in _settings(text).items()}
    else:
        raise ValueError(f"name each file's setting, as in home=home.csv,school=school.csv; got {shown(text)}")
    return check("contact_matrices", _DECLARED["contact_matrices"], matrices)


def _is_data(text: str) -> bool:
    return ("=" in text or text.lstrip().startswith(("{", "["))) and not os.path.isfile(text)


def _intervention(text: str) -> dict[str, Any]:
    action, *rest = re.split(r"[,:\s]", text.strip(), maxsplit=1)
    declared = declarations(Intervention)
    values: dict[str, Any] = {}
    for name, value in {"action": action, **_settings("".join(rest))}.items():
        if (key := name.replace("-", "_")) not in declared:
            raise unknown("setting", name, declared)
        if key == "group":
            attribute, _, members = value.partition(":")
            values[key] = {attribute: members.split(",")}
        elif key in ("nodes", "states"):
            values[key] = [value] if key == "nodes" else value.split(",")
        else:
            values[key] = declared_value(key, declared[key], value)
    if "strategy" in values:
        values["strategy"] = declared_value("strategy", declarations(Scenario)["strategy"], values["strategy"])
    return Intervention(**values).to_dict()


def _first_cases(text: str) -> int:
    if isinstance(parse_value(text.strip()), str):
        raise ValueError(f"this is a count of first cases; name nodes with --initial-nodes; got {shown(text)}")
    return declared_value("initial", declarations(Scenario)["initial"], text)


def _model_time(text: str) -> str:
    if key_of(text) not in (choices := declarations(Scenario)["time"].objects):
        cure = "name a file's column of times with --contact-time"
        raise ValueError(f"this is the model's time, {' or '.join(choices)}; {cure}; got {shown(text)}")
    return key_of(text)


def _option(key: str, section: str) -> Option:
    declaration = _DECLARED[key]
    if key == "parameters":
        text = "Numbers for the model's names, as in ill=7,hidden=0.2. Each is an option too, as in --ill 7."
        return Option([flag(key)], type=Parsed("table", _numbers), multiple=True, help=text, section=section)
    if key == "network":
        text = (
            f"A file; one of {', '.join(GENERATORS)}; or a public network such as primary_school, or a country such as "
            f"japan, which is downloaded once.  [default: {declaration.default}]"
        )
        return Option(["--network"], metavar="NAME|FILE", help=text, section=section)
    if key in _TABLE_KEYS:
        text = f"{declaration.doc} As in {_TABLE_KEYS[key]}, or as JSON."
        return Option([flag(key)], type=Parsed("table", lambda text: _table(key, text)), help=text, section=section)
    if key == "ages":
        text = "The people in each band of ages: a file, or as in 0-17=20,18-64=60,65+=20, or JSON."
        return Option(["--ages"], type=Parsed("file", _ages), help=text, section=section)
    if key == "contact_matrices":
        text = "A matrix of mean contacts for each setting: files, as in home=home.csv,school=school.csv, or JSON."
        return Option([flag(key)], type=Parsed("files", _matrices), help=text, section=section)
    if key == "relations":
        text = f"{declaration.doc} As in family=4:0.2,work=1:0.8."
        return Option(["--relations"], type=Parsed("types", _relations), help=text, section=section)
    if key in _LABEL_KEYS:
        text = f"{declaration.doc} Separate them with commas."
        return Option([flag(key)], metavar="LABELS", multiple=True, help=text, section=section)
    if key == "interventions":
        actions = "; ".join(f"{name} ({', '.join(action.settings)})" for name, action in ACTIONS.items())
        text = (
            f"An intervention, as in scale_transmission,factor=0.5,start=10; repeat it for more. Actions: "
            f"{actions}. Timing: {', '.join(TIMING)}. Aim it with group=class:1A,1B, and name it with label."
        )
        kind = Parsed("settings", _intervention)
        return Option(["--intervention", key], type=kind, multiple=True, help=text, section=section)
    option = declared_option(key, declaration, section)
    if key == "forcing":
        option.help = f'{option.help} As JSON: {{"points": [[0, 1], [30, 0.5]]}}, with "state" if it goes by count.'
    if key == "initial":
        option.type = Parsed("n", _first_cases)
    if key == "time":
        option.type = Parsed("name", _model_time)
    return option


def scenario_options(*, start: bool = True, without: Collection[str] = ()) -> list[click.Parameter]:
    """The argument INPUT, and an option for each key of a scenario. `start` adds those that only a run needs."""
    sections = dict(_SECTIONS)
    if start:
        sections["How the outbreak is observed"] = OBSERVATION_KEYS
        placed = {key for keys in sections.values() for key in keys} | _FROM_THE_FILE | {"attributes_checksum"}
        sections["Start and runs"] = tuple(key for key in declarations(Scenario) if key not in placed)
    else:
        sections["Network"] += ("seed",)
    return [
        click.Argument(["input"], required=False),
        *(_option(key, section) for section, keys in sections.items() for key in keys if key not in without),
        *NETWORK_FILE.options(without),
    ]


def theory_option(purpose: str, *, or_none: bool = False) -> Option:
    def parse(text: str) -> str:
        if (key := key_of(text)) not in THEORY_KEYS and not (or_none and key == "none"):
            raise unknown("theory", text, THEORY_KEYS)
        return key

    purpose, bracket, default = purpose.partition("  [")
    text = f"{purpose}; repeat it for more. One of {', '.join(THEORY_KEYS)}.{bracket}{default}"
    return Option(["--theory", "theories"], type=Parsed("name", parse), multiple=True, help=text)


def scenario_from(values: dict[str, Any], usual: Scenario | None = None, day_first: bool | None = None) -> Scenario:
    """The scenario that the options describe. A file's network is read here, once, and travels with it.

    `day_first` was given for another file too, so it counts here only if the network's dates are read.
    """
    changes = given(values, _DECLARED)
    for table in changes.pop("parameters", ()):
        changes |= table
    scenario, text, reading = usual or Scenario(), values["input"], NETWORK_FILE.given(values)
    if text is not None and text.lower().endswith(".toml"):
        scenario = Scenario.load(text)
    elif text is not None and re.match(r"https?://[^?]*\?(.*&)?format=", text):
        scenario = Scenario.from_query(text)
    elif text is not None and "network" in changes:
        raise click.UsageError("give the network once, as INPUT or as --network")
    elif text is not None:
        changes["network"] = text
    if "network" in changes:
        scenario = scenario.replace(**_network_keys(changes.pop("network")))

    if scenario.network == "file":
        of_time = {key: changes[key] for key in CHANGE_KEYS if key in changes}
        scenario = scenario.replace(read_options=dict(scenario.read_options) | reading, **of_time)
        if day_first is not None and scenario.reads_times:
            scenario = scenario.replace(read_options={"day_first": day_first} | dict(scenario.read_options))
        with NETWORK_FILE.advising():
            scenario = scenario.holding(scenario.fetched().network)
    elif reading:
        name = NETWORK_FILE.names[next(iter(reading))]
        raise click.UsageError(f"{flag(name)} says how to read a network file, and none is given")

    if len(starts := [key for key in _START_KEYS if key in changes]) > 1:
        raise click.UsageError(f"give {flag(starts[0])} or {flag(starts[1])}, not both")
    if starts:
        scenario = scenario.replace(**{key: declarations(Scenario)[key].default for key in _START_KEYS})
    if "start" in changes and not starts and scenario.start is None:
        changes["initial"] = 0
    rules = Scenario.rules(scenario.given() | changes)
    for key in (key for key in changes if isinstance(declarations(Scenario).get(key), Checked)):
        try:
            check(key, rules[key], changes[key])
        except ValueError as error:
            raise click.BadParameter(str(error), param_hint=f"'{flag(key)}'") from None
    scenario = scenario.replace(**changes)
    return _with_labels(scenario, changes)


def warn_of_odd_settings(values: dict[str, Any], scenarios: Sequence[Scenario], network: Network | None = None) -> None:
    """Of options that do nothing in any of `scenarios`, and of weights that make nearly every edge certain."""
    if (
        network
        and network.weighted
        and (warning := probability_spread(network, scenarios[0].build_model(network)).warning)
    ):
        warnings.warn(Doubt(warning), stacklevel=1)
    named = (name for table in values.get("parameters", ()) for name in table if name in scenarios[0].unused())
    for key in (*given(values, scenarios[0].unused()), *named):
        if all(key in scenario.unused() for scenario in scenarios):
            warnings.warn(f"{flag(key)} has no effect: {scenarios[0].unused()[key]}", stacklevel=1)


def _network_keys(text: str) -> dict[str, Any]:
    no_file = {key: declarations(Scenario)[key].default for key in _FROM_THE_FILE}
    if (name := key_of(text)) in GENERATORS and not os.path.isfile(text):
        return no_file | {"network": name}
    if re.fullmatch(r"\w*", name) and not os.path.isfile(text):
        if name in CATALOGUE:
            return {"network": fetch_network(name)}
        if name in COUNTRIES:
            return no_file | {"network": "population", "country": name}
        known = [*GENERATORS, *CATALOGUE, *COUNTRIES]
        raise ValueError(f"there is no file {shown(text)}, and it is an {unknown('network', text, known)}")
    return no_file | {"network": "file", "file": text}


def _with_labels(scenario: Scenario, changes: dict[str, Any]) -> Scenario:
    """Typed labels are text, and the network's own may be numbers."""
    interventions = changes.get("interventions", ())
    if not (changes.keys() & set(_LABEL_KEYS) or any("nodes" in intervention for intervention in interventions)):
        return scenario
    network = scenario.source_network(None)
    labelled = {key: labels_from(changes[key], network) for key in _LABEL_KEYS if key in changes}
    if interventions:
        labelled["interventions"] = [
            intervention | {"nodes": labels_from(intervention["nodes"], network)}
            if "nodes" in intervention
            else intervention
            for intervention in interventions
        ]
    return scenario.replace(**labelled)


def labels_from(texts: Iterable[str], network: Network) -> list[Hashable]:
    known = {str(label): label for label in network.labels}
    cells = (cell for text in texts for cell in ([text] if text in known else next(csv.reader(text.splitlines()), [])))
    return [known.get(cell, known.get(cell.strip(), cell)) for cell in cells]
