"""The pair approximation, for exponential stays: the joint state of the two ends of every edge.

Given a node's state, its neighbours are taken as independent. Unlike mean field, this knows that a case has often just
been infected by the very neighbour that it would infect. It reads outgoing rows both ways.

In continuous time each tick is taken once whole and once in halves, and the two are extrapolated (Richardson).
"""

import itertools
from typing import Any, NamedTuple

import numpy as np

from epicore._base import Floats, Ints, bare_kernel, int64, part, require_memory
from epicore.model import Strength
from epicore.network import TwoWay
from epicore.reproduction import standing
from epicore.theory.stages import NEGLIGIBLE, Conditions, Dosing, Level, Stages, Timeline, clear, compete, fill
from ._cavity import combine_risks

_BLOCK = 256  # Edges, whose pairs of states then stay in the processor's cache.


class _Views(NamedTuple):
    """Each edge is seen from both its ends, as a node i with a neighbour j: all first views, then all second."""

    indptr: Ints
    places: Ints  # Each view's position in the network's rows,
    views: Ints  # and the way back.
    owners: Ints
    courses: Ints  # Of each node.
    blocks: Ints  # (blocks, 4): the first edge, the count of edges, and the course at each end of all of them.


class _Rules(NamedTuple):
    """A *slot* is one pull on one stage. An *outcome* is that a stage is left alone, or is pulled in one of its slots.

    The stages that matter to neighbours, now or later, come first; pairs hold only those.
    """

    state: Ints
    first_slot: Ints  # Of each stage; its outcomes begin at this plus its own number.
    levels: Ints  # (slots, the neighbour's stage): the row of `chances`, or −1.
    outcomes: Floats  # (courses, outcomes, stages): where each leads.
    cases: Floats  # (courses, outcomes)
    imports: Ints  # For each slot its row of `outside`, or −1.
    dosing: Dosing
    chances: Floats  # (levels, views): p(j→i).
    outside: Floats  # (imports, nodes): the risks of their slots.


def _blocks(firsts: Ints, seconds: Ints) -> Ints:
    """From the courses at the two ends of each edge, which are in order."""
    limits = np.flatnonzero(np.diff(firsts, prepend=-1, append=-1) | np.diff(seconds, prepend=-1, append=-1))
    rows = [
        (begin, min(_BLOCK, end - begin), firsts[begin], seconds[begin])
        for start, end in itertools.pairwise(limits)
        for begin in range(start, end, _BLOCK)
    ]
    return np.array(rows, np.intp).reshape(-1, 4)


