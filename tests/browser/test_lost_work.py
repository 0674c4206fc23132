"""Undo, Back and reloading keep what the visitor has chosen, and the keyboard keeps its place."""

import re

from playwright.sync_api import expect

from epicore.ui.state._edits import OPENING
from tests.browser.driving import assert_shows, choose, drawn_lines, enter, open_tab, scenario_of, wait_until_idle

SMALL = OPENING.replace(nodes=200)


def button(page, name):
    return page.get_by_role("button", name=name, exact=True)


def test_undo_and_redo_step_through_edits_pins_and_lessons(visit):
    page = visit("nodes=200", reduced_motion=True)
    expect(button(page, "Undo")).to_be_disabled()
    button(page, "Pin to compare").click()
    enter(page, "Transmission λ", 0.1)
    enter(page, "Mean degree ⟨k⟩", 1500)  # Refused, and so no step.
    wait_until_idle(page)
    open_tab(page, "Lessons")
    page.get_by_role("button", name="The threshold Why").click()
    expect(question := page.get_by_text("Question 1 of 3")).to_be_visible()

    button(page, "Undo").click()
    expect(question).to_be_hidden()
    expect(page.get_by_role("row", name="Transmission λ 0.06 0.1")).to_be_visible()
    wait_until_idle(page)
    assert_shows(page, SMALL.replace(transmission=0.1), paired=True)
    for _ in range(2):
        page.keyboard.press("Control+z")
    expect(button(page, "Undo")).to_be_disabled()
    expect(button(page, "Pin to compare")).to_be_visible()
    assert scenario_of(page) == SMALL
    for _ in range(3):
        page.keyboard.press("Control+Shift+z")
    expect(question).to_be_visible()
    expect(button(page, "Redo")).to_be_disabled()


def test_back_steps_between_tabs_and_leaves_the_experiment_alone(visit):
    page = visit("nodes=200", reduced_motion=True)
    for name in ("Sweep", "Lessons"):
        open_tab(page, name)
    enter(page, "Transmission λ", 0.1)
    for move, name in ((page.go_back, "Sweep"), (page.go_back, "Outbreak"), (page.go_forward, "Sweep")):
        move()
        expect(page.get_by_role("tab", selected=True)).to_have_text(name)
        assert scenario_of(page) == SMALL.replace(transmission=0.1)


def test_chosen_nodes_the_run_and_the_tool_outlast_other_networks_and_a_reload(visit):
    page = visit("nodes=200&initial_nodes=[3,150]&vaccinated=[7]", reduced_motion=True)
    choose(page, "Network", "Erdős–Rényi")
    assert scenario_of(page).initial_nodes == (3, 150)
    enter(page, "Nodes N", 100)
    expect(page.get_by_text("Set aside until you return")).to_be_visible()
    assert scenario_of(page).initial_nodes == (3,)
    choose(page, "Network", "Les Misérables")
    choose(page, "Network", "Barabási–Albert")
    enter(page, "Nodes N", 200)
    assert (set(scenario_of(page).initial_nodes), scenario_of(page).vaccinated) == ({3, 150}, (7,))

    button(page, "Vaccinate").click()
    first = drawn_lines(page)["Infectious, animated run"]
    button(page, "Animate another run").click()
    expect(page).to_have_url(re.compile("animation.run"))
    wait_until_idle(page)
    assert (chosen := drawn_lines(page)["Infectious, animated run"]) != first
    page.reload()
    wait_until_idle(page)
    expect(button(page, "Vaccinate")).to_have_attribute("aria-pressed", "true")
    assert drawn_lines(page)["Infectious, animated run"] == chosen


def test_the_keyboard_keeps_its_place_when_things_come_and_go(visit):
    page = visit("nodes=200&weights=relations", reduced_motion=True)
    page.locator("summary", has_text="Interventions").press("Enter")
    (add := page.get_by_role("combobox", name="Add")).press("ArrowDown")
    expect(button(page, "Remove masks")).to_be_visible()
    expect(add).to_be_focused()
    button(page, "Remove masks").press("Enter")
    expect(add).to_be_focused()
    button(page, "Add a type").press("Enter")
    expect(page.get_by_role("spinbutton", name="type 4: weight")).to_be_visible()
    expect(button(page, "Add a type")).to_be_focused()
    button(page, "Pin to compare").press("Enter")
    expect(button(page, "Unpin")).to_be_visible()
    expect(button(page, "Pin as A")).to_be_focused()
    button(page, "Unpin").press("Enter")
    expect(page.get_by_role("checkbox", name="Well mixed")).to_be_focused()  # The first in the pane that takes over.


def test_shares_are_typed_in_percent_and_an_empty_box_is_asked_for_a_number(visit):
    page = visit("nodes=200", reduced_motion=True)
    page.locator("summary", has_text="Vaccination").click()
    enter(page, "Vaccinated share f (%)", 7)
    expect(page.locator("summary", has_text="Vaccination")).to_contain_text("7%")
    assert scenario_of(page).vaccinated_fraction == 0.07
    enter(page, "Vaccinated share f (%)", 150)
    expect(page.get_by_text("from 0% to 100%; got 150%")).to_be_visible()
    enter(page, "Transmission λ", "")
    expect(page.get_by_text("Transmission needs a number.")).to_be_visible()
