"""The main loop. A run is *at rest*, and ends, once no node can change its state any more."""

import math
from typing import Any, NamedTuple

import numpy as np

from epicore._base import Ints, bare_kernel, inlined, int64, part
from epicore.simulation.engines.common import Shared, below, exponential, open_stream, stream_in, uniform
from ._campaigns import next_recipient
from ._contacts import reschedule, reschedule_all, versions
from ._course import CAUSES, INFECTIOUS, WAITS
from ._detection import detect, follow_up, isolate_or_dose, release, test
from ._hazards import MEAN, edge_hazard, enabled_transitions, is_timed, total_strength
from ._heap import clear, pop, put_last
from ._keys import FOR_FIRST_CASES, FOR_ORIGIN, seek
from ._lives import begin_lives, replace_by_newborn
from ._moves import NOBODY, draw_contacts, draws_may_succeed, enter, give_dose, move, set_timer, transmit
from ._responses import watch_soon
from ._switching import begin, do_task, lift, log_renewals, watch
from ._timetable import on_calendar
from ._world import (
    ACT,
    BEGIN,
    DEATH,
    DETECT,
    DETECTED,
    DOSE,
    DOSED_AT_START,
    DRAW_CONTACTS,
    FOLLOW_UP,
    FORGET,
    FORK,
    LIFT,
    NEVER,
    PAUSE,
    PLACED,
    RELEASE,
    TEST,
    TIMER,
    WATCH,
    bit,
    is_wanted,
    report_of,
    schedule,
    time_of,
    turn_to,
)

AT_REST, STOPPED, NO_ROOM, PAUSED = range(4)


@part
def _reset_keys(w: Shared) -> None:
    w.key = w.keys[w.run, 0]
    schedule(w, w.fork, FORK, 0)
    for node in range(len(w.persons)):
        person = w.persons[node]
        person.entered, person.episodes, person.births = 0.0, 0, 0
        for state in range(w.stays.shape[1]):
            w.stays[node, state] = 0


@part
def _reset(w: Shared) -> None:
    clear(w.heap)
    w.now, w.pending, w.overran, w.considered = 0.0, 0, False, ~np.uint64(0)
    w.residual, w.n_read, w.n_closed = exponential(stream_in(w.random)), 0, 0
    for state in range(len(w.counts)):
        w.counts[state] = 0 if state else len(w.nodes)
    states, flags, nodes = w.states, w.flags, w.nodes
    for node in range(np.uint64(len(nodes))):
        states[node] = flags[node] = 0
    for node in range(np.uint64(len(nodes))):
        nodes[node].leaves_at = w.moved_by[node] = NEVER
    for node in range(0 if w.links.plain else len(nodes)):
        detail = w.details[node]
        detail.in_force = detail.isolated = detail.tested = 0
        detail.unwillingness, detail.next_draw, detail.seen = 1.0, 0.0, 0
    if w.keyed:
        _reset_keys(w)
    for word in range(len(w.lapsed)):
        w.lapsed[word] = 0
    for index in range(len(w.switches)):
        w.switches[index] = w.policies.switches[index]
        policy = w.policies.table[w.switches[index].policy]
        w.switches[index].upcoming = policy.start < policy.end
        schedule(w, policy.start, BEGIN, index)
        if policy.start_level < math.inf:
            watch_soon(w, index)
            if policy.earliest:
                schedule(w, policy.earliest, WATCH, index)


@inlined
def _draw_from_pool(w: Shared, stream: Any, size: int) -> int:
    """A keyed run draws among all nodes, so that it has the same first cases wherever the pools allow."""
    if not w.keyed:
        return int64(w.initial.pool[below(stream, size)])
    while True:
        node = below(stream_in(w.random), len(w.nodes))
        if w.initial.places[node] < size:
            return node


