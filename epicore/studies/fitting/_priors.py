"""What is believed of each varied setting before the data.

The sampler works on *scores*, which are standard normal under any prior. A table of quantiles turns them into values.
"""

from collections.abc import Mapping
from statistics import NormalDist
from typing import Any, NamedTuple

import numpy as np
import param

from epicore._base import Floats, check, declare, shown
from epicore.scenario import Scenario
from epicore.studies.sweeps import axis_name, declaration_of

MOST_VARIED = 8
_SCORES = np.linspace(-4, 4, 401)
_SHARES = np.array([NormalDist().cdf(score) for score in _SCORES])

# Those that say how the outbreak was observed, and are no keys of a scenario.
OBSERVING = {
    "reporting": declare(
        param.Number, 1.0, "Reporting", "The share that is counted.", bounds=(0, 1), inclusive_bounds=(False, True)
    ),
    "dispersion": declare(
        param.Number, None, "Dispersion", "The smaller, the noisier.", bounds=(0, None), inclusive_bounds=(False, True)
    ),
    "lead": declare(param.Integer, 0, "Lead", "Steps from the first cases to the data's step 0.", bounds=(0, 1000)),
}


class Prior(NamedTuple):
    quantiles: tuple[float, ...]
    whole: bool

    def values(self, scores: Floats) -> Floats:
        from scipy.special import ndtr

        values = np.interp(ndtr(scores), _SHARES, self.quantiles)
        return np.rint(values).astype(np.int64) if self.whole else values


def setting_name(key: str) -> str:
    return OBSERVING[key].label if key in OBSERVING else axis_name(key)


def checked_priors(vary: Any, scenario: Scenario) -> dict[str, Prior]:
    if not isinstance(vary, Mapping) or not 0 < len(vary) <= MOST_VARIED:
        example = {"transmission": (0.01, 0.2)}
        raise ValueError(f"vary gives 1 to {MOST_VARIED} settings a prior each, such as {example}; got {shown(vary)}")
    rules = Scenario.rules(scenario.given())
    return {key: _prior(key, OBSERVING.get(key) or rules.get(key) or declaration_of(key), vary[key]) for key in vary}


def _prior(key: str, declaration: Any, given: Any) -> Prior:
    if not isinstance(declaration, param.Number) or key in ("runs", "steps", "reports_per_step") or "seed" in key:
        raise ValueError(f"{key} cannot be estimated; vary a number that shapes the outbreak")
    whole, quantile = isinstance(declaration, param.Integer), getattr(given, "ppf", getattr(given, "icdf", None))
    if quantile is not None:
        try:
            prior = Prior(tuple(map(float, quantile(_SHARES))), whole)
        except (TypeError, ValueError):
            raise ValueError(
                f"the prior of {key} needs its parameters, as in scipy.stats.gamma(2, scale=0.1)"
            ) from None
    elif isinstance(given, list | tuple | np.ndarray) and len(given) == 2:
        plain = declare(param.Number, 0, "", "")
        low, high = (check(f"each bound of {key}", plain, bound) for bound in given)
        if not low < high:
            raise ValueError(f"the bounds of {key} are the lower and then the higher; got {shown(given)}")
        prior = Prior(tuple((low - whole / 2 + (high - low + whole) * _SHARES).tolist()), whole)
    else:
        raise ValueError(f"the prior of {key} is a pair of bounds, or a scipy distribution; got {shown(given)}")
    for value in prior.values(_SCORES[[0, -1]]).tolist():
        try:
            check(key, declaration, value)
        except ValueError as error:
            raise ValueError(f"the prior of {key} reaches values that it cannot take, so narrow it: {error}") from None
    return prior
