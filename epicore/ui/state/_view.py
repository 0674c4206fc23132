"""`View`: how one visitor looks at the experiment. A link keeps all of it."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import param

from epicore._base import Advice, shown, unknown
from epicore.network import Network
from epicore.scenario import VIEW_KEYS, field_text, parse_value
from ._outcome import splitting_attributes

TABS = {
    "outbreak": "Outbreak",
    "sweep": "Sweep",
    "fit": "Fit",
    "vaccinate": "Vaccinate",
    "network": "Network",
    "tree": "Tree",
    "lessons": "Lessons",
    "class": "Class",
}

PREDICTED_RISK = "predicted risk"  # A colouring beside the nodes' attributes.
VIEW_PARAMETERS = tuple(key for key in VIEW_KEYS if key != "theme")  # The theme is kept as `dark`.
# The link keys of single views, with what undo calls them. Views are built when opened, too late to find a key wrong.
SETTINGS: dict[str, str] = {}
_KINDS = {str: param.String, bool: param.Boolean, int: partial(param.Integer, bounds=(0, None)), list: param.List}


def link_keys(view: str, *names: str, **called: str) -> dict[str, str]:
    """Claim a link key for each of a view's parameters, on import. Undo says what they are `called`."""
    called = dict.fromkeys(names, f"the settings under “{view.capitalize()}”") | called
    SETTINGS.update({f"{view}.{name}": words for name, words in called.items()})
    return {f"{view}.{name}": name for name in called}


class LeftOut(Advice):
    """The message that lists a link's `faults`."""

    faults: tuple[str, ...] = ()


class View(param.Parameterized):
    vars().update({key: _KINDS[type(VIEW_KEYS[key])](VIEW_KEYS[key]) for key in VIEW_PARAMETERS})
    tab = param.Selector(objects=list(TABS))
    dark = param.Boolean()
    step = param.Integer()
    settings = param.Dict({}, doc="What single views keep in the link, as it is written there.")
    error = param.String(doc="Why the last request was refused.")
    remark = param.String(doc="What the last request changed without being asked to.")
    _link_was_checked = False

    def put_setting(self, key: str, value: Any) -> None:
        """Set one of the `link_keys`, or with None take it out of the link."""
        others = {other: held for other, held in self.settings.items() if other != key}
        self.settings = others | ({} if value is None else {key: field_text(value)})

    def keep_in_link(self, holder: param.Parameterized, keys: Mapping[str, str]) -> None:
        """Keep the parameters of `holder` and these `link_keys` alike. Those at their defaults are left out."""
        defaults = {key: getattr(holder, name) for key, name in keys.items()}

        def own() -> dict[str, str]:
            values = {key: getattr(holder, name) for key, name in keys.items()}
            return {key: field_text(value) for key, value in values.items() if value != defaults[key]}

        def take(earlier: Mapping[str, str]) -> None:
            settings, held = self.settings, own()
            changed = [key for key in keys if earlier.get(key) != settings.get(key) != held.get(key)]
            with param.parameterized.batch_call_watchers(holder):
                for key in changed:
                    value = settings.get(key, defaults[key])
                    is_text = isinstance(defaults[key], str) or key not in settings
                    try:
                        setattr(holder, keys[key], value if is_text else parse_value(value))
                    except (ValueError, TypeError):
                        self.leave_out(f"{key} cannot be {shown(value)}")
            if changed:  # Without what was refused, or is the default.
                record()

        def record(*_: Any) -> None:
            self.settings = {key: text for key, text in self.settings.items() if key not in keys} | own()

        take({})
        holder.param.watch(record, list(keys.values()))
        self.param.watch(lambda event: take(event.old), "settings")
        record()

    def leave_out(self, *problems: object) -> None:
        """Add to the list of the link's faults, which come to light at different times."""
        earlier = self.error.faults if isinstance(self.error, LeftOut) else [self.error]
        faults = tuple(filter(None, [*earlier, *map(str, problems)]))
        message = LeftOut("part of this link was left out:", *(Advice("\n• ", fault) for fault in faults))
        message.faults = faults
        self.error = message

    def unsuited(self, network: Network) -> dict[str, Any]:
        """The choices of an attribute that this network lacks, with what it has. They wait for one that has it."""
        offered = {"colour_by": [*network.attributes, PREDICTED_RISK], "split_by": splitting_attributes(network)}
        return {key: known for key, known in offered.items() if getattr(self, key) not in ("", *known)}

    def _check_link_against(self, network: Network) -> None:
        for key, known in () if self._link_was_checked else self.unsuited(network).items():
            name = getattr(self, key)
            lacking = f"{key} cannot be {shown(name)}, as this network has no attribute that suits it"
            self.leave_out(unknown(key, name, known) if set(known) - {PREDICTED_RISK} else lacking)
        self._link_was_checked = True
