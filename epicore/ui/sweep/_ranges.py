"""What "What matters most?" compares: a few settings, a range for each, and their controls."""

import contextlib
import math
from typing import Any

import param

from epicore._base import check, declare
from epicore.scenario import Scenario
from epicore.studies import is_whole, parse_measure, scenario_at, usual_measures, value_of
from epicore.ui.parts import Form, stack, stylesheet
from epicore.ui.state import Store, link_keys
from ._settings import LARGEST, sweepable, usual_ends

_ROWS = {"a": "Compare", "b": "With", "c": "And with"}
_NONE = "none"  # For the last row, where an empty key means the usual one.
_FIRST = ("transmission", "r0", "interventions.0.factor", "vaccinated_fraction", "recovery", "ill", "hidden")
_SPREAD = 1.5  # Every usual range reaches this far to each side, so that none is favoured by its width.
_OF_STATES = {"H": "peak_of_all(H)", "D": "entered_all(D)"}


def _controls(row: str) -> dict[str, Any]:
    bounds = (-LARGEST, LARGEST)
    return {
        row: declare(param.String, "", _ROWS[row], "Any number in use in the sidebar."),
        f"{row}_from": declare(param.Number, 0.0, "Lowest", "The lowest value that it might have.", bounds=bounds),
        f"{row}_to": declare(param.Number, 1.0, "Highest", "The highest value that it might have.", bounds=bounds),
    }


class Ranges(param.Parameterized):
    """What is left unset follows the scenario."""

    vars().update({row: param.String("") for row in _ROWS})
    vars().update(
        {f"{row}_{end}": param.Number(None, bounds=(-LARGEST, LARGEST)) for row in _ROWS for end in ("from", "to")}
    )
    measure = param.String("")

    def __init__(self, store: Store) -> None:
        super().__init__()
        self._store = store
        store.keep_in_link(self, LINKED)
        outcome = {"measure": declare(param.String, "", "Outcome", "What the settings are ranked by.")}
        rows = (*map(_controls, _ROWS), outcome)
        self.forms = [Form(declared, {}, self.edit, stylesheets=[stylesheet("sweep")]) for declared in rows]
        self.panel = stack(*self.forms, gap=8)
        self.param.watch(lambda *_: self.show(), list(LINKED.values()))
        self.show()

    def edit(self, **changes: Any) -> None:
        """The keys on show become choices, so that changing one row moves no other, and a range keeps to its key."""
        shown = self._keys() if changes.keys() != {"measure"} else {}
        for row, key in (shown | changes).items():
            if row in _ROWS and key != getattr(self, row):
                changes = {row: key, f"{row}_from": None, f"{row}_to": None} | changes
        self.param.update(changes)

    def show(self) -> None:
        keys, offered = self._keys(), _numbers(self._store.scenario)
        values: dict[str, Any] = {"measure": self.chosen_measure()}
        choices, hidden = {"measure": self._measures()}, []
        for row in _ROWS:
            values[row] = keys.get(row, _NONE)
            choices[row] = {
                key: name for key, name in offered.items() if key == values[row] or key not in keys.values()
            }
            if row in keys:
                values[f"{row}_from"], values[f"{row}_to"] = self._ends(row, keys[row])
            else:
                hidden += [f"{row}_from", f"{row}_to"]
        choices["c"] = {_NONE: "Nothing else"} | choices["c"]
        for form in self.forms:
            form.show(values, hidden, choices=choices)

    def ranges(self) -> dict[str, tuple[float, float]]:
        return {key: self._ends(row, key) for row, key in self._keys().items()}

    def chosen_measure(self) -> str:
        return self.measure if self.measure in (offered := self._measures()) else next(iter(offered))

    def _measures(self) -> dict[str, str]:
        """Over all runs, since at some points none may take off."""
        scenario = self._store.scenario
        if scenario.compartments.recovers:
            texts = [usual_measures(scenario.compartments)[0], "peak_share_all", "outbreak_chance"]
        else:
            texts = [text.replace("(", "_all(") for text in usual_measures(scenario.compartments)]
        texts += [text for state, text in _OF_STATES.items() if state in scenario.compartments.states]
        return {text: scenario.clock.worded(parse_measure(text).name) for text in texts}

    def _keys(self) -> dict[str, str]:
        """The key in each row. One that the scenario no longer uses gives way, and returns when it does."""
        scenario, keys = self._store.scenario, dict[str, str]()
        offered = _numbers(scenario)
        for row in _ROWS:
            if (key := getattr(self, row)) in offered and key not in keys.values():
                keys[row] = key
        of_the_model = sorted(scenario.parameters, key=lambda name: name.endswith("_sd"))
        liked = dict.fromkeys([*_FIRST, *of_the_model, "initial", "initial_fraction", *offered])
        usual = (key for key in liked if key in offered and key not in keys.values() and _present(scenario, key))
        for row in _ROWS:
            if row not in keys and (row, self.c) != ("c", _NONE) and (key := next(usual, None)):
                keys[row] = key
        return dict(sorted(keys.items()))

    def _ends(self, row: str, key: str) -> tuple[float, float]:
        low, high = _around(self._store.scenario, key) or usual_ends(self._store, key)
        given = [getattr(self, f"{row}_{end}") if key == getattr(self, row) else None for end in ("from", "to")]
        return low if given[0] is None else given[0], high if given[1] is None else given[1]


LINKED = link_keys(
    "matters", **{name: "the settings of “What matters most?”" for name in Ranges.param if name != "name"}
)


def _numbers(scenario: Scenario) -> dict[str, str]:
    return {
        key: name for key, name in sweepable(scenario).items() if isinstance(scenario.declaration(key), param.Number)
    }


def _present(scenario: Scenario, key: str) -> float | None:
    value = scenario.wanted_r0 if key == "r0" else value_of(scenario, key)
    return value if isinstance(value, int | float) else None


def _around(scenario: Scenario, key: str) -> tuple[float, float] | None:
    """A range about the present value, which ends at that value on a side where the scenario would make no sense."""
    if not (present := _present(scenario, key)):
        return None
    declared, ends = scenario.declaration(key), [present, present]
    most = (declared.bounds or (None, None))[1] or math.inf
    for side, end in enumerate(sorted((present / _SPREAD, min(present * _SPREAD, most)))):
        if is_whole(scenario, key, present):
            end = math.ceil(end) if side else max(math.floor(end), min(present, 1))
        with contextlib.suppress(ValueError):
            end = check(key, declared, end if isinstance(end, int) else float(f"{end:.2g}"))
            scenario_at(scenario, {key: end})
            ends[side] = end
    return (ends[0], ends[1]) if ends[0] < ends[1] else None
