"""Schedules, for each edge along which one node can induce another to move, the first contact that will succeed.

An edge's hazard depends only on its two ends and on what is in force for them. When either end changes, so does its
version number, which voids what was scheduled along its edges; that is then drawn anew. This is exact, because the wait
for a contact has no memory.

Most edges never transmit, so they get no draw of their own. A node's edges are laid end to end, each as long as its
cumulative hazard over the time that it has left. One exponential draw passes over them until it ends in one, which is a
*hit*, and its `residual` carries over from node to node. Where hazards are dear to work out, edges are laid out at an
upper bound, and the hits are thinned (Lewis and Shedler 1979). Keyed runs ask `_field` instead.
"""

import math
from typing import Any

import numpy as np

from epicore._base import inlined, int64, part
from epicore.simulation.engines.common import Shared, either, exponential, stream_in, uniform
from ._course import CAUSES, GATED, PULLED
from ._field import just_after_now, may_have_point, next_contact, stay_length
from ._hazards import (
    MEAN,
    contacts_drawn,
    enabled_transitions,
    is_timed,
    scheduled_hazard,
    scheduled_tie_hazard,
    total_strength,
    usually_enabled,
)
from ._keys import FOR_CONTACTS, stay_key
from ._timetable import on_calendar, pass_exposure, prefetch_contacts
from ._world import DRAW_CONTACTS, NEVER, schedule, schedule_inline


@inlined
def versions(w: Shared, source: int, target: int) -> int:
    """Versions only grow, so their sum stays the same only if both do."""
    return int64(w.nodes[np.uint64(source)].version + w.nodes[np.uint64(target)].version) & 0xFFFFFFFF


@inlined
def _schedule_contact(w: Shared, time: float, source: int, target: int, edge: int) -> None:
    """Unless the source will have left its state by then, or the target is sure to have moved already."""
    moment = np.floor(time) + 0.5 if w.discrete else time
    moved_by = w.moved_by[np.uint64(target)] if w.links.plain else NEVER
    if (time < w.nodes[np.uint64(source)].leaves_at) & (moment <= moved_by):
        if w.links.plain and not w.course.traits[w.states[np.uint64(source)]] & PULLED:
            w.moved_by[np.uint64(target)] = moment
        schedule_inline(w, moment, edge, target, source, versions(w, source, target))


@inlined
def _cycle_start(w: Shared) -> float:
    """Timed contacts repeat in cycles. This is when the present one began, on their calendar."""
    now, period = on_calendar(w.timetable, w.now), w.timetable.period
    return 0.0 if 0 <= now < period else np.floor(now / period) * period


@inlined
def _time_left(w: Shared, until: float) -> float:
    """On timed contacts it is rounded out to whole cycles, over which an edge has its mean weight."""
    if not is_timed(w):
        return max(0.0, until - w.now)
    table = w.timetable
    end = min(on_calendar(table, until), table.length)
    if end <= on_calendar(table, w.now):
        return 0.0
    return np.ceil((end - _cycle_start(w)) / table.period) * table.period / table.scale


@part
def schedule_by_thinning(w: Shared, source: int, target: int, edge: int, bound: float, wait: float) -> None:
    """Schedule an edge at its true hazard. At the hazard `bound` it was hit after `wait`, unless that bound is 0."""
    stream, links, table = stream_in(w.random), w.links, w.timetable
    strength = total_strength(w, source, target, usually_enabled(w, target))
    rate = contacts_drawn(w, source) if links.limited else 0.0
    if strength == 0 or (rate and w.discrete):
        return
    if not is_timed(w):
        hazard = scheduled_hazard(w, source, target, edge, strength, rate)
        if not bound or (hazard < bound and uniform(stream) * bound >= hazard):
            wait += exponential(stream) / hazard
        _schedule_contact(w, np.ceil(w.now) + np.floor(wait) if w.discrete else w.now + wait, source, target, edge)
        return
    first, last = int64(links.first_tie[edge]), int64(links.first_tie[edge + 1])
    since = np.ceil(w.now) if w.discrete else w.now
    now, until = on_calendar(table, since), on_calendar(table, w.nodes[source].leaves_at)
    earliest = math.inf
    for tie in range(first, last):
        hazard = scheduled_tie_hazard(w, source, target, tie, strength, rate)
        mean, time = links.tie_weights[tie], -math.inf
        if bound and last == first + 1:
            time = pass_exposure(table, tie, mean, _cycle_start(w), until, wait * mean * table.scale)[0]
        if hazard == 0:
            time = math.inf
        elif time < now or (time < until and uniform(stream) * bound >= hazard * mean):
            time = pass_exposure(table, tie, mean, max(now, time), until, exponential(stream) / hazard * table.scale)[0]
        earliest = min(earliest, time)
    _schedule_contact(w, max(since, (earliest - table.origin) / table.scale), source, target, edge)


