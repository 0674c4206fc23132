"""`epicore publish`."""

import os
import re
import sys
from typing import Any

import click

from epicore._base import unknown
from epicore.io import CATALOGUE
from epicore.networks import COUNTRIES, GENERATORS
from epicore.theory import THEORIES
from ._options import Command, Option, Parsed, given, key_of, setting_of
from ._output import Output
from ._scenario import INPUT_HELP, scenario_from, scenario_options, warn_of_odd_settings
from ._sweep import _axis

_QUESTION = (
    "The animation needs your network, and anyone with the page could then read its links, labels and attributes.\n"
    "Include it?"
)


def _control(text: str) -> tuple[str, list[Any] | None]:
    return _axis(text) if "=" in text else (setting_of(text), None)


OPTIONS = [
    *scenario_options(),
    Option(["--out", "-o"], metavar="FILE", required=True, help="The page, such as page.html; a folder for --lessons."),
    Option(
        ["--vary"],
        type=Parsed("key[=values]", _control),
        multiple=True,
        help="A setting that gets a slider or a menu, or 'none'; up to three. Its values, if you choose them, are a "
        "list, FIRST:LAST:COUNT or FIRST:LAST:COUNT:log.  [default: transmission, or r0 if that is set]",
    ),
    Option(
        ["--theory", "theories"],
        type=Parsed("name", key_of),
        multiple=True,
        help=f"A theory to draw, or 'none'; repeat it for more. One of {', '.join(THEORIES)}.  [default: degree_based]",
    ),
    Option(["--title"], help="The page's heading."),
    Option(
        ["--include-network/--no-include-network"],
        default=None,
        help="Whether the page holds the network, and so has an animation. For a file of your own, you are asked.",
    ),
    Option(["--lessons"], is_flag=True, help="Write every lesson, and a list of them. INPUT is a folder of your own."),
    Option(["--overwrite"], is_flag=True, help="Replace files that exist."),
    Option(["--quiet", "-q"], is_flag=True, help="Print no progress or notes on stderr."),
]


@click.command("publish", cls=Command, params=OPTIONS, epilog=f"For a scenario, {INPUT_HELP}")
def command(out: str, lessons: bool, overwrite: bool, quiet: bool, **values: Any) -> None:
    """Write a lesson or a scenario as one web page, which needs no Python, server or internet.

    INPUT is a lesson's name or file, or else a scenario. All that the page can show is simulated now.

    \b
      epicore publish threshold --out threshold.html
      epicore publish scenario.toml --vary transmission --vary recovery=0.1,0.2,0.5 --out page.html
      epicore publish --lessons --out site
    """
    from epicore.ui import is_private, names_a_lesson, publish, publish_lessons

    output, text = Output(as_json=False, quiet=quiet), values["input"]
    if lessons or (text is not None and names_a_lesson(text)):
        for option in (option for option in OPTIONS if option.name in given(values, values.keys() - {"input"})):
            raise click.UsageError(f"a lesson has its own settings; leave out {option.opts[0]}")
    if lessons:
        *pages, index = publish_lessons(out, text, overwrite=overwrite, progress=not quiet)
        output.note(f"Saved {len(pages)} lessons; open {index}")
        return
    if text is not None and names_a_lesson(text):
        path = publish(text, out, overwrite=overwrite, progress=not quiet)
    else:
        _refuse_unknown_name(text)
        scenario, options = scenario_from(values), _options(values)
        if not values["vary"]:
            warn_of_odd_settings(values, [scenario])
        if options["include_network"] is None and is_private(scenario) and sys.stdin.isatty():
            options["include_network"] = click.confirm(_QUESTION, err=True)
        path = publish(scenario, out, overwrite=overwrite, progress=not quiet, **options)
    output.note(f"Saved {path} ({path.stat().st_size / 1e6:.1f} MB)")


def _refuse_unknown_name(text: str | None) -> None:
    from epicore.teaching import load_lessons

    is_name = text and re.fullmatch(r"[\w-]+", text) and not os.path.isfile(text)
    if text and is_name and key_of(text) not in (*GENERATORS, *CATALOGUE, *COUNTRIES):
        raise unknown("lesson or network", text, [*load_lessons(), *GENERATORS, *CATALOGUE])


def _options(values: dict[str, Any]) -> dict[str, Any]:
    options = {key: values[key] for key in ("title", "include_network")}
    if len(dict(values["vary"])) < len(values["vary"]):
        raise click.UsageError("--vary names one setting twice; give all its values at once")
    if values["vary"]:
        options["vary"] = {key: stops for key, stops in values["vary"] if key != "none"}
    if values["theories"]:
        options["theories"] = [theory for theory in values["theories"] if theory != "none"]
    return options
