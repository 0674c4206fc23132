"""Labels are never altered, so one that looks like a slip is pointed out instead."""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from typing import Any

from epicore._base import Advice, Using, shown
from epicore.io.reading import MISSING, Reading, is_number

_NAMES_TOO = {"Na", "Nan"}
_PLAIN_NUMBER = re.compile(r"[-+]?[0-9]{1,15}(\.[0-9]{1,15})?(e[-+]?[0-9]{1,2})?")
_MOST_TO_PARSE = 200_000


def _loosely(texts: Sequence[str]) -> list[str]:
    joined = unicodedata.normalize("NFKC", "\0".join(texts) + "\0").casefold().replace(" ", "").replace("\u200b", "")
    for mark in ".,;":
        joined = joined.replace(f"{mark}\0", "\0")
    return joined.split("\0")[:-1]


def twins(texts: Sequence[str], what: str) -> Iterator[str]:
    """Two that differ only in case, spaces or a last stop, or in how an accent is stored or a number written."""
    keys: list[Any] = _loosely(texts)
    if len(keys) != len(texts):
        return
    if len(keys) < _MOST_TO_PARSE and any(map(_PLAIN_NUMBER.fullmatch, keys[:: len(keys) // 1000 + 1])):
        keys = [float(key) if _PLAIN_NUMBER.fullmatch(key) else key for key in keys]
    if len(set(keys)) < len(keys):
        first: dict[Any, str] = {}
        one, other = next(
            (first[key], text) for key, text in zip(keys, texts, strict=True) if first.setdefault(key, text) != text
        )
        yield f"The {what} {shown(one)} and {shown(other)} look alike, but are kept apart."


def label_doubts(labels: Sequence[Any], reading: Reading) -> Iterator[str]:
    if set(map(type, labels)) != {str}:
        return
    yield from twins(labels, "labels")
    if broken := next((label for label in labels if "\n" in label), None):
        yield f"The label {shown(broken)} runs over several lines. If it should not, a quotation mark is astray."
    sample = labels[:: len(labels) // 1000 + 1]
    if len(labels) < _MOST_TO_PARSE and sum(map(is_number, sample)) > 0.8 * len(sample):
        odd = next((label for label in labels if not is_number(label)), None)
        if odd is not None:
            yield f"Most labels are numbers, but {shown(odd)} is not. It is a node too, and all labels are text."
    elif not MISSING.isdisjoint(keys := _loosely(labels)):
        blanks = (label for label, key in zip(labels, keys, strict=False) if key in MISSING)
        if blank := next((label for label in blanks if label not in _NAMES_TOO), None):
            cure = "drop its rows" if reading.in_memory else Advice("say so ", Using(nobody=blank))
            yield Advice(f"{shown(blank)} is read as a node. If it stands for nobody, ", cure, ".")
