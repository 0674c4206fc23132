"""Every lesson as a page, and a page that lists them."""

import html
from collections.abc import Iterable
from pathlib import Path
from urllib.parse import quote

from tqdm import tqdm

from epicore._base import AnyPath, refuse_existing, write_files
from epicore.teaching import Lesson, load_lessons
from epicore.ui.lessons import lesson_facts
from epicore.ui.parts import stylesheet
from epicore.ui.state import OWN_MACHINE
from ._html import framed, page_of
from ._recordings import record_lesson

_INDEX = "index.html"


def _file_of(lesson: Lesson) -> str:
    return "index-lesson.html" if lesson.key.lower() == "index" else f"{lesson.key}.html"


def course_index(lessons: Iterable[Lesson]) -> bytes:
    items = (
        f'<li><a class="lesson" href="{quote(_file_of(lesson))}"><strong>{html.escape(lesson.title)}</strong>'
        f"<span>{html.escape(lesson.summary)}</span>"
        f'<span class="muted">{html.escape(lesson_facts(lesson))}</span></a></li>'
        for lesson in lessons
    )
    body = f"<style>{stylesheet('lessons')}</style><main><ol>{''.join(items)}</ol></main>"
    return framed(
        "How things spread on networks", "Each lesson asks you to predict, then shows you what happens.", body
    )


def publish_lessons(
    out: AnyPath, folder: AnyPath | None = None, *, overwrite: bool = False, progress: bool = False
) -> list[Path]:
    """Write the lessons in `folder`, the built-in ones and their list into the folder `out`."""
    lessons = {Path(out, _file_of(lesson)): lesson for lesson in load_lessons(folder).values()}
    refuse_existing([*lessons, Path(out, _INDEX)], overwrite=overwrite)
    pages = {}
    for path, lesson in tqdm(lessons.items(), "Publishing", unit="lesson", disable=not progress):
        pages[path] = page_of(record_lesson(lesson, OWN_MACHINE), course=_INDEX)
    return write_files({**pages, Path(out, _INDEX): course_index(lessons.values())}, overwrite=overwrite)
