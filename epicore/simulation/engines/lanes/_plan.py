"""A model in steps with no memory, as the coins that are tossed in each step.

Each way out of a state is a *leg*. A state's legs are tossed in turn, each for those whom the earlier ones left behind.
"""

import graphlib
import math
from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np

from epicore._base import Floats, Ints, frozen
from epicore.experiment import Experiment
from epicore.model import GroupTable
from epicore.simulation.engines.common import Flow

SOURCE, TARGET, LEG_FLOW = range(3)  # The columns of `legs`. The first two are rows of bits; a target may be −1.


class StepPlan(NamedTuple):
    legs: Ints  # In an order in which nobody moves twice. Those out of row 0, the susceptible, are for the caught.
    chances: Floats  # (leg, group)
    groups: Ints  # Of each node; empty if there is one.
    causes: Ints  # The rows of the states that infect.
    dying: Floats  # Each group's chance of death in a step; empty if nobody dies.
    first_death: int  # The flow by which a newborn replaces a node of row 0. Those of the other rows follow.
    gains: Ints  # What each flow adds to the count of the infectious.


def exits(table: GroupTable, state: str) -> tuple[dict[str, float], float]:
    """The chance in a step of moving to each other state, and of staying. Of waits that end together, any may win."""
    waits, found = table.waits_in(state), dict[str, float]()
    paces = [min(1.0, move.after.pace) for move in waits]
    for place, move in enumerate(waits):
        rivals = np.ones(1)  # The chance that so many of the others end too.
        for pace in paces[:place] + paces[place + 1 :]:
            rivals = np.convolve(rivals, [1 - pace, pace])
        wins = paces[place] * float((rivals / np.arange(1, len(rivals) + 1)).sum())
        for target, share in move.targets.items():
            found[target] = found.get(target, 0) + wins * share / sum(move.targets.values())
    return found, math.prod(1 - pace for pace in paces)


def last_states_first(experiment: Experiment) -> list[str] | None:
    """Each state after all that its waits lead to; None if waits alone lead round in a circle."""
    own = experiment.model.compartments
    onward = {
        state: [end for move in own.transitions if move.after and move.source == state for end in move.targets]
        for state in own.states
    }
    try:
        return list(graphlib.TopologicalSorter(onward).static_order())
    except graphlib.CycleError:
        return None


def rows_of(experiment: Experiment) -> dict[str, int]:
    """A state that nobody leaves and that does not transmit needs none."""
    own = experiment.model.compartments
    needed = {source for source, _ in own.moves} | {*experiment.model.table.first_infection.by}
    return {state: row for row, state in enumerate(state for state in own.looks if own.born or state in needed)}


def _in_turn(targets: Iterable[str], chances: Mapping[str, float], staying: float) -> list[float]:
    """Each one's chance, given that none before it was taken."""
    own = [chances.get(target, 0.0) for target in targets]
    left = [1.0 if place == 0 and staying else staying + sum(own[place:]) for place in range(len(own))]
    return [min(1.0, chance / rest) if chance else 0.0 for chance, rest in zip(own, left, strict=True)]


def plan_of(experiment: Experiment, moves: list[Flow]) -> StepPlan:
    """`moves` begins with the model's own, and gains the deaths."""
    model, rows = experiment.model, rows_of(experiment)
    own, (groups, tables) = model.compartments, model.groups_on(experiment.network)
    order = [state for state in last_states_first(experiment) or () if state != own.susceptible]
    order.insert(
        order.index(own.first_case) if model.same_step_recovery and own.first_case in order else len(order),
        own.susceptible,
    )
    legs, chances = list[tuple[int, int, int]](), list[Floats]()
    for state in order:
        flows = {target: flow for flow, (source, target) in enumerate(own.moves) if source == state}
        ways = (
            (table.first_infection.targets, 0.0) if state == own.susceptible else exits(table, state)
            for table in tables
        )
        by_group = np.array([_in_turn(flows, *way) for way in ways])
        for (target, flow), chance in zip(flows.items(), by_group.T, strict=True):
            if chance.any():
                legs.append((rows[state], rows.get(target, -1), flow))
                chances.append(chance)
    dying = [min(1.0, table.turnover.lifespan.pace) if table.turnover else 0.0 for table in tables]
    first_death = len(moves)
    moves += [Flow(state, own.susceptible) for state in rows if any(dying)]
    return StepPlan(
        np.array(legs, np.int64),
        np.array(chances),
        frozen(groups),
        np.array([rows[state] for state in model.table.first_infection.by], np.int64),
        np.array(dying if any(dying) else [], np.float64),
        first_death,
        np.array([(move.target in own.infectious) - (move.source in own.infectious) for move in moves], np.int64),
    )
