"""Plots as matplotlib figures, and as PDF, SVG and PNG files, with no browser.

Bokeh exports only through a browser, and HoloViews' own matplotlib backend goes through pyplot. So the elements are
drawn here, with the options that they have for Bokeh.
"""

import io
import math
import textwrap
from pathlib import Path
from typing import Any

import param
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter
from matplotlib.transforms import offset_copy

from epicore._base import AnyPath, check, declare, refuse_existing, shown, unknown, write_file
from epicore.plots.charts import AxisEnd, hv
from ._canvas import blank_figure, house_style, plain
from ._drawing import draw, options_of

_MM_PER_INCH = 25.4
_INCHES = (6.4, 4.0)  # Of a panel on a screen.
_WIDTHS = {"column": 85, "page": 175}
_NARROWEST_PANEL = 70
_LETTERS_PER_INCH = 106  # At a size of one point. matplotlib's own wrapping would read dollar signs as a formula.
_NO_DATE: Any = {"pdf": {"CreationDate": None}, "svg": {"Date": None}, "png": {}}
_LENGTH = declare(param.Number, None, "", "", noun="a length in millimetres", bounds=(40, 1000), allow_None=True)
_DPI = declare(param.Integer, 300, "", "", bounds=(30, 1200))


def save(
    plot: Any,
    path: AnyPath,
    *,
    width: float | str | None = None,
    height: float | None = None,
    dpi: int = 300,
    overwrite: bool = False,
) -> Path:
    """Write a plot to a file, and return the file's path.

    `plot` is any of epicore's plots, or a matplotlib figure. `path` ends in .pdf, .svg or .png. `width` and `height`
    are as in `figure`. `dpi` is a PNG's dots per inch. A file that exists is replaced only if `overwrite` is set.

    It draws with matplotlib, and needs no browser. Of a plot's options it follows titles, labels, limits, scales,
    colours and line styles.
    """
    refuse_existing([path], overwrite=overwrite)
    kind = Path(path).suffix.lower().removeprefix(".")
    return write_file(path, render(plot, kind, width, height, check("dpi", _DPI, dpi)), overwrite=overwrite)


def render(plot: Any, kind: str, width: Any = None, height: Any = None, dpi: int = 300) -> bytes:
    if kind not in _NO_DATE:
        raise ValueError(f"a plot is saved as .pdf, .svg or .png; got {shown(kind)}")
    if isinstance(plot, Figure) and (width is not None or height is not None):
        raise ValueError("a matplotlib figure has its size already; give width and height to plots.figure")
    with house_style():
        made = plot if isinstance(plot, Figure) else figure(plot, width=width, height=height)
        made.savefig(stream := io.BytesIO(), format=kind, dpi=dpi, metadata=_NO_DATE[kind])
    return stream.getvalue()


