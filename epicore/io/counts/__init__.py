"""Observed counts, from a table as people save it."""

from ._counts import counts_from_bytes, is_id, read_counts
from ._layout import is_gap, kind_of_column
