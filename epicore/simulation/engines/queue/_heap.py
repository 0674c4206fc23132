"""The events to come, earliest first: a radix heap (Ahuja and others 1990) with 64 branches.

An entry is kept under the highest six-bit digit in which its key differs from the last key popped. So it is moved two
or three times before its turn comes, whatever the scale of the times. Nothing is ever removed early: an entry that is
out of date is recognised when it is popped.
"""

from typing import Any, NamedTuple

import numpy as np

from epicore._base import Ints, Words, inlined, int64, part
from epicore.simulation.engines.common import Shared, highest_bit, lowest_bit

ENTRY = np.dtype(
    [("key", "u8"), ("next", "u4"), ("what", "i4"), ("node", "u4"), ("other", "u4"), ("check", "u4")], align=True
)
_LEVELS = 11
ONE = np.uint64(1)


class Heap(NamedTuple):
    entries: np.ndarray  # The first stands for "none".
    heads: Ints  # The first entry under each digit of each level.
    digits: Words  # For each level, a bit for each digit that has entries.
    levels: Any = np.uint64(0)  # A bit for each level that has.
    last: Any = np.uint64(0)  # The key that was popped last.
    free: int = 0  # The first of the entries that can be used again.
    used: int = 0


def new_heap(size: int) -> Heap:
    return Heap(np.empty(size, ENTRY), np.empty(64 * _LEVELS, np.uint32), np.empty(_LEVELS, np.uint64))


@inlined
def clear(heap: Shared) -> None:
    for slot in range(len(heap.heads)):
        heap.heads[slot] = 0
    for level in range(_LEVELS):
        heap.digits[level] = 0
    heap.levels = heap.last = np.uint64(0)
    heap.free = heap.used = 0


@inlined
def _link(entries: Any, heads: Ints, digits: Words, index: Any, key: Any, last: Any) -> Any:
    """Put the entry at the head of its list. Returns the bit of its level."""
    level = np.uint64(highest_bit(key ^ last | ONE) * 43 >> 8)  # The same as dividing by 6, up to 63.
    digit = key >> level * np.uint64(6) & np.uint64(63)
    slot = level * np.uint64(64) + digit
    entries[index].next, heads[slot] = heads[slot], index
    digits[level] |= ONE << digit
    return ONE << level


@inlined
def push(heap: Shared, key: Any, what: int, node: int, other: int, check: int) -> bool:
    """False if there is no room. A key from the past counts as now."""
    index = np.uint64(heap.free)
    if index:
        heap.free = heap.entries[index].next
    elif heap.used + 1 < len(heap.entries):
        heap.used += 1
        index = np.uint64(heap.used)
    else:
        return False
    entry, key = heap.entries[index], max(key, heap.last)
    entry.key, entry.what, entry.node, entry.other, entry.check = key, what, node, other, check
    heap.levels |= _link(heap.entries, heap.heads, heap.digits, index, key, heap.last)
    return True


@part
def put_last(heap: Shared, what: int, node: int, other: int, check: int) -> tuple[int, int, int, int]:
    """The entry just popped, or in exchange one with the same key: of another kind, or else with the lowest `node`."""
    index = heap.heads[heap.last & np.uint64(63)]
    kind = what
    while index and what == kind:
        entry = heap.entries[index]
        if entry.what != kind or entry.node < node:
            found = int64(entry.what), int64(entry.node), int64(entry.other), int64(entry.check)
            entry.what, entry.node, entry.other, entry.check = what, node, other, check
            what, node, other, check = found
        index = entry.next
    return what, node, other, check


@inlined
def pop(heap: Shared) -> tuple[int, int, int, int]:
    """The earliest entry's `what`, `node`, `other` and `check`. Its key becomes `last`. There must be an entry."""
    entries, heads, digits, levels = heap.entries, heap.heads, heap.digits, heap.levels
    while True:
        level = np.uint64(lowest_bit(levels))
        slot = level * np.uint64(64) + np.uint64(lowest_bit(digits[level]))
        index = heads[slot]
        following = entries[index].next
        if level == 0 and following:  # All of these have one key.
            heads[slot] = following
            break
        heads[slot] = 0
        digits[level] &= digits[level] - ONE
        levels ^= np.uint64(digits[level] == 0) << level
        if not following:
            break
        least = entries[index].key >> level * np.uint64(6) << level * np.uint64(6)
        while index:
            following = entries[index].next
            levels |= _link(entries, heads, digits, index, entries[index].key, least)
            index = following
    entry = entries[index]
    heap.levels, heap.last = levels, entry.key
    entry.next, heap.free = heap.free, index
    return int64(entry.what), int64(entry.node), int64(entry.other), int64(entry.check)
