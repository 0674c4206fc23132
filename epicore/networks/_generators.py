"""The generators and built-in networks, their parameters, and the table through which scenarios reach them."""

import functools
import inspect
import math
import warnings
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from epicore._base import Doubt, checked, generator, interruptibly, later_package, nx, require_memory, resolve_seed
from epicore.network import MOST_EDGES, MOST_NODES, Network, Rows, TemporalNetwork, networkx_pairs, rows
from . import _mixing, _partnerships, _populations, _random_pairs, _settings
from ._parameters import NetworkParameters
from ._weights import Relations


def barabasi_albert(nodes: int, *, mean_degree: float = 8, seed: int | None = None) -> Network:
    """Growth by preferential attachment (Barabási and Albert 1999): degrees follow k^−3.

    The first nodes form a clique. Each later one links to about `mean_degree` / 2 distinct older nodes, drawn in
    proportion to their degree; evenly spaced newcomers bring one link more, so that the mean degree is met. Mean
    degree 2 gives a tree.

    A tree has one edge fewer than that mean implies. A few nodes bring an extra link to make up for the clique: 10
    nodes at mean degree 8.
    """
    from ._sequential import preferential_attachment

    plan = blueprint("barabasi_albert", nodes=nodes, mean_degree=mean_degree, seed=seed)
    if mean_degree < 2 and plan.n_edges < plan.n_nodes - 1:
        raise ValueError(
            f"each newcomer to a Barabási–Albert network brings a link, so mean_degree is at least 2; got "
            f"{mean_degree:g}. An Erdős–Rényi network can be sparser"
        )
    return plan.network(preferential_attachment(plan.n_nodes, plan.n_edges - (mean_degree == 2), plan.rng()))


def watts_strogatz(nodes: int, *, mean_degree: float = 8, rewiring: float = 0.3, seed: int | None = None) -> Network:
    """A small world (Watts and Strogatz 1998): a ring of near neighbours, with some edges moved at random.

    Where `mean_degree` is not even, evenly spaced nodes reach one place further along the ring.
    """
    from ._sequential import rewired_ring

    plan = blueprint("watts_strogatz", nodes=nodes, mean_degree=mean_degree, rewiring=rewiring, seed=seed)
    return plan.drawn(rewired_ring, plan.recipe["rewiring"])


def erdos_renyi(nodes: int, *, mean_degree: float = 8, seed: int | None = None) -> Network:
    """G(N, M): every network with `nodes` × `mean_degree` / 2 edges is equally likely."""
    plan = blueprint("erdos_renyi", nodes=nodes, mean_degree=mean_degree, seed=seed)
    return plan.drawn(_random_pairs.pairs_by_fitness, 0.0)


def static_scale_free(nodes: int, *, mean_degree: float = 8, exponent: float = 2.5, seed: int | None = None) -> Network:
    """The static model (Goh, Kahng and Kim 2001): an edge's ends are drawn with chance ∝ rank^(−1/(exponent − 1)).

    Some nodes are left with no edge, and stay in the network.
    """
    plan = blueprint("static_scale_free", nodes=nodes, mean_degree=mean_degree, exponent=exponent, seed=seed)
    return plan.drawn(_random_pairs.pairs_by_fitness, 1 / (plan.recipe["exponent"] - 1))


def configuration(nodes: int, *, mean_degree: float = 8, exponent: float = 2.5, seed: int | None = None) -> Network:
    """The configuration model: degrees drawn from a power law, and edge ends paired at random.

    The law stops at √(`nodes` × `mean_degree`), past which hubs could not be paired without correlations, and starts
    where it must to give the mean degree. Self-loops and repeats are swapped away, so each node keeps its degree.

    The mean degree is at most half of `nodes`.
    """
    plan = blueprint("configuration", nodes=nodes, mean_degree=mean_degree, exponent=exponent, seed=seed)
    if mean_degree > nodes / 2:
        raise ValueError(
            f"a power law needs room for hubs, so with {plan.n_nodes:,} nodes mean_degree is at most {nodes / 2:g}; "
            f"got {mean_degree:g}. Lower it, or add nodes"
        )
    return plan.drawn(_random_pairs.power_law_stubs, plan.recipe["exponent"])


