"""`CaseForm`: the line list that was pasted, what its columns mean, and what to estimate."""

import functools
from collections.abc import Iterable, Mapping
from typing import Any

import panel as pn
import param
from panel.viewable import Viewer

from epicore._base import arguments_in, declare
from epicore.io import CASE_OPTIONS, LineList, ReadLimits, cases_from_bytes
from epicore.model import is_open
from epicore.scenario import Scenario
from epicore.studies import axis_name
from epicore.ui.fit import CountsBox
from epicore.ui.parts import Button, Form, Text, buttons, sentence, stack
from epicore.ui.state import Store, link_keys
from ._village import DISEASE, NOTE, READING, village_list

_LINKED = link_keys("cases", reading="how the list is read", until="the end of the list", estimated="what is estimated")
_MOST_LETTERS = 250_000  # Any more would have to be read by a process of its own.
_MOST_COLUMNS = 24
_WORDS = {
    "label": "A list of cases",
    "hint": "Paste or drop a table with a row for each person: an id, dates, and perhaps a house or a class.",
    "file": "A file of cases",
    "instead": "fit_cases in a script",
}
_ASKED = ("undated", "on", "day_first", "separator", "decimal")  # These appear when the list raises the question.
_UNTIL = declare(
    param.String, "", "Watched until", "The date or time up to which the list is complete; unset, its last."
)
_STATE, _GROUP, _ESTIMATE = "state:", "group:", "estimate:"


@functools.lru_cache(256)
def _control(kind: type, label: str, doc: str) -> Any:
    return declare(kind, False if kind is param.Boolean else None, label, doc)


def _parts(text: Any) -> list[str]:
    return [*filter(None, map(str.strip, str(text or "").split(";")))]


