"""`TemporalNetwork`: a network whose edges transmit only while a contact lasts."""

from __future__ import annotations

import dataclasses
import datetime
import hashlib
import math
from collections.abc import Hashable, Iterable, Mapping
from functools import cached_property
from typing import Any, NoReturn, Self

import numpy as np

from epicore._base import Advice, Floats, InCode, Ints, counted, frozen, later_package, pd, require_memory, shown
from epicore.clock import (
    NO_DATE,
    checked_days,
    checked_unit,
    date_text,
    later_by,
    length_in,
    length_text,
    moment_in,
    seconds_in,
)
from . import _pairs
from ._calendar import Calendar, Plan, plain_calendar, quietest_time, weekly_calendar
from ._contacts import TimedContacts, by_tie, cut_at, tidied
from ._layers import snapshot_pairs
from ._network import UNSET, Network
from ._recipes import recipe_after


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class TemporalNetwork(Network):
    """Who meets whom, and when. An edge has weight 1, or its contact's own, while a contact lasts, and 0 otherwise.

    Make one with `epicore.read_temporal_network`, `from_pandas` or `from_snapshots`. Its `edges` are the pairs that
    ever meet, and their `weights` are averages over time: that is the network which theories, rankings and layouts see.
    """

    contacts: TimedContacts = UNSET
    calendar: Calendar = UNSET
    plan: Plan = UNSET
    _unit: str | None = None
    origin: datetime.datetime | None = None  # Of the first contact.
    _into_day: float | None = None  # How long after the start of its day that contact is, if known.

    def __post_init__(self) -> None:
        super().__post_init__()
        for array in (*self.contacts, self.calendar.pieces):
            if array is not None:
                frozen(array)

    @classmethod
    def from_pairs(cls, *arguments: Any, **options: Any) -> NoReturn:
        raise ValueError("a TemporalNetwork needs times; use its from_pandas or from_snapshots, or a plain Network")

    from_edges = from_networkx = from_scipy = from_layers = from_pairs

    @classmethod
    def from_pandas(  # type: ignore[override]
        cls,
        contacts: pd.DataFrame,
        *,
        source: Hashable | list[Hashable] | None = None,
        target: Hashable | list[Hashable] | None = None,
        start: Hashable | list[Hashable] | None = None,
        end: Hashable | list[Hashable] | None = None,
        duration: float | str | datetime.timedelta | None = None,
        unit: str | None = None,
        weight: Hashable | None = None,
        relation: Hashable | None = None,
        directed: bool | None = None,
        timezone: str | None = None,
        origin: str | datetime.date | None = None,
        day_first: bool | None = None,
    ) -> TemporalNetwork:
        """From a table, read as `read_temporal_network` would read its file; `report` says what was done.

        Args:
            contacts: A DataFrame with a row for each contact.
            source, target, weight, relation, directed: As in `read_network`.
            start, end, duration, unit, timezone, origin, day_first: As in `read_temporal_network`.
        """
        asked = {"source": source, "target": target, "start": start, "end": end, "weight": weight, "relation": relation}
        dates = {"unit": unit, "timezone": timezone, "origin": origin, "day_first": day_first}
        return later_package("io").read_timed_frame(contacts, asked, duration, directed=directed, **dates)

    @classmethod
    def from_snapshots(
        cls, snapshots: Iterable[Any], *, duration: Any = 1, unit: str | None = None, directed: bool | None = None
    ) -> TemporalNetwork:
        """From networks that hold one after another. Time 0 is the first's start.

        Nodes with one label are one node. Weights and relations are kept.

        Args:
            snapshots: `Network`s or networkx graphs, in order of time.
            duration: How long each holds: a number in `unit`, or a text such as "week".
            unit: The unit of time, such as "day"; unset, that of whatever model runs on it.
            directed: As in `Network.from_layers`.
        """
        if isinstance(snapshots, Mapping | Network | str) or hasattr(snapshots, "adjacency"):
            raise ValueError(f"snapshots are a list of networks, in order of time; got {shown(snapshots)}")
        unit = None if unit is None else checked_unit("unit", unit)
        if not (length := length_in(unit, "duration", duration)):
            raise ValueError("duration is how long each snapshot holds, which is above 0")
        layers = {f"snapshot {at}": snapshot for at, snapshot in enumerate(snapshots)}
        pairs, turn = snapshot_pairs(Network, layers, directed)
        if not len(turn):
            raise ValueError("no snapshot has an edge; at least one pair must meet")
        weights = pairs.pop("weights")
        network = Network.from_pairs(**pairs)
        tie = ties_of(network, pairs["source"], pairs["target"], pairs["relations"])
        contacts = TimedContacts(tie, np.multiply(turn, length), np.multiply(turn + 1, length), weights)
        return with_times(network, contacts, unit, frame=(0, len(layers) * length))[0]

    @property
    def unit(self) -> str | None:
        """That of its times, such as "second". If None, they are in the unit of whatever model runs on it."""
        return self._unit

    @property
    def n_contacts(self) -> int:
        """In the record, where a pair's rows that follow on without a gap are one contact."""
        return len(self.contacts.tie)

    @property
    def span(self) -> float:
        """How long the record is, in `unit`, without its repeats."""
        return max(self.plan.extent, self.plan.lead + float(self.contacts.end.max()))

    def to_pandas(self) -> pd.DataFrame:
        """The record, with a row for each contact: source, target, start, end, and weight and relation if any."""
        tie, start, end, weight = self.contacts.moved(self.plan.lead)
        labels = pd.Index(self.labels, tupleize_cols=False).to_numpy()
        source, target = labels[self.edges[self.tie_edges[tie]].T]
        relation = None if self.ties is None else np.array(self.relations, object)[self.ties.relation[tie]]
        columns = {"source": source, "target": target, "start": start, "end": end, "weight": weight}
        return pd.DataFrame(
            {key: cells for key, cells in (columns | {"relation": relation}).items() if cells is not None}
        )

    def window(self, start: Any = None, end: Any = None) -> TemporalNetwork:
        """The part of the record between two moments, whose start becomes time 0. Every node stays.

        Args:
            start, end: Each a time since the record began, as a number in `unit` or a text such as "6 hours"; or a
                date. Unset, the record's own.
        """
        lead, zero = self.plan.lead, self._date_at(-self.plan.lead)
        first = 0.0 if start is None else moment_in(self.unit, zero, "the window's start", start)
        last = self.span if end is None else moment_in(self.unit, zero, "the window's end", end)
        contacts = self.contacts._replace(
            start=np.maximum(self.contacts.start, first - lead), end=np.minimum(self.contacts.end, last - lead)
        )
        if not (kept := contacts.start < contacts.end).any():
            since = "" if zero is None else f" from {date_text(zero)}"
            raise ValueError(
                f"no contact lies between {shown(start or 0)} and {shown(last if end is None else end)}; "
                f"the record lasts {length_text(self.span, self.unit)}{since}"
            )
        recipe = recipe_after(self.recipe, window_start=start, window_end=end)
        return self.with_contacts(contacts.only(kept), (first - lead, last - lead), recipe=recipe)

    def repeat(self, *, on: Any = None, every: Any = None, until: Any = None) -> TemporalNetwork:
        """The record played again and again: as soon as it ends, unless told otherwise. This takes no more memory.

        With `on`, which may also be "every day", recorded days without contacts are left out. A day ends at midnight if
        the record has a local clock, and otherwise in the middle of the quietest stretch of the 24 hours.

        Args:
            on: Days of the week, such as "weekdays" or "Mon-Tue, Thu-Fri". The recorded days take turns on them, at
                their own hours, and time 0 is the first contact on the first day named.
            every: How often the whole record starts anew, such as "week".
            until: When the repeats end, such as "8 weeks"; unset, never.
        """
        if on is not None and every is not None:
            raise ValueError("a record is repeated on some days of each week, or every so long; give on= or every=")
        plan = self.plan._replace(
            repeats=True,
            days=() if on is None else checked_days("on", on),
            every=None if every is None else length_in(self.unit, "every", every),
            until=math.inf if until is None else length_in(self.unit, "until", until),
        )
        repeat = ", ".join(on) if isinstance(on, list | tuple) else "at once" if on is every else on or every
        return self._planned(plan, recipe=recipe_after(self.recipe, repeat=repeat, repeat_until=until))

    def start_at(self, moment: Any) -> TemporalNetwork:
        """The same record, on which simulations begin at another moment.

        Random moments are spread evenly over one cycle of the record.

        Args:
            moment: A moment as for `window`; or "random", for each run to begin at one of its own.
        """
        drawn = isinstance(moment, str) and moment == "random"
        begin = math.nan if drawn else moment_in(self.unit, self.zero, "the moment to start at", moment)
        return self._planned(self.plan._replace(begin=begin), recipe=recipe_after(self.recipe, start_at=moment))

    def aggregate(self, weights: str = "total", *, by: Any = None) -> Network:
        """A plain `Network` of the pairs that ever meet. A contact of weight w counts w times its length.

        With `by="day"`, time 0 is the start of the first day.

        Args:
            weights: "total" is a pair's time in contact in the record, in `unit`; or name a unit, such as "hour".
                A model that has a unit converts these to its own, and so meets the whole record in each.
                "average" is the share of all time, nights and weekends included, so that one model is fair to both
                networks. With "none" there are no weights.
            by: A length, such as "day". The result is then temporal still: each day's contacts are spread evenly over
                that day.
        """
        if by is not None:
            return self._spread_evenly(by, weights)
        plain = Network(*(getattr(self, field.name) for field in dataclasses.fields(Network))).changed(recipe=None)
        if weights == "average":
            return plain.changed(recipe=recipe_after(self.recipe, timing="averaged"))
        if weights == "none":
            return plain.reweighted(None)
        try:
            length = 1.0 if weights == "total" else length_in(self.unit, "weights", checked_unit("weights", weights))
        except ValueError:
            units = " or a unit of time such as 'hour'" if self.unit else ", since these times have no unit"
            raise ValueError(f"weights is 'total', 'average', 'none'{units}; got {shown(weights)}") from None
        return plain.with_tie_weights(self._sum_by_tie(self.contacts.end - self.contacts.start) / length).changed(
            recipe=recipe_after(self.recipe, timing="summed") if length == 1 else None,
            weight_unit=self.unit if weights == "total" else checked_unit("weights", weights),
        )

    def in_unit(self, unit: str | None) -> Self:
        """Times that have no unit are given this one."""
        return self if self.unit or not unit else self.changed(_unit=unit)

    def _spread_evenly(self, by: Any, weights: str) -> TemporalNetwork:
        if weights not in ("total", "average", "none"):
            raise ValueError(f"with by=, weights is 'average' or 'none'; got {shown(weights)}")
        if not (length := length_in(self.unit, "by", by)):
            raise ValueError(f"by is a length of time above 0; got {shown(by)}")
        in_days = self.unit is not None and not length % self.day_length
        first = -self.day_began if in_days else -self.plan.lead
        n_pieces = ((self.contacts.end - self.contacts.start) / length + 1).sum()
        require_memory(150 * n_pieces, f"stretches of {length_text(length, self.unit)}", "choose longer ones")
        (tie, start, end, weight), stretch = cut_at(self.contacts, first, length)
        keys, group = np.unique(stretch * len(self.tie_edges) + tie, return_inverse=True)
        shares = np.bincount(group, (end - start) * (1 if weight is None else weight)) / length
        stretch, tie = np.divmod(keys, len(self.tie_edges))
        even = TimedContacts(tie, first + stretch * length, first + (stretch + 1) * length, shares)
        lead, daily = self.plan.lead, in_days and length == self.day_length and weights != "none"
        spread = self.start_at(0).with_contacts(
            even._replace(weight=None) if weights == "none" else even,
            (min(first, -lead), self.span - lead),
            _into_day=self.day_began if self.unit else None,
            recipe=recipe_after(self.recipe, timing="daily") if daily else None,
        )
        # Time 0 is now the start of a day, but a moment that was chosen stays that moment.
        earlier = (-first if self.plan.days else -first - lead) if self.plan.begin else 0
        return spread._planned(spread.plan._replace(begin=self.plan.begin + max(earlier, 0)))

    def with_contacts(self, contacts: TimedContacts, frame: tuple[float, float] | None = None, **fields: Any) -> Any:
        """With other contacts of its ties, on the present record's clock, as is the `frame`: when the record is on."""
        contacts, _ = tidied(contacts)
        first, last = frame or (-self.plan.lead, self.span - self.plan.lead)
        shift, into_day = float(contacts.start[0]), fields.pop("_into_day", self._into_day)
        network, tie = _only_ties(self, contacts.tie)
        return network.changed(
            contacts=contacts._replace(tie=tie).moved(-shift),
            origin=self._date_at(shift),
            _into_day=None if into_day is None else (into_day + shift) % self.day_length,
        )._planned(self.plan._replace(lead=shift - first, extent=last - first), **fields)

    def _planned(self, plan: Plan, **fields: Any) -> TemporalNetwork:
        """With the calendar that follows from `plan`, and the average weights that follow from that."""
        contacts, unit = self.contacts, self.unit
        span = max(plan.extent, plan.lead + float(contacts.end.max()))
        if plan.every is not None and plan.every < span * (1 - 1e-12):
            raise ValueError(
                f"the record lasts {length_text(span, unit)}, so it cannot start anew every "
                f"{length_text(plan.every, unit)}; choose a longer time, cut a window, or name the days to play it on"
            )
        if plan.days:
            calendar = weekly_calendar(contacts, plan, self.day_length, self.day_began)
        else:
            calendar = plain_calendar(contacts, plan)
        if plan.begin < 0 or plan.begin >= calendar.length or not calendar.length:
            raise ValueError(
                f"the contacts are played for {length_text(calendar.length, unit)}, so nothing can start at "
                f"{length_text(np.nan_to_num(plan.begin), unit)}; start within that time, or repeat the record first"
            )
        averaged = self.with_tie_weights(self._sum_by_tie(calendar.played(contacts)) / calendar.period)
        return averaged.changed(plan=plan, calendar=calendar, **fields)

    def _sum_by_tie(self, lengths: Floats) -> Floats:
        tie, _, _, weight = self.contacts
        return np.bincount(tie, lengths if weight is None else lengths * weight, len(self.tie_edges)).astype(float)

    @property
    def day_length(self) -> float:
        if self.unit is None:
            cure = InCode("give unit= when you make it", "use a file whose times have one")
            raise ValueError(Advice("this network's times have no unit, so it has no days; ", cure))
        return length_in(self.unit, "a day", "day")

    @cached_property
    def day_began(self) -> float:
        """So long before the first contact: at midnight if the record has a clock, else in its longest daily lull."""
        return quietest_time(self.contacts, self.day_length) if self._into_day is None else self._into_day

    def _date_at(self, record_time: float) -> datetime.datetime | None:
        if self.origin is None or self.unit is None:
            return None
        return later_by(self.origin, record_time * seconds_in(self.unit))

    @cached_property
    def zero(self) -> datetime.datetime | None:
        """The date and time of calendar time 0. Laid over weeks, a record moves back to the first weekday named."""
        if not self.plan.days or self.origin is None:
            return self._date_at(-self.plan.lead)
        back = (self.origin.weekday() - self.plan.days[0]) % 7 * (self.origin.year != NO_DATE.year)
        return self.origin - datetime.timedelta(days=back)

    def clock_text(self, time: float) -> str:
        """A calendar time as a clock shows it."""
        if self.zero is None or self.unit is None:
            return length_text(time, self.unit)
        if self.plan.repeats:  # Repeats keep their hours when the clocks change.
            return date_text(self.zero + datetime.timedelta(seconds=time * seconds_in(self.unit)))
        return date_text(later_by(self.zero, time * seconds_in(self.unit)))

    @cached_property
    def contact_knots(self) -> tuple[Ints, Ints, Floats, Floats]:
        """How each pair's contact adds up over one period of the calendar, scaled to end at the period's length.

        It gives the pair of each outgoing edge, where each pair's knots begin, and their times and amounts.
        """
        tie, start, end, weight = self.contacts
        pairs, period = np.arange(self.n_edges), self.calendar.period
        changes: list[Any] = [(pairs, np.full(self.n_edges, time), np.zeros(self.n_edges)) for time in (0.0, period)]
        for at, first, last in self.calendar.pieces:
            played = np.flatnonzero((start < last) & (end > first))
            rate = np.ones(len(played)) if weight is None else weight[played]
            for moments, sign in ((start, 1), (end, -1)):
                on_calendar = np.minimum(np.clip(moments[played], first, last) + at - first, period)
                changes.append((self.tie_edges[tie[played]], on_calendar, sign * rate))
        pair, times, rates = (np.concatenate(column) for column in zip(*changes, strict=True))
        order = by_tie(pair, times)
        pair, times, rates = pair[order], times[order], rates[order]
        begins = np.searchsorted(pair, np.arange(self.n_edges + 1))
        amounts = np.append(0, np.cumsum(np.maximum(np.cumsum(rates)[:-1], 0) * np.maximum(np.diff(times), 0)))
        amounts -= amounts[begins[pair]]
        return (
            self.both_ways(pairs),
            begins,
            times,
            amounts * (period / np.maximum(amounts[begins[1:] - 1], 1e-300))[pair],
        )

    @cached_property
    def _latest_ends(self) -> Floats:
        return np.maximum.accumulate(self.contacts.end)

    def active_edges(self, since: float, until: float) -> Ints:
        """The positions in `edges` of those in contact at some calendar time in [since, until)."""
        tie, start, end, _ = self.contacts
        found = [tie[:0]]
        for _, first, last in self.calendar.record_times(since, until):
            near = slice(np.searchsorted(self._latest_ends, first, "right"), np.searchsorted(start, last))
            found.append(tie[near][end[near] > first])
        return np.unique(self.tie_edges[np.concatenate(found)])

    def next_contact(self, since: float) -> float:
        """The first calendar time from `since` at which some pair is in contact; infinity if there is none."""
        for at, first, last in self.calendar.record_times(since, math.inf):
            contact = np.searchsorted(self._latest_ends, first, "right")
            if contact < self.n_contacts and (start := float(self.contacts.start[contact])) < last:
                return at + max(start - first, 0.0)
        return math.inf

    @cached_property
    def fingerprint(self) -> str:
        """A digest of the network, its contacts and its calendar: equal for equal networks, in any process."""
        digest = hashlib.sha256(repr((self._digest(), self.unit, *map(float, self.calendar[1:]))).encode())
        for array in (*self.contacts, self.calendar.pieces):
            digest.update(b"none" if array is None else np.ascontiguousarray(array).data)
        return digest.hexdigest()[:32]

    def summary(self) -> str:
        said = f"{counted(self.n_contacts, 'contact')} in {length_text(self.span, self.unit)}"
        said += "" if self.unit else " units of time"
        return f"{said}, repeated" if self.plan.repeats else said

    def __repr__(self) -> str:
        size = f"{self.n_nodes:,} nodes, {self.n_edges:,} edges"
        return f"<TemporalNetwork: {size}, {self.summary()}{', directed' if self.directed else ''}>"


