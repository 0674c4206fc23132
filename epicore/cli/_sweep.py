"""`epicore sweep`."""

from __future__ import annotations

import csv
import io
from pathlib import Path
from typing import Any

import click
import numpy as np
import param

from epicore._base import counted, decoded, pd, shown
from epicore.studies import DRAWS, MEASURES, MOST_CELLS, POINT, Sweep, declaration_of
from ._options import Command, Option, Parsed, declared_option, declared_value, given, setting_of
from ._output import Output, say_json, say_table
from ._scenario import INPUT_HELP, scenario_from, scenario_options, theory_option, warn_of_odd_settings


def _axis(text: str) -> tuple[str, list[Any]]:
    name, equals, values = text.partition("=")
    if not equals:
        raise ValueError(f"write a setting and its values, as in transmission=0.1,0.2; got {shown(text)}")
    declaration = declaration_of(key := setting_of(name))
    if ":" not in values or not isinstance(declaration, param.Number):
        return key, [declared_value(key, declaration, value) for value in values.split(",")]
    first, last, *rest = values.split(":")
    ends = [declared_value(key, declaration, end) for end in (first, last)]
    if None in ends or not rest or not rest[0].isdecimal() or float(rest[0]) < 2 or rest[1:] not in ([], ["log"]):
        raise ValueError(f"a range is FIRST:LAST:COUNT or FIRST:LAST:COUNT:log, as in 0.1:0.5:9; got {shown(values)}")
    if float(rest[0]) > MOST_CELLS:
        raise ValueError(f"a sweep has at most {MOST_CELLS:,} points; got {shown(values)}, so use a coarser grid")
    if rest[1:] and min(ends) <= 0:
        raise ValueError(f"a logarithmic range lies above 0; got {shown(values)}")
    points = (np.geomspace if rest[1:] else np.linspace)(float(ends[0]), float(ends[1]), int(rest[0])).tolist()
    whole = isinstance(declaration, param.Integer)
    return key, list(dict.fromkeys(round(point) if whole else round(float(f"{point:.12g}"), 15) for point in points))


def _points(path: str) -> pd.DataFrame:
    """A CSV file whose cells are read as options are. A column without a heading, as pandas writes, names the rows."""
    text = decoded(Path(path).read_bytes())[0].removeprefix("\ufeff")
    separator = max(",;\t", key=text.lstrip().partition("\n")[0].count)
    try:
        lines = [
            row for row in csv.reader(io.StringIO(text, newline=None), delimiter=separator) if "".join(row).strip()
        ]
    except csv.Error as error:
        raise ValueError(f"{path} is not a CSV file: {error}") from None
    if len(lines) < 2:
        raise ValueError(f"{path} needs a line that names the settings, and then a line for each point")
    keys, rows = [setting_of(name) or POINT for name in lines[0]], []
    for number, cells in enumerate(lines[1:]):
        try:
            if len(cells) != len(keys):
                raise ValueError(f"it has {counted(len(cells), 'cell')} under {counted(len(keys), 'heading')}")
            rows.append([_cell(key, cell.strip()) for key, cell in zip(keys, cells, strict=True)])
        except ValueError as error:
            raise ValueError(f"{path}, row {number + 1} below the headings: {error}") from None
    return pd.DataFrame(rows, columns=keys, dtype=object)


def _cell(key: str, text: str) -> Any:
    if key == POINT:
        return int(text) if text.isdecimal() else text
    if text in ("", "NA"):  # R writes an empty cell as NA.
        return None
    value = declared_value(key, declaration_of(key), text)
    if value is None:
        raise ValueError(f"a table cannot unset {key}; leave it unset in the scenario, and leave this cell empty")
    return value


_ARGUMENTS = {"share": "(SHARE)", "series": "(STATE)", "method": "[(METHOD)]"}
_MEASURES = ", ".join(key + _ARGUMENTS.get(kind.takes, "") for key, kind in MEASURES.items())

OPTIONS = [
    *scenario_options(),
    Option(
        ["--vary", "axes"],
        type=Parsed("key=values", _axis),
        multiple=True,
        help="A setting and its values: a list, FIRST:LAST:COUNT, or FIRST:LAST:COUNT:log. Repeat it for a grid. "
        "The first intervention's factor is interventions.0.factor, and a relation's weight relations.NAME.",
    ),
    Option(
        ["--points"],
        metavar="FILE",
        help="In place of --vary, a CSV file with a column for each setting and a row for each point. An empty cell "
        "keeps the scenario's value, and a column 'point' names the rows.",
    ),
    Option(
        ["--measure", "measures"],
        metavar="NAME",
        multiple=True,
        help=f"What to measure; repeat it for more. One of {_MEASURES}. Add _all to include the runs that died out.",
    ),
    theory_option("A theory to set beside the simulation, or 'none'  [default: degree_based]", or_none=True),
    declared_option("draws", DRAWS),
    Option(["--folder"], metavar="DIR", help="Keep finished points here, so that the same command resumes."),
    Option(["--cluster"], metavar="ADDRESS", help="Run on this Dask scheduler."),
    *Output.options("the table, plots, the scenario and a script"),
]


@click.command("sweep", cls=Command, params=OPTIONS, epilog=INPUT_HELP)
def command(
    axes: tuple[tuple[str, list[Any]], ...], measures: tuple[str, ...], theories: tuple[str, ...], **values: Any
) -> None:
    """Run a scenario over a range of settings, with theory beside simulation.

    \b
      epicore sweep contacts.csv --vary transmission=0.001:0.1:15:log --out sweep
      epicore sweep --contacts 5 --vary bias=-2:1:7 --vary recovery=0.1,0.5 --measure peak
      epicore sweep --weights poisson --vary mean_weight=1,2,4 --measure threshold --draws 5
      epicore sweep --model covid --points estimates.csv --measure "peak_of_all(H)"
    """
    output = Output.taken_from(values)
    if axes and values["points"]:
        raise click.UsageError("--points lists every point; leave --vary out, or add its setting to the file")
    if not axes and not measures and not values["points"]:
        raise click.UsageError("say what to vary, as in --vary transmission=0.05:0.5:10")
    if len(dict(axes)) < len(axes):
        raise click.UsageError("--vary names one setting twice; give all its values at once")
    design = _points(values["points"]) if values["points"] else dict(axes)
    always_set = design.dropna(axis="columns") if isinstance(design, pd.DataFrame) else design
    for key in given(values, always_set):
        raise click.UsageError(f"{key} is both fixed and varied; leave one of them out")
    output.refuse_early("sweep.csv")
    scenario = scenario_from(values)
    options: dict[str, Any] = {"theories": [theory for theory in theories if theory != "none"]} if theories else {}
    study = Sweep(scenario, design, draws=values["draws"] or DRAWS.default, measures=measures or None, **options)
    if scenario.files:
        output.note_reading(scenario.source_network(None))
    warn_of_odd_settings(values, study.points)

    table = study.complete(
        progress=not output.quiet, workers=output.workers, cluster=values["cluster"], folder=values["folder"]
    )
    if output.as_json:
        request = {
            key: table.attrs[key] for key in ("axes", "points", "draws", "measures", "notes") if key in table.attrs
        }
        say_json(scenario, **request, table=table)
    else:
        say_table(table)
        for text in table.attrs["notes"]:
            output.note(text)
    output.save(table)
