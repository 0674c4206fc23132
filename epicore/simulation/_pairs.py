"""Paired runs: whether two experiments have them, who is spared in a pair, and those of many settings as one result."""

import copy
from collections.abc import Iterable, Sequence

import numpy as np

from epicore._base import Bools, Ints, checked_workers, map_blocks
from epicore.experiment import Experiment
from epicore.simulation.engines import STEP, UNOBSERVED, Block, Engine, Observer, PairedEngine
from epicore.simulation.tracing import Trace
from ._runs import Runs


def why_unpaired(one: Experiment, other: Experiment) -> str | None:
    """Why their paired runs would not be the same people with the same luck; None if they would.

    Links, numbers, first cases and interventions may all differ.
    """
    if one.is_ruled or other.is_ruled:
        return "a rule draws chance of its own"
    if one.network is not other.network and list(one.network.labels) != list(other.network.labels):
        return "the networks have different nodes"
    if one.model.clock != other.model.clock:
        return "the models count time differently"
    if one.model.compartments.states != other.model.compartments.states:
        return "the models have different states"
    return "the seeds differ" if one.seed != other.seed else None


def spared(without: Trace, with_policy: Trace) -> Bools:
    """For each node, whether it is infected in the first run of a pair and never in the second."""
    found = np.zeros(without.network.n_nodes, bool)
    found[without.node[without.is_case]] = True
    found[with_policy.node[with_policy.is_case]] = False
    return found


def _from_report(flows: Ints, first: int) -> Ints:
    """Along the last axis. Whatever came earlier shows in that report, as first cases do."""
    return np.concatenate([flows[..., : first + 1].sum(-1, flows.dtype, keepdims=True), flows[..., first + 1 :]], -1)


class _PooledEngine(PairedEngine):
    """A block is one run of one of the `engines`, whose time begins after its lead."""

    def __init__(self, experiment: Experiment, engines: Sequence[PairedEngine], leads: Sequence[int]) -> None:
        Engine.__init__(self, experiment, sum(engine.runs for engine in engines))
        self.moves, self.immune, self.block_size = engines[0].moves, engines[0].immune, 1
        self._engines, self._leads = [*map(copy.copy, engines)], leads
        for engine in self._engines:
            engine.block_size = 1

    def working_bytes(self) -> int:
        return self._engines[0].working_bytes()

    def table_bytes(self) -> int:
        return sum(engine.table_bytes() for engine in self._engines)

    def run(self, block: int, last_step: int | None, observer: Observer = UNOBSERVED) -> Block:
        row, run = divmod(block, self._engines[0].runs)
        engine, lead = self._engines[row], self._leads[row]
        first = lead * self.experiment.reports
        own = observer._replace(totals=np.pad(observer.totals, [(0, 0), (0, 0), (0, first)]))
        result = engine.run(run, None if last_step is None else last_step + lead, own)
        if observer.totals.size:
            observer.totals[:] = _from_report(own.totals, first)
        if len(observer.logged):
            rows = slice(observer.logged[0])
            observer.log[rows, STEP] = np.maximum(observer.log[rows, STEP] - first, 0)
            observer.times[rows] = np.maximum(observer.times[rows] - lead, 0)
        earlier = len(engine.experiment.interventions) - len(self.experiment.interventions)
        spells, spent = result.spells[result.spells[:, 1] >= earlier], result.spent[:, earlier:]
        spent[..., 0] += spent[..., 1] * lead
        return Block(_from_report(result.flows, first), result.at_rest, spells - [0, earlier, 0, lead, lead], spent)


class PooledRuns(Runs):
    """The runs of several `engines`, equally many of each, which differ in their settings.

    `experiment` stands for them all. It has those of their interventions that they have in common, which come last.
    """

    def __init__(
        self, experiment: Experiment, engines: Sequence[PairedEngine], leads: Sequence[int], workers: int | None
    ) -> None:
        def shape(engine: PairedEngine) -> tuple[object, ...]:
            rows = engine.experiment.network.outgoing
            return engine.moves, rows.indptr.tobytes(), rows.indices.tobytes()

        first = shape(engines[0])
        if any(shape(engine) != first for engine in engines):
            raise ValueError(
                "these settings give different networks or transitions, whose runs make no one result; read "
                "values(), or compare the policies at one row of settings"
            )
        pooled = _PooledEngine(experiment, engines, leads)
        pooled.require_memory(experiment.last_step or 0)
        blocks = map_blocks(
            lambda run: pooled.run(run, experiment.horizon), range(pooled.runs), checked_workers(workers)
        )
        super().__init__(pooled, blocks)

    def methods(self, *, theories: Iterable[str] = (), curves: Iterable[str] = ()) -> str:
        raise ValueError("these runs differ in their settings; export the comparison, for a paragraph that says how")
