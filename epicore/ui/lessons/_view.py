"""The list of lessons, and the card that shows the open one under the outbreak and its curves."""

import functools
import os
from collections.abc import Callable, Mapping
from typing import Any

import param
from panel.viewable import Viewer

from epicore._base import counted, unknown
from epicore.classroom import Roll
from epicore.teaching import Lesson, load_lessons, papers
from epicore.ui.parts import Component, Text, card, sentence, stack
from epicore.ui.state import Store, opening
from ._figures import Figures
from ._pages import CHOICE, card_content, lesson_facts, measured_numbers, moves, place_in, turn_to


class LessonText(Component):
    """Shows `content` (see _lessons.js) as plain text and buttons. A pressed button calls its entry in `actions`."""

    content = param.Dict({})

    scripts = ("_lessons.js",)
    sheets = ("lessons",)

    def __init__(self) -> None:
        super().__init__()
        self.actions: Mapping[str, Callable[[], Any]] = {}

    def hear(self, name: Any) -> None:
        if isinstance(name, str) and name in self.actions:
            self.actions[name]()


class LessonsTab(Viewer):
    def __init__(self, store: Store) -> None:
        super().__init__()
        self._store, self._list = store, LessonText()
        lessons, fault = offered_lessons()
        self._lessons = lessons
        self._list.actions = {key: functools.partial(self._open, lesson) for key, lesson in lessons.items()}
        hint = "Each lesson asks you to predict, then sets the controls and shows you what happens."
        self._of_paper, self._figures = stack(visible=False), dict[str, Any]()
        self._layout = stack(
            Text(sentence(fault), kind="error"),
            self._of_paper,
            card(Text(hint, kind="muted"), self._list, title="Lessons"),
            card(
                Figures(store, (paper for paper in papers().values() if not paper.needs_files)),
                title="The papers' figures, run live",
            ),
        )
        store.param.watch(self._show, "lesson")
        self._show()

    def __panel__(self) -> Any:
        return self._layout

    def _show(self, *_: Any) -> None:
        listed = []
        for key, lesson in self._lessons.items():
            facts = lesson_facts(lesson) + (" · open now" if key == self._store.lesson else "")
            listed.append({"key": key, "title": lesson.title, "summary": lesson.summary, "facts": facts})
        self._list.content = {"lessons": listed}
        if paper := getattr(self._lessons.get(self._store.lesson), "paper", None):  # The open lesson's come first.
            if paper.name not in self._figures:
                self._figures[paper.name] = card(Figures(self._store, [paper]), title=f"The figures of {paper.name}")
            self._of_paper.objects = [self._figures[paper.name]]
        self._of_paper.visible = bool(paper)

    def _open(self, lesson: Lesson) -> None:
        if lesson.key != self._store.lesson:
            turn_to(self._store, lesson, 0)
        self._store.tab = "outbreak"


class LessonCard(Viewer):
    """All that it shows follows from the store, so a link brings a student back to the same place."""

    def __init__(self, store: Store) -> None:
        super().__init__()
        self._store, self._text = store, LessonText()
        self._lessons = offered_lessons()[0]
        self._measuring = store.workers.new(heavy=True)
        self._measured: tuple[str, int] | None = None
        self._numbers: list[list[str]] = []
        if (lesson := self._lessons.get(store.lesson)) is None:
            if store.lesson:
                store.leave_out(unknown("lesson", store.lesson, self._lessons))
                store.param.update(lesson="", lesson_page=0)
        elif store.scenario == opening(store.limits):  # A link written by hand names the lesson alone.
            faults = store.error
            turn_to(store, lesson, *place_in(store, lesson))
            store.error = store.error or faults
        self._hides_tally = False
        store.param.watch(self._show, ["lesson", "lesson_page", "settings", "scenario"])
        store.live.param.watch(self._show, "roll")
        self._show()

    def __panel__(self) -> Any:
        return self._text

    def _show(self, *_: Any) -> None:
        store, lesson = self._store, self._lessons.get(self._store.lesson)
        if lesson is None:
            store.live.follow(None)
            self._text.actions, self._text.content = {}, {}
            return
        number, choice = place_in(store, lesson)
        store.live.follow((lesson, number, bool(choice)))
        page, turn = lesson.pages[number], functools.partial(turn_to, store, lesson)
        if self._measured != (measured := (lesson.key, number) if choice and page.claims else None):
            self._measured, self._numbers = measured, []
            self._measuring.cancel()
            if measured:
                work = functools.partial(measured_numbers, lesson, number, store.limits)
                key = store.networks.key("lesson", lesson.path, number, store.limits)
                self._measuring.start(work, self._show_numbers, key=key)
        buttons: dict[str, Callable[[], Any]] = {}
        if store.scenario != (page.after if choice else page.before):
            buttons["Restore the lesson's settings"] = lambda: turn(number, choice)
        for name, place in moves(lesson, number, choice).items():
            buttons[name] = functools.partial(turn, *place) if place else functools.partial(self._close, "lessons")
        choose = {str(index): functools.partial(turn, number, index) for index in range(1, len(page.choices) + 1)}
        figures, together = functools.partial(store.param.update, tab="lessons"), dict[str, Any]()
        if (roll := store.live.roll) and roll.tally and roll.tally[:2] == (lesson.key, number):
            together, choose = _with_the_class(roll, page.answer, bool(choice), self._hides_tally), {}
            if not choice:
                buttons["Show the tally" if self._hides_tally else "Hide the tally"] = self._switch_tally
                buttons["Reveal"] = functools.partial(turn, number, page.answer)
        elif roll and not choice:
            buttons["Ask the class"] = store.live.ask
        self._text.actions = {**buttons, **({} if choice else choose), "figures": figures, "close": self._close}
        self._text.content = (
            card_content(lesson, number, choice) | {"buttons": list(buttons), "numbers": self._numbers} | together
        )

    def _switch_tally(self) -> None:
        self._hides_tally = not self._hides_tally
        self._show()

    def _show_numbers(self, numbers: list[list[str]] | None) -> None:
        if numbers is not None:
            self._numbers = numbers
            self._show()

    def _close(self, tab: str = "outbreak") -> None:
        with self._store.history.one_step():
            self._store.unpin()
            self._store.param.update(lesson="", lesson_page=0, tab=tab)
            self._store.put_setting(CHOICE, None)


def offered_lessons() -> tuple[dict[str, Lesson], str]:
    """The lessons, and why the lecturer's own are not among them. `epicore serve` refuses to start for that reason."""
    return _lessons(os.environ.get("EPICORE_LESSONS"))


@functools.cache
def _lessons(folder: str | None) -> tuple[dict[str, Lesson], str]:
    try:
        return load_lessons(folder or None), ""
    except ValueError as fault:
        return load_lessons(), str(fault)


def _with_the_class(roll: Roll, answer: int, revealed: bool, hidden: bool) -> dict[str, Any]:
    """What the card shows while its question is on the phones."""
    assert roll.tally is not None
    counts, students = roll.tally.counts, counted(len(roll.members), "student")
    words = f"{sum(counts)} of {students} have answered. The class's code is {roll.code}."
    tally = {"counts": None if hidden and not revealed else counts, "words": words}
    return {"tally": tally, "verdict": f"{counts[answer - 1]} of {sum(counts)} predicted it." if revealed else None}
