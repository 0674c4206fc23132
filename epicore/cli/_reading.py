"""The options that say how to read a file, made from their declarations in `epicore.io`."""

import contextlib
import copy
import warnings
from collections.abc import Collection, Iterator, Mapping
from typing import Any

import param

from epicore._base import Advice, Doubt, Using, check
from epicore.io import COUNT_OPTIONS, READ_OPTIONS, ReadError
from epicore.scenario import parse_value
from ._options import Option, Parsed, flag, given


class FileOptions:
    """Those of one kind of file. `renamed` gives other names to the keys that mean something else in a command."""

    def __init__(self, section: str, declared: Mapping[str, Any], renamed: Mapping[str, str]) -> None:
        self._section, self._declared = section, declared
        self.names = {key: renamed.get(key, key) for key in declared}

    def options(self, without: Collection[str] = ()) -> list[Option]:
        return [self._option(key) for key, name in self.names.items() if name not in without]

    def given(self, values: dict[str, Any]) -> dict[str, Any]:
        """Those that the user typed, under the library's names."""
        typed = given(values, self.names.values())
        return {key: typed[name] for key, name in self.names.items() if name in typed}

    @contextlib.contextmanager
    def advising(self) -> Iterator[None]:
        """Errors and warnings inside it name these options, and not others that have the library's names."""
        try:
            with warnings.catch_warnings(record=True) as caught:
                yield
        except ReadError as error:
            raise ValueError(self._reworded(str(error))) from None
        finally:
            for message in (warning.message for warning in caught):
                reworded = Doubt(self._reworded(message.advice)) if isinstance(message, Doubt) else message
                warnings.warn(reworded, stacklevel=1)

    def _reworded(self, message: str) -> Advice:
        parts = [copy.copy(part) for part in Advice(message).parts]
        for using in (part for part in parts if isinstance(part, Using)):
            using.arguments = [(self.names.get(key, key), value) for key, value in using.arguments]
        return Advice(*parts)

    def _option(self, key: str) -> Option:
        declaration, name = self._declared[key], flag(self.names[key])
        settings = {"help": declaration.doc, "section": self._section}
        if key == "directed":
            return Option([f"{name}/--undirected"], default=None, **settings)
        if isinstance(declaration, param.Boolean):
            return Option([name], type=bool, metavar="true|false", **settings)
        kind = "text" if isinstance(declaration, param.String) else "column"
        return Option([name], type=Parsed(kind, lambda text: _value(key, declaration, text)), **settings)


def _value(key: str, declaration: Any, text: str) -> Any:
    """A word such as "none", or a number, has that meaning if the option allows it. Otherwise it is text."""
    meant = False if text.lower() == "none" else parse_value(text.lower())
    if isinstance(meant, int | float):
        with contextlib.suppress(ValueError):
            return check(key, declaration, meant)
    return check(key, declaration, text)


NETWORK_FILE = FileOptions(
    "Reading a file (found from it if left out)",
    READ_OPTIONS,
    {key: f"contact_{key}" for key in ("time", "start", "end", "duration", "unit")},
)


COUNTS_FILE = FileOptions(
    "The observed counts",
    COUNT_OPTIONS,
    {key: f"count_{key}" for key in COUNT_OPTIONS.keys() & READ_OPTIONS.keys() - {"day_first"}}
    | {"column": "count_column", "time": "time_column"},
)
