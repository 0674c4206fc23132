"""`Experiment`: what engines and theories are given. It is checked once, and they trust it."""

import dataclasses
import math
import warnings
from collections.abc import Callable, Hashable, Iterable, Mapping
from functools import cached_property
from typing import Any, Self

import numpy as np

from epicore._base import Advice, Floats, Ints, Using, resolve_seed, shown, unknown
from epicore.clock import units_per
from epicore.model import (
    ALL_INFECTIOUS,
    VACCINATED,
    ByCount,
    ByTime,
    Curve,
    Effect,
    Intervention,
    Model,
    checked_model,
    paired,
    tells_ties_apart,
)
from epicore.network import Network, TemporalNetwork, groups_of, require_attribute
from epicore.vaccination import campaign_order
from ._features import BEYOND_A_CHAIN, FEW_INTERVENTIONS, Feature, Features, Unsupported, lacking, needs_of
from ._start import ENDEMIC_STEPS, Start, checked_start_value, resolve_start, with_every_strain, with_states

WHY_NO_BIAS = "every neighbour is contacted unless contacts are limited"
_NEXT_TO_NOTHING = 1e-3  # A factor that falls so far may hold up cases that never recover for ever.


def time_scale(network: Network, model: Model) -> float:
    """The model's unit of time, in that of the network's timed contacts."""
    units = model.clock.unit, network.unit if isinstance(network, TemporalNetwork) else None
    return units_per(units[1], units[0]) if units[0] and units[1] else 1.0


