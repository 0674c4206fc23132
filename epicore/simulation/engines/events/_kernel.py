"""The kernel that takes one run at a time, and whose cost follows the cases and their contacts rather than the steps.

A case's whole course is drawn when it is infected, and it then waits in the bucket of the next step in which it acts.
The waits are memoryless, so they are simply drawn again when an intervention changes the law.
"""

import math

import numpy as np

from epicore._base import Floats, Ints, Words, bare_kernel, int64, part
from epicore.model import Chain
from epicore.simulation.engines.common import (
    DOSES,
    NEXT_DOSE,
    ORDER_TO,
    FirstCases,
    Observer,
    Timings,
    below,
    combined,
    failures,
    in_force_now,
    note,
    open_stream,
    save_stream,
    still_to_act,
    uniform,
)
from ._contacts import skip_to_contacts, toss_contacts
from ._state import (
    ACTIVE,
    CAUGHT,
    FOR_EVER,
    FRESH,
    LIVE,
    NEXT,
    OVERRAN,
    SLOT,
    UNDRAWN,
    UNTIL,
    WAITING,
    Contacts,
    Law,
    Workspace,
    has_target,
    wait_for,
)


@part
def _begin_run(first: FirstCases, work: Workspace, states: Words, run: int) -> None:
    """First cases are drawn by Floyd's sampling."""
    for node in range(len(work.immune_until)):
        work.immune_until[node] = 0
    for node in range(len(work.infectious_from)):
        work.infectious_from[node] = FOR_EVER
    for node in first.vaccinated:
        work.immune_until[node] = FOR_EVER
    stream = open_stream(np.uint64(0), states, run)
    size = len(first.among) if len(first.among) else len(work.immune_until)
    for index in range(first.count):
        last = size - first.count + index
        drawn = below(stream, last + 1)
        node = first.among[drawn] if len(first.among) else drawn
        if work.immune_until[node]:
            node = first.among[last] if len(first.among) else last
        work.immune_until[node], work.fresh[index] = CAUGHT, node
    work.tallies[FRESH], work.tallies[WAITING], work.buckets[-1] = first.count, 0, 0


@part
def _draw_courses(
    chain: Chain, stays: Floats, work: Workspace, flows: Ints, states: Words, run: int, step: int, observer: Observer
) -> None:
    """Draw and count every change to come for the nodes that are newly infected at `step`, one flow at a time."""
    stream = open_stream(np.uint64(0), states, run)
    fresh, last_step, times = work.fresh[: work.tallies[FRESH]], len(work.buckets) - 1, work.immune_until
    for node in fresh:
        times[np.uint64(node)] = step
    for flow in range(len(stays) + 1):
        # At this point `times` holds when each enters stage `flow`.
        if flow == chain.infectious:
            for signed in fresh:
                node = np.uint64(signed)
                work.cases[node, LIVE] = 0
                if len(work.marks):
                    work.infectious_from[node], work.marks[node] = times[node], uniform(stream)
                work.cases[node, SLOT] = times[node]
        skipped = flow == 0 or (step == 0 and flow < chain.infectious)
        wait = math.inf if flow == len(stays) else 0.0 if skipped else stays[flow]
        least = 0 if skipped or (chain.same_step and flow == 1 and step > 0) else 1
        if wait == math.inf and (flow < len(stays) or not chain.reinfects):
            for node in fresh:
                times[np.uint64(node)] = FOR_EVER
        elif flow < len(stays):
            counts = flows[flow, run]
            for signed in fresh:
                node = np.uint64(signed)
                if times[node] == FOR_EVER:
                    continue
                time = times[node] + least + failures(stream, wait)
                times[node] = min(time, FOR_EVER - 1)
                if time <= last_step:
                    counts[np.uint64(time)] += 1
                else:
                    work.tallies[OVERRAN] = 1
            for node in fresh[: len(fresh) if len(observer.wanted) else 0]:
                if times[node] <= last_step:
                    note(
                        observer,
                        int64(0),
                        np.uint64(1) << np.uint64(run),
                        int64(times[node]),
                        int64(node),
                        flow,
                        flow == 0,
                    )
        if flow == chain.infectious:
            for signed in fresh:
                node = np.uint64(signed)
                begins, work.cases[node, UNTIL] = int64(work.cases[node, SLOT]), times[node]
                if begins < times[node]:
                    wait_for(work, node, begins, int64(UNDRAWN))
    work.tallies[FRESH] = 0
    save_stream(stream, states, run)


