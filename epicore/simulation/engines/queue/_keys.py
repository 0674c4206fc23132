"""Chance that belongs to a person, a stay or a contact, and not to a place in one long stream.

In a *keyed* run every draw is a function of the run's key and of what the draw is for: the wait of this node's second
stay in I, say. Two experiments with one key then have the same luck wherever the same question comes up, whenever it
does. No key answers two questions in one run, so each run by itself follows the usual law.
"""

from typing import Any

import numpy as np

from epicore._base import inlined, int64, part
from epicore.simulation.engines.common import Shared

# What a draw is for.
FOR_FIRST_CASES, FOR_ORIGIN, FOR_TIMER, FOR_CONTACTS, FOR_DRAWN_CONTACTS, FOR_TRANSITION, FOR_BRANCH = range(7)
FOR_CAUSE, FOR_LIFE, FOR_TAKE, FOR_OBEYING, FOR_TEST, FOR_ROUND, FOR_TRACING, FOR_COMPLYING = range(7, 15)
FOR_BIRTH, FOR_ARRIVAL, FOR_IMPORT = range(15, 18)

PERSON = np.dtype(
    [
        ("entered", "f8"),  # When its present stay began.
        ("lead", "f8"),  # In steps, the cause of its next move is the one with the lowest of these draws.
        ("episodes", "u4"),  # One begins with each infection, and with each birth.
        ("births", "u4"),
    ]
)
_ODD = tuple(map(np.uint64, (0x9E3779B97F4A7C15, 0xBF58476D1CE4E5B9, 0x94D049BB133111EB)))


@inlined
def subkey(key: Any, number: int) -> Any:
    """The `number`-th output of the generator SplitMix64 (Steele, Lea and Flood 2014), begun at `key`."""
    bits = key + (np.uint64(number) + np.uint64(1)) * _ODD[0]
    bits = (bits ^ bits >> np.uint64(30)) * _ODD[1]
    bits = (bits ^ bits >> np.uint64(27)) * _ODD[2]
    return bits ^ bits >> np.uint64(31)


@inlined
def _subkey_of_three(key: Any, first: int, second: int, third: int) -> Any:
    return subkey(subkey(subkey(key, int64(first)), int64(second)), int64(third))


@inlined
def uniform_of(key: Any) -> float:
    return float(int64(key >> np.uint64(11))) * 2.0**-53


@inlined
def stay_key(w: Shared, purpose: int, node: int) -> Any:
    """Of the node's present stay. Stays are counted state by state, so a detour through V leaves the others theirs."""
    state = int64(w.states[node])
    return subkey(subkey(subkey(w.key, purpose), node), int64(w.stays[node, state]) * 256 + state)


@part
def _open(w: Shared, key: Any) -> None:
    for word in range(len(w.random)):
        w.random[word] = subkey(key, word)


@inlined
def seek(w: Shared, purpose: int, first: int, second: int, third: int) -> None:
    """If the run is keyed, turn its stream to the draws for this purpose and these numbers."""
    if w.keyed:
        _open(w, _subkey_of_three(subkey(w.key, purpose), first, second, third))


@inlined
def seek_in_stay(w: Shared, purpose: int, node: int, number: int) -> None:
    if w.keyed:
        _open(w, subkey(stay_key(w, purpose, node), number))


@inlined
def seek_in_life(w: Shared, purpose: int, node: int) -> None:
    if w.keyed:
        seek(w, purpose, node, w.persons[node].births, 0)


@inlined
def seek_in_episode(w: Shared, purpose: int, node: int, first: int, second: int, third: int) -> None:
    if w.keyed:
        key = subkey(subkey(subkey(w.key, purpose), node), w.persons[node].episodes)
        _open(w, _subkey_of_three(key, first, second, third))


@inlined
def seek_in_task(w: Shared, purpose: int, index: int, number: int) -> None:
    """For the present round or import of the switch `index`."""
    if w.keyed:
        switch = w.switches[index]
        policy = w.policies.table[switch.policy]
        key = subkey(subkey(subkey(w.key, purpose), policy.key), index - policy.first_switch)
        _open(w, _subkey_of_three(key, switch.times, switch.ticks, number))
