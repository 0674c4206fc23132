"""`epicore source`."""

import os
from pathlib import Path
from typing import Any

import click

from epicore._base import decoded
from epicore.scenario import parse_value
from epicore.studies import SOURCE_METHODS, find_source
from ._cases import list_options, listed_cases
from ._options import Command, Option, Parsed
from ._output import Output, say, say_json, say_table
from ._scenario import INPUT_HELP, labels_from, scenario_options

_MOST_LISTED = 20

OPTIONS = [
    *scenario_options(start=False),
    Option(
        ["--infected"],
        metavar="LABELS|FILE",
        multiple=True,
        help="Everybody infected so far: labels with commas between, or a file with one on each line.",
    ),
    Option(
        ["--step"],
        type=Parsed("t|first:last", lambda text: [parse_value(part) for part in text.split(":")]),
        help="The time since the first case, or a range of it.  [default: unknown]",
    ),
    Option(["--method"], default="likelihood", metavar="NAME", help=f"One of {', '.join(SOURCE_METHODS)}."),
    *list_options(required=False),
    *Output.options(),
]


@click.command("source", cls=Command, params=OPTIONS, epilog=INPUT_HELP)
def command(infected: tuple[str, ...], step: list[Any] | None, method: str, **values: Any) -> None:
    """Give each infected node's probability of having been the first case.

    \b
      epicore source contacts.csv --transmission 0.05 --recovery 0.2 --infected Ann,Bob,Cy --step 6
    """
    output = Output.taken_from(values)
    if not infected and values["cases"] is None:
        raise click.UsageError("say who has been infected, with --infected or --cases")
    cases, scenario = listed_cases(values, output)
    output.note_reading(network := scenario.build_network())
    lines = (decoded(Path(text).read_bytes())[0].splitlines() if os.path.isfile(text) else [text] for text in infected)
    labels = labels_from((line for part in lines for line in part if line.strip()), network)
    when: Any = step[0] if step and len(step) == 1 else step
    found = find_source(scenario, infected=labels, step=when, cases=cases, until=values["until"], method=method)
    table = found[found > 0].reset_index()
    if output.as_json:
        say_json(scenario, nodes=table, **found.attrs)
        return
    say_table(table.head(_MOST_LISTED))
    if credible := found.attrs.get("credible"):
        say(f"\nWith probability 90% the source is among the first {len(credible):,} ({found.attrs['method']}).")
