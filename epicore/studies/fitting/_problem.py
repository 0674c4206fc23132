"""What is to be fitted, and data sets simulated for it."""

import contextlib
import functools
import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from epicore._base import Advice, Floats, generator, next_seed
from epicore.experiment import OBSERVATION_KEYS
from epicore.model import Intervention
from epicore.network import Network
from epicore.reproduction import is_measured, rough_transmission
from epicore.scenario import Fetched, Scenario
from epicore.simulation import run_scenario
from epicore.studies.sweeps import Cell, executed
from ._data import CountSeries, noisy
from ._matching import features_of
from ._priors import PRIORS, Prior, setting_name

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
    scenario: Scenario  # It says how the counts were observed.
    observed: CountSeries
    priors: Mapping[str, Prior]
    seed: int

    @property
    def measure(self) -> str:
        return self.scenario.observation.measure

    def settings(self, scores: Floats) -> dict[str, Floats]:
        return {key: prior.values(column) for (key, prior), column in zip(self.priors.items(), scores.T, strict=True)}

    def observing_in(self, scores: Floats, key: str) -> Floats:
        """The "reporting" or the "dispersion", for each row of `scores`."""
        for name in self.priors.keys() & {key, getattr(self.scenario, key)}:
            return self.settings(scores)[name]
        return np.full(len(scores), getattr(self.scenario.observation, key))

    def simulate(
        self,
        scores: Floats,
        place: tuple[int, ...],
        source: Fetched,
        running: Mapping[str, Any],
        steps: int | None = None,
        measure: str | None = None,
        added: tuple[Intervention, ...] = (),
    ) -> Simulated:
        """`place` picks the random streams. `running` holds `workers`, `cluster` and `progress`."""
        observed, settings = self.observed, self.settings(scores)
        steps = math.ceil(observed.times[-1]) if steps is None else steps
        fixed = {f"{purpose}_seed": self.scenario.seed_of(purpose) for purpose in _FIXED_SEEDS}
        fixed |= {"runs": RUNS, "reports_per_step": observed.per_step if observed.per_step > 1 else None}  # type: ignore[dict-item]
        first_seed = next_seed(self.seed, 1, *place)

        def cell(row: int) -> Cell:
            point = {key: column[row].item() for key, column in settings.items()}
            length = steps + point.get("lead", self.scenario.lead or 0)
            with _naming(point):
                keys = point | fixed | {"steps": length, "seed": first_seed + row}
                return Cell((row, 0), with_settings(self.scenario, keys, added), source)

        measures = tuple(dict.fromkeys((self.measure, measure or self.measure)))
        work = functools.partial(_curves, observed=observed, measures=measures, varied=tuple(settings))
        cells = map(cell, range(len(scores)))
        curves = np.empty((len(measures), len(scores), RUNS, steps * observed.per_step + 1), np.float32)
        with contextlib.closing(executed(work, cells, len(scores), running["workers"], running["cluster"])) as done:  # type: ignore[type-var]
            for (row, _), found in done:
                curves[:, row] = found
                running["progress"]()
        scores, curves = scores.repeat(RUNS, axis=0), curves.reshape(len(measures), -1, curves.shape[-1])
        expected = observed.independent(curves[0][:, observed.reports].astype(np.float64), self.measure)
        counts = noisy(generator(self.seed, "study", 2, *place), expected, self.observing_in(scores, "dispersion"))
        rough = not self.priors.keys().isdisjoint(("dispersion", "reporting", self.scenario.reporting))
        own = features_of(observed.independent(np.array([observed.counts]), self.measure), rough)
        return Simulated(scores, features_of(counts, rough) - own, curves[-1])


def with_settings(scenario: Scenario, point: Mapping[str, Any], added: tuple[Intervention, ...] = ()) -> Scenario:
    """Whatever the new lead, the scenario's interventions keep their place among the counts.

    Those that are `added` are timed from step 0 of the counts.
    """
    changed = scenario.replace(**point, **{"r0": None} if "transmission" in point else {})
    lead, before = changed.lead or 0, scenario.lead or 0
    if not added and (lead == before or not changed.interventions):
        return changed
    own = [_later(each, lead - before) for each in changed.interventions]
    return changed.replace(interventions=[*filter(None, [*own, *(_later(each, lead) for each in added)])])


@contextlib.contextmanager
def _naming(point: Mapping[str, Any]) -> Any:
    try:
        yield
    except ValueError as error:
        values = [part for key, value in point.items() for part in (setting_name(key), f" = {value:.4g}, ")]
        raise ValueError(Advice("the ", PRIORS, " allow ", *values, "where this cannot run: ", str(error))) from None


def _later(intervention: Intervention, shift: int) -> Intervention | None:
    """None if it is then over before the first cases."""
    times = {key: max(time + shift, 0) for key in ("start", "end") if (time := getattr(intervention, key)) is not None}
    return None if times.get("end") == 0 else intervention.replace(**times)


def _calibrated(scenario: Scenario, network: Network, varied: tuple[str, ...]) -> Scenario:
    """Where each draw has a model of its own, measuring its R₀ in full would cost far more than its runs.

    It is measured on as many cases as those can have, so its error stays well below what one outbreak can tell.
    """
    shares_a_model = all(
        key in ("r0", "initial", *OBSERVATION_KEYS) or key.startswith("interventions.") for key in varied
    )
    if shares_a_model or scenario.wanted_r0 is None or not is_measured(network):
        return scenario
    transmission = rough_transmission(
        network, scenario.uncalibrated_model(), scenario.wanted_r0, RUNS * network.n_nodes
    )
    return scenario.replace(transmission=transmission, r0=None)


def _curves(
    scenario: Scenario,
    network: Network,
    *,
    observed: CountSeries,
    measures: tuple[str, ...],
    varied: tuple[str, ...],
    workers: int,
) -> np.ndarray:
    """The counts to expect of the first of the `measures`, and the true values of any other."""
    with _naming({key: scenario.parameters.get(key) or getattr(scenario, key) for key in varied if "." not in key}):
        runs = run_scenario(_calibrated(scenario, network, varied), network, workers=1)
    seen = scenario.observation
    observations = [seen, *(seen._replace(measure=measure, reporting=1.0, delay=None) for measure in measures[1:])]
    return np.array([observed.expected(runs.series(each.measure), each) for each in observations], np.float32)
