"""Mean field: the nodes of one class are alike, and neighbours' states are independent.

With n(b→a) edges from class b to a node of class a, each infecting with mean chance p(b→a), that node escapes with

    Π_b (1 − p(b→a) x_b)^n(b→a),

where x_b is the infectious share of b; in continuous time its rate is Σ_b n p x. There is one class (`well_mixed`), one
for each degree (`degree_based`) or one for each node (`individual`). Its kernel reads incoming edges.
"""

import math
from typing import NamedTuple

import numpy as np

from epicore._base import Floats, Ints, bare_kernel, int64, part, require_memory
from epicore.model import VACCINATED, CaseCourse
from epicore.reproduction import standing
from epicore.theory.stages import (
    NEGLIGIBLE,
    Conditions,
    Deaths,
    Dosing,
    Level,
    Stages,
    StageTables,
    Timeline,
    add_by_course,
    age,
    arrive,
    clear,
    compete,
    course_of,
    fill,
    is_any,
)
from ._classes import Classify, by_node
from ._growth import staying_immune


class _Pulls(NamedTuple):
    """In order of the state that they leave. Imports are pulls with no terms; move k follows the waits' moves."""

    first: Ints  # Of each state's pulls.
    infects: Ints  # Whether the one who pulls is then an infector.
    first_term: Ints  # A term is all the states that pull at one level:
    levels: Ints
    weights: Floats  # (terms, stages), 1 or 0.
    outside: Floats  # (imports, classes): the risks of the pulls with no terms.


class _Links(NamedTuple):
    indptr: Ints
    sources: Ints
    edges_per_node: Floats
    sizes: Floats
    infector_share: Floats
    pressures: Floats  # (levels, links)
    mixed: Floats  # Room for a value on each link,
    shares: Floats  # and for one in each class.
    continuous: bool


