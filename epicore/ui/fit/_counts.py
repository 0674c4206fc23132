"""The counts that were pasted, and a control for each question about them."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import panel as pn
import param
from panel.viewable import Viewer

from epicore._base import arguments_in, declarations, declare
from epicore.experiment import NEW, Observation, measure_names
from epicore.io import COUNT_OPTIONS, counts_from_bytes
from epicore.scenario import Scenario
from epicore.studies import CountSeries, Observed, placed_counts, refuse_unsaid_arrivals
from epicore.ui.parts import RELABELLED, Button, Component, Form, Text, buttons, sentence, stack
from epicore.ui.state import Store, link_keys
from ._choices import EXAMPLE, EXAMPLE_COUNTS, EXAMPLE_NOTE
from ._columns import FurtherColumns, delay_of, observed_of

_LINKED = link_keys(
    "fit",
    counts="the counts",
    reading="how the counts are read",
    columns="the further columns",
    weekdays="the weekdays",
    late="the late reports",
)
_MOST_LETTERS = 6000  # They must fit in a link.
_MOST_CHOICES = 200
_UNITS = ("hour", "day", "week", "month", "year")
_OWN = declarations(Scenario)
# The scenario's keys on which the counts' place in time depends.
_PLACING = {
    "unit": declare(param.Parameter, None, RELABELLED["unit"], _OWN["unit"].doc),
    **{key: _OWN[key] for key in ("time", "lead", "period", "start_date")},
}
_OBSERVING = {
    **_PLACING,
    "counted": declare(param.Parameter, None, _OWN["counted"].label, "What was observed."),
    "reporting": _OWN["reporting"],
    "weekdays": declare(param.Boolean, False, "Weekdays differ", "Allow for fewer reports at weekends, say."),
    "late": declare(
        param.Number,
        0,
        "Mean wait for late reports",
        "If the last counts will still grow: until a case is added to its count.",
        noun="a time",
        time=1,
        bounds=(0, 1000),
        softbounds=(0, 14),
    ),
    "more": declare(param.Boolean, False, "More about the counts", "Show how they are read, and how they were taken."),
}


class CountsBox(Component):
    text = param.String()
    most = param.Integer(_MOST_LETTERS)
    kept_as = param.String(doc="If set, the browser keeps the text under this name until its tab is closed.")
    words = param.Dict(
        {
            "label": "Observed counts",
            "hint": "Paste or drop a column of counts, with or without steps or dates. NA marks a gap.",
            "file": "A file of counts",
            "instead": '"epicore fit"',
        }
    )

    scripts = ("_counts_box.js",)
    sheets = ("counts",)


class PlacedCounts(NamedTuple):
    """Counts as they were read, and on a scenario's clock."""

    series: Any
    observed: CountSeries
    observation: Observation


class _Read(NamedTuple):
    series: Any = None
    refusal: str = ""
    choices: Mapping[str, Iterable[Any]] = {}


