"""`Document`: all that a page holds. Links, undo, reloading and reconnecting write and read it in this one way."""

import contextlib
import dataclasses
from collections.abc import Mapping
from typing import Any, Self

from epicore._base import shown, unknown
from epicore.model import PRESETS
from epicore.networks import LAYOUTS
from epicore.scenario import VIEW_KEYS, Scenario, join_query, parse_value, read_fields, split_query
from epicore.studies import axis_name
from epicore.theory import THEORIES
from ._aside import Aside
from ._paces import FIRST_PACE
from ._view import SETTINGS, TABS, View

_PINNED, _ASIDE = "a.", "aside."
_THEMES = ("light", "dark")
# Added by Bokeh, and by the sites and mail programs that links pass through.
_FOREIGN = ("bokeh-", "utm_", "fbclid", "gclid")
_CALLED = {
    **dict.fromkeys(("network", "file", "checksum", "fingerprint"), "the network"),
    **dict.fromkeys(("model", "transitions"), "the model"),
    "attributes_file": "the table of nodes",
    "theories": "the theories",
    "aligned": "the alignment of outbreaks",
    "layout": "the layout",
    "colour_by": "the nodes' colours",
    "split_by": "the split by group",
    "lesson": "the lesson",
    "lesson_page": "the lesson",
}
_MOST_NAMED = 3


@dataclasses.dataclass(frozen=True)
class Document:
    scenario: Scenario
    pin: Scenario | None
    view: Mapping[str, Any]  # Those of `VIEW_KEYS` that are off their defaults.
    settings: Mapping[str, str]  # Those of single views, as a link writes them.
    aside: Aside = dataclasses.field(compare=False)  # It changes only with the scenario.

    def without(self, *keys: str) -> Self:
        """Of the view and the settings."""
        view, settings = ({key: part[key] for key in part if key not in keys} for part in (self.view, self.settings))
        return dataclasses.replace(self, view=view, settings=settings)

    def to_query(self) -> str:
        fields = {key: ",".join(value) if key == "theories" else value for key, value in self.view.items()}
        fields |= {_PINNED + key: value for key, value in (self.pin.stated() if self.pin else {}).items()}
        fields |= sorted(self.settings.items())
        fields |= {_ASIDE + key: value for key, value in self.aside.to_dict().items()}
        return "&".join(filter(None, [self.scenario.to_query(), join_query(fields)]))

    @classmethod
    def from_query(cls, query: str, opening: Scenario) -> tuple[Self, list[str]]:
        """All that is right in it, and what is wrong with the rest. One written by hand changes the `opening`."""
        problems: list[str] = []

        @contextlib.contextmanager
        def noting() -> Any:
            try:
                yield
            except ValueError as problem:
                problems.append(str(problem))

        def taken(prefix: str) -> dict[str, str]:
            return {key.removeprefix(prefix): fields.pop(key) for key in list(fields) if key.startswith(prefix)}

        fields, view, aside = dict[str, str](), {}, Aside()
        with noting():
            fields = {key: text for key, text in split_query(query).items() if not key.startswith(_FOREIGN)}
        for key in (key for key in VIEW_KEYS if key in fields):
            with noting():
                view[key] = _view_value(key, fields.pop(key))
        with noting():
            aside = Aside.from_dict({key: parse_value(text) for key, text in taken(_ASIDE).items()})
        pinned, settings = taken(_PINNED), {key: fields.pop(key) for key in list(fields) if "." in key}
        problems += [str(unknown("setting", key, SETTINGS, listing=False)) for key in settings if key not in SETTINGS]
        if (preset := PRESETS.get(fields.get("model", ""))) and preset.unit:  # A disease has its own pace.
            opening = opening.replace(**dict.fromkeys(FIRST_PACE))
        scenario, refused = read_fields(fields, Scenario() if "format" in fields else opening)
        pin, refused_in_pin = read_fields(pinned, Scenario())
        view = {key: value for key, value in view.items() if value != VIEW_KEYS[key]}
        settings = {key: text for key, text in settings.items() if key in SETTINGS}
        return cls(scenario, pin if pinned else None, view, settings, aside), [*problems, *refused, *refused_in_pin]

    def differences(self, other: Self) -> str:
        """What differs between the two, in a few words."""

        def differing(one: Mapping[str, Any], another: Mapping[str, Any]) -> list[str]:
            return [key for key in {**one, **another} if one.get(key) != another.get(key)]

        if {"lesson", "lesson_page"} & {*differing(self.view, other.view)}:
            return _CALLED["lesson"]
        keys = differing(self.scenario.given(), other.scenario.given())
        names = [_CALLED[key] for key in keys if key in _CALLED] or [f"“{axis_name(key)}”" for key in keys]
        names += ["the pinned result"] if self.pin != other.pin else []
        names += [_CALLED[key] for key in differing(self.view, other.view) if key in _CALLED]
        names = names or [SETTINGS[key] for key in differing(self.settings, other.settings)]
        names = list(dict.fromkeys(names))
        return ", ".join(names[:_MOST_NAMED]) + (" and more" if len(names) > _MOST_NAMED else "")


def _view_value(key: str, text: str) -> Any:
    if key == "theories":
        theories = list(dict.fromkeys(filter(None, text.split(","))))
        for theory in theories:
            if theory not in THEORIES:
                raise unknown("theory", theory, THEORIES)
        return theories
    if key == "theme" and text == "default":  # Panel's name for light.
        return VIEW_KEYS[key]
    choices = {"tab": TABS, "layout": LAYOUTS if text else [""], "theme": _THEMES}.get(key)
    if choices is not None and text not in choices:
        raise unknown(key, text, choices)
    if isinstance(VIEW_KEYS[key], str):
        return text
    with contextlib.suppress(ValueError):
        return getattr(View(**{key: parse_value(text)}), key)
    raise ValueError(f"{key} cannot be {shown(text)}")
