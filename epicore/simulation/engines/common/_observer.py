"""What a kernel notes, on request, beyond its counts. Observing takes nothing from the streams that decide the run."""

from typing import Any, NamedTuple

import numpy as np

from epicore._base import Floats, Ints, Words, int64, part
from ._vectors import count_bits

RUN, STEP, NODE, FLOW, INFECTOR, TIE = range(6)  # The columns of the log.
CONTACT = -1  # In the column FLOW: a contact that succeeded, of which one infection may have several.
IN_FORCE = -2  # Likewise: from this step on, the interventions in force are the bits in the column NODE.


class Observer(NamedTuple):
    """An empty array switches its part off. Run r of a block is bit r % 64 of word r // 64."""

    wanted: Words = np.zeros(0, np.uint64)  # The runs to observe.
    ever_infected: Words = np.zeros((0, 0), np.uint64)  # (node, word)
    groups: Ints = np.zeros(0, np.int32)  # Each node's group.
    totals: Ints = np.zeros((0, 0, 0), np.int64)  # (group, flow, step), summed over runs.
    log: Ints = np.zeros((0, 6), np.int32)
    logged: Ints = np.zeros(0, np.int64)  # One count, which goes on when the log is full.
    times: Floats = np.zeros(0)  # The exact time of each row, where the engine has one.


UNOBSERVED = Observer()


@part
def log_row(observer: Observer, run: int, step: int, node: int, flow: int, infector: int) -> None:
    row, log = observer.logged[0], observer.log
    observer.logged[0] += 1
    if row < len(log):
        log[row, RUN], log[row, STEP], log[row, NODE], log[row, FLOW] = run, step, node, flow
        log[row, INFECTOR], log[row, TIE] = infector, -1


@part
def note(observer: Observer, word: int, runs: np.uint64, step: int, node: int, flow: int, is_case: Any) -> None:
    """In these `runs`, `node` has passed along `flow`, and is in its new state at `step`."""
    runs &= observer.wanted[word]
    if is_case and len(observer.ever_infected):
        observer.ever_infected[node, word] |= runs
    if len(observer.groups):
        observer.totals[observer.groups[node], flow, step] += count_bits(runs)
    while runs and len(observer.logged):
        rest = runs & (runs - np.uint64(1))
        log_row(observer, 64 * word + count_bits((runs ^ rest) - np.uint64(1)), step, node, flow, int64(-1))
        runs = rest
