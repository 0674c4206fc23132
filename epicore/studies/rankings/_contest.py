"""`Contest`: which strategies are compared, with how many doses, and the cases that follow from each."""

import hashlib
import itertools
import numbers
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from epicore._base import Floats, Ints, Mean, check, counted, declarations, generator, shown
from epicore.experiment import Experiment
from epicore.model import Intervention, Model
from epicore.network import Network
from epicore.scenario import Scenario
from epicore.simulation import PairedEngine, parts_of
from epicore.theory import NoThreshold, refuse_without_threshold
from epicore.vaccination import DOSES, STRATEGIES
from ._choices import NAMES, checked_strategy, protect, suitable_strategies

FRACTIONS: tuple[float, ...] = (0.01, 0.02, 0.05, 0.1, 0.15, 0.2, 0.3)
_DRAWS = 16  # A random strategy shares its runs among this many choices of nodes, whose spread its interval includes.


def _limits(runs: int) -> list[int]:
    """Of the runs that each choice of a random strategy has."""
    return np.linspace(0, runs, min(_DRAWS, runs) + 1).astype(int).tolist()


class CasesByRun(NamedTuple):
    """Run i is the same outbreak whoever is vaccinated."""

    cases: Floats
    is_random: bool  # Whether the nodes were drawn, and so are the same in only some of the runs.

    def above(self, other: "CasesByRun") -> Mean:
        gaps = self.cases - other.cases
        if not (self.is_random or other.is_random):
            return Mean.with_skew(gaps)
        sums = np.add.reduceat(gaps - gaps.mean(), _limits(len(gaps))[:-1])
        return Mean.with_skew(sums * len(sums) / len(gaps))._replace(value=float(gaps.mean()))


class Contest:
    """Its arguments are checked here. The network is already built."""

    def __init__(
        self,
        scenario: Scenario,
        network: Network,
        *,
        strategies: Sequence[str] | None = None,
        doses: Any = None,
        fractions: Any = None,
        most_steps: int | None = None,
    ) -> None:
        if scenario.runs < 2:
            raise ValueError("one run gives no interval, so strategies cannot be compared; ask for 2 runs or more")
        self.notes: set[str] = set()
        if scenario.vaccinated or scenario.vaccinated_fraction:
            self.notes.add("The scenario's own vaccinated nodes are left out.")
        self.scenario = scenario.replace(vaccinated=(), vaccinated_fraction=0)
        self.experiment = self.scenario.experiment(network, most_steps)
        self.network = network = self.experiment.network
        self._simulated: dict[bytes, CasesByRun] = {}
        self.model = self.experiment.model
        self.ground = Experiment.before_any_case(network, self.model, start=scenario.start)
        start, own = self.experiment.start, self.model.compartments
        self.spared = start.spared(own)
        # Random first cases need room among the nodes that are neither named nor vaccinated.
        drawn = sum(
            each.count for each in start.placed(own) if each.nodes is None and each.state not in own.susceptibles
        )
        placed = drawn + int((~start.unnamed(network.n_nodes)).sum()) if drawn else len(self.spared)
        self.seed = scenario.seed_of("vaccination")
        self.strategies = _checked_strategies(strategies, network, self.model)
        self.doses = _checked_doses(doses, fractions, network.n_nodes, placed)
        self.n_tasks = len(self.strategies) * (len(self.doses) + 1)

    @cached_property
    def no_threshold(self) -> str | None:
        """Why there is none to fall below."""
        if not self.model.compartments.recovers:
            return "nobody recovers, so there is no threshold to fall below"
        try:
            refuse_without_threshold(self.model)
        except NoThreshold as reason:
            return str(reason)
        return None

    def cases_with(self, strategy: str, doses: int, workers: int | None) -> CasesByRun:
        def cases(network: Network, vaccinated: Ints, first: int, last: int) -> Floats:
            start = self.experiment.start._replace(vaccinated=vaccinated)
            experiment = self.experiment.replace(network=network, start=start, interventions=self._settled)
            counts = []
            for part in parts_of(PairedEngine(experiment, last - first, first_run=first), workers):
                counts.append(part.cases)
                if experiment.steps is None and part.steps == experiment.most_steps:
                    self.notes.add(f"Runs were stopped at {self.model.clock.at(part.steps)}.")
                elif part.unfinished.any():
                    end = self.model.clock.at(part.steps)
                    self.notes.add(f"Some runs had not ended at {end}, so later cases are not counted.")
            return np.concatenate(counts, dtype=np.float64)

        def protected(seed: int) -> tuple[Network, Ints]:
            return protect(self.network, self.model, strategy, doses, seed, self.spared)

        runs = self.scenario.runs
        if doses and strategy in STRATEGIES and STRATEGIES[strategy].random:
            rng = generator(self.scenario.seed, "study", list(NAMES).index(strategy), doses)
            drawn = [cases(*protected(int(rng.integers(2**63))), *some) for some in itertools.pairwise(_limits(runs))]
            return CasesByRun(np.concatenate(drawn), is_random=True)
        network, nodes = protected(self.seed)
        choice = hashlib.sha256(np.sort(nodes).tobytes() + b"%d" % doses).digest()
        if choice not in self._simulated:
            self._simulated[choice] = CasesByRun(cases(network, nodes, 0, runs), is_random=False)
        return self._simulated[choice]

    @cached_property
    def _settled(self) -> tuple[Intervention, ...]:
        """With the order of doses written out. Drawn anew each time, it would add unreported noise."""

        def settled(intervention: Intervention) -> Intervention:
            if intervention.effect.doses is None:
                return intervention
            order = self.experiment.dose_order(intervention.effect).tolist()
            return intervention.replace(strategy=None, nodes=[self.network.labels[node] for node in order])

        return tuple(map(settled, self.experiment.interventions))


