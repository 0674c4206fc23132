"""How early cases multiply: the reproduction number, and what thresholds and theories share with it."""

from ._generations import Generations, standing
from ._non_backtracking import NonBacktracking, branching_edges
from ._number import (
    NoPhaseOfGrowth,
    calibrate,
    is_measured,
    refuse_slow_contacts,
    reproduction_number,
    rough_transmission,
    secondary_cases,
    why_no_growth,
)
from ._search import OutOfReach, passing_one
from ._spectrum import LeadingEigenvalue

__all__ = ["calibrate", "reproduction_number", "secondary_cases"]
