"""The snapshot's likelihood by belief propagation (Altarelli and others 2014), for outbreaks too large to sample.

It is exact where the infected form a tree. A node is infected at time τ if no neighbour reaches it earlier, and one
does then. So each product over neighbours is kept in two parts, which spares all subtraction: *none* of them reaches it
by τ, or *some* do at τ and none before.

Each suspect has messages of its own, though eight are worked out abreast. Left to choose among suspects, messages that
go round loops settle on one, and are far too sure of it.
"""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from epicore._base import Floats, Ints, bare_kernel, inlined, interruptibly, part, require_memory
from ._abreast import ABREAST, for_all, read, where_above, write
from ._snapshot import Snapshot

_KEPT = (0.25,) * 6 + (0.5,) * 5  # In each round, the share of an old message that stays, to calm those in loops.
_SWEEPS = 4  # In a round: inwards and outwards by turns.
_SETTLED = 0.05  # A change in a log likelihood,
_ROUGH = 0.3  # and one that is worth a warning.
_HOPELESS = 10.0  # Below the best log likelihood.
_NOTHING = 1e-300
_NONE, _SOME = range(2)
_LATE, _JUST, _BY_OTHERS, _CARRIED, _ENDED = range(5)  # The rows of `sums`,
_TOTALS, _AFTERWARDS = _CARRIED, _ENDED  # of which two serve again.


@inlined
def _add(sums: Floats, row: int, time: int, value: Any) -> None:
    write(sums, (row, time), read(sums, (row, time)) + value)


@part
def _arrivals(courses: Any, escapes: Floats, infected: Floats, sums: Floats, survival: Floats, lost: Floats) -> None:
    """Over a neighbour's (time, course): the weight with which it has not reached a node by each time, or just has.

    `courses` holds their levels by age, the ages that each shares with the one before, and the age at which it ends.
    What courses share is worked out once: the weight of those that pass an age is carried until it is left.
    """
    (levels, shared, ends), (times, count) = courses, infected.shape[:2]
    for row in range(len(sums)):
        for time in range(times + 1):
            write(sums, (row, time), 0.0)
    for time in range(times):
        kind, ages, top, survival[0] = min(time, 1), times - 1 - time, 0, 1.0
        for course in range(count + 1):
            common, weight = min(shared[kind, course], ages) if course < count else 0, for_all(0.0)
            for age in range(top - 1, common - 1, -1):
                weight += read(sums, (_CARRIED, age + 1))
                write(sums, (_CARRIED, age + 1), 0.0)
                _add(sums, _LATE, time + age + 1, weight * survival[np.uint64(age + 1)])
                _add(sums, _JUST, time + age + 1, weight * lost[np.uint64(age)])
            _add(sums, _CARRIED, common, weight)
            if course < count:
                top, weight = min(ends[kind, course], ages), read(infected, (time, course))
                for age in range(common, top):
                    escape = escapes[time + age, levels[kind, course, age]]
                    lost[age], survival[age + 1] = survival[age] * (1 - escape), survival[age] * escape
                _add(sums, _CARRIED, top, weight)
                _add(sums, _ENDED, time + top + 1, weight * survival[top])
                _add(sums, _BY_OTHERS, time, weight)
        _add(sums, _ENDED, time + 1, read(sums, (_ENDED, time)))
        _add(sums, _LATE, time, read(sums, (_BY_OTHERS, time)) + read(sums, (_ENDED, time)))


@part
def _hear(own: Any, escapes: Floats, pair: int, back: int, messages: Any, heard: Floats, scratch: Any) -> Any:
    """What one neighbour says of each (time, course) of a node, scaled. Returns the scale.

    The neighbour is *infected* at some (time, course) by its other neighbours, or *spared* by them until some time.
    `escapes` (pair, cell, level) is the chance of no infection along a pair.
    """
    (levels, shared, ends), spared, (times, courses) = own, messages[1][back], heard.shape[:2]
    sums, survival, lost = scratch
    _arrivals(own, escapes[back], messages[0][back], sums, survival, lost)
    most, later, survival[0] = for_all(_NOTHING), for_all(0.0), 1.0
    write(sums, (_TOTALS, 0), 0.0)
    for time in range(times - 1, -1, -1):
        write(sums, (_AFTERWARDS, time), later)
        later += read(sums, (_BY_OTHERS, time))
    for time in range(times):
        kind, ages, late, just = min(time, 1), times - 1 - time, read(sums, (_LATE, time)), read(sums, (_JUST, time))
        for course in range(courses):
            top = min(ends[kind, course], ages)
            for age in range(shared[kind, course], top):
                escape, then = escapes[pair, time + age, levels[kind, course, age]], time + age + 1
                reached = read(sums, (_BY_OTHERS, then)) + read(spared, (then,)) * (1 - escape)
                write(sums, (_TOTALS, age + 1), read(sums, (_TOTALS, age)) + survival[age] * reached)
                survival[age + 1] = survival[age] * escape
            total = late + read(sums, (_TOTALS, top)) + survival[top] * read(sums, (_AFTERWARDS, time + top))
            write(heard, (time, course, _NONE), total)
            most = where_above(total + just, most, total + just, most)
    scale = 1 / most
    for time in range(times):
        just = read(sums, (_JUST, time)) * scale
        for course in range(courses):
            write(heard, (time, course, _NONE), read(heard, (time, course, _NONE)) * scale)
            write(heard, (time, course, _SOME), just)
    return most


