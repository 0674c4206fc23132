"""When each contact was: from a file's columns to a start and an end for every row."""

from ._columns import FILE_DAY, joined_cells, time_columns
from ._moments import Where, amounts, dates_of, distinct_times, is_blank, moments
from ._spells import Spells, read_spells
