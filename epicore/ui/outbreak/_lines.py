"""Lines as the live plot needs them, and those that only it draws."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from epicore._base import Floats
from epicore.model import State
from epicore.plots import Band, Drawing, Line
from epicore.simulation import Runs
from epicore.ui.animation import groups_payload

_MOST_POINTS = 600
_LEAST_ON_LOG_AXIS = 0.1
_LEVEL = 0.05  # A line is level once it stays within this share of its height from where it ends.


def _thinned(x: Any, y: Any) -> tuple[Floats, Floats]:
    """No more points than a screen can show, among them the highest."""
    x, y = np.asarray(x, np.float32), np.asarray(y, np.float32)
    if len(x) <= _MOST_POINTS:
        return x, y
    kept = np.union1d(np.linspace(0, len(x) - 1, _MOST_POINTS).astype(int), [np.argmax(np.nan_to_num(y))])
    return x[kept], y[kept]


def thinned(lines: Iterable[Line]) -> list[Line]:
    return [Line._make((*_thinned(line.x, line.y), *line[2:])) for line in lines]


def outline(band: Band) -> Line:
    (out, high), (back, low) = _thinned(band.x, band.high), _thinned(band.x, band.low)
    return Line(np.concatenate([out, back[::-1]]), np.concatenate([high, low[::-1]]), band.colour, "")


def total(lines: list[Line], state: State) -> list[Line]:
    """The sum of lines over the same steps, as that of `state`."""
    if not lines:
        return []
    name = f"{state.name}, {lines[0].name.rpartition(', ')[2]}"
    return [lines[0]._replace(y=np.sum([line.y for line in lines], axis=0), colour=state.colour, name=name)]


def held_until(line: Line, step: float) -> Line:
    """A line of runs that have come to rest, carried on level."""
    return line._replace(x=np.append(line.x, step), y=np.append(line.y, line.y[-1])) if step > line.x[-1] else line


def until_level(lines: Iterable[Line]) -> list[float]:
    """From the start until well after the means and theories have levelled out; empty if that is most of the plot."""
    smooth = [line for line in lines if not line.name.endswith("animated run") and np.isfinite(line.y).all()]
    moving = [line.x[np.abs(line.y - line.y[-1]) > _LEVEL * line.y.max()].max(initial=0) for line in smooth]
    end = 2 * float(max(moving, default=0))
    return [float(smooth[0].x[0]), end] if end and end < smooth[0].x[-1] / 2 else []


def group_lines(runs: Runs, attribute: str) -> list[Line]:
    """The infectious share of each group, in percent. This replays the runs."""
    values = runs.network.attributes[attribute]
    painted = groups_payload(values)  # So that a group has the colour here that it has in the animation.
    code_of = dict(zip(values.tolist(), painted["code"].tolist(), strict=True))
    lines = {}
    for group, counts in runs.by_group(attribute).items():
        code = code_of.get(group, len(painted["names"]) - 1)
        share = 100 * runs.model.compartments.infectious_in(counts) / sum(count[0] for count in counts.values())
        lines[code] = Line(*_thinned(runs.times, share), painted["colours"][code], painted["names"][code], 3)
    return [lines[code] for code in sorted(lines)]


def framed(drawing: Drawing, steps: tuple[float, float], log: bool) -> Drawing:
    """With axes that fit what lies between these steps. A logarithmic axis has no place for zero."""
    highs = [(line.x, line.y) for line in drawing.lines] + [(band.x, band.high) for band in drawing.bands]
    highs += [(drawing.peak.x, 1.03 * drawing.peak.y)] if drawing.peak else []
    seen = np.concatenate([[0], *(y[(x >= steps[0]) & (x <= steps[1])] for x, y in highs)])
    top = float(np.nanmax(seen)) or 1.0
    if not log:
        return drawing._replace(x_range=steps, y_range=(0, 1.03 * top))
    floor = min(_LEAST_ON_LOG_AXIS, top / 100)
    lines = [line._replace(y=np.where(line.y > floor / 10, line.y, np.nan)) for line in drawing.lines]
    bands = [band._replace(low=band.low.clip(floor), high=band.high.clip(floor)) for band in drawing.bands]
    return drawing._replace(lines=lines, bands=bands, x_range=steps, y_range=(floor, 1.3 * top), log=True)
