"""The non-backtracking matrix, which tells whether walks that never turn back multiply or die out."""

from typing import Any

import numpy as np

from epicore._base import Bools, Floats, Ints, bare_kernel
from epicore.network import Network, TwoWay
from ._generations import ByKind, Generations
from ._spectrum import LeadingEigenvalue

_FEW_TURNS = 4


@bare_kernel
def _prune_leaves(indptr: Ints, indices: Ints, reverse: Ints, kept: Bools, degrees: Ints) -> None:
    for start in range(len(degrees)):
        node = start
        while degrees[node] == 1:
            edge = indptr[node]
            while not kept[edge]:
                edge += 1
            kept[edge] = kept[reverse[edge]] = False
            degrees[node], node = 0, indices[edge]
            degrees[node] -= 1


def _components(network: Network, kept: Bools) -> Ints:
    from scipy import sparse

    degrees = np.bincount(network.sources()[kept], minlength=network.n_nodes)
    rows = (np.ones(degrees.sum()), network.outgoing.indices[kept], np.concatenate([[0], np.cumsum(degrees)]))
    return sparse.csgraph.connected_components(sparse.csr_array(rows, (len(degrees),) * 2), connection="strong")[1]


def branching_edges(network: Network, is_open: Bools, *, rings: bool = False) -> tuple[Ints, Bools]:
    """The edges on which walks that never turn back can multiply, both ways; and the nodes at which they branch.

    There are none in a tree, a dead end or, unless `rings`, a lone ring. The others add nothing to growth, and would
    give an eigenvalue solver false answers.
    """
    sources, kept = network.sources(), is_open | is_open[network.reverse]
    if not np.array_equal(kept, is_open):
        component = _components(network, is_open)
        kept &= component[sources] == component[network.outgoing.indices]
    degrees = np.bincount(sources[kept], minlength=network.n_nodes)
    _prune_leaves(network.outgoing.indptr, network.outgoing.indices, network.reverse, kept, degrees)
    component, forks = _components(network, kept), degrees > 2
    branches = np.bincount(component, forks) > 0
    if not rings:
        return np.flatnonzero(kept & branches[component][sources]), forks
    forks[np.unique(component, return_index=True)[1][~branches]] = True
    return np.flatnonzero(kept), forks


@bare_kernel
def _sum_others(indptr: Ints, reverse: Ints, values: Floats, sums: Floats) -> None:
    """The non-backtracking matrix times `values`: for each directed edge j→i, their sum over k→j with k ≠ i."""
    for edge in range(len(reverse)):
        sums[edge] = values[np.uint32(reverse[edge])]
    for node in range(len(indptr) - 1):
        edges, total = range(np.uint64(indptr[node]), np.uint64(indptr[node + 1])), 0.0
        for edge in edges:
            total += sums[edge]
        for edge in edges:
            sums[edge] = total - sums[edge]


def _chains(network: Network, edges: Ints, forks: Bools) -> tuple[Ints, Ints, Ints, Ints]:
    """`edges`, with each path between two `forks` joined into one chain: solvers crawl along such paths.

    Gives each edge's chain, and the chains as a network: its rows, each entry's chain, and the entry that leads back.
    """
    position = np.zeros(len(network.outgoing.indices), np.int32)
    position[edges] = np.arange(len(edges))
    indptr, reverse, targets = (
        np.searchsorted(edges, network.outgoing.indptr),
        position[network.reverse[edges]],
        network.outgoing.indices[edges],
    )
    passes = ~forks[targets]
    last = np.where(passes, 2 * indptr[targets] + 1 - reverse, np.arange(len(edges)))
    while passes[last].any():
        last = last[last]
    firsts = np.flatnonzero(~passes[reverse])
    position[firsts] = np.arange(len(firsts))
    return last, np.searchsorted(firsts, indptr).astype(np.int32), last[firsts], position[reverse[last[firsts]]]


def _turns(indptr: Ints, reverse: Ints) -> Any:
    """The matrix that `_sum_others` applies."""
    from scipy.sparse import csr_array

    size, ones = len(reverse), np.ones(len(reverse))
    owned = csr_array((ones, np.arange(size), indptr))
    return (owned.T @ owned).tocsr()[:, reverse] - csr_array((ones, reverse, np.arange(size + 1)))


class NonBacktracking:
    def __init__(self, generations: Generations, *, rings: bool = False) -> None:
        self._two_way, self._n_kinds = TwoWay(generations.network), len(generations.kinds)
        network, course = self._two_way.network, generations.course
        self._edges, forks = branching_edges(network, self._two_way.spread(generations.is_open), rings=rings)
        self._mixed = any(
            pull.targets != kind and not course.onward(kind).isdisjoint(pull.by)
            for kind in generations.kinds
            for pull in generations.pulls
        )
        self._chain_of_edge, self._indptr, self._chains, self._reverse = _chains(
            network, self._edges, forks | self._mixed
        )
        size, degrees = len(self._chains), np.diff(self._indptr)
        sizes = [size * self._n_kinds] if self._mixed else [size] * self._n_kinds
        self._eigenvalues = [LeadingEigenvalue(each) for each in sizes]
        # Written out, it has an entry for each pair of a node's edges. Thin networks need that, and can afford it.
        thin = 0 < degrees @ degrees.astype(np.int64) <= _FEW_TURNS * size
        self._turns = _turns(self._indptr, self._reverse) if thin else None

    def leading(self, chances: ByKind, scale: float = 1.0) -> float:
        """The leading eigenvalue with `scale` times these chances. A chain counts as one edge, so only 1 is exact."""
        passing = {
            kinds: self._along_chains(self._two_way.spread(each)[self._edges] * scale)
            for kinds, each in chances.items()
        }
        if not self._mixed:
            return max(
                (self._eigenvalues[kind](self._matrix(each)) for (kind, _), each in passing.items()), default=0.0
            )

        def next_generation(transmissions: Floats) -> Floats:
            arriving = [self._onward(each) for each in transmissions.reshape(self._n_kinds, -1)]
            following = np.zeros((self._n_kinds, len(self._chains)))
            for (kind, other), each in passing.items():
                following[other] += each * arriving[kind]
            return following.ravel()

        return self._eigenvalues[0](next_generation)

    def _along_chains(self, passing: Floats) -> Floats:
        if len(self._chains) == len(self._edges):
            return passing
        logarithms = np.bincount(self._chain_of_edge, np.log(np.maximum(passing, 1e-100)))[self._chains]
        return np.exp(np.minimum(logarithms, 60))

    def _onward(self, transmissions: Floats) -> Floats:
        _sum_others(self._indptr, self._reverse, transmissions, onward := np.empty(len(self._chains)))
        return onward

    def _matrix(self, passing: Floats) -> Any:
        if self._turns is not None:
            return self._turns.multiply(passing[:, None]).tocsr()
        return lambda transmissions: self._onward(transmissions) * passing
