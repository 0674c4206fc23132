"""`Regions`: every node's neighbourhood, as factors and the messages between them."""

import math
from typing import Any, NamedTuple

import numpy as np

from epicore._base import Bools, Ints, interruptibly
from epicore.network import Network
from ._search import LEFT_OUT, LONGEST, N_EDGES, N_MEMBERS, TRIANGLES, find_cavities, find_regions
from ._shape import shape_of

# The most edges in a part, the most in a path, and the search's steps for each neighbour. The first that fits is used.
LIMITS = ((96, LONGEST, 2000), (64, 5, 1000), (64, 3, 400), (32, 2, 200), (32, 1, 1), (10, 1, 1), (3, 1, 1), (1, 1, 1))
CAPACITY = (1_000_000, 50)  # The edges of all factors: so many, and so many more for each node.
_CENTRES_PER_CALL = 256


class Regions(NamedTuple):
    members: Ints  # The sender of each message.
    first_part: Ints  # Of each node. The parts are the first factors.
    starts: Ints  # Of each factor's edges, which are
    edges: Ints  # rows of: two messages (−1 for the centre), and the places in the network's rows there and back.
    corrections: Any  # Sparse, (messages, factors): −1 at a sender's part that overlaps, 1 at what is left of it.
    left_out: float  # The share of all triangles for which there was no room.

    @property
    def sizes(self) -> Ints:
        return np.diff(self.starts)

    @property
    def parts(self) -> Any:
        """Sparse, (nodes, factors): 1 at a node's own parts."""
        from scipy.sparse import csr_array

        count = self.first_part[-1]
        return csr_array(
            (np.ones(count), np.arange(count), self.first_part), (len(self.first_part) - 1, len(self.sizes))
        )


def regions_of(network: Network, is_open: Bools, slowness: float = 1.0) -> Regions:
    """Of an undirected network, along the edges that are open either way. Long illnesses get smaller ones."""
    kept, share = is_open | is_open[network.reverse], 2 ** -int(np.log2(np.clip(slowness / 4, 1, 32)))

    def find() -> Regions:
        capacity = int(share * (CAPACITY[0] + CAPACITY[1] * network.n_nodes)) + 8 * min(len(kept), 10 * network.n_nodes)
        # Once a search has seen much of a small world, the loops that it finds close by chance, and only mislead.
        widest = network.n_nodes if shape_of(network).stretch > 1.25 else min(max(64, network.n_nodes // 16), 128)
        return next(
            found for limits in LIMITS if (found := _regions_within(network, kept, (*limits, widest), capacity))
        )

    return network.memo("neighbourhoods", (np.packbits(kept).tobytes(), share), find)


def _regions_within(network: Network, kept: Bools, limits: tuple[int, ...], capacity: int) -> Regions | None:
    """None if, with these `limits`, the factors would have more edges than `capacity` allows."""
    from scipy.sparse import csr_array

    places, n_nodes = np.flatnonzero(kept), network.n_nodes
    indptr, pairs = np.searchsorted(places, network.outgoing.indptr), np.minimum(places, network.reverse[places])
    size = capacity // 3 + len(places) + int(np.diff(indptr).max()) * (limits[0] + 1)
    members, edges, firsts = np.empty(size, np.intp), np.empty((size, 4), np.intp), np.zeros((n_nodes + 1, 2), np.intp)
    scratch = (
        np.full(len(kept), -1),
        *np.full((3, n_nodes), -1),
        *np.empty((2, size), np.intp),
        *np.empty((2, LONGEST + 1), np.intp),
    )
    found = members, edges
    graph, counts = (indptr, network.outgoing.indices[places].astype(np.intp), pairs), np.zeros(5, np.intp)
    for begin in range(0, n_nodes, _CENTRES_PER_CALL):
        end = min(begin + _CENTRES_PER_CALL, n_nodes)
        if interruptibly(math.inf, find_regions, graph, scratch, found, firsts, counts, limits, (begin, end)) < end:
            return None
        if end > n_nodes / 8 and counts[N_EDGES] * n_nodes / end > 3 * size and limits[1]:
            return None
    members, edges = members[: counts[N_MEMBERS]], edges[: counts[N_EDGES]]
    left_out = float(counts[LEFT_OUT] / max(counts[TRIANGLES], 1))
    edges = edges[np.argsort(edges[:, 3], kind="stable")]
    first_edge = np.append(np.flatnonzero(np.diff(edges[:, 3], prepend=-1)), len(edges))
    first_part, n_parts = np.searchsorted(first_edge, firsts[:, 1]), len(first_edge) - 1

    size = capacity + 3 * len(edges)
    corrections, starts, listed = np.empty((size, 3), np.intp), np.empty(size, np.intp), np.empty(size, np.intp)
    starts[: n_parts + 1], listed[: len(edges)] = first_edge, np.arange(len(edges))
    regions = firsts, members, edges, pairs[edges[:, 2]], first_part, first_edge
    counts = np.array([0, n_parts, len(edges)])
    scratch = np.full(len(kept), -1), np.full(len(members), -1), np.zeros(size, np.uint64), np.empty(size, np.int32)
    for begin in range(0, n_nodes, _CENTRES_PER_CALL):
        end = min(begin + _CENTRES_PER_CALL, n_nodes)
        if (
            interruptibly(math.inf, find_cavities, regions, scratch, (corrections, starts, listed), counts, begin, end)
            < end
        ):
            return None
    n_corrections, n_factors, n_listed = counts
    messages, parts, left = corrections[:n_corrections].T
    entries = np.repeat([-1.0, 1.0], [len(parts), (left >= 0).sum()])
    where = np.concatenate([messages, messages[left >= 0]]), np.concatenate([parts, left[left >= 0]])
    edges[:, 2] = places[edges[:, 2]]
    edges[:, 3] = network.reverse[edges[:, 2]]
    return Regions(
        *(members.copy(), first_part, starts[: n_factors + 1].copy(), edges[listed[:n_listed]].astype(np.int32)),
        csr_array((entries, where), (len(members), n_factors)),
        left_out,
    )
