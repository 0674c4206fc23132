"""matplotlib without pyplot, which opens windows and cannot be used from a server's threads."""

import contextlib
import re
import threading
from collections.abc import Iterator
from typing import Any

import matplotlib
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from epicore.plots.plain import BREAK

_ONE_AT_A_TIME = threading.RLock()  # matplotlib's settings belong to the whole process.
_SETTINGS: Any = {
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "date.converter": "concise",
    "grid.color": "#e4e7eb",
    "text.parse_math": False,  # A label with dollar signs is no formula.
    "svg.fonttype": "none",  # Lettering stays text, which can be edited and searched.
    "svg.hashsalt": "epicore",  # The same plot gives the same bytes.
    "pdf.fonttype": 42,  # Journals refuse matplotlib's usual Type 3 fonts.
}
_NOT_IN_XML = re.compile(f"[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff{BREAK}]")


def plain(text: object) -> str:
    return _NOT_IN_XML.sub("", str(text))


@contextlib.contextmanager
def house_style(points: float = 10) -> Iterator[None]:
    """Our settings in place of the user's, with lettering of so many `points`."""
    sizes: Any = {"font.size": points, "legend.fontsize": 0.9 * points, "axes.titlesize": 1.1 * points}
    with _ONE_AT_A_TIME, matplotlib.rc_context():
        matplotlib.rcdefaults()
        matplotlib.rcParams.update(_SETTINGS | sizes)
        yield


def blank_figure(**options: Any) -> Any:
    return FigureCanvasAgg(Figure(**options)).figure
