"""Excel's .xlsx, through openpyxl, and its older .xls, through xlrd."""

import datetime
import functools
import io
import re
import zipfile
from collections.abc import Iterator
from typing import Any

from epicore.io.reading import NO_VALUE, ReadError
from ._packed import Members
from ._sheets import (
    ENTITIES,
    MOST_COLUMNS,
    Rows,
    Sheets,
    cell_text,
    filled_sheets,
    optional_library,
    refuse_padding,
    refusing_damage,
)

_STRICT = {  # Strict Open XML is the same but for these names, which openpyxl does not know.
    b"http://purl.oclc.org/ooxml/spreadsheetml/main": b"http://schemas.openxmlformats.org/spreadsheetml/2006/main",
    b"http://purl.oclc.org/ooxml/officeDocument/relationships": (
        b"http://schemas.openxmlformats.org/officeDocument/2006/relationships"
    ),
}
_FORMULA_CELL = re.compile(
    rb"<(?P<ns>(?:\w++:)?)c\b(?P<settings>[^<>]*+)>\s*+<(?P=ns)f\b(?:[^<>]*/>|[^<>]*+>[^<]*+</(?P=ns)f>)\s*+"
    rb"(?P<stored><(?P=ns)v\s*+(?:/>|>(?P<value>[^<]*+)</(?P=ns)v>))?\s*+</(?P=ns)c>"
)


def xlsx_sheets(data: bytes, members: Members) -> Sheets:
    import openpyxl

    with refusing_damage():
        parts = _checked_parts(data, members)
        mended = _mended(parts)
        book = openpyxl.load_workbook(
            io.BytesIO(data) if mended == parts else _zipped(mended), read_only=True, data_only=True, keep_links=False
        )
        readers = {sheet.title: functools.partial(_xlsx_rows, sheet) for sheet in book.worksheets}
    return filled_sheets(readers, sum(map(len, parts.values())))  # type: ignore[arg-type]


def _checked_parts(data: bytes, members: Members) -> dict[str, bytes]:
    """Tags are counted while unpacking, so that a padded workbook costs neither time nor memory."""
    archive, tags = zipfile.ZipFile(io.BytesIO(data)), 0
    for name in members:
        if archive.getinfo(name).compress_type == zipfile.ZIP_DEFLATED:
            with archive.open(name) as stream:
                while chunk := stream.read(2**20):
                    refuse_padding(tags := tags + chunk.count(b"<"), len(data))
    parts = {name: unpack() for name, unpack in members.items()}  # This proves the sizes, which openpyxl trusts.
    for part in parts.values():
        if b"<!DOCTYPE" in part.replace(b"\0", b""):
            raise ReadError(ENTITIES)
    return parts


def _mended(parts: dict[str, bytes]) -> dict[str, bytes]:
    """A formula that was never calculated would pass for a blank. Some programs store 0 for all, and say so."""
    if b"purl.oclc.org/ooxml" in parts["xl/workbook.xml"]:
        for strict, usual in _STRICT.items():
            parts = {name: part.replace(strict, usual) for name, part in parts.items()}
    sheets = {name: part for name, part in parts.items() if "worksheets/" in name and re.search(rb"[<:]f\b", part)}
    placeholders = re.search(rb'fullCalcOnLoad="(1|true)"', parts["xl/workbook.xml"]) and all(
        cell["value"] in (None, b"", b"0") for part in sheets.values() for cell in _FORMULA_CELL.finditer(part)
    )

    def marked(cell: re.Match[bytes]) -> bytes:
        if not placeholders and (cell["value"] or (cell["stored"] and b't="str"' in cell["settings"])):
            return cell[0]
        settings, ns = re.sub(rb"""\st=["']\w*["']""", b"", cell["settings"]), cell["ns"]
        return b'<%sc%s t="str"><%sv>%s</%sv></%sc>' % (ns, settings, ns, NO_VALUE.encode(), ns, ns)

    return parts | {name: _FORMULA_CELL.sub(marked, part) for name, part in sheets.items()}


def _zipped(parts: dict[str, bytes]) -> io.BytesIO:
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        for name, part in parts.items():
            archive.writestr(name, part)
    return buffer


def _xlsx_rows(sheet: Any) -> Iterator[tuple[int, list[str]]]:
    sheet.reset_dimensions()  # Some programs state a wrong range.
    for number, row in enumerate(sheet.iter_rows(), 1):
        if len(row) > MOST_COLUMNS:
            raise ReadError(f"row {number:,} has more cells than a sheet has columns; save the workbook again")
        yield (
            number,
            [
                cell_text(
                    cell.value, cell.number_format if cell.data_type == "n" and cell.value is not None else "General"
                )
                for cell in row
            ],
        )


def xls_sheets(data: bytes) -> Sheets:
    if "EncryptedPackage".encode("utf-16-le") in data:
        raise ReadError("the workbook has a password; save it without one, or as CSV")
    xlrd = optional_library("xlrd", "an Excel 97–2003 workbook")
    with refusing_damage():
        book = xlrd.open_workbook(
            file_contents=data, ragged_rows=True, formatting_info=True, logfile=io.StringIO(), on_demand=True
        )

    def value(cell: Any, shown_as: str) -> Any:
        if cell.ctype == xlrd.XL_CELL_DATE and "[h" in shown_as.lower():
            return datetime.timedelta(seconds=round(cell.value * 86400, 3))
        if cell.ctype == xlrd.XL_CELL_DATE:
            moment = xlrd.xldate_as_datetime(cell.value, book.datemode)
            return moment.time() if cell.value < 1 else moment
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code[cell.value]
        return bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value

    def text(cell: Any) -> str:
        if cell.value == "":
            return ""
        shown_as = book.format_map[book.xf_list[cell.xf_index].format_key].format_str or "General"
        return cell_text(value(cell, shown_as), shown_as)

    def rows(title: str) -> Rows:
        sheet = book.sheet_by_name(title)
        book.unload_sheet(title)  # Or every sheet would stay in memory.
        return ((number, list(map(text, row))) for number, row in enumerate(sheet.get_rows(), 1))

    return filled_sheets({title: functools.partial(rows, title) for title in book.sheet_names()}, len(data))
