"""A game as tables, with the students' nicknames."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Mapping

import numpy as np

from epicore._base import pd
from epicore.simulation import Trace, cases_of
from ._choices import CHOICES, HOME, NOBODY, TEST
from ._game import ClassGame
from ._players import SITUATIONS

SIMULATED = "Simulated"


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
