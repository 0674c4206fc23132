"""A folded group, which costs nothing until it is first opened."""

from collections.abc import Callable
from typing import Any

import param
from panel.custom import Child

from ._panel import Component, update_alone
from ._text import stack


class Fold(Component):
    """`build()` gives what is inside."""

    title = param.String()
    note = param.String(doc="A few words beside the title, on what is set inside.")
    opened = param.Boolean()
    content = Child()

    scripts = ("_fold.js",)
    sheets = ("fold",)

    def __init__(self, title: str, build: Callable[[], Any], **params: Any) -> None:
        self._build = build
        super().__init__(title=title, **params)
        update_alone(self)

    @param.depends("opened", watch=True, on_init=True)
    def _fill(self) -> None:
        if self.opened and self.content is None:
            self.content = stack(self._build())
