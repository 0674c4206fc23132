"""One HoloViews element on matplotlib axes, in the looks that it has for Bokeh."""

from typing import Any

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.colors import is_color_like

from epicore.plots.charts import hv
from epicore.plots.plain import COLOUR_MAP, PALETTE
from ._canvas import plain

_POINTS_PER_PIXEL = 0.75
_DASHES = {"solid": (), "dashed": (6, 6), "dotted": (2, 4), "dotdash": (2, 4, 6, 4), "dashdot": (6, 4, 2, 4)}
_MARKERS = {
    "square": "s",
    "triangle": "^",
    "inverted_triangle": "v",
    "diamond": "D",
    "x": "x",
    "cross": "+",
    "star": "*",
}


def options_of(plot: Any, group: str) -> dict[str, Any]:
    return dict(hv.Store.lookup_options("bokeh", plot, group).kwargs)


def draw(axes: Any, element: Any, number: int, scale: float = 1) -> Any:
    """Draw the element that is `number` in its overlay, and return what stands for it in a legend.

    `scale` thins its lines and shrinks its dots.
    """
    points = scale * _POINTS_PER_PIXEL
    style = options_of(element, "style")

    def colour(*keys: str) -> Any:
        return next((style[key] for key in keys if is_color_like(style.get(key))), PALETTE[number % len(PALETTE)])

    width = style.get("line_width", 1.5) * points
    dash = style.get("line_dash", "solid")
    lengths = _DASHES.get(dash, dash.split()) if isinstance(dash, str) else dash
    pattern = [float(length) * points / (width or 1) for length in lengths]
    shared = {"alpha": style.get("alpha"), "zorder": 2 + number / 1000}
    line = {"color": colour("line_color", "color"), "linewidth": width, "linestyle": (0, pattern or None), **shared}
    fill = {"facecolor": colour("fill_color", "color"), "linewidth": 0, **shared}

    if isinstance(element, hv.VLine | hv.HLine):
        return (axes.axvline if isinstance(element, hv.VLine) else axes.axhline)(element.data, **line)
    if isinstance(element, hv.VSpan | hv.HSpan):
        return (axes.axvspan if isinstance(element, hv.VSpan) else axes.axhspan)(*element.data, **fill)
    if isinstance(element, hv.Text):
        axes.text(element.x, element.y, plain(element.text), ha=element.halign, va=element.valign, size="small")
        return None
    if isinstance(element, hv.QuadMesh):
        edges = (element.interface.coords(element, side, edges=True, ordered=True) for side in element.kdims)
        mesh = axes.pcolormesh(*edges, element.dimension_values(2, flat=False), cmap=style.get("cmap", COLOUR_MAP))
        axes.figure.colorbar(mesh, ax=axes, label=plain(element.vdims[0].pprint_label)).outline.set_visible(False)
        return None
    if isinstance(element, hv.Rectangles):
        left, bottom, right, top = map(element.dimension_values, range(4))
        return axes.bar(left, top - bottom, right - left, bottom, align="edge", **fill)
    if isinstance(element, hv.Histogram):
        return axes.stairs(element.dimension_values(1), element.edges, fill=True, **fill)

    kinds = hv.Curve | hv.Scatter | hv.Points | hv.Area | hv.ErrorBars | hv.Segments
    if not isinstance(element, kinds):
        raise ValueError(f"a {type(element).__name__} cannot be saved here; use holoviews.save for this plot")
    x, y, *rest = (element.dimension_values(dimension) for dimension in element.dimensions())
    if x.dtype.kind in "OU":
        x = np.array([plain(name) for name in x])
    if isinstance(element, hv.Area):
        return axes.fill_between(x, y, rest[0] if rest else 0, **fill)
    if isinstance(element, hv.ErrorBars):
        return axes.vlines(x, y - rest[0], y + rest[min(len(rest), 2) - 1], **line)
    if isinstance(element, hv.Segments):
        ends = np.column_stack([x, y, *rest[:2]]).reshape(-1, 2, 2)
        return axes.add_collection(LineCollection(ends.tolist(), **line))
    if isinstance(element, hv.Curve):
        steps = options_of(element, "plot").get("interpolation", "linear").replace("linear", "default")
        return axes.plot(x, y, drawstyle=steps, **line)[0]
    return axes.plot(
        x,
        y,
        linestyle="none",
        marker=_MARKERS.get(style.get("marker", ""), "o"),
        markersize=style.get("size", 6) * points,
        markeredgewidth=scale,
        markerfacecolor="none" if style.get("fill_alpha") == 0 else fill["facecolor"],
        markeredgecolor=line["color"],
        **shared,
    )[0]
