"""`epicore run`."""

from pathlib import Path
from typing import Any

import click

from epicore._base import unknown
from epicore.simulation import run_scenario
from epicore.studies import agreement
from epicore.theory import checked_theory
from ._options import Command, Option
from ._output import Output, say, say_json, say_table
from ._scenario import INPUT_HELP, scenario_from, scenario_options, theory_option, warn_of_odd_settings

OPTIONS = [
    *scenario_options(),
    theory_option("Add this theory's curves, and say how far they are from the simulation"),
    Option(["--traces"], type=click.IntRange(0), default=0, metavar="N", help="Save who infected whom in N runs."),
    Option(["--split-by"], metavar="ATTRIBUTE", help="Save curves for each value of this node attribute."),
    *Output.options("tables, plots, a methods paragraph, the scenario and a script"),
]


@click.command("run", cls=Command, params=OPTIONS, epilog=INPUT_HELP)
def command(theories: tuple[str, ...], traces: int, split_by: str | None, **values: Any) -> None:
    """Simulate a scenario and summarise the outbreak.

    --out may also name one file: a table (.csv), a plot (.pdf, .svg, .png), or an animation (.gif; with
    ffmpeg, .mp4 or .webm).

    \b
      epicore run watts_strogatz --nodes 10000 --model SIS --transmission 0.15 --initial 100
      epicore run contacts.csv --weights rescaled --theory message_passing --out results
      epicore run results/scenario.toml --intervention isolate,share=0.5,start=5 --json
      epicore run watts_strogatz --nodes 300 --out outbreak.gif
    """
    from tqdm import tqdm

    from epicore.exports import curves_table, names_a_movie, names_one_file, predictions_for

    out = (output := Output.taken_from(values)).out
    if out is None and (traces or split_by):
        raise click.UsageError("--traces and --split-by choose what is saved; give --out too")
    no_plot = out and (out.lower().endswith(".csv") or names_a_movie(Path(out)))
    if out and names_one_file(Path(out)) and (traces or split_by or (theories and no_plot)):
        option = "--traces" if traces else "--split-by" if split_by else "--theory"
        raise click.UsageError(f"what {option} adds does not fit in {out}; give --out a folder")
    output.refuse_early("summary.csv", animated=True)
    scenario = scenario_from(values)
    output.note_reading(network := scenario.build_network())
    warn_of_odd_settings(values, [scenario], network)
    for theory in theories:
        checked_theory(theory, scenario.experiment(network))
    if split_by and split_by not in network.attributes:
        raise unknown("node attribute", split_by, network.attributes or ["none"])

    with tqdm(total=scenario.runs, desc="Runs", unit="run", disable=output.quiet, delay=0.5) as bar:
        runs = run_scenario(scenario, network, workers=output.workers, progress=bar.update)
    predictions = predictions_for(runs, theories)
    agreements = {prediction.theory: agreement(prediction, runs) for prediction in predictions}
    if output.as_json:
        say_json(
            scenario,
            network={"nodes": network.n_nodes, "edges": network.n_edges},
            steps=runs.steps,
            unfinished=int(runs.unfinished.sum()),
            take_off_level=runs.take_off_level,
            summary=runs.summary().to_dict("index"),
            costs=runs.costs(),
            theories={theory: found._asdict() for theory, found in agreements.items()},
            curves=curves_table(runs, predictions).to_dict("list"),
        )
    else:
        say(f"{runs.model} on {network.n_nodes:,} nodes and {network.n_edges:,} edges")
        say(f"{runs.n_runs:,} runs of {runs.model.clock.lasting(runs.steps)}, seed {runs.seed}\n")
        say_table(runs.summary().reset_index())
        say(
            f"\nlow and high are a 95% interval. Sizes count nodes, over the outbreaks: "
            f"runs with {runs.take_off_level:,} cases or more."
        )
        if scenario.interventions:
            say()
            say_table(runs.costs())
        for found in agreements.values():
            say(found.sentence)
    output.save(runs, theories=theories, traces=traces, split_by=split_by)
