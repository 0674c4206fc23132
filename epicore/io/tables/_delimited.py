"""Delimited text to a `Table`: find its separator, its comments and its header."""

import re
from collections import Counter
from collections.abc import Sequence

from epicore._base import Advice, Using
from epicore.clock import is_moment
from epicore.io.reading import Options, Reading, doubt_comment, is_number
from . import vocabulary
from ._rows import SAMPLE_CHARACTERS, first_lines, read_body, split
from ._table import SAMPLE_ROWS, Table, find_start

_SEPARATORS = ("\t", ";", "|", ",")  # On a tie the earlier wins: it is less likely to be part of a label.
_COMMENT = r"(?:#(?!N/A|DIV/0|REF!|VALUE!|NAME\?|NUM!|NULL!)|%|//)"  # Not a spreadsheet's errors.


def read_table(text: str, reading: Reading) -> Table:
    separator = reading.options.separator
    if hint := re.match(r'"?sep=([ -!#-~\t])"?[,;]*\n', text, re.I):  # Excel's way to state it.
        separator, text = separator or hint[1], text[hint.end() - 1 :]
    text, last_comment = _without_comments(text, separator, reading)
    lines = first_lines(text)
    separator = separator or _find_separator([line[0] for line in lines])
    if separator != " ":
        text = _without_padding(text, separator)
        lines = first_lines(text)
    if "NA" in text and _quotes_all_text([line[0] for line in lines], separator):
        text, reading.marks_gaps = _with_blanks_for_na(text, separator), True
        lines = first_lines(text)
    sample = [(line.start(), row) for line in lines if any(row := split(line[0], separator))]
    rows = [row for _, row in sample]
    heading, first = find_start(rows, reading, "line")
    header = _commented_header(last_comment, separator, rows[first], reading) if heading is None else rows[heading]
    start = sample[first][0] if heading is None else text.index("\n", sample[heading][0]) + 1
    weights = _weight_column(header, rows[first:], reading.options)
    if separator == ";" and weights is not None and reading.options.decimal is None:
        _doubt_points([row[weights] for row in rows[first:] if len(row) > weights], reading)
    return read_body(text, start, separator, header, rows[first:], weights)


def _quotes_all_text(lines: Sequence[str], separator: str) -> bool:
    """As R does, for which a bare NA is a missing value."""
    rows = [split(re.sub(r'"(?:[^"]|"")*+"', "TRUE", line), separator) for line in lines if '"' in lines[0]]
    bare = {cell for row in rows for cell in row} - {"", "NA", "TRUE", "FALSE"}
    return bool(rows) and len(rows[-1]) > 1 and all(is_number(cell) or is_moment(cell) for cell in bare)


def _with_blanks_for_na(text: str, separator: str) -> str:
    mark = r" \t" if separator == " " else re.escape(separator)
    return re.sub(rf'("(?:[^"]++|"")*+")|(?<![^\n{mark}])NA(?![^\n{mark}])', lambda found: found[1] or '""', text)


def _doubt_points(cells: Sequence[str], reading: Reading) -> None:
    """Where semicolons separate, the point of a "1.250" among whole numbers may well mark thousands."""
    pointed = [cell for cell in cells if not cell.isdecimal()]
    if 0 < len(pointed) < len(cells) and all(re.fullmatch(r"[1-9][0-9]{0,2}\.[0-9]{3}", cell) for cell in pointed):
        reading.choices["decimal"] = (".", ",")
        reading.warnings.append(
            Advice(f"The point in {pointed[0]} is read as decimal. If it is not, say so ", Using(decimal=","), ".")
        )


def _weight_column(header: list[str] | None, sample: list[list[str]], options: Options) -> int | None:
    """A column that cannot turn out to hold labels, so that it can be read as numbers at once."""
    if options.source is not None or options.target is not None or options.decimal == ",":
        return None
    if header is None:
        return 2 if all(len(row) == 3 and "." in row[2] and "." not in row[0] + row[1] for row in sample) else None
    named = vocabulary.named_weights(header[:50])
    return header.index(named[0]) if named and vocabulary.named_ends(header[:50]) else None


