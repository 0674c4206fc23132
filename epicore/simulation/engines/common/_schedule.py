"""Interventions as the two fast kernels read them: when each is in force, and what those in force add up to."""

import math
from typing import NamedTuple

import numpy as np

from epicore._base import Floats, Ints, bare_kernel, part
from epicore.experiment import Experiment

NO_CAP = 2**31


class Timings(NamedTuple):
    """A column for each intervention, holding a neutral value where a row does not apply to it."""

    table: Floats  # The rows are named below.
    closed: Ints  # For each directed edge, a bit for each intervention that closes it; empty if none does.
    orders: Ints  # The campaigns' orders of doses, end to end.


START, START_LEVEL, END, END_LEVEL, FACTOR, CAP, ISOLATED, CLOSES, DOSES, ORDER_FROM, ORDER_TO = range(11)
BEGAN, ENDED, WAS_ABOVE, NEXT_DOSE = range(4)  # The columns of a run's progress through each intervention.

_NONE = Timings(np.zeros((11, 0)), np.zeros(0, np.uint16), np.zeros(0, np.int32))


def schedule_of(experiment: Experiment) -> Timings:
    if not experiment.interventions:
        return _NONE
    network, closed, orders = experiment.network, _NONE.closed, _NONE.orders
    table = np.zeros((len(_NONE.table), len(experiment.interventions)))
    for index, intervention in enumerate(experiment.interventions):
        column, effect = table[:, index], intervention.effect
        column[START] = intervention.start or 0
        column[START_LEVEL] = intervention.start_prevalence or 0
        column[END] = intervention.over_by
        column[END_LEVEL] = math.inf if intervention.end_prevalence is None else intervention.end_prevalence
        column[FACTOR] = 1 if effect.factor is None else effect.factor
        column[CAP] = effect.cap or NO_CAP
        column[ISOLATED] = effect.isolated_share
        if effect.weight is not None:
            column[CLOSES] = 1 << index
            bits = effect.aim.edges(network).astype(np.uint16) << np.uint16(index)
            closed = closed | bits if len(closed) else bits
        if effect.doses:
            column[DOSES], column[ORDER_FROM] = effect.doses.per_step, len(orders)
            orders = np.concatenate([orders, experiment.dose_order(effect)], dtype=np.int32)
            column[ORDER_TO] = len(orders)
    return Timings(table, closed, orders)


def accounts(experiment: Experiment, table: Floats, progress: Ints) -> tuple[Floats, ...]:
    """A block's `spells` and `spent`, from each run's `progress`."""
    if not progress.size:
        return ()
    triggered = np.array([not each.fixed_in_time for each in experiment.interventions])
    run, index = np.nonzero((progress[:, :, BEGAN] >= 0) & triggered)
    began, ended = progress[run, index, BEGAN], progress[run, index, ENDED]
    ended = np.where(ended < 0, table[END, index], ended)
    spent = np.zeros((*progress.shape[:2], 2))
    spent[:, :, 0] = np.where(table[DOSES] > 0, progress[:, :, NEXT_DOSE] - table[ORDER_FROM], np.nan)
    return np.column_stack([run, index, np.zeros(len(run)), began, ended]), spent


@bare_kernel
def in_force_now(table: Floats, progress: Ints, step: int, prevalence: float) -> int:
    """Start and end what is due at `step`. Returns a bit for each intervention in force."""
    in_force = 0
    for index in range(len(progress)):
        if step == 0:
            progress[index, BEGAN] = progress[index, ENDED] = -1
            progress[index, WAS_ABOVE], progress[index, NEXT_DOSE] = 0, table[ORDER_FROM, index]
        due = table[START, index] <= step < table[END, index] and prevalence >= table[START_LEVEL, index]
        if progress[index, BEGAN] < 0 and due:
            progress[index, BEGAN] = step
        if progress[index, BEGAN] < 0 or progress[index, ENDED] >= 0:
            continue
        above = prevalence > table[END_LEVEL, index]
        if step >= table[END, index] or (progress[index, WAS_ABOVE] and not above):
            progress[index, ENDED] = step
        else:
            progress[index, WAS_ABOVE] = above
            in_force |= 1 << index
    return in_force


@bare_kernel
def combined(table: Floats, in_force: int, transmission: float) -> tuple[float, int, float, int]:
    """The transmission, the cap on contacts, the share of cases isolated, and a bit for each closure."""
    factor, cap, isolated, closures = 1.0, NO_CAP, 0.0, 0
    for index in range(table.shape[1]):
        if in_force >> index & 1:
            factor *= table[FACTOR, index]
            cap, isolated = min(cap, int(table[CAP, index])), max(isolated, table[ISOLATED, index])
            closures |= int(table[CLOSES, index])
    return min(1.0, transmission * factor), cap, isolated, closures


@part
def still_to_act(table: Floats, progress: Ints, step: int, prevalence: float, may_spread: bool) -> bool:
    """Whether, in a run that is otherwise at rest at `step`, an intervention may yet change something."""
    for index in range(len(progress)):
        began, ended = progress[index, BEGAN] >= 0, progress[index, ENDED] >= 0
        ahead = not began and table[START, index] > step and prevalence >= table[START_LEVEL, index]
        if (ahead or (began and not ended)) and progress[index, NEXT_DOSE] < table[ORDER_TO, index]:
            return True
        if may_spread and (ahead or (began and not ended and table[END, index] < math.inf)):
            return True
    return False
