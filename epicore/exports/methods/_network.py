"""Where the network came from, and what was done to it."""

import math
from collections.abc import Iterator
from pathlib import PureWindowsPath
from typing import Any

from epicore._base import counted, declarations
from epicore.clock import WEEKDAYS, checked_days, length_text
from epicore.io import CATALOGUE, ImportReport
from epicore.network import Network, TemporalNetwork
from epicore.networks import COUNTRIES, DEFAULT_RELATIONS, GENERATORS, HOMES, MISTRY, mixing_of
from epicore.scenario import CHANGE_KEYS, Scenario
from ._prose import listed, number, percent, value_text
from ._references import OF_GENERATORS, REWIRING, References

# A public network is known by its file's name and its number of nodes, however it was fetched and read.
PUBLIC_NODES = {
    **{"oregon": 10_790, "gnutella": 62_586, "epinions": 75_879, "wiki_vote": 7115, "yeast": 2361, "enron": 36_692},
    **{"facebook": 4039, "geom": 7343, "political_blogs": 1490, "power_grid": 4941},
    **{"primary_school": 242, "workplace_2013": 92, "workplace_2015": 217, "conference": 403},
}
_BY_AGE = ("country", "ages", "contact_matrices")  # These have sentences of their own.
_SHUFFLES = {
    "edges": "the edges were rewired at random, keeping every degree",
    "weights": "the weights, or the timelines of contacts, were shuffled among the edges",
    "times": "the starting times were shuffled among the contacts",
    "uniform_times": "each contact was moved to a uniformly random time",
    "reversed": "time was run backwards",
}
_TIMINGS = {
    "daily": "Each day's contacts were spread evenly over that day.",
    "averaged": "The times were then left out: a pair's weight was the share of all time that it was in contact.",
    "summed": "The times were then left out: a pair's weight was its total time in contact.",
}


def network_sentences(
    scenario: Scenario, network: Network | None, report: ImportReport | None, cite: References
) -> Iterator[str]:
    """`network` is the one that the scenario builds, if that is at hand, and `report` says how its file was read."""
    unused, generator = scenario.unused(), GENERATORS.get(scenario.network)
    keys = {key: value for key in CHANGE_KEYS if key not in unused and (value := getattr(scenario, key)) is not None}
    report = report if isinstance(report, ImportReport) else None
    yield from _source(scenario, report, cite)
    yield from _table_of_nodes(scenario, network)
    if scenario.network == "memory" and isinstance(network, TemporalNetwork):
        keys |= _calendar_keys(network)
    yield from _changes(keys, scenario, cite)
    yield from _weights(scenario, network)
    is_summed = keys.get("timing") == "summed" or (report and report.contacts is None and report.unit)
    if is_summed and scenario.weights == "native" and (unit := scenario.network_unit or scenario.clock.unit):
        yield f"Time in contact was counted in units of one {unit}."
    if network is not None:
        yield _size(network)
    has_times = generator.timed if generator else scenario.reads_times
    if (
        isinstance(network, TemporalNetwork)
        if network
        else has_times and keys.get("timing") not in ("averaged", "summed")
    ):
        yield "An edge could transmit only while a contact lasted" + (
            "." if scenario.clock.continuous else ", and its weight in a step was its mean over that step."
        )


