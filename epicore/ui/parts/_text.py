"""Text that stays text, and the panels that hold it."""

import functools
import html
import re
from collections.abc import Mapping
from typing import Any

import panel as pn
import param

from epicore._base import Using, declarations, reworded
from epicore.model import Intervention, Transition
from epicore.scenario import Scenario
from ._panel import HtmlPane, stylesheet
from ._sections import RELABELLED, SECTION_OF

_CARD = {
    "background": "var(--ec-surface, transparent)",
    "border": "1px solid var(--ec-border, #8884)",
    "border-radius": "12px",
    "padding": "var(--ec-padding, 16px)",
}

# A key of several words. What is quoted, or names a file, is the user's own text, and is matched to be passed over.
_KEY = re.compile(r"""(?<!\w)'[^']*'(?!\w)|"[^"]*"|“[^”]*”|[\w.-]*\w_[\w.-]*\w""")
_BEGINS_WITH_A_NAME = re.compile(r"\S*[_.]\w")

# Bokeh puts the HTML in an inline block, which would leave room for descenders under it.
_AS_A_BLOCK = ":host > div { display: block !important }"


class Markup(HtmlPane):
    """HTML in the page's style. Whatever a user wrote must have been through `html.escape`."""

    def __init__(self, object: str = "", **params: Any) -> None:
        styles = [stylesheet("text") + _AS_A_BLOCK, *params.pop("stylesheets", ())]
        defaults = {"sizing_mode": "stretch_width", "margin": 0}
        super().__init__(object, stylesheets=styles, **{**defaults, **params})


class Text(Markup):
    """Any text, shown as written. It takes no room while empty."""

    def __init__(self, object: str = "", **params: Any) -> None:
        super().__init__(object, **{"visible": bool(object), **params})

    @param.depends("object", watch=True)
    def _hide_if_empty(self) -> None:
        self.visible = bool(self.object)

    def written(self, text: str) -> str:
        tag = "h2" if self.kind == "heading" else "p"
        role = {"error": ' role="alert"', "warning": ' role="status"'}.get(self.kind, "")
        return f'<{tag} class="{self.kind}"{role}>{html.escape(text)}</{tag}>'


@functools.cache
def _labels() -> dict[str, str]:
    kinds = Transition, Intervention, Scenario
    return {key: each.label for kind in kinds for key, each in declarations(kind).items()} | RELABELLED


def sentence(message: object, controls: Mapping[str, Any] | None = None) -> str:
    """One of the library's messages as the page words it: with the labels of controls in place of any code.

    The arguments that it names are among the declared `controls`; unset, they are the scenario's keys.
    """
    keys = _labels()
    labels = keys if controls is None else {key: each.label for key, each in controls.items()}

    def place(using: Using) -> str:
        names = dict.fromkeys(name for name, _ in using.arguments if name in labels)
        by_section: dict[str | None, list[str]] = {}
        for name in names:
            by_section.setdefault(SECTION_OF.get(name) if controls is None else None, []).append(f"“{labels[name]}”")
        places = (
            using.joint.join(named) + (f" in the sidebar's {title}" if title else "")
            for title, named in by_section.items()
        )
        return f"under {using.joint.join(places)}" if names else "in a script"

    text = reworded(message, place, plain=True)
    text = _KEY.sub(lambda found: f"“{keys[found[0]]}”" if found[0] in keys else found[0], text)
    text = text if _BEGINS_WITH_A_NAME.match(text) else text[:1].upper() + text[1:]
    return text if not text or text[-1] in ".?!" else f"{text}."


def stack(*objects: Any, gap: int = 16, **params: Any) -> pn.Column:
    """Things under one another, at full width."""
    styles = {"gap": f"{gap}px", "min-width": "0", **params.pop("styles", {})}
    sheets = [".scroll-button { display: none }", *params.pop("stylesheets", ())]  # It would take a gap of its own.
    return pn.Column(
        *objects, styles=styles, stylesheets=sheets, **{"sizing_mode": "stretch_width", "margin": 0, **params}
    )


def row(*objects: Any, gap: int = 8, align: str = "start", **params: Any) -> pn.Row:
    """Things side by side, as far as there is room."""
    styles = {"flex-wrap": "wrap", "gap": f"{gap}px", "align-items": align}
    sheet = ":host > * { align-self: auto !important }"
    return pn.Row(*objects, styles=styles, stylesheets=[sheet], sizing_mode="stretch_width", margin=0, **params)


def card(*objects: Any, title: str = "", **params: Any) -> pn.Column:
    """The page's rounded panel."""
    heading = [Text(title, kind="heading")] if title else []
    return stack(*heading, *objects, gap=10, styles=_CARD | params.pop("styles", {}), **params)


def as_card(view: Any) -> Any:
    """One view in the looks of a `card`, without the cost of a component around it."""
    component = pn.panel(view)
    component.styles = component.styles | _CARD
    return component


def columns(*cards: Any, basis: int = 420, gap: int = 12, **params: Any) -> pn.Row:
    """Cards side by side where each gets `basis` pixels, and under one another where not."""
    layout = f"""
        :host {{ display: grid; gap: {gap}px }}
        :host {{ grid-template-columns: repeat(auto-fit, minmax(min({basis}px, 100%), 1fr)) }}
        :host > * {{ min-width: 0; height: auto; align-self: stretch; }}
    """
    return pn.Row(*cards, stylesheets=[layout], **{"sizing_mode": "stretch_width", "margin": 0, **params})
