"""An editor for the scenario's interventions."""

import functools
import json
from typing import Any

import panel as pn
import param
from panel.viewable import Viewer

from epicore._base import declarations, declare
from epicore.model import MOST_INTERVENTIONS, TIMING, VACCINATED, Intervention
from epicore.ui.parts import Button, Form, card, stack
from epicore.ui.state import READY_MADE, Store, listed_groups, ready_made
from epicore.vaccination import VaccinationParameters

_RELATION = "relation:"
_AIM = ("relation", "links", "nodes")
_LISTS = ("group", "states", "watch")  # A menu holds these as JSON.
_STARTS = {"start": 0, "start_prevalence": 0.05, "start_cases": 2}  # Each with its first value.
_ENDS = {"end": 20, "duration": 7, "end_prevalence": 0.01}


def _choice(label: str, doc: str, **names: str) -> Any:
    return declare(param.Selector, next(iter(names)), label, doc, names=names)


def _menu(label: str, doc: str) -> Any:
    """Its choices depend on the network or the model."""
    return declare(param.Parameter, None, label, doc)


_ADD = _choice("Add", "Add a policy.", none="Choose a policy…", **{name: name for name in READY_MADE})
_OWN = declarations(Intervention)
# The selects `closed`, `starts` and `ends` each stand for a choice between keys that exclude one another.
_FIELDS = {
    "closed": _menu("Links", "The links that it is aimed at, or the people who have one."),
    **{key: _OWN[key] for key in _OWN if key not in ("action", "label", "group", *_AIM, *TIMING)},
    "strategy": declarations(VaccinationParameters)["strategy"],
    "spare": _menu("Spare", _OWN["spare"].doc),
    "states": _menu("Finds", _OWN["states"].doc),
    "state": _menu("Arrive", _OWN["state"].doc),
    "group": _menu("Group", _OWN["group"].doc),
    "starts": _menu("Starts", "What sets it off."),
    **{key: _OWN[key] for key in (*_STARTS, "window")},
    "within": _menu("Count", _OWN["within"].doc),
    "ends": _menu("Ends", "What lifts it."),
    **{key: _OWN[key] for key in (*_ENDS, "every", "repeat")},
    "watch": _menu("Prevalence of", _OWN["watch"].doc),
    "label": declare(param.String, "", "Label", "What legends call it. Those with one label count as one policy."),
    "more": declare(param.Boolean, False, "More options", "Show the settings that are not in use."),
}
_REQUIRED = (*_STARTS, *_ENDS, "doses", "contacts", "rate")


def _form_values(intervention: Intervention) -> dict[str, Any]:
    """Those that are in use."""
    values = intervention.to_dict()
    values["starts"] = next((key for key in _STARTS if key in values), "start")
    values.setdefault(values["starts"], 0)
    values["ends"] = next((key for key in _ENDS if key in values), "never")
    if intervention.links or intervention.relation is not None:
        values["closed"] = intervention.links or _RELATION + intervention.relation
    elif intervention.action == "close_links":
        values["closed"] = None
    return values | {key: json.dumps(values[key]) for key in _LISTS if key in values}


def _optional(intervention: Intervention) -> tuple[set[str], set[str]]:
    """The settings that could be added: those worth showing at once, and the others."""
    settings, triggered = intervention.definition.settings, intervention.start_cases or intervention.start_prevalence
    others = {*settings, "group", "label"} - {"nodes", "strategy", *(["share"] if "links" in settings else [])}
    others |= {"closed"} if "relation" in settings else set()
    others |= {"window"} if intervention.start_cases else set()
    first = {"within"} if triggered else set()
    first |= {"repeat"} if triggered and (intervention.duration or intervention.end_prevalence) else set()
    first |= {"every"} if intervention.duration and intervention.fixed_in_time else set()
    first |= {"watch"} if intervention.start_prevalence or intervention.end_prevalence else set()
    return first, others


