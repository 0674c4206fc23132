"""`CountsOrCases`: the Fit tab, which takes either kind of data."""

from typing import Any

import panel as pn
import param
from panel.viewable import Viewer

from epicore._base import declare
from epicore.ui.fit import FitTab
from epicore.ui.parts import Form, stack
from epicore.ui.state import Store, link_keys
from ._view import CasesView

_LINKED = link_keys("fit", data="the kind of data")
_NAMES = {"counts": "Counts over time", "cases": "A list of cases"}
_DATA = declare(param.Selector, "counts", "Your data", "What you have observed.", names=_NAMES)


class CountsOrCases(Viewer):
    data = param.Selector(objects=list(_NAMES))

    def __init__(self, store: Store) -> None:
        super().__init__()
        self._store, self.views = store, dict[str, Any]()
        store.keep_in_link(self, _LINKED)
        self._whole = stack(Form.of(self, {"data": _DATA}, max_width=340), gap=8)
        self._frames: dict[str, pn.Column] = {}
        self.param.watch(self._show, "data")
        self._show()

    def __panel__(self) -> pn.Column:
        return self._whole

    def _show(self, *_: Any) -> None:
        if self.data not in self.views:
            self.views[self.data] = (FitTab if self.data == "counts" else CasesView)(self._store)
            self._frames[self.data] = stack(self.views[self.data])
            self._whole.append(self._frames[self.data])
        for key, frame in self._frames.items():
            frame.visible = key == self.data