class MeanField:
    def __init__(self, classify: Classify, timeline: Timeline) -> None:
        experiment, course = timeline.experiment, timeline.course
        own, stages, classes = course.own, Stages(timeline.courses, timeline.ticks), classify(experiment)
        courses, of_class = timeline.courses, classes.courses(timeline.courses)
        self._timeline, self._classes, n_classes = timeline, classes, len(classes.sizes)
        self.work = len(classes.sources) + 4 * n_classes * len(stages.state)

        pulls = sorted(course.pulls, key=lambda pull: own.code(pull.source))
        by_state = [
            {state: Level(courses.strength(pull, state), state in course.isolable) for state in pull.by}
            for pull in pulls
        ]
        by_level = [dict.fromkeys(levels.values()) for levels in by_state]
        terms = [
            (level, stages.of([state for state, own in levels.items() if own == level]))
            for levels, distinct in zip(by_state, by_level, strict=True)
            for level in distinct
        ]
        self._levels, imports = list(dict.fromkeys(level for level, _ in terms)), len(timeline.imports)
        self._pulls = _Pulls(
            np.searchsorted([0] * imports + [own.code(pull.source) for pull in pulls], np.arange(len(own.looks) + 1)),
            np.array([0] * imports + [pull.infects for pull in pulls], np.intp),
            np.cumsum([0] * (imports + 1) + list(map(len, by_level))),
            np.array([self._levels.index(level) for level, _ in terms]),
            np.array([weights for _, weights in terms], np.float64),
            np.zeros((imports, n_classes)),
        )
        moves = [stages.move(timeline.import_targets(effect), is_case=True) for effect in timeline.imports]
        moves += [stages.move(courses.targets(pull), is_case=pull.infects) for pull in pulls]
        self._tables, self._dosing = stages.tables(moves, of_class), stages.dosing()
        self._of_class, self._deaths = of_class, stages.deaths()

        # A node is offered each campaign's dose once, so within a class those that have had an offer are kept apart.
        dosed = timeline.doses[1]
        cohorts = 2 if len(dosed) and classes.sizes.max() > 1 else 1
        dose_cohorts = np.full(len(dosed), cohorts - 1, np.intp)
        dose_cohorts[np.unique(dosed, return_index=True)[1]] = 0
        self._doses = classes.of_node[dosed], dose_cohorts, experiment.model.take, self._dosing
        self._last_cohort = np.zeros(experiment.network.n_nodes, np.intp)
        self._last_cohort[dosed] = cohorts - 1
        self._members = np.zeros((cohorts, n_classes))
        self._members[0] = classes.sizes

        # After the cohorts comes one more layer, which counts the cases whose infector is closed to them.
        layers, first = cohorts + bool(classes.infector_share.any()), standing(experiment)
        n_bytes = 16 * layers * n_classes * (len(stages.state) + len(self._tables.cases))
        require_memory(n_bytes, "mean field for this model", "use a coarser theory, or fewer states")
        self._counts = np.zeros((1 + course.continuous, layers, len(stages.state), n_classes))
        self._counts[0, 0] = stages.filled({state: classes.totals(share) for state, share in first.items()}, of_class)
        self._flows = np.zeros((layers, len(self._tables.cases), n_classes))
        self._risks = np.zeros((len(moves), n_classes))
        self._cases = classes.totals(timeline.first_cases())
        self.cases = self._cases if classify is by_node else None
        closed, opening = staying_immune(CaseCourse(experiment.model, course.table))
        self._closed = closed, math.exp(-opening / timeline.ticks) if course.continuous else 1 - min(opening, 1.0)
        self._left_out = own.code(VACCINATED.key), int((~classes.counted).sum())

    def set_conditions(self, conditions: Conditions) -> None:
        timeline, classes = self._timeline, self._classes
        pressures = np.array(
            [classes.average(timeline.pressures(conditions, level)) for level in self._levels], np.float64
        )
        for risks, effect in zip(self._pulls.outside, timeline.imports, strict=True):
            risks[:] = -np.expm1(
                -classes.totals(timeline.import_hazards(conditions, effect)) / np.maximum(classes.sizes, 1)
            )
        self._links = _Links(
            *(classes.indptr, classes.sources, classes.edges_per_node, classes.sizes, classes.infector_share),
            *(pressures, np.empty(len(classes.sources)), np.empty(len(classes.sizes)), timeline.course.continuous),
        )

    def advance(self, tick: int, rows: Floats) -> None:
        doses = self._timeline.dose_bounds(tick, len(rows)), *self._doses
        state = self._members, self._counts, self._flows, self._risks, self._cases
        _advance(self._links, self._pulls, self._tables, self._deaths, self._closed, doses, state, rows)
        rows[:, self._left_out[0]] += self._left_out[1]

    def susceptible(self) -> Floats:
        counts = self._counts[0, : len(self._members), self._dosing.row >= 0].sum(axis=0)
        return (counts / np.maximum(self._members, 1))[self._last_cohort, self._classes.of_node]

    def dose(self, nodes: Ints, shares: Floats) -> None:
        taken, counts = np.zeros(self._members.shape), self._counts[0, : len(self._members)]
        np.add.at(taken, (self._last_cohort[nodes], self._classes.of_node[nodes]), shares)
        for row, arrival in enumerate(self._dosing.arrivals):
            moved = counts[:, self._dosing.row == row] * (taken / np.maximum(self._members, 1))[:, None]
            counts[:, self._dosing.row == row] -= moved
            reached = arrival.any(axis=0)
            counts[:, reached] += arrival.T[reached][:, self._of_class] * moved.sum(axis=1, keepdims=True)


@part
def _gather(links: _Links, pressures: Floats, shares: Floats, risks: Floats) -> None:
    indptr, sources, edges_per_node = links.indptr, links.sources, links.edges_per_node
    for target in range(len(risks)):
        total, row = 0.0, range(np.uint32(indptr[target]), np.uint32(indptr[target + 1]))
        if links.continuous:
            for link in row:
                x = pressures[link] * shares[np.uint32(sources[link])]
                total += x * edges_per_node[link] if len(edges_per_node) else x
            total = -math.expm1(-total)
        elif len(edges_per_node):
            for link in row:
                x = min(pressures[link] * shares[np.uint32(sources[link])], 1.0)
                # Both are as exact as log1p, at a third of its cost.
                rate = x * (1 + x * (1 / 2 + x * (1 / 3 + x / 4))) if x < 1e-3 else -math.log(1 - x)
                total += edges_per_node[link] * rate
            total = -math.expm1(-total)
        else:
            for link in row:
                x = pressures[link] * shares[np.uint32(sources[link])]
                total = total * (1 - x) + x
        risks[target] = min(total, 1.0)