class Pairwise:
    def __init__(self, timeline: Timeline) -> None:
        experiment, course = timeline.experiment, timeline.course
        self._timeline, self._two_way, own = timeline, TwoWay(experiment.network), course.own
        network = self._two_way.network
        of_node, (low, high, positions) = timeline.courses.group_of().astype(np.intp), network.edge_ends()
        order = np.lexsort((of_node[high], of_node[low]))
        low, high, positions = low[order], high[order], positions[order]
        places = np.concatenate([positions, network.reverse[positions]]).astype(np.uint32)
        views = np.empty_like(places)
        views[places] = np.arange(len(places))
        owners, blocks = np.concatenate([low, high]).astype(np.uint32), _blocks(of_node[low], of_node[high])
        self._graph = _Views(network.outgoing.indptr, places, views, owners, of_node, blocks)

        stages = [
            Stages(timeline.courses, timeline.ticks * parts, timeline.groups, centred=False)
            for parts in ((1, 2) if course.continuous else (1,))
        ]
        acting = {state for pull in course.pulls for state in (pull.source, *pull.by)} | {own.susceptible}
        matters = stages[0].of([state for state in own.looks if own.born or course.onward([state]) & acting])
        self._order, n_kept = np.argsort(~matters, kind="stable"), int(matters.sum())
        self._levels: list[Level] = []
        self._rules = [self._rules_of(each, n_kept) for each in stages]
        n_slots = len(self._rules[0].levels)
        n_bytes = 8 * len(low) * (len(stages) * (n_kept**2 + 2 * len(self._levels)) + 2 * n_slots)
        require_memory(n_bytes, "pairwise theory for this model", "use a coarser theory, or fewer states")

        first = standing(experiment)
        nodes = stages[0].filled(first, of_node)[self._order]
        self.cases: Any = timeline.first_cases()
        self._state = nodes, np.ascontiguousarray(nodes[:n_kept, None, low] * nodes[None, :n_kept, high]), self.cases
        self._room = (
            *(np.zeros((n_slots, network.n_nodes)), np.zeros((n_slots + 2, len(places)))),
            np.zeros((2 * n_slots + 3, _BLOCK)),
            np.zeros((len(nodes), len(nodes), _BLOCK)),
        )
        self.work = network.n_nodes + n_kept**2 * len(low) * (2 * len(stages) - 1)

    def _rules_of(self, stages: Stages, n_kept: int) -> _Rules:
        timeline, own, order = self._timeline, stages.course.own, self._order
        courses, names = timeline.courses, [list(own.looks)[code] for code in stages.state]

        def row_of(strength: Strength, other: int) -> int:
            level = Level(strength, names[other] in stages.course.isolable, int(stages.group[other]))
            if strength and level not in self._levels:
                self._levels.append(level)
            return self._levels.index(level) if strength else -1

        levels, outcomes, cases, first_slot, imports = [], [], [], [0], list[int]()
        for stage in order:
            leaving, tied = stages.leaving[stage], stages.tied[stage]
            wait = stages.waits[stages.exit[stage]] if leaving else stages.move({})
            outcomes.append((1 - leaving) * (np.arange(len(order)) == stage) + leaving * wait.arrival)
            cases.append(leaving * wait.cases)
            exposures = timeline.imports if names[stage] == own.susceptible else []
            pulls: list[Any] = [(None, timeline.import_targets(each)) for each in exposures]
            pulls += [(pull, courses.targets(pull)) for pull in stages.course.pulls if pull.source == names[stage]]
            imports += [place if place < len(exposures) else -1 for place in range(len(pulls))]
            for pull, targets in pulls:
                move = stages.move(
                    targets, is_case=not pull or pull.infects
                )  # If their wait ends too, half follow that.
                outcomes.append(move.arrival + tied * (wait.arrival - move.arrival))
                cases.append(move.cases + tied * (wait.cases - move.cases))
                levels.append(
                    [row_of(courses.strength(pull, names[other]) if pull else 0, other) for other in order[:n_kept]]
                )
            first_slot.append(len(levels))
        dosing, deaths = stages.dosing(), stages.deaths()
        if len(deaths.chances):
            outcomes = [each + deaths.chances[:, None] * (deaths.born.T - each) for each in outcomes]
        return _Rules(
            *(stages.state[order], np.array(first_slot), np.array(levels)),
            np.ascontiguousarray(np.stack(outcomes, axis=1)[..., order]),
            *(np.ascontiguousarray(np.stack(cases, axis=1)), np.array(imports, np.intp)),
            Dosing(dosing.row[order], np.ascontiguousarray(dosing.arrivals[..., order])),
            np.zeros((len(self._levels) or 1, len(self._graph.places))),
            np.zeros((len(timeline.imports), len(self._graph.indptr) - 1)),
        )

    def set_conditions(self, conditions: Conditions) -> None:
        timeline, inward = self._timeline, self._two_way.network.reverse[self._graph.places]
        for parts, rules in enumerate(self._rules, 1):
            for row, level in enumerate(self._levels):
                pressures = self._two_way.spread(timeline.pressures(conditions, level))[inward]
                rules.chances[row] = -np.expm1(-pressures / parts) if timeline.course.continuous else pressures
            for row, effect in enumerate(timeline.imports):
                rules.outside[row] = -np.expm1(-timeline.import_hazards(conditions, effect) / parts)

    def advance(self, tick: int, rows: Floats) -> None:
        timeline, whole, halves = self._timeline, self._rules[0], self._rules[-1]
        firsts, doses = timeline.dose_bounds(tick, len(rows)), (timeline.doses[1], timeline.experiment.model.take)
        if not timeline.course.continuous:
            _advance(self._graph, whole, (firsts, *doses), self._state, self._room, rows)
            return
        nodes, _, cases = self._state
        for row, begin, end in zip(rows, firsts, firsts[1:], strict=False):
            rough, before, unused = tuple(each.copy() for each in self._state), cases.sum(), np.zeros((2, len(row)))
            _advance(self._graph, whole, (np.array([begin, end]), *doses), rough, self._room, unused[:1])
            _advance(self._graph, halves, (np.array([begin, end, end]), *doses), self._state, self._room, unused)
            for fine, coarse in zip(self._state, rough, strict=True):
                np.maximum(np.add(fine, np.subtract(fine, coarse, out=coarse), out=fine), 0, out=fine)
            nodes /= nodes.sum(axis=0)
            row[:-1], row[-1] = np.bincount(whole.state, nodes.sum(axis=1), len(row) - 1), max(cases.sum() - before, 0)

    def susceptible(self) -> Floats:
        return self._state[0][self._rules[0].dosing.row >= 0].sum(axis=0)

    def dose(self, nodes: Ints, shares: Floats) -> None:
        _dose_all(self._graph, self._rules[0], shares, nodes.astype(np.intp), *self._state[:2])


