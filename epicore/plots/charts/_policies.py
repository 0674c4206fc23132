"""Cases averted against cost, a point for each policy."""

import itertools
from typing import Any

import numpy as np

from epicore._base import shown
from epicore.plots.plain import GREY, PALETTE
from epicore.studies import PolicyComparison
from ._style import framed, hv, side_by_side, styled

_MARKERS = ("circle", "square", "triangle", "diamond", "inverted_triangle")


def policy_panels(comparison: PolicyComparison) -> list[Any]:
    """One for each unit of cost. A policy has the same mark in all."""
    table, panels = comparison.table, []
    looks = dict(zip(comparison.policies, zip(itertools.cycle(PALETTE), itertools.cycle(_MARKERS)), strict=False))
    reach = table[["averted", "averted_low", "averted_high"]].to_numpy()
    bottom, top = min(0, np.nanmin(reach)), max(1, np.nanmax(reach))
    for unit, rows in table.groupby("unit", sort=False):
        layers = [styled(hv.HLine(0), color=GREY, width=1)]
        for row in rows.itertuples():
            (colour, marker), name = looks[row.policy], row.policy if row.started else f"{row.policy} (never started)"
            x = [row.cost_low, row.cost_high, np.nan, row.cost, row.cost]
            y = [row.averted, row.averted, np.nan, row.averted_low, row.averted_high]
            point = hv.Scatter([(row.cost, row.averted)], "cost", "averted", label=name)
            layers.append(styled(hv.Curve((x, y), "cost", "averted"), color=colour, width=2))
            layers.append(styled(point, color=colour, marker=marker, size=12, tools=["hover"]))
        right = max(1, np.nanmax(rows[["cost", "cost_high"]].to_numpy()))
        limits: dict[str, Any] = {"xlim": (-0.03 * right, 1.08 * right), "ylim": (bottom - 0.05 * top, 1.08 * top)}
        ylabel = f"Cases averted, of {comparison.baseline:,.{0 if comparison.baseline >= 100 else 1}f}"
        panels.append(framed(hv.Overlay(layers), xlabel=f"Cost: {unit}", ylabel=ylabel, **limits))
    return panels


def policies(comparison: PolicyComparison) -> Any:
    """The `comparison` that `compare_policies` gave, with 95% intervals. Higher and further left is better."""
    if not isinstance(comparison, PolicyComparison):
        raise ValueError(f"policies plots the result of compare_policies; got {shown(comparison)}")
    panels = policy_panels(comparison)
    return side_by_side(panels) if len(panels) > 1 else panels[0]
