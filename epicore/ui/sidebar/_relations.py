"""An editor for multi-relation weights: a weight for each type of edge and, where types are drawn, a share."""

import itertools
from typing import Any

import panel as pn
import param
from panel.viewable import Viewer

from epicore._base import declare
from epicore.networks import DEFAULT_RELATIONS, GENERATORS, Relations, relations_or_default
from epicore.ui.parts import Button, Form, Text, stack
from epicore.ui.state import Store

_MOST_SHOWN = 24
_COLUMNS: dict[str, dict[str, Any]] = {
    "weight": {"doc": "The weight of each such edge.", "bounds": (0, 10**9), "softbounds": (0, 10), "step": 0.25},
    "share": {
        "doc": "The share of all edges; the other types divide the rest.",
        "noun": "a share",
        "bounds": (0, 1),
        "step": 0.05,
    },
}


def with_shares(relations: Relations, row: int | None = None, share: float = 0.0) -> Relations:
    """`relations` with `share` in `row`, and the other shares scaled so that all add up to 1."""
    others = [0.0 if index == row else relation[2] for index, relation in enumerate(relations)]
    if not any(others):
        others = [float(index != row) for index in range(len(relations))]
    shares = [round(other * (1 - share) / (sum(others) or 1), 4) for other in others]
    if row is not None:
        shares[row] = share if any(others) else 1.0
    return tuple((name, weight, new) for (name, weight, _), new in zip(relations, shares, strict=True))


class RelationEditor(Viewer):
    def __init__(self, store: Store) -> None:
        super().__init__()
        self._store = store
        self._layout = stack(gap=8)
        self._shape: Any = None
        store.param.watch(self._show, "scenario")
        self._show()

    def __panel__(self) -> pn.Column:
        return self._layout

    def _relations(self) -> Relations:
        scenario = self._store.scenario
        if (own := self._store.networks.find(scenario)) is not None:
            return relations_or_default(own, scenario.relations)
        generator = GENERATORS.get(scenario.network)
        return scenario.relations or (generator and generator.relations(scenario.settings())) or DEFAULT_RELATIONS

    def _show(self, *_: Any) -> None:
        relations = self._relations()
        if self._store.scenario.weights != "relations":
            return
        cells = {
            f"{column}-{row}": (name, column, number)
            for row, (name, *numbers) in enumerate(relations[:_MOST_SHOWN])
            for column, number in zip(_COLUMNS, numbers, strict=False)
        }
        if (shape := [cell[:2] for cell in cells.values()]) != self._shape:
            self._shape = shape
            declared = {
                key: declare(param.Number, 1.0, f"{name}: {column}", **_COLUMNS[column])
                for key, (name, column, _) in cells.items()
            }
            self._form = Form(declared, {}, self._edit)
            self._layout.objects = [self._form, *self._footer(relations)]
        self._form.show({key: cell[2] for key, cell in cells.items()})

    def _footer(self, relations: Relations) -> list[Any]:
        if len(relations) > _MOST_SHOWN:
            return [Text(f"{len(relations) - _MOST_SHOWN:,} more types keep their weights.", kind="muted")]
        if len(relations[0]) == 2:
            return []
        add = Button("Add a type", self._add, disabled=len(relations) == _MOST_SHOWN)
        remove = Button("Remove the last", self._remove, disabled=len(relations) == 1)
        return [pn.Row(add, remove, styles={"gap": "8px"})]

    def _edit(self, **changes: float) -> None:
        relations = self._relations()
        for key, number in changes.items():
            column, row = key.split("-")[0], int(key.split("-")[1])
            if column == "share":
                relations = with_shares(relations, row, number)
            else:
                relations = (*relations[:row], (relations[row][0], number, *relations[row][2:]), *relations[row + 1 :])
        self._store.edit(relations=relations)

    def _add(self) -> None:
        relations = self._relations()
        count, taken = len(relations), {relation[0] for relation in relations}
        name = next(name for number in itertools.count(count + 1) if (name := f"type {number}") not in taken)
        self._store.edit(relations=with_shares((*relations, (name, 1.0, 0.0)), count, round(1 / (count + 1), 2)))

    def _remove(self) -> None:
        self._store.edit(relations=with_shares(self._relations()[:-1]))
