"""Cells that stand for nobody. As a node, such a code would be a hub."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from epicore._base import Advice, Bools, Using, counted
from epicore.io.reading import MISSING, NO_VALUE, Draft, ReadError, Reading, is_number, listed

_NAMES_TOO = ("na", "nan", "null")
_WORDS = {*MISSING, "not known", "nobody", "no one", "alone"}
_NEGATIVE = {"-1", "-2", "-9", "-99", "-999"}
_MOST_CODES = 3


def nobody_labels(draft: Draft, reading: Reading) -> list[Any]:
    """Those among the draft's labels. It is refused if one is blank by mistake."""
    asked = reading.options.nobody
    if asked is None:
        found = _codes(draft, reading) + ([""] if reading.marks_gaps and "" in draft.ids else [])
    else:
        named = set() if asked is False else {"", *map(str.strip, str(asked).split(","))}
        found = [label for label in draft.ids if str(label) in named]
    if "" in draft.ids and "" not in found:
        reading.choices["nobody"] = ("blank",)
        cure = () if reading.in_memory else (". If a blank stands for nobody, say so ", Using(nobody="blank"))
        raise ReadError(Advice(f"{_first_place(draft, '')}: a node is missing; fill it in, or delete the row", *cure))
    if NO_VALUE in draft.ids:
        raise ReadError(f"{_first_place(draft, NO_VALUE)}: {NO_VALUE.cause}")
    if asked is not None:
        reading.choices["nobody"] = (False, "blank") if asked in (False, "blank") else (False, asked)
    return found


def _first_place(draft: Draft, label: Any) -> str:
    return draft.where(int(_rows_of(draft, [label]).any(axis=0).argmax()))


def _rows_of(draft: Draft, labels: Sequence[Any]) -> Bools:
    """For the source and for the target, whether each row has one of these."""
    nodes = list(map(draft.ids.index, labels))
    return np.array([np.isin(draft.source, nodes), np.isin(draft.target, nodes)])


def _codes(draft: Draft, reading: Reading) -> list[Any]:
    """Words such as "unknown", and negative numbers among others, if they are in several rows."""
    ids, codes = draft.ids, list[Any]()
    if type(ids[0]) is int:  # They are in order.
        codes = [label for label in ids[: _MOST_CODES + 1] if type(label) is int and label < 0]
    else:
        codes = [label for label in ids if type(label) is str and (label.lower() in _WORDS or label in _NEGATIVE)]
        others = (label for label in ids if label != "" and label not in codes)
        if not all(isinstance(label, str) and label.isdecimal() for label in others):
            codes = [label for label in codes if label.lower() not in _NAMES_TOO and not is_number(label)]
    if not 0 < len(codes) <= _MOST_CODES or len(ids) < len(codes) + 2 or (rows := _rows_of(draft, codes)).sum() < 2:
        return []
    # Where nodes are numbered from below 0, those meet each other, or are the first of each ordered pair.
    if all(map(is_number, codes)) and (rows.all(axis=0).any() or (draft.source < draft.target).all()):
        return []
    if reading.in_memory:
        reading.warnings.append(f"{listed(codes)} may stand for nobody, but is read as a node. If so, drop those rows.")
        return []
    reading.choices["nobody"] = (False, ",".join(map(str, codes)))
    doubt = f"{listed(codes)} is taken to stand for nobody. If it is a node, say so "
    reading.warnings.append(Advice(doubt, Using(nobody=False), "."))
    return codes


def rows_with(labels: Sequence[Any], draft: Draft, reading: Reading) -> Bools:
    rows = _rows_of(draft, labels)
    reading.notes.append(f"{counted(int(rows.any(axis=0).sum()), 'row')} with nobody at an end: those give no edge.")
    return rows
