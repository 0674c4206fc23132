"""Run a study, and judge its claims."""

from __future__ import annotations

import contextlib
import functools
import itertools
import math
import numbers
from collections.abc import Callable, Generator, Iterable, Iterator
from pathlib import Path
from typing import Any

from epicore._base import pd, stop_if_cancelled
from epicore.io import CATALOGUE, read_network, read_temporal_network
from epicore.network import Network, by_value
from epicore.scenario import Scenario, unchanged
from epicore.studies import Sweep, reduce_sweep, scenario_at
from ._claims import Claim, Judgement, judge
from ._names import MEASURED
from ._quantities import FORMULAS, QUANTITIES, SCALED_CURVE, Point
from ._rows import Row, exact
from ._study import Best, Part, Study

_CURVE_POINTS = 250  # A longer curve is kept at every 2nd, 5th, 10th, ... step.
_SCALED_SPACING = 0.1
_UNSCALED = "curve_all(I)"
# Public networks that their publishers pack together with other files.
_ARCHIVES = {entry.part: entry.file.lower() for entry in CATALOGUE.values() if entry.part}


class Findings:
    """What a study has given so far. Its network files are looked for in the folder `data`, and nowhere without one."""

    def __init__(
        self, study: Study, *, data: Path | None = None, most_steps: int | None = None, paired: bool = False
    ) -> None:
        self.study, self._most_steps, self._paired = study, most_steps, paired
        self.rows: list[Row] = []
        self.notes: list[str] = []
        names = dict.fromkeys(part.scenario.file for part in study.parts if part.scenario.network == "file")
        self._files = {name: _find(name, data) for name in names}
        self.missing = [name for name, path in self._files.items() if path is None]
        self.parts = [
            part for part in study.parts if part.scenario.network != "file" or self._files[part.scenario.file]
        ]
        self.n_cells = sum(map(n_cells, self.parts))

    def run(self, *, workers: int | None = None) -> Generator[None, None, None]:
        """Do the work, with a turn after each of the `n_cells`. One worker is the calling thread."""

        @functools.cache
        def read(file: str, checksum: str | None, options: Any, timed: bool) -> Network:
            path = str(self._files[file])
            part: dict[str, Any] = {"part": file} if Path(path).name.lower() == _ARCHIVES.get(file) else {}
            network = (read_temporal_network if timed else read_network)(
                unchanged(path, checksum), **part | dict(options)
            )
            for name, of, merged in self.study.groupings:
                network = network.with_attributes({name: by_value(network, of, merged, None).tolist()})
            return network

        def source(scenario: Scenario) -> Network:
            if scenario.network != "file":
                raise ValueError("a study file cannot hold a network that is in memory; save it, and name the file")
            return read(scenario.file, scenario.checksum, scenario.read_options, scenario.reads_times)

        for part in self.parts:
            if self._most_steps and (part.scenario.steps or 0) > self._most_steps:
                self._note(f"Some runs were stopped at the limit of {self._most_steps:,} steps.")
            yield from self._sweep(part, source, workers)
            yield from self._points(part, source, workers)

    def judgements(self) -> list[tuple[Claim, Judgement]]:
        return [(claim, judge(claim, self.rows)) for claim in self.study.claims]

    def table(self) -> pd.DataFrame:
        keys = dict.fromkeys(key for row in self.rows for key in row.place)
        rows = [[*(row.place.get(key) for key in keys), *row[1:]] for row in self.rows]
        return pd.DataFrame(rows, columns=[*keys, *Row._fields[1:]])

    def scenario_of(self, part: Part) -> Scenario:
        steps, most = part.scenario.steps, self._most_steps
        return part.scenario.replace(steps=min(steps, most)) if steps and most else part.scenario

    def _note(self, note: str) -> None:
        if note not in self.notes:
            self.notes.append(note)

    def _sweep(self, part: Part, source: Callable[..., Any], workers: int | None) -> Iterator[None]:
        if not (measures := _swept_measures(part)):
            return
        theories = [theory for theory in part.theories if theory not in FORMULAS]
        options = {"draws": part.draws, "measures": measures, "theories": theories, "most_steps": self._most_steps}
        options |= {"take_off_level": part.take_off_level, "paired": self._paired}
        sweep = Sweep(self.scenario_of(part), part.axes, network=source, **options)  # type: ignore[arg-type]
        with contextlib.closing(sweep.run(workers=workers)) as cells:  # type: ignore[type-var]
            yield from (None for _ in cells)
        table = sweep.table()
        for note in table.attrs["notes"]:
            self._note(note)
        self.rows += _rows(_thinned(table[table["measure"].isin(part.measures)]), part, theories)
        if SCALED_CURVE in part.measures:
            self.rows += _rows(_scaled(table[table["measure"] == _UNSCALED], part), part, theories)
        if part.best:
            self.rows += _rows(_best(table, part.best), part, theories)

    def _points(self, part: Part, source: Callable[..., Any], workers: int | None) -> Iterator[None]:
        if not _has_own_work(part):
            return
        key, network = None, None
        for values in itertools.product(*part.axes.values()):
            stop_if_cancelled()
            place = dict(zip(part.axes, values, strict=True))
            scenario = scenario_at(self.scenario_of(part), place)
            if network is None or scenario.network_key() != key:
                key, network = scenario.network_key(), scenario.build_network(source)
            point = Point(scenario, network, workers, self._paired)
            for measure in part.measures:
                given = {name: FORMULAS[name].find(point, measure) for name in part.theories if name in FORMULAS}
                if measure in QUANTITIES:
                    given = {MEASURED: QUANTITIES[measure].find(point), **given}
                self.rows += [
                    row._replace(place={**_case(part), **place, **row.place}, measure=measure, source=name)
                    for name, found in given.items()
                    for row in ([exact(found)] if isinstance(found, numbers.Real) else found)  # type: ignore[arg-type]
                ]
            yield


