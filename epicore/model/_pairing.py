"""A model on a network: their units of time meet, and a scenario may stand for both."""

import functools
import inspect
from collections.abc import Callable
from typing import Any, TypeVar, cast

from epicore._base import Advice, Using, later_package
from epicore.network import Network, TemporalNetwork, checked_network
from ._model import Model, checked_model
from ._parameters import ModelParameters

OF_SCENARIO: Any = None  # The default of an argument that a scenario supplies, and that is needed otherwise.
_Verb = TypeVar("_Verb", bound=Callable[..., Any])


def follows_the_models_unit(network: Network) -> bool:
    """Whether it stands for other contacts beside a model in another unit."""
    return network.unit is None if isinstance(network, TemporalNetwork) else network.weight_unit is not None


def paired(network: Any, model: Any) -> tuple[Network, Model]:
    """Both checked, with the network's summed times in the model's unit, and a transmission for the model's R₀."""
    network, model = checked_network(network), checked_model(model)
    if model.converted_from not in (None, model.unit) and follows_the_models_unit(network):
        raise ValueError(
            f"this model was converted from {model.converted_from}s to {model.unit}s, which would stretch the "
            "network's contacts too; use Scenario(network=network, model=model), which keeps them as they were"
        )
    if not isinstance(network, TemporalNetwork):
        network = network.in_unit(model.unit)
    elif network.unit and not model.unit:
        meaning = "what its rates are per" if model.clock.continuous else "how long a step is"
        raise ValueError(
            Advice(
                f"these contacts are timed in {network.unit}s, and the model has no unit; say {meaning}, ",
                Using(unit="day"),
            )
        )
    return network, model if model.wanted_r0 is None else later_package("reproduction").calibrate(network, model)


def takes_scenario(*, whole: bool = False, any_transmission: bool = False) -> Callable[[_Verb], _Verb]:
    """Lets a function of a network and a model take a scenario instead, whose keys its other arguments replace.

    If it answers for the `whole` experiment, it refuses a part that it has no argument for.
    """

    def decorate(verb: _Verb) -> _Verb:
        signature = inspect.signature(verb)

        @functools.wraps(verb)
        def either(*arguments: Any, **options: Any) -> Any:
            if (
                not arguments
                or not isinstance(scenario := arguments[0], ModelParameters)
                or isinstance(scenario, Model)
            ):
                return verb(*arguments, **options)
            source = options.pop("network", None)
            _, *given = signature.bind_partial(*arguments, **options).arguments.items()
            call_on = later_package("scenario").call_on
            return call_on(scenario, verb, dict(given), source, whole=whole, any_transmission=any_transmission)

        return cast(_Verb, either)

    return decorate
