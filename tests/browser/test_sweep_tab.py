import pandas as pd
import pytest
from playwright.sync_api import expect

from tests.browser.driving import drawn_lines, enter

SMALL = "tab=sweep&nodes=200&runs=64&sweep.x_points=3&sweep.x_from=0.01&sweep.x_to=1"


def run(page):
    page.get_by_role("button", name="Run sweep").press("Enter")
    expect(page.locator(".sweep .status")).to_contain_text("Done")


def test_a_curve_is_drawn_downloaded_and_clicked(visit):
    page = visit(SMALL)
    run(page)
    expect(page.locator(".sweep .marks")).to_contain_text("Measured threshold: 0.0")
    drawn = page.evaluate("[...Bokeh.documents[0].get_model_by_name('sweep-cells').data.y]")
    with page.expect_download() as download:
        page.get_by_role("button", name="Table (CSV)").click()
    assert pd.read_csv(download.value.path()).query("measure == 'final_share_all'").value.tolist() == pytest.approx(
        drawn
    )

    page.locator(".sweep .picture").click()  # Its middle is the middle point.
    expect(page.get_by_role("tab", selected=True)).to_have_text("Outbreak")
    expect(page.get_by_role("spinbutton", name="Transmission λ")).to_have_value("0.1")


@pytest.mark.parametrize(("width", "dark"), [(1400, False), (390, True)])
def test_a_phase_diagram_is_accessible_and_works_by_keyboard(visit, axe, width, dark):
    page = visit(f"{SMALL}&sweep.thresholds=false", width=width, dark=dark)
    page.get_by_role("combobox", name="And also").select_option(label="Recovery μ")
    page.wait_for_url("**sweep.y=recovery**")
    run(page)
    assert axe(page) == []
    box = page.locator(".sweep .picture").bounding_box()
    assert box["x"] + box["width"] <= width

    page.get_by_role("combobox", name="Point", exact=True).press("End")
    page.get_by_role("button", name="See this outbreak").press("Enter")
    page.wait_for_function(
        "['transmission', 'recovery'].every(key => (new URL(location).searchParams.get(key) ?? 1) == 1)"
    )
    expect(page.get_by_role("tab", selected=True)).to_have_text("Outbreak")


def test_a_heavy_sweep_fills_in_leaves_others_free_and_can_be_cancelled(visit):
    heavy = visit(
        "tab=sweep&nodes=2000&contacts=3&recovery=0.1&runs=300&sweep.x_points=400&sweep.x_from=0.2&sweep.x_to=1"
    )
    other = visit()
    heavy.get_by_role("button", name="Run sweep").click()
    points = heavy.get_by_role("combobox", name="Point", exact=True).locator("option")
    expect(points.first).to_be_attached()

    before = drawn_lines(other)
    enter(other, "Transmission λ", 0.1)
    assert drawn_lines(other) != before

    heavy.get_by_role("button", name="Cancel").click()
    expect(heavy.locator(".sweep .status")).to_contain_text("Stopped early")
    assert 0 < points.count() < 400


def test_what_matters_most_is_ranked_on_a_phone_and_kept_in_the_link(visit, axe):
    page = visit("tab=sweep&nodes=60&runs=16&matters.b=recovery&matters.b_from=0.199&matters.b_to=0.2", width=390)
    page.get_by_role("combobox", name="And with").select_option(label="Nothing else")
    page.wait_for_url("**matters.c=none**")
    page.get_by_role("button", name="Rank the settings").press("Enter")
    expect(page.get_by_text("Transmission λ matters most, with")).to_be_visible()
    with page.expect_download() as download:
        page.get_by_role("button", name="Indices (CSV)").click()
    assert pd.read_csv(download.value.path()).key.tolist() == ["transmission", "recovery"]
    assert axe(page) == []
