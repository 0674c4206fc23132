"""When a keyed run's contacts happen.

For each stay of a node and each of its neighbours, points lie scattered over a plane, one to a unit of area. Along it
runs the time since the stay began, and a point is a contact if its height is below the hazard of that moment. So a
lower hazard only takes contacts away, a node that is infected later still infects the same neighbours, and to ask
again gives the same answer. On timed contacts, a tie's exposure since the stay began takes the place of time.

No point is stored. A span of time has a lowest point, which parts it into two spans that each have a lowest point above
that one, and so on (Maddison, Tarlow and Minka 2014). A search goes down this tree until the points are too high.
"""

import math
from typing import Any

import numpy as np

from epicore._base import inlined, int64, part
from epicore.simulation.engines.common import Shared
from ._hazards import contacts_drawn, is_timed, scheduled_hazard, scheduled_tie_hazard, total_strength, usually_enabled
from ._keys import FOR_CONTACTS, stay_key, subkey, uniform_of
from ._timetable import on_calendar, pass_exposure

_FIRST_SPAN = 4.0  # Each later one ends at four times its start.
_MOST_SPANS = 64
_HIGHEST = 1e18  # No higher hazard would bring a contact measurably sooner.


@inlined
def _span_key(stay: Any, target: int, span: int) -> Any:
    return subkey(stay, target * _MOST_SPANS + span)


@inlined
def may_have_point(stay: Any, target: int, hazard: float, before: float) -> bool:
    """A quick test, which most edges fail. It rests on −ln(1 − u) ≥ u."""
    found, start, span = uniform_of(_span_key(stay, target, 0)) < hazard * _FIRST_SPAN, _FIRST_SPAN, 1
    while start < before:
        if found or hazard == 0:
            break
        found, start, span = uniform_of(_span_key(stay, target, span)) < hazard * 3 * start, 4 * start, span + 1
    return found


@inlined
def _first_in_span(key: Any, start: float, end: float, hazard: float, since: float) -> float:
    height, found = 0.0, math.inf
    while True:
        if uniform_of(key) >= (hazard - height) * (end - start):  # As in the quick test, which spares a logarithm.
            return found
        height -= math.log(1 - uniform_of(key)) / (end - start)
        if height >= hazard:
            return found
        at = start + uniform_of(subkey(key, 0)) * (end - start)
        if not start < at < end:  # The points lie closer together than times can.
            return max(since, start)
        if at >= since:
            found, end, key = at, at, subkey(key, 1)
        else:
            start, key = at, subkey(key, 2)


@part
def _first_point(stay: Any, target: int, hazard: float, since: float, before: float) -> float:
    """The first from `since` on that is below the hazard. It may be infinity if there is none `before` that time."""
    start, end, span, found = 0.0, _FIRST_SPAN, 0, math.inf
    while start < before and found == math.inf and hazard > 0:
        if end > since:
            found = _first_in_span(_span_key(stay, target, span), start, end, min(hazard, _HIGHEST), since)
        start, end, span = end, 4 * end, span + 1
    return found


@inlined
def stay_length(w: Shared, node: int) -> float:
    """On timed contacts, no tie has more exposure in the stay than its mean weight gives in this time."""
    return w.nodes[node].leaves_at - w.persons[node].entered + w.timetable.period / w.timetable.scale


@part
def next_contact(w: Shared, stay: Any, source: int, target: int, edge: int, share: float, since: float) -> float:
    """Its time, from `since` on, at this `share` of the hazard at which the edge is scheduled."""
    strength = total_strength(w, source, target, usually_enabled(w, target))
    rate = contacts_drawn(w, source) if w.links.limited else 0.0
    if strength == 0 or (rate and w.discrete):
        return math.inf
    entered, length = w.persons[source].entered, stay_length(w, source)
    if not is_timed(w):
        hazard = share * scheduled_hazard(w, source, target, edge, strength, rate)
        return max(since, entered + _first_point(stay, target, hazard, since - entered, length))
    table, earliest = w.timetable, math.inf
    began, now = on_calendar(table, entered), on_calendar(table, since)
    until = on_calendar(table, w.nodes[source].leaves_at)
    for tie in range(int64(w.links.first_tie[edge]), int64(w.links.first_tie[edge + 1])):
        mean = w.links.tie_weights[tie]
        hazard = share * scheduled_tie_hazard(w, source, target, tie, strength, rate) * mean
        if hazard > 0:
            passed = pass_exposure(table, tie, mean, began, now, math.inf)[1] / (mean * table.scale)
            wait = _first_point(stay, target, hazard, passed, length) - passed
            if wait < math.inf:
                earliest = min(earliest, pass_exposure(table, tie, mean, now, until, wait * mean * table.scale)[0])
        stay = subkey(stay, -1)
    return max(since, (earliest - table.origin) / table.scale)


@inlined
def _blur(w: Shared) -> float:
    """More than rounding can have moved the time of a contact."""
    table = w.timetable
    dates = abs(table.origin) + abs(table.pieces[len(table.pieces) - 1, 2]) if len(table.pieces) else 0.0
    return 1e-13 * (w.now + dates / table.scale)


@inlined
def just_after_now(w: Shared) -> float:
    """From when a contact is yet to come."""
    return np.ceil(w.now) if w.discrete else w.now + _blur(w)


@inlined
def is_contact_now(w: Shared, source: int, target: int, edge: int, share: float) -> bool:
    """Whether the contact that has come is one even at this `share` of the hazard at which it was scheduled."""
    since = np.floor(w.now) if w.discrete else w.now - _blur(w)
    stay = stay_key(w, FOR_CONTACTS, source)
    return share >= 1 or next_contact(w, stay, source, target, edge, share, since) < just_after_now(w)
