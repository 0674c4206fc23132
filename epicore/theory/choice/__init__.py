"""Which theories there are, which of them apply, which is best, and when to doubt it."""

from ._best import BEST, THEORY_KEYS, best_theory, checked_theory
from ._doubts import OutsideAssumptions, doubts, short_loops, warn_of_doubts
from ._theories import ANY_POPULATION, ONE_INFECTION, THEORIES, finest_theory, theories_for
