"""The Sweep tab: a curve or a phase diagram that fills in live."""

from ._settings import sweepable, usual_values
from ._view import SweepTab