def _without_comments(text: str, separator: str | None, reading: Reading) -> tuple[str, str]:
    """The text with its comment lines emptied, and the last comment above the rows, which may name the columns."""
    if reading.options.comments is False or ("#" not in text and "%" not in text and "//" not in text):
        return text, ""
    head = text[:SAMPLE_CHARACTERS].split("\n")
    plain = [line for line in head if line.strip() and not re.match(rf"[ \t]*{_COMMENT}", line)][:SAMPLE_ROWS]
    tagged = [line for line in head if re.match(r"#\w", line)][:SAMPLE_ROWS]
    comment = rf"[ \t]*{_COMMENT}"
    cells: list[str] = []
    if rows := plain[len(plain) // 2 :] if len(plain) > 1 else tagged or plain:
        separator = separator or _find_separator(rows)
        cells = split(rows[-1], separator)
        if cells and not reading.options.comments and not all(map(is_number, cells[:2])):
            # Among text labels, "#flu,#fever" is an edge: a line is a comment only if it cannot be a row.
            cell = rf"[^\n{re.escape(separator)}]*"
            more = f"{len(cells) - 1}" if separator == " " else f"{min(len(cells) - 1, 1)},"
            comment = rf"(?![#%][^\s#%]{cell}(?:{re.escape(separator)}{cell}){{{more}}}(?:\n|\Z)){comment}"
    above = re.match(rf"(?:[ \t]*\n|{comment}(.*)\n)*+", text)
    text, doubtful = "\n" + text, list[re.Match[str]]()

    def emptied(found: re.Match[str]) -> str:
        if found["line"] is None:
            return found[0]
        if not doubtful and re.match(r"[#%][^\s#%]", found["line"]):
            row = split(found["line"][1:], separator or " ")
            if len(row) == len(cells) and list(map(is_number, row[1:])) == list(map(is_number, cells[1:])):
                doubtful.append(found)
        return "\n"

    # A line break inside a quoted cell begins no line, and so no comment.
    mark = r" \t" if separator in (" ", None) else re.escape(separator)
    quoted = rf'|(?<=[\n{mark}]) *+"(?:[^"]++|"")*+"(?= *+(?:[\n{mark}]|\Z))' if '"' in text else ""
    rest = re.sub(rf"\n(?P<line>{comment}.*){quoted}", emptied, text)[1:]
    if doubtful and reading.options.comments is None and any(map(is_number, cells)):
        doubt_comment(text.count("\n", 0, doubtful[0].start()) + 1, doubtful[0]["line"], reading)
    return rest, (above and above[1]) or ""


def _commented_header(comment: str, separator: str, row: Sequence[str], reading: Reading) -> list[str] | None:
    """As in SNAP's "# FromNodeId  ToNodeId"."""
    for names in (split(comment.strip("#% \t"), separator), comment.strip("#% \t").split()):
        if len(names) == len(row) and reading.options.header is not False and vocabulary.named_ends(names):
            return names
    return None


def _find_separator(lines: Sequence[str]) -> str:
    """A space stands for any run of spaces and tabs."""
    late = lines[len(lines) // 2 :]  # Past any title.

    def score(separator: str) -> tuple[bool, float]:
        widths = Counter(len(split(line, separator)) for line in late)
        if 2 * widths.pop(1, 0) > len(late) or not widths:
            return False, 0.0
        named = any(vocabulary.named_ends(split(line, separator)[:50]) for line in lines[:10])
        return named, max(widths.values()) / len(late)

    best = max(_SEPARATORS, key=score)
    if not score(best)[1]:
        return ":" if not score(" ")[1] and score(":")[1] else " "
    spaced = [split(line, " ") for line in late]
    if best == "," and all(
        len(row) > 2 and all(re.fullmatch(r"-?[0-9.]+,[0-9]+", cell) for cell in row if "," in cell) for row in spaced
    ):
        return " "  # The commas are decimal marks.
    if best == "\t" and all(is_number(cell) for row in spaced for cell in row):
        mixed = any(
            " " in cell.strip() for line in lines for cell in line.split("\t") if not re.search("[^-.0-9 ]", cell)
        )
        return " " if mixed or score(best)[1] < score(" ")[1] else best
    return best


def _without_padding(text: str, separator: str) -> str:
    """Drop spaces after a cell, unless they are inside its quotes. The parsers drop those before it."""
    if f" {separator}" not in text and " \n" not in text:
        return text
    mark = re.escape(separator)
    quoted = rf'((?:^|(?<={mark})) *+"(?:[^"]++|"")*+")|' if '"' in text else "()"
    return re.sub(rf"{quoted}(?<! ) ++(?={mark}|$)", r"\1", text, flags=re.M)
