"""The likelihood of an outbreak: each node escapes every hazard up to its infection, and is then hit by one."""

import math
from typing import Any

import numpy as np

from epicore._base import Floats, bare_kernel, inlined, int64, part
from epicore.simulation import Shared, on_calendar, pass_exposure, weight_at
from ._outbreak import NEVER, OUTSIDE, UNEXPLAINED
from ._stays import LEAST_LOG

SLACK = 1e-7  # Times that differ by less are the same.


@part
def _timed_weight(w: Shared, link: int, since: float, until: float) -> float:
    table, tie = w.timetable, w.links.tie[link]
    since, until = on_calendar(table, max(since, 0.0)), on_calendar(table, until)
    return pass_exposure(table, tie, w.links.weight[link], since, until, math.inf)[1] / table.scale


@inlined
def weight_over(w: Shared, link: Any, since: float, until: float) -> float:
    """The link's weight, summed over this time."""
    if not len(w.timetable.first):
        return w.links.weight[link] * max(until - since, 0.0)
    return _timed_weight(w, int64(link), since, until) if since < until else 0.0


@inlined
def strength_of(w: Shared, link: Any, state: Any) -> float:
    law, source, target = w.law, np.uint64(w.links.source[link]), np.uint64(w.links.target[link])
    return law.strengths[np.uint64(law.groups[target]), state] * law.gives[source] * law.takes[target]


@inlined
def along(w: Shared, link: Any, row: Any, time: float) -> tuple[float, float]:
    """Per unit of its rate: what a target that is infected at `time` has escaped along a link, and the hazard then.

    The source has the course in `row`.
    """
    escaped, hazard, end = 0.0, 0.0, min(time - w.lag, w.until)
    for index in range(np.uint64(len(w.law.infectious))):
        state = np.uint64(w.law.infectious[index])
        entered, left = w.entered[row, state], w.left[row, state]
        strength, is_on = strength_of(w, link, state), (entered < min(time, w.until)) & (time <= left) & (time < NEVER)
        escaped += strength * weight_over(w, link, entered, min(left, end))
        if not len(w.timetable.first):  # With no branch on the times, which the processor could not foresee.
            hazard += strength * w.links.weight[link] * is_on
        elif is_on and w.lag:
            hazard += strength * _timed_weight(w, int64(link), end, time)
        elif is_on and time >= 0:
            hazard += strength * weight_at(w.timetable, w.links.tie[link], on_calendar(w.timetable, time))
    return escaped, hazard


@inlined
def background(w: Shared, time: float) -> float:
    return UNEXPLAINED + (0.0 if w.has_given and time <= w.origin else w.rates[OUTSIDE])


@inlined
def log_hit(w: Shared, pressure: float, time: float) -> float:
    hazard = pressure + background(w, time)
    return math.log(-math.expm1(-hazard) if w.lag else hazard)


@inlined
def time_outside(w: Shared, time: float) -> float:
    """How long a node that is infected at `time` has escaped infection from outside."""
    length = min(time - w.lag, w.until) - w.origin
    return max(length, 0.0) if w.has_given else length


@part
def incoming(w: Shared, node: int, time: float) -> tuple[float, float, int]:
    """The change in its own log likelihood, were it infected at `time`; and its pressure and its sources then."""
    links, old, pressure, count = w.links, w.infected_at[node], 0.0, int64(0)
    if not w.exposed[node]:
        return 0.0, pressure, count
    gain = w.rates[OUTSIDE] * (time_outside(w, old) - time_outside(w, time))
    since, until = min(old, time) - w.lag, max(old, time)
    for place in range(np.uint64(links.first_in[node]), np.uint64(links.first_in[node + 1])):
        source = np.uint64(links.inward_source[place])
        if (w.spreads_from[source] < until) & (w.spreads_until[source] >= since):
            link = np.uint64(links.inward[place])
            rate, (escaped, hazard) = w.rates[np.uint64(links.kind[link])], along(w, link, source, time)
            gain += rate * (along(w, link, source, old)[0] - escaped)
            pressure, count = pressure + rate * hazard, count + (rate * hazard > 0)
    gain += log_hit(w, pressure, time) if time < NEVER else 0.0
    return gain - (log_hit(w, w.pressure[node], old) if old < NEVER else 0.0), pressure, count


