"""The strategy that uses the model: choose the set of nodes that makes the expected outbreak smallest.

Picking the best node again and again is short-sighted, since nodes that break a network together may each do little
alone. So the doses start spread thinly over all nodes, flow towards those that add most cases, and harden into a
choice. The cases added come from message passing, which suits any model and size but takes short loops for routes to
new nodes. Where it is affordable, sampled outbreaks, which see loops as they are, then correct the choice.
"""

import functools
from collections.abc import Callable
from itertools import pairwise

import numpy as np

from epicore._base import Bools, Floats, Ints, generator, require_memory, stop_if_cancelled
from epicore.model import GroupCourses, Model, edge_pressures
from epicore.network import Network, TwoWay
from ._classic import Supply, by_collective_influence, by_scores

_ROUNDS = 60
_FIRST_CASE_CHANCE = 0.005  # At least; with less, message passing settles too slowly near the threshold.
_ALMOST_ONE = 1 - 1e-6  # Messages divide by the chance of escape.
_MOST_TO_SAMPLE = 60_000  # Nodes and edges together.
_SAMPLES_PER_ROUND = 16
_SAMPLES_TO_JUDGE = 200
_EDGES_PER_CALL = 2**22
_HEAD_START = 8.0  # The preference with which the choice so far enters its correction.

Worth = Callable[[Floats, float], Floats]  # From each node's chance of going without, and the progress from 0 to 1.


def transmissibilities(network: Network, model: Model) -> Floats:
    """For each directed edge, the chance that it transmits during one infectious period.

    Without recovery every edge would in the end, and a dose can only buy time. The period is then taken as the time in
    which the average node makes three infectious contacts. Of several strains, each edge has the fittest.
    """
    courses, pressure = (
        GroupCourses(network, model),
        functools.cache(functools.partial(edge_pressures, network, model, ())),
    )
    course = courses.typical
    first = [pull for pull in course.pulls if pull.infects and pull.source == course.pulls[0].source]
    if courses.never_recovers or course.why_dependent:
        chances = pressure(max(first[0].by.values()))
        recovery = min(np.inf if course.continuous else 1.0, max(chances.sum() / (3 * network.n_nodes), 1e-300))
        return chances / (chances + recovery * (1 - chances * (not course.continuous)))
    none = np.zeros(len(network.outgoing.indices))
    by_kind = (courses.passing(pull, pull.source, pressure) for pull in first)
    return np.max([sum((chances for pull, chances in each if pull.infects), none) for each in by_kind], axis=0)


class _Outbreak:
    def __init__(self, supply: Supply) -> None:
        assert supply.model is not None
        two_way = TwoWay(supply.network)
        self.network = two_way.network
        self.passing = two_way.spread(np.minimum(transmissibilities(supply.network, supply.model), _ALMOST_ONE))
        self.symmetric = supply.model.contacts is None and np.allclose(self.passing, self.passing[self.network.reverse])
        anywhere = min(0.5, max(_FIRST_CASE_CHANCE, 1 / self.network.n_nodes))
        # Nodes that may not be vaccinated are the named first cases, and the outbreak starts from them.
        self.escaping = 1 - np.where(supply.eligible, anywhere if supply.eligible.all() else 1e-6, _ALMOST_ONE)
        self._messages = np.zeros((len(self.passing), 2))
        self._rng = generator(0, "vaccination", 2)

    def by_messages(self, exposed: Floats, sweeps: int, scale: float = 1.0) -> tuple[float, Floats]:
        """Expected cases and each node's worth, going on from the last call's messages; `scale` weakens every edge."""
        from ._gradients import pass_messages

        network, worth = self.network, np.empty(len(exposed))
        cuts = np.searchsorted(network.outgoing.indptr, np.arange(_EDGES_PER_CALL, len(self.passing), _EDGES_PER_CALL))
        spans = list(pairwise([0, *cuts.tolist(), len(exposed)]))
        rows, law = (network.outgoing.indptr, network.reverse), (exposed, self.passing * scale, self.escaping)
        for _ in range(sweeps):
            stop_if_cancelled()
            cases = sum(pass_messages(start, stop, *rows, *law, self._messages, worth) for start, stop in spans)
        return cases, worth

    def by_samples(self, exposed: Floats, samples: int, *, fresh: bool = True) -> tuple[float, Floats]:
        """The same from sampled outbreaks; unless `fresh`, from the same samples each time, to compare choices."""
        from ._gradients import N_COLUMNS, sample_clusters

        stop_if_cancelled()
        salts = (self._rng if fresh else generator(0, "vaccination", 3)).integers(2**64, size=samples, dtype=np.uint64)
        network, shape, worth = self.network, (len(exposed), N_COLUMNS), np.zeros(len(exposed))
        law = exposed, self.passing, np.log(self.escaping)
        scratch = np.empty(shape, np.int32), np.empty(shape)
        cases = sample_clusters(salts, network.outgoing.indptr, network.outgoing.indices, *law, *scratch, worth)
        return cases / samples, worth / samples


