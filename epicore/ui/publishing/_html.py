"""From a recording to one file of HTML. It holds the live page's own scripts and styles, and asks for nothing else."""

import base64
import functools
import html
import json
import re
from pathlib import Path

from epicore._base import ASSETS
from epicore.ui.animation import Canvas
from epicore.ui.lessons import LessonText
from epicore.ui.outbreak import CurvesFrame, TheoryChooser, Tiles
from epicore.ui.parts import SCROLLING, Form, Panes, font_rules, stylesheet
from ._recordings import Recording

_COMPONENTS = (Canvas, CurvesFrame, Form, LessonText, Panes, TheoryChooser, Tiles)
_SCRIPTS = ("parts.js", "mount.js", "legend.js", "outbreak.js", "published.js")
# The browser itself then holds the page to its promise of asking no server for anything.
_POLICY = "default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; img-src data:; font-src data:"


def _beside(name: str) -> str:
    return Path(__file__).with_name(name).read_text(encoding="utf-8")


def _unbundled(module: str) -> str:
    return re.sub(r"^export |^import .*\n", "", module, flags=re.MULTILINE)


@functools.cache
def _fonts() -> str:
    def inline(path: Path) -> str:
        return f"data:font/woff2;base64,{base64.b64encode(path.read_bytes()).decode()}"

    return font_rules(inline, ("latin", "greek"))


def _zipped_element(name: str, content: bytes) -> str:
    return f'<script id="{name}" type="text/plain">{base64.b64encode(content).decode()}</script>\n'


@functools.cache
def _program() -> str:
    """Each component in a scope of its own, and what plays them."""
    components = []
    for kind in _COMPONENTS:
        script, style = kind.sources()
        render = f"(() => {{\n{_unbundled(script)}\nreturn render;\n}})()"
        components.append(f"{kind.__name__}: {{ style: {json.dumps(style)}, render: {render} }}")
    sheets = {"text": stylesheet("text") + SCROLLING, "stage": stylesheet("stage") + _beside("stage.css")}
    constants = {"SHEETS": sheets, "FIXED": _beside("fixed.css")}
    own = [
        f"const COMPONENTS = {{{', '.join(components)}}};",
        *(f"const {name} = {json.dumps(value)};" for name, value in constants.items()),
        *(_unbundled(_beside(name)) for name in _SCRIPTS),
    ]
    return '<script>\n"use strict";\n{\n' + "\n".join(own) + "\n}\n</script>\n"


def framed(title: str, summary: str, body: str, *, course: str = "", after: str = "") -> bytes:
    """The header and looks that a page shares with the list of a course. `course` is the address of that list."""
    logo = "data:image/svg+xml;base64," + base64.b64encode((ASSETS / "logo.svg").read_bytes()).decode()
    back = f'<a class="course" href="{html.escape(course)}">All lessons</a>' if course else ""
    return f"""<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="{_POLICY}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{html.escape(title)}</title>
<link rel="icon" href="{logo}">
<style>{_fonts()}{stylesheet("page")}{_beside("published.css")}</style>
</head>
<body>
<header>
<img src="{logo}" alt="epicore">
<h1>{html.escape(title)}</h1><p>{html.escape(summary)}</p>
{back}<button class="theme" aria-label="Dark mode" title="Light or dark">◐</button>
</header>
<script>{_beside("theme.js")}</script>
{body}
{after}</body>
</html>
""".encode(errors="replace")


def page_of(recording: Recording, course: str = "") -> bytes:
    body = (
        '<main aria-busy="true"><p class="unplayed">This page plays an outbreak, for which it needs JavaScript. '
        "If you see it in a preview, save the file and open it in a browser.</p></main>\n"
        f"<footer>{html.escape(recording.note)}</footer>"
    )
    data = _zipped_element("recording", recording.data)
    return framed(recording.title, recording.summary, body, course=course, after=data + _program())
