"""Results as files: tables, plots, the scenario, and a script that repeats them."""

from ._export import export, files_of, made, zipped
from ._origin import INDEX, SCENARIO, SCRIPT, from_self_contained, names_a_movie, names_one_file, self_contained
from ._runs import curves_table, plot_files, predictions_for, table_file
from ._studies import decision_tables, forecast_files
from .methods import described, run_methods

__all__ = ["export"]