class CountsForm(Viewer):
    counts = param.String()
    reading = param.Dict({}, allow_None=False, doc="Options of `read_counts`.")
    columns = param.Dict({}, allow_None=False, doc="What each further column counts.")
    weekdays = param.Boolean()
    late = param.Number(0, bounds=_OBSERVING["late"].bounds)
    more = param.Boolean()

    def __init__(self, store: Store) -> None:
        super().__init__()
        self._store = store
        self.placed: PlacedCounts | None = None
        store.keep_in_link(self, _LINKED)
        self.box = CountsBox(text=self.counts)
        self.box.param.watch(self._take, "text")
        self.example = Button("Try a real outbreak", self.load_example)
        self.problem, self.doubts, self.remarks = Text(kind="error"), Text(kind="warning"), Text(kind="muted")
        self.options = Form(COUNT_OPTIONS, {}, self._choose)
        self.observing = Form(_OBSERVING, {}, self._edit)
        self.further = FurtherColumns(lambda columns: self.param.update(columns=columns))
        self._others: dict[str, Observed] = {}
        self.param.watch(self._read_again, ["counts", "reading"], precedence=0)
        self._read_again()

    def __panel__(self) -> pn.Column:
        questions = self.problem, self.doubts, self.options, self.observing, self.further.form
        return stack(self.box, buttons(self.example), *questions, self.remarks, gap=8)

    def load_example(self) -> None:
        with self._store.history.one_step():
            self.param.update(counts=EXAMPLE_COUNTS, reading={}, columns={}, weekdays=False, late=0)
            self._store.load(EXAMPLE.replace(runs=self._store.scenario.runs))

    def show(self, scenario: Scenario) -> None:
        """Place the counts on this scenario's clock, or say what stands in the way."""
        (series, refusal, choices), misplaced = self._read, ""
        self.placed = None
        if series is not None:
            try:
                refuse_unsaid_arrivals(series, scenario.counted)
                self.placed = PlacedCounts(series, *placed_counts(series, scenario.clock, scenario.observation))
            except ValueError as error:
                misplaced = str(error)
        refusal = self._show_further(scenario) or refusal
        doubts, notes = ([], []) if series is None else (series.attrs["warnings"], series.attrs["notes"])
        self.problem.object = sentence(refusal, COUNT_OPTIONS) or sentence(
            misplaced, _PLACING | {"counted": _OBSERVING["counted"]}
        )
        self.doubts.object = " ".join(sentence(doubt, COUNT_OPTIONS) for doubt in doubts)
        self.remarks.object = EXAMPLE_NOTE if self.counts == EXAMPLE_COUNTS else " ".join(notes)
        self._show_options([argument for message in (refusal, *doubts) for argument in arguments_in(message)], choices)
        self._show_observing({key for key, _ in arguments_in(misplaced)})

    def observed(self) -> Any:
        """What `fit` takes, once the counts are placed."""
        assert self.placed is not None
        series, measure = self.placed.series, self.placed.observation.measure
        of_arrivals = {"weekdays": self.weekdays, "incomplete": delay_of(self.late)} if measure.startswith(NEW) else {}
        first = Observed(series, measure=measure, **of_arrivals)
        return {str(series.name): first} | self._others if self._others else first

    def _show_further(self, scenario: Scenario) -> str:
        """Returns why one of those columns cannot be read, if it cannot."""
        series, _, choices = self._read
        columns = [] if series is None or series.name is None else choices.get("column", ())
        others = [
            name for name in dict.fromkeys(columns) if name and name not in (series.name, self.reading.get("time"))
        ]
        self._others = {}
        for column, answers in self.further.show(others, self.columns, scenario).items():
            counts, refusal, _ = _read(self.counts, self.reading | {"column": column})
            if refusal:
                self.placed = None
                return refusal
            self._others[column] = observed_of(counts, answers)
        return ""

    def _show_options(self, asked: list[tuple[str, Any]], found: Mapping[str, Iterable[Any]]) -> None:
        chosen = _options_in(self.reading)
        wanted = {*dict(asked), *chosen, *([*found, "header"] if self.more and self.counts.strip() else ())}
        choices = {}
        for key in wanted & COUNT_OPTIONS.keys():
            names = COUNT_OPTIONS[key].metadata["names"]
            suggested = [value for name, value in [*asked, *chosen.items()] if name == key and value is not None]
            if names or key in found:  # Or else it is typed.
                values = [*list(found.get(key, ()))[:_MOST_CHOICES], *suggested, *names]
                choices[key] = {None: "Automatic"} | {value: _option_name(key, value) for value in values}
        self.options.show({key: chosen.get(key) for key in COUNT_OPTIONS}, COUNT_OPTIONS.keys() - wanted, None, choices)
        self.options.visible = bool(wanted)

    def _show_observing(self, asked: set[str]) -> None:
        scenario = self._store.scenario
        values = {key: getattr(scenario, key) for key in ("lead", "period", "start_date")}
        values["reporting"] = scenario.parameters.get(scenario.reporting, scenario.reporting)
        hidden = set() if self.more else {"time", "unit", *(key for key, value in values.items() if value is None)}
        clock, counted = scenario.clock, None if "counted" in asked else scenario.counted or "infectious"
        for key in ("weekdays", "late"):
            values[key] = getattr(self, key)
            if not ((self.more or values[key]) and (counted or "").startswith(NEW)):
                hidden.add(key)
        values |= {"counted": counted, "unit": clock.unit, "more": self.more}
        values["time"] = "continuous" if clock.continuous else "discrete"
        choices = {
            "counted": {counted: counted or "Choose…"}
            | measure_names(scenario.compartments)
            | {"infectious": "The infectious"},
            "unit": {unit: str(unit).capitalize() for unit in (clock.unit, *_UNITS)},
        }
        self.observing.declare(_OBSERVING, clock)
        self.observing.show(values, hidden - asked, choices=choices)

    def _read_again(self, *_: Any) -> None:
        self.box.text, self._read = self.counts, _read(self.counts, self.reading)

    def _take(self, event: Any) -> None:
        """The answers outlast a correction, but not a table with another first line."""
        if event.new != self.counts:
            is_new = event.new.strip().partition("\n")[0] != self.counts.strip().partition("\n")[0]
            self.param.update(counts=event.new, **({"reading": {}, "columns": {}} if is_new else {}))

    def _choose(self, **changes: Any) -> None:
        kept = {} if "header" in changes else self.reading  # That changes the names of the columns.
        self.reading = {key: value for key, value in {**kept, **changes}.items() if value not in (None, "")}

    def _edit(self, **changes: Any) -> None:
        [(key, value)], reporting = changes.items(), self._store.scenario.reporting
        if key in ("more", "weekdays", "late"):
            self.param.update(changes)
        else:
            key = reporting if key == "reporting" and isinstance(reporting, str) else key
            self._store.edit_or_refuse(**{key: value})


def _read(text: str, options: Mapping[str, Any]) -> _Read:
    if not text.strip():
        return _Read()
    if len(text) > _MOST_LETTERS:
        return _Read(refusal=f"the page takes counts of up to {_MOST_LETTERS:,} characters")
    try:
        series = counts_from_bytes(text.encode(errors="replace"), "", **_options_in(options))
    except ValueError as error:
        return _Read(refusal=str(error), choices=getattr(error, "choices", {}))
    if len(series) > _MOST_LETTERS:  # A line list gives a count for every day between its first and its last.
        return _Read(refusal="these cases are too far apart in time; check the first and the last")
    return _Read(series, choices=series.attrs["choices"])


def _options_in(reading: Mapping[str, Any]) -> dict[str, Any]:
    """A link may hold anything."""
    return {key: value for key, value in reading.items() if key in COUNT_OPTIONS and isinstance(value, str | int)}


def _option_name(key: str, value: Any) -> str:
    if key == "only":
        return "; ".join(part.rpartition("=")[2].strip() or "(blank)" for part in str(value).split(";"))
    if value is False and key in ("column", "time"):
        return "None: each row is a case" if key == "column" else "None: each row is a step"
    return COUNT_OPTIONS[key].metadata["names"].get(value, str(value))
