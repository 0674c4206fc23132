"""Editors for how nodes differ: the states that they start in, and their susceptibility and infectiousness."""

from collections.abc import Mapping
from typing import Any

import param
from panel.viewable import Viewer

from epicore._base import declare
from epicore.ui.parts import Form
from epicore.ui.state import Store, listed_groups

_OTHERS = declare(param.Boolean, False, "Start some in other states", "Begin with immune or exposed people, say.")
_OWN_FORM = "\0"  # Stands for factors that a link or a file gave in a form that has no controls.


class StartEditor(Viewer):
    def __init__(self, store: Store) -> None:
        super().__init__()
        self._store, self.form = store, Form({}, {}, self._edit)
        store.param.watch(self._show, "scenario")
        self._show()

    def __panel__(self) -> Form:
        return self.form

    def _show(self, *_: Any) -> None:
        scenario = self._store.scenario
        own, start = scenario.compartments, scenario.start
        declared = {"others": _OTHERS}
        values: dict[str, Any] = {"others": start is not None}
        chosen: dict[str, str] = {}
        for state in [] if start is None else [key for key in own.looks if key in (*own.states[1:], *start)]:
            key, held = f"in:{state}", start.get(state, 0)
            doc = "How many random nodes start there, beside the first cases; below 1, that share of all."
            declared[key] = declare(param.Number, 0, own.looks[state].name, doc, bounds=(0, 2**31 - 1), step=1)
            values[key] = len(held) if isinstance(held, tuple) else held
            chosen |= {key: "chosen by label"} if isinstance(held, tuple) else {}
        self.form.declare(declared)
        self.form.show(values, disabled=chosen)

    def _edit(self, **changes: Any) -> None:
        [(key, value)], scenario = changes.items(), self._store.scenario
        if key == "others":
            self._store.edit_or_refuse(start={} if value else None, initial=scenario.initial or 1)
        else:
            start = {**scenario.start, key.removeprefix("in:"): value}
            self._store.edit_or_refuse(start={state: held for state, held in start.items() if held})


class FactorEditor(Viewer):
    """For one of `FACTORS`: an attribute, and a factor for each of its values. It needs a network that has some."""

    def __init__(self, store: Store, key: str) -> None:
        super().__init__()
        self._store, self._key, self.form = store, key, Form({}, {}, self._edit)
        store.param.watch(self._show, ["scenario", "network"])
        self._show()

    def __panel__(self) -> Form:
        return self.form

    def _held(self) -> tuple[str, Mapping[str, float]]:
        if not (factors := getattr(self._store.scenario, self._key)):
            return "", {}
        by_one = (
            isinstance(factors, Mapping) and len(factors) == 1 and isinstance(next(iter(factors.values())), Mapping)
        )
        return next(iter(factors.items())) if by_one else (_OWN_FORM, {})

    def _show(self, *_: Any) -> None:
        groups, (attribute, table) = listed_groups(self._store.network), self._held()
        offered = {"": "The same for all"} | {name: f"By {name}" for name in groups}
        offered.setdefault(attribute, "As the scenario says")
        declared = {"by": declare(param.String, "", self._key.capitalize(), "The attribute that it depends on.")}
        values: dict[str, Any] = {"by": attribute}
        for group in groups.get(attribute, ()):
            options: dict[str, Any] = {"bounds": (0, 10**6), "softbounds": (0, 2), "step": 0.05}
            label = f"{self._key.capitalize()}: {group}"
            declared[f"of:{group}"] = declare(param.Number, 1.0, label, "A factor; 1 is usual.", **options)
            values[f"of:{group}"] = self._store.scenario.parameters.get(factor := table.get(group, 1.0), factor)
        self.form.visible = len(offered) > 1
        self.form.declare(declared)
        self.form.show(values, choices={"by": offered})

    def _edit(self, **changes: Any) -> None:
        [(key, value)], (attribute, table) = changes.items(), self._held()
        if isinstance(name := table.get(key.removeprefix("of:")), str) and key != "by":
            self._store.edit_or_refuse(**{name: value})
        elif key != "by":
            self._store.edit_or_refuse(**{self._key: {attribute: {**table, key.removeprefix("of:"): value}}})
        elif value != attribute:
            self._store.edit_or_refuse(**{self._key: {value: {}} if value else None})
