"""The φ of message passing: the chance that j is in each infected stage and has not yet transmitted along j→i.

A tick is `transmit`, then `add_new_cases` for the infections that this has caused, and then `finish_tick`.
"""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from epicore._base import Floats, Ints, int64, part, require_memory
from ._flows import age, arrive, clear, course_of, fill
from ._own_stages import Move
from ._solver import NEGLIGIBLE
from ._stages import Stages, StageTables
from ._timeline import Level, Timeline


class Carriers(NamedTuple):
    """The moves are, in order: the ends of waits, infection, other ways out of the susceptible state, and a dose."""

    tables: StageTables
    levels: Ints  # For each stage its row of `chances`, or −1 if it does not transmit.
    chances: Floats  # (levels, edges): of transmission in one tick.
    counts: Floats  # (stages, edges)
    flows: Floats  # (moves, edges): those who are making each move in this tick.
    sent: Floats  # By edge: the chance of a transmission that the receiver has not yet been told of.
    continuous: bool
    deliveries: int  # Of `sent`, in a tick: two if a new case can transmit within the tick of its infection.


def carriers_of(
    timeline: Timeline, first: Mapping[str, Floats], sources: Ints, ways: Sequence[tuple[Any, bool | None]] = ()
) -> tuple[Carriers, Carriers, list[Level]]:
    """The carriers on the edges that leave `sources`, each course's nodes by stage, and the levels of `chances`.

    `first` is each node's chance of starting in each state but the susceptible. `ways` are the other moves out of that
    state: where each leads, and whether it counts as a case, or None if that depends on where it leads.
    """
    course, infection = timeline.course, timeline.course.pulls[0]
    own, stages = course.own, Stages(courses := timeline.courses, timeline.ticks, timeline.groups)
    moves = [stages.move(courses.targets(infection), is_case=True)]
    for targets, is_case in ways:
        move = stages.move(targets, is_case=bool(is_case))
        if not is_case:
            ill = sum(share for state, share in targets.items() if (own.susceptible, state) in own.case_moves)
            move = move._replace(cases=move.cases + ill)
        moves.append(move)
    moves.append(Move(stages.dosing().arrivals[0], np.zeros(len(courses.each))))

    kept, states = stages.of(own.infected), list(own.looks)
    by_stage = [
        Level(strength, states[code] in course.isolable, group)
        if (strength := courses.strength(infection, states[code]))
        else None
        for code, group in zip(stages.state[kept].tolist(), stages.group[kept].tolist(), strict=True)
    ]
    levels = [level for level in dict.fromkeys(by_stage) if level] or [Level(0, True)]
    tables = stages.tables(moves, of_edge := courses.group_of(sources), kept)
    n_bytes = 8 * len(sources) * (2 * len(by_stage) + len(tables.cases) + 2 * len(levels))
    require_memory(n_bytes, "messages for this model on this network", "use a coarser theory, or fewer states")
    each, ill = (
        np.arange(len(courses.each)),
        {state: share[sources] for state, share in first.items() if state in own.infected},
    )
    totals = stages.filled({state: timeline.by_course(share) for state, share in first.items()}, each)
    carriers = Carriers(
        tables,
        levels=np.array([levels.index(level) if level else -1 for level in by_stage]),
        chances=np.zeros((len(levels), len(sources))),
        counts=stages.filled(ill, of_edge, kept),
        flows=np.zeros((len(tables.cases), len(sources))),
        sent=np.zeros(len(sources)),
        continuous=course.continuous,
        deliveries=2 if course.continuous and not infection.by.keys().isdisjoint(infection.targets) else 1,
    )
    of_all = carriers._replace(
        tables=stages.tables(moves, each), counts=totals, flows=np.zeros((len(tables.cases), len(each)))
    )
    return carriers, of_all, levels


@part
def _stays_tracked(tables: StageTables, stage: int) -> bool:
    """Whether any who leave the stage enter another infected one. The rest need not be followed."""
    move = tables.exit[stage]
    return bool(tables.leaving[stage] > 0 and (move < 0 or tables.first[move] < tables.first[move + 1]))


