"""`measure_threshold`: the threshold found by simulation, beside the predicted ones."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from epicore._base import AnyPath, pd
from epicore.scenario import Scenario, Source, checked_scenario
from epicore.studies.sweeps import Sweep
from epicore.studies.thresholds import method_for
from epicore.theory import NoThreshold, theories_for


def measure_threshold(
    scenario: Scenario,
    *,
    method: str | None = None,
    draws: int = 1,
    theories: Iterable[str] | None = None,
    network: Source = None,
    workers: int | None = None,
    cluster: Any = None,
    folder: AnyPath | None = None,
    progress: bool = True,
) -> pd.DataFrame:
    """The transmission at which outbreaks begin, as one row of a sweep's table: `value`, `low`, `high`, then theories.

    It chooses its own transmissions, first cases, steps and runs, and leaves interventions out. In a `sweep`, the
    measure "threshold" gives the same at every point of a grid. Raises `epicore.theory.NoThreshold`, a ValueError,
    where every transmission spreads or none does.

    It refuses models with several infections. In a sweep, a missing threshold is NaN, with the reason in the notes.
    "sun" reads the mean of dR(t) once a generation, for four generations. "survival" starts from at least √(N/20)
    cases, and its runs must outlast 200 times a node's mean course, or in discrete time 20,000 steps if that is less.

    The interval joins the error of chance with that of the curve fitted near the threshold. `python -m
    benchmarks.sweeps coverage` counts how often it holds the method's exact value on the complete graph.

    Args:
        method: "variability" (the default) or "sun" where immunity lasts, and "survival" where it does not. SIS in
            steps also has "quasi_stationary", its default. docs/sweeps.md defines each.
        theories: The theories whose thresholds stand beside it; unset, all that apply.
        draws, network, workers, cluster, folder, progress: As in `sweep`.
    """
    model = checked_scenario(scenario).uncalibrated_model()
    if theories is None:
        theories = theories_for(model)
    fetched = scenario.fetched(network)
    measure = f"threshold({method_for(scenario, method, fetched.network)})"
    study = Sweep(scenario, {}, draws=draws, measures=[measure], theories=theories, network=lambda _: fetched)
    table = study.complete(workers=workers, cluster=cluster, folder=folder, progress=progress)
    if not table["runs"].iloc[0]:
        raise NoThreshold(table.attrs["notes"][0])
    return table
