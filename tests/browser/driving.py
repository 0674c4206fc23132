"""Start a browser and work the page: for the tests, a benchmark and the README's picture."""

import shutil

import numpy as np
from playwright.sync_api import expect

import epicore as ec
from epicore.simulation import run_scenario

PATIENCE = 120_000  # Milliseconds: the first visit may have to wait for kernels to compile on a busy machine.
expect.set_options(timeout=PATIENCE)


def launch_browser(playwright):
    """The Chromium on the PATH, else Playwright's own."""
    found = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    return playwright.chromium.launch(executable_path=found)


def wait_until_settled(page):
    """Until every control's last edit has been answered, and its result is complete."""
    page.get_by_role("tab", selected=True).first.wait_for()
    expect(page.locator('[aria-busy="true"]')).to_have_count(0)


def wait_until_idle(page):
    """Until no view at all waits for work."""
    wait_until_settled(page)
    expect(page.locator(".bar.working")).to_have_count(0)


def enter(page, name, value):
    """Type a number into a control's box, and wait for the result."""
    box = page.get_by_role("spinbutton", name=name, exact=True)
    box.fill(str(value))
    box.press("Enter")
    wait_until_settled(page)


def drawing(page):
    """What the plot of the curves has been given to draw, with lists for its arrays."""
    return page.locator(".curves").evaluate("""({drawing}) => JSON.parse(
        JSON.stringify(drawing, (_, value) => (ArrayBuffer.isView(value) ? [...value] : value))
    )""")


def drawn_lines(page):
    """For each name, the steps and the values. A gap is None."""
    lines = drawing(page)["lines"]
    return {name: [x, y] for name, x, y in zip(lines["name"], lines["x"], lines["y"], strict=True)}


def open_tab(page, name):
    """Open a tab, and wait for whatever work it starts."""
    tab = page.get_by_role("tab", name=name, exact=True)
    tab.click()
    expect(tab).to_have_attribute("aria-selected", "true")
    wait_until_idle(page)


def pane_names(page):
    return page.get_by_role("group", name="Shown under the outbreak").get_by_role("button")


def open_pane(page, name):
    """Open one of the panes under the outbreak, and wait for whatever work it starts."""
    (button := pane_names(page).filter(has_text=name)).click()
    expect(button).to_have_attribute("aria-pressed", "true")
    wait_until_idle(page)


def drop(page, name, data, zone=0):
    file = {"name": name, "mimeType": "text/csv", "buffer": data}
    page.locator(".filepond--browser").nth(zone).set_input_files(file)


def shows_nodes(page, count):
    expect(page.locator(".outbreak").first).to_have_attribute("data-nodes", str(count))
    wait_until_idle(page)


def choose(page, name, label):
    page.get_by_role("combobox", name=name, exact=True).select_option(label=label)
    wait_until_idle(page)


def tile(page, key):
    return page.locator(f'[data-tile="{key}"]')


def scenario_of(page):
    """As the address bar has it."""
    wait_until_settled(page)
    return ec.Scenario.from_query(page.evaluate("location.search"))


def assert_shows(page, scenario, paired=False):
    expected = run_scenario(scenario, scenario.build_network(), paired=paired)["I"].mean(axis=0)
    np.testing.assert_allclose(drawn_lines(page)["Infectious, mean"][1], expected, rtol=1e-5)
