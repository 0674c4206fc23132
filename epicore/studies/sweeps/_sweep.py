"""`sweep`: one scenario over a grid or a table of settings, and several draws of its network."""

from __future__ import annotations

import contextlib
import functools
import itertools
import json
import warnings
from collections.abc import Hashable, Iterable, Iterator, Mapping
from typing import Any

import numpy as np
import param

import epicore
from epicore._base import AnyPath, check, checked_names, counted, declare, pd, unknown
from epicore.experiment import OBSERVATION_KEYS
from epicore.model import follows_the_models_unit
from epicore.network import Network, TemporalNetwork
from epicore.scenario import SOURCE_KEYS, TABLE_KEYS, Fetched, Scenario, Source, checked_scenario
from epicore.stored import FORMATS
from epicore.studies.thresholds import method_for
from epicore.theory import THEORY_KEYS, NoThreshold
from ._axes import NamedNetwork, redrawn, value_of
from ._cell import BRANCHING, CellResult, measure_cell
from ._design import POINT, Design
from ._executors import Cell, executed
from ._folder import WITH_ATTRIBUTES, Folder
from ._measures import Measure, parse_measure, usual_measures
from ._tally import interval, stacked

DRAWS: Any = declare(
    param.Integer,
    1,
    "Network draws",
    "How often the network, its weights and the vaccinated are drawn anew at each point.",
    bounds=(1, 100_000),
    softbounds=(1, 10),
)


def sweep(
    scenario: Scenario,
    axes: Mapping[str, Iterable[Any]] | pd.DataFrame,
    *,
    draws: int = 1,
    measures: Iterable[str] | None = None,
    theories: Iterable[str] = ("degree_based",),
    network: Source = None,
    workers: int | None = None,
    cluster: Any = None,
    folder: AnyPath | None = None,
    progress: bool = True,
) -> pd.DataFrame:
    """Run `scenario` at every point of `axes`, a grid or a table, `scenario.runs` times on each of `draws` networks.

    The table has a row for each point and measure: the swept keys, `measure`, its `value` with the 95% interval `low`
    to `high`, the `runs` and `draws` behind it, and a column for each theory. Its `attrs` record what reproduces it,
    and under "notes" why any prediction is missing.

    - There are at most 100,000 points × draws; `axes={}` is one point. Memory does not grow with the number of runs.
    - The default measures are `time_to(0.5)` and `time_to(0.9)` for SI. Other models get `outbreak_chance` and
      `peak_share`; with lasting immunity also `final_share`, `final_share_all` and `peak_step`, and with reinfection
      `prevalence` and `prevalence_all`.
    - A curve adds the column `step`, and `branching_process` holds the predicted `outbreak_chance`. Theories are
      averaged over the draws. An unset key is NaN, and so is a value to which no run contributes.
    - Each further draw has a new network, weights, shuffle, vaccinated nodes and runs. The interval is Student's over
      the runs, or Wilson's for a chance. If the draws' networks differ, it is Student's over the draws, but never
      narrower.
    - In a table of points, a column `point` takes the place of the index, and an index that is named after a key is
      swept as that key. Rows share their seeds, so a repeated row repeats its numbers, with a warning; a column `seed`
      gives each its own. Points that fill little of a grid have no phase diagram or best value.
    - In a `folder`, each point has a checksum, and a damaged one is computed again. A network is recognised by its
      content, so its file may move. On a `cluster`, the work of a worker that dies is done by the others.
    - The export of a sweep over several `Network`s holds the table and plots, but no script.

    Args:
        axes: The values for any keys that `Scenario.replace` takes, such as "recovery" or "interventions.0.factor",
            which are run in every combination. "network" also takes `Network`s, in a list or by name in a dictionary.
            Or a DataFrame with a column for each key and a row for each point, where an empty cell keeps the
            scenario's value. The result then has its index as the column `point`.
        draws: How many times the network, its weights and the runs are drawn anew.
        measures: What to measure, of those that docs/sweeps.md lists; unset, the usual ones for the model.
        theories: The theories, named as in `predict`, that get a column.
        network: As in `run`.
        workers: How many threads share the work; unset, one for each core. The numbers stay the same.
        cluster: A Dask client, cluster or address to work on instead. The numbers stay the same.
        folder: Where finished work is saved, so that the same call resumes.
        progress: Whether long work shows a bar.
    """
    study = Sweep(scenario, axes, draws=draws, measures=measures, theories=theories, network=network)
    return study.complete(workers=workers, cluster=cluster, folder=folder, progress=progress)


