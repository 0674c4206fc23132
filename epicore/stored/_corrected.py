"""Migrations for what 0.2.0 corrected. They read plain data, which may be malformed: later checks say how."""

import contextlib
import itertools
import json
from collections.abc import Iterator
from typing import Any

Data = dict[str, Any]

CORRECTED_POINTS = "corrected points"
_MOST_POINTS = 100_000
_DISEASES = ("influenza", "covid", "measles")


def _lists_and_tables(data: Any) -> Iterator[Any]:
    waiting = [data]
    while waiting:
        if isinstance(item := waiting.pop(), dict | list):
            yield item
            waiting += item.values() if isinstance(item, dict) else item


def _tables_in(items: Any) -> list[Data]:
    return [item for item in items if isinstance(item, dict)] if isinstance(items, list) else []


def _detects_without_tests(interventions: Any) -> bool:
    tables = _tables_in(interventions)
    waits = (each.get("action") in ("isolate", "trace", "ring_vaccinate") or "start_cases" in each for each in tables)
    return any(waits) and all(each.get("action") != "test" for each in tables)


def name_the_noticed_states(data: Data) -> Data:
    """Without tests, cases used to be detected in every infectious state. An own model that relied on it says so."""
    parts = list(_lists_and_tables(data))
    if any(map(_detects_without_tests, parts)):
        for keys in _tables_in(parts):
            if _tables_in(keys.get("transitions")) and keys.get("model", "own") == "own":
                keys.setdefault("noticed", "infectious")
    return data


def name_the_noticed_states_in_a_link(link: Data) -> Data:
    for prefix in ("", "a."):  # The scenario, and the one that is pinned.
        with contextlib.suppress(KeyError, ValueError, RecursionError):
            keys = {key: json.loads(link[prefix + key]) for key in ("transitions", "interventions")}
            keys["model"] = link.get(f"{prefix}model", "own")
            link = {f"{prefix}noticed": name_the_noticed_states(keys)["noticed"], **link}
    return link


def mark_corrected_points(index: Data) -> Data:
    """The numbers of the points whose results may have been wrong. In doubt a point is among them."""
    axes, scenario = index["study"]["axes"], index["study"]["scenario"]
    grid = itertools.islice(itertools.product(*axes.values()), _MOST_POINTS)
    points = (scenario | dict(zip(axes, values, strict=True)) for values in grid)
    numbers = [number for number, keys in enumerate(points) if "unit" in axes or _was_corrected(keys)]
    return index | {CORRECTED_POINTS: numbers}


def _was_corrected(keys: Data) -> bool:
    model, moves = keys.get("model"), _tables_in(keys.get("transitions"))
    actions = [each.get("action") for each in _tables_in(keys.get("interventions"))]
    return (
        keys.get("r0") is not None
        or keys.get("network") == "activity_driven"
        or (model in _DISEASES and keys.get("transmission") is None)
        # Several infections may mean several strains, or several susceptible states.
        or model == "two_strains"
        or sum("by" in move for move in moves) > 1
        or "ring_vaccinate" in actions
        or ("vaccinate" in actions and (bool(moves) or keys.get("efficacy") is not None))
        or ((bool(moves) or model in _DISEASES) and _detects_without_tests(keys.get("interventions")))
    )
