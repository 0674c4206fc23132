"""The chance that a contact infects: under each law, from each state that infects, at each level of the forcing."""

import numpy as np

from epicore._base import Floats, Ints
from epicore.experiment import Experiment
from epicore.model import at_least_once, usual_chances
from epicore.network import Rows
from epicore.simulation.engines.common import Timings, combined
from ._draws import TALLIES, digit_table


class Chances:
    def __init__(self, experiment: Experiment, rows: Rows, schedule: Timings) -> None:
        self.experiment, self.rows, self._table = experiment, rows, schedule.table
        network, model = experiment.network, experiment.model
        self.closed = schedule.closed[network.reverse] if len(schedule.closed) and network.directed else schedule.closed
        (self.groups, tables), self.causes = model.groups_on(network), list(model.table.first_infection.by)
        self.strengths = np.array(
            [[table.first_infection.by[state] for state in self.causes] for table in tables], float
        )
        weights = rows.weights if rows.weights is not None and len(rows.weights) else np.ones(1)
        self._weights = weights[:1] if weights.min() == weights.max() else weights
        self._by_group = bool((self.strengths != self.strengths[0]).any())
        alike = len(self._weights) == 1 and not (self._by_group and len(rows.indices)) and not len(self.closed)
        self.shape = (len(self.causes) << len(experiment.interventions), 1 if alike else len(rows.indices))

    def law(self, in_force: int, forcing: float) -> tuple[float, int]:
        """Its transmission, and a bit for each closure."""
        transmission, _, _, closures = combined(self._table, in_force, self.experiment.model.transmission * forcing)
        return transmission, closures

    def _along_edges(self, transmission: float, cause: int) -> Floats:
        network, model, strength = self.experiment.network, self.experiment.model, self.strengths[0, cause]
        if self._by_group and len(self.rows.indices):
            strength = np.repeat(self.strengths[self.groups, cause], np.diff(self.rows.indptr))
        elif strength == 1 and transmission == model.transmission and len(self._weights) > 1:
            return usual_chances(network, self.rows, model)
        return at_least_once(transmission, strength * self._weights)

    def at(self, forcings: Floats) -> Floats:
        """(forcing, law × causes + cause, directed edge), with one edge if all are alike."""
        laws = [
            self.law(in_force, forcing)
            for forcing in forcings.tolist()
            for in_force in range(self.shape[0] // len(self.causes))
        ]
        if self.shape[1] == 1 and not len(self.closed) and not self._by_group:
            transmissions = np.array([transmission for transmission, _ in laws])[:, None]
            return at_least_once(transmissions, self.strengths[0] * self._weights).reshape(-1, *self.shape)
        if len(laws) * len(self.causes) == 1:
            return self._along_edges(laws[0][0], 0)[None, None]
        table = np.empty((len(laws), len(self.causes), self.shape[1]))
        for chances, (transmission, closures) in zip(table, laws, strict=True):
            for cause in range(len(self.causes)):
                chances[cause] = self._along_edges(transmission, cause)
            if closures:
                chances[:, self.closed & closures > 0] = 0
        return table.reshape(len(forcings), *self.shape)


def digits_of(chances: Floats) -> Ints:
    """(forcing, law × causes + cause, digit, tries), for edges that are alike."""
    return np.ascontiguousarray(np.moveaxis(digit_table(at_least_once(chances, np.array(TALLIES))), 0, 2))
