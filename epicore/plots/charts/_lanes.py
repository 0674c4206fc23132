"""A strip above the curves, with a named lane for each intervention."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from epicore.plots.plain import literal
from ._style import hv, styled

_COLOUR = "#8877dd"
_HEIGHT, _MOST_HEIGHT = 0.13, 0.8  # Of a lane and of all, where the curves have 1.
_BAR = 0.3  # The part of a lane that its bar takes. Its name is above that.


class Lane(NamedTuple):
    name: str
    times: np.ndarray
    shares: np.ndarray  # How far the bar is filled at each.


class AxisEnd(NamedTuple):
    """A HoloViews hook, which ends the vertical axis and its grid below the strip."""

    low: float
    high: float

    def __call__(self, plot: Any, _: Any) -> None:
        plot.state.yaxis.bounds = plot.state.ygrid.bounds = tuple(self)


def in_lanes(
    lanes: Sequence[Lane], left: float, y_range: tuple[float, float], *, log: bool = False
) -> tuple[list[Any], dict[str, Any]]:
    """The layers, and the options of a frame with room for them above `y_range`."""
    if not lanes:
        return [], {"ylim": y_range}
    (low, high), height, layers = y_range, min(_HEIGHT, _MOST_HEIGHT / len(lanes)), []

    def up(places: Any) -> Any:
        share = 1.02 + places * height
        return low * (high / low) ** share if log else low + (high - low) * share

    for row, (name, times, shares) in zip(reversed(range(len(lanes))), lanes, strict=True):
        bar = hv.Area((times, up(row + _BAR * shares), up(row + 0.0 * shares)), "step", ["nodes", "base"], label=name)
        words = hv.Text(left, up(row + _BAR), literal(f" {name}"), halign="left", valign="bottom", fontsize=10)
        layers += [styled(bar, color=_COLOUR, alpha=0.7, show_legend=False), styled(words, text_color="#6657b8")]
    return layers, {"ylim": (low, up(len(lanes))), "hooks": [AxisEnd(low, high)]}
