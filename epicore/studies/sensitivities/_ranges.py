"""The ranges of a sensitivity analysis, and the table of points that covers them."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import param

from epicore._base import Floats, declarations, pd, shown
from epicore.scenario import Scenario
from epicore.studies.fitting import Prior, checked_priors
from epicore.studies.sweeps import is_count_or_share, is_whole, scenario_at

_OF_THE_STUDY = ("runs", "steps", "reports_per_step")
_SEEDED = ("network", "weights", "shuffle", "vaccination")


def checked_ranges(ranges: Any, scenario: Scenario) -> dict[str, Prior]:
    if not isinstance(ranges, Mapping) or len(ranges) < 2:
        example = {"transmission": (0.05, 0.2), "recovery": (0.3, 1)}
        raise ValueError(
            f"sensitivity compares two or more settings, each with a range, such as {example}; got {shown(ranges)}. "
            "For one setting, use a sweep"
        )
    return {key: _range(key, given, scenario) for key, given in ranges.items()}


def _range(key: str, given: Any, scenario: Scenario) -> Prior:
    is_seed = key in declarations(Scenario) and key.endswith("seed")
    if not isinstance(scenario.declaration(key), param.Number) or key in _OF_THE_STUDY or is_seed:
        raise ValueError(f"{key} is not a number that shapes the outbreak, so it has no index; sweep it instead")
    prior = checked_priors({key: given}, scenario)[key]
    is_pair = not hasattr(given, "ppf") and not hasattr(given, "icdf")
    low, high = given if is_pair else (prior.quantiles[0], prior.quantiles[-1])
    if is_count_or_share(scenario, key) and low < 1 <= high:
        raise ValueError(f"{key} is a share below 1, and a count from 1; give a range of one or the other")
    if not is_whole(scenario, key, low):
        return prior
    if is_pair and (low % 1 or high % 1):
        raise ValueError(f"{key} takes whole numbers, so its range has whole ends; got {low:g} and {high:g}")
    if is_pair and not prior.whole:  # Widened, so that the ends are as likely as the numbers between them.
        prior = checked_priors({key: (low - 0.5, high + 0.5)}, scenario)[key]._replace(family=prior.family)
    return prior._replace(whole=True)


def points_at(shares: Floats, priors: Mapping[str, Prior]) -> pd.DataFrame:
    """The settings at these quantiles of their ranges, of shape (points, keys)."""
    from scipy.special import ndtri

    columns = zip(priors.items(), shares.T, strict=True)
    return pd.DataFrame({key: prior.values(ndtri(column)) for (key, prior), column in columns})


def reshapes_network(scenario: Scenario, points: pd.DataFrame) -> bool:
    """Whether another value gives another network. The weight of a relation only scales the one that there is."""
    keys = [key for key in points if not key.startswith("relations.")]
    first = {key: points[key].iloc[0].item() for key in points}
    ends = (first | {key: end.item()} for key in keys for end in (points[key].min(), points[key].max()))
    networks = set()
    for point in ends:
        try:
            networks.add(scenario_at(scenario, point).network_key())
        except ValueError:  # The sweep says what is wrong, if this is among its points.
            continue
    return len(networks) > 1


def with_network_seeds(scenario: Scenario, *, kept: bool) -> Scenario:
    """Its network and vaccinated nodes are `kept` whatever the seed, or else follow the seed."""
    return scenario.replace(**{f"{part}_seed": scenario.seed_of(part) if kept else None for part in _SEEDED})
