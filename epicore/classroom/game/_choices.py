"""What a student may do at each step, and what it costs."""

from typing import Any

import param

from epicore._base import Record, declare

LABELS = {"out": "Go out", "home": "Stay home", "test": "Take a test", "dose": "Ask for a dose"}
CHOICES = tuple(LABELS)  # A choice's code is its place here.
OUT, HOME, TEST, DOSE = range(len(CHOICES))
NOBODY = -1  # In place of a choice, where a simulated person sits. Those always go out.
LASTING = ("out", "home")  # These hold until the student chooses again; after the others, they go out.


def _count(default: int, label: str, doc: str) -> Any:
    return declare(param.Integer, default, label, doc, bounds=(0, 100), softbounds=(0, 10))


class GameRules(Record):
    doses = _count(1, "Doses per step", "If more students ask, lots are drawn.")
    home_cost = _count(2, "Cost of a step at home", "In points. Going out is free.")
    test_cost = _count(1, "Cost of a test", "In points.")
    dose_cost = _count(3, "Cost of a dose", "In points, for those who get one.")
    ill_cost = _count(5, "Cost of a step ill", "In points, for each step with symptoms.")
