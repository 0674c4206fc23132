"""`Deleting`: a button that asks once more, since what it deletes cannot be brought back."""

from collections.abc import Callable
from typing import Any

import panel as pn
from panel.viewable import Viewer

from epicore.ui.parts import Button, buttons


class Deleting(Viewer):
    def __init__(self, label: str, warning: str, delete: Callable[[], Any]) -> None:
        super().__init__()
        self._labels, self._delete = (label, warning), delete
        self._button, self._keep = (
            Button(label, self._press),
            Button("Keep it", lambda: self._ask(False), visible=False),
        )

    def __panel__(self) -> pn.Row:
        return buttons(self._button, self._keep)

    def _ask(self, asking: bool) -> None:
        self._button.label, self._keep.visible = self._labels[asking], asking

    def _press(self) -> None:
        is_sure = self._keep.visible
        self._ask(not is_sure)
        if is_sure:
            self._delete()
