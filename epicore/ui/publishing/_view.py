"""`Publisher`: the part of Export that writes the scenario, or the open lesson, as a web page."""

import functools
from typing import Any

import panel as pn
import param
from panel.viewable import Viewer

from epicore._base import check, declare
from epicore.scenario import parse_value
from epicore.ui.lessons import offered_lessons
from epicore.ui.parts import Downloads, FileMaker, Fold, Form, Text, is_share, sentence, stack
from epicore.ui.state import Store
from epicore.ui.sweep import sweepable
from ._grid import MOST_CONTROLS, Wanted, axes_of, n_points, size_in_words, wanted_from
from ._html import page_of
from ._recordings import Shown, is_private, record_lesson, record_scenario

_PAGE, _LESSON = "outbreak.html", "lesson.html"
_NUMBERS = range(1, MOST_CONTROLS + 1)
_KEPT_VIEW = ("theories", "aligned", "layout", "colour_by", "split_by")
_KEPT_SETTINGS = ("curves.hidden", "curves.log", "curves.new_cases")
_IN_ROWS = """
div.form { display: flex; flex-wrap: wrap; gap: 6px 20px; }
.form .field { flex: 1 1 40%; min-width: min(280px, 100%); }
.form [data-key^="key"] { flex-grow: 0; }
.form [data-key="title"] { flex-basis: 100%; }
.form :is(select, [type="text"]) { height: var(--ec-button, 36px); }
"""
_CONTROLS = {
    **{
        key: declaration
        for number in _NUMBERS
        for key, declaration in {
            f"key{number}": declare(param.String, "", f"Slider or menu {number}", "A setting that readers can change."),
            f"values{number}": declare(param.String, "", f"Values {number}", "Separate them with commas."),
        }.items()
    },
    "title": declare(param.String, "", "Title", "The page's heading."),
    "network": declare(param.Boolean, False, "Include my network", "Anyone with the page can then read it."),
}


def publisher_fold(store: Store) -> Fold:
    """It stands above the other files, so its rule is below it."""
    rule = ":host details { margin: -8px 0 8px; border-top: 0; border-bottom: 1px solid var(--ec-border, #8884) }"
    return Fold("Publish as a web page", lambda: Publisher(store), note="Needs no server", stylesheets=[rule])


class Publisher(Viewer):
    def __init__(self, store: Store) -> None:
        super().__init__()
        self._store, self._title = store, ""
        self._wanted = dict(wanted_from(None, store.scenario))
        self._allowed: Any = None  # The networks that the visitor has agreed to include.
        self.form = Form(_CONTROLS, {}, self._edit, stylesheets=[_IN_ROWS])
        self.downloads, self.note = Downloads(store, self._prepare), Text(kind="muted")
        store.param.watch(self._show, ["scenario", "threshold", "done", "lesson", "pin_scenario"])
        self._show()

    def __panel__(self) -> pn.Column:
        return stack(self.downloads, self.form, self.note, gap=6)

    def _private(self) -> list[Any]:
        return [each.network_key() for each in (self._store.scenario, self._store.pin_scenario) if is_private(each)]

    def _in_use(self) -> Wanted:
        """A setting that the scenario no longer uses gives way, and returns when it does."""
        offered = sweepable(self._store.scenario)
        return {key: values for key, values in self._wanted.items() if key in offered}

    def _edit(self, **changes: Any) -> None:
        [(name, value)] = changes.items()
        wanted = list(self._in_use().items())
        if name == "title":
            self._title = value
        elif name == "network":
            self._allowed = self._private() if value else None
        elif name.startswith("key"):
            wanted[int(name[-1]) - 1 : int(name[-1])] = [(value, None)] if value else []
        elif int(name[-1]) <= len(wanted):
            key = wanted[int(name[-1]) - 1][0]
            wanted[int(name[-1]) - 1] = key, self._parsed(key, value) or None
        self._wanted = dict(wanted_from(dict(wanted), self._store.scenario))
        self._show()

    def _parsed(self, key: str, text: str) -> list[Any]:
        declared, values = self._store.scenario.declaration(key), []
        for word in filter(None, map(str.strip, text.split(","))):
            value: Any = None if word == "all" else parse_value(word.removesuffix("%"))
            in_percent = isinstance(value, int | float) and (is_share(declared) or word.endswith("%"))
            values.append(check(declared.label, declared, round(value / 100, 15) if in_percent else value))
        return values

    def _written(self, key: str, values: tuple[Any, ...]) -> str:
        def word(value: Any) -> str:
            if isinstance(value, float):
                return f"{100 * value:.12g}%" if is_share(self._store.scenario.declaration(key)) else f"{value:.12g}"
            return "all" if value is None else str(value)

        return ", ".join(map(word, values))

    def _show(self, *_: Any) -> None:
        store = self._store
        self.form.visible = store.runs is not None
        if not store.done:
            self.downloads.waiting = "Waiting for the runs to finish."
            return
        offered, private, waiting = sweepable(store.scenario), self._private(), ""
        try:
            axes = axes_of(store, self._in_use())
            store.limits.check(store.scenario, n_points(axes), store.networks.find(store.scenario))
            note = f"One file that needs no server, with {size_in_words(axes)} simulated beforehand."
        except ValueError as refusal:
            axes = {key: tuple(values or ()) for key, values in self._in_use().items()}
            note, waiting = "", sentence(refusal)
        values: dict[str, Any] = {"title": self._title, "network": self._allowed == private}
        hidden, choices, keys = [] if private else ["network"], {}, list(axes)
        for number in _NUMBERS:
            key = values[f"key{number}"] = keys[number - 1] if number <= len(keys) else ""
            free = {other: name for other, name in offered.items() if other == key or other not in keys}
            choices[f"key{number}"] = {"": "None", **free}
            values[f"values{number}"] = self._written(key, axes[key]) if key else ""
            if not key:
                hidden.append(f"values{number}")
            if number > len(keys) + 1:
                hidden.append(f"key{number}")
        self.form.show(values, hidden, choices=choices)
        if private and values["network"]:
            note += " Anyone with the page can read your network's links, labels and attributes."
        elif private:
            note += " Your network stays out of it, so it has no animation."
        files = {_PAGE: "This scenario"} | ({_LESSON: "The whole lesson"} if store.lesson else {})
        self.downloads.param.update(groups={"Save": files}, waiting=waiting)
        self.note.object = note.strip()

    def _prepare(self) -> FileMaker:
        store, lesson = self._store, offered_lessons()[0].get(self._store.lesson)
        settings = {key: text for key, text in store.settings.items() if key in _KEPT_SETTINGS}
        view = {key: getattr(store, key) for key in _KEPT_VIEW if key not in store.unsuited(store.network)}
        view |= {"settings": settings}
        scenario, pin = store.scenario, store.pinned and store.pinned.scenario
        seen = Shown(scenario, view, pin, [store.networks.source(each) for each in (scenario, pin) if each])
        with_network = self._private() in ([], self._allowed)
        record = functools.partial(
            record_scenario, seen, self._in_use(), store.limits, title=self._title, with_network=with_network
        )
        files = {_PAGE: lambda: page_of(record())}
        if lesson is not None:
            files[_LESSON] = lambda: page_of(record_lesson(lesson, store.limits))
        return lambda: files
