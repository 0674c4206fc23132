"""A node moves to another state: on its own timer, induced by a neighbour, or by a dose."""

import math
from typing import Any

import numpy as np

from epicore._base import inlined, int64, part
from epicore.simulation.engines.common import (
    FLOW,
    INFECTOR,
    NODE,
    RUN,
    STEP,
    TIE,
    Shared,
    below,
    exponential,
    prefetch,
    stream_in,
    uniform,
)
from ._campaigns import needs_dose
from ._contacts import reschedule, schedule_by_key, schedule_by_thinning, schedule_draws
from ._course import DOSABLE, INERT, PULLED, WAITS, draw_flow, draw_next
from ._curves import has_curves
from ._field import is_contact_now
from ._hazards import (
    MEAN,
    PRESENT,
    SCHEDULED,
    chance_of_choosing,
    contacts_drawn,
    draw_tie,
    draw_transition,
    edge_hazard,
    enabled_transitions,
    is_timed,
    total_strength,
    usually_enabled,
)
from ._keys import (
    FOR_BRANCH,
    FOR_CAUSE,
    FOR_CONTACTS,
    FOR_DRAWN_CONTACTS,
    FOR_TAKE,
    FOR_TIMER,
    FOR_TRANSITION,
    seek_in_life,
    seek_in_stay,
    stay_key,
    subkey,
    uniform_of,
)
from ._responses import COST, respond_to_move
from ._timetable import on_calendar
from ._world import DOSED, FAILS, NEVER, TAKES, TIMER, bit, report_of, rounded, schedule, schedule_inline

NOBODY = int64(-1)
IMPORTED = -2  # In place of a tie, this less the number of the intervention that brought the case.


@part
def observe(w: Shared, time: float, report: int, node: int, flow: int, infector: int, tie: int) -> None:
    observer = w.observer
    if len(observer.ever_infected) and w.course.is_case[flow]:
        observer.ever_infected[node, 0] |= bit(w.first_lane + w.run)
    if len(observer.groups):
        observer.totals[observer.groups[node], flow, report] += 1
    if len(observer.logged):
        row, log = observer.logged[0], observer.log
        if row < len(log):
            log[row, RUN], log[row, STEP], log[row, NODE], log[row, FLOW] = w.first_lane + w.run, report, node, flow
            log[row, TIE], observer.times[row] = tie, time
            log[row, INFECTOR] = infector if w.course.is_case[flow] else -1
        observer.logged[0] += 1


@inlined
def count_move(w: Shared, time: float, node: int, flow: int, infector: int, tie: int) -> None:
    """Add a move to the first report at or after `time` that is still open."""
    report = max(report_of(w, time), w.n_closed)
    if report >= w.flows.shape[2]:
        w.overran = True
        return
    w.flows[np.uint64(flow), np.uint64(w.run), np.uint64(int64(report))] += 1
    if len(w.observer.wanted):
        observe(w, time, int64(report), node, flow, infector, tie)


@inlined
def set_timer(w: Shared, node: int, since: float, may_skip: bool) -> None:
    """Draw when it will leave its state by itself. If it `may_skip` the state, that is a step sooner."""
    course, state, stream = w.course, w.states[np.uint64(node)], stream_in(w.random)
    own, traits = w.nodes[np.uint64(node)], course.traits[state]
    own.leaves_at = NEVER
    if not traits & WAITS:
        return
    seek_in_stay(w, FOR_TIMER, node, 0)
    wait, flow, tied = draw_next(course, stream, node, int64(state), w.discrete)
    if not tied:  # Only other groups have a wait here.
        return
    own.leaves_at, own.flow = rounded(min(since + wait - may_skip, NEVER)), flow
    if w.discrete:
        detail = w.details[node]
        detail.causes, detail.infector, detail.tie = tied, -1, -1
        if w.keyed:
            w.persons[node].lead = exponential(stream) / tied
    if own.leaves_at == NEVER:
        w.overran = True
    elif (
        w.links.plain and not traits & (PULLED | DOSABLE) and course.traits[course.enters[np.uint64(own.flow)]] & INERT
    ):
        # Nothing can prevent it, or will follow from it.
        count_move(w, own.leaves_at, node, int64(own.flow), NOBODY, NOBODY)
        own.flow = -1
    else:
        schedule_inline(w, own.leaves_at, int64(TIMER), node, int64(0), int64(0))


