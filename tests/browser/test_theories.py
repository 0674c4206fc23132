import pytest
from playwright.sync_api import expect

from tests.browser.driving import drawn_lines


def test_theories_are_chosen_drawn_and_explained_by_keyboard(page, settled):
    entry = page.locator('[data-theory="message_passing"]')
    expect(page.locator('[data-theory="degree_based"]')).to_contain_text("of the nodes")
    page.get_by_role("checkbox", name="Message passing").press("Space")
    expect(entry).to_contain_text("of the nodes")
    settled(page)
    assert {"Infectious, Message passing", "Infectious, Degree-based mean field"} <= set(drawn_lines(page))

    (name := entry.get_by_role("button", name="Message passing")).press("Enter")
    expect(name).to_have_attribute("aria-pressed", "true")
    expect(name.locator("path")).to_have_attribute("stroke-dasharray", "2 5")

    expect(entry.locator("math").first).to_be_hidden()
    entry.locator("summary").press("Enter")
    expect(entry.locator("math").first).to_be_visible()

    page.get_by_role("checkbox", name="Pairwise").check()
    expect(page.locator('[data-theory="pairwise"]')).to_contain_text("of the nodes")
    expect(page.get_by_role("checkbox", name="Sun 2014")).to_have_count(0)


@pytest.mark.parametrize(("width", "dark"), [(1400, False), (390, True)])
def test_the_open_panel_is_accessible_and_fits(visit, axe, width, dark):
    page = visit("theories=degree_based,sun,pairwise&recovery=1", width=width, dark=dark)
    expect(page.locator('[data-theory="sun"]')).to_contain_text("of the nodes")
    for summary in page.locator(".theories summary:visible").all():
        summary.click()
    expect(page.locator(".theories .chance")).to_contain_text("branching process")
    assert axe(page) == []
    assert page.locator(".theories").evaluate("panel => panel.scrollWidth <= panel.clientWidth")
