"""Tables of cells, whatever their rows stand for: separators, comments, titles and headings."""

from ._delimited import read_table
from ._rows import read_rows
from ._table import (
    BADGE_SECONDS,
    ENOUGH_ROWS,
    EVIDENCE_ROWS,
    SAMPLE_ROWS,
    Table,
    distinct,
    find_start,
    frame_table,
    kind_of,
    overlap,
)
from .vocabulary import FOOTNOTE
