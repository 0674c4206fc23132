"""Sobol indices as bars, the setting that matters most on top."""

from __future__ import annotations

from typing import Any

from epicore._base import pd
from epicore.plots.plain import GREY, PALETTE, literal
from epicore.scenario import Scenario
from epicore.studies import checked_indices, parse_measure, setting_label
from ._style import framed, hv, legend_key, styled

_BARS = {"total": ("With others (total)", PALETTE[0], 0.0), "first": ("Alone (first order)", PALETTE[1], -0.24)}
_HALF_BAR = 0.1


def sensitivity(indices: pd.DataFrame) -> Any:
    """Each setting's share of the variance, with 95% intervals, from the `indices` that `sensitivity` gives."""
    scenario = Scenario(**checked_indices(indices).attrs["scenario"])
    layers = []
    for place, (key, row) in enumerate(indices.sort_values("total").iterrows()):
        for index, (_, colour, offset) in _BARS.items():
            value, low, high = 100 * row[[index, f"{index}_low", f"{index}_high"]]
            middle = place + offset
            bar = hv.Rectangles([(0, middle - _HALF_BAR, value, middle + _HALF_BAR)])
            layers += [
                styled(bar, color=colour, alpha=0.75, width=0),
                styled(hv.Segments([(low, middle, high, middle)]), color=GREY, width=2.5),
            ]
        # Above its bars, since beside them a long name would leave no room on a phone.
        name = literal(f"{setting_label(scenario, str(key))}{_span(indices.attrs['ranges'][key])}")
        layers.append(styled(hv.Text(1, place + 0.28, name, halign="left", fontsize=11), color=GREY))
    layers += [legend_key(label, colour, width=8) for label, colour, _ in _BARS.values()]
    return framed(
        hv.Overlay(layers),
        title=scenario.clock.worded(parse_measure(indices.attrs["measure"]).name),
        xlabel="Share of the variance, %",
        ylabel="",
        xlim=(0, 101),
        ylim=(-0.5, len(indices) - 0.45),
        yaxis=None,
        height=170 + 80 * len(indices),
        toolbar=None,
        gridstyle={"ygrid_line_color": None},
    )


def _span(bounds: list[float] | None) -> str:
    return "" if bounds is None else f", {bounds[0]:g} to {bounds[1]:g}"
