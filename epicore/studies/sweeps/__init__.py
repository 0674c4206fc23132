"""One scenario over a grid of settings."""

from ._axes import MOST_CELLS, axis_name, checked_axes, declaration_of, scenario_at, scenarios_on
from ._cell import BRANCHING
from ._executors import Cell, executed
from ._measures import MEASURES, Counts, Measure, parse_measure, usual_measures
from ._reduce import POLICY_KEYS, Columns, reduce_sweep, rows_of
from ._sweep import DRAWS, Sweep, sweep
