"""Published pages, opened from the disk with the network off."""

import networkx as nx
import pytest
from playwright.sync_api import expect

import epicore as ec
from tests.browser.driving import drawn_lines, enter, open_pane

NASTY = "</script><img src=x onerror=alert(1)>"
SMALL = ec.Scenario(nodes=80, runs=32, transmission=0.1, recovery=0.3, initial=3)


@pytest.fixture
def read(browser):
    """Opens a file. An error in the console, a dialog or a request for anything but a file fails the test."""
    contexts, faults = [], []

    def open_page(path, width=1300, **options):
        size = {"width": width, "height": 800}
        contexts.append(browser.new_context(viewport=size, offline=True, reduced_motion="reduce", **options))
        page = contexts[-1].new_page()
        page.on("console", lambda message: message.type == "error" and faults.append(message.text))
        page.on("pageerror", lambda error: faults.append(error.stack))
        page.on("dialog", faults.append)
        page.on("request", lambda request: request.url.startswith(("file:", "data:")) or faults.append(request.url))
        page.goto(path.as_uri())
        expect(page.locator('[aria-busy="true"]')).to_have_count(0)
        return page

    yield open_page
    for context in contexts:
        context.close()
    assert not faults


def tiles(page):
    return page.locator(".tile").all_inner_texts()


def test_a_page_saved_under_export_shows_what_the_live_page_does(visit, read, axe, tmp_path):
    live = visit(SMALL.to_query(), reduced_motion=True)
    open_pane(live, "Export")
    live.get_by_text("Publish as a web page").click()
    live.get_by_label("Values 1").fill("0.1, 0.25")
    live.keyboard.press("Enter")
    expect(live.get_by_text("with 2 settings simulated")).to_be_visible()
    with live.expect_download() as arrival:
        live.get_by_role("button", name="This scenario").click()
    arrival.value.save_as(path := tmp_path / "page.html")

    page = read(path)
    assert (tiles(page), drawn_lines(page)) == (tiles(live), drawn_lines(live))
    enter(live, "Transmission λ", 0.25)
    page.get_by_role("slider", name="Transmission λ").press("ArrowRight")
    assert (tiles(page), drawn_lines(page)) == (tiles(live), drawn_lines(live))
    for each in (live, page):
        each.get_by_role("button", name="Susceptible").click()
        each.get_by_label("Outbreaks only, aligned").click()
        expect(each.get_by_text("aligned outbreaks")).to_be_visible()
    assert drawn_lines(page) == drawn_lines(live)

    page.get_by_role("spinbutton").fill("0.12")
    page.keyboard.press("Enter")
    expect(page.get_by_text("That was not simulated")).to_be_visible()
    expect(page.get_by_role("spinbutton")).to_have_value("0.1")
    assert axe(page) == []


def test_a_lesson_works_by_keyboard_on_a_dark_phone(read, axe, tmp_path):
    page = read(ec.publish("threshold", tmp_path / "page.html"), width=390, color_scheme="dark")
    expect(page.locator(".outbreak.dark")).to_have_attribute("data-nodes", "1000")
    assert page.evaluate("[scrollY, document.documentElement.scrollWidth]") == [0, 390]
    page.get_by_role("button", name="About a third").press("Enter")
    expect(page.get_by_text("Not this time. It still fizzles out")).to_be_focused()
    expect(page.get_by_role("row", name="Final size (all runs)")).to_contain_text("1633")
    assert "Infectious, A" in drawn_lines(page)
    assert axe(page) == []
    for name in ("Next question", "Fewer cases", "Next question", "Nothing changes", "Start again"):
        page.get_by_role("button", name=name).press("Enter")
    expect(page.get_by_text("Question 1 of 3")).to_be_visible()


def test_on_a_phone_a_lessons_answer_is_not_under_the_curves(read, tmp_path):
    page = read(ec.publish("hubs", tmp_path / "page.html"), width=390)
    page.evaluate("scrollTo(0, document.documentElement.scrollHeight)")
    page.get_by_role("button", name="An outbreak takes off").click()
    under = "([told, curves]) => told.getBoundingClientRect().top >= curves.getBoundingClientRect().bottom"
    page.wait_for_function(under, arg=[page.locator(each).element_handle() for each in (".told", ".curves")])


def test_users_text_stays_text_in_a_sandboxed_frame(read, tmp_path):
    network = ec.Network.from_networkx(nx.star_graph([NASTY, "b", "c", "d"]))
    masks = ec.Intervention("scale_transmission", factor=0.5, label=NASTY)
    scenario = ec.Scenario(network=network, runs=8, interventions=[masks], state_names={"I": NASTY})
    vary = {"interventions.0.factor": [0.5, 1], "contacts": [1, None], "bias": [0, 1]}
    ec.publish(scenario, tmp_path / "page.html", vary=vary, title=NASTY, include_network=True)
    (outer := tmp_path / "course.html").write_text(
        '<iframe src="page.html" sandbox="allow-scripts" width=900 height=700>'
    )
    frame = read(outer).frame_locator("iframe")
    expect(frame.locator("main")).to_have_attribute("aria-busy", "false")
    expect(frame.get_by_role("heading", level=1)).to_have_text(NASTY)
    frame.get_by_role("slider", name=NASTY).press("End")
    expect(bias := frame.get_by_role("spinbutton", name="Degree bias")).to_be_disabled()
    frame.get_by_role("slider", name="Contacts").press("Home")
    expect(bias).to_be_enabled()
    frame.get_by_role("application").press("ArrowRight")
    expect(frame.locator(".tip b")).to_have_text(NASTY)
    expect(frame.locator("main img")).to_have_count(0)
