"""What a visitor waits for: `python -m benchmarks.page_latency`. Run it while the machine does nothing else."""

import collections
import os
import statistics
import tempfile
import time
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import click
import psutil
from playwright.sync_api import sync_playwright

from tests.browser.driving import PATIENCE, launch_browser, wait_until_idle
from tests.cli.visiting import serving, serving_checkouts, wait_for_compiler

EDITS = 11
DRAG_SECONDS = 2
CASES = {
    "SIR on 10³ nodes": ("nodes=1000&transmission=0.035", "Transmission λ"),
    "SIR on 10⁴ nodes": ("nodes=10000&transmission=0.035", "Transmission λ"),
    "COVID-like in a town of 10⁴": ("network=town&nodes=10000&model=covid&r0=2", "R₀"),
}

# The curves' lines and legend, and a way to hear of new ones. Earlier releases have them in a Bokeh plot.
_PLOT = """
    const within = (node) => [...node.querySelectorAll("*")]
        .flatMap((each) => (each.shadowRoot ? within(each.shadowRoot) : each));
    const [source, figure] = ["lines", "curves"].map((name) => Bokeh.documents[0].get_model_by_name(name));
    const curves = within(document).find((node) => node.matches(".curves"));
    const lines = () => source?.data ?? curves.drawing.lines;
    const marks = () => (figure?.tags[0] ?? curves.drawing.state).marks;
    const watch = (call) => source
        ? source.properties.data.change.connect(call)
        : new MutationObserver(call).observe(curves.querySelector(".plot > svg"), {attributes: true, subtree: true});
"""

# Releases the slider one stop further on. Gives the times to the frame that shows a new mean, and to the one that shows
# the mean of all runs with the theory.
RELEASE = """async (slider) => {PLOT
    const squaresOf = (ending) => lines().y
        .filter((_, line) => lines().name[line].endsWith(ending))
        .reduce((sum, values) => values.reduce((sum, value) => sum + value ** 2, sum), 0);
    const before = squaresOf(", mean");
    const isNew = () => squaresOf(", mean") !== before;
    const isWhole = () => marks().join().includes("of 256 runs") && squaresOf("mean field") > 0;
    const started = performance.now();
    const shown = (condition, seen = false) => new Promise((resolve) => {
        watch(() => queueMicrotask(() => {  // When all of the message has been applied.
            if (seen || !(seen = condition())) return;
            requestAnimationFrame(() => setTimeout(() => resolve(performance.now() - started)));
        }));
    });
    slider.stepUp();
    slider.dispatchEvent(new Event("change"));
    return Promise.all([shown(isNew), shown(() => isNew() && isWhole())]);
}""".replace("PLOT", _PLOT)

# Drags the slider evenly to its end. Gives the frames in a second that show a new mean.
DRAG = """async (slider, seconds) => {PLOT
    const peak = () => Math.max(...lines().y[lines().name.indexOf("Infectious, mean")]);
    const seen = new Set([peak()]);
    const [started, first] = [performance.now(), slider.valueAsNumber];
    slider.dispatchEvent(new Event("pointerdown"));
    for (let share = 0; share < 1; share = (performance.now() - started) / (1000 * seconds)) {
        if (slider.valueAsNumber !== (slider.value = Math.round(first + share * (slider.max - first)))) {
            slider.dispatchEvent(new Event("input"));
        }
        await new Promise(requestAnimationFrame);
        seen.add(peak());
    }
    for (const kind of ["pointerup", "change"]) slider.dispatchEvent(new Event(kind));
    return (seen.size - 1) / seconds;
}""".replace("PLOT", _PLOT)


def report(what: str, milliseconds: Mapping[str, Sequence[float]]) -> None:
    """The median and the worst, for each checkout."""
    cells = (
        f"{name} {statistics.median(each):4.0f} ms (worst {max(each):4.0f})" for name, each in milliseconds.items()
    )
    print(f"{what:<58}{'   '.join(cells)}", flush=True)


def time_edits(page, address: str, server: psutil.Process, query: str, control: str) -> dict[str, list[float]]:
    session = page.context.new_cdp_session(page)
    session.send("Performance.enable", {"timeDomain": "threadTicks"})

    def browser_time() -> float:
        metrics = session.send("Performance.getMetrics")["metrics"]
        return 1000 * next(each["value"] for each in metrics if each["name"] == "TaskDuration")

    page.goto(f"{address}?{query}")
    wait_until_idle(page)
    slider, times = page.get_by_role("slider", name=control).element_handle(), collections.defaultdict(list)
    for _ in range(EDITS):
        served, drawn = sum(server.cpu_times()[:2]), browser_time()
        first, whole = slider.evaluate(RELEASE)
        times["release to the first curve"].append(first)
        times["release to all 256 runs and the theory"].append(whole)
        times["CPU of Chromium's main thread until then"].append(browser_time() - drawn)
        wait_until_idle(page)
        times["the server's CPU for all that the edit sets off"].append(1000 * (sum(server.cpu_times()[:2]) - served))
    session.detach()
    return times


def time_drags(page, address: str) -> float:
    rates = []
    for tenths in range(2, 5):  # So that no result is in the cache.
        page.goto(f"{address}?nodes=1000&transmission=0.02&recovery=0.{tenths}")
        wait_until_idle(page)
        rates.append(page.get_by_role("slider", name="Transmission λ").evaluate(DRAG, DRAG_SECONDS))
    return statistics.median(rates)


def time_checkouts(page, servers: Mapping[str, Any]) -> None:
    for title, (query, control) in CASES.items():
        print(title)
        times = {
            name: time_edits(page, address, psutil.Process(process.pid), query, control)
            for name, (address, process) in servers.items()
        }
        for what in times["ours"]:
            report(f"  {what}", {name: each[what] for name, each in times.items()})
    rates = (f"{name} {time_drags(page, address):.1f}" for name, (address, _) in servers.items())
    print("New curves a second while a slider is dragged:", "   ".join(rates))


def time_first_serve(page, folder: Path) -> None:
    """With no kernel on the disk. Python's own compiled files are there, as they are after `pip install`."""
    started, environment = time.perf_counter(), {**os.environ, "NUMBA_CACHE_DIR": str(folder / "kernels")}
    with serving(folder / "log", env=environment) as (address, process):
        page.goto(address)
        page.locator('.outbreak[data-playing="true"]').wait_for(timeout=PATIENCE)
        print(f"The very first `epicore serve`: the page plays after {time.perf_counter() - started:.1f} s (target 20)")
        waits = []
        for _ in range(EDITS):
            waits.append(page.get_by_role("slider", name="Transmission λ").evaluate(RELEASE)[1])
            wait_until_idle(page)
        report("  a slider's release, while the rest is compiled", {"ours": waits})
        page.goto("about:blank")
        wait_for_compiler(process)
        print(f"  all is compiled after {time.perf_counter() - started:.0f} s")


@click.command()
@click.option("--first-serve", is_flag=True, help="Time the start on a new machine instead.")
@click.option(
    "--beside", multiple=True, type=click.Path(exists=True), help="Another checkout, to time in turns with ours."
)
def main(first_serve: bool, beside: Sequence[str]) -> None:
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        page = launch_browser(playwright).new_page(viewport={"width": 1400, "height": 900})
        if first_serve:
            time_first_serve(page, Path(folder))
            return
        with serving_checkouts(folder, beside) as servers:
            time_checkouts(page, servers)


if __name__ == "__main__":
    main()
