"""How interventions respond to a node's change of state, and what that costs."""

from typing import Any

import numpy as np

from epicore._base import int64, part
from epicore.simulation.engines.common import Shared, lowest_bit, stream_in, uniform
from ._campaigns import note_lapse
from ._course import DOSABLE, INFECTED, INFECTIOUS, NOTICED
from ._hazards import switch_of
from ._heap import ONE
from ._keys import FOR_OBEYING, seek_in_episode
from ._world import DETECT, DETECTED, KNOWN, TEST, WATCH, bit, schedule

COST, PEOPLE = range(2)  # The last axis of `spent`.


@part
def watch_soon(w: Shared, index: int) -> None:
    """Prevalence is judged once all the moves of this moment are made."""
    if not w.switches[index].watched:
        w.switches[index].watched = 1
        schedule(w, w.now, WATCH, index)


@part
def set_isolation(w: Shared, node: int, orders: Any) -> bool:
    """Keep the node isolated by the follow-ups in the mask `orders` that still apply, and by a standing one.

    Of the standing ones that a case obeys, the one with the largest share pays for it. Returns whether the node's
    contacts have changed, and so must be scheduled anew.
    """
    policies, detail, traits = w.policies, w.details[node], w.course.traits[w.states[node]]
    orders &= ~policies.standing if traits & INFECTED else ~(policies.standing | policies.while_infected)
    obeyed, largest = np.uint64(0), detail.unwillingness
    if traits & INFECTIOUS and w.flags[node] & (DETECTED | KNOWN):
        standing = detail.in_force & policies.standing
        while standing:
            index, standing = lowest_bit(standing), standing & standing - ONE
            if policies.table[index].share > largest:
                obeyed, largest = bit(index), policies.table[index].share
    before, detail.isolated = detail.isolated, orders | obeyed
    changed = before ^ detail.isolated
    while changed:
        index, changed = lowest_bit(changed), changed & changed - ONE
        people = 1 if detail.isolated & bit(index) else -1
        w.spent[w.run, index, COST] -= people * w.now  # Time isolated is the sum of the ends less that of the starts.
        w.spent[w.run, index, PEOPLE] += people
    return before & ~policies.standing != orders or (before & policies.standing == 0) != (obeyed == 0)


@part
def respond_to_move(w: Shared, node: int, left: int, flow: int) -> None:
    """The node has `left` a state along `flow`. Update its isolation and the prevalence, and test or detect it."""
    policies, detail, traits = w.policies, w.details[node], w.course.traits[w.states[node]]
    if w.course.is_case[flow]:
        seek_in_episode(w, FOR_OBEYING, node, 0, 0, 0)
        detail.tested, detail.unwillingness = 0, uniform(stream_in(w.random))
        w.flags[node] &= ~(DETECTED | KNOWN)
    is_noticed = traits & NOTICED and not policies.testing
    if is_noticed:
        w.flags[node] |= KNOWN
    if policies.standing | detail.isolated:
        set_isolation(w, node, detail.isolated)

    watching = policies.watching
    while watching:
        watched, watching = int64(lowest_bit(watching)), watching & watching - ONE
        states = policies.table[watched].watched
        change, index = (states >> int64(w.states[node]) & 1) - (states >> left & 1), switch_of(w, watched, node)
        if change and index >= 0:
            w.switches[index].prevalent += change
            watch_soon(w, index)

    dosing = policies.dosing_again if traits & DOSABLE else np.uint64(0)
    while dosing:
        index, dosing = switch_of(w, lowest_bit(dosing), node), dosing & dosing - ONE
        if index >= 0:
            note_lapse(w, index, node)

    if w.flags[node] & DETECTED:
        return
    if policies.testing:
        schedule(w, w.now, TEST, node, w.states[node])
    elif is_noticed and policies.counting | policies.following:
        schedule(w, w.now, DETECT, node)
