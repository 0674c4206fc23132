"""Views that take turns in one place. Each costs nothing until it is first opened."""

from collections.abc import Callable, Mapping
from typing import Any

import param
from panel.custom import Child

from ._panel import Component, update_alone
from ._text import stack


class Pane(param.Parameterized):
    """`build()` gives what is inside."""

    opened = param.Boolean()

    def __init__(self, title: str, build: Callable[[], Any]) -> None:
        super().__init__()
        self.title, self.build = title, build


class Panes(Component):
    """A button for each pane that is offered, over the one that is open. It sends the key of the one asked for."""

    offered = param.List(doc="The key and title of each.")
    opened = param.String(doc='A key, or "none".')
    body = Child()

    scripts = ("_panes.js",)
    sheets = ("panes",)

    def __init__(self, panes: Mapping[str, Pane], **params: Any) -> None:
        super().__init__(body=stack(gap=0), **params)
        self._panes, self._built = panes, dict[str, Any]()
        update_alone(self)

    def show(self, offered: list[str], opened: str) -> None:
        self.param.update(offered=[[key, self._panes[key].title] for key in offered], opened=opened)
        for key, pane in self._panes.items():
            pane.opened = key == opened
        if opened in self._panes and opened not in self._built:
            self._built[opened] = stack(self._panes[opened].build())  # A view that is a grid cannot hide itself.
            self.body.append(self._built[opened])
        for key, view in self._built.items():
            view.visible = key == opened
