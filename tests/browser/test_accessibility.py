"""Every tab in light on a desktop and in dark on a phone; and the first screen by keyboard alone."""

import pytest
from playwright.sync_api import expect

from epicore.ui.parts import palette
from epicore.ui.state._view import TABS
from tests.browser.driving import open_pane, open_tab, pane_names

FULL = 'nodes=200&weights=relations&interventions=[{"action":"isolate","share":0.5}]&a.nodes=200&runs=64&seed=x'
OVERFLOW = """() => {
    const scroller = Bokeh.index.roots.map((root) => root.shadow_el?.querySelector(".main-scroll")).find(Boolean);
    return scroller.scrollWidth - scroller.clientWidth;
}"""


@pytest.mark.parametrize("mode", [{}, {"dark": True, "width": 390, "height": 844}], ids=["light", "dark phone"])
def test_axe_finds_nothing_serious_and_nothing_sticks_out_on_any_tab(visit, axe, settled, mode, tmp_path):
    page = visit(FULL, reduced_motion=True, **mode)
    if "width" in mode:
        expect(page.get_by_role("slider", name="Nodes N")).to_be_hidden()
    for fold in page.locator("summary:visible").element_handles():
        fold.click()
    settled(page)
    found = {}
    for name in pane_names(page).all_inner_texts():
        open_pane(page, name)
        assert (axe(page), page.evaluate(OVERFLOW)) == ([], 0), name
    for name in TABS.values():
        open_tab(page, name)
        page.screenshot(path=tmp_path / f"{name}.png")  # To be looked at: run with --basetemp.
        found[name] = axe(page)
        if overflow := page.evaluate(OVERFLOW):
            found[name].append(f"{overflow} px too wide")
    assert found == {name: [] for name in TABS.values()}


@pytest.mark.parametrize("opening", [{"color_scheme": "dark"}, {"dark": True}], ids=["dark system", "dark link"])
def test_the_text_follows_the_theme_however_the_page_was_opened(visit, opening):
    page = visit(reduced_motion=True, **opening)
    for dark in (True, False):
        colour = "rgb({}, {}, {})".format(*bytes.fromhex(palette(dark).text[1:]))
        for words in ("Nodes N", "Log axis", "First cases and runs"):
            expect(page.get_by_text(words, exact=True)).to_have_css("color", colour)
        page.get_by_role("button", name="Toggle theme").click()


def test_the_keyboard_alone_reaches_the_controls_and_the_tabs(visit, settled):
    page = visit(reduced_motion=True)
    expect(page.locator(".outbreak")).to_have_attribute("data-playing", "false")

    def tab_to(target, key="Tab"):
        for _ in range(80):
            if target.evaluate("(element) => element.matches(':focus')"):
                return
            page.keyboard.press(key)
        pytest.fail(f"the keyboard never reached {target}")

    tab_to(page.get_by_role("slider", name="Recovery μ"))
    page.keyboard.press("End")
    tab_to(page.locator("summary", has_text="Vaccination"))
    page.keyboard.press("Enter")
    tab_to(page.get_by_role("slider", name="Vaccinated share"))
    page.keyboard.press("ArrowRight")
    settled(page)
    tab_to(page.get_by_role("tab", name="Lessons"), "Shift+Tab")
    page.keyboard.press("Enter")
    page.wait_for_function("() => location.search.includes('tab=lessons')")
    assert "recovery=1.0" in page.url
    assert "vaccinated_fraction=0.005" in page.url
