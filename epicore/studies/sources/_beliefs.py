"""The snapshot's likelihood by belief propagation (Altarelli and others 2014), for outbreaks too large to sample.

It is exact where the infected form a tree. A node is infected at time τ if no neighbour reaches it earlier, and one
does then. So each product over neighbours is kept in two parts, which spares all subtraction: *none* of them reaches it
by τ, or *some* do at τ and none before.

A *history* is a time of infection and a course, as far as the snapshot can tell courses apart. A node weighs all of its
histories, but a neighbour needs only four sums of them for each time, and those are the message.

Each suspect has messages of its own, though eight are worked out abreast. Left to choose among suspects, messages that
go round loops settle on one, and are far too sure of it.
"""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from epicore._base import Floats, Ints, bare_kernel, inlined, interruptibly, part, require_memory
from ._abreast import ABREAST, for_all, read, where_above, write
from ._snapshot import Snapshot

_KEPT = (0.25,) + (0.5,) * 10  # In each round, the share of an old message that stays, to calm those in loops.
_SWEEPS = 4  # In a round: inwards and outwards by turns.
_SETTLED = 0.05  # A change in a log likelihood,
_ROUGH = 0.3  # and one that is worth a warning.
_HOPELESS = 10.0  # Below the best log likelihood.
_NOTHING = 1e-300
_NONE, _SOME = range(2)
# A message, for each time. By its other neighbours the sender is *infected* then, or *spared* until then. Or they
# infected it earlier, and it reaches the receiver *just* then, or is *late*: it has not yet.
_INFECTED, _SPARED, _JUST, _LATE = range(4)


class _Histories(NamedTuple):
    """A tree for each time of infection, in which courses share their *steps* through the cells until they differ.

    Steps are in order of the time that they lead to. The first at each time is a root: an infection at that time.
    Histories are in order of their time of infection.
    """

    first_steps: Ints  # By time.
    parents: Ints  # By step,
    levels: Ints  # and the level of strength in it.
    first_histories: Ints  # By time.
    last_steps: Ints  # By history: after this one it infects nobody,
    last_times: Ints  # and the time that this one leads to.


def _histories(snapshot: Snapshot) -> tuple[_Histories, Floats]:
    """Also returns (node, history): the log of its chance, and of sparing those that escaped."""
    times, both, strengths = snapshot.outward.shape[1] + 1, (snapshot.first, snapshot.later), snapshot.strengths
    levels, counts = np.concatenate([each.levels for each in both]), [len(each.chances) for each in both]
    chances = np.concatenate([each.chances for each in both])
    lengths = (np.arange(1, times) * (strengths[levels] > 0)).max(axis=1)
    starts = np.repeat(np.arange(times), [counts[0]] + [counts[1]] * (times - 1))
    courses = np.append(np.arange(counts[0]), np.tile(counts[0] + np.arange(counts[1]), times - 1))
    ends, reached = starts + lengths[courses], np.empty(len(starts), np.int64)
    first_steps, steps = [0], []
    for time in range(times):
        going = np.flatnonzero((starts < time) & (time <= ends))
        keys = reached[going] * len(strengths) + levels[courses[going], time - 1 - starts[going]]
        distinct, places = np.unique(keys, return_inverse=True)
        reached[starts == time], reached[going] = first_steps[-1], first_steps[-1] + 1 + places
        steps.append(np.append(0, distinct))
        first_steps.append(first_steps[-1] + len(steps[-1]))
    _, kept, places = np.unique(starts * first_steps[-1] + reached, return_index=True, return_inverse=True)
    first_histories = np.searchsorted(starts[kept], np.arange(times + 1))
    hazards = [
        snapshot.outward[:, time:] @ strengths[levels[own, : times - 1 - time]].T
        for time, own in enumerate(np.split(courses[kept], first_histories[1:-1]))
    ]
    columns = first_steps, *np.divmod(np.concatenate(steps), len(strengths)), first_histories, reached[kept]
    # Unsigned, so that numba does not look out for indices that count from the end.
    histories = _Histories(*(np.array(each, np.uint32) for each in (*columns, np.minimum(ends[kept], times - 1))))
    return histories, np.log(np.bincount(places, chances[courses])) - np.hstack(hazards)


