from playwright.sync_api import expect

from tests.browser.driving import open_pane


def test_patient_zero_is_hidden_and_then_shown(visit):
    page = visit("network=karate_club&weights=none&transmission=0.2&recovery=0.3", width=390)
    open_pane(page, "Patient zero")
    expect(page.get_by_text("Click the one that you think it was")).to_be_visible()
    page.get_by_role("button", name="Show the probabilities").click()
    expect(page.get_by_role("region", name="Suspects")).to_contain_text("patient zero")
