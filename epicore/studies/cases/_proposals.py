"""A node is offered another course, which the Metropolis–Hastings rule takes or leaves.

Paths and stays are drawn from the model, so their chances cancel. Times that were seen are *anchors*. Between two of
them one stay must take whatever time is left, and the density of those stays is the course's *weight*. The time of
infection follows from the stays; or it is an anchor too, drawn in proportion to the node's hazard, or moved by a random
step.
"""

import math
from typing import Any, cast

import numpy as np

from epicore._base import Ints, bare_kernel, inlined, int64, part
from epicore.simulation import Shared, below, on_calendar, pass_exposure, stream_in, uniform
from ._likelihood import SLACK, background, incoming, log_density, outgoing, strength_of, weight_over
from ._outbreak import NEVER, OUTSIDE
from ._stays import LEAST_LOG

_PATH_TRIES = 2000
_FIRST_TRIES = 20_000
# What a proposal keeps of a course: nothing; its path, and each stay and anchor with a chance of a half; or all from
# its first sighting on, which is quick to weigh if the node is not infectious before that.
_NOTHING, _HALF, _SIGHTED = map(int64, range(3))
_YES, _NO = map(cast(Any, np.bool_), (True, False))  # A literal would compile its callee once more.


@inlined
def _chance(w: Shared) -> float:
    return uniform(stream_in(w.random))


@inlined
def _is_seen(w: Shared, node: int, state: int) -> bool:
    return not math.isnan(w.earliest[node, state])


@part
def _draw_wait(w: Shared, way: int) -> float:
    law = w.law
    low, high, drawn = int64(0), law.n_cells[way] - 1, _chance(w) * law.limits[way, law.n_cells[way] - 1]
    while low < high:
        middle = (low + high) >> 1
        low, high = (middle + 1, high) if law.limits[way, middle] <= drawn else (low, middle)
    end, width = law.ends[way, low + 1], law.ends[way, low + 1] - law.ends[way, low]
    return end - (np.floor(_chance(w) * width) if w.lag else _chance(w) * width if width > SLACK else 0.0)


@part
def _draw_path(w: Shared, node: int) -> int:
    """One with all the states in which the node was seen. Returns its length, or 0 if none was found."""
    shares, group, n_seen = w.law.shares, w.law.groups[node], 0
    for state in range(len(w.reported)):
        n_seen += _is_seen(w, node, state)
    for _ in range(_PATH_TRIES):
        state, length, missing = int64(0), int64(0), n_seen
        while True:
            drawn, following = _chance(w), int64(-1)
            for target in range(len(w.reported)):
                if shares[group, state, target] > 0 and drawn >= 0:
                    drawn, following = drawn - shares[group, state, target], target
            if following < 0:
                break
            w.path[length], state, length, missing = (
                following,
                following,
                length + 1,
                missing - _is_seen(w, node, following),
            )
        if not missing:
            return length
    return int64(0)


@part
def _own_path(w: Shared, row: int) -> int:
    state, length = w.first_state[row], int64(0)
    while state >= 0:
        w.path[length], w.waits[length] = state, w.left[row, state] - w.entered[row, state]
        state, length = w.following[row, state], length + 1
    return length


@inlined
def _way(w: Shared, node: int, place: int) -> int:
    return w.law.ways[w.law.groups[node], w.path[place], w.path[place + 1]]


@part
def _elastic(w: Shared, node: int, anchor: int, following: int) -> int:
    """The stay that takes the time left since an `anchor`; −1 if that is −1, or all have set lengths."""
    for place in range(following - 1, anchor - 1 if anchor >= 0 else following, -1):
        if not w.law.has_atoms[_way(w, node, place)]:
            return place
    return int64(-1)


@part
def _clear(w: Shared, row: int) -> None:
    w.infected_at[row], w.first_state[row], w.spreads_from[row], w.spreads_until[row] = NEVER, -1, NEVER, -NEVER
    for state in range(len(w.reported)):
        w.entered[row, state] = w.left[row, state] = NEVER


