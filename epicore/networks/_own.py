"""`add_generator`: a generator of the user's own, on the same footing as ours."""

import functools
import inspect
from collections.abc import Callable, Mapping
from typing import Any

import param

from epicore._base import declarations, declare, later_package, shown
from epicore.network import Network, checked_network
from ._generators import GENERATORS, Generator, Size, blueprint, size_by_mean_degree
from ._parameters import NetworkParameters

_BUILT_IN = frozenset((*GENERATORS, "file", "memory"))


def add_generator(
    function: Callable[..., Network],
    *,
    name: str | None = None,
    size: Size | None = None,
    settings: Mapping[str, param.Parameter] | None = None,
) -> Callable[..., Network]:
    """Offer a generator to scenarios, sweeps, links and the page, under its own name. Returns it with checks added.

    Args:
        function: Returns a `Network`. Its arguments are scenario keys such as `nodes` and `mean_degree`, `seed` if it
            draws at random, and any `settings`.
        name: What the page calls it.
        size: A function from the keys to its numbers of nodes and edges, so that one that is too large is refused
            before it is built.
        settings: A `param.Integer`, `Number` or `Boolean` for each new key.
    """
    key, signature = function.__name__, inspect.signature(function)
    if key in _BUILT_IN or not key.isidentifier():
        raise ValueError(f"a generator cannot be called {shown(key)}; give the function a name of its own")
    declared = {setting: _declared(setting, given) for setting, given in (settings or {}).items()}
    for argument in signature.parameters.keys() - {"seed", *declarations(NetworkParameters), *declared}:
        raise ValueError(
            f"{argument} is no key of a network; declare it, as settings={{{argument!r}: param.Integer(1)}}"
        )

    @functools.wraps(function)
    def generate(*arguments: Any, **options: Any) -> Network:
        (given := signature.bind(*arguments, **options)).apply_defaults()
        recipe = blueprint(key, **given.arguments).recipe
        values = {argument: recipe["network_seed" if argument == "seed" else argument] for argument in given.arguments}
        return checked_network(function(**values)).changed(recipe=recipe)

    name = name or key.replace("_", " ").capitalize()
    later_package("scenario").offer_generator(key, name, declared)
    GENERATORS[key] = Generator(name, generate, size or _likely_size)
    return generate


def _likely_size(values: Mapping[str, Any]) -> tuple[int, int]:
    return size_by_mean_degree({"nodes": 1, "mean_degree": 0, **values})


def _declared(key: str, given: Any) -> Any:
    if type(given) not in (param.Integer, param.Number, param.Boolean):
        raise ValueError(f"the setting {key} is a param.Integer, Number or Boolean; got {shown(given)}")
    limits = {
        name: getattr(given, name) for name in ("bounds", "softbounds", "step") if isinstance(given, param.Number)
    }
    return declare(
        type(given), given.default, given.label or key.replace("_", " ").capitalize(), given.doc or "", **limits
    )
