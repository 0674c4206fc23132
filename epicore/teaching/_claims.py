"""Claims as data, and the one rule that judges them against a table of results."""

from __future__ import annotations

import dataclasses
import itertools
import math
from collections.abc import Collection, Container, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from epicore._base import shown, unknown
from ._entries import Entry, paragraph
from ._names import MEASURED, Wording, described, key_name, number
from ._rows import Row, exact

VERDICTS = AGREES, UNDECIDED, DIFFERS, NO_DATA = "agrees", "undecided", "differs", "no data"
TOLERANCE = 0.05
RULE = (
    "A claim agrees if all of its comparisons hold, differs if one fails by more than our 95% interval, and is "
    "undecided otherwise. Two numbers count as equal within 5% unless the table gives another tolerance. An inequality "
    "holds only if our whole interval is on its side. Of several comparisons, the table shows the worst."
)
_ROUNDING = 1e-9
_AGAINST = ("equals", "above", "below")
_ALONG = ("rises_with", "falls_with", "peaks_along", "same_across")


@dataclasses.dataclass(frozen=True)
class Selection:
    """The rows that have one of the values listed for each key, perhaps less or divided by their neighbours."""

    where: Mapping[str, Any]
    minus: Mapping[str, Any] | None = None
    over: Mapping[str, Any] | None = None

    def rows(self, rows: Sequence[Row]) -> list[Row]:
        chosen = matching(rows, self.where)
        changes = self.minus or self.over
        if not changes:
            return chosen
        pairs = _pairs(chosen, matching(rows, {**self.where, **changes}), ignoring=changes)
        return [_difference(*pair) if self.minus else _ratio(*pair) for pair in pairs]

    def changed(self, other: Selection) -> Selection:
        return Selection({**self.where, **other.where}, other.minus or self.minus, other.over or self.over)


@dataclasses.dataclass(frozen=True)
class Claim:
    says: str
    ours: Selection
    rule: str
    against: float | Selection | str  # A printed value, what to change in `ours` to get the reference, or a key.
    within: float = TOLERANCE
    margin: float = 0.0
    printed: bool = True  # Whether the paper makes the claim.

    @property
    def tolerance(self) -> str:
        """In words, unless it is the usual one."""
        if (self.within, self.margin) == (TOLERANCE, 0):
            return ""
        given = [f"{size:g}{unit}" for size, unit in ((100 * self.within, "%"), (self.margin, "")) if size]
        return f"; {' or '.join(given)} allowed" if given else "; must be exact"

    @property
    def stated(self) -> str:
        """What the paper says of the quantity. It is a number only where the paper prints that number."""
        if not self.printed:
            return "–"
        if isinstance(self.against, str):
            trends = {"peaks_along": "rises, then falls with", "same_across": "no change with"}
            return f"{trends.get(self.rule, self.rule.replace('_', ' '))} {key_name(self.against)}"
        if not isinstance(self.against, Selection):
            return f"{self.rule} {number(self.against)}".removeprefix("equals ")
        if self.rule == "equals":
            return "follows its formula" if "source" in self.against.where else "the same"
        return "higher" if self.rule == "above" else "lower"

    def quantity(self, wording: Wording) -> str:
        name = "; ".join(map(wording.measure, self.ours.where["measure"]))
        for word, changes in (("less", self.ours.minus), ("divided by", self.ours.over)):
            if changes:
                places = (described(key, one) for key, some in changes.items() for one in _listed(some))
                name += f", {word} that at {', '.join(places)}"
        return name

    def selections(self) -> Iterator[Mapping[str, Any]]:
        """Every set of rows that the claim reads."""
        references = [self.ours.changed(self.against)] if isinstance(self.against, Selection) else []
        for selection in (self.ours, *references):
            yield selection.where
            if changes := selection.minus or selection.over:
                yield {**selection.where, **changes}


class Judgement(NamedTuple):
    verdict: str
    printed: str
    ours: str
    runs: int  # The fewest behind any simulated number compared; 0 if there is none.
    gist: str = ""  # `ours` for a student, in a few words;
    small_print: str = ""  # and the rest of it, in sentences.

    @property
    def our_runs(self) -> str:
        return f"{self.runs:,}" if self.runs else "–" if self.verdict == NO_DATA else "exact"


