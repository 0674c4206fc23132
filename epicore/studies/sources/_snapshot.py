"""A snapshot of an outbreak as tables over a grid of times.

Only the infected take part: each neighbour that escaped is a factor on them. A node infected at time τ gives age a to
cell τ + a, and what it causes in cell g appears at time g + 1. In continuous time, and where steps are too many, a cell
is centred on the time at which its infections appear.

A case brings its exact exposure to each cell, however wide. So on a snapshot long after the outbreak, each cell holds
one generation, which leaves the final set of cases as likely as it is (Ludwig 1975).
"""

import math
from typing import NamedTuple

import numpy as np

from epicore._base import Advice, Floats, InCode, Ints, generator, require_memory
from epicore.experiment import Experiment
from epicore.model import Model
from epicore.network import TemporalNetwork
from epicore.studies.cases import Leaving

_COURSES = 8192
_MOST_MOVES = 1000
MOST_CELLS = 2000
_GOLDEN = (math.sqrt(5) - 1) / 2


class TooMuchWork(ValueError):
    def __init__(self, n: int, is_range: bool = False) -> None:
        known = "give one known step, " if is_range else ""
        cause = (
            f"weighing each of these {n:,} suspects would take more than a few minutes; {known}take an earlier snapshot"
        )
        super().__init__(Advice(cause, InCode(", or rank them with method='jordan'")))


class Courses(NamedTuple):
    levels: Ints  # (course, age): which of the `strengths` a case has.
    chances: Floats


class Snapshot(NamedTuple):
    """Pairs are in rows by their first node, and each is there both ways."""

    indptr: Ints
    others: Ints
    reverse: Ints
    hazards: Floats  # (pair, cell): per unit of time, at strength 1.
    outward: Floats  # (node, cell): the sum of the hazards to all that escaped.
    strengths: Floats  # Each summed over the time of one cell.
    first: Courses
    later: Courses


def exposures(experiment: Experiment, links: Leaving, borders: Floats) -> Floats:
    """(link, cell): its weight, summed over the time between two `borders`."""
    network = experiment.network
    if not isinstance(network, TemporalNetwork):
        return links.weight[:, None] * np.diff(borders)
    calendar, scale = network.calendar, experiment.time_scale
    ties, rows = np.unique(links.tie, return_inverse=True)
    contacts = network.contacts.only(np.isin(network.contacts.tie, ties))
    row, weight = np.searchsorted(ties, contacts.tie), 1.0 if contacts.weight is None else contacts.weight
    cycles, phases = np.divmod(np.minimum(calendar.begin + borders * scale, calendar.length), calendar.period)
    cuts = np.unique([0, *phases, calendar.period])
    within = np.zeros((len(ties), len(cuts)))  # Between each cut of one cycle and the cut before.
    for at, first, last in calendar.pieces:
        start, end = (np.minimum(np.clip(t, first, last) + (at - first), calendar.period) for t in contacts[1:3])
        cut, going = np.searchsorted(cuts, start, "right"), np.flatnonzero(start < end)
        while len(going):  # A contact is split at each cut that it crosses.
            until = np.minimum(end[going], cuts[cut[going]])
            share = (until - start[going]) * np.broadcast_to(weight, start.shape)[going]
            np.add.at(within, (row[going], cut[going]), share)
            start[going], cut[going] = until, cut[going] + 1
            going = going[until < end[going]]
    so_far = within.cumsum(axis=1)
    at_borders = so_far[:, np.searchsorted(cuts, phases)]
    return (so_far[:, -1:] * np.diff(cycles) - at_borders[:, :-1] + at_borders[:, 1:])[rows] / scale


class _Stays(NamedTuple):
    """Each is (stay, course): the ages between which a case is in each state in turn, and the strength of that."""

    starts: Floats
    ends: Floats
    strengths: Floats

    def exposures(self, borders: Floats) -> Floats:
        """(course, cell): its strength, summed over the ages between two `borders`."""
        found = np.zeros((_COURSES, len(borders) - 1))
        for start, end, strength in zip(*(each[self.strengths.any(axis=1), :, None] for each in self), strict=True):
            found += strength * np.diff(np.clip(borders, start, end))
        return found.astype(np.float32)  # Which makes those equal that differ by rounding.


