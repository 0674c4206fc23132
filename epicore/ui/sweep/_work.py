"""A visitor's sweep, off the event loop: predicted thresholds, then the grid, then measured thresholds."""

import math
import time
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import pandas as pd

from epicore.model import CaseCourse
from epicore.network import Network
from epicore.scenario import Fetched, Scenario
from epicore.studies import Sweep
from epicore.ui.state import Limits, size_of

_SECONDS_BETWEEN_TABLES = 0.3
_RUNS_OF_A_SEARCH = 4096  # A search makes many more runs, but most of them die at once.
_STAYS_IN_A_RUN = 50  # Near the threshold, a run lasts about this many times a node's stay in a state.


class SweepPlan(NamedTuple):
    scenario: Scenario
    axes: tuple[tuple[str, tuple[Any, ...]], ...]
    draws: int
    theories: tuple[str, ...]
    measured: bool

    @property
    def n_cells(self) -> int:
        return math.prod(len(values) for _, values in self.axes) * self.draws


class Picture(NamedTuple):
    """All that is known so far."""

    table: pd.DataFrame
    thresholds: pd.DataFrame | None
    status: str
    share: float
    notes: tuple[str, ...] = ()


def pictures(plan: SweepPlan, limits: Limits, source: Callable[[Scenario], Fetched]) -> Iterator[Picture]:
    """A picture after every cell, so that visitors take turns; a new one only a few times a second."""
    scenario, axes = plan.scenario, dict(plan.axes)
    options: dict[str, Any] = {"draws": plan.draws, "theories": plan.theories, "network": source}
    grid = Sweep(scenario, axes, most_steps=limits.most_steps(scenario), **options)
    own = source(scenario).network
    for point in grid.points:
        limits.check(point, points=grid.n_cells, network=own)

    stages, notes = [("Point", grid)], []
    if "r0" in axes and (scenario.interventions or scenario.vaccinated or scenario.vaccinated_fraction):
        notes.append("R₀ is that without vaccination or interventions, so with them an outbreak needs more than 1")
    if axes.pop("transmission", None):
        predicted = Sweep(scenario, axes, measures=["threshold"], simulated=False, **options)
        stages.insert(0, ("Predicted threshold", predicted))
        if scenario.interventions:
            notes.append("thresholds are those without the interventions")
        if plan.measured and (reason := _too_costly_to_measure(predicted, limits, own)):
            notes.append(f"the threshold is not measured: {reason}")
        elif plan.measured:
            stages.append(("Measuring threshold", Sweep(scenario, axes, measures=["threshold"], **options)))

    thresholds, finished, total = None, 0, sum(study.n_cells for _, study in stages)
    for name, study in stages:
        before, made, cells = thresholds, -math.inf, study.run(workers=1)
        done: int | None = 0
        while done is not None:
            if time.monotonic() - made > _SECONDS_BETWEEN_TABLES or done == study.n_cells:
                if study is not grid and done:
                    latest = study.table()
                    thresholds = (
                        latest if before is None else pd.concat([latest, before]).drop_duplicates([*axes, "measure"])
                    )
                    notes += latest.attrs["notes"]
                table = grid.table()
                status = f"{name} {min(done + 1, study.n_cells):,} of {study.n_cells:,}"
                said = tuple(dict.fromkeys([*table.attrs["notes"], *notes]))
                picture, made = Picture(table, thresholds, status, (finished + done) / total, said), time.monotonic()
            yield picture
            done = next(cells, None)
        finished += study.n_cells


def _too_costly_to_measure(search: Sweep, limits: Limits, own: Network | None) -> str:
    for point in search.points:
        slowest = 1 / CaseCourse(model := point.uncalibrated_model(), model.table).longest_stay
        try:
            steps = math.ceil(min(_STAYS_IN_A_RUN / slowest, 10**9))
            limits._hold("steps", steps, "steps")
            limits._hold("work", _RUNS_OF_A_SEARCH * search.n_cells * sum(size_of(point, own)), "units of work")
        except ValueError as refusal:
            return str(refusal)
    return ""