@part
def _dose(graph: _Views, rules: _Rules, take: float, node: int, nodes: Floats, pairs: Floats) -> None:
    n_kept, n_edges = len(pairs), pairs.shape[2]
    for left in range(n_kept):
        if rules.dosing.row[left] < 0:
            continue
        arrival, taken = rules.dosing.arrivals[rules.dosing.row[left], graph.courses[node]], nodes[left, node] * take
        nodes[left, node] -= taken
        for stage in range(len(nodes)):
            nodes[stage, node] += taken * arrival[stage]
        for place in range(graph.indptr[node], graph.indptr[node + 1]):
            view = np.int64(graph.views[place])
            edge, first = view % n_edges, view < n_edges
            for other in range(n_kept):
                taken = take * (pairs[left, other, edge] if first else pairs[other, left, edge])
                for stage in range(n_kept):
                    a, b = (stage, other) if first else (other, stage)
                    pairs[a, b, edge] += taken * (arrival[stage] - (stage == left))


@bare_kernel
def _dose_all(graph: _Views, rules: _Rules, takes: Floats, dosed: Ints, nodes: Floats, pairs: Floats) -> None:
    for dose in range(len(dosed)):
        _dose(graph, rules, takes[dose], dosed[dose], nodes, pairs)


@part
def _find_risks(graph: _Views, rules: _Rules, nodes: Floats, pairs: Floats, risks: Floats, others: Floats) -> None:
    """For each slot: each node's risk, and in each view its risk from all the other neighbours."""
    indptr, places, views, owners = graph[:4]
    n_edges, by_place, without = pairs.shape[2], others[-1], others[-2]
    for stage in range(len(pairs)):
        held = nodes[stage]
        for slot in range(rules.first_slot[stage], rules.first_slot[stage + 1]):
            threat = others[slot]
            if rules.imports[slot] >= 0:
                for node in range(len(held)):
                    risks[slot, node] = rules.outside[rules.imports[slot], node]
                for view in range(len(owners)):
                    threat[view] = rules.outside[rules.imports[slot], owners[view]]
                continue
            fill(threat, 0.0)
            for other in range(len(pairs)):
                for side in range(2 if rules.levels[slot, other] >= 0 else 0):
                    both = pairs[other, stage] if side else pairs[stage, other]
                    chances = rules.chances[rules.levels[slot, other], side * n_edges :]
                    total = threat[side * n_edges :]
                    for edge in range(n_edges):
                        total[edge] += both[edge] * chances[edge]
            for node in range(len(held)):
                share = 1 / max(held[node], NEGLIGIBLE)
                for place in range(np.uint64(indptr[node]), np.uint64(indptr[node + 1])):
                    by_place[place] = min(threat[views[place]] * share, 1.0)
            combine_risks(indptr, by_place, without, risks[slot])
            for view in range(len(places)):
                threat[view] = without[places[view]]
        compete(risks, rules.first_slot[stage], rules.first_slot[stage + 1], len(held))


@part
def _odds(rules: _Rules, others: Floats, stage: int, other: int, view: int, size: int, odds: Floats) -> None:
    """The chance of each of the stage's outcomes beside a neighbour in `other`, in `size` views from `view` on."""
    first, n_slots = rules.first_slot[stage], rules.first_slot[stage + 1] - rules.first_slot[stage]
    for slot in range(n_slots):
        row, risk, level = odds[slot + 1], others[first + slot, view:], rules.levels[first + slot, other]
        chances, pulls = rules.chances[max(level, 0), view:], 1.0 * (level >= 0)
        for item in range(size):
            row[item] = risk[item] + (1 - risk[item]) * chances[item] * pulls
    compete(odds, int64(1), 1 + n_slots, size)
    for slot in range(n_slots):
        alone, row = odds[0], odds[slot + 1]
        for item in range(size):
            left = (alone[item] if slot else 1.0) - row[item]
            alone[item] = left if left > 0 else 0.0


