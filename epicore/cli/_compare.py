"""`epicore compare`."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import click

from epicore._base import pd, read_toml, shown
from epicore.scenario import Scenario, parse_value
from epicore.studies import POINT, Fit, checked_policies, checked_prices, compare_policies
from ._options import Command, Option, Parsed, given
from ._output import Output, say, say_json, say_table
from ._scenario import INPUT_HELP, _intervention, labels_from, scenario_from, scenario_options, warn_of_odd_settings
from ._sweep import _points


def _policy(text: str) -> tuple[str, dict[str, Any]]:
    name, equals, settings = text.partition("=")
    if not (name.strip() and equals) or "," in name:
        example = "Masks=scale_transmission,factor=0.5"
        raise ValueError(f"a policy is NAME=ACTION,key=value, as in {example}; got {shown(text)}")
    return name.strip(), _intervention(settings)


def _price(text: str) -> tuple[str, Any]:
    unit, _, price = text.rpartition("=")
    if not unit.strip():
        raise ValueError(f"a price is UNIT=NUMBER, as in tests=30; got {shown(text)}")
    return unit.strip(), parse_value(price.strip())


OPTIONS = [
    *scenario_options(),
    Option(["--policies", "file"], metavar="FILE", help="A TOML file with a [[NAME]] table for each intervention."),
    Option(
        ["--policy", "typed"],
        type=Parsed("name=settings", _policy),
        multiple=True,
        help="A name, and then an intervention as for --intervention; repeat it for more. Those with one name are one "
        "policy.",
    ),
    Option(
        ["--outcome", "outcomes"],
        metavar="NAME",
        multiple=True,
        help="cases, or a measure of a sweep such as 'entered(D)' or 'peak_of(H)'; repeat it for more. Chances and "
        "prices go by the first.  [default: cases]",
    ),
    Option(["--by"], metavar="NAME", help="A node attribute, for each of whose groups the outcomes are given too."),
    Option(["--bands"], metavar="BANDS", help="For a numeric one, as in 0-17,18-64,65+."),
    Option(
        ["--over"],
        metavar="FILE",
        help="The settings that are in doubt: a saved fit, whose scenario is used if there is no INPUT, or a .csv file "
        "with a column for each setting and a row for each set of them.",
    ),
    Option(["--cap"], type=float, metavar="X", help="Give the chance that the outcome is above this."),
    Option(
        ["--price", "priced"],
        type=Parsed("unit=x", _price),
        multiple=True,
        help="The price of a unit of cost, as in tests=30. Give one for each, to see which policies are worth having.",
    ),
    *Output.options("the tables, the plots, the scenario and a script"),
]


@click.command("compare", cls=Command, params=OPTIONS, epilog=INPUT_HELP)
def command(outcomes: tuple[str, ...], priced: tuple[tuple[str, Any], ...], cap: float | None, **values: Any) -> None:
    """Run the same outbreaks with each policy and with none, and set what each averts beside what it costs.

    \b
      epicore compare town --model covid --policies policies.toml --outcome "peak_of(H)" --cap 20 --out comparison
      epicore compare --initial 5 --policy Masks=scale_transmission,factor=0.5 --price "person-steps affected=1"
      epicore compare --over fitted/fit.json --steps 120 --policies policies.toml
    """
    from epicore.exports import decision_tables, names_one_file

    output = Output.taken_from(values)
    file, typed, over, by, bands = map(values.pop, ("file", "typed", "over", "by", "bands"))
    if not (file or typed):
        raise click.UsageError("give --policies FILE, or a policy as in --policy Masks=scale_transmission,factor=0.5")
    if len(prices := dict(priced)) < len(priced):
        raise click.UsageError("--price names a unit twice")
    output.refuse_early("policies.csv")
    doubt = over and _doubt(over)
    scenario = scenario_from(values, doubt.problem.scenario if isinstance(doubt, Fit) else None)
    for key in given(values, doubt if isinstance(doubt, pd.DataFrame) else ()):
        raise click.UsageError(f"{key} is both fixed and in doubt; leave one of them out")
    policies = checked_policies(_policies(file, typed, scenario))
    if prices:
        checked_prices(prices, dict.fromkeys(one.cost_unit(scenario.clock) for own in policies.values() for one in own))
    if scenario.files:
        output.note_reading(scenario.source_network(None))
    with_each = [scenario.replace(interventions=[*scenario.interventions, *own]) for own in policies.values()]
    warn_of_odd_settings(values, with_each)

    options = {"by": by, "bands": bands and [band.strip() for band in bands.split(",")], "over": doubt}
    options |= {"outcomes": outcomes or ("cases",), "workers": output.workers, "progress": not output.quiet}
    comparison = compare_policies(scenario, policies, **options)
    tables = decision_tables(comparison, cap, prices or None)
    if output.as_json:
        parts = {name: getattr(comparison, name) for name in ("baseline", "horizon", "table", "outcomes", "notes")}
        say_json(scenario, **parts, **tables, **{"doubt": comparison.doubt().reset_index()} if over else {})
    else:
        say(comparison)
        for table in tables.values():
            say()
            say_table(table)
    if output.out is not None and names_one_file(Path(output.out)):  # It has no room for what is printed beside it.
        cap, prices = None, {} if output.out.lower().endswith(".csv") else prices
    output.save(comparison, cap=cap, prices=prices or None)


def _policies(file: str | None, typed: Iterable[tuple[str, dict[str, Any]]], scenario: Scenario) -> dict[str, Any]:
    try:
        from_file = read_toml(Path(file).expanduser().read_bytes()) if file else {}
        if file:
            checked_policies(from_file)
    except ValueError as fault:
        raise ValueError(f"{file}: {fault}") from None
    policies: dict[str, Any] = {}
    for name, each in typed:
        if name in from_file:
            raise click.UsageError(f"{file} has a policy {shown(name)} already; give --policy another name")
        if "nodes" in each:
            each = each | {"nodes": labels_from(each["nodes"], scenario.source_network(None))}
        policies.setdefault(name, []).append(each)
    return from_file | policies


def _doubt(path: str) -> Any:
    if not path.lower().endswith(".csv"):
        return Fit.load(path)
    rows = _points(path).drop(columns=POINT, errors="ignore")
    if rows.isna().any(axis=None):
        raise ValueError(f"{path} has an empty cell; give every setting a value in every row")
    return rows
