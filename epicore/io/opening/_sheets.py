"""What every kind of workbook shares: from a sheet's cells to a table."""

import datetime
import importlib
import itertools
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any

from epicore._base import Cancelled, shown, stop_if_cancelled
from epicore.io.reading import NO_VALUE, ReadError, Reading, objects
from epicore.io.tables import SAMPLE_ROWS, Table, find_start

MOST_ROWS, MOST_COLUMNS = 2**20, 2**14  # Excel's own limits.
ENTITIES = "XML entities are never expanded or fetched, and the workbook defines some; save it again"

Sheets = dict[str, Callable[[Reading], Table]]  # Those that hold anything, each with the function that reads it.
Rows = Iterable[tuple[int, list[str]]]  # Each with its number.


def optional_library(name: str, kind: str) -> Any:
    try:
        return importlib.import_module(name)
    except ImportError:
        package = name.partition(".")[0]
        cure = f"install it with: pip install {package}, or save the table as CSV"
        raise ReadError(f"this is {kind}, which is read with {package}; {cure}") from None


@contextmanager
def refusing_damage(what: str = "workbook") -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # About styles and extensions, which are not read.
            yield
    except (ReadError, MemoryError, Cancelled):
        raise
    except Exception as error:  # Libraries let out whatever a damaged part causes.
        raise ReadError(f"the {what} is damaged ({str(error)[:100]}); save it again, or as CSV") from None


def cell_text(value: Any, number_format: str = "General") -> str:
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e18:
        value = int(value)
    if isinstance(value, datetime.timedelta) and value.days > 0:  # As the sheet shows it, and not "1 day, 1:00:00".
        hours, _, rest = str(value - datetime.timedelta(value.days)).partition(":")
        return f"{24 * value.days + int(hours)}:{rest}"
    if type(value) is int and not number_format.strip("0"):  # 7 shown as 007.
        return str(value).zfill(min(len(number_format), 30))
    return "" if value is None else str(value).strip(" ")


def far_outside(title: str) -> ReadError:
    return ReadError(f"sheet {shown(title)}: cells lie far outside the table; delete them")


def filled_rows(title: str, rows: Rows, size: int) -> Iterator[tuple[int, list[str]]]:
    """Those that hold anything. A real table has hardly more cells than the `size` of its unpacked file."""
    cells = 0
    for number, texts in rows:
        cells += len(texts)
        if number > MOST_ROWS or cells > size + 10**6:
            raise far_outside(title)
        if not number % 1024:
            stop_if_cancelled()
        while texts and not texts[-1]:
            texts.pop()
        if texts:
            yield number, texts


def sheet_table(title: str, cells: Callable[[], Rows], size: int, reading: Reading) -> Table:
    with refusing_damage():
        numbers, rows = zip(*filled_rows(title, cells(), size), strict=True)
    width = max(map(len, rows))
    if width * len(rows) > 10 * size + 10**6:
        raise far_outside(title)
    if lacking := next((number for number, row in zip(numbers, rows, strict=True) if NO_VALUE in row), None):
        reading.warnings.append(f"In row {lacking:,} {NO_VALUE.cause}.")
    margin = min(next(at for at, cell in enumerate(row) if cell) for row in rows)
    sample = [row[margin:] + [""] * (width - len(row)) for row in rows[: max(5, SAMPLE_ROWS * 20 // max(width, 20))]]
    heading, first = find_start(sample, reading, "row")
    columns = [objects(column) for column in itertools.zip_longest(*rows[first:], fillvalue="")][margin:]
    columns += [objects([""] * (len(rows) - first))] * (width - margin - len(columns))
    return Table(None if heading is None else sample[heading], columns, lambda row: f"row {numbers[first + row]:,}")


def filled_sheets(readers: dict[str, Callable[[], Rows]], size: int) -> Sheets:
    def table(title: str) -> Callable[[Reading], Table]:
        return lambda reading: sheet_table(title, readers[title], size, reading)

    with refusing_damage():
        return {title: table(title) for title, rows in readers.items() if next(filled_rows(title, rows(), size), None)}


def refuse_padding(tags: int, packed_bytes: int) -> None:
    """A real workbook has about one XML tag for each packed byte, and the time to read it follows the tags."""
    if tags > 4 * packed_bytes + 200_000:
        raise ReadError(
            "the workbook holds far more cells than data, as when millions of empty ones are saved; "
            "copy the table to a new workbook, or save it as CSV"
        )
