"""Theory to set beside the simulation: predicted curves, thresholds, and the papers' own formulas."""

from . import pu, sun, zhang, zhou
from ._critical import NoThreshold, refuse_without_threshold
from ._outbreak_chance import find_outbreak_chance, outbreak_chance
from ._predict import find_threshold, predict, solve, threshold
from ._prediction import Prediction
from .choice import (
    BEST,
    THEORIES,
    THEORY_KEYS,
    OutsideAssumptions,
    best_theory,
    checked_theory,
    doubts,
    finest_theory,
    short_loops,
    theories_for,
)

__all__ = [
    "NoThreshold",
    "OutsideAssumptions",
    "Prediction",
    "outbreak_chance",
    "predict",
    "pu",
    "sun",
    "threshold",
    "zhang",
    "zhou",
]