def _only_ties(network: Any, tie: Ints) -> tuple[Any, Ints]:
    """The network without the ties that are not among these, and their new numbers."""
    used = np.bincount(tie, minlength=len(network.tie_edges)) > 0
    if used.all():
        return network, tie
    edges, edge_of = np.unique(network.tie_edges[used], return_inverse=True)
    source, target = network.edges[edges].T
    rows = _pairs.rows(source, target, network.n_nodes, directed=network.directed)
    ties = network.ties and _pairs.Ties(edge_of.astype(np.int32), *(column[used] for column in network.ties[1:]))
    return network.changed(outgoing=rows, ties=ties), (np.cumsum(used, dtype=np.int32) - 1)[tie]


def ties_of(network: Network, source: Ints, target: Ints, relations: Ints | None = None) -> Ints:
    """The tie of each of these pairs, all of which the network has."""
    ends = (source, target) if network.directed else (np.minimum(source, target), np.maximum(source, target))
    edge = np.searchsorted(_pairs.keys_of(*network.edges.T), _pairs.keys_of(*ends)).astype(np.int32)
    if network.ties is None or relations is None:
        return edge
    keys = _pairs.keys_of(network.ties.edge, network.ties.relation)
    order = np.argsort(keys).astype(np.int32)
    return order[np.searchsorted(keys[order], _pairs.keys_of(edge, relations))]


