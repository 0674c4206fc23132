"""A population's network: households that are cliques, and groups in other settings within which contacts are drawn."""

import dataclasses
import itertools
import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from epicore._base import Bools, Floats, Ints, counted, shown, stop_if_cancelled
from epicore.network import Network
from ._age_tables import HOMES
from ._mixing import Mixing

_BLOCK = 40_000  # A larger population repeats the groups' make-up of so many people, with other members.
_HOME_SWEEPS, _GROUP_SWEEPS = 60, 16  # Changes tried for each person.
_FIRST_HEAT, _LAST_HEAT = 0.1, 0.002
_ADULT_AGE = 15  # A band that starts here or later may hold someone who can head a household.
# By setting: the node attribute that names a group, and its least size. Only some people attend these.
_ATTENDED = {"school": ("class", 25), "work": ("workplace", 20)}
_OTHER_GROUP = 200
_TOLERANCE = 0.1
_ENOUGH_PAIRS = 30  # Fewer cannot be held to the tolerance, since they come in whole households.


@dataclasses.dataclass(frozen=True, kw_only=True, repr=False)
class PopulationReport:
    """What was done to make a population, by setting.

    `reconciled` gives, for each matrix that was not reciprocal, the share of its contacts that were moved. `errors`
    gives the largest relative error among the pairs of bands that should have 30 contacts or more.
    """

    people: int
    bands: tuple[str, ...]
    contacts: Mapping[str, float]
    groups: Mapping[str, int]
    reconciled: Mapping[str, float]
    errors: Mapping[str, float]
    notes: tuple[str, ...]
    warnings: tuple[str, ...]

    def to_dict(self) -> dict[str, Any]:
        """The same as plain data."""
        return dataclasses.asdict(self)

    def sentences(self) -> list[str]:
        """Everything but the warnings."""
        ages = f"{counted(len(self.bands), 'band')} of ages, from {self.bands[0]} to {self.bands[-1]}"
        means = ", ".join(f"{setting} {mean:.2f}" for setting, mean in self.contacts.items())
        said = [f"A population of {self.people:,} in {ages}.", *self.notes, f"Mean contacts: {means}."]
        for home in (setting for setting in self.groups if setting.casefold() in HOMES):
            size = f"{self.people / self.groups[home]:.1f}"
            said.append(f"Households hold {size} people on average: they are sized by their matrix, not by a census.")
        if self.reconciled:
            moved = ", ".join(f"{share:.1%} in {setting}" for setting, share in self.reconciled.items())
            said.append(
                "Some matrices were not reciprocal for this pyramid: two bands reported different totals with each "
                f"other. Their mean was taken, which moved these shares of the contacts: {moved}."
            )
        if self.errors:
            said.append(
                f"Wherever two bands should have {_ENOUGH_PAIRS} contacts or more, they have them to within "
                f"{max(self.errors.values()):.1%}."
            )
        return said

    def __repr__(self) -> str:
        return "\n".join([*self.sentences(), *(f"Check: {warning}" for warning in self.warnings)])


def _pairs_in(members: Ints) -> Floats:
    """How many pairs of each two bands share a group. `members` counts each group by band."""
    pairs = np.einsum("ga,gb->ab", members, members).astype(np.float64)
    np.fill_diagonal(pairs, (pairs.diagonal() - members.sum(axis=0)) / 2)
    return pairs


def _annealed(sizes: Ints, group: Ints, wanted: Floats, is_child: Bools | None, rng: np.random.Generator) -> Ints:
    """The groups' members by band, after people have swapped. In households, which know children, they also move."""
    from ._grouping import improve

    band, n_groups = np.repeat(np.arange(len(sizes)), sizes), int(group.max(initial=0)) + 1
    members = np.bincount(group * len(sizes) + band, minlength=n_groups * len(sizes)).reshape(n_groups, -1)
    state = band, group, members, _pairs_in(members) - wanted, 1 / (wanted + 0.5)
    if is_child is None:  # Pairs to spare do no harm, since not all are drawn.
        places, sweeps, rules = len(band), _GROUP_SWEEPS, (0.0, np.zeros(len(sizes), bool))
    else:
        places, sweeps, rules = len(band) + n_groups, _HOME_SWEEPS, (math.inf, is_child)
    for heat in np.geomspace(_FIRST_HEAT, _LAST_HEAT, sweeps if len(band) else 0):
        stop_if_cancelled()
        people, tried = rng.permutation(len(band)), rng.integers(0, places, (len(band),))
        improve(people, tried, rng.exponential(heat, len(band)), *state, *rules)
    return members[members.any(axis=1)]


