"""`predict` and `threshold`: check the arguments once, and drive whichever theory is named."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from epicore._base import require_memory
from epicore.experiment import Experiment, Feature, Unsupported
from epicore.model import OF_SCENARIO, Intervention, Model, takes_scenario
from epicore.network import Network
from epicore.reproduction import refuse_slow_contacts
from epicore.theory.choice import THEORIES, checked_theory, warn_of_doubts
from epicore.theory.stages import Timeline, refuse_too_long, reported_rows
from ._critical import critical_transmission, refuse_without_threshold
from ._prediction import Prediction


@takes_scenario()
def predict(
    network: Network,
    model: Model = OF_SCENARIO,
    *,
    theory: str = "degree_based",
    initial: int | Iterable[Hashable] | None = None,
    initial_fraction: float | None = None,
    start: Mapping[str, Any] | None = None,
    vaccinated: Iterable[Hashable] = (),
    interventions: Sequence[Intervention | Mapping[str, Any]] = (),
    steps: int | None = None,
    reports_per_step: int | None = None,
    seed: int | None = None,
) -> Prediction:
    """The expected course of an outbreak that takes off.

    Every theory takes steps or continuous time, weights, one-way edges, limited contacts, factors for each node, any
    `start`, and vaccines that can fail. Timed contacts are averaged, as the result's `name` then says, and transmission
    ends where their record and its repeats do. The theories from "individual" on give each node's `risk()`, unless a
    node can be infected twice. docs/theories.md has the equations, to which these details belong:

    - "best" takes "neighbourhood" if the network has short loops and up to 200,000 edges (fewer if cases last long).
      Otherwise it takes "message_passing" or "pairwise", or "degree_based" if neither applies or they would take over
      about half a minute.
    - "degree_based" keeps the network's degree correlations, by in- and out-degree if it is directed, and p_lk is the
      mean over the edges from degree l to degree k. In x_l a first case counts in full, and a later one as (l − 1)/l,
      because it cannot infect its infector. In SIS every case counts in full. With waning immunity, the edge to the
      infector reopens with chance ω per step. This theory and "well_mixed" sort nodes into up to 12 bands of
      susceptibility, and 12 of infectiousness.
    - "neighbourhood" gives each member of a node's neighbourhood a random delay d with which infection reaches the
      node. S(t) is then S(0) times the mean of Π S_member(t − d), where each member's curve leaves that neighbourhood
      out. In discrete time small neighbourhoods are enumerated, which is exact if every loop lies within one. Others
      are sampled from a fixed seed, so single nodes' risks are noisier than the counts, and very rare routes are
      missed. Paths of up to 8 edges are added, shortest first, while the work stays bounded; on a dense network a
      warning gives the share of triangles left out. With limited contacts in steps, a case's edges are taken as
      independent. A delay must not depend on when it begins, so interventions are refused.
    - Continuous time is followed in short ticks, chosen to keep the error near 0.001 of the nodes. A duration that is
      not exponential becomes a few stages with the same mean, which match its chance of lasting any time to within
      0.0005. A fixed duration is exact up to 512 ticks, and beyond that spreads by up to 5%. A factor that changes
      linearly is followed in stairs of 1% of its highest value.
    - Isolation is followed in the model's `noticed` states, and is refused if a noticed case can go on to an infectious
      state that is not noticed. Offering an all-or-nothing vaccine twice is refused too.

    Args:
        theory: "well_mixed", "degree_based", "individual", "pairwise" (exponential stays), "message_passing" or
            "neighbourhood" (one infection, and no reinfection), or a paper's own formula: "sun" or "zhou". "best" takes
            the most accurate that applies and is affordable, and the result's `theory` says which.
        initial, initial_fraction, start, vaccinated, steps, reports_per_step: As in `simulate`.
        interventions: As in `simulate`, but they must start and end at fixed times.
        seed: Matters only where a vaccination campaign draws its order at random; give that of `simulate`.
    """
    given = initial, initial_fraction, vaccinated, interventions, steps, seed
    experiment = Experiment.checked(network, model, *given, start=start, reports_per_step=reports_per_step)
    prediction = solve(experiment, theory)
    warn_of_doubts(experiment, prediction.theory)
    return prediction


@takes_scenario(any_transmission=True)
def threshold(
    network: Network,
    model: Model = OF_SCENARIO,
    *,
    theory: str = "degree_based",
    vaccinated: Iterable[Hashable] = (),
    start: Mapping[str, Any] | None = None,
) -> float:
    """The `transmission` above which `theory` lets an outbreak grow; the model's own transmission plays no part.

    Raises `epicore.theory.NoThreshold`, a ValueError, where every transmission spreads or none does.

    It is found to about six digits, without interventions. In continuous time it is a rate, and may pass 1. At the
    threshold:

    - "well_mixed", "degree_based": the matrix of the cases that one case causes in each class has leading eigenvalue 1.
    - "individual": the leading eigenvalue of the edges' chances, times the mean infectious period, is 1.
    - "pairwise": the pair equations have a steady solution near zero prevalence.
    - "message_passing": the non-backtracking matrix of `reproduction_number` has leading eigenvalue 1.
    - "neighbourhood": small messages neither grow nor shrink. This is sampled, and so good to about two digits.

    Args:
        theory: As in `predict`, but for "zhou".
        vaccinated: As in `simulate`.
        start: As in `simulate`. Only the nodes that begin immune count.
    """
    experiment = Experiment.before_any_case(network, model, vaccinated, start)
    found = find_threshold(experiment, theory)
    warn_of_doubts(
        experiment.replace(model=model.replace(transmission=found)),
        checked_theory(theory, experiment, for_threshold=True),
    )
    return found


def find_threshold(experiment: Experiment, theory: str) -> float:
    for feature in {Feature.BY_TIME, Feature.BY_COUNT} & experiment.needs:
        cure = "leave the forcing out, for the threshold at a forcing of 1"
        raise Unsupported(feature, f"no threshold covers {feature.value}", cure)
    if {*experiment.model.compartments.born} - {experiment.model.compartments.susceptible}:
        raise Unsupported(Feature.TURNOVER, "no threshold covers newborns who are not susceptible", "leave born out")
    if Feature.AT_LEAST in experiment.needs:
        refuse_without_threshold(experiment.model)
    chosen = THEORIES[_fitting(theory, experiment, for_threshold=True)]
    refuse_without_threshold(experiment.model)
    if chosen.printed:
        return chosen.formula(experiment.network, experiment.model)
    found = critical_transmission(chosen.growth, experiment, chosen.tolerance)
    refuse_slow_contacts(experiment, found)
    return found


def solve(experiment: Experiment, theory: str, shift: float = 0.0) -> Prediction:
    """With a `shift`, the outbreak begins at that time of the interventions' clock."""
    network, model, chosen = experiment.network, experiment.model, THEORIES[theory := _fitting(theory, experiment)]
    refuse_slow_contacts(experiment, model.transmission)
    timeline, own = Timeline(experiment, shift, chosen.stretch), model.compartments
    refuse_too_long(timeline, experiment.last_step or 0)
    solver = chosen.solver(timeline)
    *counts, new_cases = reported_rows(solver, timeline).T.copy()
    name = f"{chosen.name} (contacts averaged over time)" if Feature.TIMED_EDGES in experiment.needs else chosen.name
    risks = None if solver.cases is None or own.repeats else np.minimum(solver.cases, 1.0)
    by_state = dict(zip(own.looks, counts, strict=True))
    return Prediction(theory, name, model, network.n_nodes, new_cases, by_state, experiment, risks)


def _fitting(key: str, experiment: Experiment, *, for_threshold: bool = False) -> str:
    theory = THEORIES[key := checked_theory(key, experiment, for_threshold=for_threshold)]
    n_bytes = experiment.network.n_edges * theory.bytes_per_edge * (1 + len(experiment.interventions) / 8)
    require_memory(n_bytes, f"{theory.name.lower()} on this network", "use a coarser theory or a smaller network")
    return key
