import re

import pytest
from playwright.sync_api import expect

import epicore as ec
from epicore.model import STATES
from tests.browser.driving import drawn_lines, open_pane, scenario_of, wait_until_settled

KARATE = "network=karate_club&initial=1&runs=16"
# Drags the scrubber over `steps`, and reads the legend and the curves' cursor at each.
SCRUB = """(root, steps) => steps.map((step) => {
    const scrubber = root.querySelector("input")
    scrubber.value = step
    scrubber.dispatchEvent(new Event("input"))
    const counts = [...root.querySelectorAll("[data-count]")]
    return Object.fromEntries(counts.map((count) => [count.dataset.count, +count.textContent.replaceAll(",", "")]))
})"""
COLOURS_AT_NODES = """async ({player: {camera, controls}}) => {
    await new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))
    const {width, height} = controls.nodes
    const [{data}, ratio] = [controls.nodes.getContext("2d").getImageData(0, 0, width, height), width / camera.width]
    return [...camera.x].map((x, node) => {
        const start = 4 * (Math.floor(camera.y[node] * ratio) * width + Math.floor(x * ratio))
        const [red, green, blue] = data.slice(start, start + 3)
        return "#" + ((red << 16) | (green << 8) | blue).toString(16).padStart(6, "0").toUpperCase()
    })
}"""


def player_of(page, which=0):
    (player := page.locator(".outbreak[data-steps]").nth(which)).wait_for()
    return player


def place_of(player, node):
    return player.evaluate("({player: {camera}}, node) => ({x: camera.x[node], y: camera.y[node]})", node)


def click(player, node):
    player.get_by_role("application").click(position=place_of(player, node))


def test_it_plays_unasked_and_moves_the_cursor_without_the_server(page):
    player = player_of(page)
    page.evaluate("() => { window.changes = 0; Bokeh.documents[0].on_change((event) => (changes += event.sync)) }")
    expect(player).to_have_attribute("data-playing", "true")
    expect(player).not_to_have_attribute("data-step", player.get_attribute("data-step"))
    page.evaluate("changes = 0")
    for _ in range(3):
        expect(player).not_to_have_attribute("data-step", player.get_attribute("data-step"))
    assert page.evaluate("changes") == 0

    player.get_by_role("button", name="Pause").click()
    player.get_by_role("slider", name="Step").fill("7")
    player.get_by_role("button", name="Step forward").click()
    expect(player).to_have_attribute("data-step", "8")
    expect(page.locator(".curves")).to_have_attribute("data-cursor", "8")
    player.get_by_role("button", name="Step back").click()
    expect(player).to_have_attribute("data-step", "7")


@pytest.mark.parametrize(
    "query",
    [
        "",
        "curves.hidden=[]&model=SEIRS&steps=60&vaccinated_fraction=0.01",
        "curves.hidden=[]&model=SIS&same_step_recovery=true&transmission=0.2&steps=30",
    ],
)
def test_its_counts_are_the_thin_lines_at_every_step_forwards_and_back(visit, query):
    page = visit(query, reduced_motion=True)
    player = player_of(page)
    expect(player).to_have_attribute("data-playing", "false")
    expect(player).to_have_attribute("data-step", "0")
    steps = list(range(int(player.get_attribute("data-steps")) + 1))
    counts = player.evaluate(SCRUB, steps + steps[::-1])
    thin = {name[0]: values for name, (_, values) in drawn_lines(page).items() if name.endswith("animated run")}
    assert max(thin["I"]) > 20
    for state, values in thin.items():
        assert [count[state] for count in counts] == [values[step] for step in steps + steps[::-1]]


def test_nodes_are_painted_in_their_states_colours_and_a_click_changes_the_start(visit):
    page = visit(KARATE, reduced_motion=True)
    player = player_of(page)
    click(player, 33)
    expect(page).to_have_url(re.compile("initial_nodes"))
    player.get_by_role("button", name="Vaccinate").click()
    click(player, 0)
    expect(player.locator('[data-count="V"]')).to_have_text("1")
    expect(page).to_have_url(re.compile("vaccinated"))
    assert (scenario_of(page).initial_nodes, scenario_of(page).vaccinated) == ((33,), (0,))
    page.mouse.move(0, 0)
    assert player.evaluate(COLOURS_AT_NODES) == [STATES[state].colour for state in "V" + "S" * 32 + "I"]
    player.get_by_role("button", name="Clear").click()
    expect(player.locator('[data-count="V"]')).to_have_count(0)