def stochastic_block(
    nodes: int,
    *,
    mean_degree: float = 8,
    blocks: int = 4,
    mixing: float = 0.1,
    shares: Any = None,
    contact_matrix: Any = None,
    seed: int | None = None,
) -> Network:
    """Groups that mostly keep to themselves: each pair is linked with a chance that depends on its two blocks.

    A share `mixing` of a node's neighbours is in other blocks. `shares` gives the blocks unequal sizes. Or else
    `contact_matrix[a][b]` is the mean number of neighbours that a node of block a has in block b; where the two
    directions imply different numbers of edges, their mean is taken. The node attribute "block" counts from 0.
    """
    keys = {"mean_degree": mean_degree, "blocks": blocks, "mixing": mixing}
    tables = checked(NetworkParameters, shares=shares, contact_matrix=contact_matrix)
    used = {key: value for key, value in keys.items() if key not in _unused_by_blocks(tables)}
    plan = blueprint("stochastic_block", nodes=nodes, **used, **tables, seed=seed)
    return plan.made(_populations.blocks(*_populations.block_plan(plan.recipe), plan.rng()))


def _unused_by_blocks(values: Mapping[str, Any]) -> dict[str, str]:
    if values["contact_matrix"]:
        return dict.fromkeys(("mean_degree", "blocks", "mixing"), "the contact matrix sets it")
    return {"blocks": "the block sizes set it"} if values["shares"] else {}


def spatial(nodes: int, *, mean_degree: float = 8, seed: int | None = None) -> Network:
    """A random geometric network: nodes fall at random on a unit square, and the closest pairs are linked.

    The node attributes "x" and "y" are their places.
    """
    plan = blueprint("spatial", nodes=nodes, mean_degree=mean_degree, seed=seed)
    return plan.made(_populations.nearest_pairs(plan.n_nodes, plan.n_edges, plan.rng()))


def town(
    nodes: int,
    *,
    household_size: float = 2.4,
    class_size: int = 25,
    workplace_size: float = 20,
    community_contacts: float = 4,
    seed: int | None = None,
) -> Network:
    """People in households, schools and workplaces. Its numbers are illustrative, and come from no census.

    The relations are "home" (weight 1), "school" (0.15), "work" (0.25) and "community" (0.15). The node attributes
    are "age" ("child", "adult" or "senior"), "household", "school", "class" and "workplace".

    A household has 1 + Poisson people. Of those with one or two, 45% are seniors. In the others the first two members
    are adults, and each further one is a child with chance 0.8. A school has 12 classes, and workplace sizes are
    geometric. Somebody who attends no school or workplace has no value for that attribute.
    """
    sizes = {"household_size": household_size, "class_size": class_size, "workplace_size": workplace_size}
    plan = blueprint("town", nodes=nodes, **sizes, community_contacts=community_contacts, seed=seed)
    return plan.made(_populations.town(plan.recipe, plan.rng()))


