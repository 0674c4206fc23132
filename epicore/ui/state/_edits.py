"""The scenarios that the page makes by itself: its first, and what an edit implies."""

from collections.abc import Callable, Container, Hashable, Mapping, Sequence
from typing import Any, NamedTuple

from epicore._base import declarations, label_tuple
from epicore.model import FACTORS, OWN, PRESETS, Intervention, Model
from epicore.network import Network, TemporalNetwork
from epicore.networks import DEFAULT_RELATIONS, GENERATORS, NetworkParameters, WeightParameters
from epicore.scenario import CHANGE_KEYS, TABLE_KEYS, Scenario
from ._aside import Aside, Item, keys_of
from ._limits import Limits, size_of
from ._networks import source_of
from ._paces import FIRST_PACE, is_short, left_model, paced, why_no_r0, within_states, without_r0

OPENING = Scenario(**FIRST_PACE, initial=5, runs=256)

DRAWN_WEIGHTS = ("identical", "uniform", "poisson")
_FIRST_MEAN_WEIGHT = 3.0
_WITH_AGES = ("town", "population")

_OF_A_SOURCE = (
    *declarations(WeightParameters),
    *declarations(NetworkParameters),
    *CHANGE_KEYS,
    *TABLE_KEYS,
    "network_seed",
    "network_unit",
)
_LABEL_KEYS = tuple(
    key for key, declared in declarations(Scenario).items() if declared.metadata["convert"] is label_tuple
)


def opening(limits: Limits) -> Scenario:
    """What a new visitor sees: `OPENING`, made smaller if the operator's limits call for it."""
    nodes = min(OPENING.nodes, limits.nodes, int(2 * limits.edges / OPENING.mean_degree))
    return OPENING.replace(nodes=max(nodes, 1), runs=min(OPENING.runs, limits.runs))


class Edit(NamedTuple):
    scenario: Scenario
    aside: Aside
    remarks: list[str]  # One for each thing that changed without being asked for.


