"""Which settings matter most to an outcome."""

from ._sensitivity import SAMPLES, Sensitivity, checked_indices, points_needed, sensitivity
from ._sobol import SCRAMBLES
