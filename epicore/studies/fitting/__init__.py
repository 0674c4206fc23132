"""Estimating a scenario's settings from an observed outbreak, and forecasting it."""

from ._backtest import Backtest, backtest
from ._data import NOISES, CountSeries, closest_run, placed_counts, refuse_unsaid_arrivals
from ._drift import PACES
from ._examples import BOARDING_SCHOOL
from ._fit import ROUNDS, fit, fit_rounds
from ._forecast import Forecast
from ._observed import Observed
from ._priors import Prior, checked_priors
from ._problem import RUNS as RUNS_PER_DRAW, goes_by_notice, in_the_future, later, with_settings
from ._result import RUNS_PER_FORECAST, Fit
