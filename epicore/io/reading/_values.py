"""From the text of a cell to a label, a number or an attribute."""

import contextlib
import re
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from epicore._base import Advice, Floats, Using, pd, shown
from epicore.clock import clock_seconds, is_duration
from ._error import ReadError
from ._reading import Reading

_WHOLE = re.compile(r"0|-?[1-9][0-9]{0,17}")
_NUMBER = re.compile(r"[-+−]?(?:[0-9]+(?:[.,'’\u00a0\u202f][0-9]+)*[.,]?|[.,][0-9]+)(?:[eE][-+]?[0-9]+)?")
_GROUPING_SPACE = re.compile(r"(?<=[0-9])[ '’\u00a0\u202f](?=[0-9]{3}(?![0-9]))")
_MARKED = {  # How a number looks under each decimal mark, with or without the other mark between thousands.
    mark: re.compile(
        rf"[-+]?(?:[0-9]*|[1-9][0-9]{{0,2}}(?:\{other}[0-9]{{2,3}})*\{other}[0-9]{{3}})(?:\{mark}[0-9]*)?(?:[eE][-+]?[0-9]+)?"
    )
    for mark, other in (".,", ",.")
}
# Both in lower case, and without spaces. The first say that there is a value, which nobody knows.
NOT_KNOWN = {"?", "??", "missing", "unknown", "unk", "notknown", "dontknow", "don'tknow"} | {
    *("unbekannt", "inconnu", "desconocido", "desconhecido")
}
MISSING = {"na", "n/a", "#n/a", "nan", "null", "none", "<na>", "-", "--", "–", "—"} | NOT_KNOWN


class _NoValue(str):
    cause = "a formula has no stored value; open the file in a spreadsheet program, and save it again"


NO_VALUE = _NoValue("#NOT CALCULATED")  # The text of such a cell, so that it is refused wherever it would count.


def is_number(cell: Any) -> bool:
    if isinstance(cell, str):
        return bool(_NUMBER.fullmatch(cell.strip()))
    return isinstance(cell, int | float | np.number) and not isinstance(cell, bool)


def is_missing(cell: Any) -> bool:
    return str(cell).casefold().replace(" ", "").replace("_", "") in MISSING


def seconds(cells: np.ndarray, where: Callable[[int], str], cure: str, noun: str = "weight") -> Floats:
    for row in (row for row, cell in enumerate(cells.tolist()) if not is_duration(cell)):
        problem = f"the {noun} {shown(cells[row])} is not a duration such as 0:05:30"
        raise ReadError(Advice(f"{where(row)}: {problem}; ", cure))
    return np.array(list(map(clock_seconds, cells.tolist())))


def typed_labels(labels: Sequence[Any]) -> Sequence[Any]:
    """Integers if every label is one that prints back as written; otherwise all text. So "007" is never 7."""
    if isinstance(labels, range) or all(type(label) is int for label in labels):
        return labels
    texts = list(map(str, labels))
    return list(map(int, texts)) if all(map(_WHOLE.fullmatch, texts)) else texts


def objects(values: Sequence[Any]) -> np.ndarray:
    return np.fromiter(values, object, len(values))


def typed_attribute(values: Sequence[Any]) -> np.ndarray:
    """A node attribute, None where blank, and numbers where that loses nothing: "007" and "1.10" stay text."""
    distinct = [value for value in set(values) if value is not None and value != ""]
    if not all(isinstance(value, str) for value in distinct):
        return objects([None if value == "" else value for value in values])
    typed = typed_labels(distinct)
    if all(
        isinstance(text, str) and re.fullmatch(r"-?(0|[1-9][0-9]{0,17})(\.0|\.[0-9]*[1-9])?", text) for text in typed
    ):
        typed = [float(text) for text in typed]
    if len(set(typed)) < len(distinct):
        typed = distinct
    return objects(list(map(dict(zip(distinct, typed, strict=True)).get, values)))


