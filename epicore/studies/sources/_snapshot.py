"""A snapshot of an outbreak as tables over a grid of times.

Only the infected take part: each neighbour that escaped is a factor on them. A node infected at time τ gives age a to
cell τ + a, and what it causes in cell g appears at time g + 1. In continuous time, and where steps are too many, a cell
is centred on the time at which its infections appear.
"""

import math
from typing import NamedTuple

import numpy as np

from epicore._base import Floats, Ints, generator
from epicore.experiment import Experiment
from epicore.model import Model, node_factors, unit_hazard
from epicore.network import TemporalNetwork

_COURSES = 8192
_MOST_MOVES = 1000


class Leaving(NamedTuple):
    """Every tie that leaves an infected node for one that could be infected."""

    source: Ints  # Places among the infected;
    target: Ints  # −1 for a node that escaped.
    tie: Ints
    hazard: Floats  # Per unit of its weight.
    weight: Floats


class Courses(NamedTuple):
    levels: Ints  # (course, age): which of the strengths a case has.
    chances: Floats


class Snapshot(NamedTuple):
    """Pairs are in rows by their first node, and each is there both ways."""

    indptr: Ints
    others: Ints
    reverse: Ints
    hazards: Floats  # (pair, cell), at strength 1.
    outward: Floats  # (node, cell): the sum of the hazards to all that escaped.
    strengths: Floats
    first: Courses
    later: Courses


def links_of(experiment: Experiment, infected: Ints) -> Leaving:
    network, model = experiment.network, experiment.model
    ends, ties, weights = network.edges[network.tie_edges], np.arange(len(network.tie_edges)), network.tie_weights()
    if network.outgoing.weights is None:  # A pair then counts once, in however many relations it is.
        weights = weights / np.bincount(network.tie_edges)[network.tie_edges]
    if not network.directed:
        ends, ties = np.concatenate([ends, ends[:, ::-1]]), np.tile(ties, 2)
    place, susceptibility = np.full(network.n_nodes, -1), node_factors(network, model, "susceptibility")
    place[infected], susceptibility[experiment.start.vaccinated] = np.arange(len(infected)), 0
    factors = node_factors(network, model, "infectiousness")[ends[:, 0]] * susceptibility[ends[:, 1]]
    hazards = np.minimum(unit_hazard(model.transmission, model.clock.continuous), 1e30) * factors
    kept = (place[ends[:, 0]] >= 0) & (hazards * weights[ties] > 0)
    return Leaving(place[ends[kept, 0]], place[ends[kept, 1]], ties[kept], hazards[kept], weights[ties[kept]])


