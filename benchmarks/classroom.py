"""A class on one server: `python -m benchmarks.classroom`.

Thirty Chromium pages would take the cores from the server, and in a class they run on other computers. So one real
Chromium visits first, and everything that it asks for and sends is recorded. Thirty connected clients then repeat that
over HTTP and the websocket, each with its own session and an empty cache. They read every answer and draw nothing: a
student's wait is longer by their own browser's time to draw, and by the network's. Clients share the server's cores.
"""

import asyncio
import collections
import json
import re
import tempfile
import time
from pathlib import Path
from urllib.parse import urlsplit

import click
import numpy as np
import psutil
from playwright.sync_api import sync_playwright

from tests.browser.driving import PATIENCE, launch_browser, wait_until_settled
from tests.cli.visiting import Visitor, serving, wait_for_compiler

_RELEASE_SECONDS = 7  # A closed tab's session ends within a second, and Panel collects its garbage five seconds later.


def record(address):
    """What a browser fetches and sends on arrival, and the document that its messages refer to."""
    fetched, sent, received = [], [], []

    def listen(socket):
        socket.on("framesent", sent.append)
        socket.on("framereceived", received.append)

    with sync_playwright() as playwright:
        page = (browser := launch_browser(playwright)).new_page(viewport={"width": 1400, "height": 900})
        page.set_default_timeout(PATIENCE)
        page.on("request", lambda request: fetched.append(request.url))
        page.on("websocket", listen)
        page.goto(address)
        wait_until_settled(page)
        page.locator('.outbreak[data-playing="true"]').wait_for()
        page.wait_for_timeout(1000)
        patches = [frame for frame in sent if isinstance(frame, str) and frame.startswith('{"events"')]
        browser.close()
    browser_copy = Visitor(address)
    browser_copy._collect(json.loads(next(frame for frame in received if frame[:6] == '{"doc"')))
    files = [url for url in fetched if url.startswith(address) and urlsplit(url).path != "/"]
    return files, patches, {id: place for place, id in _places(browser_copy).items()}


def _places(visitor):
    """Ids differ between sessions, but not which model of its kind each is."""
    seen = collections.Counter()
    return {
        (model["name"], seen.update([model["name"]]) or seen[model["name"]]): id for id, model in visitor.models.items()
    }


async def arrive(address, recording, with_files=True):
    files, patches, place_of = recording
    await (visitor := Visitor(address)).request_page()

    async def download(share):
        for url in share:
            response = await visitor.fetch(url, headers={"Accept-Encoding": "gzip"}, decompress_response=False)
            assert response.code == 200, url

    if with_files:
        await asyncio.gather(*(download(files[connection::6]) for connection in range(6)))
    await visitor.connect()
    own = _places(visitor)
    for patch in patches:
        await visitor.patch(json.loads(re.sub(r'(?<="id":")\w+', lambda id: own[place_of[id[0]]], patch))["events"])
    await visitor.until(lambda: visitor.is_playing() and not visitor.unanswered)
    return visitor


async def at_once(server, jobs):
    """Each job's result and seconds, and the server's CPU seconds for each."""
    started, cpu = time.perf_counter(), sum(server.cpu_times()[:2])

    async def timed(job):
        return await job, time.perf_counter() - started

    results, seconds = zip(*await asyncio.gather(*map(timed, jobs)), strict=True)
    return results, seconds, (sum(server.cpu_times()[:2]) - cpu) / len(seconds)


def report(what, value, unit, most=None):
    verdict = "" if most is None else f"target {most:g} {unit}: {'met' if value <= most else 'MISSED'}"
    print(f"{what:<62}{value:8.2f} {unit:<3} {verdict}", flush=True)


async def measure(address, server, recording, size, visits):
    def megabytes():
        return server.memory_info().rss / 1e6

    # Nobody asks for the same value as anyone else, so no result comes from the cache.
    values = iter(np.random.default_rng(1).uniform(0.04, 0.2, visits + 2 * size).tolist())
    students, seconds, cpu = await at_once(server, [arrive(address, recording) for _ in range(size)])
    report(f"{size} arrive at once: the last is playing after", max(seconds), "s", 6)
    report("  the server's CPU for each", cpu, "s")
    await asyncio.sleep(1)
    _, seconds, cpu = await at_once(server, [student.move("transmission", next(values)) for student in students])
    report("All move a slider at once: 95% have the new curve after", np.quantile(seconds, 0.95), "s", 0.7)
    report("  the median", np.median(seconds), "s")
    report("  the server's CPU for each", cpu, "s")
    await asyncio.gather(*(student.settle() for student in students))
    sizes = [megabytes()]
    for student in students:
        await student.leave()

    async def visit():
        visitor = await arrive(address, recording, with_files=False)
        await visitor.move("transmission", next(values))
        await visitor.leave()

    # The shared cache fills up to its bound, so growth is judged over the second half of the visits. The 20 MB allowed
    # is for the allocator's ups and downs.
    rested, rounds = [], max(visits // size, 4)
    for number in range(2, rounds + 1):
        await asyncio.gather(*(visit() for _ in range(size)))
        sizes.append(megabytes())
        if number in (rounds // 2, rounds):
            await asyncio.sleep(_RELEASE_SECONDS)
            rested.append(megabytes())
    report("The server's memory, at most", max(sizes), "MB", 1000)
    report(
        f"  growth over the second half of {rounds * size} visits, each with an edit",
        rested[-1] - rested[0],
        "MB",
        20,
    )
    print(f"  after each {size} visits:", " ".join(f"{each:.0f}" for each in sizes))


@click.command()
@click.option("--students", "size", default=30, show_default=True)
@click.option("--visits", default=300, show_default=True)
def main(size, visits):
    with tempfile.TemporaryDirectory() as folder, serving(Path(folder, "log")) as (address, process):
        wait_for_compiler(process)
        recording = record(address)
        print(
            f"A visit: the page, {len(recording[0])} files, {len(recording[1])} messages. Cores: {psutil.cpu_count()}."
        )
        asyncio.run(measure(address, psutil.Process(process.pid), recording, size, visits))


if __name__ == "__main__":
    main()
