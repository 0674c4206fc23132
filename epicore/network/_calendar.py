"""`Calendar`: when a record of contacts is played. It refers to the record, and never copies it."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from epicore._base import Floats, frozen
from ._contacts import TimedContacts, stretches

_MOST_DAYS = 10_000


class Calendar(NamedTuple):
    """All times are in the record's unit."""

    pieces: Floats  # Rows of (at, first, last): the record's times [first, last) are played from calendar time `at`.
    period: float  # The pieces recur so often.
    length: float  # From then on nothing happens.
    begin: float  # The calendar time at which a simulation starts; NaN if each run draws one within the period.

    def played(self, contacts: TimedContacts) -> Floats:
        """For how long each contact is played in one period."""
        _, first, last = self.pieces.T
        if len(first) == 1:
            return np.clip(contacts.end, first, last) - np.clip(contacts.start, first, last)
        knots = np.unique([first, last])
        plays = np.searchsorted(np.sort(first), knots, "right") - np.searchsorted(np.sort(last), knots, "right")
        so_far = np.append(0, np.cumsum(plays[:-1] * np.diff(knots)))
        return np.interp(contacts.end, knots, so_far) - np.interp(contacts.start, knots, so_far)

    def record_times(self, since: float, until: float) -> Iterator[tuple[float, float, float]]:
        """The pieces that are played between two calendar times, cut to fit; at most one period's worth."""
        since = max(since, 0.0)
        until = min(until, self.length, since + self.period)
        for cycle in range(int(since // self.period), int(until // self.period) + 1):
            for at, first, last in (self.pieces + np.array([cycle * self.period, 0, 0])).tolist():
                low, high = max(since - at, 0.0), min(until - at, last - first)
                if low < high:
                    yield at + low, first + low, first + high


class Plan(NamedTuple):
    """What the user asked of a calendar. It outlives a change to the contacts, which the calendar does not."""

    lead: float = 0.0  # Quiet time before the first contact, as when a window opens at night.
    extent: float = 0.0  # From the start of the lead to the end of the record, if that is after its last contact.
    repeats: bool = False
    every: float | None = None
    days: tuple[int, ...] = ()  # Of the week, from 0 for Monday.
    until: float = math.inf
    begin: float = 0.0


def plain_calendar(contacts: TimedContacts, plan: Plan) -> Calendar:
    span = float(contacts.end.max())
    period = plan.every or max(plan.extent, plan.lead + span)
    pieces = frozen(np.array([[plan.lead, 0.0, span]]))
    return Calendar(pieces, period, plan.until if plan.repeats else period, plan.begin)


def weekly_calendar(contacts: TimedContacts, plan: Plan, day: float, into_day: float) -> Calendar:
    """The days with contacts take turns on the plan's days of the week, each at its own hours."""
    if contacts.end.max() > _MOST_DAYS * day:
        raise ValueError(
            f"at most {_MOST_DAYS:,} recorded days can be laid over weeks; cut a window, or check the unit"
        )
    low, counts = stretches(contacts, -into_day, day)
    size = int((low + counts).max()) + 1
    recorded = np.flatnonzero(np.cumsum(np.bincount(low, minlength=size) - np.bincount(low + counts, minlength=size)))
    turns = np.arange(math.lcm(len(recorded), len(plan.days)))
    week, place = np.divmod(turns, len(plan.days))
    slots, played = 7 * week + (np.array(plan.days)[place] - plan.days[0]) % 7, recorded[turns % len(recorded)]
    first, last = (np.clip(days * day - into_day, 0, contacts.end.max()) for days in (played, played + 1))
    pieces = frozen(np.column_stack([first + (slots - played) * day, first, last]))
    return Calendar(pieces, 7 * day * float(week[-1] + 1), plan.until, plan.begin)


def quietest_time(contacts: TimedContacts, day: float) -> float:
    """How far into its day the first contact is, if a day ends amid the longest lull of the 24 hours."""
    parts = 96
    low, counts = stretches(contacts, 0.0, day / parts)
    low, counts = low % parts, np.minimum(counts, parts)
    changes = np.bincount(low, minlength=2 * parts) - np.bincount(low + counts, minlength=2 * parts)
    busy = np.cumsum(changes).reshape(2, parts).sum(axis=0)
    others = np.flatnonzero(busy > busy.min())
    if not len(others):
        return 0.0
    gaps = np.diff(others, append=others[0] + parts)
    return float(-(others[gaps.argmax()] + 1 + (gaps.max() - 1) // 2) % parts * day / parts)