class _Check(NamedTuple):
    verdict: str
    closeness: float  # Larger is nearer to failing; the report shows the largest.
    ours: str
    rows: tuple[Row, ...]
    gist: str = ""


@dataclasses.dataclass(frozen=True)
class _Range:
    low: float
    high: float

    def __contains__(self, value: Any) -> bool:
        return isinstance(value, int | float) and self.low <= value <= self.high


def _listed(values: Any) -> list[Any]:
    return [values.low, values.high] if isinstance(values, _Range) else values


def _read_values(entry: Entry, key: str, known: Collection[Any] | None) -> Container[Any]:
    """One value, a list of them, or a range such as {from = 1, to = 5}."""
    value = entry.get(key, (str, float, bool, list, dict))
    if isinstance(value, dict) and key not in ("measure", "source"):
        ends = entry.table(key)
        ends.allow("from", "to")
        return _Range(ends.get("from", float, -math.inf), ends.get("to", float, math.inf))
    values = value if isinstance(value, list) else [value]
    for item in values:
        if isinstance(item, list | dict):
            raise entry.fault(key, f"expected a value or a list of values; got {shown(value)}")
        if known is not None and item not in list(known):
            raise entry.fault(key, unknown(key, item, map(str, known)))
    return values


def read_selection(entry: Entry, keys: Mapping[str, Collection[Any] | None]) -> Selection:
    """`keys` gives what can be selected on, each with its possible values if they are known."""

    def values(table: Entry, skipped: Collection[str] = ()) -> dict[str, Any]:
        table.allow(*keys, *skipped)
        return {key: _read_values(table, key, keys[key]) for key in table.data if key not in skipped}

    if "minus" in entry.data and "over" in entry.data:
        raise entry.fault("over", "give minus or over, not both")
    return Selection(values(entry, ("minus", "over")), values(entry.table("minus")), values(entry.table("over")))


def read_claim(entry: Entry, keys: Mapping[str, Collection[Any] | None], **defaults: Any) -> Claim:
    entry.allow("says", "ours", "printed", "within", "margin", *_AGAINST, *_ALONG)
    rules = [rule for rule in (*_AGAINST, *_ALONG) if rule in entry.data]
    if len(rules) != 1:
        raise entry.fault("", f"a claim takes one of {', '.join((*_AGAINST, *_ALONG))}; got {len(rules)}")
    rule = rules[0]
    entry.table("ours").get("measure", (str, list))
    ours = Selection({"source": [MEASURED], **defaults}).changed(read_selection(entry.table("ours"), keys))
    if rule in _ALONG:
        against = entry.choice(rule, "key", keys)
    elif isinstance(against := entry.get(rule, (float, dict)), dict):
        against = read_selection(entry.table(rule), keys)
        if not (against.where or against.minus or against.over):
            raise entry.fault(rule, "say what sets the reference apart from ours, such as {source = 'degree_based'}")
    tolerances = {"within": 0.0 if "margin" in entry.data else TOLERANCE, "margin": 0.0}
    for key, default in tolerances.items():
        if key in entry.data and rule not in ("equals", "same_across"):
            raise entry.fault(key, f"a tolerance belongs to equals or same_across, not to {rule}")
        tolerances[key] = entry.get(key, float, default)
        if not 0 <= tolerances[key] < math.inf:
            raise entry.fault(key, f"a tolerance is a finite number, 0 or more; got {tolerances[key]}")
    printed = entry.get("printed", bool, True)
    return Claim(paragraph(entry.get("says", str)), ours, rule, against, printed=printed, **tolerances)


def matching(rows: Sequence[Row], where: Mapping[str, Any]) -> list[Row]:
    for key, allowed in where.items():
        rows = [row for row in rows if value_at(row, key) in allowed]
    return list(rows)


def value_at(row: Row, key: str) -> Any:
    return getattr(row, key) if key in ("measure", "source") else row.place.get(key)


