"""Bands of ages, as people label them."""

import itertools
import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from epicore._base import Floats, as_text, shown

MOST_BANDS = 125
_MOST_FIVE_YEAR_BANDS = 25
_USUAL_END = 100  # An open band thins out evenly up to this age.
_FILLER = re.compile(r"age[ds]?|years?( old| of age)?|yrs?|jahre?|ans|años|^[xy]|(?<=\d)y\b")
_CLOSED = re.compile(r"\[?(\d{1,3}) ?(?:[-–—−,._]+|to|bis|à|a) ?(\d{1,3}) ?([)\[\]]?)")
_OPEN = re.compile(
    r"\[?(\d{1,3}) ?(?:\+|plus|(?:and|or|&) (?:over|older|above|more|up)|, ?inf)\)?|(?:≥|>=|ge) ?(\d{1,3})"
)
_UNDER = re.compile(r"(?:under|less than|<|lt) ?(\d{1,3})")


class Bands(NamedTuple):
    """Each band runs up to the start of the next. The last stops before `end`, or is open."""

    starts: tuple[int, ...]
    end: int | None = None

    @property
    def labels(self) -> list[str]:
        pairs = itertools.pairwise(self.starts)
        closed = [str(start) if end == start + 1 else f"{start}-{end - 1}" for start, end in pairs]
        return [*closed, f"{self.starts[-1]}+" if self.end is None else f"{self.starts[-1]}-{self.end - 1}"]

    def spread(self) -> Floats:
        """A row for each band, with the share of its people at each year of age."""
        end = self.end or max(_USUAL_END, self.starts[-1] + 5)
        years, starts = np.arange(end), np.array(self.starts)[:, None]
        shares = ((years >= starts) & (years < np.append(starts[1:], end)[:, None])).astype(np.float64)
        if self.end is None:
            shares[-1] *= end - years
        return shares / shares.sum(axis=1, keepdims=True)


def usual_bands(count: int) -> Bands:
    """Those of a table without labels: five years each, or single years if nobody lives that long."""
    width = 5 if count <= _MOST_FIVE_YEAR_BANDS else 1
    return Bands(tuple(range(0, width * count, width)))


class _Label(NamedTuple):
    start: int
    end: int | None = None  # The first age past it. People write both 0-4 and 0-5 for the band before 5-9.
    is_open: bool = False


def _parsed(label: str) -> _Label | None:
    text = " ".join(_FILLER.sub("", label.casefold()).split()).strip(" _.")
    if found := re.fullmatch(r"(\d{1,3})(\.0+)?", text):
        return _Label(int(found[1]))
    if re.fullmatch(r"\d+[.,]\d+", label):  # A fraction, though R's X0.4 is a band.
        return None
    if found := _CLOSED.fullmatch(text):
        return _Label(int(found[1]), int(found[2]) + (found[3] not in (")", "[")))
    if found := _OPEN.fullmatch(text):
        return _Label(int(found[1] or found[2]), is_open=True)
    return _Label(0, int(found[1])) if (found := _UNDER.fullmatch(text)) else None


def band_start(label: str) -> int | None:
    return None if (parsed := _parsed(label)) is None else parsed.start


def is_band(label: str) -> bool:
    return _parsed(label) is not None


def are_positions(labels: Sequence[Any]) -> bool:
    """Whether these only number the rows, as 0, 1, 2 or X1, X2, X3 do."""
    found = [re.fullmatch(r"[XV]?(\d{1,3})(\.0+)?", as_text(label).strip()) for label in labels]
    numbers = [int(each[1]) if each else -1 for each in found]
    return numbers in (list(range(len(labels))), list(range(1, len(labels) + 1)))


def bands_of(labels: Sequence[Any]) -> tuple[Bands, list[int]]:
    """The bands from the youngest up, and the place of each among the labels. A bare number is where a band starts."""
    texts, parsed = [as_text(label).strip() for label in labels], []
    for text in texts:
        if (label := _parsed(text)) is None:
            raise ValueError(f"{shown(text)} is no band of ages; write them as 0-4, 5-9 and so on, up to one like 85+")
        parsed.append(label)
    order = sorted(range(len(parsed)), key=lambda place: parsed[place].start)
    has_ends, spare = any(label.end for label in parsed), 0
    for place, following in itertools.pairwise(order):
        label, start = parsed[place], parsed[following].start
        if label.start == start:
            raise ValueError(f"two bands start at age {start}; give each once, for one place and year and both sexes")
        spare = (label.end or (label.start + 1 if has_ends else start)) - start
        if label.is_open or spare not in (0, 1):
            pair = f"{shown(texts[place])} and {shown(texts[following])}"
            raise ValueError(f"the bands {pair} overlap or leave a gap; each starts where the one before it ends")
    first, last = parsed[order[0]], parsed[order[-1]]
    if first.start and not has_ends and not last.is_open:
        raise ValueError(f"bare ages are where bands start, from 0, but the first is {first.start}; write them as 0-4")
    if last.end is not None and last.end - spare <= last.start:
        raise ValueError(f"the band {shown(texts[order[-1]])} ends before it starts")
    if max(last.start, last.end or 0) > 150:
        raise ValueError(f"nobody is as old as {shown(texts[order[-1]])}; ages are in years")
    return Bands(tuple(parsed[place].start for place in order), last.end and last.end - spare), order
