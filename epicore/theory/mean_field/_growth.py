"""How early cases multiply in mean field, from which its threshold follows."""

from collections.abc import Callable

import numpy as np

from epicore._base import Floats
from epicore.model import CaseCourse, Model, ResolvedMove
from epicore.reproduction import Generations, LeadingEigenvalue
from ._classes import Classify


def staying_immune(course: CaseCourse) -> tuple[float, float]:
    """The chance that a new case's infector is closed to it, and the pace at which it opens again.

    Several immune stages are taken as one that lasts as long on average.
    """
    own = course.own
    if not own.reinfects or not own.immune:
        return float(not own.reinfects), 0.0
    onward = np.zeros((len(own.looks),) * 2)
    for state, stay in course.stays.items():
        for chance, targets in zip(stay.exposed_to(0.0)[1], course.after[state], strict=True):
            onward[own.code(state), list(map(own.code, targets))] += chance * np.array(list(targets.values()))
    onward[0] = 0
    reaches = np.linalg.inv(np.eye(len(onward)) - onward * (1 - 1e-14))
    visits, codes = reaches[own.code(own.infectious[0])], np.arange(len(onward))
    immune = own.among(codes, own.immune) & (reaches[:, 0] > 1e-12)
    time = sum(visits[code] * reaches[code, 0] * course.stays[[*own.looks][code]].mean for code in codes[immune])
    closed = 1 - visits @ (onward[:, 0] * own.among(codes, own.infected))
    return closed, visits @ (onward[:, 0] * immune) / time if time else 0.0


def growth(classify: Classify, generations: Generations) -> Callable[[Model], float]:
    """The leading eigenvalue of the cases that one case of each kind and class causes in each other."""
    from scipy.sparse import block_array, csr_array

    classes, course, n_kinds = classify(generations.experiment), generations.course, len(generations.kinds)
    n_classes, (closed, opening) = len(classes.sizes), staying_immune(course)
    eigenvalue, back = LeadingEigenvalue(n_kinds * n_classes), closed * classes.infector_share[classes.sources]
    opening = opening if course.continuous else min(opening, 1.0)
    # The time in which a case may meet a fresh node along each link, for each kind and state.
    courses, of_source = generations.courses, classes.courses(generations.courses)[classes.sources]

    def at_sources(cause: ResolvedMove, fading: float) -> dict[str, Floats]:
        each = [own.times(courses.begins(own, cause), fading) for own in courses.each]
        return {state: np.array([times[state] for times in each])[of_source] for state in each[0]}

    times = [
        {state: time - back * shut[state] for state, time in at_sources(cause, 0.0).items()}
        for cause in generations.causes
        for shut in [at_sources(cause, opening)]
    ]

    def reproduction(model: Model) -> float:
        entries = np.zeros((n_kinds, n_kinds, len(classes.sources)))
        for other, state, pressures in generations.contacts(model):
            pressures = classes.average(pressures) * (classes.edges_per_node if len(classes.edges_per_node) else 1)
            for kind in range(n_kinds):
                entries[other, kind] += pressures * times[kind][state]
        blocks = [
            [csr_array((each, classes.sources, classes.indptr), (n_classes,) * 2) for each in row] for row in entries
        ]
        return eigenvalue(blocks[0][0] if n_kinds == 1 else block_array(blocks, format="csr"))

    return reproduction
