import runpy

import pytest
from playwright.sync_api import expect

from tests.browser.driving import drawn_lines, drop, enter, open_pane


def open_export(page):
    open_pane(page, "Export")
    expect(page.get_by_role("button", name="Python script")).to_be_enabled()


def download(page, label, folder):
    with page.expect_download() as arrival:
        page.get_by_role("button", name=label, exact=True).press("Enter")
    arrival.value.save_as(path := folder / arrival.value.suggested_filename)
    return path


def test_what_is_saved_repeats_the_curve_and_restores_the_page(visit, tmp_path):
    page = visit(reduced_motion=True)
    enter(page, "Transmission λ", 0.11)
    open_export(page)
    runs = runpy.run_path(str(download(page, "Python script", tmp_path)))["runs"]
    drawn = next(values for name, (_, values) in drawn_lines(page).items() if "nfectious" in name)
    assert drawn == pytest.approx(runs["I"].mean(axis=0).tolist(), rel=1e-6)
    assert download(page, "PNG", tmp_path).read_bytes().startswith(b"\x89PNG")
    scenario = download(page, "Scenario", tmp_path)

    enter(page, "Transmission λ", 0.3)
    drop(page, "<b>a.toml", b"x" * 10**6)
    expect(refusal := page.get_by_role("alert").filter(has_text="Cannot open '<b>a.toml'")).to_be_visible()
    drop(page, scenario.name, scenario.read_bytes())
    expect(page.get_by_role("spinbutton", name="Transmission λ")).to_have_value("0.11")
    expect(refusal).to_have_count(0)


def test_export_fits_a_dark_phone(visit, axe):
    open_export(page := visit(width=390, height=800, dark=True, reduced_motion=True))
    box = page.get_by_role("group", name="Who infected whom").bounding_box()
    assert box["x"] + box["width"] <= 390
    assert axe(page) == []