def _draw_stays(model: Model, shares: dict[str, float], last_age: float, rng: np.random.Generator) -> _Stays:
    """For cases that begin in these states. The draws are stratified, and their lengths right to about 0.1%."""
    own, continuous = model.compartments, model.clock.continuous
    strength = np.array([model.table.first_infection.by.get(state, 0.0) for state in own.looks])
    lengths = np.geomspace(1e-9 * min(last_age, 1), last_age, 2**14)
    lengths = lengths if continuous else np.unique(np.append(0, np.ceil(lengths)))
    waits = [move for move in model.table.moves if move.after]
    survivals = [(move.after.survival if continuous else move.after.survival_in_steps)(lengths) for move in waits]

    def spread(count: int) -> Floats:
        return (rng.permutation(count) + rng.random(count)) / count

    def branch(shares: dict[str, float], count: int) -> Ints:
        limits = np.cumsum(list(shares.values()))
        return np.array(list(map(own.code, shares)))[np.searchsorted(limits / limits[-1], spread(count))]

    states, since = branch(shares, _COURSES), np.zeros(_COURSES)
    stays: list[tuple[Floats, ...]] = []
    while (going := since < last_age).any():
        if len(stays) == _MOST_MOVES:
            raise ValueError(f"a case moves on more than {_MOST_MOVES:,} times before the snapshot; lengthen its stays")
        wait, following = np.full(_COURSES, np.inf), states.copy()
        for move, lasts in zip(waits, survivals, strict=True):
            here = np.flatnonzero(going & (states == own.code(move.source)))
            drawn = np.append(lengths, np.inf)[np.searchsorted(-lasts, -spread(len(here)))]
            drawn *= 1 + 1e-12 * rng.random(len(here))  # Breaks ties.
            wins = drawn < wait[here]
            wait[here[wins]], following[here[wins]] = drawn[wins], branch(dict(move.targets), len(here))[wins]
        until = np.minimum(since + (wait if continuous else wait.round()), last_age)
        stays.append((since, until, strength[states]))
        states, since = following, until
    return _Stays(*map(np.array, zip(*stays, strict=True)))


def _representatives(exposures: Floats, outward: Floats, most: int) -> tuple[Floats, Floats]:
    """At most so many distinct rows of `exposures`, with their chances.

    If there are more, one stands for each band of total exposure. Bands are narrow among the mild courses that let
    the neighbours escape, which are rare but explain the most. Onsets are spread evenly over the bands.
    """
    # No exposure is negative, so rows sort as their bytes do, which is many times quicker.
    as_bytes = exposures.astype(">f4").view(np.dtype((np.void, 4 * exposures.shape[1])))
    _, firsts, counts = np.unique(as_bytes, return_index=True, return_counts=True)
    if len(firsts) <= most:
        return exposures[firsts], counts / counts.sum()
    total, onset = exposures.sum(axis=1, dtype=np.float64), (exposures > 0).argmax(axis=1)
    order = np.argsort(total, kind="stable")
    escapes = np.exp(-np.outer(np.quantile(outward, np.linspace(0, 1, 9)), total[order] - total.min()))
    mass = np.cumsum(1 + (escapes / escapes.mean(axis=1, keepdims=True)).mean(axis=0))
    bands = [band for band in np.split(order, np.searchsorted(mass, np.arange(1, most) * mass[-1] / most)) if len(band)]
    chosen = []
    for number, band in enumerate(bands):
        wanted = (total, total[band].mean()), (onset, np.quantile(onset[band], (0.5 + number * _GOLDEN) % 1))
        gaps = sum(abs(values[band] - target) / (values[band].std() or 1) for values, target in wanted)
        chosen.append(band[np.argmin(gaps)])
    distinct, places = np.unique(exposures[chosen], axis=0, return_inverse=True)
    return distinct, np.bincount(places, list(map(len, bands))) / len(exposures)


