"""The engine that steps a block of runs together, with a bit for each run."""

from ._engine import WIDE, LaneEngine, can_toss_ahead
from ._plan import exits, last_states_first
