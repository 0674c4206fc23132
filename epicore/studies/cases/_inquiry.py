"""`CaseInquiry`: what all chains share. It is checked once."""

import dataclasses
import math
from collections.abc import Mapping
from functools import cached_property

import numpy as np

from epicore._base import Bools, Floats, shown
from epicore.experiment import Experiment
from epicore.model import unit_hazard
from epicore.simulation import stream_states, timetable_of
from epicore.studies.fitting import Prior
from ._courses import CourseLaw, longest_course
from ._links import LinkRows, link_rows
from ._outbreak import Outbreak
from ._seen import Seen

RELATION = "relations."
_FAR = 2  # Courses.
_SURE = 50.0  # The hazard of a contact that always infects.
_MISSED_ANYWAY = -200.0  # The log of a chance of 0. It is finite, so that a chain can find its way out.


@dataclasses.dataclass(frozen=True, eq=False)
class CaseInquiry:
    """The network has a weight of 1 in each relation whose weight is estimated."""

    experiment: Experiment
    seen: Seen
    priors: Mapping[str, Prior]
    outside: float  # Unless it is estimated.
    sensitivity: float
    one_source: bool = False  # Whether there is one first case and no unlisted one, as when finding the source.

    @cached_property
    def relations(self) -> list[str]:
        return [key.removeprefix(RELATION) for key in self.priors if key.startswith(RELATION)]

    @cached_property
    def names(self) -> list[str]:
        """The model's own that are estimated."""
        return [key for key in self.priors if key in self.experiment.model.parameters]

    @cached_property
    def law(self) -> CourseLaw:
        middles = {name: self.priors[name].exact(0.01 * place) for place, name in enumerate(self.names, 1)}
        return CourseLaw(self.experiment, middles)

    @cached_property
    def links(self) -> LinkRows:
        return link_rows(self.experiment, self.relations)

    @cached_property
    def given(self) -> Bools:
        first = self.seen.first_cases()
        return first if first.sum() > 1 and not self.one_source else np.zeros_like(first)

    def rates(self, values: Mapping[str, float]) -> list[float]:
        model = self.experiment.model
        hazard = float(unit_hazard(values.get("transmission", model.transmission), model.clock.continuous))
        hazard = hazard if model.clock.continuous else min(hazard, _SURE)
        return [
            hazard,
            *(hazard * values[RELATION + name] for name in self.relations),
            values.get("outside", self.outside),
        ]

    def named(self, values: Mapping[str, float]) -> Floats:
        return np.array([values[name] for name in self.names])

    def new_outbreak(self, chain: int, values: Mapping[str, float]) -> Outbreak:
        """Nobody has a course in it yet."""
        experiment, seen, law = self.experiment, self.seen, self.law.new_arrays()
        self.law.fill(law, self.named(values))
        (n, n_states), own, rates = seen.earliest.shape, experiment.model.compartments, np.array(self.rates(values))
        exposed = ~self.given
        exposed[experiment.start.vaccinated] = False
        timetable = timetable_of(experiment.network, experiment.time_scale)
        reach = longest_course(law) or max(seen.until - seen.first, 1.0)
        first_states = list(map(own.code, experiment.model.table.first_infection.targets))
        return Outbreak(
            links=self.links,
            law=law,
            timetable=timetable._replace(origin=timetable.begin),
            earliest=seen.earliest,
            latest=seen.latest,
            listed=seen.listed,
            reported=seen.reported,
            first_test=np.searchsorted(seen.tested, np.arange(n + 1)),
            tested_at=seen.tested_at,
            given=self.given,
            exposed=exposed,
            rates=rates,
            random=stream_states(experiment.seed, "spread", chain, 1),
            infected_at=np.zeros(n + 1),
            first_state=np.zeros(n + 1, np.int64),
            following=np.zeros((n + 1, n_states), np.int64),
            entered=np.zeros((n + 1, n_states)),
            left=np.zeros((n + 1, n_states)),
            spreads_from=np.zeros(n + 1),
            spreads_until=np.zeros(n + 1),
            pressure=np.zeros(n),
            n_sources=np.zeros(n, np.int64),
            path=np.zeros(n_states, np.int64),
            waits=np.zeros(n_states),
            times=np.zeros(n_states),
            touched=np.zeros(n, np.int64),
            pressures=np.zeros(n),
            counts=np.zeros(n, np.int64),
            coefficients=np.zeros((n, len(rates) - 1)),
            exposures=np.zeros(len(rates)),
            lag=0.0 if experiment.model.clock.continuous else 1.0,
            until=seen.until,
            # Nobody meets before timed contacts begin, so only this stops the first infection drifting back.
            soonest=min(seen.first, 0.0) - self.reach if len(timetable.first) else -math.inf,
            first_seen=seen.first,
            reach=reach,
            log_missed=math.log1p(-self.sensitivity) if self.sensitivity < 1 else _MISSED_ANYWAY,
            has_given=bool(self.given.any()),
            may_hide=not (self.one_source or seen.reported[first_states].all()),
            n_exposed=float(exposed.sum()),
        )

    @cached_property
    def reach(self) -> float:
        """The longest that a course is likely to be, with each setting at the middle of its prior."""
        arrays = self.law.new_arrays()
        self.law.fill(arrays, self.named({name: self.priors[name].exact(0) for name in self.names}))
        return math.ceil(longest_course(arrays))

    @cached_property
    def stray_time(self) -> str:
        """A doubt about a first or last time that is far from all others, as one with a mistyped year is."""
        nodes, _ = np.nonzero(is_seen := ~np.isnan(self.seen.earliest))
        order = np.argsort(self.seen.earliest[is_seen], kind="stable")
        times, nodes = self.seen.earliest[is_seen][order], nodes[order]
        for end, inner, side in ((0, 1, "before"), (-1, -2, "after")) if len(times) > 2 else ():
            gap = abs(times[end] - times[inner])
            if gap > max(_FAR * self.reach, 2 * (np.ptp(times) - gap)) and self.reach:
                length = self.experiment.model.clock.lasting(round(gap))
                return f"A time of {self.case_name(nodes[end])} is {length} {side} all others; check it."
        return ""

    def case_name(self, node: int) -> str:
        return f"the case {shown(self.experiment.network.labels[node])}"
