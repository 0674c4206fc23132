"""Results go to stdout, as text or as JSON; everything else goes to stderr."""

import dataclasses
import json
import math
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Self

import click

from epicore import __version__
from epicore._base import pd, refuse_existing
from epicore.network import Network
from epicore.scenario import Scenario
from epicore.stored import FORMATS
from ._options import Option

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")  # In a label, these could drive the terminal.


def say(text: object = "", *, err: bool = False) -> None:
    click.echo(_CONTROL.sub(lambda match: repr(match[0])[1:-1], str(text)), err=err)


def number(value: float) -> str:
    return "–" if math.isnan(value) else f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"


def say_table(table: Any) -> None:
    say(table.to_string(index=False, float_format=number, na_rep="–"))


def say_json(scenario: Scenario | None, **parts: Any) -> None:
    stated = {} if scenario is None else {"scenario": scenario.essential().stated()}
    click.echo(
        json.dumps(_plain({"format": FORMATS["results"], "epicore": __version__, **stated, **parts}), allow_nan=False)
    )


def _plain(value: Any) -> Any:
    """As strict JSON has it: a table is a list of rows, and what is missing or infinite is null."""
    if isinstance(value, pd.DataFrame):
        value = value.to_dict("records")
    elif hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if value is pd.NA or (isinstance(value, float) and not math.isfinite(value)) else value


@dataclasses.dataclass(frozen=True)
class Output:
    """The options that commands share, on where results go and how they are worked out."""

    as_json: bool
    quiet: bool
    out: str | None = None
    overwrite: bool = False
    workers: int | None = None

    @staticmethod
    def options(saved: str = "", *, required: bool = False) -> list[click.Parameter]:
        """`saved` says what a command saves, if anything."""
        printing: list[click.Parameter] = [
            Option(["--json", "as_json"], is_flag=True, help="Print the result as JSON."),
            Option(["--quiet", "-q"], is_flag=True, help="Print no progress or notes on stderr."),
        ]
        saving = [
            Option(["--out", "-o"], metavar="DIR", required=required, help=f"Save {saved} in this folder."),
            Option(["--overwrite"], is_flag=True, help="Replace files that exist."),
        ]
        threads = "Threads.  [default: one for each core]"
        workers = Option(["--workers"], type=click.IntRange(1, 4096), metavar="N", help=threads)
        return [*saving, *printing, workers] if saved else printing

    @classmethod
    def taken_from(cls, values: dict[str, Any]) -> Self:
        return cls(**{field.name: values.pop(field.name) for field in dataclasses.fields(cls) if field.name in values})

    def note(self, text: object) -> None:
        if not self.quiet:
            say(text, err=True)

    def note_reading(self, network: Network) -> None:
        for report in filter(None, (network.report, network.node_report)):
            self.note("\n".join(report.sentences()))

    def refuse_early(self, table: str, *, animated: bool = False) -> None:
        """Before the work, and not after it, find that `out` holds earlier results or cannot be written."""
        from epicore.exports import INDEX, SCENARIO, SCRIPT, names_a_movie, names_one_file
        from epicore.plots import check_movie

        if self.out is not None:
            path = Path(self.out).expanduser()
            if names_a_movie(path):
                if not animated:
                    raise ValueError("only `epicore run` saves an animation; give --out a folder")
                check_movie(path.suffix.lower().removeprefix("."))
            files = [path] if names_one_file(path) else [path / name for name in (table, SCENARIO, SCRIPT, INDEX)]
            refuse_existing(files, overwrite=self.overwrite)

    def save(self, result: Any, **options: Any) -> None:
        from epicore.exports import export

        if self.out is not None:
            self.note("Saving …")
            paths = export(result, self.out, overwrite=self.overwrite, **options)
            self.note(f"Saved {self.out}" + (f": {', '.join(path.name for path in paths)}" if len(paths) > 1 else ""))
