"""Options made from declared parameters, and a help page that groups them."""

import re
from collections.abc import Callable, Iterable
from typing import Any

import click
import param
from click.core import ParameterSource

from epicore._base import Checked, check
from epicore.model import SHIPPED
from epicore.scenario import parse_value

_UNSET = ("none", "all", "auto", "unset")


class Option(click.Option):
    def __init__(self, *names: Any, section: str = "Options", **settings: Any) -> None:
        super().__init__(*names, **settings)
        self.section = section


class Command(click.Command):
    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        """Any other option with a number, such as --ill 7, names a parameter of the model."""
        known = {name for option in self.get_params(ctx) for name in (*option.opts, *option.secondary_opts)}
        for place, word in enumerate(args if "--parameters" in known else ()):
            name, equals, value = word.partition("=")
            value = value if equals else "".join(args[place + 1 : place + 2])
            is_parameter = setting_of(name[2:]) in SHIPPED or not isinstance(parse_value(value), str)
            if re.fullmatch(r"--\w[\w.-]*", name) and name not in known and is_parameter:
                setting = f"{setting_of(name[2:])}={value}"
                return self.parse_args(ctx, [*args[:place], "--parameters", setting, *args[place + 2 - len(equals) :]])
        return super().parse_args(ctx, args)

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        sections: dict[str, list[tuple[str, str]]] = {"Options": []}
        for option in self.get_params(ctx):
            if isinstance(option, click.Option) and (record := option.get_help_record(ctx)):
                sections.setdefault(getattr(option, "section", "Options"), []).append(record)
        for title, records in sections.items():
            with formatter.section(title):
                formatter.write_dl(records)


class Parsed(click.ParamType):
    """Text through a function whose ValueError says what is wrong."""

    def __init__(self, name: str, parse: Callable[[str], Any]) -> None:
        self.name, self._parse = name, parse

    def convert(self, value: Any, option: click.Parameter | None, ctx: click.Context | None) -> Any:
        try:
            return self._parse(value) if isinstance(value, str) else value
        except ValueError as error:
            self.fail(str(error), option, ctx)


def flag(key: str) -> str:
    return f"--{key.replace('_', '-')}"


def key_of(text: str) -> str:
    """The library's spelling of a name typed with capitals or hyphens."""
    return text.strip().lower().replace("-", "_")


def setting_of(text: str) -> str:
    """Likewise for a key that may hold the user's own names, whose capitals count."""
    whole, dot, part = text.strip().partition(".")
    return (
        whole.replace("-", "_") + dot + (part.replace("-", "_") if whole in ("interventions", "transitions") else part)
    )


def declared_value(key: str, declaration: Any, text: str) -> Any:
    """What `text` means for a declared parameter, checked."""
    text = text.strip()
    if isinstance(declaration, param.Selector):
        spellings = {choice.lower(): choice for choice in declaration.objects if choice}
        return check(key, declaration, spellings.get(key_of(text), text))
    if isinstance(declaration, param.String):
        return text
    if text.lower() in _UNSET and declaration.allow_None:
        return None
    value = parse_value(text if declaration.metadata["convert"] or text.startswith("{") else text.lower())
    if key == "reporting" and isinstance(value, str):
        return text  # The name of a parameter.
    # These may be rates or chances, which only the whole scenario can tell.
    return value if isinstance(declaration, Checked) and not isinstance(value, str) else check(key, declaration, value)


def declared_option(key: str, declaration: Any, section: str = "Options", **settings: Any) -> Option:
    """Its value is None unless it is given, so that it overrides a scenario file only then."""
    symbol, default = declaration.metadata["symbol"], declaration.default
    text = (f"{symbol}: " if symbol else "") + declaration.doc.replace("`", "")
    if isinstance(declaration, param.Boolean):
        return Option([f"{flag(key)}/{flag(f'no_{key}')}"], default=None, help=text, section=section)
    if isinstance(declaration, param.Selector):
        name, text = "name", f"{text} One of {', '.join(declaration.objects)}."
    else:
        name = "n" if isinstance(declaration, param.Integer) else "x"
    if default is not None:
        text += f"  [default: {default}]"
    kind = Parsed(name, lambda given: declared_value(key, declaration, given))
    return Option([flag(key)], type=kind, help=text, section=section, **settings)


def given(values: dict[str, Any], keys: Iterable[str]) -> dict[str, Any]:
    """Those of `keys` that the user typed."""
    source = click.get_current_context().get_parameter_source
    return {key: values[key] for key in keys if key in values and source(key) is not ParameterSource.DEFAULT}
