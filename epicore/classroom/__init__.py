"""A live class: its register on the disk, the lecturer's side of it, and the students' phones."""

from ._lectern import Lectern, Roll
from .game import (
    LABELS,
    WITH,
    WITHOUT,
    ClassGame,
    Debrief,
    GameRules,
    among_simulations,
    game_tables,
    named_trace,
    public_trace,
)
from .phones import phone_routes
from .register import Register

__all__ = []