@part
def enter(w: Shared, node: int, flow: int, infector: int, tie: int, since: float) -> None:
    """Move the node along `flow`, counted from `since` on. The caller schedules its contacts."""
    left, w.states[np.uint64(node)] = w.states[np.uint64(node)], w.course.enters[np.uint64(flow)]
    if w.keyed:
        w.stays[node, w.states[node]] += 1
        w.persons[node].entered = w.now
        w.persons[node].episodes += w.course.is_case[flow]
    count_move(w, since, node, flow, infector, tie)
    set_timer(w, node, since, w.course.same_step and since > 0 and w.course.is_case[flow] > 0 and not w.paused)
    if len(w.policies.table):
        respond_to_move(w, node, int64(left), flow)
        if tie < NOBODY:
            w.spent[w.run, IMPORTED - tie, COST] += 1


@part
def move(w: Shared, node: int, flow: int, infector: int, tie: int) -> None:
    rows = w.links.outgoing
    first = int64(rows.indptr[np.uint64(node)])
    prefetch(np.uint32(0), rows.indices, first)  # Its row arrives while its timer is drawn.
    if len(rows.weights):
        prefetch(0.0, rows.weights, first)
        prefetch(0.0, rows.weights, first + 8)
    enter(w, node, flow, infector, tie, w.now)
    reschedule(w, node)


@inlined
def propose_move(w: Shared, node: int, flow: int, infector: int, tie: int) -> None:
    """In discrete time the move waits for the next step, and of several causes each is as likely to win.

    In a keyed run the winner does not depend on the order in which they come.
    """
    if not w.discrete:
        move(w, node, flow, infector, tie)
        return
    own, detail = w.nodes[node], w.details[node]
    if own.leaves_at > w.now + 0.5:
        own.leaves_at, detail.causes = w.now + 0.5, 0
        schedule(w, own.leaves_at, TIMER, node)
    detail.causes += 1
    if w.keyed:
        lead = exponential(stream_in(w.random))
        if wins := detail.causes == 1 or lead < w.persons[node].lead:
            w.persons[node].lead = lead
    else:
        wins = detail.causes == 1 or below(stream_in(w.random), int64(detail.causes)) == 0
    if wins:
        own.flow, detail.infector, detail.tie = flow, infector, tie


@part
def _induce_move(w: Shared, source: int, target: int, edge: int, enabled: Any) -> None:
    seek_in_stay(w, FOR_TRANSITION, target, 0)
    transition = draw_transition(w, source, target, enabled)
    seek_in_stay(w, FOR_BRANCH, target, 0)
    flow = draw_flow(w.course, stream_in(w.random), transition)
    seek_in_stay(w, FOR_CAUSE, target, source)
    propose_move(w, target, flow, source, NOBODY if w.links.plain else draw_tie(w, source, target, edge))


@part
def _transmit_if_present(w: Shared, source: int, target: int, edge: int) -> None:
    """Thin a scheduled contact once more.

    Its schedule had each factor that changes at its highest. On timed contacts it also left out which other neighbours
    are present, and that a drawn contact infects at most once.
    """
    enabled = enabled_transitions(w, target, PRESENT) if w.gated else usually_enabled(w, target)
    highest = edge_hazard(w, source, target, edge, SCHEDULED)
    hazard = edge_hazard(w, source, target, edge, PRESENT) if highest and has_curves(w) else max(highest, 1e-200)
    scheduled = max(highest, 1e-200) * total_strength(w, source, target, usually_enabled(w, target))
    real, is_drawn = hazard * total_strength(w, source, target, enabled), contacts_drawn(w, source) > 0
    by_chance = w.discrete and not w.keyed  # A keyed run compares hazards, in steps too.
    scheduled = -math.expm1(-scheduled) if by_chance or (is_drawn and not is_timed(w)) else scheduled
    real = -math.expm1(-real) if by_chance or is_drawn else real
    if w.keyed:
        happens = real > 0 and is_contact_now(w, source, target, edge, real / scheduled)
    else:
        happens = uniform(stream_in(w.random)) * scheduled < real
    if happens:
        _induce_move(w, source, target, edge, enabled)
    elif w.keyed:
        schedule_by_key(w, stay_key(w, FOR_CONTACTS, source), source, target, edge)
    else:
        schedule_by_thinning(w, source, target, edge, 0.0, 0.0)


@inlined
def transmit(w: Shared, source: int, target: int, edge: int) -> None:
    if has_curves(w) or (is_timed(w) and (w.gated or w.links.limited)):
        _transmit_if_present(w, source, target, edge)
    else:
        _induce_move(w, source, target, edge, usually_enabled(w, target))