@dataclasses.dataclass(frozen=True, eq=False)
class Experiment:
    network: Network
    model: Model
    start: Start
    interventions: tuple[Intervention, ...] = ()
    steps: int | None = None
    seed: int = 0
    most_steps: int | None = None  # Where runs that would go on until nothing can change are cut off.
    reports: int = 1  # Of the counts, in each unit of time.
    only_asks: bool = False  # Whether it has no start, since it only asks what a first case would do.
    rule: Callable[[Any], Any] | None = None

    @classmethod
    def checked(
        cls,
        network: Any,
        model: Any,
        initial: int | Iterable[Hashable] | None = None,
        initial_fraction: float | None = None,
        vaccinated: Iterable[Hashable] = (),
        interventions: Any = (),
        steps: int | None = None,
        seed: int | None = None,
        most_steps: int | None = None,
        *,
        start: Mapping[str, Any] | None = None,
        reports_per_step: int | None = None,
        rule: Callable[[Any], Any] | None = None,
    ) -> Self:
        """From the arguments of `simulate`."""
        if rule is not None and not callable(rule):
            raise ValueError(f"rule is a function of one argument, as in def rule(now); got {shown(rule)}")
        network, model = paired(network, model)
        own = model.compartments
        if start is not None and not (isinstance(initial, Iterable) or initial) and initial_fraction is None:
            first = Start(0, None, network.node_numbers(vaccinated, "vaccinated"))
        else:
            first = resolve_start(network, initial, initial_fraction, vaccinated)
        table = {} if start is None else checked_start_value("start", start)
        if table.keys().isdisjoint(own.infected):
            first = with_every_strain(first, own, network.n_nodes)
        experiment = cls(
            network,
            model,
            first if start is None else with_states(first, network, own, table),
            checked_start_value("interventions", interventions),
            checked_start_value("steps", steps),
            resolve_seed(seed),
            most_steps,
            checked_start_value("reports_per_step", reports_per_step) or 1,
            rule=rule,
        )
        experiment._refuse_conflicts()
        if model.bias and Feature.BIAS not in experiment.needs:
            warnings.warn(f"bias has no effect: {WHY_NO_BIAS}", stacklevel=4)
        if model.same_step_recovery and not own.recovers:
            warnings.warn(f"same_step_recovery has no effect: nobody recovers in {model.title}", stacklevel=4)
        return experiment

    def _refuse_conflicts(self) -> None:
        own, continuous = self.model.compartments, self.model.clock.continuous
        self.model.groups_on(self.network)
        if self.reports > 1 and not continuous:
            raise ValueError("nothing happens between steps, so reports_per_step needs time='continuous'")
        for intervention, effect in zip(self.interventions, self.effects, strict=True):
            if not continuous:
                intervention.refuse_fractions()
            for attribute in filter(None, (*(intervention.group or ()), intervention.within)):
                require_attribute(self.network, attribute, f"the intervention “{intervention.title}”")
            for state in sorted(intervention.named_states):
                own.checked(state, f"state in the intervention “{intervention.title}”")
            if effect.imports and intervention.state not in (None, *own.infected):
                raise unknown("infected state for imported cases", intervention.state, own.infected)
        if self.vaccinates:
            self.require_doses()
        waiting = [each for each in self.interventions if each.uses_detection]
        if waiting and not self.model.noticed_states and not any(effect.testing for effect in self.effects):
            cause = f"“{waiting[0].title}” acts on detected cases, but nothing says which cases are detected; "
            example = "I" if "I" in own.infectious else own.first_case
            cure = Using(noticed=[example, ALL_INFECTIOUS])
            raise ValueError(Advice(cause, "add testing, or name the states that are noticed without a test, ", cure))

    def require_doses(self) -> None:
        """Refuse, unless a dose means something in this model."""
        own = self.model.compartments
        if VACCINATED.key in (own.susceptible, *own.infected):
            raise ValueError(
                f"a dose leads to {VACCINATED.key}, which means something else in this model; rename that state"
            )
        if self.model.leak and all(move.source != own.susceptible for move in own.infections):
            raise ValueError(
                f"nobody is infected in {own.susceptible}, so a leaky vaccine given there would never fail; leave "
                f"efficacy out and add transitions from {VACCINATED.key}, or use protection='all_or_nothing'"
            )

    @classmethod
    def before_any_case(
        cls, network: Any, model: Any, vaccinated: Iterable[Hashable] = (), start: Mapping[str, Any] | None = None
    ) -> Self:
        """All that a threshold depends on. Of `start`, that is the nodes that are not infected."""
        if checked_model(model).wanted_r0 is not None:  # Its transmission plays no part, and may be out of reach.
            model = model.replace(transmission=1)
        network, model = paired(network, model)
        own, first = model.compartments, Start(0, None, network.node_numbers(vaccinated, "vaccinated"))
        if start is not None:
            healthy = {
                state: nodes
                for state, nodes in checked_start_value("start", start).items()
                if state not in own.infected
            }
            first = with_states(first, network, own, healthy)
        return cls(network, model, first, only_asks=True)

    def replace(self, **changes: Any) -> Self:
        """With parts that are checked already."""
        return dataclasses.replace(self, **changes)

    def with_interventions(self, interventions: Any) -> Self:
        other = self.replace(interventions=checked_start_value("interventions", interventions))
        other._refuse_conflicts()
        return other

    @cached_property
    def effects(self) -> tuple[Effect, ...]:
        return tuple(intervention.effect for intervention in self.interventions)

    @property
    def is_ruled(self) -> bool:
        return self.rule is not None

    @property
    def curves(self) -> list[Curve]:
        """The forcing, and then each factor of an intervention that changes."""
        return [*filter(None, (self.model.forcing_curve, *(effect.curve for effect in self.effects)))]

    @property
    def time_scale(self) -> float:
        return time_scale(self.network, self.model)

    @property
    def last_contact(self) -> float:
        """The time from which nobody meets anybody, in the run that starts earliest."""
        if not isinstance(self.network, TemporalNetwork):
            return math.inf
        calendar = self.network.calendar
        return float(calendar.length - np.nan_to_num(calendar.begin)) / self.time_scale

    @property
    def has_calendar(self) -> bool:
        """Whether an outbreak that began later would take another course."""
        return bool(self.interventions or self.model.forcing) or self.last_contact < math.inf

    @cached_property
    def targets(self) -> list[tuple[Floats, Floats]]:
        """For each intervention, by the group that it is set off within: the nodes aimed at, and their intensities."""
        network, found = self.network, list[Any]()
        for each in self.interventions:
            groups = groups_of(network, each.within)[0] if each.within else np.zeros(network.n_nodes, np.intp)
            aimed, intensity = each.effect.aim.nodes(network), each.effect.intensity(network, self.model.contacts)
            found.append((np.bincount(groups + 1, aimed)[1:], np.bincount(groups + 1, aimed * intensity)[1:]))
        return found

    @property
    def vaccinates(self) -> bool:
        gives_doses = (effect.doses or (effect.follow_up and effect.follow_up.dose) for effect in self.effects)
        return (
            bool(len(self.start.vaccinated))
            or any(gives_doses)
            or VACCINATED.key in self.model.compartments.born
            or VACCINATED.key in (p.state for p in self.start.others)
        )

    @property
    def campaigns(self) -> list[Intervention]:
        return [each for each in self.interventions if each.effect.doses]

    @cached_property
    def doses_again(self) -> bool:
        """Whether campaigns go on after their first pass, for those who are susceptible again."""
        return bool(self.campaigns) and self.model.table.protection_ends()

    def _offers_twice(self) -> bool:
        """Whether campaigns may offer a second dose to a node that has since become susceptible."""
        own = self.model.compartments
        if len(self.campaigns) > 1:
            return any(source not in own.susceptibles and target in own.susceptibles for source, target in own.moves)
        until, continuous = self.horizon or 10**9, self.model.clock.continuous
        return self.doses_again and any(
            each.doses_before(until, continuous) > len(self.dose_order(each.effect)) for each in self.campaigns
        )

    @cached_property
    def needs(self) -> Features:
        network, model, compartments = self.network, self.model, self.model.compartments
        limited, measures, effects = model.contacts is not None, self.interventions, self.effects
        triggered = [each for each in measures if each.start_prevalence is not None or each.start_cases]
        structure = needs_of(compartments)
        is_chain = structure.isdisjoint(BEYOND_A_CHAIN) and not (model.clock.continuous or model.by_groups)
        isolates, noticed = any(each.isolated_share for each in effects), model.noticed_states
        unnoticed = {*compartments.infectious} - {*noticed} if isolates else set()
        found = {
            Feature.RULE: self.is_ruled,
            Feature.BY_COUNT: any(isinstance(curve, ByCount) for curve in self.curves),
            Feature.BY_TIME: isinstance(model.forcing, ByTime),
            Feature.CHANGING_FACTOR: any(effect.curve for effect in effects),
            Feature.GROUPS: model.by_groups,
            Feature.LIFESPANS: model.lifespan and model.lifespan.kind != "exponential",
            Feature.WATCH: any(each.watch for each in measures),
            Feature.TRIGGERS: not all(intervention.fixed_in_time for intervention in measures),
            Feature.REACTIONS: any(
                each.start_cases or each.within or each.repeat or each.duration for each in triggered
            ),
            Feature.CONTINUOUS_TIME: model.clock.continuous,
            Feature.NODE_FACTORS: model.susceptibility or model.infectiousness,
            Feature.START: self.start.others or not (self.start.count or self.only_asks),
            Feature.VACCINATED: len(self.start.vaccinated),
            Feature.PARTIAL_VACCINE: self.vaccinates and model.efficacy not in (None, 1),
            Feature.AIMED_TIES: any(tells_ties_apart(effect, network) for effect in effects),
            Feature.AIMED_NODES: any(each.aim.group and (each.cap or each.isolated_share) for each in effects),
            Feature.ON_DETECTION: any(each.follow_up and not each.follow_up.standing for each in effects),
            Feature.UNNOTICED: unnoticed,
            Feature.ONCE_NOTICED: unnoticed and unnoticed & compartments.later_in_a_case(noticed),
            Feature.SECOND_OFFERS: 0 < model.take < 1 and self._offers_twice(),
            Feature.CALENDAR: any(each.every for each in measures),
            Feature.MANY_INTERVENTIONS: len(measures) > FEW_INTERVENTIONS,
            Feature.NO_EDGES: not network.n_edges,
            Feature.TIMED_EDGES: isinstance(network, TemporalNetwork),
            Feature.ONE_WAY_EDGES: network.directed,
            Feature.WEIGHTS: network.weighted,
            Feature.ALL_NEIGHBOURS: not limited,
            Feature.LIMITED_CONTACTS: limited,
            Feature.BIAS: model.bias and (limited or any(effect.cap for effect in effects)),
            Feature.SLOW_RECOVERY: compartments.recovers
            and not (is_chain and model.table.paces[compartments.code(compartments.infectious[0])] == 1),
            Feature.SAME_STEP_RECOVERY: model.same_step_recovery and compartments.recovers,
        }
        terms = (
            term for each in effects for term, value in each._asdict().items() if value is not None and term != "aim"
        )
        needed = (feature for feature, is_needed in found.items() if is_needed)
        return structure.union(needed, (Feature[term.upper()] for term in terms))

    def require(self, subject: str, supported: Features, cure: str) -> None:
        """Refuse, unless `subject` supports all that this needs."""
        if found := lacking(subject, supported, self.needs, self.model):
            raise Unsupported(*found, cure)

    @property
    def endless(self) -> bool:
        """Whether a run need never come to rest."""
        wanes = self.doses_again and self.model.table.protection_ends(by_itself=True)
        open_ended = (
            each.over_by == math.inf and (not each.duration or each.every or each.repeat)
            for each in self.interventions
            if each.effect.imports or (each.effect.doses and wanes)
        )
        own = self.model.compartments
        lasting = {state for move in own.transitions for state in move.by} - {
            move.source for move in own.transitions if move.after
        }
        stalls = bool(lasting) and any(curve.lowest < _NEXT_TO_NOTHING * curve.highest for curve in self.curves)
        return own.endless or any(open_ended) or stalls or self.is_ruled

    @property
    def last_step(self) -> int | None:
        """None if it goes on until nothing can change."""
        if self.steps is None and self.endless:
            return ENDEMIC_STEPS if self.most_steps is None else min(ENDEMIC_STEPS, self.most_steps)
        return self.steps

    @property
    def horizon(self) -> int | None:
        """The step at which a kernel must stop, if any."""
        return self.most_steps if self.last_step is None else self.last_step

    def dose_order(self, effect: Effect, *, first_pass: bool = True) -> Ints:
        """The nodes that are offered its doses, in turn. The first pass leaves out those vaccinated at the start."""
        assert effect.doses
        order = campaign_order(self.network, effect.doses, self.model, self.seed)
        order = order[effect.aim.nodes(self.network)[order]]
        return order[~np.isin(order, self.start.vaccinated)] if first_pass else order