def exposures(experiment: Experiment, links: Leaving, borders: Floats) -> Floats:
    """(link, cell): its weight, summed over the time between two `borders`."""
    network = experiment.network
    if not isinstance(network, TemporalNetwork):
        return links.weight[:, None] * np.diff(borders)
    calendar, scale = network.calendar, experiment.time_scale
    ties, rows = np.unique(links.tie, return_inverse=True)
    contacts = network.contacts.only(np.isin(network.contacts.tie, ties))
    row, weight = np.searchsorted(ties, contacts.tie), 1.0 if contacts.weight is None else contacts.weight
    borders = np.minimum(calendar.begin + borders * scale, calendar.length)
    found = np.zeros((len(ties), len(borders) + 1))
    for turn in range(int(borders[0] // calendar.period), int(borders[-1] // calendar.period) + 1):
        for at, first, last in calendar.pieces:
            shift = turn * calendar.period + at - first
            start, end = (np.clip(np.clip(t, first, last) + shift, borders[0], borders[-1]) for t in contacts[1:3])
            cell, going = np.searchsorted(borders, start, "right") - 1, np.flatnonzero(start < end)
            while len(going):  # A contact is cut at each border that it crosses.
                until = np.minimum(end[going], borders[cell[going] + 1])
                share = (until - start[going]) * np.broadcast_to(weight, start.shape)[going]
                np.add.at(found, (row[going], cell[going]), share)
                start[going], cell[going] = until, cell[going] + 1
                going = going[until < end[going]]
    return found[rows, : len(borders) - 1] / scale


def _strengths_by_age(model: Model, shares: dict[str, float], ages: Floats, rng: np.random.Generator) -> Floats:
    """(course, age), for cases that begin in these states. The draws are stratified."""
    own, continuous = model.compartments, model.clock.continuous
    strength = np.array([model.table.first_infection.by.get(state, 0.0) for state in own.looks])
    lengths = np.linspace(0, ages[-1] + 1e-9, 4097) if continuous else np.arange(math.ceil(ages[-1]) + 2.0)

    def spread(count: int) -> Floats:
        return (rng.permutation(count) + rng.random(count)) / count

    def branch(shares: dict[str, float], count: int) -> Ints:
        limits = np.cumsum(list(shares.values()))
        return np.array(list(map(own.code, shares)))[np.searchsorted(limits / limits[-1], spread(count))]

    states, since, found = branch(shares, _COURSES), np.zeros(_COURSES), np.zeros((_COURSES, len(ages)))
    for _ in range(_MOST_MOVES):
        going = since <= ages[-1]
        if not going.any():
            return found
        found = np.where(since[:, None] <= ages, strength[states][:, None], found)
        wait, following = np.full(_COURSES, np.inf), states.copy()
        for move in (move for move in model.table.moves if move.after):
            here = np.flatnonzero(going & (states == own.code(move.source)))
            lasts = move.after.survival(lengths) if continuous else move.after.survival_in_steps(lengths)
            drawn = np.append(lengths, np.inf)[np.searchsorted(-lasts, -spread(len(here)))] + 1e-9 * rng.random(
                len(here)
            )
            wins = drawn < wait[here]
            wait[here[wins]], following[here[wins]] = drawn[wins], branch(dict(move.targets), len(here))[wins]
        states, since = following, since + wait
    raise ValueError(f"a case moves on more than {_MOST_MOVES:,} times before the snapshot; lengthen its stays")


def _courses(levels: Ints, most: int, rng: np.random.Generator) -> Courses:
    distinct, counts = np.unique(levels, axis=0, return_counts=True)
    if len(distinct) > most:  # They are in order, so an even spread of them is a fair sample.
        rows = np.searchsorted(np.cumsum(counts), (np.arange(most) + rng.random()) / most * len(levels))
        rows, counts = np.unique(rows, return_counts=True)
        distinct = distinct[rows]
    return Courses(np.ascontiguousarray(distinct, np.uint8), counts / counts.sum())


def snapshot_of(
    experiment: Experiment, links: Leaving, n: int, time: float, most_cells: int, most_courses: int
) -> Snapshot:
    model, own, rng = experiment.model, experiment.model.compartments, generator(experiment.seed, "sampling", 1)
    in_steps = not model.clock.continuous and time <= most_cells
    cells = int(time) if in_steps else most_cells
    width = 1.0 if in_steps else time / (cells + 0.5)
    borders = np.arange(cells + 1.0) if in_steps else np.append(0, np.arange(1.5, cells + 1)) * width
    ages, stretch = (borders[:-1] + borders[1:]) / 2, np.diff(borders) / width
    first = _strengths_by_age(model, {own.first_case: 1.0}, ages, rng) * stretch
    later = (
        _strengths_by_age(model, dict(model.table.first_infection.targets), ages + model.same_step_recovery, rng)
        * stretch
    )
    strengths, levels = np.unique(np.stack([first, later]).round(12), return_inverse=True)
    levels = levels.reshape(2, *first.shape).astype(np.uint8)

    hazards, inside = links.hazard[:, None] * exposures(experiment, links, borders) / stretch, links.target >= 0
    keys = links.source[inside] * n + links.target[inside]
    pairs = np.unique(np.concatenate([keys, links.target[inside] * n + links.source[inside]]))
    between, outward = np.zeros((len(pairs), cells)), np.zeros((n, cells))
    np.add.at(between, np.searchsorted(pairs, keys), hazards[inside])
    np.add.at(outward, links.source[~inside], hazards[~inside])
    indptr, reverse = np.searchsorted(pairs, np.arange(n + 1) * n), np.searchsorted(pairs, pairs % n * n + pairs // n)
    first_courses, later_courses = (_courses(each, most_courses, rng) for each in levels)
    return Snapshot(indptr, pairs % n, reverse, between, outward, strengths, first_courses, later_courses)
