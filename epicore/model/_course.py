"""`CaseCourse`: a model as theories read it, and the chance that a case ever passes the infection along an edge."""

import functools
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from epicore._base import Floats, Ints
from epicore.model.interventions import Effect
from epicore.network import Network
from ._edge_law import at_least_once, choice_chances, contact_chances, edge_hazards
from ._model import Model
from ._stay import Length, Stay, stay_of
from ._table import GroupTable, ResolvedMove

Shares = Mapping[str, Any]  # Of some nodes, by state.
Strength = float | tuple[float, ...]  # For all nodes, or for those of each group.


class CaseCourse:
    def __init__(self, model: Model, table: GroupTable | None = None, *, mortal: bool = True) -> None:
        """With a `table`, it is that of one group. The model's own `table` serves where a rough answer will do.

        Unless it is `mortal`, the end of a lifespan is left to the caller.
        """
        if table is None and model.by_groups:
            raise ValueError("this does not cover values that differ by group; simulate instead")
        self.table = table or model.table
        own = self.own = self.table.compartments
        self.continuous, self.same_step = model.clock.continuous, model.same_step_recovery
        self.isolable = {*own.infectious} & {*model.noticed_states}  # The states that plain isolation silences.
        self.pulls = [move for move in self.table.moves if move.by]
        deaths = self.table.deaths if mortal else ()
        waits = {
            key: [*self.table.waits_in(key), *(move for move in deaths if move.source == key)] for key in own.looks
        }
        self.after = {state: [move.targets for move in moves] for state, moves in waits.items()}  # Where each leads.
        self.stays: dict[str, Stay] = {
            state: stay_of(tuple(_length(move.after) for move in moves), self.continuous)
            for state, moves in waits.items()
        }

    def onward(self, states: Iterable[str]) -> set[str]:
        """These states and all that waits lead to, up to the susceptible one."""
        found, new = set(), set(states)
        while new:
            found |= new
            ends = (targets for state in new - {self.own.susceptible} for targets in self.after[state])
            new = {state for targets in ends for state, share in targets.items() if share} - found
        return found

    @functools.cached_property
    def never_recovers(self) -> bool:
        """Whether some cases stay infectious, or keep turning so, for ever."""
        ill = set(self.own.infected)
        return any(self.onward([state]) <= ill and self.onward([state]) & {*self.own.infectious} for state in ill)

    @property
    def why_dependent(self) -> str | None:
        """Why a case cannot be followed on its own, if it cannot."""
        own = self.own
        if any(move.at_least for move in own.transitions):
            return "it has transitions that wait for several neighbours, so one case alone does not spread"
        kinds = [pull.targets for pull in self.pulls if pull.infects and pull.source == own.susceptible]
        for line in (self.onward(kind) | {own.susceptible} for kind in kinds):
            for pull in self.pulls:
                if pull.source in line & {*own.infected} and not line.isdisjoint(pull.by):
                    return f"neighbours move a case on from {pull.source}, so it has no course of its own"
        return None if kinds else f"nobody can be infected in {own.susceptible}, where everybody starts"

    @property
    def longest_stay(self) -> float:
        """The longest mean stay in a state that is left after a wait; at least 1."""
        return max([1.0, *(stay.mean for stay in self.stays.values() if stay.lengths)])

    def entering(self, targets: Shares) -> Shares:
        """Where new cases are once the step that infects them is over."""
        if not self.same_step:
            return targets
        (state,) = targets
        skipped = 1 / self.stays[state].mean
        return {state: 1 - skipped} | {later: skipped for each in self.after[state] for later in each}

    def strikes(self, shares: Shares, pressures: Shares) -> dict[str, Any]:
        """For a case that begins in these states: by state, the chance that the first strike comes while it is there.

        `pressures` holds the rate of strikes in some states, or their chance per step.
        """
        leading = [state for state in self.own.infected if not self.onward([state]).isdisjoint(pressures)]
        # From the start (None) and from each state: the chance of each next state, of a strike there, or of neither.
        ways: dict[str | None, dict[Any, Any]] = {None: dict(shares)}
        for state in (state for state in leading if state in self.onward(shares)):
            strike, spared = self.stays[state].exposed_to(pressures.get(state, 0.0))
            ways[state] = {("struck", state): strike}
            for chance, targets in zip(spared, self.after[state], strict=True):
                _add_ways(ways[state], targets, chance)
        # Each state in turn is passed through, so that a cycle costs the same however often a case goes round it.
        for state in [*filter(None, ways)]:
            onward = ways.pop(state)
            if onward.pop(state, None) is not None:
                leaving = np.maximum(sum(onward.values()), 1e-300)
                onward = {way: chance / leaving for way, chance in onward.items()}
            for earlier in (each for each in ways.values() if state in each):
                _add_ways(earlier, onward, earlier.pop(state))
        return {state: ways[None].get(("struck", state), 0.0) for state in pressures}

    def times(self, shares: Shares, fading: float = 0.0) -> dict[str, float]:
        """The mean time that such a case spends in each infected state, if time fades at this rate or chance."""
        fading = fading or 1e-40
        struck = self.strikes(shares, dict.fromkeys(self.own.infected, fading))
        return {state: float(chance) / fading for state, chance in struck.items()}

    def passing(
        self, shares: Shares, source: str, pressure: Callable[[float], Floats], pulls: Sequence[ResolvedMove] = ()
    ) -> list[tuple[ResolvedMove, Any]]:
        """For each pull out of `source`, the chance that such a case ever sets it off along each edge.

        `pressure` gives `edge_pressures` for a strength. `pulls` are the neighbours' own, if they are of another group.
        """
        pulls = [pull for pull in pulls or self.pulls if pull.source == source]
        line = self.onward(shares) & {*self.own.infected}
        parts = {
            state: [pressure(pull.by[state]) if pull.by.get(state) else None for pull in pulls]
            for state in self.own.infected
            if state in line and any(pull.by.get(state) for pull in pulls)
        }
        joined = {state: self._joined([part for part in each if part is not None]) for state, each in parts.items()}
        struck, found = self.strikes(shares, {state: total for state, (total, _) in joined.items()}), []
        for number, pull in enumerate(pulls):
            terms = [
                struck[state] * joined[state][1](each[number])
                for state, each in parts.items()
                if each[number] is not None
            ]
            found += [(pull, functools.reduce(np.add, terms))] if terms else []
        return found

    def _joined(self, parts: list[Floats]) -> tuple[Floats, Callable[[Any], Any]]:
        """Pressures along the same edges as one, and the share of its strikes that comes from one of them."""
        if len(parts) == 1:
            return parts[0], lambda _: 1.0

        def hazard(part: Floats) -> Floats:
            return part if self.continuous else -np.log1p(-np.minimum(part, 1 - 1e-16))

        total = np.sum([hazard(part) for part in parts], axis=0)
        return total if self.continuous else -np.expm1(-total), lambda part: hazard(part) / np.maximum(total, 1e-300)


