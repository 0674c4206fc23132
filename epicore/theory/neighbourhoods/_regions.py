"""`Regions`: every node's neighbourhood, and the messages between them.

A node's neighbourhood is its edges, and the short paths between its neighbours. Without the node it falls into *parts*,
which bring infection independently. Each *member* of it sends a message: its own risk by way of its own neighbourhood,
less the edges of this one. A *factor* is a part, or what is left of one in some message.
"""

from typing import Any, NamedTuple

import numpy as np

from epicore._base import Bools, Ints, stop_if_cancelled
from epicore.network import Network
from ._loops import LONGEST, find_regions, find_variants
from ._shape import shape_of

# The most edges in a part, the most in a path, and the search's steps for each neighbour. The first that fits is used.
LIMITS = ((96, LONGEST, 2000), (64, 5, 1000), (64, 3, 400), (32, 2, 200), (32, 1, 1), (10, 1, 1), (3, 1, 1), (1, 1, 1))
ROOM = (1_000_000, 50)  # The edges of all factors: so many, and so many more for each node.
_TURN = 256


class Regions(NamedTuple):
    members: Ints  # The sender of each message.
    first_part: Ints  # Of each node. The parts are the first factors.
    starts: Ints  # Of each factor's edges, which are
    edges: Ints  # rows of: two messages (−1 for the centre), and the places in the network's rows there and back.
    swaps: Any  # Sparse, (messages, factors): what a message adds to its sender's parts, or takes from them.
    left_out: float  # The share of all triangles.

    @property
    def sizes(self) -> Ints:
        return np.diff(self.starts)

    @property
    def parts(self) -> Any:
        """Sparse, (nodes, factors)."""
        from scipy.sparse import csr_array

        count = self.first_part[-1]
        return csr_array(
            (np.ones(count), np.arange(count), self.first_part), (len(self.first_part) - 1, len(self.sizes))
        )


def regions_of(network: Network, is_open: Bools, slowness: float = 1.0) -> Regions:
    """Of an undirected network, along the edges that are open either way. Slow outbreaks get smaller ones."""
    kept, share = is_open | is_open[network.reverse], 2 ** -int(np.log2(np.clip(slowness / 4, 1, 32)))

    def find() -> Regions:
        room = int(share * (ROOM[0] + ROOM[1] * network.n_nodes)) + 8 * min(len(kept), 10 * network.n_nodes)
        # Once a search has seen much of a small world, the loops that it finds close by chance, and only mislead.
        widest = network.n_nodes if shape_of(network).stretch > 1.25 else min(max(64, network.n_nodes // 16), 128)
        return next(found for limits in LIMITS if (found := _within(network, kept, (*limits, widest), room)))

    return network.memo("neighbourhoods", (np.packbits(kept).tobytes(), share), find)


def _within(network: Network, kept: Bools, limits: tuple[int, ...], room: int) -> Regions | None:
    from scipy.sparse import csr_array

    places, n_nodes = np.flatnonzero(kept), network.n_nodes
    indptr, pairs = np.searchsorted(places, network.outgoing.indptr), np.minimum(places, network.reverse[places])
    size = room // 3 + len(places) + int(np.diff(indptr).max()) * (limits[0] + 1)
    members, edges, firsts = np.empty(size, np.intp), np.empty((size, 4), np.intp), np.zeros((n_nodes + 1, 2), np.intp)
    scratch = (
        np.full(len(kept), -1),
        *np.full((3, n_nodes), -1),
        *np.empty((2, size), np.intp),
        *np.empty((2, LONGEST + 1), np.intp),
    )
    graph, counts = (indptr, network.outgoing.indices[places].astype(np.intp), pairs), np.zeros(5, np.intp)
    for begin in range(0, n_nodes, _TURN):
        stop_if_cancelled()
        end = min(begin + _TURN, n_nodes)
        if find_regions(graph, scratch, (members, edges), firsts, counts, limits, begin, end) < end:
            return None
        if end > n_nodes / 8 and counts[1] * n_nodes / end > 3 * size and limits[1]:
            return None
    members, edges, left_out = members[: counts[0]], edges[: counts[1]], float(counts[4] / max(counts[3], 1))
    edges = edges[np.argsort(edges[:, 3], kind="stable")]
    first_edge = np.append(np.flatnonzero(np.diff(edges[:, 3], prepend=-1)), len(edges))
    first_part, n_parts = np.searchsorted(first_edge, firsts[:, 1]), len(first_edge) - 1

    size = room + 3 * len(edges)
    swaps, starts, listed = np.empty((size, 3), np.intp), np.empty(size, np.intp), np.empty(size, np.intp)
    starts[: n_parts + 1], listed[: len(edges)] = first_edge, np.arange(len(edges))
    regions, counts = (
        (firsts, members, edges, pairs[edges[:, 2]], first_part, first_edge),
        np.array([0, n_parts, len(edges)]),
    )
    scratch = np.full(len(kept), -1), np.full(len(members), -1), np.zeros(size, np.uint64), np.empty(size, np.int32)
    for begin in range(0, n_nodes, _TURN):
        stop_if_cancelled()
        end = min(begin + _TURN, n_nodes)
        if find_variants(regions, scratch, (swaps, starts, listed), counts, begin, end) < end:
            return None
    messages, parts, left = swaps[: counts[0]].T
    entries = np.repeat([-1.0, 1.0], [len(parts), (left >= 0).sum()])
    where = np.concatenate([messages, messages[left >= 0]]), np.concatenate([parts, left[left >= 0]])
    edges[:, 2] = places[edges[:, 2]]
    edges[:, 3] = network.reverse[edges[:, 2]]
    return Regions(
        *(members.copy(), first_part, starts[: counts[1] + 1].copy(), edges[listed[: counts[2]]].astype(np.int32)),
        csr_array((entries, where), (len(members), counts[1])),
        left_out,
    )
