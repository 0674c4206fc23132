"""`export`: save a result, whole or in part."""

import io
import json
import zipfile
from collections.abc import Collection, Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import pandas as pd
import param

from epicore import __version__, plots
from epicore._base import (
    AnyPath,
    check,
    checked_names,
    declare,
    refuse_existing,
    shown,
    unknown,
    write_csv,
    write_files,
)
from epicore.network import Network
from epicore.scenario import Scenario
from epicore.simulation import Runs
from epicore.stored import FORMATS, upgraded
from epicore.studies import Comparison, Fit, PolicyComparison
from ._origin import INDEX, Files, Origin, names_a_movie, names_one_file
from ._runs import predictions_for, run_files
from ._studies import comparison_files, fit_files, policy_files, sensitivity_files, sweep_files

_TRACES = declare(param.Integer, 0, "Traces", "How many runs are saved in full.", bounds=(0, None))


def export(
    result: Any,
    path: AnyPath,
    *,
    theories: Iterable[str] = (),
    traces: int = 0,
    split_by: str | None = None,
    cap: float | None = None,
    prices: Mapping[str, float] | None = None,
    only: Iterable[str] | None = None,
    network: Network | None = None,
    overwrite: bool = False,
) -> list[Path]:
    """Save a `result` (runs, a sweep, a fit or a comparison) in the folder `path`, and return the files written.

    The folder gets tables as CSV, plots as SVG and PNG, a methods paragraph, the scenario, and a script that repeats
    the result; `only` picks files by name. For runs, `theories` adds predictions to the curves, `traces` saves who
    infected whom in so many runs, and `split_by` adds curves for each value of a node attribute. For a comparison of
    policies, `cap` adds the chance that its first outcome is above that, and `prices` which are worth having. `network`
    supplies that of a sweep or of a loaded fit, if it was held in memory.

    A `path` that ends in .csv saves any one table instead, and one that ends in .pdf, .svg or .png any one plot. One
    that ends in .gif, .mp4 or .webm saves the animation of runs, as `Runs.animate` does.
    Nothing is written if a file exists, unless `overwrite` is set.

    Overwriting a whole result also removes those of its files that the new one lacks. An export that is killed never
    leaves old and new files together. Every folder gets the files that docs/results.md lists. In the others, counts are
    nodes, `low` to `high` is a 95% interval, and the column `step` is named after the model's unit, or is `time` in
    continuous time without one. Runs give:

    - `summary.csv`: `measure`, `value`, `low`, `high`, `runs`; and `unfinished_runs`, as in `risk.csv`, if any are.
    - `curves.csv`, with its plots: `step`, and for each state its mean (`I`), its 5–95% band (`I_low`, `I_high`) and
      each theory (`I_individual`). `aligned.csv` is the same over the runs that took off, if any did.
    - `runs.csv`: `run`, `step`, each state, `new_cases`.
    - `risk.csv`: `node`, `risk`, `low`, `high`, and the node's attributes.
    - `counted.csv`, if the scenario says how cases are counted: `from_step`, `step`, `date`, and the mean and band.
    - `costs.csv`, with interventions: `intervention`, `started`, `unit`, `value`, `low`, `high`, `runs`.
    - With `split_by`, `groups.csv`: `group`, `step`, each state's mean. Also `attack_rates.csv`: `group`, `nodes`,
      `over` (outbreaks, or all runs), `value`, `low`, `high`, `runs`.
    - With `traces`, `traces.csv`: `run`, `step`, `node`, `state`, `infector`. Also the tables of `Transmissions`:
      `reproduction.csv`, `secondary_cases.csv`, `generation_intervals.csv`, `by_degree.csv` and `by_relation.csv`, and
      the plots `transmissions.svg` and `.png`.

    Other results give these, with their plots:

    - A sweep: `sweep.csv`, and with two axes a phase diagram for each measure.
    - `sensitivity`: `sensitivity.csv`, and a script only if every range is two bounds.
    - Strategies: `strategies.csv`, `ranking.csv`, `threshold_doses.csv`, `nodes.csv` (whom each vaccinates at each
      number of doses) and `links.csv` (the links cut at the largest).
    - Policies: `policies.csv`, `outcomes.csv`, `chances.csv` (of the `lowest` outcome, and of one above `cap`) and,
      with `prices`, `worth.csv`. With `over`, `settings.csv` takes the place of the scenario and the script.
    - A fit: `summary.csv`, `samples.csv`, `fitted.csv` and `fit.json`, which `Fit.load` reads; with `changing`, also
      `transmission.csv` and `rt.csv`.

    `network.json` keeps the order of the nodes, the weights, relations and attributes. Its labels are all integers or
    all text, so the tuple `(0, 1)` becomes `"(0, 1)"`, in the scenario too. A CSV quotes its text, and starts with a
    byte-order mark if it has any character beyond ASCII, since Excel needs one.
    """
    path = Path(path).expanduser()
    theories = checked_names("theories", theories)
    options = {"theories": theories, "traces": check("traces", _TRACES, traces), "split_by": split_by}
    if isinstance(result, PolicyComparison):
        if not names_one_file(path):
            options |= {"cap": cap, "prices": prices}
            cap = prices = None
        elif path.suffix.lower() != ".csv" and not names_a_movie(path):
            result, prices = result.plot(prices=prices), None
    _refuse_unused({"cap": cap is not None, "prices": prices}, "this result, or this kind of file")
    if names_one_file(path):
        if isinstance(result, Runs) and path.suffix.lower() != ".csv" and not names_a_movie(path):
            del options["theories"]
            result = plots.curves(result, *predictions_for(result, theories))
        _refuse_unused({**options, "only": only, "network": network}, "a single file")
        return [_save_one(result, path, overwrite)]
    only = None if only is None else checked_names("only", only)
    files = files_of(result, path, network=network, only=only, **options)
    if only is not None:
        files = {name: files[name] for name in _known(only, files)}
    refuse_existing([path / name for name in (*files, INDEX)], overwrite=overwrite)
    contents = {path / name: content for name, content in made(files)}
    return write_files(contents, overwrite=overwrite, outdated=_left_over(path, files) if only is None else ())


