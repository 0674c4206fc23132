"""Temporal networks, against a table that holds every pair's weight in every hour."""

import datetime
import math
import pickle

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

import epicore as ec
from epicore.network import TimedContacts, ties_of, with_times

THURSDAY = datetime.datetime(2009, 10, 1)


def timed(rows, unit="hour", directed=False, **options):
    """Rows of source, target, start, end and perhaps weight."""
    source, target, start, end, *weight = map(np.array, zip(*rows, strict=True))
    plain = ec.Network.from_edges(np.column_stack([source, target]), nodes=5, directed=directed)
    contacts = TimedContacts(
        ties_of(plain, source, target), start * 1.0, end * 1.0, weight[0] * 1.0 if weight else None
    )
    return with_times(plain, contacts, unit, **options)[0]


def hourly(network, hours):
    """As the contacts and the calendar are defined."""
    table, (tie, start, end, weight), calendar = np.zeros((hours, 5, 5)), network.contacts, network.calendar
    for hour in range(int(min(hours, calendar.length))):
        for at, first, last in calendar.pieces:
            if first <= (time := hour % calendar.period + 0.5 - at + first) < last:
                for contact in np.flatnonzero((start <= time) & (time < end)):
                    i, j = network.edges[network.tie_edges[tie[contact]]]
                    table[hour, i, j] += 1 if weight is None else weight[contact]
    return table


def from_rows(rows, hours, directed=False):
    table, zero = np.zeros((hours, 5, 5)), min(row[2] for row in rows)
    for i, j, start, end, weight in rows:
        cells = table[start - zero : end - zero, *((i, j) if directed else sorted((i, j)))]
        np.maximum(cells, weight, out=cells)
    return table


PAIRS = st.sampled_from([(0, 1), (1, 0), (1, 2), (3, 2)])
ROW = st.builds(lambda pair, t, d, w: (*pair, t, t + d, w), PAIRS, *(st.integers(1, most) for most in (60, 30, 3)))
RECORDS = st.lists(ROW, min_size=1, max_size=12)
seeded = settings(max_examples=60, derandomize=True, deadline=None)
SCHOOL = [(0, 1, 9, 11), (1, 2, 15, 16), (0, 1, 33, 34), (2, 3, 34, 38)]


@seeded
@given(RECORDS, st.booleans(), st.booleans())
def test_the_heaviest_row_holds_and_weights_are_time_averages(rows, directed, weighted):
    rows = [(*row[:4], row[4] if weighted else 1) for row in rows]
    network = timed([row[: 4 + weighted] for row in rows], directed=directed)
    expected = from_rows(rows, int(network.span), directed)
    assert np.array_equal(hourly(network, len(expected)), expected)
    assert network.weights == pytest.approx(expected.mean(axis=0)[*network.edges.T])
    assert network.aggregate("day").weights == pytest.approx(expected.sum(axis=0)[*network.edges.T] / 24)
    assert network.n_contacts == np.count_nonzero((np.diff(expected, axis=0, prepend=0) != 0) & (expected > 0))
    assert network.contacts.start[0] == 0
    assert (np.diff(network.contacts.start) >= 0).all()


@seeded
@given(RECORDS, st.integers(0, 50), st.integers(1, 60), st.integers(0, 9))
def test_a_window_is_a_slice_and_repeats_as_one(rows, first, length, rest):
    expected = from_rows(rows, 200)[first : first + length]
    if not expected.any():
        with pytest.raises(ValueError, match="no contact lies between"):
            timed(rows).window(first, first + length)
        return
    cut = timed(rows).window(first, f"{first + length} hours")
    assert np.array_equal(hourly(cut, length), expected)
    assert cut.n_edges == np.count_nonzero(expected.sum(axis=0))
    again = cut.repeat(every=length + rest)
    expected = np.tile(np.pad(expected, [(0, rest), (0, 0), (0, 0)]), (3, 1, 1))
    assert np.array_equal(hourly(again, len(expected)), expected)
    assert again.weights == pytest.approx(expected.mean(axis=0)[*again.edges.T])
    for since in range(0, len(expected) - 3, 7):
        assert np.array_equal(
            again.edges[again.active_edges(since, since + 3)], np.argwhere(expected[since:][:3].any(0))
        )
        if len(busy := np.flatnonzero(expected[since:].any(axis=(1, 2)))):
            assert again.next_contact(since) == since + busy[0]


@seeded
@given(RECORDS, st.sampled_from([("weekdays", [0, 1, 2, 3, 4]), ("Fri-Sun, Tue", [0, 1, 2, 4]), (["wed"], [0])]))
def test_recorded_days_take_turns_on_the_days_named(rows, days):
    network, first = timed(rows, zero=THURSDAY).repeat(on=days[0]), min(row[2] for row in rows) % 24
    recorded = np.roll(from_rows(rows, 120), first, axis=0).reshape(5, 24, 5, 5)
    recorded = recorded[recorded.any(axis=(1, 2, 3))]
    weeks = np.zeros((7 * len(recorded), 24, 5, 5))
    for turn, day in enumerate(day for day in range(len(weeks)) if day % 7 in days[1]):
        weeks[day] = recorded[turn % len(recorded)]
    expected = np.roll(weeks.reshape(-1, 5, 5), -first, axis=0)
    assert np.array_equal(hourly(network, len(expected)), expected)
    assert network.weights == pytest.approx(expected.mean(axis=0)[*network.edges.T])


