"""The list of commands, and what they share: how errors, warnings and Ctrl-C end up."""

import errno
import importlib
import io
import signal
import sys
import warnings
from typing import Any

import click

from epicore import __version__

# Each is the `command` of the module with its name, which is imported only when it is asked for.
COMMANDS = {
    "run": "Simulate a scenario and summarise the outbreak.",
    "sweep": "Run a scenario over a range of settings.",
    "vaccinate": "Rank vaccination strategies, and list whom to vaccinate.",
    "compare": "Compare policies on the same outbreaks: what each averts, and costs.",
    "fit": "Estimate settings from observed counts, and forecast.",
    "cases": "Estimate who infected whom, and how readily, from a list of cases.",
    "source": "Find the likely first case among the infected.",
    "info": "Describe a network: how it was read, its shape, its threshold.",
    "serve": "Serve the dashboard, to yourself or to a class.",
    "publish": "Write a lesson or a scenario as a web page that needs no server.",
    "reproduce": "Reproduce the papers as an HTML report.",
}


def in_flags(message: object, command: click.Command | None) -> str:
    """One of the library's messages, with `overwrite=True` spelt `--overwrite`, and so on."""
    from epicore._base import reworded, shown

    options = {option.name: option for option in getattr(command, "params", ()) if isinstance(option, click.Option)}

    def flag(name: str, value: Any) -> str | None:
        if (option := options.get(name)) is None:
            return None
        if value is False and option.secondary_opts:
            return option.secondary_opts[0]
        if option.is_flag or value is None:
            return option.opts[0]
        return f"{option.opts[0]} {str(value).lower() if isinstance(value, bool) else shown(value)}"

    return reworded(message, lambda using: using.spelt(flag))


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, name: str) -> click.Command | None:
        return importlib.import_module(f"epicore.cli._{name}").command if name in COMMANDS else None

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl(list(COMMANDS.items()))

    def main(self, *args: Any, **options: Any) -> Any:
        if isinstance(sys.stdout, io.TextIOWrapper):  # A pipe on Windows has no λ.
            sys.stdout.reconfigure(errors="backslashreplace")
        # Python would see Ctrl-C only between calls into compiled code, and the compiler swallows it. Nothing needs
        # tidying, since every file is written atomically, so let the system end the process.
        if signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
            return super().main(*args, **options)
        signal.signal(signal.SIGINT, signal.SIG_DFL)
        try:
            return super().main(*args, **options)
        finally:
            signal.signal(signal.SIGINT, signal.default_int_handler)

    def invoke(self, ctx: click.Context) -> Any:
        def worded(message: object) -> str:
            return in_flags(message, self.get_command(ctx, ctx.invoked_subcommand or ""))

        try:
            with warnings.catch_warnings():
                warnings.showwarning = lambda message, *_, **__: click.echo(f"Warning: {worded(message)}", err=True)
                return super().invoke(ctx)
        except ValueError as error:
            raise click.ClickException(worded(error)) from None
        except MemoryError:
            raise click.ClickException("there is not enough memory for this; ask for fewer nodes or runs") from None
        except OSError as error:
            if error.errno == errno.EPIPE:  # As after `| head`; click leaves quietly.
                raise
            place = "" if error.filename is None else f"{error.filename}: "
            raise click.ClickException(f"{place}{error.strerror or error}") from None


@click.group(
    "epicore",
    cls=_Commands,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
    epilog="'epicore COMMAND --help' gives each command's options and examples.",
)
@click.version_option(__version__, prog_name="epicore")
def main() -> None:
    """See how things spread on networks.

    \b
      epicore serve
      epicore info contacts.csv
      epicore run contacts.csv --transmission 0.05 --recovery 0.2 --out results
    """
