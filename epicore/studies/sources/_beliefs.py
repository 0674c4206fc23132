"""The snapshot's likelihood by belief propagation (Altarelli and others 2014), for outbreaks too large to sample.

It is exact where the infected form a tree. A node is infected at time τ if no neighbour reaches it earlier, and one
does then. So each product over neighbours is kept in two parts, which spares all subtraction: *none* of them reaches it
by τ, or *some* do at τ and none before.

Each suspect is tried on its own. Left to choose among them, messages that go round loops settle on one, and are far too
sure of it.
"""

import math
from typing import Any

import numpy as np

from epicore._base import Floats, Ints, bare_kernel, interruptibly, part
from ._snapshot import Snapshot

_KEPT = (0.25,) * 5 + (0.5,) * 5  # In each round, the share of an old message that stays, to calm those in loops.
_SWEEPS = 4  # In a round.
_SETTLED = 0.05  # A change in a log likelihood,
_ROUGH = 0.3  # and one that is worth a warning.
_HOPELESS = 10.0  # Below the best log likelihood.
_NOTHING = 1e-300
_NONE, _SOME = range(2)


@part
def _arrivals(courses: Any, escapes: Floats, infected: Floats, sums: Floats) -> None:
    """Over a neighbour's (time, course): the weight with which it has not reached a node by each time, or `just` has.

    `courses` holds their levels by age, the ages that each shares with the one before, and the age at which it ends.
    What courses share is worked out once: the weight of those that pass an age is `carried` until it is left.
    """
    (levels, shared, ends), (times, count) = courses, infected.shape
    late = sums[0]
    just = sums[1]
    by_others = sums[2]
    survival = sums[3]
    lost = sums[4]
    carried = sums[5]
    ended = sums[6]
    for time in range(times + 1):
        late[time] = just[time] = by_others[time] = carried[time] = ended[time] = 0.0
    for time in range(times):
        kind, ages, top, survival[0] = min(time, 1), times - 1 - time, 0, 1.0
        for course in range(count + 1):
            common, weight = min(shared[kind, course], ages) if course < count else 0, 0.0
            for age in range(top - 1, common - 1, -1):
                weight, carried[age + 1] = weight + carried[age + 1], 0.0
                late[time + age + 1] += weight * survival[age + 1]
                just[time + age + 1] += weight * lost[age]
            carried[common] += weight
            if course < count:
                top, weight = min(ends[kind, course], ages), infected[time, course]
                for age in range(common, top):
                    escape = escapes[time + age, levels[kind, course, age]]
                    lost[age], survival[age + 1] = survival[age] * (1 - escape), survival[age] * escape
                carried[top] += weight
                ended[time + top + 1] += weight * survival[top]
                by_others[time] += weight
        ended[time + 1] += ended[time]
        late[time] += by_others[time] + ended[time]


@part
def _hear(own: Any, escapes: Floats, pair: int, back: int, messages: Any, heard: Floats, sums: Floats) -> float:
    """What one neighbour says of each (time, course) of a node, scaled. Returns the logarithm of the scale.

    The neighbour is *infected* at some (time, course) by its other neighbours, or *spared* by them until some time.
    `escapes` (pair, cell, level) is the chance of no infection along a pair, and `sums` is room to work in.
    """
    (levels, shared, ends), spared, (times, courses) = own, messages[1][back], heard.shape[:2]
    _arrivals(own, escapes[back], messages[0][back], sums)
    late, just, by_others, survival, totals, afterwards = sums[0], sums[1], sums[2], sums[3], sums[4], sums[5]
    most, survival[0], totals[0], afterwards[times - 1] = _NOTHING, 1.0, 0.0, 0.0
    for time in range(times - 2, -1, -1):
        afterwards[time] = afterwards[time + 1] + by_others[time + 1]
    for time in range(times):
        kind, ages = min(time, 1), times - 1 - time
        for course in range(courses):
            top = min(ends[kind, course], ages)
            for age in range(shared[kind, course], top):
                escape, then = escapes[pair, time + age, levels[kind, course, age]], time + age + 1
                totals[age + 1] = totals[age] + survival[age] * (by_others[then] + spared[then] * (1 - escape))
                survival[age + 1] = survival[age] * escape
            total = late[time] + totals[top] + survival[top] * afterwards[time + top]
            heard[time, course, _NONE], heard[time, course, _SOME] = total, just[time]
            most = max(most, total + just[time])
    scale = 1 / most
    for time in range(times):
        for course in range(courses):
            heard[time, course, _NONE] *= scale
            heard[time, course, _SOME] *= scale
    return math.log(most)


