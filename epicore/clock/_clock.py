"""`Clock`: whether time moves in steps, and how to speak of it."""

import re
from typing import NamedTuple

from epicore._base import Advice, Using
from ._units import SECONDS

FINER_TIME = Advice(
    "use a shorter unit, or continuous time ", Using(time="continuous")
)  # For what falls between steps.


class Clock(NamedTuple):
    continuous: bool = False
    unit: str | None = None

    @property
    def noun(self) -> str:
        """As in "per day"."""
        return self.unit or ("unit of time" if self.continuous else "step")

    @property
    def column(self) -> str:
        """What a table calls the time, and in capitals an axis: "day", "step" or "time"."""
        return self.unit if self.unit in SECONDS else "time" if self.continuous else "step"

    @property
    def plural(self) -> str:
        """As in "days to the peak"."""
        return "time" if self.column == "time" else f"{self.column}s"

    @property
    def axis(self) -> str:
        return self.column.capitalize() + ("" if self.unit in (None, self.column) else f" (1 = {self.unit})")

    def worded(self, text: str) -> str:
        """A label that speaks of steps, in this clock's words: "Doses per day", "Day of the peak"."""
        if self.column == "step":
            return text
        text = re.sub(r"\b(per|each) step\b", lambda found: f"{found[1]} {self.noun}", text)
        words = {"step": self.column, "steps": self.plural}
        words |= {word.capitalize(): ours.capitalize() for word, ours in words.items()}
        return re.sub(r"\b[Ss]teps?\b", lambda found: words[found[0]], text)

    def at(self, time: float) -> str:
        """As in "at day 15"."""
        return f"{self.column} {time:,.6g}" if time % 1 else f"{self.column} {int(time):,}"

    def lasting(self, length: float) -> str:
        """As in "for 6 days"."""
        number, ending = f"{length:,.6g}" if length % 1 else f"{int(length):,}", "" if length == 1 else "s"
        return f"{number} unit{ending} of time" if self.column == "time" else f"{number} {self.column}{ending}"
