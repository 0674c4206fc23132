"""`PausedRun`: one run of the general engine that stops between steps, can be changed or copied there, and goes on."""

import copy
import math
from collections.abc import Iterable
from typing import Any, NamedTuple, Self

import numpy as np

from epicore._base import Ints, interruptibly
from epicore.simulation.engines.common import UNOBSERVED, Block, Observer, PinnedTuple
from ._engine import QueueEngine
from ._heap import Heap
from ._kernel import AT_REST, NO_ORDERS, Orders, run_queue
from ._links import highest_hazard
from ._world import APART


class Stretch(NamedTuple):
    """From one pause to the next."""

    until: float
    moves: tuple[tuple[Ints, int], ...] = ()  # First these nodes move to the state with this code, or get A_DOSE,
    scales: tuple[float, ...] = ()  # and each relation's transmission is multiplied by this; if it is empty, by 1,
    apart: tuple[int, ...] = ()  # and these nodes meet nobody.


class PausedRun:
    """It has not begun until its first stretch. The same `history` gives the same run.

    Moves, scales and setting apart need an engine whose experiment has a rule. An observer must want this run.
    """

    def __init__(self, engine: QueueEngine, run: int, last_step: int, observer: Observer = UNOBSERVED) -> None:
        self._engine, self._run, self._last_step, self._observer = engine, run, last_step, observer
        self._observed = observer.totals.copy(), observer.logged.copy()
        self._work = engine.experiment.network.n_edges
        self._begin()

    def _begin(self) -> None:
        engine, (block, lane) = self._engine, divmod(self._run, self._engine.block_size)
        n_scales = max(len(engine.experiment.network.relations), 1) if engine.experiment.is_ruled else 0
        self._pinned = PinnedTuple(
            engine.world(block, range(lane, lane + 1), self._last_step, self._observer, n_scales)
        )
        self.history: list[Stretch] = []

    @property
    def states(self) -> Ints:
        """Each node's, by its code among the model's table's compartments. It changes when the run goes on."""
        return self._pinned.record.states

    def go_on(self, stretch: Stretch) -> None:
        """It pauses once the counts of the step `until` are reported, before any intervention acts on them."""
        world, earlier = self._pinned.record, self.history[-1] if self.history else Stretch(0)
        orders = NO_ORDERS
        if stretch.moves:
            nodes, codes = zip(*stretch.moves, strict=True)
            orders = Orders(
                np.concatenate(nodes, dtype=np.int64), np.repeat(codes, [*map(len, nodes)]).astype(np.int64), -1.0
            )
        if (stretch.scales, stretch.apart) != (earlier.scales, earlier.apart):
            world.flags[list(earlier.apart)] &= ~np.uint8(APART)
            world.flags[list(stretch.apart)] |= APART
            world.scales[:] = stretch.scales or 1
            orders = orders._replace(bound=highest_hazard(self._engine.experiment, float(world.scales.max())))
        work = self._work * (min(stretch.until, self._last_step) - earlier.until)
        self._outcome, self._n_spells = interruptibly(
            work, run_queue, self._pinned, orders, float(stretch.until), False
        )
        self.history.append(stretch)
        if not self._engine.had_room(world, self._outcome, self._n_spells):
            self._observer.totals[:], self._observer.logged[:] = self._observed
            history = self.history
            self._begin()
            self.repeat(history)

    def repeat(self, history: Iterable[Stretch]) -> None:
        for stretch in history:
            self.go_on(stretch)

    def copy(self) -> Self:
        """Another that goes on from here by itself, with the same chance to come."""
        world, other = self._pinned.record, copy.copy(self)
        own: dict[str, Any] = {
            name: held.copy() for name, held in world._asdict().items() if isinstance(held, np.ndarray)
        }
        heap = Heap(*(array.copy() for array in world.heap[:3]))
        other._pinned = PinnedTuple(world._replace(heap=heap, **own), numbers_of=self._pinned)
        other.history = [*self.history]
        return other

    def result(self) -> Block:
        """Once it has had a stretch that goes on for ever, and so to its last step."""
        assert self.history[-1].until == math.inf
        world = self._pinned.record
        return Block(world.flows, self._outcome == AT_REST, world.spells[: self._n_spells].copy(), world.spent)
