"""Refuses runs in which something recurs so fast that they would not end in any useful time."""

from collections.abc import Iterator

import numpy as np

from epicore.experiment import Experiment
from epicore.model import CaseCourse, Shares

_USUAL_STEPS = 100  # Of a run that comes to rest by itself.
# Runs are refused if they have more events than both of these: for each node in one run, and in all.
_MOST_FOR_A_NODE, _MOST_IN_ALL = 1e6, 1e10


def refuse_hopeless(experiment: Experiment, runs: int) -> None:
    steps = experiment.horizon if experiment.endless else min(experiment.horizon or _USUAL_STEPS, _USUAL_STEPS)
    if not steps:
        return
    most = max(_MOST_FOR_A_NODE, 100 * steps, _MOST_IN_ALL / runs / max(experiment.network.n_nodes, 100))
    for events, cause, cure in (
        *_of_interventions(experiment, steps),
        *_of_lives(experiment, steps),
        *_of_model(experiment, steps, most),
    ):
        if events > most:
            lasting = experiment.model.clock.lasting(steps)
            raise ValueError(f"{cause} about {events:.0e} times in {lasting}, which is too many to simulate; {cure}")


def _of_interventions(experiment: Experiment, steps: int) -> Iterator[tuple[float, str, str]]:
    n_nodes = experiment.network.n_nodes
    for each in experiment.interventions:
        time = min(steps, each.over_by - (each.start or 0))
        renewal = each.duration if each.repeat and each.start_prevalence is not None else None
        for key, length in (("every", each.every), ("duration", renewal)):
            if length:
                yield time / length, f"“{each.title}” would start", f"make {key} longer"
        time = min(time, each.duration) if each.duration and not (each.every or each.repeat) else time
        if each.rate:
            yield time * each.rate / n_nodes, f"“{each.title}” would expose each node", "lower its rate"
        if each.interval:
            yield time / each.interval, f"“{each.title}” would test each node", "make interval longer"


def _of_lives(experiment: Experiment, steps: int) -> Iterator[tuple[float, str, str]]:
    for table in experiment.model.groups_on(experiment.network).tables:
        if table.turnover:
            yield steps / table.turnover.lifespan.expected, "each node would be replaced", "lengthen the lifespan"


def _of_model(experiment: Experiment, steps: int, most: float) -> Iterator[tuple[float, str, str]]:
    """A node's moves, taken as a Markov chain in which every infection that can keep itself going is all around it."""
    model, network, own = experiment.model, experiment.network, experiment.model.table.compartments
    if not model.clock.continuous:
        return
    contact = float(
        model.transmission * network.mean_weight * (model.contacts or 2 * network.n_edges / network.n_nodes)
    )
    shortest = steps * 1e-14  # Beside any shorter stay, the horizon would be lost in rounding.
    means = [max(move.after.expected, shortest) for move in model.table.moves if move.after]
    pulls = [contact * max(move.by.values()) for move in model.table.moves if move.by]
    if (sum(pulls) + sum(1 / mean for mean in means)) * steps <= most:
        return
    course, flows = CaseCourse(model, model.table), np.zeros((len(own.looks),) * 2)

    def add(source: str, targets: Shares, rate: float) -> None:
        flows[own.code(source), list(map(own.code, targets))] += rate * np.array([*targets.values()])

    for state, stay in course.stays.items():
        for chance, targets in zip(stay.exposed_to(0.0)[1], course.after[state], strict=True):
            add(state, targets, chance / max(stay.mean, shortest))
    for pull in course.pulls:
        if any(strength and contact * strength * course.stays[state].mean > 1 for state, strength in pull.by.items()):
            add(pull.source, pull.targets, min(contact * max(pull.by.values()), 1 / shortest))
    moves = np.linalg.solve(np.diag(flows.sum(axis=1) + 1 / steps) - flows, flows.sum(axis=1))
    state = list(own.looks)[np.argmax(np.where(moves > moves.max() / 2, flows.sum(axis=1), 0))]
    yield moves.max(), f"a node would go round a cycle of states through {state}", "lengthen the stays in that cycle"
