"""The list of lessons, and the card that shows the open one under the outbreak and its curves."""

import contextlib
import functools
import os
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import param
from panel.viewable import Viewer

from epicore._base import counted, unknown
from epicore.teaching import Findings, Lesson, Page, load_lessons, papers, readings
from epicore.ui.parts import Component, Text, card, sentence, stack
from epicore.ui.state import Limits, Store, link_keys, opening
from ._figures import Figures, check_limits

[_CHOICE] = link_keys("lesson", choice="your prediction")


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
        lessons, fault = _lessons(os.environ.get("EPICORE_LESSONS"))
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
            facts = [counted(len(lesson.pages), "question")]
            facts += [lesson.paper.name] if lesson.paper else []
            facts += ["open now"] if key == self._store.lesson else []
            listed.append({"key": key, "title": lesson.title, "summary": lesson.summary, "facts": " · ".join(facts)})
        self._list.content = {"lessons": listed}
        if paper := getattr(self._lessons.get(self._store.lesson), "paper", None):  # The open lesson's come first.
            if paper.name not in self._figures:
                self._figures[paper.name] = card(Figures(self._store, [paper]), title=f"The figures of {paper.name}")
            self._of_paper.objects = [self._figures[paper.name]]
        self._of_paper.visible = bool(paper)

    def _open(self, lesson: Lesson) -> None:
        if lesson.key != self._store.lesson:
            _turn_to(self._store, lesson, 0)
        self._store.tab = "outbreak"


class LessonCard(Viewer):
    """All that it shows follows from the store, so a link brings a student back to the same place."""

    def __init__(self, store: Store) -> None:
        super().__init__()
        self._store, self._text = store, LessonText()
        self._lessons = _lessons(os.environ.get("EPICORE_LESSONS"))[0]
        self._measuring = store.workers.new(heavy=True)
        self._measured: tuple[str, int] | None = None
        self._numbers: list[list[str]] = []
        if (lesson := self._lessons.get(store.lesson)) is None:
            if store.lesson:
                store.leave_out(unknown("lesson", store.lesson, self._lessons))
                store.param.update(lesson="", lesson_page=0)
        elif store.scenario == opening(store.limits):  # A link written by hand names the lesson alone.
            faults = store.error
            _turn_to(store, lesson, *_place(store, lesson))
            store.error = store.error or faults
        store.param.watch(self._show, ["lesson", "lesson_page", "settings", "scenario"])
        self._show()

    def __panel__(self) -> Any:
        return self._text

    def _show(self, *_: Any) -> None:
        store, lesson = self._store, self._lessons.get(self._store.lesson)
        if lesson is None:
            self._text.actions, self._text.content = {}, {}
            return
        number, choice = _place(store, lesson)
        page, turn = lesson.pages[number], functools.partial(_turn_to, store, lesson)
        if self._measured != (measured := (lesson.key, number) if choice and page.claims else None):
            self._measured, self._numbers = measured, []
            self._measuring.cancel()
            if measured:
                work = functools.partial(_numbers, lesson, number, store.limits)
                key = store.networks.key("lesson", lesson.path, number, store.limits)
                self._measuring.start(work, self._show_numbers, key=key)
        buttons: dict[str, Callable[[], Any]] = {}
        if store.scenario != (page.after if choice else page.before):
            buttons["Restore the lesson's settings"] = lambda: turn(number, choice)
        if number or choice:
            buttons["Back"] = lambda: turn(number if choice else number - 1)
        if choice and number + 1 < len(lesson.pages):
            buttons["Next question"] = lambda: turn(number + 1)
        elif choice:
            buttons["Finish"] = functools.partial(self._close, "lessons")
        choose = {str(index): functools.partial(turn, number, index) for index in range(1, len(page.choices) + 1)}
        paper, figures = lesson.paper, functools.partial(store.param.update, tab="lessons")
        self._text.actions = {**buttons, **({} if choice else choose), "figures": figures, "close": self._close}
        self._text.content = {
            "title": lesson.title,
            "place": f"Question {number + 1} of {len(lesson.pages)}",
            "question": page.question,
            "choices": list(page.choices),
            "buttons": list(buttons),
            "paper": paper and {"name": paper.name, "glossary": paper.glossary},
            **(_outcome(page, choice) if choice else {}),
            "numbers": self._numbers,
        }

    def _show_numbers(self, numbers: list[list[str]] | None) -> None:
        if numbers is not None:
            self._numbers = numbers
            self._show()

    def _close(self, tab: str = "outbreak") -> None:
        with self._store.history.one_step():
            self._store.unpin()
            self._store.param.update(lesson="", lesson_page=0, tab=tab)
            self._store.put_setting(_CHOICE, None)


def _numbers(lesson: Lesson, number: int, limits: Limits) -> Iterator[list[list[str]] | None]:
    """Each quantity that the page's claims speak of: its name, its value before and after, and the change."""
    findings = Findings(lesson.study(number), most_steps=limits.steps)
    check_limits(findings, limits)
    with contextlib.closing(findings.run(workers=1)) as cells:
        yield from cells
    yield [[reading.name, *reading.texts] for reading in readings(findings)]


@functools.cache
def _lessons(folder: str | None) -> tuple[dict[str, Lesson], str]:
    """The lessons, and why the lecturer's own are not among them. `epicore serve` refuses to start for that reason."""
    try:
        return load_lessons(folder or None), ""
    except ValueError as fault:
        return load_lessons(), str(fault)


def _place(store: Store, lesson: Lesson) -> tuple[int, int]:
    """The open page, and the choice made on it (0 for none). A link may hold anything."""
    number = min(store.lesson_page, len(lesson.pages) - 1)
    with contextlib.suppress(ValueError):
        if 1 <= (choice := int(store.settings.get(_CHOICE, 0))) <= len(lesson.pages[number].choices):
            return number, choice
    return number, 0


def _turn_to(store: Store, lesson: Lesson, number: int, choice: int = 0) -> None:
    """Set the controls as this page has them before the student's prediction, or after."""
    page = lesson.pages[number]
    view = {**page.view, "theories": list(page.view["theories"]), "colour_by": "", "split_by": ""}
    with store.history.one_step(), param.parameterized.batch_call_watchers(store):
        store.param.update(lesson=lesson.key, lesson_page=number, **view)
        store.put_setting(_CHOICE, choice or None)
        if choice and page.compare:
            store.pin(page.before)
        else:
            store.unpin()
        store.load(page.after if choice else page.before)


def _outcome(page: Page, choice: int) -> dict[str, Any]:
    verdict = "You predicted it." if choice == page.answer else "Not this time."
    return {"chosen": choice, "answer": page.answer, "verdict": verdict, "result": page.result, "why": page.why}
