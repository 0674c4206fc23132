"""An experiment, checked once, and the features that it needs from whatever runs it."""

from ._experiment import WHY_NO_BIAS, Experiment, time_scale
from ._features import (
    ANY_CHAIN,
    ANY_EFFECT,
    ANY_PLAIN_SPREAD,
    ANY_SPREAD,
    ANY_STATES_IN_TURN,
    Feature,
    Features,
    Unsupported,
    features,
    lacking,
    needs_of,
)
from ._observation import (
    NEW,
    OBSERVATION_KEYS,
    Observation,
    ObservationParameters,
    checked_measure,
    checked_start_date,
    measure_names,
    summed,
)
from ._start import (
    ENDEMIC_STEPS,
    PLACED,
    StartParameters,
    checked_start_value,
    declare_runs,
    resolve_start,
    take_off_level,
)

__all__ = []