@part
def _schedule_timed(w: Shared, rows: Shared, count: int, node: int, outward: bool) -> None:
    """Schedule `count` hits on plain, timed links. A hit's `wait` is at its mean weight, from the start of this cycle.

    The contacts of all the hits are prefetched first, so that memory is waited for only once.
    """
    table, cycle, since = w.timetable, _cycle_start(w), np.ceil(w.now) if w.discrete else w.now
    for at in range(np.uint64(count)):
        hit = w.hits[at]
        hit.tie = rows.edges[hit.place]
        hit.mean = w.links.tie_weights[hit.tie]
        prefetch_contacts(table, int64(hit.tie))
    for at in range(np.uint64(count)):
        hit, now = w.hits[at], on_calendar(table, since)
        tie, other = int64(hit.tie), int64(rows.indices[hit.place])
        source, target = (node, other) if outward else (other, node)
        end = min(w.nodes[np.uint64(source)].leaves_at, w.moved_by[np.uint64(target)] + 0.5 * w.discrete)
        until = on_calendar(table, end)
        time = pass_exposure(table, tie, hit.mean, cycle, until, hit.wait * hit.mean * table.scale)[0]
        if time < now:
            wait = exponential(stream_in(w.random)) / hit.hazard
            time = pass_exposure(table, tie, hit.mean, now, until, wait * hit.mean * table.scale)[0]
        _schedule_contact(w, max(since, (time - table.origin) / table.scale), source, target, tie)


@part
def schedule_by_key(w: Shared, stay: Any, source: int, target: int, edge: int) -> None:
    _schedule_contact(w, next_contact(w, stay, source, target, edge, 1.0, just_after_now(w)), source, target, edge)


@part
def _scan_by_key(w: Shared, rows: Shared, strengths: np.ndarray, node: int, outward: Any) -> None:
    indices, weights, states, bound = rows.indices, rows.weights, w.states, w.links.bound
    stay, length, own_state = stay_key(w, FOR_CONTACTS, node), stay_length(w, node), states[np.uint64(node)]
    for place in range(rows.indptr[np.uint64(node)], rows.indptr[np.uint64(node + 1)]):
        other = indices[place]
        hazard = bound * strengths[own_state, states[other]] * (weights[place] if len(weights) else 1.0)
        source, target = (node, int64(other)) if outward else (int64(other), node)
        if not outward:
            if hazard == 0:
                continue
            stay, length = stay_key(w, FOR_CONTACTS, source), stay_length(w, source)
        if may_have_point(stay, target, hazard, length):
            schedule_by_key(w, stay, source, target, int64(rows.edges[place]))