def population(
    nodes: int, *, ages: Any = None, contacts: Any = None, country: str | None = None, seed: int | None = None
) -> Network:
    """People who meet as contact matrices say, in households, classes and workplaces. `report` says what was done.

    Each setting is a relation, of weight 1. One called "home" or "household" is disjoint cliques, and the others are
    groups within which contacts are drawn. The node attributes are "age" in whole years, "age_band", and each setting's
    group. What neither the arguments nor a country give is illustrative.

    - Ages are drawn evenly within a band, and an open band thins out up to 99. A pair that meets in two settings adds
      their weights.
    - At "school" and "work", the band with the most contacts there attends in full. Of each other band, so many attend
      that they have as many contacts each. Everyone takes part in any other setting.
    - People are moved between groups until these hold the pairs of ages that the matrix asks for, and groups are larger
      where they would lack room. Settings are sorted independently, so siblings are no likelier than others to share a
      class. Hardly any child under 15 lives without someone older. No households can give a matrix in which, say,
      children meet several adults at home who do not meet each other.
    - Bands may be written as `0-4`, `[0,5)`, `5 to 9 years`, `under 5`, `85+`, `85 and over`, or the age at which each
      starts, in any order. With no labels, or only 0, 1, 2… or X1, X2…, they are those of a labelled table of the same
      size; or else five-year bands from 0, or single years if there are more than 25. The last is open.
    - A pyramid may be in any unit, and have a column for each sex. One that is finer than the matrices is merged into
      their bands. A matrix with a row for each pair of bands must be pivoted first. To choose a sheet or a decimal
      mark, read the file with `io.read_ages` or `io.read_contact_matrix`.
    - Files of Mistry et al. are multiplied as in `io.fetch_population` only if they keep their own names. A scenario
      stores a matrix to six significant digits.

    Args:
        ages: The people in each band of ages: a dictionary, a Series, a DataFrame or a file. An array is in five-year
            bands from 0.
        contacts: For each setting, a matrix whose entry (a, b) is the mean number of contacts in band b of a person in
            band a: an array, a DataFrame or a file. Where (a, b) and (b, a) imply different totals, their mean is
            taken. In a scenario this is the key `contact_matrices`.
    """
    notes: list[str] = []

    def read(table: Any, reader: str) -> Any:
        if isinstance(table, str | Path):
            table = getattr(later_package("io"), reader)(table)
        notes.extend(getattr(table, "attrs", {}).get("notes", ()))
        return table

    ages = read(ages, "read_ages")
    if isinstance(contacts, Mapping):
        contacts = {setting: read(matrix, "read_contact_matrix") for setting, matrix in contacts.items()}
    plan = blueprint("population", nodes=nodes, country=country, ages=ages, contact_matrices=contacts, seed=seed)
    mixing = _mixing.mixing_of(plan.recipe)
    for warning in mixing.warnings:
        warnings.warn(Doubt(warning), stacklevel=2)
    return plan.made(_settings.populated(plan.n_nodes, mixing._replace(notes=(*notes, *mixing.notes)), plan.rng()))


def partnerships(
    nodes: int,
    *,
    partnered_share: float = 0.7,
    partnership_length: float = 30,
    concurrency: float = 0.2,
    record_length: float = 365,
    seed: int | None = None,
) -> TemporalNetwork:
    """Ties that form between people at random and end after an exponential time, in their steady state from the start.

    With `concurrency` 0 nobody has two partners at once.

    The result is a `TemporalNetwork`. Everyone is equally active, and there are no sexes or ages. Partnerships that are
    under way at either end of the record are cut there. With y = −ln(1 − `concurrency`), a person in a large population
    who has partners has k of them with chance yᵏ / (k! (eʸ − 1)).
    """
    keys = {"partnered_share": partnered_share, "partnership_length": partnership_length, "concurrency": concurrency}
    plan = blueprint("partnerships", nodes=nodes, **keys, record_length=record_length, seed=seed)
    return plan.made(_partnerships.partnerships(plan.recipe, plan.rng()))


def activity_driven(
    nodes: int,
    *,
    activity: float = 0.1,
    exponent: float = 2.5,
    links: int = 2,
    snapshots: int = 100,
    seed: int | None = None,
) -> TemporalNetwork:
    """Contacts that last one step (Perra et al. 2012): each node that is active in it meets `links` others at random.

    A node's chance of being active, its attribute "activity", follows a power law up to 1, with mean `activity`.
    """
    keys = {"activity": activity, "exponent": exponent, "links": links, "snapshots": snapshots}
    plan = blueprint("activity_driven", nodes=nodes, **keys, seed=seed)
    return plan.made(_populations.activity_driven(plan.recipe, plan.rng()))