class GroupCourses:
    """The course of a case in `each` group of a network. The `typical` one stands for the states and moves of all."""

    def __init__(self, network: Network, model: Model, *, mortal: bool = True) -> None:
        self._network, (self.of_node, tables) = network, model.groups_on(network)
        self.typical = CaseCourse(model, model.table, mortal=mortal)
        self.each = [CaseCourse(model, table, mortal=mortal) for table in tables] if model.by_groups else [self.typical]

    @property
    def never_recovers(self) -> bool:
        return any(course.never_recovers for course in self.each)

    def group_of(self, nodes: Any = slice(None)) -> Ints:
        return (self.of_node if len(self.of_node) else np.zeros(self._network.n_nodes, np.int32))[nodes]

    def _pull_in(self, course: CaseCourse, pull: ResolvedMove) -> ResolvedMove:
        """A group's own form of a pull of the `typical` course."""
        return course.pulls[self.typical.pulls.index(pull)]

    def targets(self, pull: ResolvedMove) -> list[Shares]:
        """Of a pull of the `typical` course, in each group."""
        return [self._pull_in(course, pull).targets for course in self.each]

    def strength(self, pull: ResolvedMove, state: str) -> Strength:
        """Likewise, from this state. It is one number if the groups agree."""
        each = tuple(self._pull_in(course, pull).by.get(state, 0.0) for course in self.each)
        return each if len(set(each)) > 1 else each[0]

    def along_edges(self, strength: Strength, pressure: Callable[[float], Floats]) -> Floats:
        """The `pressure` on each outgoing edge, at the strength of the node that it reaches."""
        if not isinstance(strength, tuple):
            return pressure(strength)
        reached = np.take(strength, self.of_node[self._network.outgoing.indices])
        return np.sum([np.where(reached == each, pressure(each), 0.0) for each in set(strength)], axis=0)

    def begins(self, course: CaseCourse, pull: ResolvedMove) -> Shares:
        """Where a new case of this group is, if a pull of the `typical` course has caused it."""
        return course.entering(self._pull_in(course, pull).targets)

    @functools.cached_property
    def _pairs(self) -> list[tuple[CaseCourse, CaseCourse, Ints]]:
        """The outgoing edges from each group to each set of groups that are pulled alike."""
        strengths = [[pull.by for pull in course.pulls] for course in self.each]
        alike, rows = np.array([strengths.index(each) for each in strengths]), self._network.outgoing
        keys = np.repeat(self.of_node, self._network.degrees) * len(alike) + alike[self.of_node[rows.indices]]
        order = np.argsort(keys, kind="stable")
        found, firsts = np.unique(keys[order], return_index=True)
        return [
            (self.each[key // len(alike)], self.each[key % len(alike)], edges)
            for key, edges in zip(found, np.split(order, firsts[1:]), strict=False)
        ]

    def passing(
        self, cause: ResolvedMove | Shares, source: str, pressure: Callable[[float], Floats]
    ) -> list[tuple[ResolvedMove, Any]]:
        """As a `CaseCourse` has it, for cases that a pull has caused or that begin in some states."""

        def begins(course: CaseCourse) -> Shares:
            return self.begins(course, cause) if isinstance(cause, ResolvedMove) else cause

        if self.each == [self.typical]:
            return self.typical.passing(begins(self.typical), source, pressure)
        found: dict[int, Floats] = defaultdict(lambda: np.zeros(len(self._network.outgoing.indices)))
        for course, met, edges in self._pairs:
            along = functools.partial(lambda edges, strength: pressure(strength)[edges], edges)
            for pull, chances in course.passing(begins(course), source, along, met.pulls):
                found[met.pulls.index(pull)][edges] += chances
        return [(self.typical.pulls[place], chances) for place, chances in found.items()]


def _length(wait: Any) -> Length:
    return wait.pace if wait.kind == "exponential" else wait


def edge_pressures(network: Network, model: Model, in_force: Sequence[Effect] = (), strength: float = 1.0) -> Floats:
    """Along each outgoing edge, from a state of this strength: the rate of infection, or its chance per step."""
    draws = np.full(network.n_nodes, float(model.contacts or 0))
    for effect in in_force:
        if effect.cap:
            draws[(np.where(draws > 0, draws, network.degrees) > effect.cap) & effect.aim.nodes(network)] = effect.cap
    if continuous := model.clock.continuous:
        usual = edge_hazards(network, model, in_force) * strength
    else:
        usual = contact_chances(network, model, in_force)
        usual = usual if strength == 1 else at_least_once(usual, strength)
    if not draws.any():
        return usual
    tries, chosen = np.repeat(draws, network.degrees), choice_chances(network, model.bias)
    drawn = -np.expm1(-usual) * chosen * tries if continuous else at_least_once(usual * chosen, tries)
    return np.where(tries > 0, drawn, usual)


def _add_ways(ways: dict[Any, Any], others: Mapping[Any, Any], share: Any) -> None:
    for way, chance in others.items():
        ways[way] = ways.get(way, 0.0) + share * chance