@part
def _multiply(one: Floats, other: Floats, product: Floats) -> float:
    """Returns the weight of all that explains the node: none at time 0, where it is a first case, and some later."""
    total = 0.0
    for time in range(product.shape[0]):
        for course in range(product.shape[1]):
            none, some = other[time, course, _NONE], other[time, course, _SOME]
            some = one[time, course, _SOME] * (none + some) + one[time, course, _NONE] * some
            none *= one[time, course, _NONE]
            product[time, course, _NONE], product[time, course, _SOME] = none, some
            total += some if time else none
    return total


@part
def _blend(old: float, new: float, keep: float) -> float:
    """What has become impossible is dropped at once."""
    return keep * old + (1 - keep) * new if new else 0.0


@part
def _send(rest: Floats, total: float, keep: float, infected: Floats, spared: Floats) -> None:
    """From the product over its other neighbours."""
    for time in range(1, len(rest)):
        for course in range(rest.shape[1]):
            total += rest[time, course, _NONE]
    share = 1 / (total + _NOTHING)
    for time in range(len(rest)):
        unexplained = 0.0
        for course in range(rest.shape[1]):
            new = share * rest[time, course, _SOME if time else _NONE]
            infected[time, course] = _blend(infected[time, course], new, keep)
            unexplained += rest[time, course, _NONE]
        spared[time] = _blend(spared[time], share * unexplained * (time > 0), keep)


@part
def _agreement(heard: Floats, infected: Floats, spared: Floats) -> float:
    """The weight of the two messages along one link."""
    total = 0.0
    for time in range(len(heard)):
        total += spared[time] * heard[time, 0, _SOME]
        for course in range(heard.shape[1]):
            total += infected[time, course] * (heard[time, course, _NONE] + heard[time, course, _SOME])
    return total


@bare_kernel
def _sweep(
    rows: tuple[Ints, Ints], order: Ints, tables: Any, messages: Any, room: Any, keep: float, terms: Floats, stop: Ints
) -> None:
    """Each node renews its messages. Or, if it is to `keep` them whole, it finds its term of Bethe's formula.

    That formula is at rest where the messages are, so its error is the square of theirs.
    """
    (indptr, reverse), (own, escapes, priors), (heard, after, before, rest, one, scales, sums) = rows, tables, room
    for node in order:
        start, degree = indptr[node], indptr[node + 1] - indptr[node]
        _multiply(one, one, after[degree])
        for place in range(degree - 1, -1, -1):
            scales[place] = _hear(own, escapes, start + place, reverse[start + place], messages, heard[place], sums)
            _multiply(heard[place], after[place + 1], after[place])
        if keep == 1:
            whole = _multiply(priors[node], after[0], rest)
            terms[node] = math.log(whole) if whole else -math.inf
            for place in range(degree):
                link = _agreement(heard[place], messages[0][start + place], messages[1][start + place])
                terms[node] += (scales[place] - math.log(link + _NOTHING)) / 2
        else:
            _multiply(priors[node], one, before)
            for place in range(degree):
                total = _multiply(before, after[place + 1], rest)
                _send(rest, total, keep, messages[0][start + place], messages[1][start + place])
                _multiply(before, heard[place], before)
        if stop[0]:
            return


def work_of_a_sweep(snapshot: Snapshot) -> int:
    """In rough operations."""
    cells, courses = snapshot.outward.shape[1], max(len(snapshot.first.chances), len(snapshot.later.chances))
    ages = (snapshot.strengths[snapshot.later.levels] > 0).any(axis=0).sum()
    return len(snapshot.others) * (cells + 1) * max(courses, ages) * 20


