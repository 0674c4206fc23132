"""The animation and the curves stay whole on the screen, whatever else is open."""

import json

import pytest
from playwright.sync_api import expect

from tests.browser.driving import drawing, drawn_lines, drop, enter, open_pane, pane_names, shows_nodes, wait_until_idle

THREE = [
    {"action": "scale_transmission", "factor": 0.5, "start": 5, "duration": 15, "label": "Masks"},
    {"action": "isolate", "share": 0.3, "start": 8, "label": "Isolation"},
    {"action": "scale_transmission", "factor": 0.7, "start": 12, "duration": 25, "label": "Work from home"},
]
CROWDED = (
    "lesson=threshold&lesson.choice=1&format=2&nodes=200&model=covid&r0=2.5&initial=5&runs=32&steps=40"
    f"&theories=degree_based,well_mixed&a.nodes=200&a.runs=32&interventions={json.dumps(THREE)}"
)
WARD = b"from,to,seconds\n" + b"".join(b"p%d,p%d,600\n" % (node, node // by) for node in range(1, 90) for by in (2, 3))
# Whether the middle and the corners of an element are in the window, with nothing over them.
UNCOVERED = """(element) => {
    const {left, top, right, bottom} = element.getBoundingClientRect();
    const points = [[(left + right) / 2, (top + bottom) / 2]];
    for (const x of [left + 6, right - 6]) for (const y of [top + 6, bottom - 6]) points.push([x, y]);
    return points.every((point) => element.contains(element.getRootNode().elementFromPoint(...point)));
}"""


def assert_in_view(page, picture_side=190, plot_size=(300, 110)):
    for card in (page.locator(".outbreak:visible"), page.locator(".curves"), page.locator(".panes:has(> .strip)")):
        expect(card).to_be_in_viewport(ratio=1)
        assert card.evaluate(UNCOVERED)
    picture, plot = page.get_by_role("application").bounding_box(), page.locator(".overlay").bounding_box()
    assert min(picture["width"], picture["height"]) >= picture_side
    assert plot["width"] >= plot_size[0]
    assert plot["height"] >= plot_size[1]


def test_on_a_laptop_no_pane_pushes_the_outbreak_off_the_screen(visit, tmp_path):
    page = visit(CROWDED, width=1280, height=800, reduced_motion=True)
    names = ["Lesson", "A and B", "Disease", "Theory", "Costs", "Challenge", "Patient zero", "Export"]
    expect(pane_names(page)).to_have_text(names)
    for name in names:
        open_pane(page, name)
        page.screenshot(path=tmp_path / f"{name}.png")  # To be looked at: run with --basetemp.
        assert_in_view(page)
    open_pane(page, "Disease")
    page.locator(".flow .arrow").nth(2).click()
    expect(page.get_by_role("button", name="Remove this arrow")).to_be_visible()
    assert_in_view(page)
    drop(page, "ward.csv", WARD)
    shows_nodes(page, 90)
    expect(page.get_by_role("heading", name="Import report")).to_be_in_viewport()
    expect(page.get_by_role("button", name="Release the outbreak")).to_be_hidden()
    # The file's seconds are converted to the disease's days, and its run must play all the same.
    expect(page.locator('.outbreak:visible [data-count="S"]')).to_have_text("85")
    assert_in_view(page)


def test_the_open_pane_is_in_the_link_but_no_step_to_undo_and_hiding_it_enlarges_the_plot(visit):
    page = visit("nodes=200", width=1280, height=800, reduced_motion=True)
    assert_in_view(page, picture_side=280, plot_size=(400, 220))
    open_pane(page, "Export")
    expect(page.get_by_role("button", name="Undo")).to_be_disabled()
    page.reload()
    expect(page.get_by_role("button", name="Python script")).to_be_enabled()
    height = page.locator(".curves").bounding_box()["height"]
    page.get_by_role("button", name="Hide the pane").click()
    expect(page.get_by_role("button", name="Python script")).to_be_hidden()
    assert page.locator(".curves").bounding_box()["height"] > height + 100


@pytest.mark.parametrize("query", ["", CROWDED], ids=["plain", "crowded"])
def test_on_a_phone_the_curves_stay_in_view_while_a_control_moves(visit, axe, query):
    page = visit(query, width=390, height=844, reduced_motion=True)
    slider, before = page.get_by_role("slider", name="Nodes N"), drawn_lines(page)
    expect(slider).to_be_hidden()
    page.get_by_role("button", name="Open drawer").click()
    slider.press("ArrowLeft")
    wait_until_idle(page)
    assert drawn_lines(page) != before
    plot = page.locator(".curves .plot").bounding_box()
    assert 50 < plot["y"] < plot["y"] + 150 < plot["y"] + plot["height"] <= 844 / 2 < slider.bounding_box()["y"]
    assert not axe(page)


def test_on_a_phone_the_curves_stay_in_view_while_a_disease_is_edited(visit):
    page = visit("nodes=200&runs=32&model=influenza&r0=1.5", width=390, height=844, reduced_motion=True)
    page.get_by_role("button", name="Ill to Recovered").click()
    page.get_by_role("spinbutton", name="Mean, in days").evaluate("(box) => box.scrollIntoView({block: 'end'})")
    page.mouse.wheel(0, 150)
    enter(page, "Mean, in days", 6)
    for part in (page.get_by_role("spinbutton", name="Mean, in days"), page.locator(".curves .plot")):
        expect(part).to_be_in_viewport(ratio=1)
        assert part.evaluate(UNCOVERED)


@pytest.mark.parametrize("width", [768, 1024])
def test_on_a_tablet_or_a_projector_every_tab_and_the_last_control_can_be_seen(visit, width):
    page = visit("nodes=200&runs=32", width=width, height=768, reduced_motion=True)
    page.get_by_role("navigation").evaluate("(controls) => controls.scrollTo(0, controls.scrollHeight)")
    for part in (*page.get_by_role("tab").all(), page.locator("summary", has_text="More settings")):
        assert part.evaluate(UNCOVERED), part.inner_text()


def test_on_a_phone_a_lesson_opens_with_its_choices_in_view(visit):
    page = visit("tab=lessons", width=390, height=844, reduced_motion=True)
    page.get_by_role("button", name="The threshold").click()
    expect(choices := page.get_by_role("group", name="Your prediction")).to_be_visible()
    wait_until_idle(page)
    expect(choices).to_be_in_viewport(ratio=0.99)
    assert choices.evaluate(UNCOVERED)


def test_on_a_phone_a_game_has_its_board_next_to_its_buttons(visit):
    page = visit("nodes=200&runs=32", width=390, height=844, reduced_motion=True)
    open_pane(page, "Challenge")
    for part in (page.get_by_role("application"), page.get_by_role("button", name="Release the outbreak")):
        expect(part).to_be_in_viewport(ratio=0.8)


def test_each_policy_has_a_lane_of_its_own_above_the_plot(visit):
    page = visit(CROWDED, width=1280, height=800, reduced_motion=True)
    expect(page.locator(".lane")).to_have_text([each["label"] for each in THREE])
    plot, bars = page.locator(".overlay").bounding_box(), [bar.bounding_box() for bar in page.locator(".span").all()]
    last = drawing(page)["x_range"][1]
    assert [last * (bar["x"] - plot["x"]) / plot["width"] for bar in bars] == pytest.approx([5, 8, 12], abs=0.3)
    for upper, lower in zip(bars, [*bars[1:], plot], strict=True):
        assert upper["y"] + upper["height"] <= lower["y"]
