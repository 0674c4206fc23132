"""The hazard with which one node induces another to move, given all that is in force."""

import math
from typing import Any

import numpy as np

from epicore._base import inlined, int64, part
from epicore.model import CERTAIN
from epicore.simulation.engines.common import Shared, lowest_bit, stream_in, uniform
from ._course import PULL, arrows_from
from ._curves import factor_now
from ._heap import ONE
from ._links import value_at
from ._timetable import on_calendar, pass_exposure, weight_at
from ._world import APART, bit

# Which hazard is meant. At the MEAN, a timed tie has its mean weight over all time, and a factor that changes is at its
# highest. As SCHEDULED, the tie has the weight of this moment or step; at PRESENT, the factor is that of now too.
MEAN, SCHEDULED, PRESENT = int64(0), int64(1), int64(2)


@inlined
def is_timed(w: Shared) -> bool:
    return len(w.timetable.first) > 0


@inlined
def switch_of(w: Shared, index: int, node: int) -> int:
    """The switch of this intervention that the node's case counts for, or −1."""
    policy = w.policies.table[index]
    group = 0 if policy.grouping < 0 else w.policies.groups[policy.grouping, node]
    return -1 if group < 0 else policy.first_switch + group


@part
def _changing_factor(w: Shared, index: int, source: int, target: int) -> float:
    """Of an intervention. Between two groups that set it off at different times, the smaller holds."""
    smallest = math.inf
    for node in (source, target):
        if w.details[node].in_force & bit(index):
            began = w.switches[switch_of(w, index, node)].began
            smallest = min(smallest, factor_now(w, w.policies.table[index].curve, began))
    return smallest


@part
def tie_hazard(w: Shared, source: int, target: int, tie: int, when: int) -> float:
    """For a weight of 1, from a state of strength 1."""
    links, one, other = w.links, w.details[np.uint64(source)], w.details[np.uint64(target)]
    hazard, factor, weight = links.hazard, w.curves.highest_forcing, 1.0
    if when == PRESENT and w.curves.forced:
        factor = factor_now(w, int64(0), 0.0)
    if len(w.scales):
        if (w.flags[source] | w.flags[target]) & APART:
            return 0.0
        factor *= w.scales[links.tie_relations[tie] if len(links.tie_relations) else 0]
    if len(w.policies.table):
        aimed = value_at(w.policies.aimed, tie) & w.considered
        if (one.isolated | other.isolated & w.policies.following) & aimed:  # A standing order works one way.
            return 0.0
        acting = (one.in_force | other.in_force) & aimed & w.policies.scaling
        while acting:
            index, acting = int64(lowest_bit(acting)), acting & acting - ONE
            policy = w.policies.table[index]
            if when != PRESENT or policy.curve < 0:
                factor, weight = factor * policy.factor, weight * policy.weight
            elif policy.curves_weight:
                weight *= _changing_factor(w, index, source, target)
            else:
                factor *= _changing_factor(w, index, source, target)
    if factor != 1:
        hazard = links.transmission * factor
        hazard = hazard if not w.discrete else CERTAIN if hazard >= 1 else -math.log1p(-hazard)
    hazard = min(hazard * weight, CERTAIN)
    return hazard * value_at(links.infectiousness, source) * value_at(links.susceptibility, target)


@part
def _tie_weight(w: Shared, tie: int, when: int) -> float:
    table, mean = w.timetable, w.links.tie_weights[tie]
    if when == MEAN or not is_timed(w):
        return mean
    if not w.discrete:
        return weight_at(table, tie, on_calendar(table, w.now))
    step = np.floor(w.now)
    return (
        pass_exposure(table, tie, mean, on_calendar(table, step), on_calendar(table, step + 1), math.inf)[1]
        / table.scale
    )


@part
def edge_hazard(w: Shared, source: int, target: int, edge: int, when: int) -> float:
    """Over all its ties, from a state of strength 1."""
    total = 0.0
    for tie in range(int64(w.links.first_tie[edge]), int64(w.links.first_tie[edge + 1])):
        hazard = tie_hazard(w, source, target, tie, when) * _tie_weight(w, tie, when)
        total = max(total, hazard) if w.links.any_tie else total + hazard
    return total


