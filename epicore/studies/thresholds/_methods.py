"""The ways to measure a threshold by simulation. Each sets its own first cases, steps and number of runs."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from epicore._base import Floats, generator, next_seed, unknown
from epicore.experiment import (
    ANY_SPREAD,
    ANY_STATES_IN_TURN,
    Feature,
    Features,
    Unsupported,
    features,
    lacking,
    needs_of,
)
from epicore.model import ByCount, ByTime, CaseCourse, exposures
from epicore.network import Network, TemporalNetwork
from epicore.reproduction import Generations
from epicore.scenario import Scenario
from epicore.simulation import Runs, run_in_parts
from epicore.theory import refuse_without_threshold
from ._quasi_stationary import BATCHES, quasi_stationary_moments
from ._search import Probe, Span, find_crossing, find_peak

_GROUPS = 32
_SIZABLE = 0.05  # An infection that reaches this share of the nodes is past its threshold.
_LONGEST_GENERATION = 100  # Steps. Slower infections are followed for fewer generations.


def _lasting_start(scenario: Scenario) -> dict[str, Any] | None:
    """Those who start immune, and stay so if immunity can end. A search places its own first cases."""
    course = CaseCourse(model := scenario.uncalibrated_model(), model.table)
    passing = {*course.own.infected, course.own.susceptible} if course.own.reinfects else set()
    return {
        state: nodes
        for state, nodes in (scenario.start or {}).items()
        if state not in course.own.infected and passing.isdisjoint(course.onward([state]))
    } or None


class _Bench:
    """One scenario on one network, run at whatever transmission a search asks for, with a new seed each time."""

    def __init__(self, scenario: Scenario, network: Network, workers: int) -> None:
        plain = {"interventions": (), "initial_nodes": (), "initial_fraction": None, "vaccinated_fraction": 0.0}
        self.scenario = scenario.replace(
            vaccinated=scenario.vaccinated_labels(network),
            start=_lasting_start(scenario),
            initial=1,
            r0=None,
            reports_per_step=None,
            **plain,
        )
        self.network, self.workers, self.model = network, workers, scenario.uncalibrated_model()
        self.unseeded = self.scenario.before_any_case(network)
        generations = Generations(self.unseeded)
        course, at_risk = generations.course, round(float(np.sum([*generations.present.values()])))
        self.vaccinated = network.node_numbers(self.scenario.vaccinated, "vaccinated")
        self.one_percent, self.sizable = max(1, round(at_risk / 100)), _SIZABLE * at_risk
        self.rng, self.probes, self.runs = generator(scenario.seed, "study", 1), 0, 0

        first = course.pulls[0]
        times = course.times(first.targets)
        illness = round(sum(times.values()), 9)
        cycle = illness + sum(course.stays[state].mean for state in course.own.immune if course.after[state])
        self.reports = math.ceil(4 / max(illness, 1e-5)) if course.continuous else 1
        self.generation = max(round(illness * self.reports), 1)  # In reports.
        self.cycle = cycle if course.continuous else min(round(cycle), _LONGEST_GENERATION)
        self.span = self._span(round(sum(times[state] * by for state, by in first.by.items()), 9) or 1.0)

    def _span(self, period: float) -> Span:
        """At its low end even the best-connected node infects less than half a node before it recovers.

        A rate has no upper bound, so that is taken where nearly every edge is all but certain to transmit.
        """
        network, continuous = self.network, self.model.clock.continuous
        if (weights := exposures(network, self.model).weights) is None:
            weights = np.ones(len(network.outgoing.indices))
        if not continuous:
            weights = np.where(weights > 0, np.maximum(weights, 1), 0)
        strongest = np.bincount(network.sources(), weights, 1).max()
        reach = max(strongest, (self.scenario.contacts or 0) * weights.max(initial=0)) or 1
        if not continuous:
            return Span(min(1 / period / reach / 2, 0.5), 1.0)
        weak = np.quantile(weights[weights > 0], 0.05) if weights.any() else 1.0
        exposure = min(period, 1) if self.scenario.contacts else period
        highest = min(100 / weak / exposure, 9e5)
        return Span(min(1 / period / reach, highest) / 2, highest)

    def seed(self) -> int:
        self.probes += 1
        return next_seed(self.scenario.seed, 2, self.probes)

    def means(self, read: Callable[[Runs], Any], transmission: float, runs: int, **start: Any) -> Floats:
        """The means, in groups of runs, of the values (runs, k) that `read` gives."""
        scenario = self.scenario.replace(transmission=transmission, runs=runs, seed=self.seed(), **start)
        parts = run_in_parts(scenario.experiment(self.network), runs, self.workers)
        self.runs += runs
        return np.vstack([read(part) for part in parts]).reshape(_GROUPS, runs // _GROUPS, -1).mean(axis=1)


def _variance(means: Floats) -> Floats:
    return np.maximum(means[..., 1] - means[..., 0] ** 2, 0)


def _variability(bench: _Bench) -> tuple[float, float]:
    """The peak of Δ = sd/mean of the final size from one first case (Shu et al., Chaos 25, 063104, 2015)."""

    def moments(transmission: float, thorough: bool) -> Floats:
        runs = 8192 if thorough else 4096
        return bench.means(lambda part: part.cases[:, None] ** [1.0, 2.0], transmission, runs, initial=1, steps=None)

    probe = Probe(moments, lambda means: np.sqrt(_variance(means)) / means[..., 0])
    return find_peak(probe, bench.span, bench.sizable, "variability of the final size", bench.rng)


def _quasi_stationary(bench: _Bench) -> tuple[float, float]:
    """The peak of χ = variance/mean of the number infectious (Ferreira et al., Phys. Rev. E 86, 041125, 2012)."""
    steps = round(bench.cycle) * max(round(10 * math.sqrt(bench.network.n_nodes)), 500)

    def moments(transmission: float, thorough: bool) -> Floats:
        model, rng = bench.scenario.replace(transmission=transmission).build_model(), generator(bench.seed(), "spread")
        bench.runs += BATCHES
        length = steps * 2 if thorough else steps
        return quasi_stationary_moments(bench.network, model, bench.vaccinated, length, rng)

    probe = Probe(moments, lambda means: _variance(means) / means[..., 0])
    return find_peak(probe, bench.span, bench.sizable, "susceptibility", bench.rng)


def _sun(bench: _Bench) -> tuple[float, float]:
    """Where dR(t), from 1% first cases, stops falling all the way and first rises somewhere (Sun et al. 2014).

    The mean of dR(t + 1) is recovery × I(t), so I is read, which is less noisy. It is read once a generation, which at
    Sun's recovery of 1 is every step.
    """
    start = {"initial": bench.one_percent, "steps": math.ceil(4 * bench.generation / bench.reports)}
    start |= {"reports_per_step": bench.reports} if bench.reports > 1 else {}
    read = slice(0, 4 * bench.generation + 1, bench.generation)
    runs = 64 * min(max(1024 // bench.one_percent, 2), 256)

    def moments(transmission: float, thorough: bool) -> Floats:
        count = runs * 2 if thorough else runs
        return bench.means(lambda part: part.infectious[:, read], transmission, count, **start)

    def steepest_rise(means: Floats) -> Floats:
        # Among the last few cases of a dying outbreak, a rise is mere chance.
        return (means[..., 1:] / np.maximum(means[..., :-1], 0.02 * means[..., :1])).max(axis=-1) - 1

    return find_crossing(Probe(moments, steepest_rise), bench.span, 0.2, "dR(t) does not rise", bench.rng)


def _survival(bench: _Bench) -> tuple[float, float]:
    """Where half of the runs from 1% first cases are still going after 200 times a node's whole course."""
    start = {"initial": max(bench.one_percent, math.ceil(bench.sizable**0.5)), "steps": math.ceil(200 * bench.cycle)}

    def alive(part: Runs) -> Any:
        return sum(part[state][:, -1:] for state in part.model.compartments.infected) > 0

    probe = Probe(
        lambda transmission, thorough: bench.means(alive, transmission, 128 if thorough else 64, **start),
        lambda means: means[..., 0] - 0.5,
    )
    return find_crossing(probe, bench.span, 0.5, "the infection does not last", bench.rng)