def figure(plot: Any, *, width: float | str | None = None, height: float | None = None) -> Figure:
    """A plot as a matplotlib figure, to change further and then `save`.

    `plot` is any of epicore's plots. `width` is in millimetres, or is "column" (85) or "page" (175); the lettering is
    then 7 to 9 points at that size, and panels are stacked if they would be under 70 mm wide. Unset, the size suits a
    screen. `height` is in millimetres, legend included; unset, it follows from the width.
    """
    if not isinstance(plot, hv.Element | hv.Overlay | hv.Layout):
        raise ValueError(
            f"this draws and saves a plot, such as runs.plot() or one from epicore.plots; got {shown(plot)}"
        )
    if isinstance(width, str) and width not in _WIDTHS:
        raise unknown("width", width, _WIDTHS)
    wide = check("width", _LENGTH, _WIDTHS[width] if isinstance(width, str) else width)
    high = check("height", _LENGTH, height)
    panels = list(plot) if isinstance(plot, hv.Layout) else [plot]
    across = min(len(panels), plot._max_cols if isinstance(plot, hv.Layout) else 1)
    inches, points = _INCHES, 10
    if wide:
        across = min(across, max(1, int(wide // _NARROWEST_PANEL)))
        inches, points = (wide / across / _MM_PER_INCH, min(0.7 * wide / across, 85) / _MM_PER_INCH), 8
    down, letters = math.ceil(len(panels) / across), int(_LETTERS_PER_INCH * inches[0] / points)
    with house_style(points):
        made = blank_figure(layout="constrained")
        places = (made.add_subplot(down, across, number + 1) for number in range(len(panels)))
        rows = max(_panel(axes, panel, points, letters) for axes, panel in zip(places, panels, strict=True))
        made.set_size_inches(
            inches[0] * across, high / _MM_PER_INCH if high else (inches[1] + points * rows / 46) * down
        )
    return made


def _wrapped(text: object, letters: int) -> str:
    text = plain(text)
    parts = text.replace(" (", "\n(", 1).split("\n")  # A remark in brackets is the best place to break.
    return text if len(text) <= letters else "\n".join(textwrap.fill(part, letters) for part in parts)


def _panel(axes: Any, plot: Any, points: float, letters: int) -> int:
    """Draw one panel, with room for so many `letters` across, and return the lines of text in its legend."""
    elements = plot.traverse(specs=[hv.Element])
    frame: dict[str, Any] = {}
    for part in (*reversed(elements), plot):
        frame |= options_of(part, "plot")
    sides = {"x": axes.xaxis, "y": axes.yaxis}
    for side in sides:
        if frame.get(f"log{side}"):
            axes.set(**{f"{side}scale": "log"})
    legend: dict[str, Any] = {}
    for number, element in enumerate(elements):
        artist, label = draw(axes, element, number, (points / 10) ** 2), element.label
        if label and artist is not None and options_of(element, "plot").get("show_legend", True):
            legend[plain(label)] = (*legend.get(plain(label), ()), artist)

    names = [dimension.pprint_label for dimension in elements[0].dimensions()] if elements else []
    for (side, axis), name in zip(sides.items(), [*names, "", ""], strict=False):
        axis.set_label_text(_wrapped(frame.get(f"{side}label") or name, int(letters * (1 if side == "x" else 0.7))))
        axis.set_tick_params(which="both", labelsize=0.9 * points if points < 10 else points)
        if limits := frame.get(f"{side}lim"):
            axes.set(**{f"{side}lim": [None if end is None or math.isnan(end) else end for end in limits]})
        if frame.get(f"log{side}"):
            low, high = axis.get_view_interval()
            axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 300 * low else (1,)))
            axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
            axis.set_minor_formatter(NullFormatter())
        if isinstance(ticks := frame.get(f"{side}ticks"), list | tuple) and ticks:
            pairs = [tick if isinstance(tick, tuple) else (tick, f"{tick:g}") for tick in ticks]
            axis.set_ticks([place for place, _ in pairs], [plain(text) for _, text in pairs])
    for end in (hook for hook in frame.get("hooks", ()) if isinstance(hook, AxisEnd)):
        axes.spines["left"].set_bounds(*end)
        for minor in (False, True):
            axes.set_yticks([tick for tick in axes.get_yticks(minor=minor) if end.low <= tick <= end.high], minor=minor)
    if not frame.get("logx") and sum(len(tick.get_text()) for tick in axes.get_xticklabels()) > 0.88 * letters:
        axes.tick_params("x", labelrotation=30, labelrotation_mode="xtick")
    title = plain(frame.get("title", "")).replace("{{", "{").replace("}}", "}")
    axes.set_title(_wrapped(title, letters), loc="left")
    axes.yaxis.set_visible(frame.get("yaxis", "left") is not None)
    axes.grid(bool(frame.get("show_grid")))
    if not legend:
        return 0
    labels = [_wrapped(label, letters) for label in legend]
    across = max(1, min(len(legend), 4, int(1.25 * letters) // (max(map(len, legend)) + 6)))
    drop = points * (3.4 + 1.2 * axes.get_xlabel().count("\n"))
    below = offset_copy(axes.transAxes, axes.figure, y=-drop, units="points")
    place = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "bbox_transform": below}
    looks = {"frameon": False, "handlelength": 2.4, "columnspacing": 1.2}
    box = axes.legend(list(legend.values()), ["-"] * len(legend), ncols=across, **looks, **place)
    for text, label in zip(box.get_texts(), labels, strict=True):
        text.set_text(label)  # matplotlib would drop a label that starts with an underscore.
    return math.ceil(sum(label.count("\n") + 1 for label in labels) / across)
