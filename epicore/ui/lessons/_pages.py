"""A place in a lesson is a page's number, from 0, and the choice made on it, which is 0 before the prediction."""

import contextlib
from collections.abc import Iterator
from typing import Any

import param

from epicore._base import counted
from epicore.teaching import Findings, Lesson, readings
from epicore.ui.state import Limits, Store, differ_in_interventions_alone, link_keys
from ._figures import check_limits

[CHOICE] = link_keys("lesson", choice="your prediction")


def lesson_facts(lesson: Lesson) -> str:
    """For a list of lessons."""
    return counted(len(lesson.pages), "question") + (f" · {lesson.paper.name}" if lesson.paper else "")


def place_in(store: Store, lesson: Lesson) -> tuple[int, int]:
    """The open page, and the choice made on it (0 for none). A link may hold anything."""
    number = min(store.lesson_page, len(lesson.pages) - 1)
    with contextlib.suppress(ValueError):
        if 1 <= (choice := int(store.settings.get(CHOICE, 0))) <= len(lesson.pages[number].choices):
            return number, choice
    return number, 0


def turn_to(store: Store, lesson: Lesson, number: int, choice: int = 0) -> None:
    """Set the controls as this page has them before the student's prediction, or after."""
    page = lesson.pages[number]
    view = {**page.view, "theories": list(page.view["theories"]), "colour_by": "", "split_by": ""}
    with store.history.one_step(), param.parameterized.batch_call_watchers(store):
        store.param.update(lesson=lesson.key, lesson_page=number, **view)
        store.put_setting(CHOICE, choice or None)
        if choice and page.compare:
            store.pin(page.before)
        else:
            store.unpin()
        store.load(page.after if choice else page.before)


def moves(lesson: Lesson, number: int, choice: int) -> dict[str, tuple[int, int] | None]:
    """The place to which each button leads from here; None is out of the lesson."""
    places: dict[str, tuple[int, int] | None] = {}
    if number or choice:
        places["Back"] = (number if choice else number - 1, 0)
    if choice and number + 1 < len(lesson.pages):
        places["Next question"] = (number + 1, 0)
    elif choice:
        places["Finish"] = None
    return places


def card_content(lesson: Lesson, number: int, choice: int) -> dict[str, Any]:
    """The words of the card. They hold no answer until a choice is made."""
    page, paper = lesson.pages[number], lesson.paper
    asked = {
        "title": lesson.title,
        "place": f"Question {number + 1} of {len(lesson.pages)}",
        "question": page.question,
        "choices": list(page.choices),
        "paper": paper and {"name": paper.name, "glossary": paper.glossary},
    }
    if not choice:
        return asked
    verdict = "You predicted it." if choice == page.answer else "Not this time."
    return asked | {"chosen": choice, "answer": page.answer, "verdict": verdict, "result": page.result, "why": page.why}


def measured_numbers(lesson: Lesson, number: int, limits: Limits) -> Iterator[list[list[str]] | None]:
    """Each quantity that the page's claims speak of: its name, its value before and after, and the change."""
    page = lesson.pages[number]
    paired = page.compare and differ_in_interventions_alone(page.before, page.after)  # As the tiles are.
    findings = Findings(lesson.study(number), most_steps=limits.steps, paired=paired)
    check_limits(findings, limits)
    with contextlib.closing(findings.run(workers=1)) as cells:
        yield from cells
    yield [[reading.name, *reading.texts] for reading in readings(findings)]