def changed(intervention: Intervention, key: str, value: Any) -> Intervention:
    """`intervention` after one of the form's controls has been set."""
    if key in ("starts", "ends"):
        return _retimed(intervention, _STARTS if key == "starts" else _ENDS, value)
    if key == "closed":
        aim: dict[str, Any] = {"relation": value[len(_RELATION) :] if value and value.startswith(_RELATION) else None}
        if "links" in intervention.definition.settings:
            share = 0.5 if intervention.share is None else intervention.share
            aim |= (
                {"links": value, "share": share}
                if value in ("weakest", "strongest")
                else dict.fromkeys(("links", "share"))
            )
        whole = value is None and intervention.action == "close_links" and intervention.factor is None
        return intervention.replace(**aim, **{"factor": 0} if whole else {})
    if key == "start" and intervention.end is not None and value >= intervention.end:
        return intervention.replace(start=value, end=value + intervention.end - (intervention.start or 0))
    if key in _LISTS and value is not None:
        value = json.loads(value)
    return intervention.replace(**{key: (value.strip() or None) if key == "label" else value})


def _retimed(intervention: Intervention, firsts: dict[str, Any], chosen: str) -> Intervention:
    """With another kind of start or end, and without the settings that went with the old one."""
    values = {key: value for key, value in intervention.to_dict().items() if key not in firsts}
    if chosen in firsts:
        values[chosen] = firsts[chosen] + (values.get("start", 0) if chosen == "end" else 0)
    triggered = "start_cases" in values or "start_prevalence" in values
    fits = {
        "window": "start_cases" in values,
        "within": triggered,
        "watch": "start_prevalence" in values or "end_prevalence" in values,
        "repeat": triggered and ("duration" in values or "end_prevalence" in values),
        "every": not triggered and "duration" in values and values["duration"] < values.get("every", 0),
    }
    if values["action"] == "close_links" and values.keys().isdisjoint(_AIM):
        values.setdefault("factor", 0)
    return Intervention(**{key: value for key, value in values.items() if fits.get(key, True)})


def _card_name(intervention: Intervention, among: tuple[Intervention, ...]) -> str:
    """The name that legends and tables give it; in a policy of several parts, with what this one does."""
    has_parts = intervention.label and sum(each.label == intervention.label for each in among) > 1
    return f"{intervention.label}: {intervention.definition.label.lower()}" if has_parts else intervention.legend


