"""An outbreak and a formula whose Sobol indices are known exactly.

The hub of a star is infectious for one step, and infects each leaf with the chance p × f: the transmission times the
factor of a mask. So the cases are 1 + Binomial(leaves, p f), whose mean is a product of independent uniform numbers.
"""

import networkx as nx
import numpy as np

import epicore as ec

LEAVES = 10
RANGES = {"transmission": (0.1, 0.9), "interventions.0.factor": (0.3, 1.0)}


def star(runs):
    masks = {"action": "scale_transmission", "factor": 0.5}
    network = ec.Network.from_networkx(nx.star_graph(LEAVES))
    return ec.Scenario(network=network, initial=[0], recovery=1, interventions=[masks], runs=runs)


def exact_indices():
    """First-order and total indices, and the share of chance in the variance of one run."""
    low, high = np.array(list(RANGES.values())).T
    means, variances = (low + high) / 2, (high - low) ** 2 / 12
    squares = means**2 + variances
    variance = squares.prod() - means.prod() ** 2
    chance = LEAVES * (means.prod() - squares.prod())
    alone, in_total = variances * means[::-1] ** 2, variances * squares[::-1]
    return alone / variance, in_total / variance, chance / (chance + LEAVES**2 * variance)


# The variances of Ishigami and Homma's function: from x alone, from y alone, and from x and z together.
_X, _Y, _XZ = (1 + 0.1 * np.pi**4 / 5) ** 2 / 2, 49 / 8, 0.01 * np.pi**8 * 8 / 225
ISHIGAMI = np.array([_X, _Y, 0, _X + _XZ, _Y, _XZ]) / (_X + _Y + _XZ)  # First-order indices, then total ones.


def noisy_ishigami(design, noise, seed):
    x, y, z = np.moveaxis(np.pi * (2 * design - 1), -1, 0)
    return np.sin(x) * (1 + 0.1 * z**4) + 7 * np.sin(y) ** 2 + np.random.default_rng(seed).normal(0, noise, x.shape)
