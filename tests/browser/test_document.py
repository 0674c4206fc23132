"""After random edits, a reload, a restart, undo and redo, or another browser all give the same page."""

import random
import re
from urllib.parse import urlsplit

from playwright.sync_api import expect

from tests.browser.driving import PATIENCE, choose, drawn_lines, drop, enter, open_pane, shows_nodes, wait_until_idle
from tests.cli.visiting import serving

WARD = b"source,target\n" + b"".join(b"p%d,p%d\n" % (node, node // by) for node in range(1, 30) for by in (2, 3, 5))
# Every control in sight, with its value.
CONTROLS = """(controls) => controls
    .filter((each) => each.checkVisibility() && !["range", "file"].includes(each.type))
    .map((each) => [each.labels[0]?.textContent, each.type === "checkbox" ? each.checked : each.value])"""


def tick(page, name):
    if name == "Well mixed" and not page.get_by_role("checkbox", name=name).is_visible():
        open_pane(page, "Theory")
    page.get_by_role("switch", name=name).or_(page.get_by_role("checkbox", name=name)).first.click()


EDITS = [
    lambda page, draw: choose(page, "Model", draw.choice(["SIR", "SIS", "Influenza (illustrative)", "Your own"])),
    lambda page, draw: choose(page, "Network", draw.choice(["Barabási–Albert", "Erdős–Rényi", "Les Misérables"])),
    lambda page, draw: page.get_by_role("combobox", name="Layout", exact=True).select_option(
        draw.choice(["ring", "degree"])
    ),
    lambda page, draw: tick(page, draw.choice(["Log axis", "New cases", "Outbreaks only, aligned", "Well mixed"])),
    lambda page, draw: (
        page.get_by_role("button", name="Pin to compare").or_(page.get_by_role("button", name="Pin as A")).click()
    ),
    lambda page, draw: page.get_by_role("button", name="Animate another run").click(),
    lambda page, draw: set_pace(page, draw),
]


def set_pace(page, draw):
    by_r0 = page.get_by_role("spinbutton", name="Reproduction number R₀", exact=True).is_visible()
    enter(
        page,
        *(
            ("Reproduction number R₀", draw.randint(12, 20) / 10)
            if by_r0
            else ("Transmission λ", draw.randint(5, 30) / 100)
        ),
    )


def edit(page, draw, count):
    for change in draw.choices(EDITS, k=count):
        change(page, draw)
        settle(page)


def settle(page):
    page.wait_for_timeout(300)  # Some controls send no word that they wait.
    wait_until_idle(page)


def seen(page):
    settle(page)
    open_pane(page, "Theory")  # Undo leaves the open pane alone.
    settle(page)
    return urlsplit(page.url).query, drawn_lines(page), page.locator("input, select").evaluate_all(CONTROLS)


def new_page(browser, address):
    context = browser.new_context(reduced_motion="reduce", viewport={"width": 1400, "height": 900})
    context.set_default_timeout(PATIENCE)
    (page := context.new_page()).goto(address)
    wait_until_idle(page)
    return page


def comes_back(page):
    expect(page.get_by_text("Reconnecting")).to_have_count(0)
    settle(page)


def test_the_page_is_the_same_however_it_is_brought_back(browser, tmp_path):
    draw = random.Random(1)
    with serving(tmp_path / "first.log") as (address, _):
        page = new_page(browser, f"{address}?nodes=100&runs=16&initial_nodes=[3,90]")
        edit(page, draw, 6)
        before = seen(page)
        edit(page, draw, 1)
        if (after := seen(page)) != before:
            for keys, expected in (("Control+z", before), ("Control+Shift+z", after)):
                page.keyboard.press(keys)
                assert seen(page) == expected
        page.reload()
        assert seen(page) == after
        edit(page, draw, 4)
        before = seen(page)
        other = new_page(browser, page.url)
        assert seen(other) == before
    expect(page.get_by_text("Reconnecting")).to_be_visible()
    with serving(tmp_path / "second.log", "--port", str(urlsplit(address).port)):
        for each in (page, other):
            comes_back(each)
            assert seen(each) == before
            choose(each, "Network", "Barabási–Albert")  # What was set aside is there too.
            assert sorted(json_field(each, "initial_nodes")) == [3, 90]
            each.context.close()


def json_field(page, key):
    return page.evaluate(f"JSON.parse(new URLSearchParams(location.search).get('{key}'))")


def test_whatever_is_changed_without_a_server_is_changed_when_it_is_back(browser, tmp_path):
    with serving(tmp_path / "first.log") as (address, _):
        page = new_page(browser, f"{address}?nodes=100&runs=16")
        drop(page, "ward.csv", WARD)
        shows_nodes(page, 30)
        page.goto(page.url.replace("initial=5", 'initial_nodes=["p7"]'))
        drop(page, "ward.csv", WARD)
        shows_nodes(page, 30)
        choose(page, "Network", "Erdős–Rényi")
        assert "p7" not in page.url
        page.locator("summary", has_text="More settings").click()
        expect(page.get_by_role("switch", name="Set R₀ in place of λ")).to_be_visible()
    expect(page.get_by_text("Reconnecting")).to_be_visible()
    page.get_by_role("combobox", name="Model", exact=True).select_option(label="SEIR")
    for name in ("Set R₀ in place of λ", "Log axis", "Well mixed"):
        tick(page, name)
    page.get_by_role("button", name="Vaccinate", exact=True).click()

    with serving(tmp_path / "second.log", "--port", str(urlsplit(address).port)):
        comes_back(page)
        for field in ("model=SEIR", "r0=2", "curves.log=true", "well_mixed", "animation.tool=vaccinate"):
            expect(page).to_have_url(re.compile(re.escape(field)))
        choose(page, "Network", "ward.csv")
        assert json_field(page, "initial_nodes") == ["p7"]
        expect(page.locator(".notices .fault")).to_have_count(0)
        page.context.close()
