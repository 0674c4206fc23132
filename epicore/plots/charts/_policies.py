"""What is averted against cost, a point for each policy."""

from __future__ import annotations

import itertools
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np

from epicore._base import pd, shown
from epicore.plots.plain import GREY, PALETTE
from epicore.studies import NO_POLICY, PolicyComparison
from ._style import framed, hv, side_by_side, styled

_MARKERS = ("circle", "square", "triangle", "diamond", "inverted_triangle")


def _panel(
    comparison: PolicyComparison, rows: pd.DataFrame, reach: pd.DataFrame, *under: Any, xlabel: str, ylabel: str
) -> Any:
    """Its height holds all the rows of `reach`. A policy has the same mark in every panel."""
    looks = dict(zip(comparison.policies, zip(itertools.cycle(PALETTE), itertools.cycle(_MARKERS)), strict=False))
    layers = [styled(hv.HLine(0), color=GREY, width=1), *under]
    for row in rows.itertuples():
        (colour, marker), name = looks[row.policy], row.policy if row.started else f"{row.policy} (never started)"
        x = [row.cost_low, row.cost_high, np.nan, row.cost, row.cost]
        y = [row.averted, row.averted, np.nan, row.averted_low, row.averted_high]
        point = hv.Scatter([(row.cost, row.averted)], "cost", "averted", label=name)
        layers.append(styled(hv.Curve((x, y), "cost", "averted"), color=colour, width=2))
        layers.append(styled(point, color=colour, marker=marker, size=12, tools=["hover"]))
    heights = reach[["averted", "averted_low", "averted_high"]].to_numpy()
    bottom, top = np.nanmin(heights, initial=0), np.nanmax(heights, initial=0)
    margin, right = (top - bottom) or 1, np.nanmax(rows[["cost", "cost_high"]].to_numpy(), initial=0) or 1
    limits: dict[str, Any] = {
        "xlim": (-0.03 * right, 1.08 * right),
        "ylim": (bottom - 0.05 * margin, top + 0.08 * margin),
    }
    return framed(hv.Overlay(layers), xlabel=xlabel, ylabel=ylabel, **limits)


def _averted_label(comparison: PolicyComparison, outcome: str | None, group: Hashable) -> str:
    name, baseline = comparison.name_of(outcome), comparison.baseline_of(outcome, group)
    whose = "" if group == "all" else f" ({comparison.question.by} {group})"
    digits = 0 if abs(baseline) >= 100 else 1 if abs(baseline) >= 1 else 3
    return f"{name}{whose}{' ' if name == 'Cases' else ': '}averted, of {baseline:,.{digits}f}"


def policy_panels(comparison: PolicyComparison, outcome: str | None = None, group: Hashable = "all") -> list[Any]:
    """One for each unit of cost."""
    table, ylabel = comparison.table_of(outcome, group), _averted_label(comparison, outcome, group)
    return [
        _panel(comparison, rows, table, xlabel=f"Cost: {unit}", ylabel=ylabel)
        for unit, rows in table.groupby("unit", sort=False)
    ]


def policies(
    comparison: PolicyComparison,
    outcome: str | None = None,
    group: Hashable = "all",
    *,
    prices: Mapping[str, float] | None = None,
) -> Any:
    """The `comparison` that `compare_policies` gave, with 95% intervals. Higher and further left is better.

    `outcome`, `group` and `prices` are as in its own `plot`.
    """
    if not isinstance(comparison, PolicyComparison):
        raise ValueError(f"policies plots the result of compare_policies; got {shown(comparison)}")
    if prices is None:
        panels = policy_panels(comparison, outcome, group)
        return side_by_side(panels) if len(panels) > 1 else panels[0]
    table = comparison.worth(prices, outcome, group)
    best = table[table["worth_having"]]
    line = styled(
        hv.Curve((best["cost"], best["averted"]), "cost", "averted", label="Worth having"), color=GREY, width=2
    )
    rows = table.drop(NO_POLICY).join(comparison.table.groupby("policy")["started"].first()).reset_index()
    ylabel = _averted_label(comparison, outcome, group)
    return _panel(comparison, rows, rows, line, xlabel=f"Cost at these prices, over {comparison.span}", ylabel=ylabel)
