"""Interventions as the kernel reads them. In a mask, bit p stands for intervention p.

A *switch* holds whether an intervention is in force. There is one for each, or for each of its groups if it is set off
`within` groups. Its *epoch* counts its changes, so that events from an earlier spell are recognised as void.
"""

import math
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from epicore._base import Ints, Words
from epicore.experiment import Experiment
from epicore.model import ACTIONS, Effect, Intervention
from epicore.network import groups_of
from ._course import mask_of
from ._links import Links, once_if_alike

# The columns of the table, each with its value where it does not apply.
_NUMBERS = {
    **dict.fromkeys(("start", "start_level", "start_cases", "window", "end", "end_level", "duration"), math.inf),
    **dict.fromkeys(("every", "cap", "interval", "period", "lookback"), math.inf),
    **dict.fromkeys(("factor", "weight", "share", "sensitivity"), 1.0),
    **dict.fromkeys(("delay", "rate", "earliest"), 0.0),  # It is not set off before the `earliest` time.
}
_COUNTS = (
    *("repeat", "logged", "doses", "dose", "rings", "first_switch", "grouping", "slot", "campaign"),
    *("states", "watched"),  # Masks of the states that its tests find, and whose prevalence it goes by.
    *("curve", "curves_weight"),  # That of its factor, or −1; and whether that is on the weight.
    "key",  # Of its draws in a keyed run: its action, and how many of that action come before it.
)
_POLICY = np.dtype([*((name, "f8") for name in _NUMBERS), *((name, "i8") for name in _COUNTS)])
SWITCH = np.dtype(
    [
        *((name, "i8") for name in ("policy", "first", "last", "size")),  # Its members, and its whole group's size.
        *((name, "i8") for name in ("on", "upcoming", "times", "epoch", "detected", "prevalent", "was_above")),
        *((name, "i8") for name in ("watched", "spell", "ticks", "next_dose", "next_lapsed", "asleep")),
        *((name, "f8") for name in ("began", "arrival")),
    ]
)


class Policies(NamedTuple):
    table: np.ndarray  # A row for each intervention.
    switches: np.ndarray  # As they are before a run.
    members: Ints  # The nodes of each switch; a campaign's are in the order of its doses.
    places: Ints  # (campaign that doses again, node): where it is among the members, or −1.
    groups: Ints  # (grouping, node), or −1.
    aimed: Words  # For each tie, those that act on it,
    traced: Words  # and those that follow it from a case. Both are kept `once_if_alike`.
    everywhere: Any  # The masks of those that act on every tie,
    scaling: Any  # that change some ties' hazards,
    capping: Any  # that cap contacts,
    dosing_again: Any  # that dose those who are susceptible again,
    testing: Any  # that test,
    standing: Any  # that isolate known cases while they are in force,
    following: Any  # that act on each detection,
    while_infected: Any  # whose isolation has no period,
    counting: Any  # that are set off by detected cases,
    watching: Any  # that are set off or ended by prevalence,
    lasting: Any  # and that never end.


def _mask(flags: Iterable[Any]) -> Any:
    return np.uint64(sum(1 << place for place, flag in enumerate(flags) if flag))


def _settings(each: Intervention, effect: Effect, experiment: Experiment) -> dict[str, Any]:
    own, triggered = experiment.model.table.compartments, each.start_prevalence is not None or each.start_cases
    settings = {key: getattr(each, key) for key in ("start_cases", "window", "end", "duration", "every", "repeat")}
    settings |= {"start_level": each.start_prevalence, "end_level": each.end_prevalence}
    settings |= {"start": None if triggered else each.start or 0, "logged": not each.fixed_in_time}
    settings |= {key: getattr(effect.at_its_highest, key) for key in ("factor", "weight", "cap")}
    settings |= {
        "watched": mask_of(experiment.model, each.watch or own.infectious),
        "curves_weight": effect.weight is not None,
    }
    for term in filter(None, (effect.testing, effect.follow_up, effect.imports)):
        settings |= term._asdict()  # type: ignore[attr-defined]
    if effect.testing:
        settings["states"] = mask_of(experiment.model, effect.testing.states or own.infectious)
    settings["doses"] = effect.doses and effect.doses.per_step
    return {key: value for key, value in settings.items() if value is not None and key in (*_NUMBERS, *_COUNTS)}