@inlined
def _add(sums: Floats, place: int, value: Any) -> None:
    write(sums, (place,), read(sums, (place,)) + value)


@part
def _follow(histories: _Histories, escapes: Floats, passage: Floats) -> None:
    """Fills `passage` (step, 2): the chance of not having infected a neighbour after that step, and of doing so in it.

    `escapes` (cell, level) is the chance of no infection.
    """
    for time in range(len(histories.first_steps) - 1):
        root = histories.first_steps[time]
        passage[root, 0] = 1.0
        for step in range(root + np.uint32(1), histories.first_steps[time + 1]):
            before, escape = passage[histories.parents[step], 0], escapes[time - 1, histories.levels[step]]
            passage[step, 0], passage[step, 1] = before * escape, before * (1 - escape)


@part
def _hear(histories: _Histories, passage: Floats, message: Floats, heard: Floats, totals: Floats, later: Floats) -> Any:
    """For each history of a node, a neighbour's weight of not reaching it by its time of infection.

    Returns the largest weight of not reaching it earlier, as a scale.
    """
    times, most = len(message), for_all(_NOTHING)
    write(later, (times - 1,), 0.0)
    for time in range(times - 1, 0, -1):
        write(later, (time - 1,), read(later, (time,)) + read(message, (time, _INFECTED)))
    for time in range(times):
        root = histories.first_steps[time]
        infected, spared = read(message, (time, _INFECTED)), read(message, (time, _SPARED))
        write(totals, (root,), read(message, (time, _LATE)) + infected)
        for step in range(root + np.uint32(1), histories.first_steps[time + 1]):
            parent = histories.parents[step]
            write(
                totals, (step,), read(totals, (parent,)) + (infected * passage[parent, 0] + spared * passage[step, 1])
            )
    for time in range(times):
        top = for_all(0.0)
        for history in range(histories.first_histories[time], histories.first_histories[time + 1]):
            step = histories.last_steps[history]
            total = read(totals, (step,)) + passage[step, 0] * read(later, (histories.last_times[history],))
            write(heard, (history,), total)
            top = where_above(total, top, total, top)
        top += read(message, (time, _JUST))
        most = where_above(top, most, top, most)
    return most


@inlined
def _combine(none: Any, some: Any, other_none: Any, other_some: Any) -> Any:
    return none * other_none, some * (other_none + other_some) + none * other_some


@part
def _include(
    histories: _Histories, heard: Floats, message: Floats, scale: Any, others: Floats, product: Floats
) -> None:
    """Multiplies the product over some `others` by what was heard from one more neighbour."""
    for time in range(len(message)):
        just = read(message, (time, _JUST)) * scale
        for history in range(histories.first_histories[time], histories.first_histories[time + 1]):
            none, some = read(others, (history, _NONE)), read(others, (history, _SOME))
            none, some = _combine(none, some, read(heard, (history,)) * scale, just)
            write(product, (history, _NONE), none)
            write(product, (history, _SOME), some)


