"""Whom a campaign offers its next dose, and when. One that finds nobody is *asleep* until a member needs one again."""

import numpy as np

from epicore._base import inlined, int64, part
from epicore.simulation.engines.common import Shared, lowest_bit
from ._course import DOSABLE
from ._world import DOSE, DOSED_AT_START, FAILS, bit, schedule


@inlined
def needs_dose(w: Shared, node: int) -> bool:
    return w.course.traits[w.states[node]] & DOSABLE > 0 and w.flags[node] & FAILS == 0


@part
def next_recipient(w: Shared, index: int) -> int:
    """Its place among the members, or −1: the next of the first pass, and after that the first who needs a dose."""
    switch, members = w.switches[index], w.policies.members
    while switch.next_dose < switch.last:
        if not w.flags[members[switch.next_dose]] & DOSED_AT_START:
            return switch.next_dose
        switch.next_dose += 1
    while switch.next_lapsed < switch.last:
        place = switch.next_lapsed
        ahead = w.lapsed[place >> 6] >> np.uint64(place & 63)
        if not ahead:
            switch.next_lapsed = (place | 63) + 1
        elif lowest_bit(ahead):
            switch.next_lapsed += int64(lowest_bit(ahead))
        elif needs_dose(w, members[place]):
            return place
        else:
            w.lapsed[place >> 6] ^= bit(place & 63)
    return -1


@part
def schedule_doses(w: Shared, index: int) -> None:
    """For the first of the campaign's moments that has not passed."""
    switch = w.switches[index]
    switch.asleep = next_recipient(w, index) < 0
    if not switch.asleep:
        pace, offset = (1.0, 0.0) if w.discrete else (float(w.policies.table[switch.policy].doses), 0.5)
        turn = max(switch.ticks, int64(np.ceil((w.now - switch.began) * pace - offset - 1e-6)))
        schedule(w, max(w.now, switch.began + (turn + offset) / pace), DOSE, index, 0, switch.epoch)
        switch.ticks = turn + 1


@part
def note_lapse(w: Shared, index: int, node: int) -> None:
    """The node, which may be one of this switch's members, has turned susceptible."""
    switch = w.switches[index]
    place = w.policies.places[w.policies.table[switch.policy].campaign, node]
    if place >= 0:
        w.lapsed[place >> 6] |= bit(place & 63)
        switch.next_lapsed = min(switch.next_lapsed, place)
        if switch.on and switch.asleep:
            schedule_doses(w, index)
