"""Size and speed of published pages, in a real browser with no network: `python -m benchmarks.published [FOLDER]`.

FOLDER holds the course, if it is written already. Each time is on the clock, and in brackets of the page's main thread,
which other work on the machine changes less.
"""

import statistics
import sys
import tempfile
import time
from pathlib import Path

from playwright.sync_api import sync_playwright

import epicore as ec
from epicore.ui import publish_lessons
from epicore.ui.state import OPENING
from tests.browser.driving import launch_browser

# From the start of navigation until the frame in which the animation and the curves are first drawn is over.
OPENED = """async () => {
    while (document.querySelector("main")?.ariaBusy !== "false") await new Promise(requestAnimationFrame)
    await new Promise((resolve) => requestAnimationFrame(() => setTimeout(resolve)))
    return performance.now()
}"""
# Moves a slider just before a frame. Gives the time until that frame is over, and whether the plot was painted in it.
SLIDE = """async (slider, place) => {
    const stage = document.querySelector(".frame > div").shadowRoot
    const plot = stage.querySelector(".at-curves").shadowRoot.querySelector(".plot > svg")
    let painted = false
    new MutationObserver(() => (painted = true)).observe(plot, {attributes: true, subtree: true})
    await new Promise((resolve) => requestAnimationFrame(() => setTimeout(resolve)))
    const start = performance.now()
    slider.value = place
    for (const kind of ["input", "change"]) slider.dispatchEvent(new Event(kind))
    let frames = 0
    for (; !painted; frames++) await new Promise((resolve) => requestAnimationFrame(() => setTimeout(resolve)))
    return [performance.now() - start, frames]
}"""


def opened(browser, path):
    """The page, a function that gives its main thread's milliseconds so far, and the milliseconds that opening took."""
    page = browser.new_context(
        viewport={"width": 1366, "height": 768}, offline=True, reduced_motion="reduce"
    ).new_page()
    session = page.context.new_cdp_session(page)
    session.send("Performance.enable")

    def busy():
        metrics = session.send("Performance.getMetrics")["metrics"]
        return 1000 * next(each["value"] for each in metrics if each["name"] == "ThreadTime")

    page.goto(path.as_uri(), wait_until="commit")
    return page, busy, page.evaluate(OPENED)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        course, grid = Path(sys.argv[1] if sys.argv[1:] else folder).absolute(), Path(folder, "grid", "page.html")
        if not sys.argv[1:]:
            publish_lessons(course, progress=True)
        started = time.process_time()
        ec.publish(OPENING, grid, vary=["transmission", "recovery"])
        print(f"The opening scenario with two sliders took {time.process_time() - started:.0f} s of CPU to write.")
        with sync_playwright() as playwright, launch_browser(playwright) as browser:
            opened(browser, grid)[0].context.close()  # The browser's own start is not the page's.
            for path in [*sorted(set(course.glob("*.html")) - {course / "index.html"}), grid]:
                page, busy, waited = opened(browser, path)
                print(f"{path.stem:<22}{path.stat().st_size / 1e6:5.2f} MB, opens in {waited:4.0f} ms ({busy():.0f})")
                if path != grid:
                    page.context.close()
            slider, before = page.get_by_role("slider", name="Transmission"), busy()
            places = [*range(int(slider.get_attribute("max")) + 1)] * 5
            waits, frames = zip(*(slider.evaluate(SLIDE, place) for place in places), strict=True)
            print(
                f"A slider is answered in a median of {statistics.median(waits):.0f} ms "
                f"({(busy() - before) / len(places):.0f}); {frames.count(1)} of {len(frames)} times in one frame."
            )


if __name__ == "__main__":
    main()
