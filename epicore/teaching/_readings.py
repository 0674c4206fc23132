"""The numbers that a lesson's claims rest on, to be shown beside its words."""

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from ._claims import Claim, matching
from ._findings import Findings
from ._names import MEASURED, SOURCES, Wording, described, number
from ._rows import Row

_SHARES = ("share", "chance", "curve", "prevalence", "caused_by", "infecting_nobody", "clustering", "transitivity")


class Quoted(NamedTuple):
    """One quantity, in the cases "before" and "after" as far as the claims read it."""

    name: str
    is_share: bool
    values: dict[str, float]
    with_ratio: bool = False

    @property
    def texts(self) -> tuple[str, str, str]:
        """The value before, the value after, and the change if a claim is about that. Any may be empty."""
        before, after = (self.values.get(case) for case in ("before", "after"))
        first, second = ("" if value is None else self._written(value) for value in (before, after))
        if not (self.with_ratio and before and after is not None) or math.isnan(ratio := after / before):
            return first, second, ""
        if ratio >= 2:
            return first, second, f"{ratio:,.{int(ratio < 10)}f} times"
        return first, second, f"{abs(ratio - 1):.0%} {'more' if ratio > 1 else 'less'}"

    def _written(self, value: float) -> str:
        if math.isnan(value):
            return "none"
        if self.is_share and 1e-6 <= value < 0.0035:
            return f"{100 * value:.2g}%"
        if self.is_share:
            return f"{value:.1%}" if value < 0.095 or 0.99 < value < 1 else f"{value:.0%}"
        return f"{value:,.0f}" if abs(value) >= 10 else number(value, 3)


def readings(findings: Findings) -> list[Quoted]:
    """From the finished study of a lesson's page."""
    found: dict[str, Quoted] = {}
    for claim in findings.study.claims:
        for name, row in _rows_read(claim, findings.rows, findings.study.wording):
            reading = found.get(name) or Quoted(name, any(word in row.measure for word in _SHARES), {})
            reading.values[row.place["case"]] = row.value
            found[name] = reading._replace(with_ratio=reading.with_ratio or "case" in (claim.ours.over or ()))
    return list(found.values())


def _rows_read(claim: Claim, rows: Sequence[Row], wording: Wording) -> Iterator[tuple[str, Row]]:
    """Of a whole curve, the point that comes nearest to breaking the claim."""
    for where in claim.selections():
        series: dict[Any, list[Row]] = {}
        for row in matching(rows, where):
            series.setdefault((row.measure, row.source, row.place["case"]), []).append(row)
        for (measure, source, _), points in series.items():
            extreme, word = (min, "lowest") if claim.rule == "above" else (max, "highest")
            row = extreme(points, key=lambda point: point.value)
            words = [wording.measure(measure)]
            if source != MEASURED:
                words.append(SOURCES[source].lower())
            for key in row.place.keys() - {"case"}:
                first = wording.clock.worded(described(key, points[0].place[key]))
                along = f"{word} from {first}" if key in where else word
                words.append(f"at {first}" if len(points) == 1 else along)
            yield ", ".join(words), row
