"""The dashboard: a store, and its views put together."""

import warnings
from collections.abc import Mapping
from typing import Any
from urllib.parse import urlencode

import bokeh.document
import panel as pn
import param
from panel.io.state import set_curdoc
from panel.viewable import Viewer

from epicore._base import Doubt, shown
from epicore.reproduction import NoPhaseOfGrowth
from epicore.ui.parts import Component, adopt, bokeh_theme, plot_renderer, stack
from epicore.ui.sidebar import Controls, Upload
from epicore.ui.state import TABS, VIEW_PARAMETERS, Document, Store, opening
from ._frame import Frame, dress
from ._stage import ROOM
from ._views import messages, tab

_LINKED = ("scenario", "network", "pin_scenario", "settings", "dark", "dragging")
_LONGEST_LINK = 7000  # Proxies refuse a request line of 8 kB.
_LONGEST_DOCUMENT = 2_000_000

# At least the window between the header and the footer, which the stage fills.
_HEIGHT = "calc(100dvh - var(--ec-header) - var(--ec-footer))"
_MAIN = {"padding": "var(--ec-gutter)", "min-height": _HEIGHT, "--ec-stage": "0px", **ROOM}


class Header(Component):
    tabs = param.List([list(tab) for tab in TABS.items()])
    tab = param.String()
    dark = param.Boolean()
    query = param.String()
    copied = param.String(doc="What the button says once it has copied the link.")
    opened = param.String(doc="The tab that the server has put on the page.")
    busy = param.Boolean(doc="Whether any view is waiting for work.")

    stale = param.Integer(doc="If the results on the page are for earlier settings, a number that names them; else 0.")
    can_undo = param.Boolean(allow_refs=True)
    can_redo = param.Boolean(allow_refs=True)
    whole = param.String(
        doc="The document, if the link holds less of it, for the browser to bring back after a reload."
    )

    scripts = ("_focus.js", "_replay.js", "_connection.js", "_header.js")
    sheets = ("header",)


class Dashboard(Viewer):
    def __init__(self, store: Store) -> None:
        super().__init__()
        self.store = store
        self._header = Header(
            dark=store.dark, can_undo=store.history.param.can_undo, can_redo=store.history.param.can_redo
        )
        self._upload = Upload(store)
        self._tabs: dict[str, pn.Column] = {}
        self._main = stack(*messages(store, self._upload), gap=8, styles=_MAIN)
        self._show_tab()
        self._show_address()
        controls = Controls(store, self._upload, styles={"padding": "14px 18px 16px"})
        self._page = Frame(header=self._header, controls=controls, main=self._main)
        self._header.param.watch(lambda event: store.param.update(dark=event.new), "dark")
        store.param.watch(lambda event: self._header.param.update(dark=event.new), "dark")
        self._header.param.watch(self._choose_tab, "tab")
        self._header.on_msg(lambda event: self._hear(**event.data))
        store.simulating.param.watch(self._show_progress, "busy")
        store.param.watch(self._show_progress, "shown")
        store.param.watch(self._show_tab, "tab")
        store.workers.param.watch(self._show_progress, "busy")
        self._show_progress()
        store.param.watch(self._show_address, [*_LINKED, *VIEW_PARAMETERS])

    def __panel__(self) -> Frame:
        return self._page

    def _hear(self, action: str, value: Any = None) -> None:
        if action == "closed":
            self.store.close()
        elif action == "ping":
            self._header.tell(value)
        elif action in ("undo", "redo"):
            getattr(self.store.history, action)()
        elif action == "chunk":
            self._upload.dropper.take_chunk({**value, "again": True})
        elif action == "document" and len(value) <= _LONGEST_DOCUMENT:
            self.store.open(Document.from_query(value, opening(self.store.limits))[0])
            self.store.history.clear()
        elif action == "class":
            self.store.live.resume(value)
        elif action == "missed":
            self.store.error = f"these changes, made without a connection, could not be made again: {shown(value)}"

    def _show_progress(self, *_: Any) -> None:
        store = self.store
        is_stale = store.simulating.busy and store.shown not in (None, store.scenario.essential())
        self._header.param.update(busy=store.workers.busy, stale=hash(store.shown) % 2**30 + 1 if is_stale else 0)

    def _choose_tab(self, event: Any) -> None:
        if event.new != self.store.tab:
            self.store.param.update(tab=event.new, error="")

    def _show_tab(self, *_: Any) -> None:
        store = self.store
        self._header.param.update(tab=store.tab, opened=store.tab)
        if store.tab not in self._tabs:
            self._tabs[store.tab] = tab(store.tab, store, self._upload)
            self._main.append(self._tabs[store.tab])

    def _show_address(self, *_: Any) -> None:
        store = self.store
        if store.dragging:  # Browsers refuse an address that changes many times a second.
            return
        copied = "Copied; send the file too" if store.scenario.files or store.scenario.fingerprint else "Copied"
        query, whole = store.link(), store.document.to_query()
        if len(query) > _LONGEST_LINK:
            query = store.link(with_aside=False)
        if len(query) > _LONGEST_LINK:
            query, copied = f"tab={store.tab}", "Too long; use Export"
            store.notice = (
                "its chosen nodes or its matrices make this experiment too long for a link; save it under Export"
            )
        self._header.param.update(query=query, copied=copied, whole="" if whole == query else whole)


def dashboard() -> Frame:
    """The page of the visitor who has just arrived, restored from their link.

    `epicore serve` also builds some before their visitors come, and they stay blank until then.
    """
    for category in (Doubt, NoPhaseOfGrowth):  # The visitor is told, and the server's log must not hold their labels.
        warnings.filterwarnings("ignore", category=category)
    # BokehJS takes a control that it has just been sent for its own, and returns it whole with its first event. Bokeh
    # warns, and rightly keeps the one that it has.
    warnings.filterwarnings("ignore", "reference already known")
    store = Store(blank=True)
    page, document = Dashboard(store).__panel__(), pn.state.curdoc
    if document is None or document.session_context is None:
        store.arrive("")
        return page

    def arrive(arguments: Mapping[str, list[bytes]]) -> None:
        with set_curdoc(document):
            store.arrive(urlencode(arguments, doseq=True))
            document.theme = bokeh_theme(store.dark)
            dress(document, dark=store.dark, first_visit=not arguments)

    pn.state.on_session_destroyed(lambda _: store.close())
    document.config.update(reconnect_session=False, notify_connection_status=False)  # See _connection.js.
    document.theme = bokeh_theme(store.dark)
    adopt(document)
    if (waiting := getattr(document.session_context.request, "on_arrival", None)) is None:
        arrive(pn.state.session_args)
    else:
        waiting.append(arrive)
    return page


def warm_page(**view: Any) -> None:
    """Compile the first screen's kernels, and fill the cache with its result, before anyone arrives."""
    store = Store(**view)
    store.workers.wait()
    Dashboard(store).__panel__().get_root(bokeh.document.Document())
    plot_renderer()
    store.workers.wait()
    store.close()