@part
def _multiply(one: Floats, other: Floats, product: Floats) -> Any:
    """Returns the weight of all that explains the node: none at time 0, where it is a first case, and some later."""
    total = for_all(0.0)
    for time in range(product.shape[0]):
        for course in range(product.shape[1]):
            none, some = read(other, (time, course, _NONE)), read(other, (time, course, _SOME))
            some = read(one, (time, course, _SOME)) * (none + some) + read(one, (time, course, _NONE)) * some
            none *= read(one, (time, course, _NONE))
            write(product, (time, course, _NONE), none)
            write(product, (time, course, _SOME), some)
            total += some if time else none
    return total


@inlined
def _blend(old: Any, new: Any, keep: Any) -> Any:
    """What has become impossible is dropped at once."""
    return where_above(new, 0.0, keep * old + (1 - keep) * new, 0.0)


@part
def _send(rest: Floats, total: Any, keep: Any, infected: Floats, spared: Floats) -> None:
    """From the product over its other neighbours."""
    for time in range(1, len(rest)):
        for course in range(rest.shape[1]):
            total += read(rest, (time, course, _NONE))
    share = 1 / (total + _NOTHING)
    for time in range(len(rest)):
        unexplained = for_all(0.0)
        for course in range(rest.shape[1]):
            new = share * read(rest, (time, course, _SOME if time else _NONE))
            write(infected, (time, course), _blend(read(infected, (time, course)), new, keep))
            unexplained += read(rest, (time, course, _NONE))
        write(spared, (time,), _blend(read(spared, (time,)), share * unexplained * min(time, 1), keep))


@part
def _agreement(heard: Floats, infected: Floats, spared: Floats) -> Any:
    """The weight of the two messages along one link."""
    total = for_all(0.0)
    for time in range(len(heard)):
        total += read(spared, (time,)) * read(heard, (time, 0, _SOME))
        for course in range(heard.shape[1]):
            total += read(infected, (time, course)) * (
                read(heard, (time, course, _NONE)) + read(heard, (time, course, _SOME))
            )
    return total


@bare_kernel
def _sweep(
    rows: tuple[Ints, Ints], order: Ints, tables: Any, messages: Any, room: Any, keep: Floats, terms: Any, stop: Ints
) -> None:
    """Each node renews its messages. Or, with no share to `keep`, it finds the `terms` of Bethe's formula.

    Those are the weight of each node, and the scale and the weight of each link. That formula is at rest where the
    messages are, so its error is the square of theirs.
    """
    (indptr, reverse), (own, escapes, priors), (heard, after, before, rest, one, scratch) = rows, tables, room
    for node in order:
        start, degree = indptr[node], indptr[node + 1] - indptr[node]
        for place in range(degree - 1, -1, -1):
            scale = _hear(own, escapes, start + place, reverse[start + place], messages, heard[place], scratch)
            write(terms[1], (start + place,), scale)
            if place or not len(keep):
                _multiply(heard[place], after[place + 1] if place + 1 < degree else one, after[place])
        if not len(keep):
            write(terms[0], (node,), _multiply(priors[node], after[0] if degree else one, rest))
            for pair in range(start, start + degree):
                write(terms[2], (pair,), _agreement(heard[pair - start], messages[0][pair], messages[1][pair]))
        for place in range(degree if len(keep) else 0):
            earlier = before if place else priors[node]
            total = _multiply(earlier, after[place + 1] if place + 1 < degree else one, rest)
            _send(rest, total, read(keep, (0,)), messages[0][start + place], messages[1][start + place])
            if place + 1 < degree:
                _multiply(earlier, heard[place], before)
        if stop[0]:
            return


def work_of_a_sweep(snapshot: Snapshot) -> int:
    """In rough operations."""
    cells, courses = snapshot.outward.shape[1], max(len(snapshot.first.chances), len(snapshot.later.chances))
    ages = (snapshot.strengths[snapshot.later.levels] > 0).any(axis=0).sum()
    return len(snapshot.others) * (cells + 1) * max(courses, ages) * 20


