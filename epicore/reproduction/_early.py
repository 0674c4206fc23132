"""`EarlyGrowth`: the factor by which generations really grow, where loops or the timing of contacts matter.

It is measured on simulated first generations, with a fixed seed, on a ladder of transmissions, and is straight between
the rungs. So it is the same every time, and a reproduction number leads back to its transmission exactly.
"""

import copy
import itertools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from epicore._base import Floats, generator, stop_if_cancelled
from epicore.model import CaseCourse, Shares, unit_hazard
from epicore.network import TemporalNetwork
from ._early_kernel import DrawnCourses, Meetings, Routes, tally_generations
from ._generations import Generations

_COURSES = 2000  # Drawn for each kind of case.
_MOST_STAYS = 1000  # In one course.
_CASES = 60_000  # Simulated at each transmission, or fewer where they would try more than so many edges.
_EDGES_TRIED = 800_000
_DEEPEST = 12
_EARLY_SHARE, _EARLY_CASES = 0.04, 100  # An outbreak is early until it has reached either.
_PROPORTIONAL_BELOW = 0.4  # A smaller factor goes with the hazard, and is too rare an event to measure.
_CERTAIN = 32.0  # A hazard in a step that stands for a transmission of 1.
_NEGLIGIBLE_CUT, MOST_CUT = 0.02, 0.1


class Rung(NamedTuple):
    hazard: float  # Along an edge of weight 1.
    factor: float
    cut: float  # The share of a case's transmitting time that comes after the last contact, in the first generation.


