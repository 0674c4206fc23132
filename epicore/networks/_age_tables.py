"""Pyramids and contact matrices as the plain data that a scenario holds.

Each is a table by band, or a list if its bands have no labels. A matrix's rows are text, which keeps files and links
short. Text is never taken for a file's name here, or a link could read a server's disk.
"""

import os
from collections.abc import Mapping
from typing import Any

import numpy as np

from epicore._base import Advice, Floats, FrozenDict, InCode, later_package, shown
from ._bands import MOST_BANDS, Bands, are_positions, bands_of

_MOST_SETTINGS = 12
HOMES = ("home", "household")


def _written(number: float) -> str:
    return f"{number:.6g}"


def unpacked(table: Any) -> tuple[Bands | None, Floats]:
    """A pyramid or a matrix in any plain form: its bands if it names them, and its numbers from the youngest up."""
    rows = list(table.values() if isinstance(table, Mapping) else table)
    try:
        numbers = np.array([row.split(",") if isinstance(row, str) else row for row in rows], np.float64)
    except (TypeError, ValueError, OverflowError):
        raise ValueError(f"it holds something that is no number, or rows of unequal length: {shown(table)}") from None
    if not 0 < len(numbers) <= MOST_BANDS:
        raise ValueError(f"it has {len(numbers):,} bands, and may have from 1 to {MOST_BANDS}")
    if len(wrong := numbers[~((numbers >= 0) & (numbers < 1e15))]):
        raise ValueError(f"its numbers are from 0 up, but one is {wrong[0]:g}")
    if not isinstance(table, Mapping) or are_positions(list(table)):
        return None, numbers
    bands, order = bands_of(list(table))
    return bands, numbers[np.ix_(order, order)] if numbers.shape == (len(order),) * 2 else numbers[order]


def _checked(key: str, given: Any, reader: str, example: str) -> tuple[Bands | None, Floats]:
    if isinstance(given, os.PathLike) or hasattr(given, "iloc"):
        given = later_package("io").plain_age_table(given, reader)
    if not isinstance(given, Mapping | list | tuple) and not (isinstance(given, np.ndarray) and given.ndim):
        cure = InCode(f"; a scenario holds the numbers, so give a file as ec.io.{reader}(name)")
        raise ValueError(Advice(f"{key} is {example}; got {shown(given)}", cure if isinstance(given, str) else ""))
    try:
        return unpacked(given)
    except ValueError as problem:
        raise ValueError(f"{key}: {problem}") from None


def _packed(bands: Bands | None, rows: list[Any]) -> Any:
    return tuple(rows) if bands is None else FrozenDict(zip(bands.labels, rows, strict=True))


def checked_ages(key: str, given: Any) -> Any:
    example = "the people in each band, such as {'0-17': 20, '18-64': 60, '65+': 20}"
    bands, people = _checked(key, given, "read_ages", example)
    if people.shape not in ((len(people),), (len(people), 1)) or not people.any():
        raise ValueError(f"{key} is {example}; got {shown(given)}")
    return _packed(bands, [int(count) if count.is_integer() else count for count in people.ravel().tolist()])


def checked_matrices(key: str, given: Any) -> FrozenDict:
    if not isinstance(given, Mapping) or not given or not all(isinstance(name, str) and name.strip() for name in given):
        raise ValueError(f"{key} gives a matrix for each setting, as {{'home': …, 'school': …}}; got {shown(given)}")
    if len(given) > _MOST_SETTINGS:
        raise ValueError(f"{key} has {len(given)} settings, and may have {_MOST_SETTINGS}; add some of them together")
    if sum(name.casefold() in HOMES for name in given) > 1:
        raise ValueError(f"{key} has two settings for the home, and everyone has one household; add them together")
    matrices = {}
    for name, matrix in given.items():
        what = f"the matrix of {shown(name)}"
        bands, means = _checked(what, matrix, "read_contact_matrix", "a square table such as [[6, 2], [1, 4]]")
        if means.shape != (len(means),) * 2:
            size = " by ".join(map(str, means.shape))
            raise ValueError(f"{what} has a row and a column for each band of ages; got {size} numbers")
        if (most := means.sum(axis=1).max()) > 1000:
            raise ValueError(f"{what} gives a person {most:,.0f} contacts; give the mean per person, not the total")
        matrices[name] = _packed(bands, [",".join(map(_written, row)) for row in means.tolist()])
    return FrozenDict(matrices)
