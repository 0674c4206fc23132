"""The model: its states, its parameters, interventions, and the chance of infection along each edge."""

from ._compartments import VACCINATED, Chain, Compartments, State, reached
from ._course import CaseCourse, Pull, Shares, edge_pressures
from ._duration import Duration
from ._edge_law import (
    CERTAIN,
    at_least_once,
    choice_chances,
    contact_chances,
    contact_draws,
    edge_probabilities,
    exposures,
    tells_ties_apart,
    unit_hazard,
    usual_chances,
)
from ._factors import node_factors
from ._model import Model, checked_model, own_keys
from ._parameters import ModelParameters, clock_of, compartments_of, declare_kind, unused_parameters
from ._presets import CHANCES, DISEASES, OWN, PRESETS, RECOVERY, STATES
from ._stay import Stay
from ._transition import MOST_STATES, Transition, checked_state, transition_tuple
from .interventions import (
    ACTIONS,
    MOST_INTERVENTIONS,
    TIMING,
    Doses,
    Effect,
    Intervention,
    by_weight,
    intervention_tuple,
)

__all__ = ["Duration", "Intervention", "Model", "Transition"]
