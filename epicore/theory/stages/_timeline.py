"""`Timeline`: an experiment cut into ticks, and what is in force during each."""

import functools
import math
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from epicore._base import Floats, Ints
from epicore.experiment import Experiment
from epicore.model import (
    VACCINATED,
    ByTime,
    CaseCourse,
    Effect,
    GroupCourses,
    Intervention,
    Shares,
    Strength,
    at_least_once,
    edge_pressures,
)
from epicore.reproduction import standing
from ._staircase import held_from

MOST_TICKS = 2_000_000
_NEAR = 1e-9  # Of a tick.

# In continuous time a tick is at most these shares of: the time in which early cases grow by a factor e, a case's
# time until it recovers, and the mean wait along an edge. They hold the error in a count near 0.001 of the nodes.
_OF_GROWTH, _OF_ILLNESS, _OF_WAIT = 0.06, 0.05, 0.15
_OF_PROTECTION = 0.004  # And of a vaccine's, if it is given again: those who lose it wait for the next tick.
# The same holds for a lifespan, since deaths come at the end of a tick.
_FEW_NODES = 50  # With fewer, one first case's fixed wait puts a sharp corner in the curves, and ticks are shorter.


class TickPart(NamedTuple):
    """A part of a tick in which no intervention starts or ends."""

    share: float  # Of the tick.
    in_force: tuple[Effect, ...]
    has_contacts: bool  # False once timed contacts are over.


Conditions = tuple[TickPart, ...]  # Of one tick.


class Level(NamedTuple):
    """A level of infectivity: the states, or groups of cases, that share it transmit alike."""

    strength: Strength  # A factor on the hazard.
    isolates: bool  # Whether isolation stops it.
    group: int | None = None  # Of cases that isolate alike; None for the mean over all.

    def times(self, factor: float) -> "Level":
        own = self.strength
        return self._replace(strength=tuple(factor * each for each in own) if isinstance(own, tuple) else factor * own)


