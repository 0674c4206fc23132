"""A game as others may see it: without names while it lasts, and afterwards with them, as tables."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Mapping

import numpy as np

from epicore._base import pd
from epicore.model import Duration, Model, Transition
from epicore.simulation import Trace, cases_of
from ._choices import CHOICES, HOME, NOBODY, TEST
from ._game import ClassGame
from ._players import DEAD, SITUATIONS

SIMULATED = "Simulated"


def public_trace(game: ClassGame) -> Trace:
    """Only who has symptoms, who had them, and who has died. The students can see the big screen."""
    trace, model = game.trace, game.trace.model
    ends = {"R": 0.5, DEAD: 0.5} if DEAD in model.states else "R"
    moves = [Transition("S", "I", by="I"), Transition("I", ends, after=Duration(mean=1))]
    names = {"S": "No symptoms", "I": "Symptoms", "R": "Had symptoms"} | ({} if ends == "R" else {DEAD: "Dead"})
    seen = Model(moves, time=model.time, unit=model.unit, state_names=names)
    is_ill = model.compartments.among(trace.state, model.noticed_states)
    was_ill = pd.Series(is_ill).groupby(trace.node).cummax().to_numpy()
    states = np.select([model.compartments.among(trace.state, [DEAD]), is_ill, was_ill], [3, 1, 2], 0)
    kept = states != pd.Series(states).groupby(trace.node).shift(fill_value=0).to_numpy()
    nobody, network = np.full(kept.sum(), -1), trace.network.changed(own_labels=None, node_columns={}, recipe=None)
    columns = trace.step[kept], trace.node[kept], states[kept], nobody, states[kept] == 1, trace.time[kept], nobody
    return Trace(network, seen, trace.steps, 1, trace.origin, *columns)


def named_trace(game: ClassGame, nicknames: Mapping[int, str]) -> Trace:
    """On a network whose labels are these nicknames, by place, and "Simulated 17" and so on."""
    network, seats = game.trace.network, game.setup.seats
    labels = [f"{SIMULATED} {node}" for node in range(network.n_nodes)]
    for place in range(len(seats)):
        labels[seats[place]] = nicknames.get(place, labels[seats[place]])
    return dataclasses.replace(game.trace, network=network.changed(own_labels=tuple(labels), recipe=None))


def game_tables(game: ClassGame, nicknames: Mapping[int, str]) -> dict[str, Callable[[], pd.DataFrame]]:
    trace = named_trace(game, nicknames)
    return {
        "trace.csv": trace.to_dataframe,
        "line_list.csv": lambda: _line_list(game, trace, {*nicknames.values()}),
        "choices.csv": lambda: _choices(game, trace),
    }


def _line_list(game: ClassGame, trace: Trace, students: set[str]) -> pd.DataFrame:
    """A row for each case, with the time at which it entered each state."""
    cases, names = cases_of(trace), np.array(trace.network.labels, object)
    table = pd.DataFrame({"node": names[cases.node], "student": [name in students for name in names[cases.node]]})
    table["infector"] = np.where(cases.parent < 0, None, names[cases.node[cases.parent]])  # type: ignore[call-overload]
    table["secondary_cases"] = cases.secondary
    changes = pd.DataFrame({"node": trace.node, "state": trace.state, "time": trace.time})
    changes["case"] = pd.Series(np.cumsum(trace.is_case) - 1).where(trace.is_case).groupby(changes["node"]).ffill()
    entered = changes.groupby(["case", "state"])["time"].first().unstack()
    for code, state in enumerate(trace.model.compartments.looks):
        if code in entered:
            times = entered[code].reindex(np.arange(len(table), dtype=float)).reset_index(drop=True)
            table[state] = times if trace.model.clock.continuous else times.astype("Int64")
    played, seats = game.played, game.setup.seats
    for name, choice in ((f"{trace.model.clock.plural}_at_home", HOME), ("tests", TEST)):
        counts = pd.Series((played.choices == choice).sum(axis=0), seats)
        table[name] = counts.reindex(cases.node, fill_value=0).to_numpy()
    return table


def _choices(game: ClassGame, trace: Trace) -> pd.DataFrame:
    played = game.played
    step, place = np.nonzero(played.choices != NOBODY)
    return pd.DataFrame(
        {
            trace.model.clock.column: step,
            "node": np.array(trace.network.labels, object)[game.setup.seats[place]],
            "situation": np.array(SITUATIONS)[played.situations[step, place]],
            "choice": np.array(CHOICES)[played.choices[step, place]],
            "got_a_dose": played.dosed_at[place] == step,
        }
    )
