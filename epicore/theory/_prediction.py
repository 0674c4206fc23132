"""`Prediction`: the expected count in each state over time, according to one theory."""

from __future__ import annotations

import dataclasses
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np

from epicore._base import Advice, Floats, InCode, frozen, later_package, pd, unknown
from epicore.experiment import Experiment
from epicore.model import Model


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Prediction:
    """`prediction["I"]` is the expected number of infectious nodes at each of its `times`.

    `new_cases` is the expected number infected since the time before, and starts with the first cases.
    """

    theory: str
    name: str  # What a legend calls it.
    model: Model
    n_nodes: int
    new_cases: Floats
    counts: Mapping[str, Floats]
    experiment: Experiment | None = None  # None for a fitted curve.
    risks: Floats | None = None
    shifted: dict[Hashable, tuple[float, Prediction]] = dataclasses.field(default_factory=dict)

    def __post_init__(self) -> None:
        for array in (self.new_cases, *self.counts.values()):
            array.flags.writeable = False

    @property
    def states(self) -> tuple[str, ...]:
        """The states that it has counts for."""
        return tuple(self.counts)

    @property
    def reports(self) -> int:
        return self.experiment.reports if self.experiment else 1

    @property
    def steps(self) -> int:
        """How many steps it covers."""
        return (len(self.new_cases) - 1) // self.reports

    @property
    def times(self) -> Floats:
        """When the counts are reported: at 0, 1, …, `steps`, and between those if `reports_per_step` was set."""
        return frozen(np.arange(len(self.new_cases)) / self.reports)

    def __getitem__(self, state: str) -> Floats:
        known = [*self.counts, *(state for state in self.model.compartments.askable if state not in self.model.states)]
        if not isinstance(state, str) or state not in known:
            raise unknown("state", state, known)
        return self.counts[state] if state in self.counts else np.zeros(len(self.new_cases))

    @property
    def infectious(self) -> Floats:
        return self.model.compartments.infectious_in(self)

    def risk(self) -> pd.DataFrame:
        """For each node, the chance that it has been infected by the last step."""
        if self.risks is None or self.experiment is None:
            if self.model.compartments.repeats:
                raise ValueError("theory counts a node's infections, and here one node can have several; simulate")
            cure = InCode("theory='best' or 'individual'", "a finer theory")
            raise ValueError(Advice(f"{self.name} does not tell nodes apart; use ", cure))
        labels = self.experiment.network.labels
        return pd.DataFrame({"node": pd.Index(labels, tupleize_cols=False).to_numpy(), "risk": self.risks})

    def to_dataframe(self) -> pd.DataFrame:
        """A row for each time, with a column for each state and one for the new cases."""
        times = range(self.steps + 1) if self.reports == 1 else self.times
        return pd.DataFrame({self.model.clock.column: times, **self.counts, "new_cases": self.new_cases})

    def plot(self) -> Any:
        """The expected count in each state."""
        return later_package("plots").curves(self)

    def __repr__(self) -> str:
        ill, clock = self.infectious, self.model.clock
        return (
            f"<Prediction: {self.theory}, {self.model.title} on {self.n_nodes:,} nodes "
            f"for {clock.lasting(self.steps)}; peak {ill.max():,.1f} at {clock.at(self.times[ill.argmax()])}, "
            f"{self.new_cases.sum():,.1f} cases>"
        )
