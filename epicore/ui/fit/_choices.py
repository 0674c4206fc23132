"""What the Fit tab offers to estimate, and between which bounds."""

from typing import Any

import param

from epicore._base import declarations, declare, screen_name
from epicore.model import CHANCES, Duration
from epicore.scenario import Scenario
from epicore.studies import BOARDING_SCHOOL

MOST_LETTERS = 6000  # They must fit in a link.
EXAMPLE_COUNTS = ", ".join(map(str, BOARDING_SCHOOL))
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
_PLACES = 4  # Durations that are offered.

SWITCHES: dict[str, Any] = {
    key: declare(
        param.Boolean, key in ("spread", "recovery"), label, "Estimate it, and do not take the sidebar's value."
    )
    for key, label in {
        "spread": "Transmission, or R0",
        **{key: screen_name(declarations(Scenario)[key]) for key in CHANCES},
        "durations": "Mean durations",
        "lead": "Time before the first count",
        "reporting": "Share that is counted",
    }.items()
}


def offered(scenario: Scenario) -> dict[str, dict[str, tuple[float, float]]]:
    """For each of the `SWITCHES` that suits the scenario, the keys that it varies, with their bounds."""
    unused, most = scenario.unused(), 10**6 if scenario.clock.continuous else 1

    def around(value: float, usual: float) -> tuple[float, float]:
        return (value or usual) / 10, min(most, (value or usual) * 10)

    spread = (
        {"r0": (0.5, max(5, 2 * scenario.r0))} if scenario.r0 else {"transmission": around(scenario.transmission, 0.1)}
    )
    least = 0 if scenario.clock.continuous else 1
    durations = {
        f"transitions.{place}.mean": (max(least, move.after.mean / 2), 2 * move.after.mean)
        for place, move in enumerate(scenario.compartments.transitions)
        if isinstance(move.after, Duration) and move.after.mean
    }
    choices: dict[str, Any] = {
        "spread": spread,
        **{key: {key: around(getattr(scenario, key), 0.1)} for key in CHANCES if key not in unused},
        "durations": dict(list(durations.items())[:_PLACES]),
        "lead": {"lead": (0, 30)},
        "reporting": {"reporting": (0.05, 1)},
    }
    return {key: bounds for key, bounds in choices.items() if bounds}


def priors(bounds: dict[str, tuple[float, float]]) -> dict[str, Any]:
    """Where the bounds are far apart, each tenfold range is as likely as another."""
    from scipy.stats import loguniform

    return {key: loguniform(*ends) if ends[1] > 20 * ends[0] > 0 else ends for key, ends in bounds.items()}
