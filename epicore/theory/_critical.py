"""The transmission at which a theory's reproduction number passes 1."""

from epicore.experiment import Experiment
from epicore.model import CaseCourse, Model
from epicore.reproduction import Generations, OutOfReach
from epicore.theory.stages import Growth


class NoThreshold(ValueError):
    """No transmission divides outbreaks that die out from outbreaks that grow. The message says why."""


def refuse_without_threshold(model: Model) -> None:
    """Raise NoThreshold where the model alone shows that there is none."""
    own, course = model.compartments, CaseCourse(model)
    if cause := course.why_dependent:
        raise NoThreshold(f"there is no threshold in {model.title}: {cause}")
    stopped = [state for state, key in own.left_by.items() if not getattr(model, key)]
    if course.never_recovers:
        key = next((own.left_by[state] for state in stopped if state in own.infectious), None)
        cause = f"at {key} 0" if key else f"in {model.title}"
        who = "some cases never recover" if own.recovers and not key else "nobody recovers"
        raise NoThreshold(f"there is no threshold {cause}: {who}, so any transmission above 0 spreads")
    if key := next((own.left_by[state] for state in stopped if state in own.latent), None):
        raise NoThreshold(f"there is no threshold: at {key} 0 no new case turns infectious, so nothing spreads")


def critical_transmission(growth: Growth, experiment: Experiment, tolerance: float) -> float:
    generations, network = Generations(experiment), experiment.network
    transmits = network.n_edges and (network.outgoing.weights is None or network.outgoing.weights.any())
    if not transmits or (generations.kinds and not generations.period):
        cause = "every new case recovers before it can transmit" if transmits else "no edge can transmit"
        raise NoThreshold(f"there is no threshold: {cause}")
    try:
        return generations.transmission_where(growth(generations), tolerance=tolerance)
    except OutOfReach:
        which = "no transmission" if generations.course.continuous else "no transmission up to 1"
        raise NoThreshold(f"there is no threshold: {which} spreads, so every outbreak dies out") from None
