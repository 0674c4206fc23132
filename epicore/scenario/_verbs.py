"""A function of a network and a model, called on a scenario."""

import inspect
from collections.abc import Callable, Mapping
from typing import Any

from epicore._base import declarations
from ._building import Source
from ._scenario import Scenario


def call_on(
    scenario: Scenario,
    verb: Callable[..., Any],
    given: Mapping[str, Any],
    source: Source,
    *,
    whole: bool,
    any_transmission: bool,
) -> Any:
    """See `takes_scenario`. Of the `given` arguments, those that are keys of scenarios replace the scenario's own."""
    keys = {key: value for key, value in given.items() if key in declarations(Scenario)}
    scenario, takes = scenario.overridden(keys), inspect.signature(verb).parameters
    if whole:
        placed = (scenario.start or {}).keys() - {*scenario.compartments.infected}
        outside = 0 if "interventions" in takes else scenario.outside
        for key, held in (("interventions", scenario.interventions), ("start", placed), ("outside", outside)):
            if held and key not in takes:
                cure = f"use scenario.replace({key}={declarations(Scenario)[key].default!r})"
                raise ValueError(f"{verb.__name__} does not cover a scenario's {key}; {cure}")
    network = scenario.build_network(source)
    model = scenario.uncalibrated_model() if any_transmission else scenario.build_model(network)
    own = {
        "model": model,
        "runs": scenario.runs,
        "strategy": scenario.strategy,
        "spared": scenario.spared,
        "outside": scenario.outside,
        "start_date": scenario.start_date,
    }
    own |= scenario.arguments(network) if "vaccinated" in takes else {"seed": scenario.seed_of("vaccination")}
    if given.get("doses") is None:
        own["fraction"] = scenario.vaccinated_fraction or None
    arguments = {key: value for key, value in own.items() if key in takes}
    result = verb(network, **arguments | {key: value for key, value in given.items() if key not in keys})
    if "runs" in takes:
        result.settings = scenario  # The runs alone could not tell how they are observed, or what R0 was asked for.
    return result
