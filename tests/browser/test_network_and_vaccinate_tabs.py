import pandas as pd
from playwright.sync_api import expect

import epicore as ec
from tests.browser.driving import drop, enter


def test_the_network_tab_draws_the_fractal_with_its_formulas_and_follows_an_edit(visit, axe):
    page = visit("tab=network&network=fractal", dark=True)
    expect(page.get_by_text("exact: 12.72")).to_be_visible()
    expect(page.locator(".bk-Figure:visible")).to_have_count(5)
    assert not axe(page)
    page.get_by_role("combobox", name="Network", exact=True).select_option(label="Karate club")
    expect(page.get_by_role("heading", name="Strengths")).to_be_visible()
    expect(page.get_by_text("exact:")).to_have_count(0)


def test_strategies_are_ranked_saved_and_tried_on_a_phone(visit, axe):
    page = visit("tab=vaccinate&network=les_miserables&runs=64", width=390)
    expect(page.get_by_text("would take the infection below its threshold")).to_be_visible()
    expect(page.get_by_role("region", name="Ranking of strategies").get_by_role("row")).to_have_count(11)
    expect(page.locator(".bk-Figure:visible")).to_have_count(1)
    assert not axe(page)

    page.get_by_role("combobox", name="Choose by").select_option(label="Degree")
    enter(page, "Doses", 3)
    expect(page.get_by_role("region", name="The strategy's choice").get_by_role("row")).to_have_count(4)
    with page.expect_download() as saved:
        page.get_by_role("button", name="The list (CSV)").press("Enter")
    assert pd.read_csv(saved.value.path())["node"].tolist() == ec.vaccinate(ec.networks.les_miserables(), doses=3)

    page.get_by_role("button", name="Try it on the outbreak").press("Enter")
    expect(page.locator('.outbreak [data-count="V"]')).to_contain_text("3")


def test_a_dropped_pyramid_and_matrix_are_drawn(visit, axe):
    page = visit("tab=network")
    drop(page, "census.csv", b"age,people\n0-17,20\n18-64,60\n65+,20\n")
    expect(page.get_by_text("Ages: yours, in 3 bands")).to_be_visible()
    matrices = {"home.csv": b"1,1.8,0\n0.6,1,0.1\n0,0.3,0.6\n", "school.csv": b"10,1.5,0\n0.3,0.1,0\n0,0,0\n"}
    together = [{"name": name, "mimeType": "text/csv", "buffer": data} for name, data in matrices.items()]
    page.locator(".filepond--browser").first.set_input_files(together)
    expect(page.get_by_text("were not reciprocal")).to_be_visible()
    expect(page.get_by_role("heading", name="Contacts by age")).to_be_visible()
    page.get_by_role("combobox", name="Setting", exact=True).select_option(label="school")
    assert not axe(page)