@part
def _start(w: Shared) -> None:
    stream, table, initial = open_stream(np.uint64(0), w.first_states, w.run), w.timetable, w.initial
    for place in range(initial.chosen.shape[1]):
        if initial.chosen[1, place] >= 0:
            enter(w, initial.chosen[0, place], initial.chosen[1, place], NOBODY, NOBODY, 0.0)
    for place in range(initial.drawn.shape[1]):
        for number in range(initial.drawn[0, place]):
            seek(w, FOR_FIRST_CASES, initial.drawn[3, place], number, 0)
            node = _draw_from_pool(w, stream, initial.drawn[2, place])
            while w.flags[node] & PLACED:
                node = _draw_from_pool(w, stream, initial.drawn[2, place])
            w.flags[node] |= PLACED
            if initial.drawn[1, place] >= 0:
                enter(w, node, initial.drawn[1, place], NOBODY, NOBODY, 0.0)
    for node in initial.vaccinated:
        w.flags[node] |= DOSED_AT_START
        give_dose(w, int64(node), 0.0)
    seek(w, FOR_ORIGIN, 0, 0, 0)
    share = uniform(stream_in(w.random) if w.keyed else stream)
    table.origin = share * table.period if math.isnan(table.begin) else table.begin
    for node in range(len(w.nodes) if w.course.traits[0] & WAITS else 0):
        if w.states[node] == 0:
            set_timer(w, node, 0.0, False)
    if w.course.has_turnover:
        begin_lives(w)
    reschedule_all(w)


@part
def _tasks_are_left(w: Shared) -> bool:
    """Whether an intervention may yet import a case, give a dose, isolate a lasting case, or find one by tests."""
    for index in range(len(w.switches)):
        switch = w.switches[index]
        policy = w.policies.table[switch.policy]
        if not (switch.on or switch.upcoming):
            continue
        if policy.rate or (policy.doses and next_recipient(w, index) >= 0):
            return True
        isolates_later = w.policies.standing & bit(switch.policy) and not switch.times
        for place in range(switch.first, switch.last if isolates_later else 0):
            if w.course.traits[w.states[w.policies.members[place]]] & INFECTIOUS:
                return True
        screens = policy.interval < math.inf and policy.share * policy.sensitivity > 0
        for place in range(switch.first, switch.last if screens else 0):
            node = w.policies.members[place]
            if policy.states >> int64(w.states[node]) & 1 and not w.flags[node] & DETECTED:
                return True
    return False


@part
def _may_change(w: Shared) -> bool:
    """Whether interventions may yet restart a run in which nothing else is scheduled.

    They may if they have tasks left, or if some edge would transmit once those that can end have been lifted.
    """
    if _tasks_are_left(w):
        return True
    if is_timed(w) and on_calendar(w.timetable, np.floor(w.now) if w.discrete else w.now) >= w.timetable.length:
        return False
    rows, found = w.links.outgoing, False
    w.considered = w.policies.lasting
    for node in range(len(w.nodes)):
        if not found and w.course.traits[w.states[node]] & CAUSES:
            for place in range(rows.indptr[node], rows.indptr[node + 1]):
                other = int64(rows.indices[place])
                if w.course.gives[w.states[node], w.states[other]]:
                    strength = total_strength(w, node, other, enabled_transitions(w, other, MEAN))
                    found |= strength * edge_hazard(w, node, other, int64(rows.edges[place]), MEAN) > 0
    w.considered = ~np.uint64(0)
    return found


@part
def _rests_after(w: Shared, what: int, node: int, other: int, check: int) -> bool:
    """Whether this entry, the first after the last step, and all later ones would change nothing."""
    scheduled = False
    while True:
        if what >= 0:
            acts = check == versions(w, other, node)
        elif what == TIMER:
            acts = w.nodes[node].leaves_at == time_of(w, w.heap.last)
        else:
            acts = draws_may_succeed(w, node) if what == DRAW_CONTACTS else what > LIFT
        scheduled |= what <= LIFT
        if acts or not w.heap.levels:
            return not acts and not (scheduled and _may_change(w))
        what, node, other, check = pop(w.heap)


