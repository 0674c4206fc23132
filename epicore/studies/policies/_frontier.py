"""Which policies are worth having, once every cost has a price."""

import math
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
import param

from epicore._base import Floats, check, declare, shown, unknown

_PRICE = declare(param.Number, 0, "", "", bounds=(0, None))


def checked_prices(prices: Any, units: Collection[str]) -> dict[str, float]:
    example = dict.fromkeys(units, 1)
    if not isinstance(prices, Mapping):
        raise ValueError(f"prices gives each unit of cost its price, as in {example}; got {shown(prices)}")
    for unit in prices:
        if unit not in units:
            raise unknown("unit of cost", unit, units)
    for unit in units:
        if unit not in prices:
            raise ValueError(f"{unit} have no price; give each unit one, even if it is 0, as in {example}")
    return {unit: check(f"the price of {unit}", _PRICE, price) for unit, price in prices.items()}


def frontier(costs: Floats, gains: Floats) -> Floats:
    """For each, the lowest worth of a unit of gain at which it is the best buy; NaN if it never is.

    That is its extra cost for each extra unit, over the one before it on the upper convex hull.
    """
    ratios = np.full(len(costs), math.nan)
    here = np.lexsort((-gains, costs))[0]
    ratios[here] = 0.0
    while len(better := np.flatnonzero(gains > gains[here])):
        slopes = (costs[better] - costs[here]) / (gains[better] - gains[here])
        here = better[np.lexsort((gains[better], slopes))[0]]
        ratios[here] = slopes.min()
    return ratios
