"""A number in a model is a *value*: it is written out, is the name of a parameter, or goes by group, time or count."""

from ._by_group import ByGroup
from ._changes import (
    Value,
    allowing_values,
    averaged,
    checked_value,
    filled_in,
    in_other_unit,
    is_open,
    throughout,
    values_in,
    whole_values_in,
)
from ._curves import ByCount, ByTime, Curve, checked_curve, checked_states
from ._places import (
    AT_LEAST,
    CHANCE,
    FACTOR,
    MEAN,
    RATE,
    REST,
    SD,
    SHAPE,
    SHARE,
    STRENGTH,
    Change,
    Parameter,
    checked_name,
    declaration_at,
    number_or_name,
)
