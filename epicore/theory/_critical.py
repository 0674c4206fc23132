"""The transmission at which a theory's reproduction number passes 1."""

from epicore.experiment import Experiment
from epicore.model import CaseCourse, Model
from epicore.reproduction import Generations, OutOfReach
from epicore.theory.stages import Growth


class NoThreshold(ValueError):
    """No transmission divides outbreaks that die out from outbreaks that grow. The message says why."""


def refuse_without_threshold(model: Model) -> None:
    """Raise NoThreshold where the model alone shows that there is none."""
    own, course = model.compartments, CaseCourse(model, model.table)
    if cause := course.why_dependent:
        raise NoThreshold(f"there is no threshold in {model.title}: {cause}")
    stopped = {
        move.source: move.after.rate for move in model.written if move.after and not model.table.waits_in(move.source)
    }
    at_0 = {state: f"at {rate if isinstance(rate, str) else 'a rate of'} 0" for state, rate in stopped.items()}
    if course.never_recovers:
        cause = next((at_0[state] for state in own.infectious if state in at_0), None)
        who = "some cases never recover" if own.recovers and not cause else "nobody recovers"
        raise NoThreshold(
            f"there is no threshold {cause or f'in {model.title}'}: {who}, so any transmission above 0 spreads"
        )
    if own.is_chain and (cause := next((at_0[state] for state in own.latent if state in at_0), None)):
        raise NoThreshold(f"there is no threshold: {cause} no new case turns infectious, so nothing spreads")


def critical_transmission(growth: Growth, experiment: Experiment, tolerance: float) -> float:
    generations, network = Generations(experiment), experiment.network
    if generations.courses.never_recovers:
        raise NoThreshold("there is no threshold: in some groups nobody recovers, so any transmission above 0 spreads")
    transmits = network.n_edges and (network.outgoing.weights is None or network.outgoing.weights.any())
    if not transmits or (generations.kinds and not generations.period):
        cause = "every new case recovers before it can transmit" if transmits else "no edge can transmit"
        raise NoThreshold(f"there is no threshold: {cause}")
    try:
        return generations.transmission_where(growth(generations), tolerance=tolerance)
    except OutOfReach:
        which = "no transmission" if generations.course.continuous else "no transmission up to 1"
        raise NoThreshold(f"there is no threshold: {which} spreads, so every outbreak dies out") from None
