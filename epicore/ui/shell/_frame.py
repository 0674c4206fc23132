"""What holds the page together: its HTML, and the places of the header, the controls and the tabs."""

import base64
import functools
from typing import Any

import jinja2
from bokeh.embed.bundle import extension_dirs
from panel.custom import Child

from epicore._base import ASSETS
from epicore.ui.parts import FONT_FOLDER, Component, font_rules, palette, stylesheet


class Frame(Component):
    header = Child()
    controls = Child()
    main = Child()

    scripts = ("_frame.js",)
    sheets = ("frame",)


@functools.cache
def _template() -> jinja2.Template:
    extension_dirs["roboto"] = FONT_FOLDER  # Which any Bokeh server then serves.
    constants = {
        "logo": f"data:image/svg+xml;base64,{base64.b64encode((ASSETS / 'logo.svg').read_bytes()).decode()}",
        "style": font_rules(lambda path: f"static/extensions/roboto/{path.name}") + stylesheet("page"),
        "night": palette(dark=True).background,
    }
    return jinja2.Environment().from_string((ASSETS / "page.html").read_text(encoding="utf-8"), constants)


def dress(document: Any, *, dark: bool, first_visit: bool) -> None:
    """Give `document` the page's HTML. A visitor who brings no link gets their system's theme from the start."""
    document.template = _template()
    document.template_variables.update(dark=dark, first_visit=first_visit)
