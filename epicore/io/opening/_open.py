"""Unpack a file, down to its text or its table."""

import dataclasses
import os
import re
from collections.abc import Callable, Collection
from pathlib import Path
from typing import Any, NamedTuple

from epicore._base import Advice, Using, shown
from epicore.io.reading import ReadError, Reading, ReadLimits, decode, refusing
from epicore.io.tables import Table, read_table
from ._excel import xls_sheets, xlsx_sheets
from ._opendocument import ods_sheets
from ._packed import decompress, members
from ._parts import choose_parts, joined_tables
from ._sheets import Sheets
from ._typed import is_stata, read_parquet, read_stata

_UNREADABLE = (
    (tuple(b"\x80" + bytes([protocol]) for protocol in range(2, 6)), "a Python pickle, which could run code if opened"),
    ((b"ARROW1\0",), "an Arrow table"),
    ((b"\x93NUMPY",), "a NumPy array"),
    ((b"RDX2\n", b"RDX3\n", b"X\n\0"), "R's own format"),
    ((b"%PDF-", b"\x89PNG", b"\xff\xd8\xff"), "a picture or a document"),
)
_MOST_LAYERS = 3


class Opened(NamedTuple):
    """The part of a file that was asked for, its name, and the tables of nodes that lie beside it."""

    contents: str | Table
    name: str
    node_tables: tuple[tuple[Callable[[Reading], Table], str], ...] = ()


def file_contents(path: Any, limits: ReadLimits) -> tuple[str, bytes]:
    """A file's name and its bytes."""
    if not isinstance(path, str | os.PathLike):
        raise ReadError(
            f"a reader takes the path of a file; got {shown(type(path).__name__)}. "
            "For data in memory use Network.from_pandas, from_networkx or from_scipy"
        )
    name = os.fspath(path)
    try:
        with Path(name).expanduser().open("rb") as file:
            size = os.fstat(file.fileno()).st_size
            limits._check("file_bytes", size, name)
            return name, file.read(size or limits.file_bytes + 1)  # A pipe has no size.
    except OSError as error:
        if os.path.isdir(os.path.expanduser(name)):  # Windows would only say that permission is denied.
            raise ReadError(f"cannot read {name}: it is a directory; name a file in it") from None
        cure = "; download it first" if "://" in name else ""
        raise ReadError(f"cannot read {name}: {(error.strerror or str(error)).lower()}{cure}") from None


def read_any_table(data: bytes, name: str, reading: Reading) -> Table:
    """The cells of a file in any format that holds a table."""
    opened = open_file(data, name, reading)
    if opened.node_tables and reading.options.part is None:
        raise ReadError(Advice("it holds several tables; choose one ", Using("part")))
    return _cells(opened, reading)


def _cells(opened: Opened, reading: Reading) -> Table:
    if isinstance(opened.contents, Table):
        return opened.contents
    if re.match(r'\s*+(<[?!\w]|[\[{]\s*+["\[{]|\*[A-Za-z]{4})', opened.contents):
        raise ReadError("it is not a table; save it as CSV or .xlsx")
    return read_table(opened.contents.removeprefix("# "), reading)  # Netzschleuder writes its header as a comment.


def open_file(data: bytes, name: str, reading: Reading, layers: int = 0) -> Opened:
    if not layers:
        reading.limits._check("file_bytes", len(data))
    if layers > _MOST_LAYERS:
        raise ReadError(f"the file is nested in more than {_MOST_LAYERS} layers of packing; unpack it first")
    if (inner := decompress(data, reading.limits)) is not None:
        return open_file(inner, re.sub(r"\.(gz|bz2|xz)$", "", name, flags=re.I), reading, layers + 1)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        return _open_sheets(xls_sheets(data), reading)
    if (files := members(data, reading.limits)) is None:
        if reading.options.part is not None and not layers:
            cause = "a file of an archive or a sheet of a workbook is chosen "
            raise ReadError(Advice(cause, Using("part"), ", and this is neither"))
        if data.startswith(b"PAR1\x15") or is_stata(data):
            return Opened((read_stata if is_stata(data) else read_parquet)(data, reading), name)
        return Opened(_text(data, name, reading), name)
    if "xl/workbook.xml" in files:
        return _open_sheets(xlsx_sheets(data, files), reading)
    if {"content.xml", "mimetype"} <= files.keys() and b"opendocument.spreadsheet" in files["mimetype"]():
        return _open_sheets(ods_sheets(data, files), reading)
    if "content.xml" in files or "[Content_Types].xml" in files:
        raise ReadError("this kind of office document cannot be read; save the table as .xlsx or CSV")
    return _open_parts(files, lambda part, reading: open_file(files[part](), part, reading, layers + 1), reading)


def _open_sheets(sheets: Sheets, reading: Reading) -> Opened:
    return _open_parts(sheets, lambda part, reading: Opened(sheets[part](reading), part), reading)


def _open_parts(names: Collection[str], open_part: Callable[[str, Reading], Opened], reading: Reading) -> Opened:
    parts, node_part = choose_parts(names, reading)
    if len(parts) == 1:
        opened = open_part(parts[0], reading)
    else:
        tables, rows = {}, 0
        for part in parts:
            own = dataclasses.replace(reading, notes=[])
            with refusing(part, reading.choices):
                tables[part] = _cells(open_part(part, own), own).trimmed()
            reading.marks_gaps |= own.marks_gaps
            reading.limits._check("lines", rows := rows + tables[part].n_rows)
        opened = Opened(joined_tables(tables), parts[0])
    if node_part is None:
        return opened
    beside = (lambda plain: _cells(open_part(node_part, plain), plain), node_part)
    return opened._replace(node_tables=(*opened.node_tables, beside))


def _text(data: bytes, name: str, reading: Reading) -> str:
    for marks, kind in _UNREADABLE:
        if data.startswith(marks) or (name.lower().endswith((".pkl", ".pickle", ".gpickle")) and "pickle" in kind):
            raise ReadError(f"this is {kind}; save the network as CSV, .xlsx or GraphML")
    text = decode(data, reading)
    if fenced := re.match(r"\s*```\w*\n", text):  # Copied from a page of Markdown.
        text = "\n" * fenced[0].count("\n") + text[fenced.end() :].rstrip().removesuffix("```")
    if not text or text.isspace():
        raise ReadError("the file is empty")
    if text.startswith("version https://git-lfs"):
        raise ReadError("this is Git LFS's pointer to a file; fetch the file itself with `git lfs pull`")
    reading.limits._check("lines", text.count("\n"))
    return text