def _grid(
    experiment: Experiment, stays: _Stays, rates: Floats, depth: int, time: float, fineness: int
) -> tuple[float, int]:
    """The time to follow and the cells that it needs, for chains of `depth` cases with these `rates` of contact.

    A cell must be short beside the wait for such a contact, but only for as long as the outbreak can still be going on.
    """
    total = stays.exposures(np.array([0, time]))[:, 0].astype(np.float64)
    if isinstance(experiment.network, TemporalNetwork):  # Generations must keep their times, so the rest is cut off.
        ends = np.where(stays.strengths > 0, stays.ends, 0).max(axis=0)
        over = depth * ends.mean() + 3 * math.sqrt(depth) * ends.std() + ends.max()
        time = min(time, max(np.ceil(min(over, experiment.last_contact)), 1))
        events = time * (rates.mean() * stays.strengths.max() + 1 / (total.mean() or math.inf))
    else:
        # Minus the log of the chance of sparing them all: the hazard in a course that is as short as that demands.
        rates = np.quantile(rates, np.linspace(0.05, 0.95, 10))
        hazards = rates * total.min() - np.log(np.exp(-np.outer(rates, total - total.min())).mean(axis=1))
        events = min(time * rates.mean() * stays.strengths.max(), depth * hazards.mean())
    if experiment.model.clock.continuous:
        return time, math.ceil(fineness * max(16, depth, events))
    return time, math.ceil(min(fineness * max(24, depth, events), time))


def snapshot_of(
    experiment: Experiment, links: Leaving, reach: Floats, time: float, fineness: int, most_courses: int
) -> Snapshot:
    """`reach` is each node's most links to another. The cells are `fineness` times as many as are needed at least."""
    model, own, rng = experiment.model, experiment.model.compartments, generator(experiment.seed, "sampling", 1)
    n, inside, skipped = len(reach), links.target >= 0, model.same_step_recovery
    first = _draw_stays(model, {own.first_case: 1.0}, time, rng)
    later = _draw_stays(model, dict(model.table.first_infection.targets), time + skipped, rng)
    to_escaped = links.rates(n, ~inside)
    rates = links.rates(n) if isinstance(experiment.network, TemporalNetwork) else to_escaped
    time, cells = _grid(experiment, later, rates, 3 * int(reach[np.isfinite(reach)].max()), time, fineness)
    if cells > MOST_CELLS:
        raise TooMuchWork(n)
    require_memory(8 * (len(links.source) + 64 * inside.sum()) * cells, "this snapshot", "use method='jordan'")
    lag = 0 if model.clock.continuous else 0.5  # In steps, an infection appears this long after the middle of its step.
    borders = np.append(0, np.arange(1.5, cells + 1) * ((time + lag) / (cells + 0.5)) - lag)
    tables = first.exposures(borders), later.exposures(borders + skipped)
    rows, chances = zip(*(_representatives(each, to_escaped, most_courses) for each in tables), strict=True)
    strengths, levels = np.unique(np.concatenate(rows), return_inverse=True)
    courses = map(Courses, np.split(levels.reshape(-1, cells).astype(np.int32), [len(rows[0])]), chances)

    hazards = links.hazard[:, None] * exposures(experiment, links, borders) / np.diff(borders)
    keys = links.source[inside] * n + links.target[inside]
    pairs = np.unique(np.concatenate([keys, links.target[inside] * n + links.source[inside]]))
    between, outward = np.zeros((len(pairs), cells)), np.zeros((n, cells))
    np.add.at(between, np.searchsorted(pairs, keys), hazards[inside])
    np.add.at(outward, links.source[~inside], hazards[~inside])
    indptr, reverse = np.searchsorted(pairs, np.arange(n + 1) * n), np.searchsorted(pairs, pairs % n * n + pairs // n)
    return Snapshot(indptr, pairs % n, reverse, between, outward, strengths.astype(np.float64), *courses)
