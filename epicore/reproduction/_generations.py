"""`Generations`: what one case causes along each edge, while cases are still few."""

import functools
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any

import numpy as np

from epicore._base import Bools, Floats, InCode
from epicore.experiment import Experiment, Feature, Unsupported
from epicore.model import GroupCourses, Model, ResolvedMove, Shares, edge_pressures, exposures
from ._search import passing_one

ByKind = dict[tuple[int, int], Floats]  # From a case of one kind to one of another: a value for each outgoing edge.

_FASTEST = 1e6  # The largest rate that a model takes.


def standing(experiment: Experiment, *, cases: bool = True) -> dict[str, Floats]:
    """By state, each node's chance of starting in it. Without `cases`, the first cases count as susceptible."""
    n_nodes, start, model = experiment.network.n_nodes, experiment.start, experiment.model
    own = model.compartments
    shares = {own.susceptible: np.ones(n_nodes)}
    for state, chance in start.chances(own, n_nodes):
        if cases or state not in own.infected:
            shares[own.susceptible] = np.maximum(shares[own.susceptible] - chance, 0)
            shares[state] = shares.get(state, 0) + chance
    takes = np.bincount(start.vaccinated, minlength=n_nodes) * model.take
    for state, dosed in model.table.dosed.items():
        if len(start.vaccinated) and state in shares:
            protected = shares[state] * takes
            shares[state], shares[dosed] = shares[state] - protected, shares.get(dosed, 0) + protected
    return shares


class Generations:
    """Cases are of one *kind* if their infection leads to the same states; two strains are two kinds."""

    def __init__(self, experiment: Experiment) -> None:
        self.network, self.model = experiment.network, experiment.model
        self.courses = GroupCourses(self.network, self.model)
        self.course = self.courses.typical
        self.experiment, own = experiment, self.course.own
        self.present: dict[str, Any] = {}  # By state that can be infected, each node's chance of being in it.
        dosed_in = {part: state for state, part in reversed(self.model.table.dosed.items())}
        for state, share in standing(experiment, cases=False).items():
            if own.reinfects and (origin := dosed_in.get(state, own.susceptible)) in self.course.onward([state]):
                state = origin  # Where immunity ends, a threshold is about the long run.
            if any(pull.infects and pull.source == state for pull in self.course.pulls):
                self.present[state] = self.present.get(state, 0) + share
        self.pulls = [pull for pull in self.course.pulls if pull.infects and pull.source in self.present]
        self.kinds = list({tuple(pull.targets.items()): pull.targets for pull in self.pulls}.values())
        self.causes = [next(pull for pull in self.pulls if pull.targets == kind) for kind in self.kinds]  # One of each.
        self.most = _FASTEST if self.course.continuous else 1.0

    def refuse_dependent_cases(self, subject: str) -> None:
        """Refuse models in which a case cannot be followed on its own."""
        if cause := self.course.why_dependent:
            feature = Feature.AT_LEAST if Feature.AT_LEAST in self.experiment.needs else Feature.SEVERAL_INFECTIONS
            cure = InCode("simulate, and read runs.transmissions().reproduction()", "set the transmission itself")
            raise Unsupported(feature, f"{subject} has no meaning in {self.model.title}: {cause}", cure)

    @cached_property
    def is_open(self) -> Bools:
        """The outgoing edges that can transmit between nodes that can be infected."""
        at_risk, weights = np.any([*self.present.values()], axis=0), exposures(self.network, self.model).weights
        is_open = np.repeat(at_risk, self.network.degrees) & at_risk[self.network.outgoing.indices]
        return is_open if weights is None else is_open & (weights > 0)

    @cached_property
    def _at_targets(self) -> dict[str, Any]:
        return {
            state: 1.0 if (share == 1).all() else share[self.network.outgoing.indices]
            for state, share in self.present.items()
        }

    @cached_property
    def period(self) -> float:
        """The longest mean time, at strength 1, for which a kind of case transmits."""
        times = [self.course.times(self.course.entering(kind)) for kind in self.kinds]
        return max(sum(each.get(key, 0) * by for key, by in pull.by.items()) for each in times for pull in self.pulls)

    def pressures(self, model: Model) -> Callable[[float], Floats]:
        return functools.cache(lambda strength: edge_pressures(self.network, model, (), strength))

    def pressure_of(self, pull: ResolvedMove, state: str, pressure: Callable[[float], Floats]) -> Floats:
        return self.courses.along_edges(self.courses.strength(pull, state), pressure)

    def caused_by(self, shares: ResolvedMove | Shares, pressure: Callable[[float], Floats]) -> dict[int, Floats]:
        """By kind, the chance that a case ever causes one along each edge; see `GroupCourses.passing`."""
        caused: dict[int, Floats] = {}
        for source, present in self._at_targets.items():
            for pull, chances in self.courses.passing(shares, source, pressure):
                if pull.infects:
                    kind = self.kinds.index(pull.targets)
                    caused[kind] = caused.get(kind, 0) + chances * present
        return caused

    def transmissibilities(self, model: Model) -> ByKind:
        """`model` may have another transmission."""
        pressure = self.pressures(model)
        return {
            (kind, other): chances
            for kind, cause in enumerate(self.causes)
            for other, chances in self.caused_by(cause, pressure).items()
        }

    def contacts(self, model: Model) -> Iterator[tuple[int, str, Floats]]:
        """A kind, a state that causes it, and its pressure along each edge as if each contact met a fresh node."""
        pressure = self.pressures(model)
        for pull in self.pulls:
            for state in pull.by:
                yield (
                    self.kinds.index(pull.targets),
                    state,
                    self.pressure_of(pull, state, pressure) * self._at_targets[pull.source],
                )

    def transmission_where(
        self, growth: Callable[[Model], float], factor: float = 1.0, tolerance: float = 1e-7
    ) -> float:
        """Where `growth` passes 1, which is about where a case causes `factor` others; or else OutOfReach."""
        return passing_one(
            lambda value: growth(self.model.replace(transmission=value)), self.guess(factor), self.most, tolerance
        )

    def guess(self, factor: float) -> float:
        """About the transmission at which a case causes so many others."""
        weights = exposures(self.network, self.model).weights
        strength = len(self.network.outgoing.indices) if weights is None else weights.sum()
        return min(self.most / 2, factor * self.network.n_nodes / max(strength * self.period, 1e-300))