class EarlyGrowth:
    def __init__(self, generations: Generations, *, averaged: bool = False, most_cases: float = math.inf) -> None:
        """With `averaged`, timed contacts are spread evenly over time, as theories have them."""
        self._generations, network, experiment = generations, generations.network, generations.experiment
        self._in_steps, self._measured = not generations.course.continuous, dict[float, Rung]()
        self._routes = [(pull, state) for pull in generations.pulls for state in pull.by]
        rng = generator(0, "sampling")
        self._spells = self._drawn_spells(rng)
        at_risk = np.flatnonzero(np.any([*generations.present.values()], axis=0))
        affordable = min(_EDGES_TRIED / max(network.degrees.mean(), 1), most_cases)
        self._cases = int(np.clip(affordable, _CASES / 10, _CASES))
        self._seeds = rng.choice(at_risk, self._cases) if len(at_risk) else at_risk
        self._begins, self._last_contact = np.zeros(len(self._seeds)), experiment.last_contact
        self._meetings = Meetings(np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros(0), np.zeros(0), 1.0)
        if isinstance(network, TemporalNetwork) and not averaged:
            pair, first, times, amounts = network.contact_knots
            scale, calendar = experiment.time_scale, network.calendar
            self._meetings = Meetings(pair, first, times / scale, amounts / scale, calendar.period / scale)
            drawn = rng.random(len(self._seeds)) * calendar.period if calendar.length == math.inf else 0.0
            self._begins += (drawn if math.isnan(calendar.begin) else calendar.begin) / scale
        self._highest = _CERTAIN if self._in_steps else generations.most

    def at(self, transmission: float) -> Rung:
        hazard = min(float(unit_hazard(transmission, not self._in_steps)), self._highest)
        low, high = self._rungs_around(lambda rung: rung.hazard >= hazard)
        factor = float(np.interp(hazard, [low.hazard, high.hazard], [low.factor, high.factor]))
        return Rung(hazard, factor, max(low.cut, high.cut))

    def where(self, factor: float) -> tuple[float, Rung]:
        """The transmission that gives this factor, or else the highest; and what is measured there."""
        low, high = self._rungs_around(lambda rung: rung.factor >= factor)
        hazard = float(np.interp(factor, [low.factor, high.factor], [low.hazard, high.hazard]))
        return self._transmission(hazard), Rung(hazard, min(factor, high.factor), max(low.cut, high.cut))

    def _transmission(self, hazard: float) -> float:
        return -math.expm1(-hazard) if self._in_steps else hazard

    def _rungs_around(self, is_above: Callable[[Rung], bool]) -> tuple[Rung, Rung]:
        """It always walks from the same rung, and lets none undercut the one before, so the factor never falls."""
        rung = self._measured_at(min(self._generations.guess(2), self._highest))
        upward = not is_above(rung)
        for count in itertools.count():
            if upward and rung.hazard == self._highest:
                break
            if not upward and (rung.factor < _PROPORTIONAL_BELOW or count > 100):
                return Rung(0.0, 0.0, rung.cut), rung
            stride = 2.0 ** max(0.5, (count - 8) / 2)  # Far above the threshold, little changes.
            other = self._measured_at(min(rung.hazard * stride, self._highest) if upward else rung.hazard / 2**0.5)
            other = other._replace(factor=(max if upward else min)(rung.factor, other.factor))
            if is_above(other) == upward:
                return (rung, other) if upward else (other, rung)
            rung = other
        return rung, rung

    def _measured_at(self, hazard: float) -> Rung:
        if hazard not in self._measured:
            routes, kinds = self._routes_at(hazard), range(len(self._generations.kinds))
            self._measured[hazard] = Rung(
                hazard, *max((self._growth(routes, kind) for kind in kinds), default=(0.0, 0.0))
            )
        return self._measured[hazard]

    def _growth(self, routes: Routes, kind: int) -> tuple[float, float]:
        """Over the later half of the generations that are early, by when the first case is forgotten."""
        room, depth = _EARLY_SHARE * self._generations.network.n_nodes, 2
        for _ in range(2):
            cases = self._tallies(routes, kind, depth, self._cases // 25)[0]
            factor = cases[-1] / max(cases[-2], 1)
            so_far = np.append(cases[:-1], cases[-1] * factor ** np.arange(_DEEPEST - depth + 1)).cumsum() / max(
                cases[0], 1
            )
            depth = max(int((so_far <= min(room, _EARLY_CASES)).sum()) - 1, 3 if so_far[3] <= room else 2)
        cases, crowding, transmitting, cut = self._tallies(routes, kind, depth, self._cases)
        cut = cut / np.maximum(transmitting, 1e-300)
        # Generations that are too rare, or run into the end of the record, tell nothing.
        usable = (cases[1:-1] >= min(self._cases / 50, cases[1])) & (cut[1:-1] <= _NEGLIGIBLE_CUT)
        last = max(int(np.cumprod(usable).sum()) + 1, 2)
        first = (last + 1) // 2
        caused = cases[first + 1 : last + 1].sum()
        # In a larger network the cases so far would be a smaller share of those met.
        free = 1 - crowding[first + 1 : last + 1].sum() / max(caused, 1)
        return float(caused / free / max(cases[first:last].sum(), 1)), float(cut[:2].max())

    def _tallies(self, routes: Routes, kind: int, depth: int, most_cases: int) -> Floats:
        stop_if_cancelled()
        rows, tallies = self._generations.network.outgoing, np.zeros((4, depth + 1))
        setting = (rows.indptr, rows.indices), self._spells, routes, self._meetings, (self._seeds, self._begins, kind)
        tally_generations(*setting, self._last_contact, self._in_steps, most_cases, generator(0, "spread"), tallies)
        return tallies

    def _routes_at(self, hazard: float) -> Routes:
        generations = self._generations
        transmission = self._transmission(hazard)
        pressure, states = (
            generations.pressures(generations.model.replace(transmission=transmission)),
            [*generations.present],
        )
        hazards = [
            unit_hazard(generations.pressure_of(pull, state, pressure), not self._in_steps)
            for pull, state in self._routes
        ]
        limits = np.cumsum([np.zeros(generations.network.n_nodes), *generations.present.values()], axis=0)
        places = np.array([states.index(pull.source) for pull, _ in self._routes])
        kinds = np.array([generations.kinds.index(pull.targets) for pull, _ in self._routes], np.int64)
        return Routes(
            np.minimum(hazards, 1e30).astype(np.float32), kinds, *limits.astype(np.float32)[[places, places + 1]]
        )

    def _drawn_spells(self, rng: np.random.Generator) -> DrawnCourses:
        courses, per_group = self._generations.courses, _COURSES * len(self._generations.kinds)
        # Each group takes the same draws, so that a difference that has no bearing on the spread changes nothing.
        streams = [rng, *(copy.deepcopy(rng) for _ in courses.each[1:])]
        spells = np.hstack(
            [self._spells_of(course, group * per_group, streams[group]) for group, course in enumerate(courses.each)]
        )
        owner, begins, ends, route = spells[:, np.argsort(spells[0], kind="stable")].copy()
        first = np.searchsorted(owner, np.arange(len(courses.each) * per_group + 1))
        return DrawnCourses(
            first, begins, ends, route.astype(np.int64), _COURSES, courses.group_of().astype(np.int64) * per_group
        )

    def _spells_of(self, course: CaseCourse, first: int, rng: np.random.Generator) -> Floats:
        """The rows are each spell's course, numbered from `first`, its beginning, its end and its route."""
        found = [np.zeros((4, 0))]

        def branching(shares: Shares, courses: np.ndarray) -> list[tuple[str, np.ndarray]]:
            chosen = _stratified(np.array([*shares.values()]), len(courses), rng)
            return [(state, courses[chosen == at]) for at, state in enumerate(shares)]

        ages = np.zeros(_COURSES * len(self._generations.kinds))
        entering = [
            part
            for at, cause in enumerate(self._generations.causes)
            for part in branching(self._generations.courses.begins(course, cause), np.arange(_COURSES) + at * _COURSES)
        ]
        for _ in range(_MOST_STAYS):
            following = []
            for state in course.own.infected:
                if not len(
                    here := np.concatenate([ages[:0].astype(int), *(some for its, some in entering if its == state)])
                ):
                    continue
                if not course.after[state]:
                    continue  # A latent state that is never left.
                times, chances = course.stays[state].cells
                wait, cell = np.divmod(_stratified(chances.ravel(), len(here), rng), len(times))
                lengths = np.rint(times[cell]) if self._in_steps else times[cell]
                for route in (at for at, (_, its) in enumerate(self._routes) if its == state):
                    found.append(np.array([first + here, ages[here], ages[here] + lengths, np.full(len(here), route)]))
                ages[here] += lengths
                for at, targets in enumerate(course.after[state]):
                    following += branching(targets, here[wait == at])
            if not (entering := following):
                break
        return np.hstack(found)


def _stratified(chances: Floats, count: int, rng: np.random.Generator) -> np.ndarray:
    """So many outcomes in random order, each as often as its chance says, to within one."""
    limits = np.cumsum(chances)
    return np.minimum(
        np.searchsorted(limits, (rng.permutation(count) + 0.5) / max(count, 1) * limits[-1]), len(limits) - 1
    )
