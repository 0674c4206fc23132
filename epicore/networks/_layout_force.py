"""The force layout: each component by pivot MDS and then Barnes–Hut forces, and the components packed together."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from epicore._base import Floats, Ints, generator, stop_if_cancelled
from epicore.network import Network
from ._layout_kernels import LEAF, count_hops, hilbert_keys, relax

_PIVOTS = 24
_RADIUS = 0.55  # Of a component, over the root of its size.
_GRAVITY = 0.27  # At 0.5 it would balance all the repulsion alone, and every network would become an even disc.
_ROUNDS_PER_SORT = 10


def spring_stiffness(network: Network) -> Floats:
    """1 for each directed edge, unless the network is so dense that only its measured weights show its structure."""
    weights, drawn = network.outgoing.weights, (network.recipe or {}).get("weights") in ("uniform", "poisson")
    if weights is None or drawn or network.n_edges < 5 * network.n_nodes or not weights.any():
        return np.ones(len(network.outgoing.indices))
    # By rank, so that neither the unit nor a few very long contacts matter.
    _, levels, counts = np.unique(weights, return_inverse=True, return_counts=True)
    stiffness = ((np.cumsum(counts) - counts / 2) / len(levels))[levels] ** 12 + 0.002
    return np.ones(len(levels)) if len(counts) == 1 else stiffness / stiffness.mean()


def pivot_mds(indptr: Ints, indices: Ints) -> Floats:
    """Classical scaling of the hop counts to a few far-apart nodes (Brandes and Pich 2007), for a connected graph."""
    n_nodes = len(indptr) - 1
    hops, queue = np.empty((min(_PIVOTS, n_nodes), n_nodes)), np.empty(n_nodes, np.int32)
    nearest = np.full(n_nodes, np.inf)
    for row in hops:
        count_hops(indptr, indices, int(nearest.argmax()), row, queue)
        np.minimum(nearest, row, out=nearest)
    hops **= 2
    hops -= hops.mean(axis=0)
    hops -= hops.mean(axis=1, keepdims=True)
    _, axes = np.linalg.eigh(np.einsum("in,jn->ij", hops, hops))
    return np.einsum("in,ia->na", hops, axes[:, :-3:-1])


def _hilbert_order(points: Floats) -> Ints:
    cells = (points - points.min(axis=0)) * (32767 / np.ptp(points, axis=0).max())
    keys = np.empty(len(points), np.int64)
    hilbert_keys(np.ascontiguousarray(cells, np.int64), keys)
    return np.argsort(keys)


def _one_component(indptr: Ints, indices: Ints, stiffness: Floats) -> Floats:
    """One component, centred, in units of the usual gap between nodes."""
    n_nodes = len(indptr) - 1
    if n_nodes == 1:
        return np.zeros((1, 2))
    strength = np.add.reduceat(stiffness, indptr[:-1])
    mass = (strength + strength.mean() / 4) / (1.25 * strength.mean())
    stiffness = stiffness / strength.mean()
    state = np.zeros((n_nodes, 5))
    points = state[:, :2]
    points[:] = pivot_mds(indptr, indices)
    # Nodes that hop counts cannot tell apart start a little apart, so that they can repel.
    points += generator(0, "layout").normal(0, 0.01 * points.std() + 1e-9, points.shape)
    # At rest, the springs' energy is fixed by the repulsion (the virial theorem): start at that size.
    stretch = np.repeat(points, np.diff(indptr), axis=0) - points[indices]
    points *= np.sqrt(n_nodes * (n_nodes - 1) / (stiffness * (stretch**2).sum(axis=1)).sum())
    state[:, 2] = mass

    leaves = 1 << int(np.ceil(n_nodes / LEAF) - 1).bit_length()
    scratch = tuple(np.zeros(shape, np.float32) for shape in ((3, leaves * LEAF), (2 * leaves, 4), (3, leaves * LEAF)))
    rounds = int(np.clip(1.2e6 / n_nodes, 40, min(300, 20 + 4 * n_nodes)))
    for first in range(0, rounds, _ROUNDS_PER_SORT):
        stop_if_cancelled()
        done = np.arange(first, first + _ROUNDS_PER_SORT) / rounds
        points -= mass @ points / n_nodes
        spread = mass @ (points**2).sum(axis=1) / n_nodes
        gap = 2 * np.sqrt(spread / n_nodes)
        longest = gap * (0.3 * np.sqrt(n_nodes)) ** (1 - done) * 0.2**done
        schedule = np.column_stack(
            [longest, (done > 0.5) * 3 * gap**2, np.minimum(1, 3 * done) * _GRAVITY * n_nodes / spread]
        )
        relax((indptr, indices, stiffness), state, _hilbert_order(points), schedule, scratch)  # type: ignore[arg-type]

    points = points - points.mean(axis=0)
    points = points @ np.linalg.eigh(points.T @ points)[1][:, ::-1]  # The long axis lies along the screen's.
    points -= (points.min(axis=0) + points.max(axis=0)) / 2
    return points * (_RADIUS * np.sqrt(n_nodes - 1) / np.hypot(*points.T).max())


def _components(network: Network, stiffness: Floats) -> Iterator[tuple[Ints, tuple[Ints, Ints, Floats]]]:
    """The nodes and the springs of each component, largest first."""
    from scipy import sparse
    from scipy.sparse.csgraph import connected_components

    matrix = sparse.csr_array(
        (stiffness, network.outgoing.indices, network.outgoing.indptr), shape=(network.n_nodes,) * 2, copy=True
    )
    _, component = connected_components(matrix, directed=False)
    order = np.lexsort([component, -np.bincount(component)[component]])
    matrix = matrix[order][:, order]
    indptr, indices = matrix.indptr.astype(np.int32), matrix.indices.astype(np.int32)
    starts = np.flatnonzero(np.diff(component[order], prepend=-1, append=-1)).tolist()
    for start, end in pairwise(starts):
        entries = slice(indptr[start], indptr[end])
        springs = indptr[start : end + 1] - indptr[start], indices[entries] - start, matrix.data[entries]
        yield order[start:end], springs


def _pack(radii: Floats) -> Floats:
    """Centres for discs of these radii, largest first: the first in the middle, and the others in rings round it."""
    centres, inner, first = np.zeros((len(radii), 2)), radii[0], 1
    while first < len(radii):
        ring = inner + radii[first]
        widths = 2 * np.arcsin(radii[first : first + int(np.pi * ring / radii[-1]) + 1] / ring)
        widths = widths[: max(1, int(np.searchsorted(np.cumsum(widths), 2 * np.pi)))]
        angles = (np.cumsum(widths) - widths / 2 - widths[0] / 2) * (2 * np.pi / widths.sum())
        centres[first : first + len(widths)] = ring * np.column_stack([np.cos(angles), np.sin(angles)])
        inner, first = ring + radii[first], first + len(widths)
    return centres


def force_layout(network: Network) -> Floats:
    shapes: dict[bytes, Floats] = {}  # Small components recur by the thousand.
    parts = []
    for nodes, springs in _components(network, spring_stiffness(network)):
        key = springs[0].tobytes() + springs[1].tobytes()
        if key not in shapes:
            shapes[key] = _one_component(*springs)
        parts.append((nodes, shapes[key]))
    radii = _RADIUS * np.sqrt([len(nodes) - 1 for nodes, _ in parts]) + 0.55
    radii[0] *= (swell := 1.6 if len(parts[0][0]) > 50 else 1.0)  # A giant component is what people came to see.
    parts[0] = parts[0][0], parts[0][1] * swell
    points = np.empty((network.n_nodes, 2))
    for (nodes, shape), centre in zip(parts, _pack(radii), strict=True):
        points[nodes] = shape + centre
    return points
