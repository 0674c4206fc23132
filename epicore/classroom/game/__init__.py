"""The game in which a class is the outbreak: one run of the general engine, whose rule is what the students choose."""

from ._choices import CHOICES, LABELS, LASTING, GameRules
from ._debrief import WITH, WITHOUT, Debrief, among_simulations
from ._game import ClassGame
from ._records import SIMULATED, game_tables, named_trace, public_trace
from ._screens import open_choices, screen_in_game
from ._setup import Setup
