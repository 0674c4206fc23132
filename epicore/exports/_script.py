"""A short Python script that repeats a result. Whatever a user wrote enters it through `repr`, and so stays text."""

import pprint
from collections.abc import Mapping, Sequence
from typing import Any

from epicore import __version__
from epicore.scenario import Scenario
from epicore.stored import FORMATS

_FORMAT = FORMATS["results"]
_WIDTH = 116


def call(function: str, *arguments: str, **options: Any) -> str:
    """The text of a call. `arguments` are code, and `options` plain data."""
    parts = [*arguments, *(f"{key}={literal(value)}" for key, value in options.items())]
    if len(short := f"{function}({', '.join(parts)})") < _WIDTH - 16 and "\n" not in short:
        return short
    lines = "".join(f"\n    {line}" for part in parts for line in f"{part},".split("\n"))
    return f"{function}({lines}\n)"


def literal(value: Any) -> str:
    return pprint.pformat(value, width=_WIDTH - 24, compact=True, sort_dicts=False)


def script(scenario: Scenario, statements: Sequence[str], result: str, options: Mapping[str, Any]) -> str:
    """`statements` go from `scenario` to the variable `result`, which `export` saves again when given `options`."""
    keys, imports, place = scenario.stated(), "import epicore as ec", []
    if any("= pd." in statement for statement in statements):
        imports = f"import pandas as pd\n\n{imports}"
    if scenario.files or any("Path(" in statement for statement in statements):
        imports = f"from pathlib import Path\n\n{imports}"
    if scenario.files:
        place = [f"network={keys.pop('network')!r}"]
        place += [f"{key}=Path(__file__).parent / {keys.pop(key)!r}" for key in scenario.files]
    again = ", ".join([result, '"again"', *(f"{key}={value!r}" for key, value in options.items())])
    return "\n\n".join(
        [
            f'"""Repeats a result exactly, with epicore {__version__} (format {_FORMAT})."""',
            imports,
            f"scenario = {call('ec.Scenario', *place, **keys)}",
            "\n".join(statements),
            f"# To save every table and plot again:\n# ec.export({again})\n",
        ]
    )
