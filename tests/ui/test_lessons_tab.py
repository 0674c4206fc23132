import re

import pytest

from epicore.teaching._findings import Findings
from epicore.teaching._lessons import load_lessons
from epicore.teaching._study import figures, load_study, papers
from epicore.ui.lessons._figures import Figures, check_limits
from epicore.ui.lessons._view import LessonCard, LessonsTab
from epicore.ui.outbreak._comparison import changed_settings
from epicore.ui.outbreak._headline import Headline
from epicore.ui.state._limits import Limits
from epicore.ui.state._store import Store

FIRST, SECOND, _ = load_lessons()["threshold"].pages


def press(card, name):
    card._text.hear(name)
    return card._text.content


def test_a_student_predicts_before_anything_is_shown_and_a_link_keeps_her_place():
    store = Store(tab="lessons")
    LessonsTab(store)._list.hear("threshold")
    card = LessonCard(store)
    assert (store.tab, store.shown.transmission, store.pinned) == ("outbreak", FIRST.before.transmission, None)
    assert not {"answer", "result", "why"} & press(card, "Next question").keys()

    shown = press(card, "2")
    assert (shown["verdict"], shown["answer"], shown["result"]) == ("Not this time.", 1, FIRST.result)
    assert (store.scenario, store.pinned.scenario.transmission) == (FIRST.after, FIRST.before.transmission)
    store.edit(transmission=0.5)
    returned = Store.from_query(store.link())
    assert LessonCard(returned)._text.content == card._text.content
    assert returned.scenario.transmission == 0.5
    assert "Restore the lesson's settings" not in press(card, "Restore the lesson's settings")["buttons"]
    assert store.scenario == FIRST.after

    assert press(card, "Next question")["question"] == SECOND.question
    assert press(card, "2")["verdict"] == "You predicted it."
    press(card, "close")
    assert "lesson" not in store.link()
    assert card._text.content == {}


def test_a_link_may_name_the_lesson_alone_or_hold_nonsense():
    LessonCard(store := Store.from_query("lesson=threshold&lesson_page=1"))
    assert store.scenario == SECOND.before
    shown = LessonCard(Store.from_query("lesson=threshold&lesson_page=99&lesson.choice=x"))._text.content
    assert (shown["place"], "answer" in shown) == ("Question 3 of 3", False)
    LessonCard(store := Store.from_query("lesson=hub"))
    assert store.lesson == ""
    assert store.error.endswith("unknown lesson 'hub'; did you mean 'hubs'?")


def test_every_lesson_and_figure_fits_the_usual_limits():
    limits = Limits()
    for page in (page for lesson in load_lessons().values() for page in lesson.pages):
        for scenario in (page.before, page.after):
            limits.check(scenario)
    for path in figures().values():
        check_limits(Findings(load_study(path, quick=True), most_steps=limits.steps), limits)


def test_the_page_can_word_what_each_question_changes():
    for page in (page for lesson in load_lessons().values() for page in lesson.pages):
        assert changed_settings(page.before, page.after)


def test_lower_limits_hold_for_lessons_and_figures():
    store = Store(limits=Limits(nodes=1500))
    LessonsTab(store)._list.hear("hubs")
    assert "1,500 nodes" in store.obstacle
    assert store.network.n_nodes <= 1500
    view = Figures(store, papers().values())
    view.open("zhang-1-size")  # Only its last generation is too large.
    assert "1,500 nodes" in view._status.object
    assert not view._result.objects


def test_a_figure_on_the_page_reads_no_file(monkeypatch, tmp_path):
    (tmp_path / "power.gml").write_text("graph [ node [ id 0 ] ]")
    monkeypatch.chdir(tmp_path)
    view = Figures(Store(), papers().values())
    view.open("pu-table-1")
    (warning,) = view._result.objects
    assert "power.gml" in warning.object


@pytest.mark.parametrize("text", ["title = 3", "format = 1"])
def test_a_faulty_folder_is_reported_and_the_built_in_lessons_stay(monkeypatch, tmp_path, text):
    (tmp_path / "mine.toml").write_text(text)
    monkeypatch.setenv("EPICORE_LESSONS", str(tmp_path))
    tab = LessonsTab(Store())
    assert "mine.toml: " in tab.__panel__()[0].object
    assert list(tab._list.actions) == list(load_lessons())


@pytest.mark.slow
@pytest.mark.parametrize("lesson", load_lessons())
def test_every_number_that_a_lesson_quotes_is_on_the_screen(lesson):
    """The card lists each quantity of each claim, as the tiles have it, and what is listed bears the claim out."""
    for number, page in enumerate(load_lessons()[lesson].pages):
        store = Store.from_query(f"lesson={lesson}&lesson_page={number}&lesson.choice=1")
        listed = {name: values for name, *values in LessonCard(store)._text.content["numbers"]}
        wording = load_lessons()[lesson].study(number).wording
        for claim in page.claims:
            (measure,) = claim.ours.where["measure"]
            texts = [" ".join(row) for name, row in listed.items() if name.startswith(wording.measure(measure))]
            assert texts, claim.says
            figures = [re.findall(r"\d[\d.]*+%?+(?! more| less)", text.replace(",", "")) for text in texts]
            values = [float(one.rstrip("%")) / (100 if "%" in one else 1) for some in figures for one in some]
            for percent, way in re.findall(r"(\d+)% (more|less)", " ".join(texts)):  # A claim has it as a ratio.
                values.append(1 + int(percent) / (100 if way == "more" else -100))
            if isinstance(claim.against, int | float) and "source" not in (claim.ours.over or ()):
                allowed = max(claim.margin, claim.within * claim.against)
                gaps = [value - claim.against for value in values]
                holds = {"equals": min(map(abs, gaps)) <= allowed, "above": max(gaps) > 0, "below": min(gaps) < 0}
                assert holds[claim.rule], (claim.says, texts)
        tiles = re.sub("<.*?>", " ", Headline(store).tiles.object)
        half = ["Steps to 50% infected"] * ("to half infected" in tiles)
        for name in ("Final size", "Final size (all runs)", "Peak", "Chance of an outbreak", *half):
            if name in listed and (after := listed[name][1]):
                assert f" {after} " in tiles, (number, name, listed[name], tiles)
