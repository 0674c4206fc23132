"""Light and dark, for plots. assets/styles/page.css gives the same colours to everything else."""

import functools
import weakref
from typing import Any, NamedTuple

import panel as pn
from bokeh.themes import Theme

from epicore.ui.state import Store

FONT = "Roboto, system-ui, sans-serif"


class Palette(NamedTuple):
    text: str
    muted: str
    grid: str
    surface: str
    background: str
    accent: str


def palette(dark: bool) -> Palette:
    if dark:
        return Palette("#e9eef4", "#a9b5c3", "#313b48", "#1a212b", "#10151c", "#7dbcf5")
    return Palette("#17212d", "#515e6e", "#dde3ea", "#ffffff", "#f2f5f8", "#0b62a8")


@functools.cache
def plot_styles(dark: bool) -> dict[str, dict[str, Any]]:
    colours = palette(dark)

    def lettering(part: str, size: int, colour: str = colours.text) -> dict[str, str]:
        looks = {"color": colour, "font": FONT, "font_size": f"{size}px", "font_style": "normal"}
        return {f"{part}text_{name}": value for name, value in looks.items()}

    ticks = {"axis_line_color": colours.muted, "major_tick_line_color": colours.muted, "minor_tick_line_color": None}
    box = {"background_fill_color": colours.surface, **lettering("title_", 15)}
    fills = {"background_fill_color": None, "border_fill_color": None}
    return {
        "Plot": {**fills, "outline_line_color": None},
        "Axis": {**ticks, **lettering("axis_label_", 16), **lettering("major_label_", 15, colours.muted)},
        "Grid": {"grid_line_color": colours.grid},
        "Legend": {**box, "background_fill_alpha": 0.8, "border_line_color": None, **lettering("label_", 15)},
        "BaseColorBar": {**box, **lettering("major_label_", 14, colours.muted)},
        "Title": lettering("", 17),
    }


@functools.cache
def bokeh_theme(dark: bool) -> Theme:
    return Theme(json={"attrs": plot_styles(dark)})


def themed(store: Store, figure: Any) -> Any:
    """`figure`, with its axes and legends in the page's colours from now on."""

    held = weakref.ref(figure)  # The store outlives the plots that later ones replace.

    def paint(*_: Any) -> None:
        if (plot := held()) is None:
            return
        parts = (plot, plot.title, *plot.center, *plot.left, *plot.right, *plot.above, *plot.below)
        for part in parts:
            for kind in type(part).__mro__:
                if styles := plot_styles(store.dark).get(kind.__name__):
                    part.update(**styles)

    paint()
    store.param.watch(paint, "dark")
    return figure


@functools.cache
def plot_renderer() -> Any:
    """Importing HoloViews takes seconds, so a server asks for this before its first visitor does."""
    import holoviews

    return holoviews.renderer("bokeh").instance(webgl=False)  # Without a graphics card, WebGL is the slower way.


def plot_pane(store: Store, plot: Any = None, **params: Any) -> pn.pane.HoloViews:
    """A pane for HoloViews plots in the page's colours."""
    defaults = {"sizing_mode": "stretch_width", "margin": 0, "linked_axes": False, "renderer": plot_renderer()}
    pane = pn.pane.HoloViews(plot, theme=bokeh_theme(store.dark), **{**defaults, **params})

    def repaint(event: Any) -> None:
        pane.theme = bokeh_theme(event.new)
        pane.param.trigger("object")

    store.param.watch(repaint, "dark")
    return pane


def push(pane: Any) -> None:
    """Send changes made directly to a pane's Bokeh models. A server does that by itself; a notebook does not."""
    if pn.state.curdoc is None or pn.state.curdoc.session_context is None:
        pn.io.push_notebook(pane)
