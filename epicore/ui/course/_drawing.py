"""Where the states and arrows of a flow diagram go, and the small plot of a duration."""

import collections
import html
import itertools
from collections.abc import Callable
from typing import Any

import numpy as np

from epicore.clock import Clock
from epicore.model import REST, ByGroup, Duration, Model, Transition, averaged

_POINTS = 240
_PASSING = 0.3  # The width of a cell that an arrow only passes through.
_TRIES = 24
_Rows = dict[int, list[Any]]
_Before = dict[Any, list[Any]]


def _ranks(states: tuple[str, ...], pairs: list[tuple[str, str]]) -> dict[str, int]:
    """The longest way to each state, where arrows that close a loop do not count."""
    order: list[str] = []
    seen = set()

    def visit(state: str) -> None:
        if state not in seen:
            seen.add(state)
            for source, target in pairs:
                if source == state:
                    visit(target)
            order.insert(0, state)

    for state in states:
        visit(state)
    ranks: dict[str, int] = {}
    for state in order:
        ranks[state] = max((ranks[a] + 1 for a, b in pairs if b == state and a in ranks), default=0)
    return ranks


def _label(move: Transition, target: str, clock: Clock) -> list[str]:
    """Its share, if it is a branch, and its cause."""
    share = [_span(move.targets[target], lambda share: f"{100 * share:.3g}", "%")] if len(move.targets) > 1 else []
    if move.by:
        cause = f"by {', '.join(move.by)}" if len(move.by) <= 3 else f"by {len(move.by)} states"
        return [*share, cause + (f", ≥ {_span(move.at_least)}" if move.at_least else "")]
    if isinstance(move.after.mean or move.after.rate, ByGroup):
        return [*share, f"by {(move.after.mean or move.after.rate).attribute}"]
    mean = float(f"{move.after.with_values(averaged).expected:.3g}")
    return [*share, f"after {mean:g}" if clock.column == "time" else clock.lasting(mean)]


def _span(value: Any, worded: Callable[[float], str] = "{:g}".format, unit: str = "") -> str:
    if value == REST:
        return "the rest"
    numbers = value.numbers if isinstance(value, ByGroup) else [value]
    return "–".join(dict.fromkeys(map(worded, (min(numbers), max(numbers))))) + unit


def _placed(rows: _Rows, before: _Before, widths: dict[Any, float], rng: Any) -> dict[Any, list[float]]:
    """Each cell near those that lead to it. `rng`, if any, settles ties."""
    places: dict[Any, list[float]] = {}
    for row, cells in sorted(rows.items()):
        near = {cell: [places[other][1] for other in before[cell] if other in places] or [0] for cell in cells}
        wish = {cell: sum(sides) / len(sides) + (1e-6 * rng.random() if rng else 0) for cell, sides in near.items()}
        edge = -sum(map(widths.__getitem__, cells)) / 2
        for cell in sorted(cells, key=wish.__getitem__):
            places[cell] = [row, edge + widths[cell] / 2]
            edge += widths[cell]
    return places


def _crossings(places: dict[Any, list[float]], before: _Before) -> int:
    lines: dict[float, list[tuple[float, float]]] = collections.defaultdict(list)
    for cell, (row, side) in places.items():
        lines[row] += [(places[other][1], side) for other in before[cell]]
    return sum((a - c) * (b - d) < 0 for each in lines.values() for (a, b), (c, d) in itertools.combinations(each, 2))


def flow_chart(model: Model) -> dict[str, Any]:
    """Places are [along, across], in cells. States are in the even rows along, and the labels of arrows in the odd."""
    own = model.compartments
    branches = [(place, move, target) for place, move in enumerate(model.transitions) for target in move.targets]
    ranks = _ranks(own.states, [(move.source, target) for _, move, target in branches])
    rows: _Rows = collections.defaultdict(list)
    before: _Before = collections.defaultdict(list)
    routes = []
    for state in own.states:
        rows[2 * ranks[state]].append(state)
    for number, (_, move, target) in enumerate(branches):
        first, last = sorted((move.source, target), key=ranks.__getitem__)
        # An arrow has a cell of its own in each row that it passes, so that it crosses no state.
        route = [first, *((number, row) for row in range(2 * ranks[first] + 1, 2 * ranks[last])), last]
        for step, cell in enumerate(route[1:]):
            before[cell].append(route[step])
            rows[2 * ranks[first] + step + 1] += [] if cell == last else [cell]
        routes.append(route if first == move.source else route[::-1])
    labelled = {*own.states, *(route[1] for route in routes)}
    widths = {cell: 1.0 if cell in labelled else _PASSING for cells in rows.values() for cell in cells}
    rng = np.random.default_rng(0)
    tries = [
        _placed(rows, before, widths, rng if attempt else None) for attempt in range(_TRIES if len(widths) < 100 else 1)
    ]
    places = min(tries, key=lambda places: _crossings(places, before))
    return {
        "size": [max(rows) + 1, max(sum(map(widths.__getitem__, cells)) for cells in rows.values())],
        "states": [{**own.looks[state]._asdict(), "at": places[state]} for state in own.states],
        "arrows": [
            {
                "place": place,
                "name": f"{own.looks[move.source].name} to {own.looks[target].name}",
                "label": _label(move, target, model.clock),
                "kind": move.after.kind if move.after else "",
                "caught": bool(move.by),
                "route": [places[cell] for cell in route],
            }
            for (place, move, target), route in zip(branches, routes, strict=True)
        ],
    }


def survival_plot(wait: Duration, clock: Clock, colour: str, title: str = "Still waiting") -> str:
    """The share that is still waiting, against the time since entering the state; in steps, as it is simulated."""

    def survival(times: Any) -> Any:
        return wait.survival(times) if clock.continuous else wait.survival_in_steps(np.floor(times))

    ends = [digit * 10.0**power for power in range(-6, 12) for digit in (1, 2, 3, 4, 6, 8)]
    end = next((end for end in ends if end >= 1.5 * (wait.expected or 1) and survival(end) < 0.02), ends[-1])
    shares = survival(np.linspace(0, end, _POINTS + 1))
    line = "".join(f"L{44 + point} {110 - 100 * share:.1f}" for point, share in enumerate(shares))
    mean = 44 + _POINTS * wait.expected / end
    ticks = "".join(f'<text x="{44 + _POINTS * part}" y="131">{end * part:g}</text>' for part in (0, 0.5, 1))
    return (
        f'<svg viewBox="-14 -8 318 168" role="img" font-size="21" text-anchor="middle" fill="currentColor" '
        f'style="width:100%" aria-label="The share {title.lower()}, which has a mean of {wait.expected:.3g}">'
        f'<path d="M44 110{line}V110z" fill="{colour}" fill-opacity="0.3" stroke="{colour}" stroke-width="2"/>'
        f'<path d="M{mean:.1f} 110V22" stroke="currentColor" stroke-dasharray="3 3"/>'
        f'<text x="{mean + 4:.1f}" y="42" text-anchor="start">mean</text>'
        '<text x="14" y="15">100%</text><text x="24" y="112">0%</text>'
        f'<text x="296" y="15" text-anchor="end">{title}</text>{ticks}'
        f'<text x="164" y="154">{html.escape(clock.axis)}</text></svg>'
    )