@part
def _drawn_chance(w: Shared, source: int, place: int, when: int) -> float:
    """The chance that one draw falls on this edge, and succeeds."""
    target, edge = int64(w.links.outgoing.indices[place]), int64(w.links.outgoing.edges[place])
    strength = total_strength(w, source, target, usually_enabled(w, target))
    if strength and when == PRESENT and w.gated and (is_timed(w) or has_curves(w)):
        strength = total_strength(w, source, target, enabled_transitions(w, target, PRESENT))
    return (
        -math.expm1(-strength * edge_hazard(w, source, target, edge, when)) * chance_of_choosing(w, source, target)
        if strength
        else 0.0
    )


@part
def _chance_of_a_draw(w: Shared, node: int, when: int) -> float:
    """The chance that one draw succeeds, on whichever edge."""
    total = 0.0
    for place in range(int64(w.links.outgoing.indptr[node]), int64(w.links.outgoing.indptr[node + 1])):
        total += _drawn_chance(w, node, place, when)
    return total


@part
def draws_may_succeed(w: Shared, node: int) -> bool:
    over = is_timed(w) and on_calendar(w.timetable, np.floor(w.now)) >= w.timetable.length
    return not over and contacts_drawn(w, node) > 0 and _chance_of_a_draw(w, node, MEAN) > 0


@part
def _reach(w: Shared, node: int, place: int) -> None:
    """A draw has succeeded on this edge. A neighbour that is drawn twice is one cause."""
    target = int64(w.links.outgoing.indices[place])
    if w.details[target].seen != w.visits:
        w.details[target].seen = w.visits
        enabled = enabled_transitions(w, target, PRESENT) if w.gated else usually_enabled(w, target)
        _induce_move(w, node, target, int64(w.links.outgoing.edges[place]), enabled)


@part
def _draw_by_key(w: Shared, node: int) -> None:
    """Each draw falls on the same neighbour, whoever is susceptible."""
    rows, key = w.links.outgoing, subkey(stay_key(w, FOR_DRAWN_CONTACTS, node), int64(w.now - w.persons[node].entered))
    for draw in range(int64(contacts_drawn(w, node))):
        share, place = uniform_of(subkey(key, 2 * draw)) * w.links.appeal_around[node], int64(rows.indptr[node])
        while place + 1 < rows.indptr[node + 1] and share >= w.links.appeal[rows.indices[place]]:
            share, place = share - w.links.appeal[rows.indices[place]], place + 1
        chosen = chance_of_choosing(w, node, int64(rows.indices[place]))
        if uniform_of(subkey(key, 2 * draw + 1)) * chosen < _drawn_chance(w, node, place, PRESENT):
            _reach(w, node, place)


@part
def _draw_successes(w: Shared, node: int) -> None:
    """Skip a geometric number of failures to each success."""
    rows, stream, left = w.links.outgoing, stream_in(w.random), contacts_drawn(w, node)
    chance = _chance_of_a_draw(w, node, PRESENT)
    hazard = -math.log1p(-min(chance, 1.0))
    while chance:
        left -= 1 + np.floor(exponential(stream) / hazard)
        if left < 0:
            break
        share, chosen = uniform(stream) * chance, 0
        for place in range(int64(rows.indptr[node]), int64(rows.indptr[node + 1])):
            own = _drawn_chance(w, node, place, PRESENT) if share >= 0 else 0.0
            if own:
                share, chosen = share - own, place
        _reach(w, node, chosen)


@part
def draw_contacts(w: Shared, node: int) -> None:
    """Those of one step."""
    if not draws_may_succeed(w, node):
        return
    w.visits += 1
    if w.keyed:
        _draw_by_key(w, node)
    else:
        _draw_successes(w, node)
    schedule_draws(w, node)


@part
def give_dose(w: Shared, node: int, since: float) -> bool:
    """Returns whether it has made the node vaccinated. A vaccine takes in a node every time, or never."""
    w.flags[node] |= DOSED
    if w.course.take < 1 and needs_dose(w, node) and not w.flags[node] & TAKES:
        seek_in_life(w, FOR_TAKE, node)
        w.flags[node] |= TAKES if uniform(stream_in(w.random)) < w.course.take else FAILS
    if not needs_dose(w, node):
        return False
    enter(w, node, w.course.dose_flows[w.states[node]], NOBODY, NOBODY, since)
    return True
