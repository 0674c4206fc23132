"""The first screen, as a visitor works it. What the browser draws is compared with the library's own numbers."""

import re
import sys

from playwright.sync_api import expect

import epicore as ec
from epicore._base import APP
from epicore.ui.parts import palette
from epicore.ui.state._edits import OPENING
from tests.browser.driving import PATIENCE, assert_shows, drawn_lines, enter, wait_until_settled
from tests.cli.visiting import serving


def test_the_first_screen_plays_an_outbreak_beside_its_curves(page):
    animation = page.locator(".outbreak")
    expect(animation).to_have_attribute("data-playing", "true")
    expect(animation).to_have_attribute("data-step", re.compile(r"^([3-9]|\d\d+)$"))
    assert_shows(page, OPENING)
    lines = drawn_lines(page)
    assert max(lines["Infectious, Degree-based mean field"][1]) > 100

    # Read in one go, so that all three belong to the same frame.
    step, cursor, count = animation.evaluate(
        """(outbreak, curves) => [
            outbreak.dataset.step, curves.dataset.cursor, outbreak.querySelector('[data-count="I"]').textContent
        ]""",
        page.locator(".curves").element_handle(),
    )
    assert cursor == step
    assert int(count.replace(",", "")) == lines["Infectious, animated run"][1][int(step)]


def test_the_cursor_follows_the_animation_with_no_word_to_the_server(page, settled):
    traffic = []
    page.on("websocket", lambda socket: [socket.on(event, traffic.append) for event in ("framesent", "framereceived")])
    page.reload()
    settled(page)
    curves = page.locator(".curves")
    expect(curves).to_have_attribute("data-cursor", re.compile(r"^[1-9]\d$"))
    before, step = len(traffic), int(curves.get_attribute("data-cursor"))
    page.wait_for_function(
        "([curves, step]) => Math.abs(curves.dataset.cursor - step) > 3", arg=[curves.element_handle(), step]
    )
    assert len(traffic) == before > 0


def test_sixteen_quick_edits_end_on_the_last_and_reach_no_other_visitor(visit, settled):
    other, page = visit(reduced_motion=True), visit(reduced_motion=True)
    slider = page.get_by_role("slider", name="Transmission λ")
    for _ in range(16):
        slider.press("ArrowRight")
    settled(page)
    expect(page.get_by_role("spinbutton", name="Transmission λ")).to_have_value("0.4")
    assert_shows(page, OPENING.replace(transmission=0.4))
    expect(other.get_by_role("spinbutton", name="Transmission λ")).to_have_value("0.06")
    assert_shows(other, OPENING)


def test_bad_input_is_explained_and_the_last_good_result_stays(visit):
    page = visit(reduced_motion=True)
    enter(page, "Transmission λ", 5)
    expect(page.get_by_text("from 0 to 1; got 5")).to_be_visible()
    enter(page, "Mean degree ⟨k⟩", 1500)
    expect(page.get_by_role("alert").filter(has_text="at most 999 neighbours")).to_be_visible()
    expect(page.get_by_role("spinbutton", name="Mean degree")).to_have_value("8")
    assert_shows(page, OPENING)

    # The box has sprung back, so to the browser the corrected value is no change.
    for name, wrong, right, words in (
        ("Transmission λ", 5, 0.06, "got 5"),
        ("Mean degree ⟨k⟩", 1500, 8, "at most 999"),
    ):
        enter(page, name, wrong)
        expect(page.get_by_text(words)).to_be_visible()
        enter(page, name, right)
        expect(page.get_by_text(words)).to_be_hidden()


def test_an_intervention_is_compared_with_the_pinned_result_and_the_link_restores_both(visit, settled):
    page = visit(reduced_motion=True)
    page.get_by_role("button", name="Pin to compare").click()
    page.get_by_text("Interventions", exact=True).click()
    page.get_by_role("combobox", name="Add").select_option(label="Masks")
    enter(page, "Factor", 0.25)
    masked = OPENING.replace(interventions=[{"action": "scale_transmission", "factor": 0.25, "start": 3}])
    averted = ec.compare_policies(OPENING, {"Masks": masked.interventions}, progress=False).table["averted"][0]

    for visitor in (page, visit(page.url.partition("?")[2], reduced_motion=True)):
        expect(visitor.get_by_text(f"B averts {averted:.0f} cases per run (95% interval")).to_be_visible()
        expect(visitor.get_by_role("row", name="Masks")).to_contain_text(re.compile("From step 3.*0.25"))
        expect(visitor.locator(".curves .lane")).to_have_text("Masks")
        assert "Infectious, A" in drawn_lines(visitor)
        assert_shows(visitor, masked, paired=True)
    page.get_by_role("button", name="Watch B").click()
    expect(page.get_by_text("Spared in B", exact=True)).to_be_visible()
    expect(page.get_by_text("In the animated outbreak, B spares")).to_be_visible()


def test_a_link_restores_its_tab_and_reports_a_bad_field_as_text(visit, settled):
    page = visit("tab=network&nodes=300&seed=<img src=x>&initial_nodes=[7]&theme=purple", reduced_motion=True)
    expect(page.get_by_role("tab", name="Network")).to_have_attribute("aria-selected", "true")
    expect(page.get_by_role("alert").filter(has_text="got '<img src=x>'")).to_be_visible()
    page.get_by_role("tab", name="Outbreak").click()
    page.locator(".curves").wait_for()
    settled(page)
    scenario = OPENING.replace(nodes=300, initial_nodes=[7])
    assert_shows(page, scenario)
    assert ec.Scenario.from_query(page.url) == scenario


def test_a_first_visit_on_a_dark_phone_is_dark_from_the_start_with_legible_axes(visit):
    page = visit(width=390, height=844, reduced_motion=True, color_scheme="dark")
    light_text = f"rgb{tuple(bytes.fromhex(palette(dark=True).text[1:]))}"
    expect(page.locator(".plot .title").first).to_have_css("fill", light_text)

    page.add_init_script("""
        window.themes = new Set();
        const note = () => themes.add(getComputedStyle(document.documentElement).colorScheme);
        (function frame() { if (document.body) note(); requestAnimationFrame(frame); })();
    """)
    page.goto(page.url.partition("?")[0])
    expect(page).to_have_url(re.compile("theme=dark"))
    assert page.evaluate("[...themes]") == ["dark"]


def test_panel_serve_gives_the_same_page(browser, tmp_path):
    command = [sys.executable, "-m", "panel", "serve", APP, "--address", "127.0.0.1", "--port", "0"]
    with (
        serving(log := tmp_path / "log", command=command, ready=r"running at: (\S+)\s", judged=False) as (address, _),
        browser.new_context(reduced_motion="reduce") as context,
    ):
        (page := context.new_page()).goto(f"{address}?nodes=200", timeout=PATIENCE)
        wait_until_settled(page)
        enter(page, "Transmission λ", 0.1)
        assert_shows(page, OPENING.replace(nodes=200, transmission=0.1))
        assert "Traceback" not in log.read_text()  # Now, as this server logs one for a tab that closes in mid-message.
