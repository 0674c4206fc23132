import re
from urllib.parse import quote

import pandas as pd
from playwright.sync_api import expect

from tests.browser.driving import choose, scenario_of, wait_until_idle


def test_counts_are_pasted_fitted_and_the_estimate_loaded(visit, axe):
    page = visit("tab=fit&nodes=150&model=SIR&recovery=0.5&initial=5&fit.draws=50&fit.rounds=3&fit.ahead=0")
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


def test_two_columns_show_rt_and_a_forecast_under_a_policy_is_drawn_large(visit):
    counts = quote("date,ill,well\n2024-03-01,5,0\n2024-03-02,11,1\n2024-03-03,24,3\n2024-03-04,41,6")
    page = visit(f"tab=fit&nodes=150&unit=day&initial=5&fit.draws=50&fit.rounds=2&fit.counts={counts}", 1280, 800)
    choose(page, "Counts", "ill")
    choose(page, "“well” counts", "Newly recovered")
    page.get_by_role("switch", name="Changing transmission, and Rt").check()
    page.get_by_role("button", name="Fit", exact=True).click()
    choose(page, "Policy", "Masks")
    forecast = page.get_by_role("region", name="Forecast")
    expect(forecast.get_by_role("row")).to_have_text(
        [re.compile(each) for each in ("11 Mar 2024", "As things", "Masks")]
    )
    wait_until_idle(page)
    expect(figures := page.locator(".bk-Figure:visible")).to_have_count(3)
    axes = page.evaluate("[...Bokeh.documents[0].all_models].map((model) => [model.type, model.axis_label])")
    assert {"DatetimeAxis", "Rt", "Newly recovered"} <= {each for axis in axes for each in axis}
    with page.expect_download() as download:
        page.get_by_role("button", name="Forecast", exact=True).click()
    assert pd.read_csv(download.value.path())["forecast"].unique().tolist() == ["As things are", "Masks"]
    plot, beside = figures.first.bounding_box(), page.locator(".counts").bounding_box()
    assert plot["x"] + plot["width"] <= 1280
    assert plot["width"] > 2 * beside["width"]
    assert plot["height"] > 800 / 2
    page.set_viewport_size({"width": 390, "height": 844})
    page.wait_for_function("(plot) => plot.getBoundingClientRect().right <= 390", arg=figures.first.element_handle())
