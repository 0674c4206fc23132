"""One real server, and a real browser, for every test of the page."""

import re
from urllib.parse import urlsplit

import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import sync_playwright

from tests.browser.driving import PATIENCE, launch_browser, wait_until_settled
from tests.cli.visiting import serving


@pytest.fixture(scope="session")
def shared_server(tmp_path_factory):
    log = tmp_path_factory.mktemp("server") / "server.log"
    with serving(log) as (address, _), log.open() as lines:
        yield address, lines


@pytest.fixture
def server(shared_server):
    """The page's address. An error or a warning in the server's log fails the test during which it was written."""
    address, log = shared_server
    yield address
    written = log.read()
    assert not re.search("Traceback| ERROR |Warning: ", written), written


@pytest.fixture(scope="module")
def browser():
    """Not for the whole session: while Playwright is open, other tests would find its event loop running."""
    with sync_playwright() as playwright:
        yield (launched := launch_browser(playwright))
        launched.close()


@pytest.fixture
def settled():
    return wait_until_settled


@pytest.fixture
def visit(server, browser):
    """Opens the page as a new visitor. An error in the console, or a request to another host, fails the test."""
    contexts, faults = [], []

    def refuse(route):
        faults.append(f"the page asked for {route.request.url}")
        route.abort()

    def open_page(query="", width=1400, height=900, dark=False, reduced_motion=False, **options):
        options["reduced_motion"] = "reduce" if reduced_motion else "no-preference"
        contexts.append(context := browser.new_context(viewport={"width": width, "height": height}, **options))
        context.set_default_timeout(PATIENCE)
        context.route(lambda url: urlsplit(url).netloc not in ("", urlsplit(server).netloc), refuse)
        page = context.new_page()
        page.on("console", lambda message: message.type == "error" and faults.append(message.text))
        page.on("pageerror", lambda error: faults.append(error.stack or str(error)))
        query = "&".join(filter(None, [query.lstrip("?"), "theme=dark" if dark else ""]))
        page.goto(f"{server}?{query}" if query else server)
        wait_until_settled(page)
        return page

    yield open_page
    for context in contexts:
        context.close()
    assert not faults


@pytest.fixture
def page(visit):
    return visit()


@pytest.fixture
def axe():
    def serious_violations(page):
        return [
            f"{violation['id']}: {node['html'][:200]} {node['failureSummary']}"
            for violation in Axe().run(page).response["violations"]
            if violation["impact"] in ("serious", "critical")
            for node in violation["nodes"]
        ]

    return serious_violations
