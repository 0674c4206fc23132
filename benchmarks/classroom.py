"""A class on one server: `python -m benchmarks.classroom`.

Thirty Chromium pages would take the cores from the server, and in a class they run on other computers. So one real
Chromium visits first, and everything that it asks for and sends is recorded. Thirty connected clients then repeat that
over HTTP and the websocket, each with its own session and an empty cache. They read every answer and draw nothing: a
student's wait is longer by their own browser's time to draw, and by the network's. Clients share the server's cores.
"""

import asyncio
import collections
import functools
import itertools
import json
import re
import tempfile
import time
from urllib.parse import urlsplit

import click
import numpy as np
import psutil
from playwright.sync_api import sync_playwright

from tests.browser.driving import PATIENCE, launch_browser, wait_until_settled
from tests.cli.visiting import Visitor, serving_checkouts, wait_until_at_rest

_GIVE_UP_SECONDS = 30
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


async def arrive(address, recording, query="", with_files=True):
    files, patches, place_of = recording
    await (visitor := Visitor(address)).request_page(query)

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
        try:
            return await asyncio.wait_for(job, _GIVE_UP_SECONDS), time.perf_counter() - started
        except TimeoutError:
            print(f"One visitor had no answer in {_GIVE_UP_SECONDS} s, and counts with that time.")
            return None, _GIVE_UP_SECONDS

    results, seconds = zip(*await asyncio.gather(*map(timed, jobs)), strict=True)
    return results, seconds, (sum(server.cpu_times()[:2]) - cpu) / len(seconds)


def report(what, value, unit, most):
    print(
        f"{what:<62}{value:8.2f} {unit:<3} target {most:g} {unit}: {'met' if value <= most else 'MISSED'}", flush=True
    )


async def time_a_class(address, server, recording, size, values):
    """The link is to an experiment, on a network, that the server has not seen. Each class finds it at rest."""
    figures, link = {}, f"transmission={next(values):.4f}&seed={round(1e6 * next(values))}"
    for how, query in (("at the plain address", ""), ("by a link", link)):
        await asyncio.to_thread(wait_until_at_rest, server)
        students, seconds, cpu = await at_once(server, [arrive(address, recording, query) for _ in range(size)])
        students = list(filter(None, students))
        figures[f"{size} arrive at once {how}: the last is playing after"] = max(seconds)
        figures[f"  the server's CPU for each who comes {how}"] = cpu
        if not query:
            await asyncio.sleep(1)
            moves = [student.move("transmission", next(values)) for student in students]
            _, seconds, cpu = await at_once(server, moves)
            figures["All move a slider at once: 95% have the new curve after"] = np.quantile(seconds, 0.95)
            figures |= {"  the median": np.median(seconds), "  the server's CPU for each": cpu}
            await asyncio.sleep(1)
        for student in students:
            await student.leave()
    return figures


async def measure_memory(address, server, recording, size, visits, values):
    def megabytes():
        return server.memory_info().rss / 1e6

    sizes = []

    async def visit():
        visitor = await arrive(address, recording, with_files=False)
        await visitor.move("transmission", next(values))
        await visitor.leave()

    # The shared cache fills up to its bound, so growth is judged over the second half of the visits. The 20 MB allowed
    # is for the allocator's ups and downs.
    rested, rounds = [], max(visits // size, 4)
    for number in range(1, rounds + 1):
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
@click.option("--rounds", default=3, show_default=True, help="Classes that are timed; the median is given.")
@click.option("--visits", default=300, show_default=True, help="Visits over which memory is followed; 0 for none.")
@click.option(
    "--beside", multiple=True, type=click.Path(exists=True), help="Another checkout, to time in turns with ours."
)
def main(size, rounds, visits, beside):
    # Nobody asks for the same value as anyone else, so no result comes from the cache.
    values = iter(functools.partial(np.random.default_rng(1).uniform, 0.04, 0.2), None)
    with tempfile.TemporaryDirectory() as folder, serving_checkouts(folder, beside) as servers:
        classes, figures = {}, collections.defaultdict(lambda: collections.defaultdict(list))
        for name, (address, process) in servers.items():
            files, patches, _ = recording = record(address)
            print(f"A visit to {name}: the page, {len(files)} files, {len(patches)} messages.")
            classes[name] = address, psutil.Process(process.pid), recording, size
        for _, name in itertools.product(range(rounds), servers):
            wait_until_at_rest(*(process for _, process in servers.values()))
            for what, seconds in asyncio.run(time_a_class(*classes[name], values)).items():
                figures[what][name].append(seconds)
        for what, found in figures.items():
            print(f"{what:<68}", "   ".join(f"{name} {np.median(each):6.3f} s" for name, each in found.items()))
        if visits:
            asyncio.run(measure_memory(*classes["ours"], visits, values))


if __name__ == "__main__":
    main()