@part
def _draw_course(w: Shared, node: int, keeps: int, time: float) -> bool:
    """Put one in the last row, unless it does not fit. It is infected at `time`, unless that is NaN."""
    row, anchor = len(w.listed), int64(-1 if math.isnan(time) else 0)
    length = _own_path(w, node) if keeps else _draw_path(w, node)
    is_sighted = False
    for place in range(length - 1):
        is_sighted |= _is_seen(w, node, w.path[place])
        if not (is_sighted if keeps == _SIGHTED else keeps and _chance(w) < 0.5):
            w.waits[place] = _draw_wait(w, _way(w, node, place))
    w.times[0] = time
    for place in range(length):
        state = w.path[place]
        if place:
            w.times[place] = w.times[place - 1] + w.waits[place - 1]
        if not _is_seen(w, node, state):
            continue
        low, high = w.earliest[node, state], w.latest[node, state]
        wanted = low + (np.floor(_chance(w) * (high - low + 1)) if w.lag else _chance(w) * (high - low))
        wanted = w.entered[node, state] if keeps == _SIGHTED or (keeps and _chance(w) < 0.5) else wanted
        elastic = _elastic(w, node, anchor, place)
        if anchor < 0:
            w.times[place] = wanted
            for earlier in range(place - 1, -1, -1):
                w.times[earlier] = w.times[earlier + 1] - w.waits[earlier]
        elif elastic >= 0:
            for later in range(elastic + 1, place):
                w.times[later] += wanted - w.times[place]
            w.times[place] = wanted
        elif not low - SLACK <= w.times[place] <= high + SLACK:
            return False
        anchor = place
    if not length or not w.soonest <= w.times[0] <= w.until:
        return False
    _clear(w, row)
    w.infected_at[row], w.first_state[row] = w.times[0], w.path[0]
    for place in range(length):
        state, is_last = w.path[place], place == length - 1
        if w.reported[state] and not w.listed[node] and w.times[place] <= w.until:
            return False
        w.entered[row, state] = w.times[place]
        w.left[row, state] = NEVER if is_last else w.times[place + 1]
        w.following[row, state] = -1 if is_last else w.path[place + 1]
    for state in w.law.infectious:
        if w.entered[row, state] < NEVER:
            w.spreads_from[row] = min(w.spreads_from[row], w.entered[row, state])
            w.spreads_until[row] = max(w.spreads_until[row], w.left[row, state])
    return True


@part
def _log_weight(w: Shared, node: int, row: int, is_anchored: bool) -> float:
    """Of the course in `row`, with the chance of the node's negative tests. Its infection perhaps `is_anchored`."""
    total, anchor = 0.0, int64(0 if is_anchored else -1)
    for place in range(_own_path(w, row)):
        state = w.path[place]
        if _is_seen(w, node, state):
            elastic = _elastic(w, node, anchor, place)
            if elastic >= 0:
                width = w.latest[node, state] - w.earliest[node, state] + w.lag
                total += log_density(w, _way(w, node, elastic), w.waits[elastic]) + (math.log(width) if width else 0.0)
            anchor = place
    for test in range(w.first_test[node], w.first_test[node + 1]):
        for state in w.law.infectious:
            total += w.log_missed if w.entered[row, state] <= w.tested_at[test] < w.left[row, state] else 0.0
    return total


