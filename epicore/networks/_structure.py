"""`structure`: the measures that describe a network's shape, each computed when first asked for."""

from __future__ import annotations

import math
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import param

from epicore._base import (
    Floats,
    Ints,
    check,
    declare,
    generator,
    in_turns,
    later_package,
    pd,
    resolve_seed,
    shown,
    unknown,
)
from epicore.network import Network
from ._age_groups import age_groups

_SEARCH_BUDGET = 2 * 10**8  # Edges walked for path lengths: about a second.
_FEWEST_SOURCES = 16
_SOURCES = declare(param.Integer, None, "Sources", "Nodes from which paths are measured.", bounds=(2, None))


def structure(network: Network, *, sources: int | None = None, seed: int = 0) -> Structure:
    """Measures of a network's shape. Each is an attribute of the result, and costs nothing until it is read.

    Only strengths use the weights, and none the direction. The result is a `Structure`.

    Args:
        sources: From how many nodes paths are measured. Unset, from all of the largest component or, where that is
            slow, from a sample.
        seed: Draws that sample.
    """
    if not isinstance(network, Network):
        raise ValueError(f"structure takes an epicore.Network; got {shown(network)}")
    return Structure(network, check("sources", _SOURCES, sources), resolve_seed(seed))


def strengths(network: Network) -> Floats:
    """For each node, the sum of its edges' weights."""
    if network.outgoing.weights is None:
        return network.degrees.astype(np.float64)
    return np.bincount(network.sources(), network.outgoing.weights, network.n_nodes).astype(np.float64)


class _Paths(NamedTuple):
    shares: Floats  # Of the pairs, at distance 1, 2, ….
    error: float
    diameter: int
    sampled: bool


