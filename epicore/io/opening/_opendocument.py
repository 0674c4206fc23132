"""LibreOffice's .ods, in one pass of expat.

A sheet says that a cell or a row repeats so many times, often a million. The libraries write those out in memory.
"""

import datetime
import re
from xml.parsers import expat

from epicore.io.reading import NO_VALUE, ReadError
from ._packed import Members
from ._sheets import (
    ENTITIES,
    MOST_COLUMNS,
    MOST_ROWS,
    Sheets,
    cell_text,
    far_outside,
    filled_sheets,
    refuse_padding,
    refusing_damage,
)

_CELLS = ("table-cell", "covered-table-cell")
_SPACES = {"s": " ", "tab": "\t", "line-break": "\n"}


class _Book:
    def __init__(self, size: int) -> None:
        self.sheets: dict[str, list[tuple[int, list[str]]]] = {}
        self._room = size + 10**6  # For cells, once repeats are written out.
        self._open: list[tuple[str, dict[str, str]]] = []
        self._title, self._next_row, self._next_column, self._notes = "", 1, 0, 0
        self._row: list[str] = []
        self._paragraphs: list[list[str]] = []

    def start(self, name: str, attributes: dict[str, str]) -> None:
        tag, given = name.rpartition(":")[2], {key.rpartition(":")[2]: value for key, value in attributes.items()}
        self._open.append((tag, given))
        if tag in ("annotation", "frame", "shapes"):  # Comments and drawings hold text too.
            self._notes += 1
        elif self._notes:
            return
        elif tag == "table":
            self._title, self._next_row = given.get("name", ""), 1
        elif tag in _CELLS:
            self._paragraphs = []
        elif tag == "p":
            self._paragraphs.append([])
        elif tag in _SPACES:
            self.text(_SPACES[tag] * min(int(given.get("c", 1)), 100))

    def text(self, text: str) -> None:
        if self._paragraphs and not self._notes and self._open[-1][0] not in (*_CELLS, "table-row", "table"):
            self._paragraphs[-1].append(text)

    def end(self, _: str) -> None:
        tag, given = self._open.pop()
        if tag in ("annotation", "frame", "shapes"):
            self._notes -= 1
        elif tag in _CELLS and not self._notes:
            first = self._next_column
            self._next_column += max(int(given.get("number-columns-repeated", 1)), 1)
            if text := _value(given, "\n".join(map("".join, self._paragraphs))):
                if self._next_column > MOST_COLUMNS:
                    raise far_outside(self._title)
                self._row += [""] * (first - len(self._row)) + [text] * (self._next_column - first)
        elif tag == "table-row" and not self._notes:
            first, row = self._next_row, self._row
            self._next_row += max(int(given.get("number-rows-repeated", 1)), 1)
            self._room -= len(row) * (self._next_row - first)
            if row and (self._room < 0 or self._next_row > MOST_ROWS + 1):
                raise far_outside(self._title)
            if row:
                self.sheets.setdefault(self._title, []).extend((number, row) for number in range(first, self._next_row))
            self._row, self._next_column = [], 0


def _value(given: dict[str, str], shown: str) -> str:
    kind = given.get("value-type")
    if "formula" in given and not shown and (kind is None or (kind == "float" and "value" not in given)):
        return NO_VALUE
    if kind in ("float", "percentage", "currency") and "value" in given:
        number = cell_text(float(given["value"]))
        return shown if shown.isdecimal() and shown.lstrip("0") == number else number  # 7 shown as 007.
    if kind == "date":
        return cell_text(datetime.datetime.fromisoformat(given["date-value"]))
    if kind == "time" and (parts := re.fullmatch(r"PT(\d+)H(\d+)M([\d.]+)S", given["time-value"])):
        return cell_text(datetime.timedelta(hours=int(parts[1]), minutes=int(parts[2]), seconds=float(parts[3])))
    if kind == "boolean":
        return str(given.get("boolean-value") == "true")
    return cell_text(given.get("string-value") or shown)


def _refuse_entities(*_: object) -> None:
    raise ReadError(ENTITIES)


def ods_sheets(data: bytes, members: Members) -> Sheets:
    content = members["content.xml"]()
    refuse_padding(content.count(b"<") // 4, len(data))  # Its cells do not say where they are, and so pack tighter.
    book, parser = _Book(len(content)), expat.ParserCreate()
    parser.StartElementHandler, parser.EndElementHandler = book.start, book.end
    parser.CharacterDataHandler, parser.StartDoctypeDeclHandler = book.text, _refuse_entities
    with refusing_damage():
        parser.Parse(content, True)
    return filled_sheets({title: rows.copy for title, rows in book.sheets.items()}, len(content))
