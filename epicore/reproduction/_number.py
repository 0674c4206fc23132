"""`reproduction_number`, `calibrate` and `secondary_cases`."""

from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np
import param

from epicore._base import check, declare
from epicore.experiment import Experiment, Feature, Unsupported
from epicore.model import OF_SCENARIO, Model, paired, takes_scenario
from epicore.network import Network
from ._generations import Generations
from ._non_backtracking import NonBacktracking
from ._search import OutOfReach, passing_one


def declare_r0(default: float | None = None) -> Any:
    doc = "How many times each generation of early cases outnumbers the last; if set, it decides the transmission."
    options: dict[str, Any] = {"bounds": (0, 10**6), "softbounds": (0.5, 15), "step": 0.1}
    return declare(param.Number, default, "Reproduction number", doc, symbol="R₀", **options)


@takes_scenario()
def reproduction_number(network: Network, model: Model = OF_SCENARIO, *, vaccinated: Iterable[Hashable] = ()) -> float:
    """R₀: the factor by which early cases grow in each generation, where loops are rare.

    It is the leading eigenvalue of the non-backtracking matrix of the edges' transmissibilities T, which is (k − 1)T
    if every node has k neighbours. With several strains it is that of the fittest. It passes 1 at the threshold of
    `theory="message_passing"`.

    >>> from epicore import networks
    >>> round(reproduction_number(networks.complete(6), Model("SIR", transmission=0.25)), 6)
    1.0

    Args:
        vaccinated: As in `simulate`.
    """
    return _growth_factor(_generations("the reproduction number", network, model, vaccinated), model)


@takes_scenario(any_transmission=True)
def calibrate(network: Network, model: Model = OF_SCENARIO, *, r0: float = OF_SCENARIO) -> Model:
    """The same model, with its `transmission` set to give a reproduction number on this network.

    Args:
        r0: The `reproduction_number` wanted. One that the network cannot reach is refused.
    """
    r0, (network, model) = check("r0", declare_r0(1.0), r0), paired(network, model)
    idle = model.replace(transmission=0)
    return model.replace(
        transmission=network.memo("calibrated", (idle, r0), lambda: _calibrated(network, idle, r0)).transmission
    )


@takes_scenario()
def secondary_cases(network: Network, model: Model = OF_SCENARIO, *, vaccinated: Iterable[Hashable] = ()) -> float:
    """The mean count of neighbours that a random first case infects, if nobody else gets to them first.

    Later cases have one neighbour fewer to infect, but tend to have many; `reproduction_number` is about them.

    Args:
        vaccinated: As in `simulate`.
    """
    generations = _generations("the count of secondary cases", network, model, vaccinated, ever_after=True)
    free = np.ones(network.n_nodes, bool)
    free[network.node_numbers(vaccinated, "vaccinated")] = False
    caused = generations.caused_by({model.compartments.first_case: 1.0}, generations.pressures(model))
    from_free = np.repeat(free, network.degrees)
    return float(sum(chances[from_free].sum() for chances in caused.values()) / max(free.sum(), 1))


def _generations(
    subject: str, network: Network, model: Model, vaccinated: Iterable[Hashable] = (), *, ever_after: bool = False
) -> Generations:
    generations = Generations(Experiment.before_any_case(network, model, vaccinated))
    generations.refuse_dependent_cases(subject)
    if generations.course.never_recovers and not ever_after:
        cause = f"{subject} has no meaning in {model.title} with no recovery: every edge transmits in the end"
        raise Unsupported(Feature.NO_RECOVERY, cause, "set the transmission itself, or let cases recover")
    return generations


def _growth_factor(generations: Generations, model: Model) -> float:
    walks, chances = NonBacktracking(generations, rings=True), generations.transmissibilities(model)
    largest = max((float(each.max(initial=0)) for each in chances.values()), default=0.0)
    if not largest or not (first := walks.leading(chances, 1 / largest)):
        return 0.0
    try:
        guess = 1 / np.clip(first, 1e-3, 1e6)
        return largest / passing_one(lambda scale: walks.leading(chances, scale / largest), guess, 1e30)
    except OutOfReach:
        return 0.0


def _calibrated(network: Network, model: Model, r0: float) -> Model:
    generations = _generations("the reproduction number", network, model)
    if not r0:
        return model
    walks = NonBacktracking(generations, rings=True)
    try:
        found = generations.transmission_where(
            lambda each: walks.leading(generations.transmissibilities(each), 1 / r0), r0
        )
    except OutOfReach:
        found = generations.most
        largest = _growth_factor(generations, model.replace(transmission=found))
        if r0 > largest * (1 + 1e-6) or generations.course.continuous:
            cure = (
                "ask for less, or use a network with more links" if largest else "it has no loop that spread can follow"
            )
            cure += ", more contacts or a longer illness" * bool(largest and model.contacts)
            raise ValueError(
                f"r0={r0:g} is out of reach: on this network, however high the transmission, the reproduction number "
                f"of {model.title} is at most {largest:.4g}; {cure}"
            ) from None
    return model.replace(transmission=found)
