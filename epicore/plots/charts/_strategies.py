"""Cases averted against doses, a line for each strategy."""

from typing import Any

from epicore._base import shown
from epicore.plots.plain import GREY, PALETTE
from epicore.studies import CUT_LINKS, NAMES, Comparison
from ._style import framed, hv, styled

# Ten lines are more than colour alone can tell apart.
LOOKS = {
    "random": (GREY, "dashed", "circle"),
    "acquaintance": (PALETTE[6], "dashed", "square"),
    "degree": (PALETTE[0], "solid", "circle"),
    "strength": (PALETTE[1], "solid", "square"),
    "adaptive_degree": (PALETTE[5], "solid", "triangle"),
    "k_core": (PALETTE[0], "dotted", "diamond"),
    "betweenness": (PALETTE[4], "solid", "inverted_triangle"),
    "collective_influence": (PALETTE[2], "solid", "diamond"),
    "model_based": (PALETTE[3], "solid", "star"),
    CUT_LINKS: (PALETTE[4], "dotted", "x"),
}


def strategies(comparison: Comparison) -> Any:
    """Cases averted by each strategy of a `comparison` from `compare_strategies`, with 95% intervals, best first."""
    if not isinstance(comparison, Comparison):
        raise ValueError(f"strategies plots the result of compare_strategies; got {shown(comparison)}")
    layers = [styled(hv.HLine(comparison.baseline), color=GREY, width=1)]
    for key in comparison.ranking["strategy"]:
        rows = comparison.table[comparison.table["strategy"] == key]
        colour, dash, marker = LOOKS.get(key, (GREY, "solid", "circle"))
        points, name = (rows["doses"], rows["averted"]), NAMES[key]
        reach = rows["averted"] - rows["low"], rows["high"] - rows["averted"]
        bars = hv.ErrorBars((*points, *reach), "doses", ["averted", "below", "above"])
        layers += [
            styled(bars, color=colour, alpha=0.6),
            styled(hv.Curve(points, "doses", "averted", label=name), color=colour, dash=dash, width=2),
            styled(
                hv.Scatter(points, "doses", "averted", label=name), color=colour, marker=marker, size=8, tools=["hover"]
            ),
        ]
    ylabel = f"Cases averted, of {comparison.baseline:,.{0 if comparison.baseline >= 100 else 1}f}"
    return framed(hv.Overlay(layers), xlabel="Doses", ylabel=ylabel, height=520)