@part
def _find_risks(links: _Links, pulls: _Pulls, cohorts: int, counts: Floats, risks: Floats) -> None:
    shares, mixed, sizes = links.shares, links.mixed, links.sizes
    for pull in range(len(risks)):
        begin, end = pulls.first_term[pull], pulls.first_term[pull + 1]
        layers = min(len(counts), cohorts + pulls.infects[pull])
        for term in range(begin, end):
            fill(shares, 0.0)
            for stage in range(counts.shape[1]):
                for layer in range(layers if pulls.weights[term, stage] else 0):
                    row = counts[layer, stage]
                    for a in range(len(shares)):
                        shares[a] += row[a] if layer < cohorts else -row[a] * links.infector_share[a]
            for a in range(len(shares)):
                shares[a] = shares[a] / sizes[a] if shares[a] > NEGLIGIBLE else 0.0
            pressures = links.pressures[pulls.levels[term]]
            for link in range(len(mixed) if end - begin > 1 else 0):
                mixed[link] = (mixed[link] if term > begin else 0.0) + pressures[link] * shares[links.sources[link]]
        if end - begin > 1:
            fill(shares, 1.0)
        if end > begin:
            _gather(links, mixed if end - begin > 1 else links.pressures[pulls.levels[begin]], shares, risks[pull])
        for a in range(len(shares) if end == begin else 0):
            risks[pull, a] = pulls.outside[pull, a]
    for state in range(len(pulls.first) - 1):
        compete(risks, pulls.first[state], pulls.first[state + 1], len(shares))


@part
def _pull(
    pulls: _Pulls,
    tables: StageTables,
    risks: Floats,
    scale: float,
    in_steps: bool,
    counts: Floats,
    flows: Floats,
    room: Floats,
) -> None:
    """Take those who are pulled out of one layer. In steps, half of those whose wait ends too follow that."""
    waits = len(tables.change)
    for stage in range(len(counts)):
        begin, end, row = pulls.first[tables.state[stage]], pulls.first[tables.state[stage] + 1], counts[stage]
        tied = tables.tied[stage] if in_steps else 0.0
        for a in range(len(row) if end - begin > 1 else 0):
            room[a] = row[a]
        held = room if end - begin > 1 else row
        for pull in range(begin, end):
            risk, pulled = risks[pull], flows[waits + pull]
            for a in range(len(row) if tied else 0):
                flows[tables.exit[stage], a] += held[a] * risk[a] * tied
            for a in range(len(row)):
                taken = held[a] * risk[a] * scale
                row[a] = row[a] - taken if row[a] - taken > NEGLIGIBLE else 0.0
                pulled[a] += taken * (1 - tied)


@part
def _pull_all(
    links: _Links,
    pulls: _Pulls,
    tables: StageTables,
    risks: Floats,
    scale: float,
    closed: float,
    cohorts: int,
    counts: Floats,
    flows: Floats,
) -> None:
    for layer in range(len(counts)):
        _pull(pulls, tables, risks, scale, not links.continuous, counts[layer], flows[layer], links.shares)
    for pull in range(len(risks) if len(counts) > cohorts else 0):
        move = len(tables.change) + pull
        for a in range(counts.shape[2] if is_any(tables.cases[move]) else 0):
            cases = flows[0, move, a] + (flows[1, move, a] if cohorts > 1 else 0.0)
            flows[cohorts, move, a] = cases * closed * pulls.infects[pull]


@part
def _count_cases(tables: StageTables, begin: int, end: int, flows: Floats, share: float, cases: Floats) -> float:
    total = 0.0
    for move in range(begin, end):
        for layer in range(len(flows) if is_any(tables.cases[move]) else 0):
            add_by_course(tables.courses, flows[layer, move], tables.cases[move], share, cases)
            total += _sum_by_course(tables.courses, flows[layer, move], tables.cases[move]) * share
    return total


@part
def _sum(values: Floats) -> float:
    """In four strands, which a processor adds at once."""
    a = b = c = d = 0.0
    whole = len(values) // 4 * 4
    for place in range(0, whole, 4):
        a, b, c, d = a + values[place], b + values[place + 1], c + values[place + 2], d + values[place + 3]
    for place in range(whole, len(values)):
        a += values[place]
    return a + b + c + d


@part
def _sum_by_course(courses: Ints, values: Floats, factors: Floats) -> float:
    total = 0.0 if len(courses) else _sum(values) * factors[0]
    for item in range(len(courses)):
        total += values[item] * factors[courses[item]]
    return total


