"""A factor by time as a staircase, since theories work out each edge's chance anew whenever it changes."""

import math

import numpy as np

from epicore.model import ByTime

_RISE = 0.01  # Of a stair, as a share of the highest factor. Each has its mean, so the error goes with the square.


def held_from(curve: ByTime, time: float, continuous: bool) -> tuple[float, float]:
    """The factor at this time, and until when that holds. In steps it is exact."""
    (times, factors), time = curve.knots, time if continuous else math.floor(time)
    lap = time - time % curve.every if curve.every else 0.0
    after = int(np.searchsorted(times, time - lap, "right"))
    if after == len(times):
        return float(factors[-1]), math.inf
    begin, end = lap + times[after - 1], lap + times[after]
    rise = abs(factors[after] - factors[after - 1]) if curve.between == "linear" else 0.0
    if not continuous:
        return float(curve.at(time)), time + 1 if rise else math.ceil(end)
    if not rise:
        return float(factors[after - 1]), end
    width = (end - begin) / math.ceil(rise / (_RISE * curve.highest))
    begin += (time - begin) // width * width
    return float(curve.at(begin + width / 2)), begin + width
