"""What a scenario does to its network before weighting it: its window, calendar and null model."""

import datetime
import numbers
from collections.abc import Mapping
from typing import Any

import param

from epicore._base import Record, declarations, declare, shown
from epicore.clock import checked_date, checked_days, checked_unit, is_date, length_in
from epicore.model import follows_the_models_unit
from epicore.network import Network, TemporalNetwork
from epicore.networks import OF_TIMES

AT_ONCE = "at once"


def _length(key: str, value: Any) -> Any:
    if isinstance(value, datetime.timedelta):
        value = f"{value.total_seconds():.15g} seconds"
    number = length_in("second", key, value)
    return value if isinstance(value, str) else number if isinstance(value, numbers.Real) else f"{number:.15g} seconds"


def _moment(key: str, value: Any) -> Any:
    if not is_date(value):
        return _length(key, value)
    date = checked_date(key, value)
    return value if isinstance(value, str) else date.isoformat()


def _repeats(key: str, value: Any) -> dict[str, Any]:
    """As the arguments of `TemporalNetwork.repeat`."""
    if value is True or value == AT_ONCE:
        return {}
    try:
        return {"every": _length(key, value)}
    except ValueError:
        try:
            checked_days(key, value)
        except ValueError:
            kinds = f"{AT_ONCE!r}, a length such as 'week', or days such as 'weekdays' or 'Mon-Tue, Thu-Fri'"
            raise ValueError(f"{key} is {kinds}; got {shown(value)}") from None
    return {"on": value if isinstance(value, str) else ", ".join(value)}


class TimeParameters(Record):
    timing = declare(
        param.Selector,
        None,
        "Contacts in time",
        "What becomes of the contacts' times. Unset, a file's are summed unless another key needs them.",
        allow_None=True,
        names={
            "as_it_happened": "As it happened",
            "daily": "Spread over each day",
            "averaged": "Averaged over time",
            "summed": "Summed",
        },
    )
    window_start = declare(
        param.Parameter,
        None,
        "Window from",
        "Where the record is cut: a date, or a time since it began such as `6 hours`.",
        convert=_moment,
    )
    window_end = declare(param.Parameter, None, "Window to", "Where the window ends, given likewise.", convert=_moment)
    repeat = declare(
        param.Parameter,
        None,
        "Repeat",
        "When the record is played again: `at once`, after a length such as `week`, or on days such as `weekdays`.",
        convert=lambda key, value: next(iter(_repeats(key, value).values()), AT_ONCE),
    )
    repeat_until = declare(
        param.Parameter, None, "Repeat until", "When the repeats end, such as `8 weeks`; unset, never.", convert=_length
    )
    start_at = declare(
        param.Parameter,
        None,
        "Start at",
        "When runs begin: a date, a time since the record began, or `random`.",
        convert=lambda key, value: "random" if isinstance(value, str) and value == "random" else _moment(key, value),
    )


def declare_network_unit() -> Any:
    doc = (
        "The unit of contact times that have none, and that to which summed times are converted; unset, the model's. "
        "A change of `unit` sets it, so that the contacts stay as they were."
    )
    return declare(param.String, None, "Network's unit", doc, convert=checked_unit)


def in_network_unit(network: Network, unit: str | None) -> Network:
    """After this, the model's own unit changes nothing."""
    if unit is None or not follows_the_models_unit(network):
        return network
    return network.in_unit(unit).changed(weight_unit=None, recipe=None)


def needs_times(values: Mapping[str, Any]) -> bool:
    return values["shuffle"] in OF_TIMES or any(values[key] is not None for key in declarations(TimeParameters))


def unused_changes(values: Mapping[str, Any], may_have_times: bool) -> dict[str, str]:
    unused = {}
    if values["repeat"] is None:
        unused["repeat_until"] = "the record is played once"
    if values["timing"] in ("averaged", "summed"):
        unused["start_at"] = "the times are left out"
    if values["timing"] == "summed":
        unused["repeat"] = unused["repeat_until"] = "the record is summed once"
    if not may_have_times:
        unused |= dict.fromkeys(declarations(TimeParameters), "this network has no times")
    if values["shuffle"] == "weights" and not may_have_times and values["weights"] not in ("native", "rescaled"):
        unused["shuffle"] = "the weights are set anew"
    if values["shuffle"] in (None, "none", "reversed") or "shuffle" in unused:
        unused["shuffle_seed"] = "nothing is shuffled at random"
    return unused


def changed(network: Network, keys: Mapping[str, Any], seed: int) -> Network:
    """`keys` are those that are set, and have an effect."""
    of_time = [key for key in declarations(TimeParameters) if key in keys]
    if not isinstance(network, TemporalNetwork):
        if of_time:
            raise ValueError(f"this network has no times, so {of_time[0]} has no meaning; leave it out")
        return network.shuffled(keys["shuffle"], seed=seed) if "shuffle" in keys else network
    timed: Any = network
    if "window_start" in keys or "window_end" in keys:
        timed = timed.window(keys.get("window_start"), keys.get("window_end"))
    if "repeat" in keys:
        timed = timed.repeat(**_repeats("repeat", keys["repeat"]), until=keys.get("repeat_until"))
    if "shuffle" in keys:
        timed = timed.shuffled(keys["shuffle"], seed=seed)
    if (timing := keys.get("timing")) == "daily":
        timed = timed.aggregate(by="day")
    elif timing in ("averaged", "summed"):
        return timed.aggregate("average" if timing == "averaged" else "total")
    return timed.start_at(keys["start_at"]) if "start_at" in keys else timed
