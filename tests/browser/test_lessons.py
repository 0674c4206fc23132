import importlib
from pathlib import Path

import pytest
from playwright.sync_api import expect

import epicore as ec
from tests.browser.driving import PATIENCE, drawn_lines, wait_until_settled
from tests.cli.visiting import serving

SAMPLES = Path(__file__).parents[1] / "teaching"
MARKUP = "<img src=x onerror=alert(1)> **$$x$$** </script>"


def button(page, name):
    return page.get_by_role("button", name=name)


def test_a_student_follows_a_lesson_by_keyboard_beside_the_outbreak(visit, settled, axe):
    page = visit("tab=lessons")
    expect(button(page, "Superspreading")).to_be_visible()
    assert not axe(page)
    button(page, "Strong and weak ties").press("Enter")
    button(page, "Most people are infected").press("Enter")
    expect(page.get_by_text("You predicted it.")).to_be_in_viewport()
    expect(page.get_by_role("spinbutton", name="Mean weight α", exact=True)).to_have_value("4")
    expect(page.locator(".outbreak canvas").first).to_be_in_viewport(ratio=0.5)
    expect(page.get_by_text("α for mean weight")).to_be_visible()
    settled(page)
    assert not axe(page)

    page.keyboard.press("Tab")
    page.keyboard.press("Tab")
    page.keyboard.press("Enter")
    expect(page.get_by_text("Question 2 of 3")).to_be_visible()
    page.wait_for_url("**/*lesson_page=1*", wait_until="commit")
    page.reload()
    expect(page.get_by_text("Question 2 of 3")).to_be_visible()


def test_a_button_pressed_while_another_change_is_on_its_way_acts_whole(visit, settled):
    page = visit("lesson=threshold&lesson.choice=1", reduced_motion=True)
    expect(comparison := button(page, "A and B")).to_be_visible()
    both = [button(page, name).element_handle() for name in ("Vaccinate", "Next question")]
    page.evaluate("(buttons) => buttons.forEach((button) => button.click())", both)
    expect(page.get_by_text("Question 2 of")).to_be_visible()
    settled(page)
    expect(comparison).to_be_hidden()
    assert "Infectious, A" not in drawn_lines(page)


def test_a_papers_figure_opens_from_its_lesson_on_a_dark_phone(visit, axe):
    page = visit("lesson=biased-contacts&lesson.choice=1", width=390, height=800, dark=True)
    expect(page.get_by_text("Not this time.")).to_be_visible()
    button(page, "The figures of Pu 2015").click()
    page.get_by_role("combobox", name="Figure").first.select_option(label="Fig. 6: neighbours reached in one step")
    cells = page.get_by_role("row", name="E(Y) tends to C").get_by_role("cell")
    expect(cells).to_contain_text(["Neighbours reached in one step", "5", "agrees"])
    assert page.evaluate("document.documentElement.scrollWidth") <= 390
    assert not axe(page)


@pytest.fixture
def offline_page(browser):
    """A page, with the errors that it logs and the addresses that it asks for."""
    page, errors, requests = browser.new_page(), [], []
    page.set_default_timeout(PATIENCE)
    page.on("pageerror", lambda error: errors.append(str(error)))
    page.on("console", lambda message: message.type == "error" and errors.append(message.text))
    page.on("request", lambda request: requests.append(request.url))
    yield page, requests
    page.close()
    assert not errors


def test_a_lecturers_words_stay_text(tmp_path, offline_page):
    page, _ = offline_page
    text = (SAMPLES / "lesson_v1.toml").read_text(encoding="utf-8")
    for words in ("A club", "What if every", "Some are", "Each case makes"):
        text = text.replace(f'"{words}', f'"{MARKUP} {words}', 1)
    (tmp_path / "club.toml").write_text(text, encoding="utf-8")
    with serving(tmp_path / "server.log", "--lessons", tmp_path) as (address, _):
        page.goto(f"{address}?lesson=club&lesson.choice=1")
        wait_until_settled(page)
        expect(page.get_by_text(MARKUP)).to_have_count(4)
        assert page.locator(".lessons img").count() == 0
        page.goto("about:blank")


def test_the_report_draws_offline_and_keeps_text_as_text(tmp_path, offline_page, axe):
    importlib.import_module("panel.models.katex")  # As in a notebook: Panel's own scripts must stay out.
    page, requests = offline_page
    text = (SAMPLES / "study_v1.toml").read_text(encoding="utf-8")
    for words in ("One edge", "Theory is right", "Cases"):
        text = text.replace(f'"{words}"', f'"{MARKUP}"')
    (tmp_path / "mine.toml").write_text(text, encoding="utf-8")
    ec.reproduce(tmp_path / "mine.toml", out=tmp_path, quick=True, progress=False)
    page.goto(address := (tmp_path / "report.html").as_uri())
    expect(page.locator("figure canvas").first).to_be_visible()
    expect(page.get_by_role("cell", name=MARKUP)).to_have_count(2)
    assert [request for request in requests if not request.startswith("data:")] == [address]
    assert not axe(page)
