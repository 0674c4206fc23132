"""What is to be fitted, and data sets simulated for it."""

import contextlib
import functools
import math
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from epicore._base import Advice, Floats, generator, next_seed
from epicore.experiment import OBSERVATION_KEYS, Observation
from epicore.model import ByTime, Intervention
from epicore.network import Network
from epicore.reproduction import is_measured, rough_transmission
from epicore.scenario import Fetched, Scenario
from epicore.simulation import Fork, PairedEngine, Runs, run_scenario, run_whole
from epicore.studies.sweeps import Cell, executed
from ._data import CountSeries, noisy
from ._drift import Drift
from ._linear import fine_features
from ._matching import features_of
from ._observed import Stream
from ._priors import PRIORS, Prior, setting_name

RUNS = 16  # For each draw of the settings. Setting one up costs about as much as these.
_FIXED_SEEDS = ("network", "shuffle", "weights", "vaccination")


class Simulated(NamedTuple):
    """A row for each run."""

    scores: Floats
    offsets: Floats  # Its features, less those of the observed counts.
    sizes: Floats  # Its counts in all, as a multiple of the observed.
    curves: Floats  # (run, curve, report): the counts to expect in each stream, unless other curves were asked for.


# From the runs of one draw, (curve, run, report) from step 0 of the counts.
Curves = Callable[[Runs, Scenario], np.ndarray]


class Past(NamedTuple):
    """An outbreak that matches the counts: up to the last of them, it is this one of the scenario's paired runs."""

    settings: dict[str, Any]
    scenario: Scenario
    run: int


