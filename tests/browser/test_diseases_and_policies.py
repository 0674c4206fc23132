from playwright.sync_api import expect

import epicore as ec
from tests.browser.driving import choose, drawn_lines, drop, enter, open_pane, scenario_of, shows_nodes
from tests.ui.test_times_and_policies import MEETINGS


def test_a_disease_is_edited_in_its_diagram_whose_counts_follow_the_animation(visit, axe):
    page = visit("nodes=150&runs=8&theories=&curves.hidden=[]", reduced_motion=True)
    choose(page, "Model", "Influenza (illustrative)")
    expect(page.locator('.flow [data-count="S"]')).to_have_text("145")
    page.get_by_role("button", name="Ill to Recovered").click()
    enter(page, "Mean, in days", 6)
    enter(page, "Standard deviation, in days", 100)
    expect(page.locator("p.problem")).to_contain_text("check the units")
    assert scenario_of(page).build_model().transitions[2].after == ec.Duration("gamma", mean=6, sd=1.5)
    page.locator('[data-part="scrubber"]').press("End")
    recovered = drawn_lines(page)["Recovered, animated run"][1][-1]
    expect(page.locator('.flow [data-count="R"]')).to_have_text(f"{recovered:.0f}")
    assert not axe(page)


def test_a_timed_file_plays_with_a_clock_and_a_policy_shows_its_cost(visit):
    page = visit("nodes=50&runs=8&initial=1&theories=", reduced_motion=True)
    drop(page, "meetings.csv", MEETINGS)
    shows_nodes(page, 4)
    choose(page, "Contacts", "As it happened")
    expect(page.locator('[data-part="date"]')).to_have_text("Mon 4 Mar 2024, 09:00")
    page.get_by_text("Interventions", exact=True).click()
    choose(page, "Add", "Masks")
    open_pane(page, "Costs")
    expect(page.get_by_role("region", name="Costs and what is averted")).to_contain_text("person-days affected")
