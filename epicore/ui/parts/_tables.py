"""Tables of text, and rows of buttons."""

import html
from collections.abc import Iterable, Sequence
from typing import Any

import panel as pn

from ._text import row

SCROLLING = """
.scroll { overflow: auto; max-height: var(--most, none); }
.scroll:focus-visible { outline: 2px solid var(--ec-accent, #0b62a8); }
thead th { position: sticky; top: 0; background: var(--ec-surface, Canvas); vertical-align: bottom; }
td { vertical-align: top; }
.muted { display: block; font-size: 0.88em; font-weight: 400; white-space: nowrap; }
th, td { padding-block: 4px; line-height: 1.3; }
@media (max-width: 600px) { table { font-size: 14px; } th, td { padding-inline: 4px; } .muted { font-size: 12px; } }
"""


def cell(text: object, remark: str = "", *, number: bool = False, tag: str = "td") -> str:
    below = f'<span class="muted">{html.escape(remark)}</span>' if remark else ""
    kind = ' class="number"' if number else ""
    return f"<{tag}{kind}>{html.escape(str(text))}{below}</{tag}>"


def table(name: str, headings: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """Of `cell`s; it scrolls, by keyboard too, where it does not fit."""
    body = "".join(f"<tr>{''.join(cells)}</tr>" for cells in rows)
    return (
        f'<div class="scroll" role="region" tabindex="0" aria-label="{name}">'
        f"<table><thead><tr>{''.join(headings)}</tr></thead><tbody>{body}</tbody></table></div>"
    )


def buttons(*objects: Any, **params: Any) -> pn.Row:
    return row(*objects, align="center", **params)
