"""`read_ages` and `read_contact_matrix`."""

from __future__ import annotations

import contextlib
import os
import re
from collections.abc import Callable, Mapping
from pathlib import PureWindowsPath
from typing import Any

from epicore._base import AnyPath, Floats, pd
from epicore.io.opening import file_contents, read_any_table
from epicore.io.reading import ReadError, Reading, ReadLimits, TableOptions, refusing
from epicore.io.tables import frame_table
from epicore.networks import Bands, are_positions
from . import _layout

# The files of Mistry et al. (2021) hold shares, of so many contacts in each setting. Only their names tell.
MISTRY_CONTACTS = {"household": 4.11, "school": 11.41, "work": 8.07, "community": 2.79}
_MISTRY_MATRIX = re.compile(rf"_F_({'|'.join(MISTRY_CONTACTS)})_setting_\d")
_MISTRY_FILE = re.compile(r"_(?:age_distribution|setting|M_overall_contact_matrix)_(?:18|85)(?!\d)")
_MISTRY_BANDS = Bands((*range(0, 85, 5), 84))
_SMALL = ReadLimits(file_bytes=5 * 10**6, unpacked_bytes=20 * 10**6, lines=1000)
_SETTINGS = {
    "home": "home|household",
    "school": "school",
    "work": "work",
    "community": "community|other",
    "transport": "transport",
    "leisure": "leisure",
}


def read_ages(path: AnyPath, **options: Any) -> pd.Series:
    """The people in each band of ages, from a file. The index holds the bands, or counts from 0 if the file names none.

    Args:
        path: A table with a column of bands, and one of people or one for each sex.
        options: `encoding`, `part`, `separator` and `decimal`, as in `read_network`.
    """
    name, data = file_contents(path, ReadLimits())
    return ages_from_bytes(data, name, **options)


def read_contact_matrix(path: AnyPath, **options: Any) -> pd.DataFrame:
    """The mean contacts of a person in each row's band with each column's, from a file.

    A file of Mistry et al. (2021) under its own name is multiplied by its setting's number of contacts.

    Args:
        path: A square table, with or without the bands along its top and side.
        options: As in `read_ages`.
    """
    name, data = file_contents(path, ReadLimits())
    return matrix_from_bytes(data, name, **options)


def ages_from_bytes(data: bytes, name: str, limits: ReadLimits | None = None, **options: Any) -> pd.Series:
    return _table(_layout.pyramid, *_opened(data, name, limits or ReadLimits(), options), name)


def matrix_from_bytes(data: bytes, name: str, limits: ReadLimits | None = None, **options: Any) -> pd.DataFrame:
    return _table(_layout.matrix, *_opened(data, name, limits or ReadLimits(), options), name)


def age_table_if_any(data: bytes, name: str, expected: bool, options: Mapping[str, Any]) -> Any:
    """A pyramid or a contact matrix; None if the file may as well hold a network or a table of nodes.

    Bands such as 0-4 settle it. Bare numbers count if such a table is `expected`, or the file is named after a setting.
    """
    try:
        grid, reading = _opened(data, name, _SMALL, options)
    except ReadError:
        return None
    is_matrix = _layout.looks_square(grid)
    if _layout.names_bands(grid) or _MISTRY_FILE.search(name):
        return _table(_layout.matrix if is_matrix else _layout.pyramid, grid, reading, name)
    with contextlib.suppress(ReadError):
        if is_matrix and (expected or setting_of(name) in _SETTINGS):
            means = (table := _table(_layout.matrix, grid, reading, name)).to_numpy()
            # An adjacency matrix has an empty diagonal, and an edge list has fractions only in its last column.
            return table if means.diagonal().any() and (means[:, :-1] % 1).any() else None
        if expected and (grid.cells.shape[1] == 1 or any(map(_layout.is_age_heading, grid.cells[0]))):
            return _table(_layout.pyramid, grid, reading, name)
    return None


def _opened(data: bytes, name: str, limits: ReadLimits, options: Mapping[str, Any]) -> tuple[_layout.Grid, Reading]:
    reading = Reading(TableOptions.checked(options).for_cells(), limits, keeps_titles=True)
    with refusing(name, reading.choices):
        return _layout.grid_of(read_any_table(data, name, reading)), reading


def _table(layout: Callable[..., tuple[Bands | None, Floats]], grid: _layout.Grid, reading: Reading, name: str) -> Any:
    with refusing(name, reading.choices):
        bands, values = layout(grid, reading)
    file = PureWindowsPath(name).name
    if bands is None and len(values) == len(_MISTRY_BANDS.starts) and _MISTRY_FILE.search(file):
        bands = _MISTRY_BANDS
    if values.ndim == 2 and (found := _MISTRY_MATRIX.search(file)):
        values = values * MISTRY_CONTACTS[found[1]]
        reading.notes.append(
            f"Its shares were multiplied by {MISTRY_CONTACTS[found[1]]} contacts, as Mistry et al. do."
        )
    table = _labelled(bands, values)
    table.attrs["notes"] = tuple(f"{file}: {note}" for note in (*reading.notes, *reading.warnings))
    return table


def _labelled(bands: Bands | None, values: Floats) -> Any:
    labels = bands and bands.labels
    return pd.Series(values, labels, name="people") if values.ndim == 1 else pd.DataFrame(values, labels, labels)


def plain_age_table(table: Any, reader: str) -> Any:
    """A path, a Series or a DataFrame, as `reader` would read it: a dictionary by band, or else a list."""
    is_pyramid = reader == "read_ages"
    if isinstance(table, os.PathLike):
        table = read_ages(table) if is_pyramid else read_contact_matrix(table)
    else:
        table = _labelled(*(_layout.pyramid if is_pyramid else _layout.matrix)(*_frame_grid(table, is_pyramid)))
    values = table.to_numpy().tolist()
    return values if isinstance(table.index, pd.RangeIndex) else dict(zip(table.index, values, strict=True))


def _frame_grid(table: Any, is_pyramid: bool) -> tuple[_layout.Grid, Reading]:
    frame = table.to_frame("people") if isinstance(table, pd.Series) else table
    # A filtered table keeps its rows' old numbers, beside a column that holds the ages.
    has_labels = is_pyramid and any(map(_layout.is_age_heading, map(str, frame.columns)))
    if not (are_positions(frame.index) or (has_labels and frame.index.dtype.kind == "i")):
        frame = frame.set_axis(frame.index.map(str)).reset_index(names="ages", allow_duplicates=True)
    cells = frame_table(frame, lambda row: f"row {row}", as_text=True)
    return _layout.grid_of(cells), Reading(TableOptions().for_cells(), ReadLimits())


def setting_of(name: str) -> str:
    """The setting that a matrix's file is named after; otherwise the name itself."""
    stem = PureWindowsPath(name).name.partition(".")[0]
    found = (setting for setting, words in _SETTINGS.items() if re.search(rf"(?<![a-z])({words})", stem.casefold()))
    return next(found, stem or "contacts")
