"""From a draft to a network: its weights, direction and times, and the report."""

from ._assemble import Records, assemble
from ._build import build
from ._report import ImportReport
