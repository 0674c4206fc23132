"""What is to be fitted, and data sets simulated for it."""

import contextlib
import functools
import math
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from epicore._base import Advice, Floats, generator, next_seed
from epicore.experiment import OBSERVATION_KEYS
from epicore.model import Intervention
from epicore.network import Network
from epicore.reproduction import is_measured, rough_transmission
from epicore.scenario import Fetched, Scenario
from epicore.simulation import Fork, PairedEngine, run_scenario, run_whole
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


class Past(NamedTuple):
    """An outbreak that matches the counts: up to the last of them, it is this one of the scenario's paired runs."""

    settings: dict[str, Any]
    scenario: Scenario
    run: int


class Problem(NamedTuple):
    scenario: Scenario  # It says how the counts were observed.
    observed: CountSeries
    priors: Mapping[str, Prior]
    seed: int

    @property
    def measure(self) -> str:
        return self.scenario.observation.measure

    @property
    def now(self) -> int:
        """The first whole step that is not before the last count."""
        return math.ceil(self.observed.times[-1])

    def settings(self, scores: Floats) -> dict[str, Floats]:
        return {key: prior.values(column) for (key, prior), column in zip(self.priors.items(), scores.T, strict=True)}

    def observing_in(self, scores: Floats, key: str) -> Floats:
        """The "reporting" or the "dispersion", for each row of `scores`."""
        for name in self.priors.keys() & {key, getattr(self.scenario, key)}:
            return self.settings(scores)[name]
        return np.full(len(scores), getattr(self.scenario.observation, key))

    def scenario_of(
        self, point: Mapping[str, Any], seed: int, steps: int, added: tuple[Intervention, ...] = ()
    ) -> Scenario:
        """Of one draw of the settings, up to this step of the counts."""
        keys: dict[str, Any] = {f"{purpose}_seed": self.scenario.seed_of(purpose) for purpose in _FIXED_SEEDS}
        keys |= {"runs": RUNS, "reports_per_step": self.observed.per_step if self.observed.per_step > 1 else None}
        keys |= {"steps": steps + point.get("lead", self.scenario.lead or 0), "seed": seed}
        with _naming(point):
            return with_settings(self.scenario, {**point, **keys}, added)

    def past(self, scores: Floats, place: tuple[int, ...], number: int, network: Callable[[Scenario], Network]) -> Past:
        """The outbreak of this `number` among those that `simulate` made, when it was asked for `paired` ones."""
        row, run = divmod(number, RUNS)
        point = {key: column[row].item() for key, column in self.settings(scores).items()}
        scenario = self.scenario_of(point, next_seed(self.seed, 1, *place) + row, self.now)
        return Past(point, _calibrated(scenario, network(scenario), tuple(point)), run)

    def simulate(
        self,
        scores: Floats,
        place: tuple[int, ...],
        source: Fetched,
        running: Mapping[str, Any],
        steps: int | None = None,
        measure: str | None = None,
        added: tuple[Intervention, ...] | None = None,
    ) -> Simulated:
        """`place` picks the random streams. `running` holds `workers`, `cluster` and `progress`.

        If interventions are `added`, even none, the runs are paired, and up to `now` are the same whatever those are.
        """
        observed, settings = self.observed, self.settings(scores)
        steps = self.now if steps is None else steps
        first_seed = next_seed(self.seed, 1, *place)

        def cell(row: int) -> Cell:
            point = {key: column[row].item() for key, column in settings.items()}
            return Cell((row, 0), self.scenario_of(point, first_seed + row, steps, added or ()), source)

        measures = tuple(dict.fromkeys((self.measure, measure or self.measure)))
        work = functools.partial(
            _curves,
            observed=observed,
            measures=measures,
            varied=tuple(settings),
            n_added=None if added is None else len(added),
        )
        cells = map(cell, range(len(scores)))
        curves: np.ndarray = np.empty((len(measures), len(scores), RUNS, steps * observed.per_step + 1), np.float32)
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
    own = [later(each, lead - before) for each in changed.interventions]
    return changed.replace(interventions=[*filter(None, [*own, *(later(each, lead) for each in added)])])


def goes_by_notice(scenario: Scenario) -> bool:
    """Whether it acts on cases that are noticed without a test. Any test that is added puts an end to that."""
    own = scenario.interventions
    return any(each.uses_detection for each in own) and not any(each.effect.testing for each in own)


def in_the_future(policy: Iterable[Intervention], now: int, scenario: Scenario) -> tuple[Intervention, ...]:
    """With `now` as the start of those that have none. To act earlier would change the past that was observed."""
    future = []
    for each in policy:
        if (each.start is not None and each.start < now) or (each.end is not None and each.end <= now):
            raise ValueError(f"“{each.title}” is added after the last count, so it starts at step {now:,} or later")
        if each.effect.testing and goes_by_notice(scenario):
            raise ValueError(
                f"with “{each.title}” only a test would detect a case, in the past too; fit a scenario that has a test "
                "of its own"
            )
        is_triggered = each.start_prevalence is not None or each.start_cases is not None
        future.append(each if is_triggered or each.start is not None else each.replace(start=now))
    return tuple(future)


@contextlib.contextmanager
def _naming(point: Mapping[str, Any]) -> Any:
    try:
        yield
    except ValueError as error:
        values = [part for key, value in point.items() for part in (setting_name(key), f" = {value:.4g}, ")]
        raise ValueError(Advice("the ", PRIORS, " allow ", *values, "where this cannot run: ", str(error))) from None


def later(intervention: Intervention, shift: int) -> Intervention | None:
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
    n_added: int | None,
    workers: int,
) -> np.ndarray:
    """The counts to expect of the first of the `measures`, and the true values of any other."""
    with _naming({key: scenario.parameters.get(key) or getattr(scenario, key) for key in varied if "." not in key}):
        scenario = _calibrated(scenario, network, varied)
        if n_added is None:
            runs = run_scenario(scenario, network, workers=1)
        else:
            experiment = scenario.experiment(network)
            fork = Fork(math.ceil(observed.times[-1]) + (scenario.lead or 0), len(experiment.interventions) - n_added)
            runs = run_whole(PairedEngine(experiment, scenario.runs, fork), scenario, workers=1)
    seen = scenario.observation
    observations = [seen, *(seen._replace(measure=measure, reporting=1.0, delay=None) for measure in measures[1:])]
    return np.array([observed.expected(runs.series(each.measure), each) for each in observations], np.float32)
