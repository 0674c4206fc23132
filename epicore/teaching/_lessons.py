"""Lesson files, read and checked. docs/lessons.md describes the format."""

import functools
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from epicore._base import ASSETS, AnyPath
from epicore.networks import LAYOUTS
from epicore.scenario import SOURCE_KEYS, VIEW_KEYS, Scenario
from epicore.theory import THEORIES
from ._claims import Claim, read_claim
from ._entries import Entry, opened, paragraph
from ._names import MEASURED, SOURCES
from ._quantities import AXES
from ._study import Paper, Part, Study, changed_scenario, check_measure, papers

LESSONS = ASSETS / "lessons"

_MOST_FAULTS = 20
_CASES = ("before", "after")
_OUTSIDE_KEYS = {key for keys in SOURCE_KEYS.values() for key in keys}


class Page(NamedTuple):
    """One question. The student sees `before`, predicts, and then sees `after`."""

    question: str
    choices: tuple[str, ...]
    answer: int  # Counted from 1.
    before: Scenario
    after: Scenario
    compare: bool  # Whether `before` stays on the plot.
    view: Mapping[str, Any]
    claims: tuple[Claim, ...]
    why: str

    @property
    def result(self) -> str:
        return " ".join(claim.says for claim in self.claims)


class Lesson(NamedTuple):
    path: Path
    title: str
    summary: str
    pages: tuple[Page, ...]
    paper: Paper | None

    @property
    def key(self) -> str:
        """Its name in a link: the file's, without a number in front."""
        return re.sub(r"^\d+[-_ ](?=.)", "", self.path.stem)

    def studies(self) -> list[Study]:
        """For each page with claims, the study that tests them."""
        return [self.study(number) for number, page in enumerate(self.pages) if page.claims]

    def study(self, number: int) -> Study:
        """That of one page, counted from 0."""
        page, key = self.pages[number], f"{self.path.stem}-page-{number + 1}"
        return Study(self.path, key, f"{self.title}, page {number + 1}", _parts(page), page.claims)


def load_lessons(folder: AnyPath | None = None) -> dict[str, Lesson]:
    """The lessons in `folder`, then the built-in ones, by key. One ValueError lists every faulty file."""
    own = {} if folder is None else _read_folder(Path(folder))
    return own | {key: lesson for key, lesson in _built_in().items() if key not in own}


def load_lesson(path: Path) -> Lesson:
    with opened(path, "lesson") as top:
        top.allow("title", "summary", "paper", "scenario", "view", "page")
        scenario = _changed(Scenario(), top.table("scenario"))
        view = _view({key: VIEW_KEYS[key] for key in ("theories", "aligned", "layout")}, top.table("view"))
        pages = []
        for entry in top.tables("page"):
            pages.append(_page(entry, scenario, view))
            scenario, view = pages[-1].after, pages[-1].view
        if not pages:
            raise top.fault("page", "missing; add a [[page]] with a question")
        paper = papers().get(top.choice("paper", "paper", papers(), ""))
        return Lesson(path, _text(top, "title"), paragraph(top.get("summary", str, "")), tuple(pages), paper)


@functools.cache
def _built_in() -> dict[str, Lesson]:
    return _read_folder(LESSONS)


def _read_folder(folder: Path) -> dict[str, Lesson]:
    if not folder.is_dir():
        raise ValueError(f"there is no folder of lessons {str(folder)!r}; give the folder that holds their .toml files")
    paths = [path for path in sorted(folder.iterdir()) if path.suffix.lower() == ".toml" and path.name[0] != "."]
    if not paths:
        raise ValueError(f"the folder {str(folder)!r} holds no lesson; a lesson's name ends in .toml")
    lessons: dict[str, Lesson] = {}
    faults = []
    for path in paths:
        try:
            lesson = load_lesson(path)
        except ValueError as fault:
            faults.append(str(fault))
            continue
        if (first := lessons.setdefault(lesson.key, lesson)) is not lesson:
            faults.append(f"{path.name}: {first.path.name} has the same name in links, {lesson.key!r}; rename one")
    if faults:
        listed = "".join(f"\n  {fault}" for fault in faults[:_MOST_FAULTS])
        more = f"\n  and {len(faults) - _MOST_FAULTS} more" if len(faults) > _MOST_FAULTS else ""
        raise ValueError(f"{len(faults)} of the lessons in {str(folder)!r} cannot be used:{listed}{more}")
    return lessons


def _text(entry: Entry, key: str) -> str:
    if not (text := paragraph(entry.get(key, str))):
        raise entry.fault(key, "empty; write something")
    return text


def _changed(scenario: Scenario, changes: Entry, unset: tuple[str, ...] = ()) -> Scenario:
    for key, value in changes.data.items():
        if key in _OUTSIDE_KEYS or (key == "network" and value in list(SOURCE_KEYS)):
            raise changes.fault(key, "a lesson cannot name a file; use a generated or built-in network")
    kept = {key: value for key, value in scenario.given().items() if key not in unset}
    return changed_scenario(Scenario(**kept), changes)


def _view(view: Mapping[str, Any], entry: Entry) -> Mapping[str, Any]:
    entry.allow(*view)
    return {
        "theories": list(entry.texts("theories", "theory", THEORIES)) if "theories" in entry.data else view["theories"],
        "aligned": entry.get("aligned", bool, view["aligned"]),
        "layout": entry.choice("layout", "layout", ["", *LAYOUTS], view["layout"]),
    }


def _page(entry: Entry, scenario: Scenario, view: Mapping[str, Any]) -> Page:
    entry.allow("question", "choices", "answer", "unset", "before", "after", "compare", "view", "claim", "why")
    question, choices, answer = _text(entry, "question"), entry.texts("choices"), entry.get("answer", int)
    if not 2 <= len(choices) <= 6 or not all(map(str.strip, choices)):
        raise entry.fault("choices", f"give two to six answers to choose from, none empty; got {len(choices)}")
    if not 1 <= answer <= len(choices):
        raise entry.fault("answer", f"give the number of the right choice, from 1 to {len(choices)}; got {answer}")
    before = _changed(scenario, entry.table("before"), entry.texts("unset", "setting", scenario.settings()))
    after = _changed(before, entry.table("after"))
    keys = {"measure": None, "source": SOURCES, "case": _CASES, **dict.fromkeys(AXES)}
    claims = []
    for table in entry.tables("claim"):
        claims.append(read_claim(table, keys, case=["after"]))
        with table.blaming("ours.measure"):
            for measure in _read_by(claims[-1:], "measure"):
                check_measure(measure)
    why = paragraph(entry.get("why", str, "")) if claims else _text(entry, "why")
    compare = entry.get("compare", bool, True) and before != after
    view = _view(view, entry.table("view"))
    return Page(question, choices, answer, before, after, compare, view, tuple(claims), why)


def _read_by(claims: Any, key: str, case: str | None = None) -> tuple[str, ...]:
    """The values of `key` that the claims select, in one case or in any."""
    wheres = [where for claim in claims for where in claim.selections() if case is None or case in where["case"]]
    return tuple(dict.fromkeys(value for where in wheres for value in where[key]))


def _parts(page: Page) -> tuple[Part, ...]:
    return tuple(
        Part(case, scenario, measures, tuple(set(_read_by(page.claims, "source", case)) - {MEASURED}))
        for case, scenario in zip(_CASES, (page.before, page.after), strict=True)
        if (measures := _read_by(page.claims, "measure", case))
    )