@part
def _move_pairs(blocks: Ints, rules: _Rules, pairs: Floats, others: Floats, odds: Floats, after: Floats) -> None:
    n_kept, n_edges, first, second, ones = len(pairs), pairs.shape[2], rules.first_slot, len(odds) // 2, odds[-1]
    fill(ones, 1.0)
    for a in range(n_kept):
        clear(after[a])
    for block in range(len(blocks)):
        begin, size = blocks[block, 0], blocks[block, 1]
        own, others_own = rules.outcomes[blocks[block, 2]], rules.outcomes[blocks[block, 3]]
        for a in range(n_kept):
            for b in range(n_kept):
                _odds(rules, others, a, b, begin, size, odds)
                _odds(rules, others, b, a, n_edges + begin, size, odds[second:])
                held = pairs[a, b, begin : begin + size]
                for one in range(first[a + 1] - first[a] + 1):
                    for two in range(first[b + 1] - first[b] + 1):
                        mine = odds[one] if first[a + 1] > first[a] else ones
                        yours = odds[second + two] if first[b + 1] > first[b] else ones
                        leads = own[first[a] + a + one, :n_kept], others_own[first[b] + b + two, :n_kept]
                        _spread(leads, held, mine, yours, after)
        for a in range(n_kept):
            for b in range(n_kept):
                held, moved = pairs[a, b, begin:], after[a, b]
                for item in range(size):
                    held[item], moved[item] = moved[item] if moved[item] > NEGLIGIBLE else 0.0, 0.0


@part
def _spread(leads: tuple, held: Floats, mine: Floats, yours: Floats, after: Floats) -> None:
    for a in range(len(leads[0])):
        for b in range(len(leads[1]) if leads[0][a] else 0):
            share, row = leads[0][a] * leads[1][b], after[a, b]
            for item in range(len(held) if share else 0):
                row[item] += held[item] * mine[item] * yours[item] * share


@part
def _move_nodes(
    courses: Ints, rules: _Rules, nodes: Floats, risks: Floats, cases: Floats, odds: Floats, after: Floats, row: Floats
) -> None:
    first, piece = rules.first_slot, odds[-1]
    for begin in range(0, nodes.shape[1], _BLOCK):
        size = min(_BLOCK, nodes.shape[1] - begin)
        clear(after)
        for stage in range(len(nodes)):
            n_slots, held = first[stage + 1] - first[stage], nodes[stage, begin:]
            for slot in range(n_slots):
                for item in range(size):
                    odds[slot + 1, item] = risks[first[stage] + slot, begin + item]
            fill(odds[0], 1.0)
            for outcome in range(n_slots, -1, -1):
                index, chances = first[stage] + stage + outcome, odds[outcome]
                for item in range(size if outcome else 0):
                    odds[0, item] -= chances[item]
                for course in range(len(rules.outcomes)):
                    leads, new = rules.outcomes[course, index], rules.cases[course, index]
                    for item in range(size):
                        piece[item] = held[item] * max(chances[item], 0.0) if courses[begin + item] == course else 0.0
                    for target in range(len(nodes)):
                        for item in range(size if leads[target] else 0):
                            after[target, item] += piece[item] * leads[target]
                    total = 0.0
                    for item in range(size if new else 0):
                        cases[begin + item] += piece[item] * new
                        total += piece[item]
                    row[-1] += total * new
        for stage in range(len(nodes)):
            total, held = 0.0, nodes[stage, begin:]
            for item in range(size):
                held[item] = after[stage, item] if after[stage, item] > NEGLIGIBLE else 0.0
                total += held[item]
            row[rules.state[stage]] += total


@bare_kernel
def _advance(graph: _Views, rules: _Rules, doses: tuple, state: tuple, room: tuple, rows: Floats) -> None:
    first_dose, dosed, take = doses
    nodes, pairs, cases = state  # `pairs` is (the first end's stage, the second's, edges).
    risks, others, odds, after = room
    for tick in range(len(rows)):
        for dose in range(first_dose[tick], first_dose[tick + 1]):
            _dose(graph, rules, take, dosed[dose], nodes, pairs)
        _find_risks(graph, rules, nodes, pairs, risks, others)
        _move_nodes(graph.courses, rules, nodes, risks, cases, odds, after[0], rows[tick])
        _move_pairs(graph.blocks, rules, pairs, others, odds, after)
