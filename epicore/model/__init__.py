"""The model: its states, its parameters, interventions, and the chance of infection along each edge."""

from ._compartments import STATES, VACCINATED, Arrow, Compartments, State, reached
from ._course import CaseCourse, GroupCourses, Shares, Strength, edge_pressures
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
from ._factors import FACTORS, node_factors
from ._model import Model, checked_model, with_numbers
from ._names import SHIPPED, any_declaration, flattened
from ._pairing import OF_SCENARIO, follows_the_models_unit, paired, takes_scenario
from ._parameters import ALL_INFECTIOUS, ModelParameters, Places, clock_of, declare_kind, declare_r0, places_of
from ._presets import OWN, PRESETS, USUAL_PARAMETERS
from ._stay import Stay
from ._table import Chain, GroupTable, ResolvedMove
from ._transition import MOST_STATES, Transition, checked_duration, checked_state, transition_tuple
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
from .values import (
    AT_LEAST,
    FACTOR,
    MEAN,
    RATE,
    REST,
    SHARE,
    STRENGTH,
    ByCount,
    ByGroup,
    ByTime,
    Curve,
    allowing_values,
    averaged,
    filled_in,
    in_other_unit,
    is_open,
    number_or_name,
    values_in,
    whole_values_in,
)

__all__ = ["ByCount", "ByGroup", "ByTime", "Duration", "Intervention", "Model", "Transition"]
