import re
from urllib.parse import quote

import pandas as pd
import pytest
from playwright.sync_api import expect

from tests.browser.driving import choose, scenario_of, wait_until_idle


def test_counts_are_pasted_fitted_and_the_estimate_loaded(visit, axe):
    page = visit("tab=fit&nodes=150&model=SIR&recovery=0.5&initial=5")
    counts, fit = (
        page.get_by_role("textbox", name="Observed counts"),
        page.get_by_role("button", name="Fit", exact=True),
    )
    expect(fit).to_be_disabled()
    counts.fill("5\n9\n\n20\n31")
    expect(page.get_by_text("blank row before line 4")).to_be_visible()
    counts.fill("5, 14, 33, 62, 85, 87, 74, 60, NA, 39")
    expect(page.locator(".bk-Figure:visible")).to_have_count(1)
    expect(page.get_by_text("blank row")).to_have_count(0)
    fit.click()
    page.get_by_role("button", name="Load the estimate").click(timeout=120_000)
    page.wait_for_url(lambda url: "recovery=0.5&" not in url)
    assert 0.1 < scenario_of(page).recovery < 0.35  # The counts fall by a fifth in each of the last steps.
    expect(page.get_by_role("region", name="Estimates").get_by_role("row")).to_have_count(4)
    assert not axe(page)
    page.reload()
    expect(counts).to_have_value("5, 14, 33, 62, 85, 87, 74, 60, NA, 39")


def test_a_question_about_the_counts_is_answered_where_it_is_asked(visit, axe):
    page = visit("tab=fit&nodes=150&unit=day")
    counts = page.get_by_role("textbox", name="Observed counts")
    counts.fill("5, 9, 14")
    expect(page.locator(".bk-Figure:visible")).to_have_count(1)
    counts.fill("date,cases,deaths\n1/3/2024,5,0\n2/3/2024,9,0\n3/3/2024,20,1")
    expect(page.get_by_role("alert").filter(has_text="choose under “Counts”")).to_be_visible()
    expect(page.locator(".bk-Figure:visible")).to_have_count(0)
    choose(page, "Counts", "cases")
    expect(page.get_by_role("alert").filter(has_text="say which under “Dates”")).to_be_visible()
    assert not axe(page)
    choose(page, "Dates", "Day first")
    expect(page.locator(".bk-Figure:visible")).to_have_count(1)
    page.reload()
    expect(page.locator(".bk-Figure:visible")).to_have_count(1)


@pytest.mark.parametrize(("width", "height"), [(1280, 800), (390, 844)])
def test_a_forecast_under_a_policy_is_drawn_large(visit, width, height):
    counts = quote("date,ill\n2024-03-01,5\n2024-03-02,11\n2024-03-03,24\n2024-03-04,41")
    page = visit(f"tab=fit&nodes=150&unit=day&initial=5&fit.draws=50&fit.rounds=2&fit.counts={counts}", width, height)
    page.get_by_role("button", name="Fit", exact=True).click()
    choose(page, "Policy", "Masks")
    forecast = page.get_by_role("region", name="Forecast")
    expect(forecast.get_by_role("row")).to_have_text(
        [re.compile(each) for each in ("11 Mar 2024", "As things", "Masks")]
    )
    wait_until_idle(page)
    assert page.evaluate("[...Bokeh.documents[0].all_models].some((model) => model.type === 'DatetimeAxis')")
    expect(page.locator(".bk-Figure:visible")).to_have_count(1)
    plot, beside = (page.locator(each).bounding_box() for each in (".bk-Figure:visible", ".counts"))
    assert plot["x"] + plot["width"] <= width
    if width > height:
        assert plot["width"] * plot["height"] > beside["width"] * beside["height"]
        assert plot["height"] > height / 2
    with page.expect_download() as download:
        page.get_by_role("button", name="Forecast", exact=True).click()
    assert pd.read_csv(download.value.path())["forecast"].unique().tolist() == ["As things are", "Masks"]