@part
def transmit(carriers: Carriers) -> None:
    """Take the existing carriers through one tick, in which they may transmit and then leave their stage."""
    sent = carriers.sent
    for stage in range(len(carriers.counts)):
        row, leaving, move = carriers.counts[stage], carriers.tables.leaving[stage], carriers.tables.exit[stage]
        onward = carriers.counts[stage - 1] if move < 0 else carriers.flows[move]
        onward = onward[: len(row) * _stays_tracked(carriers.tables, stage)]
        if carriers.levels[stage] >= 0:
            chances, staying = carriers.chances[carriers.levels[stage]], 1.0 if len(onward) else 1 - leaving
            for edge in range(len(row)):
                present = row[edge] if row[edge] > NEGLIGIBLE else 0.0
                sent[edge] += present * chances[edge]
                row[edge] = present * (1 - chances[edge]) * staying
        for edge in range(len(row) if carriers.levels[stage] < 0 and not len(onward) else 0):
            row[edge] = row[edge] * (1 - leaving) if row[edge] > NEGLIGIBLE else 0.0
        for edge in range(len(onward)):
            present = row[edge] if row[edge] > NEGLIGIBLE else 0.0
            row[edge] = present * (1 - leaving)
            onward[edge] += present * leaving


@part
def add_new_cases(carriers: Carriers) -> None:
    """Add the cases in the infection's row of `flows`. In continuous time, half of them transmit in this tick."""
    tables, sent, infection = carriers.tables, carriers.sent, len(carriers.tables.change)
    for entry in range(tables.first[infection], tables.first[infection + 1] if carriers.continuous else 0):
        stage, new, shares = tables.stage[entry], carriers.flows[infection], tables.share[entry]
        row, leaving, move = carriers.counts[stage], tables.leaving[stage], tables.exit[stage]
        onward = carriers.counts[stage - 1] if move < 0 else carriers.flows[move]
        chances, transmits = carriers.chances[max(carriers.levels[stage], 0)], 1.0 * (carriers.levels[stage] >= 0)
        for edge in range(len(row)):
            half = shares[course_of(tables.courses, edge)] / 2
            sent[edge] += new[edge] * half * chances[edge] * transmits
            row[edge] += new[edge] * half * (1 - chances[edge] * transmits) * (1 - leaving)
        for edge in range(len(row) * _stays_tracked(tables, stage)):
            half = shares[course_of(tables.courses, edge)] / 2
            onward[edge] += new[edge] * half * (1 - chances[edge] * transmits) * leaving
    arrive(tables, infection, infection + 1, carriers.flows, 0.5 if carriers.continuous else 1.0, carriers.counts)


@part
def finish_tick(carriers: Carriers) -> None:
    """Let all who make a move other than infection arrive in their new stages."""
    tables = carriers.tables
    for move in range(len(tables.cases)):
        if move != len(tables.change) and tables.first[move] < tables.first[move + 1]:
            arrive(tables, move, move + 1, carriers.flows, 1.0, carriers.counts)
            fill(carriers.flows[move], 0.0)


@part
def advance_totals(totals: Carriers, row: Floats) -> None:
    """Take all nodes through a tick, given the flows out of the susceptible state, and add their counts to `row`."""
    tables, counts, flows = totals.tables, totals.counts, totals.flows
    waits, dose, early = len(tables.change), len(tables.cases) - 1, 0.5 * totals.continuous
    arrive(tables, dose, dose + 1, flows, 1.0, counts)
    arrive(tables, waits, dose, flows, early, counts)
    age(tables, counts, flows)
    arrive(tables, waits, dose, flows, 1 - early, counts)
    arrive(tables, int64(0), waits, flows, 1.0, counts)
    for course in range(counts.shape[1]):
        for stage in range(len(counts)):
            row[tables.state[stage]] += counts[stage, course]
        for move in range(len(flows)):
            row[-1] += flows[move, course] * tables.cases[move, course]
            for code in range(tables.change.shape[1] if move < waits else 0):  # These end only after this moment.
                row[code] -= early * flows[move, course] * tables.change[move, code, course]
    clear(flows)
