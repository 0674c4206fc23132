"""`epicore vaccinate`."""

from typing import Any

import click

from epicore._base import counted, declarations
from epicore.scenario import Scenario
from epicore.studies import CUT_LINKS, NAMES, RANKING_RUNS, compare_strategies
from epicore.vaccination import DOSES, STRATEGIES
from ._options import Command, Option, Parsed, declared_value, key_of
from ._output import Output, say, say_json, say_table
from ._scenario import INPUT_HELP, scenario_from, scenario_options, warn_of_odd_settings

_MOST_LISTED = 30


def _list_of(name: str, key: str, declaration: Any) -> Parsed:
    return Parsed(f"{name},…", lambda text: [declared_value(key, declaration, part) for part in text.split(",")])


OPTIONS = [
    *scenario_options(without=("strategy", "vaccinated_fraction", "vaccinated")),
    Option(["--doses"], type=_list_of("n", "doses", DOSES), help="The numbers of doses to compare."),
    Option(
        ["--fraction", "--fractions", "fractions"],
        type=_list_of("x", "fraction", declarations(Scenario)["vaccinated_fraction"]),
        help="The same, as shares of the nodes.  [default: seven from 0.01 to 0.3]",
    ),
    Option(
        ["--strategy", "strategies"],
        metavar="NAME",
        multiple=True,
        help=f"A strategy to compare; repeat it for more. One of {', '.join(STRATEGIES)}, strongest_links.  "
        "[default: all]",
    ),
    *Output.options("the ranking, the lists of nodes, a plot and a script"),
]


@click.command("vaccinate", cls=Command, params=OPTIONS, epilog=INPUT_HELP)
def command(doses: list[int] | None, fractions: list[float] | None, strategies: tuple[str, ...], **values: Any) -> None:
    """Rank vaccination strategies by the cases that they avert, and list whom to vaccinate.

    The list is that of the best strategy at the largest number of doses. Without --runs or a scenario, each strategy
    gets 1024 runs at each number.

    \b
      epicore vaccinate contacts.csv --transmission 0.01 --doses 5,10,20 --out vaccination
      epicore vaccinate contacts.csv --strategy strength --doses 10 --json
    """
    output = Output.taken_from(values)
    output.refuse_early("strategies.csv")
    scenario = scenario_from(values, Scenario(runs=RANKING_RUNS))
    network = scenario.build_network()
    output.note_reading(network)
    warn_of_odd_settings(
        {key: value for key, value in values.items() if key != "vaccination_seed"}, [scenario], network
    )
    names = [key_of(name) for text in strategies for name in text.split(",")]
    comparison = compare_strategies(
        scenario,
        strategies=names or None,
        doses=doses,
        fractions=fractions,
        workers=output.workers,
        progress=not output.quiet,
    )

    most = comparison.doses[-1]
    ranked = comparison.table.query("doses == @most")["strategy"].tolist()
    best = next((key for key in ranked if key != CUT_LINKS), CUT_LINKS)
    nodes = comparison.chosen_table(best, most)
    if output.as_json:
        tables = {
            name: getattr(comparison, name) for name in ("baseline", "verdict", "ranking", "table", "threshold_doses")
        }
        say_json(
            comparison.scenario, **tables, best={"strategy": best, "doses": most, "nodes": comparison.nodes(best, most)}
        )
    else:
        say(f"{comparison!r}\n\n{NAMES[best]}, with {counted(most, 'dose')}:")
        say_table(nodes.head(_MOST_LISTED))
        if len(nodes) > _MOST_LISTED:
            say(f"… and {len(nodes) - _MOST_LISTED:,} more; --out and --json give them all.")
    output.save(comparison)
