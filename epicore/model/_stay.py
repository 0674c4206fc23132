"""`Stay`: how long a node stays in one state, and which of its racing waits ends that."""

import functools
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from epicore._base import Floats
from ._duration import Duration

Length = Duration | float  # A number is the pace of an exponential wait: its rate, or its chance per step.

_CELLS = 4000
_RARE = 1e-13  # Longer stays than this share lasts are cut off.
_FEW = 24  # For so many different pressures it is quicker to sum over the cells than to interpolate.


class Cells(NamedTuple):
    times: Floats  # The mean length of the stays in each.
    chances: Floats  # (waits, cells): that this wait ends the stay there.


class Stay:
    """Waits that end together have the same chance to win."""

    def __init__(self, lengths: tuple[Length, ...], continuous: bool) -> None:
        self.lengths, self.continuous = lengths, continuous

    @cached_property
    def paces(self) -> Floats | None:
        """If every wait is exponential: the rate, or the chance per step, at which each ends the stay."""
        if any(isinstance(length, Duration) for length in self.lengths):
            return None
        paces = np.array(self.lengths, np.float64)
        return paces if self.continuous or len(paces) < 2 else _winning(np.ones((len(paces), 1)), paces[:, None])[:, 0]

    @cached_property
    def mean(self) -> float:
        if self.paces is not None:
            return 1 / float(self.paces.sum()) if self.lengths else np.inf
        return float(self.cells.chances.sum(axis=0) @ self.cells.times)

    @cached_property
    def cells(self) -> Cells:
        return self.cut_at(np.empty(0))

    @cached_property
    def moments(self) -> Cells:
        """The very lengths that fixed waits and tables give."""
        kept = np.isin(self.cells.times, self._values)
        return Cells(self.cells.times[kept], self.cells.chances[:, kept])

    @cached_property
    def _values(self) -> Floats:
        tables = [each for each in self.lengths if isinstance(each, Duration) and each.kind in ("fixed", "table")]
        return np.concatenate([[0], *(each.table[0] for each in tables)])

    def cut_at(self, times: Floats) -> Cells:
        """In narrow cells, none of which reaches across one of these `times`."""
        edges = np.unique(np.concatenate([self._edges, times[times < self._edges[-1]]]))
        lasting = np.array([self._survival(length, edges) for length in self.lengths])
        lasting[:, 0] = 1.0
        chances = _winning(lasting[:, :-1], np.maximum(-np.diff(lasting), 0))
        middles = np.where(self._is_moment(edges), edges[1:], (edges[:-1] + edges[1:] + (not self.continuous)) / 2)
        kept = chances.any(axis=0)
        return Cells(middles[kept], chances[:, kept] / chances.sum())

    def _is_moment(self, edges: Floats) -> Any:
        return np.diff(edges) <= (2e-12 * edges[1:] + 1e-200 if self.continuous else 1)

    def _survival(self, length: Length, times: Floats) -> Floats:
        if isinstance(length, Duration):
            return length.survival(times) if self.continuous else length.survival_in_steps(times)
        return np.exp(-length * np.maximum(times, 0)) if self.continuous else (1 - length) ** times

    @cached_property
    def _edges(self) -> Floats:
        ladder = 2.0 ** np.arange(-60, 80, 0.125) if self.continuous else np.ceil(2.0 ** np.arange(0, 80, 0.125))
        lasting = np.prod([self._survival(length, ladder) for length in self.lengths], axis=0)
        first, last = ladder[max(int(np.argmax(lasting < 1 - 1e-7)) - 1, 0)], ladder[np.argmax(lasting < _RARE)]
        typical = ladder[np.argmax(lasting < 0.999)] / 1.1, ladder[np.argmax(lasting < 0.001)]
        edges = np.concatenate([[0], np.geomspace(first, last, _CELLS), np.linspace(*typical, _CELLS // 2)])
        if not self.continuous:
            return np.unique(np.concatenate([np.arange(min(last, _CELLS) + 1), np.ceil(edges)]))
        return np.unique(np.concatenate([edges, self._values, self._values * (1 - 1e-12) - 1e-300]))

    def exposed_to(self, pressure: Any) -> tuple[Any, list[Any]]:
        """The chance that something strikes during the stay, and for each wait that it ends the stay before that.

        `pressure` is the rate of strikes, or their chance per step.
        """
        if not self.lengths:
            return np.float64(pressure > 0), []
        if self.paces is not None:
            pace = self.paces.sum()
            either = pace + pressure * (1 if self.continuous else 1 - pace)
            spared = (1 if self.continuous else 1 - pressure) / either
            return pressure / either, [each * spared for each in self.paces]
        with np.errstate(divide="ignore"):
            hazards = np.asarray(pressure if self.continuous else np.minimum(-np.log1p(-pressure), 1e3))
        if len(np.unique(hazards.ravel()[:1000])) <= _FEW and len(values := np.unique(hazards)) <= _FEW:
            struck, *spared = self._summed(values)[:, np.searchsorted(values, hazards)]
            return struck, spared
        within = np.clip(hazards, *self._smooth.range)
        struck, *spared = np.exp(self._smooth.logarithms(np.log(within)))
        return np.minimum(struck, 1) * np.minimum(hazards / within, 1), spared

    def _summed(self, hazards: Floats) -> Floats:
        times, chances = self.cells
        exposures = np.outer(times, hazards)
        return np.vstack([chances.sum(axis=0) @ -np.expm1(-exposures), chances @ np.exp(-exposures)])

    @cached_property
    def _smooth(self) -> "_Smooth":
        from scipy.interpolate import CubicSpline

        hazards = np.geomspace(1e-10, 1e8, 700) / (self.mean or 1.0)
        logarithms = np.log(self._summed(hazards) + 1e-30)
        return _Smooth((hazards[0], hazards[-1]), CubicSpline(np.log(hazards), logarithms, axis=1))


def _winning(lasting: Floats, ending: Floats) -> Floats:
    """(waits, cells): the chance that each is the first to end, if those that end in a cell do so in random order."""
    points, weights = np.polynomial.legendre.leggauss(len(lasting) // 2 + 1)
    chances = np.zeros_like(ending)
    for point, weight in zip((points + 1) / 2, weights / 2, strict=True):
        for wait in range(len(chances)):
            chances[wait] += weight * np.delete(lasting - point * ending, wait, axis=0).prod(axis=0)
    return chances * ending


class _Smooth(NamedTuple):
    range: tuple[float, float]
    logarithms: Any


stay_of = functools.lru_cache(256)(Stay)
