"""The visitor's own pyramid and contact matrices: how they join the scenario, and how they leave it."""

from typing import Any

import panel as pn
from panel.viewable import Viewer

from epicore._base import counted, shown
from epicore.io import setting_of
from epicore.ui.parts import Button, Text, stack
from epicore.ui.state import Store

_HINT = "Drop in an age pyramid, and a contact matrix for each setting, named like home.csv."


def add_age_table(store: Store, name: str, table: Any) -> None:
    """A Series is a pyramid, and a DataFrame the matrix of the setting that its file is named after."""
    if table.ndim == 1:
        changes, said = {"ages": table}, f"{shown(name)} is now the age pyramid"
    else:
        setting, held = setting_of(name), store.scenario.contact_matrices or {}
        kept = {other: matrix for other, matrix in held.items() if len(matrix) == len(table)}
        changes = {"contact_matrices": kept | {setting: table}}
        said = f"{shown(name)} is now the contact matrix of {shown(setting)}"
        said += ", and those with other bands are gone" if len(kept) < len(held) else ""
    store.edit(network="population", **changes)
    if not store.error:
        store.remark = "\n".join(filter(None, [store.remark, said, *table.attrs["notes"]]))


class AgeTables(Viewer):
    def __init__(self, store: Store) -> None:
        super().__init__()
        self._store, self.text = store, Text(kind="muted")
        self.remove = Button("Remove your tables", lambda: store.edit(ages=None, contact_matrices=None))
        self._layout = stack(self.text, self.remove, gap=6, margin=(0, 0, 10, 0))
        store.param.watch(self._show, "scenario")
        self._show()

    def __panel__(self) -> pn.Column:
        return self._layout

    def _show(self, *_: Any) -> None:
        scenario = self._store.scenario
        ages, matrices, others = scenario.ages, scenario.contact_matrices, scenario.country and "the country's"
        pyramid = f"yours, in {counted(len(ages), 'band')}" if ages else others or "illustrative"
        contacts = f"yours, for {', '.join(matrices)}" if matrices else others or "illustrative"
        self.text.object = f"Ages: {pyramid}. Contacts: {contacts}. {'' if ages and matrices else _HINT}"
        self.remove.visible = bool(ages or matrices)
        self._layout.visible = scenario.network == "population"
