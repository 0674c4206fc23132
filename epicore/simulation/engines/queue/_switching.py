"""Interventions come into force and are lifted. Their *tasks* in between are doses, rounds of tests and imports."""

import math

import numpy as np

from epicore._base import inlined, int64, part
from epicore.simulation.engines.common import Shared, below, exponential, stream_in, uniform
from ._campaigns import next_recipient, schedule_doses
from ._contacts import reschedule, reschedule_all
from ._course import draw_flow, other_arrow
from ._keys import FOR_ARRIVAL, FOR_IMPORT, FOR_ROUND, seek_in_task
from ._moves import IMPORTED, NOBODY, give_dose, propose_move
from ._responses import COST, set_isolation, watch_soon
from ._world import BEGIN, DETECT, DOSE, IMPORT, LIFT, ROUND, bit, report_of, schedule


@part
def _toggle(w: Shared, index: int) -> None:
    switch, policies = w.switches[index], w.policies
    switch.on, switch.epoch, switch.detected, switch.was_above = 1 - switch.on, switch.epoch + 1, 0, 0
    own = bit(switch.policy)
    if policies.watching & own:
        watch_soon(w, index)
    for place in range(switch.first, switch.last):
        w.details[policies.members[place]].in_force ^= own
    changes_hazards, everyone = own & (policies.scaling | policies.capping), switch.last - switch.first == len(w.nodes)
    if changes_hazards and everyone:
        reschedule_all(w)
    elif changes_hazards or own & policies.standing:
        for place in range(switch.first, switch.last):
            node = int64(policies.members[place])
            if changes_hazards or set_isolation(w, node, w.details[node].isolated):
                reschedule(w, node)


@inlined
def may_begin(w: Shared, index: int) -> bool:
    """For a switch that is set off by the outbreak."""
    switch = w.switches[index]
    policy = w.policies.table[switch.policy]
    is_ready = not switch.on and (policy.repeat or not switch.times) and switch.last > switch.first
    return is_ready and policy.earliest <= w.now < policy.end


@part
def _schedule_task(w: Shared, index: int) -> None:
    """The switch's next round of tests, doses or imported case."""
    switch = w.switches[index]
    policy = w.policies.table[switch.policy]
    if policy.interval < math.inf:
        schedule(w, switch.began + switch.ticks * policy.interval, ROUND, index, 0, switch.epoch)
        switch.ticks += 1
    elif policy.doses:
        schedule_doses(w, index)
    elif policy.rate and switch.last > switch.first:
        switch.ticks += 1
        seek_in_task(w, FOR_ARRIVAL, index, 0)
        switch.arrival += exponential(stream_in(w.random)) / policy.rate
        schedule(w, np.floor(switch.arrival) + 0.5 if w.discrete else switch.arrival, IMPORT, index, 0, switch.epoch)


@part
def _log_spell(w: Shared, index: int, began: float, end: float) -> None:
    switch = w.switches[index]
    switch.spell, w.n_spells = w.n_spells, w.n_spells + 1
    if switch.spell < len(w.spells):
        row, group = w.spells[switch.spell], index - w.policies.table[switch.policy].first_switch
        row[0], row[1], row[2], row[3], row[4] = w.run, switch.policy, group, began, end


@part
def log_renewals(w: Shared) -> None:
    """In a run at rest, a prevalence that is still high sets an intervention off again as soon as it is lifted."""
    for index in range(len(w.switches)):
        switch = w.switches[index]
        policy = w.policies.table[switch.policy]
        renewed = switch.on and policy.repeat and switch.prevalent / switch.size >= policy.start_level
        if renewed and switch.began + policy.duration < policy.end:
            _log_spell(w, index, switch.began + policy.duration, policy.end)


@part
def begin(w: Shared, index: int) -> None:
    switch = w.switches[index]
    policy = w.policies.table[switch.policy]
    _toggle(w, index)
    switch.times, switch.began, switch.arrival, switch.ticks = switch.times + 1, w.now, w.now, 0
    end, again = min(policy.end, w.now + policy.duration), policy.start + switch.times * policy.every
    schedule(w, end, LIFT, index, 0, switch.epoch)
    switch.upcoming = again < policy.end
    if switch.upcoming:
        schedule(w, again, BEGIN, index)
    if policy.logged:
        _log_spell(w, index, w.now, end)
    _schedule_task(w, index)


@part
def lift(w: Shared, index: int) -> None:
    switch = w.switches[index]
    _toggle(w, index)
    if w.policies.table[switch.policy].logged and switch.spell < len(w.spells):
        w.spells[switch.spell, 4] = w.now


@part
def watch(w: Shared, index: int) -> None:
    """Start or end the intervention, if the prevalence calls for it."""
    switch = w.switches[index]
    policy, prevalence = w.policies.table[switch.policy], switch.prevalent / switch.size
    switch.watched = 0
    if switch.on and prevalence > policy.end_level:
        switch.was_above = 1
    elif switch.on and switch.was_above:
        lift(w, index)
    elif prevalence >= policy.start_level and may_begin(w, index):
        begin(w, index)


@part
def offer_dose(w: Shared, node: int, policy: int) -> None:
    """In discrete time it protects at once, and shows in the next step's counts."""
    if report_of(w, w.now + w.discrete) >= w.flows.shape[2]:
        w.overran = True
        return
    w.spent[w.run, policy, COST] += 1
    if give_dose(w, node, w.now + w.discrete):
        reschedule(w, node)


@part
def do_task(w: Shared, index: int, what: int) -> None:
    switch, members, stream = w.switches[index], w.policies.members, stream_in(w.random)
    policy = w.policies.table[switch.policy]
    if what == DOSE:
        for _ in range(min(policy.doses if w.discrete else 1, switch.last - switch.first)):
            place = next_recipient(w, index)
            if place < 0:
                break
            switch.next_dose += place == switch.next_dose
            offer_dose(w, int64(members[place]), switch.policy)
    elif what == ROUND:
        for place in range(switch.first, switch.last):
            seek_in_task(w, FOR_ROUND, index, members[place])
            would_find = uniform(stream) < policy.share and policy.states >> int64(w.states[members[place]]) & 1
            if would_find and uniform(stream) < policy.sensitivity:
                schedule(w, w.now + policy.delay, DETECT, members[place])
    else:
        seek_in_task(w, FOR_IMPORT, index, 0)
        node = int64(members[switch.first + below(stream, switch.last - switch.first)])
        if w.states[node] == 0:
            flow = draw_flow(w.course, stream, other_arrow(w.course, node, switch.policy))
            propose_move(w, node, flow, NOBODY, IMPORTED - switch.policy)
    _schedule_task(w, index)
