"""`Now`: what a rule is given."""

import numbers
from collections.abc import Hashable, Iterable, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from epicore._base import Bools, Floats, Ints, check, generator, require_memory, shown, unknown
from epicore.experiment import Experiment
from epicore.model import FACTOR
from epicore.simulation.engines.queue import A_DOSE, Stretch


class Now:
    """One run at one step, once that step's counts are reported. A function that is given as `rule` gets it.

    `time` is the step, and `run` the run's number. `memory` is a dictionary that is the rule's own, and empty at the
    start of each run. `network` is the network.
    """

    def __init__(self, experiment: Experiment, run: int, n_runs: int, recorded: dict[str, Floats]) -> None:
        self.run, self.network, self.time = run, experiment.network, 0
        self.memory: dict[Any, Any] = {}
        self._experiment, self._n_runs, self._recorded = experiment, n_runs, recorded
        self._own = experiment.model.compartments
        self._chosen: dict[tuple[str, ...], Bools] = {}  # For each code, whether it is among these states.
        self._codes: dict[str, list[int]] = {}  # V may have several.
        for code, state in enumerate(experiment.model.table.compartments.looks.values()):
            self._codes.setdefault(state.key, []).append(code)

    def open(self, step: int, states: Ints) -> None:
        self.time, self._states, self._scales = step, states, dict[str | None, float]()
        self._moves: list[tuple[Ints, int]] = []
        self._apart: set[int] = set()

    def closed(self, until: float) -> Stretch:
        stretch = Stretch(until, tuple(self._moves), apart=tuple(sorted(self._apart)))
        if not self._scales:
            return stretch
        everywhere = self._scales.get(None, 1.0)
        scales = tuple(everywhere * self._scales.get(name, 1.0) for name in self.network.relations) or (everywhere,)
        return stretch._replace(scales=() if set(scales) == {1} else scales)

    @cached_property
    def random(self) -> np.random.Generator:
        """This run's own random numbers. Draw from no others, and the same seed gives the same runs."""
        return generator(self._experiment.seed, "rule", self.run)

    def _is_in(self, state: str | Sequence[str], states: Ints) -> Any:
        listed = state if isinstance(state, list | tuple) and state else [state]
        code, *others = (code for each in listed for code in self._codes[self._own.checked(each)])
        return np.isin(states, [code, *others]) if others else states == code

    def among(self, states: tuple[str, ...]) -> Bools:
        """For each node's number, whether it is in one of these states."""
        if states not in self._chosen:
            looks = self._experiment.model.table.compartments.looks
            self._chosen[states] = np.array([state.key in states for state in looks.values()])
        return self._chosen[states].take(self._states)

    def count(self, state: str | Sequence[str]) -> int:
        """The nodes in a state, after any moves that the rule has made.

        Args:
            state: Its key, such as "I", or a list of keys.
        """
        return int(np.count_nonzero(self._is_in(state, self._states)))

    def nodes(self, state: str | Sequence[str]) -> list[Hashable]:
        """The labels of the nodes in a state, in the network's order.

        Args:
            state: Its key, such as "I", or a list of keys.
        """
        return list(map(self.network.labels.__getitem__, np.flatnonzero(self._is_in(state, self._states)).tolist()))

    def move(self, nodes: Iterable[Hashable], state: str) -> None:
        """Put nodes in a state at once. Their waits there begin now, and the next counts show it.

        Args:
            nodes: A list of labels. Those that are in that state already stay as they are.
            state: Its key. A node that is not infected and enters an infected state is a new case.
        """
        chosen = np.unique(self.network.node_numbers(nodes, "nodes"))
        if len(chosen := chosen[~self._is_in(self._own.checked(state), self._states[chosen])]):
            self._states = self._states if self._moves else self._states.copy()
            self._states[chosen] = self._codes[state][0]
            self._moves.append((chosen, self._codes[state][0]))

    def isolate(self, nodes: Iterable[Hashable]) -> None:
        """Let nodes meet nobody from this step to the next. To keep it so, call this at every step.

        Args:
            nodes: A list of labels.
        """
        self._apart.update(self.network.node_numbers(nodes, "nodes").tolist())

    def vaccinate(self, nodes: Iterable[Hashable]) -> None:
        """Offer each node a dose, as a campaign does. It protects at once, and the next counts show it.

        Args:
            nodes: A list of labels.
        """
        if len(chosen := self.network.node_numbers(nodes, "nodes")):
            self._experiment.require_doses()
            self._states = self._states if self._moves else self._states.copy()
            self._moves.append((chosen, A_DOSE))

    def scale(self, factor: float, relation: str | None = None) -> None:
        """Multiply the transmission from this step to the next. To keep it so, call this at every step.

        Args:
            factor: From 0 to 100. Several multiply.
            relation: The type of edge; unset, all.
        """
        if relation is not None and relation not in self.network.relations:
            raise unknown("relation", relation, self.network.relations)
        self._scales[relation] = self._scales.get(relation, 1.0) * float(check("factor", FACTOR, factor))

    def record(self, name: str, value: float) -> None:
        """Keep a number for this run and step, which `runs.recorded[name]` then has.

        Args:
            name: Of this output.
            value: Its value now.
        """
        if not isinstance(name, str) or not isinstance(value, numbers.Real | np.bool_):
            raise ValueError(f"record takes a name and one number; got {shown(name)} and {shown(value)}")
        if name not in self._recorded:
            shape = self._n_runs, (self._experiment.last_step or 0) + 1
            require_memory(8 * shape[0] * shape[1], f"the output {shown(name)}", "record under fewer names")
            self._recorded[name] = np.full(shape, np.nan)
        self._recorded[name][self.run, self.time] = value