@part
def _sum_up(
    histories: _Histories, passage: Floats, before: Floats, after: Floats, new: Floats, carried: Floats, ended: Floats
) -> None:
    """The `new` message to a neighbour, from the products over those `before` and `after` it.

    The weight of each history is `carried` from its last step to its root, which leaves that array empty again.
    """
    times = len(new)
    for time in range(times):
        write(ended, (time,), 0.0)
    for time in range(times):
        spared = for_all(0.0)
        for history in range(histories.first_histories[time], histories.first_histories[time + 1]):
            none, some = read(before, (history, _NONE)), read(before, (history, _SOME))
            none, some = _combine(none, some, read(after, (history, _NONE)), read(after, (history, _SOME)))
            weight, step = some if time else none, histories.last_steps[history]  # Nobody reaches a first case.
            write(carried, (step,), weight)
            _add(ended, histories.last_times[history], weight * passage[step, 0])
            spared += none
        write(new, (time, _SPARED), spared * min(time, 1))
    for time in range(times - 1, -1, -1):
        root, late, just = histories.first_steps[time], for_all(0.0), for_all(0.0)
        for step in range(root + np.uint32(1), histories.first_steps[time + 1]):
            weight = read(carried, (step,))
            write(carried, (step,), 0.0)
            _add(carried, histories.parents[step], weight)
            late, just = late + weight * passage[step, 0], just + weight * passage[step, 1]
        write(new, (time, _INFECTED), read(carried, (root,)))
        write(new, (time, _JUST), just)
        write(new, (time, _LATE), late)
        write(carried, (root,), 0.0)
    over = for_all(0.0)
    for time in range(1, times):
        over += read(ended, (time - 1,))
        write(new, (time, _LATE), read(new, (time, _LATE)) + over)


@part
def _send(new: Floats, keep: Any, message: Floats) -> None:
    """What has become impossible is dropped at once."""
    total = for_all(_NOTHING)
    for time in range(len(new)):
        total += read(new, (time, _INFECTED)) + read(new, (time, _SPARED))
    share = (1 - keep) / total
    for time in range(len(new)):
        for kind in range(4):
            value = share * read(new, (time, kind))
            write(message, (time, kind), where_above(value, 0.0, keep * read(message, (time, kind)) + value, 0.0))


@part
def _agreement(one: Floats, other: Floats) -> Any:
    """The weight of the two messages along one link, summed by the time at which the later node is infected."""
    total = for_all(0.0)
    for time in range(len(one)):
        total += read(one, (time, _INFECTED)) * read(other, (time, _INFECTED))
        for earlier, later in ((one, other), (other, one)):
            infected, just = read(later, (time, _INFECTED)), read(earlier, (time, _JUST))
            total += infected * (read(earlier, (time, _LATE)) + just) + read(later, (time, _SPARED)) * just
    return total


@part
def _weigh(histories: _Histories, chances: Floats, by_time: Floats, after: Floats, before: Floats) -> Any:
    """Starts the product `before` with a node's own weights. Returns its whole weight, given all neighbours `after`."""
    total = for_all(0.0)
    for time in range(len(by_time)):
        for history in range(histories.first_histories[time], histories.first_histories[time + 1]):
            weight = read(by_time, (time,)) * chances[history]
            write(before, (history, _NONE), weight)
            write(before, (history, _SOME), 0.0)
            total += weight * read(after, (history, _SOME if time else _NONE))
    return total


