"""A page that loses its server says so, and comes back with its experiment."""

import re
from urllib.parse import urlsplit

import pytest
from playwright.sync_api import expect

import epicore as ec
from epicore.ui.state._edits import OPENING
from tests.browser.driving import PATIENCE, assert_shows, choose, drawn_lines, drop, shows_nodes, wait_until_idle
from tests.cli.visiting import serving

# Keeps the page's socket in reach, and can swallow what it sends, as a network that has gone does.
TAP = """
    const send = WebSocket.prototype.send;
    window.swallowed = null;
    WebSocket.prototype.send = function (data) {
        window.socket = this;
        swallowed ? swallowed.push(data) : send.call(this, data);
    };
"""


@pytest.fixture
def page(browser):
    with browser.new_context(reduced_motion="reduce") as context:
        context.set_default_timeout(PATIENCE)
        context.add_init_script(TAP)
        yield context.new_page()


def type_transmission(page, value):
    (box := page.get_by_role("spinbutton", name="Transmission λ")).fill(str(value))
    box.press("Enter")


def dimming(page):
    return float(page.evaluate("getComputedStyle(document.body).getPropertyValue('--ec-freshness')") or 1)


def comes_back(page):
    expect(page.get_by_text("Reconnecting")).to_have_count(0)
    wait_until_idle(page)
    assert dimming(page) == 1


def test_a_silent_network_and_then_a_cut_socket_lose_no_edit(page, server):
    page.goto(f"{server}?nodes=200")
    wait_until_idle(page)
    page.evaluate("swallowed = []")
    type_transmission(page, 0.1)
    expect(silence := page.get_by_role("alert").filter(has_text="not answering")).to_be_visible()
    assert dimming(page) < 0.5
    page.evaluate("const held = swallowed; swallowed = null; held.forEach((data) => socket.send(data))")
    expect(silence).to_be_hidden()
    wait_until_idle(page)
    assert_shows(page, OPENING.replace(nodes=200, transmission=0.1))

    page.evaluate("socket.close()")
    expect(page.get_by_role("alert").filter(has_text="Reconnecting")).to_be_visible()
    comes_back(page)
    assert_shows(page, OPENING.replace(nodes=200, transmission=0.1))


def test_a_restart_brings_back_the_files_and_what_was_changed_meanwhile(page, tmp_path):
    edges = b"source,target\n" + b"".join(b"p%d,p%d\n" % (node, node // 2) for node in range(1, 30))
    (path := tmp_path / "ward.csv").write_bytes(edges)
    with serving(tmp_path / "first.log") as (address, _):
        page.goto(f"{address}?nodes=200")
        wait_until_idle(page)
        drop(page, "ward.csv", edges)
        shows_nodes(page, 30)
        drop(page, "rooms.csv", b"id,room\n" + b"".join(b"p%d,r%d\n" % (node, node % 2) for node in range(30)))
        choose(page, "Split by", "room")
        expect(page).to_have_url(re.compile("split_by=room"))
    expect(page.get_by_role("alert").filter(has_text="Reconnecting")).to_be_visible()
    assert dimming(page) < 0.5
    type_transmission(page, 0.3)

    with serving(tmp_path / "second.log", "--port", str(urlsplit(address).port)):
        comes_back(page)
        expect(page.locator(".chip")).to_have_text(["r0", "r1"])
        expected = ec.run(OPENING.replace(network=ec.read_network(path), transmission=0.3))["I"].mean(axis=0)
        shares = [values for _, values in drawn_lines(page).values()]
        assert [0.15 * (first + second) for first, second in zip(*shares, strict=True)] == pytest.approx(
            expected, abs=1e-4
        )
        expect(page.locator(".notices .fault")).to_have_count(0)
        page.goto("about:blank")
