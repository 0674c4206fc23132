"""A study's plots and verdicts, for the report and for the page.

These are Bokeh figures: a report has sixty, and the page draws them on its event loop, where HoloViews is too slow.
"""

import html
import itertools
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
from bokeh.models import ColumnDataSource, HoverTool, Legend, LegendItem
from bokeh.plotting import figure

from epicore._base import declarations
from epicore.plots import GREY, PALETTE, literal, theory_dashes
from epicore.scenario import Scenario
from epicore.studies import axis_name
from ._claims import value_at
from ._findings import Findings
from ._names import MEASURED, SOURCES, Wording, described
from ._quantities import AXES
from ._rows import Row
from ._study import Plot

VERDICT_COLUMNS = {
    "claim": "Claim",
    "quantity": "Quantity",
    "printed": "Paper",
    "ours": "Ours",
    "runs": "Runs: paper / ours",
    "verdict": "Verdict",
}

# Open shapes, so that lines which coincide, as a paper may claim they do, all stay in sight.
_MARKERS = ("circle", "square", "triangle", "diamond", "inverted_triangle", "hex")


def study_figures(findings: Findings) -> Iterator[Any]:
    wording = findings.study.wording
    for plot in findings.study.plots:
        rows = [row for row in plot.shown.rows(findings.rows) if plot.x in row.place]
        for value, panel in _grouped(rows, [plot.panels] if plot.panels else []).items():
            alike = [(key, values[0]) for key, values in plot.shown.where.items() if key == "case" and len(values) == 1]
            yield _figure(plot, panel, _labels([*alike, *value], wording), wording)


def verdict_table(findings: Findings) -> str:
    """The claims as an HTML table, in a box that scrolls sideways on a phone."""
    head = "".join(f'<th scope="col">{name}</th>' for name in VERDICT_COLUMNS.values())
    body = ""
    for claim, judgement in findings.judgements():
        runs = f"{findings.study.paper_runs or '–'} / {judgement.our_runs}"
        quantity = claim.quantity(findings.study.wording)
        texts = [html.escape(text) for text in (claim.says, quantity, judgement.printed, judgement.gist, runs)]
        texts[3] += f"<small>{html.escape(judgement.small_print)}</small>"
        cells = "".join(f"<td>{text}</td>" for text in texts)
        verdict = f'<span class="verdict {judgement.verdict.replace(" ", "-")}">{judgement.verdict}</span>'
        body += f"<tr>{cells}<td>{verdict}</td></tr>"
    label = html.escape(f"Claims: {findings.study.title}")
    table = f"<table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>"
    return f'<div class="verdicts" role="region" aria-label="{label}" tabindex="0">{table}</div>' if body else ""


def _grouped(rows: Iterable[Row], keys: Sequence[str]) -> dict[tuple[tuple[str, Any], ...], list[Row]]:
    groups: dict[tuple[tuple[str, Any], ...], list[Row]] = {}
    for row in rows:
        place = tuple((key, value) for key in keys if (value := value_at(row, key)) is not None)
        groups.setdefault(place, []).append(row)
    return groups


def _state(measure: str, wording: Wording) -> Any:
    return wording.state(measure) if measure.startswith("curve") else None


def _labels(place: Iterable[tuple[str, Any]], wording: Wording) -> str:
    return ", ".join(_label(key, value, wording) for key, value in place)


def _label(key: str, value: Any, wording: Wording) -> str:
    if key == "measure":
        return literal(state.name if (state := _state(value, wording)) else wording.measure(value))
    if key not in declarations(Scenario):
        return literal(described(key, value))
    metadata = declarations(Scenario)[key].metadata
    if metadata["names"]:
        return literal(metadata["names"][value])
    return f"{metadata['symbol']} = {value:g}" if metadata["symbol"] else literal(described(key, value))


