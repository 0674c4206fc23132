"""Edge weights: drawn from a distribution, set by relation type, rescaled or dropped."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import param

from epicore._base import (
    Advice,
    Floats,
    Ints,
    Record,
    Using,
    check,
    checked,
    declare,
    generator,
    require_memory,
    resolve_seed,
    shown,
    unknown,
)
from epicore.network import Network, TemporalNetwork, Ties

# Each relation is (name, weight), for a type that the network has, or (name, weight, share), for one to be drawn.
Relations = tuple[tuple[Any, ...], ...]

DEFAULT_RELATIONS: Relations = (("family", 4.0, 0.2), ("work", 2.0, 0.3), ("casual", 1.0, 0.5))
MOST_RELATIONS = 1000

RELATION_FIELDS = {
    "weight": declare(param.Number, 1.0, "Weight", "The weight of each edge of this type.", bounds=(0, 10**9)),
    "share": declare(param.Number, 1.0, "Share", "The share of all edges that have this type.", bounds=(0, 1)),
}


def _relation(name: Any, numbers: Any) -> tuple[Any, ...]:
    if isinstance(numbers, Mapping):
        for field in numbers.keys() - RELATION_FIELDS.keys():
            raise unknown(f"field of relation {shown(name)}:", field, RELATION_FIELDS)
        numbers = [numbers.get("weight"), *([numbers["share"]] if "share" in numbers else [])]
    elif not isinstance(numbers, list | tuple):
        numbers = [numbers]
    if not isinstance(name, str) or len(numbers) not in (1, 2):
        raise ValueError(f"a relation has a name, a weight and perhaps a share; got {shown(name)}: {shown(numbers)}")
    fields = zip(RELATION_FIELDS.items(), numbers, strict=False)
    return name, *(check(f"the {field} of {shown(name)}", declared, number) for (field, declared), number in fields)


def relation_tuple(key: str, given: Any) -> Relations:
    """From {name: weight}, {name: (weight, share)} or {name: {"weight": …, "share": …}}, or a list of rows."""
    if isinstance(given, Mapping):
        named = list(given.items())
    elif isinstance(given, list | tuple) and all(isinstance(row, list | tuple) and row for row in given):
        named = [(row[0], row[1:]) for row in given]
    else:
        example = {"family": {"weight": 3, "share": 0.2}, "work": {"weight": 1, "share": 0.8}}
        raise ValueError(f"{key} is a table such as {example}; got {shown(given)}")
    if len(named) > MOST_RELATIONS:
        raise ValueError(f"{key} holds at most {MOST_RELATIONS:,} types; got {len(named):,}")
    relations = tuple(_relation(name, numbers) for name, numbers in named)
    if len({relation[0] for relation in relations}) < len(relations):
        raise ValueError(f"{key} names a type twice; give each once")
    shares = [relation[2] for relation in relations if len(relation) == 3]
    if 0 < len(shares) < len(relations):
        raise ValueError(f"{key} gives a share for some types only; give one for each, or none")
    # Thirds written as 0.33 are let through.
    if shares and abs(sum(shares) - 1) > 0.0101:
        raise ValueError(f"the shares of {key} add up to {sum(shares):g}; make them add up to 1")
    return relations


class WeightParameters(Record):
    weights = declare(
        param.Selector,
        "native",
        "Weights",
        "Where edge weights come from. An edge of weight w counts as w contacts.",
        noun="weight distribution",
        names={
            "native": "As they are",
            "rescaled": "Rescaled to mean α",
            "none": "Ignored",
            "identical": "Identical",
            "uniform": "Uniform",
            "poisson": "Poisson",
            "relations": "By relation",
        },
    )
    mean_weight = declare(
        param.Number,
        1.0,
        "Mean weight",
        "The mean weight of an edge.",
        symbol="α",
        bounds=(0, 10**9),
        softbounds=(1, 10),
        step=0.5,
    )
    relations = declare(
        param.Parameter,
        (),
        "Relations",
        "A weight for each type of edge, and its share of the edges unless the network has types of its own.",
        convert=relation_tuple,
    )


def unused_weight_parameters(values: Mapping[str, Any]) -> dict[str, str]:
    """The weight keys that do nothing with these values, each with the reason."""
    distribution, unused = values["weights"], {}
    if distribution != "relations":
        unused["relations"] = "weights are not set by relation"
    without_mean = {
        "native": "the network's weights are used as they are",
        "none": "weights are ignored",
        "relations": "each relation has its own weight",
    }
    if distribution in without_mean:
        unused["mean_weight"] = without_mean[distribution]
    return unused


def with_weights(
    network: Network, distribution: str, *, mean: float | None = None, relations: Any = None, seed: int | None = None
) -> Network:
    """See `Network.with_weights`."""
    given = {key: value for key, value in (("mean_weight", mean), ("relations", relations)) if value is not None}
    keys = checked(WeightParameters, weights=distribution, **given)
    for key, reason in unused_weight_parameters(keys).items():
        if key in given:
            raise ValueError(f"{key.removesuffix('_weight')} has no meaning here: {reason}; leave it out")
    if distribution == "native":
        return network
    require_memory(80 * network.n_edges, f"weights for {network.n_edges:,} edges", "use a smaller network")
    mean, seed = keys.get("mean_weight", 1.0), resolve_seed(seed)
    rng = generator(seed, "weights")
    fields: dict[str, Any] = {"weights": None}
    timed = network if isinstance(network, TemporalNetwork) else None
    network = timed.aggregate() if timed else network
    if distribution == "relations":
        fields = _by_relation(network, keys.get("relations", ()), rng)
    elif distribution in ("uniform", "poisson"):
        fields["weights"] = network.both_ways(_whole_weights(distribution, mean, network.n_edges, rng))
    elif distribution == "rescaled" and network.outgoing.weights is not None and network.n_edges:
        fields["weights"] = _rescaled(network.outgoing.weights, mean)
    elif distribution != "none":
        fields["weights"] = np.full(len(network.outgoing.indices), mean)
    if distribution in ("uniform", "poisson", "relations"):
        keys["weights_seed"] = seed
    if timed:
        return _while_in_contact(timed, network.reweighted(**fields), keys)
    return network.reweighted(**fields, recipe=_recipe_with(network.recipe, keys))


def _while_in_contact(timed: TemporalNetwork, weighted: Network, keys: Mapping[str, Any]) -> Network:
    """On a temporal network a weight is what an edge has while a contact lasts."""
    contacts, weight = timed.contacts, None
    if keys["weights"] == "relations" and (timed.ties is None or any(row[2:] for row in keys.get("relations", ()))):
        cause = "timed contacts cannot be divided into relations by share; read theirs from a column "
        raise ValueError(Advice(cause, Using("relation")))
    if keys["weights"] == "relations":
        weight = weighted.tie_weights()[contacts.tie]
    elif keys["weights"] == "rescaled" and contacts.weight is not None:
        weight = _rescaled(contacts.weight, keys.get("mean_weight", 1.0), contacts.end - contacts.start)
    elif keys["weights"] != "none":
        weight = weighted.weights[timed.tie_edges[contacts.tie]]
        weight = np.full(len(weight), keys.get("mean_weight", 1.0)) if keys["weights"] == "rescaled" else weight
    return timed.with_contacts(contacts._replace(weight=weight), recipe=_recipe_with(timed.recipe, keys))


def _whole_weights(distribution: str, mean: float, n_edges: int, rng: np.random.Generator) -> Floats:
    if mean < 1:
        raise ValueError(
            f"{distribution} weights are whole numbers from 1 up, so their mean is at least 1; got {mean:g}. "
            "Identical weights can be smaller"
        )
    if distribution == "poisson":
        return 1 + rng.poisson(mean - 1, n_edges).astype(np.float64)
    # Where 2α − 1 is not whole, a mix of the two nearest supports keeps the mean.
    fraction, highest = math.modf(2 * mean - 1)
    return 1 + rng.integers(int(highest) + (rng.random(n_edges) < fraction)).astype(np.float64)


def _rescaled(weights: Floats, mean: float, lengths: Floats | None = None) -> Floats:
    if not weights.any():
        raise ValueError("every weight is 0, so no factor brings them to another mean; use 'identical' or 'none'")
    relative = weights / weights.max()  # The plain sum could overflow.
    return relative * (mean / np.average(relative, weights=lengths))


def relations_or_default(network: Network, relations: Relations) -> Relations:
    """Where none are given: the network's own types at weight 1, or else an example with three types."""
    return relations or tuple((name, 1.0) for name in network.relations) or DEFAULT_RELATIONS


