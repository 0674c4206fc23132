"""The address bar: a store as a query, and a store from one."""

import contextlib
from typing import Any

from epicore._base import shown, unknown
from epicore.networks import LAYOUTS
from epicore.scenario import VIEW_KEYS, Scenario, join_query, parse_value, read_fields, split_query
from epicore.theory import THEORIES
from epicore.ui.state import TABS, VIEW_PARAMETERS, Limits, Store, View, opening
from ._views import LINK_SETTINGS

_THEMES = ("light", "dark", "default")  # The last is Panel's name for light.
_PINNED = "a."
# Added by Bokeh, and by the sites and mail programs that links pass through.
_FOREIGN = ("bokeh-", "utm_", "fbclid", "gclid")
_MOST_PROBLEMS = 6


def query_of(store: Store) -> str:
    view = {key: getattr(store, key) for key in VIEW_PARAMETERS if getattr(store, key) != VIEW_KEYS[key]}
    if "theories" in view:
        view["theories"] = ",".join(store.theories)
    if store.dark:
        view["theme"] = "dark"
    if store.network is not None and store.awaited is None:
        view = {key: value for key, value in view.items() if key not in store.unsuited(store.network)}
    if pinned := store.pin_scenario:
        view |= {_PINNED + key: value for key, value in pinned.stated().items()}
    return "&".join(filter(None, [store.scenario.to_query(), join_query(view | store.settings)]))


def open_link(query: str, limits: Limits | None = None) -> Store:
    """A store with all that is right in `query`; its `error` lists the rest."""
    limits, problems = limits or Limits.from_environment(), []
    try:
        fields = {key: text for key, text in split_query(query).items() if not key.startswith(_FOREIGN)}
    except ValueError as problem:
        fields, problems = {}, [str(problem)]

    if (theme := fields.pop("theme", VIEW_KEYS["theme"])) not in _THEMES:
        problems.append(str(unknown("theme", theme, _THEMES[:2])))
    view: dict[str, Any] = {"dark": theme == "dark"}
    for key in VIEW_PARAMETERS:
        if key in fields:
            try:
                view[key] = _view_value(key, fields.pop(key))
            except ValueError as problem:
                problems.append(str(problem))
    pinned = {key.removeprefix(_PINNED): fields.pop(key) for key in list(fields) if key.startswith(_PINNED)}
    view["settings"] = {key: fields.pop(key) for key in list(fields) if key in LINK_SETTINGS}
    for key in [key for key in fields if "." in key]:
        problems.append(str(unknown("setting", key, LINK_SETTINGS, listing=False)))
        del fields[key]

    # A link written by hand, with no format, changes what a new visitor sees.
    scenario, refused = read_fields(fields, Scenario() if "format" in fields else opening(limits))
    earlier, refused_in_pinned = read_fields(pinned, Scenario())
    store = Store(scenario, limits=limits, **view)
    if pinned:
        store.pin(earlier)
        store.history.clear()
    if problems := [*problems, *refused, *refused_in_pinned]:
        more = f"and {len(problems) - _MOST_PROBLEMS} more" if len(problems) > _MOST_PROBLEMS else ""
        store.leave_out(*problems[:_MOST_PROBLEMS], more)
    return store


def _view_value(key: str, text: str) -> Any:
    if key == "theories":
        theories = list(dict.fromkeys(filter(None, text.split(","))))
        for theory in theories:
            if theory not in THEORIES:
                raise unknown("theory", theory, THEORIES)
        return theories
    if key == "tab" and text not in TABS:
        raise unknown("tab", text, TABS)
    if key == "layout" and text and text not in LAYOUTS:
        raise unknown("layout", text, LAYOUTS)
    value = text if isinstance(VIEW_KEYS[key], str) else parse_value(text)
    with contextlib.suppress(ValueError):
        return getattr(View(**{key: value}), key)
    raise ValueError(f"{key} cannot be {shown(text)}")
