"""`reproduction_number`, `calibrate` and `secondary_cases`."""

import contextlib
import math
import warnings
from collections.abc import Hashable, Iterable

import numpy as np

from epicore._base import Advice, Using, check
from epicore.experiment import Experiment, Feature, Unsupported
from epicore.model import OF_SCENARIO, Model, checked_model, declare_r0, edge_pressures, paired, takes_scenario
from epicore.network import Network, TemporalNetwork
from ._early import MOST_CUT, EarlyGrowth, Rung
from ._generations import Generations
from ._loops import has_phase_of_growth, has_short_loops
from ._non_backtracking import NonBacktracking
from ._search import OutOfReach, passing_one

_MOST_ERROR_OF_AVERAGING = 0.15
_TOO_FEW_TO_MATTER = 0.5
_FEW_CONTACTS = 3


class NoPhaseOfGrowth(UserWarning):
    """On this network no factor describes how generations grow."""


@takes_scenario()
def reproduction_number(network: Network, model: Model = OF_SCENARIO, *, vaccinated: Iterable[Hashable] = ()) -> float:
    """R₀: the factor by which early generations of cases grow, households and the timing of contacts included.

    On a static network with few short loops it is the leading eigenvalue of the non-backtracking matrix of the edges'
    transmissibilities T, which is (k − 1)T if every node has k neighbours. Otherwise it is measured on simulated first
    generations, with the same result every time. With several strains it is that of the one that spreads best.

    >>> from epicore import networks
    >>> round(reproduction_number(networks.complete(6), Model("SIR", transmission=0.25)), 6)
    1.0

    The non-backtracking matrix leads from each edge to every next edge except the way back. Measurements use a fixed
    seed and a fixed series of transmissions, so R₀ never falls as transmission rises, and `calibrate` inverts it
    exactly. In another unit of time the random numbers differ, which moves a calibrated transmission by 1 to 3%.

    A lattice, or a small network full of loops, has no phase of steady growth. There the eigenvalue is returned, and a
    `NoPhaseOfGrowth` warning says that real cases cause fewer. With a `lifespan`, cases die at its mean rate; in steps
    that makes R₀ too high by a share of about 1 / lifespan.

    Args:
        vaccinated: As in `simulate`.
    """
    network, model = paired(network, model)
    generations = _generations("the reproduction number", network, model, vaccinated)
    _say_if_no_growth(network)
    if is_measured(network):
        return _carried(_early_growth(generations).at(model.transmission), generations)
    return _growth_factor(generations, model)


@takes_scenario(any_transmission=True)
def calibrate(network: Network, model: Model = OF_SCENARIO, *, r0: float = OF_SCENARIO) -> Model:
    """The same model, with its `transmission` set to give a reproduction number on this network.

    Args:
        r0: The `reproduction_number` wanted; unset, the model's own or usual one. One that the network cannot reach
            is refused.
    """
    model = checked_model(model)
    r0 = check("r0", declare_r0(1.0), model.wanted_r0 if r0 is None else r0)
    network, idle = paired(network, model.replace(transmission=0))
    found = network.memo("calibrated", (idle, r0), lambda: _transmission_for(network, idle, r0))
    _say_if_no_growth(network)
    return model.replace(transmission=found)


def rough_transmission(network: Network, model: Model, r0: float, most_cases: int) -> float:
    """As `calibrate` gives it, but where R₀ is measured, on fewer cases: for a model that is run only a few times."""
    return _transmission_for(*paired(network, model.replace(transmission=0)), r0, most_cases)


@takes_scenario()
def secondary_cases(network: Network, model: Model = OF_SCENARIO, *, vaccinated: Iterable[Hashable] = ()) -> float:
    """The mean count of neighbours that a random first case infects, if nobody else gets to them first.

    Later cases have one neighbour fewer to infect, but tend to have many; `reproduction_number` is about them.

    Args:
        vaccinated: As in `simulate`.
    """
    network, model = paired(network, model)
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
    if generations.courses.never_recovers and not ever_after:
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


def is_measured(network: Network) -> bool:
    """Whether its reproduction number comes from simulated generations, and not from the eigenvalue."""
    return isinstance(network, TemporalNetwork) or (has_short_loops(network) and has_phase_of_growth(network))


