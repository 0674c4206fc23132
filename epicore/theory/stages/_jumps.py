"""Where fixed waits from the start make a theory's curves jump."""

import heapq
from collections.abc import Iterator, Mapping

import numpy as np

from epicore.model import CaseCourse

_MOST_BETWEEN_TICKS = 10_000


def moves_between_ticks(
    course: CaseCourse, counts: Mapping[str, float], ticks: int, last: int
) -> Iterator[tuple[int, int, int, float]]:
    """In continuous time, the moves at which fixed waits from the start end exactly between two ticks.

    The curves jump there. Each is the tick, the state left, the state entered and the count.
    """
    own, induced = course.own, {pull.source for pull in course.pulls}
    waiting = {(0, state): count for state, count in counts.items()}
    order = sorted(waiting)
    for _ in range(_MOST_BETWEEN_TICKS):
        if not order:
            return
        tick, state = heapq.heappop(order)
        count, stay = waiting.pop((tick, state)), course.stays[state]
        if stay.paces is not None or state in induced:
            continue
        times, chances = stay.moments
        for wait, cell in np.argwhere((np.round(times * ticks, 9) % 1 == 0) & (chances * count > 1e-9)):
            if (then := tick + round(times[cell] * ticks)) <= last:
                for target, share in course.after[state][wait].items():
                    yield then, own.code(state), own.code(target), (moved := count * chances[wait, cell] * share)
                    if (then, target) not in waiting:
                        heapq.heappush(order, (then, target))
                    waiting[then, target] = waiting.get((then, target), 0) + moved