def fractal(*, generations: int = 5, q: int = 1) -> Network:
    """F(t, q) of Zhang, Zhou, Zou and Guan (2008): scale-free, clustered, and a large world.

    It starts as one iterative edge between the roots 0 and 1. Each generation replaces every iterative edge u–v by `q`
    diamonds: new nodes a and b, numbered next, the iterative edges u–a, a–v, u–b and b–v, and a fixed edge a–b.
    """
    plan = blueprint("fractal", generations=generations, q=q)
    iterative, fixed, n_nodes = np.array([[0, 1]], np.int32), [], 2
    for _ in range(plan.recipe["generations"]):
        u, v = np.repeat(iterative, plan.recipe["q"], axis=0).T
        fixed.append(np.arange(n_nodes, n_nodes + 2 * len(u), dtype=np.int32).reshape(-1, 2))
        a, b = fixed[-1].T
        iterative, n_nodes = np.stack([u, a, a, v, u, b, b, v], axis=1).reshape(-1, 2), n_nodes + 2 * len(u)
    edges = np.concatenate([iterative, *fixed])
    return plan.network(rows(edges[:, 0], edges[:, 1], n_nodes))


def complete(nodes: int) -> Network:
    """Everyone meets everyone: the network that well-mixed theory assumes."""
    plan = blueprint("complete", nodes=nodes)
    places, others = np.arange(plan.n_nodes + 1, dtype=np.int32), np.arange(plan.n_nodes - 1, dtype=np.int32)
    return plan.network(Rows(places * len(others), (others + (others >= places[:-1, None])).ravel()))


def lattice(nodes: int) -> Network:
    """A square grid with open borders, filled row by row; the last row is short unless `nodes` fills it."""
    plan = blueprint("lattice", nodes=nodes)
    width, places = lattice_width(plan.n_nodes), np.arange(plan.n_nodes, dtype=np.int32)
    left, above = places[:-1][places[1:] % width > 0], places[:-width]
    return plan.network(rows(np.concatenate([left, above]), np.concatenate([left + 1, above + width]), plan.n_nodes))


def lattice_width(nodes: int) -> int:
    return math.isqrt(nodes - 1) + 1


def karate_club() -> Network:
    """Zachary's karate club (1977), from networkx. A weight counts the settings in which two members met."""
    return Network.from_pairs(**networkx_pairs(nx.karate_club_graph())).changed(recipe={"network": "karate_club"})


def les_miserables() -> Network:
    """The characters of Les Misérables (Knuth 1993), from networkx. A weight counts two characters' encounters."""
    return Network.from_pairs(**networkx_pairs(nx.les_miserables_graph())).changed(recipe={"network": "les_miserables"})


Size = Callable[[Mapping[str, Any]], tuple[int, int]]


def size_by_mean_degree(values: Mapping[str, Any]) -> tuple[int, int]:
    nodes = values["nodes"]
    return nodes, round(nodes * min(values["mean_degree"], nodes - 1) / 2)


def _fractal_size(values: Mapping[str, Any]) -> tuple[int, int]:
    q = values["q"]
    iterative = (4 * q) ** values["generations"]
    diamonds = q * (iterative - 1) // (4 * q - 1)
    return 2 + 2 * diamonds, iterative + diamonds


def _blocks_size(values: Mapping[str, Any]) -> tuple[int, int]:
    return values["nodes"], round(_populations.block_plan(values)[1].sum())


def _complete_size(values: Mapping[str, Any]) -> tuple[int, int]:
    return values["nodes"], math.comb(values["nodes"], 2)


def _lattice_size(values: Mapping[str, Any]) -> tuple[int, int]:
    nodes, width = values["nodes"], lattice_width(values["nodes"])
    return nodes, 2 * nodes - width - math.ceil(nodes / width)


@functools.lru_cache(64)
def _arguments_of(function: Callable[..., Network]) -> tuple[str, ...]:
    return tuple(inspect.signature(function).parameters)


