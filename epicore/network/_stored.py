"""What a file must hold beside a temporal network's rows, to give the same network back."""

import datetime
import math
from collections.abc import Mapping
from typing import Any

from epicore.clock import checked_unit, length_in
from epicore.stored import FORMATS, upgraded
from ._calendar import Plan
from ._temporal import TemporalNetwork

_LENGTHS = ("lead", "extent", "every", "until", "begin")


def stored_times(network: TemporalNetwork) -> dict[str, Any]:
    """Plain data, for rows whose times are those of `contacts`."""
    plan, origin = network.plan, network.origin
    lengths = {key: value for key in _LENGTHS if (value := getattr(plan, key)) is not None and math.isfinite(value)}
    facts = {"unit": network.unit, "origin": origin and origin.isoformat(), "into_day": network._into_day}
    return {"format": FORMATS["calendar"], **facts, **lengths, "repeats": plan.repeats, "days": list(plan.days)}


def restored_times(network: TemporalNetwork, stored: Mapping[str, Any]) -> TemporalNetwork:
    """Its numbers may have become text."""
    stored = upgraded("calendar", {**stored, "format": int(stored["format"])})
    unit, origin = stored["unit"], stored["origin"]
    lengths = {
        key: length_in(None, key, float(stored[key])) for key in (*_LENGTHS, "into_day") if stored.get(key) is not None
    }
    days = tuple(dict.fromkeys(int(day) % 7 for day in stored["days"]))
    network = network.changed(
        _unit=None if unit is None else checked_unit("unit", unit),
        origin=None if origin is None else datetime.datetime.fromisoformat(origin),
        _into_day=lengths.pop("into_day", None),
    )
    days = tuple(sorted(days, key=lambda day: (day - days[0]) % 7))
    return network._planned(Plan(**{"begin": math.nan, **lengths}, repeats=stored["repeats"] is True, days=days))
