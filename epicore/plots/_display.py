"""How networks, models, scenarios and results look in a notebook: static HTML that needs no script or library."""

from collections.abc import Iterable, Mapping, Sequence
from html import escape
from typing import Any

import numpy as np

from epicore._base import declarations, screen_name, shown
from epicore.model import Model, ModelParameters, State
from epicore.network import Network, TemporalNetwork
from epicore.plots.plain import bands, drawn_states, state_lines
from epicore.scenario import Scenario
from epicore.simulation import Runs

_WIDTH, _HEIGHT = 320, 130
_MOST_POINTS = 200
_MEASURES = {
    "outbreak_chance": ("Chance of an outbreak", ".1%"),
    "peak": ("Peak", ",.1f"),
    "peak_step": ("Step of the peak", ",.1f"),
    "final_size": ("Final size", ",.1f"),
    "steady_infectious": ("Infectious in the steady state", ",.1f"),
}


def _card(title: str, rows: Iterable[Sequence[Any]], picture: str = "") -> str:
    """Everything but `picture` is shown as text. Jupyter's mathematics is kept out of it too."""
    cells = ("".join(f'<td style="text-align:left">{escape(str(cell))}</td>' for cell in row) for row in rows)
    table = f'<table style="margin:4px 0">{"".join(f"<tr>{row}</tr>" for row in cells)}</table>'
    body = f'<div style="display:flex;flex-wrap:wrap;gap:4px 24px;align-items:center">{table}{picture}</div>'
    return f'<div class="tex2jax_ignore mathjax_ignore"><b>{escape(title)}</b>{body}</div>'


def _chart(marks: Iterable[str], top: str, left: str, right: str) -> str:
    below, (top, left, right) = _HEIGHT + 15, map(escape, (top, left, right))
    labels = f'<text y="-6">{top}</text><text y="{below}">{left}</text>'
    labels += f'<text x="{_WIDTH}" y="{below}" text-anchor="end">{right}</text>'
    return (
        f'<svg role="img" aria-label="{top}" width="{_WIDTH}" viewBox="0 -20 {_WIDTH} {_HEIGHT + 40}" font-size="12" '
        f'fill="currentColor">{"".join(marks)}<path d="M0 {_HEIGHT}H{_WIDTH}" stroke="currentColor"/>{labels}</svg>'
    )


def _dot(state: State) -> str:
    return f'<span style="color:{state.colour}">●</span> {escape(state.name)}'


def _spread(values: np.ndarray) -> str:
    return f"mean {values.mean():,.4g}, from {values.min():,.6g} to {values.max():,.6g}"


def _listed(values: Sequence[Any]) -> str:
    return ", ".join(map(shown, values[:5])) + (f", … ({len(values):,} in all)" if len(values) > 5 else "")


def network_html(network: Network) -> str:
    degrees = network.degrees
    rows = [
        ("Contacts", network.summary() if isinstance(network, TemporalNetwork) else ""),
        ("Degree", _spread(degrees)),
        (
            "Weights",
            "none" if network.outgoing.weights is None or not network.n_edges else _spread(network.outgoing.weights),
        ),
        ("Labels", _listed(network.labels)),
        ("Relations", _listed(network.relations)),
        ("Attributes", _listed(list(network.attributes))),
        ("From", ", ".join(f"{key} = {shown(value)}" for key, value in (network.recipe or {}).items() if value)),
    ]
    counts = np.bincount(degrees // (int(degrees.max()) // 40 + 1))
    width, heights = _WIDTH / len(counts), _HEIGHT * np.log1p(counts) / np.log1p(counts.max())
    bars = (
        f'<rect x="{place * width:.1f}" y="{_HEIGHT - height:.1f}" width="{0.85 * width:.1f}" height="{height:.1f}" '
        'opacity="0.5"/>'
        for place, height in enumerate(heights)
    )
    picture = _chart(bars, "Nodes by degree (logarithmic height)", "0", f"{degrees.max():,}")
    title = f"Network: {network.n_nodes:,} nodes, {network.n_edges:,} edges"
    return _card(title, [row for row in rows if row[1]], picture)


def _settings(record: ModelParameters, values: Mapping[str, Any]) -> list[tuple[str, str, str]]:
    """A row for each of the `values` that is set, and for each parameter in use."""
    declared, rows = {**declarations(type(record)), **record.parameter_declarations()}, []
    for key, value in values.items():
        rows += [(name, record.parameters[name]) for name in record.places] if key == "parameters" else [(key, value)]
    return [
        (screen_name(declared[key]), key, _listed(value) if isinstance(value, tuple) else shown(value))
        for key, value in rows
        if value not in (None, (), "")
    ]


def model_html(model: Model) -> str:
    values = model.settings() | {"transitions": None, "kind": None}
    values |= {"bias": None} if model.contacts is None else {}
    values |= {"same_step_recovery": None} if model.why_no_same_step() else {}
    own = model.compartments
    paths = [[own.susceptible, *(target for _, target in own.moves)]] if own.is_chain else own.moves
    course = "".join(f"<div>{' → '.join(_dot(own.looks[state]) for state in path)}</div>" for path in paths)
    return _card(f"Model: {model.title}", _settings(model, values), course)


def scenario_html(scenario: Scenario) -> str:
    unused = scenario.unused()
    return _card(
        "Scenario", _settings(scenario, {key: value for key, value in scenario.settings().items() if key not in unused})
    )


def runs_html(runs: Runs) -> str:
    rows = []
    for key, estimate in runs.estimates().items():
        name, style = runs.model.clock.worded(_MEASURES[key][0]), _MEASURES[key][1]
        if not np.isnan(estimate.value):
            interval = "" if np.isnan(estimate.low) else f"{estimate.low:{style}} to {estimate.high:{style}}"
            rows.append((name, f"{estimate.value:{style}}", interval))
    rows.append(("Runs that took off", f"{int(runs.took_off.sum()):,}", f"reached {runs.take_off_level:,} cases"))
    if runs.unfinished_note:
        rows.append(("Unfinished", runs.unfinished_note, ""))

    curves = runs.curves()
    steps = np.unique(np.linspace(0, len(runs.times) - 1, _MOST_POINTS).round().astype(int))

    def points(counts: np.ndarray) -> list[str]:
        x, y = _WIDTH * runs.times[steps] / max(1, runs.steps), _HEIGHT * (1 - counts[steps] / runs.n_nodes)
        return [f"{across:.1f},{down:.1f}" for across, down in zip(x, y, strict=True)]

    marks, states = [], drawn_states(runs)[: len(runs.model.states)]
    for band, line in zip(bands(curves, states), state_lines(curves.steps, curves.mean, states), strict=True):
        outline, path = " ".join(points(band.low) + points(band.high)[::-1]), " ".join(points(line.y))
        marks.append(f'<polygon points="{outline}" fill="{band.colour}" opacity="0.2"/>')
        marks.append(f'<polyline points="{path}" fill="none" stroke="{line.colour}" stroke-width="2"/>')
    chart = _chart(
        marks, f"Mean and 5–95% of runs, out of {runs.n_nodes:,} nodes", "0", runs.model.clock.at(runs.steps)
    )
    picture = f'<div>{chart}<div style="font-size:12px">{" ".join(map(_dot, states))}</div></div>'
    title = f"{runs.n_runs:,} runs of {runs.model.title}, seed {runs.seed}, with 95% intervals"
    return _card(title, rows, picture)
