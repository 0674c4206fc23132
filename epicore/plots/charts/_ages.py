"""A network's age pyramid and its contact matrix."""

import math
from typing import Any

import numpy as np

from epicore._base import pd
from epicore.plots.plain import COLOUR_MAP, literal
from ._style import framed, hv, styled

_MOST_CHARACTERS = 36  # Of the labels along a panel's width, on a phone.
_MOST_DOWN = 12


def _ticks(labels: pd.Index, most: int) -> list[tuple[int, str]]:
    return [(at, literal(label)) for at, label in enumerate(labels)][:: math.ceil(len(labels) / max(most, 1))]


def pyramid(people: pd.Series, colour: str) -> Any:
    """The youngest are at the foot."""
    rows = np.arange(len(people))
    bars = hv.Rectangles((0 * rows, rows - 0.45, people, rows + 0.45, people.index), ["x", "y", "People", "top"], "Age")
    return framed(
        styled(bars, color=colour, line_alpha=0, tools=["hover"], hover_tooltips=["Age", "People"]),
        xlabel="People",
        ylabel="Age",
        height=320,
        xlim=(0, 1.05 * people.max()),
        ylim=(-0.6, len(rows) - 0.4),
        yticks=_ticks(people.index, _MOST_DOWN),
    )


def contact_matrix(means: pd.DataFrame) -> Any:
    edges, name = np.arange(len(means) + 1) - 0.5, "Mean contacts"
    mesh = hv.QuadMesh((edges, edges, means.to_numpy().T), ["x", "y"], hv.Dimension("value", label=name))
    looks: dict[str, Any] = {
        "cmap": COLOUR_MAP,
        "colorbar": True,
        "clabel": name,
        "colorbar_opts": {"title_text_font_style": "normal"},
    }
    return framed(
        styled(
            mesh,
            **looks,
            clim=(0, np.nanmax(means.to_numpy()) or 1),
            tools=["hover"],
            hover_tooltips=[(name, "@value")],
        ),
        xlabel="Age of a person",
        ylabel="Age of their contacts",
        height=320,
        show_grid=False,
        xticks=_ticks(means.index, _MOST_CHARACTERS // (4 + max(map(len, means.index)))),
        yticks=_ticks(means.index, _MOST_DOWN),
    )
