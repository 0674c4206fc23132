"""`sensitivity`: how much of an outcome's variance each setting explains."""

from __future__ import annotations

import contextlib
import itertools
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import param

import epicore
from epicore._base import AnyPath, check, counted, declare, generator, pd, resolve_seed, shown
from epicore.scenario import Scenario, Source, checked_scenario
from epicore.stored import FORMATS
from epicore.studies.sweeps import MOST_CELLS, Measure, Sweep, parse_measure, point_text, usual_measures
from ._ranges import checked_ranges, points_at, reshapes_network, with_network_seeds
from ._sobol import sobol_design, sobol_estimates

SAMPLES: Any = declare(
    param.Integer, 256, "Samples", "How many sets of settings are drawn; a power of two.", bounds=(64, MOST_CELLS)
)
_COLUMNS = ["first", "first_low", "first_high", "total", "total_low", "total_high"]


def sensitivity(
    scenario: Scenario,
    ranges: Mapping[str, Any],
    *,
    measure: str | None = None,
    samples: int = 256,
    seed: int | None = None,
    network: Source = None,
    workers: int | None = None,
    cluster: Any = None,
    folder: AnyPath | None = None,
    progress: bool = True,
) -> pd.DataFrame:
    """Which settings matter most to the mean of `measure`, as they vary independently over their `ranges`.

    The table has a row for each key, with its Sobol indices: `first`, the share of the variance that it explains alone,
    and `total`, which adds what it explains together with others. Each has a 95% interval, as `first_low` to
    `first_high`. The noise of the runs is taken out of both. `attrs["chance"]` is the share of the variance between
    single runs that is chance, and would remain if every setting were known.

    Between two bounds all values are equally likely; for a count, all whole values. The points are SciPy's scrambled
    Sobol sequences, each with its own seed, and one set is run twice to measure the noise. All points use the
    scenario's network, unless a key shapes it; then each draws its own, and the differences count as chance. It refuses
    a key that does nothing, a measure that some point lacks (use "peak_all" for "peak"), and one that moves no more
    than its noise. `python -m benchmarks.sensitivity` counts how often the intervals hold indices that are known
    exactly.

    Args:
        ranges: For two or more numbers that `sweep` takes, a pair of bounds or a scipy distribution.
        measure: One of a sweep's measures, with a value at every point; unset, the first of the model's usual ones.
        samples: A power of two. The scenario is run at `samples` × (keys + 3) points, and more give narrower intervals.
        seed: Draws the points and their runs; unset, the scenario's does.
        network: As in `run`.
        workers: As in `sweep`.
        cluster: As in `sweep`.
        folder: As in `sweep`.
        progress: Whether long work shows a bar.
    """
    study = Sensitivity(scenario, ranges, measure=measure, samples=samples, seed=seed, network=network)
    return study.complete(workers=workers, cluster=cluster, folder=folder, progress=progress)


def points_needed(n_keys: int, samples: int) -> int:
    return samples * (n_keys + 3)