def with_times(
    network: Network,
    contacts: TimedContacts,
    unit: str | None = None,
    *,
    zero: datetime.datetime | None = None,
    is_local: bool = True,
    frame: tuple[float, float] | None = None,
) -> tuple[TemporalNetwork, int]:
    """The network with contacts on its ties, in any order, each with end > start; and how many of them overlapped.

    `zero` is the date of their time 0, and `is_local` whether its midnight is that of the place. The `frame` is
    when the record begins and ends, if it is not with its first and last contact.
    """
    contacts, overlaps = tidied(contacts)
    shift, (network, tie) = float(contacts.start[0]), _only_ties(network, contacts.tie)
    contacts = contacts._replace(tie=tie).moved(-shift)
    plan = Plan() if frame is None else Plan(shift - frame[0], float(frame[1] - frame[0]))
    origin = later_by(zero, shift * seconds_in(unit)) if zero and unit else None
    into_day = None
    if origin and is_local:
        into_day = length_in(unit, "a day", origin - origin.replace(hour=0, minute=0, second=0, microsecond=0))
    plain = (getattr(network, field.name) for field in dataclasses.fields(Network))
    timed = TemporalNetwork(*plain, contacts, plain_calendar(contacts, plan), plan, unit, origin, into_day)  # type: ignore[call-arg]
    return timed._planned(plan), overlaps