class Sweep:
    """A sweep that is checked and planned, with the cells (a point on one draw) that have finished."""

    def __init__(
        self,
        scenario: Scenario,
        axes: Mapping[str, Iterable[Any]] | pd.DataFrame,
        *,
        draws: int = 1,
        measures: Iterable[str] | None = None,
        theories: Iterable[str] = ("degree_based",),
        network: Source = None,
        most_steps: int | None = None,
        simulated: bool = True,
        take_off_level: int | None = None,
        paired: bool = False,
    ) -> None:
        """`most_steps` cuts off runs of open length. With `simulated` off, only the theories are computed."""
        self.scenario = checked_scenario(scenario)
        self.design, self.draws = Design.of(axes, scenario), check("draws", DRAWS, draws)
        self.axes, self.points = self.design.axes, self.design.scenarios(scenario, self.draws)
        _refuse_unmeasured(self.axes, self.points[0])
        self.n_cells = len(self.points) * self.draws
        self.measures = _checked_measures(measures, self.points, self.axes)
        self.theories = checked_names("theories", theories)
        for theory in self.theories:
            if theory not in THEORY_KEYS:
                raise unknown("theory", theory, THEORY_KEYS)
        self.outcomes: dict[tuple[int, int], CellResult] = {}
        self._named = {
            str(name): name.network for name in self.axes.get("network", ()) if isinstance(name, NamedNetwork)
        }
        if self._named and network is not None:
            raise ValueError("the networks to sweep over are given already; leave network= out")
        self._network = network
        self._options: dict[str, Any] = {
            "most_steps": most_steps,
            "simulated": simulated,
            "take_off_level": take_off_level,
        }
        if paired:
            self._options["paired"] = True
        self._rows: dict[int, list[dict[str, Any]]] = {}  # By point, until another of its cells finishes.
        self._sources: dict[Hashable, Fetched] = {}

    def run(self, *, workers: int | None = None, cluster: Any = None, folder: AnyPath | None = None) -> Iterator[int]:
        """Do what is left, and yield the number of finished cells after each. One worker is the calling thread."""
        sources = [self._source_of(point) for point in self.points]
        places = self._order()
        misread = any(network.shares_pairs for network in self._own_networks)  # At first one relation was kept.
        timed = any(isinstance(each, TemporalNetwork) or follows_the_models_unit(each) for each in self._own_networks)
        saved = None if folder is None else Folder(folder, self._identity(), epicore.__version__, misread, timed)
        if saved:
            self.outcomes.update(saved.finished(places))
            self._rows.clear()
        if self.outcomes:
            yield len(self.outcomes)
        if not (places := [place for place in places if place not in self.outcomes]):
            return
        cells = (Cell((point, draw), redrawn(self.points[point], draw), sources[point]) for point, draw in places)
        work = functools.partial(
            measure_cell, measures=self.measures, theories=self.theories, version=epicore.__version__, **self._options
        )
        with contextlib.closing(executed(work, cells, len(places), workers, cluster)) as finished:  # type: ignore[type-var]
            for place, outcome in finished:
                if saved:
                    saved.save(place, outcome)
                self.outcomes[place] = outcome
                self._rows.pop(place[0], None)
                yield len(self.outcomes)

    def complete(self, *, progress: bool, **options: Any) -> pd.DataFrame:
        from tqdm import tqdm

        bar = tqdm(total=self.n_cells, desc="Sweep", unit="point", disable=not progress, delay=0.5)
        with bar, contextlib.closing(self.run(**options)) as counts:  # type: ignore[type-var]
            for count in counts:
                bar.update(count - bar.n)
        for warning in self._warnings():
            warnings.warn(warning, stacklevel=3)
        return self.table()

    def table(self) -> pd.DataFrame:
        """The result so far. A point that no cell has reached has no rows."""
        rows = []
        for point, changes in enumerate(self.design.points()):
            if point not in self._rows:
                done = [self.outcomes[point, draw] for draw in range(self.draws) if (point, draw) in self.outcomes]
                settings = self._settings(point, changes)
                measured = (_rows(measure, self.points[point], done) for measure in self.measures if done)
                self._rows[point] = [settings | row for row in itertools.chain(*measured)]
            rows += self._rows[point]
        keys = {measure.key for measure in self.measures}
        columns = [
            *([] if self.design.labels is None else [POINT]),
            *self.axes,
            "measure",
            *(["step"] if "curve" in keys else []),
            "value",
            "low",
            "high",
            "runs",
            "draws",
        ]
        columns += [*self.theories, BRANCHING] if self.theories and "outbreak_chance" in keys else self.theories
        table = pd.DataFrame(rows, columns=columns)
        table.attrs = {
            "format": FORMATS["sweep"],
            "version": epicore.__version__,
            **self._description(self.scenario.to_dict()),
            "notes": self.notes(),
        }
        return table

    def notes(self) -> list[str]:
        notes = (note for place in sorted(self.outcomes) for note in self.outcomes[place].notes)
        return [*dict.fromkeys(notes), *self._warnings()]

    def _settings(self, point: int, changes: dict[str, Any]) -> dict[str, Any]:
        """What the table shows of a point. An empty cell is filled with the value that was used, if any was."""
        scenario = self.points[point]
        kept = {key: value_of(scenario, key) for key in self.axes.keys() - changes.keys() - scenario.unused().keys()}
        label = {} if self.design.labels is None else {POINT: self.design.labels[point]}
        return label | {key: _in_a_table(value) for key, value in (changes | kept).items()}

    def _warnings(self) -> list[str]:
        return [*self._unfinished(), *self.design.surprises(self.points)]

    def _unfinished(self) -> list[str]:
        count = sum(outcome.unfinished for outcome in self.outcomes.values())
        cure = "so sizes and peaks are only those so far; allow more steps, or leave them unset"
        return [f"{counted(count, 'run')} had not ended at the last step, {cure}"] if count else []

    def _order(self) -> list[tuple[int, int]]:
        """Draw by draw, so that a whole picture comes early; within one, network by network, so each is built once."""
        by_network: dict[Hashable, list[int]] = {}
        for number, point in enumerate(self.points):
            by_network.setdefault(point.network_key(), []).append(number)
        return [(point, draw) for draw in range(self.draws) for group in by_network.values() for point in group]

    def _source_of(self, point: Scenario) -> Fetched:
        """Files are read here, once, so that no worker needs them."""
        own = point.held.identity if self._named and point.held else None
        key = (
            *(getattr(point, key) for key in (*SOURCE_KEYS.get(point.network, ()), *TABLE_KEYS)),
            point.reads_times,
            own,
        )
        if key not in self._sources:
            self._sources[key] = point.fetched(
                self._network if point.network in SOURCE_KEYS or callable(self._network) else None
            )
        if point is self.points[0] and point.network not in SOURCE_KEYS:
            self.scenario.fetched(self._network)  # Refuses a network that the scenario does not name.
        return self._sources[key]

    @property
    def _own_networks(self) -> list[Network]:
        return [source.network for source in self._sources.values() if source.network is not None]

    def _description(self, scenario: dict[str, Any]) -> dict[str, Any]:
        measures = [measure.text for measure in self.measures]
        described: dict[str, Any] = {
            "axes": self.axes,
            "draws": self.draws,
            "measures": measures,
            "theories": self.theories,
        }
        if self.design.labels is not None:
            described["points"] = self.design.labels
        if self._named:
            described["networks"] = {name: network.identity for name, network in self._named.items()}
        return _plain({"scenario": scenario, **described})

    def _identity(self) -> dict[str, Any]:
        """What decides the numbers. A network is known by its content, so its file may move."""
        ignored = {*self.design.always_set, "file", "checksum", "read_options", "fingerprint", *TABLE_KEYS[:2]}
        keys = {key: value for key, value in self.scenario.given().items() if key not in ignored}
        networks = [network.fingerprint for network in self._own_networks]
        identities = [network.identity for network in self._own_networks]
        described = {"order of axes": list(self.axes), "network fingerprints": networks, WITH_ATTRIBUTES: identities}
        if tables := [source.nodes.checksum for source in self._sources.values() if source.nodes is not None]:
            described["checksums of the tables of nodes"] = tables
        return self._description(keys) | described


