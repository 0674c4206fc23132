"""Networks of people who have a place: in a block, on a map, or in a town; and one whose contacts come and go."""

import itertools
import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from epicore._base import Floats, Ints
from epicore.network import Network, TemporalNetwork, TimedContacts, rows, ties_of, with_times
from ._parameters import numbers_in

# The town's numbers are illustrative: plausible for Europe, and fitted to no census or survey.
TOWN_WEIGHTS = {"home": 1.0, "school": 0.15, "work": 0.25, "community": 0.15}
_SENIOR_HOUSEHOLDS = 0.45  # Of those of one or two people.
_CHILDREN = 0.8  # Of a household's members after its first two.
_EMPLOYED = 0.75
_CLASSES_PER_SCHOOL = 12
_SCHOOLMATES = 4  # Met outside the class.
_COLLEAGUES = 8

Pairs = tuple[Ints, Ints]


def _joined(*pairs: Pairs) -> Pairs:
    source, target = map(np.concatenate, zip(*pairs, strict=True))
    return source, target


def _column(n_nodes: int, nodes: Ints | slice, values: np.ndarray) -> np.ndarray:
    column = np.full(n_nodes, None)
    column[nodes] = values.astype(object)
    return column


def block_plan(values: Mapping[str, Any]) -> tuple[Ints, Floats]:
    """The blocks' sizes, and the edges expected between each two, or within one."""
    matrix, shares = (numbers_in(values[key]) if values.get(key) else None for key in ("contact_matrix", "shares"))
    n_blocks = len(matrix) if matrix is not None else values["blocks"] if shares is None else shares.size
    if shares is not None and shares.size != n_blocks:
        raise ValueError(f"shares lists {shares.size} blocks, and contact_matrix {n_blocks}; make them agree")
    totals = np.cumsum(np.ones(n_blocks) if shares is None else shares)
    sizes = np.diff(np.rint(totals / totals[-1] * values["nodes"]).astype(np.int64), prepend=0)
    if matrix is None:
        mixing = values["mixing"] * (np.count_nonzero(sizes) > 1)
        others = sizes / np.maximum(values["nodes"] - sizes, 1)[:, None]
        matrix = values["mean_degree"] * np.where(np.eye(n_blocks), 1 - mixing, mixing * others)
    ends = sizes[:, None] * matrix
    return sizes, np.triu(ends + ends.T) / (2 + 2 * np.eye(n_blocks))


def blocks(sizes: Ints, expected: Floats, rng: np.random.Generator) -> Network:
    first, pairs = np.cumsum(sizes) - sizes, []
    for one, other in itertools.combinations_with_replacement(range(len(sizes)), 2):
        size = int(sizes[one])
        possible = math.comb(size, 2) if one == other else size * int(sizes[other])
        if expected[one, other] > possible * (1 + 1e-9):
            where = f"within block {one}" if one == other else f"between blocks {one} and {other}"
            raise ValueError(
                f"{where} there is room for {possible:,} edges, and {expected[one, other]:,.1f} are asked for; "
                "add nodes, or ask for fewer blocks or contacts"
            )
        count = rng.binomial(possible, min(expected[one, other] / max(possible, 1), 1))
        further, source = np.divmod(rng.choice(possible, count, replace=False, shuffle=False), max(size, 1))
        # Within a block, a pair is a node and how far round a ring the other lies.
        pairs.append((first[one] + source, first[other] + ((source + further + 1) % size if one == other else further)))
    block = np.repeat(np.arange(len(sizes)), sizes).astype(object)
    return Network(rows(*_joined(*pairs), len(block)), node_columns={"block": block})


def nearest_pairs(n_nodes: int, n_edges: int, rng: np.random.Generator) -> Network:
    from scipy.spatial import KDTree

    points = rng.random((n_nodes, 2))
    tree, reach = KDTree(points), 1.02 * math.sqrt(2 * n_edges / math.pi) / n_nodes
    while len(pairs := tree.query_pairs(reach, output_type="ndarray")) < n_edges:
        reach *= 1.1
    if len(pairs) > n_edges:
        lengths = sum((axis[pairs[:, 0]] - axis[pairs[:, 1]]) ** 2 for axis in points.T)
        pairs = pairs[np.argpartition(lengths, n_edges)[:n_edges]]
    x, y = points.T.astype(object)
    return Network(rows(pairs[:, 0], pairs[:, 1], n_nodes), node_columns={"x": x, "y": y})


def _groups(sizes: Ints, n_members: int) -> Ints:
    """Each member's group, as groups of these sizes are filled in turn."""
    return np.searchsorted(np.cumsum(sizes), np.arange(n_members), "right")