@bare_kernel
def _sweep(
    rows: tuple[Ints, Ints], order: Ints, tables: Any, messages: Floats, room: Any, keep: Floats, terms: Any, stop: Ints
) -> None:
    """Each node renews its messages. Or, with no share to `keep`, it finds the `terms` of Bethe's formula.

    Those are the weight of each node, and the scale and the weight of each link. That formula is at rest where the
    messages are, so its error is the square of theirs.
    """
    (indptr, reverse), (histories, escapes, chances, by_time), (nodes, scales, links) = rows, tables, terms
    passages, heard, after, before, one, totals, carried, new, spare = room
    for node in order:
        start, degree = indptr[node], indptr[node + 1] - indptr[node]
        for place in range(degree - 1, -1, -1):
            pair, message = start + place, messages[reverse[start + place]]
            _follow(histories, escapes[pair], passages[place])
            if degree > 1 or not len(keep):
                write(scales, (pair,), _hear(histories, passages[place], message, heard[place], totals, spare))
            if place or not len(keep):
                rest = after[place + 1] if place + 1 < degree else one
                _include(histories, heard[place], message, 1 / read(scales, (pair,)), rest, after[place])
        write(nodes, (node,), _weigh(histories, chances[node], by_time[node], after[0] if degree else one, before))
        for place in range(degree):
            pair, message = start + place, messages[reverse[start + place]]
            if not len(keep):
                write(links, (pair,), _agreement(messages[pair], message))
                continue
            rest = after[place + 1] if place + 1 < degree else one
            _sum_up(histories, passages[place], before, rest, new, carried, spare)
            _send(new, read(keep, (0,)), messages[pair])
            if place + 1 < degree:
                _include(histories, heard[place], message, 1 / read(scales, (pair,)), before, before)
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
        (n, cells), degrees, pairs = snapshot.outward.shape, np.diff(snapshot.indptr), len(snapshot.others)
        histories, logs = _histories(snapshot)
        times, widest, steps, count = cells + 1, degrees.max(), len(histories.parents), logs.shape[1]
        n_bytes = 8 * ABREAST * (4 * pairs * times + 3 * widest * count + 2 * steps) + 16 * widest * steps
        require_memory(n_bytes, f"the messages among {n:,} infected nodes", "use method='jordan'")
        # A node's weight of a history is in two factors, of which only that of its time depends on the suspect.
        firsts = histories.first_histories.astype(np.int64)
        self._logs = np.maximum.reduceat(logs, firsts[:-1], axis=1)
        chances = np.exp(logs - self._logs.repeat(np.diff(firsts), axis=1))
        self._by_time, self._tops = np.zeros((n, times, ABREAST)), np.zeros(ABREAST)
        self._tables = histories, np.exp(-snapshot.hazards[:, :, None] * snapshot.strengths), chances, self._by_time
        self._rows, self._outwards = (snapshot.indptr, snapshot.reverse), outwards
        self._senders = np.repeat(np.arange(n), degrees)
        self._messages = np.zeros((pairs, times, 4, ABREAST))
        self._terms = np.empty((n, ABREAST)), *np.empty((2, pairs, ABREAST))
        one = np.zeros((count, 2, ABREAST))
        one[:, _NONE] = 1
        by_neighbour = np.zeros((widest, steps, 2)), np.zeros((widest, count, ABREAST)), np.zeros((widest, *one.shape))
        by_step, by_time = np.zeros((2, steps, ABREAST)), (np.empty((times, 4, ABREAST)), np.empty((times, ABREAST)))
        self._room = *by_neighbour, np.empty_like(one), one, *by_step, *by_time
        self._work = work_of_a_sweep(snapshot)

    def begin(self, place: int, distances: Floats) -> bool:
        """With the suspect from which the nodes are at these `distances`, unless it cannot be the source."""
        times, is_source = np.arange(self._logs.shape[1]), distances[:, None] == 0
        logs = np.where(np.where(is_source, times == 0, times >= distances[:, None]), self._logs, -np.inf)
        if (tops := logs.max(axis=1, keepdims=True)).min() < -1e20:
            return False
        self._by_time[..., place] = weights = np.exp(logs - tops)
        weights /= weights.sum(axis=1, keepdims=True)
        earlier = np.zeros_like(weights)  # The first messages are a guess, but rule out nothing that is possible.
        earlier[:, 1:] = weights[:, :-1].cumsum(axis=1)
        first = np.stack([weights, weights * (times > 0), earlier / len(times), earlier], axis=-1)
        self._messages[..., place], self._tops[place] = first[self._senders], tops.sum()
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
            return np.log(nodes).sum(axis=0) + (np.log(scales) - np.log(links + _NOTHING) / 2).sum(axis=0) + self._tops


def _verdict(found: list[float], best: float) -> tuple[float, bool] | None:
    """From the log likelihood after each round: its value and whether that has settled, or None to go on."""
    change = abs(found[-1] - found[-2]) if found[1:] else math.inf
    if found[-1] < -1e20 or found[-1] + 3 * change < best - _HOPELESS:
        return found[-1], True
    # Two rounds can agree by chance while the messages still swing, and one such value can outweigh all other suspects.
    steady = len(found) >= 3 and bool(np.ptp(found[-3:]) < _ROUGH)
    if steady and change < _SETTLED:
        return found[-1], True
    return (float(np.mean(found[-5:])), steady) if len(found) == len(_KEPT) else None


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