class Structure:
    """The result of `structure`. Paths and boxes are measured in the largest component."""

    def __init__(self, network: Network, sources: int | None = None, seed: int = 0):
        self.network, self._sources, self._seed = network.undirected, sources, seed

    @property
    def mean_degree(self) -> float:
        """How many neighbours a node has on average."""
        return 2 * self.network.n_edges / self.network.n_nodes

    @cached_property
    def degree_distribution(self) -> pd.DataFrame:
        """A row for each degree that occurs, with its number of `nodes` and their `share`.

        `cumulative` is the share of nodes with that degree or more; `clustering` is C(k), and `neighbour_degree` is
        the neighbours' mean degree, both averaged over the nodes of that degree.
        """
        degrees = self.network.degrees
        table = _distribution("degree", degrees)
        with np.errstate(invalid="ignore"):
            per_node = {"clustering": self._local_clustering, "neighbour_degree": self._neighbour_degree_sums / degrees}
        for name, values in per_node.items():
            table[name] = np.bincount(degrees, values)[table["degree"]] / table["nodes"]
        return table

    @cached_property
    def strength_distribution(self) -> pd.DataFrame:
        """A row for each strength that occurs; a node's strength is the sum of its edges' weights."""
        return _distribution("strength", strengths(self.network))

    @cached_property
    def _ages(self) -> tuple[Ints, list[str]] | None:
        return age_groups(self.network)

    @property
    def pyramid(self) -> pd.Series | None:
        """The people in each group by age, from the attribute "age_band", "age_group" or "age"; None without one.

        Ages in years go into five-year bands, unless they span fewer than 20.
        """
        if self._ages is None:
            return None
        group, labels = self._ages
        return pd.Series(np.bincount(group[group >= 0], minlength=len(labels)), labels, name="people")

    def contact_matrix(self, relation: str | None = None) -> pd.DataFrame:
        """The mean number of contacts that a person in each row's group of the `pyramid` has in each column's.

        Args:
            relation: The one type of edge to count. Unset, a pair counts once for each relation that it is in.
        """
        network, people = self.network, self.pyramid
        if self._ages is None or people is None:
            raise ValueError("this network has no ages; with_attributes can add 'age' or 'age_band'")
        if relation is not None and relation not in network.relations:
            raise unknown("relation", relation, network.relations)
        (group, labels), edges = self._ages, network.tie_edges
        if relation is not None and network.ties is not None:
            edges = edges[network.ties.relation == network.relations.index(relation)]
        one, other = group[network.edges[edges]].T
        cells = (one * len(labels) + other)[(one >= 0) & (other >= 0)]
        pairs = np.bincount(cells, minlength=len(labels) ** 2).reshape(len(labels), -1)
        return pd.DataFrame(pairs + pairs.T, labels, labels).div(people, axis=0)

    @property
    def clustering(self) -> float:
        """The mean over nodes of the share of their pairs of neighbours that are joined; 0 for a node without pairs."""
        return float(self._local_clustering.mean())

    @property
    def transitivity(self) -> float:
        """The share of all paths of two edges that are closed into a triangle."""
        return float(self._triangles.sum() / max(1.0, self._neighbour_pairs.sum()))

    @property
    def assortativity(self) -> float:
        """Pearson's r between the degrees at the two ends of an edge; NaN where they never vary."""
        degrees = self.network.degrees.astype(np.float64)
        if len(np.unique(degrees[degrees > 0])) < 2:
            return math.nan
        mean = degrees @ degrees / degrees.sum()
        excess = degrees - mean
        return float(excess @ (self._neighbour_degree_sums - mean * degrees) / (excess**2 @ degrees))

    @cached_property
    def component_sizes(self) -> Ints:
        """The number of nodes in each connected component, largest first."""
        return np.sort(np.bincount(self._components))[::-1]

    @property
    def path_lengths(self) -> pd.DataFrame:
        """The share of pairs of nodes at each distance."""
        shares = self._paths.shares
        return pd.DataFrame({"distance": np.arange(1, len(shares) + 1), "share": shares})

    @property
    def mean_path_length(self) -> float:
        """The mean number of edges on the shortest path between two nodes."""
        shares = self._paths.shares
        return float(shares @ np.arange(1, len(shares) + 1)) if len(shares) else math.nan

    @property
    def mean_path_error(self) -> float:
        """The standard error of `mean_path_length`; 0 unless paths are sampled."""
        return self._paths.error

    @property
    def diameter(self) -> int:
        """The longest shortest path; a lower bound if paths are sampled."""
        return self._paths.diameter

    @property
    def paths_sampled(self) -> bool:
        """Whether paths were measured from a sample of at least 16 nodes, rather than from all."""
        return self._paths.sampled

    @cached_property
    def boxes(self) -> pd.DataFrame:
        """How many boxes cover the largest component, when the nodes of a box are less than `box_size` apart.

        The true minimum is NP-hard to find. Boxes here are balls, laid on the nodes in order of degree, with and
        without centres that are covered already; the smaller count is kept.
        """
        from ._searches import cover

        network, nodes = self.network, self._shuffled_component
        centres = nodes[np.argsort(-network.degrees[nodes], kind="stable")]
        queue, radii, counts = np.empty(len(nodes), np.int32), [0], [len(nodes)]
        while counts[-1] > 1:
            radii.append(2 * radii[-1] or 1)
            fewest = counts[-1]
            for overlap in (False, True):
                reach = np.full(network.n_nodes, -1, np.int32)
                turns, rows = in_turns(len(centres)), (network.outgoing.indptr, network.outgoing.indices)
                count = sum(cover(centres[turn], radii[-1], overlap, *rows, reach, queue) for turn in turns)
                fewest = min(fewest, count)
            counts.append(fewest)
        return pd.DataFrame({"box_size": 2 * np.array(radii) + 1, "boxes": counts})

    @property
    def box_dimension(self) -> float:
        """d in boxes ∝ box_size^−d, by least squares on logarithms; NaN where the network is too small a world.

        Boxes of one node, and the one box that holds everything, say nothing about scaling and are left out.

        The boxes are balls of radius 1, 2, 4, …. Borders pull the estimate down.
        """
        sizes, counts = np.log(self.boxes[["box_size", "boxes"]].to_numpy(np.float64)[1:-1]).T
        return float(-np.polyfit(sizes, counts, 1)[0]) if len(sizes) >= 3 else math.nan

    def summary(self) -> pd.Series:
        """Every measure that is one number."""
        network = self.network
        values: dict[str, Any] = {"nodes": network.n_nodes, "edges": network.n_edges, "mean_degree": self.mean_degree}
        values |= {"max_degree": int(network.degrees.max()), "mean_strength": float(strengths(network).mean())}
        values |= {name: getattr(self, name) for name in ("clustering", "transitivity", "assortativity")}
        values |= {"components": len(self.component_sizes), "largest_component": int(self.component_sizes[0])}
        lengths = ("mean_path_length", "mean_path_error", "diameter", "paths_sampled", "box_dimension")
        return pd.Series(values | {name: getattr(self, name) for name in lengths}, dtype=object)

    def plot(self) -> Any:
        """Each distribution in a panel of its own; on a fractal, with the exact formulas drawn over them."""
        return later_package("plots").structure(self)

    def __repr__(self) -> str:
        return f"<Structure of {self.network!r}: see .summary() and .plot()>"

    @cached_property
    def _neighbour_degree_sums(self) -> Floats:
        network = self.network
        far_degrees = network.degrees[network.outgoing.indices]
        return np.bincount(network.sources(), far_degrees, network.n_nodes).astype(np.float64)

    @property
    def _neighbour_pairs(self) -> Floats:
        return self.network.degrees * (self.network.degrees - 1.0) / 2

    @property
    def _local_clustering(self) -> Floats:
        return self._triangles / np.maximum(self._neighbour_pairs, 1)

    @cached_property
    def _triangles(self) -> Ints:
        from ._searches import count_triangles

        network, nodes = self.network, np.arange(self.network.n_nodes, dtype=np.int32)
        rank = np.empty_like(nodes)
        rank[np.argsort(network.degrees, kind="stable")] = nodes
        upward = np.flatnonzero(np.repeat(rank, network.degrees) < rank[network.outgoing.indices])
        indptr, indices = np.searchsorted(upward, network.outgoing.indptr), network.outgoing.indices[upward]
        marked_by, triangles = np.full_like(nodes, -1), np.zeros(len(nodes), np.int64)
        for turn in in_turns(len(nodes)):
            count_triangles(nodes[turn], indptr, indices, marked_by, triangles)
        return triangles

    @cached_property
    def _components(self) -> Ints:
        from scipy.sparse import csgraph, csr_array

        rows, size = self.network.outgoing, self.network.n_nodes
        matrix = csr_array((np.ones(len(rows.indices)), rows.indices, rows.indptr), shape=(size, size))
        # Every edge is stored both ways, so strong components are the components, and need no transposed copy.
        return csgraph.connected_components(matrix, connection="strong")[1]

    @cached_property
    def _shuffled_component(self) -> Ints:
        nodes = np.flatnonzero(self._components == np.bincount(self._components).argmax()).astype(np.int32)
        return generator(self._seed, "sampling").permutation(nodes)

    @cached_property
    def _paths(self) -> _Paths:
        nodes = self._shuffled_component
        if (size := len(nodes)) == 1:
            return _Paths(np.zeros(0), 0.0, 0, False)
        sources = nodes[: self._sources or max(_FEWEST_SOURCES, _SEARCH_BUDGET // len(self.network.outgoing.indices))]
        pairs_at, totals, farthest = self._search(sources)
        shares, diameter = pairs_at / pairs_at.sum(), len(pairs_at)
        if len(sources) == size:
            return _Paths(shares, 0.0, diameter, False)
        # Hopping from one far end to the next usually finds the diameter, which random sources rarely do.
        for _ in range(4):
            pairs_at, _, farthest = self._search(farthest)
            diameter = max(diameter, len(pairs_at))
        error = totals.std(ddof=1) / (size - 1) * math.sqrt(1 / len(sources) - 1 / size)
        return _Paths(shares, float(error), diameter, True)

    def _search(self, sources: Ints) -> tuple[Ints, Ints, Ints]:
        """The pairs found at distance 1, 2, …; each source's total distance; and the node farthest from the last."""
        from ._searches import count_distances

        network, size = self.network, len(self._shuffled_component)
        seen_by, queue = np.full(network.n_nodes, -1, np.int32), np.empty(size, np.int32)
        pairs_at, totals = np.zeros(size, np.int64), np.empty(len(sources), np.int64)
        for turn in in_turns(len(sources)):
            count_distances(
                sources[turn], network.outgoing.indptr, network.outgoing.indices, seen_by, queue, pairs_at, totals[turn]
            )
        return np.trim_zeros(pairs_at), totals, queue[-1:]


def _distribution(name: str, per_node: np.ndarray) -> pd.DataFrame:
    values, counts = np.unique(per_node, return_counts=True)
    at_least = counts[::-1].cumsum()[::-1] / len(per_node)
    return pd.DataFrame({name: values, "nodes": counts, "share": counts / len(per_node), "cumulative": at_least})
