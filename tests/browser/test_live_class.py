"""A lecturer and three phones, each in a browser of its own."""

import io

import pandas as pd
import pytest
from playwright.sync_api import expect

from tests.browser.driving import PATIENCE, open_tab

NAMES = ["Ana", "<i>Zoë</i> & co", "=1+1"]


@pytest.fixture
def phones(browser):
    contexts, faults = [], []

    def join(link, nickname, **options):
        contexts.append(context := browser.new_context(viewport={"width": 375, "height": 667}, **options))
        context.set_default_timeout(PATIENCE)
        (phone := context.new_page()).on("pageerror", lambda error: faults.append(str(error)))
        phone.goto(link)
        phone.get_by_label("Your nickname").fill(nickname)
        return phone

    yield join
    for context in contexts:
        context.close()
    assert not faults


def press(page, name):
    page.get_by_role("button", name=name).click()


def saved(page, name):
    with page.expect_download() as download:
        page.get_by_role("button", name=name, exact=True).click()
    return pd.read_csv(io.BytesIO(download.value.path().read_bytes()))


def test_a_class_predicts_and_then_is_the_outbreak(visit, phones, axe):
    page = visit("tab=class&model=SI&transmission=0.05&nodes=100", reduced_motion=True)
    press(page, "Start a class")
    code, link = page.locator(".code").inner_text(), page.locator("a.address").get_attribute("href")
    students = [
        phones(link, NAMES[0], color_scheme="dark"),
        phones(link, NAMES[1]),
        phones(link.split("?")[0], NAMES[2]),
    ]
    students[2].get_by_label("Code").fill(code.lower())
    assert not axe(students[0])
    for phone in students:
        press(phone, "Join")
        expect(phone.get_by_role("heading", name="You are in")).to_be_visible()
    expect(page.locator("li bdi")).to_have_text(NAMES)

    press(page, "Fit the network to the class")
    expect(page.get_by_text("It has 30 nodes: 3 students")).to_be_visible()
    press(page, "Start the outbreak")
    for phone, choice in zip(students, ("Stay home", "Take a test", "Ask for a dose"), strict=True):
        press(phone, choice)
    expect(page.get_by_text("3 of 3 students have chosen")).to_be_visible()
    students[2].context.set_offline(True)
    press(students[2], "Stay home")  # It is sent once the phone is back.
    expect(students[2].get_by_role("alert")).to_contain_text("Trying again")
    students[2].context.set_offline(False)
    expect(students[2].get_by_role("button", name="Stay home")).to_have_attribute("aria-pressed", "true")
    press(students[2], "Ask for a dose")
    expect(students[2].get_by_role("button", name="Ask for a dose")).to_have_attribute("aria-pressed", "true")
    students[1].context.set_offline(True)
    press(page, "Next step")
    expect(students[2].get_by_text("You have had a dose.")).to_be_visible()
    students[1].context.set_offline(False)
    expect(students[1].get_by_text("Your test (step 1) was")).to_be_visible()
    students[0].reload()
    expect(students[0].get_by_role("button", name="Stay home")).to_have_attribute("aria-pressed", "true")
    assert not axe(students[0])
    page.reload()
    expect(page.locator(".outbreak:visible")).to_contain_text("Step 1 / 1")
    assert not axe(page)
    press(page, "Finish, and tell all")
    expect(students[0].get_by_text("The game is over")).to_be_visible()
    expect(page.get_by_role("cell", name=NAMES[1], exact=True)).to_be_visible()
    expect(page.get_by_text("mean field").locator("visible=true")).to_be_visible()
    assert saved(page, "Choices").set_index("node")["choice"].to_dict() == {
        "Ana": "home",
        NAMES[1]: "test",
        "'=1+1": "dose",
    }
    assert saved(page, "Curves")["class"].iloc[-1] == len(saved(page, "Line list"))

    open_tab(page, "Lessons")
    press(page, "The threshold")
    for phone, choice in zip(students, ("It still fizzles", "It still fizzles", "Almost everyone"), strict=True):
        press(phone, choice)
    expect(page.locator(".tally strong")).to_have_text(["2", "0", "1"])
    press(page, "Reveal")
    expect(page.get_by_text("2 of 3 predicted it.")).to_be_visible()
    expect(students[2].get_by_text("Not this time.")).to_be_visible()

    open_tab(page, "Class")
    page.once("dialog", lambda dialog: dialog.accept())
    press(page, f"Remove {NAMES[1]}")
    expect(students[1].get_by_role("alert")).to_contain_text("removed")
    assert saved(page, "Save as CSV")["right"].tolist() == [True, False]
    assert page.evaluate("localStorage.epicoreClass") not in page.url
    press(page, "End the class")
    press(page, "Delete it")
    expect(students[0].get_by_role("alert")).to_contain_text("ended")
    expect(page.get_by_role("button", name="Start a class")).to_be_visible()
