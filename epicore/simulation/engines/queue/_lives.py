"""At the end of its lifespan a node is replaced by a newborn. In steps that follows the step's other moves."""

from epicore._base import int64, part
from epicore.simulation.engines.common import Shared, stream_in
from ._contacts import reschedule
from ._course import PULL, draw_flow, draw_time_left, draw_wait, other_arrow
from ._keys import FOR_BIRTH, FOR_LIFE, seek_in_life
from ._moves import NOBODY, enter, give_dose
from ._world import APART, DEATH, DOSED_AT_START, schedule


@part
def begin_lives(w: Shared) -> None:
    course = w.course
    for node in range(len(w.nodes)):
        life = other_arrow(course, node, course.n_others - 1)
        if course.arrows[life].kind != PULL:  # At a rate of 0 it has no wait.
            seek_in_life(w, FOR_LIFE, node)
            schedule(w, draw_time_left(course, stream_in(w.random), life, w.discrete), DEATH, node)


@part
def replace_by_newborn(w: Shared, node: int) -> None:
    course, stream = w.course, stream_in(w.random)
    life = other_arrow(course, node, course.n_others - 1)
    if w.keyed:
        w.persons[node].births += 1
        w.persons[node].episodes += 1
    seek_in_life(w, FOR_BIRTH, node)
    born = draw_flow(course, stream, life)
    is_dosed = born == course.vaccinated
    w.flags[node] &= DOSED_AT_START | APART  # The first only keeps its place out of a campaign's first pass.
    w.details[node].tested = 0
    enter(w, node, course.flows_between[w.states[node], int64(0) if is_dosed else born], NOBODY, NOBODY, w.now)
    if is_dosed:
        give_dose(w, node, w.now)
    reschedule(w, node)
    seek_in_life(w, FOR_LIFE, node)
    schedule(w, w.now + draw_wait(course, stream, life, w.discrete), DEATH, node)
