"""Sobol indices of a function that is seen only through noise.

The design is that of Saltelli et al., Comput. Phys. Commun. 181, 259 (2010). Its *pages* are two samples of the
settings, A and B, and for each setting A with that one taken from B. A last page repeats A. Every point has noise of
its own, so the noise acts as one more setting, whose total index that page gives. Noise adds nothing to the variance
that a setting explains alone, and its own variance to each total and to the whole, from which it is taken out.
"""

from typing import NamedTuple

import numpy as np

from epicore._base import Floats, generator, student

SCRAMBLES = 8  # Points of one Sobol sequence are not independent, so intervals come from several sequences.


class Indices(NamedTuple):
    """`first` and `total` have a row for each setting: the index, and the ends of its 95% interval."""

    first: Floats
    total: Floats
    variance: float  # That the settings cause.
    noise: float  # The variance of the noise at a point.


def sobol_design(n_keys: int, samples: int, seed: int) -> Floats:
    """Numbers from 0 to 1, of shape (pages, samples, keys)."""
    from scipy.stats import qmc

    sequences = (qmc.Sobol(2 * n_keys, seed=generator(seed, "sampling", number)) for number in range(SCRAMBLES))
    drawn = np.vstack([sequence.random(samples // SCRAMBLES) for sequence in sequences])
    a, b = drawn[:, ::2], drawn[:, 1::2]  # Neighbouring dimensions are the most even together.
    return np.array([a, b, *(np.where(np.arange(n_keys) == key, b, a) for key in range(n_keys)), a])


def sobol_estimates(values: Floats) -> Indices | None:
    """From the values at the design's points, of shape (pages, samples). None if only noise may have moved them."""
    explained, variance, noise = _variances(values[:, None])
    explained_in_each, variance_in_each, _ = _variances(values.reshape(len(values), SCRAMBLES, -1))
    if np.ptp(values[:2]) <= 1e-12 * abs(values).max() or variance[0] <= _margin(variance_in_each):
        return None
    shares = explained / variance
    margins = _margin(explained_in_each - shares * variance_in_each)[..., None] / variance  # As for any ratio of means.
    first, total = np.clip(shares + margins * [0, -1, 1], 0, 1)
    return Indices(first, total, float(variance[0]), float(noise[0]))


def _variances(values: Floats) -> tuple[Floats, Floats, Floats]:
    """What each setting explains (alone, and in total), what all do, and what noise does, for several designs.

    `values` has the shape (pages, designs, samples), and the first result (2, keys, designs).
    """
    from scipy.stats import sobol_indices

    # Copies, because SciPy 1.13 subtracts the mean from them in place.
    pages = {"f_A": values[0].copy(), "f_B": values[1].copy(), "f_AB": values[1:].copy()}
    found = sobol_indices(func=pages, n=values.shape[-1])
    scale = values[:2].var(axis=(0, -1))
    first, total = (np.atleast_2d(shares).T * scale for shares in (found.first_order, found.total_order))
    # B is A with every setting changed. As the measure of the whole, it shares its errors with the largest parts.
    together, noise = total[0], total[-1]
    return np.array([first[1:-1], total[1:-1] - noise]), together - noise, noise


def _margin(by_scramble: Floats) -> Floats:
    return student(SCRAMBLES - 1) * by_scramble.std(axis=-1, ddof=1) / np.sqrt(SCRAMBLES)
