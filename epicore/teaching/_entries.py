"""Strict reading of the tables in a study or lesson file, with errors that name the key at fault."""

import contextlib
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Any

from epicore._base import read_toml, shown, unknown
from epicore.stored import upgraded

MOST_BYTES = 200_000
_REQUIRED: Any = object()
_KINDS: dict[Any, str] = {
    str: "text",
    int: "a whole number",
    float: "a number",
    bool: "true or false",
    list: "a list",
    dict: "a table",
}


class Entry:
    """One table of a file, and the path of keys that leads to it."""

    def __init__(self, data: dict[str, Any], path: str = "") -> None:
        self.data, self._path = data, path

    def path_to(self, key: str) -> str:
        return ".".join(filter(None, (self._path, key)))

    def fault(self, key: str, cause: object) -> ValueError:
        return ValueError(f"{self.path_to(key)}: {cause}")

    @contextlib.contextmanager
    def blaming(self, key: str) -> Iterator[None]:
        """Put the key in front of any ValueError raised inside."""
        try:
            yield
        except ValueError as error:
            raise self.fault(key, error) from None

    def allow(self, *keys: str) -> None:
        for key in self.data:
            if key not in keys:
                raise self.fault(key, unknown("key", key, keys))

    def get(self, key: str, kinds: Any, default: Any = _REQUIRED) -> Any:
        """The value at `key`, which is of one of the types `kinds`; it is required unless there is a default."""
        kinds = kinds if isinstance(kinds, tuple) else (kinds,)
        wanted = " or ".join(_KINDS[kind] for kind in kinds)
        if key not in self.data:
            if default is _REQUIRED:
                raise self.fault(key, f"missing; give {wanted}")
            return default
        value = self.data[key]
        if type(value) in kinds or (type(value) is int and float in kinds):
            return value
        raise self.fault(key, f"expected {wanted}; got {shown(value)}")

    def choice(self, key: str, what: str, choices: Collection[str], default: Any = _REQUIRED) -> Any:
        value = self.get(key, str, default)
        if key in self.data and value not in choices:
            raise self.fault(key, unknown(what, value, choices))
        return value

    def texts(self, key: str, what: str = "", choices: Collection[str] | None = None) -> tuple[str, ...]:
        """A list of texts, each among `choices` if there are any. A single text stands for a list of one."""
        value = self.get(key, (list, str), [])
        values = [value] if isinstance(value, str) else value
        for item in values:
            if not isinstance(item, str):
                raise self.fault(key, f"expected a list of texts; got {shown(item)} in it")
            if choices is not None and item not in choices:
                raise self.fault(key, unknown(what, item, choices))
        return tuple(values)

    def table(self, key: str) -> "Entry":
        return Entry(self.get(key, dict, {}), self.path_to(key))

    def tables(self, key: str) -> list["Entry"]:
        """The tables headed [[key]], counted from 1."""
        items = self.data.get(key, [])
        if not isinstance(items, list) or not all(isinstance(item, dict) for item in items):
            raise self.fault(key, "expected tables, each with its heading in double brackets")
        return [Entry(item, f"{self.path_to(key)}[{number}]") for number, item in enumerate(items, 1)]


@contextlib.contextmanager
def opened(path: Path, kind: str) -> Iterator[Entry]:
    """The top table of a file of this `kind`. Any ValueError raised inside gains the file's name."""
    try:
        with path.open("rb") as stream:
            data = stream.read(MOST_BYTES + 1)
        if len(data) > MOST_BYTES:
            raise ValueError(f"a {kind} file holds at most {MOST_BYTES:,} bytes; split it")
        top = Entry(read_toml(data))
        with top.blaming("format"):
            top.data = upgraded(kind, top.data)
        yield top
    except OSError as error:
        raise ValueError(f"{path.name}: cannot be read ({error.strerror})") from None
    except ValueError as error:
        raise ValueError(f"{path.name}: {error}") from None


def paragraph(text: str) -> str:
    """Text with the line breaks of its file taken out."""
    return " ".join(text.split())