@inlined
def _scan(w: Shared, rows: Shared, strengths: np.ndarray, node: int, outward: Any) -> None:
    """Find and schedule the hits among the edges out of the node or, unless `outward`, into it."""
    if w.keyed:
        _scan_by_key(w, rows, strengths, node, outward)
        return
    indices, weights, states, residual, bound = rows.indices, rows.weights, w.states, w.residual, w.links.bound
    own_time, own_state = _time_left(w, w.nodes[np.uint64(node)].leaves_at), states[np.uint64(node)]
    n_hits, own = int64(0), np.uint32(node)
    for place in range(rows.indptr[np.uint64(node)], rows.indptr[np.uint64(node + 1)]):
        other = indices[place]
        hazard = bound * strengths[own_state, states[other]] * (weights[place] if len(weights) else 1.0)
        # Few neighbours are sources, and the others are not worth fetching from memory.
        length = hazard * (own_time if outward else _time_left(w, w.nodes[either(hazard > 0, other, own)].leaves_at))
        if residual >= length:
            residual -= length
            continue
        source, target = (node, int64(other)) if outward else (int64(other), node)
        wait = residual / hazard
        if w.links.plain and is_timed(w):
            hit, n_hits = w.hits[np.uint64(n_hits)], n_hits + 1
            hit.place, hit.hazard, hit.wait = place, hazard, wait
            if n_hits == len(w.hits):
                _schedule_timed(w, rows, n_hits, node, outward)
                n_hits = int64(0)
        elif w.links.plain:
            _schedule_contact(w, w.now + (np.floor(wait) if w.discrete else wait), source, target, int64(0))
        else:
            schedule_by_thinning(w, source, target, int64(rows.edges[place]), hazard, wait)
        residual = exponential(stream_in(w.random))
    w.residual = residual
    if n_hits:
        _schedule_timed(w, rows, n_hits, node, outward)


@part
def schedule_draws(w: Shared, node: int) -> bool:
    """In steps, a node with limited contacts draws them all in one event. Returns whether this is such a node."""
    if not w.course.traits[w.states[node]] & CAUSES or not contacts_drawn(w, node):
        return False
    time = np.ceil(w.now) + 0.5
    if w.details[node].next_draw < time:
        w.details[node].next_draw = time
        schedule(w, time, DRAW_CONTACTS, node)
    return True


@part
def _schedule_outward(w: Shared, node: int) -> None:
    if not (w.links.limited and w.discrete and schedule_draws(w, node)):
        _scan(w, w.links.outgoing, w.course.gives, node, np.bool_(True))


@part
def _schedule_inward(w: Shared, node: int) -> None:
    rows = w.links.incoming
    _scan(w, rows, w.course.takes, node, np.bool_(False))
    if w.links.limited and w.discrete:
        for place in range(rows.indptr[node], rows.indptr[node + 1]):
            schedule_draws(w, int64(rows.indices[place]))


@inlined
def _schedule_both_ways(w: Shared, node: int) -> None:
    w.nodes[np.uint64(node)].version += 1
    traits, cut_off = w.course.traits[w.states[np.uint64(node)]], np.uint64(0)
    if w.links.plain:
        w.moved_by[np.uint64(node)] = NEVER
    else:
        cut_off = w.details[np.uint64(node)].isolated & w.policies.everywhere
    if traits & CAUSES and not cut_off:
        _schedule_outward(w, node)
    if traits & PULLED and not cut_off & w.policies.following:  # A standing order works one way.
        _schedule_inward(w, node)


@part
def _update_enabled(w: Shared, node: int) -> None:
    """The node has changed, which may enable or disable transitions that wait for several neighbours."""
    rows = w.links.outgoing
    w.details[node].enabled = enabled_transitions(w, node, MEAN)
    for place in range(rows.indptr[node], rows.indptr[node + 1]):
        other = int64(rows.indices[place])
        if w.course.traits[w.states[other]] & GATED:
            before, w.details[other].enabled = w.details[other].enabled, enabled_transitions(w, other, MEAN)
            if w.details[other].enabled != before:
                _schedule_both_ways(w, other)


@inlined
def reschedule(w: Shared, node: int) -> None:
    """Draw the node's contacts anew, after its state or what is in force for it has changed."""
    if w.gated:
        _update_enabled(w, node)
    _schedule_both_ways(w, node)


@part
def reschedule_all(w: Shared) -> None:
    nodes, states, traits = w.nodes, w.states, w.course.traits
    for node in range(len(nodes) if not w.links.plain else 0):  # On plain links, this is called only at the start.
        nodes[node].version += 1
        if w.gated:
            w.details[node].enabled = enabled_transitions(w, node, MEAN)
    for node in range(len(nodes)):
        if traits[states[np.uint64(node)]] & CAUSES:
            _schedule_outward(w, node)
