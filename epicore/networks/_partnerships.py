"""Partnerships that form and end, as a Markov process in its steady state.

Each ends at the rate 1/L. Two people form one at a rate in proportion to the product of their eagerness, which is 1 for
a single person and θ for anyone else. The process is reversible, and in a large population the share with k ≥ 1
partners is in proportion to yᵏ/k!, where 1 − e^−y is the concurrency.
"""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from epicore._base import interruptibly
from epicore.network import Network, TemporalNetwork, TimedContacts, ties_of, with_times


def _law(values: Mapping[str, Any]) -> tuple[float, float]:
    """y, and the mean number of partners at a moment."""
    others = -math.log1p(-values["concurrency"])
    return others, values["partnered_share"] * (others / values["concurrency"] if others else 1)


def partnership_size(values: Mapping[str, Any]) -> tuple[int, int]:
    """Its partnerships, which are at least as many as its edges."""
    turnover = 1 + values["record_length"] / values["partnership_length"]
    return values["nodes"], round(values["nodes"] * _law(values)[1] / 2 * turnover)


def partnerships(values: Mapping[str, Any], rng: np.random.Generator) -> TemporalNetwork:
    from ._sequential import pair_and_part

    n_nodes, partnered, length = values["nodes"], values["partnered_share"], values["partnership_length"]
    (others, mean), span = _law(values), values["record_length"]
    odds = mean * math.exp(-others) / (1 - partnered)  # Of one partner against none.
    eagerness = others / odds
    pairing = odds / (2 * length * n_nodes * (1 - partnered + eagerness * partnered))

    chances = np.append(1 - partnered, (1 - partnered) * odds * np.cumprod([1, *(others / np.arange(2, 40))]))
    ends = rng.permutation(np.arange(n_nodes).repeat(rng.choice(len(chances), n_nodes, p=chances / chances.sum())))
    first = ends[: len(ends) // 2 * 2].reshape(-1, 2)
    arguments = first[first[:, 0] != first[:, 1]], n_nodes, pairing, eagerness, length, span, rng
    source, target, start, end = interruptibly(
        100 * partnership_size(values)[1], lambda stop: pair_and_part(*arguments, stop)
    )
    if not len(source):
        raise ValueError("no partnership ever formed; raise nodes, partnered_share or record_length")
    pairs = Network.from_pairs(source, target, n_nodes)
    return with_times(pairs, TimedContacts(ties_of(pairs, source, target), start, end), frame=(0, span))[0]
