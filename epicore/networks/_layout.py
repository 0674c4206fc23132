"""Where to draw each node."""

import hashlib
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from epicore._base import Floats, unknown
from epicore.network import Network
from ._generators import lattice_width
from ._layout_force import force_layout, spring_stiffness

MOST_FORCE_NODES = 200_000
_MOST_AUTOMATIC_FORCE_NODES = 40_000


def _polar(radius: Floats | float, angle: Floats) -> Floats:
    return np.column_stack([radius * np.sin(angle), radius * np.cos(angle)])


def _ring(network: Network) -> Floats:
    """Clockwise in node order. Where one circle has no room, consecutive nodes form short spokes across a band."""
    rows = max(1, round(math.sqrt(network.n_nodes) / 5.5))
    spoke, row = np.divmod(np.arange(network.n_nodes), rows)
    turn = 2 * np.pi / (spoke[-1] + 1)
    return _polar(np.exp(-0.87 * turn * row), turn * (spoke + row % 2 / 2))


def _by_degree(network: Network) -> Floats:
    """A sunflower spiral from the largest hub outwards, in which hubs get more room."""
    order = np.argsort(-network.degrees, kind="stable")
    room = network.degrees[order] + max(1.0, network.degrees.mean())
    points = np.empty((network.n_nodes, 2))
    points[order] = _polar(np.sqrt(np.cumsum(room) - room / 2), np.arange(network.n_nodes) * np.pi * (3 - math.sqrt(5)))
    return points


def _grid(network: Network) -> Floats:
    row, column = np.divmod(np.arange(network.n_nodes), lattice_width(network.n_nodes))
    return np.column_stack([column, -row]).astype(np.float64)


def _map(network: Network) -> Floats:
    return np.column_stack([network.node_columns[axis] for axis in "xy"]).astype(np.float64)


def _self_similar(network: Network) -> Floats:
    """The fractal as a disc that holds a ring of 4q small copies of itself, one for each edge of its first diamonds."""
    recipe = network.recipe or {}
    q = recipe["q"]
    # In a copy's own frame, as complex numbers: its two roots lie towards ±1, and its new nodes between them.
    middles = 1j * np.linspace(0.8, -0.8, 2 * q)
    shrink = 1 / (1 + 1 / math.sin(math.pi / (4 * q)))
    on_right = (1 - shrink) * 1j * np.exp(-1j * np.pi * (np.arange(2 * q) + 0.5) / (2 * q))
    offsets = np.column_stack([-on_right.conj(), on_right]).ravel()
    headings = np.column_stack([middles + 0.8, 0.8 - middles]).ravel()
    points, centres, frames = [np.array([-0.8, 0.8], complex)], np.zeros((1, 1), complex), np.ones((1, 1), complex)
    for _ in range(recipe["generations"]):
        points.append((centres + frames * middles).ravel())
        centres = (centres + frames * offsets).reshape(-1, 1)
        frames = (frames * shrink * headings / np.abs(headings)).reshape(-1, 1)
    return np.concatenate(points).view(np.float64).reshape(-1, 2)


class Layout(NamedTuple):
    name: str
    place: Callable[[Network], Floats]
    only_for: str | None = None  # The one generator whose networks it fits.


LAYOUTS = {
    "force": Layout("Force", force_layout),
    "ring": Layout("Ring", _ring),
    "degree": Layout("By degree", _by_degree),
    "grid": Layout("Grid", _grid, "lattice"),
    "map": Layout("Map", _map, "spatial"),
    "fractal": Layout("Self-similar", _self_similar, "fractal"),
}


def layouts_for(network: Network) -> list[str]:
    """The layouts that fit the network, the one that shows it best first."""
    made_by = (network.recipe or {}).get("network")
    own = [key for key, layout in LAYOUTS.items() if made_by and layout.only_for == made_by]
    own += ["ring"] if made_by in ("watts_strogatz", "complete") else []
    own += ["degree"] if network.n_nodes > _MOST_AUTOMATIC_FORCE_NODES else []
    general = [key for key, layout in LAYOUTS.items() if layout.only_for is None]
    return [key for key in dict.fromkeys(own + general) if key != "force" or network.n_nodes <= MOST_FORCE_NODES]


def layout_key(network: Network, layout: str) -> str:
    """Equal for networks that the layout draws alike: new labels or drawn weights move no node."""
    digest = hashlib.sha256(layout.encode())
    also = {"force": spring_stiffness, "map": _map}.get(layout)
    for array in (network.outgoing.indptr, network.outgoing.indices, *([also(network)] if also else [])):
        digest.update(np.ascontiguousarray(array).data)
    return digest.hexdigest()[:32]


def lay_out(network: Network, layout: str | None = None) -> Floats:
    """Positions (nodes, 2), centred and within ±1; the same every time."""
    fitting = layouts_for(network)
    if layout is not None and layout not in fitting:
        raise unknown("layout for this network", layout, fitting)
    points = LAYOUTS[layout or fitting[0]].place(network)
    points -= (points.min(axis=0) + points.max(axis=0)) / 2
    return points / (np.abs(points).max() or 1.0)


def usual_gap(points: Floats) -> float:
    """The median distance from a node to the nearest other, which sets the size of the nodes."""
    from scipy.spatial import KDTree

    if len(points) < 2:
        return 1.0
    return float(np.median(KDTree(points).query(points[:: len(points) // 2000 + 1], k=[2])[0]))
