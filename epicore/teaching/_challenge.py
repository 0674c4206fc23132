"""The challenge: place a few doses by hand, and be scored against the best strategy with as many."""

from collections.abc import Generator, Hashable, Sequence
from typing import NamedTuple

from epicore._base import Ints, difference_estimate
from epicore.network import Network
from epicore.scenario import Scenario
from epicore.simulation import Runs, run_scenario
from epicore.vaccination import STRATEGIES, rank_nodes


class Attempt(NamedTuple):
    """One way to give the doses, and the cases that follow in each run."""

    name: str
    labels: tuple[Hashable, ...]
    cases: Ints


class Score(NamedTuple):
    own: Attempt
    best: Attempt
    nobody: Attempt

    @property
    def points(self) -> int | None:
        """Cases averted, in percent of what the best strategy averts; None if that cannot be told from nothing."""
        averted = difference_estimate(self.nobody.cases, self.best.cases)
        if not averted.low > 0:
            return None
        return max(0, round(100 * (self.nobody.cases.mean() - self.own.cases.mean()) / averted.value))

    @property
    def verdict(self) -> str:
        lead = difference_estimate(self.best.cases, self.own.cases)
        if lead.low > 0:
            return f"You beat every strategy: {lead.value:,.1f} fewer cases than the best, {self.best.name}."
        if self.points is None:
            return "With these doses no strategy averts a measurable number of cases, so there is no score."
        if lead.high < 0:
            return f"The best strategy, {self.best.name}, leaves {-lead.value:,.1f} fewer cases."
        return f"Your choice cannot be told apart from that of the best strategy, {self.best.name}."


class Game(NamedTuple):
    """The rules. The scenario's own vaccinations are set aside, and its chosen first cases cannot be vaccinated."""

    scenario: Scenario
    network: Network
    doses: int
    most_steps: int | None = None

    def play(self, labels: Sequence[Hashable], *, seed: int | None = None) -> Runs:
        if len(labels) > self.doses:
            raise ValueError(f"there are {self.doses:,} doses but {len(labels):,} nodes were chosen; choose fewer")
        scenario = self.scenario.replace(
            vaccinated=sorted(labels, key=lambda label: self.network.node_number(label, "vaccinated")),
            vaccinated_fraction=0.0,
            seed=self.scenario.seed if seed is None else seed,
        )
        return run_scenario(scenario, self.network, workers=1, most_steps=self.most_steps)

    def rivals(self) -> Generator[None, None, tuple[Attempt, Attempt]]:
        """Returns the best strategy and the result of giving no doses; yields after each trial, to let others work."""
        scenario, network = self.scenario, self.network
        spared, model = network.node_numbers(scenario.spared, "initial"), scenario.build_model(network)
        trials = []
        for key, strategy in STRATEGIES.items():
            if not strategy.suits(model):
                continue
            nodes = rank_nodes(network, key, self.doses, model=model, seed=scenario.seed, spared=spared)
            labels = tuple(network.labels[node] for node in nodes.tolist())
            # The winner is picked on other runs than it is scored on, so that its luck does not count.
            trials.append(Attempt(strategy.name, labels, self.play(labels, seed=scenario.seed ^ 1).cases))
            yield
        name, labels, _ = min(trials, key=lambda trial: trial.cases.mean())
        return Attempt(name, labels, self.play(labels).cases), Attempt("No doses", (), self.play(()).cases)
