"""From the cells of a column to counts."""

import re

import numpy as np

from epicore._base import Advice, Floats, Using, counted, shown
from epicore.io.reading import ReadError, Reading, objects
from epicore.io.times import Where, amounts
from ._layout import CENSORED, is_gap

_NO_DATA = (-9, -99, -999, -9999)


def counts_in(cells: np.ndarray, censored: str | None, where: Where, reading: Reading) -> Floats:
    """NaN for a gap."""
    texts, middles = objects(["" if is_gap(cell) else cell for cell in cells]), {}
    for row, bound in enumerate(map(CENSORED.fullmatch, texts)):
        if bound:
            reading.choices["censored"] = ("gap", "middle")
            if censored is None:
                cause = f"{where(row)}: the count {shown(bound[0])} is only a bound; say what to take for it "
                raise ReadError(Advice(cause, Using(censored=["gap", "middle"])))
            texts[row], middles[row] = "", (int(bound[2]) + (0 if bound[1] == "<" else 1)) // 2
    if reading.options.decimal is None and (mark := _decimal_mark(texts, where, reading)):
        reading.options = reading.options.replace(decimal=mark)
    counts = amounts(texts, where, reading, "count")
    if censored == "middle":
        counts[list(middles)] = list(middles.values())
    negative = counts[counts < 0]
    if len(negative) and negative.min() == negative.max() and negative[0] in _NO_DATA:
        reading.warnings.append(f"The count {negative[0]:g} is taken to mark a gap.")
        counts[counts < 0] = np.nan
    return counts


def _decimal_mark(texts: np.ndarray, where: Where, reading: Reading) -> str | None:
    """Counts are whole, so "1.204" beside "950" is over a thousand. Beside "2" it may be a rate."""
    whole = [int(text) for text in texts if text.isdecimal() and len(text) < 19]
    marked = [row for row, text in enumerate(texts) if "." in text or "," in text]
    for mark, other in (".,", ",."):
        if marked and all(re.fullmatch(rf"-?[1-9]\d{{0,2}}(\{mark}\d{{3}})+", texts[row]) for row in marked):
            reading.choices["decimal"] = (".", ",")
            if not (max(whole, default=0) >= 10 or any(texts[row].count(mark) > 1 for row in marked)):
                cause = f"{where(marked[0])}: the mark in {shown(texts[marked[0]])} may be for decimals or thousands"
                raise ReadError(Advice(cause, "; say which is the decimal one ", Using(decimal=[other, mark])))
            reading.notes.append(f"{'Points' if mark == '.' else 'Commas'} in the counts mark thousands.")
            return other
    return None


def revised(counts: Floats, where: Where, reading: Reading) -> Floats:
    """A negative count, in counts that are in order, takes back earlier ones in proportion. The total stays."""
    counts, revisions = counts.copy(), np.flatnonzero(counts < 0).tolist()
    for at in revisions:
        earlier = np.flatnonzero(counts[:at] > 0)
        if (total := counts[earlier].sum()) < -counts[at]:
            raise ReadError(
                f"{where(at)} has the count {counts[at]:g}, more than all before it; correct it, or write NA"
            )
        so_far = np.cumsum(counts[earlier]) * (total + counts[at]) / total
        counts[earlier] = np.diff(so_far if (counts[earlier] % 1).any() else np.rint(so_far), prepend=0)
        counts[at] = np.nan
    if len(revisions):
        reading.warnings.append(
            f"Took {counted(len(revisions), 'negative count')}, from {where(revisions[0])}, for a revision: "
            "that time is a gap, and the earlier counts are lowered in proportion."
        )
    return counts
