"""SIS kept alive: whenever the infection dies out, it resumes from a state that it visited earlier.

The states then follow the quasi-stationary law, that of the process given that it has survived (de Oliveira and
Dickman, Phys. Rev. E 71, 016129, 2005), on both sides of the threshold.
"""

import math

import numpy as np

from epicore._base import Floats, Ints, interruptibly, kernel
from epicore.model import Model, choice_chances, contact_chances, contact_draws
from epicore.network import Network

BATCHES = 16
_BURN_IN = 6  # Further batches, run first and left out.
_REMEMBERED = 512  # Past states.
_RENEWALS = 16  # How often they are all replaced, on average.


def quasi_stationary_moments(
    network: Network, model: Model, vaccinated: Ints, steps: int, rng: np.random.Generator
) -> Floats:
    """For each of BATCHES stretches of one chain, the mean number infectious and its mean square.

    A stretch lasts `steps` steps, or fewer when over 2√N nodes are infectious: that is above the threshold, where a
    step costs more and the chain forgets sooner.
    """
    chances, sources = contact_chances(network, model), network.sources()
    largest = np.zeros(network.n_nodes)
    np.maximum.at(largest, sources, chances)
    draws = np.where(network.degrees > 0, contact_draws(network, model), 0).astype(np.int32)
    choices = np.cumsum(choice_chances(network, model.bias)) if model.contacts else np.zeros(0)
    taken = np.zeros(network.n_nodes, np.bool_)
    taken[vaccinated] = True
    # One case, because a crowded start would linger among the past states. On a hub, so as not to be on an island.
    first = np.array([np.argmax(np.where(taken, -1, np.bincount(sources, chances, network.n_nodes)))], np.int32)
    crowd = 2 * math.sqrt(network.n_nodes)
    law = (network.outgoing.indptr, network.outgoing.indices, chances, largest, draws, choices)
    sums = np.zeros((_BURN_IN + BATCHES, 3))
    course = (model.chain.recovery, model.same_step_recovery, taken, first)
    interruptibly(math.inf, _chain, *law, *course, steps, crowd, sums, rng)
    return sums[_BURN_IN:, 1:] / sums[_BURN_IN:, :1]


@kernel
def _chain(  # type: ignore[no-untyped-def]
    indptr, indices, chances, largest, draws, choices, recovery, same_step, taken, first, steps, crowd, sums, rng, stop
):
    """Fill `sums` (batches, 3) with the steps, Σn and Σn². `taken` marks the nodes that are not susceptible.

    It reads outgoing rows.
    """
    hazards = -np.log1p(-largest)
    infectious, count = np.empty(len(taken), np.int32), len(first)
    for place in range(count):
        infectious[place], taken[first[place]] = first[place], True
    past, n_past = [first for _ in range(_REMEMBERED)], 1
    saving = _REMEMBERED * _RENEWALS / (steps * len(sums))
    for batch in range(len(sums)):
        spent = 0.0
        while spent < steps and not stop[0]:
            before = count
            for node in infectious[:before]:
                begin, end = indptr[node], indptr[node + 1]
                slot, slots = 0.0, draws[node] or end - begin
                # Skip to the next contact that would succeed on the node's strongest edge, then thin to its own edge.
                while (slot := slot + np.floor(rng.standard_exponential() / hazards[node])) < slots:
                    edge = begin + int(slot)
                    if draws[node]:
                        edge = begin + np.searchsorted(choices[begin : end - 1], choices[end - 1] - rng.random())
                    if not taken[indices[edge]] and rng.random() * largest[node] < chances[edge]:
                        infectious[count], taken[indices[edge]] = indices[edge], True
                        count += 1
                    slot += 1
            after, count = count, 0
            for place in range(after):
                node = infectious[place]
                if (place < before or same_step) and rng.random() < recovery:
                    taken[node] = False
                else:
                    infectious[count] = node
                    count += 1
            if count == 0:
                for node in past[int(rng.random() * n_past)]:
                    infectious[count], taken[node] = node, True
                    count += 1
            if rng.random() < saving:
                past[n_past if n_past < _REMEMBERED else int(rng.random() * n_past)] = infectious[:count].copy()
                n_past = min(n_past + 1, _REMEMBERED)
            spent += max(1.0, count / crowd)
            sums[batch, 0] += 1
            sums[batch, 1] += count
            sums[batch, 2] += float(count) ** 2
