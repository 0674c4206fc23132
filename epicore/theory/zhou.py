"""Zhou, Liu, Bai, Chen and Wang (2006), "Behaviors of susceptible-infected epidemics on scale-free networks with
identical infectivity", as printed.

The paper writes its equations for one unbiased contact per step; more contacts only speed up the clock.
`predict(..., theory="zhou")` gives the curve of Eq. 6, di_k/dt = λ A k (1 − i_k) i / ⟨k⟩.
"""

import numpy as np

from epicore._base import Floats
from epicore.theory.stages import Solver, Timeline
from ._printed import Ode, degree_distribution, parameter

__all__ = ["growth_rate"]


def growth_rate(transmission: float, *, contacts: int = 1) -> float:
    """The c of Eq. 7, i(t) ~ e^(ct): λA, whatever the degree distribution.

    Args:
        transmission: λ, the chance that a contact infects.
        contacts: A, the neighbours drawn per step.
    """
    if contacts is None:
        raise ValueError("contacts is a whole number here, since Zhou's model limits them; got None")
    return parameter("transmission", transmission) * parameter("contacts", contacts)


def solver(timeline: Timeline) -> Solver:
    experiment = timeline.experiment
    network, model = experiment.network, experiment.model
    degrees, shares = degree_distribution(network)
    rates = growth_rate(model.transmission, contacts=model.contacts) * degrees / (shares @ degrees)
    first = experiment.start.count / network.n_nodes

    # One unknown is enough: with y the integral of i over time, 1 − i_k falls as exp(−rate_k y).
    def infected(y: Floats) -> Floats:
        return first - (1 - first) * shares @ np.expm1(-np.multiply.outer(rates, y[0]))

    return Ode(network.n_nodes, 1, lambda y: [infected(y)], lambda y: [1 - infected(y), infected(y)])