class _Trials:
    def __init__(self, snapshot: Snapshot) -> None:
        (n, cells), both = snapshot.outward.shape, (snapshot.first, snapshot.later)
        count = max(len(each.chances) for each in both)
        levels, chances = np.zeros((2, count, cells), np.int32), np.zeros((2, count))
        for kind, each in enumerate(both):
            levels[kind, : len(each.chances)], chances[kind, : len(each.chances)] = each
        # Each node's weight of each (time, course), given those that escaped.
        self._logs = np.empty((n, cells + 1, count))
        for time in range(cells + 1):
            kind = min(time, 1)
            hazards = snapshot.outward[:, time:] @ snapshot.strengths[levels[kind, :, : cells - time]].T
            with np.errstate(divide="ignore"):
                self._logs[:, time] = np.log(chances[kind]) - hazards
        ends = (np.arange(1, cells + 1) * (snapshot.strengths[levels] > 0)).max(axis=2)
        shared = np.zeros_like(ends)
        shared[:, 1:] = np.cumprod(levels[:, 1:] == levels[:, :-1], axis=2).sum(axis=2)
        shared[:, 1:] = np.minimum(shared[:, 1:], np.minimum(ends[:, 1:], ends[:, :-1]))
        self._tables = (levels, shared, ends), np.exp(-snapshot.hazards[:, :, None] * snapshot.strengths)
        self._rows, degrees = (snapshot.indptr, snapshot.reverse), np.diff(snapshot.indptr)
        self._senders, widest = np.repeat(np.arange(n), degrees), degrees.max() + 1
        one = np.zeros((cells + 1, count, 2))
        one[..., _NONE] = 1
        products = *np.empty((2, widest, *one.shape)), *np.empty((2, *one.shape))
        self._room = (*products, one, np.empty(widest), np.empty((7, len(one) + 1)))
        self._work = work_of_a_sweep(snapshot)

    def likelihood(self, distances: Floats, best: float) -> tuple[float, bool]:
        """Its logarithm for the source from which the nodes are at these `distances`, and whether that has settled."""
        times, is_source = np.arange(self._logs.shape[1]), distances[:, None] == 0
        logs = np.where(np.where(is_source, times == 0, times >= distances[:, None])[..., None], self._logs, -np.inf)
        if (tops := logs.max(axis=(1, 2), keepdims=True)).min() < -1e20:
            return -math.inf, True
        weights = np.exp(logs - tops)
        infected = (weights / weights.sum(axis=(1, 2), keepdims=True))[self._senders]
        messages = infected, infected.sum(axis=2) * (times > 0)
        tables = *self._tables, np.stack([weights, np.zeros_like(weights)], axis=-1)
        outwards, terms = np.argsort(distances, kind="stable"), np.empty(len(distances))

        def sweep(order: Ints, keep: float) -> None:
            interruptibly(_SWEEPS * self._work, _sweep, self._rows, order, tables, messages, self._room, keep, terms)

        sweep(np.concatenate([outwards[::-1], outwards]), 0.0)  # On a tree this is all that is needed.
        found: list[float] = []
        for keep in _KEPT:
            sweep(outwards, 1.0)
            found.append(float(terms.sum() + tops.sum()))
            change = abs(found[-1] - found[-2]) if found[1:] else math.inf
            if found[-1] < -1e20 or change < _SETTLED or found[-1] + 3 * change < best - _HOPELESS:
                return found[-1], True
            sweep(np.tile(outwards, _SWEEPS), keep)
        return float(np.median(found[-3:])), bool(np.ptp(found[-3:]) < _ROUGH)


def believed(snapshot: Snapshot, reach: Floats, best: float) -> tuple[Floats, Any]:
    """Each node's log likelihood as the source, and whether it is unsettled. Little is spent far below the `best`."""
    from scipy.sparse import csgraph, csr_array

    (n, cells), trials = snapshot.outward.shape, _Trials(snapshot)
    graph = csr_array((snapshot.hazards.any(axis=1), snapshot.others, snapshot.indptr), shape=(n, n), copy=True)
    graph.eliminate_zeros()
    logs, unsettled = np.full(n, -np.inf), np.zeros(n, bool)
    for node in np.argsort(reach, kind="stable")[: (reach <= cells).sum()]:
        logs[node], settled = trials.likelihood(csgraph.dijkstra(graph, indices=node, unweighted=True), best)
        unsettled[node], best = not settled, max(best, logs[node]) if settled else best
    return logs, unsettled