def _source(scenario: Scenario, report: ImportReport | None, cite: References) -> Iterator[str]:
    if generator := GENERATORS.get(scenario.network):
        declared, unused = declarations(Scenario), scenario.unused()
        values = {key: getattr(scenario, key) for key in generator.keys if key not in (*unused, *_BY_AGE)}
        settings = [f"{declared[k].label.lower()} {value_text(v)}" for k, v in values.items() if v is not None]
        settings += [f"seed {scenario.seed_of('network')}"] if generator.random else []
        name, mark = generator.name, cite(OF_GENERATORS.get(scenario.network))
        if not settings:
            yield f"The contact network was the “{name}” network{mark}."
            return
        yield f"The contact network was made by the “{name}” generator{mark} ({', '.join(settings)})."
        if scenario.network == "town":
            yield "The town is synthetic, and its numbers come from no census."
        if scenario.network == "population":
            yield from _population(scenario, cite)
        if scenario.network == "partnerships":
            yield (
                "Partnerships formed at random and lasted an exponential time, in their steady state; concurrency was "
                "the share of a person's partnerships that began during another."
            )
        return
    if scenario.network == "memory" and not (report and report.file and _public(report)):
        yield f"The contact network was supplied by the authors (fingerprint {scenario.fingerprint})."
        return
    name = PureWindowsPath(scenario.file or (report and report.file) or "").name
    options = [f"{key}={value}" for key, value in scenario.read_options]
    origin = f"the file {name} (with {', '.join(options)})" if options else f"the file {name}"
    if report and (entry := _public(report)):
        origin += f", of the public data set “{entry.title}”{cite(entry.credit)}"
    if scenario.network == "memory":
        yield f"The contact network (fingerprint {scenario.fingerprint}) was prepared by the authors from {origin}."
        return
    yield f"The contact network was read from {origin}."
    if report and report.directed and not report.direction_kept:
        yield "The direction of its edges was ignored."
    if report and report.contacts is None and report.weight and scenario.weights in ("native", "rescaled"):
        summed = ", summed over each pair's rows" if report.merged and not report.mirrored else ""
        yield f"Its weights came from “{report.weight}”{summed}."


def _population(scenario: Scenario, cite: References) -> Iterator[str]:
    def origin(own: Any) -> str:
        if own:
            return "supplied by the authors"
        if scenario.country:
            return f"taken from those for {COUNTRIES[scenario.country]}{cite(MISTRY)}"
        return "illustrative, from no census or survey"

    mixing, ages, matrices = mixing_of(scenario.settings()), origin(scenario.ages), origin(scenario.contact_matrices)
    tables = f"contact matrices ({listed(mixing.means)})"
    said = f"and its {tables} were {ages}" if ages == matrices else f"was {ages}, and its {tables} were {matrices}"
    yield f"Its age pyramid, in {counted(len(mixing.shares), 'band')}, {said}."
    if mixing.reconciled:
        yield (
            f"The matrices for {listed(mixing.reconciled)} were not reciprocal, and were made so by taking the mean of "
            "the two totals for each pair of bands."
        )
    if any(setting.casefold() in HOMES for setting in mixing.means):
        yield "Households were cliques, sized by their matrix and not by a census."


def _table_of_nodes(scenario: Scenario, network: Network | None) -> Iterator[str]:
    report = network and network.node_report
    if not (file := scenario.attributes_file or (report and report.file)):
        return
    said = f"Node attributes were read from the file {PureWindowsPath(file).name}"
    if not report:
        yield f"{said}."
        return
    faults = {
        f"{counted(report.without_row, 'node')} had no row": report.without_row,
        f"{counted(report.unknown, 'row')} named no node": report.unknown,
        f"{counted(report.repeated, 'node')} had several rows": report.repeated,
    }
    found = [text for text, count in faults.items() if count]
    yield f"{said} ({listed(report.attributes)})" + (f"; {listed(found)}." if found else ".")


def _public(report: ImportReport) -> Any:
    name = PureWindowsPath(report.file).name.lower().removesuffix(".gz").removesuffix(".zip")
    for key, entry in CATALOGUE.items():
        names = entry.file.lower().removesuffix(".gz").removesuffix(".zip"), (entry.part or entry.file).lower()
        if name in names and report.nodes == PUBLIC_NODES.get(key):
            return entry
    return None


def _calendar_keys(network: TemporalNetwork) -> dict[str, Any]:
    """What a scenario would have said, had it made this network's calendar."""
    plan, keys = network.plan, {}
    if plan.repeats:
        days = ", ".join(WEEKDAYS[day] for day in plan.days)
        keys["repeat"] = days or (_length(plan.every, network) if plan.every else "at once")
    if plan.until < math.inf:
        keys["repeat_until"] = _length(plan.until, network)
    if plan.begin:
        keys["start_at"] = "random" if math.isnan(plan.begin) else _length(plan.begin, network)
    return keys


