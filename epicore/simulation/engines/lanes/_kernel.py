"""The kernel that steps a block of runs together, with one bit per run for each node and state.

A step is two rounds of tasks, with one for each part of the nodes: who is caught, and then all moves and deaths.
"""

import math
from typing import Any

import numpy as np

from epicore._base import Ints, Words, bare_kernel, int64, part
from epicore.simulation.engines.common import (
    IN_FORCE,
    FirstCases,
    Observer,
    Shared,
    any_lane,
    below,
    failures,
    in_force_now,
    load,
    log_row,
    no_lanes,
    note,
    open_stream,
    save_stream,
    shared,
    still_to_act,
    store,
    uniform,
    without,
)
from ._catching import catch
from ._draws import add_to_counter, empty_counter, toss
from ._plan import LEG_FLOW, SOURCE, TARGET
from ._state import TILE, Lanes
from ._tasks import DONE, OVER, count_one, take_task

FINISHED, STEPS, N_ITEMS = 3, 4, 5  # Further items of `tasks`: those whose work is finished, and the steps taken.


@bare_kernel
def place_at_random(
    first: FirstCases, runs: int, untouched: bool, susceptible: Words, placed: Words, states: Words
) -> None:
    """In each run; by Floyd's sampling if those to draw from are `untouched`. The arrays are (node, word)."""
    stream = open_stream(np.uint64(0), states, 0)
    size = len(first.among) if len(first.among) else len(susceptible)
    for run in range(runs):
        word, bit = run >> 6, np.uint64(1) << np.uint64(run & 63)
        for last in range(size - first.count, size):
            drawn = below(stream, last + 1 if untouched else size)
            while not susceptible[first.among[drawn] if len(first.among) else drawn, word] & bit:
                drawn = last if untouched else below(stream, size)
            node = first.among[drawn] if len(first.among) else drawn
            placed[node, word] |= bit
            susceptible[node, word] ^= bit
    save_stream(stream, states, 0)


@bare_kernel
def note_placed(placed: Words, flow: int, is_case: bool, observer: Observer) -> None:
    for node in range(len(placed)):
        for word in range(len(observer.wanted)):
            if placed[node, word]:
                note(observer, word, placed[node, word], int64(0), node, flow, is_case)


@part
def _move(width: Any, lanes: Shared, own: int, leg: int, step: int) -> bool:
    """Move a part's nodes along one leg, into its counts. Says whether any could have moved."""
    like, plan, observer = no_lanes(width), lanes.plan, lanes.observer
    row, onward, flow = plan.legs[leg, SOURCE], plan.legs[leg, TARGET], plan.legs[leg, LEG_FLOW]
    stream, source, target = open_stream(like, lanes.streams, own), lanes.stages[row], lanes.stages[max(onward, 0)]
    tile, tile_nodes, counter = lanes.tiles[own], lanes.tile_nodes[own], lanes.counters[own]
    candidates, chances, groups = source if row else lanes.caught, plan.chances[leg], plan.groups
    end, occupied = lanes.edges.parts[own + 1], False
    branches = row == 0 and leg + 1 < len(plan.legs) and plan.legs[leg + 1, SOURCE] == 0
    for low in range(lanes.edges.parts[own], end, TILE):
        n_moved = 0
        for node in range(low, min(low + TILE, end)):
            before = load(like, candidates, node)
            if any_lane(before):
                chance = chances[np.uint64(groups[np.uint64(node)] if len(groups) else 0)]
                moved, occupied = toss(stream, before, chance), occupied | (chance > 0)
                store(source, node, load(like, source, node) ^ moved)
                if branches:
                    store(candidates, node, without(before, moved))
                if onward >= 0:
                    store(target, node, load(like, target, node) | moved)
                store(tile, n_moved, moved)
                tile_nodes[np.uint64(n_moved)] = node
                n_moved += 1
        for word in range(len(observer.wanted)):
            for at in range(n_moved):
                runs = tile[at * len(width) + word] & observer.wanted[word]
                if runs:
                    note(observer, word, runs, step, int64(tile_nodes[at]), flow, row == 0)
        if n_moved:
            add_to_counter(width, tile, n_moved, counter)
    save_stream(stream, lanes.streams, own)
    empty_counter(width, counter, lanes.counts[own, flow])
    return occupied


