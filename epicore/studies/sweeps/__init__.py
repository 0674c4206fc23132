"""One scenario over a grid or a table of settings."""

from ._axes import (
    MOST_CELLS,
    axis_name,
    checked_axes,
    declaration_of,
    is_count_or_share,
    is_whole,
    scenario_at,
    setting_label,
    value_of,
)
from ._cell import BRANCHING
from ._design import POINT, point_text, scenarios_on
from ._executors import Cell, executed
from ._measures import MEASURES, Counts, Measure, parse_measure, usual_measures
from ._reduce import POLICY_KEYS, Columns, is_scattered, reduce_sweep, rows_of
from ._sweep import DRAWS, Sweep, sweep
