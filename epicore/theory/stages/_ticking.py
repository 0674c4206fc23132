"""Drives a solver from the start to the last step, or until the outbreak is over."""

import math
from typing import Any

import numpy as np

from epicore._base import Advice, Floats, Using, stop_if_cancelled
from epicore.model import VACCINATED, ByTime
from epicore.reproduction import standing
from ._jumps import moves_between_ticks
from ._solver import NEGLIGIBLE, Solver
from ._timeline import MOST_TICKS, Timeline

_WORK_BETWEEN_CHECKS = 10_000_000  # About a tenth of a second, after which Ctrl-C and a `Cancel` are seen.
_DOSES_AHEAD = 64  # The ticks for which doses beyond a first pass are looked up at once.
_MOST_SPELLS = 500_000  # Of one intervention.
_FEW_CASES = 1e-3  # With fewer expected cases than this still to come, a prediction of open length ends.


def refuse_too_long(timeline: Timeline, steps: int) -> None:
    if steps * timeline.ticks > MOST_TICKS:
        why = f" at rates this high, each in {timeline.ticks:,} parts" if timeline.ticks > 1 else ""
        raise ValueError(f"theory follows at most {MOST_TICKS // timeline.ticks:,} steps{why}; got {steps:,}")
    for each in timeline.experiment.interventions:
        if each.every and min(steps or 100, each.over_by - (each.start or 0)) / each.every > _MOST_SPELLS:
            raise ValueError(f"“{each.title}” starts anew too often for theory to follow; make every longer")
    for curve in timeline.experiment.curves:
        if (
            isinstance(curve, ByTime)
            and curve.every
            and (steps or 100) / curve.every * len(curve.points) > _MOST_SPELLS / 100
        ):
            raise ValueError(f"a factor by time that repeats every {curve.every:g} is too quick for theory; simulate")


def reported_rows(solver: Solver, timeline: Timeline) -> Floats:
    """A row for each report: the count of each of the model's states, and the new cases."""
    rows, own = _with_parts(solver, timeline), timeline.experiment.model.compartments
    parts = slice(len(own.looks), rows.shape[1] - 1)
    rows[:, own.code(VACCINATED.key)] += rows[:, parts].sum(axis=1)
    return np.delete(rows, parts, axis=1)


def _with_parts(solver: Solver, timeline: Timeline) -> Floats:
    """The parts of V have columns of their own here."""
    experiment, own = timeline.experiment, timeline.course.own
    first = standing(experiment)
    counts = dict.fromkeys(own.looks, 0.0) | {key: round(share.sum(), 6) for key, share in first.items()}
    rows = _by_tick(solver, timeline, np.array([[*counts.values(), experiment.start.cases(own)]]))
    if not timeline.course.continuous:
        return rows
    totals = {key: timeline.by_course(share).round(6) for key, share in first.items()}
    for place, course in enumerate(timeline.courses.each):
        counts = {key: each[place] for key, each in totals.items()}
        for tick, left, entered, moved in moves_between_ticks(course, counts, timeline.ticks, len(rows) - 1):
            rows[tick, [left, entered]] += np.array([-moved, moved]) / (2 if tick else 1)  # Solvers show half of these.
    stride = timeline.ticks // experiment.reports
    reported = np.maximum(rows[::stride], 0)
    reported[1:, -1] = rows[1:, -1].reshape(-1, stride).sum(axis=1)
    return reported


def _by_tick(solver: Solver, timeline: Timeline, first: Floats) -> Floats:
    """A row for each tick. The solver is called for stretches in which no intervention starts or ends."""
    steps, ticks = timeline.experiment.last_step, timeline.ticks
    last, ending = MOST_TICKS if steps is None else steps * ticks, _Ending(timeline) if steps is None else None
    stretches, tick, current = [first], 0, None
    while tick < last:
        stop_if_cancelled()
        conditions, holds = timeline.conditions_at(tick)
        if conditions != current:
            solver.set_conditions(current := conditions)
        length = int(min(last - tick, 1 + _WORK_BETWEEN_CHECKS // solver.work, holds))
        if timeline.experiment.doses_again:
            length = _dose_again(solver, timeline, tick, min(length, _DOSES_AHEAD))
        rows = np.zeros((min(length, 16 + tick // 2) if ending else length, first.shape[1]))
        solver.advance(tick, rows)
        if ending and (ended := ending.first_in(tick, stretches[-1][-1], rows)) is not None:
            last, ending = math.ceil((tick + ended + 1) / ticks) * ticks, None
        stretches.append(rows)
        tick += len(rows)
    if ending:
        said = f"the outbreak is not over after {MOST_TICKS // ticks:,} steps; say how many to follow "
        raise ValueError(Advice(said, Using("steps")))
    return np.concatenate(stretches)[: last + 1]


def _dose_again(solver: Any, timeline: Timeline, tick: int, length: int) -> int:
    """Give this tick's doses beyond the first passes. Returns the ticks until the next, if that is within `length`.

    They go down the order, and each node uses up its chance of being susceptible.
    """
    later = timeline.later_doses(tick, length)
    for order, doses in later:
        if doses[0]:
            needs = solver.susceptible()
            needs[timeline.doses[1][slice(*timeline.dose_bounds(tick, 1))]] = 0  # These are about to have theirs.
            order = order[needs[order] > NEGLIGIBLE]
            shares = np.minimum((doses[0] - np.cumsum(needs[order])) / needs[order] + 1, 1)
            solver.dose(order[shares > 0], shares[shares > 0])
    ahead = np.flatnonzero(sum(doses[1:] for _, doses in later))
    return int(ahead[0]) + 1 if len(ahead) else length


class _Ending:
    """An outbreak is over once next to nobody is waiting to move on, or can still be infected."""

    def __init__(self, timeline: Timeline) -> None:
        course, interventions = timeline.course, timeline.experiment.interventions
        self._timeline = timeline
        waits = np.array([[bool(stay.lengths) for stay in each.stays.values()] for each in timeline.courses.each])
        self._waiting = np.append(waits.all(axis=0), False)
        # Where a state holds some nodes for ever, and not others, only a lack of moves shows the end.
        self._is_mixed = bool((waits != waits[0]).any())
        lasting = any(not course.stays[state].lengths for pull in course.pulls for state in pull.by)
        self._spreads_for_ever = lasting or self._is_mixed
        imports = [each for each in interventions if each.effect.imports]
        self._imports_end = max((each.over_by for each in imports), default=0) * timeline.ticks
        self._cycle = max((each.every or 0 for each in interventions), default=0) * timeline.ticks
        self._most, self._last_active = 0.0, -1

    def first_in(self, tick: int, before: Floats, rows: Floats) -> int | None:
        """The first of these `rows` at which it is over. They follow `tick`, whose own row is `before`."""
        ticks = tick + 1 + np.arange(len(rows))
        over = (rows[:, self._waiting].sum(axis=1) < _FEW_CASES) & (ticks >= self._imports_end)
        if self._spreads_for_ever:
            moves = rows[:, -1]
            if len(self._timeline.course.pulls) > 1 or self._is_mixed:
                moves = np.maximum(moves, np.abs(np.diff(rows, axis=0, prepend=[before]))[:, :-1].max(axis=1))
            self._most = max(self._most, moves.max())
            quiet = (moves * ticks < _FEW_CASES) & (moves <= _FEW_CASES * self._most)
            active = np.maximum.accumulate(np.where(quiet, self._last_active, ticks))
            self._last_active = active[-1]
            over &= (ticks - active > self._cycle) & (not self._timeline.changes_after(tick))
        return int(over.argmax()) if over.any() else None