class Problem(NamedTuple):
    """A row of *scores* has one for each prior, and then the logarithm of each knot of the drift."""

    scenario: Scenario  # It says how the first stream was observed, as far as that does not.
    streams: tuple[Stream, ...]
    priors: Mapping[str, Prior]
    seed: int
    drift: Drift | None = None
    is_linear: bool = False  # Whether it is solved as in `_linear`, and not as in `_matching`.

    @property
    def measure(self) -> str:
        return self.streams[0].measure

    @property
    def observed(self) -> CountSeries:
        return self.streams[0].observed

    @property
    def last_time(self) -> float:
        return max(float(stream.observed.times[-1]) for stream in self.streams)

    @property
    def now(self) -> int:
        """The first whole step that is not before the last count."""
        return math.ceil(self.last_time)

    @property
    def n_knots(self) -> int:
        return self.drift.n_knots(self.now) if self.drift else 0

    def stream(self, name: str) -> Stream:
        return next(each for each in self.streams if each.name == name)

    def declaration(self, key: str) -> Any:
        return own_names(self.streams, self.scenario).get(key) or self.scenario.declaration(key)

    def settings(self, scores: Floats) -> dict[str, Floats]:
        return {key: prior.values(scores[:, place]) for place, (key, prior) in enumerate(self.priors.items())}

    def points(self, scores: Floats) -> list[dict[str, Any]]:
        """The settings of each row, with the forcing that its knots make."""
        settings = self.settings(scores)
        points = [{key: column[row].item() for key, column in settings.items()} for row in range(len(scores))]
        for point, logs in zip(points, scores[:, len(settings) :], strict=True):
            if self.drift:
                point["forcing"] = self.drift.forcing(logs, point.get("lead", self.scenario.lead or 0))
        return points

    def of_scenario(self, point: Mapping[str, Any]) -> dict[str, Any]:
        """Without the names that only the streams know."""
        own = own_names(self.streams, self.scenario)
        return {key: value for key, value in point.items() if key not in own}

    def continued(self, scores: Floats, steps: int, rng: np.random.Generator) -> Floats:
        """With knots up to this step."""
        if self.drift is None:
            return scores
        settings, logs = np.hsplit(scores, [len(self.priors)])
        return np.hstack([settings, self.drift.continued(logs, steps, rng)])

    def observing_in(self, scores: Floats, stream: Stream, key: str) -> Floats:
        """The stream's "reporting" or "dispersion", for each row of `scores`."""
        value, settings = getattr(stream, key), self.settings(scores)
        if value is None and stream.name == self.streams[0].name:
            value = key if key in settings else getattr(self.scenario, key)
        if value in settings:
            return settings[value]
        return np.full(len(scores), self.scenario.parameters.get(value, value) or getattr(Observation(""), key))

    def scenario_of(
        self, point: Mapping[str, Any], seed: int, steps: int, added: tuple[Intervention, ...] = ()
    ) -> Scenario:
        """Of one draw of the settings, up to this step of the counts."""
        keys: dict[str, Any] = {f"{purpose}_seed": self.scenario.seed_of(purpose) for purpose in _FIXED_SEEDS}
        keys |= {"runs": RUNS, "reports_per_step": self.observed.per_step if self.observed.per_step > 1 else None}
        keys |= {"steps": steps + point.get("lead", self.scenario.lead or 0), "seed": seed}
        keys = self.of_scenario(point) | keys
        if self.drift and self.scenario.forcing is not None:
            added = (_scaling(keys.pop("forcing")), *added)
        with _naming(point):
            return with_settings(self.scenario, keys, added)

    def with_drift(self, scenario: Scenario, factor: ByTime) -> Scenario:
        """The factor becomes its forcing; or, where the fitted scenario has one, an intervention that multiplies it."""
        if self.scenario.forcing is None:
            return scenario.replace(forcing=factor)
        if _scaling(factor) in scenario.interventions:
            return scenario
        return scenario.replace(interventions=[*scenario.interventions, _scaling(factor)])

    def past(self, scores: Floats, place: tuple[int, ...], number: int, network: Callable[[Scenario], Network]) -> Past:
        """The outbreak of this `number` among those that `simulate` made, when it was asked for `paired` ones."""
        row, run = divmod(number, RUNS)
        [point] = self.points(scores[[row]])
        scenario = self.scenario_of(point, next_seed(self.seed, 1, *place) + row, self.now)
        settings = {key: point[key] for key in self.priors}
        return Past(settings, calibrated(scenario, network(scenario), tuple(self.of_scenario(settings))), run)

    def simulate(
        self,
        scores: Floats,
        place: tuple[int, ...],
        source: Fetched,
        running: Mapping[str, Any],
        steps: int | None = None,
        others: Curves | None = None,
        added: tuple[Intervention, ...] | None = None,
    ) -> Simulated:
        """`place` picks the random streams. `running` holds `workers`, `cluster` and `progress`.

        If interventions are `added`, even none, the runs are paired, and up to `now` are the same whatever those are.
        """
        steps, points = self.now if steps is None else steps, self.points(scores)
        first_seed = next_seed(self.seed, 1, *place)
        cells = (
            Cell((row, 0), self.scenario_of(point, first_seed + row, steps, added or ()), source)
            for row, point in enumerate(points)
        )
        work = functools.partial(
            _curves,
            streams=self.streams,
            points={first_seed + row: {key: point[key] for key in self.priors} for row, point in enumerate(points)},
            others=others,
            fork=None if added is None else (self.now, len(added)),
        )
        found: dict[int, np.ndarray] = {}
        with contextlib.closing(executed(work, cells, len(scores), running["workers"], running["cluster"])) as done:  # type: ignore[type-var]
            for (row, _), own in done:
                found[row] = own.swapaxes(0, 1)
                running["progress"]()
        curves = np.concatenate([found.pop(row) for row in range(len(scores))])
        scores = scores[:, : len(self.priors) + self.n_knots].repeat(RUNS, axis=0)
        rng, offsets, totals = generator(self.seed, "study", 2, *place), [], np.zeros(len(scores))
        observed_total = 0.0
        for number, stream in enumerate(self.streams):
            observed = stream.observed
            expected = observed.independent(curves[:, number, observed.reports].astype(np.float64), stream.measure)
            counts = noisy(rng, expected * stream.shares(), self.observing_in(scores, stream, "dispersion"))
            own = observed.independent(np.array([observed.counts]), stream.measure)
            offsets.append(self._features(counts, stream) - self._features(own, stream))
            totals, observed_total = totals + counts.sum(axis=1), observed_total + own.sum()
        kept = curves if others is None else curves[:, len(self.streams) :]
        return Simulated(scores, np.hstack(offsets), (totals + 1) / (observed_total + 1), kept)

    def _features(self, counts: Floats, stream: Stream) -> Floats:
        noises = ("dispersion", "reporting", self.scenario.reporting, stream.dispersion, stream.reporting)
        rough = not self.priors.keys().isdisjoint(noises)
        if self.is_linear:
            return fine_features(counts, stream.shares(), self.n_knots, rough)
        return features_of(counts, rough)