@part
def draw_tie(w: Shared, source: int, target: int, edge: int) -> int:
    """The tie along which a contact has just succeeded, in proportion to their hazards."""
    chosen, last, total = int64(w.links.first_tie[edge]), int64(w.links.first_tie[edge + 1]), 0.0
    for tie in range(chosen, last if last > chosen + 1 else chosen):
        hazard = tie_hazard(w, source, target, tie, PRESENT) * _tie_weight(w, tie, PRESENT)
        total += hazard
        if uniform(stream_in(w.random)) * total < hazard:
            chosen = tie
    return chosen


@part
def enabled_transitions(w: Shared, node: int, when: int) -> Any:
    """A bit for each transition out of the node's state that has the neighbours it waits for (`at_least`)."""
    course, rows, enabled = w.course, w.links.incoming, np.uint64(0)
    first, last = arrows_from(course, node, w.states[node])
    start, end = int64(rows.indptr[node]), int64(rows.indptr[node + 1])
    for index in range(first, last):
        least = course.arrows[index].at_least
        missing = least if least >= 1 or least == 0 else max(1.0, np.ceil(least * (end - start) - 1e-9))
        for place in range(start, end):
            if missing == 0:
                break
            other = int64(rows.indices[place])
            if course.by[index, w.states[other]] and edge_hazard(w, other, node, int64(rows.edges[place]), when):
                missing -= 1
        if missing == 0:
            enabled |= bit(index - first)
    return enabled


@inlined
def usually_enabled(w: Shared, node: int) -> Any:
    """The same, as last worked out, with timed contacts at their mean weights."""
    return w.details[node].enabled if w.gated else ~np.uint64(0)


@part
def total_strength(w: Shared, source: int, target: int, enabled: Any) -> float:
    """Of the source's state, summed over the target's `enabled` transitions."""
    course, total = w.course, 0.0
    if not (w.gated or course.strengths_differ):
        return course.gives[w.states[source], w.states[target]]
    first, last = arrows_from(course, target, w.states[target])
    for index in range(first, last):
        if enabled & bit(index - first):
            total += course.by[index, w.states[source]]
    return total


@inlined
def draw_transition(w: Shared, source: int, target: int, enabled: Any) -> int:
    """One of those that `source` can induce in `target`, in proportion to their strengths."""
    course = w.course
    first, last = arrows_from(course, target, w.states[np.uint64(target)])
    chosen, total = first, 0.0
    for index in range(first, last if last > first + 1 else first):
        strength = course.by[index, w.states[source]]
        if strength and course.arrows[index].kind == PULL and enabled & bit(index - first):
            total += strength
            if total == strength or uniform(stream_in(w.random)) * total < strength:
                chosen = index
    return chosen


@part
def contacts_drawn(w: Shared, node: int) -> float:
    """By the node, per unit of time; 0 if it meets every neighbour instead."""
    links, cap, capping = w.links, math.inf, w.details[node].in_force & w.policies.capping
    while capping:
        cap, capping = min(cap, w.policies.table[lowest_bit(capping)].cap), capping & capping - ONE
    degree = int64(links.outgoing.indptr[node + 1]) - int64(links.outgoing.indptr[node])
    return cap if (links.contacts if links.contacts else degree) > cap else links.contacts


@inlined
def chance_of_choosing(w: Shared, source: int, target: int) -> float:
    """That one of the source's draws falls on `target`."""
    return w.links.appeal[target] / w.links.appeal_around[source]


@inlined
def scheduled_hazard(w: Shared, source: int, target: int, edge: int, strength: float, rate: float) -> float:
    """Of a static edge. `rate` is that at which the source draws its contacts, if it does."""
    hazard = strength * edge_hazard(w, source, target, edge, MEAN)
    return -math.expm1(-hazard) * rate * chance_of_choosing(w, source, target) if rate else hazard


@inlined
def scheduled_tie_hazard(w: Shared, source: int, target: int, tie: int, strength: float, rate: float) -> float:
    """Likewise of a timed tie, for a weight of 1."""
    hazard = strength * tie_hazard(w, source, target, tie, MEAN)
    return hazard * (rate * chance_of_choosing(w, source, target)) if rate else hazard