def edited(
    scenario: Scenario,
    changes: Mapping[str, Any],
    aside: Aside,
    find: Callable[[Scenario], Any],
    last: Model | None = None,
    waiting: bool = False,
) -> Edit:
    """The scenario with `changes` and all that they imply.

    `find` gives a scenario's own network, if it is here, and `last` is the model that ran last. What does not
    fit a scenario that is `waiting` stays in it, unless another network is chosen.
    """
    implied: dict[str, Any] = {}
    needs_ages = changes.get("model") in list(PRESETS) and Model(changes["model"]).by_groups
    if needs_ages and "network" not in changes and scenario.network in GENERATORS.keys() - {*_WITH_AGES}:
        edit = edited(scenario, {**changes, "network": _WITH_AGES[0]}, aside, find, last, waiting)
        return edit._replace(remarks=["the network is now a town, since this model needs ages", *edit.remarks])
    networks = (present := find(scenario)), changes.get("network", present)
    was_timed, timed = map(_with_real_times, networks)
    changes, aside, remarks = paced(scenario, changes, aside, was_timed is not None, timed)
    if {"model", "unit"} <= changes.keys() and not scenario.clock.continuous:
        scenario = scenario.replace(unit=None)  # Steps cannot be converted, and the next model has its own.
    known = set(aside.networks) - {source_of(scenario)}
    if (
        scenario.same_step_recovery
        and changes.get("model") in list(PRESETS)
        and Model(changes["model"]).compartments.latent
    ):
        implied["same_step_recovery"] = False
        remarks.append("recovery in the step of infection is now off, since new cases first incubate")
    newly_drawn = changes.get("weights") in DRAWN_WEIGHTS and scenario.weights not in DRAWN_WEIGHTS
    if newly_drawn and scenario.mean_weight == 1 and "mean_weight" not in changes:
        implied["mean_weight"] = _FIRST_MEAN_WEIGHT
        remarks.append(f"the mean weight α is now {_FIRST_MEAN_WEIGHT:g}, since at 1 every edge would weigh 1")
    if isinstance(own := changes.get("network"), Network) and scenario.initial > own.n_nodes:
        implied["initial"] = own.n_nodes
        remarks.append(f"there are now {own.n_nodes:,} first cases, since this network has no more nodes")
    new = scenario.replace(**{**implied, **changes})
    summed = getattr(networks[1], "weight_unit", None) and new.weights == "native" and new.network_unit is None
    if summed and scenario.clock.unit is None and new.clock.unit is not None:
        remarks.append(f"time in contact is now counted in {new.clock.plural} too, and λ is per {new.clock.noun} of it")
    if (source := source_of(new)) != source_of(scenario):
        aside = _left_network(aside, source_of(scenario), keys_of(scenario, _OF_A_SOURCE))
        found = {key: declarations(Scenario)[key].default for key in _OF_A_SOURCE} | {**aside.networks.get(source, {})}
        asked = {*changes, *(TABLE_KEYS if "attributes_file" in (getattr(own, "recipe", None) or {}) else ())}
        if isinstance(networks[1], TemporalNetwork) and found["timing"] is None:
            asked.add("timing")
        new = new.replace(**{key: value for key, value in found.items() if key not in asked})
        if scenario.weights not in ("native", new.weights) and "weights" not in changes:
            remarks.append("this network has its own choice of weights; the other keeps the one that you made for it")
    elif not source and new.network != scenario.network:  # A table of nodes goes with its generator.
        aside = _left_network(aside, scenario.network, keys_of(scenario, TABLE_KEYS))
        table = {"attributes_file": None, "attributes_options": (), **aside.networks.get(new.network, {})}
        new = new.replace(**{key: value for key, value in table.items() if key not in changes})
    newly_timed = source not in known and (was_timed is None or source != source_of(scenario))
    if timed is not None and newly_timed and "repeat" not in changes and is_short(timed):
        new = new.replace(repeat="every day")
        remarks.append("the record is short, so its days are played again and again")
    if changes.keys() & {"model", "transitions", "time"}:
        model = new.uncalibrated_model()  # It refuses a course that makes no sense.
        new, aside, said = within_states(new, aside)
        remarks += said
        noticed = [state for state in scenario.noticed_states if state in new.compartments.infected]
        if noticed and not new.noticed_states and any(each.uses_detection for each in new.interventions):
            new = new.replace(noticed=noticed)
            remarks.append(f"without a test, cases are noticed only in {' and '.join(noticed)}; see Interventions")
        if new.wanted_r0 is not None and (reason := why_no_r0(model)):
            r0, new = new.wanted_r0, without_r0(new, last)
            aside = aside._replace(r0=(r0, new.transmission))
            remarks.append(f"λ is now set in place of R₀, which this model lacks: {reason}")
        elif new.wanted_r0 is None and aside.r0[1:] == (new.transmission,) and not why_no_r0(model):
            new, aside = new.replace(r0=aside.r0[0]), aside._replace(r0=())
            remarks.append(f"the model has an R₀ again, so that is set to {new.r0:g} as before")
    elif changes == {"r0": None} and scenario.wanted_r0 is not None:
        new, aside = without_r0(new, last), aside._replace(r0=())
    edit = Edit(new, aside, remarks)
    if new.network_key() == scenario.network_key() or (waiting and "network" not in changes):
        return edit
    return _refitted(edit, scenario, changes, find(new))


def before_loading(old: Scenario, new: Scenario, aside: Aside, own: Network | None) -> Aside:
    """A whole scenario takes back nothing by itself. But the model that it replaces is kept, if it is one's own."""
    aside, is_new_own = aside._replace(items=()), new.model == OWN
    if old.model == OWN and is_new_own and old.compartments.states == new.compartments.states:
        return aside
    if OWN not in (old.model, new.model):
        return aside
    return left_model(aside, old, _with_real_times(own) is not None, for_new_own=is_new_own)


def _with_real_times(network: Any) -> TemporalNetwork | None:
    return network if isinstance(network, TemporalNetwork) and network.unit else None


