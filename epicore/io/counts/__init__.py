"""Observed counts, from a table as people save it."""

from ._counts import counts_from_bytes, read_counts
