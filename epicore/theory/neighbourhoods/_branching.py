"""The neighbourhoods while cases are few, as a branching process: its growth, and its chance of survival."""

from collections.abc import Callable
from typing import Any

import numpy as np

from epicore._base import Floats, stop_if_cancelled
from epicore.model import Model
from epicore.reproduction import Generations, LeadingEigenvalue
from ._sampler import Sampler

_MOST_CELLS = 1_000_000  # Factors times samples, in the chance of an outbreak.


def _sampler_and_sum(generations: Generations) -> tuple[Sampler, Callable[[Any], Any]]:
    """Also returns a function that sums each message's factors."""
    sampler = Sampler(generations.experiment, np.sum([*generations.present.values()], axis=0))
    regions, parts = sampler.regions, sampler.regions.parts
    return sampler, lambda values: (parts @ values)[regions.members] + regions.corrections @ values


def growth(generations: Generations) -> Callable[[Model], float]:
    """The leading eigenvalue of the linearised messages. Every transmission has the same draws, so it is smooth."""
    from scipy.sparse import csr_array

    (sampler, summed), course = _sampler_and_sum(generations), generations.course
    shape, pull = (len(sampler.regions.sizes), len(sampler.regions.members)), course.pulls[0]
    eigenvalue, samples = LeadingEigenvalue(shape[1]), sampler.samples(sampler.sampled, 0.5)

    def reproduction(model: Model) -> float:
        found = sampler.outcomes(sampler.law(model), sampler.sampled, samples)
        lengths = np.diff(found.first_entry[found.first_row])
        pressure = sampler.pressures(model)
        by_pull = course.passing(course.entering(pull.targets), pull.source, pressure)
        passing = sum((each for _, each in by_pull), 0 * pressure(0.0))
        singles = passing[sampler.single_edges] * sampler.at_risk[sampler.regions.members[sampler.single_senders]]
        chances = np.concatenate([np.repeat(found.weights, np.diff(found.first_entry)), singles])
        factors = np.append(np.repeat(sampler.sampled, lengths), sampler.single)
        reaching = csr_array((chances, (factors, np.append(found.senders, sampler.single_senders))), shape)
        # Messages with no endless line behind them add nothing, and would give the eigenvalue solver false answers.
        live, linked = np.ones(shape[1], bool), (reaching > 0).astype(np.float64)
        while not np.array_equal(live, following := summed(linked @ live) > 0.5):
            stop_if_cancelled()
            live = following
        return eigenvalue(lambda risks: summed(reaching @ risks) * live) if live.any() else 0.0

    return reproduction


def survival_equations(
    generations: Generations, states: list[str]
) -> tuple[Callable[[Floats], Floats], Callable[[Floats], Floats], Floats]:
    """For each message, the chance that its sender, once infected, starts an endless line outside the neighbourhood.

    Returns the map whose fixed point those chances are, a function from them to the chance of an outbreak from a first
    case in each of (`states`, nodes), and a first guess. In one sample, all of a centre's factors share its course.
    """
    (sampler, summed), own = _sampler_and_sum(generations), generations.course.own
    factors, law = np.arange(len(sampler.regions.sizes)), sampler.law(generations.model)
    samples = min(sampler.samples(factors), 2 ** max((_MOST_CELLS // len(factors)).bit_length() - 1, 4))

    def escapes(state: int) -> Callable[[Floats], Floats]:
        from scipy.sparse import csr_array

        found = sampler.outcomes(law._replace(outward=state), factors, samples)
        shape = len(found.weights), len(sampler.regions.members)
        reached = csr_array((np.ones(len(found.senders)), found.senders, found.first_entry), shape)
        return lambda chances: (reached @ np.log1p(-np.minimum(chances, 1 - 1e-16))).reshape(-1, samples)

    def by_node(chances: Floats) -> Floats:
        return np.array(
            [-np.expm1(sampler.regions.parts @ escapes(own.code(state))(chances)).mean(axis=1) for state in states]
        )

    later = escapes(len(own.looks))
    return (
        lambda chances: (-np.expm1(summed(later(chances))).mean(axis=1)).clip(0, 1),
        by_node,
        np.ones(len(sampler.regions.members)),
    )