@part
def _redraw_waits(work: Workspace, step: int) -> None:
    for word in work.active_words[: work.tallies[ACTIVE]]:
        work.active[word] = 0
    work.tallies[WAITING] = work.tallies[ACTIVE] = 0
    for later in range(step, len(work.buckets)):
        work.buckets[later] = 0
    for node in range(np.uint64(len(work.infectious_from))):
        begins = max(step, work.infectious_from[node])
        if begins < FOR_EVER and begins < work.cases[node, UNTIL]:
            work.cases[node, LIVE] = 0
            wait_for(work, node, begins, int64(UNDRAWN))


@part
def _give_doses(
    schedule: Timings,
    progress: Ints,
    in_force: int,
    work: Workspace,
    flows: Ints,
    run: int,
    step: int,
    observer: Observer,
) -> None:
    for index in range(len(progress)):
        if in_force >> index & 1:
            start = progress[index, NEXT_DOSE]
            progress[index, NEXT_DOSE] = min(start + schedule.table[DOSES, index], schedule.table[ORDER_TO, index])
            for node in schedule.orders[start : progress[index, NEXT_DOSE]]:
                if work.immune_until[node] <= step:
                    work.immune_until[node] = FOR_EVER
                    flows[-1, run, step + 1] += 1
                    if len(observer.wanted):
                        runs = np.uint64(1) << np.uint64(run)
                        note(observer, int64(0), runs, step + 1, int64(node), len(flows) - 1, np.bool_(False))


@part
def _may_infect_later(contacts: Contacts, closed: Ints, closures: int, work: Workspace) -> bool:
    following = work.buckets[-1]
    while following:
        node = np.uint64(following - 1)
        if has_target(contacts, closed, closures, work, node):
            return True
        following = work.cases[node, NEXT]
    return False


@part
def _any_susceptible(work: Workspace) -> bool:
    found = False
    for until in work.immune_until:
        found |= until == 0
    return found


@bare_kernel
def run_events(
    contacts: Contacts,
    chain: Chain,
    stays: Floats,
    first: FirstCases,
    schedule: Timings,
    work: Workspace,
    first_states: Words,
    states: Words,
    to_the_end: bool,
    flows: Ints,
    progress: Ints,
    observer: Observer,
    stop: Ints,
) -> bool:
    """Fill `flows` (flow, run, step) and `progress` (run, intervention, 4).

    `stays` holds the `wait` of each stage, and the states are those of each run's two streams. Returns whether every
    run came to rest within the steps of `flows`. If they are to go on `to_the_end`, it gives up as soon as one has not.
    """
    n_nodes, last_step, intervened = len(work.immune_until), len(work.buckets) - 1, progress.shape[1] > 0
    closed, reinfects, at_rest = schedule.closed, chain.reinfects, True
    for run in range(flows.shape[1]):
        if len(observer.wanted) and not observer.wanted[0] >> np.uint64(run) & np.uint64(1):
            continue
        _begin_run(first, work, first_states, run)
        infectious = in_force = int64(0)
        law = Law(*combined(schedule.table, in_force, contacts.transmission))
        for step in range(last_step + 1):
            if work.tallies[FRESH]:
                _draw_courses(chain, stays, work, flows, states, run, step, observer)
            if intervened:
                infectious += flows[chain.infectious - 1, run, step]
                infectious -= flows[chain.infectious, run, step] if chain.infectious < len(stays) else 0
                before, in_force = in_force, in_force_now(schedule.table, progress[run], step, infectious / n_nodes)
                if in_force != before:
                    law = Law(*combined(schedule.table, in_force, contacts.transmission))
                    _redraw_waits(work, step)
                if step < last_step:
                    _give_doses(schedule, progress[run], in_force, work, flows, run, step, observer)
            elif not (work.tallies[WAITING] or work.tallies[ACTIVE]):
                break
            if step < last_step and (work.buckets[step] or work.tallies[ACTIVE]):
                usual = len(contacts.weights) == 0 or (
                    len(contacts.chances) and law.transmission == contacts.transmission
                )
                if usual and law.transmission >= contacts.toss_from and not law.closures:
                    toss_contacts(contacts, closed, law, reinfects, work, states, run, step, observer, stop)
                else:
                    skip_to_contacts(contacts, closed, law, reinfects, work, states, run, step, observer, stop)
            if stop[0]:
                return True
        may_spread = infectious > 0 and _any_susceptible(work)
        if at_rest and (
            work.tallies[OVERRAN]
            or _may_infect_later(contacts, closed, law.closures, work)
            or still_to_act(schedule.table, progress[run], last_step, infectious / n_nodes, may_spread)
        ):
            at_rest = False
            if to_the_end:
                break
    return at_rest
