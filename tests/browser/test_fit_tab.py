from playwright.sync_api import expect

from tests.browser.driving import scenario_of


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
