import math
import re
import tomllib

import pytest
from hypothesis import given, strategies as st

from epicore.teaching._claims import Row, exact, judge, read_claim
from epicore.teaching._entries import Entry
from epicore.teaching._names import Wording
from epicore.teaching._study import figures, load_study

KEYS = dict.fromkeys(("measure", "source", "x", "case"))


def measured(value, error=0.0, runs=100, **place):
    return Row(place, "m", "measured", value, value - error, value + error, runs)


def judged(rule, rows, ours=""):
    text = f'says = "So"\nours = {{ measure = "m"{ours} }}\n{rule}'
    return judge(read_claim(Entry(tomllib.loads(text)), KEYS), rows)


def line(*values, error=0.1, **place):
    return [measured(value, error, x=x, **place) for x, value in enumerate(values)]


@pytest.mark.parametrize(
    ("rule", "value", "error", "verdict"),
    [
        ("equals = 100", 104.9, 0, "agrees"),
        ("equals = 100", 105.1, 0, "differs"),
        ("equals = 100", 94.9, 0, "differs"),
        ("equals = 100", 106, 2, "undecided"),
        ("equals = 100", 108, 2, "differs"),
        ("equals = 100\nwithin = 0", 100.001, 0, "differs"),
        ("equals = 100\nmargin = 1", 102, 0, "differs"),
        ("equals = -0.8\nmargin = 0.2", -0.6, 0, "agrees"),
        ("equals = 0", 0, 0, "agrees"),
        ("equals = 0", 0.001, 0, "differs"),
        ("equals = 100", math.nan, 0, "undecided"),
        ("above = 1", 2, 0.5, "agrees"),
        ("above = 1", 2, 1.5, "undecided"),
        ("above = 1", 1, 0, "differs"),
        ("above = 1", 2, math.nan, "undecided"),
        ("above = 1", math.nan, 0, "undecided"),
        ("below = 1", 2, 0.5, "differs"),
        ("below = 1", 0, 0.5, "agrees"),
    ],
)
def test_one_comparison(rule, value, error, verdict):
    assert judged(rule, [measured(value, error)]).verdict == verdict


@pytest.mark.parametrize(
    ("rule", "values", "verdict"),
    [
        ("rises_with", (1, 2, 3), "agrees"),
        ("rises_with", (1, 3, 2.95, 3), "agrees"),
        ("rises_with", (1, 3, 2, 4), "differs"),
        ("rises_with", (1, 1.05), "undecided"),
        ("rises_with", (1, math.nan, 3), "undecided"),
        ("falls_with", (1, 2, 3), "differs"),
        ("falls_with", (3, 2, 1), "agrees"),
        ("peaks_along", (1, 3, 2), "agrees"),
        ("peaks_along", (1, 2, 3), "differs"),
        ("peaks_along", (1, 3), "no data"),
        ("same_across", (100, 97, 99), "agrees"),
        ("same_across", (100, 90, 99), "differs"),
        ("rises_with", (1,), "no data"),
    ],
)
def test_a_trend(rule, values, verdict):
    assert judged(f'{rule} = "x"', line(*values)[::-1]).verdict == verdict


def test_each_number_meets_the_theory_at_its_own_place_and_the_worst_is_shown():
    rows = [*line(10, 20, 30), *(exact(value, "m", "theory", x=x) for x, value in enumerate((10, 24, 30.5)))]
    worst = "20 ± 0.1 against 24 (theory), worst at x 1; 2 of 3 hold"
    gist = "20, 17% below 24 (theory)"
    small_print = "Give or take 0.1. The claim holds at 2 of 3 points, and this is the worst: x 1."
    expected = "differs", "follows its formula", worst, 100, gist, small_print
    assert judged('equals = { source = "theory" }', rows) == expected
    assert judged('equals = { source = "theory" }', rows, ", x = [0, 2]").verdict == "agrees"
    assert judged('equals = { source = "theory" }', rows, ", x = { from = 2 }").ours == "30 ± 0.1 against 30.5 (theory)"
    assert judged('equals = { source = "theory" }', rows, ", x = 7").verdict == "no data"


def test_ratios_and_differences_are_taken_within_a_case():
    rows = [*line(10, 30, error=0.3, case="a"), *line(100, 200, error=0.4, case="b")]
    assert judged('above = { case = "b" }', rows, ', case = "a", x = 1, over = { x = 0 }').verdict == "agrees"
    assert judged('above = { case = "b" }', rows, ', case = "a", x = 1, minus = { x = 0 }').verdict == "differs"
    assert judged("equals = 90", rows, ', case = "b", x = 0, minus = { case = "a" }').ours == "90 ± 0.5"


@given(st.floats(-10, 10), st.floats(-10, 10), st.floats(0, 5))
def test_opposite_claims_never_both_agree_and_doubt_never_decides(value, other, error):
    rows = [measured(value, error, x=0), measured(other, error, x=1)]
    above, below = (judged(f"{rule} = {{ x = 1 }}", rows, ", x = 0").verdict for rule in ("above", "below"))
    assert {above, below} != {"agrees"}
    if abs(value - other) < error:
        assert above == below == "undecided" or error < 1e-6


def test_the_papers_column_holds_no_number_of_ours():
    rows = line(130, 146)
    judgement = judged("above = { x = 0 }", rows, ", x = 1")
    assert (judgement.printed, judgement.ours) == ("higher", "146 ± 0.1 against 130 (x 0)")
    assert judged("equals = 130\nprinted = false", rows, ", x = 0").printed == "–"
    for claim in (claim for path in figures().values() for claim in load_study(path).claims):
        assert isinstance(claim.against, int | float) or not re.search(r"\d", claim.stated)
        assert not re.search(r"_|\w\(", claim.quantity(Wording()))
