"""A network's structure, a panel for each measure. On the fractal F(t, 1), Zhang's exact formulas are drawn over it."""

import math
from typing import Any

import numpy as np

from epicore.network import Network
from epicore.networks import Structure, structure as measured
from epicore.plots.plain import GREY, PALETTE, round_numbers
from epicore.theory import zhang
from ._ages import contact_matrix, pyramid
from ._style import framed, hv, side_by_side, styled

_BLUE = "#2B8FD0"  # Shows on white and on the dark page alike.
_MOST_POINTS = 400
_LOG_RATIO = 8  # Values that span more than this go on a logarithmic axis.


def structure(network: Network | Structure) -> Any:
    """The distributions of `epicore.networks.structure`, for a `network` or for that function's result."""
    found = panels(network if isinstance(network, Structure) else measured(network))
    return side_by_side([plot.opts(title=title, backend="bokeh") for title, plot in found.items()])


def exact_structure(network: Network) -> zhang.Structure | None:
    """What the formulas give, if they cover this network."""
    recipe = network.recipe or {}
    covered = recipe.get("network") == "fractal" and recipe["q"] == 1 and recipe["generations"] > 0
    return zhang.structure(recipe["generations"]) if covered and "shuffle" not in recipe else None


def panels(measures: Structure) -> dict[str, Any]:
    """A plot for each measure, by title."""
    degrees, exact = measures.degree_distribution, exact_structure(measures.network)
    guides: dict[str, Any] = {}
    if exact is not None:
        at_least = exact.counts[::-1].cumsum()[::-1] / exact.nodes
        guides = {
            "cumulative": ("Exact (Zhang Eq. 7–8)", exact.degrees, at_least),
            "clustering": ("Exact (Zhang Eq. 11)", exact.degrees, exact.clustering_by_degree),
            "neighbour_degree": ("Exact (Zhang Eq. 16–17)", exact.degrees, exact.neighbour_degree),
        }

    def by_degree(column: str, ylabel: str, lowest: int) -> Any:
        rows = degrees[degrees["degree"] >= lowest]
        return _panel(rows["degree"], rows[column], "Degree k", ylabel, guides.get(column))

    found = {}
    if (people := measures.pyramid) is not None:
        found = {"Ages": pyramid(people, _BLUE), "Contacts by age": contact_matrix(measures.contact_matrix())}
    found["Degrees"] = by_degree("cumulative", "Share with degree ≥ k", 0)
    if measures.network.outgoing.weights is not None:
        rows = measures.strength_distribution
        found["Strengths"] = _panel(rows["strength"], rows["cumulative"], "Strength s", "Share with strength ≥ s")
    found["Clustering by degree"] = by_degree("clustering", "Clustering C(k)", 2)
    found["Neighbours' mean degree"] = by_degree("neighbour_degree", "Mean degree of neighbours", 1)
    found["Path lengths"] = _paths(measures, exact)
    found["Box covering"] = _boxes(measures, exact)
    if len(measures.component_sizes) > 1:
        found["Components"] = _panel(*np.unique(measures.component_sizes, return_counts=True), "Nodes", "Components")
    return found


def _paths(measures: Structure, exact: zhang.Structure | None) -> Any:
    distances, shares = measures.path_lengths.to_numpy(np.float64).T
    guide = exact and ("Exact mean (Zhang Eq. 19)", [exact.mean_path] * 2, [0, 1.05 * shares.max()])
    return _panel(distances, shares, "Distance", "Share of pairs", guide, log=False)


def _boxes(measures: Structure, exact: zhang.Structure | None) -> Any:
    sizes, counts = measures.boxes.to_numpy(np.float64).T
    guide, dimension = None, exact.dimension if exact else measures.box_dimension
    if not math.isnan(measures.box_dimension):
        fitted = sizes[1:-1]
        line = fitted**-dimension * np.exp(np.log(counts[1:-1] * fitted**dimension).mean())
        name = f"Exact slope −{dimension:g} (Zhang Eq. 14)" if exact else f"Fitted slope −{dimension:.2f}"
        guide = name, fitted, line
    colour = PALETTE[3] if exact else GREY
    return _panel(sizes, counts, "Box size ℓ", "Boxes needed", guide, log=True, guide_colour=colour)


def _wide(values: Any) -> bool:
    positive = values[values > 0]
    return bool(len(positive) and positive.max() > _LOG_RATIO * positive.min())


def _round_ticks(option: str, values: Any) -> dict[str, Any]:
    """Left to itself, a short logarithmic axis gets evenly stepped ticks that crowd at one end."""
    low, high = values.min(), values.max()
    return {} if high > 300 * low else {option: [(tick, f"{tick:g}") for tick in round_numbers(low / 1.2, high * 1.2)]}


def _panel(
    x: Any, y: Any, xlabel: str, ylabel: str, guide: Any = None, log: bool | None = None, guide_colour: str = PALETTE[3]
) -> Any:
    """Points, and a line (label, x, y) to hold against them. Zeros have no place on a logarithmic axis, and go."""
    x, y = np.asarray(x, np.float64), np.asarray(y, np.float64)
    logx, logy = (_wide(x), _wide(y)) if log is None else (log, log)
    drawn = ((x > 0) | (not logx)) & ((y > 0) | (not logy))
    x, y = x[drawn], y[drawn]
    if len(x) > _MOST_POINTS:  # Evenly along the curve, and closely in its tail.
        steps = np.concatenate([spacing(1, len(x), _MOST_POINTS // 2) for spacing in (np.linspace, np.geomspace)])
        kept = np.unique(len(x) - np.rint(steps).astype(int))
        x, y = x[kept], y[kept]
    points = hv.Scatter((x, y), xlabel, ylabel, label="Measured" if guide else "")
    layers = [styled(points, color=_BLUE, size=8 if len(x) < 60 else 5, tools=["hover"])]
    if guide:
        line = hv.Curve(guide[1:], xlabel, ylabel, label=guide[0])
        layers.append(styled(line, color=guide_colour, dash="dashed", width=2))
    plot = hv.Overlay(layers) if guide else layers[0]
    ticks = (_round_ticks("xticks", x) if logx else {}) | (_round_ticks("yticks", y) if logy else {})
    return framed(plot, xlabel=xlabel, ylabel=ylabel, logx=logx, logy=logy, height=320, padding=0.06, **ticks)
