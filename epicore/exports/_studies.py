"""The files of a sweep, of a fit, and of a comparison of vaccination strategies or of policies."""

import contextlib
import json
import operator
import re
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from epicore import plots
from epicore._base import AnyPath
from epicore.network import Network
from epicore.studies import CUT_LINKS, Columns, Comparison, Fit, Forecast, PolicyComparison, checked_axes, is_scattered
from ._origin import Files, Origin, methods_file
from ._runs import plot_files, table_file
from ._script import call, literal
from .methods import fit_methods, policy_methods, sensitivity_methods, strategy_methods, sweep_methods


def sweep_files(table: pd.DataFrame, origin: Origin) -> Files:
    files, n_axes = {"sweep.csv": table_file(lambda: table)}, len(Columns.of(table).axes)
    for measure, rows in table.groupby("measure", sort=False):
        along_steps = "step" in rows and rows["step"].notna().any()
        if (n_axes or along_steps) and rows["value"].notna().any():
            name = re.sub(r"[^\w.]+", "_", measure).strip("_")
            files |= plot_files(name, lambda measure=measure: plots.sweep(table, measure))  # type: ignore[misc]
            if n_axes == 2 and not along_steps and not is_scattered(table):
                files |= plot_files(f"{name}_diagram", lambda measure=measure: plots.phase_diagram(table, measure))  # type: ignore[misc]

    def statements() -> list[str]:
        request = table.attrs
        axes = {key: [_restated(key, each, origin) for each in row] for key, row in request["axes"].items()}
        options = {key: request[key] for key in ("draws", "measures", "theories")}
        return [
            f"axes = {literal(json.loads(json.dumps(axes, default=operator.methodcaller('to_dict'))))}",
            *_into_a_table(request.get("points")),
            f"table = {call('ec.sweep', 'scenario', 'axes', **options)}",
            *(f"table = {call('ec.studies.reduce_sweep', 'table', **step)}" for step in request.get("reduced", ())),
            "print(table.to_csv(index=False))",
        ]

    files |= methods_file(lambda: sweep_methods(table, origin.report))
    # No script could rebuild networks that were swept over as objects.
    return files if "networks" in table.attrs else files | origin.files(statements, "table", {})


def _restated(key: str, value: Any, origin: Origin) -> Any:
    return None if value is None else origin.relabelled(key, checked_axes({key: [value]})[key][0])


def _into_a_table(labels: list[Any] | None) -> list[str]:
    """As objects, because an empty cell would turn a column of large seeds into rounded floats."""
    if labels is None:
        return []
    index = {} if labels == list(range(len(labels))) else {"index": labels}
    return [f"axes = {call('pd.DataFrame', 'axes', 'dtype=object', **index)}"]


def sensitivity_files(indices: pd.DataFrame, origin: Origin) -> Files:
    request = indices.attrs
    files = {"sensitivity.csv": table_file(lambda: indices.assign(chance=request["chance"]))}
    files |= plot_files("sensitivity", lambda: plots.sensitivity(indices))
    files |= methods_file(lambda: sensitivity_methods(indices, origin.report))
    if None in request["ranges"].values():  # No script could rebuild a distribution that was given as an object.
        return files
    options = {key: request[key] for key in ("measure", "samples", "seed")}
    statements = [
        f"ranges = {literal({key: tuple(bounds) for key, bounds in request['ranges'].items()})}",
        f"indices = {call('ec.sensitivity', 'scenario', 'ranges', **options)}",
        "print(indices.to_csv())",
    ]
    return files | origin.files(lambda: statements, "indices", {})


def _chosen_nodes(comparison: Comparison) -> pd.DataFrame:
    """The best strategy first. Fewer doses are not always the start of more, so each number has its own list."""
    ranked = [key for key in comparison.ranking["strategy"] if key != CUT_LINKS]
    tables = {
        (key, doses): comparison.chosen_table(key, doses) for key in ranked for doses in comparison.doses if doses
    }
    return pd.concat(tables, names=["strategy", "doses", None]).droplevel(2)


def comparison_files(comparison: Comparison, origin: Origin) -> Files:
    tables: dict[str, Any] = {
        "strategies.csv": lambda: comparison.table,
        "ranking.csv": lambda: comparison.ranking,
        "threshold_doses.csv": lambda: comparison.threshold_doses,
    }
    if set(comparison.strategies) != {CUT_LINKS}:
        tables["nodes.csv"] = lambda: _chosen_nodes(comparison)
    if CUT_LINKS in comparison.strategies:
        tables["links.csv"] = lambda: comparison.chosen_table(CUT_LINKS, comparison.doses[-1])
    options = {"strategies": list(comparison.strategies), "doses": list(comparison.doses)}
    statements = [
        f"comparison = {call('ec.compare_strategies', 'scenario', **options)}",
        "print(comparison.table.to_csv(index=False))",
    ]
    files = {name: table_file(make) for name, make in tables.items()} | plot_files("strategies", comparison.plot)
    files |= methods_file(lambda: strategy_methods(comparison))
    return files | origin.files(lambda: statements, "comparison", {})