class InterventionEditor(Viewer):
    def __init__(self, store: Store) -> None:
        super().__init__()
        self._store = store
        self._adder = Form({"add": _ADD}, {}, self._add)
        self.noticed = Form({}, {}, self._notice)
        self._layout = stack(self._adder, self.noticed, gap=10)
        self._cards: list[tuple[str, Form, pn.Column]] = []
        self._opened: set[int] = set()  # The places of the cards that show more options.
        store.param.watch(self._show, ["scenario", "network"])
        self._show()

    def __panel__(self) -> pn.Column:
        return self._layout

    def _show(self, *_: Any) -> None:
        interventions = self._store.scenario.interventions
        held = {(place, entry[0]): entry for place, entry in enumerate(self._cards)}
        names = [_card_name(one, interventions) for one in interventions]
        cards = [held.get((place, name)) or self._card(place, name) for place, name in enumerate(names)]
        for place, intervention in enumerate(interventions):
            self._show_one(intervention, cards[place][1], place in self._opened)
        full = {"add": f"a run takes at most {MOST_INTERVENTIONS}"} if len(interventions) == MOST_INTERVENTIONS else {}
        self._adder.show({"add": "none"}, disabled=full)
        if cards != self._cards:
            self._cards = cards
            self._layout.objects = [*(entry[2] for entry in cards), self._adder, self.noticed]
        self._show_noticed()

    def _show_noticed(self) -> None:
        """A switch for each state of a case, where there is a choice. One's own model needs it before any isolation."""
        scenario = self._store.scenario
        own, chosen = scenario.compartments, scenario.interventions
        matters = len(own.infectious) > 1 and (scenario.preset is None or any(each.uses_detection for each in chosen))
        tested = any(each.effect.testing for each in chosen)
        self.noticed.visible = (matters and not tested) or scenario.noticed is not None
        waits = {move.source for move in own.transitions if move.after} - {*own.susceptibles, VACCINATED.key}
        states = [key for key in own.states if key in (*own.infected, *waits, *scenario.noticed_states)]
        doc = "With no testing, a case is detected when it enters this state."
        labels = {key: f"Noticed without a test: {own.looks[key].name}" for key in states if self.noticed.visible}
        self.noticed.declare({key: declare(param.Boolean, False, label, doc) for key, label in labels.items()})
        self.noticed.show({key: key in scenario.noticed_states for key in labels})

    def _notice(self, /, **changes: bool) -> None:
        scenario = self._store.scenario
        states = scenario.compartments.states
        self._store.edit(noticed=[key for key in states if changes.get(key, key in scenario.noticed_states)])

    def _show_one(self, intervention: Intervention, form: Form, more: bool) -> None:
        values, choices = _form_values(intervention) | {"more": more}, self._choices(intervention)
        first, others = _optional(intervention)
        offered = {key for key in first | (others if more else set()) if len(choices.get(key, "ab")) > 1}
        for key in choices.keys() & values.keys():  # A link may hold what no menu offers.
            choices[key].setdefault(values[key], str(values[key]).removeprefix(_RELATION))
        unset = {key: declaration.default for key, declaration in _FIELDS.items()}
        form.declare(_FIELDS, self._store.scenario.clock)
        fixed = {"factor": "it changes during a run, as the scenario says"} if intervention.effect.curve else {}
        form.show(unset | values | dict.fromkeys(fixed), _FIELDS.keys() - values.keys() - offered, fixed, choices)

    def _choices(self, intervention: Intervention) -> dict[str, dict[Any, str]]:
        network, scenario = self._store.network, self._store.scenario
        relations, own = network.relations if network else (), scenario.compartments
        by_weight = {"weakest": "Weakest links", "strongest": "Strongest links"}
        infected = {state: own.looks[state].name for state in own.infected} if len(own.infected) > 1 else {}
        at_a_time = scenario.clock.worded("At a step").replace("At a day", "On a day").replace("a hour", "an hour")
        groups = [(name, value) for name, values in listed_groups(network).items() for value in values]
        return {
            "closed": {None: "All links"}
            | (by_weight if "links" in intervention.definition.settings else {})
            | {_RELATION + name: f"Relation: {name}" for name in relations},
            "spare": {None: "No relation"} | {name: name for name in relations},
            "states": {None: "All who are infectious"} | {json.dumps([key]): name for key, name in infected.items()},
            "watch": {None: "The infectious"} | {json.dumps([key]): own.looks[key].name for key in own.states},
            "state": {None: "As if infected here"} | infected,
            "group": {None: "Everybody"} | {json.dumps({name: [value]}): f"{name}: {value}" for name, value in groups},
            "within": {None: "Among everybody"}
            | {name: f"Within each {name}" for name in (network.attributes if network else ())},
            "starts": {"start": at_a_time, "start_prevalence": "At a prevalence", "start_cases": "At detected cases"},
            "ends": {
                "never": "Never",
                "end": at_a_time,
                "duration": "After a duration",
                "end_prevalence": "At a prevalence",
            },
        }

    def _card(self, place: int, name: str) -> tuple[str, Form, pn.Column]:
        edit = functools.partial(self._edit, place)
        form = Form(_FIELDS, {}, edit, headings={"closed": name}, required=_REQUIRED)
        remove = Button(f"Remove {name[0].lower()}{name[1:]}", lambda: self._remove(place))
        return name, form, card(form, remove, styles={"padding": "6px 12px 12px"})

    def _add(self, add: str) -> None:
        if add != "none":
            scenario = self._store.scenario
            added = ready_made(add, scenario, self._store.network)
            self._store.edit_or_refuse(interventions=[*scenario.interventions, *added])

    def _edit(self, place: int, **changes: Any) -> None:
        for key, value in changes.items():
            if key == "more":
                self._opened = self._opened | {place} if value else self._opened - {place}
                self._show()
            else:
                self._put(place, changed(self._store.scenario.interventions[place], key, value))

    def _remove(self, place: int) -> None:
        self._opened = {other - (other > place) for other in self._opened if other != place}
        before = self._store.scenario.interventions
        self._store.edit(interventions=[*before[:place], *before[place + 1 :]])

    def _put(self, place: int, intervention: Intervention) -> None:
        before = self._store.scenario.interventions
        self._store.edit_or_refuse(interventions=[*before[:place], intervention, *before[place + 1 :]])