@part
def _more_infectious(w: Shared, node: int, row: int, group: int) -> float:
    """How much more it gives to one of this group over the whole course in `row` than over its own."""
    more = 0.0
    for state in w.law.infectious:
        new = max(min(w.left[row, state], w.until) - w.entered[row, state], 0.0)
        old = max(min(w.left[node, state], w.until) - w.entered[node, state], 0.0)
        more += w.law.strengths[group, state] * (new - old)
    return more * w.law.gives[node]


@part
def outgoing(w: Shared, node: int, row: int) -> tuple[float, int]:
    """The change in the others' log likelihood, were it to have the course in `row`; and how many are `touched`."""
    links, total, n_touched = w.links, 0.0, int64(0)
    soonest = NEVER  # From when its infectiousness differs.
    for state in w.law.infectious:
        for times in (w.entered, w.left):
            soonest = (
                soonest
                if times[node, state] == times[row, state]
                else min(soonest, times[node, state], times[row, state])
            )
    # Most contacts escape both courses whole. Unless the links are timed, one sum serves all such contacts of a group.
    both_over = NEVER if len(w.timetable.first) else max(w.spreads_until[node], w.spreads_until[row]) + w.lag
    group, more = int64(-1), 0.0
    for link in range(np.uint64(links.first_out[node]), np.uint64(links.first_out[node + (soonest < NEVER)])):
        target = np.uint64(links.target[link])
        time = w.infected_at[target]
        if time <= soonest or not w.exposed[target]:
            continue
        rate = w.rates[np.uint64(links.kind[link])]
        if time > both_over:
            if w.law.groups[target] != group:
                group = int64(w.law.groups[target])
                more = _more_infectious(w, node, row, group)
            total -= rate * links.weight[link] * w.law.takes[target] * more
            continue
        escaped, hazard = along(w, link, np.uint64(node), time)
        new_escaped, new_hazard = along(w, link, np.uint64(row), time)
        total -= rate * (new_escaped - escaped)
        if rate * new_hazard != rate * hazard:
            if not n_touched or w.touched[n_touched - 1] != int64(target):
                w.touched[n_touched], w.pressures[n_touched], w.counts[n_touched] = (
                    target,
                    w.pressure[target],
                    w.n_sources[target],
                )
                n_touched += 1
            w.pressures[n_touched - 1] += rate * (new_hazard - hazard)
            w.counts[n_touched - 1] += int64(new_hazard > 0) - int64(hazard > 0)
    for place in range(n_touched):
        target = np.uint64(w.touched[place])
        w.pressures[place] = max(w.pressures[place], 0.0) if w.counts[place] else 0.0  # Rounding must leave no source.
        time = w.infected_at[target]
        total += log_hit(w, w.pressures[place], time) - log_hit(w, w.pressure[target], time)
    return total, n_touched


@part
def log_density(w: Shared, way: int, length: float) -> float:
    """Of a stay. In continuous time it runs straight between the middles of the cells."""
    law = w.law
    low, high = int64(0), law.n_cells[way] - 1
    wanted = length - SLACK if law.has_atoms[way] else length
    if length > law.ends[way, high + 1] + SLACK or (length <= 0 and not law.has_atoms[way]):
        return LEAST_LOG - abs(length) if length > 0 else -math.inf
    while low < high:
        middle = (low + high) >> 1
        low, high = (middle + 1, high) if law.ends[way, middle + 1] < wanted else (low, middle)
    if law.has_atoms[way]:  # The atom is the last cell that ends at this length.
        while low + 1 < law.n_cells[way] and law.ends[way, low + 2] <= length + SLACK:
            low += 1
    centre = (law.ends[way, low] + law.ends[way, low + 1]) / 2
    other = low + 1 if length > centre else low - 1
    if w.lag or law.has_atoms[way] or not 0 <= other < law.n_cells[way]:
        return law.logs[way, low]
    share = (length - centre) / ((law.ends[way, other] + law.ends[way, other + 1]) / 2 - centre)
    return law.logs[way, low] + share * (law.logs[way, other] - law.logs[way, low])