def _left_over(folder: Path, files: Files) -> list[Path]:
    """The tables and plots of the result that this one replaces, which would pass for its own."""
    try:
        earlier = set(json.loads((folder / INDEX).read_bytes())["files"]) - files.keys()
    except (OSError, ValueError, LookupError, TypeError):
        return []
    return [path for path in folder.iterdir() if path.name in earlier and path.suffix in (".csv", ".svg", ".png")]


def files_of(
    result: Any,
    folder: AnyPath | None,
    *,
    network: Network | None = None,
    only: Collection[str] | None = None,
    **options: Any,
) -> Files:
    """Every file of a result. `folder` is where they will be; with None, the disk is never touched."""
    if isinstance(result, Runs):
        _refuse_unused({"network": network}, "runs, which hold their own")
        return run_files(result, Origin(result.scenario, result.network, folder, weighted=True), only=only, **options)
    if isinstance(result, Comparison | PolicyComparison):
        asked = {key: value for key in ("cap", "prices") if (value := options.pop(key, None)) is not None}
        _refuse_unused({**options, "network": network}, "a comparison")
        origin = Origin(result.scenario, result.network, folder, weighted=True)
        return (
            comparison_files(result, origin)
            if isinstance(result, Comparison)
            else policy_files(result, origin, **asked)
        )
    if isinstance(result, Fit):
        _refuse_unused(options, "a fit")
        return fit_files(result, folder, network)
    if isinstance(result, pd.DataFrame) and "scenario" in result.attrs and result.attrs.keys() & {"axes", "ranges"}:
        _refuse_unused(options, "a sweep")
        upgraded("sweep", result.attrs)
        scenario = Scenario(**result.attrs["scenario"])
        source = None if network is None else scenario.source_network(network)
        files = sweep_files if "axes" in result.attrs else sensitivity_files
        return files(result, Origin(scenario, source, folder, weighted=False))
    raise ValueError(
        "a folder takes the result of simulate, run, sweep, sensitivity, fit or a comparison; "
        f"got {shown(type(result).__name__)}. For one table or plot, give a name that ends in .csv, .pdf, .svg or .png"
    )


def made(files: Files) -> Iterator[tuple[str, bytes]]:
    """Each file's name and content, and last an index that says which belong together."""
    for name, make in files.items():
        yield name, make()
    yield (
        INDEX,
        json.dumps({"format": FORMATS["results"], "epicore": __version__, "files": list(files)}, indent=1).encode(),
    )


def zipped(contents: Mapping[str, bytes]) -> bytes:
    with zipfile.ZipFile(stream := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in contents.items():
            archive.writestr(name, content)
    return stream.getvalue()


def _save_one(result: Any, path: Path, overwrite: bool) -> Path:
    if names_a_movie(path):
        if not isinstance(result, Runs):
            raise ValueError(f"an animation plays the result of simulate or run; got {shown(type(result).__name__)}")
        return result.animate(path, overwrite=overwrite)
    if path.suffix.lower() == ".csv":
        table = result.to_dataframe() if hasattr(result, "to_dataframe") else result
        if not isinstance(table, pd.DataFrame):
            raise ValueError(f"a CSV file takes a table, such as runs.risk(); got {shown(type(result).__name__)}")
        return write_csv(path, table, overwrite=overwrite)
    if isinstance(result, pd.DataFrame):
        result = plots.sensitivity(result) if "ranges" in result.attrs else plots.sweep(result)
    return plots.save(result.plot() if hasattr(result, "plot") else result, path, overwrite=overwrite)


def _known(names: list[str], files: Files) -> list[str]:
    for name in names:
        if name not in files:
            raise unknown("file of this result", name, files)
    return names


def _refuse_unused(options: Mapping[str, Any], what: str) -> None:
    for key, value in options.items():
        if value:
            raise ValueError(f"{key} has no meaning for {what}; leave it out")