def test_keyboard_zoom_and_pan(visit):
    page = visit(KARATE, reduced_motion=True)
    player = player_of(page)
    picture = player.get_by_role("application")
    picture.press("ArrowRight")
    expect(player.locator(".tip")).to_contain_text(re.compile("Node 33.*degree 17"))
    picture.press("ArrowDown")
    expect(player.locator(".tip")).not_to_contain_text("Node 33")
    node = int(player.locator(".tip b").inner_text().split()[1])
    assert place_of(player, node)["y"] > place_of(player, 33)["y"]
    picture.press("Enter")
    expect(page).to_have_url(re.compile("initial_nodes"))
    assert scenario_of(page).initial_nodes == (node,)

    def apart():
        return place_of(player, 0)["x"] - place_of(player, 33)["x"]

    before = apart()
    picture.hover()
    page.mouse.wheel(0, -400)
    expect(player).to_have_class(re.compile("zoomed"))
    assert apart() / before > 1.5
    start, box = place_of(player, 0), picture.bounding_box()
    page.mouse.down()
    page.mouse.move(box["x"] + box["width"] / 2 + 40, box["y"] + box["height"] / 2, steps=3)
    page.mouse.up()
    assert place_of(player, 0)["x"] - start["x"] == pytest.approx(40, abs=1)
    picture.press("0")
    assert apart() == pytest.approx(before)


def test_a_tap_on_a_phone(browser, server):
    with browser.new_context(viewport={"width": 390, "height": 800}, has_touch=True) as context:
        (page := context.new_page()).goto(f"{server}?{KARATE}")
        wait_until_settled(page)
        player = player_of(page)
        player.get_by_role("application").tap(position=place_of(player, 5))
        expect(player.locator(".tip")).to_contain_text("Node 5Infectious")
        assert player.evaluate("(root) => root.scrollWidth <= root.clientWidth && root.clientWidth < 390")


def test_labels_and_attributes_from_a_file_stay_text(visit):
    page = visit(reduced_motion=True)
    gml = 'graph [ node [ id 0 label "<img src=x>" ward "<b>A" ] '
    gml += 'node [ id 1 label "b" ward "B" ] edge [ source 0 target 1 ] ]'
    upload = {"name": "ward.gml", "mimeType": "text/plain", "buffer": gml.encode()}
    page.locator("input[type=file]").first.set_input_files(upload)
    expect(player := player_of(page)).to_have_attribute("data-nodes", "2")
    player.get_by_role("combobox", name="Colour by attribute").select_option("ward")
    expect(player.locator(".groups span")).to_have_text(["<b>A", "B"])
    player.get_by_role("combobox", name="Layout").select_option("ring")
    expect(player).to_have_attribute("data-layout", "ring")
    player.get_by_role("application").hover(position=place_of(player, 0))
    expect(player.locator(".tip")).to_have_text(re.compile("<img src=x>.* · degree 1 · <b>A"))
    expect(page).to_have_url(re.compile("layout=ring"))


def test_an_intervention_is_a_band_and_is_named_while_in_force(visit):
    masks = ec.Intervention("scale_transmission", factor=0.5, start=5, end=15, label="Masks")
    page = visit(ec.Scenario(nodes=200, model="SIS", steps=20, interventions=[masks]).to_query(), reduced_motion=True)
    player = player_of(page)
    expect(player.locator(".band")).to_have_attribute("style", "left: 25%; width: 50%;")
    for step, text in [(4, ""), (5, "Masks"), (14, "Masks"), (15, "")]:
        player.evaluate(SCRUB, [step])
        expect(player.locator(".interventions")).to_have_text(text)


def test_a_crowd_is_drawn_in_the_same_colours(visit):
    page = visit("network=lattice&nodes=4900&runs=2&transmission=0.15&initial=50", reduced_motion=True)
    player = player_of(page)
    (counts,) = player.evaluate(SCRUB, [player.get_attribute("data-steps")])
    colours = player.evaluate(COLOURS_AT_NODES)
    assert {state: colours.count(STATES[state].colour) for state in counts} == counts
    assert min(counts["S"], counts["R"]) > 50


def test_the_challenge_scores_the_clicked_doses(visit, axe):
    page = visit("challenge.board=karate_club&challenge.doses=2&nodes=100", reduced_motion=True)
    open_pane(page, "Challenge")
    player = player_of(page, 1)
    for node, left in [(0, 1), (33, 0)]:
        click(player, node)
        expect(page.get_by_text(f"{left} of 2 doses left")).to_be_visible()
    page.get_by_role("button", name="Release the outbreak").click()
    expect(page.get_by_role("heading", name=re.compile(r"Score: (9\d|1\d\d)"))).to_be_visible()
    expect(player).not_to_have_attribute("data-steps", "0")
    assert axe(page) == []


def test_the_tree_tab_draws_the_tree_and_its_measures(visit, axe):
    page = visit("tab=tree&nodes=200")
    expect(page.get_by_text("the one in the animation")).to_be_visible()
    expect(page.locator(".bk-Figure")).to_have_count(5)
    assert axe(page) == []
