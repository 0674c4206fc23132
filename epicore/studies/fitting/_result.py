"""`Fit`: what the data say of the settings, and of what comes next."""

from __future__ import annotations

import copy
import functools
import itertools
import json
import math
from collections.abc import Callable, Hashable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import param

import epicore
from epicore._base import (
    Advice,
    AnyPath,
    Floats,
    InCode,
    check,
    counted,
    declarations,
    declare,
    generator,
    later_package,
    pd,
    require_memory,
    write_file,
)
from epicore.experiment import NEW, OBSERVATION_KEYS, Observation, checked_measure
from epicore.model import Intervention, intervention_tuple
from epicore.network import Network
from epicore.scenario import Fetched, Scenario, Source
from epicore.simulation import Runs
from epicore.stored import FORMATS, upgraded
from epicore.studies.sweeps import axis_name
from ._bands import BAND, Outbreaks, as_counted, band_table, matching_outbreaks, moved_outbreaks, time_columns
from ._data import MOST_REPORTS
from ._drift import Drift
from ._forecast import LEVEL, Forecast
from ._linear import closest
from ._matching import Proposal, matched, strangeness
from ._observed import Stream, stored_stream
from ._priors import PRIOR, PRIORS, Prior, setting_name
from ._problem import RUNS, Curves, Past, Problem, in_the_future, with_settings
from ._renewal import renewal_curves, steps_for_intervals

_FORECAST_DRAWS = 800
_LINEAR_DRAWS = 200  # None is wasted, as they come from the estimate itself.
RUNS_PER_FORECAST = RUNS * _FORECAST_DRAWS
_FEWEST_CASES = 1.0  # Of those behind an Rt. With fewer, one new case would make it look huge.
_WIDER = 2.5  # The variance of a forecast's draws, as a multiple of the estimate's.
_MOST_BYTES = 2**24
_STEPS = declare(param.Integer, 1, "", "", bounds=(1, 10**6))


class Checks(NamedTuple):
    converged: bool
    plausible: bool  # Whether the model makes data like the observed.
    effective: float  # The effective sample size: how many independent draws would be as informative.
    rounds: int
    runs: int

    @property
    def draws(self) -> int:
        """In each round."""
        return self.runs // self.rounds // RUNS


