"""`epicore fit`."""

from pathlib import Path
from typing import Any

import click

from epicore._base import refuse_existing, shown, unknown
from epicore.io import read_counts
from epicore.model import Duration
from epicore.scenario import parse_value
from epicore.studies import NOISES, ROUNDS, Observed, backtest, fit
from ._options import Command, Option, Parsed, key_of, setting_of
from ._output import Output, say, say_json, say_table
from ._reading import COUNTS_FILE
from ._scenario import INPUT_HELP, scenario_from, scenario_options, warn_of_odd_settings

_DATA = "The observed counts"


def prior_from(text: str) -> tuple[str, Any]:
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


_SERIES_KEYS = ("group", "reporting", "delay", "noise", "dispersion", "incomplete", "weekdays")


def _series(text: str) -> tuple[str, dict[str, Any]]:
    """A column, and the arguments of its `Observed`."""
    (column, _, measure), *parts = (part.strip().partition("=") for part in text.split(","))
    if not column or not measure:
        raise ValueError(f"a series is COLUMN=MEASURE, as in admitted=new_H,reporting=0.8; got {shown(text)}")
    options: dict[str, Any] = {"measure": measure}
    for key, _, written in parts:
        numbers = [*map(parse_value, written.split(":"))]
        if key not in _SERIES_KEYS:
            raise unknown("setting of a series", key, _SERIES_KEYS)
        if key == "group":
            options[key] = dict([written.partition(":")[::2]])
        elif key == "delay" and len(numbers) == 2:
            options[key] = Duration("gamma", mean=numbers[0], sd=numbers[1])
        elif key == "delay":
            options[key] = Duration("exponential", mean=parse_value(written))
        else:
            options[key] = numbers if key == "incomplete" else parse_value(written or "true")
    Observed([], **options)  # Refuses what makes no sense.
    return column, options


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
    Option(
        ["--series"],
        type=Parsed("column=measure", _series),
        multiple=True,
        help="A column and what it counts; repeat it for more. After commas come any of reporting=SHARE, "
        "delay=MEAN:SD, group=ATTRIBUTE:VALUE, noise=NAME, dispersion=K, incomplete=SHARE:SHARE and weekdays.",
        section=_DATA,
    ),
    Option(["--noise"], metavar="NAME", help=f"One of {', '.join(NOISES)}.", section=_DATA),
    Option(
        ["--vary", "priors"],
        type=Parsed("key=range", prior_from),
        multiple=True,
        required=True,
        help="A setting to estimate, between LOW:HIGH or LOW:HIGH:log; repeat it for more.",
    ),
    Option(["--changing"], type=int, metavar="N", help="Let transmission change every so many steps, and give Rt."),
    Option(["--forecast"], type=click.IntRange(1), metavar="N", help="Forecast so many steps past the last count."),
    Option(["--backtest", "origins"], type=click.IntRange(1), metavar="N", help="Score so many earlier forecasts."),
    Option(["--draws"], type=int, metavar="N", help="Settings tried in each round."),
    Option(["--rounds"], type=int, default=ROUNDS, metavar="N", help=f"The most rounds.  [default: {ROUNDS}]"),
    Option(["--cluster"], metavar="ADDRESS", help="Run on this Dask scheduler."),
    *Output.options("the fit, its tables and its plots"),
]
_FOR_FIT = ("draws", "rounds", "cluster", "changing")


@click.command("fit", cls=Command, params=OPTIONS, epilog=INPUT_HELP)
def command(
    observed: str,
    priors: tuple[tuple[str, Any], ...],
    series: tuple[tuple[str, Any], ...],
    forecast: int | None,
    origins: int | None,
    **values: Any,
) -> None:
    """Estimate some settings of a scenario from the counts of an outbreak.

    \b
      epicore fit contacts.csv --observed ill.csv --vary transmission=0.001:0.1:log --vary recovery=0.1:0.6
      epicore fit town --model covid --observed cases.csv --counted new_cases --vary r0=1:4 --vary lead=0:30
      epicore fit town --observed both.csv --series cases=new_cases --series well=new_R --vary r0=1:4 --changing 7
    """
    from epicore.exports import export

    output, options = Output.taken_from(values), {key: values.pop(key) for key in _FOR_FIT}
    output.refuse_early("summary.csv")
    if len(dict(priors)) < len(priors):
        raise click.UsageError("--vary names a setting twice")
    if origins and not forecast:
        raise click.UsageError("--backtest needs --forecast, which says how far each forecast looks ahead")
    reading = COUNTS_FILE.given(values)
    if len(dict(series)) < len(series) or (series and (reading.get("column") or values["counted"])):
        raise click.UsageError("--series names each column once, in place of --count-column and --counted")
    with COUNTS_FILE.advising():
        read = [read_counts(observed, **reading | {"column": column}) for column, _ in series]
        read = read or [read_counts(observed, **reading)]
    for note in dict.fromkeys(note for each in read for note in each.attrs["notes"]):
        output.note(note)
    counts = {column: Observed(each, **own) for each, (column, own) in zip(read, series, strict=False)} or read[0]
    day_first = values.pop("day_first")
    noise, scenario = key_of(values.pop("noise") or "") or None, scenario_from(values, day_first=day_first)
    output.note_reading(network := scenario.build_network())
    warn_of_odd_settings(values, [scenario])
    options |= {"noise": noise, "seed": scenario.seed, "workers": output.workers, "progress": not output.quiet}
    result = fit(scenario, counts, vary=dict(priors), **options)
    running = {"workers": output.workers, "cluster": options["cluster"]}
    ahead = result.forecast(forecast, **running) if forecast else None
    tables = {name: each.table for name, each in ahead.series.items()} if ahead else result.tables
    more = {"rt": result.rt(**running).reset_index()} if result.changing else {}
    if forecast and origins:
        found = backtest(result, forecast, origins=origins, **running, progress=not output.quiet)
        more["backtest"] = found.summary().reset_index()
    if output.as_json:
        first, *others = tables
        parts = {"curves": tables[first]} | {f"curves of {name}": tables[name] for name in others} | more
        plain = {key: table.astype({"date": str}) if "date" in table else table for key, table in parts.items()}
        say_json(scenario, summary=result.summary().to_dict("index"), notes=result.notes, **plain)
    else:
        n_counts = sum(each.count() for each in read)
        say(f"{n_counts:,} counts, on {network.n_nodes:,} nodes; low and high are a 90% interval\n")
        say_table(result.summary().reset_index())
        if result.changing:
            say("\nRt")
            say_table(more["rt"].iloc[:: -result.changing].iloc[::-1].dropna())
        for name, table in tables.items() if ahead else ():
            say(f"\n{name}" if len(tables) > 1 else "")
            say_table(table[table.iloc[:, 0] > result.problem.last_time].drop(columns="observed").tail(30))
        if origins:
            say("\nEarlier forecasts")
            say_table(more["backtest"])
    if ahead and output.out:
        names = "forecast.csv", "quantiles.csv", "backtest.csv"
        refuse_existing([Path(output.out).expanduser() / name for name in names], overwrite=output.overwrite)
    output.save(result)
    if ahead and output.out and Path(output.out).expanduser().is_dir():
        for kind in ("csv", "svg", "png"):
            export(ahead, Path(output.out) / f"forecast.{kind}", overwrite=output.overwrite)
        export(ahead.quantiles(), Path(output.out) / "quantiles.csv", overwrite=output.overwrite)
        if origins:
            export(found.table, Path(output.out) / "backtest.csv", overwrite=output.overwrite)