@part
def _intervene(w: Shared, what: int, node: int, other: int, check: int) -> None:
    """For an event of a switch, `node` is the switch's number and `check` its epoch."""
    if what == WATCH:
        watch(w, node)
    elif what == TEST:
        test(w, node, other)
    elif what == DETECT:
        detect(w, node)
    elif what == FOLLOW_UP:
        follow_up(w, node)
    elif what == ACT:
        isolate_or_dose(w, node, other)
    elif what == RELEASE:
        release(w, node, other)
    elif what == BEGIN:
        begin(w, node)
    elif what == FORK:
        w.key = w.keys[w.run, 1]
        reschedule_all(w)
    elif check == w.switches[node].epoch:
        if what == LIFT:
            lift(w, node)
        elif what == FORGET:
            w.switches[node].detected -= 1
        else:
            do_task(w, node, what)


@part
def _run(w: Shared, stop: Ints) -> bool:
    """Carry out the events of one run, up to the last report or a pause. Returns whether it came to rest."""
    reports = w.flows.shape[2]
    while w.heap.levels and not (stop[0] or w.overflowed):
        idle = not w.pending
        what, node, other, check = pop(w.heap)
        if what == DOSE and w.keyed:  # Whom a campaign chooses can depend on the other doses of this moment.
            what, node, other, check = put_last(w.heap, what, node, other, check)
        w.pending -= what > LIFT
        if what >= 0 and check != versions(w, other, node):
            continue
        before, w.now = w.now, time_of(w, w.heap.last)
        if report_of(w, w.now) >= reports:
            return _rests_after(w, what, node, other, check) and not w.overran
        if what >= 0:
            transmit(w, other, node, what)
        elif what == TIMER:
            own = w.nodes[np.uint64(node)]
            if own.leaves_at == w.now and own.flow >= 0:
                infector, tie = (w.details[node].infector, w.details[node].tie) if w.discrete else (NOBODY, NOBODY)
                move(w, node, int64(own.flow), int64(infector), int64(tie))
        elif what == DRAW_CONTACTS:
            draw_contacts(w, node)
        elif what == DEATH:
            replace_by_newborn(w, node)
        elif what == PAUSE:
            w.paused, w.n_closed = True, int64(report_of(w, w.now)) + 1
            break
        elif idle and w.now > before and not _may_change(w):
            break
        else:
            _intervene(w, what, node, other, check)
    return not w.overran


class Orders(NamedTuple):
    """What a paused run is to do before it goes on."""

    nodes: Ints
    states: Ints  # To which they move, or A_DOSE.
    bound: float  # If any hazard has changed, the links' new one; otherwise below 0.


A_DOSE = -1
NO_ORDERS = Orders(np.zeros(0, np.int64), np.zeros(0, np.int64), -1.0)


@part
def _resume(w: Shared, orders: Orders) -> None:
    if orders.bound >= 0:
        w.links.bound = orders.bound
        reschedule_all(w)
    for place in range(len(orders.nodes)):
        node = orders.nodes[place]
        if orders.states[place] != A_DOSE:
            move(w, node, w.course.flows_between[w.states[node], orders.states[place]], NOBODY, NOBODY)
        elif give_dose(w, node, w.now + w.discrete):
            reschedule(w, node)
    w.paused = False


@bare_kernel
def run_queue(w: Shared, orders: Orders, pause: float, to_the_end: bool, stop: Ints) -> tuple[int, int]:
    """Fill the world's `flows`, `spent` and `spells`. Returns how it ended, and the number of spells.

    A world of one run can `pause` at a step, and the next call then goes on from there.
    """
    outcome = AT_REST
    for run in range(w.flows.shape[1]):
        if w.paused:
            _resume(w, orders)
        elif not is_wanted(w, run):
            continue
        else:
            turn_to(w, run)
            _reset(w)
            _start(w)
        schedule(w, pause, PAUSE, 0)
        at_rest = _run(w, stop)
        if w.overflowed or w.paused:
            return NO_ROOM if w.overflowed else PAUSED, w.n_spells
        if at_rest:
            log_renewals(w)
        else:
            outcome = STOPPED
        if stop[0] or (to_the_end and not at_rest):
            break
    return outcome, w.n_spells
