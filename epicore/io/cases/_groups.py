"""The network in which people meet all who share a house, a class or a ward with them."""

import unicodedata
from collections.abc import Hashable, Mapping, Sequence

import numpy as np

from epicore._base import Advice, Ints, Using, pd, shown, unknown
from epicore.io.counts import is_gap
from epicore.io.reading import ReadError, ReadLimits
from epicore.io.tables import vocabulary
from epicore.network import Network

COMMUNITY = "community"
_MOST_PAIRS = 5_000_000


def _plain(cell: str) -> str:
    """As typed by hand, "1a " and "1A" are one class; and pandas saves a house 7 beside a blank as 7.0."""
    return " ".join(unicodedata.normalize("NFKC", cell).casefold().split()).removesuffix(".0")


def _members(columns: Mapping[str, np.ndarray], group: str) -> tuple[str, Ints]:
    """The relation's name, and each person's group in it, or −1."""
    wanted, is_one, value = (group, "", "") if group in columns else map(str.strip, group.partition("="))
    names = vocabulary.find_columns(wanted, list(columns), "groups")
    rows = zip(*(columns[name].tolist() for name in names), strict=True)
    keys = [None if any(map(is_gap, row)) else "+".join(map(_plain, row)) for row in rows]
    if is_one and _plain(value) not in keys:
        raise ReadError(unknown(f"value of {shown(wanted)}:", value, dict.fromkeys(filter(None, keys))))
    keys = [key if not is_one or key == _plain(value) else None for key in keys]
    return value if is_one else names[-1], pd.factorize(np.array(keys, object))[0]


def _pairs(groups: Ints) -> Ints:
    order = np.argsort(groups, kind="stable")
    order = order[groups[order] >= 0]
    later = np.searchsorted(groups[order], groups[order], "right") - np.arange(len(order)) - 1  # Of its own group.
    first = np.repeat(np.arange(len(order)), later)
    second = first + 1 + np.arange(len(first)) - np.repeat(later.cumsum() - later, later)
    return order[np.array([first, second])]


def network_of_groups(
    labels: Sequence[Hashable],
    columns: Mapping[str, np.ndarray],
    groups: Sequence[str],
    community: bool,
    attributes: Mapping[str, np.ndarray],
    limits: ReadLimits,
) -> Network:
    """Each kind of group is a relation, in which every link has a weight of 1."""
    relations = [_members(columns, group) for group in groups]
    relations += [(COMMUNITY, np.zeros(len(labels), np.int64))] if community else []
    if len(names := dict(relations)) < len(relations):
        raise ReadError(Advice("two of these groups would have one name; name each once ", Using("groups")))
    counts = {name: int(((sizes := np.bincount(own[own >= 0])) * (sizes - 1) // 2).sum()) for name, own in relations}
    for name in (name for name, count in counts.items() if not count):
        raise ReadError(Advice(f"no two people share a {shown(name)}; leave it out ", Using("groups")))
    if (total := sum(counts.values())) > (most := min(_MOST_PAIRS, limits.edges)):
        largest = max(counts, key=counts.__getitem__)
        raise ReadError(
            f"these groups link {total:,} pairs, and the limit is {most:,}; leave out {shown(largest)}, and let the "
            "rate of infection from outside stand for it"
        )
    source, target = np.concatenate([_pairs(own) for _, own in relations], axis=1)
    return Network.from_pairs(
        source,
        target,
        len(labels),
        weights=np.ones(total),
        relations=np.repeat(np.arange(len(names)), list(counts.values())),
        relation_names=list(names),
        labels=labels,
        attributes=attributes,
    )
