"""Random networks whose every edge depends on those before it, and which therefore need compiled loops."""

from typing import Any

import numpy as np

from epicore._base import Floats, Ints, Words, bare_kernel, inlined, kernel, require_memory, stop_if_cancelled
from epicore.network import Rows, rows

# Few enough to stay in the cache, and for Python to see Ctrl-C. It decides the order of draws, so never change it.
_EDGES_PER_CALL = 2**14
_TRIES_PER_EDGE = 20


def _spans(n_nodes: int, edges_per_node: int) -> list[tuple[int, int]]:
    width = max(1, _EDGES_PER_CALL // max(1, edges_per_node))
    return [(start, min(start + width, n_nodes)) for start in range(0, n_nodes, width)]


def _spread_evenly(count: int, places: int) -> Ints:
    """`count` of the numbers below `places`, as far apart as can be."""
    return (2 * np.arange(count) + 1) * places // max(1, 2 * count)


@inlined
def _below(bound: int, counter: np.uint64) -> tuple[int, np.uint64]:
    """A uniform integer under `bound`, and the counter after it: SplitMix64 with Lemire's exact reduction."""
    limit, low_half = np.uint64(bound), np.uint64(2**32 - 1)
    while True:
        counter += np.uint64(0x9E3779B97F4A7C15)
        word = (counter ^ counter >> np.uint64(30)) * np.uint64(0xBF58476D1CE4E5B9)
        word = (word ^ word >> np.uint64(27)) * np.uint64(0x94D049BB133111EB)
        product = (word >> np.uint64(32)) * limit
        if product & low_half >= limit or product & low_half >= np.uint64(2**32) % limit:
            return np.int64(product >> np.uint64(32)), counter  # type: ignore[return-value]


def links_per_newcomer(n_nodes: int, n_edges: int) -> Ints:
    """How many older nodes each node links to: all of them at first, then as even a number as gives `n_edges`."""
    each = n_edges // n_nodes
    while each < n_nodes - 1 and (each + 1) * n_nodes - (each + 1) * (each + 2) // 2 <= n_edges:
        each += 1
    links = np.full(n_nodes, each, np.int32)
    links[:each] = np.arange(each)
    left_over = n_edges - (each * n_nodes - each * (each + 1) // 2)
    links[each + 1 + _spread_evenly(left_over, n_nodes - each - 1)] += 1
    return links


@bare_kernel
def _attach(start: int, stop: int, first_link: Ints, ends: Ints, places: Ints, degrees: Ints, stream: Words) -> None:
    """Give the nodes start..stop−1 their targets.

    `ends` lists each edge's older and newer end, so a uniform draw from it favours high degree. It is far larger than
    the processor's cache, so the `places` of all these draws are fetched in a loop of their own, where misses overlap.
    Unsigned indices spare the check for negative ones.
    """
    counter, known = stream[0], first_link[start]
    for node in range(start, stop):
        for link in range(first_link[node], first_link[node + 1]):
            places[link - known], counter = _below(max(2 * first_link[node], 1), counter)
            ends[2 * link + 1] = node
    for link in range(known, first_link[stop]):
        ends[np.uint32(2 * link)] = ends[np.uint32(places[np.uint32(link - known)])]
    for node in range(start, stop):
        older = first_link[node]
        for link in range(older, first_link[node + 1]):
            place = places[link - known]
            target = ends[2 * link] if place < 2 * known else ends[place]  # The latter was not yet settled.
            if first_link[node + 1] - older == node:  # The opening clique.
                target = link - older
            while True:
                repeats = False
                for other in range(older, link):
                    repeats |= ends[np.uint32(2 * other)] == target
                if not repeats:
                    break
                place, counter = _below(2 * older, counter)
                target = ends[place]
            ends[2 * link] = target
    for link in range(known, first_link[stop]):
        degrees[np.uint32(ends[np.uint32(2 * link)])] += 1
    stream[0] = counter


@bare_kernel
def _fill_rows(
    start: int, stop: int, first_link: Ints, ends: Ints, places: Ints, indptr: Ints, free: Ints, indices: Ints
) -> None:
    """A row is the node's own targets, each placed by its rank, and then those who chose it, who come in order."""
    known, count = first_link[start], first_link[stop] - first_link[start]
    for link in range(count):
        target = np.uint32(ends[2 * (known + link)])
        places[link] = free[target]
        free[target] += 1
    for link in range(count):
        indices[np.uint32(places[link])] = ends[2 * (known + link) + 1]
    for node in range(start, stop):
        for link in range(first_link[node], first_link[node + 1]):
            target, rank = ends[np.uint32(2 * link)], 0
            for other in range(first_link[node], first_link[node + 1]):
                rank += ends[np.uint32(2 * other)] < target
            indices[np.uint32(indptr[node] + rank)] = target


def preferential_attachment(n_nodes: int, n_edges: int, rng: np.random.Generator) -> Rows:
    links, stream = links_per_newcomer(n_nodes, n_edges), rng.integers(2**64, size=1, dtype=np.uint64)
    first_link, indptr = np.zeros(n_nodes + 1, np.int32), np.zeros(n_nodes + 1, np.int32)
    np.cumsum(links, out=first_link[1:])
    spans, degrees = _spans(n_nodes, most := int(links.max())), links.copy()
    ends, places = np.zeros(2 * n_edges, np.int32), np.empty(max(_EDGES_PER_CALL, most), np.int32)
    for start, stop in spans:
        _attach(start, stop, first_link, ends, places, degrees, stream)
    np.cumsum(degrees, out=indptr[1:])
    free, indices = indptr[:-1] + links, np.empty(2 * n_edges, np.int32)
    for start, stop in spans:
        _fill_rows(start, stop, first_link, ends, places, indptr, free, indices)
    return Rows(indptr, indices)


@bare_kernel
def _rewire(nodes: Ints, slot: int, targets: Ints, degrees: Ints, stream: Words) -> None:
    """Move the far end of the edge `targets[node, slot]` of each of `nodes` to a node that it is not yet joined to."""
    counter = stream[0]
    n_nodes, n_slots = targets.shape
    for node in nodes:
        while degrees[node] < n_nodes - 1:
            target, counter = _below(n_nodes, counter)
            taken = target == node
            for other in range(n_slots):
                taken |= (targets[node, other] == target) | (targets[target, other] == node)
            if not taken:
                degrees[targets[node, slot]] -= 1
                degrees[target] += 1
                targets[node, slot] = target
                break
    stream[0] = counter


def rewired_ring(n_nodes: int, n_edges: int, rewiring: float, rng: np.random.Generator) -> Rows:
    """Each node owns an edge to each of the next few; where edges are left over, some nodes reach one further."""
    reach, left_over = divmod(n_edges, n_nodes)
    nodes, stream = np.arange(n_nodes, dtype=np.int32), rng.integers(2**64, size=1, dtype=np.uint64)
    targets = np.add.outer(nodes, np.arange(1, reach + 2, dtype=np.int32)) % n_nodes
    # An edge straight across the ring could be claimed from both ends.
    further = _spread_evenly(left_over, n_nodes // 2 if 2 * (reach + 1) == n_nodes else n_nodes)
    owned = np.ones(targets.shape, bool)
    owned[:, reach] = False
    owned[further, reach] = True
    targets[~owned] = -1
    degrees = np.full(n_nodes, 2 * reach, np.int32)
    degrees[further] += 1
    degrees[targets[further, reach]] += 1
    for slot in range(reach + 1):
        moved = nodes[owned[:, slot] & (rng.random(n_nodes) < rewiring)]
        for start, stop in _spans(len(moved), reach):
            _rewire(moved[start:stop], slot, targets, degrees, stream)
    return rows(np.broadcast_to(nodes[:, None], owned.shape)[owned], targets[owned], n_nodes)


@inlined
def _slot(table: Ints, key: int) -> int:
    """Where `key` is in a hash table with linear probing, or the empty slot where it would be."""
    slot = _home(table, key)
    while table[slot] != key and table[slot] >= 0:
        slot = (slot + 1) & (len(table) - 1)
    return slot


@inlined
def _home(table: Ints, key: int) -> int:
    return np.int64((np.uint64(key) * np.uint64(0x9E3779B97F4A7C15)) >> np.uint64(32)) & (len(table) - 1)  # type: ignore[return-value]


@inlined
def _remove(table: Ints, key: int) -> None:
    """Later keys move up, so that no gap hides them."""
    gap, last = _slot(table, key), len(table) - 1
    slot = (gap + 1) & last
    while table[slot] >= 0:
        if (slot - _home(table, table[slot])) & last >= (slot - gap) & last:
            table[gap], gap = table[slot], slot
        slot = (slot + 1) & last
    table[gap] = -1


@inlined
def _key(source: int, target: int, directed: bool) -> int:
    return source << 32 | target if directed or source < target else target << 32 | source


@bare_kernel
def _enter(ends: Ints, table: Ints) -> None:
    for edge in range(len(ends)):
        key = ends[edge, 0] << 32 | ends[edge, 1]
        table[_slot(table, key)] = key


@bare_kernel
def _swap(tries: int, ends: Ints, kinds: Ints, first: Ints, table: Ints, directed: bool, stream: Words) -> int:
    """Turn a–b and c–d into a–d and c–b. A refused swap counts as a try, which makes every network equally likely."""
    counter, swaps = stream[0], 0
    for _ in range(tries):
        one, counter = _below(len(ends), counter)
        place, counter = _below(2 * (first[kinds[one] + 1] - first[kinds[one]]), counter)
        other, side = first[kinds[one]] + place // 2, 0 if directed else place % 2
        a, b, c, d = ends[one, 0], ends[one, 1], ends[other, side], ends[other, 1 - side]
        new, newer = _key(a, d, directed), _key(c, b, directed)
        if a != d and c != b and table[_slot(table, new)] < 0 and table[_slot(table, newer)] < 0:
            _remove(table, _key(a, b, directed))
            _remove(table, _key(c, d, directed))
            table[_slot(table, new)] = new
            table[_slot(table, newer)] = newer
            ends[one, 1], ends[other, 1 - side] = d, b
            swaps += 1
    stream[0] = counter
    return swaps


def swapped_ends(edges: Ints, kinds: Ints, directed: bool, rng: np.random.Generator) -> tuple[Ints, Ints, int]:
    """Each edge's ends after many swaps with others of its kind (Maslov and Sneppen 2002), and how many were made."""
    require_memory(100 * len(edges), f"rewiring {len(edges):,} edges", "use a smaller network")
    order, stream = np.argsort(kinds, kind="stable"), rng.integers(2**64, size=1, dtype=np.uint64)
    ends, kinds, first = edges[order].astype(np.int64), kinds[order], np.append(0, np.cumsum(np.bincount(kinds)))
    table, swaps = np.full(2 << (len(edges) + 1).bit_length(), -1), 0
    _enter(ends, table)
    tries = max(_TRIES_PER_EDGE * len(edges), 1000) if len(edges) else 0
    for done in range(0, tries, 16 * _EDGES_PER_CALL):
        stop_if_cancelled()
        swaps += _swap(min(tries - done, 16 * _EDGES_PER_CALL), ends, kinds, first, table, directed, stream)
    ends[order] = ends.copy()
    return ends[:, 0], ends[:, 1], swaps


@kernel
def _count_partner(node: int, change: int, partners: Ints, order: Ints, place: Ints, n_single: int) -> int:
    """Returns how many are then single. They are kept at the front of `order`, and `place` is its inverse."""
    was_single = partners[node] == 0
    partners[node] += change
    if was_single or partners[node] == 0:
        border = n_single - 1 if was_single else n_single
        other = order[border]
        order[place[node]], order[border] = other, node
        place[other], place[node] = place[node], border
        return border if was_single else border + 1
    return n_single


@kernel
def pair_and_part(
    first: Ints,
    n_nodes: int,
    pairing: float,
    eagerness: float,
    length: float,
    span: float,
    rng: np.random.Generator,
    stop: Any,
) -> tuple[Ints, Ints, Floats, Floats]:
    """The two ends, the start and the end of each partnership, from the `first` ones on (Gillespie's method)."""
    partners, order, place, n_single = np.zeros(n_nodes, np.int64), np.arange(n_nodes), np.arange(n_nodes), n_nodes
    source, target = list(first[:, 0]), list(first[:, 1])
    start, end, lasting = [0.0] * len(first), [span] * len(first), list(range(len(first)))
    for node in first.ravel():
        n_single = _count_partner(int(node), 1, partners, order, place, n_single)
    now, couple = 0.0, np.zeros(2, np.int64)
    while not stop[0]:
        seeking = n_single + eagerness * (n_nodes - n_single)
        forming, ending = pairing * seeking**2, len(lasting) / length
        now += rng.standard_exponential() / (forming + ending)
        if now >= span:
            break
        if rng.random() * (forming + ending) < ending:
            at = int(rng.random() * len(lasting))
            tie, lasting[at] = lasting[at], lasting[-1]
            lasting.pop()
            couple[0], couple[1], end[tie], change = source[tie], target[tie], now, -1
        else:
            for side in range(2):
                drawn = rng.random() * seeking
                at = int(drawn if drawn < n_single else n_single + (drawn - n_single) / eagerness)
                couple[side] = order[min(at, n_nodes - 1)]
            if couple[0] == couple[1]:
                continue
            lasting.append(len(source))
            source.append(couple[0])
            target.append(couple[1])
            start.append(now)
            end.append(span)
            change = 1
        for node in couple:
            n_single = _count_partner(int(node), change, partners, order, place, n_single)
    return np.array(source), np.array(target), np.array(start), np.array(end)