def _left_network(aside: Aside, home: str, keys: Mapping[str, Any]) -> Aside:
    """A file is listed even with nothing to keep, since what is chosen for it at first is chosen only once."""
    networks = {**aside.networks, home: keys}
    return aside._replace(networks={at: kept for at, kept in networks.items() if kept or (at and at not in GENERATORS)})


def _home(scenario: Scenario) -> str:
    return source_of(scenario) or scenario.network


def _items(scenario: Scenario, key: str) -> Sequence[Any]:
    """The parts of a key's value that may each fit a network or not."""
    value = getattr(scenario, key)
    if key == "start":
        return [(state, label) for state, held in (value or {}).items() if isinstance(held, tuple) for label in held]
    return ([value] if value else []) if key in FACTORS else value


def _refitted(edit: Edit, old: Scenario, changes: Mapping[str, Any], own: Network | None) -> Edit:
    """Set aside what the new network has no place for, and take back what fits."""
    new, source = edit.scenario, source_of(edit.scenario)
    keys = [key for key in (*_LABEL_KEYS, "start", "interventions", *FACTORS) if key not in changes]
    held = [Item(_home(old), key, item) for key in keys for item in _items(new, key)]
    if not (held or edit.aside.items) or (source and own is None and source == source_of(old)):
        return edit
    labels, relations = _contents(new, own)

    def fits(home: str, key: str, item: Any) -> bool:
        at_home = home == _home(new)
        alike = at_home or (home in GENERATORS and not source)  # Generators number their nodes alike.
        if key in FACTORS:
            return at_home and (not isinstance(item, tuple) or len(item) == size_of(new, own)[0])
        if not isinstance(item, Intervention):
            return alike and (item[1] if key == "start" else item) in labels
        return (
            (at_home or not (item.group or item.within))
            and all(alike and name in relations for name in (item.relation, item.spare) if name is not None)
            and all(alike and label in labels for label in item.nodes or ())
        )

    kept: dict[str, Any] = {key: [] for key in keys}
    taken = {label for key in _LABEL_KEYS if key in changes for label in getattr(new, key)}
    waiting = []
    names: dict[str, None] = {}
    for place, (home, key, item) in enumerate([*held, *edit.aside.items]):
        if (
            not home
            or key not in kept
            or not fits(home, key, item)
            or (key == "start" and item[0] not in new.compartments.looks)
        ):
            waiting.append(Item(home, key, item))
            if place < len(held):
                names[item.legend if key == "interventions" else declarations(Scenario)[key].label] = None
        elif key in ("interventions", *FACTORS) or (key == "start" and item[0] in new.compartments.susceptibles):
            kept[key].append(item)
        elif (label := item[1] if key == "start" else item) not in taken:  # A node has one role, the one given last.
            taken.add(label)
            kept[key].append(item)
    kept |= {key: next(iter(kept[key]), None) for key in FACTORS if key in kept}
    if (placed := kept.pop("start", None)) is not None and (placed or _items(new, "start")):
        numbers = {state: held for state, held in (new.start or {}).items() if not isinstance(held, tuple)}
        listed = {state: [label for its, label in placed if its == state] for state in dict(placed)}
        kept["start"] = numbers | listed or None
    remark = f"set aside until you return to a network that has a place for them: {', '.join(names).lower()}"
    return Edit(
        new.replace(**kept),
        edit.aside._replace(items=tuple(waiting)),
        [*edit.remarks, remark] if names else edit.remarks,
    )


def _contents(scenario: Scenario, own: Network | None) -> tuple[Container[Hashable], Container[str]]:
    """The labels and relations of a scenario's network, without building any that could be large."""
    if (generator := GENERATORS.get(scenario.network)) and not generator.keys:
        own = generator.build({}, scenario.seed_of("network"))
    labels = set(own.labels) if own else range(size_of(scenario, None)[0])
    drawn = (scenario.relations or DEFAULT_RELATIONS) if scenario.weights == "relations" else ()
    return labels, (own and own.relations) or [
        row[0] for row in (generator and generator.relations(scenario.settings())) or drawn
    ]