class Sensitivity(Sweep):
    """The sweep of a Sobol design, in which every point has a seed of its own."""

    def __init__(
        self,
        scenario: Scenario,
        ranges: Mapping[str, Any],
        *,
        measure: str | None = None,
        samples: int = 256,
        seed: int | None = None,
        network: Source = None,
        most_steps: int | None = None,
    ) -> None:
        priors = checked_ranges(ranges, checked_scenario(scenario))
        self._keys, self._samples = list(priors), _checked_samples(samples, len(priors))
        self._measure = _checked_measure(usual_measures(scenario.compartments)[0] if measure is None else measure)
        seed = scenario.seed if seed is None else resolve_seed(seed)
        points = points_at(sobol_design(len(priors), self._samples, seed).reshape(-1, len(priors)), priors)
        # The luck of one network for each value of a key would pass for that key's effect, so it is made noise.
        redrawn = reshapes_network(scenario, points)
        points["seed"] = generator(seed, "study").integers(2**53, size=len(points))
        self._request = {
            "scenario": scenario.to_dict(),
            "ranges": {key: _bounds(given) for key, given in ranges.items()},
            "laws": {key: prior.family for key, prior in priors.items()},
            "whole": [key for key, prior in priors.items() if prior.whole],
            "measure": self._measure.text,
            "samples": self._samples,
            "seed": seed,
            "redrawn": redrawn,
        }
        scenario = with_network_seeds(scenario, kept=not redrawn)
        super().__init__(
            scenario, points, measures=[self._measure.text], theories=(), network=network, most_steps=most_steps
        )

    def run(self, **options: Any) -> Iterator[int]:
        """Stops at the first point where the measure has no value."""
        checked = 0
        with contextlib.closing(super().run(**options)) as counts:  # type: ignore[type-var]
            for count in counts:
                for (point, _), outcome in itertools.islice(reversed(self.outcomes.items()), count - checked):
                    if not outcome.tallies[self._measure.text].runs:
                        raise self._undefined_at(point)
                checked = count
                yield count

    def table(self) -> pd.DataFrame:
        """The indices, once every point has finished."""
        tallies = [self.outcomes[point, 0].tallies[self._measure.text] for point in range(self.n_cells)]
        means = np.array([tally.mean[0] for tally in tallies]).reshape(-1, self._samples)
        if (found := sobol_estimates(means)) is None:
            raise ValueError(
                f"{self._measure.text} does not clearly change over these ranges, beyond the noise of the runs, so no "
                "setting can be ranked; widen the ranges, take more runs or samples, or choose another measure"
            )
        # A run strays from its point's mean, and that mean from the truth.
        chance = np.mean([tally.squares[0] / tally.runs for tally in tallies]) + found.noise
        table = pd.DataFrame(np.hstack([found.first, found.total]), pd.Index(self._keys, name="key"), _COLUMNS)
        table.attrs = {
            "format": FORMATS["sweep"],
            "version": epicore.__version__,
            **self._request,
            "chance": float(chance / (chance + found.variance)),
            "mean": float(means[:2].mean()),
            "sd": found.variance**0.5,
            "notes": self.notes(),
        }
        return table

    def _warnings(self) -> list[str]:
        return self._unfinished()  # The table of points is not the user's.

    def _undefined_at(self, point: int) -> ValueError:
        measure, settings = self._measure, {key: self.design.axes[key][point] for key in self._keys}
        cure = "narrow the ranges, or choose a measure that every run has, such as 'final_share_all'"
        if not measure.all_runs and measure.kind.takes != "share":
            cure = f"measure {measure.text.replace(measure.key, f'{measure.key}_all', 1)!r}, or narrow the ranges"
        runs = counted(self.scenario.runs, "run")
        return ValueError(f"{measure.text} has no value at {point_text(settings)}, where none of {runs} counts; {cure}")


def _bounds(given: Any) -> list[float] | None:
    """None for a distribution."""
    return np.asarray(given).tolist() if isinstance(given, list | tuple | np.ndarray) else None


def _checked_samples(given: Any, n_keys: int) -> int:
    if (samples := check("samples", SAMPLES, given)).bit_count() != 1:
        raise ValueError(f"samples is a power of two, such as {2 ** samples.bit_length():,}; got {samples:,}")
    if (points := points_needed(n_keys, samples)) > MOST_CELLS:
        raise ValueError(f"a study has at most {MOST_CELLS:,} points, and this needs {points:,}; take fewer samples")
    return samples


def _checked_measure(text: Any) -> Measure:
    if (measure := parse_measure(text)).key in ("curve", "threshold"):
        raise ValueError(f"sensitivity needs one number from each run, such as 'peak_all'; got {shown(text)}")
    return measure


def checked_indices(table: Any) -> pd.DataFrame:
    if not isinstance(table, pd.DataFrame) or list(table.columns) != _COLUMNS or "chance" not in table.attrs:
        raise ValueError(f"this takes the table that `sensitivity` returns; got {shown(type(table).__name__)}")
    return table
