"""What is to be fitted, and data sets simulated for it."""

import contextlib
import functools
import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from epicore._base import Floats, generator, next_seed
from epicore.model import Intervention
from epicore.network import Network
from epicore.scenario import SOURCE_KEYS, Scenario, Source
from epicore.simulation import run_scenario
from epicore.studies.sweeps import Cell, executed, scenario_at
from ._data import Observed, noisy, series_of
from ._matching import features_of
from ._priors import OBSERVING, Prior

RUNS = 16  # For each draw of the settings. Setting one up costs about as much as these.
WIDER = 2.5  # A proposal's variance, as a multiple of the estimate's.
_FIXED_SEEDS = ("network", "shuffle", "weights", "vaccination")


class Proposal(NamedTuple):
    """A normal distribution of scores."""

    mean: Floats
    covariance: Floats

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        return self.mean + rng.standard_normal((count, len(self.mean))) @ np.linalg.cholesky(self.covariance).T

    def density(self, scores: Floats) -> Floats:
        """Relative to the prior's."""
        centred = scores - self.mean
        exponent = (scores**2).sum(axis=1) - (centred @ np.linalg.inv(self.covariance) * centred).sum(axis=1)
        return np.exp(exponent / 2) / math.sqrt(np.linalg.det(self.covariance))


class Simulated(NamedTuple):
    """A row for each run."""

    scores: Floats
    offsets: Floats  # Its features, less those of the observed counts.
    curves: Floats  # At every report: the count to expect or, for a measure that was not observed, the true one.


class Problem(NamedTuple):
    scenario: Scenario
    observed: Observed
    priors: Mapping[str, Prior]
    observing: Mapping[str, float]  # The values of those that are not varied.
    seed: int

    def settings(self, scores: Floats) -> dict[str, Floats]:
        return {key: prior.values(column) for (key, prior), column in zip(self.priors.items(), scores.T, strict=True)}

    def observing_in(self, scores: Floats, key: str) -> Floats:
        return self.settings(scores)[key] if key in self.priors else np.full(len(scores), self.observing[key])

    def at(self, point: Mapping[str, Any], steps: int, added: tuple[Intervention, ...] = (), **keys: Any) -> Scenario:
        """The scenario with these settings, up to the data's step `steps`. Its own step 0 is earlier by the lead."""
        lead, per_step = point.get("lead", self.observing["lead"]), self.observed.per_step
        keys |= {"steps": steps + lead, "reports_per_step": per_step if per_step > 1 else None}
        if self.scenario.r0 is not None and "transmission" in point:
            keys["r0"] = None
        scenario = scenario_at(self.scenario, {key: point[key] for key in point if key not in OBSERVING} | keys)
        if added or (lead and scenario.interventions):
            moved = [_later(each, lead) for each in (*scenario.interventions, *added)]
            scenario = scenario.replace(interventions=moved)
        return scenario

    def source(self, network: Source) -> Network | None:
        """A network from a file or from memory is fetched once, so that no worker needs the file."""
        if self.scenario.network in SOURCE_KEYS:
            return self.scenario.source_network(network)
        if network is not None and not callable(network):
            self.scenario.source_network(network)  # Refuses one that the scenario does not name.
        return None

    def simulate(
        self,
        scores: Floats,
        place: tuple[int, ...],
        source: Network | None,
        running: Mapping[str, Any],
        steps: int | None = None,
        measure: str | None = None,
        added: tuple[Intervention, ...] = (),
    ) -> Simulated:
        """`place` picks the random streams. `running` holds `workers`, `cluster` and `progress`."""
        observed, settings = self.observed, self.settings(scores)
        steps = math.ceil(observed.times[-1]) if steps is None else steps
        fixed = {f"{purpose}_seed": self.scenario.seed_of(purpose) for purpose in _FIXED_SEEDS}
        first_seed = next_seed(self.seed, 1, *place)

        def cell(row: int) -> Cell:
            point = {key: column[row].item() for key, column in settings.items()}
            with _naming(point):
                return Cell((row, 0), self.at(point, steps, added, **fixed, runs=RUNS, seed=first_seed + row), source)

        measures = tuple(dict.fromkeys((observed.measure, measure or observed.measure)))
        work = functools.partial(_curves, observed=observed, measures=measures, steps=steps, varied=tuple(settings))
        cells = map(cell, range(len(scores)))
        curves = np.empty((len(measures), len(scores), RUNS, steps * observed.per_step + 1), np.float32)
        with contextlib.closing(executed(work, cells, len(scores), running["workers"], running["cluster"])) as done:  # type: ignore[type-var]
            for (row, _), found in done:
                curves[:, row] = found
                running["progress"]()

        scores, curves = scores.repeat(RUNS, axis=0), curves.reshape(len(measures), -1, curves.shape[-1])
        curves[0] *= self.observing_in(scores, "reporting")[:, None]
        expected = observed.independent(curves[0][:, observed.reports].astype(np.float64))
        counts = noisy(generator(self.seed, "study", 2, *place), expected, self.observing_in(scores, "dispersion"))
        rough = not self.priors.keys().isdisjoint(("dispersion", "reporting"))
        own = features_of(observed.independent(np.array([observed.counts])), rough)
        return Simulated(scores, features_of(counts, rough) - own, curves[-1])


@contextlib.contextmanager
def _naming(point: Mapping[str, Any]) -> Any:
    try:
        yield
    except ValueError as error:
        values = ", ".join(f"{key} = {value:.4g}" for key, value in point.items())
        raise ValueError(f"the priors allow {values}, where this cannot run: {error}") from None


def _later(intervention: Intervention, lead: int) -> Intervention:
    times = {key: getattr(intervention, key) for key in ("start", "end")}
    return intervention.replace(**{key: time + lead for key, time in times.items() if time is not None})


def _curves(
    scenario: Scenario,
    network: Network,
    *,
    observed: Observed,
    measures: tuple[str, ...],
    steps: int,
    varied: tuple[str, ...],
    workers: int,
) -> np.ndarray:
    with _naming({key: getattr(scenario, key) for key in varied if key.isidentifier() and key not in OBSERVING}):
        runs = run_scenario(scenario, network, workers=1)
    series = [observed.over_periods(series_of(runs, measure), measure) for measure in measures]
    return np.array(series, np.float32)[:, :, -steps * observed.per_step - 1 :]
