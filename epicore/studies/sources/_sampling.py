"""The snapshot's likelihood by importance sampling, which is exact in the limit, loops and all.

Outbreaks are steered so that every infected node is reached in time, and weighted by how much steering that took.
"""

import math

import numpy as np

from epicore._base import Floats, Ints, generator, interruptibly, kernel
from ._snapshot import Courses, Snapshot


@kernel
def _take_course(
    snapshot: Snapshot,
    courses: Courses,
    limits: Floats,
    node: int,
    time: int,
    pressure: Floats,
    rng: np.random.Generator,
) -> float:
    """Adds its hazards to its neighbours' `pressure`. Returns its total hazard on those that escaped."""
    drawn, course, last = rng.random(), 0, len(limits) - 1
    while course < last:  # numba takes several seconds to compile numpy's own search.
        middle = (course + last) // 2
        course, last = (middle + 1, last) if limits[middle] <= drawn else (course, middle)
    levels, total = courses.levels[course], 0.0
    for cell in range(time, pressure.shape[1] - 1):
        strength = snapshot.strengths[levels[cell - time]]
        if strength:
            total += strength * snapshot.outward[node, cell]
            for pair in range(snapshot.indptr[node], snapshot.indptr[node + 1]):
                pressure[snapshot.others[pair], cell] += strength * snapshot.hazards[pair, cell]
    return total


@kernel
def _sample(
    snapshot: Snapshot, hopes: Floats, sources: Ints, logs: Floats, rng: np.random.Generator, stop: Ints
) -> None:
    """`hopes` (pair, cell) guesses at the hazard that a node which is not yet infected may still bring."""
    n, cells = snapshot.outward.shape
    pressure, waiting, fresh = np.zeros((n, cells + 1)), np.empty(n, np.bool_), np.empty(n, np.int64)
    ahead, stale = np.zeros((n, cells + 1)), np.empty(n, np.bool_)
    first_limits, later_limits = np.cumsum(snapshot.first.chances), np.cumsum(snapshot.later.chances)
    for sample in range(len(sources)):
        pressure[:], waiting[:], stale[:] = 0.0, True, True
        waiting[sources[sample]], left = False, n - 1
        log = -_take_course(snapshot, snapshot.first, first_limits, sources[sample], 0, pressure, rng)
        for cell in range(cells):
            count, weight = 0, 1.0
            for node in range(n):
                if not waiting[node] or pressure[node, cell] == 0:
                    continue
                if stale[node]:  # It sums up all that may yet infect it, until another neighbour is infected.
                    stale[node], known = False, 0.0
                    for later in range(cells - 1, cell - 1, -1):
                        known += pressure[node, later]
                        ahead[node, later] = known
                        for pair in range(snapshot.indptr[node], snapshot.indptr[node + 1]):
                            if waiting[snapshot.others[pair]]:
                                ahead[node, later] += hopes[snapshot.reverse[pair], later]
                chance = -math.expm1(-pressure[node, cell])
                steered = chance / -math.expm1(-pressure[node, cell] - ahead[node, cell + 1])
                if rng.random() < steered:
                    fresh[count], count, log = node, count + 1, log + math.log(chance / steered)
                else:
                    weight *= (1 - chance) / (1 - steered)
            log, left = log + math.log(weight), left - count
            for node in fresh[:count]:
                waiting[node] = False
                log -= _take_course(snapshot, snapshot.later, later_limits, node, cell + 1, pressure, rng)
                for pair in range(snapshot.indptr[node], snapshot.indptr[node + 1]):
                    stale[snapshot.others[pair]] = True
            if not left:
                break
        logs[sample] = -math.inf if left else log
        if stop[0]:
            return


def _hopes(snapshot: Snapshot) -> Floats:
    """Half of what a case would bring if it were infected at that time; never 0 where it could bring anything."""
    by_age = snapshot.later.chances @ snapshot.strengths[snapshot.later.levels]
    to_come = np.cumsum(snapshot.hazards[:, ::-1], axis=1)[:, ::-1]
    least = 0.01 * min(snapshot.strengths.max(), 1)
    left = np.arange(len(by_age), 0, -1)
    return np.minimum(0.5 * to_come * np.maximum(np.cumsum(by_age)[::-1] / left, least), 1.0)


def sampled(snapshot: Snapshot, candidates: Ints, work: float, seed: int) -> tuple[Floats, float]:
    """Each node's log likelihood as the source, and the effective number of samples behind their sum.

    A first pass tries all alike. If that holds promise, the rest of the `work` goes mostly to the likely ones.
    """
    from scipy.special import logsumexp, softmax

    (n, cells), rng, hopes = snapshot.outward.shape, generator(seed, "sampling", 2), _hopes(snapshot)
    each = 3 * n * cells + 2 * len(snapshot.others) * cells * max(1, len(snapshot.others) / n / 2) + 50
    total, shares = min(work / each, 400_000), np.full(len(candidates), 1 / len(candidates))
    found, effective = np.full(n, -np.inf), 0.0
    for part in (0.05, 0.95):
        counts = np.ceil(part * total * shares).astype(np.int64)
        logs = np.empty(counts.sum())
        interruptibly(work, _sample, snapshot, hopes, candidates.repeat(counts), logs, rng)
        if not np.isfinite(logs).any():
            break
        logs -= np.log(counts).repeat(counts)
        found[candidates] = [logsumexp(own) for own in np.split(logs, np.cumsum(counts)[:-1])]
        effective, shares = 1 / np.square(softmax(logs)).sum(), 0.8 * softmax(found[candidates]) + 0.2 * shares
        if effective < 10:
            break
    return found, float(effective)
