"""How long a case stays in a state, and where it goes then, as a table that a kernel can draw from and weigh by."""

import functools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from epicore._base import Floats
from epicore.model import Duration

CELLS = 640
_ATOMS = ("fixed", "table")
_NARROW = 1e-9  # The relative width of a cell that stands for one exact length.
LEAST_LOG = -700.0


class StayTable(NamedTuple):
    """Cell k has the lengths above `ends[k]`, up to and with `ends[k + 1]`."""

    ends: Floats
    masses: Floats  # (wait, cell): the chance that this wait is the shortest, and in this cell.
    has_atoms: bool  # Whether, in continuous time, some length has a chance of its own.


def _borders(wait: Duration, continuous: bool, count: int) -> Floats:
    """Cells grow by a few percent, and are finer still around the mean of a narrow duration."""
    if wait.kind in _ATOMS and continuous:
        return np.concatenate([wait.table[0] * (1 - _NARROW) - 1e-300, wait.table[0]])
    if wait.kind in _ATOMS:
        lengths = np.floor(np.maximum(1, wait.stretch * wait.table[0]))
        return np.concatenate([lengths - 1, lengths, lengths + 1])
    spread = wait.sd / wait.mean if wait.sd else (wait.shape or 1) ** (-0.5 if wait.kind == "gamma" else -1)
    wide = np.geomspace(1e-5 if continuous else 1 / wait.expected, 60 * max(1, spread) ** 2, count // 2)
    borders = wait.expected * np.concatenate([wide, np.linspace(max(0, 1 - 8 * spread), 1 + 8 * spread, count // 2)])
    return borders if continuous else np.ceil(borders)


@functools.lru_cache(256)
def stay_of(waits: Sequence[Duration], continuous: bool) -> StayTable:
    """The shortest of these waits. Of several that end in one step, each is as likely to win."""
    borders = (_borders(wait, continuous, CELLS // len(waits)) for wait in waits)
    ends = np.unique(np.concatenate([[0.0], *borders]))
    lasts = np.array([wait.survival(ends) if continuous else wait.survival_in_steps(ends) for wait in waits])
    falls = np.maximum(-np.diff(lasts), 0)
    masses, (points, weights) = falls.copy(), _quadrature(len(waits) // 2 + 1)
    for place in range(len(waits) if len(waits) > 1 else 0):
        others = np.delete(lasts[:, 1:, None] + falls[:, :, None] * points, place, axis=0)
        masses[place] *= others.prod(axis=0) @ weights
    return StayTable(ends, masses / masses.sum(), continuous and any(wait.kind in _ATOMS for wait in waits))


@functools.cache
def _quadrature(count: int) -> tuple[Floats, Floats]:
    points, weights = np.polynomial.legendre.leggauss(count)
    return (points + 1) / 2, weights / 2


def most_cells(waits: Sequence[Duration]) -> int:
    return CELLS + sum(3 * len(wait.values or (0,)) for wait in waits if wait.kind in _ATOMS)


def log_densities(masses: Floats, stay: StayTable) -> Floats:
    """In each cell; for an atom, the logarithm of its chance."""
    widths = np.diff(stay.ends)
    widths = np.where(widths <= 2 * _NARROW * stay.ends[1:] + 1e-290, 1.0, widths) if stay.has_atoms else widths
    return np.log(np.maximum(masses / widths, math.exp(LEAST_LOG)))