def judge(claim: Claim, rows: Sequence[Row]) -> Judgement:
    ours = claim.ours.rows(rows)
    if isinstance(claim.against, str):
        fewest = 3 if claim.rule == "peaks_along" else 2
        found = [_along(claim, line) for line in _lines(ours, claim.against) if len(line) >= fewest]
    elif isinstance(claim.against, Selection):
        pairs = _pairs(ours, claim.ours.changed(claim.against).rows(rows), ignoring=claim.against.where)
        found = [_against(claim, *pair) for pair in pairs]
    else:
        found = [_against(claim, row, exact(claim.against)) for row in ours]
    if not found:
        return Judgement(NO_DATA, claim.stated, "", 0)
    worst = max(found, key=lambda comparison: (VERDICTS.index(comparison.verdict), comparison.closeness))
    runs = min((row.runs for comparison in found for row in comparison.rows if row.runs), default=0)
    words, sentences = worst.ours, []
    if not isinstance(claim.against, str) and 0 < (error := max(worst.rows[0].under, worst.rows[0].over)) < math.inf:
        sentences.append(f"Give or take {number(error, 1)}.")
    if len(found) > 1:
        place, held = _place_of(worst, found), sum(comparison.verdict == AGREES for comparison in found)
        words += f"{place and ', worst at '}{place}; {held} of {len(found)} hold"
        sentences.append(
            f"The claim holds at {held} of {len(found)} points, and this is the worst{place and ': '}{place}."
        )
    if claim.tolerance:
        sentences.append(f"{claim.tolerance.removeprefix('; ').capitalize()}.")
    return Judgement(
        worst.verdict, claim.stated, words + claim.tolerance, runs, worst.gist or worst.ours, " ".join(sentences)
    )


def _place_of(worst: _Check, found: Sequence[_Check]) -> str:
    """What sets it apart from the other comparisons."""
    first, elsewhere = worst.rows[0], [comparison.rows[0] for comparison in found]
    return ", ".join(
        described(key, value)
        for key, value in {**first.place, "measure": first.measure, "source": first.source}.items()
        if any(value_at(row, key) != value for row in elsewhere)
    )


def _beside(ours: float, reference: float) -> str:
    """How the first stands to the second, in words that lead up to it."""
    if math.isclose(ours, reference, rel_tol=_ROUNDING):
        return "the same as"
    if not (ours > 0 and reference > 0):
        return "against"
    if (ratio := ours / reference) >= 2:
        return f"{number(ratio, 2)} times"
    return f"{number(100 * abs(ratio - 1), 2)}% {'above' if ratio > 1 else 'below'}"


def _estimate(row: Row) -> str:
    if not (row.under or row.over) or math.isinf(row.under + row.over) or math.isnan(row.value):
        return number(row.value)
    if math.isclose(row.under, row.over, rel_tol=0.1):
        return f"{number(row.value)} ± {number(float(f'{row.over:.2g}'))}"
    return f"{number(row.value)} [{number(row.low)}, {number(row.high)}]"


def _difference(first: Row, second: Row) -> Row:
    """Errors are taken as independent, which overstates them where both numbers come from the same seed."""
    value = first.value - second.value
    under, over = math.hypot(first.under, second.over), math.hypot(first.over, second.under)
    return first._replace(value=value, low=value - under, high=value + over, runs=first.runs or second.runs)


def _ratio(first: Row, second: Row) -> Row:
    if not second.value:
        return first._replace(value=math.nan)
    value = first.value / second.value
    error = math.hypot(max(first.under, first.over), value * max(second.under, second.over)) / abs(second.value)
    return first._replace(value=value, low=value - error, high=value + error, runs=first.runs or second.runs)


def _pairs(rows: Sequence[Row], others: Sequence[Row], ignoring: Collection[str]) -> Iterator[tuple[Row, Row]]:
    """Each row with every other that is at the same place, as far as both have the keys."""
    if not rows or not others:
        return
    shared = set.intersection(*({"measure", "source", *row.place} for row in (*rows, *others))) - set(ignoring)
    at_place: dict[tuple[Any, ...], list[Row]] = {}
    for other in others:
        at_place.setdefault(tuple(value_at(other, key) for key in shared), []).append(other)
    for row in rows:
        for other in at_place.get(tuple(value_at(row, key) for key in shared), ()):
            yield row, other


