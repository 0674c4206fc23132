"""The chance that first cases start an outbreak, as the survival of a branching process on the network's edges.

Let a(j→i) be the chance that i, infected by j, starts a line that never ends. Whether a case reaches any such
neighbour depends on its edges together: they share one infectious period and, if limited, one set of draws. Given
which neighbours would carry on, all that matters is the sum Q of a number q on the edges to them, and the case succeeds
with a chance h(Q) that the generating function of the period gives in closed form. Written as a sum of exponentials,

    h(Q) = Σ_m c_m (1 − exp(−t_m Q)),

its mean over the neighbours factorises edge by edge. The sum is fitted to within 10⁻⁷ for exponential periods and
about 10⁻⁵ for others, which bounds the error that it brings to each a.
"""

import math
from collections.abc import Callable, Hashable, Iterable, Mapping
from typing import Any

import numpy as np

from epicore._base import Bools, Floats, stop_if_cancelled, unknown
from epicore.experiment import Experiment, Feature, Unsupported, take_off_level
from epicore.model import (
    OF_SCENARIO,
    CaseCourse,
    Model,
    Shares,
    at_least_once,
    choice_chances,
    contact_chances,
    edge_pressures,
    takes_scenario,
)
from epicore.network import Network, TwoWay
from epicore.reproduction import Generations, branching_edges, refuse_slow_contacts
from epicore.theory.choice import ANY_POPULATION, ONE_INFECTION, warn_of_doubts
from epicore.theory.edges import combine_risks, message_growth, objection
from epicore.theory.neighbourhoods import survival_equations

_TOLERANCE = 1e-7
_THEORIES = ("message_passing", "neighbourhood")
_SUPPORTS = ANY_POPULATION | ONE_INFECTION - {Feature.NO_RECOVERY}


@takes_scenario(whole=True)
def outbreak_chance(
    network: Network,
    model: Model = OF_SCENARIO,
    *,
    theory: str = "message_passing",
    initial: int | Iterable[Hashable] | None = None,
    initial_fraction: float | None = None,
    start: Mapping[str, Any] | None = None,
    vaccinated: Iterable[Hashable] = (),
) -> float:
    """The chance that an outbreak with lasting immunity takes off, from one random first case unless told otherwise.

    Exact for large tree-like networks, and 0 below the message-passing threshold. It equals the final share only when
    every neighbour is contacted and all cases last equally long. Several first cases are taken as independent tries.

    It is the chance that a branching process on the network's edges never ends. So it is 0 on a finite tree, and first
    cases count for nothing in a part of the network that is too small for an outbreak.

    Args:
        theory: "message_passing"; or "neighbourhood", which allows for short loops, by sampling.
        initial, initial_fraction, start, vaccinated: As in `simulate`.
    """
    experiment = Experiment.checked(network, model, initial, initial_fraction, vaccinated, start=start)
    chance = find_outbreak_chance(experiment, theory)
    warn_of_doubts(experiment.replace(only_asks=True), theory)
    return chance