@pytest.mark.parametrize("zero", [None, THURSDAY])
def test_school_days_become_weeks_with_or_without_a_clock(zero):
    record = timed(SCHOOL, zero=zero)
    weeks = record.repeat(on="weekdays", until="8 weeks")
    assert weeks.contacts is record.contacts
    assert weeks.calendar[1:] == (14 * 24, 8 * 7 * 24, 0)
    per_day = hourly(weeks, 14 * 24).reshape(14, -1).sum(axis=1)
    assert per_day.tolist() == [3, 5, 3, 5, 3, 0, 0, 5, 3, 5, 3, 5, 0, 0]
    assert weeks.clock_text(25) == ("Tue 29 Sep 2009, 10:00" if zero else "25 hours")
    assert weeks.next_contact(8 * 7 * 24) == math.inf


def test_by_day_spreads_each_day_evenly_before_or_after_repeating():
    record = timed(SCHOOL, zero=THURSDAY)
    daily = record.aggregate(by="day")
    expected = np.roll(from_rows([(*row, 1) for row in SCHOOL], 48), 9, axis=0).reshape(2, 24, 5, 5).mean(axis=1)
    assert hourly(daily, 48) == pytest.approx(np.repeat(expected, 24, axis=0))
    assert np.array_equal(hourly(record.aggregate("none", by="day"), 48), np.repeat(expected > 0, 24, axis=0))
    weeks = record.repeat(on="weekdays")
    assert weeks.aggregate(by="day").fingerprint == daily.repeat(on="weekdays").fingerprint
    assert weeks.aggregate(by="day").weights == pytest.approx(weeks.weights)


def test_aggregates_are_plain_networks():
    record = timed(SCHOOL)
    assert {type(record.aggregate(kind)) for kind in ("total", "average", "none", "minute")} == {ec.Network}
    assert record.aggregate().weights.tolist() == [3, 1, 4]
    assert record.aggregate("average").weights == pytest.approx(np.array([3, 1, 4]) / 29)
    assert record.aggregate("none").outgoing.weights is None


def test_moments_may_be_dates():
    record = timed(SCHOOL, zero=THURSDAY)
    assert record.window("2009-10-02", "2009-10-03").fingerprint == record.window(15, 39).fingerprint
    assert record.start_at("15:30").calendar.begin == 6.5
    assert record.start_at(datetime.timedelta(hours=2)).calendar.begin == 2
    assert math.isnan(record.start_at("random").repeat().calendar.begin)


def test_copies_keep_the_times_and_the_fingerprint_tells_them_apart():
    record = timed(SCHOOL)
    others = [record.repeat(), record.start_at(1), record.start_at("random"), record.aggregate("average")]
    others += [timed(SCHOOL, "minute"), timed([(0, 1, 9, 10), *SCHOOL[1:], (0, 1, 20, 21)])]
    assert len({network.fingerprint for network in (record, *others)}) == 7
    for copy in (pickle.loads(pickle.dumps(others[2])), others[2].with_attributes({"age": range(5)})):
        assert type(copy) is ec.TemporalNetwork
        assert copy.fingerprint == others[2].fingerprint
        assert not copy.contacts.start.flags.writeable


def test_weights_are_those_while_a_contact_lasts():
    record = timed([(0, 1, 0, 1, 1), (0, 1, 1, 4, 5), (1, 2, 2, 4, 1)])
    assert record.with_weights("none").to_pandas().values.tolist() == [[0, 1, 0, 4], [1, 2, 2, 4]]
    assert record.with_weights("identical", mean=2).weights.tolist() == [2, 1]
    assert record.with_weights("rescaled", mean=6).contacts.weight == pytest.approx([2, 10, 2])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda net: net.repeat(every="day"), "lasts 29 hours, so it cannot start anew every 1 day"),
        (lambda net: net.repeat(on="schooldays"), "on is 'weekdays'"),
        (lambda net: net.repeat(on="weekdays", every="week"), "on= or every="),
        (lambda net: net.start_at("2 days"), "repeat the record first"),
        (lambda net: net.window("2009-10-01"), "no dates"),
        (lambda net: net.window(-1), "0 or more"),
        (lambda net: net.aggregate("sum"), "'total', 'average', 'none'"),
        (lambda net: timed(SCHOOL, None).aggregate(by="day"), "no unit"),
        (lambda net: timed(SCHOOL, None).repeat(on="weekdays"), "no unit"),
        (lambda net: net.with_weights("relations"), "cannot be divided"),
        (lambda net: ec.Network.from_layers({"a": net}), "has times"),
        (lambda net: ec.TemporalNetwork.from_edges([(0, 1)]), "needs times"),
    ],
)
def test_refusals_name_the_cause(call, message):
    with pytest.raises(ValueError, match=message):
        call(timed(SCHOOL))