@inlined
def _pass_hazard(
    w: Shared, node: int, since: float, until: float, total: float, wanted: float
) -> tuple[float, int, float, float, float]:
    """Add its links' hazards in this window to `total`, until that passes `wanted`.

    Returns the total; and the link that passed it or −1, with the window and summed weight of its source's state.
    """
    links = w.links
    for place in range(np.uint64(links.first_in[node]), np.uint64(links.first_in[node + 1])):
        source, link = np.uint64(links.inward_source[place]), np.uint64(links.inward[place])
        if (w.spreads_from[source] < until) & (w.spreads_until[source] > since):
            for index in range(np.uint64(len(w.law.infectious))):
                state = np.uint64(w.law.infectious[index])
                first, last = max(since, w.entered[source, state]), min(until, w.left[source, state])
                weight = weight_over(w, link, first, last)
                total += w.rates[np.uint64(links.kind[link])] * strength_of(w, link, state) * weight
                if total > wanted:
                    return total, int64(link), first, last, weight
    return total, int64(-1), since, until, 0.0


@part
def _draw_by_hazard(w: Shared, node: int, since: float, until: float, may_escape: bool) -> float:
    """A time of infection in this window, in proportion to the hazard; or NEVER, with the weight of a hazard of 1."""
    links, table = w.links, w.timetable
    since, until = since - w.lag, min(until, w.until)
    start = max(since, w.origin) if w.has_given else since
    from_outside = w.rates[OUTSIDE] * max(until - start, 0.0)
    total = _pass_hazard(w, node, since, until, from_outside, math.inf)[0]
    wanted = _chance(w) * (total + may_escape)
    if wanted >= total:
        return NEVER
    chosen, low, high, summed = int64(-1), start, until, 0.0
    if wanted >= from_outside:
        _, chosen, low, high, summed = _pass_hazard(w, node, since, until, from_outside, wanted)
    time = low + (1 - _chance(w)) * (high - low)
    if chosen >= 0 and len(table.first):
        low, high, passed = (
            on_calendar(table, max(low, 0.0)),
            on_calendar(table, high),
            _chance(w) * summed * table.scale,
        )
        time = (
            pass_exposure(table, links.tie[chosen], links.weight[chosen], low, high, passed)[0] - table.origin
        ) / table.scale
        return np.floor(time) + 1 if w.lag else time
    return np.ceil(time) if w.lag else time


@part
def _adopt(w: Shared, node: int) -> None:
    row = len(w.listed)
    w.infected_at[node], w.first_state[node] = w.infected_at[row], w.first_state[row]
    w.spreads_from[node], w.spreads_until[node] = w.spreads_from[row], w.spreads_until[row]
    w.n_changes += 1
    for state in range(len(w.reported)):
        w.entered[node, state], w.left[node, state] = w.entered[row, state], w.left[row, state]
        w.following[node, state] = w.following[row, state]


@part
def _judge(w: Shared, node: int, is_anchored: bool, by_hazard: bool) -> None:
    """Take the course in the last row, or leave it."""
    row = len(w.listed)
    old, new, origin = w.infected_at[node], w.infected_at[row], w.origin
    gain = _log_weight(w, node, row, is_anchored) - _log_weight(w, node, node, is_anchored)
    if not gain > 2 * LEAST_LOG:
        return
    pressure, count = w.pressure[node], w.n_sources[node]
    if new != old:
        own, pressure, count = incoming(w, node, new)
        gain += own
        if by_hazard:
            gain -= math.log(pressure + background(w, new)) if new < NEVER else 0.0
            gain += math.log(w.pressure[node] + background(w, old)) if old < NEVER else 0.0
        if not w.has_given and min(old, new) <= origin:
            origin = new
            for other in range(row):
                origin = origin if other == node else min(origin, w.infected_at[other])
            gain += w.rates[OUTSIDE] * w.n_exposed * (origin - w.origin)
    others, n_touched = outgoing(w, node, row)
    if math.log(1 - _chance(w)) < gain + others:
        _adopt(w, node)
        w.origin, w.pressure[node], w.n_sources[node] = origin, pressure, count
        for place in range(n_touched):
            w.pressure[w.touched[place]], w.n_sources[w.touched[place]] = w.pressures[place], w.counts[place]