def find_outbreak_chance(experiment: Experiment, theory: str = "message_passing") -> float:
    if theory not in _THEORIES:
        raise unknown("theory for the chance of an outbreak", theory, _THEORIES)
    subject, cure = "the predicted chance of an outbreak", "simulate(...).summary() measures it for any model"
    experiment.require(subject, _SUPPORTS, cure)
    refuse_slow_contacts(experiment, experiment.model.transmission)
    generations, model, start = Generations(experiment), experiment.model, experiment.start
    course, own = generations.course, model.compartments
    if course.never_recovers:
        raise Unsupported(Feature.NO_RECOVERY, f"{subject} needs recovery above 0", cure)
    if course.after[own.susceptible]:
        raise Unsupported(Feature.BRANCHES, f"{subject} does not cover leaving {own.susceptible} after a wait", cure)
    if theory == "neighbourhood" and model.contacts and not course.continuous:
        cause = f"{subject} in neighbourhoods does not cover limited contacts in steps"
        raise Unsupported(Feature.LIMITED_CONTACTS, cause, instead="message_passing")
    if theory != "neighbourhood" and model.contacts and len({*course.pulls[0].by.values()} - {0}) > 1:
        cause = f"{subject} does not cover limited contacts from states of different strengths"
        raise Unsupported(Feature.LIMITED_CONTACTS, cause, cure)
    if lacking := objection(experiment):
        raise Unsupported(Feature.BRANCHES, f"{subject} does not cover {lacking}", cure)
    placed = [each for each in start.placed(own) if each.state in own.infected]
    if not placed or not generations.kinds or message_growth(generations)(model) <= 1:
        return 0.0
    if theory == "neighbourhood":
        step, finish, guess = survival_equations(generations, [each.state for each in placed])
        chances = finish(_settled(lambda chances: (following := step(chances), following), guess, 1e-5))
    else:
        chances = _chance_by_first_case(generations, [each.state for each in placed])
    chances *= _has_room(generations)
    failing, free = 1.0, start.free(experiment.network.n_nodes)
    for (_, count, nodes), by_node in zip(placed, chances, strict=True):
        failing *= float((1 - by_node[free].mean()) ** count if nodes is None else np.prod(1 - by_node[nodes]))
    return float(1 - failing)


def _has_room(generations: Generations) -> Bools:
    """Whether each node is connected to enough others for an outbreak; a branching process would circle a few."""
    from scipy.sparse import csgraph, csr_array

    network, kept = generations.network, generations.is_open
    ends = network.sources()[kept], network.outgoing.indices[kept]
    component = csgraph.connected_components(csr_array((np.ones(kept.sum()), ends), (network.n_nodes,) * 2), False)[1]
    at_risk = round(float(np.sum([*generations.present.values()])))
    return np.bincount(component)[component] >= take_off_level(at_risk, 1)


def exponential_sums(
    course: CaseCourse, starts: list[Shares], draws: int | None, largest: float
) -> tuple[Floats, Floats]:
    """The t_m, and for a case that begins in each of `starts` the c_m of h. Each t is twice the one three before it.

    Q is for the strongest state. It is a chance per draw if there are `draws` in each step, and otherwise a hazard of
    up to `largest`.
    """
    by = course.pulls[0].by
    by = {state: strength / max(by.values()) for state, strength in by.items() if strength}
    period = max(sum(course.times(start)[state] for state in by) for start in starts) or 1.0

    def wanted(sums: Floats) -> Floats:
        if draws:
            pressures = dict.fromkeys(by, at_least_once(sums, draws))
        else:
            pressures = {key: sums * each if course.continuous else -np.expm1(-sums * each) for key, each in by.items()}
        return np.array([sum(course.strikes(start, pressures).values(), 0 * sums) for start in starts])

    probes = np.geomspace(1e-3, 10, 9)
    one_term = np.expm1(-probes) / math.expm1(-10)
    if not draws and np.allclose(found := wanted(probes), np.outer(found[:, -1], one_term), 1e-13, 0):
        return np.ones(1), found[:, -1:] / -math.expm1(-10)
    shortest = min(period / 16, 0.25 / largest) if course.continuous else 1 / 16 if draws else min(by.values()) / 2
    fits = []
    for longest in 16 * max(period, not course.continuous) * 8.0 ** np.arange(4):
        rates = (draws or 1) * shortest * 2 ** (np.arange(3 * math.log2(longest / shortest) + 1) / 3)
        sums = np.geomspace(1e-3 / rates[-1], 1 if draws else 4 / shortest if course.continuous else 50 / shortest, 600)
        sums = np.concatenate([sums, np.linspace(0.01, 1, 100 if draws else 0)])
        gaps, factors = zip(*(_fitted(sums, rates, each) for each in wanted(sums)), strict=True)
        fits.append((max(gaps), rates, np.array(factors)))
        if max(gaps) < 1e-5:
            break
    return min(fits, key=lambda fit: fit[0])[1:]