def why_no_growth(network: Network) -> str:
    if is_measured(network) or not has_short_loops(network):
        return ""
    return (
        "outbreaks have no phase of steady growth on this network, which is small or like a lattice; so R₀ is what its "
        "nodes would give without their short loops, and real cases cause fewer"
    )


def _say_if_no_growth(network: Network) -> None:
    if reason := why_no_growth(network):
        warnings.warn(reason, NoPhaseOfGrowth, stacklevel=4)


def _early_growth(generations: Generations, *, averaged: bool = False, most_cases: float = math.inf) -> EarlyGrowth:
    start = generations.experiment.start
    key = generations.model.replace(transmission=0), start.vaccinated.tobytes(), repr(start.others), most_cases
    return generations.network.memo(
        f"early growth, {averaged=}", key, lambda: EarlyGrowth(generations, averaged=averaged, most_cases=most_cases)
    )


def _carried(measured: Rung, generations: Generations) -> float:
    if measured.cut > MOST_CUT:
        length = generations.model.clock.lasting(float(f"{generations.experiment.last_contact:.3g}"))
        raise ValueError(
            Advice(
                f"this record of contacts cannot carry a reproduction number: it ends after {length}, before the first "
                "two generations of cases do; set the transmission itself, or repeat the record ",
                Using(repeat="weekdays"),
            )
        )
    return measured.factor


def _transmission_for(network: Network, model: Model, r0: float, most_cases: float = math.inf) -> float:
    generations = _generations("the reproduction number", network, model)
    if not r0:
        return 0.0
    if is_measured(network):
        found, measured = _early_growth(generations, most_cases=most_cases).where(r0)
        if (largest := _carried(measured, generations)) == r0:
            return found
    else:
        walks = NonBacktracking(generations, rings=True)
        with contextlib.suppress(OutOfReach):
            return generations.transmission_where(
                lambda each: walks.leading(generations.transmissibilities(each), 1 / r0), r0
            )
        largest = _growth_factor(generations, model.replace(transmission=generations.most))
        if r0 <= largest * (1 + 1e-6) and not generations.course.continuous:
            return generations.most
    cure = "set a lower r0, or use a network with more links" if largest else "it has no loop that spread can follow"
    cure += ", more contacts or a longer illness" if largest and model.contacts else ""
    usual = ", its usual value," if model.preset and r0 == model.preset.r0 else ""
    raise ValueError(
        f"an r0 of {r0:g}{usual} is out of reach: on this network, however high the transmission, the reproduction "
        f"number of {model.title} is at most {largest:.4g}; {cure}"
    )


def _cut_short(experiment: Experiment, transmission: float) -> Model:
    """Where cases have no end of their own, early growth is set by the time in which one makes a few contacts."""
    network, model = experiment.network, experiment.model.replace(transmission=transmission)
    recovery = max(float(edge_pressures(network, model).sum()) / network.n_nodes / _FEW_CONTACTS, 1e-9)
    kept = {key: getattr(model, key) for key in ("time", "unit", "contacts", "bias", "transmission")}
    return Model(recovery=min(recovery, 1e6 if model.clock.continuous else 1), **kept, **model.factors)


def refuse_slow_contacts(experiment: Experiment, transmission: float) -> None:
    """Theories average timed contacts, which is wrong where a case has only a few of its partners while it lasts."""
    if not isinstance(experiment.network, TemporalNetwork):
        return
    generations = Generations(experiment)
    if generations.course.why_dependent or generations.courses.never_recovers:
        generations = Generations(Experiment.before_any_case(experiment.network, _cut_short(experiment, transmission)))
    timed, averaged = (_early_growth(generations, averaged=each).at(transmission).factor for each in (False, True))
    if averaged > _TOO_FEW_TO_MATTER and abs(timed - averaged) > _MOST_ERROR_OF_AVERAGING * averaged:
        cause = (
            f"theory averages the contacts over time, and these change too slowly for that: an early case causes "
            f"{timed:.2f} others, and would cause {averaged:.2f}"
        )
        raise Unsupported(Feature.TIMED_EDGES, cause, "simulate instead")