class Method(NamedTuple):
    name: str
    supports: Features
    search: Callable[[_Bench], tuple[float, float]]


_STATIC = ANY_SPREAD | features("NODE_FACTORS ONE_WAY_EDGES")
_SIMULATED = (
    _STATIC | ANY_STATES_IN_TURN | features("BRANCHES DURATIONS CONTINUOUS_TIME START PARTIAL_VACCINE TIMED_EDGES")
)

# The first that covers a scenario is its default.
METHODS = {
    "variability": Method("variability peak", _SIMULATED | {Feature.LASTING_IMMUNITY}, _variability),
    "sun": Method("Sun's rule", _SIMULATED | {Feature.LASTING_IMMUNITY}, _sun),
    "quasi_stationary": Method("quasi-stationary peak", _STATIC | {Feature.NO_IMMUNITY}, _quasi_stationary),
    "survival": Method("survival", _SIMULATED | features("NO_IMMUNITY WANING_IMMUNITY"), _survival),
}


def _needs(scenario: Scenario, network: Network | None) -> Features:
    """Those that tell the methods apart, as far as they are known before a network is drawn."""
    found = {
        Feature.CONTINUOUS_TIME: scenario.clock.continuous,
        Feature.GROUPS: scenario.uncalibrated_model().by_groups,
        Feature.BY_TIME: isinstance(scenario.forcing, ByTime),
        Feature.BY_COUNT: isinstance(scenario.forcing, ByCount),
        Feature.START: _lasting_start(scenario),
        Feature.PARTIAL_VACCINE: scenario.efficacy not in (None, 1),
        Feature.TIMED_EDGES: isinstance(network, TemporalNetwork),
    }
    return needs_of(scenario.compartments).union(feature for feature, needed in found.items() if needed)


def method_for(scenario: Scenario, method: str | None = None, network: Network | None = None) -> str:
    """The method that will be used for this scenario."""
    if method is not None and not (isinstance(method, str) and method in METHODS):
        raise unknown("threshold method", method, METHODS)
    model = scenario.uncalibrated_model()
    if not model.compartments.recovers or CaseCourse(model, model.table).why_dependent:
        refuse_without_threshold(model)
    needs = _needs(scenario, network)
    fitting = [key for key, candidate in METHODS.items() if needs <= candidate.supports]
    method = method or next(iter(fitting or METHODS))
    if found := lacking(f"the method {method!r}", METHODS[method].supports, needs, model):
        otherwise = "no method does; sweep the transmission instead"
        raise Unsupported(*found, f"use {' or '.join(map(repr, fitting))}" if fitting else otherwise)
    return method


def measured_threshold(
    scenario: Scenario, network: Network, method: str | None = None, *, workers: int = 1
) -> tuple[float, float, int]:
    """The threshold with no interventions, its standard error and the runs behind it; or else NoThreshold."""
    method = method_for(scenario, method, network)
    refuse_without_threshold(scenario.uncalibrated_model())
    bench = _Bench(scenario, network, workers)
    bench.unseeded.require(f"the method {method!r}", METHODS[method].supports, "sweep the transmission instead")
    return *METHODS[method].search(bench), bench.runs
