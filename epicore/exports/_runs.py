"""The files of a simulation."""

import functools
from collections.abc import Callable, Collection, Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from epicore import plots
from epicore._base import csv_bytes
from epicore.clock import date_at
from epicore.experiment import OBSERVATION_KEYS
from epicore.simulation import Runs, Transmissions
from epicore.studies import shifted
from epicore.theory import Prediction, solve
from ._origin import Files, Origin, methods_file
from .methods import run_methods


def table_file(make: Callable[[], pd.DataFrame]) -> Callable[[], bytes]:
    return lambda: csv_bytes(make())


def plot_files(name: str, make: Callable[[], Any]) -> Files:
    made = functools.cache(make)

    def rendered(kind: str) -> bytes:
        return plots.render(made(), kind)

    return {f"{name}.{kind}": functools.partial(rendered, kind) for kind in ("svg", "png")}


def predictions_for(runs: Runs, theories: Iterable[str]) -> list[Prediction]:
    return [solve(runs.experiment.replace(steps=runs.steps), theory) for theory in theories]


def curves_table(runs: Runs, predictions: Iterable[Prediction], *, aligned: bool = False) -> pd.DataFrame:
    """A row for each step. Each state has its mean, the ends of its 5–95% band, and a column for each theory."""
    curves = runs.curves(aligned=aligned)
    predicted = {prediction.theory: shifted(prediction, runs, aligned=aligned)[1] for prediction in predictions}
    columns: dict[str, Any] = {runs.model.clock.column: curves.steps}
    for state in runs.states:
        columns |= {state: curves.mean[state], f"{state}_low": curves.low[state], f"{state}_high": curves.high[state]}
        columns |= {f"{state}_{theory}": counts[state] for theory, counts in predicted.items()}
    return pd.DataFrame({name: pd.Series(values) for name, values in columns.items()})


def _said_if_unfinished(table: pd.DataFrame, runs: Runs) -> pd.DataFrame:
    return table.assign(unfinished_runs=int(runs.unfinished.sum())) if runs.unfinished.any() else table


def _risk_table(runs: Runs) -> pd.DataFrame:
    table = _said_if_unfinished(runs.risk(), runs)
    for name, values in runs.network.attributes.items():
        table[f"{name}_attribute" if name in table else name] = values
    return table


def _counted_table(runs: Runs) -> pd.DataFrame:
    """On the clock of the counts, with a row for each period, as an observer would have them."""
    observation, clock = runs.scenario.observation, runs.model.clock
    window, lead = observation.window(runs.reports), observation.lead * runs.reports
    reports = np.arange(len(runs.times))[(lead + window - 1) % window :: window]
    counts, times = runs.counted()[:, reports], runs.time_of(reports) - observation.lead
    columns = {f"from_{clock.column}": times - (window - 1) / runs.reports} if window > 1 else {}
    columns |= {clock.column: times}
    if observation.start_date:
        columns["date"] = date_at(observation.start_date, times, clock)
    low, high = np.quantile(counts, [0.05, 0.95], axis=0)
    return pd.DataFrame({**columns, "mean": counts.mean(axis=0), "low": low, "high": high})


def _groups_table(runs: Runs, attribute: str) -> pd.DataFrame:
    groups, times = runs.by_group(attribute), runs.time_of(np.arange(len(runs.times)))
    tables = [pd.DataFrame({runs.model.clock.column: times, **counts}) for counts in groups.values()]
    table = pd.concat(tables, ignore_index=True)
    table.insert(0, "group", np.fromiter(groups, object).repeat(len(tables[0])))
    return table


def _trace_files(runs: Runs, count: int) -> Files:
    traces = functools.cache(lambda: list(runs.replayed(range(runs.n_runs)[:count])))
    measures = functools.cache(lambda: Transmissions(traces()))

    def changes() -> pd.DataFrame:
        tables = {run: trace.to_dataframe() for run, trace in enumerate(traces())}
        return pd.concat(tables, names=["run", None]).droplevel(1)

    names = ["reproduction", "secondary_cases", "generation_intervals", "by_degree"]
    names += ["by_relation"] if runs.network.relations else []
    files = {f"{name}.csv": table_file(lambda name=name: getattr(measures(), name)()) for name in names}  # type: ignore[misc]
    return {"traces.csv": table_file(changes), **files, **plot_files("transmissions", lambda: measures().plot())}


def run_files(
    runs: Runs,
    origin: Origin,
    *,
    theories: Sequence[str] = (),
    traces: int = 0,
    split_by: str | None = None,
    only: Collection[str] | None = None,
) -> Files:
    """`only` names the files that will be written, so that the methods describe no others."""
    options = {"theories": list(theories), "traces": traces, "split_by": split_by}
    predictions = functools.cache(lambda: predictions_for(runs, theories))
    files = {
        "summary.csv": table_file(lambda: _said_if_unfinished(runs.summary(), runs)),
        "curves.csv": table_file(lambda: curves_table(runs, predictions())),
        **plot_files("curves", lambda: plots.curves(runs, *predictions())),
    }
    if runs.took_off.any():
        files["aligned.csv"] = table_file(lambda: curves_table(runs, predictions(), aligned=True))
        files |= plot_files("aligned", lambda: plots.curves(runs, *predictions(), aligned=True))
    files |= {"runs.csv": table_file(runs.to_dataframe), "risk.csv": table_file(lambda: _risk_table(runs))}
    if runs.experiment.interventions:
        files["costs.csv"] = table_file(runs.costs)
    if runs.scenario.given().keys() & {*OBSERVATION_KEYS}:
        files["counted.csv"] = table_file(lambda: _counted_table(runs))
    if split_by:
        files["groups.csv"] = table_file(lambda: _groups_table(runs, split_by))
        files["attack_rates.csv"] = table_file(lambda: _said_if_unfinished(runs.attack_rates(split_by), runs))
    if traces:
        files |= _trace_files(runs, traces)
    kept = {name.partition(".")[0] for name in files if only is None or name in only}
    curves = [kind for name, kind in (("curves", "plain"), ("aligned", "aligned")) if name in kept]
    files |= methods_file(lambda: run_methods(runs, theories if curves else (), curves))

    statement = "runs = ec.run(scenario)"
    if runs.take_off_level != Runs.take_off_level.func(runs):  # type: ignore[attr-defined]
        statement += f".with_take_off_level({runs.take_off_level})"
    given = {key: value for key, value in options.items() if value}
    return files | origin.files(lambda: [statement, "print(runs.summary().to_csv())"], "runs", given)
