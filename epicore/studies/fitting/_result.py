"""`Fit` and `Forecast`: what the data say of the settings, and of what comes next."""

from __future__ import annotations

import itertools
import json
import math
from collections.abc import Hashable, Mapping, Sequence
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
    Ints,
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
from epicore.clock import date_at
from epicore.experiment import NEW, OBSERVATION_KEYS, checked_measure
from epicore.model import Intervention, intervention_tuple
from epicore.network import Network
from epicore.scenario import Fetched, Scenario, Source
from epicore.stored import FORMATS, upgraded
from epicore.studies.sweeps import axis_name
from ._data import MOST_REPORTS, CountSeries, noisy
from ._matching import matched, strangeness
from ._priors import PRIOR, PRIORS, Prior, setting_name
from ._problem import RUNS, WIDER, Past, Problem, Proposal, Simulated, in_the_future, with_settings

_CURVES = 1000
_FORECAST_DRAWS = 800
RUNS_PER_FORECAST = RUNS * _FORECAST_DRAWS
_MOST_BYTES = 2**24
_BAND = ("median", "low", "high", "observed_low", "observed_high")
_LEVEL = declare(param.Number, 0.9, "", "", noun="a share", bounds=(0, 1), inclusive_bounds=(False, False))
_STEPS = declare(param.Integer, 1, "", "", bounds=(1, 10**6))


class Checks(NamedTuple):
    converged: bool
    plausible: bool  # Whether the model makes data like the observed.
    effective: float  # Independent draws, in effect.
    rounds: int
    runs: int


def band_of(
    problem: Problem, pool: Simulated, weights: Floats, rng: np.random.Generator, corrected: bool, seen: bool = True
) -> tuple[Floats, Floats]:
    """The rows of `_BAND`, and the curves behind them, of outbreaks whose counts were like the observed.

    Only a measure that is `seen` has noise.
    """
    match = matched(pool.offsets, np.sqrt(pool.curves), weights, rng, corrected)
    rows = match.drawn(_CURVES, rng)
    curves, scores = np.maximum(match.values[rows], 0) ** 2, pool.scores[match.places[rows]]
    most = pool.curves.max()  # A correction must not make more cases than there are people.
    share = problem.observing_in(scores, "reporting")[:, None] if seen else 1.0
    curves, counts = np.rint(np.minimum(curves, most) / share) * share, np.full((1, curves.shape[1]), np.nan)
    if seen and problem.observed.accumulates(problem.measure):
        curves, last = np.maximum.accumulate(curves, axis=1), problem.observed.reports[-1]
        counts = noisy(rng, np.diff(curves, prepend=0), problem.observing_in(scores, "dispersion")).cumsum(axis=1)
        counts[:, last:] += problem.observed.counts[-1] - counts[:, [last]]
    elif seen:
        counts = noisy(rng, curves, problem.observing_in(scores, "dispersion"))
    return np.vstack(
        [np.quantile(curves, [0.5, 0.05, 0.95], axis=0), np.quantile(counts, [0.05, 0.95], axis=0)]
    ), curves