@bare_kernel
def log_courses(w: Shared) -> float:
    """The log likelihood of every case's branches and stays."""
    law, total = w.law, 0.0
    for node in range(len(w.listed)):
        group, state, following = law.groups[node], int64(0), w.first_state[node]
        while following >= 0:
            total += math.log(law.shares[group, state, following])
            if state:
                total += log_density(w, law.ways[group, state, following], w.left[node, state] - w.entered[node, state])
            state, following = following, w.following[node, following]
    return total


@part
def _find_pressures(w: Shared) -> None:
    for node in range(len(w.listed)):
        w.pressure[node] = 0.0
        for kind in range(len(w.rates) - 1 if w.infected_at[node] < NEVER else 0):
            w.pressure[node] += w.rates[kind] * w.coefficients[node, kind]


@bare_kernel
def gather(w: Shared) -> None:
    """Work out the `coefficients` and `exposures` of the outbreak as it is, which are all that the rates depend on."""
    links, nodes = w.links, range(len(w.listed))
    for kind in range(len(w.rates)):
        w.exposures[kind] = 0.0
    w.origin = w.first_seen if w.has_given else NEVER
    for node in nodes:
        w.n_sources[node] = 0
        w.origin = w.origin if w.has_given else min(w.origin, w.infected_at[node])
        for kind in range(len(w.rates) - 1):
            w.coefficients[node, kind] = 0.0
    for node in nodes:
        w.exposures[OUTSIDE] += time_outside(w, w.infected_at[node]) if w.exposed[node] else 0.0
        for link in range(links.first_out[node], links.first_out[node + 1] if w.infected_at[node] < NEVER else 0):
            target, kind = links.target[link], links.kind[link]
            if w.infected_at[target] > w.spreads_from[node] and w.exposed[target]:
                escaped, hazard = along(w, link, node, w.infected_at[target])
                w.exposures[kind] += escaped
                w.coefficients[target, kind] += hazard
                w.n_sources[target] += w.rates[kind] * hazard > 0
    w.exposures[OUTSIDE] += 0.0 if w.has_given else w.lag  # The earliest case has escaped nothing.
    _find_pressures(w)


@bare_kernel
def log_contacts(w: Shared) -> float:
    """The log likelihood of the infections and escapes that were gathered, at the present rates."""
    _find_pressures(w)
    total = 0.0 if w.has_given else -log_hit(w, 0.0, w.origin)
    for kind in range(len(w.rates)):
        total -= w.rates[kind] * w.exposures[kind]
    for node in range(len(w.listed)):
        if w.infected_at[node] < NEVER and w.exposed[node]:
            total += log_hit(w, w.pressure[node], w.infected_at[node])
    return total


@bare_kernel
def add_infectors(w: Shared, shares: Floats) -> None:
    """Add each link's share of the hazard that infected its target."""
    links = w.links
    for node in range(len(w.listed)):
        time = w.infected_at[node]
        for place in range(links.first_in[node], links.first_in[node + 1] if w.n_sources[node] else 0):
            link = links.inward[place]
            if w.spreads_from[links.source[link]] < time <= w.spreads_until[links.source[link]]:
                hazard = w.rates[links.kind[link]] * along(w, link, links.source[link], time)[1]
                shares[link] += hazard / (w.pressure[node] + background(w, time))