def _by_relation(network: Network, given: Relations, rng: np.random.Generator) -> dict[str, Any]:
    relations = relations_or_default(network, given)
    weight_of = {relation[0]: relation[1] for relation in relations}
    if len(relations[0]) == 3:
        names = tuple(weight_of)
        edge: Ints = np.arange(network.n_edges, dtype=np.int32)
        codes = _dealt([row[2] for row in relations], network.n_edges, rng)
    elif network.ties is None:
        raise ValueError("this network's edges have no types of their own; give each relation a share of the edges too")
    else:
        names, (edge, codes, _) = network.relations, network.ties
        for name in weight_of:
            if name not in names:
                raise unknown("relation", name, names)
        if missing := [name for name in names if name not in weight_of]:
            raise ValueError(f"relations gives no weight for {shown(missing)}; give one for each type of edge")
    parts = np.array([weight_of[name] for name in names])[codes]
    weights = network.both_ways(np.bincount(edge, parts, network.n_edges).astype(np.float64))
    return {"weights": weights, "ties": Ties(edge, codes, parts), "relations": names}


def _dealt(shares: list[float], n_edges: int, rng: np.random.Generator) -> Ints:
    """A type for each edge, in random order, each type with its share to within one edge."""
    counts = np.diff(np.rint(np.cumsum(shares) / sum(shares) * n_edges).astype(np.int64), prepend=0)
    return rng.permutation(np.repeat(np.arange(len(shares), dtype=np.int32), counts))


def _recipe_with(recipe: Mapping[str, Any] | None, keys: Mapping[str, Any]) -> dict[str, Any] | None:
    """A recipe holds one step of weighting, so none describes a result that builds on an earlier step."""
    before = (recipe or {}).get("weights")
    if recipe is None or before == "relations" or (before and keys["weights"] == "rescaled"):
        return None
    earlier = ("weights", "mean_weight", "weights_seed")
    return {**{key: value for key, value in recipe.items() if key not in earlier}, **keys}
