"""The table's further columns: what each counts, what share of it, and how late."""

import functools
import math
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import param

from epicore._base import declare
from epicore.experiment import measure_names
from epicore.model import Duration
from epicore.scenario import Scenario
from epicore.studies import Observed
from epicore.ui.parts import Form

_MOST_COLUMNS = 8
_USUAL: dict[str, Any] = {"measure": "", "reporting": 1.0, "delay": 0.0}


@functools.lru_cache(64)
def _fields(column: str) -> dict[str, Any]:
    share: dict[str, Any] = {"noun": "a share", "bounds": (0, 1), "inclusive_bounds": (False, True), "step": 0.01}
    time: dict[str, Any] = {"noun": "a time", "bounds": (0, 1000), "softbounds": (0, 30), "time": 1}
    return {
        f"measure:{column}": declare(
            param.Parameter, None, f"“{column}” counts", "Choose one, to fit this column too."
        ),
        f"reporting:{column}": declare(param.Number, 1, f"“{column}”: share counted", "Of what it counts.", **share),
        f"delay:{column}": declare(param.Number, 0, f"“{column}”: mean delay", "From an event to its count.", **time),
    }


def delay_of(mean: float) -> Duration | None:
    """Reports take longer than nothing, and seldom very long."""
    return Duration("gamma", mean=mean, sd=mean / 2) if mean else None


class FurtherColumns:
    """The answers, by column, are kept by its owner, who is told of each `change`."""

    def __init__(self, change: Callable[[dict[str, Any]], None]) -> None:
        self.form, self._change = Form({}, {}, self._edit), change
        self._answers: dict[str, dict[str, Any]] = {}

    def show(self, columns: Iterable[str], answers: Mapping[str, Any], scenario: Scenario) -> dict[str, dict[str, Any]]:
        """Returns the answers for the columns that are used."""
        names = {"": "Not used"} | measure_names(scenario.compartments)
        self._answers = {column: _checked(answers.get(column), names) for column in list(columns)[:_MOST_COLUMNS]}
        used = {column: own for column, own in self._answers.items() if own["measure"]}
        self.form.declare(
            {key: each for column in self._answers for key, each in _fields(column).items()}, scenario.clock
        )
        self.form.show(
            {f"{key}:{column}": value for column, own in self._answers.items() for key, value in own.items()},
            [f"{key}:{column}" for column in self._answers.keys() - used.keys() for key in ("reporting", "delay")],
            choices={f"measure:{column}": names for column in self._answers},
        )
        self.form.visible = bool(self._answers)
        return used

    def _edit(self, **changes: Any) -> None:
        [(name, value)] = changes.items()
        key, _, column = name.partition(":")
        answers = self._answers | {column: self._answers[column] | {key: value}}
        self._change({column: own for column, own in answers.items() if own["measure"]})


def observed_of(counts: Any, answers: Mapping[str, Any]) -> Observed:
    return Observed(
        counts, measure=answers["measure"], reporting=answers["reporting"], delay=delay_of(answers["delay"])
    )


def _checked(given: Any, measures: Mapping[str, str]) -> dict[str, Any]:
    """A link may hold anything."""
    own = _USUAL | {key: value for key, value in (given if isinstance(given, dict) else {}).items() if key in _USUAL}
    are_numbers = all(type(own[key]) in (int, float) and 0 <= own[key] < math.inf for key in ("reporting", "delay"))
    is_sound = are_numbers and 0 < own["reporting"] <= 1 and own["delay"] <= 1000 and own["measure"] in list(measures)
    return own if is_sound else dict(_USUAL)
