"""`CourseEditor`: the flow diagram, and beside it the controls of the state or arrow that is chosen."""

import html
from collections.abc import Callable, Mapping
from typing import Any

import panel as pn
import param
from panel.viewable import Viewer

from epicore._base import declarations, declare, redeclared
from epicore.model import OWN, STATES, ByGroup, Duration, Model, Transition, averaged
from epicore.scenario import Scenario
from epicore.ui.parts import Button, Component, Form, Markup, Text, buttons, row, sentence, stack, stylesheet
from epicore.ui.state import Store
from . import _changes
from ._by_group import GroupForm, numbers_of
from ._changes import FIRST_WAIT, Moves, put
from ._drawing import flow_chart, survival_plot

_NEW = {"new_state": "Add a state", "new_arrow": "Add an arrow"}
_HINT = "Click a state or an arrow's label to change it. The counts follow the animation."
_ILLUSTRATIVE = "The numbers are illustrative."
_USUAL_ENDS = (*STATES, "D")
_WAIT = declarations(Duration)
_SHARE: dict[str, Any] = {"noun": "a share", "bounds": (0, 1), "step": 0.01}
_STRENGTH: dict[str, Any] = {"bounds": (0, 10**6), "softbounds": (0, 2), "step": 0.05}


def _text(label: str, doc: str) -> Any:
    return declare(param.String, "", label, doc)


_FIELDS = {
    "name": _text("Name", "What the diagram and the legends call it."),
    "where": _text("Where", "How nodes get there."),
    "source": _text("From", "The state that is left."),
    "target": _text("To", "The state that is entered."),
    "branch": _text("Add a branch", "A share of those who take this arrow goes there instead."),
    "cause": _text("Taken", "What makes a node take this arrow."),
    "also": _text("Also caught from", "Neighbours in this state cause it too."),
    "at_least": redeclared(declarations(Transition)["at_least"], label="Neighbours needed"),
    "values": _text("Values", "The lengths that were observed, such as 2, 3, 5."),
    "counts": _text("Counts", "How often each was observed; if empty, once."),
}


def has_a_course(scenario: Scenario) -> bool:
    """Whether there is more to show than the model's name says."""
    return scenario.preset is None or scenario.preset.unit is not None


class Diagram(Component):
    chart = param.Dict({})
    chosen = param.String(doc='"state:" with a key, "arrow:" with a place, a key of `_NEW`, or nothing.')
    store_name = param.String()

    scripts = ("_diagram.js",)
    sheets = ("_diagram.css",)


