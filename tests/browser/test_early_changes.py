"""The server may change a component that the browser has made, but has not yet drawn."""

from playwright.sync_api import expect

from epicore.ui.state import TABS
from tests.browser.driving import open_tab

# That gap lasts for as long as a neighbour's script takes to load. This puts a change into it every time.
SHOW_AND_HIDE_BEFORE_DRAWING = """() => {
    const {LayoutDOM, LayoutDOMView} = Bokeh.require("models/layouts/layout_dom");
    const build = LayoutDOMView.prototype.build_child_views;
    window.changedEarly = new Set();
    LayoutDOMView.prototype.build_child_views = async function () {
        const made = await build.call(this);
        for (const {model} of made) {
            const kind = [model.type, model.class_name, model.visible].join();
            if (changedEarly.has(kind)) continue;  // Each change lays out the whole page.
            changedEarly.add(kind);
            model.setv({visible: !model.visible}, {sync: false});
            model.setv({visible: !model.visible}, {sync: false});
        }
        return made;
    };
}"""


def test_anything_can_be_shown_before_it_is_drawn(visit):
    """An error in the browser fails the visit."""
    page = visit("tab=lessons&nodes=100&runs=16")
    page.evaluate(SHOW_AND_HIDE_BEFORE_DRAWING)
    for name in TABS.values():
        open_tab(page, name)
    open_tab(page, "Tree")
    expect(page.get_by_text("A first case infects")).to_be_visible()
    assert page.evaluate("changedEarly.size") > 10
