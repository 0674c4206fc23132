"""`epicore cases`, and the options by which it and `epicore source` read a line list."""

from typing import Any

import click

from epicore.io import CASE_OPTIONS, READ_OPTIONS, read_cases
from epicore.scenario import Scenario, parse_value
from epicore.studies import fit_cases
from ._fit import prior_from
from ._options import Command, Option, Parsed
from ._output import Output, say, say_json, say_table
from ._reading import FileOptions
from ._scenario import INPUT_HELP, scenario_from, scenario_options

_LIST = "The list of cases"
_FILE = FileOptions(_LIST, CASE_OPTIONS, {key: f"case_{key}" for key in CASE_OPTIONS.keys() & READ_OPTIONS.keys()})
_MOST_LISTED = 20


def list_options(*, required: bool) -> list[Option]:
    until = "The time or date up to which cases were looked for.  [default: that of the last]"
    return [
        Option(["--cases"], metavar="FILE", required=required, help="A table with a row for each.", section=_LIST),
        Option(["--well"], metavar="FILE", help="Another, of those who stayed well.", section=_LIST),
        Option(["--until"], type=Parsed("time", parse_value), help=until, section=_LIST),
        *_FILE.options(),
    ]


def listed_cases(values: dict[str, Any], output: Output) -> tuple[Any, Scenario]:
    """The cases, if a list is given; and the scenario, on the network of the list's groups if it has any."""
    scenario, cases, network, reading = scenario_from(values), None, None, _FILE.given(values)
    if values["cases"] is not None:
        with _FILE.advising():
            cases, network = read_cases(values["cases"], well=values["well"], **reading)
        for note in cases.attrs["notes"]:
            output.note(note)
    elif reading or values["well"]:
        raise click.UsageError("that says how to read a list of cases; name its file with --cases")
    if network is None:
        return cases, scenario
    if scenario.network_key() != Scenario(seed=scenario.seed).network_key():
        raise click.UsageError("the list's groups make the network; leave out either them or the other network")
    return cases, scenario.replace(network=network)


OPTIONS = [
    *scenario_options(start=False),
    *list_options(required=True),
    Option(
        ["--vary", "priors"],
        type=Parsed("key=range", prior_from),
        multiple=True,
        help="A setting to estimate, such as relations.house or outside, between LOW:HIGH; repeat it for more.",
    ),
    Option(["--sweeps"], type=int, metavar="N", help="The most that each chain makes."),
    *Output.options(),
]


@click.command("cases", cls=Command, params=OPTIONS, epilog=INPUT_HELP)
def command(priors: tuple[tuple[str, Any], ...], sweeps: int | None, **values: Any) -> None:
    """Estimate who infected whom, and how readily, from a list of cases.

    \b
      epicore cases contacts.csv --cases ill.csv --states I=onset --unit day --vary transmission=0:0.5
    """
    output = Output.taken_from(values)
    if len(vary := dict(priors)) < len(priors):
        raise click.UsageError("--vary names a setting twice")
    cases, scenario = listed_cases(values, output)
    output.note_reading(scenario.build_network())
    found = fit_cases(scenario, cases=cases, vary=vary, until=values["until"], sweeps=sweeps)
    if output.as_json:
        summary = found.summary().to_dict("index")
        say_json(None, summary=summary, notes=found.notes, infectors=found.infectors(), risk=found.risk())
        return
    if vary:
        say_table(found.summary().rename_axis("setting").reset_index())
        say()
    say("The likeliest infectors. --json lists all, and each person's risk.")
    likeliest = found.infectors().drop_duplicates("case").head(_MOST_LISTED)
    say_table(likeliest.astype({"infector": object}).fillna({"infector": "(first, or outside)"}))
