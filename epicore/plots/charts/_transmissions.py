"""Plots of who infected whom: the tree of one run, and the measures over many."""

import itertools
from collections.abc import Collection
from typing import Any

import numpy as np

from epicore._base import Floats, Ints, pd
from epicore.plots.plain import GREY, PALETTE, literal
from epicore.simulation import Trace, Transmissions, cases_of
from ._style import framed, hv, side_by_side, styled

MOST_TREE_CASES = 3000
_MOST_NAMED_ROWS = 40
_MOST_BARS = 60
_CASE_COLOUR = PALETTE[3]  # That of the infectious state.
# From so many secondary cases up: the name, colour and added size of a case's dot.
_SPREADERS = {
    0: ("Infected nobody", GREY, 0),
    1: ("Infected 1–2", PALETTE[1], 1),
    3: ("Infected 3–9", _CASE_COLOUR, 5),
    10: ("Infected 10 or more", "#C2185B", 11),
}


def tree_rows(parent: Ints) -> Floats:
    """A height for each case, such that every leaf has its own row and a case is midway along its descendants'."""
    parents = parent.tolist()
    rows = [0] * len(parents)
    for case in reversed(range(len(parents))):  # A parent comes before its children.
        rows[case] = rows[case] or 1
        if parents[case] >= 0:
            rows[parents[case]] += rows[case]
    free, heights = {-1: 0}, []
    for case, above in enumerate(parents):
        free[case] = free[above]
        free[above] += rows[case]
        heights.append(free[case] + rows[case] / 2)
    return np.array(heights)


def named_tree(trace: Trace, named: Collection[str]) -> Any:
    """`transmission_tree`, with those of these labels written beside their cases, if there is room for that."""
    cases, plot = cases_of(trace), transmission_tree(trace)
    rows, names = tree_rows(cases.parent), np.array(trace.network.labels, object)[cases.node]
    if rows.max(initial=0) > _MOST_NAMED_ROWS or not (kept := np.isin(names, list(named))).any():
        return plot
    words = hv.Labels((cases.step[kept], rows[kept], [literal(name) for name in names[kept]]), ["step", "row"], "name")
    looks: dict[str, Any] = {
        "text_color": GREY,
        "text_font_size": "13px",
        "text_align": "left",
        "text_baseline": "bottom",
    }
    return _framed_tree([*plot, styled(words, **looks)], trace, "", room=0.15)


def _framed_tree(layers: list[Any], trace: Trace, title: str, room: float = 0.02) -> Any:
    last = max(1, trace.time[trace.is_case][:MOST_TREE_CASES].max(initial=0))
    options: dict[str, Any] = {
        "yaxis": None,
        "height": 520,
        "show_grid": False,
        "xlim": (-0.02 * last, (1 + room) * last),
    }
    return framed(
        hv.Overlay(layers), xlabel=f"{trace.model.clock.axis} of infection", ylabel="", title=title, **options
    )


def transmission_tree(trace: Trace) -> Any:
    """Each case of a `trace` at the step of its infection, joined to its infector, and sized by how many it infected.

    Only the earliest 3,000 cases are drawn.
    """
    cases, clock = cases_of(trace), trace.model.clock
    node, step, parent, secondary = (
        column[:MOST_TREE_CASES] for column in (cases.node, cases.step, cases.parent, cases.secondary)
    )
    height, caused = tree_rows(parent), np.flatnonzero(parent >= 0)

    along = np.append(np.linspace(0, 1, 9), np.nan)  # NaN lifts the pen between branches.
    x, y = (
        (values[parent[caused], None] + (values[caused] - values[parent[caused]])[:, None] * shape).ravel()
        for values, shape in ((step.astype(float), along), (height, 1 - (1 - along) ** 3))
    )
    names = np.array([str(trace.network.labels[number]) for number in node.tolist()], object)
    table = {
        "step": step,
        "row": height,
        "node": names,
        "infector": np.where(parent >= 0, names[parent], "nobody (a first case)"),
        "infected": secondary,
    }
    tips = [("Node", "@node"), (clock.axis, "@step"), ("Infected by", "@infector"), ("Went on to infect", "@infected")]

    layers = [styled(hv.Curve((x, y), "step", "row"), color=GREY, width=1, alpha=0.5)]
    smallest = float(np.clip(80 / np.sqrt(len(node) or 1), 3, 9))
    kinds = np.searchsorted(list(_SPREADERS), secondary, side="right") - 1
    for kind, (label, colour, extra) in enumerate(_SPREADERS.values()):
        if (kept := kinds == kind).any():
            columns = {key: column[kept] for key, column in table.items()}
            points = hv.Points(columns, ["step", "row"], list(table)[2:], label=label)
            layers.append(styled(points, color=colour, size=smallest + extra, hover_tooltips=tips))
    cut = f"The earliest {len(node):,} of {len(cases.node):,} cases" if len(node) < len(cases.node) else ""
    return _framed_tree(layers, trace, cut)