class Timeline:
    """With a `shift`, its time 0 falls at that time of the interventions' clock. `stretch` lengthens its ticks."""

    def __init__(self, experiment: Experiment, shift: float = 0.0, stretch: float = 1.0) -> None:
        self._stretch = stretch
        self.experiment, self.courses, self._shift = (
            experiment,
            GroupCourses(experiment.network, experiment.model, mortal=False),
            shift,
        )
        self.course, self._forcing = self.courses.typical, experiment.model.forcing_curve
        self._edge_pressures = functools.lru_cache(4)(
            functools.partial(edge_pressures, experiment.network, experiment.model)
        )
        # Each case has its own fixed willingness, so cases fall into groups that isolate alike all through the run.
        self._compliance = np.unique([0.0, 1.0, *(effect.isolated_share for effect in experiment.effects)])
        self.groups = np.diff(self._compliance).tolist()
        self.imports = [effect for effect in dict.fromkeys(experiment.effects) if effect.imports]

    @cached_property
    def ticks(self) -> int:
        """In each unit of time."""
        if not self.course.continuous:
            return 1
        reports = self.experiment.reports
        return reports * math.ceil(
            min(max(map(self._ticks_needed, self.courses.each)) / self._stretch / reports, 1e12) or 1
        )

    @cached_property
    def ticks_per_case(self) -> float:
        """A case's mean count of ticks until it recovers; at least 1."""
        return max(self.ticks * sum(self.course.times(self.course.pulls[0].targets).values()), 1.0)

    def _ticks_needed(self, course: CaseCourse) -> float:
        """In a unit of time. The early growth rate is bracketed from above, by the Euler–Lotka equation."""
        network, effects = self.experiment.network, (*self.experiment.effects, Effect(self._forcing))
        highest = (each.at_its_highest for each in effects)
        raising = tuple(each for each in highest if max(each.factor or 0, each.weight or 0) > 1)
        rates = self._edge_pressures(raising, max(strength for pull in course.pulls for strength in pull.by.values()))
        by_node = np.bincount(network.sources(), rates, network.n_nodes)
        excess = rates @ by_node[network.outgoing.indices] / total if (total := rates.sum()) else 0.0
        pace = total / max(len(rates), 1) / _OF_WAIT
        for pull in course.pulls:
            growth = max(excess, total / network.n_nodes)
            while pull.infects and growth > 1e-3 * excess > 0:
                times = course.times(pull.targets, growth / 1.2)
                if excess * sum(times[state] for state in course.own.infectious) > 1:
                    break
                growth /= 1.2
            illness = sum(course.times(pull.targets).values())
            pace = max(pace, growth / _OF_GROWTH, 1 / (illness * _OF_ILLNESS) if illness else 0.0)
        if course.table.turnover:
            pace = max(pace, 1 / (course.table.turnover.lifespan.expected * _OF_PROTECTION))
        if self.experiment.doses_again and course.after[VACCINATED.key]:
            pace = max(pace, 1 / max(course.stays[VACCINATED.key].mean * _OF_PROTECTION, 0.01))
        return pace * min(max(_FEW_NODES / network.n_nodes, 1), 8)

    def by_course(self, shares: Floats) -> Floats:
        """The sum of a value of each node, for each course."""
        of_node = self.courses.of_node
        return np.bincount(of_node, shares).astype(float) if len(of_node) else np.array([shares.sum()])

    def first_cases(self) -> Floats:
        """Each node's chance of being a first case."""
        shares = (share for state, share in standing(self.experiment).items() if state in self.course.own.infected)
        return sum(shares, np.zeros(self.experiment.network.n_nodes))

    def conditions_at(self, tick: int) -> tuple[Conditions, float]:
        """What holds during this tick, and for how many ticks in a row."""
        parts, at = [], float(tick)
        while at < tick + 1 - _NEAR:
            time = max((at + _NEAR) / self.ticks + self._shift, 0.0)
            in_force, changes = self._in_force(time)
            last = self.experiment.last_contact
            until = (min([*changes, last if time < last else math.inf]) - self._shift) * self.ticks
            parts.append(TickPart(round(min(until, tick + 1) - at, 8), in_force, time < last))
            at = max(until, at + _NEAR)
        return tuple(parts), np.floor(at + _NEAR) - tick if len(parts) == 1 else 1

    def _in_force(self, time: float) -> tuple[tuple[Effect, ...], list[float]]:
        """With each factor that changes held at a number; and the next times at which any of this changes."""
        interventions = self.experiment.interventions
        began = [(each.effect, _spell_start(each, time)) for each in interventions if each.in_force_at(time)]
        began += [(Effect(self._forcing), 0.0)] if self._forcing else []
        effects, changes = [], [_next_change(each, time) for each in interventions]
        for effect, start in began:
            if isinstance(effect.curve, ByTime):
                factor, until = held_from(effect.curve, time - start, self.course.continuous)
                effect = effect.with_curve_at(factor)
                changes.append(start + until)
            effects.append(effect)
        return tuple(effects), changes

    def changes_after(self, tick: int) -> bool:
        """Whether an intervention is yet to start or end, other than by recurring."""
        time = tick / self.ticks + self._shift
        return any(
            time < each < math.inf for one in self.experiment.interventions for each in (one.start or 0, one.over_by)
        )

    def pressures(self, conditions: Conditions, level: Level) -> Floats:
        """Along each outgoing edge, in one tick: the chance of transmission, or in continuous time its hazard."""
        network = self.experiment.network
        parts: list[Any] = []
        for share, in_force, has_contacts in conditions:
            shaping = tuple(each for each in in_force if (each.factor, each.weight, each.cap) != (None, None, None))
            usual = (
                self.courses.along_edges(level.strength, functools.partial(self._edge_pressures, shaping))
                if has_contacts
                else np.zeros(len(network.outgoing.indices))
            )
            if level.isolates and (isolating := [each for each in in_force if each.isolated_share]):
                isolated = np.max([each.aim.nodes(network) * each.isolated_share for each in isolating], axis=0)
                at_large = 1 - isolated if level.group is None else self._compliance[level.group] >= isolated
                usual = usual * np.repeat(at_large, network.degrees)
            if self.course.continuous:
                parts.append(usual * (share / self.ticks))
            else:
                parts.append(usual if len(conditions) == 1 else at_least_once(usual, share))
        return functools.reduce(np.add if self.course.continuous else lambda a, b: a + b - a * b, parts)

    def chances(self, conditions: Conditions, level: Level) -> Any:
        """Along each outgoing edge, the chance of transmission in one tick."""
        pressures = self.pressures(conditions, level)
        return -np.expm1(-pressures) if self.course.continuous else pressures

    def import_targets(self, effect: Effect) -> Shares | list[Shares]:
        assert effect.imports
        state = effect.imports.state
        return {state: 1.0} if state else self.courses.targets(self.course.table.first_infection)

    def import_hazards(self, conditions: Conditions, effect: Effect) -> Floats:
        """For each node, the mean count of exposures from outside in a tick."""
        assert effect.imports
        aimed = effect.aim.nodes(self.experiment.network)
        share = sum(s.share * s.in_force.count(effect) for s in conditions)
        return aimed.astype(np.float64) * (effect.imports.rate * share / self.ticks / max(aimed.sum(), 1))

    @cached_property
    def doses(self) -> tuple[Ints, Ints]:
        """Every dose of the campaigns' first passes, in order: the tick at whose start it is given, and the node."""
        experiment, offers = self.experiment, [np.empty((2, 0))]
        for campaign in experiment.campaigns:
            order, spell = experiment.dose_order(campaign.effect), campaign.duration if campaign.every else None
            per_spell = max(math.ceil(spell * campaign.doses - 0.5), 1) if spell else len(order) + 1
            spells, turns = np.divmod(np.arange(len(order)), per_spell)
            waits = (turns + 0.5) / campaign.doses if self.course.continuous else turns // campaign.doses
            times = (campaign.start or 0) + spells * (campaign.every or 0) + waits
            offers.append(np.array([times, order])[:, campaign.in_force_at(times)])
        times, nodes = np.concatenate(offers, axis=1)
        order = np.argsort(times, kind="stable")
        if experiment.model.take < 1:  # A vaccine that has failed once fails again.
            order = order[np.sort(np.unique(nodes[order], return_index=True)[1])]
        ticks = (times[order] - self._shift) * self.ticks + (_NEAR if self.course.continuous else 0.5)
        return np.floor(ticks).clip(0, 2 * MOST_TICKS).astype(np.intp), nodes[order].astype(np.intp)

    def dose_bounds(self, tick: int, length: int) -> Ints:
        """Where in `doses` each of `length` ticks from `tick` begins, and where the last ends."""
        return np.searchsorted(self.doses[0], tick + np.arange(length + 1))

    @cached_property
    def _later_passes(self) -> list[tuple[Intervention, int, Ints]]:
        """Each campaign that goes on after its first pass, the length of that, and its whole order."""
        experiment = self.experiment
        return [
            (each, len(experiment.dose_order(each.effect)), experiment.dose_order(each.effect, first_pass=False))
            for each in experiment.campaigns
            if experiment.doses_again
        ]

    def later_doses(self, tick: int, length: int) -> list[tuple[Ints, Floats]]:
        """For each campaign: its order, and its doses beyond the first pass in each of `length` ticks from `tick`."""
        continuous, found = self.course.continuous, []
        for campaign, first_pass, order in self._later_passes:
            times = (tick + np.arange(length + 1) - (_NEAR if continuous else 0.5)) / self.ticks + self._shift
            given = campaign.doses_before(times, continuous)
            given[0] = given[0] if tick else 0
            found.append((order, np.diff(np.maximum(given, first_pass))))
        return found


def _spell_start(intervention: Intervention, time: float) -> float:
    start = intervention.start or 0
    return start + (time - start) // intervention.every * intervention.every if intervention.every else start


def _next_change(intervention: Intervention, time: float) -> float:
    start, times = intervention.start or 0, [intervention.over_by]
    if time >= intervention.over_by:
        return math.inf
    if intervention.every and time >= start:
        start = _spell_start(intervention, time)
        times += [start + intervention.duration, start + intervention.every]
    return min(each for each in (start, *times) if each > time)
