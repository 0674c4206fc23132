"""From data back to causes: the Fit tab."""

from ._counts import CountsBox
from ._view import FitTab