def _figure(plot: Plot, rows: list[Row], title: str, wording: Wording) -> Any:
    places = list(dict.fromkeys(row.place[plot.x] for row in rows))
    named = any(isinstance(place, str | bool) for place in places)
    x_label = AXES.get(plot.x) or ("" if plot.x == "case" else axis_name(plot.x))
    drawn = figure(
        title=title,
        x_axis_label=literal(wording.clock.axis if plot.x == "step" else wording.clock.worded(x_label)),
        y_axis_label=literal(plot.y_label or "; ".join(map(wording.measure, plot.shown.where["measure"]))),
        y_axis_type="log" if "y" in plot.log else "linear",
        **({"x_range": list(map(str, places))} if named else {"x_axis_type": "log" if "x" in plot.log else "linear"}),
        frame_height=250,
        sizing_mode="stretch_width",
        tools="box_zoom,reset,save",
        active_drag=None,
        toolbar_location="above",
    )
    drawn.toolbar.logo = None
    drawn.axis.axis_label_text_font_style = "normal"
    drawn.axis.minor_tick_line_color = None
    if not named and "x" not in plot.log:
        drawn.xaxis.formatter.use_scientific = False
        drawn.xaxis.ticker.desired_num_ticks = 4
    keys = dict.fromkeys(key for row in rows for key in (plot.lines, *row.place, "measure") if key and key != plot.x)
    lines = _grouped(rows, [key for key in keys if len({value_at(row, key) for row in rows}) > 1])
    theories = dict.fromkeys(row.source for row in rows if row.source != MEASURED)
    dashes = dict(zip(theories, theory_dashes(theories), strict=True))
    items, measured = [], []
    for (place, line), colour, marker in zip(lines.items(), itertools.cycle(PALETTE), itertools.cycle(_MARKERS)):
        if [key for key, _ in place] == ["measure"] and (state := _state(line[0].measure, wording)):
            colour = state.colour
        label, parts = _labels(place, wording), []
        for (source,), series in _grouped(line, ["source"]).items():
            data = _source(series, plot, label, named)
            if source[1] == MEASURED:
                is_curve = plot.x in ("step", "scaled_step")
                parts += _draw_measured(drawn, data, colour, marker, is_curve, joined=not (dashes or named))
                measured.append(parts[-1])
            else:
                parts.insert(0, drawn.line("x", "y", source=data, color=colour, width=2, line_dash=dashes[source[1]]))
        if label:
            items.append(LegendItem(label={"value": label}, renderers=parts))
    for theory, dash in dashes.items():
        sample = drawn.line([np.nan], [np.nan], color=GREY, width=2, line_dash=dash)
        items.append(LegendItem(label={"value": SOURCES[theory]}, renderers=[sample]))
    if plot.x in ("step", "scaled_step") and measured:
        drawn.y_range.renderers = measured  # A formula that runs away must not flatten the simulation.
    tips = [("", "@label"), ("x", "@x"), ("value", "@y"), ("95%", "@low to @high")]
    drawn.add_tools(HoverTool(tooltips=tips, renderers=measured, visible=False))
    if items:
        longest = max(len(item.label.value) for item in items)
        legend = Legend(items=items, ncols=3 if longest < 11 else 2, click_policy="hide", border_line_color=None)
        legend.update(location="center", spacing=8, margin=0)
        drawn.add_layout(legend, "below")
    return drawn


def _source(rows: list[Row], plot: Plot, label: str, named: bool) -> ColumnDataSource:
    rows = rows if named else sorted(rows, key=lambda row: row.place[plot.x])
    values = np.array([(row.value, row.low, row.high) for row in rows], np.float32)
    values[np.isinf(values) | ((values <= 0) & ("y" in plot.log))] = np.nan
    places = [str(row.place[plot.x]) if named else row.place[plot.x] for row in rows]
    return ColumnDataSource(
        {"x": places, "label": [label] * len(rows), **dict(zip(("y", "low", "high"), values.T, strict=True))}
    )


def _draw_measured(
    drawn: Any, data: ColumnDataSource, colour: str, marker: str, is_curve: bool, joined: bool
) -> list[Any]:
    """A curve in time is a line in its band; anything else is points with whiskers. The last part takes the hover."""
    if is_curve:
        band = drawn.varea("x", "low", "high", source=data, color=colour, alpha=0.15)
        return [band, drawn.line("x", "y", source=data, color=colour, width=2)]
    parts = [drawn.line("x", "y", source=data, color=colour, width=1, alpha=0.6)] if joined else []
    parts.append(drawn.segment("x", "low", "x", "high", source=data, color=colour, width=1.5))
    return [
        *parts,
        drawn.scatter("x", "y", source=data, color=colour, marker=marker, size=10, fill_alpha=0.15, line_width=1.5),
    ]
