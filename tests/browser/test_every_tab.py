"""One short visit to all of the page. `.ci/newest` runs it on the newest Bokeh and Panel too."""

import pytest
from playwright.sync_api import expect

from tests.browser.driving import assert_shows, drop, enter, open_tab, scenario_of, shows_nodes

pytestmark = pytest.mark.newest


def test_every_tab_draws_and_answers(visit):
    page = visit("nodes=150&runs=64&sweep.x_points=3&sweep.thresholds=false", reduced_motion=True)
    figures = page.locator(".bk-Figure:visible")
    enter(page, "Transmission λ", 0.2)
    assert scenario_of(page).transmission == 0.2
    assert_shows(page, scenario_of(page))

    open_tab(page, "Sweep")
    page.get_by_role("button", name="Run sweep").click()
    expect(page.locator(".sweep .status")).to_contain_text("Done")
    open_tab(page, "Fit")
    page.get_by_role("textbox", name="Observed counts").fill("5, 14, 33, 62")
    expect(figures).to_have_count(1)
    open_tab(page, "Vaccinate")
    expect(page.get_by_role("region", name="Ranking of strategies")).to_contain_text("Degree")
    open_tab(page, "Network")
    expect(figures.nth(3)).to_be_visible()
    open_tab(page, "Tree")
    expect(figures.first).to_be_visible()
    open_tab(page, "Lessons")
    expect(page.get_by_text("threshold").locator("visible=true").first).to_be_visible()

    open_tab(page, "Outbreak")
    drop(page, "contacts.csv", b"from,to\nann,bo\nbo,cy\ncy,di\ndi,ed\ned,flo\nflo,ann\n")
    shows_nodes(page, 6)


def test_the_curves_follow_a_held_slider_and_one_undo_takes_the_drag_back(visit):
    page = visit("nodes=200&runs=64&transmission=0.06", reduced_motion=True)
    start, box = scenario_of(page), page.get_by_role("spinbutton", name="Transmission λ")
    slider = page.get_by_role("slider", name="Transmission λ")
    track = slider.bounding_box()
    home = int(slider.input_value()) / int(slider.get_attribute("max"))

    def move_to(share):
        page.mouse.move(track["x"] + 8 + share * (track["width"] - 16), track["y"] + track["height"] / 2, steps=5)
        return start.replace(transmission=float(box.input_value()))

    for end in (home, 0.8):  # Let go where it began, the slider reports no change.
        move_to(home)
        page.mouse.down()
        passed = move_to(0.9)
        assert passed.transmission > 2 * start.transmission
        assert scenario_of(page) == start
        assert_shows(page, passed)
        last = move_to(end)
        page.mouse.up()
        page.wait_for_function("(value) => location.search.includes(value)", arg=f"transmission={last.transmission:g}")
        assert scenario_of(page) == last
        assert_shows(page, last)
    page.get_by_role("button", name="Undo").click()
    expect(box).to_have_value(f"{start.transmission:g}")
    expect(page.get_by_role("button", name="Undo")).to_be_disabled()