def numbers(
    cells: np.ndarray, where: Callable[[int], str], reading: Reading, cure: str, noun: str = "weight"
) -> Floats:
    """The cells as finite floats, under the one decimal mark that fits them all."""
    try:
        if reading.options.decimal == "," and cells.dtype == object:
            raise ValueError
        values = cells.astype(np.float64)
    except (TypeError, ValueError, OverflowError):
        quick = _quick_numbers(cells, reading, noun)
        values = _written_numbers(cells, where, reading, noun) if quick is None else quick
    if len(bad := np.flatnonzero(~np.isfinite(values))):
        cell = cells[bad[0]]
        if cell == NO_VALUE:
            raise ReadError(f"{where(bad[0])}: {NO_VALUE.cause}")
        problem = "is missing" if cell is None or cell == "" else f"{shown(cell)} is not a finite number"
        raise ReadError(Advice(f"{where(bad[0])}: the {noun} {problem}; ", cure))
    return values


def _quick_numbers(cells: np.ndarray, reading: Reading, noun: str) -> Floats | None:
    """The two usual cases, at the speed of a clean file: plain decimal commas, and a cell that is no number at all."""
    text, mark = "\n".join(map(str, cells.tolist())), reading.options.decimal
    decimal_commas = mark == "," or (mark is None and re.search(r",(?![0-9]{3}$)", text, re.M))
    if decimal_commas and "," in text and "." not in text:
        with contextlib.suppress(ValueError):
            values = objects(text.replace(",", ".").split("\n")).astype(np.float64).reshape(len(cells))
            reading.notes.append(f"Commas in the {noun}s mark decimals.")
            reading.choices["decimal"] = (".", ",")
            return values
    if "," not in text:
        values = np.asarray(pd.to_numeric(cells, errors="coerce"), np.float64)
        bad = np.flatnonzero(np.isnan(values))
        if len(bad) and not is_number(_GROUPING_SPACE.sub("", str(cells[bad[0]]))):
            return values
    return None


def _written_numbers(cells: np.ndarray, where: Callable[[int], str], reading: Reading, noun: str) -> Floats:
    """NaN for a cell that is no number."""
    codes, distinct = pd.factorize(cells, use_na_sentinel=False)
    texts = {
        code: _GROUPING_SPACE.sub("", cell.strip()).replace("−", "-")
        for code, cell in enumerate(distinct)
        if isinstance(cell, str)
    }
    mark = reading.options.decimal or "."
    if reading.options.decimal is None and any("," in text and is_number(text) for text in texts.values()):
        reading.choices["decimal"] = (".", ",")
        # The first cell that fits only one mark decides; a later cell that disagrees is then refused by its line.
        fitting = ([mark for mark, form in _MARKED.items() if form.fullmatch(text)] for text in texts.values())
        if not (mark := next((marks[0] for marks in fitting if len(marks) == 1), "")):
            first = int(np.argmax(codes == next(code for code, text in texts.items() if "," in text)))
            cause = f"{where(first)}: the comma in {shown(cells[first])} may mark decimals or thousands"
            raise ReadError(Advice(cause, "; say which mark is the decimal one ", Using(decimal=[",", "."])))
        reading.notes.append(f"Commas in the {noun}s mark {'decimals' if mark == ',' else 'thousands'}.")
    values = np.full(len(distinct), np.nan)
    for code, cell in enumerate(distinct):
        if code in texts:
            fits = _MARKED[mark].fullmatch(texts[code])
            cell = texts[code].replace("," if mark == "." else ".", "").replace(",", ".") if fits else None
        try:
            values[code] = float(cell)
        except (TypeError, ValueError, OverflowError):
            continue
    return values[codes]


def listed(names: Sequence[Any], most: int = 12) -> str:
    return ", ".join(map(shown, names[:most])) + (", …" if len(names) > most else "")
