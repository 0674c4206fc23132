"""Message passing, for one infection with which nobody is infected twice. Exact on trees.

For each directed edge j→i it follows the chance that j has passed the infection to i, in a world where i itself never
infects j. On a tree a node's incoming edges are then independent, whatever ties the edges out of one node together.
It reads outgoing rows, and needs the way back along every edge.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from epicore._base import Floats, Ints, bare_kernel, part
from epicore.experiment import Experiment
from epicore.model import VACCINATED, GroupCourses, Model
from epicore.network import TwoWay
from epicore.reproduction import Generations, NonBacktracking, standing
from epicore.theory.stages import (
    Carriers,
    Conditions,
    Timeline,
    add_new_cases,
    advance_totals,
    arrive,
    carriers_of,
    clear,
    course_of,
    finish_tick,
    transmit,
)
from ._cavity import combine_risks


def objection(experiment: Experiment) -> str | None:
    """What it cannot follow in a model that has one infection and no reinfection."""
    courses, start = GroupCourses(experiment.network, experiment.model), experiment.start
    course = courses.typical
    first, leaky = course.own.susceptible, experiment.model.leak and experiment.vaccinates
    if course.pulls[0].source != first:
        return f"an infection that is caught in {course.pulls[0].source}, while everybody starts in {first}"
    if any(first in targets for each in course.after.values() for targets in each):
        return f"a way back to {first}"
    if any(each.table.waits_in(first) != course.table.waits_in(first) for each in courses.each):
        return f"waits in {first} that differ by group"
    if leaky and any(each.state == VACCINATED.key and each.nodes is None for each in start.others):
        return "a leaky vaccine given to random nodes as their first state, and not by vaccinating them"
    return "a leaky vaccine that also wears off" if leaky and course.after[VACCINATED.key] else None


class _Nodes(NamedTuple):
    unprotected: Floats  # The chance of being open to infection at all.
    leaking: Floats  # 1 once a leaky vaccine has been given.
    reached: Floats  # The chance that infection has reached it, up to now
    was_reached: Floats  # and up to the last look.
    cases: Floats
    courses: Ints  # Empty if there is one.


class _Edges(NamedTuple):
    """At j→i."""

    indptr: Ints
    reverse: Ints
    received: Floats  # The chance that i has passed it to j,
    from_others: Floats  # that another has,
    from_others_before: Floats  # and that one had at the last look.
    leaks: Floats  # (levels, edges): the chances per tick if i is vaccinated; empty unless the vaccine leaks.


class MessagePassing:
    def __init__(self, timeline: Timeline) -> None:
        experiment, course = timeline.experiment, timeline.course
        self._timeline, self._two_way, own = timeline, TwoWay(experiment.network), course.own
        network, first, leak = self._two_way.network, standing(experiment), experiment.model.leak
        self._leak, n_edges = leak * experiment.vaccinates, len(network.outgoing.indices)

        # Besides by infection, nodes leave the susceptible state as imported cases, and after its own waits.
        unprotected = first.pop(own.susceptible)
        leaking = first.pop(VACCINATED.key, 0 * unprotected) if self._leak else 0 * unprotected
        outside: list[Any] = [(timeline.import_targets(effect), True) for effect in timeline.imports]
        outside += [(targets, None) for targets in course.after[own.susceptible]]
        self._carriers, self._totals, self._levels = carriers_of(timeline, first, network.sources(), outside)
        cases = timeline.first_cases()
        self._nodes = _Nodes(
            unprotected + leaking, leaking, 0 * cases, 0 * cases, cases, np.array(timeline.courses.of_node, np.intp)
        )
        leaks = np.zeros((len(self._levels) if self._leak else 0, n_edges))
        self._edges = _Edges(network.outgoing.indptr, network.reverse, *np.zeros((3, n_edges)), leaks)  # type: ignore[call-arg]
        self._exposures = np.zeros((len(outside), network.n_nodes))
        self.cases: Floats | None = cases
        self.work = network.n_nodes + self._carriers.counts.size + 1

    def set_conditions(self, conditions: Conditions) -> None:
        timeline, spread = self._timeline, self._two_way.spread
        for row, level in enumerate(self._levels):
            self._carriers.chances[row] = spread(timeline.chances(conditions, level))
            if self._leak:
                weakened = level.times(self._leak)
                self._edges.leaks[row] = spread(timeline.chances(conditions, weakened))
                leaking = self._nodes.leaking[self._two_way.network.outgoing.indices] > 0
                self._carriers.chances[row, leaking] = self._edges.leaks[row, leaking]
        self._exposures[len(timeline.imports) :] = 1.0
        for row, effect in enumerate(timeline.imports):
            self._exposures[row] = -np.expm1(-timeline.import_hazards(conditions, effect))

    def advance(self, tick: int, rows: Floats) -> None:
        timeline, own = self._timeline, self._timeline.course.own
        doses = timeline.dose_bounds(tick, len(rows)), timeline.doses[1], timeline.experiment.model.take
        chances = np.vstack([np.ones((len(timeline.imports), len(rows))), self._waits(tick, len(rows))])
        outside, vaccinated = (self._exposures, chances), own.code(VACCINATED.key)
        _advance(self._nodes, self._edges, self._carriers, self._totals, doses, outside, vaccinated, rows)

    def _waits(self, tick: int, length: int) -> Floats:
        """(waits, ticks): the chance that each takes a susceptible node away, if the earlier ones have not."""
        stay = self._timeline.course.stays[self._timeline.course.own.susceptible]
        if not stay.lengths:
            return np.empty((0, length))
        edges = (tick + np.arange(length + 1)) / self._timeline.ticks
        times, chances = stay.cut_at(edges)
        left = np.cumsum(np.pad(chances, [(0, 0), (0, 1)])[:, ::-1], axis=1)[:, ::-1]
        left = left[:, np.searchsorted(times, edges * (1 + 1e-13) - (edges == 0), "right")]
        leaving = -np.diff(left)
        return leaving / np.maximum(left[:, :-1].sum(axis=0) - np.cumsum(leaving, axis=0) + leaving, 1e-300)


@part
def _dose(nodes: _Nodes, edges: _Edges, carriers: Carriers, take: float, node: int) -> float:
    """Returns the count that leaves the reach of infection."""
    if not len(edges.leaks):
        taken = nodes.unprotected[node] * take
        nodes.unprotected[node] -= taken
        return taken * (1 - nodes.was_reached[node])
    nodes.leaking[node] = 1.0
    for edge in range(edges.indptr[node], edges.indptr[node + 1]):
        for level in range(len(edges.leaks)):
            carriers.chances[level, edges.reverse[edge]] = edges.leaks[level, edges.reverse[edge]]
    return 0.0


@part
def _leave(
    nodes: _Nodes, edges: _Edges, carriers: Carriers, totals: Carriers, outside: tuple, tick: int, later: float
) -> None:
    """Half of the other ways out come before the tick's infections, and the rest `later`."""
    exposures, chances = outside
    for way in range(len(exposures)):
        move = len(carriers.tables.change) + 1 + way
        for node in range(len(nodes.cases)):
            chance = exposures[way, node] * chances[way, tick] * (1 - nodes.leaking[node])
            taken = nodes.unprotected[node] * chance / (2 - chance * later)
            nodes.unprotected[node] -= taken
            course = course_of(nodes.courses, node)
            totals.flows[move, course] += taken * (1 - nodes.was_reached[node])
            nodes.cases[node] += taken * (1 - nodes.was_reached[node]) * totals.tables.cases[move, course]
            for edge in range(edges.indptr[node], edges.indptr[node + 1]):
                carriers.flows[move, edge] += taken * (1 - edges.from_others_before[edge])