@part
def _replace_the_dead(words: int, lanes: Shared, own: int, step: int) -> None:
    """Deaths are rare, so it skips from one to the next, over each run of each node, at the highest chance."""
    plan, stream, runs = lanes.plan, open_stream(np.uint64(0), lanes.life_streams, own), len(lanes.infectious)
    highest = 0.0
    for chance in plan.dying:
        highest = max(highest, chance)
    wait = -1 / math.log1p(-highest)
    slot = lanes.edges.parts[own] * runs + failures(stream, wait)
    while slot < lanes.edges.parts[own + 1] * runs:
        node, run = divmod(slot, runs)
        slot += 1 + failures(stream, wait)
        if len(plan.groups) and uniform(stream) * highest >= plan.dying[plan.groups[node]]:
            continue
        at, bit, row = node * words + (run >> 6), np.uint64(1) << np.uint64(run & 63), int64(0)
        while not lanes.stages[row, at] & bit:
            row += 1
        lanes.stages[row, at] ^= bit
        lanes.stages[0, at] |= bit
        lanes.counts[own, plan.first_death + row, run] += 1
        if run >> 6 < len(lanes.observer.wanted):
            note(lanes.observer, run >> 6, bit, step, node, plan.first_death + row, np.bool_(False))
    save_stream(stream, lanes.life_streams, own)


@part
def _move_all(width: Any, lanes: Shared, own: int, step: int) -> bool:
    occupied = len(lanes.plan.dying) > 0
    for leg in range(len(lanes.plan.legs)):
        occupied |= _move(width, lanes, own, leg, step)
    if len(lanes.plan.dying):
        _replace_the_dead(int64(len(width)), lanes, own, step)
    return occupied


@part
def _sort_by_law(width: Any, lanes: Shared, step: int) -> None:
    """Start and end the interventions that are due at `step`, in each run."""
    n_nodes, wanted, under = len(lanes.edges.indptr) - 1, lanes.observer.wanted, lanes.under
    for at in range(len(under)):
        under[at] = 0
    for run in range(len(lanes.progress)):
        law = in_force_now(lanes.schedule, lanes.progress[run], step, lanes.infectious[run] / n_nodes)
        word, bit = run >> 6, np.uint64(1) << np.uint64(run & 63)
        under[law * len(width) + word] |= bit
        if len(lanes.observer.logged) and word < len(wanted) and wanted[word] & bit:
            log_row(lanes.observer, run, step, law, int64(IN_FORCE), int64(-1))


@part
def _may_be_stirred(width: Any, lanes: Shared, step: int) -> bool:
    """Whether an intervention may yet let the spread go on, in runs that stood still in the step after `step`."""
    n_nodes, susceptible = len(lanes.edges.indptr) - 1, no_lanes(width)
    for node in range(n_nodes):
        susceptible |= load(susceptible, lanes.stages[0], node)
    store(lanes.tiles[0], 0, susceptible)
    for run in range(len(lanes.progress)):
        may_spread = lanes.infectious[run] > 0 and lanes.tiles[0, run >> 6] >> np.uint64(run & 63) & np.uint64(1) > 0
        if still_to_act(lanes.schedule, lanes.progress[run], step, lanes.infectious[run] / n_nodes, may_spread):
            return True
    return False


@part
def _end_step(width: Any, lanes: Shared, flows: Ints, step: int) -> bool:
    """Add up the parts' counts in `flows` (flow, run). Says whether the runs go on."""
    alive, counts = False, lanes.counts
    for own in range(len(counts)):
        alive |= lanes.alive[own] > 0
        for flow in range(np.uint64(len(flows))):
            for run in range(np.uint64(flows.shape[1])):
                flows[flow, run] += counts[own, flow, run]
                counts[own, flow, run] = 0
    if not lanes.progress.size:
        return alive
    if not (alive or _may_be_stirred(width, lanes, step - 1)):
        return False
    for flow in range(len(flows)):
        for run in range(len(lanes.progress)):
            lanes.infectious[run] += lanes.plan.gains[flow] * flows[flow, run]
    _sort_by_law(width, lanes, step)
    return True


@bare_kernel
def advance(width: Any, block: Lanes, flows: Ints, done: int, tasks: Ints, stop: Ints) -> None:
    """Help to take a step for each row of `flows` (step, flow, run), after the `done` already taken.

    It returns when they are over, which is sooner once nothing can change, or when it finds no task ready.
    """
    lanes, n_parts = shared(block), len(block.counts)
    while not stop[0]:
        task = take_task(tasks, n_parts)
        if task < 0:
            return
        own, row, moving = task % n_parts, task // (2 * n_parts), task // n_parts % 2
        if moving:
            lanes.alive[own] |= _move_all(width, lanes, own, done + row + 1)
        else:
            level = lanes.edges.levels[row] if len(lanes.edges.levels) else 0
            lanes.alive[own] = catch(width, lanes, own, done + row + 1, level, stop)
        if count_one(tasks, FINISHED) + 1 == 2 * n_parts * (row + 1):  # The last to finish a step ends it.
            goes_on = _end_step(width, lanes, flows[row], done + row + 1)
            tasks[STEPS] = row + goes_on
            if not goes_on or row + 1 == len(flows):
                count_one(tasks, OVER)
        count_one(tasks, DONE)