def _ring_pairs(members: Ints, group: Ints, neighbours: float = math.inf) -> Pairs:
    """Each group, which is a run of `group`, sits in a ring, and each member meets so many of the nearest."""
    first, size = np.searchsorted(group, group), np.bincount(group)[group]
    places: Ints = np.arange(len(group))
    pairs = [(members[:0], members[:0])]
    for step in range(1, int(min(size.max(initial=0), neighbours)) // 2 + 1):
        places = places[2 * step <= size[places]]
        own = places[(2 * step < size[places]) | (places - first[places] < step)]  # Straight across counts once.
        further: Any = (own - first[own] + step) % size[own]
        pairs.append((members[own], members[first[own] + further]))
    return _joined(*pairs)


def _mixed_within(group: Ints, rng: np.random.Generator) -> Ints:
    return np.lexsort([rng.random(len(group)), group])


def town(values: Mapping[str, Any], rng: np.random.Generator) -> Network:
    n_nodes, everyone = values["nodes"], np.arange(values["nodes"])
    household = _groups(1 + rng.poisson(values["household_size"] - 1, n_nodes), n_nodes)
    sizes = np.bincount(household)
    senior = ((sizes <= 2) & (rng.random(len(sizes)) < _SENIOR_HOUSEHOLDS))[household]
    child = (everyone - np.searchsorted(household, household) >= 2) & (rng.random(n_nodes) < _CHILDREN)

    pupils, class_size = np.flatnonzero(child), values["class_size"]
    school = np.arange(len(pupils)) // (class_size * _CLASSES_PER_SCHOOL)  # So siblings share one.
    pupils, class_ = pupils[_mixed_within(school, rng)], np.arange(len(pupils)) // class_size
    playground = _ring_pairs(_mixed_within(school, rng), school, _SCHOOLMATES)
    apart = class_[playground[0]] != class_[playground[1]]

    workers = rng.permutation(np.flatnonzero(~child & ~senior & (rng.random(n_nodes) < _EMPLOYED)))
    workplace = _groups(rng.geometric(1 / values["workplace_size"], len(workers)), len(workers))

    strangers = np.sort(rng.integers(n_nodes, size=(2, round(n_nodes * values["community_contacts"] / 2))), axis=0)
    layers = (
        _ring_pairs(everyone, household),
        _joined(_ring_pairs(pupils, class_), (pupils[playground[0][apart]], pupils[playground[1][apart]])),
        _ring_pairs(workers, workplace, _COLLEAGUES),
        np.divmod(np.unique(strangers[0] * n_nodes + strangers[1]), n_nodes),
    )
    relations = np.repeat(np.arange(len(layers)), [len(source) for source, _ in layers])
    return Network.from_pairs(
        *_joined(*layers),
        n_nodes,
        weights=np.array([*TOWN_WEIGHTS.values()])[relations],
        relations=relations,
        relation_names=list(TOWN_WEIGHTS),
        attributes={
            "age": np.array(["adult", "child", "senior"], object)[child + 2 * senior],
            "household": household.astype(object),
            "school": _column(n_nodes, pupils, school),
            "class": _column(n_nodes, pupils, class_),
            "workplace": _column(n_nodes, workers, workplace),
        },
        may_mirror=False,
    )


def town_size(values: Mapping[str, Any]) -> tuple[int, int]:
    nodes, others = values["nodes"], values["household_size"] - 1
    children = _CHILDREN * (others - 1 + math.exp(-others)) / (others + 1)
    seniors = _SENIOR_HOUSEHOLDS * math.exp(-others) * (1 + 2 * others) / (others + 1)
    colleagues = 0.9 * min(_COLLEAGUES, 2 * (values["workplace_size"] - 1))
    degree = others * (others + 2) / (others + 1) + values["community_contacts"]
    degree += children * (values["class_size"] - 1 + _SCHOOLMATES) + _EMPLOYED * (1 - children - seniors) * colleagues
    return nodes, round(nodes * min(degree, nodes - 1) / 2)


def activity_size(values: Mapping[str, Any]) -> tuple[int, int]:
    """Its contacts, which are at least as many as its edges."""
    return values["nodes"], round(values["nodes"] * values["activity"] * values["links"] * values["snapshots"])


def _activities(n_nodes: int, mean: float, exponent: float, rng: np.random.Generator) -> Floats:
    """With density ∝ a^−exponent up to 1, from where their mean is right."""
    quantiles, low, high = rng.random(n_nodes), 0.0, 1.0
    for _ in range(50):
        least = (low + high) / 2
        activities = least * (1 - quantiles * (1 - least ** (exponent - 1))) ** (1 / (1 - exponent))
        low, high = (least, high) if activities.mean() < mean else (low, least)
    return np.minimum(activities, 1)


def activity_driven(values: Mapping[str, Any], rng: np.random.Generator) -> TemporalNetwork:
    n_nodes, links, steps = values["nodes"], values["links"], values["snapshots"]
    if links >= n_nodes:
        raise ValueError(f"with {n_nodes:,} nodes links is at most {n_nodes - 1:,}; got {links:,}")
    activities, events = _activities(n_nodes, values["activity"], values["exponent"], rng), []
    nodes, step = np.arange(n_nodes), np.full(n_nodes, -1)
    while len(nodes):  # Each node's next active step, so that the work follows the contacts.
        step = step + np.minimum(rng.geometric(activities[nodes]), steps + 1)
        nodes, step = nodes[step < steps], step[step < steps]
        events.append((nodes, step))
    active, step = _joined(*events)
    if not len(active):
        raise ValueError("no node was ever active; raise activity, nodes or snapshots")
    further = np.empty((len(active), links), np.int32)
    for link in range(links):  # Floyd's way to draw without repeats.
        most = n_nodes - links + link
        drawn = rng.integers(1, most + 1, len(active))
        further[:, link] = np.where((further[:, :link] == drawn[:, None]).any(axis=1), most, drawn)
    source, start = np.repeat(active, links), np.repeat(step, links).astype(np.float64)
    target = (source + further.ravel()) % n_nodes
    pairs = Network.from_pairs(source, target, n_nodes, attributes={"activity": activities.astype(object)})
    return with_times(pairs, TimedContacts(ties_of(pairs, source, target), start, start + 1), frame=(0, steps))[0]
