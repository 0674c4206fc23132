"""From data back to causes: the Fit tab."""

from ._view import FitTab
