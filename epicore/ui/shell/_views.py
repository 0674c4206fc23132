"""What each tab holds, for the page and for notebooks."""

from typing import Any

import panel as pn

from epicore.ui.cases import CountsOrCases
from epicore.ui.lessons import LessonsTab
from epicore.ui.live import ClassTab
from epicore.ui.network import NetworkTab
from epicore.ui.parts import Notices, Text, card, sentence, stack
from epicore.ui.sidebar import Upload
from epicore.ui.state import Store
from epicore.ui.sweep import SweepTab
from epicore.ui.tree import Tree
from epicore.ui.vaccinate import VaccinateTab
from ._stage import Stage

_VIEWS = {
    "sweep": SweepTab,
    "fit": CountsOrCases,
    "vaccinate": VaccinateTab,
    "network": NetworkTab,
    "tree": Tree,
    "lessons": LessonsTab,
    "class": ClassTab,
}
_COMPILING = "Compiling the engine for this kind of model. That happens once, and takes about half a minute."
_DIMMED = {
    "opacity": "var(--ec-freshness, 1)",
    "transition": "var(--ec-fading, none)",
}


def tab(name: str, store: Store, upload: Upload) -> pn.Column:
    """The contents of the tab with this key of `TABS`. Results are out of sight while the experiment has none."""
    with store.history.one_step(amending=True):  # A view may mend its settings as it is built.
        contents = Stage(store, upload.files).__panel__() if name == "outbreak" else stack(_VIEWS[name](store))
    contents.styles = contents.styles | _DIMMED

    def show(*_: Any) -> None:
        contents.visible = store.tab == name and (store.awaited is None or name in ("outbreak", "lessons", "class"))

    store.param.watch(show, ["tab", "awaited"])
    show()
    return contents


def messages(store: Store, upload: Upload | None = None) -> tuple[Notices, pn.Column]:
    """For the top of every tab: the store's errors and warnings, and its request for a file."""
    held_in = {"error": "error", "warning": "notice", "info": "remark"}
    looks = {"position": "sticky", "top": "8px", "z-index": "10"}
    notices = Notices(lambda kind: store.param.update({held_in[kind]: ""}), styles=looks)
    request = card(visible=False)

    def show(*_: Any) -> None:
        texts = {kind: getattr(store, name) for kind, name in held_in.items()}
        texts["info"] = " ".join(map(sentence, texts["info"].splitlines()))
        texts["info"] = f"{_COMPILING} {texts['info']}".strip() if store.compiling else texts["info"]
        notices.show(**{kind: sentence(text) for kind, text in texts.items()})
        if (asking := _asking(store)) and not request.objects:
            request.objects = [Text(kind="warning"), *([upload.another_dropper("Its file")] if upload else [])]
        if request.objects:
            request[0].object = asking
            for dropper in request[1:]:
                dropper.visible = bool(store.awaited_pin or store.networks.lacking(store.scenario))
        request.visible = bool(asking)

    store.param.watch(show, [*held_in.values(), "awaited", "obstacle", "awaited_pin", "compiling"])
    show()
    return notices, request


def _asking(store: Store) -> str:
    if (awaited := store.awaited or store.awaited_pin) is None:
        return ""
    if not (lacks := store.networks.lacking(awaited)):
        return f"This experiment cannot run yet; its settings are kept, for you to change. {sentence(store.obstacle)}"
    request = (
        f"uses {' and '.join(lacks)}, which the page does not have. Drop {'the file' if len(lacks) == 1 else 'both'} in"
    )
    if store.awaited is None:
        return f"The pinned result A {request} to restore it."
    return f"This experiment {request} to see the results; its settings are kept, and you can change them meanwhile."
