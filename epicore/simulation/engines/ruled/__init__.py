"""Runs that a rule of the user's own steers, step by step."""

from ._engine import RuledEngine
from ._now import Now
