import contextlib
import dataclasses
import re
import tomllib
from pathlib import Path

import pytest
import tomli_w
from hypothesis import given, settings, strategies as st

from epicore.teaching._findings import Findings
from epicore.teaching._lessons import load_lesson, load_lessons
from epicore.teaching._study import papers
from tests.fuzzing import accepted, accepting

SAMPLE = Path(__file__).with_name("lesson_v1.toml").read_text(encoding="utf-8")
LESSONS = load_lessons()
STUDIES = {study.title: study for lesson in LESSONS.values() for study in lesson.studies()}


def written(folder, old="", new="", name="club.toml"):
    assert old in SAMPLE
    (folder / name).write_text(SAMPLE.replace(old, new, 1), encoding="utf-8")
    return folder


def false_claims(study):
    findings = Findings(study)
    list(findings.run(workers=1))
    return [(claim.says, judgement) for claim, judgement in findings.judgements() if judgement.verdict != "agrees"]


@pytest.mark.slow
@pytest.mark.parametrize("title", STUDIES)
def test_every_claim_of_a_lesson_holds(title):
    """On the student's networks, with eight times the runs: each claim is then over 4 sigma from failing."""
    study = STUDIES[title]
    parts = [
        dataclasses.replace(part, scenario=part.scenario.replace(runs=8 * part.scenario.runs)) for part in study.parts
    ]
    assert not false_claims(dataclasses.replace(study, parts=tuple(parts)))


def test_results_are_stated_only_in_claims_and_every_paper_has_a_lesson():
    assert len(LESSONS) >= 10
    for page in (page for lesson in LESSONS.values() for page in lesson.pages):
        assert page.claims
        assert page.before != page.after
        assert not re.search(r"\d", page.why)
    assert {lesson.paper.name for lesson in LESSONS.values() if lesson.paper} == {
        p.name for p in papers().values() if not p.needs_files
    }


def test_a_format_1_lesson_comes_first_and_each_page_starts_where_the_last_ended(tmp_path):
    lessons = load_lessons(written(tmp_path, name="01-club.toml"))
    assert list(lessons) == ["club", *LESSONS]
    first, second = lessons["club"].pages
    assert (first.before.transmission, first.before.contacts, first.after.transmission) == (0, 1, 1)
    assert second.before == first.after.replace(contacts=None)
    assert second.view == {"theories": ["individual"], "aligned": True, "layout": "ring"}
    assert not false_claims(*lessons["club"].studies())


def test_a_false_claim_is_caught(tmp_path):
    assert false_claims(*load_lessons(written(tmp_path, "equals = 34", "equals = 33"))["club"].studies())


def test_a_lecturers_lesson_replaces_the_built_in_one_of_its_name(tmp_path):
    assert load_lessons(written(tmp_path, name="hubs.toml"))["hubs"].title == "A club"


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("format = 1\n", "format = 99\n", "format: this lesson has format 99"),
        ("title =", "titel =", "titel: unknown key 'titel'; did you mean 'title'?"),
        ('"sun"', '"../sun"', "paper: unknown paper"),
        ('"ring"', '"rings"', "view.layout: unknown layout"),
        ("answer = 2", "answer = 3", "page[2].answer: give the number of the right choice, from 1 to 2"),
        ("answer = 1", 'answer = "Some"', "page[1].answer: expected a whole number"),
        ('"Some are infected", ', "", "page[1].choices: give two to six"),
        ("transmission = 1", "transmission = 5", "page[1].after.transmission: transmission is a probability"),
        ('why = "Each case makes one contact."', "", "page[1].why: missing"),
        ('["contacts"]', '["contact"]', "page[2].unset: unknown setting 'contact'"),
        ('"final_size_all"', '"size"', "page[2].claim[1].ours.measure: unknown measure"),
        ('"karate_club"', '"file"', "scenario.network: a lesson cannot name a file"),
        ("runs = 50", 'file = "contacts.csv"', "scenario.file: a lesson cannot name a file"),
        ("contacts = 1", 'network = "memory"', "page[1].before.network: a lesson cannot name a file"),
        ("transmission = 1", 'file = "contacts.csv"', "page[1].after.file: a lesson cannot name a file"),
    ],
)
def test_a_fault_is_reported_by_file_and_key(tmp_path, old, new, message):
    with pytest.raises(ValueError, match=re.escape(f"club.toml: {message}")):
        load_lessons(written(tmp_path, old, new))


def test_every_faulty_file_is_listed_at_once(tmp_path):
    written(tmp_path, "answer = 1", "", name="a.toml")
    written(written(tmp_path, name="1-club.toml"), name="2-club.toml")
    (tmp_path / "b.toml").write_bytes(b"\xff\x00")
    with pytest.raises(ValueError, match=r"(?s)3 of the lessons.*2-club.toml: 1-club.toml has.*a.toml: .*b.toml: "):
        load_lessons(tmp_path)


def test_a_folder_without_lessons_is_refused(tmp_path):
    with pytest.raises(ValueError, match="holds no lesson"):
        load_lessons(tmp_path)


def places(data):
    for key, value in data.items() if isinstance(data, dict) else enumerate(data):
        yield data, key
        if isinstance(value, dict | list):
            yield from places(value)


PLAIN = st.text(max_size=3) | st.integers(-2, 5) | st.floats() | st.booleans()
KEYS = st.sampled_from(["from", "case", "measure", "over", "network", "interventions", "relations", "initial"])


@pytest.mark.slow
@accepting(10)
@settings(max_examples=300)
@given(
    st.data(),
    st.text("ab ", max_size=3)
    | PLAIN
    | st.recursive(PLAIN, lambda inner: st.lists(inner, max_size=2) | st.dictionaries(KEYS, inner)),
)
def test_any_value_in_any_place_gives_a_lesson_or_a_message(tmp_path, data, value):
    lesson = tomllib.loads(SAMPLE)
    holder, key = data.draw(st.sampled_from(list(places(lesson))))
    holder[key] = value
    (path := tmp_path / "club.toml").write_text(tomli_w.dumps(lesson), encoding="utf-8")
    with contextlib.suppress(ValueError):
        assert load_lesson(path).pages
        accepted()
