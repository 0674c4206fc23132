"""A list of cases in the Fit tab."""

import io

import pandas as pd
from playwright.sync_api import expect

from tests.browser.driving import choose, wait_until_idle

LIST = "name;house;onset\n<b>Ann</b>;1;01.03.2024\nBo;1;05.03.2024\nCy;1;\nDi;2;09.03.2024\nEd;2;\n"


def test_a_pasted_list_asks_its_questions_outlasts_a_reload_and_is_fitted(visit, axe):
    page = visit("tab=fit&model=SEIR&time=continuous&unit=day&incubation=0.3&fit.data=cases", reduced_motion=True)
    page.get_by_role("textbox", name="A list of cases").fill(LIST)
    choose(page, "Infectious from", "onset")
    expect(page.get_by_role("alert").filter(has_text="may be cases without a time")).to_be_visible()
    choose(page, "Rows without a time", "Stayed well")
    page.get_by_label("Meet by “house”").click()
    page.wait_for_url("**groups*")
    assert "Ann" not in page.url
    page.reload()
    expect(page.get_by_text("3 cases, and 2 who stayed well.")).to_be_visible()
    page.get_by_role("button", name="Fit", exact=True).click()
    expect(page.get_by_role("row", name="Bo <b>Ann</b>")).to_be_visible()
    wait_until_idle(page)
    expect(page.locator(".outbreak:visible")).to_have_attribute("data-nodes", "5")
    assert not axe(page)
    with page.expect_download() as download:
        page.get_by_role("button", name="Infectors").click()
    table = pd.read_csv(io.BytesIO(download.value.path().read_bytes()))
    assert table.query("case == 'Di'")["infector"].isna().iloc[0]
