"""What the student in each place may be told, as plain data. Other students appear as their places, in `mentions`."""

from typing import Any

import numpy as np

from epicore._base import Bools, Ints
from epicore.simulation import Now, Trace, cases_of
from ._players import DEAD, NO_TEST, Players
from ._setup import Setup


def _places_of_nodes(setup: Setup) -> Ints:
    """−1 for a node that no student can have, and for the node −1."""
    places = np.full(setup.network.n_nodes + 1, -1)
    places[setup.seats] = np.arange(len(setup.seats))
    return places


def knowledge(setup: Setup, players: Players, now: Now) -> list[dict[str, Any]]:
    model, places, contacts = setup.experiment.model, _places_of_nodes(setup), setup.contacts
    clock, condition = model.clock, np.full(len(setup.seats), None, object)
    for key in (*model.noticed_states, DEAD):
        if key in model.compartments.looks:
            condition[now.among((key,))[setup.seats]] = model.compartments.looks[key].name
    shared = {"step": now.time, "when": clock.at(now.time), "noun": clock.noun, "rules": setup.rules.settings()}

    def of(place: int) -> dict[str, Any]:
        met = contacts.indices[contacts.indptr[place] : contacts.indptr[place + 1]]
        seated, tested_at = met[places[met] >= 0], int(players.tested_at[place])
        return shared | {
            "condition": condition[place],
            "dead": bool(players.dead[place]),
            "was_ill": bool(players.was_ill[place]),
            "contacts": len(met),
            "ill_contacts": int(players.ill_contacts[place]),
            "mentions": places[seated].tolist(),
            "ill": places[seated[players.ill_nodes[seated]]].tolist(),
            "test": None if tested_at == NO_TEST else [clock.at(tested_at), bool(players.positive[place])],
            "dosed": bool(players.dosed_at[place] >= 0),
            "missed_dose": bool(players.asked[place] and players.dosed_at[place] < 0),
            "cost": int(players.cost[place]),
        }

    return list(map(of, range(len(setup.seats))))


def stories(setup: Setup, trace: Trace, cost: Ints, took_part: Bools) -> list[dict[str, Any]]:
    cases, places = cases_of(trace), _places_of_nodes(setup)
    infector = np.where(cases.parent < 0, -1, cases.node[cases.parent])

    def of(place: int, node: int) -> dict[str, Any]:
        own, caused = np.flatnonzero(cases.node == node), cases.node[infector == node]
        story = {"finished": True, "cases": len(own), "infected": places[caused].tolist(), "cost": int(cost[place])}
        if took_part[place]:
            story["rank"] = [int((cost[took_part] < cost[place]).sum()) + 1, int(took_part.sum())]
        source = int(infector[own[0]]) if len(own) else -1
        if len(own):
            story |= {"when": trace.model.clock.at(int(cases.report[own[0]])), "first": not cases.report[own[0]]}
            story["by"] = None if source < 0 else int(places[source])
        return story | {"mentions": places[[source, *caused]].tolist()}

    return [of(*each) for each in enumerate(setup.seats.tolist())]
