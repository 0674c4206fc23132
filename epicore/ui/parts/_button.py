"""The one button, for the page and for notebooks."""

from collections.abc import Callable
from typing import Any

import param

from ._panel import Component


class Button(Component):
    label = param.String()
    disabled = param.Boolean(allow_refs=True)
    main = param.Boolean(doc="Whether it is filled, as the thing to do next.")

    scripts = ("_button.js",)
    sheets = ("button",)

    def __init__(self, label: str, action: Callable[[], Any], **params: Any) -> None:
        super().__init__(label=label, **{"sizing_mode": None, **params})
        self._action = action

    def hear(self, message: Any) -> None:
        if not self.disabled:
            self._action()