class CaseForm(Viewer):
    """The list names people, so no link holds it."""

    text = param.String()
    reading = param.Dict({}, allow_None=False, doc="Options of `read_cases`.")
    until = param.String()
    estimated = param.List(["outside"], item_type=str, doc="Beside the transmission, which always is.")

    def __init__(self, store: Store) -> None:
        super().__init__()
        self._store = store
        self.line_list: LineList | None = None
        store.keep_in_link(self, _LINKED)
        self.box = CountsBox(words=_WORDS, most=_MOST_LETTERS, kept_as="epicore-cases")
        self.box.param.watch(lambda event: self.param.update(text=event.new[:_MOST_LETTERS]), "text")
        self.example = Button("Try a simulated village", self.load_example)
        self.problem, self.remarks, self.controls = Text(kind="error"), Text(kind="muted"), Form({}, {}, self._edit)
        self._choices: Mapping[str, Iterable[Any]] = {}
        self._refusal = ""
        self.param.watch(self._read, ["text", "reading"], precedence=0)
        self.param.watch(self._show, ["until", "estimated"])
        store.param.watch(self._show, "scenario")
        self._read()

    def __panel__(self) -> pn.Column:
        return stack(self.box, buttons(self.example), self.problem, self.remarks, self.controls, gap=8)

    def load_example(self) -> None:
        with self._store.history.one_step():
            self._store.load(Scenario(**DISEASE, transmission=0.06, initial=5))
            self.param.update(text=village_list(), reading=READING, until="", estimated=["outside"])

    def _options(self) -> dict[str, Any]:
        """A link may hold anything."""
        return {key: each for key, each in self.reading.items() if key in CASE_OPTIONS and isinstance(each, str | int)}

    def _states(self) -> dict[str, str]:
        return {
            state.strip(): column
            for state, _, column in (each.partition("=") for each in _parts(self._options().get("states")))
        }

    def _read(self, *_: Any) -> None:
        self.box.text, self.line_list, self._refusal, self._choices = self.text, None, "", {}
        if self.text.strip():
            limits = ReadLimits(edges=self._store.limits.edges)
            try:
                self.line_list = cases_from_bytes(
                    self.text.encode(errors="replace"), "", limits=limits, **self._options()
                )
                self._choices = self.line_list.cases.attrs["choices"]
            except ValueError as refusal:
                self._refusal, self._choices = str(refusal), getattr(refusal, "choices", {})
        self._show()

    def _show(self, *_: Any) -> None:
        scenario, options, states = self._store.scenario, self._options(), self._states()
        is_unasked = "states" in dict(arguments_in(self._refusal)) and not states
        self.problem.object = "" if is_unasked else sentence(self._refusal, CASE_OPTIONS)
        self.remarks.object = (
            "Choose the column that says when each case entered a state." if is_unasked else self._remark()
        )
        self.controls.visible = bool(self.text.strip())
        declared, values, choices = dict[str, Any](), dict[str, Any](), dict[str, Any]()
        times = list(self._choices.get("states", ()))[:_MOST_COLUMNS]
        looks = scenario.compartments.looks
        for key in dict.fromkeys((*scenario.compartments.states[1:], *states)):
            name = looks[key].name if key in looks else key
            declared[_STATE + key] = _control(
                param.Parameter, f"{name} from", "The column of when each entered this state."
            )
            values[_STATE + key] = states.get(key)
            choices[_STATE + key] = {None: "Not seen"} | {
                column: column for column in [*times, *filter(None, [states.get(key)])]
            }
        groups = _parts(options.get("groups"))
        columns = [each for each in self._choices.get("groups", ()) if each not in states.values()][:_MOST_COLUMNS]
        for column in dict.fromkeys([*columns, *groups]):
            declared[_GROUP + column] = _control(
                param.Boolean, f"Meet by “{column}”", "Those with one value in this column meet."
            )
            values[_GROUP + column] = column in groups
        declared["community"] = _control(param.Boolean, "Everybody meets", CASE_OPTIONS["community"].doc)
        values["community"] = bool(options.get("community"))
        for key in (key for key in _ASKED if key in options or key in dict(arguments_in(self._refusal))):
            names = {each: str(each) for each in self._choices.get(key, ())} | CASE_OPTIONS[key].metadata["names"]
            declared[key], values[key] = CASE_OPTIONS[key], options.get(key)
            choices |= {key: {None: "Choose…"} | names} if names else {}
        declared["until"], values["until"] = _UNTIL, self.until
        for key in estimable(scenario):
            declared[_ESTIMATE + key] = _control(
                param.Boolean, f"Estimate “{axis_name(key)}”", "Or take it from the sidebar."
            )
            values[_ESTIMATE + key] = key in self.estimated
        self.controls.declare(declared, scenario.clock)
        self.controls.show(values, choices=choices)

    def _remark(self) -> str:
        if self.line_list is None:
            return ""
        notes = self.line_list.cases.attrs["notes"]
        own = [] if self.line_list.network else ["With no groups, the ids are those of the sidebar's network."]
        return " ".join([*([NOTE] if self._options() == READING and self.text == village_list() else []), *notes, *own])

    def _edit(self, **changes: Any) -> None:
        [(key, value)], reading = changes.items(), self._options()

        def switched(held: list[str], name: str) -> list[str]:
            return [each for each in held if each != name] + ([name] if value else [])

        if key == "until":
            self.until = value or ""
        elif key.startswith(_ESTIMATE):
            self.estimated = switched(self.estimated, key.removeprefix(_ESTIMATE))
        else:
            if key.startswith(_STATE):
                states = self._states() | {key.removeprefix(_STATE): value}
                key, value = "states", "; ".join(f"{state}={column}" for state, column in states.items() if column)
            elif key.startswith(_GROUP):
                key, value = "groups", "; ".join(switched(_parts(reading.get("groups")), key.removeprefix(_GROUP)))
            self.reading = {name: each for name, each in (reading | {key: value}).items() if each not in (None, "")}


def estimable(scenario: Scenario) -> list[str]:
    return [
        "outside",
        *(name for name in scenario.uncalibrated_model().places if not is_open(scenario.parameters[name])),
    ]
