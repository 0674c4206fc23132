"""Timed contacts, tie by tie. A tie's *exposure* is the integral of its weight over time.

The calendar plays `pieces` of the record in each *cycle* of length `period`. Times are in the record's own unit.
"""

import math
from typing import NamedTuple

import numpy as np

from epicore._base import Floats, Ints, bare_kernel, frozen, inlined, part
from epicore.network import Network, TemporalNetwork
from epicore.simulation.engines.common import Shared, either, prefetch

_NONE = frozen(np.zeros(0))


class Timetable(NamedTuple):
    first: Ints = frozen(np.zeros(0, np.int64))  # Each tie's first contact; empty if the network is static.
    starts: Floats = _NONE
    ends: Floats = _NONE
    exposures: Floats = _NONE  # The tie's, by the end of the contact.
    pieces: Floats = frozen(np.zeros((0, 3)))  # These four are the network's calendar.
    period: float = 0.0
    length: float = 0.0
    begin: float = 0.0
    scale: float = 1.0  # The model's unit of time.
    origin: float = 0.0  # Where this run begins.


@bare_kernel
def _add_up(first: Ints, values: Floats) -> None:
    for tie in range(len(first) - 1):
        for contact in range(first[tie] + 1, first[tie + 1]):
            values[contact] += values[contact - 1]


def _by_tie(network: TemporalNetwork) -> tuple[np.ndarray, ...]:
    contacts = network.contacts
    order = np.argsort(contacts.tie, kind="stable")
    first = np.append(0, np.cumsum(np.bincount(contacts.tie, minlength=len(network.tie_edges)))).astype(np.int64)
    starts, ends = contacts.start[order], contacts.end[order]
    exposures = ends - starts
    if contacts.weight is not None:
        exposures *= contacts.weight[order]
    _add_up(first, exposures)
    return tuple(map(frozen, (first, starts, ends, exposures)))


def timetable_of(network: Network, scale: float) -> Timetable:
    if not isinstance(network, TemporalNetwork):
        return Timetable()
    calendar = network.calendar
    first, starts, ends, exposures = network.memo("timetable", None, lambda: _by_tie(network))
    pieces = frozen(np.array(calendar.pieces, np.float64, order="C"))
    period, length, begin = map(float, (calendar.period, calendar.length, calendar.begin))
    return Timetable(first, starts, ends, exposures, pieces, period, length, begin, float(scale))


@inlined
def prefetch_contacts(table: Shared, tie: int) -> None:
    first, last = table.first[np.uint64(tie)], table.first[np.uint64(tie + 1)]
    for quarter in range(4):
        contact = first + ((last - first) * (2 * quarter + 1) >> 3)
        prefetch(0.0, table.exposures, contact)
        prefetch(0.0, table.starts, contact)
        prefetch(0.0, table.ends, contact)


@inlined
def _first_above(values: Floats, low: int, high: int, value: float) -> int:
    size = high - low
    while size > 1:
        half = size >> 1
        low, size = either(values[np.uint64(low + half - 1)] > value, low, low + half), size - half
    return low + (size > 0 and values[np.uint64(low)] <= value)


@inlined
def _before(table: Shared, tie: int, contact: int) -> float:
    """The tie's exposure up to the start of this contact."""
    return table.exposures[contact - 1] if contact > table.first[tie] else 0.0


@inlined
def _weight(table: Shared, tie: int, contact: int) -> float:
    return (table.exposures[contact] - _before(table, tie, contact)) / (table.ends[contact] - table.starts[contact])


@inlined
def _exposure_by(table: Shared, tie: int, time: float) -> float:
    """The tie's exposure up to a `time` in the record, whatever the calendar."""
    first, last = table.first[tie], table.first[tie + 1]
    if first == last or time <= table.starts[first]:
        return 0.0
    if time >= table.ends[last - 1]:
        return table.exposures[last - 1]
    contact = _first_above(table.ends, first, last, time)
    return _before(table, tie, contact) + _weight(table, tie, contact) * max(0.0, time - table.starts[contact])


@inlined
def _place(table: Shared, time: float) -> tuple[float, int]:
    """The cycle at `time`, and the first of its pieces that is not over by then."""
    cycle, pieces = 0.0 if 0 <= time < table.period else np.floor(time / table.period), table.pieces
    low, high = 0, len(pieces)
    while low < high:
        middle = (low + high) >> 1
        over = cycle * table.period + pieces[middle, 0] + (pieces[middle, 2] - pieces[middle, 1]) <= time
        low, high = (middle + 1, high) if over else (low, middle)
    return cycle, low


@part
def pass_exposure(
    table: Shared, tie: int, mean_weight: float, time: float, until: float, most: float
) -> tuple[float, float]:
    """The time at which the tie's exposure since `time` passes `most`, or infinity if not before `until`.

    The second result is, if `most` is infinite, the exposure from `time` to `until`.
    """
    until, total, start, end = min(until, table.length), 0.0, table.first[tie], table.first[tie + 1]
    if mean_weight == 0 or time >= until:
        return math.inf, total
    if until - time >= 2 * table.period:
        cycles = max(0.0, np.floor(min(most / mean_weight, until - time) / table.period) - 1)
        time, total = time + cycles * table.period, cycles * table.period * mean_weight
    cycle, piece = _place(table, time)
    for _ in range(4 * len(table.pieces) + 1):  # At most two cycles are left, and parts of two more.
        if piece == len(table.pieces):
            cycle, piece = cycle + 1, 0
        first, last = table.pieces[piece, 1], table.pieces[piece, 2]
        shift = cycle * table.period + table.pieces[piece, 0] - first
        if first + shift >= until:
            break
        low = _exposure_by(table, tie, max(first, time - shift))
        reached = low + max(0.0, most - total)
        if reached < table.exposures[np.uint64(end - 1)]:
            contact = _first_above(table.exposures, start, end, reached)
            passed = table.starts[contact] + (reached - _before(table, tie, contact)) / _weight(table, tie, contact)
            if passed < min(last, until - shift):
                return max(time, max(first, passed) + shift), most
        if until - shift <= last and most < math.inf:
            break
        total, piece = total + _exposure_by(table, tie, min(last, until - shift)) - low, piece + 1
    return math.inf, total


@part
def weight_at(table: Shared, tie: int, time: float) -> float:
    cycle, piece = _place(table, time)
    if time >= table.length or piece == len(table.pieces) or time < cycle * table.period + table.pieces[piece, 0]:
        return 0.0
    time -= cycle * table.period + table.pieces[piece, 0] - table.pieces[piece, 1]
    contact = _first_above(table.ends, table.first[tie], table.first[tie + 1], time)
    return _weight(table, tie, contact) if contact < table.first[tie + 1] and table.starts[contact] <= time else 0.0


@inlined
def on_calendar(table: Shared, time: float) -> float:
    """From a time of the run, in the model's unit."""
    return table.origin + time * table.scale