def _refuse_unmeasured(axes: Mapping[str, Any], scenario: Scenario) -> None:
    observing = {*OBSERVATION_KEYS, *(scenario.places.keys() - scenario.uncalibrated_model().places.keys())}
    for key in axes.keys() & observing:
        raise ValueError(
            f"varying {key} would change nothing: it says how the outbreak is observed, and not how it goes"
        )
    for key in axes.keys() & {POINT, "measure", "step", "value", "low", "high", "draws", *THEORY_KEYS}:
        raise ValueError(f"a sweep's table has a column {key!r} already; give the parameter another name")


def _checked_measures(texts: Any, points: list[Scenario], axes: Mapping[str, Any]) -> list[Measure]:
    if texts is None:
        texts = [text for point in points for text in usual_measures(point.compartments)]
    if not (measures := [parse_measure(text) for text in checked_names("measures", texts)]):
        raise ValueError("measures is empty; name at least one, or leave it out for the usual ones")
    for measure in measures:
        if all(measure.why_not(point) for point in points):
            raise ValueError(measure.why_not(points[0]))
        if measure.key == "threshold":
            if "transmission" in axes or "r0" in axes:
                raise ValueError("a threshold is found by a search over transmission; sweep another setting instead")
            for point in {point.compartments: point for point in points}.values():
                with contextlib.suppress(NoThreshold):  # A finding, which goes in the notes.
                    method_for(point, measure.argument)
    return measures


