"""Find code in what the page says."""

import html
import re

import panel as pn

from epicore.ui.parts import Form, Markup, Notices

# An argument, a call, a dotted name, a name of several words, or one of Python's constants.
_CODE = re.compile(
    r"[A-Za-z_]\w*=|\w+\([^ )]*['\")]|\b[A-Za-z]{3,}\.[A-Za-z_]{4,}|\b[a-z]+(_[a-z0-9]+)+\b|\b(True|False)\b|\bec\.\w"
)


def said_by(*views):
    """The text of every message in these views, and beside their controls."""
    for part in (part for view in views for part in pn.panel(view).select()):
        if isinstance(part, Notices):
            yield from part.texts.values()
        elif isinstance(part, Form):
            yield from [*part.state["disabled"].values(), *(part.state["problem"] or ())[1:]]
        elif isinstance(part, Markup):
            yield html.unescape(re.sub(r"<[^>]*>", " ", part.written(part.object)))


def code_in(texts):
    """Each of the `texts` that has code in it. What is quoted is a value: the user's, or one that a link can hold."""
    return sorted({text for text in texts if _CODE.search(re.sub(r"(?<!\w)'[^']*'(?!\w)", "''", text))})
