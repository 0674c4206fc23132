import ast

import pytest

from tests.house_rules import repeats_by_boolean


@pytest.mark.parametrize(
    ("source", "is_found"),
    [
        ("notes + [cut] * bool(left)", True),
        ("'s' * (count > 1)", True),
        ("(not known) * f'{name}?'", True),
        ("def say(loud: bool): return ('!',) * loud", True),
        ("def say(word: str): return word * any(flags)", True),
        ("parts = [1]; parts *= text.startswith('a')", True),
        ("[0] * len(nodes)", False),
        ("'-' * width", False),
        ("weights * (degrees > 0)", False),
    ],
)
def test_a_sequence_that_is_multiplied_by_a_boolean_is_found(source, is_found):
    assert bool(list(repeats_by_boolean({"file": ast.parse(source)}))) == is_found
