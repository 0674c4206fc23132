"""`RuledEngine` pauses each run at every step, and calls the rule."""

import math

import numpy as np

from epicore._base import Floats
from epicore.experiment import Experiment, Feature
from epicore.simulation.engines.common import Block, Observer
from epicore.simulation.engines.queue import PausedRun, QueueEngine, Stretch
from ._now import Now


class RuledEngine(QueueEngine):
    """The rule sees each run once. To trace one later, what the rule did in it is done again."""

    supports = QueueEngine.supports | {Feature.RULE}
    on_one_thread = True

    def __init__(self, experiment: Experiment, runs: int) -> None:
        super().__init__(experiment, runs)
        self.recorded: dict[str, Floats] = {}  # (run, step)
        self._actions: dict[int, dict[int, Stretch]] = {}  # By run and step, where the rule did anything.

    def attempt(self, block: int, last_step: int, to_the_end: bool, observer: Observer) -> Block:
        n_runs, n_reports = self.runs_in(block), last_step * self.experiment.reports + 1
        flows, at_rest, spells = np.zeros((len(self.moves), n_runs, n_reports), np.int32), True, [np.zeros((0, 5))]
        spent = np.zeros((n_runs, len(self.experiment.interventions), 2))
        for lane in range(n_runs):
            if len(observer.wanted) and not int(observer.wanted[0]) >> lane & 1:
                continue
            result = self._run(block * self.block_size + lane, last_step, observer)
            flows[:, lane], spent[lane], at_rest = result.flows[:, 0], result.spent[0], at_rest and result.at_rest
            result.spells[:, 0] = lane
            spells.append(result.spells)
        return Block(flows, at_rest, np.concatenate(spells), spent)

    def _run(self, run: int, last_step: int, observer: Observer) -> Block:
        assert self.experiment.rule is not None
        paused, known, actions = PausedRun(self, run, last_step, observer), self._actions.get(run), {}
        now = Now(self.experiment, run, self.runs, self.recorded)
        paused.go_on(Stretch(0))
        for step in range(last_step + 1):
            until = step + 1 if step < last_step else math.inf
            if known is not None:
                stretch = known.get(step, Stretch(0))._replace(until=until)
            else:
                now.open(step, paused.states)
                self.experiment.rule(now)
                if any((stretch := now.closed(until))[1:]):
                    actions[step] = stretch
            paused.go_on(stretch)
        self._actions.setdefault(run, actions)
        return paused.result()