@part
def _dose(dosing: Dosing, take: float, a: int, course: int, cohort: int, members: Floats, counts: Floats) -> None:
    share, dosed = 1 / members[cohort, a], len(members) - 1
    for row in range(-1, len(dosing.arrivals)):
        taken = 0.0
        for stage in range(counts.shape[1]):
            one = counts[cohort, stage, a] * share if dosing.row[stage] == row else 0.0
            counts[cohort, stage, a] -= one
            protected = one * take if row >= 0 else 0.0
            counts[dosed, stage, a] += one - protected
            taken += protected
        for stage in range(counts.shape[1] if taken else 0):
            counts[dosed, stage, a] += taken * dosing.arrivals[row, course, stage]
    members[cohort, a] -= 1
    members[dosed, a] += 1


@part
def _add(source: Floats, kept: float, added: float, target: Floats) -> None:
    for stage in range(len(target)):
        for a in range(target.shape[1]):
            target[stage, a] = target[stage, a] * kept + source[stage, a] * added


@part
def _replace_the_dead(deaths: Deaths, courses: Ints, members: Floats, counts: Floats) -> None:
    for layer in range(len(counts)):
        for stage in range(counts.shape[1]):
            for a in range(counts.shape[2]):
                course = course_of(courses, a)
                born = members[layer, a] * deaths.born[stage, course] if layer < len(members) else 0.0
                counts[layer, stage, a] += (born - counts[layer, stage, a]) * deaths.chances[course]


@bare_kernel
def _advance(
    links: _Links,
    pulls: _Pulls,
    tables: StageTables,
    deaths: Deaths,
    infectors: tuple,
    doses: tuple,
    state: tuple,
    rows: Floats,
) -> None:
    """`members` is (cohorts, classes), `counts` (layers, stages, classes) and `flows` (layers, moves, classes)."""
    closed, still_closed = infectors
    first_dose, dose_classes, dose_cohorts, take, dosing = doses
    members, both, flows, risks, cases = state
    counts, spare, cohorts, layers = both[0], both[-1], len(members), both.shape[1]
    waits, moves = len(tables.change), len(tables.cases)
    for tick in range(len(rows)):
        for dose in range(first_dose[tick], first_dose[tick + 1]):
            a = dose_classes[dose]
            _dose(dosing, take, a, course_of(tables.courses, a), dose_cohorts[dose], members, counts)
        _find_risks(links, pulls, cohorts, counts, risks)
        if links.continuous:  # The risks in the middle of the tick.
            for layer in range(layers):
                clear(flows[layer])
                _add(counts[layer], 0.0, 1.0, spare[layer])
            _pull_all(links, pulls, tables, risks, 0.5, closed, cohorts, spare, flows)
            for layer in range(layers):
                arrive(tables, waits, moves, flows[layer], 1.0, spare[layer])
            _find_risks(links, pulls, cohorts, spare, risks)
        for layer in range(layers):
            clear(flows[layer])
        _pull_all(links, pulls, tables, risks, 1.0, closed, cohorts, counts, flows)
        if links.continuous:  # Half count as pulled at the start of the tick, and may be pulled again.
            rows[tick, -1] += _count_cases(tables, waits, moves, flows[:cohorts], 0.5, cases)
            for layer in range(layers):
                clear(spare[layer])
                arrive(tables, waits, moves, flows[layer], 0.5, spare[layer])
                _add(flows[layer], 0.5, 0.0, flows[layer])
            _pull_all(links, pulls, tables, risks, 1.0, closed, cohorts, spare, flows)
            for layer in range(layers):
                _add(spare[layer], 1.0, 1.0, counts[layer])
        if layers > cohorts and still_closed < 1:
            _add(counts[cohorts], still_closed, 0.0, counts[cohorts])
        for layer in range(layers):
            age(tables, counts[layer], flows[layer])
            arrive(tables, int64(0), moves, flows[layer], 1.0, counts[layer])
        if len(deaths.chances):
            _replace_the_dead(deaths, tables.courses, members, counts)
        rows[tick, -1] += _count_cases(tables, int64(0), moves, flows[:cohorts], 1.0, cases)
        for layer in range(cohorts):
            for stage in range(counts.shape[1]):
                rows[tick, tables.state[stage]] += _sum(counts[layer, stage])
            for move in range(waits if links.continuous else 0):  # Half of these waits end only after this moment.
                for code in range(tables.change.shape[1]):
                    if is_any(tables.change[move, code]):
                        rows[tick, code] -= (
                            _sum_by_course(tables.courses, flows[layer, move], tables.change[move, code]) / 2
                        )