def n_cells(part: Part) -> int:
    return math.prod(map(len, part.axes.values())) * (part.draws * bool(_swept_measures(part)) + _has_own_work(part))


def _swept_measures(part: Part) -> list[str]:
    return [_UNSCALED if measure == SCALED_CURVE else measure for measure in part.measures if measure not in QUANTITIES]


def _has_own_work(part: Part) -> bool:
    return any(name in QUANTITIES for name in part.measures) or any(name in FORMULAS for name in part.theories)


def _case(part: Part) -> dict[str, str]:
    return {} if part.case is None else {"case": part.case}


def _find(name: str, folder: Path | None) -> Path | None:
    """The file in `folder`, or a level below. Sites differ in letter case and in packing, so neither counts."""
    if folder is None:
        return None

    def bare(text: str) -> str:
        return text.lower().removesuffix(".gz").removesuffix(".zip")

    exactly = folder / name
    others = [*sorted(exactly.parent.glob("*")), *sorted(exactly.parent.glob("*/*"))]
    alike = [
        path for path in others if bare(path.name) == bare(exactly.name) or path.name.lower() == _ARCHIVES.get(name)
    ]
    return next((path for path in (exactly, *alike) if path.is_file()), None)


def _thinned(table: pd.DataFrame) -> pd.DataFrame:
    if "step" not in table or table["step"].nunique() <= _CURVE_POINTS + 1:
        return table
    strides = (digit * 10**power for power in itertools.count(-6) for digit in (1, 2, 5))
    stride = next(stride for stride in strides if table["step"].max() <= stride * _CURVE_POINTS)
    places = table["step"].fillna(0) / stride
    return table[(places - places.round()).abs() < 1e-6]


def _scaled(curves: pd.DataFrame, part: Part) -> pd.DataFrame:
    if part.scenario.wanted_r0 is not None or "r0" in curves:
        raise ValueError(f"{SCALED_CURVE} scales time by the transmission; give that instead of r0")
    curves = curves[curves["step"] % 1 == 0]
    transmission = curves.get("transmission", part.scenario.transmission)
    scaled = curves["step"] * transmission
    nearest = (scaled / _SCALED_SPACING).round() * _SCALED_SPACING
    kept = (scaled - nearest).abs() < transmission / 2
    return curves.assign(measure=SCALED_CURVE, scaled_step=nearest.round(6))[kept].drop(columns="step")


def _best(table: pd.DataFrame, best: Best) -> pd.DataFrame:
    reduced = []
    for measure in best.measures:
        rows = reduce_sweep(table, over=best.over, measure=measure, to=best.to)
        names = {measure: f"{best.to}({measure})", best.over: f"arg{best.to}({measure})"}
        runs = rows.loc[rows["measure"] == measure, "runs"].repeat(2).to_numpy()  # At the best point, not the line's.
        reduced.append(rows.assign(measure=rows["measure"].map(names), runs=runs))
    return pd.concat(reduced)


def _rows(table: pd.DataFrame, part: Part, theories: Iterable[str]) -> Iterator[Row]:
    """A sweep's table, which has a column for each theory, as a row for each number."""
    for record in table.to_dict("records"):
        place = _case(part) | {key: record[key] for key in (*part.axes, "scaled_step") if key in record}
        if (step := record.get("step")) is not None and not math.isnan(step):
            place["step"] = step if step % 1 else int(step)
        yield Row(place, record["measure"], MEASURED, record["value"], record["low"], record["high"], record["runs"])
        for theory in theories:
            if not math.isnan(record[theory]):
                yield exact(record[theory], record["measure"], theory, **place)