class CourseEditor(Viewer):
    def __init__(self, store: Store) -> None:
        super().__init__()
        self._charted: object = None
        self._store = store
        self._draft: dict[str, str] = {}  # Of the state or arrow that is about to be added.
        self._asked: Scenario | None = None
        self._kind = store.scenario.model
        self.diagram = Diagram(store_name=store.name)
        self.diagram.on_msg(lambda event: self.choose(str(event.data)))
        self.title, self.hint = Markup(styles={"flex": "1 1 100px"}), Text(kind="muted", styles={"flex": "1 1 280px"})
        self.problem, self.remark = Text(kind="error"), Text(kind="muted")
        self.plot = Markup(styles={"flex": "0 1 clamp(160px, 13vw, 260px)"})
        looks = {"flex": "1 1 300px"}
        required = ("mean", "sd", "shape", "rate")
        self.form = Form(
            {}, {}, self._edit, required=required, columns=True, styles=looks, stylesheets=[stylesheet("compact")]
        )
        self.by_group = GroupForm(self._ask, stylesheets=[stylesheet("compact")])
        self._add = Button("Add it", lambda: self._attempt(self._add_draft), main=True)
        self._remove = Button("Remove", lambda: self._attempt(self._remove_chosen))
        self._details = stack(
            buttons(self.title, self._add, self._remove, Button("Close", lambda: self.choose(""))),
            self.problem,
            self.remark,
            row(self.form, self.plot),
            self.by_group.form,
            gap=4,
            styles={"flex": "1 1 590px"},
        )
        adders = (Button(label, lambda key=key: self.choose(key)) for key, label in _NEW.items())  # type: ignore[misc]
        self._adding = buttons(self.hint, *adders)
        store.param.watch(self._show, ["scenario", "network"])
        store.param.watch(self._show_refusal, "error")
        self._show()

    def __panel__(self) -> pn.Row:
        chart = stack(self.diagram, self._adding, gap=4, styles={"flex": "2 1 280px"})
        return row(chart, self._details, gap=14)

    def choose(self, choice: str) -> None:
        """Choosing what is chosen closes its controls."""
        states = self._store.scenario.compartments.states
        self._draft = {"name": "", "where": "on:0", "source": states[-1], "target": states[0]}
        self.diagram.chosen = "" if choice == self.diagram.chosen else choice
        self._show()

    @property
    def _chosen(self) -> tuple[str, str]:
        return self.diagram.chosen.partition(":")[::2]

    def _show(self, *_: Any) -> None:
        scenario = self._store.scenario
        if not has_a_course(scenario):
            self.diagram.chosen = ""
            return
        try:
            model = scenario.uncalibrated_model()
        except ValueError:  # A link's faulty course, which the store is about to refuse.
            return
        self._moves: Moves = model.transitions
        self._names = names = {state: model.compartments.looks[state].name for state in model.states}
        kind, which = self._chosen
        known = {"state": list(names), "arrow": list(map(str, range(len(self._moves))))} | {key: [""] for key in _NEW}
        if which not in known.get(kind, ()) or scenario.model not in (self._kind, OWN):
            kind = self.diagram.chosen = ""
        self._kind = scenario.model
        if (charted := (self._moves, model.compartments.looks, model.clock)) != self._charted:
            self._charted, self.diagram.chart = charted, flow_chart(model)
        self._details.visible, self.problem.object, self.plot.visible = bool(kind), "", False
        self._adding.visible, self.remark.object = not kind, self._dead_ends(model)
        self.hint.object = f"{_HINT} {self.remark.object or (_ILLUSTRATIVE if scenario.preset else '')}".strip()
        self._add.visible, self.by_group.form.visible = kind in _NEW, False
        self._remove.param.update(visible=kind not in _NEW, label=f"Remove this {kind}")
        if kind == "arrow":
            numbers = numbers_of(
                scenario.written[int(which)],
                move := self._moves[int(which)],
                {key: look.name for key, look in model.compartments.looks.items()},
            )
            self._show_arrow(
                move.with_values(averaged), {each.key for each in numbers if isinstance(each.value, ByGroup)}
            )
            self.by_group.show(scenario, self._store.network, int(which), numbers)
        elif kind == "state":
            self._offer(f"State {which}", {"name": names[which]})
        elif kind == "new_arrow":
            ends = ("source", "target")
            self._offer("A new arrow", {key: self._draft[key] for key in ends}, dict.fromkeys(ends, names))
        elif kind == "new_state":
            arrows = list(enumerate(map(self._arrow_name, self._moves)))
            places = {f"on:{place}": f"On the way: {name}" for place, name in arrows}
            places |= {f"branch:{place}": f"As a branch of: {name}" for place, name in arrows}
            places |= {f"after:{state}": f"After: {name}" for state, name in names.items()}
            self._offer("A new state", {key: self._draft[key] for key in ("name", "where")}, {"where": places})

    def _dead_ends(self, model: Model) -> str:
        """Of the visitor's own states. The usual ones, such as the recovered and the dead, are meant to be ends."""
        own, left = model.compartments, {move.source for move in model.transitions}
        ends = [
            state
            for state in model.states
            if state not in left and (state in own.infectious or state not in _USUAL_ENDS)
        ]
        return " ".join(
            f"“{self._names[state]}” {'infects for ever' if state in own.infectious else 'infects nobody'}, and "
            "nobody leaves it; add an arrow if they should."
            for state in ends
        )

    def _arrow_name(self, move: Transition) -> str:
        return f"{self._names[move.source]} → {' or '.join(map(self._names.__getitem__, move.targets))}"

    def _offer(self, title: str, values: Mapping[str, Any], choices: Any = None, own: Any = None) -> None:
        fields = _WAIT | _FIELDS | (own or {})
        self.title.object = f"<h3>{html.escape(title)}</h3>"
        self.form.declare({key: fields[key] for key in values}, self._store.scenario.clock)
        self.form.show(values, choices=choices)

    def _show_arrow(self, move: Transition, by_group: set[str]) -> None:
        """The numbers that go `by_group` have controls of their own."""
        names, scenario, own = self._names, self._store.scenario, {}
        values: dict[str, Any] = {"source": move.source}
        if isinstance(move.target, str):
            values["target"] = move.target
        else:
            for state, share in move.target.items():
                values[key := f"share:{state}"] = share
                own[key] = declare(param.Number, 0.0, f"To {names[state]}", "At 0 the branch goes.", **_SHARE)
        values |= {"branch": "", "cause": "by" if move.by else "after"}
        if move.by:
            for state, strength in move.by.items():
                values[key := f"strength:{state}"] = strength
                name = scenario.compartments.looks[state].name
                doc = "How infectious such a neighbour is, as a factor on λ; at 0, not at all."
                own[key] = declare(param.Number, 1.0, f"Strength of {name}", doc, **_STRENGTH)
            values |= {"also": "", "at_least": move.at_least}
        else:
            values |= {"kind": "exponential", "mean": move.after.mean} if move.after.rate else move.after.given()
            if move.after.kind == "table":
                values |= {key: ", ".join(f"{each:g}" for each in values.get(key, ())) for key in ("values", "counts")}
            if scenario.clock.column != "time":
                own["mean"] = redeclared(_WAIT["mean"], label="Mean, in steps", noun="")
            colour = scenario.compartments.looks[move.source].colour
            self.plot.param.update(object=survival_plot(move.after, scenario.clock, colour), visible=True)

        def others(*taken: str) -> dict[str, str]:
            return {state: name for state, name in names.items() if state not in taken}

        choices = {
            "source": others(*move.targets),
            "target": others(move.source),
            "branch": {"": "Choose a state…"} | others(move.source, *move.targets),
            "also": {"": "Choose a state…"} | others(self._moves[0].source, *(move.by or ())),
            "cause": {"after": "After a wait", "by": "Caught from neighbours"},
        }
        gone = {*by_group, *(["mean"] if "rate" in by_group else [])}
        if any(key.startswith("share:") for key in by_group):
            gone |= {"branch", *(key for key in values if key.startswith("share:"))}
        self._offer(self._arrow_name(move), {key: values[key] for key in values if key not in gone}, choices, own)

    def _edit(self, **changes: Any) -> None:
        [(key, value)], (kind, which) = changes.items(), self._chosen
        self.problem.object = ""
        if kind in _NEW:
            self._draft[key] = value
        elif kind == "state":
            self._commit(self._moves, {which: value})
        elif kind == "arrow" and (value != "" or key == "counts"):
            changed = self._changed(move := self._moves[int(which)], key, value)
            if numbers := _changes.new_numbers(move, changed):
                self._ask(numbers)
            elif changed != move:
                self._commit(put(self._moves, int(which), changed))

    def _changed(self, move: Transition, key: str, value: Any) -> Transition:
        key, _, state = key.partition(":")
        if key in ("share", "branch"):
            return _changes.with_share(move, state, value) if state else _changes.with_share(move, value)
        if key in ("strength", "also"):
            return _changes.with_strength(move, *((state, value) if state else (value, 1.0)))
        if key == "cause":
            cause = {"by": self._store.scenario.compartments.infectious} if value == "by" else {"after": FIRST_WAIT}
            return move if getattr(move, value) else Transition(move.source, move.target, **cause)
        if key in _WAIT:
            return move.replace(after=_changes.with_wait(move.after, key, value))
        return move.replace(**{key: value})

    def _add_draft(self) -> None:
        draft, moves = self._draft, self._moves
        before = moves
        if self._chosen[0] == "new_arrow":
            # A second wait between the same states would race the first, and so shorten it unseen.
            waits = [(move.source, *move.targets) if move.after else None for move in moves]
            if (ends := (draft["source"], draft["target"])) not in waits:
                self._commit((*moves, Transition(*ends, after=FIRST_WAIT)))
            self.choose(f"arrow:{[*waits, ends].index(ends)}")
        elif self._chosen[0] == "new_state":
            key = _changes.new_key(draft["name"], self._names)
            self._commit(moves := _changes.with_state(moves, key, draft["where"]), {key: draft["name"]})
            how, _, place = draft["where"].partition(":")
            leaving = (at for at, move in enumerate(moves) if key == move.source)
            self.choose(f"arrow:{next(leaving) if how == 'on' else place if how == 'branch' else len(moves) - 1}")
            if how == "branch" and not self.remark.object:
                like = self._names[_changes.main_branch(before[int(place)])]
                self.remark.object = f"For a start, “{self._names[key]}” goes on, and infects or not, as “{like}” does."

    def _remove_chosen(self) -> None:
        kind, which = self._chosen
        if kind in ("state", "arrow"):
            self._commit(
                _changes.without_state(self._moves, which) if kind == "state" else put(self._moves, int(which))
            )
            self.choose("")

    def _attempt(self, action: Callable[[], None]) -> None:
        try:
            action()
        except ValueError as refusal:
            self.problem.object = sentence(str(refusal))

    def _commit(self, moves: Moves, names: Mapping[str, str] | None = None) -> None:
        if not moves:
            raise ValueError("a model needs an arrow; add another first")
        changes: dict[str, Any] = {"transitions": moves}
        if names:
            if not all(0 < len(name.strip()) <= 40 for name in names.values()):
                raise ValueError("give the state a name, of up to 40 letters")
            changes["state_names"] = {**(self._store.scenario.replace(**changes).state_names or {}), **names}
        self._ask(changes)

    def _ask(self, changes: Mapping[str, Any]) -> None:
        self._asked = None
        self._store.edit_or_refuse(**changes)
        self._asked = self._store.scenario

    def _show_refusal(self, event: Any) -> None:
        """Some come only once the network has been asked, as when R₀ is out of reach."""
        if event.new and self._asked not in (None, self._store.scenario):
            self._asked, self.problem.object = None, sentence(event.new)
