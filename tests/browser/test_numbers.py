"""The page's numbers agree with one another, and say what they are."""

import re

import numpy as np
import pytest
from playwright.sync_api import expect

import epicore as ec
from epicore.teaching._lessons import load_lessons
from epicore.ui.state._edits import OPENING
from tests.browser.driving import (
    choose,
    drawing,
    drawn_lines,
    drop,
    enter,
    open_pane,
    open_tab,
    scenario_of,
    tile,
    wait_until_idle,
)

SMALL = OPENING.replace(nodes=200)


def test_where_take_off_is_rare_the_tiles_and_the_animation_show_what_the_lesson_says(visit):
    page = visit("lesson=threshold&lesson.choice=1", width=1280, height=800, reduced_motion=True)
    runs = ec.run(load_lessons()["threshold"].pages[0].after)
    expect(page.locator(".told")).to_contain_text("about 33")
    expect(page.locator(".numbers td").last).to_have_text(f"{runs.cases.mean():.0f}")
    expect(tile(page, "size")).to_contain_text(re.compile(f"B {runs.cases.mean():.0f} ±.*Over all runs"))
    expect(tile(page, "size")).to_contain_text(f"In an outbreak: – → {runs.cases[runs.took_off].mean():.0f}")
    expect(page.get_by_text(f"A typical run: {np.median(runs.cases):.0f} cases")).to_be_attached()


def test_the_threshold_and_the_dashes_do_not_follow_the_order_of_ticking(visit):
    page, seen = visit("nodes=200&theories=", reduced_motion=True), []
    for names in (["Well mixed", "Message passing"], ["Message passing", "Well mixed"]):
        for wanted in (False, True):
            for name in names:
                page.get_by_role("checkbox", name=name).set_checked(wanted)
        expect(page.locator(".curves .marks")).to_contain_text(re.compile(".*".join(names)))
        wait_until_idle(page)
        lines = drawing(page)["lines"]
        seen.append((tile(page, "threshold").inner_text(), dict(zip(lines["name"], lines["dash"], strict=True))))
    assert seen[0] == seen[1]
    best = ec.threshold(SMALL.build_network(), SMALL.build_model(), theory="message_passing")
    expect(tile(page, "threshold")).to_contain_text(re.compile(f"{best:.3g}.*Message passing"))


def test_a_comparison_is_of_like_with_like_and_owns_up_to_chance(visit):
    page = visit("nodes=400", reduced_motion=True)
    page.get_by_role("button", name="Pin to compare").click()
    enter(page, "Nodes N", 200)
    a, b = (ec.run(OPENING.replace(nodes=nodes)).cases.mean() / nodes for nodes in (400, 200))
    expect(page.get_by_text(f"shares are compared: {a:.0%} in A and {b:.0%} in B")).to_be_visible()
    expect(tile(page, "size")).to_contain_text(re.compile(r"A \d+% [→≈] B \d+%"))

    idle = '[{"action":"isolate","share":0.9,"start_prevalence":0.99}]'
    page = visit(f"{SMALL.to_query()}&interventions={idle}&a.{SMALL.to_query().replace('&', '&a.')}")
    expect(page.get_by_text("“Isolation of 90% of cases” never started in any run")).to_be_visible()
    expect(page.get_by_text("B averts exactly 0 cases")).to_be_visible()
    choose(page, "Model", "SIS")
    expect(tile(page, "peak")).to_contain_text("None above the noise")


def test_unfinished_runs_and_a_theory_far_from_home_are_said(visit):
    page = visit("nodes=200&steps=8", reduced_motion=True)
    unfinished = ec.run(SMALL.replace(steps=8)).unfinished.sum()
    expect(page.get_by_text(f"{unfinished} of 256 runs had not ended at step 8")).to_be_visible()
    expect(tile(page, "size")).to_contain_text("Size so far")
    homes = (b"%d,%d\n" % (home + a, home + b) for home in range(0, 1000, 4) for a in range(4) for b in range(a))
    drop(page, "households.csv", b"source,target\n" + b"".join(homes))
    expect(tile(page, "threshold")).to_contain_text("may be far off")
    open_pane(page, "Theory")
    expect(page.get_by_text("no outbreak can spread past 4 connected nodes")).to_be_visible()


def test_choosing_weights_shows_their_effect_at_once(visit):
    page = visit("nodes=200", reduced_motion=True)
    peaks = [max(drawn_lines(page)["Infectious, mean"][1])]
    choose(page, "Weights", "Poisson")
    expect(page.get_by_text("The mean weight α is now 3")).to_be_visible()
    assert max(drawn_lines(page)["Infectious, mean"][1]) > 1.5 * peaks[0]


def test_each_trial_replaces_the_last_and_a_ranking_goes_with_its_settings(visit):
    page = visit("tab=vaccinate&network=karate_club&runs=16&initial=1&vaccinate.doses=3", reduced_motion=True)
    for strategy in ("strongest_links", "random"):
        open_tab(page, "Vaccinate")
        page.get_by_role("combobox", name="Choose by").select_option(strategy)
        wait_until_idle(page)
        page.get_by_role("button", name="Try it on the outbreak").click()
        expect(page.get_by_role("tab", selected=True)).to_have_text("Outbreak")
    expect(page.get_by_text("with 3 doses, in place of the earlier")).to_be_visible()
    choose(page, "Network", "Barabási–Albert")
    assert (scenario_of(page).interventions, len(scenario_of(page).vaccinated)) == ((), 3)

    page.get_by_role("button", name="Undo").click()
    open_tab(page, "Vaccinate")
    expect(ranking := page.get_by_role("region", name="Ranking of strategies")).to_be_visible()
    enter(page, "Transmission λ", 0.3)
    for stale in (ranking, page.get_by_role("button", name="Ranking", exact=True)):
        expect(stale).to_be_hidden()
    page.get_by_role("button", name="Undo").click()
    expect(ranking).to_be_visible()


def test_the_curves_zoom_go_logarithmic_show_new_cases_and_are_exported_as_they_stand(visit):
    page = visit("network=karate_club&initial=2&transmission=0.1", reduced_motion=True)
    for name in ("New cases", "Log axis"):
        page.get_by_role("switch", name=name).check()
    expect(page.locator(".plot .level")).to_contain_text(["0.1", "1"])
    expected = ec.run(scenario_of(page)).new_cases.mean(axis=0)
    assert drawn_lines(page)["New cases, mean"][1][:8] == pytest.approx(expected[:8])
    page.locator(".overlay").scroll_into_view_if_needed()
    box, steps = page.locator(".overlay").bounding_box(), drawing(page)["x_range"][1]
    page.mouse.move(box["x"] + 0.25 * box["width"], box["y"] + 50)
    page.mouse.down()
    page.mouse.move(box["x"] + 0.5 * box["width"], box["y"] + 50, steps=3)
    page.mouse.up()
    expect(page.get_by_role("button", name="All steps")).to_be_visible()
    assert drawing(page)["x_range"] == pytest.approx([steps / 4, steps / 2], abs=1.5)

    def exported():
        with page.expect_download() as saved:
            page.get_by_role("button", name="SVG").click()
        return re.findall(r">([^<>]+)</text>", saved.value.path().read_text())

    open_pane(page, "Export")
    assert {"New cases", "0.1"} <= set(words := exported())
    assert not {"Susceptible", "0"} & set(words)
    choose(page, "Split by", "club")
    expect(page.locator(".chip")).to_have_text(["Mr. Hi", "Officer"])
    assert {"Mr. Hi", "Officer", "Infectious, % of each group"} <= set(exported())
