"""Take the README's picture of the page: `python -m benchmarks.picture`."""

import tempfile
from pathlib import Path

from PIL import Image
from playwright.sync_api import expect, sync_playwright

from epicore._base._assets import ASSETS
from tests.browser.driving import launch_browser, wait_until_idle
from tests.cli.visiting import serving

PICTURE = ASSETS / "page.png"
STEP = 13


def main() -> None:
    with (
        tempfile.TemporaryDirectory() as folder,
        serving(Path(folder) / "log") as (address, _),
        sync_playwright() as driver,
    ):
        browser = launch_browser(driver)
        page = browser.new_page(viewport={"width": 1440, "height": 900}, reduced_motion="reduce")
        page.goto(address)
        wait_until_idle(page)
        animation = page.locator(".outbreak")
        animation.get_by_role("slider").fill(str(STEP))
        expect(animation).to_have_attribute("data-step", str(STEP))
        page.get_by_text("Chance of an outbreak", exact=True).click()  # Takes the focus ring off the slider.
        page.screenshot(path=PICTURE)
    Image.open(PICTURE).save(PICTURE, optimize=True)
    print(f"Wrote {PICTURE}")


if __name__ == "__main__":
    main()
