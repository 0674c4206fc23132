"""Text that stays text, and the panels that hold it."""

import html
from typing import Any

import panel as pn
import param

from ._panel import HtmlPane, stylesheet

_CARD = {
    "background": "var(--ec-surface, transparent)",
    "border": "1px solid var(--ec-border, #8884)",
    "border-radius": "12px",
    "padding": "var(--ec-padding, 16px)",
}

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


def sentence(message: str) -> str:
    """One of the library's messages as the page words it: with a capital, unless it starts with a key."""
    first = message.split(" ", 1)[0]
    message = message if "_" in first else message[:1].upper() + message[1:]
    return message if not message or message[-1] in ".?!" else f"{message}."


def stack(*objects: Any, gap: int = 16, **params: Any) -> pn.Column:
    """Things under one another, at full width."""
    styles = {"gap": f"{gap}px", "min-width": "0", **params.pop("styles", {})}
    sheets = [".scroll-button { display: none }", *params.pop("stylesheets", ())]  # It would take a gap of its own.
    return pn.Column(
        *objects, styles=styles, stylesheets=sheets, **{"sizing_mode": "stretch_width", "margin": 0, **params}
    )


def card(*objects: Any, title: str = "", **params: Any) -> pn.Column:
    """The page's rounded panel."""
    heading = [Text(title, kind="heading")] if title else []
    return stack(*heading, *objects, gap=10, styles=_CARD | params.pop("styles", {}), **params)


def as_card(view: Any) -> Any:
    """One view in the looks of a `card`, without the cost of a component around it."""
    component = pn.panel(view)
    component.styles = component.styles | _CARD
    return component


def columns(*cards: Any, basis: int = 420, **params: Any) -> pn.Row:
    """Cards side by side where each gets `basis` pixels, and under one another where not."""
    layout = f"""
        :host {{ display: grid; gap: 12px; grid-template-columns: repeat(auto-fit, minmax(min({basis}px,100%), 1fr)) }}
        :host > * {{ min-width: 0; height: auto; align-self: stretch; }}
    """
    return pn.Row(*cards, stylesheets=[layout], **{"sizing_mode": "stretch_width", "margin": 0, **params})
