"""HoloViews, ready to draw with Bokeh, and the calls that give every plot the same looks."""

import sys
import threading
from collections.abc import Sequence
from typing import Any

import holoviews as hv
import numpy as np
from bokeh.models import DatetimeAxis

from epicore.plots.plain import GREY, literal

_NUMBERING = threading.RLock()  # HoloViews numbers each object's options in one table, with no lock of its own.
_FILLED = (hv.Area, hv.VSpan, hv.Histogram)


def _load_bokeh() -> None:
    if "bokeh" in hv.Store.loaded_backends() and hv.extension._loaded:
        return
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    if hasattr(shell, "kernel") and threading.current_thread() is threading.main_thread():
        hv.extension("bokeh", inline=True, logo=False)  # Inline, so that a notebook works offline.
    else:
        __import__("holoviews.plotting.bokeh")


_load_bokeh()


def styled(
    element: Any,
    *,
    color: str | None = None,
    dash: Any = None,
    width: float | None = None,
    alpha: float | None = None,
    size: float | None = None,
    marker: str | None = None,
    **bokeh_options: Any,
) -> Any:
    """One element in these looks. It is in the legend if it has a label."""
    options = {"color": color, "line_dash": dash, "line_width": width, "alpha": alpha, "size": size, "marker": marker}
    if isinstance(element, hv.ErrorBars):
        options |= {"lower_head": None, "upper_head": None}
    options = {key: value for key, value in options.items() if value is not None or key.endswith("_head")}
    if isinstance(element, _FILLED) and width is None:
        options["line_alpha"] = 0
    with _NUMBERING:
        if literal(element.label) != element.label:
            element = element.relabel(literal(element.label))
        return element.opts(backend="bokeh", **{"show_legend": bool(element.label), **options, **bokeh_options})


def framed(
    plot: Any,
    *,
    xlabel: str,
    ylabel: str,
    title: str = "",
    logx: bool = False,
    logy: bool = False,
    **bokeh_options: Any,
) -> Any:
    """An element or overlay with its axes named, at the width of whatever holds it."""
    _load_bokeh()  # In a notebook, a worker thread may have been the first to import this module.
    options = {
        "xlabel": literal(xlabel),
        "ylabel": literal(ylabel),
        "title": literal(title).replace("{", "{{").replace("}", "}}"),  # HoloViews formats a title.
        "logx": logx,
        "logy": logy,
        "responsive": True,
        "height": 420,
        "show_grid": True,
        "toolbar": "above",
        "active_tools": [],
        "shared_axes": False,
        "hooks": [_finish, *bokeh_options.pop("hooks", ())],
        "fontsize": {"labels": "15px", "ticks": "13px", "legend": "13px", "title": "16px"},
    }
    if isinstance(plot, hv.Overlay):
        options |= {"legend_position": "bottom", "legend_cols": 2}
    with _NUMBERING:
        return plot.opts(backend="bokeh", **options | bokeh_options)


def legend_key(label: str, color: str = GREY, **looks: Any) -> Any:
    """A line that shows only in the legend."""
    return styled(hv.Curve(([np.nan], [np.nan]), label=label), color=color, **looks)


def side_by_side(panels: Sequence[Any], across: int = 2) -> Any:
    return hv.Layout(panels).cols(across).opts(backend="bokeh", shared_axes=False, sizing_mode="stretch_width")


def _finish(plot: Any, _: Any) -> None:
    figure = plot.state
    figure.toolbar.logo = None  # It is a link to another site.
    figure.axis.axis_label_text_font_style = "normal"
    for axis in figure.select(DatetimeAxis):  # Bokeh's own "3/04" is read two ways.
        axis.formatter.update(days="%-d %b", months="%b %Y")
    for legend in figure.legend:
        legend.update(border_line_color=None, margin=0, padding=4, spacing=8, location="center")