def _fitted(sums: Floats, rates: Floats, wanted: Floats) -> tuple[float, Floats]:
    if not wanted.all():
        return 0.0, np.zeros(len(rates))
    terms = -np.expm1(-np.outer(sums, rates)) / wanted[:, None]
    scale = terms.max(axis=0)
    factors = np.linalg.lstsq(terms / scale, np.ones(len(sums)), rcond=1e-11)[0] / scale
    return float(np.abs(terms @ factors - 1).max()), factors


def _edge_terms(generations: Generations) -> tuple[Floats, Floats]:
    """For each outgoing edge: its q, and the chance that the node which it reaches can be infected."""
    network, model, course = generations.network, generations.model, generations.course
    terms, there = np.zeros((2, len(network.outgoing.indices)))
    for pull in generations.pulls:  # The vaccinated, if the vaccine leaks, are other nodes than the susceptible.
        strength, share = max(pull.by.values()), generations.present[pull.source][network.outgoing.indices]
        if model.contacts and not course.continuous:
            own = at_least_once(contact_chances(network, model), strength) * choice_chances(network, model.bias)
        else:
            own = edge_pressures(network, model, (), strength)
            with np.errstate(divide="ignore"):
                own = own if course.continuous else np.minimum(-np.log1p(-own), 1e9)
        terms, there = np.where(share > 0, own, terms), there + share
    return terms * generations.is_open, there


def _chance_by_first_case(generations: Generations, states: list[str]) -> Floats:
    """(states, nodes)"""
    two_way, course = TwoWay(generations.network), generations.course
    network, (terms, there) = two_way.network, map(two_way.spread, _edge_terms(generations))
    starts = [course.entering(generations.kinds[0]), *({state: 1.0} for state in states)]
    draws = None if course.continuous else generations.model.contacts
    rates, factors = exponential_sums(course, starts, draws, np.bincount(network.sources(), terms).max())
    lowest_hits = [-np.expm1(-rate * terms) for rate in rates[:3]]
    others, totals = np.empty(len(terms)), np.empty(network.n_nodes)

    def next_generation(carrying_on: Floats) -> tuple[Floats, Floats]:
        by_edge, by_node = np.zeros(len(terms)), np.zeros((len(states), network.n_nodes))
        carrying_on = carrying_on * there
        for offset, hits in enumerate(lowest_hits):
            for factor in factors.T[offset::3]:
                stop_if_cancelled()
                combine_risks(network.outgoing.indptr, hits * carrying_on, others, totals)
                by_edge += factor[0] * others
                by_node += factor[1:, None] * totals
                hits = hits * (2 - hits)
        return by_edge[network.reverse].clip(0, 1), by_node.clip(0, 1)

    carrying_on = np.zeros(len(terms))
    carrying_on[branching_edges(network, terms > 0)[0]] = 1
    return _settled(next_generation, carrying_on)


def _settled(
    next_generation: Callable[[Floats], tuple[Floats, Floats]], carrying_on: Floats, tolerance: float = _TOLERANCE
) -> Floats:
    """The second result of `next_generation`, once the first is what it was given."""
    last_move = np.full(len(carrying_on), np.inf)
    while True:
        following, by_node = next_generation(carrying_on)
        move = 0.85 * (following - carrying_on)  # A whole move would swing for ever on a bipartite network.
        carrying_on += move
        change = np.abs(move).mean()
        ratio = change / np.abs(last_move).mean()
        if change < 1e-11 or (ratio > 0 and change < tolerance * (1 - ratio)):
            return by_node
        if ratio > 0 and np.abs(move - ratio * last_move).mean() < 0.3 * (1 - ratio) * change:
            # Near the threshold each move is a slightly smaller copy of the last: jump to the end of that series.
            carrying_on = np.clip(carrying_on + move * ratio / (1 - ratio), carrying_on / 4, 1)
            move[:] = np.inf
        last_move = move
