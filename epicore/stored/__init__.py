"""What users store carries a format version, and is brought up to date here when it is read."""

from ._corrected import CORRECTED_POINTS
from ._formats import FORMATS, upgraded

__all__ = []
