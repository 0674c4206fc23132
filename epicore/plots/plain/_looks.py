"""The colours, dashes and lettering that every plot shares."""

import colorsys
import re
from collections.abc import Iterable

from epicore.theory import THEORIES

# Okabe–Ito, for lines that are not states. It starts far from the states' own colours.
PALETTE = ("#0072B2", "#E69F00", "#009E73", "#D55E00", "#CC79A7", "#56B4E9", "#999933", "#882255")
GREY = "#7f8995"  # Shows on white and on the dark page alike.
# Lengths in pixels, written the one way that both Bokeh and SVG read.
_DASHES = ("9 6", "2 5", "12 5 2 5", "5 4", "18 6", "12 4 2 4 2 4", "2 10", "18 4 5 4", "5 10")
# For theories beside one curve. They show on white and on the dark page, and none is an infectious state's.
_THEORY_COLOURS = ("#7F5FE8", "#2A8FD0", "#00A087", "#999933", "#D9559F", GREY)
THRESHOLD_COLOUR = "#D55E00"
COLOUR_MAP = "viridis"

BREAK = "\u200b"


def literal(text: object) -> str:
    """Text in which Bokeh finds no TeX: each of its delimiters is split by a character of no width."""
    return re.sub(r"\$(?=\$)|\\(?=[\[(])", lambda found: found[0] + BREAK, str(text))


def distinct_colours(count: int) -> list[str]:
    """Past the palette, hues are spread evenly, in turn darker and lighter."""
    if count <= len(PALETTE):
        return list(PALETTE[:count])
    shades = (colorsys.hls_to_rgb(at / count, 0.33 + 0.22 * (at % 2), 0.7) for at in range(count))
    return ["#" + bytes(round(255 * part) for part in shade).hex() for shade in shades]


def theory_colour(theory: str) -> str:
    order = list(dict.fromkeys(["degree_based", *THEORIES]))
    return _THEORY_COLOURS[order.index(theory) % len(_THEORY_COLOURS)]


def theory_dashes(theories: Iterable[str]) -> list[str]:
    """Each theory has its own dash in every plot. Anything else, and a theory drawn twice, takes one that is free."""
    own = dict(zip(dict.fromkeys(["degree_based", "message_passing", *THEORIES]), _DASHES, strict=False))
    dashes = [own.pop(theory, "") for theory in theories]
    free = [dash for dash in _DASHES if dash not in dashes]
    return [dash or (free.pop() if free else _DASHES[-1]) for dash in dashes]
