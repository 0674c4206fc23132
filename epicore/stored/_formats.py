"""The format of each kind of stored thing, and the migrations from each to the next."""

from collections.abc import Callable

import tomli_w

from epicore._base import read_toml, shown
from ._corrected import Data, mark_corrected_points, name_the_noticed_states, name_the_noticed_states_in_a_link


def observation_into_the_scenario(fit: Data) -> Data:
    """Format 1 kept how the counts were observed beside the scenario."""
    observed, observing = dict(fit["observed"]), fit["observing"]
    observed["windows"] = [observed["period"]] * len(observed["counts"])
    period = observed.pop("period") / observed["per_step"]
    keys = {"counted": (measure := observed.pop("measure")), "start_date": observed.pop("zero"), **observing}
    keys["period"] = period if measure.startswith("new_") else None
    del observed["seconds"]
    scenario = read_toml(fit["scenario"]) | {key: value for key, value in keys.items() if value is not None}
    return fit | {"scenario": tomli_w.dumps(scenario), "observed": observed}


def counts_into_a_list_of_series(fit: Data) -> Data:
    """Format 2 had one series, and constant transmission."""
    return fit | {"series": [{"observed": fit["observed"]}], "bands": [fit["band"]], "changing": None, "linear": False}


def counted_into_the_scenario(link: Data) -> Data:
    """Format 1 kept what the Fit tab's counts count as a setting of that tab."""
    return {"counted" if key == "fit.measure" else key: text for key, text in link.items()}


def mark_folders_without_checksums(index: Data) -> Data:
    """The first folders had no checksums, and knew a network by a fingerprint that leaves out its attributes."""
    return index | {"before checksums": "networks with their node attributes" not in index["study"]}


# For each kind, the migrations from format 1 to 2, from 2 to 3, and so on.
_MIGRATIONS: dict[str, list[Callable[[Data], Data]]] = {
    "scenario": [name_the_noticed_states],
    "link": [counted_into_the_scenario, name_the_noticed_states_in_a_link],
    "results": [],
    "sweep": [],
    "sweep folder": [mark_folders_without_checksums, mark_corrected_points],
    "study": [name_the_noticed_states],
    "lesson": [name_the_noticed_states],
    "list of papers": [],
    "calendar": [],
    "fit": [observation_into_the_scenario, counts_into_a_list_of_series],
    "register of classes": [],
}
FORMATS = {kind: len(migrations) + 1 for kind, migrations in _MIGRATIONS.items()}


def upgraded(kind: str, data: Data) -> Data:
    """What was stored, in today's format and without its "format". One from a newer version is refused."""
    found, latest = data.get("format"), FORMATS[kind]
    if type(found) is not int or found < 1:
        raise ValueError(f"a {kind} states its format version, as format = {latest}; got {shown(found)}")
    if found > latest:
        raise ValueError(
            f"this {kind} has format {found}, from a newer epicore; this one reads format {latest}, so upgrade epicore"
        )
    for migration in _MIGRATIONS[kind][found - 1 :]:
        try:
            data = migration(data)
        except (AttributeError, KeyError, TypeError, ZeroDivisionError):
            raise ValueError(f"this {kind} of format {found} is damaged") from None
    return {key: value for key, value in data.items() if key != "format"}