def _lines(rows: Sequence[Row], key: str) -> Iterator[list[Row]]:
    """The rows grouped so that only `key` varies in a group: in rising order if it is a number, else as written."""
    lines: dict[Any, list[Row]] = {}
    for row in rows:
        if value_at(row, key) is not None:
            others = frozenset((name, value_at(row, name)) for name in {"measure", "source", *row.place} - {key})
            lines.setdefault(others, []).append(row)
    for line in lines.values():
        numeric = not any(isinstance(value_at(row, key), str) for row in line)
        yield sorted(line, key=lambda row: value_at(row, key)) if numeric else line


def _exceeds(first: Row, second: Row) -> str:
    gap = _difference(first, second)
    rounding = _ROUNDING * abs(second.value)
    return AGREES if gap.low > rounding else DIFFERS if gap.high <= rounding else UNDECIDED


def _equal(claim: Claim, ours: Row, reference: Row) -> tuple[str, float]:
    allowed = max(claim.margin, max(claim.within, _ROUNDING) * abs(reference.value)) + _ROUNDING
    gap = _difference(ours, reference)
    beyond = gap.low > allowed or gap.high < -allowed
    return AGREES if abs(gap.value) <= allowed else DIFFERS if beyond else UNDECIDED, abs(gap.value) / allowed


def _against(claim: Claim, ours: Row, reference: Row) -> _Check:
    if claim.rule == "equals":
        verdict, closeness = _equal(claim, ours, reference)
    else:
        larger, smaller = (ours, reference) if claim.rule == "above" else (reference, ours)
        verdict, closeness = _exceeds(larger, smaller), smaller.value - larger.value
    words, gist = _estimate(ours), number(ours.value, 3)
    if isinstance(claim.against, Selection):  # We computed the reference too, so it stands on our side of the table.
        places = {key: value_at(reference, key) for key in claim.against.where}
        where = ", ".join(described(key, value) for key, value in places.items() if value is not None)
        where = where and f" ({where})"
        words += f" against {number(reference.value)}{where}"
        gist += f", {_beside(ours.value, reference.value)} {number(reference.value, 3)}{where}"
    return _Check(verdict, closeness, words, (ours, reference), gist)


def _along(claim: Claim, line: list[Row]) -> _Check:
    """A trend needs its ends clearly apart, and no move against it between neighbours that is clear."""
    top = max(line, key=lambda row: row.value)
    if any(math.isnan(row.value) for row in line):
        return _Check(UNDECIDED, 0, "no value at some points", tuple(line))
    if claim.rule == "same_across":
        bottom = min(line, key=lambda row: row.value)
        verdict, closeness = _equal(claim, bottom, top)
        gist = f"Between {number(bottom.value, 3)} and {number(top.value, 3)}"
        return _Check(verdict, closeness, f"{number(bottom.value)} to {number(top.value)}", (*line,), gist)
    if claim.rule == "peaks_along":
        top = max(line[1:-1], key=lambda row: row.value)
        verdicts, path = [_exceeds(top, line[0]), _exceeds(top, line[-1])], [top]
    else:
        rising = line if claim.rule == "rises_with" else line[::-1]
        verdicts, path = [_exceeds(rising[-1], rising[0])], []
        for earlier, later in itertools.pairwise(rising):
            if _exceeds(earlier, later) == AGREES:
                verdicts.append(DIFFERS)
                path = [row for row in line[1:-1] if row is earlier or row is later]
    values = [row.value for row in (line[0], *path, line[-1])]
    course, gist = " → ".join(map(number, values)), f"From {' to '.join(number(value, 3) for value in values)}"
    closeness = -abs(line[-1].value - line[0].value) / (abs(top.value) or 1)
    return _Check(max(verdicts, key=VERDICTS.index), closeness, course, tuple(line), gist)
