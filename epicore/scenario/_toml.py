"""A scenario as a TOML file.

Every key that has an effect is written, default or not, and a key that may be unset is unset where it is absent. So a
saved file keeps its meaning when defaults change.
"""

from collections.abc import Mapping
from typing import Any

import tomli_w

from epicore import __version__
from epicore._base import declarations, read_toml, shown
from epicore.model import ModelParameters
from epicore.stored import FORMATS, upgraded

MOST_BYTES = 16 * 2**20  # Room for a million chosen labels.
_MOST_NESTING = 20
_FIRST = ("network", "file", "checksum", "fingerprint")


def plain(keys: Mapping[str, Any]) -> dict[str, Any]:
    """Keys as plain data, in the order of a file: the network, then the model, the start and the runs."""
    order = [*_FIRST, *keys]
    model_begins = next(place for place, key in enumerate(order) if key in ("model", *declarations(ModelParameters)))
    order[model_begins:model_begins] = ["model", "r0"]
    return {key: _plain(key, keys[key]) for key in order if key in keys}


def _plain(key: str, value: Any) -> Any:
    if isinstance(value, Mapping):
        return {name: _plain(key, item) for name, item in value.items() if item is not None}
    if isinstance(value, list | tuple):
        return [_plain(key, item) for item in value]
    if type(value) not in (str, int, float, bool):
        raise ValueError(
            f"{key} holds {shown(value)}, which a file cannot; label the nodes with text, numbers or tuples of those"
        )
    return value


def written(keys: Mapping[str, Any]) -> str:
    data = {"format": FORMATS["scenario"], "epicore": __version__, **keys}
    if "relations" in data:
        data["relations"] = {row[0]: dict(zip(("weight", "share"), row[1:], strict=False)) for row in data["relations"]}
    tables = {key: value for key, value in data.items() if value and all(map(_is_table, _each(value)))}
    sections = [tomli_w.dumps({key: value for key, value in data.items() if key not in tables})]
    for key, value in tables.items():
        heading = f"[{_key(key)}]" if _is_table(value) else f"[[{_key(key)}]]"
        sections += ("\n".join([heading, *_pairs(table), ""]) for table in _each(value))
    return "\n".join(sections)


def _is_table(value: Any) -> bool:
    return isinstance(value, Mapping)


def _each(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


def _key(name: str) -> str:
    return tomli_w.dumps({name: 0}).removesuffix(" = 0\n")


def _pairs(table: Mapping[str, Any]) -> list[str]:
    return [f"{_key(name)} = {_inline(value)}" for name, value in table.items()]


def _inline(value: Any) -> str:
    """tomli_w would put a table's numbers before its inner tables. But order counts: first cases begin in the first
    state that `by` names.
    """
    if _is_table(value):
        return f"{{ {', '.join(_pairs(value))} }}"
    if isinstance(value, list):
        return f"[{', '.join(map(_inline, value))}]"
    return tomli_w.dumps({"x": value}).removeprefix("x = ").removesuffix("\n")


def read_keys(content: str | bytes, declared: Mapping[str, Any]) -> dict[str, Any]:
    if len(content) > MOST_BYTES:
        raise ValueError(f"a scenario file is at most {MOST_BYTES // 2**20} MB; is this the right file?")
    data = read_toml(content)
    if not data:
        raise ValueError(f"the scenario is empty; it needs at least the line format = {FORMATS['scenario']}")
    data = upgraded("scenario", data)
    data.pop("epicore", None)
    for key, value in data.items():
        if is_deep(value, _MOST_NESTING):
            raise ValueError(f"{key} is nested more than {_MOST_NESTING} levels deep")
    if data.get("file"):  # Otherwise the default generator would run in its place.
        data.setdefault("network", "file")
    unset = {key: None for key, declaration in declared.items() if declaration.allow_None}
    return {**unset, **data}


def is_deep(value: Any, levels: int) -> bool:
    items = value.values() if isinstance(value, dict) else value if isinstance(value, list) else ()
    return levels < 0 or any(is_deep(item, levels - 1) for item in items)