def _plain(data: Any) -> Any:
    """As JSON would give it back. A label that JSON cannot hold becomes its `repr`."""
    return json.loads(json.dumps(data, default=lambda item: item.to_dict() if hasattr(item, "to_dict") else repr(item)))


def _in_a_table(value: Any) -> Any:
    """A list, such as of interventions, becomes text, which can be grouped by and saved."""
    value = str(value) if isinstance(value, NamedNetwork) else value
    return json.dumps(_plain(value), ensure_ascii=False) if isinstance(value, tuple | dict) else value


def _rows(measure: Measure, scenario: Scenario, done: list[CellResult]) -> Iterator[dict[str, Any]]:
    """The rows of one measure at one point: one, or for a curve one for each step."""
    clustered = len({outcome.ground for outcome in done}) > 1
    tallies = [outcome.tallies[measure.text] for outcome in done]
    total, *ends = interval(tallies, clustered=clustered, chance=measure.key == "outbreak_chance")
    low, high = np.clip(ends, 0, measure.most(scenario))
    columns = {"value": total.mean, "low": low, "high": high}
    predicted = [outcome.predicted[measure.text] for outcome in done]
    for theory in predicted[0]:
        if all(theory in draw for draw in predicted):
            columns[theory] = stacked([draw[theory] for draw in predicted]).mean(axis=0)
    entries = stacked(list(columns.values())).T.tolist()
    is_curve = measure.key == "curve"
    reports = scenario.reports_per_step if scenario.clock.continuous else None
    for report, values in enumerate(entries[: max(len(entries) - is_curve, 1)]):
        step = report / reports if reports else report
        counts = {"measure": measure.text, "step": step if is_curve else None, "runs": total.runs, "draws": len(done)}
        yield counts | dict(zip(columns, values, strict=True))