def _length(length: float, network: TemporalNetwork) -> str:
    return length_text(length, network.unit) + ("" if network.unit else " units of time")


def _changes(keys: dict[str, Any], scenario: Scenario, cite: References) -> Iterator[str]:
    """In the order in which a scenario makes them."""
    text = {key: each if isinstance(each, str) else f"{number(each)} (in its own unit)" for key, each in keys.items()}
    if "window_start" in keys or "window_end" in keys:
        first, last = text.get("window_start", "its start"), text.get("window_end", "its end")
        yield f"The record was cut to the window from {first} to {last}."
    if "repeat" in keys:
        until = f"until {text['repeat_until']} had passed" if "repeat_until" in keys else "for as long as a run lasted"
        yield f"The record was repeated {_repeats(keys['repeat'], text['repeat'])}, {until}."
    if shuffle := _SHUFFLES.get(keys.get("shuffle", "")):
        seed = "" if keys["shuffle"] == "reversed" else f" (seed {scenario.seed_of('shuffle')})"
        yield f"As a null model, {shuffle}{cite(REWIRING if keys['shuffle'] == 'edges' else None)}{seed}."
    if timing := _TIMINGS.get(keys.get("timing", "")):
        yield timing
    if keys.get("start_at") == "random":
        yield "Each run began at a uniformly random moment of the record."
    elif "start_at" in keys:
        yield f"Runs began at {text['start_at']} in the record."


def _repeats(repeat: Any, text: str) -> str:
    try:
        days = checked_days("repeat", repeat)
    except ValueError:
        return "as soon as it ended" if repeat == "at once" else f"every {text}"
    names = [WEEKDAYS[day] for day in days]
    return f"with its days taking turns on each {listed(names)}, from the first contact on a {names[0]}"


def _weights(scenario: Scenario, network: Network | None) -> Iterator[str]:
    mean, seed = number(scenario.mean_weight), f"(seed {scenario.seed_of('weights')})"
    if scenario.weights != "relations":
        yield {
            "native": "",
            "none": "Weights were ignored.",
            "rescaled": f"Weights were rescaled to a mean of {mean}.",
            "identical": f"Every edge was given the weight {mean}.",
            "uniform": f"Weights were whole numbers from 1 up, drawn uniformly with a mean of {mean} {seed}.",
            "poisson": f"Each weight was 1 plus a Poisson number, with a mean of {mean} in all {seed}.",
        }[scenario.weights]
    elif not scenario.relations and network and network.relations != tuple(row[0] for row in DEFAULT_RELATIONS):
        yield "Every relation was given the weight 1."
    elif not scenario.relations:
        yield f"Weights were set by relation, to epicore's defaults {seed}."
    elif len(scenario.relations[0]) == 2:
        yield f"Weights were set by relation: {listed(f'{name} {number(w)}' for name, w in scenario.relations)}."
    else:
        parts = (f"{name} ({percent(share)}, weight {number(w)})" for name, w, share in scenario.relations)
        yield f"The edges were assigned at random {seed} to the relations {listed(parts)}."


def _size(network: Network) -> str:
    kind = "directed" if network.directed else "undirected"
    said = f"The network had {counted(network.n_nodes, 'node')} and {counted(network.n_edges, f'{kind} edge')}"
    said += f" in the relations {listed(network.relations)}" if 1 < len(network.relations) <= 12 else ""
    if isinstance(network, TemporalNetwork):
        weighted = " of weight 1" if network.contacts.weight is None else ""
        record = f"a record of {_length(network.span, network)}"
        return f"{said}, with {counted(network.n_contacts, 'contact')}{weighted} in {record}."
    if not network.weighted:
        return f"{said}, all of weight 1."
    low, mean, high = (f"{value:,.4g}" if value < 1000 else f"{value:,.0f}" for value in _spread(network.weights))
    return (
        f"{said}, all of weight {mean}." if low == high else f"{said}, with weights from {low} to {high} (mean {mean})."
    )


def _spread(values: Any) -> tuple[float, float, float]:
    return values.min(), values.mean(), values.max()
