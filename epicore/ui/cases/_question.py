"""From what the page holds to the arguments of `fit_cases`."""

import math
from collections.abc import Collection
from typing import Any

from epicore.clock import is_date
from epicore.io import LineList
from epicore.model import averaged
from epicore.network import Network
from epicore.scenario import Scenario, parse_value

_MOST_HITS = 10  # The highest rate that is searched would hit one contact so often in the time that a case spreads.
_AROUND = 4  # A named value is searched from so many times less than the sidebar's to so many times more.


def _around(scenario: Scenario, name: str) -> tuple[float, float]:
    declared, value = scenario.declaration(name), scenario.parameters[name] or 0.1
    if declared.metadata["noun"] == "a share":
        return 0, 1
    is_in_steps = declared.metadata["time"] == 1 and not scenario.clock.continuous
    return max(value / _AROUND, float(is_in_steps)), min(value * _AROUND, declared.bounds[1])


def case_arguments(
    scenario: Scenario, network: Network, line_list: LineList, until: str, estimated: Collection[str]
) -> dict[str, Any]:
    """`network` is the sidebar's. If it has relations, each one's rate is estimated; otherwise the transmission."""
    if scenario.interventions:
        raise ValueError("a list of cases is fitted without interventions; remove them in the sidebar")
    own, continuous = line_list.network, scenario.clock.continuous
    model = scenario.uncalibrated_model().replace(transmission=1 if continuous else -math.expm1(-1))
    stays = (move for move in model.transitions if move.after and move.source in model.compartments.infectious)
    highest = _MOST_HITS / (min((move.with_values(averaged).after.expected for move in stays), default=0) or _MOST_HITS)
    vaccinated, network = ([], own) if own else (scenario.vaccinated_labels(network), network)
    vary: dict[str, tuple[float, float]]
    if network.relations:
        vary = {f"relations.{name}": (0, highest) for name in network.relations}
    else:
        vary = {"transmission": (0, highest / (network.mean_weight or 1) if continuous else 1)}
    vary |= {name: _around(scenario, name) for name in estimated if name in model.places}
    vary |= {"outside": (0, highest / _MOST_HITS**2)} if "outside" in estimated else {}
    end = until.strip()
    return {
        "network": network,
        "model": model,
        "cases": line_list.cases,
        "vary": vary,
        "until": end if is_date(end) else parse_value(end) if end else None,
        "outside": scenario.outside,
        "vaccinated": vaccinated,
        "seed": scenario.seed,
    }
