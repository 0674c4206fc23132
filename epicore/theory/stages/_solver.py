"""What every theory must be able to do."""

from collections.abc import Callable
from typing import Protocol

from epicore._base import Floats
from epicore.model import Model
from epicore.reproduction import Generations
from ._timeline import Conditions

# Smaller chances are set to zero: left to decay they turn subnormal, and arithmetic on those is many times slower.
NEGLIGIBLE = 1e-100


class Solver(Protocol):
    """The state of one theory on one `Timeline`.

    One that covers a vaccine whose protection ends also has `susceptible()`, each node's chance of being so, and
    `dose(nodes, shares)`, which vaccinates those shares of that chance. Both are for nodes that have had an offer.
    """

    work: int  # About how many numbers one tick updates.
    cases: Floats | None  # How often each node has been a case so far, if the theory tells nodes apart.

    def set_conditions(self, conditions: Conditions) -> None:
        """Use these from now on: the interventions in force have changed."""

    def advance(self, tick: int, rows: Floats) -> None:
        """Move on from `tick`, adding to a zeroed row per tick: each state's count, V included, and the new cases."""


# Gives the theory's reproduction number as a function of the model, which a search calls at many transmissions.
Growth = Callable[[Generations], Callable[[Model], float]]