def decision_tables(
    comparison: PolicyComparison, cap: float | None = None, prices: Mapping[str, float] | None = None
) -> dict[str, pd.DataFrame]:
    """By the first outcome: each policy's chances of the lowest and of passing any cap, and its worth at any prices."""

    def named(table: pd.DataFrame, name: str) -> pd.DataFrame:
        return table.set_axis([name, f"{name}_low", f"{name}_high"], axis="columns")

    chances = [] if cap is None else [named(comparison.chance_above(cap), "above_cap")]
    if comparison.values().notna().all(axis=None):  # Runs that have no value cannot be put in order.
        chances.insert(0, named(comparison.chance_best(), "lowest"))
    tables = {"chances": pd.concat(chances, axis="columns")} if chances else {}
    if prices is not None:
        tables["worth"] = comparison.worth(prices)
    return {name: table.reset_index() for name, table in tables.items()}


def policy_files(comparison: PolicyComparison, origin: Origin, **asked: Any) -> Files:
    """`asked` may hold the `cap` and the `prices` of `decision_tables`."""
    question = comparison.question

    def statements() -> list[str]:
        policies = {
            name: [each.to_dict() for each in origin.relabelled("interventions", policy)]
            for name, policy in comparison.policies.items()
        }
        read = {"outcomes": [*question.outcomes], "by": question.by, "bands": question.bands and [*question.bands]}
        options = "".join(f", {key}={literal(value)}" for key, value in read.items() if value not in (None, ["cases"]))
        return [
            f"policies = {literal(json.loads(json.dumps(policies)))}",
            f"comparison = ec.compare_policies(scenario, policies{options})",
            "print(comparison.table.to_csv(index=False))",
        ]

    files = {"policies.csv": table_file(lambda: comparison.table), **plot_files("policies", comparison.plot)}
    files |= {"outcomes.csv": table_file(lambda: comparison.outcomes)} | methods_file(
        lambda: policy_methods(comparison)
    )
    for name, table in decision_tables(comparison, **asked).items():
        files[f"{name}.csv"] = table_file(table.copy)
    if "prices" in asked:
        files |= plot_files("worth", lambda: comparison.plot(prices=asked["prices"]))
    if question.trials.rows is not None:  # A script on the scenario alone would give other numbers.
        return files | {"settings.csv": table_file(lambda: comparison.settings.reset_index())}
    return files | origin.files(statements, "comparison", json.loads(json.dumps(asked, default=float)))


def forecast_files(forecasts: Mapping[str, Forecast]) -> Files:
    """Those of one fit, by name, in one table and one plot."""
    if not forecasts:
        return {}
    tables = {name: forecast.to_dataframe() for name, forecast in forecasts.items()}
    files = {"forecast.csv": table_file(lambda: _stacked(tables, "forecast"))}
    files["quantiles.csv"] = table_file(next(iter(forecasts.values())).quantiles)
    return files | plot_files("forecast", lambda: plots.fitted([*forecasts.values()], [*forecasts]))


def _stacked(tables: Mapping[str, pd.DataFrame], column: str) -> pd.DataFrame:
    return pd.concat(tables, names=[column]).reset_index(0).reset_index(drop=True)


def fit_files(fit: Fit, folder: AnyPath | None, network: Network | None) -> Files:
    """A fit that was loaded outlives its network's file, and then lacks only what would need that."""
    scenario, source, origin = fit.problem.scenario, fit.source if network is None else network, None
    with contextlib.ExitStack() as reading_again:
        if source is None:
            reading_again.enter_context(contextlib.suppress(ValueError))
            reading_again.enter_context(warnings.catch_warnings(action="ignore"))  # They were given the first time.
        source = scenario.fetched(source)
        origin = Origin(scenario, scenario.source_network(source), folder, weighted=False)
    summary = fit.summary().assign(notes=" ".join(fit.notes))
    tables = {"summary.csv": lambda: summary, "samples.csv": lambda: fit.samples}
    tables["fitted.csv"] = lambda: _stacked(fit.tables, "series") if len(fit.tables) > 1 else fit.table
    files = {name: table_file(make) for name, make in tables.items()}
    files |= plot_files("fitted", fit.plot) | plot_files("pairs", fit.plot_pairs)
    files |= methods_file(lambda: fit_methods(fit, None if origin is None else fit.scenario.build_network(source)))
    files["fit.json"] = lambda: fit.to_json(None if folder is None else Path(folder)).encode()
    if origin is None:
        return files
    options = {"draws": fit.checks.draws, "rounds": fit.checks.rounds, "seed": fit.seed}
    if fit.changing:
        options["changing"] = fit.changing
        files["transmission.csv"] = table_file(lambda: fit.transmission(network=source).reset_index())
        files["rt.csv"] = table_file(lambda: fit.rt(network=source).reset_index())
        files |= plot_files("rt", lambda: plots.fitted_rt(fit, fit.rt(network=source)))
    statements = [
        'saved = ec.Fit.load(Path(__file__).parent / "fit.json")  # For its counts and priors.',
        f"fit = {call('ec.fit', 'scenario', 'saved', 'vary=saved.priors', **options)}",
        "print(fit.summary().to_csv())",
    ]
    files["estimate.toml"] = lambda: fit.applied_to(origin.scenario).to_toml().encode()
    return files | origin.files(lambda: statements, "fit", {})
