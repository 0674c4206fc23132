"""`Players`: what the students of one run know, and what their choices do. Real and simulated classes share it."""

import numpy as np

from epicore._base import Ints
from epicore.simulation import Now
from ._choices import DOSE, HOME, NOBODY, TEST
from ._setup import Setup

DEAD = "D"
# What a student knows before choosing. The last that applies counts.
SITUATIONS = (
    "knew nothing",
    "had an ill contact",
    "had tested positive",
    "had been ill or had a dose",
    "was ill",
    "was dead",
)
NO_TEST = -1


class Players:
    """Of the first `count` places. Nothing here depends on what a student could not know, but for a test's result."""

    def __init__(self, setup: Setup, count: int) -> None:
        self._seats, self._contacts, self._rules = setup.seats[:count], setup.contacts[:count], setup.rules
        model = setup.experiment.model
        self._noticed, self._infectious = model.noticed_states, model.compartments.infectious
        self._labels = np.fromiter((setup.network.labels[node] for node in self._seats.tolist()), object, count)
        self.choices = np.full(count, NOBODY)  # Those of the last step.
        self.was_ill, self.positive, self.asked = np.zeros((3, count), bool)  # The last is for a dose.
        self.tested_at, self.dosed_at = np.full((2, count), NO_TEST)
        self.cost = np.zeros(count, np.int64)

    def wake(self, now: Now) -> None:
        """Find out what can be known at this step. A test that was chosen at the last one tells of this."""
        self.ill_nodes = now.among(self._noticed)
        self.dead = now.among((DEAD,))[self._seats]
        self.ill = self.ill_nodes[self._seats] & ~self.dead
        self.was_ill |= self.ill
        self.ill_contacts = self._contacts @ self.ill_nodes
        if (tested := self.choices == TEST).any():
            self.positive[tested], self.tested_at[tested] = now.among(self._infectious)[self._seats[tested]], now.time

    def situations(self) -> Ints:
        found = (self.ill_contacts > 0).astype(np.int8)
        for code, applies in enumerate((self.positive, self.was_ill | (self.dosed_at >= 0), self.ill, self.dead), 2):
            found[applies] = code
        return found

    def act(self, now: Now, choices: Ints) -> None:
        self.cost += self._rules.ill_cost * ((self.ill | self.dead) & (choices != NOBODY))
        self.choices = choices = np.where(self.dead, NOBODY, choices)
        self.cost += self._rules.home_cost * (choices == HOME) + self._rules.test_cost * (choices == TEST)
        now.isolate(self._labels[choices == HOME])
        if len(asking := np.flatnonzero((choices == DOSE) & (self.dosed_at < 0))):
            self.asked[asking] = True
            lucky = now.random.permutation(asking)[: self._rules.doses]
            now.vaccinate(self._labels[lucky])
            self.dosed_at[lucky] = now.time
            self.cost[lucky] += self._rules.dose_cost
