"""Takes the events of one run after another, in order, until the run rests or its time is up."""

import math
from typing import NamedTuple

import numpy as np

from epicore._base import Ints, Words, bare_kernel, int64, part
from epicore.simulation.engines.common import Shared, below, exponential, open_stream, shared, stream_in, uniform
from ._agenda import clear, take
from ._contacts import replan_all, stamps
from ._course import CAUSES, WAITS
from ._detection import act, detect, follow, release, test
from ._hazards import MEAN, edge_hazard, is_timed, strength, unlocked_arrows
from ._moves import NOBODY, enter, give_dose, may_sweep, meet, move, set_timer, sweep
from ._signs import bill_tests, watch_soon
from ._switching import begin, lift, watch, work
from ._timetable import on_calendar
from ._world import (
    ACT,
    BEGIN,
    DETECT,
    DETECTED,
    FOLLOW,
    FORGET,
    LIFT,
    NEVER,
    PLACED,
    RELEASE,
    SWEEP,
    TEST,
    TIMER,
    WATCH,
    World,
    bit,
    plan,
    report_of,
    time_of,
)

AT_REST, STOPPED, NO_ROOM = range(3)


class Placing(NamedTuple):
    """The start. A flow of −1 leaves a node where everybody starts."""

    vaccinated: Ints
    chosen: Ints  # (2, nodes): each with its flow.
    drawn: Ints  # (2, states): a count of random nodes, with their flow.
    free: Ints  # The nodes to draw them from.


@part
def _reset(w: Shared) -> None:
    clear(w.agenda)
    w.now, w.pending, w.overran, w.heeded = 0.0, 0, False, ~np.uint64(0)
    w.budget = exponential(stream_in(w.random))
    states, flags, nodes = w.states, w.flags, w.nodes
    for node in range(np.uint64(len(nodes))):
        states[node] = flags[node] = 0
    for node in range(np.uint64(len(nodes))):
        nodes[node].until = w.due[node] = NEVER
    for node in range(0 if w.links.plain else len(nodes)):
        detail = w.details[node]
        detail.in_force = detail.isolated = detail.tested = 0
        detail.unwillingness, detail.swept, detail.seen = 1.0, 0.0, 0
    for index in range(len(w.switches)):
        w.switches[index] = w.policies.switches[index]
        policy = w.policies.table[w.switches[index].policy]
        w.switches[index].upcoming = policy.start < policy.end
        plan(w, policy.start, BEGIN, index)
        if policy.start_level < math.inf:
            watch_soon(w, index)


@part
def _start(w: Shared, placing: Shared, states: Words) -> None:
    stream, table = open_stream(np.uint64(0), states, w.run), w.timetable
    for node in placing.vaccinated:
        give_dose(w, int64(node), 0.0)
    for place in range(placing.chosen.shape[1]):
        if placing.chosen[1, place] >= 0:
            enter(w, placing.chosen[0, place], placing.chosen[1, place], NOBODY, NOBODY, 0.0)
    for place in range(placing.drawn.shape[1]):
        for _ in range(placing.drawn[0, place]):
            node = placing.free[below(stream, len(placing.free))]
            while w.flags[node] & PLACED:
                node = placing.free[below(stream, len(placing.free))]
            w.flags[node] |= PLACED
            if placing.drawn[1, place] >= 0:
                enter(w, int64(node), placing.drawn[1, place], NOBODY, NOBODY, 0.0)
    table.origin = uniform(stream) * table.period if math.isnan(table.begin) else table.begin
    for node in range(len(w.nodes) if w.course.traits[0] & WAITS else 0):
        if w.states[node] == 0:
            set_timer(w, node, 0.0, False)
    replan_all(w)


@part
def _work_is_left(w: Shared) -> bool:
    for index in range(len(w.switches)):
        switch = w.switches[index]
        policy = w.policies.table[switch.policy]
        if not (switch.on or switch.upcoming):
            continue
        if policy.rate or (policy.doses and switch.next_dose < switch.last):
            return True
        screens = policy.interval < math.inf and policy.share * policy.sensitivity > 0
        for place in range(switch.first, switch.last if screens else 0):
            node = w.policies.members[place]
            if policy.states >> int64(w.states[node]) & 1 and not w.flags[node] & DETECTED:
                return True
    return False


