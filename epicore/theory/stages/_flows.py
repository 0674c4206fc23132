"""Parts of kernels that move nodes out of `counts` (stages, items) into `flows` (moves, items), and back."""

import math

import numpy as np

from epicore._base import Floats, Ints, inlined, int64, part
from ._solver import NEGLIGIBLE
from ._stages import StageTables


@part
def fill(values: Floats, value: float) -> None:
    """This compiles several times faster than an assignment to a slice."""
    for item in range(len(values)):
        values[item] = value


@part
def clear(rows: Floats) -> None:
    for row in range(len(rows)):
        fill(rows[row], 0.0)


@inlined
def course_of(courses: Ints, item: int) -> int:
    return int64(courses[item]) if len(courses) else int64(0)


@inlined
def is_any(values: Floats) -> bool:
    found = False
    for place in range(len(values)):
        found |= values[place] != 0
    return found


@inlined
def add_by_course(courses: Ints, values: Floats, factors: Floats, scale: float, totals: Floats) -> None:
    """Add each item's value, times the factor of its course and `scale`."""
    each = factors[0] * scale
    for item in range(0 if len(courses) else len(totals)):
        totals[item] += values[item] * each
    for item in range(len(courses)):
        totals[item] += values[item] * factors[np.uint64(courses[item])] * scale


@part
def arrive(tables: StageTables, begin: int, end: int, flows: Floats, share: float, counts: Floats) -> None:
    """Add this `share` of the flows of moves `begin` up to `end` to the stages where those moves lead."""
    for move in range(begin, end):
        for entry in range(tables.first[move], tables.first[move + 1]):
            add_by_course(tables.courses, flows[move], tables.share[entry], share, counts[tables.stage[entry]])


@part
def age(tables: StageTables, counts: Floats, flows: Floats) -> None:
    """Take every stage through one tick. Those whose wait ends are added to `flows`."""
    for stage in range(len(counts)):
        leaving = tables.leaving[stage]
        if leaving:
            row = counts[stage]
            onward = counts[stage - 1] if tables.exit[stage] < 0 else flows[tables.exit[stage]]
            for item in range(len(row)):
                present = row[item] if row[item] > NEGLIGIBLE else 0.0
                row[item] = present * (1 - leaving)
                onward[item] += present * leaving


@part
def compete(risks: Floats, begin: int, end: int, n_items: int) -> None:
    """Competing risks: turn each row's chance of happening if it were alone into its chance of happening first."""
    for item in range(n_items if end - begin > 1 else 0):
        total = 0.0
        for row in range(begin, end):
            risks[row, item] = -math.log1p(-min(risks[row, item], 1 - 1e-16))
            total += risks[row, item]
        scale = -math.expm1(-total) / total if total else 0.0
        for row in range(begin, end):
            risks[row, item] *= scale
