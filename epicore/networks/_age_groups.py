"""The groups by age of any network, for its pyramid and its contact matrix."""

import math
import numbers

import numpy as np

from epicore._base import Ints, pd
from epicore.network import Network, groups_of
from ._bands import MOST_BANDS, Bands, band_start

_ATTRIBUTES = ("age_band", "age_group", "age")
_STAGES = ("infant", "child", "teen", "youth", "young", "adult", "senior", "elder", "old")
_FEW_YEARS = 20  # A school's pupils are shown year by year.
_OLDEST = 150


def _by_years(years: np.ndarray) -> tuple[Ints, list[str]] | None:
    known = (years >= 0) & (years <= _OLDEST)  # Not a survey's −1 or 999.
    if not known.any():
        return None
    first, last = int(years[known].min()), int(years[known].max())
    width = 1 if last - first < _FEW_YEARS else 5
    starts = tuple(range(first // width * width, last + 1, width))
    labels = list(map(str, starts)) if width == 1 else Bands(starts, starts[-1] + width).labels
    return np.where(known, np.searchsorted(starts, years, "right") - 1, -1), labels


def _youngest_first(labels: list[str]) -> list[int]:
    """Bands go by their ages, and words such as "child" by their meaning; others follow in the alphabet's order."""

    def rank(place: int) -> tuple[float, int, str]:
        word, start = labels[place].casefold(), band_start(labels[place])
        stage = next((at for at, stage in enumerate(_STAGES) if word.startswith(stage)), len(_STAGES))
        return math.inf if start is None else start, stage, word

    return sorted(range(len(labels)), key=rank)


def age_groups(network: Network) -> tuple[Ints, list[str]] | None:
    """Each node's group, or −1 where it has no age, and the groups' names. None if the network has no ages."""
    names = {name.casefold().replace(" ", "_"): name for name in network.node_columns}
    if (attribute := next((names[name] for name in _ATTRIBUTES if name in names), None)) is None:
        return None
    codes, values = pd.factorize(network.node_columns[attribute])
    if attribute.casefold() == "age" and all(isinstance(value, numbers.Real) for value in values):
        return _by_years(np.append(np.array(values, np.float64), np.nan)[codes])
    codes, labels = groups_of(network, attribute)
    if not 0 < len(labels) <= MOST_BANDS:
        return None
    order = _youngest_first(labels)
    return np.append(np.argsort(order), -1)[codes], [labels[place] for place in order]
