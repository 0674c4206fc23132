"""What each tab holds, for the page and for notebooks."""

from typing import Any

import panel as pn

from epicore.ui.animation import Animation
from epicore.ui.course import CourseEditor, course_note, has_a_course
from epicore.ui.fit import FitTab
from epicore.ui.games import Challenge, PatientZero
from epicore.ui.lessons import LessonCard, LessonsTab
from epicore.ui.network import NetworkTab
from epicore.ui.outbreak import AgainstPinned, CostAndBenefit, Export, Headline, LiveCurves, TheoryPanel, policies_of
from epicore.ui.parts import Fold, Notices, Text, as_card, card, columns, sentence, stack
from epicore.ui.sidebar import Upload
from epicore.ui.state import Store
from epicore.ui.sweep import SweepTab
from epicore.ui.tree import Tree
from epicore.ui.vaccinate import VaccinateTab

_VIEWS = {
    "sweep": SweepTab,
    "fit": FitTab,
    "vaccinate": VaccinateTab,
    "network": NetworkTab,
    "tree": Tree,
    "lessons": LessonsTab,
}
# With a lesson open the tiles stay in view, and the outbreak that it speaks of comes straight after them.
_IN_A_LESSON = """
:host > .against, :host > .below { order: 1 }
@media (min-width: 1200px) and (min-height: 720px) {
  :host > .figures { position: sticky; top: 0; z-index: 5; background: var(--ec-background) }
}
"""
_COMPILING = "Compiling the engine for this kind of model. That happens once, and takes about half a minute."
_DIMMED = {
    "opacity": "var(--ec-freshness, 1)",
    "transition": "var(--ec-fading, none)",
}


def tab(name: str, store: Store) -> pn.Column:
    """The contents of the tab with this key of `TABS`. Results are out of sight while the experiment has none."""
    with store.history.one_step(amending=True):  # A view may mend its settings as it is built.
        contents = _first_screen(store) if name == "outbreak" else stack(_VIEWS[name](store))
    contents.styles = contents.styles | _DIMMED

    def show(*_: Any) -> None:
        contents.visible = store.tab == name and (store.awaited is None or name == "lessons")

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


def _first_screen(store: Store) -> pn.Column:
    headline, curves = Headline(store).__panel__(), LiveCurves(store)
    below = {"boxed": True, "css_classes": ["below"]}
    theories = as_card(TheoryPanel(store))
    theories.css_classes = ["below"]
    screen = stack(
        headline,
        outbreak := columns(as_card(Animation(store)), as_card(curves), basis=400),
        theories,
        Fold("Challenge", lambda: Challenge(store), note="Stop the outbreak with few doses", **below),
        Fold("Find patient zero", lambda: PatientZero(store), note="Guess where it began", **below),
        Fold("Export", lambda: Export(store, curves), note="Tables, plots, scenario, script", **below),
        gap=12,
    )
    sheets, added = screen.stylesheets, set()
    folds: dict[str, Fold] = {}

    def add_when_needed(*_: Any) -> None:
        if store.pinned is not None and "pin" not in added:
            added.add("pin")
            screen.insert(screen.index(headline) + 1, AgainstPinned(store))
        if (is_disease := has_a_course(store.scenario)) and "course" not in folds:
            folds["course"] = Fold("Course of the disease", lambda: CourseEditor(store), opened=True, boxed=True)
            screen.insert(screen.index(outbreak), folds["course"])
        if "course" in folds:
            folds["course"].param.update(visible=is_disease, note=course_note(store.scenario))
        if (has_policies := bool(policies_of(store.scenario))) and "policies" not in folds:
            note = "Each policy's cost, and the cases that it averts"
            folds["policies"] = Fold(
                "Cost and benefit", lambda: CostAndBenefit(store, folds["policies"]), note=note, **below
            )
            screen.insert(screen.index(theories), folds["policies"])
        if "policies" in folds:
            folds["policies"].visible = has_policies
        if store.lesson and "lesson" not in added:
            added.add("lesson")
            screen.insert(0, LessonCard(store))
        screen.stylesheets = [*sheets, *([_IN_A_LESSON] if store.lesson else [])]

    store.param.watch(add_when_needed, ["lesson", "pinned", "scenario"])
    add_when_needed()
    return screen