def _in_blocks(sizes: Ints, wanted: Floats, arrange: Callable[[Ints, Floats], Ints]) -> Ints:
    """The last block makes up for what the others round off."""
    copies = max(1, int(sizes.sum()) // _BLOCK)
    if copies == 1:
        return arrange(sizes, wanted)
    block, others = arrange(sizes // copies, wanted / copies), copies - 1
    rest = np.clip(wanted - others * _pairs_in(block), 0.5 * wanted / copies, 1.5 * wanted / copies)
    return np.concatenate([np.tile(block, (others, 1)), arrange(sizes - others * block.sum(axis=0), rest)])


def _households(sizes: Ints, wanted: Floats, is_child: Bools, rng: np.random.Generator) -> Ints:
    def arrange(sizes: Ints, wanted: Floats) -> Ints:
        # People who fall at random into so many homes have the right number of housemates.
        people = int(sizes.sum())
        homes = math.ceil(people / max(2 * np.triu(wanted).sum() / people, 0.25))
        return _annealed(sizes, rng.integers(homes, size=people), wanted, is_child, rng)

    return _in_blocks(sizes, wanted, arrange) if wanted.any() else np.eye(len(sizes), dtype=np.int64).repeat(sizes, 0)


def _groups(attending: Ints, wanted: Floats, least: int, rng: np.random.Generator) -> Ints:
    """Groups with room for the `wanted` pairs. They are at least twice the size that would just hold them."""

    def arrange(sizes: Ints, wanted: Floats) -> Ints:
        people = int(sizes.sum())
        group = rng.permutation(people) % max(1, people // size)
        shared = np.sum(np.bincount(group) * (np.bincount(group) - 1) / 2)
        return _annealed(sizes, group, wanted * shared / np.triu(wanted).sum(), None, rng)

    size = max(least, math.ceil(4 * np.triu(wanted).sum() / attending.sum()) + 1)
    while 2 * size <= min(attending.sum(), _BLOCK):
        members = _in_blocks(attending, wanted, arrange)
        if (_pairs_in(members) >= 0.98 * wanted - 2).all():
            return members
        size *= 2
    return attending[None]


def _attending(sizes: Ints, wanted: Floats) -> Ints:
    """All of the band with the most contacts attend, and of the others so many that each has as many as they do."""
    ends = wanted.sum(axis=1) + wanted.diagonal()
    return np.minimum(np.ceil(ends / (ends / np.maximum(sizes, 1)).max()), sizes).astype(np.int64)


def _drawn(
    members: Ints, people: Sequence[Ints], counts: Floats, rng: np.random.Generator
) -> tuple[Ints, Ints, Floats]:
    """So many distinct pairs of each two bands as `counts` asks and the groups hold; and how many that was.

    `people` lists the members of each band in the order of their groups.
    """
    by_band = np.ascontiguousarray(members.T)
    firsts, sources, targets, made = np.cumsum(by_band, axis=1) - by_band, [], [], np.zeros_like(counts)
    for one, other in itertools.combinations_with_replacement(range(len(people)), 2):
        stop_if_cancelled()
        room = by_band[one] * (by_band[one] - 1) // 2 if one == other else by_band[one] * by_band[other]
        ends = np.cumsum(room)
        count = made[one, other] = made[other, one] = int(min(counts[one, other], ends[-1]))
        pair = np.arange(count) if count == ends[-1] else np.sort(rng.choice(ends[-1], count, False, shuffle=False))
        group = np.searchsorted(ends, pair, "right")
        further, source = np.divmod(pair - (ends - room)[group], by_band[one, group])
        # Within a band, a pair is a member and how far round a ring the other lies.
        target = (source + further + 1) % by_band[one, group] if one == other else further
        sources.append(people[one][firsts[one, group] + source])
        targets.append(people[other][firsts[other, group] + target])
    source, target = np.concatenate(sources), np.concatenate(targets)
    keys = np.minimum(source, target).astype(np.int64) << 32 | np.maximum(source, target)
    keys.sort()  # Settings that are each in order merge several times faster.
    return (keys >> 32).astype(np.int32), keys.astype(np.int32), made


def _refuse_a_miss(setting: str, labels: list[str], wanted: Floats, made: Floats) -> None:
    """Beyond the tolerance, and beyond what a small population must round off."""
    missed = np.abs(made - wanted) - _TOLERANCE * wanted - 3 * np.sqrt(wanted + 1)
    if missed.max() <= 0:
        return
    one, other = np.unravel_index(missed.argmax(), missed.shape)
    miss = (
        f"ages {labels[one]} and {labels[other]} should have {wanted[one, other]:,.0f} contacts in {shown(setting)}, "
        f"and can have {made[one, other]:,.0f}"
    )
    if setting.casefold() in HOMES:
        raise ValueError(
            f"{miss}: no households, in which everyone meets everyone, were found that fit this matrix. Call the "
            "setting something else, such as 'family', and its contacts are drawn within larger groups"
        )
    raise ValueError(f"{miss}, since there are so few of them; add nodes")


def _wanted_pairs(sizes: Ints, means: Floats) -> Floats:
    ends = sizes[:, None] * means * (sizes > 0)
    return (ends + ends.T) / (2 + 2 * np.eye(len(sizes)))


def _labels(n_nodes: int, people: Sequence[Ints], members: Ints) -> np.ndarray:
    column, numbers = np.full(n_nodes, None), np.arange(len(members)).astype(object)
    for band, listed in enumerate(people):
        column[listed] = numbers.repeat(members[:, band])
    return column


def populated(n_nodes: int, mixing: Mixing, rng: np.random.Generator) -> Network:
    sizes, labels, n_bands = mixing.sizes(n_nodes), mixing.bands.labels, len(mixing.shares)
    wanted = {setting: _wanted_pairs(sizes, means) for setting, means in mixing.means.items()}
    home = next((setting for setting in wanted if setting.casefold() in HOMES), None)
    if home is None:
        band = rng.permutation(np.arange(n_bands).repeat(sizes))
    else:
        is_child = np.array([*mixing.bands.starts[1:], math.inf]) <= _ADULT_AGE
        households = _households(sizes, wanted[home], is_child, rng)
        households = households[rng.permutation(len(households))]
        band = np.nonzero(households)[1].repeat(households[households > 0])  # Housemates are numbered side by side.
    everyone = np.split(np.argsort(band, kind="stable").astype(np.int32), np.cumsum(sizes)[:-1])
    age = np.empty(n_nodes, np.int64)
    for people, shares in zip(everyone, mixing.bands.spread(), strict=True):
        age[people] = rng.choice(len(shares), len(people), p=shares)

    attributes = {"age": age.astype(object), "age_band": np.array(labels, object)[band]}
    sources, targets, totals, groups, errors = [], [], [], {}, {}
    for setting, pairs in wanted.items():
        attribute, least = _ATTENDED.get(setting.casefold(), (f"{setting}_group", _OTHER_GROUP))
        if setting == home:
            attribute, members, people_in, counts = "household", households, everyone, np.full_like(pairs, np.inf)
        else:
            attending = _attending(sizes, pairs) if setting.casefold() in _ATTENDED and pairs.any() else sizes
            members = _groups(attending, pairs, least, rng) if pairs.any() else np.zeros((1, n_bands), np.int64)
            people_in = [rng.permutation(each)[:count] for each, count in zip(everyone, members.sum(0), strict=True)]
            counts = np.floor(pairs + rng.random(pairs.shape))
        source, target, made = _drawn(members, people_in, counts, rng)
        _refuse_a_miss(setting, labels, pairs, made)
        sources.append(source)
        targets.append(target)
        totals.append(len(source))
        attributes[attribute], groups[setting] = _labels(n_nodes, people_in, members), len(members)
        if (enough := pairs >= _ENOUGH_PAIRS).any():
            errors[setting] = float(np.abs(made[enough] / pairs[enough] - 1).max())
    report = PopulationReport(
        people=n_nodes,
        bands=tuple(labels),
        contacts={setting: 2 * total / n_nodes for setting, total in zip(wanted, totals, strict=True)},
        groups=groups,
        reconciled=dict(mixing.reconciled),
        errors=errors,
        notes=mixing.notes,
        warnings=mixing.warnings,
    )
    return Network.from_pairs(
        np.concatenate(sources),
        np.concatenate(targets),
        n_nodes,
        weights=np.ones(sum(totals)),
        relations=np.repeat(np.arange(len(totals)), totals),
        relation_names=list(wanted),
        attributes=attributes,
        may_mirror=False,
        describe=lambda _: report,
    )
