"""The kernels that find each node's neighbourhood, and what is left of it for each of its messages."""

import numpy as np

from epicore._base import Ints, bare_kernel, inlined, int64, part

LONGEST = 8  # Edges in a path between two neighbours.
# The running `counts` of `find_regions`, where FIRST_MEMBER is that of the present centre, and of `find_cavities`.
N_MEMBERS, N_EDGES, FIRST_MEMBER, TRIANGLES, LEFT_OUT = range(5)
_N_CORRECTIONS, _N_FACTORS, _N_LISTED = range(3)


@inlined
def hashed(word: np.uint64) -> np.uint64:
    """SplitMix64's mixing function."""
    word = (word + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
    word = (word ^ word >> np.uint64(30)) * np.uint64(0xBF58476D1CE4E5B9)
    word = (word ^ word >> np.uint64(27)) * np.uint64(0x94D049BB133111EB)
    return word ^ word >> np.uint64(31)


@part
def _root(parent: Ints, member: int) -> int:
    """Of the part that the member is in (union–find)."""
    while parent[member] != member:
        parent[member] = parent[parent[member]]
        member = parent[member]
    return member


@part
def _add_path(graph: tuple, scratch: tuple, found: tuple, counts: Ints, centre: int, length: int, most: int) -> bool:
    """Add the path in `scratch` between two neighbours, unless the part would then have over `most` edges."""
    _, indices, pairs = graph
    taken_by, place, _, _, parent, size, path, steps = scratch
    members, edges = found
    total = 0
    for step in range(length + 1):
        total += step < length and taken_by[pairs[steps[step]]] != centre
        if place[path[step]] >= counts[FIRST_MEMBER]:
            root, again = _root(parent, place[path[step]]), False
            for before in range(step):
                again |= place[path[before]] >= counts[FIRST_MEMBER] and _root(parent, place[path[before]]) == root
            total += 0 if again else size[root]
    if total > most:
        return False
    root = _root(parent, place[path[0]])
    for step in range(length):
        node = indices[steps[step]]
        if place[node] < counts[FIRST_MEMBER]:
            members[counts[N_MEMBERS]], place[node], parent[counts[N_MEMBERS]] = node, counts[N_MEMBERS], root
            counts[N_MEMBERS] += 1
        parent[_root(parent, place[node])] = root
        if taken_by[pairs[steps[step]]] != centre:
            taken_by[pairs[steps[step]]] = centre
            edges[counts[N_EDGES], 0] = place[path[step]]
            edges[counts[N_EDGES], 1] = place[node]
            edges[counts[N_EDGES], 2] = steps[step]
            counts[N_EDGES] += 1
    size[root] = total
    return True


@bare_kernel
def find_regions(
    graph: tuple, scratch: tuple, found: tuple, firsts: Ints, counts: Ints, limits: tuple, span: tuple, stop: Ints
) -> int:
    """Add the neighbourhoods of a `span` of nodes. Returns the node for which there was no room, or the span's end.

    Paths between neighbours are found by depth-first searches of growing length. An edge's row is its two members (−1
    for the centre), its position in the network's rows, and its part. `firsts` gets each centre's first member and
    edge.
    """
    indptr, indices, _ = graph
    _, place, near, seen_by, parent, size, path, steps = scratch
    members, edges = found
    most, longest, effort, widest = limits
    for centre in range(span[0], span[1]):
        degree = indptr[centre + 1] - indptr[centre]
        if max(counts[N_MEMBERS], counts[N_EDGES]) + degree * (most + 1) > len(members):
            return centre
        counts[FIRST_MEMBER] = counts[N_MEMBERS]
        for edge in range(indptr[centre], indptr[centre + 1]):
            member = counts[N_MEMBERS]
            members[member], place[indices[edge]], parent[member], size[member] = indices[edge], member, member, 1
            edges[counts[N_EDGES], 0], edges[counts[N_EDGES], 1], edges[counts[N_EDGES], 2] = -1, member, edge
            counts[N_MEMBERS], counts[N_EDGES] = member + 1, counts[N_EDGES] + 1
        last, spent, seen = counts[N_MEMBERS], 0, 0
        for member in range(counts[FIRST_MEMBER], last if degree < effort else 0):  # Mark the nodes two steps away.
            for edge in range(indptr[members[member]], indptr[members[member] + 1]):
                near[indices[edge]] = centre
        for length in range(1, longest + 1 if degree > 1 else 0):
            for member in range(counts[FIRST_MEMBER], last if seen <= widest or length < 3 else 0):
                depth, path[0], steps[0] = 0, members[member], indptr[members[member]] - 1
                while depth >= 0 and (length == 1 or spent < effort * degree):
                    if stop[0]:
                        return centre
                    steps[depth] += 1
                    if steps[depth] >= indptr[path[depth] + 1]:
                        depth -= 1
                        continue
                    node = indices[steps[depth]]
                    path[depth + 1], spent = node, spent + 1
                    seen, seen_by[node] = seen + (seen_by[node] != centre), centre
                    if counts[FIRST_MEMBER] <= place[node] < last:
                        if depth + 1 == length and place[node] > member:
                            added = _add_path(graph, scratch, found, counts, centre, int64(length), most)
                            counts[TRIANGLES] += length == 1
                            counts[LEFT_OUT] += length == 1 and not added
                    elif depth + 1 < length and node != centre and (depth + 2 < length or near[node] == centre):
                        unvisited = True
                        for before in range(depth):
                            unvisited &= path[before] != node
                        if unvisited:
                            depth += 1
                            steps[depth] = indptr[node] - 1
        for edge in range(firsts[centre, 1], counts[N_EDGES]):
            edges[edge, 3] = _root(parent, edges[edge, 1])
        firsts[centre + 1, 0], firsts[centre + 1, 1] = counts[N_MEMBERS], counts[N_EDGES]
    return span[1]


@bare_kernel
def find_cavities(regions: tuple, scratch: tuple, found: tuple, counts: Ints, begin: int, end: int, stop: Ints) -> int:
    """For each message to centres `begin` up to `end`, take the centre's neighbourhood out of the sender's parts.

    Each part that overlaps gives a row of `corrections`: the message, the part, and the factor for what is left of it,
    or −1. New factors put their edges in `listed`. Returns the centre for which there was no room, or `end`.
    """
    firsts, members, edges, pairs, first_part, first_edge = regions
    taken_by, reached, keys, factors = scratch
    corrections, starts, listed = found
    for centre in range(begin, end):
        needed = 0
        for message in range(firsts[centre, 0], firsts[centre + 1, 0]):
            needed += firsts[members[message] + 1, 1] - firsts[members[message], 1]
        if max(counts[_N_CORRECTIONS], counts[_N_FACTORS] + 1) + needed > len(corrections) or counts[
            _N_LISTED
        ] + needed > len(listed):
            return centre
        for edge in range(firsts[centre, 1], firsts[centre + 1, 1]):
            taken_by[pairs[edge]] = centre
        for message in range(firsts[centre, 0], firsts[centre + 1, 0]):
            if stop[0]:
                return centre
            for piece in range(first_part[members[message]], first_part[members[message] + 1]):
                own, overlaps = range(first_edge[piece], first_edge[piece + 1]), False
                for edge in own:
                    overlaps |= taken_by[pairs[edge]] == centre
                if not overlaps:
                    continue
                stamp, growing, key, size = counts[_N_CORRECTIONS], True, np.uint64(0), 0
                while growing:  # Find the members that are still joined to the sender.
                    growing = False
                    for edge in own:
                        one, other = edges[edge, 0], edges[edge, 1]
                        at_border = (one < 0 or reached[one] == stamp) != (reached[other] == stamp)
                        if taken_by[pairs[edge]] != centre and at_border:
                            reached[other], reached[other if one < 0 else one], growing = stamp, stamp, True
                for edge in own:
                    if taken_by[pairs[edge]] != centre and reached[edges[edge, 1]] == stamp:
                        listed[counts[_N_LISTED] + size], key, size = edge, key + hashed(np.uint64(edge)), size + 1
                # Many messages are left with the same edges, and share one factor through this hash table.
                slot = key % np.uint64(len(keys))
                while size and keys[slot] and keys[slot] != key:
                    slot = (slot + np.uint64(1)) % np.uint64(len(keys))
                if size and not keys[slot]:
                    keys[slot], factors[slot] = key, counts[_N_FACTORS]
                    counts[_N_FACTORS], counts[_N_LISTED] = counts[_N_FACTORS] + 1, counts[_N_LISTED] + size
                    starts[counts[_N_FACTORS]] = counts[_N_LISTED]
                corrections[stamp, 0] = message
                corrections[stamp, 1] = piece
                corrections[stamp, 2] = factors[slot] if size else -1
                counts[_N_CORRECTIONS] += 1
    return end
