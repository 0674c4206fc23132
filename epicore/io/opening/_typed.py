"""Tables whose columns have types: Parquet, through pyarrow, and Stata, through pandas."""

from __future__ import annotations

import io
import warnings

from epicore._base import pd
from epicore.io.reading import ReadError, Reading
from epicore.io.tables import Table, frame_table
from ._sheets import MOST_COLUMNS, optional_library, refusing_damage

_BYTES_PER_CELL = 8


def is_stata(data: bytes) -> bool:
    """Older files begin with their version, their byte order and a 1."""
    return data.startswith(b"<stata_dta>") or (data[1:4] in (b"\1\1\0", b"\2\1\0", b"\2\1\1") and 104 <= data[0] <= 115)


def read_parquet(data: bytes, reading: Reading) -> Table:
    parquet = optional_library("pyarrow.parquet", "a Parquet table")
    with refusing_damage("table"):
        stated = parquet.read_metadata(io.BytesIO(data))
        columns = [stated.schema.column(at) for at in range(min(stated.num_columns, MOST_COLUMNS + 1))]
        groups = [stated.row_group(at) for at in range(stated.num_row_groups)]
        rows = max(stated.num_rows, sum(group.num_rows for group in groups))
        reading.limits._check("lines", rows)
        reading.limits._check("unpacked_bytes", rows * sum(max(column.length, _BYTES_PER_CELL) for column in columns))
        reading.limits._check("unpacked_bytes", sum(group.total_byte_size for group in groups))
        if len(columns) > MOST_COLUMNS:
            raise ReadError(f"the table has more than {MOST_COLUMNS:,} columns; keep those that are needed")
        flat = [column.path for column in columns if column.path == column.name and not column.max_repetition_level]
        if len(flat) < len(columns):
            reading.notes.append("Columns of lists or records are skipped.")
        # As a dictionary, a long text that repeats takes its memory once.
        file = parquet.ParquetFile(io.BytesIO(data), read_dictionary=flat)
        frame = file.read(flat, use_threads=False).to_pandas(use_threads=False, integer_object_nulls=True)
        return _table(frame.reset_index(drop=not any(frame.index.names), allow_duplicates=True), reading)


def read_stata(data: bytes, reading: Reading) -> Table:
    with refusing_damage("table"), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            with pd.read_stata(io.BytesIO(data), iterator=True) as file:
                frame, label_sets = file.read(), file.value_labels().values()
            for name, column in frame.select_dtypes("category").items():
                labels = max(label_sets, key=lambda labels: column.cat.categories.isin(labels.values()).sum())
                reading.value_labels[str(name)] = {str(code): label for code, label in labels.items()}
        except ValueError:  # Two codes may have one label.
            frame = pd.read_stata(io.BytesIO(data), convert_categoricals=False)
            reading.warnings.append("The labels of the values could not be used, so their codes are.")
        return _table(frame, reading)


def _table(frame: pd.DataFrame, reading: Reading) -> Table:
    reading.limits._check("lines", len(frame))
    if frame.empty:
        raise ReadError("the table has no rows")
    return frame_table(frame, lambda row: f"row {row + 1:,}", as_text=True)