@part
def _offer_by_hazard(w: Shared, node: int, low: float, high: float) -> None:
    """Its first sighting is from `low` to `high`, or never."""
    kind, keeps, now = below(stream_in(w.random), 3), _HALF if _chance(w) < 0.5 else _NOTHING, w.infected_at[node]
    keeps = _SIGHTED if low < NEVER and not _is_seen(w, node, w.first_state[node]) and _chance(w) < 0.7 else keeps
    span = np.ceil(w.reach * (0.25 if kind else 1.0))
    since, until = low - span, high
    if low == NEVER:
        since, until = w.until - span if kind == 1 else w.first_seen - np.ceil(w.reach), w.until
    if (keeps and now == NEVER) or (now < NEVER and not since <= now <= until):
        return
    may_escape = not (keeps or w.listed[node])
    time = _draw_by_hazard(w, node, since, until, may_escape)
    if time == NEVER:
        _clear(w, len(w.listed))
    if _draw_course(w, node, keeps, time) if time < NEVER else may_escape and now < NEVER:
        _judge(w, node, _YES, _YES)


@part
def _first_sighting(w: Shared, node: int) -> tuple[float, float, bool]:
    """Its earliest and latest time, and whether anything about the node's course is open."""
    low, high, is_open, state = NEVER, NEVER, False, w.first_state[node]
    while state >= 0:
        if _is_seen(w, node, state) and low == NEVER:
            low, high = w.earliest[node, state], w.latest[node, state]
        is_open |= w.earliest[node, state] != w.latest[node, state]  # Also if both are NaN.
        state = w.following[node, state]
    return low, high, is_open or w.law.has_branches


@bare_kernel
def sweep(w: Shared, stop: Ints) -> int:
    """Offer each node some other courses. Returns how many were taken."""
    w.n_changes = 0
    for node in range(len(w.listed)):
        if stop[0] or not (w.listed[node] or (w.may_hide and w.exposed[node])):
            continue
        low, high, is_open = _first_sighting(w, node)
        if low < NEVER and not is_open:
            continue
        is_hidden = low == NEVER or not _is_seen(w, node, w.first_state[node])
        is_steady = low < NEVER and not len(w.timetable.first)  # Then its stays say more than its hazard does.
        if w.exposed[node] and (is_hidden or low < high) and (not is_steady or _chance(w) < 0.25):
            _offer_by_hazard(w, node, low, high)
        for _ in range(2 if low < NEVER and is_hidden else 0):
            if _draw_course(w, node, _SIGHTED, math.nan):
                _judge(w, node, _NO, _NO)
        time = math.nan
        if low == NEVER:
            step = w.reach * (0.5 - _chance(w)) * (0.0, 0.1, 0.3, 1.0)[below(stream_in(w.random), 4)]
            time = w.infected_at[node] + (np.sign(step) * np.ceil(abs(step)) if w.lag else step)
        if w.infected_at[node] < NEVER and _draw_course(w, node, _HALF if _chance(w) < 0.5 else _NOTHING, time):
            _judge(w, node, low == NEVER, _NO)
    return w.n_changes


@bare_kernel
def first_courses(w: Shared) -> int:
    """Give each listed node one that fits what was seen of it. Returns a node that none fits, or −1."""
    for node in range(len(w.listed)):
        _clear(w, node)
        is_dated = False
        for state in range(len(w.reported)):
            is_dated |= _is_seen(w, node, state)
        for _ in range(_FIRST_TRIES if w.listed[node] else 0):
            time = math.nan if is_dated else w.first_seen + _chance(w) * (w.until - w.first_seen)
            fits = _draw_course(w, node, _NOTHING, np.ceil(time) if w.lag else time)
            if fits and _log_weight(w, node, len(w.listed), not is_dated) > LEAST_LOG / 2:
                _adopt(w, node)
                break
        if w.listed[node] and w.infected_at[node] == NEVER:
            return node
    return -1
