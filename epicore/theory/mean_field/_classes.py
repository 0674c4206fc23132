"""The classes of nodes that mean field takes as alike."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from epicore._base import Bools, Floats, Ints
from epicore.experiment import Experiment
from epicore.model import VACCINATED, CaseCourse, GroupCourses, node_factors
from epicore.network import Network

_MOST_BANDS = 12  # Of susceptibility, and of infectiousness.
_MOST_DEGREES = 400  # Pairs of in- and out-degree; beyond that, large ones within a tenth of each other count as one.


class Classes(NamedTuple):
    """Nodes in classes, and the directed edges in links from class to class, in rows by the class that they reach."""

    of_node: Ints
    counted: Bools  # The nodes that belong to their class; those vaccinated for good from the start do not.
    sizes: Floats
    infector_share: Floats  # The share of a case's edges that leads back to its infector: 1/k, or 0 if ignored.
    indptr: Ints
    sources: Ints
    edges_per_node: Floats  # n(b→a); empty if every link is a single edge.
    average: Callable[[Floats], Floats]  # From a value for each directed edge to its mean over each link.

    def totals(self, values: Floats) -> Floats:
        return np.bincount(self.of_node, values * self.counted, len(self.sizes)).astype(np.float64)

    def courses(self, courses: GroupCourses) -> Ints:
        """That of each class."""
        found = np.zeros(len(self.sizes), np.intp)
        found[self.of_node] = courses.group_of()
        return found


Classify = Callable[[Experiment], Classes]


def _counted(experiment: Experiment) -> Bools:
    counted, course, key = (
        np.ones(experiment.network.n_nodes, bool),
        CaseCourse(experiment.model, experiment.model.table),
        VACCINATED.key,
    )
    acts = course.after[key] or any(key in (pull.source, *pull.by) for pull in course.pulls)
    counted[experiment.start.vaccinated] = bool(acts) or experiment.model.take < 1
    return counted


def _bands(values: Floats) -> Ints:
    if len(levels := np.unique(values)) > _MOST_BANDS:  # By share of the sum, so that the few largest are kept apart.
        ordered = np.sort(values)
        cuts = np.searchsorted(np.cumsum(ordered), np.linspace(0, ordered.sum(), _MOST_BANDS // 2, endpoint=False))
        levels = np.unique([*ordered[cuts], *np.quantile(values, np.linspace(0, 1, _MOST_BANDS // 2, endpoint=False))])
    return np.searchsorted(levels, values, "right") * (values > 0)


def _kinds(experiment: Experiment, counted: Bools) -> Ints:
    """Nodes are never pooled across the model's groups or factors, vaccination, or named susceptible states."""
    network, model = experiment.network, experiment.model
    kinds = np.zeros(network.n_nodes, np.intp)
    kinds[experiment.start.vaccinated] = counted[experiment.start.vaccinated]
    for state, _, nodes in experiment.start.others:
        if nodes is not None and state in model.compartments.susceptibles[1:]:
            kinds[nodes] += 2 * model.compartments.susceptibles.index(state)
    for key in ("susceptibility", "infectiousness"):
        if model.factors[key]:
            kinds = kinds * (_MOST_BANDS + 1) + _bands(node_factors(network, model, key))
    of_node, tables = model.groups_on(network)
    return kinds * len(tables) + of_node if len(of_node) else kinds


def _numbered(keys: Ints) -> tuple[Any, Any]:
    """The keys that occur, and the place of each key among those."""
    if keys.max(initial=0) > 4 * len(keys) + 10**5:
        return np.unique(keys, return_inverse=True)
    present = np.bincount(keys) > 0
    return np.flatnonzero(present), (np.cumsum(present) - 1)[keys]


def _pooled(network: Network, counted: Bools, keys: Ints, infector_share: Floats) -> Classes:
    present, of_node = _numbered(keys)
    n_classes, sources, targets = len(present), network.sources(), network.outgoing.indices
    sizes = np.bincount(of_node, counted, n_classes).astype(np.float64)
    pair = of_node[targets] * n_classes + of_node[sources]
    links, link_of = _numbered(
        pair if counted.all() else np.where(counted[sources] & counted[targets], pair, n_classes**2)
    )
    links = links[links < n_classes**2]
    edges, (reached, reaching) = np.bincount(link_of)[: len(links)], np.divmod(links, n_classes)
    return Classes(
        *(of_node, counted, sizes, np.bincount(of_node, infector_share) / np.bincount(of_node).astype(np.float64)),
        np.searchsorted(reached, np.arange(n_classes + 1)).astype(np.int32),
        reaching.astype(np.int32),
        edges / sizes[reached],
        lambda values: np.bincount(link_of, values)[: len(links)] / edges,
    )


def all_together(experiment: Experiment) -> Classes:
    network, counted = experiment.network, _counted(experiment)
    kinds = _kinds(experiment, counted)
    key = counted.tobytes(), kinds.tobytes()
    return network.memo("mixed classes", key, lambda: _pooled(network, counted, kinds, np.zeros(len(counted))))


def by_degree(experiment: Experiment) -> Classes:
    network, counted = experiment.network, _counted(experiment)
    kinds = _kinds(experiment, counted)

    def classify() -> Classes:
        degrees, mutual = network.degrees.astype(np.intp), 1.0
        if network.directed:
            both = np.array([degrees, np.diff(network.incoming.indptr)])
            mutual = (both.sum(axis=0) - network.undirected.degrees) / np.maximum(both[1], 1)
            if np.unique(both, axis=1).shape[1] > _MOST_DEGREES:
                both = np.where(both > 10, 10 + np.ceil(np.log(np.maximum(both, 10) / 10) / 0.1), both).astype(np.intp)
            degrees = both[0] * (both[1].max() + 1) + both[1]
        return _pooled(network, counted, degrees * (kinds.max() + 1) + kinds, mutual / np.maximum(network.degrees, 1))

    return network.memo("degree classes", (counted.tobytes(), kinds.tobytes()), classify)


def by_node(experiment: Experiment) -> Classes:
    network, counted = experiment.network, _counted(experiment)
    is_open = np.repeat(counted, network.degrees) & counted[network.outgoing.indices]
    return Classes(
        *(np.arange(network.n_nodes), counted, counted.astype(np.float64), np.zeros(network.n_nodes)),
        network.incoming.indptr.copy(),  # Writable like the others' arrays, so that one compiled kernel serves all.
        network.incoming.indices.copy(),
        np.empty(0),
        lambda values: (values * is_open)[network.reverse],
    )
