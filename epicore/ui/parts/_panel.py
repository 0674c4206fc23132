"""All that is used of Panel's names with an underscore. tests/test_private_names.py tests what each use achieves."""

import functools
import inspect
import re
import weakref
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, ClassVar

import bokeh
import panel as pn
import param
from bokeh.models import Div, UIElement
from bokeh.server import session
from panel.custom import Child, JSComponent
from panel.io import document as outbox
from panel.io.notebook import patch_inline_stylesheets
from panel.io.state import set_curdoc
from panel.pane.base import ModelPane
from panel.reactive import Syncable

from epicore._base import ASSETS

_PAGES: weakref.WeakSet[Any] = weakref.WeakSet()


def is_page(document: Any) -> bool:
    return document in _PAGES


def _as_one_change(handle: Callable[..., None], on_page: Callable[..., None] | None = None) -> Callable[..., None]:
    @functools.wraps(handle)
    def held(component: Any, document: Any, *event: Any) -> None:
        if not is_page(document):
            return handle(component, document, *event)
        with set_curdoc(document), pn.io.hold(document):
            return (on_page or handle)(component, document, *event)

    return held


def _uncounted(component: Any, document: Any, event: Any) -> None:
    """The page has no use for Panel's count of the events in hand, which is slow to keep."""
    component._process_event(event)


def _on_the_loop(on_a_thread: Callable[..., Any]) -> Callable[..., Any]:
    async def run(call: Callable[..., Any], *arguments: Any, **options: Any) -> Any:
        if any(isinstance(each, session.ServerSession) and is_page(each.document) for each in arguments):
            return call(*arguments, **options)
        return await on_a_thread(call, *arguments, **options)

    return run


def _leaving_none_behind(send: Callable[[Any], Any]) -> Callable[[Any], Any]:
    async def send_all(document: Any) -> None:
        outbox._WRITE_BLOCK[document] = True
        await send(document)

    return send_all


# A message that Panel queues just as the one before it has been written stays there until yet another is sent.
# On a busy server that is now and then the last of a result, and the page would wait for it for ever.
# The versions that guard the queue with a lock also empty it.
if hasattr(outbox, "_WRITE_BLOCK") and not hasattr(outbox, "_WRITE_LOCK"):
    outbox._dispatch_msgs = _leaving_none_behind(outbox._dispatch_msgs)

# All that a browser sends, to any component, is handled under the document's lock and answered in one message.
# Left alone, Panel drops the lock for a click that waits behind a changed value, so that the first Bokeh model touched
# raises; and it answers through two queues, its own and Bokeh's, which can overtake each other.
Syncable._event_coroutine.lock = True
Syncable._process_bokeh_event = _as_one_change(Syncable._process_bokeh_event, _uncounted)
Syncable._change_event = _as_one_change(Syncable._change_event)

# From 3.10, Bokeh runs callbacks on threads. The page's are short, as its slow work has threads of its own, and they
# draw with HoloViews and share objects between visitors, which is safe on one thread only.
if tuple(map(int, bokeh.__version__.split(".")[:2])) >= (3, 10):
    session._run_in_executor = _on_the_loop(session._run_in_executor)


@functools.cache
def stylesheet(name: str) -> str:
    return (ASSETS / "styles" / f"{name}.css").read_text(encoding="utf-8")


class Component(JSComponent):
    """Its `scripts` are paths from its module's folder, and its `sheets` either that or named in assets/styles."""

    scripts: ClassVar[tuple[str, ...]] = ()
    sheets: ClassVar[tuple[str, ...]] = ()
    _bundle_path = None  # Or else Panel searches the disk for one, several times for each component.

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()

        def beside(name: str) -> str:
            return (Path(inspect.getfile(cls)).parent / name).read_text(encoding="utf-8")

        # Joined, since a component is one module and a notebook has no server to import others from.
        cls._esm = re.sub(r"^import .*\n", "", "\n".join(map(beside, cls.scripts)), flags=re.MULTILINE)
        cls._stylesheets = [beside(name) if name.endswith(".css") else stylesheet(name) for name in cls.sheets]

    @classmethod
    def sources(cls) -> tuple[str, str]:
        """Its script, as one module, and its style sheet."""
        return cls._esm, "\n".join(cls._stylesheets)

    @classmethod
    def _render_esm(cls, *_: Any, **__: Any) -> str:
        return cls._esm

    def __init__(self, **params: Any) -> None:
        super().__init__(**{"sizing_mode": "stretch_width", "margin": 0, **params})

    def hear(self, message: Any) -> None:
        """Called with what the script sends."""

    def tell(self, message: Any) -> None:
        self._send_msg(message)

    def _handle_msg(self, data: Any) -> None:
        self.hear(data)

    def _update_properties(self, *events: Any, doc: Any) -> dict[str, Any]:
        """The script's own data needs none of the styling that Panel works out at each change."""
        kind: Any = type(self)
        if all(event.name in _plain_data(kind) for event in events):
            return {event.name: event.new for event in events}
        return super()._update_properties(*events, doc=doc)


@functools.cache
def _plain_data(kind: type[Component]) -> set[str]:
    return {name for name in kind.param if name not in JSComponent.param and not isinstance(kind.param[name], Child)}


def update_alone(component: Any) -> None:
    """Before 1.11, Panel searches all of a component's children on each of its updates. This spares it that."""

    def tag_own_model(data: Any, ref: str, *_: Any, **__: Any) -> None:
        if (tag := f"__ref:{ref}") not in data.tags:
            data.tags.append(tag)

    component._patch_datamodel_ref = tag_own_model


def adopt(document: Any) -> None:
    """Make `document` one of the page's own."""
    _PAGES.add(document)
    # Until the browser has drawn the page, Panel drops held changes, as part of the page that is still to be fetched.
    # But it is fetched first, and a result that came in between would never be shown.
    pn.state._connected[document] = True


def keep_styles_inline(layout: pn.Column) -> None:
    """Panel gives what is added after the first display style sheets on its web host, though inline."""

    def hook(layout: pn.Column, root: Any) -> None:
        if pn.config.inline:
            for model in root.select({"type": UIElement}):
                patch_inline_stylesheets(model)

    layout._hooks.append(hook)


class HtmlPane(ModelPane):
    """Shows `written(object)`, which may depend on its `kind`.

    It is Bokeh's Div. Before 1.11, Panel's own HTML throws in the browser if it is made visible before it is drawn.
    """

    kind = param.Selector(objects=["plain", "muted", "heading", "info", "warning", "error"])
    priority: ClassVar[Any] = False  # Never chosen for a plain string elsewhere in the process.
    _bokeh_model: ClassVar[Any] = Div
    _rename: ClassVar[Any] = {"object": "text", "kind": None}
    _rerender_params: ClassVar[Any] = ["object", "kind"]
    _updates: ClassVar[bool] = True

    @classmethod
    def applies(cls, text: Any) -> bool | None:
        return None if isinstance(text, str) else False

    def written(self, text: str) -> str:
        return text

    def _transform_object(self, text: str | None) -> dict[str, Any]:
        return {"object": self.written(text or ""), "disable_math": True}

    def _update(self, ref: str, model: Div) -> None:
        """The text alone. Panel would send its style sheets again, in a notebook as addresses on its web host."""
        model.text = self.written(self.object or "")


class ChunkDropper(pn.widgets.FileDropper):
    """Keeps no file, and hands each piece to `take_chunk`."""

    def take_chunk(self, chunk: Mapping[str, Any]) -> None:
        raise NotImplementedError

    def _process_event(self, event: Any) -> None:
        if event.event_name == "upload_event":
            self.take_chunk(event.data)
