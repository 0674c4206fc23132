"""Whether a static network's short loops slow an outbreak, and whether there is a phase of growth for them to slow."""

from typing import Any

import numpy as np

from epicore._base import generator
from epicore.network import Network

_SAMPLE = 400
_NOTABLE_LOSS = 0.015
_FEWEST_NODES = 100
_MOST_SHELLS = 30
_LARGEST_BALL = 5000


def has_short_loops(network: Network) -> bool:
    """Whether second-generation cases are lost to triangles and squares, beyond what chance gives at these degrees."""
    return network.memo("short loops", None, lambda: _excess_loss(network) > _NOTABLE_LOSS)


def has_phase_of_growth(network: Network) -> bool:
    """Whether the nodes at each distance multiply, and do not merely add up as on a lattice or run out at once."""
    return network.memo("growth", None, lambda: network.n_nodes >= _FEWEST_NODES and _shells_multiply(network))


def _excess_loss(network: Network) -> float:
    from scipy.sparse import csr_array

    rows, rng, size = network.outgoing, generator(0, "sampling"), (network.n_nodes,) * 2
    weights = np.ones(len(rows.indices)) if rows.weights is None else rows.weights
    strengths = np.bincount(network.sources(), weights, network.n_nodes)
    if not strengths.any():
        return 0.0
    chances = -np.expm1(-3 * weights * strengths.sum() / (strengths @ strengths))  # A case then causes two or three.
    first = rng.permutation(network.n_nodes)[:_SAMPLE]
    own, rewired = (
        _loss(csr_array((chances, targets, rows.indptr), size), first)
        for targets in (rows.indices, rng.permutation(rows.indices))
    )
    return own - rewired


def _loss(chances: Any, first: np.ndarray) -> float:
    """The share of transmissions in the second generation that reach a node which another has reached."""
    direct = chances[first]
    second = (direct @ chances).tocoo()
    onward = second.col != first[second.row]
    if not onward.any():
        return 0.0
    attempts, spared = second.data[onward], 1 - direct[second.row[onward], second.col[onward]]
    return float(1 - (spared * -np.expm1(-attempts)).sum() / attempts.sum())


def _shells_multiply(network: Network) -> bool:
    from scipy.sparse import csr_array, eye_array

    rows, n_nodes = network.outgoing, network.n_nodes
    step = csr_array((np.ones(len(rows.indices), bool), rows.indices, rows.indptr), (n_nodes, n_nodes))
    ball = eye_array(n_nodes, dtype=bool, format="csr")[generator(0, "sampling").permutation(n_nodes)[:40]]
    shell, sizes = ball, [1.0]
    while sum(sizes) < min(n_nodes / 4, _LARGEST_BALL) and len(sizes) <= _MOST_SHELLS and sizes[-1]:
        shell = (shell @ step) > ball
        ball = ball + shell
        sizes.append(shell.nnz / ball.shape[0])
    radius = len(sizes) - 1
    # In a plane a shell's size goes with its radius, so one twice as far out is twice as large.
    return sizes[-1] > 0 and (radius < 3 or sizes[-1] > 3 * float(np.interp(radius / 2, range(len(sizes)), sizes)))
