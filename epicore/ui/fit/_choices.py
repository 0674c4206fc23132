"""What the Fit tab offers: an example, the settings to estimate with their first bounds, and how much work."""

import datetime
import functools
import math
from typing import Any

import param

from epicore._base import declare
from epicore.model import MEAN, RATE, SHARE, STRENGTH, is_open
from epicore.network import Network
from epicore.scenario import Scenario
from epicore.studies import BOARDING_SCHOOL, CountSeries, axis_name
from epicore.ui.state import Limits

EXAMPLE_COUNTS = "date, in bed\n" + "\n".join(
    f"{datetime.date(1978, 1, 22) + datetime.timedelta(day)}, {count}" for day, count in enumerate(BOARDING_SCHOOL)
)
EXAMPLE = Scenario(
    network="erdos_renyi",
    nodes=763,
    mean_degree=20,
    weights="none",
    model="SIR",
    unit="day",
    initial=3,
    recovery=0.3,
    transmission=0.1,
)
EXAMPLE_NOTE = (
    "Boys in bed with influenza, of 763 in an English boarding school, from 22 January 1978 (British Medical Journal; "
    "as read by de Vries and others, 2006). Their contacts are unknown, so each is given 20 at random."
)
_BATCHES = 150  # The limits are for single results, so a fit's runs are judged as so many of those.
_MOST_RESULTS = 25  # The curves of all its runs are kept, and may take the memory of so many results.
_PLACES = 4  # Durations without a name that are offered.
FIRST_ESTIMATED: list[str] = ["spread", "recovery"]
_LABELS = {
    "spread": "Transmission, or R0",
    "durations": "Mean durations",
    "lead": "Time before the first count",
    "reporting": "Share that is counted",
}


@functools.lru_cache(256)
def switch(key: str) -> Any:
    return declare(
        param.Boolean, False, _LABELS.get(key) or axis_name(key), "Estimate it, and do not take its present value."
    )


def offered(scenario: Scenario) -> dict[str, dict[str, tuple[float, float]]]:
    """For each switch that suits the scenario, the keys that it varies, with their bounds."""
    continuous = scenario.clock.continuous

    def around(key: str, value: float) -> dict[str, tuple[float, float]]:
        declared = scenario.declaration(key)
        if declared.metadata["noun"] == "a share":
            return {key: (0, 1)}
        if declared.metadata["time"] == 1:
            return {key: (max(0 if continuous else 1, value / 2), 2 * value)}
        return {key: ((value or 0.1) / 10, min(declared.bounds[1], (value or 0.1) * 10))}

    means = {
        f"transitions.{place}.mean": move.after.mean
        for place, move in enumerate(scenario.written)
        if move.after and isinstance(move.after.mean, float) and move.after.mean
    }
    names = [name for name, places in scenario.places.items() if {MEAN, RATE, SHARE, STRENGTH} >= {*places}]
    names = [name for name in names if not is_open(scenario.parameters[name])]
    choices: dict[str, Any] = {
        "spread": {"r0": (0.5, max(5, 2 * scenario.wanted_r0))}
        if scenario.wanted_r0
        else around("transmission", scenario.transmission),
        **{name: around(name, scenario.parameters[name]) for name in names if name not in _LABELS},
        "durations": {key: around(key, means[key])[key] for key in list(means)[:_PLACES]},
        "lead": {"lead": (0, 30)},
        "reporting": {scenario.reporting if isinstance(scenario.reporting, str) else "reporting": (0.05, 1)},
    }
    return {key: bounds for key, bounds in choices.items() if bounds}


def check_effort(
    limits: Limits, scenario: Scenario, network: Network, observed: CountSeries, runs: int, ahead: int = 0
) -> None:
    """Refuse so many `runs`, up to `ahead` steps after the last count, if they are more than a visitor may ask."""
    steps = math.ceil(observed.times[-1]) + ahead + 1
    if runs * steps * observed.per_step > _MOST_RESULTS * limits.counts:
        cure = "forecast less far" if ahead else "use fewer rounds, draws or counts"
        raise ValueError(f"this needs more memory than this server allows each visitor; {cure}")
    batch = scenario.replace(runs=math.ceil(runs / _BATCHES), steps=steps + (scenario.lead or 0))
    limits.check(batch, _BATCHES, network)


def priors(bounds: dict[str, tuple[float, float]]) -> dict[str, Any]:
    """Where the bounds are far apart, each tenfold range is as likely as another."""
    from scipy.stats import loguniform

    return {key: loguniform(*ends) if ends[1] > 20 * ends[0] > 0 else ends for key, ends in bounds.items()}