@part
def _receive(nodes: _Nodes, edges: _Edges, sent: Floats, fresh: Floats, totals: Floats) -> None:
    """Deliver what was `sent`. Each course's new cases are added to `totals`; `fresh` gets those each edge sees."""
    indptr, reverse, received, from_others, before = edges[:5]
    unprotected, _, reached, was_reached, cases, courses = nodes
    for edge in range(len(reverse)):
        received[edge] = min(received[edge] + sent[np.uint32(reverse[edge])], 1.0)
    combine_risks(indptr, received, from_others, reached)
    for node in range(len(reached)):
        new = unprotected[node] * max(reached[node] - was_reached[node], 0.0)
        cases[node], was_reached[node] = cases[node] + new, reached[node]
        totals[course_of(courses, node)] += new
        for edge in range(np.uint64(indptr[node]), np.uint64(indptr[node + 1])):
            fresh[edge] = unprotected[node]
    for edge in range(len(reverse)):
        fresh[edge] *= max(from_others[edge] - before[edge], 0.0)
        before[edge], sent[edge] = from_others[edge], 0.0


@bare_kernel
def _advance(
    nodes: _Nodes,
    edges: _Edges,
    carriers: Carriers,
    totals: Carriers,
    doses: tuple,
    outside: tuple,
    vaccinated: int,
    rows: Floats,
) -> None:
    first_dose, dosed, take = doses
    caught, last = len(carriers.tables.change), len(carriers.tables.cases) - 1
    for tick in range(len(rows)):
        for dose in range(first_dose[tick], first_dose[tick + 1]):
            totals.flows[last, course_of(nodes.courses, dosed[dose])] += _dose(
                nodes, edges, carriers, take, dosed[dose]
            )
        _leave(nodes, edges, carriers, totals, outside, tick, 0.0)
        if carriers.continuous:
            arrive(carriers.tables, caught + 1, last, carriers.flows, 1.0, carriers.counts)
            clear(carriers.flows[caught + 1 :])
        transmit(carriers)
        for _ in range(carriers.deliveries):
            _receive(nodes, edges, carriers.sent, carriers.flows[caught], totals.flows[caught])
            add_new_cases(carriers)
        _leave(nodes, edges, carriers, totals, outside, tick, 1.0)
        finish_tick(carriers)
        advance_totals(totals, rows[tick])
        open_to_it = leaking = 0.0
        for node in range(len(nodes.cases)):
            left = nodes.unprotected[node] * (1 - nodes.reached[node])
            open_to_it, leaking = open_to_it + left * (1 - nodes.leaking[node]), leaking + left * nodes.leaking[node]
        rows[tick, 0] += open_to_it
        rows[tick, vaccinated] += leaking


def message_growth(generations: Generations) -> Callable[[Model], float]:
    """The leading eigenvalue of the non-backtracking matrix, with each edge weighted by its transmissibility."""
    walks = NonBacktracking(generations)
    return lambda model: walks.leading(generations.transmissibilities(model))