@part
def _may_change(w: Shared) -> bool:
    """Whether interventions may yet stir a run in which nothing else is planned."""
    if _work_is_left(w):
        return True
    if is_timed(w) and on_calendar(w.timetable, np.floor(w.now) if w.discrete else w.now) >= w.timetable.length:
        return False
    rows, found = w.links.outgoing, False
    w.heeded = w.policies.lasting
    for node in range(len(w.nodes)):
        if not found and w.course.traits[w.states[node]] & CAUSES:
            for place in range(rows.indptr[node], rows.indptr[node + 1]):
                other = int64(rows.indices[place])
                if w.course.gives[w.states[node], w.states[other]]:
                    pull = strength(w, node, other, unlocked_arrows(w, other, MEAN))
                    found |= pull * edge_hazard(w, node, other, int64(rows.edges[place]), MEAN) > 0
    w.heeded = ~np.uint64(0)
    return found


@part
def _rests_after(w: Shared, what: int, node: int, other: int, check: int) -> bool:
    """Whether this entry, the first after the last step, and all later ones would change nothing."""
    scheduled = False
    while True:
        if what >= 0:
            acts = check == stamps(w, other, node)
        elif what == TIMER:
            acts = w.nodes[node].until == time_of(w, w.agenda.last)
        else:
            acts = may_sweep(w, node) if what == SWEEP else what > LIFT
        scheduled |= what <= LIFT
        if acts or not w.agenda.levels:
            return not acts and not (scheduled and _may_change(w))
        what, node, other, check = take(w.agenda)


@part
def _intervene(w: Shared, what: int, node: int, other: int, check: int) -> None:
    """In the entries of a switch, `node` is its number and `check` its epoch."""
    if what == WATCH:
        watch(w, node)
    elif what == TEST:
        test(w, node, other)
    elif what == DETECT:
        detect(w, node)
    elif what == FOLLOW:
        follow(w, node)
    elif what == ACT:
        act(w, node, other)
    elif what == RELEASE:
        release(w, node, other)
    elif what == BEGIN:
        begin(w, node)
    elif check == w.switches[node].epoch:
        if what == LIFT:
            lift(w, node)
        elif what == FORGET:
            w.switches[node].detected -= 1
        else:
            work(w, node, what)


@part
def _run(w: Shared, stop: Ints) -> bool:
    """Returns whether it came to rest."""
    reports = w.flows.shape[2]
    while w.agenda.levels and not (stop[0] or w.overflowed):
        idle = not w.pending
        what, node, other, check = take(w.agenda)
        w.pending -= what > LIFT
        if what >= 0 and check != stamps(w, other, node):
            continue
        before, w.now = w.now, time_of(w, w.agenda.last)
        if report_of(w, w.now) >= reports:
            return _rests_after(w, what, node, other, check) and not w.overran
        if what >= 0:
            meet(w, other, node, what)
        elif what == TIMER:
            own = w.nodes[np.uint64(node)]
            if own.until == w.now and own.flow >= 0:
                infector, tie = (w.details[node].infector, w.details[node].tie) if w.discrete else (NOBODY, NOBODY)
                move(w, node, int64(own.flow), int64(infector), int64(tie))
        elif what == SWEEP:
            sweep(w, node)
        elif idle and w.now > before and not _may_change(w):
            break
        else:
            _intervene(w, what, node, other, check)
    return not w.overran


@bare_kernel
def run_queue(
    world: World, start: Placing, first_states: Words, states: Words, to_the_end: bool, stop: Ints
) -> tuple[int, int]:
    """Fill the world's `flows`, `spent` and `spells`. Returns how it ended, and the number of spells.

    The states are those of each run's two streams.
    """
    w, placing, outcome = shared(world), shared(start), AT_REST
    for run in range(w.flows.shape[1]):
        if len(w.observer.wanted) and not w.observer.wanted[0] & bit(run):
            continue
        w.run = run
        for word in range(len(w.random)):
            w.random[word] = states[len(w.random) * run + word]
        _reset(w)
        _start(w, placing, first_states)
        at_rest = _run(w, stop)
        if w.overflowed:
            return NO_ROOM, w.n_spells
        if not at_rest:
            bill_tests(w)
            outcome = STOPPED
        if stop[0] or (to_the_end and not at_rest):
            break
    return outcome, w.n_spells
