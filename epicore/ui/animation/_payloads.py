"""What the browser is sent: dictionaries of compact arrays, one for each thing that can change alone."""

from __future__ import annotations

import json
import uuid
from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from epicore._base import Bools, Ints, pd
from epicore.model import VACCINATED, Model
from epicore.network import Network
from epicore.networks import lay_out, usual_gap
from epicore.simulation import Trace
from ._frames import frames_of, frames_payload

MOST_EDGES = 500_000
MOST_EVENTS = 2_000_000
_LONGEST_TEXT = 120
# Of middling lightness, to show on both themes.
_GROUP_COLOURS = (
    "#3D6DE0", "#E3C21F", "#B04FD6", "#86B817", "#E8467C", "#1FB5B5",
    "#A0703C", "#B3A2F2", "#F5A38F", "#5C8A6B", "#7566A8", "#C9B98A",
)  # fmt: skip
_RANGE_COLOURS = ("#E3C21F", "#86B817", "#1FB5B5", "#3D6DE0", "#B04FD6")
_OTHER_COLOUR = "#9AA0A6"


def _compact(values: Ints) -> Ints:
    return values.astype(np.min_scalar_type(int(values.max(initial=0))))


def _text(value: Any) -> str:
    text = str(value)
    return text if len(text) <= _LONGEST_TEXT else text[: _LONGEST_TEXT - 1] + "…"


def graph_payload(network: Network) -> dict[str, Any]:
    source, target, positions = network.edge_ends()
    weights = None if network.outgoing.weights is None else network.outgoing.weights[positions]
    if len(source) > MOST_EDGES:
        kept = np.linspace(0, len(source) - 1, MOST_EDGES).astype(np.int64)
        source, target, weights = source[kept], target[kept], None if weights is None else weights[kept]
    heft = None
    if weights is not None and len(weights) and np.ptp(weights) > 0:
        # Contact times span orders of magnitude, so the few heaviest edges share the greatest width.
        top = np.quantile(weights, 0.99)
        above = weights - weights.min()
        heft = (255 * np.sqrt(np.minimum(1, above / ((top - weights.min()) or above.max())))).astype(np.uint8)
    return {
        "key": network.fingerprint,
        "nodes": network.n_nodes,
        "directed": network.directed,
        "source": _compact(source),
        "target": _compact(target),
        "weight": heft,
        "degree": _compact(network.degrees),
        # As one string, because Bokeh encodes a list item by item.
        "labels": None if network.own_labels is None else json.dumps([_text(label) for label in network.labels]),
    }


def places_payload(network: Network, layout: str, key: str) -> dict[str, Any]:
    points = lay_out(network, layout)
    x, y = np.ascontiguousarray(points.T, np.float32)
    return {"key": key, "layout": layout, "x": x, "y": y, "spacing": usual_gap(points)}


def _run(network: Network, steps: int, events: Sequence[Ints], model: Model, shown: Iterable[str]) -> dict[str, Any]:
    (step, node, state, infector), own = events, model.compartments
    return {
        "key": uuid.uuid4().hex,
        "steps": steps,
        "step": _compact(step),
        "node": _compact(node),
        "state": _compact(state),
        "infector": infector.astype(np.int16 if network.n_nodes < 2**15 else np.int32),
        "states": [{**state._asdict(), "infectious": key in own.infectious} for key, state in own.looks.items()],
        "shown": list(map(own.code, shown)),
        "bands": [],
        "unit": model.clock.column.capitalize(),
    }


def run_payload(trace: Trace, bands: Sequence[dict[str, Any]] = (), since: int | None = None) -> dict[str, Any]:
    """The run up to its last change, or up to the last whole frame within `MOST_EVENTS`. Its steps are frames.

    One that is still going on is sent up to its present step, and played from the step `since`.
    """
    frames = frames_of(trace, whole=since is not None)
    frame, steps = frames.of(trace.time), len(frames.times) - 1
    notes = [frames.note]
    if len(frame) > MOST_EVENTS and (last := max(1, int(frame[MOST_EVENTS]) - 1)) < steps:
        steps = last
        notes.append(f"Only the first {trace.model.clock.lasting(frames.times[steps])} are played.")
    sent = slice(np.searchsorted(frame, steps, side="right"))
    vaccinated = [VACCINATED.key] if (trace.state == trace.model.compartments.code(VACCINATED.key)).any() else []
    events = [column[sent] for column in (frame, trace.node, trace.state, trace.infector)]
    return {
        **_run(trace.network, steps, events, trace.model, dict.fromkeys((*trace.model.states, *vaccinated))),
        **frames_payload(frames, trace.network),
        "bands": [band | {end: int(frames.of(band[end])) for end in ("start", "end")} for band in bands],
        "note": " ".join(filter(None, notes)),
        "since": since and min(steps, int(frames.of(since))),
    }


def still_payload(
    network: Network, model: Model, first_cases: Sequence[int], vaccinated: Sequence[int], called: str
) -> dict[str, Any]:
    """A run of no steps."""
    own, nodes = model.compartments, np.array([*first_cases, *vaccinated], np.int32)
    shown = own.susceptible, own.infectious[0], VACCINATED.key
    states = np.repeat(list(map(own.code, shown[1:])), [len(first_cases), len(vaccinated)])
    run = _run(network, 0, (np.zeros_like(nodes), nodes, states, np.full_like(nodes, -1)), model, shown)
    if called:
        run["shown"] = [own.code(own.infectious[0])]
        run["states"][run["shown"][0]]["name"] = called
    return run


def fates_payload(spared: Bools, added: Bools) -> dict[str, Any]:
    """Colours for those whom B spares, and for those whom it alone infects. All others have none."""
    return {
        "code": np.select([spared, added], [0, 1], 2).astype(np.uint8),
        "names": ["Spared in B", "Infected only in B"],
        "colours": ["#E3C21F", "#B04FD6"],
    }


def groups_payload(values: np.ndarray) -> dict[str, Any]:
    """A colour for each value of an attribute. Many numbers fall into ranges, and the rarest of many names merge."""
    column = pd.Series(values, dtype=object)
    numbers = pd.to_numeric(column.astype(str), errors="coerce").replace([np.inf, -np.inf], np.nan)
    known = column.notna()
    numeric = numbers[known].notna().all()
    if numeric and numbers.nunique() > len(_GROUP_COLOURS):
        edges = np.unique(np.nanquantile(numbers, np.linspace(0, 1, len(_RANGE_COLOURS) + 1)))
        codes = np.searchsorted(edges[1:-1], numbers, side="left")
        names = [f"{low:g} to {high:g}" for low, high in pairwise(edges)]
        colours = list(_RANGE_COLOURS[: len(names)])
    else:
        texts = column.map(str)
        commonest = texts[known].value_counts().index[: len(_GROUP_COLOURS)]
        names = sorted(commonest, key=float if numeric else str)
        codes, colours = pd.Index(names).get_indexer(texts), list(_GROUP_COLOURS[: len(names)])
    rest = ~known.to_numpy() | (codes < 0)
    if rest.any():
        name = "other" if (rest & known).any() else "unknown"
        codes, names, colours = np.where(rest, len(names), codes), [*names, name], [*colours, _OTHER_COLOUR]
    return {"code": codes.astype(np.uint8), "names": [_text(name) for name in names], "colours": colours}