class _Trials:
    """The messages of the suspects that are being tried, each in its `place` on the last axis."""

    def __init__(self, snapshot: Snapshot, outwards: Ints) -> None:
        (n, cells), both = snapshot.outward.shape, (snapshot.first, snapshot.later)
        count = max(len(each.chances) for each in both)
        n_bytes = 8 * ABREAST * (len(snapshot.others) + 4 * n) * (cells + 1) * count
        require_memory(n_bytes, f"the messages among {n:,} infected nodes", "use method='jordan'")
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
        self._rows, degrees, pairs = (snapshot.indptr, snapshot.reverse), np.diff(snapshot.indptr), len(snapshot.others)
        self._senders, self._outwards = np.repeat(np.arange(n), degrees), outwards
        one = np.zeros((cells + 1, count, 2, ABREAST))
        one[:, :, _NONE] = 1
        self._priors, self._tops = np.zeros((n, *one.shape)), np.zeros(ABREAST)
        self._tables = (levels, shared, ends), np.exp(-snapshot.hazards[:, :, None] * snapshot.strengths), self._priors
        self._messages = np.zeros((pairs, cells + 1, count, ABREAST)), np.zeros((pairs, cells + 1, ABREAST))
        self._terms = np.empty((n, ABREAST)), *np.empty((2, pairs, ABREAST))
        scratch = np.empty((_ENDED + 1, cells + 2, ABREAST)), *np.empty((2, cells + 2))
        self._room = *np.empty((2, degrees.max(), *one.shape)), *np.empty((2, *one.shape)), one, scratch
        self._work = work_of_a_sweep(snapshot)

    def begin(self, place: int, distances: Floats) -> bool:
        """With the suspect from which the nodes are at these `distances`, unless it cannot be the source."""
        times, is_source = np.arange(self._logs.shape[1]), distances[:, None] == 0
        logs = np.where(np.where(is_source, times == 0, times >= distances[:, None])[..., None], self._logs, -np.inf)
        if (tops := logs.max(axis=(1, 2), keepdims=True)).min() < -1e20:
            return False
        self._priors[..., _NONE, place] = weights = np.exp(logs - tops)
        weights /= weights.sum(axis=(1, 2), keepdims=True)
        self._messages[0][..., place] = weights[self._senders]
        self._messages[1][..., place] = (weights.sum(axis=2) * (times > 0))[self._senders]
        self._tops[place] = tops.sum()
        return True

    def _sweep(self, order: Ints, keep: Floats) -> None:
        given = self._tables, self._messages, self._room, keep.reshape(-1, ABREAST), self._terms
        interruptibly(_SWEEPS * self._work, _sweep, self._rows, order, *given)

    def round(self, rounds: list[int]) -> Floats:
        """The log likelihoods after one more, for suspects that have had so many `rounds`."""
        order, keep = np.concatenate([self._outwards[::-1], self._outwards]), np.take(_KEPT, rounds)
        self._sweep(order, keep * (np.array(rounds) > 0))  # On a tree, a first one is all that is needed.
        self._sweep(np.tile(order, _SWEEPS // 2 - 1), keep)
        self._sweep(self._outwards, np.zeros(0))
        nodes, scales, links = self._terms
        with np.errstate(divide="ignore"):
            return np.log(nodes).sum(axis=0) + (np.log(scales) - np.log(links + _NOTHING)).sum(axis=0) / 2 + self._tops


def _verdict(found: list[float], best: float) -> tuple[float, bool] | None:
    """From the log likelihood after each round: its value and whether that has settled, or None to go on."""
    change = abs(found[-1] - found[-2]) if found[1:] else math.inf
    if found[-1] < -1e20 or change < _SETTLED or found[-1] + 3 * change < best - _HOPELESS:
        return found[-1], True
    return (float(np.median(found[-3:])), bool(np.ptp(found[-3:]) < _ROUGH)) if len(found) == len(_KEPT) else None


def believed(snapshot: Snapshot, reach: Floats, best: float) -> tuple[Floats, Any]:
    """Each node's log likelihood as the source, and whether it is unsettled. Little is spent far below the `best`."""
    from scipy.sparse import csgraph, csr_array

    n, cells = snapshot.outward.shape
    graph = csr_array((snapshot.hazards.any(axis=1), snapshot.others, snapshot.indptr), shape=(n, n), copy=True)
    graph.eliminate_zeros()
    logs, unsettled, central_first = np.full(n, -np.inf), np.zeros(n, bool), np.argsort(reach, kind="stable")
    from_centre = csgraph.dijkstra(graph, directed=False, indices=central_first[0], unweighted=True)
    trials = _Trials(snapshot, np.argsort(from_centre, kind="stable"))
    suspects: Iterator[int] = iter(central_first[: (reach <= cells).sum()].tolist())
    trying: dict[int, tuple[int, list[float]]] = {}
    while True:
        for place in sorted({*range(ABREAST)} - {*trying}):
            for node in suspects:
                if trials.begin(place, csgraph.dijkstra(graph, indices=node, unweighted=True)):
                    trying[place] = node, []
                    break
        if not trying:
            return logs, unsettled
        latest = trials.round([len(trying[place][1]) if place in trying else 0 for place in range(ABREAST)])
        for place, (node, found) in list(trying.items()):
            found.append(float(latest[place]))
            if verdict := _verdict(found, best):
                logs[node], settled = verdict
                unsettled[node], best = not settled, max(best, logs[node]) if settled else best
                del trying[place]
