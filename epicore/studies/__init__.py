"""Studies run many scenarios: sweeps, measured thresholds, comparisons, sensitivity, fits and finding the source."""

from ._agreement import agreement, shifted
from ._measure_threshold import measure_threshold
from ._run import run
from .cases import CaseFit, case_rounds, estimate_name, fit_cases
from .fitting import (
    BOARDING_SCHOOL,
    NOISES,
    PACES,
    ROUNDS,
    RUNS_PER_DRAW,
    RUNS_PER_FORECAST,
    Backtest,
    CountSeries,
    Fit,
    Forecast,
    Observed,
    backtest,
    closest_run,
    fit,
    fit_rounds,
    placed_counts,
    refuse_unsaid_arrivals,
    with_settings,
)
from .policies import (
    NO_POLICY,
    PolicyComparison,
    checked_outcomes,
    checked_policies,
    checked_prices,
    compare_policies,
    completed,
    policy_standings,
)
from .rankings import (
    CUT_LINKS,
    FRACTIONS,
    NAMES,
    RANKING_RUNS,
    Comparison,
    Contest,
    chosen_table,
    compare_strategies,
    spread_doses,
    standings,
)
from .sensitivities import SAMPLES, SCRAMBLES, Sensitivity, checked_indices, points_needed, sensitivity
from .sources import SOURCE_METHODS, find_source, why_no_source
from .sweeps import (
    BRANCHING,
    DRAWS,
    MEASURES,
    MOST_CELLS,
    POINT,
    POLICY_KEYS,
    Columns,
    Sweep,
    axis_name,
    checked_axes,
    declaration_of,
    is_scattered,
    is_whole,
    parse_measure,
    reduce_sweep,
    rows_of,
    scenario_at,
    scenarios_on,
    setting_label,
    sweep,
    usual_measures,
    value_of,
)

__all__ = [
    "BOARDING_SCHOOL",
    "Backtest",
    "CaseFit",
    "Comparison",
    "Fit",
    "Forecast",
    "Observed",
    "PolicyComparison",
    "backtest",
    "compare_policies",
    "compare_strategies",
    "find_source",
    "fit",
    "fit_cases",
    "measure_threshold",
    "reduce_sweep",
    "run",
    "sensitivity",
    "sweep",
]
