"""A case is tested and detected, and then it or its contacts are followed up."""

import math

import numpy as np

from epicore._base import inlined, int64, part
from epicore.simulation.engines.common import Shared, lowest_bit, stream_in, uniform
from ._campaigns import needs_dose
from ._contacts import reschedule
from ._course import INFECTED
from ._hazards import is_timed, switch_of
from ._heap import ONE
from ._keys import FOR_COMPLYING, FOR_TEST, FOR_TRACING, seek_in_episode
from ._links import value_at
from ._responses import COST, set_isolation
from ._switching import begin, may_begin, offer_dose
from ._timetable import on_calendar, pass_exposure
from ._world import ACT, DETECT, DETECTED, DOSED, FOLLOW_UP, FORGET, RELEASE, bit, rounded, schedule


@part
def test(w: Shared, node: int, entered: int) -> None:
    """Each intervention offers a case one test, when it first enters a state that the test finds."""
    detail, stream = w.details[node], stream_in(w.random)
    acting = detail.in_force & w.policies.testing & ~detail.tested
    while acting:
        index, acting = lowest_bit(acting), acting & acting - ONE
        policy = w.policies.table[index]
        if policy.interval == math.inf and policy.states >> entered & 1:
            detail.tested |= bit(index)
            seek_in_episode(w, FOR_TEST, node, policy.key, 0, 0)
            if uniform(stream) < policy.share:
                w.spent[w.run, index, COST] += 1
                if uniform(stream) < policy.sensitivity:
                    schedule(w, w.now + policy.delay, DETECT, node)


@part
def detect(w: Shared, node: int) -> None:
    """The case becomes known: it may be isolated, is followed up, and counts towards triggers."""
    if w.flags[node] & DETECTED:
        return
    w.flags[node] |= DETECTED
    if w.policies.standing and set_isolation(w, node, w.details[node].isolated):
        reschedule(w, node)
    if w.policies.following:
        schedule(w, w.now, FOLLOW_UP, node)
    counting = w.policies.counting
    while counting:
        index, counting = switch_of(w, lowest_bit(counting), node), counting & counting - ONE
        if index >= 0 and may_begin(w, index):
            switch = w.switches[index]
            policy = w.policies.table[switch.policy]
            switch.detected += 1
            schedule(w, w.now + policy.window, FORGET, index, 0, switch.epoch)
            if switch.detected >= policy.start_cases:
                begin(w, index)


@part
def _met_along(w: Shared, edge: int, index: int) -> bool:
    """Whether the intervention `index` can trace along this edge: they have had a contact, within its lookback."""
    table, now = w.timetable, on_calendar(w.timetable, w.now)
    since = max(0.0, now - w.policies.table[index].lookback * table.scale)
    for tie in range(int64(w.links.first_tie[edge]), int64(w.links.first_tie[edge + 1])):
        mean = w.links.tie_weights[tie]
        traced = value_at(w.policies.traced, tie) & bit(index)
        if traced and (not is_timed(w) or pass_exposure(table, tie, mean, since, now, 0.0)[0] < now):
            return True
    return False


@inlined
def _have_met(w: Shared, rows: Shared, place: int, index: int) -> bool:
    if len(w.policies.traced) == 1 and not is_timed(w):
        return w.policies.traced[0] & bit(index) != 0
    return _met_along(w, int64(rows.edges[place]), index)


@part
def _trace_contacts(w: Shared, rows: Shared, node: int, index: int, found: int, skip_mutual: bool) -> int:
    """Add the contacts that `node` names to the `found` nodes of the ring."""
    outgoing = w.links.outgoing
    own, own_end = int64(outgoing.indptr[node]), int64(outgoing.indptr[node + 1])
    for place in range(rows.indptr[node], rows.indptr[node + 1]):
        other = rows.indices[place]
        while skip_mutual and own < own_end and outgoing.indices[own] < other:
            own += 1
        mutual = skip_mutual and own < own_end and outgoing.indices[own] == other
        seek_in_episode(w, FOR_TRACING, w.ring[0], w.policies.table[index].key, node, other)
        if uniform(stream_in(w.random)) >= w.policies.table[index].sensitivity or w.details[other].seen == w.visits:
            continue
        if _have_met(w, rows, int64(place), index) and not (mutual and _have_met(w, outgoing, own, index)):
            w.details[other].seen, w.ring[found] = w.visits, other
            found += 1
    return found


@part
def follow_up(w: Shared, case: int) -> None:
    """For each intervention, trace the contacts ring by ring, and schedule the action for those who comply."""
    acting = w.details[case].in_force & w.policies.following
    while acting:
        index, acting = lowest_bit(acting), acting & acting - ONE
        policy = w.policies.table[index]
        w.visits += 1
        w.ring[0], w.details[case].seen = case, w.visits
        asked, found = 0, int64(1)
        for _ in range(policy.rings):
            inner, asked = asked, found
            for place in range(inner, asked):
                for side in range(1 + w.links.directed):
                    rows = w.links.incoming if side else w.links.outgoing
                    found = _trace_contacts(w, rows, int64(w.ring[place]), index, found, side > 0)
        for place in range(min(1, policy.rings), found):
            seek_in_episode(w, FOR_COMPLYING, case, policy.key, w.ring[place], 0)
            if uniform(stream_in(w.random)) < policy.share:
                schedule(w, w.now + policy.delay, ACT, w.ring[place], index)


@part
def isolate_or_dose(w: Shared, node: int, index: int) -> None:
    policy, detail = w.policies.table[index], w.details[node]
    if policy.dose:
        if needs_dose(w, node) or not w.flags[node] & (DOSED | DETECTED):
            offer_dose(w, node, index)
    elif policy.period < math.inf or w.course.traits[w.states[node]] & INFECTED:
        w.isolated_until[policy.slot, node] = rounded(w.now + policy.period)
        schedule(w, w.now + policy.period, RELEASE, node, index)
        if set_isolation(w, node, detail.isolated | bit(index)):
            reschedule(w, node)


@part
def release(w: Shared, node: int, index: int) -> None:
    is_over = w.isolated_until[w.policies.table[index].slot, node] == w.now  # Unless it has been prolonged.
    if is_over and set_isolation(w, node, w.details[node].isolated & ~np.uint64(bit(index))):
        reschedule(w, node)
