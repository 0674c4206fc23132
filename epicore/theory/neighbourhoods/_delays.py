"""The kernel that draws a factor's outcomes: how long infection takes from each member to the centre.

Each member draws one course of infection, which all its edges share. A small factor has every outcome listed with its
chance. A large one is sampled, with each draw spread evenly over the samples (a Latin hypercube), always from the same
seed.
"""

import math
from typing import NamedTuple

import numpy as np

from epicore._base import Floats, Ints, Words, bare_kernel, inlined, int64, part
from ._search import hashed

NEVER = 1e18
SEGMENTS = 24  # A case is followed through at most so many infectious stays.
DEEPEST = 512  # Choices in an outcome that is listed.
# In `Scratch.state`: this sample, or −1 while listing; the last; the choices made; and those fixed by the last outcome.
_SAMPLE, _LAST_SAMPLE, _DEPTH, _FIXED = range(4)
_N_ROWS, _N_ENTRIES, _FIRST_ROW = range(3)  # In `counts`: so far, and this factor's first row.


class DelayLaw(NamedTuple):
    """The course of a case. Each state has *options* for its stay, and an extra last state starts a new case."""

    first: Ints  # Each state's first option.
    limits: Floats  # By option: the cumulative chance within its state,
    lengths: Floats  # the length of the stay,
    following: Ints  # and the next state, or −1 if the case will never transmit again.
    levels: Ints  # Each state's row of hazards, or −1.
    hazards: Floats  # (levels, edges)
    open: Floats  # By message: the chance that its sender is susceptible, or a first case with the usual course.
    seeds: Ints  # The states in which first cases begin, if later cases do not,
    seeded: Floats  # and (seeds, messages) whether the sender may be one.
    continuous: bool
    ticks: float  # In a unit of time; 0 if only reaching the centre matters.
    outward: int  # −1; or else the state in which the centre begins, to find whom it reaches instead.


class Scratch(NamedTuple):
    """Working memory for one factor. Members have local numbers here, and the centre has 0."""

    local: Ints  # Of each message,
    messages: Ints  # and the way back.
    heads: Ints  # Each member's first arc.
    arcs: Ints  # (arcs, 3): the next at the same member, the member at the other end, and the place in the rows.
    delays: Floats  # From each member to the centre,
    seed_delays: Floats  # and the same if it begins in one of the `seeds`.
    waiting: Ints  # The frontier of the search. The second half says whether each member is open, or −1 if undrawn.
    settled: Ints
    n_segments: Ints  # −1 until the course is drawn.
    segments: Floats  # (members, segments, 3): start, length and level.
    choices: Ints  # (2, depth): the option taken, and how many there were.
    state: Ints
    weight: Floats  # One number: the chance of this outcome.
    keys: Words  # A hash table of the rows so far.
    slots: Ints


@inlined
def _uniform(scratch: Scratch, key: np.uint64) -> float:
    """For one `key`, the samples fall in different strata of (0, 1), in an order that the key shuffles."""
    word, mask = hashed(key), np.uint64(scratch.state[_LAST_SAMPLE])
    place = (np.uint64(scratch.state[_SAMPLE]) ^ word) * (word >> np.uint64(12) | np.uint64(1)) & mask
    place = (place ^ place >> np.uint64(2)) * (word >> np.uint64(24) | np.uint64(1)) & mask
    place = (place ^ place >> np.uint64(3)) + (word >> np.uint64(36)) & mask
    return (np.int64(place) + (np.int64(word >> np.uint64(44)) + 0.5) / 2**20) / (scratch.state[_LAST_SAMPLE] + 1)


@inlined
def _next_choice(scratch: Scratch, options: int) -> int:
    """While listing outcomes: which of so many `options` this outcome takes."""
    state, depth = scratch.state, min(scratch.state[_DEPTH], DEEPEST)
    if depth >= state[_FIXED]:
        scratch.choices[0, depth] = 0
    scratch.choices[1, depth], state[_DEPTH] = options, depth + 1
    return scratch.choices[0, depth]


@inlined
def _happens(scratch: Scratch, key: np.uint64, chance: float) -> bool:
    if chance >= 1 or chance <= 0:
        return chance >= 1
    if scratch.state[_SAMPLE] >= 0:
        return _uniform(scratch, key) < chance
    happens = _next_choice(scratch, 2) == 0
    scratch.weight[0] *= chance if happens else 1 - chance
    return happens