def _reproduction(traced: Transmissions) -> Any:
    table, apart = traced.reproduction().rename(columns={traced.clock.column: "step"}), 1.5 / traced.reports
    known = table.dropna()
    # A step with no case has no number, and a line across it would show one.
    gaps = pd.DataFrame({"step": table["step"][table["step"].diff() > apart] - apart / 3})
    table = pd.concat([table, gaps]).sort_values("step", ignore_index=True)
    stretches = known.groupby((known["step"].diff() > apart).cumsum())
    layers = [
        *(
            styled(hv.Area(rows, "step", ["low", "high"], label="95% interval"), color=_CASE_COLOUR, alpha=0.2)
            for _, rows in itertools.islice(((key, rows) for key, rows in stretches if len(rows) > 1), _MOST_BARS)
        ),
        styled(hv.HLine(1), color=GREY, dash="dashed", width=1),
    ]
    cut = table["step"] >= (np.inf if traced.complete_before is None else traced.complete_before)
    for rows, label, dash in ((~cut, "Mean", "solid"), (cut, "At least (cases unfinished)", "dotted")):
        if rows.any():
            layers.append(styled(hv.Curve(table[rows], "step", "mean", label=label), color=_CASE_COLOUR, dash=dash))
    alone = table["mean"].shift(1).isna() & table["mean"].shift(-1).isna()
    dots = hv.Scatter(table[alone | (len(table) < _MOST_BARS)], "step", "mean")
    layers.append(styled(dots, color=_CASE_COLOUR, size=5))
    # The last few cases give intervals so wide that they would flatten the curve.
    top = 1.15 * max(1.0, table["mean"].max(), known["high"].head(1).sum())
    xlabel, ylabel = f"{traced.clock.axis} of infection", "Infections per case"
    return framed(hv.Overlay(layers), xlabel=xlabel, ylabel=ylabel, title="Reproduction number", ylim=(0, top))


def _distribution(table: pd.DataFrame, column: str, unit: float = 1.0, **labels: Any) -> Any:
    """The table's shares, as bars over values that are a `unit` apart, merged where there would be too many."""
    values, shares = table[column].to_numpy(), table["share"]
    places, offset = (values // unit).astype(int), (values % unit).max(initial=0) - unit / 2
    width = int(places.max(initial=0)) // _MOST_BARS + 1
    heights = np.bincount(places // width, shares, minlength=2)
    bars = hv.Histogram((unit * width * np.arange(len(heights) + 1) + offset, heights), kdims="value", vdims="share")
    return framed(styled(bars, color=_CASE_COLOUR), **labels)


def _by_degree(traced: Transmissions) -> Any:
    table = traced.by_degree()
    doubling = np.ceil(np.log2(np.maximum(table["degree"], 0.5)))
    groups = table.groupby(doubling if len(table) > 12 else table["degree"].to_numpy())
    shares, ranges = groups.sum(), groups["degree"].agg(["min", "max"]).to_numpy().tolist()
    series = {
        "node_share": ("Nodes", GREY),
        "caught_share": ("Caught", PALETTE[0]),
        "caused_share": ("Caused", _CASE_COLOUR),
    }
    layers = []
    for column, (label, colour) in series.items():
        points = (np.arange(len(shares)), shares[column].to_numpy())
        layers.append(styled(hv.Curve(points, "degree", "share", label=label), color=colour))
        layers.append(styled(hv.Scatter(points, "degree", "share"), color=colour, size=7))
    ticks = [(place, f"{low}" if low == high else f"{low}–{high}") for place, (low, high) in enumerate(ranges)]
    options: dict[str, Any] = {"xticks": ticks, "xlim": (-0.4, len(ticks) - 0.6), "legend_cols": 3}
    return framed(hv.Overlay(layers), xlabel="Degree", ylabel="Share", title="Infections by degree", **options)


def _by_relation(traced: Transmissions) -> Any:
    table = traced.by_relation().nlargest(12, "infections")
    places = np.arange(len(table))
    layers = []
    for column, label, colour, side in (("edge_share", "Edges", GREY, -0.4), ("share", "Infections", _CASE_COLOUR, 0)):
        edges = np.column_stack([places + side, places + side + 0.4]).ravel()
        heights = np.column_stack([table[column].fillna(0), np.zeros(len(table))]).ravel()[:-1]
        bars = hv.Histogram((edges, heights), kdims="relation", vdims="share", label=label)
        layers.append(styled(bars, color=colour))
    ticks = [(place, literal(name[:24])) for place, name in enumerate(table["relation"])]
    return framed(hv.Overlay(layers), xlabel="Relation", ylabel="Share", title="Infections by relation", xticks=ticks)


def measure_plots(traced: Transmissions) -> list[Any]:
    secondary: Any = {"title": "Secondary cases", "xlabel": "Others infected", "ylabel": "Share of cases"}
    since = f"{traced.clock.plural.capitalize()} since the infector's infection"
    intervals: Any = {"title": "Generation intervals", "xlabel": since, "ylabel": "Share of infections"}
    return [
        _reproduction(traced),
        _distribution(traced.secondary_cases(), "secondary_cases", **secondary),
        _distribution(traced.generation_intervals(), "interval", traced.interval_bin(None), **intervals),
        _by_degree(traced),
        *([_by_relation(traced)] if traced.network.relations else []),
    ]


def transmissions(traced: Transmissions) -> Any:
    """The reproduction number, secondary cases, generation intervals, and infections by degree and by relation.

    `traced` is what `Runs.transmissions` gave.
    """
    return side_by_side(measure_plots(traced))
