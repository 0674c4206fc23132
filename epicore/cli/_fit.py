"""`epicore fit`."""

from pathlib import Path
from typing import Any

import click

from epicore._base import refuse_existing, shown
from epicore.io import read_counts
from epicore.scenario import parse_value
from epicore.studies import NOISES, fit
from ._options import Command, Option, Parsed, key_of, setting_of
from ._output import Output, say, say_json, say_table
from ._reading import COUNTS_FILE
from ._scenario import INPUT_HELP, scenario_from, scenario_options, warn_of_odd_settings

_DATA = "The observed counts"


def _prior(text: str) -> tuple[str, Any]:
    name, _, values = text.partition("=")
    key, (low, *rest) = setting_of(name), map(parse_value, values.split(":"))
    if len(rest) not in (1, 2) or rest[1:] not in ([], ["log"]) or any(isinstance(end, str) for end in (low, rest[0])):
        raise ValueError(f"a prior is KEY=LOW:HIGH or KEY=LOW:HIGH:log, as in r0=1:4; got {shown(text)}")
    if not rest[1:]:
        return key, (low, rest[0])
    if not 0 < low < rest[0]:
        raise ValueError(f"a logarithmic range rises, from above 0; got {shown(text)}")
    from scipy.stats import loguniform

    return key, loguniform(low, rest[0])


OPTIONS = [
    *scenario_options(without=("runs", "steps", "reports_per_step", "day_first", "counted")),
    Option(["--observed"], metavar="FILE", required=True, help="A table of counts, by step or date.", section=_DATA),
    *COUNTS_FILE.options(without=["day_first"]),
    Option(["--day-first/--month-first"], default=None, help="How to read 3/4/2024, in any file.", section=_DATA),
    Option(
        ["--counted", "--measure"],
        metavar="NAME",
        help="What was counted: a state, infectious, new_cases, cases, or new_STATE.  [default: infectious]",
        section=_DATA,
    ),
    Option(["--noise"], metavar="NAME", help=f"One of {', '.join(NOISES)}.", section=_DATA),
    Option(
        ["--vary", "priors"],
        type=Parsed("key=range", _prior),
        multiple=True,
        required=True,
        help="A setting to estimate, between LOW:HIGH or LOW:HIGH:log; repeat it for more.",
    ),
    Option(["--forecast"], type=click.IntRange(1), metavar="N", help="Forecast so many steps past the last count."),
    Option(["--draws"], type=int, metavar="N", help="Settings tried in each round."),
    Option(["--rounds"], type=int, default=8, metavar="N", help="The most rounds.  [default: 8]"),
    Option(["--cluster"], metavar="ADDRESS", help="Run on this Dask scheduler."),
    *Output.options("the fit, its tables and its plots"),
]
_FOR_FIT = ("draws", "rounds", "cluster")


@click.command("fit", cls=Command, params=OPTIONS, epilog=INPUT_HELP)
def command(observed: str, priors: tuple[tuple[str, Any], ...], forecast: int | None, **values: Any) -> None:
    """Estimate some settings of a scenario from the counts of an outbreak.

    \b
      epicore fit contacts.csv --observed ill.csv --vary transmission=0.001:0.1:log --vary recovery=0.1:0.6
      epicore fit town --model covid --observed cases.csv --counted new_cases --vary r0=1:4 --vary lead=0:30
    """
    from epicore.exports import export

    output, options = Output.taken_from(values), {key: values.pop(key) for key in _FOR_FIT}
    output.refuse_early("summary.csv")
    if len(dict(priors)) < len(priors):
        raise click.UsageError("--vary names a setting twice")
    with COUNTS_FILE.advising():
        counts = read_counts(observed, **COUNTS_FILE.given(values))
    for note in counts.attrs["notes"]:
        output.note(note)
    day_first = values.pop("day_first")
    noise, scenario = key_of(values.pop("noise") or "") or None, scenario_from(values, day_first=day_first)
    output.note_reading(network := scenario.build_network())
    warn_of_odd_settings(values, [scenario])
    options |= {"noise": noise, "seed": scenario.seed, "workers": output.workers, "progress": not output.quiet}
    result = fit(scenario, counts, vary=dict(priors), **options)
    ahead = result.forecast(forecast, workers=output.workers, cluster=options["cluster"]) if forecast else None
    table = (ahead or result).table
    if output.as_json:
        plain = table.astype({"date": str}) if "date" in table else table
        say_json(scenario, summary=result.summary().to_dict("index"), notes=result.notes, curves=plain)
    else:
        say(f"{counts.count():,} counts, on {network.n_nodes:,} nodes; low and high are a 90% interval\n")
        say_table(result.summary().reset_index())
        if ahead:
            say()
            say_table(table.drop(columns="observed").tail(min(forecast or 0, 30)))
    if ahead and output.out:
        refuse_existing([Path(output.out).expanduser() / "forecast.csv"], overwrite=output.overwrite)
    output.save(result)
    if ahead and output.out and Path(output.out).expanduser().is_dir():
        for kind in ("csv", "svg", "png"):
            export(ahead, Path(output.out) / f"forecast.{kind}", overwrite=output.overwrite)
