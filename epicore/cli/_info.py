"""`epicore info`."""

from typing import Any

import click

from epicore.io import probability_spread
from epicore.networks import structure
from epicore.theory import BEST, THEORIES, best_theory, finest_theory, threshold
from ._options import Command
from ._output import Output, number, say, say_json
from ._scenario import INPUT_HELP, scenario_from, scenario_options, theory_option, warn_of_odd_settings

OPTIONS = [
    *scenario_options(start=False),
    theory_option("A theory to give the threshold by  [default: degree_based, and the most detailed that applies]"),
    *Output.options(),
]


@click.command("info", cls=Command, params=OPTIONS, epilog=INPUT_HELP)
def command(theories: tuple[str, ...], **values: Any) -> None:
    """Describe a network: how its file was read, its shape, what its weights mean, and its epidemic threshold.

    \b
      epicore info contacts.csv
      epicore info survey.xlsx --source ego --target alter --weight minutes --recovery 0.2
      epicore info fractal --generations 5 --json
    """
    output = Output.taken_from(values)
    if values["input"] is None and values["network"] is None:
        raise click.UsageError("name a network, as in 'epicore info contacts.csv'")
    scenario = scenario_from(values)
    network = scenario.build_network()
    model = scenario.build_model(network)
    warn_of_odd_settings(values, [scenario])
    for report in () if output.as_json else filter(None, (network.report, network.node_report)):
        say("\n".join(report.sentences()) + "\n")

    shape = structure(network).summary().to_dict()
    spread = probability_spread(network, model) if network.outgoing.weights is not None and network.n_edges else None
    vaccinated = scenario.vaccinated_labels(network)
    thresholds: dict[str, float | None] = {}
    notes = {}
    for theory in theories or dict.fromkeys(["degree_based", finest_theory(model)]):
        try:
            thresholds[theory] = threshold(network, model, theory=theory, vaccinated=vaccinated, start=scenario.start)
        except ValueError as reason:
            thresholds[theory], notes[theory] = None, str(reason)

    if output.as_json:
        say_json(
            scenario,
            **shape,
            relations=network.relations,
            attributes=list(network.attributes),
            report=network.report and network.report.to_dict(),
            node_report=network.node_report and network.node_report.to_dict(),
            probabilities=spread and vars(spread),
            thresholds=thresholds,
            notes=notes,
        )
        return
    if not shape.pop("paths_sampled"):
        del shape["mean_path_error"]
    for name, value in shape.items():
        say(f"{name.replace('_', ' '):<20}{number(value):>12}")
    if spread is not None:
        say(f"\nWith transmission {model.transmission:g}:\n{spread!r}")
    recovery = f", with recovery {model.recovery:g}" if isinstance(model.parameters.get("recovery"), float) else ""
    say(f"\nThe transmission above which {model.title} spreads{recovery}:")
    for theory, value in thresholds.items():
        key = best_theory(scenario.before_any_case(network), for_threshold=True) if theory == BEST else theory
        say(f"{THEORIES[key].name:<28}{notes[theory] if value is None else number(value)}")
