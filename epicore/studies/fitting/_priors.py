"""What is believed of each varied setting before the data.

The sampler works on *scores*, which are standard normal under any prior. A table of quantiles turns them into values.
"""

import math
from collections.abc import Mapping
from statistics import NormalDist
from typing import Any, NamedTuple

import numpy as np
import param

from epicore._base import Advice, Floats, InCode, check, declarations, declare, shown
from epicore.clock import Clock
from epicore.scenario import Scenario
from epicore.studies.sweeps import axis_name

MOST_VARIED = 24
PRIOR, PRIORS = InCode("prior", "range", argument="vary"), InCode("priors", "ranges searched", argument="vary")
_SCORES = np.linspace(-4, 4, 401)
_SHARES = np.array([NormalDist().cdf(score) for score in _SCORES])


class Prior(NamedTuple):
    quantiles: tuple[float, ...]
    whole: bool
    family: str = ""  # As a sentence says it, where it is known.

    def values(self, scores: Floats) -> Floats:
        from scipy.special import ndtr

        values = np.interp(ndtr(scores), _SHARES, self.quantiles)
        return np.rint(values).astype(np.int64) if self.whole else values

    def exact(self, score: float) -> float:
        """One value. Between two bounds it may come closer to either than the table does, as a tiny rate must."""
        share = 0.5 * math.erfc(-score / math.sqrt(2))
        if not self.family.startswith("uniform"):
            return float(np.interp(share, _SHARES, self.quantiles))
        return self.quantiles[0] + (self.quantiles[-1] - self.quantiles[0]) * (share - _SHARES[0]) / (
            1 - 2 * _SHARES[0]
        )


def setting_name(key: str) -> InCode:
    return InCode(key, f"“{axis_name(key)}”")


def checked_priors(
    vary: Any, scenario: Scenario, argument: str = "vary", others: Mapping[str, Any] = {}
) -> dict[str, Prior]:
    """`others` has the rules of any names that are not the scenario's."""
    if not isinstance(vary, Mapping) or not 0 < len(vary) <= MOST_VARIED:
        example = {"transmission": (0.01, 0.2)}
        raise ValueError(
            f"{argument} gives 1 to {MOST_VARIED} settings a prior each, such as {example}; got {shown(vary)}"
        )
    return {key: _prior(key, others.get(key) or scenario.declaration(key), vary[key], scenario.clock) for key in vary}


def _prior(key: str, declaration: Any, given: Any, clock: Clock) -> Prior:
    if (
        not isinstance(declaration, param.Number)
        or key in ("runs", "steps", "reports_per_step", "period")
        or (key.endswith("seed") and key in declarations(Scenario))
    ):
        raise ValueError(f"{key} cannot be estimated; vary a number that shapes the outbreak")
    in_steps = key.startswith("interventions.") and declaration.metadata["time"] == 1 and not clock.continuous
    whole = isinstance(declaration, param.Integer) or in_steps
    quantile = getattr(given, "ppf", getattr(given, "icdf", None))
    if isinstance(given, Prior):
        prior = given
    elif quantile is not None:
        try:
            prior = Prior(tuple(map(float, quantile(_SHARES))), whole, _family(given))
        except (TypeError, ValueError):
            raise ValueError(
                f"the prior of {key} needs its parameters, as in scipy.stats.gamma(2, scale=0.1)"
            ) from None
    elif isinstance(given, list | tuple | np.ndarray) and len(given) == 2:
        plain = declare(param.Number, 0, "", "")
        low, high = (check(f"each bound of {key}", plain, bound) for bound in given)
        if not low < high:
            rule = f" are the lower and then the higher; got {low:g} and {high:g}"
            raise ValueError(Advice("the bounds of ", setting_name(key), rule))
        prior = Prior(
            tuple((low - whole / 2 + (high - low + whole) * _SHARES).tolist()),
            whole,
            f"uniform from {low:g} to {high:g}",
        )
    else:
        raise ValueError(f"the prior of {key} is a pair of bounds, or a scipy distribution; got {shown(given)}")
    for value in prior.values(_SCORES[[0, -1]]).tolist():
        try:
            check(key, declaration, value)
        except ValueError as error:
            fault = Advice(" reaches values that it cannot take, so narrow it: ", str(error))
            raise ValueError(Advice("the ", PRIOR, " of ", setting_name(key), fault)) from None
    return prior


def _family(given: Any) -> str:
    """Of one of scipy's frozen distributions."""
    if not (name := getattr(getattr(given, "dist", None), "name", "")):
        return ""
    settings = [*(f"{value:g}" for value in given.args), *(f"{key}={value:g}" for key, value in given.kwds.items())]
    return f"{name}({', '.join(settings)})"