def _anneal(worth_of: Worth, preference: Floats, open_to: Bools, exposed: Floats, doses: int) -> Floats:
    """Share `doses` among the nodes `open_to` them; the others stay as `exposed` has them. Returns the preferences.

    A node's chance of a dose is a logistic function of its preference, which gathers the logarithm of its worth round
    by round and forgets ever more slowly: the shares go from soft to all or nothing.
    """
    from scipy.optimize import brentq
    from scipy.special import expit

    exposed, result = exposed.copy(), np.where(open_to, preference, -np.inf)
    preference = preference[open_to]
    for progress, forgetting in zip(np.linspace(0, 1, _ROUNDS), np.geomspace(0.2, 0.01, _ROUNDS), strict=True):
        bounds = preference.min() - 30, preference.max() + 30
        level = brentq(lambda level, x: expit(x - level).sum() - doses, *bounds, args=(preference,), xtol=1e-3)
        exposed[open_to] = expit(level - preference)
        worth = np.maximum(worth_of(exposed, progress)[open_to], 1e-12)
        preference = (1 - forgetting) * preference + np.log(worth)
    result[open_to] = preference
    return result


def _by_messages(outbreak: _Outbreak, supply: Supply, exposed: Floats) -> Ints:
    # When nearly everyone is infected, all nodes look alike. Starting with weaker edges shows the network's backbone.
    def worth(exposed: Floats, progress: float) -> Floats:
        return outbreak.by_messages(exposed, 2 if progress else 10, min(1.0, 0.3 + 1.2 * progress))[1]

    preference = _anneal(worth, np.zeros(len(exposed)), supply.eligible, exposed, supply.doses)
    return by_scores(supply, preference)[: supply.doses]


def _without(nodes: Ints, n_nodes: int) -> Floats:
    exposed = np.ones(n_nodes)
    exposed[nodes] = 0.0
    return exposed


def _in_stages(outbreak: _Outbreak, supply: Supply) -> Ints:
    """An order for all nodes, as a campaign needs: each stage doubles the doses, and keeps the choices before it."""
    n_nodes, order = supply.network.n_nodes, np.empty(0, np.int64)
    while True:
        exposed = _without(order, n_nodes)
        rest = supply._replace(doses=max(len(order), 1, n_nodes // 100), eligible=supply.eligible & (exposed > 0))
        if len(order) + rest.doses >= supply.doses:
            return np.concatenate([order, by_scores(rest, outbreak.by_messages(exposed, 10)[1])])
        order = np.concatenate([order, _by_messages(outbreak, rest, exposed)])


def by_model(supply: Supply) -> Ints:
    network, n_nodes = supply.network, supply.network.n_nodes
    what = f"the model-based strategy on {network.n_edges:,} edges"
    require_memory(120 * network.n_edges + 100 * n_nodes, what, "use 'collective_influence'")
    outbreak, nobody = _Outbreak(supply), np.ones(n_nodes)
    if supply.doses == supply.eligible.sum():
        return _in_stages(outbreak, supply)
    choice = _by_messages(outbreak, supply, nobody)
    if network.n_edges + n_nodes > _MOST_TO_SAMPLE or not outbreak.symmetric:
        return choice

    def cases(nodes: Ints) -> float:
        return outbreak.by_samples(_without(nodes, n_nodes), _SAMPLES_TO_JUDGE, fresh=False)[0]

    def worth(exposed: Floats, _: float) -> Floats:
        return outbreak.by_samples(exposed, _SAMPLES_PER_ROUND)[1]

    choice = min(choice, by_collective_influence(supply)[: supply.doses], key=cases)
    preference = _anneal(worth, -_HEAD_START * _without(choice, n_nodes), supply.eligible, nobody, supply.doses)
    return min(choice, by_scores(supply, preference)[: supply.doses], key=cases)