class Fit:
    """The result of `fit`.

    `samples` holds equally weighted draws of the settings. `table` is as a `Forecast`'s, over the observed steps, and
    `tables` has one for each series, by name. `priors` can be given to another `fit` as `vary`.
    """

    def __init__(
        self, problem: Problem, scores: Floats, bands: Sequence[Floats], checks: Checks, source: Fetched | None
    ) -> None:
        self.problem, self._scores, self._bands, self.checks, self.source = problem, scores, bands, checks, source
        self.measure, self.seed, self.converged = problem.measure, problem.seed, checks.converged
        self.priors, self.changing = dict(problem.priors), problem.drift and problem.drift.every
        self.samples = pd.DataFrame(problem.settings(scores))
        both = zip(problem.streams, bands, strict=True)
        self.tables = {stream.name: band_table(problem, stream, band) for stream, band in both}
        self.table = self.tables[problem.streams[0].name]
        self._rt: Floats | None = None

    @property
    def estimate(self) -> dict[str, float]:
        """Each setting's median, to three digits, or more where it is known that well."""
        return {key: _rounded_median(values.to_numpy()) for key, values in self.samples.items()}

    @property
    def scenario(self) -> Scenario:
        """The scenario with its `estimate`, and with how its first series was observed."""
        scenario, first = self.applied_to(self.problem.scenario), self.problem.streams[0]
        seen = first.observation(scenario.observation, {**scenario.parameters, **self.estimate})
        keys = [key for key in ("reporting", "delay", "dispersion") if getattr(first, key) is not None]
        return scenario.replace(**{key: getattr(seen, key) for key in keys})

    def applied_to(self, scenario: Scenario) -> Scenario:
        """Another scenario with the `estimate`. With a new lead, its interventions keep their place among the counts.

        Transmission that was `changing` becomes its forcing, or one more intervention if the fitted one had a forcing.

        Args:
            scenario: One that has the estimated settings.
        """
        scenario, per_step = (
            with_settings(scenario, self.problem.of_scenario(self.estimate)),
            self.problem.observed.per_step,
        )
        scenario = self._with_drift(scenario)
        if (scenario.reports_per_step or 1) % per_step:  # Or else its runs could not be set beside the counts.
            return scenario.replace(reports_per_step=per_step)
        return scenario

    def _with_drift(self, scenario: Scenario) -> Scenario:
        if not (drift := self.problem.drift):
            return scenario
        forcing = drift.forcing(np.median(self._scores[:, len(self.priors) :], axis=0), scenario.lead or 0)
        points = [(time, float(f"{factor:.3g}")) for time, factor in forcing.points]
        return self.problem.with_drift(scenario, forcing.replace(points=points))

    def summary(self, level: float = 0.9) -> pd.DataFrame:
        """For each setting: its mean, sd and median, and the interval that holds this `level` of the samples."""
        tail = (1 - check("level", LEVEL, level)) / 2
        ends = self.samples.quantile([0.5, tail, 1 - tail]).set_axis(["median", "low", "high"])
        return pd.concat([self.samples.agg(["mean", "std"]).set_axis(["mean", "sd"]), ends]).T.rename_axis("setting")

    @property
    def notes(self) -> list[str]:
        """Each reason to doubt the estimate, in a sentence."""
        checks, names, notes = self.checks, [*map(setting_name, self.samples)], list[str]()
        if not checks.plausible:
            cause = (
                "The model cannot produce these data: no simulated outbreak came close to them, so do not trust the "
            )
            more = InCode(
                "vary more settings (such as lead or reporting), or change the model.",
                "estimate more settings, or check “They count”, the number of nodes and the model.",
            )
            return [Advice(cause, "estimate. Widen the ", PRIORS, ", ", more)]
        if not checks.converged:
            cause = f"The fit has not converged after {counted(checks.rounds, 'round')}"
            evidence = InCode(f", with an effective sample size of {checks.effective:,.0f}")
            notes.append(Advice(cause, evidence, ". Allow more rounds or more draws, or narrow the ", PRIORS, "."))
        scores = self._scores[:, : len(names)]
        means, sds = scores.mean(axis=0), scores.std(axis=0)
        at_an_end = (scores * np.sign(means) > 2).mean(axis=0)  # The prior has 2% there.
        for key, name, mean, sd, share in zip(self.samples, names, means, sds, at_an_end, strict=True):
            if sd > 0.8 and abs(mean) < 0.6:
                notes.append(Advice("The data say little about ", name, InCode(" beyond its prior"), "."))
            elif key.partition("_")[0] == "dispersion" and mean > 0:
                continue  # The noise is as small as Poisson's, which no wider range would change.
            elif share > 0.1 and self._can_go_no_further(key, upwards=mean > 0):
                end = f" is near the {'most' if mean > 0 else 'least'} that it can be; check the other settings."
                notes.append(Advice("The estimate of ", name, end))
            elif share > 0.1:
                end = f" is at the {'upper' if mean > 0 else 'lower'} end of its "
                notes.append(Advice("The estimate of ", name, end, PRIOR, "; widen that."))
        ranks = pd.DataFrame(scores).corr("spearman").to_numpy()
        for one, other in itertools.combinations(range(len(names)), 2):
            if abs(ranks[one, other]) > 0.85 and min(sds[one], sds[other]) > 0.25:
                cause = Advice("The data cannot tell ", names[one], " and ", names[other], " apart")
                evidence = InCode(f" (their rank correlation is {ranks[one, other]:.2f})")
                cure = ": only a combination is known. Fix one, or give it a narrower "
                notes.append(Advice(cause, evidence, cure, PRIOR, "."))
        return notes

    def _can_go_no_further(self, key: str, *, upwards: bool) -> bool:
        """Whether the prior ends where the setting's own values do, so that it cannot be widened."""
        low, high = self.priors[key].values(np.array([-4.0, 4.0]))
        least, most = self.problem.declaration(key).bounds or (None, None)
        end, bound = (high, most) if upwards else (low, least)
        # A range of rates that spans powers of ten can always be widened towards 0.
        return bound is not None and abs(end - bound) <= (high - low) / (100 if upwards else 10_000)

    def forecast(
        self,
        steps: int,
        *,
        interventions: Sequence[Intervention | Mapping[str, Any]] = (),
        measure: str | None = None,
        network: Source = None,
        workers: int | None = None,
        cluster: Any = None,
    ) -> Forecast:
        """Outbreaks that began as the observed one did, for so many `steps` after its last count, in whole periods.

        `interventions` are added to the scenario's own; they start, or can be set off, from the last count on. The
        outbreaks are the same whatever they are. `measure` is one series, by name, or a measure that was not observed.
        `network`, `workers` and `cluster` are as in `fit`.
        """
        problem, now = self.problem, self.now
        period = max(stream.period or 1 for stream in problem.streams)
        last = now + math.ceil(math.ceil(check("steps", _STEPS, steps) / period - 1e-9) * period - 1e-9)
        if last * problem.observed.per_step >= 2 * MOST_REPORTS:
            raise ValueError(f"a forecast covers at most {2 * MOST_REPORTS:,} reports; ask for fewer steps")
        n_reports = last * problem.observed.per_step * len(problem.streams)
        require_memory(24 * RUNS * self._n_draws * n_reports, "this forecast", "shorten it")
        if measure is not None and measure not in list(self.tables):
            measure = checked_measure(measure, problem.scenario.compartments)
        added = in_the_future(intervention_tuple("interventions", interventions), now, problem.scenario)
        rng, running = generator(self.seed, "study", 4), (self.fetched(network), workers, cluster)
        if measure is not None and measure not in self.tables:
            over = problem.streams[0].period if measure.startswith(NEW) else None
            unseen = Stream(measure, measure, problem.observed, over)
            curves, _ = self._outbreaks(last, functools.partial(_true_values, unseen), added, rng, *running)
            return Forecast(problem, unseen, np.rint(curves[:, 0]), None)
        curves, scores = self._outbreaks(last, None, added, rng, *running)
        series = {
            stream.name: Forecast(problem, stream, *as_counted(problem, stream, curves[:, number], scores, rng))
            for number, stream in enumerate(problem.streams)
        }
        if measure is not None:
            return series[measure]
        first = copy.copy(series[problem.streams[0].name])
        first.series = series
        return first

    def _outbreaks(
        self,
        last: int,
        others: Curves | None,
        added: tuple[Intervention, ...] | None,
        rng: np.random.Generator,
        source: Fetched,
        workers: int | None,
        cluster: Any,
    ) -> Outbreaks:
        problem, running = self.problem, {"workers": workers, "cluster": cluster, "progress": lambda: None}
        pool = problem.simulate(
            problem.continued(self._draws(rng), last, rng), (0, 0), source, running, last, others, added
        )
        if problem.is_linear and self.checks.plausible:
            return moved_outbreaks(pool, self._scores, rng)
        weights = np.ones(len(pool.scores)) if problem.is_linear else 1 / self._proposal.density(pool.scores)
        return matching_outbreaks(pool, weights, rng, self.checks.plausible and strangeness(pool.offsets, rng) < 2)

    @property
    def _n_draws(self) -> int:
        return min(2 * self.checks.draws, _LINEAR_DRAWS) if self.problem.is_linear else _FORECAST_DRAWS

    def _draws(self, rng: np.random.Generator) -> Floats:
        return self._scores[: self._n_draws] if self.problem.is_linear else self._proposal.draw(self._n_draws, rng)

    def transmission(self, level: float = 0.9, *, network: Source = None) -> pd.DataFrame:
        """The model's transmission at each step or date, as `changing` found it: its median `value`, `low` and `high`.

        The scenario's interventions, and any forcing of its own, act on top of it.

        Args:
            level: The share that the interval holds.
            network: As in `fit`. It is needed only where `r0` decides the transmission.
        """
        problem, scores = self.problem, self._scores
        if "transmission" in self.priors:
            first = self.samples["transmission"].to_numpy()
        elif problem.scenario.wanted_r0 is None and "r0" not in self.priors:
            first = np.full(len(scores), problem.scenario.build_model().transmission)
        else:
            scores, built = scores[:_LINEAR_DRAWS], _networks(self.fetched(network))
            pasts = (problem.past(scores, (0, 0), row * RUNS, built).scenario for row in range(len(scores)))
            first = np.array([past.build_model(built(past)).transmission for past in pasts])
        values = first[:, None] * self._factors(scores)
        return self._over_time(values if problem.scenario.clock.continuous else np.minimum(values, 1), level)

    def drift(self) -> pd.DataFrame:
        """As `transmission`, but as a multiple of that at step 0."""
        return self._over_time(self._factors(self._scores), 0.9)

    def _factors(self, scores: Floats) -> Floats:
        per_step, knots = self.problem.observed.per_step, np.arange(self.problem.n_knots + 1) * (self.changing or 1)
        times = np.arange(self.now * per_step + 1) / per_step
        return np.array([np.interp(times, knots, np.exp([0, *logs])) for logs in scores[:, len(self.priors) :]])

    def rt(
        self, level: float = 0.9, *, network: Source = None, workers: int | None = None, cluster: Any = None
    ) -> pd.DataFrame:
        """Rt at each step or date: its median `value`, `low` and `high`. It is missing below one case a step.

        In outbreaks that match the counts, it is the new cases over the earlier ones weighted by the generation
        interval. The first call simulates them, which takes about as long as a forecast.

        Args:
            level: The share that the interval holds.
            network: As in `fit`.
            workers: As in `fit`.
            cluster: As in `fit`.
        """
        check("level", LEVEL, level)
        if self._rt is None:
            last, rng = max(self.now, steps_for_intervals(self.scenario)), generator(self.seed, "study", 6)
            curves, _ = self._outbreaks(last, renewal_curves, None, rng, self.fetched(network), workers, cluster)
            cases, earlier = curves[..., : self.now * self.problem.observed.per_step + 1].swapaxes(0, 1)
            self._rt = np.rint(cases) / np.where(
                earlier * self.problem.observed.per_step >= _FEWEST_CASES, earlier, np.nan
            )
            if not self.problem.scenario.lead and "lead" not in self.priors:
                self._rt[:, 0] = np.nan  # Nobody infected the first cases.
        return self._over_time(self._rt, level)

    def _over_time(self, values: Floats, level: float) -> pd.DataFrame:
        tail, each = (1 - check("level", LEVEL, level)) / 2, pd.DataFrame(values)
        ends = each.quantile([0.5, tail, 1 - tail]).set_axis(["value", "low", "high"]).T
        times = time_columns(self.problem, len(ends))
        return ends.where(each.notna().mean() >= 0.5, axis=0).set_axis(pd.Index(times.iloc[:, -1]))

    @property
    def now(self) -> int:
        return self.problem.now

    @property
    def _proposal(self) -> Proposal:
        covariance = np.atleast_2d(np.cov(self._scores.T))
        return Proposal(self._scores.mean(axis=0), _WIDER * covariance + 1e-8 * np.eye(len(covariance)))

    def fetched(self, network: Source) -> Fetched:
        return self.source if network is None and self.source is not None else self.problem.scenario.fetched(network)

    def pasts(self, scenario: Scenario, count: int, source: Fetched, workers: int | None) -> list[Past]:
        """Equally likely outbreaks that match the counts. They are all that a comparison of policies takes from a fit.

        The `scenario` is the one that was fitted, but for what cannot have shaped the past.
        """
        if not self.checks.plausible:
            raise ValueError("no simulated outbreak came close to these counts, so none can go on from them; see notes")
        problem = self.problem._replace(scenario=self._with_future_of(scenario, source))
        rng, running = generator(self.seed, "study", 4), {"workers": workers, "cluster": None, "progress": lambda: None}
        # Drift goes on for as long again as it was seen; a walk without end would reach any transmission at all.
        end = min(scenario.steps or 2 * self.now, 2 * self.now)
        scores = problem.continued(self._draws(rng), end, rng)
        pool = problem.simulate(scores, (0, 0), source, running, added=())
        if problem.is_linear:
            numbers = closest(pool.offsets, pool.curves[:, :, -1], count, rng)
        else:
            match = matched(pool.offsets, pool.scores, 1 / self._proposal.density(pool.scores), rng, corrected=False)
            numbers = match.places[match.drawn(count, rng)]
        networks = _networks(source)
        return [problem.past(scores, (0, 0), number, networks) for number in numbers.tolist()]

    def _with_future_of(self, scenario: Scenario, source: Fetched) -> Scenario:
        """The fitted scenario, with what this one says of vaccines and of detection if the past had neither."""
        fitted, estimate = self.scenario, self.problem.of_scenario(self.estimate)
        vaccinates = fitted.before_any_case(fitted.build_network(source)).vaccinates
        is_untouched = not (self.problem.scenario.interventions or vaccinates)
        future = {key: getattr(scenario, key) for key in ("efficacy", "protection", "noticed") if is_untouched}
        observing = {key: getattr(fitted, key) for key in OBSERVATION_KEYS if key != "lead"}
        alike = observing | {"runs": fitted.runs, "steps": fitted.steps, "reports_per_step": fitted.reports_per_step}
        asked = with_settings(scenario.replace(**alike), estimate | {"lead": fitted.lead})
        if scenario.forcing is None or self.problem.scenario.forcing is not None:
            asked = self._with_drift(asked)
        given, expected = (each.essential().to_dict() for each in (asked, fitted.replace(**future)))
        for key in sorted(given.keys() | expected.keys()):
            if given.get(key) != expected.get(key):
                raise ValueError(
                    f"the scenario's {key} is not that of the fit, and would give another past; compare on "
                    "fit.scenario, or start afresh with over=fit.samples"
                )
        return self.problem.scenario.replace(**future)

    def plot(self) -> Any:
        """The observed counts, over the band of the outbreaks that explain them; and how transmission changed."""
        return later_package("plots").fitted([self])

    def plot_rt(self) -> Any:
        """`rt`, with its 90% band."""
        return later_package("plots").fitted_rt(self, self.rt())

    def plot_pairs(self) -> Any:
        """Each setting's distribution beside its prior, and the samples of each pair."""
        return later_package("plots").fitted_pairs(self)

    def to_dataframe(self) -> pd.DataFrame:
        return self.samples

    def names(self) -> dict[str, str]:
        return {key: self.problem.scenario.clock.worded(axis_name(key)) for key in self.samples}

    def to_json(self, folder: Path | None) -> str:
        problem = self.problem
        scenario = problem.scenario if folder is None else problem.scenario.seen_from(folder)
        parts = {
            "format": FORMATS["fit"],
            "epicore": epicore.__version__,
            "scenario": scenario.to_toml(),
            "seed": self.seed,
        }
        parts |= {"series": [stream.to_dict() for stream in problem.streams], "checks": self.checks._asdict()}
        parts |= {"changing": self.changing, "linear": problem.is_linear}
        parts["priors"] = {key: prior._asdict() for key, prior in problem.priors.items()}
        return json.dumps(parts | {"scores": self._scores.tolist(), "bands": [band.tolist() for band in self._bands]})

    def save(self, path: AnyPath, *, overwrite: bool = False) -> None:
        """Write a JSON file, which `Fit.load` reads. It names the network, as a scenario file does."""
        write_file(path, self.to_json(Path(path).expanduser().parent), overwrite=overwrite)

    @classmethod
    def load(cls, path: AnyPath) -> Fit:
        """Read what `save` wrote. A network that was held in memory is passed to `forecast` again."""
        with Path(path).expanduser().open("rb") as stream:
            content = stream.read(_MOST_BYTES)
        damaged = ValueError(f"{path} is not a saved fit, or is damaged; Fit.save writes one")
        try:
            stored = dict(json.loads(content))
            stored["format"]
        except (KeyError, TypeError, ValueError, RecursionError):
            raise damaged from None
        parts = upgraded("fit", stored)
        try:
            scenario = Scenario.from_toml(parts["scenario"]).stored_at(path)
            problem = Problem(
                scenario,
                tuple(stored_stream(each, scenario) for each in parts["series"]),
                {key: Prior(**each | {"quantiles": tuple(each["quantiles"])}) for key, each in parts["priors"].items()},
                check("seed", declarations(Scenario)["seed"], parts["seed"]),
                None if parts["changing"] is None else Drift(check("changing", _STEPS, parts["changing"])),
                bool(parts["linear"]),
            )
            scores, bands = np.array(parts["scores"], float), np.array(parts["bands"], float)
            fit = cls(problem, scores, list(bands), checks := Checks(**parts["checks"]), None)
            if (
                not np.isfinite(scores).all()
                or scores.shape[1] != len(problem.priors) + problem.n_knots
                or bands.shape[1:] != (len(BAND), bands.shape[2])
                or not fit.scenario
                or not all(isinstance(each, int | float) for each in checks)
            ):
                raise damaged
        except (AttributeError, IndexError, KeyError, TypeError, ValueError):
            raise damaged from None
        return fit

    def __repr__(self) -> str:
        series = (f"{counted(len(each.observed.counts), 'count')} of {each.name}" for each in self.problem.streams)
        title = f"Fit to {' and '.join(series)}, with 90% intervals"
        return "\n".join([title, self.summary().to_string(float_format="{:.4g}".format), *self.notes])


def _rounded_median(values: np.ndarray) -> float:
    median = np.median(values)
    if values.dtype.kind == "i":
        return round(median)
    near = (float(f"{median:.{digits}g}") for digits in range(3, 18))
    return next(
        each for each in near if abs(each - median) <= values.std() / 10 and values.min() <= each <= values.max()
    )


def _true_values(stream: Stream, runs: Runs, scenario: Scenario) -> np.ndarray:
    seen = Observation(stream.measure, period=stream.period, lead=scenario.lead or 0)
    observed = stream.observed if stream.period else stream.observed._replace(reports=(), windows=())
    return observed.expected(runs.series(stream.measure), seen)[None]


def _networks(source: Fetched) -> Callable[[Scenario], Network]:
    """It builds each once."""
    built: dict[Hashable, Network] = {}

    def network(scenario: Scenario) -> Network:
        if (key := scenario.network_key()) not in built:
            built[key] = scenario.build_network(source)
        return built[key]

    return network
