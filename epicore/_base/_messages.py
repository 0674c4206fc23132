"""The wording of errors and warnings."""

import difflib
import reprlib
from collections.abc import Callable, Iterable
from typing import Any, Self

import numpy as np


def shown(value: Any) -> str:
    """A value as an error quotes it: never long, whatever was passed."""
    brief = reprlib.Repr()
    brief.maxstring = brief.maxother = 80
    return brief.repr(value.item() if isinstance(value, np.generic) else value)


def unknown(what: str, value: Any, choices: Iterable[str], *, listing: bool = True) -> ValueError:
    """The error for a name that is not among `choices`, with the nearest spelling or else the list."""
    by_lower_case = {str(choice).lower(): choice for choice in choices}
    nearest = difflib.get_close_matches(str(value).lower()[:80], by_lower_case, n=1)
    listed = ", ".join(map(shown, list(by_lower_case.values())[:40]))
    cure = f"; choose from {listed}" if listing else ""
    if nearest:
        cure = f"; did you mean {shown(by_lower_case[nearest[0]])}?"
    return ValueError(f"unknown {what} {shown(value)}{cure}")


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


class Using:
    """The arguments that would help: all of those `named`, or any one of the `choices`. A list holds several values."""

    def __init__(self, *named: str, **choices: Any) -> None:
        self.joint = " and " if named else " or "
        self.arguments: list[tuple[str, Any]] = [(name, None) for name in named]
        for name, values in choices.items():
            self.arguments += [(name, value) for value in (values if isinstance(values, list) else [values])]

    def spelt(self, spell: Callable[[str, Any], str | None] = lambda name, value: None) -> str:
        """As in "with source= and target=". `spell` may give another way to write an argument."""
        words = (
            spell(name, value) or f"{name}={'' if value is None else shown(value)}" for name, value in self.arguments
        )
        return f"with {self.joint.join(words)}"


class InCode(str):
    """A part of `Advice` that only a programmer can follow. The page has the `plain` words in its place.

    It may stand for an `argument` that it does not spell out.
    """

    plain: str
    argument: str

    def __new__(cls, code: str, plain: str = "", *, argument: str = "") -> Self:
        words = super().__new__(cls, code)
        words.plain, words.argument = plain, argument
        return words


class Advice(str):
    """A message that names arguments. It keeps them apart, so that a command or the page can word them its own way."""

    parts: list[str | Using]

    def __new__(cls, *parts: str | Using) -> Self:
        advice = super().__new__(cls, "".join(part.spelt() if isinstance(part, Using) else part for part in parts))
        advice.parts = [inner for part in parts for inner in getattr(part, "parts", [part])]
        return advice

    def __str__(self) -> str:
        return self  # So `str(error)` loses nothing.


class Doubt(UserWarning):
    """A warning that may be `Advice`. Its text is a plain string, which test runners can pass between processes."""

    def __init__(self, advice: str) -> None:
        super().__init__("".join(advice))
        self.advice = advice


def _parts_of(message: object) -> list[str | Using]:
    return Advice(message.advice if isinstance(message, Doubt) else str(message)).parts


def arguments_in(message: object) -> list[tuple[str, Any]]:
    """Those that an error, a warning or their text names."""
    found = []
    for part in _parts_of(message):
        if isinstance(part, Using):
            found += part.arguments
        elif isinstance(part, InCode) and part.argument:
            found.append((part.argument, None))
    return found


def reworded(message: object, word: Callable[[Using], str], *, plain: bool = False) -> str:
    """An error, a warning or their text, with `word` for the arguments that it names, and if `plain` with no code."""
    parts = (part.plain if plain and isinstance(part, InCode) else part for part in _parts_of(message))
    return "".join(word(part) if isinstance(part, Using) else part for part in parts)