def _checked_strategies(strategies: Any, network: Network, model: Model) -> tuple[str, ...]:
    if strategies is None:
        return suitable_strategies(network, model)
    chosen = tuple(dict.fromkeys(map(checked_strategy, _listed("strategies", strategies))))
    for strategy in chosen:
        protect(network, model, strategy, 0, 0)  # Refuses one that does not cover the model.
    return chosen


def _listed(key: str, values: Any) -> list[Any]:
    if isinstance(values, str | numbers.Number):
        return [values]
    if not isinstance(values, Iterable) or not (listed := list(values)):
        raise ValueError(f"{key} is a list with at least one entry; got {shown(values)}")
    return listed


def _checked_doses(doses: Any, fractions: Any, n_nodes: int, first_cases: int) -> tuple[int, ...]:
    room = n_nodes - first_cases
    if doses is not None and fractions is not None:
        raise ValueError("give doses or fractions, not both")
    if doses is not None:
        counts = [check("doses", DOSES, count) for count in _listed("doses", doses)]
    elif fractions is not None:
        share = declarations(Scenario)["vaccinated_fraction"]
        counts = [round(check("fractions", share, value) * n_nodes) for value in _listed("fractions", fractions)]
    else:
        counts = spread_doses(FRACTIONS[-1], n_nodes, first_cases)
    if not any(counts) and room:
        raise ValueError(f"that comes to no dose at all among {n_nodes:,} nodes; ask for at least one")
    if max(counts) > room or not room:
        raise ValueError(
            f"{max(*counts, 1):,} doses leave no room for {counted(first_cases, 'first case')} "
            f"among {n_nodes:,} nodes; ask for fewer of either"
        )
    return tuple(sorted(set(counts)))


def spread_doses(most: float, n_nodes: int, first_cases: int) -> list[int]:
    """A range of doses up to the share `most`, closer together at the start, where most is gained."""
    counts = (max(1, round(share * most / FRACTIONS[-1] * n_nodes)) for share in FRACTIONS)
    return sorted({min(count, n_nodes - first_cases) for count in counts})