def _rows(problem: Problem, measure: str, n_reports: int) -> Ints:
    """The reports that a table lists: all, or for sums over a period those of the counts, and a period apart beyond."""
    observed = problem.observed
    period = round((problem.scenario.period or 0) * observed.per_step)
    if not measure.startswith(NEW) or period <= 1:
        return np.arange(n_reports)
    starts = [observed.reports[0] % period, *observed.reports]
    ends = [report - period // 2 for report in observed.reports] + [n_reports]
    spaced = (np.arange(start, end, period) for start, end in zip(starts, ends, strict=True))
    return np.unique(np.concatenate([observed.reports, *spaced]))


def _table(problem: Problem, measure: str, band: Floats) -> pd.DataFrame:
    observed, scenario, with_data = problem.observed, problem.scenario, measure == problem.measure
    times, counts = np.arange(band.shape[1]) / observed.per_step, np.full(band.shape[1], np.nan)
    counts[list(observed.reports)] = observed.counts
    columns = {scenario.clock.column: times if observed.per_step > 1 else times.astype(np.int64)}
    columns |= {"date": date_at(scenario.start_date, times, scenario.clock)} if scenario.start_date else {}
    columns |= {"observed": counts} if with_data else {}
    table = pd.DataFrame(columns | dict(zip(_BAND if with_data else _BAND[:3], band, strict=False)))
    return table.iloc[_rows(problem, measure, len(table))].reset_index(drop=True)


class Forecast:
    """`table` has a row for each step from 0, or for each period of new cases: the measure's `median` and 90% band,
    `low` to `high`.

    For the measure that was observed these are the counts to expect, and `observed_low` to `observed_high` holds 90%
    of the counts themselves, noise included. `curves` has the outbreaks behind the band, one in each row.
    """

    def __init__(self, problem: Problem, measure: str, band: Floats, curves: Floats) -> None:
        self.problem, self.measure, self.curves = problem, measure, curves[:, _rows(problem, measure, curves.shape[1])]
        self.table = _table(problem, measure, band)

    def to_dataframe(self) -> pd.DataFrame:
        return self.table

    def plot(self, *others: Forecast, names: Sequence[str] = ()) -> Any:
        """The band over the observed counts, with any `others` beside it; `names` has one for each, this first."""
        return later_package("plots").fitted([self, *others], names)

    def __repr__(self) -> str:
        return f"<Forecast of {self.measure}, to {self.problem.scenario.clock.at(self.table.iloc[-1, 0])}>"


class Fit:
    """The result of `fit`.

    `samples` holds equally weighted draws of the settings. `table` is as a `Forecast`'s, over the observed steps.
    `priors` can be given to another `fit` as `vary`.
    """

    def __init__(self, problem: Problem, scores: Floats, band: Floats, checks: Checks, source: Fetched | None) -> None:
        self.problem, self._scores, self._band, self.checks, self.source = problem, scores, band, checks, source
        self.measure, self.seed, self.converged = problem.measure, problem.seed, checks.converged
        self.priors = dict(problem.priors)
        self.samples = pd.DataFrame(problem.settings(scores))
        self.table = _table(problem, self.measure, band)

    @property
    def estimate(self) -> dict[str, float]:
        """Each setting's median, to three digits, or more where it is known that well."""
        return {key: _rounded_median(values.to_numpy()) for key, values in self.samples.items()}

    @property
    def scenario(self) -> Scenario:
        """The scenario with its `estimate`, and with how it was observed."""
        return self.applied_to(self.problem.scenario)

    def applied_to(self, scenario: Scenario) -> Scenario:
        """Another scenario with the `estimate`. With a new lead, its interventions keep their place among the counts.

        Args:
            scenario: One that has the estimated settings.
        """
        scenario, per_step = with_settings(scenario, self.estimate), self.problem.observed.per_step
        if (scenario.reports_per_step or 1) % per_step:  # Or else its runs could not be set beside the counts.
            return scenario.replace(reports_per_step=per_step)
        return scenario

    def summary(self, level: float = 0.9) -> pd.DataFrame:
        """For each setting: its mean, sd and median, and the interval that holds this `level` of the samples."""
        tail = (1 - check("level", _LEVEL, level)) / 2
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
            evidence = InCode(f", with {checks.effective:,.0f} independent draws in effect")
            notes.append(Advice(cause, evidence, ". Allow more rounds or more draws, or narrow the ", PRIORS, "."))
        means, sds = self._scores.mean(axis=0), self._scores.std(axis=0)
        at_an_end = (self._scores * np.sign(means) > 2).mean(axis=0)  # The prior has 2% there.
        for key, name, mean, sd, share in zip(self.samples, names, means, sds, at_an_end, strict=True):
            if sd > 0.8 and abs(mean) < 0.6:
                notes.append(Advice("The data say little about ", name, InCode(" beyond its prior"), "."))
            elif key == "dispersion" and mean > 0:
                continue  # The noise is as small as Poisson's, which no wider range would change.
            elif share > 0.1 and self._can_go_no_further(key, upwards=mean > 0):
                end = f" is near the {'most' if mean > 0 else 'least'} that it can be; check the other settings."
                notes.append(Advice("The estimate of ", name, end))
            elif share > 0.1:
                end = f" is at the {'upper' if mean > 0 else 'lower'} end of its "
                notes.append(Advice("The estimate of ", name, end, PRIOR, "; widen that."))
        ranks = pd.DataFrame(self._scores).corr("spearman").to_numpy()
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
        least, most = self.problem.scenario.declaration(key).bounds or (None, None)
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
        outbreaks are the same whatever they are. `measure` is one other than the observed. `network`, `workers` and
        `cluster` are as in `fit`.
        """
        problem, now = self.problem, self.now
        period = problem.scenario.period or 1
        last = now + math.ceil(math.ceil(check("steps", _STEPS, steps) / period - 1e-9) * period - 1e-9)
        if last * problem.observed.per_step >= 2 * MOST_REPORTS:
            raise ValueError(f"a forecast covers at most {2 * MOST_REPORTS:,} reports; ask for fewer steps")
        require_memory(24 * RUNS_PER_FORECAST * last * problem.observed.per_step, "this forecast", "shorten it")
        measure = checked_measure(measure or self.measure, problem.scenario.compartments)
        added = in_the_future(intervention_tuple("interventions", interventions), now, problem.scenario)
        rng, proposal, source = generator(self.seed, "study", 4), self._proposal, self.fetched(network)
        running = {"workers": workers, "cluster": cluster, "progress": lambda: None}
        pool = problem.simulate(proposal.draw(_FORECAST_DRAWS, rng), (0, 0), source, running, last, measure, added)
        weights = 1 / proposal.density(pool.scores)
        corrected = self.checks.plausible and strangeness(pool.offsets, rng) < 2
        return Forecast(problem, measure, *band_of(problem, pool, weights, rng, corrected, measure == self.measure))

    @property
    def now(self) -> int:
        return self.problem.now

    @property
    def _proposal(self) -> Proposal:
        covariance = np.atleast_2d(np.cov(self._scores.T))
        return Proposal(self._scores.mean(axis=0), WIDER * covariance + 1e-8 * np.eye(len(covariance)))

    def fetched(self, network: Source) -> Fetched:
        return self.source if network is None and self.source is not None else self.problem.scenario.fetched(network)

    def pasts(self, scenario: Scenario, count: int, source: Fetched, workers: int | None) -> list[Past]:
        """Equally likely outbreaks that match the counts. They are all that a comparison of policies takes from a fit.

        The `scenario` is the one that was fitted, but for what cannot have shaped the past.
        """
        if not self.checks.plausible:
            raise ValueError("no simulated outbreak came close to these counts, so none can go on from them; see notes")
        problem = self.problem._replace(scenario=self._with_future_of(scenario, source))
        rng, proposal = generator(self.seed, "study", 4), self._proposal
        scores, running = proposal.draw(_FORECAST_DRAWS, rng), {"workers": workers, "cluster": None}
        pool = problem.simulate(scores, (0, 0), source, running | {"progress": lambda: None}, added=())
        match = matched(pool.offsets, pool.scores, 1 / proposal.density(pool.scores), rng, corrected=False)
        networks: dict[Hashable, Network] = {}

        def network(own: Scenario) -> Network:
            if (key := own.network_key()) not in networks:
                networks[key] = own.build_network(source)
            return networks[key]

        return [
            problem.past(scores, (0, 0), number, network) for number in match.places[match.drawn(count, rng)].tolist()
        ]

    def _with_future_of(self, scenario: Scenario, source: Fetched) -> Scenario:
        """The fitted scenario, with what this one says of vaccines and of detection if the past had neither."""
        fitted, estimate = self.scenario, self.estimate
        is_untouched = not (fitted.interventions or fitted.before_any_case(fitted.build_network(source)).vaccinates)
        future = {key: getattr(scenario, key) for key in ("efficacy", "protection", "noticed") if is_untouched}
        observing = {key: getattr(fitted, key) for key in OBSERVATION_KEYS if key != "lead"}
        alike = observing | {"runs": fitted.runs, "steps": fitted.steps, "reports_per_step": fitted.reports_per_step}
        given = with_settings(scenario.replace(**alike), estimate | {"lead": fitted.lead}).essential().to_dict()
        expected = fitted.replace(**future).essential().to_dict()
        for key in sorted(given.keys() | expected.keys()):
            if given.get(key) != expected.get(key):
                raise ValueError(
                    f"the scenario's {key} is not that of the fit, and would give another past; compare on "
                    "fit.scenario, or start afresh with over=fit.samples"
                )
        return self.problem.scenario.replace(**future)

    def plot(self) -> Any:
        """The observed counts, over the band of the outbreaks that explain them."""
        return later_package("plots").fitted([self])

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
        parts |= {"observed": problem.observed._asdict(), "checks": self.checks._asdict()}
        parts["priors"] = {key: prior._asdict() for key, prior in problem.priors.items()}
        return json.dumps(parts | {"scores": self._scores.tolist(), "band": self._band.tolist()})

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
            problem = Problem(
                Scenario.from_toml(parts["scenario"]).stored_at(path),
                _checked_counts(parts["observed"]),
                {key: Prior(**each | {"quantiles": tuple(each["quantiles"])}) for key, each in parts["priors"].items()},
                check("seed", declarations(Scenario)["seed"], parts["seed"]),
            )
            scores, band, checks = (
                np.array(parts["scores"], float),
                np.array(parts["band"], float),
                Checks(**parts["checks"]),
            )
            fit = cls(problem, scores, band, checks, None)
            if (
                not np.isfinite(scores).all()
                or len(band) != len(_BAND)
                or not fit.scenario
                or not all(isinstance(each, int | float) for each in checks)
            ):
                raise damaged
        except (AttributeError, IndexError, KeyError, TypeError, ValueError):
            raise damaged from None
        return fit

    def __repr__(self) -> str:
        title = f"Fit to {counted(len(self.problem.observed.counts), 'count')} of {self.measure}, with 90% intervals"
        return "\n".join([title, self.summary().to_string(float_format="{:.4g}".format), *self.notes])


def _rounded_median(values: np.ndarray) -> float:
    median = np.median(values)
    if values.dtype.kind == "i":
        return round(median)
    near = (float(f"{median:.{digits}g}") for digits in range(3, 18))
    return next(
        each for each in near if abs(each - median) <= values.std() / 10 and values.min() <= each <= values.max()
    )


def _checked_counts(stored: Mapping[str, Any]) -> CountSeries:
    reports, counts, windows = (tuple(stored[key]) for key in ("reports", "counts", "windows"))
    for whole in (stored["per_step"], *windows, *np.diff(reports, prepend=-1).tolist()):
        check("a report", _STEPS, whole)
    if not len(reports) == len(counts) == len(windows) or not all(0 <= count < math.inf for count in counts):
        raise ValueError("each count has a time")
    return CountSeries(reports, counts, stored["per_step"], windows)