def _scaling(factor: ByTime) -> Intervention:
    return Intervention("scale_transmission", factor=factor)


def own_names(streams: Iterable[Stream], scenario: Scenario) -> dict[str, Any]:
    """The streams' names for numbers that the scenario does not have, with the rules of each."""
    names = {name: rules for stream in streams for name, rules in stream.names().items()}
    return {name: rules for name, rules in names.items() if name not in scenario.parameters}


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
        values = [part for key in point if key != "forcing" for part in (setting_name(key), f" = {point[key]:.4g}, ")]
        raise ValueError(Advice("the ", PRIORS, " allow ", *values, "where this cannot run: ", str(error))) from None


def later(intervention: Intervention, shift: int) -> Intervention | None:
    """None if it is then over before the first cases."""
    times = {key: max(time + shift, 0) for key in ("start", "end") if (time := getattr(intervention, key)) is not None}
    return None if times.get("end") == 0 else intervention.replace(**times)


def calibrated(scenario: Scenario, network: Network, varied: tuple[str, ...]) -> Scenario:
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
    streams: tuple[Stream, ...],
    points: Mapping[int, Mapping[str, Any]],
    others: Curves | None,
    fork: tuple[int, int] | None,
    workers: int,
) -> np.ndarray:
    """The counts to expect in each stream, and then the `others`.

    `points` holds the settings of each draw, by its seed. `fork` is a step, and how many interventions are added there.
    """
    point, own = points[scenario.seed], own_names(streams, scenario)
    with _naming(point):
        scenario = calibrated(scenario, network, tuple(key for key in point if key not in own))
        if fork is None:
            runs = run_scenario(scenario, network, workers=1)
        else:
            experiment = scenario.experiment(network)
            split = Fork(fork[0] + (scenario.lead or 0), len(experiment.interventions) - fork[1])
            runs = run_whole(PairedEngine(experiment, scenario.runs, split), scenario, workers=1)
        usual, curves = scenario.observation, []
        for stream, people in zip(streams, _counted_among(runs, streams), strict=True):
            seen = stream.observation(usual, {**scenario.parameters, **point})
            curves.append(stream.observed.expected(people.series(stream.measure), seen))
            usual = Observation("", lead=usual.lead)
    return np.array([*curves, *(others(runs, scenario) if others else ())], np.float32)


def _counted_among(runs: Runs, streams: tuple[Stream, ...]) -> list[Any]:
    """For each stream, the runs or its group in them."""
    wanted: dict[str, dict[str, None]] = {}
    for attribute, value in filter(None, (stream.group for stream in streams)):
        wanted.setdefault(attribute, {})[value] = None
    found = {attribute: runs.split(attribute, bands=[*values]) for attribute, values in wanted.items()}
    for attribute, values in wanted.items():
        for value in values.keys() - found[attribute].keys():
            raise ValueError(f"no node's {attribute} is {value}; count a group that has members")
    return [found[stream.group[0]][stream.group[1]] if stream.group else runs for stream in streams]