@inlined
def _draw_course(law: DelayLaw, scratch: Scratch, member: int, state: int, key: np.uint64) -> None:
    """Fill the member's `segments` with its infectious stays, from its infection in `state` on."""
    time, count, segments = 0.0, 0, scratch.segments
    for turn in range(4 * SEGMENTS):
        if state < 0 or count == SEGMENTS:
            break
        option, last = law.first[state], law.first[state + 1] - 1
        if option < last and scratch.state[_SAMPLE] < 0:
            taken = _next_choice(scratch, last - option + 1)
            option += taken
            scratch.weight[0] *= law.limits[option] - (law.limits[option - 1] if taken else 0.0)
        elif option < last:
            drawn = _uniform(scratch, key + np.uint64(turn << 40))
            while option < last:
                middle = (option + last) >> 1
                option, last = (middle + 1, last) if law.limits[middle] <= drawn else (option, middle)
        if law.levels[state] >= 0:
            segments[member, count, 0], segments[member, count, 1] = time, law.lengths[option]
            segments[member, count, 2], count = law.levels[state], count + 1
        time, state = time + law.lengths[option], law.following[option]
    scratch.n_segments[member] = count


@inlined
def _delay(law: DelayLaw, scratch: Scratch, member: int, edge: int, key: np.uint64) -> float:
    """From the member's infection until it transmits along `edge`, or NEVER."""
    segments, listing = scratch.segments, scratch.state[_SAMPLE] < 0
    residual = 0.0 if listing else -math.log(1 - _uniform(scratch, key))
    for segment in range(scratch.n_segments[member]):
        start, length = segments[member, segment, 0], segments[member, segment, 1]
        hazard = law.hazards[int64(segments[member, segment, 2]), edge]
        for step in range(int64(min(length, DEEPEST + 1.0)) if listing and hazard else 0):
            if _happens(scratch, key, -math.expm1(-hazard)):
                return start + step + 1
        if not listing and residual < hazard * length:
            return start + (residual / hazard if law.continuous else np.floor(residual / hazard) + 1)
        residual -= hazard * length
    return NEVER


@part
def _find_delays(law: DelayLaw, scratch: Scratch, size: int, salt: np.uint64, centre: np.uint64) -> int:
    """Dijkstra's search from the centre, which draws only what it needs. Returns how many members it has settled."""
    delays = scratch.delays
    waiting = scratch.waiting
    settled = scratch.settled
    arcs = scratch.arcs
    outward = law.outward >= 0
    seed_delays, n_seeds, later = scratch.seed_delays, len(law.seeds), len(law.first) - 2
    for member in range(size):
        delays[member], scratch.n_segments[member], waiting[size + member] = NEVER, -1, -1
        for seed in range(n_seeds):
            seed_delays[member, seed] = NEVER
    delays[0], waiting[0], n_waiting, n_settled = 0.0, 0, 1, 0
    while n_waiting:
        best = 0
        for place in range(1, n_waiting):
            best = place if delays[waiting[place]] < delays[waiting[best]] else best
        member, n_waiting = waiting[best], n_waiting - 1
        waiting[best], settled[n_settled], n_settled = waiting[n_waiting], member, n_settled + 1
        arc = scratch.heads[member]
        while arc >= 0:
            other, edge, key = arcs[arc, 1], arcs[arc, 2], salt + np.uint64(arc << 8)
            arc = arcs[arc, 0]
            if delays[other] <= delays[member] or (not law.ticks and delays[other] < NEVER):
                continue
            if waiting[size + other] < 0:
                waiting[size + other] = _happens(
                    scratch, salt + np.uint64(other << 8 | 1), law.open[scratch.messages[other]]
                )
            if not waiting[size + other]:
                continue
            source = member if outward else other
            if scratch.n_segments[source] < 0:
                own = salt + np.uint64(source << 8 | 2) if source else centre
                _draw_course(law, scratch, source, later if source else law.outward, own)
            delay = delays[member] + _delay(law, scratch, source, edge, key)
            if delay < delays[other]:
                waiting[n_waiting], n_waiting = other, n_waiting + (delays[other] == NEVER)
                delays[other] = delay
    for seed in range(n_seeds):
        for member in range(size):
            scratch.n_segments[member] = -1
        for place in range(n_settled):
            arc = scratch.heads[settled[place]]
            while arc >= 0:
                other, edge, key = arcs[arc, 1], arcs[arc, 2], salt + np.uint64(arc << 8 | 3 + seed)
                arc = arcs[arc, 0]
                if other == 0 or not law.seeded[seed, scratch.messages[other]]:
                    continue
                if scratch.n_segments[other] < 0:
                    _draw_course(law, scratch, other, law.seeds[seed], salt + np.uint64(other << 8 | 64 + seed))
                delay = delays[settled[place]] + _delay(law, scratch, other, edge, key)
                seed_delays[other, seed] = min(seed_delays[other, seed], delay)
    return n_settled


