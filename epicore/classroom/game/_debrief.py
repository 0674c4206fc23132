"""The class's outbreak among simulated ones and the theory, with the students' choices and without."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from epicore._base import Floats, Ints, pd, stop_if_cancelled
from epicore.experiment import Experiment
from epicore.model import ByTime
from epicore.simulation import Now, Runs, run_experiment
from epicore.theory import THEORIES, Prediction, solve
from ._choices import CHOICES, HOME, NOBODY, OUT
from ._game import ClassGame
from ._players import SITUATIONS, Players
from ._setup import links_of

WITHOUT, WITH = "without choices", "with choices"
_RUNS_FOR_THEORY = 200


class Debrief(NamedTuple):
    """`runs` and `predictions` are by `WITHOUT` and `WITH`, and `no_theory` says why any prediction is missing."""

    infectious: Ints  # The class's own, at each step that it played.
    cases: int
    runs: dict[str, Runs]
    predictions: dict[str, Prediction]
    no_theory: str

    def table(self) -> pd.DataFrame:
        """A row for each step. Each set of runs has its mean and its 5–95% band."""
        plain = self.runs[WITHOUT]
        columns = {plain.model.clock.column: plain.times.astype(int), "class": self.infectious}
        for name, runs in self.runs.items():
            key, band = name.split()[0], np.quantile(runs.infectious, [0.05, 0.95], axis=0)
            columns |= {key: runs.infectious.mean(axis=0), f"{key}_low": band[0], f"{key}_high": band[1]}
        for name, prediction in self.predictions.items():
            columns[f"{name.split()[0]}_{prediction.theory}"] = plain.model.compartments.infectious_in(prediction)
        return pd.DataFrame({name: pd.Series(values) for name, values in columns.items()})


def habits_of(game: ClassGame) -> Floats:
    """(step, situation, choice): the shares among the students who were in that situation at that step.

    Where there were none, it is those at any step, which the last row also has; and where never, they go out.
    """
    played = game.played
    counts = np.zeros((game.step + 1, len(SITUATIONS), len(CHOICES)))
    step, place = np.nonzero(played.choices != NOBODY)
    np.add.at(counts, (step, played.situations[step, place], played.choices[step, place]), 1)
    ever = counts.sum(axis=0)
    ever[~ever.any(axis=1), OUT] = 1
    counts = np.where(counts.any(axis=2, keepdims=True), counts, ever)
    return counts / counts.sum(axis=2, keepdims=True)


class _SimulatedClass:
    """A rule under which each student copies a real one who knew the same."""

    def __init__(self, game: ClassGame, steps: int) -> None:
        self._setup, self._limits = game.setup, habits_of(game).cumsum(axis=2)[:, :, :-1]
        present = game.played.choices != NOBODY
        self._count = int(np.flatnonzero(present.any(axis=0)).max(initial=-1)) + 1
        self._present = present[:, : self._count]
        experiment = game.setup.experiment
        self._states, self._links = experiment.model.compartments, links_of(experiment.network)
        self._closed = not any(effect.imports for effect in experiment.effects)
        self._at_risk, self._open = np.zeros((2, steps + 1))

    def __call__(self, now: Now) -> None:
        if not now.time:
            stop_if_cancelled()
            self._players, self._is_over = Players(self._setup, self._count), not self._count
        self._is_over = self._is_over or (self._closed and not now.among(self._states.infected).any())
        if self._is_over:
            return
        players, last = self._players, len(self._present)
        players.wake(now)
        limits = self._limits[min(now.time, last), players.situations()]
        drawn = (now.random.random((self._count, 1)) >= limits).sum(axis=1)
        players.act(now, np.where(self._present[min(now.time, last - 1)], drawn, NOBODY))
        if now.run < _RUNS_FOR_THEORY:
            self._weigh_contacts(now)

    def _weigh_contacts(self, now: Now) -> None:
        sources, targets = now.among(self._states.infectious), now.among(self._states.susceptibles)
        self._at_risk[now.time] += sources @ (self._links @ targets)
        at_home = self._setup.seats[: self._count][self._players.choices == HOME]
        sources[at_home] = targets[at_home] = False
        self._open[now.time] += sources @ (self._links @ targets)

    def open_shares(self) -> Floats:
        """At each step, of the contacts between the infectious and the susceptible, by weight; if none, at any step."""
        usual = self._open.sum() / self._at_risk.sum() if self._at_risk.any() else 1.0
        return np.divide(self._open, self._at_risk, np.full(len(self._open), usual), where=self._at_risk > 0)


def _as_interventions(game: ClassGame, experiment: Experiment, open_shares: Floats) -> Experiment:
    """What a theory can follow of the choices: every contact is cut alike, and the class's own doses are given."""
    added: list[object] = []
    if (open_shares < 1).any():
        added.append({"action": "close_links", "factor": ByTime(dict(enumerate(open_shares.tolist())))})
    dosed_at, labels = game.played.dosed_at, experiment.network.labels
    if len(places := np.flatnonzero(dosed_at >= 0)):
        places = places[np.argsort(dosed_at[places], kind="stable")]
        first, last = dosed_at[places[[0, -1]]].tolist()
        nodes, pace = (
            [labels[node] for node in game.setup.seats[places].tolist()],
            -(-len(places) // (last - first + 1)),
        )
        added.append({"action": "vaccinate", "nodes": nodes, "doses": pace, "start": first})
    return experiment.with_interventions([*experiment.interventions, *added])


def among_simulations(game: ClassGame, runs: int, theories: Sequence[str]) -> Debrief:
    """They last as long as the game; or, if its outbreak was over, as long as those without the choices do."""
    setup, trace = game.setup, game.trace
    own, experiment = trace.model.compartments, setup.experiment.replace(seed=(setup.experiment.seed + 1) % 2**63)
    steps = max(game.step, 1)
    if not trace.count(own.infected)[-1]:
        steps = max(steps, run_experiment(experiment.replace(most_steps=setup.last_step), runs).steps)
    experiment = experiment.replace(steps=(steps := min(steps, setup.last_step)))
    rule = _SimulatedClass(game, steps)
    simulated = {WITHOUT: run_experiment(experiment, runs), WITH: run_experiment(experiment.replace(rule=rule), runs)}
    both = {WITHOUT: experiment, WITH: _as_interventions(game, experiment, rule.open_shares())}
    predictions, refusal = dict[str, Prediction](), ""
    for theory in [key for key in reversed(THEORIES) if key in theories and not THEORIES[key].printed] + [
        "degree_based"
    ]:
        found = {}
        try:
            for name, each in both.items():
                found[name] = solve(each, theory)
        except ValueError as reason:
            refusal = str(reason)
        predictions = max(predictions, found, key=len)
        if len(predictions) == len(both):
            refusal = ""
            break
    return Debrief(trace.count(own.infectious), int(trace.is_case.sum()), simulated, predictions, refusal)