def policies_of(experiment: Experiment, links: Links) -> Policies:
    network, interventions, effects = experiment.network, experiment.interventions, experiment.effects
    table = np.zeros(len(interventions), _POLICY)
    aimed, traced = np.zeros((2, len(network.tie_edges) if interventions else 0), np.uint64)
    switches = [np.zeros(0, SWITCH)]
    members: list[Ints] = [np.zeros(0, np.int32)]
    groupings: list[Ints] = []
    dosing_again = [bool(effect.doses) and experiment.doses_again for effect in effects]
    among_members = np.full((sum(dosing_again), network.n_nodes), -1, np.int64)
    following = [bool(effect.follow_up and not effect.follow_up.standing) for effect in effects]
    for index, (policy, each, effect) in enumerate(zip(table, interventions, effects, strict=True)):
        places = {"first_switch": sum(map(len, switches)), "grouping": len(groupings) if each.within else -1}
        places |= {"slot": sum(following[:index]), "campaign": sum(dosing_again[:index])}
        alike = sum(other.action == each.action for other in interventions[:index])
        places["key"] = alike * len(ACTIONS) + list(ACTIONS).index(each.action)
        places["curve"] = experiment.curves.index(effect.curve) if effect.curve else -1
        for key, value in (_NUMBERS | places | _settings(each, effect, experiment)).items():
            policy[key] = value
        aimed |= effect.aim.ties(network) * np.uint64(1 << index)
        if effect.follow_up:
            traced |= (effect.follow_up.along.ties(network) & (links.tie_weights > 0)) * np.uint64(1 << index)

        groups = groups_of(network, each.within)[0] if each.within else np.zeros(network.n_nodes, np.int64)
        if each.within:
            groupings.append(groups)
        nodes = (
            experiment.dose_order(effect, first_pass=False)
            if effect.doses
            else np.flatnonzero(effect.aim.nodes(network))
        )
        nodes = nodes[np.argsort(groups[nodes], kind="stable")]
        own = np.zeros(groups.max() + 1, SWITCH)
        limits = sum(map(len, members)) + np.searchsorted(groups[nodes], np.arange(len(own) + 1))
        own["policy"], own["size"] = index, np.bincount(groups[groups >= 0])
        own["prevalent"] = own["size"] if policy["watched"] & 1 else 0  # Everybody begins in the first state.
        own["first"] = own["next_dose"] = limits[:-1]
        own["last"] = own["next_lapsed"] = limits[1:]
        if dosing_again[index]:
            among_members[places["campaign"], nodes[groups[nodes] >= 0]] = np.arange(limits[0], limits[-1])
        switches.append(own)
        members.append(nodes)
    return Policies(
        *(table, np.concatenate(switches), np.concatenate(members).astype(np.int32), among_members),
        groups=np.array(groupings, np.int32).reshape(len(groupings), network.n_nodes),
        aimed=once_if_alike(aimed),
        traced=once_if_alike(traced),
        everywhere=np.bitwise_and.reduce(aimed),
        scaling=_mask(effect.factor is not None or effect.weight is not None for effect in effects),
        capping=_mask(effect.cap for effect in effects),
        dosing_again=_mask(dosing_again),
        testing=_mask(effect.testing for effect in effects),
        standing=_mask(effect.isolated_share for effect in effects),
        following=_mask(following),
        while_infected=_mask(np.isinf(table["period"])),
        counting=_mask(each.start_cases for each in interventions),
        watching=_mask(each.start_prevalence is not None or each.end_prevalence is not None for each in interventions),
        lasting=_mask(np.isinf(table["end"]) & np.isinf(table["end_level"]) & np.isinf(table["duration"])),
    )
