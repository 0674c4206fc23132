"""A scenario as the query of a link, such as `format=3&network=lattice&nodes=900&initial_nodes=[0,"b"]`.

As in a file, every key that has an effect is written, so that a link keeps its meaning when defaults change. Lists and
tables are JSON, which keeps the label 3 apart from "3".
"""

import contextlib
import json
from collections.abc import Iterable, Mapping
from typing import Any, TypeVar
from urllib.parse import parse_qsl, quote, urlencode

import param

from epicore._base import Record, shown
from epicore.stored import upgraded
from ._source import FILE_KEYS
from ._toml import is_deep

_MOST_FIELDS = 200
_DEEPEST = 8
_OF_ONE_MODEL = (
    "model",
    "transitions",
    "parameters",
    "time",
    "unit",
    "susceptibility",
    "infectiousness",
    "forcing",
    "lifespan",
    "born",
    "reporting",
    "delay",
)
# What the page adds to a link about its own view, each with its default. One view's own keys have a dot in them.
VIEW_KEYS: dict[str, Any] = {
    "tab": "outbreak",
    "theories": ["degree_based"],
    "aligned": False,
    "layout": "",
    "colour_by": "",
    "split_by": "",
    "lesson": "",
    "lesson_page": 0,
    "theme": "light",
}
_Record = TypeVar("_Record", bound=Record)


def field_text(value: Any) -> str:
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False, separators=(",", ":"))


def join_query(fields: Mapping[str, Any]) -> str:
    return urlencode({key: field_text(value) for key, value in fields.items()}, safe=",:", quote_via=quote)


def split_query(text: str) -> dict[str, str]:
    """The fields of a query or of a whole link, as text, once its format is known to be readable."""
    if not isinstance(text, str):
        raise ValueError(f"a link is text; got {shown(text)}")
    query = text.encode(errors="backslashreplace").decode().strip().partition("#")[0].split("?", 1)[-1]
    if query.count("&") >= _MOST_FIELDS:
        raise ValueError(f"a link has at most {_MOST_FIELDS} fields; is this the right one?")
    fields = dict(parse_qsl(query, keep_blank_values=True))
    if "format" not in fields:  # It was written by hand, and so for this version.
        return fields
    return {"format": fields["format"], **upgraded("link", fields | {"format": parse_value(fields["format"])})}


def parse_value(text: str) -> Any:
    """A number, truth value, list or table; anything else stays text, for its declaration to refuse."""
    for parse in (json.loads, int, float):
        with contextlib.suppress(ValueError, RecursionError):
            if not is_deep(value := parse(text), _DEEPEST):
                json.dumps(value, ensure_ascii=False).encode()  # Half of a character, as "\ud800" is, fails here.
                return value
    return text


def scenario_fields(text: str) -> dict[str, str]:
    return {key: value for key, value in split_query(text).items() if key not in VIEW_KEYS and "." not in key}


def read_fields(fields: Mapping[str, str], base: _Record) -> tuple[_Record, list[str]]:
    """`base` with every field that is valid, and what was wrong with each of the others."""
    declared, values, problems = base.rules(base.given() | dict(fields)), {}, []
    for key, text in fields.items():
        try:
            if key in declared:
                is_text = key in FILE_KEYS or isinstance(declared[key], param.String | param.Selector)
                if (value := text if is_text else parse_value(text)) is None and not declared[key].allow_None:
                    raise ValueError(f"{key} needs a value")
                values[key] = value
            elif key != "format":
                values[key] = parse_value(text)  # Only the whole scenario can tell whether it is a parameter.
        except ValueError as problem:
            problems.append(str(problem))
    kept, refusals = base.given(), {}

    def attempt(keys: Iterable[str]) -> None:
        nonlocal base
        changes = {key: values[key] for key in keys}
        try:
            base = type(base)(**kept | changes)  # A link states its numbers in its own unit, so nothing is converted.
        except ValueError as problem:
            refusals.update(dict.fromkeys(changes, str(problem)))
        else:
            kept.update({key: values.pop(key) for key in changes})

    attempt(list(values))
    # A field may be valid only beside another, as the transitions of a model are beside its parameters.
    attempt([key for key in values if key in _OF_ONE_MODEL])
    for key in [*values, *values]:
        if key in values:
            attempt([key])
    return base, problems + [refusals[key] for key in values]
