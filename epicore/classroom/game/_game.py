"""`ClassGame`: a class's outbreak so far. To go on, its run is repeated with the same choices, and then new ones."""

import dataclasses
import io
from collections.abc import Mapping
from typing import Any, NamedTuple, Self

import numpy as np

from epicore._base import Ints
from epicore.network import Network
from epicore.scenario import Scenario
from epicore.simulation import Now, Trace, run_experiment
from ._choices import CHOICES, HOME, NOBODY, OUT, GameRules
from ._knowledge import knowledge, stories
from ._players import Players
from ._setup import Setup

_CHANGES = ("step", "node", "state", "infector", "is_case", "time")


class Played(NamedTuple):
    """The first two have a row for each step that was played and a column for each place; the others, the columns."""

    choices: Ints
    situations: Ints
    dosed_at: Ints
    cost: Ints


@dataclasses.dataclass(frozen=True, eq=False)
class ClassGame:
    setup: Setup
    trace: Trace
    played: Played
    known: list[dict[str, Any]]  # For each place, at the present step; empty if it was read from the register.
    finished: bool

    @classmethod
    def begun(
        cls, scenario: Scenario, network: Network, rules: GameRules, *, students: int, places: int, seed: int
    ) -> "ClassGame":
        setup = Setup.drawn(scenario, network, rules, students, places, seed)
        if rules.doses:
            setup.experiment.require_doses()
        return _play(setup, np.zeros((0, len(setup.seats)), np.int8))

    @property
    def step(self) -> int:
        return len(self.played.choices)

    def advanced(self, chosen: Mapping[int, str], steps: int) -> "ClassGame":
        """With these choices by place, for some steps or until it is over. A test or a dose is for the first."""
        if self.finished:
            return self
        first = np.array(
            [CHOICES.index(chosen[place]) if place in chosen else NOBODY for place in range(len(self.setup.seats))]
        )
        later = np.where(np.isin(first, (HOME, NOBODY)), first, OUT)
        steps = min(steps, self.setup.last_step - self.step)
        game = _play(self.setup, np.vstack([self.played.choices, first, *[later] * (steps - 1)]).astype(np.int8))
        past = game.trace.until(self.step)
        if not all(np.array_equal(getattr(past, name), getattr(self.trace, name)) for name in _CHANGES):
            raise ValueError("another version of epicore began this game, and this one cannot go on with it; finish it")
        return game

    def at_home(self) -> Ints:
        """The nodes that were, in the last step."""
        return self.setup.seats[(self.played.choices[-1:] == HOME).any(axis=0)]

    def ended(self) -> Self:
        return dataclasses.replace(self, finished=True)

    def knowledge(self) -> list[dict[str, Any]]:
        """For each place, all that its phone may be told. Once the game is finished, that is its whole story."""
        if not self.finished:
            return self.known
        return stories(self.setup, self.trace, self.played.cost, (self.played.choices != NOBODY).any(axis=0))

    def stored_past(self) -> bytes:
        """The trace is kept too, so that what happened can be shown whatever later engines would make of the seed."""
        columns: dict[str, Any] = {name: getattr(self.trace, name) for name in _CHANGES} | self.played._asdict()
        np.savez_compressed(stream := io.BytesIO(), **columns)
        return stream.getvalue()

    @classmethod
    def from_stored(cls, setup: Setup, past: bytes, *, finished: bool) -> Self:
        with np.load(io.BytesIO(past)) as columns:
            played, changes = (
                Played(*(columns[name] for name in Played._fields)),
                {name: columns[name] for name in _CHANGES},
            )
        experiment, steps = setup.experiment, len(played.choices)
        changes["_tie"] = np.full(len(changes["node"]), -1)  # Nothing here asks for the relation.
        trace = Trace(experiment.network, experiment.model, steps, 1, (experiment.seed, 0), **changes)
        return cls(setup, trace, played, [], finished)


def _play(setup: Setup, choices: Ints) -> ClassGame:
    players, situations, last = Players(setup, len(setup.seats)), list[Ints](), len(choices)
    experiment, known, is_over = setup.experiment, list[dict[str, Any]](), False
    closed = not any(effect.imports for effect in experiment.effects)

    def rule(now: Now) -> None:
        nonlocal known, is_over
        if known:
            return
        players.wake(now)
        is_over = now.time == setup.last_step or (
            closed and not now.among(experiment.model.compartments.infected).any()
        )
        if is_over or now.time == last:
            known = knowledge(setup, players, now)
        else:
            situations.append(players.situations())
            players.act(now, choices[now.time])

    # One step more, so that the run is the same up to here however far it goes later.
    trace = run_experiment(experiment.replace(rule=rule, steps=last + 1), 1).trace(0).until(step := len(situations))
    seen = np.array(situations, np.int8).reshape(step, len(setup.seats))
    return ClassGame(setup, trace, Played(choices[:step], seen, players.dosed_at, players.cost), known, is_over)
