"""`Stage`: the Outbreak tab. The animation and the curves stay in view, and all else takes turns in one place."""

import functools
from typing import Any

import panel as pn
import param
from panel.viewable import Viewer

from epicore.ui.animation import Animation
from epicore.ui.course import CourseEditor, has_a_course
from epicore.ui.games import Challenge, PatientZero
from epicore.ui.lessons import LessonCard
from epicore.ui.outbreak import AgainstPinned, CostAndBenefit, Export, Headline, LiveCurves, TheoryPanel, policies_of
from epicore.ui.parts import Pane, Panes, as_card, stack, stylesheet
from epicore.ui.publishing import publisher_fold
from epicore.ui.sidebar import FileReader, FileReport
from epicore.ui.state import Store, link_keys

_LINKED = link_keys("stage", "pane")
ROOM = {"container": "room / inline-size"}
_NONE = "none"
# These open as soon as they are offered, and the first of them if no other is asked for.
_FORWARD = ("lesson", "compare", "course")
_NEED_NO_RESULT = ("lesson", "course", "file")
_GAMES: dict[str, Any] = {"challenge": Challenge, "source": PatientZero}
# The contents cannot size the stage, since they are sized by it. Where it is narrow they can, and the page scrolls.
# A basis of `auto`, here or around it, has the browser try the stage at two heights whenever any text in it changes.
_FRAME = """
:host { container: stage / size; flex: 1 1 var(--ec-stage, 720px) !important; min-height: 540px; }
:host(.empty) { display: none !important; }
@container room (max-width: 659px) { :host { container-type: inline-size; flex-basis: auto !important; } }
"""


class Stage(Viewer):
    """It goes straight into a column that has the styles of `ROOM`."""

    pane = param.String(doc="The key of the pane that was asked for, if it is not the one that would be open anyway.")

    def __init__(self, store: Store, files: FileReader) -> None:
        super().__init__()
        self._store, curves = store, LiveCurves(store)
        self._boards: dict[str, Any] = {}
        self._lesson = functools.cache(lambda: LessonCard(store))
        panes: dict[str, Pane] = {
            "lesson": Pane("Lesson", self._lesson),
            "compare": Pane("A and B", lambda: AgainstPinned(store)),
            "course": Pane("Disease", lambda: CourseEditor(store)),
            "theory": Pane("Theory", lambda: TheoryPanel(store, curves)),
            "costs": Pane("Costs", lambda: CostAndBenefit(store, panes["costs"])),
            "file": Pane("Your file", lambda: FileReport(store, files)),
            "challenge": Pane("Challenge", lambda: self._game("challenge")),
            "source": Pane("Patient zero", lambda: self._game("source")),
            "export": Pane("Export", lambda: stack(publisher_fold(store), Export(store, curves), gap=0)),
        }
        self.param.pane.regex = f"({'|'.join([*panes, _NONE])}|)$"
        self._keys = list(panes)
        self._offers = self._offered()
        self.panes = as_card(Panes(panes, css_classes=["at-panes"]))
        self.panes.on_msg(lambda event: self.open(event.data))
        self._animation = as_card(Animation(store, tab="outbreak"))
        self._picture = stack(
            self._animation, gap=0, css_classes=["at-picture"], stylesheets=[":host > * { flex: none !important }"]
        )
        tiles, plot = Headline(store).__panel__(), as_card(curves)
        tiles.css_classes, plot.css_classes = ["at-tiles"], ["at-curves"]
        self._results = tiles, self._picture, plot
        self._grid = stack(*self._results, self.panes, gap=8, stylesheets=[stylesheet("stage")])
        self._frame = stack(self._grid, stylesheets=[_FRAME])
        store.keep_in_link(self, _LINKED)
        files.param.watch(lambda _: self.open("file"), "taken")
        self.param.watch(self._show, "pane")
        store.param.watch(self._begin, "blank")
        self._begin()

    def __panel__(self) -> pn.Column:
        return self._frame

    def _begin(self, *_: Any) -> None:
        """A link says which pane is open, so what it brings does not open one."""
        if not (store := self._store).blank:
            if store.lesson:
                self._lesson()  # It sets the controls, if a link names only the lesson.
            self._offers = self._offered()
            store.param.watch(self._follow, ["lesson", "pin_scenario", "scenario", "awaited"])
        self._show()

    def open(self, key: str) -> None:
        if key == _NONE or (isinstance(key, str) and self._offered().get(key)):
            self.pane = "" if key == self._usual() else key

    def _offered(self) -> dict[str, object]:
        """For each pane, what it would show; or something false, if it is not offered."""
        store, scenario = self._store, self._store.scenario
        return dict.fromkeys(self._keys, True) | {
            "lesson": store.lesson,
            "compare": store.pin_scenario is not None,
            "course": has_a_course(scenario),
            "costs": bool(policies_of(scenario)),
            "file": (scenario.network == "file" and store.awaited is None) or scenario.attributes_file is not None,
        }

    def _usual(self) -> str:
        return next((key for key in _FORWARD if self._offers[key]), "theory")

    def _follow(self, *_: Any) -> None:
        before, self._offers = self._offers, self._offered()
        new = [key for key in _FORWARD if self._offers[key] and self._offers[key] != before[key]]
        if new and not (self.panes.opened == "lesson" and self._offers["lesson"]):  # A lesson is not interrupted.
            self.open(new[0])
        elif not self._offers.get(self.pane, True):
            self.pane = ""
        self._show()

    def _show(self, *_: Any) -> None:
        waits = self._store.awaited is not None
        offered = [key for key in self._keys if self._offers[key] and (key in _NEED_NO_RESULT or not waits)]
        choices = (self.pane, self._usual(), *offered, _NONE)
        opened = next(key for key in choices if key in (*offered, _NONE))
        if (offered, opened) != ([key for key, _ in self.panes.offered], self.panes.opened):
            with self._store.history.one_step(amending=True):  # A view may mend its settings as it is built.
                self.panes.show(offered, opened)
        self._frame.css_classes = [] if offered else ["empty"]
        self._grid.css_classes = ["waiting"] if waits else ["game"] if opened in _GAMES else []
        for part in self._results:
            part.visible = not waits
        self._animation.visible = opened not in _GAMES
        for key, board in self._boards.items():
            board.visible = key == opened

    def _game(self, key: str) -> Any:
        """A game is played on a board of its own, which takes the animation's place while its pane is open."""
        game = _GAMES[key](self._store)
        self._boards[key] = as_card(game.canvas)
        self._picture.append(self._boards[key])
        return game