class Generator(NamedTuple):
    name: str
    function: Callable[..., Network]
    size: Size = size_by_mean_degree  # Nodes and edges from scenario keys, without building.
    bytes_per_edge: int = 60  # At the peak of building.
    unused: Callable[[Mapping[str, Any]], dict[str, str]] = lambda values: {}  # Keys that others override, and why.
    relations: Callable[[Mapping[str, Any]], Relations] = lambda values: ()  # Its own types of edge, with weights.
    timed: bool = False
    renamed: tuple[tuple[str, str], ...] = ()  # Arguments whose scenario key has another name, each with that name.

    @property
    def _key_by_argument(self) -> dict[str, str]:
        arguments = _arguments_of(self.function)
        return {argument: argument for argument in arguments if argument != "seed"} | dict(self.renamed)

    @property
    def keys(self) -> tuple[str, ...]:
        """The scenario keys that it reads."""
        return tuple(self._key_by_argument.values())

    @property
    def random(self) -> bool:
        return "seed" in _arguments_of(self.function)

    def build(self, values: Mapping[str, Any], seed: int | None) -> Network:
        arguments = {argument: values[key] for argument, key in self._key_by_argument.items()}
        return self.function(**arguments, **({"seed": seed} if self.random else {}))


GENERATORS = {
    entry.function.__name__: entry
    for entry in (
        Generator("Barabási–Albert", barabasi_albert, bytes_per_edge=18),
        Generator("Watts–Strogatz", watts_strogatz),
        Generator("Erdős–Rényi", erdos_renyi),
        Generator("Static scale-free", static_scale_free),
        Generator("Power-law configuration", configuration),
        Generator("Stochastic blocks", stochastic_block, _blocks_size, 100, _unused_by_blocks),
        Generator("Spatial", spatial, bytes_per_edge=100),
        Generator("Town", town, _populations.town_size, 250, relations=lambda _: (*_populations.TOWN_WEIGHTS.items(),)),
        Generator(
            "Population by age",
            population,
            _mixing.population_size,
            250,
            _mixing.unused_by_population,
            _mixing.population_relations,
            renamed=(("contacts", "contact_matrices"),),
        ),
        Generator("Activity-driven", activity_driven, _populations.activity_size, 200, timed=True),
        Generator("Partnerships", partnerships, _partnerships.partnership_size, 200, timed=True),
        Generator("Fractal", fractal, _fractal_size),
        Generator("Complete", complete, _complete_size, bytes_per_edge=10),
        Generator("Square lattice", lattice, _lattice_size),
        Generator("Karate club", karate_club, lambda _: (34, 78)),
        Generator("Les Misérables", les_miserables, lambda _: (77, 254)),
    )
}


class Blueprint(NamedTuple):
    recipe: dict[str, Any]
    n_nodes: int
    n_edges: int

    def rng(self) -> np.random.Generator:
        return generator(self.recipe["network_seed"], "network")

    def drawn(self, draw: Callable[..., Rows], shape: float) -> Network:
        """One sort of 10⁸ edges takes seconds, so large networks are drawn on a thread, and Ctrl-C need not wait."""
        arguments = self.n_nodes, self.n_edges, shape, self.rng()
        return self.network(interruptibly(100 * self.n_edges, lambda _: draw(*arguments)))

    def network(self, edges: Rows) -> Network:
        return Network(edges, recipe=self.recipe)

    def made(self, network: Any) -> Any:
        return network.changed(recipe=self.recipe)


def blueprint(key: str, seed: int | None = None, **given: Any) -> Blueprint:
    """Check a generator's arguments, and that their network can exist and fits in memory."""
    entry, values = GENERATORS[key], checked(NetworkParameters, **given)
    n_nodes, n_edges = entry.size(values)
    if values.get("mean_degree", 0) > n_nodes - 1:
        raise ValueError(
            f"with {n_nodes:,} nodes a node has at most {n_nodes - 1:,} neighbours, so mean_degree cannot be "
            f"{values['mean_degree']:g}; lower it, or add nodes"
        )
    numbers = [key for key, value in values.items() if isinstance(value, int | float)]
    what, cure = f"a network of {n_nodes:,} nodes and {n_edges:,} edges", f"lower {' or '.join(numbers[:2])}"
    require_memory(entry.bytes_per_edge * n_edges + 32 * n_nodes, what, cure)
    if n_nodes > MOST_NODES or n_edges > MOST_EDGES:
        raise ValueError(f"{what} is past the limit of {MOST_NODES:,} nodes and {MOST_EDGES:,} edges; {cure}")
    seeds = {"network_seed": resolve_seed(seed)} if entry.random else {}
    return Blueprint({"network": key, **values, **seeds}, n_nodes, n_edges)
