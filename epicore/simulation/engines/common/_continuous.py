"""Exact draws from continuous distributions, inside kernels."""

import math
from typing import Any

import numpy as np

from epicore._base import Floats, inlined, int64, part
from ._streams import lend, random_bits, take_back, uniform

_LAYERS = 256
_TAIL = 7.69711747013104972  # Where the lowest of 256 layers of equal area under e^−x ends.
_BELL_TAIL = 3.6541528853610088  # And under e^(−x²/2).


def _layers(power: int, tail: float, tail_area: float) -> tuple[Floats, Floats]:
    """Widths and heights under e^(−x^power / power), from the lowest up. That one is widened to hold the tail too."""
    widths, heights = [tail], [math.exp(-(tail**power) / power)]
    area = tail * heights[0] + tail_area
    while len(widths) < _LAYERS - 1:
        heights.append(heights[-1] + area / widths[-1])
        widths.append((-power * math.log(heights[-1])) ** (1 / power))
    return np.array([area / heights[0], *widths, 0.0]), np.array([0.0, *heights, 1.0])


_WIDTHS, _HEIGHTS = _layers(1, _TAIL, math.exp(-_TAIL))
_BELL_WIDTHS, _BELL_HEIGHTS = _layers(2, _BELL_TAIL, math.sqrt(math.pi / 2) * math.erfc(_BELL_TAIL / math.sqrt(2)))


@inlined
def _point(stream: Any) -> tuple[Any, float]:
    bits = random_bits(stream)
    layer = bits & np.uint64(_LAYERS - 1)
    return layer, float(int64(bits >> np.uint64(11))) * 2.0**-53 * _WIDTHS[layer]


@part
def _near_the_curve(stream: Any, layer: Any, x: float) -> float:
    passed = 0.0
    while x >= _WIDTHS[layer + np.uint64(1)]:
        low, high = _HEIGHTS[layer], _HEIGHTS[layer + np.uint64(1)]
        if layer == 0:
            passed += _TAIL
        elif low + uniform(stream) * (high - low) < math.exp(-x):
            break
        layer, x = _point(stream)
    return passed + x


@inlined
def exponential(stream: Any) -> float:
    """Of mean 1, by the ziggurat of Marsaglia and Tsang (2000), which rarely needs a logarithm."""
    layer, x = _point(stream)
    if x >= _WIDTHS[layer + np.uint64(1)]:
        lent = lend(stream)
        x = _near_the_curve(lent, layer, x)
        take_back(lent, stream)
    return x


@part
def _near_the_bell(stream: Any, layer: Any, x: float) -> float:
    """`x`, or another draw in its place, if the point is under the curve; else −1."""
    if layer == 0:
        while True:
            beyond = exponential(stream) / _BELL_TAIL
            if 2 * exponential(stream) > beyond * beyond:
                return _BELL_TAIL + beyond
    low, high = _BELL_HEIGHTS[layer], _BELL_HEIGHTS[layer + np.uint64(1)]
    return x if low + uniform(stream) * (high - low) < math.exp(-x * x / 2) else -1.0


@inlined
def normal(stream: Any) -> float:
    """By a ziggurat too."""
    while True:
        bits = random_bits(stream)
        layer = bits & np.uint64(_LAYERS - 1)
        x = float(int64(bits >> np.uint64(11))) * 2.0**-53 * _BELL_WIDTHS[layer]
        if x >= _BELL_WIDTHS[layer + np.uint64(1)]:
            lent = lend(stream)
            x = _near_the_bell(lent, layer, x)
            take_back(lent, stream)
            if x < 0:
                continue
        return x * float(int64(bits >> np.uint64(8) & np.uint64(2)) - 1)


def gamma_spread(shape: float) -> float:
    return 1 / math.sqrt(9 * (shape + (shape < 1)) - 3)


@inlined
def gamma(stream: Any, shape: float, spread: float) -> float:
    """Of scale 1 (Marsaglia and Tsang 2000). `spread` is `gamma_spread(shape)`, which takes as long as a draw.

    They accept with the chance exp(−3d ∫ t³ / (1 + t) dt), from 0 to y. Bounding 1 + t gives a test that nearly always
    spares the logarithms.
    """
    d = shape + (shape < 1) - 1 / 3
    while True:
        y, u = spread * normal(stream), uniform(stream)
        v, is_sure = (1 + y) ** 3, u * min(1.0, 1 + y) > 0.75 * d * y**4
        if is_sure or (v > 0 and math.log(1 - u) < d * (4.5 * y * y + 1 - v + math.log(v))):
            return d * v * (math.exp(-exponential(stream) / shape) if shape < 1 else 1.0)