@part
def _record(
    law: DelayLaw, scratch: Scratch, size: int, n_settled: int, salt: np.uint64, found: tuple, counts: Ints
) -> None:
    """Add the outcome as a row, or add its weight to an equal row of this factor."""
    weights, ends, senders, lags = found
    entry, key, n_messages = counts[_N_ENTRIES], salt, len(law.open)
    rounding = _uniform(scratch, salt + np.uint64(255)) if law.continuous else 0.0
    for item in range(n_settled - 1 + len(law.seeds) * size):
        if item < n_settled - 1:
            sender, delay = scratch.messages[scratch.settled[item + 1]], scratch.delays[scratch.settled[item + 1]]
        else:
            seed, member = divmod(item - n_settled + 1, size)
            sender, delay = (seed + 1) * n_messages + scratch.messages[member], scratch.seed_delays[member, seed]
        if delay < NEVER:
            senders[entry], lags[entry] = sender, min(max(delay * law.ticks + rounding, 1.0), 2.0**30)
            key, entry = key + hashed(np.uint64(sender) << np.uint64(31) | np.uint64(lags[entry])), entry + 1
    if law.outward < 0:
        if entry == counts[_N_ENTRIES]:
            return
        slot = key & np.uint64(len(scratch.keys) - 1)
        while scratch.slots[slot] >= counts[_FIRST_ROW] and scratch.keys[slot] != key:
            slot = slot + np.uint64(1) & np.uint64(len(scratch.keys) - 1)
        if counts[_FIRST_ROW] <= scratch.slots[slot] < counts[_N_ROWS]:
            weights[scratch.slots[slot]] += scratch.weight[0]
            return
        scratch.keys[slot], scratch.slots[slot] = key, counts[_N_ROWS]
    weights[counts[_N_ROWS]], ends[counts[_N_ROWS]] = scratch.weight[0], entry
    counts[_N_ROWS], counts[_N_ENTRIES] = counts[_N_ROWS] + 1, entry


@bare_kernel
def draw_factors(
    law: DelayLaw,
    scratch: Scratch,
    factors: tuple,
    samples: int,
    listed: int,
    found: tuple,
    counts: Ints,
    begin: int,
    end: int,
) -> None:
    """Add the outcomes of the chosen factors `begin` up to `end` to `found`. `last_rows` gets where each one ends."""
    chosen, starts, edges, centres, last_rows = factors
    state, local, ways = scratch.state, scratch.local, 2.0
    for each in range(len(law.first) - 1):
        ways = max(ways, 1.0 + law.first[each + 1] - law.first[each])
    for number in range(begin, end):
        factor, size, n_arcs = chosen[number], 1, 0
        scratch.heads[0] = -1
        for edge in range(starts[factor], starts[factor + 1]):
            for side in range(2):
                message = edges[edge, side]
                if message >= 0 and not (0 < local[message] < size and scratch.messages[local[message]] == message):
                    local[message], scratch.messages[size], scratch.heads[size], size = size, message, -1, size + 1
            for side in range(2):
                here, there = edges[edge, side], edges[edge, 1 - side]
                here, there = local[here] if here >= 0 else 0, local[there] if there >= 0 else 0
                scratch.arcs[n_arcs, 0], scratch.arcs[n_arcs, 1] = scratch.heads[here], there
                scratch.arcs[n_arcs, 2] = edges[edge, 2 + side if law.outward >= 0 else 3 - side]
                scratch.heads[here], n_arcs = n_arcs, n_arcs + 1

        salt, centre = hashed(np.uint64(factor)), hashed(~np.uint64(centres[factor]))
        counts[_FIRST_ROW] = counts[_N_ROWS]
        entries = counts[_N_ENTRIES]
        state[_LAST_SAMPLE] = samples - 1
        state[_FIXED] = 0
        listing = ways ** (n_arcs // 2) <= listed
        turn = 0
        while listing or turn < samples:
            state[_SAMPLE] = -1 if listing else turn
            state[_DEPTH] = 0
            scratch.weight[0] = 1.0 if listing else 1 / samples
            _record(law, scratch, size, _find_delays(law, scratch, size, salt, centre), salt, found, counts)
            turn, depth = turn + 1, state[_DEPTH]
            if listing and (turn > listed or depth >= DEEPEST):  # Too many after all.
                listing, turn, counts[_N_ROWS], counts[_N_ENTRIES] = False, 0, counts[_FIRST_ROW], entries
                for slot in range(len(scratch.slots)):
                    scratch.slots[slot] = -1
            elif listing:  # Back up to the last choice that has another option.
                while depth and scratch.choices[0, depth - 1] + 1 == scratch.choices[1, depth - 1]:
                    depth -= 1
                if not depth:
                    break
                scratch.choices[0, depth - 1] += 1
                state[_FIXED] = depth
        last_rows[number] = counts[_N_ROWS]
